"""The list of the models that the data allow at an interpreted anomaly."""

from __future__ import annotations

from collections.abc import Callable

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QGroupBox, QLabel, QRadioButton, QVBoxLayout

from ...core.rounding import probability_text
from ...plugin.messages import tr
from ..state.fit_state import Interpretation
from ..widgets import plain_label, side_by_side
from .fit_tables import use_small_font


class AlternativesTable(QGroupBox):
    """The list of models. `take` is called with the index of the one that the user picks."""

    def __init__(self, take: Callable[[int], None]) -> None:
        super().__init__(tr("Models that the data allow"))
        use_small_font(self)
        self._take = take
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(4, 2, 4, 2)
        self._column.setSpacing(0)
        self.rows: list[tuple[QRadioButton, QLabel, QLabel]] = []
        self.setToolTip(
            tr("Choose the one to show. Intervals and chances are averaged over them all.")
        )

    def show_interpretation(self, interpretation: Interpretation | None) -> None:
        alternatives = () if interpretation is None else interpretation.alternatives
        self.setVisible(len(alternatives) > 1)
        while len(self.rows) < len(alternatives):
            self._add_row()
        for index, (button, model, probability) in enumerate(self.rows):
            button.parentWidget().setVisible(index < len(alternatives))
            button.setChecked(interpretation is not None and index == interpretation.chosen)
            if index < len(alternatives):
                model.setText(alternatives[index].description)
                probability.setText(probability_text(alternatives[index].probability))

    def _add_row(self) -> None:
        index = len(self.rows)
        # A button's own text cannot wrap, and a long one would widen the dock.
        button, model, probability = row = (QRadioButton(), plain_label(), QLabel())
        model.setTextInteractionFlags(Qt.TextInteractionFlag.NoTextInteraction)
        model.mousePressEvent = lambda _: button.click()
        button.clicked.connect(lambda: self._take(index))
        self.rows.append(row)
        self._column.addWidget(side_by_side(button, model, probability, stretch=1))
