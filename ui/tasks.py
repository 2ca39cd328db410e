"""Background work as QgsTasks. Each key has one current task, and older results are dropped."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Any

from qgis.core import QgsApplication, QgsProcessingFeedback, QgsTask
from qgis.PyQt.QtCore import QObject, Qt, pyqtSignal

from ..plugin.messages import CancelledError, Progress
from .notices import Notices

_LONGEST_WAIT = 10.0  # s, for a cancelled task to notice


class WarningLog(QgsProcessingFeedback):
    """Keeps the warnings, to be shown when the work is done."""

    def __init__(self) -> None:
        super().__init__(False)
        self.warnings: list[str] = []

    def pushWarning(self, warning: str) -> None:
        self.warnings.append(warning)


class _Task(QgsTask):
    def __init__(
        self, title: str, work: Callable[[Progress], Any], ended: Callable[[_Task], None]
    ) -> None:
        flags = QgsTask.Flag.CanCancel | QgsTask.Flag.CancelWithoutPrompt
        super().__init__(title, flags | getattr(QgsTask.Flag, "Silent", flags))
        self._work = work
        self._ended = ended
        self.log = WarningLog()
        self.log.progressChanged.connect(self.setProgress, Qt.ConnectionType.DirectConnection)
        self.outcome: Any = CancelledError()
        self.idle = threading.Event()
        self.idle.set()

    def run(self) -> bool:
        self.idle.clear()
        try:
            if not self.log.isCanceled():
                self.outcome = self._work(Progress(self.log))
        except Exception as error:
            self.outcome = error
        finally:
            self.idle.set()
        return True

    def cancel(self) -> None:
        self.log.cancel()
        super().cancel()

    def finished(self, _: bool) -> None:
        self._ended(self)


class Tasks(QObject):
    changed = pyqtSignal()

    def __init__(self, notices: Notices) -> None:
        super().__init__()
        self._notices = notices
        self._current: dict[str, _Task] = {}
        self._alive: set[_Task] = set()  # QGIS crashes if Python lets go of a running task.

    def start(
        self,
        key: str,
        title: str,
        work: Callable[[Progress], Any],
        done: Callable[[Any], None],
        failed: Callable[[Exception], None] | None = None,
        at_last: Callable[[], object] = lambda: None,
    ) -> None:
        """Runs `work` in the background, in place of the task that has this key.

        `work` must touch no layer or widget, and make no CRS but by `crs_from`.

        The others run on the main thread: `at_last` however the work ends, even if it is dropped.
        """

        def ended(task: _Task) -> None:
            self._alive.discard(task)
            if self._current.get(key) is task:
                deliver(task)
            self._notices.guard(at_last)()

        def deliver(task: _Task) -> None:
            del self._current[key]
            if isinstance(task.outcome, Exception):
                self._notices.guard(failed or self._notices.error, 1)(task.outcome)
            else:
                self._notices.guard(done, 1)(task.outcome)
                if task.log.warnings:
                    self._notices.warn(" ".join(task.log.warnings))
            self.changed.emit()

        self.cancel(key)
        self._current[key] = task = _Task(title, work, ended)
        self._alive.add(task)
        QgsApplication.taskManager().addTask(task)
        self.changed.emit()

    def running(self, key: str | None = None) -> bool:
        return bool(self._alive) if key is None else key in self._current

    def running_keys(self) -> list[str]:
        return list(self._current)

    def stop(self, key: str) -> None:
        """Asks a task to end. Unlike `cancel`, this lets it deliver what it has done."""
        if (task := self._current.get(key)) is not None:
            task.cancel()

    def cancel(self, *keys: str) -> None:
        for key in keys:
            if (task := self._current.pop(key, None)) is not None:
                task.cancel()
                self.changed.emit()

    def cancel_all(self) -> None:
        """Returns once no task is using what is about to be removed."""
        self.cancel(*self._current)
        for task in list(self._alive):
            task.idle.wait(_LONGEST_WAIT)
