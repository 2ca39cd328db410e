"""Translation of messages, and the progress and cancelling of long work."""

from __future__ import annotations

from collections.abc import Callable

from qgis.core import QgsProcessingFeedback
from qgis.PyQt.QtCore import QCoreApplication


def tr(text: str, /, **values: object) -> str:
    """Translates, then fills in the {placeholders}, so that users' text is never a template."""
    translated: str = QCoreApplication.translate("Lodestone", text)
    return translated.format(**values) if values else translated


def out_of_memory() -> str:
    return tr("There is not enough memory for this. Use fewer stations, cells or channels.")


class CancelledError(Exception):
    """The user stopped the run."""


class Progress:
    """A share of the progress bar, and the log."""

    def __init__(
        self, feedback: QgsProcessingFeedback | None = None, start: float = 0, end: float = 100
    ) -> None:
        self._feedback = QgsProcessingFeedback(False) if feedback is None else feedback
        self._start = start
        self._end = end
        self._is_logged = True
        self._reword: Callable[[str], str] = str

    def part(self, start: float, end: float) -> Progress:
        """The share of this one between two fractions."""
        return Progress(self._feedback, self._percent(start), self._percent(end))

    def unlogged(self) -> Progress:
        """The same share, for a step whose messages would only repeat another's."""
        progress = self.part(0, 1)
        progress._is_logged = False
        return progress

    def reworded(self, reword: Callable[[str], str]) -> Progress:
        """The same share, with its own warnings put in other words."""
        progress = self.part(0, 1)
        progress._reword = reword
        return progress

    def reach(self, fraction: float) -> None:
        """Moves the bar; raises CancelledError if the user has cancelled."""
        self._feedback.setProgress(self._percent(min(fraction, 1.0)))
        if self._feedback.isCanceled():
            raise CancelledError

    def info(self, text: str) -> None:
        if self._is_logged:
            self._feedback.pushInfo(text)

    def warn(self, text: str) -> None:
        if self._is_logged:
            self._feedback.pushWarning(self._reword(text))

    def _percent(self, fraction: float) -> float:
        return self._start + fraction * (self._end - self._start)
