"""Messages in QGIS's message bar, and the guard that sends errors there."""

from __future__ import annotations

import html
import traceback
from collections.abc import Callable
from typing import Any

from qgis.core import Qgis, QgsMessageLog
from qgis.PyQt.QtWidgets import QPushButton

from ..plugin.messages import CancelledError, out_of_memory, tr

_LEVELS = Qgis.MessageLevel


def in_words(error: BaseException) -> str:
    """An error's text for the user. Bad input explains itself; a fault's details go to the log."""
    if isinstance(error, (ValueError, OSError)):
        return str(error)
    if isinstance(error, MemoryError):
        return out_of_memory()
    details = "".join(traceback.format_exception(type(error), error, error.__traceback__))
    QgsMessageLog.logMessage(details, "Lodestone", _LEVELS.Critical, False)
    return tr(
        "That failed unexpectedly ({kind}). The Log Messages panel has the details.",
        kind=type(error).__name__,
    )


class Notices:
    def __init__(self, bar: Any) -> None:
        self._bar = bar

    def info(self, text: str) -> None:
        self._bar.pushMessage("Lodestone", html.escape(text, quote=False), _LEVELS.Info, 6)

    def warn(self, text: str) -> None:
        self._bar.pushMessage("Lodestone", html.escape(text, quote=False), _LEVELS.Warning, 12)

    def error(self, error: BaseException) -> None:
        if not isinstance(error, CancelledError):
            self.warn(in_words(error))

    def offer(self, text: str, label: str, action: Callable[[], object]) -> None:
        item = self._bar.createMessage("Lodestone", html.escape(text, quote=False))
        button = QPushButton(label, item)
        button.clicked.connect(self.guard(action))
        button.clicked.connect(lambda: self._bar.popWidget(item))
        item.layout().addWidget(button)
        self._bar.pushWidget(item, _LEVELS.Warning)

    def guard(self, action: Callable[..., object], arguments: int = 0) -> Callable[..., None]:
        """A slot that passes on the first `arguments` of its signal, and lets no error out."""

        def slot(*given: object) -> None:
            try:
                action(*given[:arguments])
            except Exception as error:
                self.error(error)

        return slot
