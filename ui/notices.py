"""Messages in QGIS's message bar, and the guard that sends errors there."""

from __future__ import annotations

import html
import traceback
from collections.abc import Callable, Mapping
from typing import Any

from qgis.core import Qgis, QgsMessageLog
from qgis.PyQt.QtWidgets import QPushButton, QTextBrowser

from ..plugin.messages import CancelledError, out_of_memory, tr

_LEVELS = Qgis.MessageLevel
_BAR_FURNITURE = 14  # text heights across: the countdown, the icon, "2 more" and the close button
_MOST_LINES = 8
_SECONDS_TO_ACT = 20
_TITLE = "Lodestone"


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


def _seconds_to_read(text: str) -> int:
    return max(6, len(text) // 20)


class Notices:
    def __init__(self, bar: Any) -> None:
        self._bar = bar
        self._warned = ""

    def info(self, text: str) -> None:
        self._push(self._message(text), _LEVELS.Info, _seconds_to_read(text))

    def warn(self, text: str) -> None:
        self._warned = text
        self._push(self._message(text), _LEVELS.Warning, 2 * _seconds_to_read(text))

    def error(self, error: BaseException) -> None:
        if not isinstance(error, CancelledError):
            self.warn(in_words(error))

    def withdraw_warning(self) -> None:
        """Takes the last warning off the map, once the user has acted on it."""
        self.withdraw(self._warned)

    def withdraw(self, text: str) -> None:
        for item in self._bar.items():
            if text and item.text() == html.escape(text, quote=False):
                self._bar.popWidget(item)

    def withdraw_all(self) -> None:
        for item in self._bar.items():
            if item.title() == _TITLE:
                self._bar.popWidget(item)

    def offer(self, text: str, label: str, action: Callable[[], object]) -> None:
        self._push_with_buttons(text, {label: action}, _LEVELS.Warning)

    def tell_of(self, text: str, actions: Mapping[str, Callable[[], object]]) -> None:
        """Says what has been made, with a button for each thing to do with it."""
        self._push_with_buttons(text, actions, _LEVELS.Success)

    def _push_with_buttons(
        self, text: str, actions: Mapping[str, Callable[[], object]], level: Any
    ) -> None:
        item = self._message(text)
        width = 0
        for label, action in actions.items():
            button = QPushButton(label, item)
            button.clicked.connect(self.guard(action))
            if len(actions) == 1:
                button.clicked.connect(lambda: self._bar.popWidget(item))
            item.layout().addWidget(button)
            width += button.sizeHint().width()
        # A message hides part of the map, so only a warning waits to be closed.
        self._push(item, level, 0 if level == _LEVELS.Warning else _SECONDS_TO_ACT, width)

    def _message(self, text: str) -> Any:
        self.withdraw(text)
        return self._bar.createMessage(_TITLE, html.escape(text, quote=False))

    def _push(self, item: Any, level: Any, seconds: int, taken_width: int = 0) -> None:
        """Shows a message, tall enough for its text: QGIS gives it a line and a half."""
        self._bar.pushWidget(item, level, seconds)
        if (browser := item.findChild(QTextBrowser)) is not None:
            document = browser.document().clone()
            around = _BAR_FURNITURE * browser.fontMetrics().height() + taken_width
            document.setTextWidth(max(self._bar.width() - around, 200))
            line = browser.fontMetrics().lineSpacing()
            needed = round(document.size().height()) + line // 2 + 4
            height = min(needed, _MOST_LINES * line)
            # QGIS's own style sheet caps the height, and would override a minimum set in code.
            sized = f"QTextEdit {{ min-height: {height}px; max-height: {height}px; }}"
            browser.setStyleSheet(browser.styleSheet() + sized)

    def guard(self, action: Callable[..., object], arguments: int = 0) -> Callable[..., None]:
        """A slot that passes on the first `arguments` of its signal, and lets no error out."""

        def slot(*given: object) -> None:
            try:
                action(*given[:arguments])
            except Exception as error:
                self.error(error)

        return slot
