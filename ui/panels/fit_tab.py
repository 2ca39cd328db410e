"""The Fit tab: which data count, the selected body's bounds and deviations, and the report."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QGridLayout,
    QGroupBox,
    QLabel,
    QLineEdit,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from ...plugin.compat import plain
from ...plugin.messages import tr
from ...plugin.runs.fit_text import format_bounds, parse_bounds
from ...plugin.runs.fitting import free_names
from ..actions.body_actions import BodyActions
from ..actions.fit_runner import SCOPES, FitRunner, FitSettings
from ..state.model_state import BodyEntry
from ..state.session import Session
from ..widgets import Combo, NumberBox, WarningNote, form_in, number_text, plain_label, stacked


class FitTab(QWidget):
    def __init__(self, session: Session, actions: BodyActions, runner: FitRunner) -> None:
        super().__init__()
        self._session = session
        self._actions = actions
        self._runner = runner
        labels = (
            tr("Near the bodies"),
            tr("All stations"),
            tr("This line"),
            tr("Selected stations"),
        )
        self.scope = Combo(list(zip(labels, SCOPES)))
        self.within = NumberBox(empty=tr("4 depths"))
        self.noise = QLineEdit()
        self.switches = {
            "robust": QCheckBox(tr("Limit the pull of outliers")),
            "other_starts": QCheckBox(tr("Also try other starts")),
            "conductance": QCheckBox(tr("Fit the overburden too")),
        }
        self.button = QPushButton()
        self.report = plain_label()
        self.parameters = QGroupBox()
        self.bounds: dict[str, tuple[NumberBox, NumberBox]] = {}
        self._rows: dict[str, tuple[QLabel, QLabel]] = {}
        self.noise.setPlaceholderText(tr("From the residuals"))
        self.noise.setToolTip(tr("One value, or one for each observed channel or window."))
        self.warnings = WarningNote()

        top = QWidget()
        form = form_in(top)
        for label, widget in (
            (tr("Data"), self.scope),
            (tr("Within, m"), self.within),
            (tr("Noise"), self.noise),
        ):
            form.addRow(label, widget)
        for widget in (*self.switches.values(), self.button):
            form.addRow(widget)
        self._grid = QGridLayout(self.parameters)
        self._grid.setVerticalSpacing(2)
        for column, title in enumerate(("", tr("± sd"), tr("least"), tr("most"))):
            self._grid.addWidget(QLabel(title), 0, column)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(top)
        layout.addWidget(stacked(self.report, self.warnings))
        layout.addWidget(self.parameters)
        layout.addStretch()

        guard = session.notices.guard
        for signal in (
            self.scope.chosen,
            self.within.edited,
            self.noise.editingFinished,
            *(s.clicked for s in self.switches.values()),
        ):
            signal.connect(guard(self._store))
        self.button.clicked.connect(guard(self.fit_or_stop))
        runner.reported.connect(self._show_report)
        session.tasks.changed.connect(self._label_button)

    @property
    def settings(self) -> FitSettings:
        return FitSettings(**self._session.fit_options)

    def fit_or_stop(self) -> None:
        if self._runner.running:
            self._runner.stop()
        else:
            self._runner.fit(self.settings)

    def _label_button(self) -> None:
        self.button.setText(tr("Stop") if self._runner.running else tr("Fit"))

    def _show_report(self) -> None:
        lines, warnings = self._runner.report()
        self.report.setText(
            "\n".join(lines) or tr("A fit changes what is ticked in the Bodies tab.")
        )
        self.warnings.show_warnings(warnings)

    def _store(self) -> None:
        switches = {name: box.isChecked() for name, box in self.switches.items()}
        settings = FitSettings(
            self.scope.value(), self.within.value(), self.noise.text(), **switches
        )
        self._session.fit_options = dataclasses.asdict(settings)
        self._session.changed.emit()

    def refresh(self) -> None:
        settings = self.settings
        choices = self._session.survey.choices
        self.scope.set_value(settings.scope)
        self.within.show_value(settings.within)
        self.within.setEnabled(settings.scope == "near")
        if not self.noise.hasFocus():
            self.noise.setText(settings.noise)
        for name, box in self.switches.items():
            box.setChecked(getattr(settings, name))
        self.switches["conductance"].setVisible(choices.is_em and choices.cover is None)
        self._label_button()
        self._show_report()
        entry = self._session.model.current
        self.parameters.setVisible(entry is not None and entry.body is not None)
        if entry is not None and entry.body is not None:
            self._show_parameters(entry, free_names(entry.row, entry.body))

    def _show_parameters(self, entry: BodyEntry, free: list[str]) -> None:
        self.parameters.setTitle(entry.row.label.replace("&", "&&"))
        layer: Any = self._session.model.layer
        feature = layer.getFeature(entry.id)
        bounds = parse_bounds(entry.row.values.get("bounds"))
        for name in free:
            if name not in self._rows:
                self._add_row(name)
            index = layer.fields().lookupField(f"sd_{name}")
            spread = plain(feature[index]) if index >= 0 else None
            self._rows[name][1].setText("" if spread is None else number_text(spread, 2))
            for box, value in zip(self.bounds[name], bounds.get(name, (math.inf, math.inf))):
                box.show_value(value if math.isfinite(value) else None)
        for name, labels in self._rows.items():
            for widget in (*labels, *self.bounds[name]):
                widget.setVisible(
                    name in free and (widget in labels or name not in ("east", "north"))
                )

    def _add_row(self, name: str) -> None:
        self._rows[name] = (QLabel(name.replace("_", " ")), QLabel())
        self.bounds[name] = (NumberBox(), NumberBox())
        for column, widget in enumerate((*self._rows[name], *self.bounds[name])):
            self._grid.addWidget(widget, len(self._rows), column)
        for box in self.bounds[name]:
            box.setButtonSymbols(NumberBox.ButtonSymbols.NoButtons)
            box.edited.connect(self._session.notices.guard(lambda: self._change_bounds(name)))

    def _change_bounds(self, name: str) -> None:
        if (entry := self._session.model.current) is None:
            return
        low, high = (box.value() for box in self.bounds[name])
        bounds = parse_bounds(entry.row.values.get("bounds"))
        bounds[name] = (-math.inf if low is None else low, math.inf if high is None else high)
        if low is None and high is None:
            del bounds[name]
        self._actions.set_values(entry, bounds=format_bounds(bounds) or None)
