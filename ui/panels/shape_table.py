"""The Fit tab's table of the shapes that were tried on an anomaly, each with its depth."""

from __future__ import annotations

from collections.abc import Callable

from qgis.PyQt.QtWidgets import QGroupBox, QLabel, QRadioButton

from ...core.fitting.report.result import RULED_OUT
from ...core.rounding import rounded_text
from ...plugin.messages import tr
from ..state.fit_state import ShapeChoice
from ..value_rows import interval_texts
from ..widgets import WarningNote
from .fit_tables import grid_in, use_small_font

_LEAST_SHOWN = 0.01


class ShapeTable(QGroupBox):
    """The table of shapes. `take` is called with the index of the one that the user picks."""

    def __init__(self, take: Callable[[int], None]) -> None:
        super().__init__(tr("Shapes tried"))
        use_small_font(self)
        self._take = take
        self._grid = grid_in(self, "", tr("depth to top"), tr("odds"))
        self.rows: list[tuple[QRadioButton, QLabel, QLabel]] = []
        self.warning = WarningNote()
        self.setToolTip(tr("Each shape's top, its 90% interval, and its share of the evidence."))

    def show_choice(self, choice: ShapeChoice | None) -> None:
        self.setVisible(choice is not None)
        shapes = () if choice is None else choice.shapes
        while len(self.rows) < len(shapes):
            self._add_row()
        for index, row in enumerate(self.rows):
            for widget in row:
                widget.setVisible(index < len(shapes))
        for (button, depth, share), shape in zip(self.rows, shapes):
            button.setText(tr(shape.fit.bodies[0].kind))
            ends = shape.fit.intervals[0]["depth_to_top"]
            depth.setText("{} ({})".format(*interval_texts(shape.depth_to_top, "m", *ends)))
            share.setText(f"{shape.share:.0%}" if shape.share >= _LEAST_SHOWN else "<1%")
        if choice is not None:
            self.rows[choice.chosen][0].setChecked(True)
        self.warning.show_warnings([] if choice is None else _doubts(choice))

    def _add_row(self) -> None:
        index = len(self.rows)
        self.rows.append((QRadioButton(), QLabel(), QLabel()))
        self.rows[index][0].clicked.connect(lambda: self._take(index))
        self.rows[index][1].setWordWrap(True)
        for column, widget in enumerate(self.rows[index]):
            self._grid.addWidget(widget, index + 1, column)
        self._grid.setColumnStretch(1, 1)


def _doubts(choice: ShapeChoice) -> list[str]:
    chosen = choice.shapes[choice.chosen]
    others = [
        tr(
            "{depth} m as {kind}",
            depth=rounded_text(each.depth_to_top),
            kind=tr(each.fit.bodies[0].kind),
        )
        for each in choice.shapes
        if each.disagrees_with(chosen)
    ]
    text = tr(
        "The shapes disagree. The data also allow a top at {others}, outside this one's interval.",
        others=tr(", or ").join(others),
    )
    doubts = [tr("The evidence is against this shape.")] if chosen.share < RULED_OUT else []
    return [*doubts, text] if others else doubts
