"""What a result leads with: its verdict, the few numbers that matter, and one warning."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.PyQt.QtWidgets import QVBoxLayout, QWidget

from ...plugin.model.verdict import Verdict
from ..value_rows import Row
from ..verdicts import COLOURS
from ..widgets import WarningNote, plain_label
from .fit_tables import IntervalTable


class ResultCard(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.headline = plain_label()
        self.numbers = IntervalTable()
        self.report = plain_label()
        self.warnings = WarningNote()
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(2)
        for widget in (self.headline, self.numbers, self.report, self.warnings):
            column.addWidget(widget)

    def show_verdict(self, name: str, verdict: Verdict | None, rows: list[Row]) -> None:
        """Shows the verdict on the body of this name, with some of its values."""
        self.headline.setVisible(verdict is not None)
        self.headline.setText("" if verdict is None else f"{name}: {verdict.headline}")
        colour = None if verdict is None else COLOURS.get(verdict.quality)
        style = "font-weight: bold;" + (f" color: {colour};" if colour else "")
        if style != self.headline.styleSheet():
            self.headline.setStyleSheet(style)
        self.numbers.show_rows("", rows)
        self.numbers.setVisible(bool(rows))

    def show_report(self, lines: Sequence[str], warnings: Sequence[str]) -> None:
        self.report.setText("\n".join(lines))
        self.report.setVisible(bool(lines))
        self.warnings.show_warnings(warnings)
