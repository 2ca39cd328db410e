"""The Survey tab's warnings: their order, and the control that settles each one."""

from __future__ import annotations

from collections.abc import Iterable
from enum import IntEnum, auto
from typing import NamedTuple

from qgis.PyQt.QtWidgets import QLineEdit, QVBoxLayout, QWidget

from ..widgets import Fold, WarningNote


class Harm(IntEnum):
    """What a warning is about, in order of how much it would falsify a depth or a hole."""

    CANNOT_MODEL = auto()
    MISREAD_DATA = auto()
    HEIGHTS = auto()
    SYSTEM_OR_FIELD = auto()
    OVERBURDEN = auto()
    LAG = auto()
    LEFT_OUT = auto()


class SurveyWarning(NamedTuple):
    """`remedy` is shown below the text. `fold` holds something that the user must supply."""

    harm: Harm
    text: str
    remedy: QWidget | None = None
    fold: Fold | None = None


class WarningSteps(QWidget):
    """The most serious warning with its remedy. Opening the other warnings shows theirs too."""

    def __init__(self, remedies: Iterable[QWidget]) -> None:
        super().__init__()
        self.note = WarningNote()
        self._remedies = list(remedies)
        self._warnings: list[SurveyWarning] = []
        self._opened: Fold | None = None
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(0, 0, 0, 0)
        self._column.setSpacing(3)
        for widget in (self.note, *self._remedies):
            self._column.addWidget(widget)
        self.note.more.toggled.connect(lambda _: self._show_remedies())
        self.show_warnings([])

    def show_warnings(self, warnings: Iterable[SurveyWarning]) -> None:
        self._warnings = sorted(warnings, key=lambda each: each.harm)
        self._open(self._warnings[0].fold if self._warnings else None)
        self.note.show_warnings([each.text for each in self._warnings])
        self._show_remedies()
        self.setVisible(bool(self._warnings))

    def _open(self, fold: Fold | None) -> None:
        """Opens a fold once, so that it stays closed if the user closes it."""
        if fold is self._opened:
            return
        if self._opened is not None and not self._opened.isAncestorOf(self.window().focusWidget()):
            self._opened.set_open(False)
        self._opened = fold
        if fold is not None:
            fold.set_open(True)

    def _show_remedies(self) -> None:
        warnings = self._warnings if self.note.more.isChecked() else self._warnings[:1]
        shown = list(dict.fromkeys(each.remedy for each in warnings if each.remedy is not None))
        focused = self.window().focusWidget()
        is_settled = any(each.isAncestorOf(focused) for each in self._remedies if each not in shown)
        for remedy in self._remedies:
            remedy.setVisible(remedy in shown)
        for place, remedy in enumerate(shown, start=1):
            if self._column.indexOf(remedy) != place:
                self._column.removeWidget(remedy)
                self._column.insertWidget(place, remedy)
        if is_settled:
            self._focus_next_answer()

    def _focus_next_answer(self) -> None:
        """Gives the keyboard to the open warning's box, but never to a button: Space presses it."""
        holders = [part for each in self._warnings[:1] for part in (each.remedy, each.fold) if part]
        boxes = (box for holder in holders for box in holder.findChildren(QLineEdit))
        if (box := next((each for each in boxes if each.isVisible()), None)) is not None:
            box.setFocus()
            box.selectAll()
