"""What every algorithm shares: when layers are touched, and how errors reach the user."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
)
from qgis.PyQt.QtGui import QIcon

from ..files.layers import layers_on, reopen
from ..messages import CancelledError, Progress, out_of_memory, tr
from ..resources import icon
from .parameters.inputs import Inputs

Job = Callable[[], dict[str, Any]]


class Algorithm(QgsProcessingAlgorithm):
    def plan(self, inputs: Inputs, progress: Progress) -> Job:
        """Runs on the main thread, where layers may be touched. The job runs in the background."""
        raise NotImplementedError

    def createInstance(self) -> Algorithm:
        return type(self)()

    def icon(self) -> QIcon:
        return icon("lodestone")

    def validateInputCrs(self, parameters: dict[str, Any], context: QgsProcessingContext) -> bool:
        return True  # Layers may be in any mix of CRSs.

    def prepareAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> bool:
        self._inputs = Inputs(self, parameters, context)
        self._written = self._inputs.written
        self._job: Job | Exception
        try:
            self._job = self.plan(self._inputs, Progress(feedback))
        except (ValueError, OSError, QgsProcessingException) as error:
            # Raised from here, processing.run would replace the message with a general one.
            self._job = error
        return True

    def processAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> dict[str, Any]:
        # A background run has a context of its own, which is where its output layers belong.
        self._inputs.context = context
        try:
            if isinstance(self._job, Exception):
                raise self._job
            return self._job()
        except CancelledError:
            Progress(feedback).info(tr("Cancelled. Nothing was written."))
            return {}
        except (ValueError, OSError) as error:
            raise QgsProcessingException(str(error)) from None
        except MemoryError:
            raise QgsProcessingException(out_of_memory()) from None
        finally:
            # These refer back to the algorithm, and would keep the input files open.
            del self._job, self._inputs

    def postProcessAlgorithm(
        self, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        """Opens the loaded layers of each output afresh, or they would show the earlier result."""
        # Within a graphical model this may run in a task, which must leave layers alone.
        on_main_thread = threading.current_thread() is threading.main_thread()
        for location in self._written if on_main_thread else ():
            reopen(layers_on(context.project(), location))
        return {}
