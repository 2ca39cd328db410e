"""The Fit tab: which data count, the report, and the selected body's values and bounds."""

from __future__ import annotations

from functools import partial

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QCheckBox, QGroupBox, QLineEdit, QPushButton, QVBoxLayout, QWidget

from ...plugin.messages import tr
from ..actions.body_actions import BodyActions
from ..actions.fit_runner import FitRunner
from ..session import Session
from ..state.fit_state import SCOPES
from ..widgets import (
    Combo,
    NumberBox,
    WarningNote,
    form_in,
    number_text,
    plain_label,
    side_by_side,
    stacked,
)
from .alternatives_table import AlternativesTable
from .fit_tables import BoundsTable, MeasuredTable, ValueTable


class FitTab(QWidget):
    def __init__(self, session: Session, actions: BodyActions, runner: FitRunner) -> None:
        super().__init__()
        self._session = session
        self._runner = runner
        labels = (tr("In the window"), tr("All stations"), tr("This line"), tr("Selected stations"))
        self.scope = Combo(list(zip(labels, SCOPES)), letters=9)
        self.within = NumberBox()
        self.reset = QPushButton(tr("Reset the window"))
        self.noise = QLineEdit()
        self.switches = {
            "robust": QCheckBox(tr("Limit the pull of outliers")),
            "other_starts": QCheckBox(tr("Also try other starts")),
            "plain": QCheckBox(tr("Plain least squares")),
            "conductance": QCheckBox(tr("Fit the overburden too")),
        }
        self.button = QPushButton()
        self.selected = QPushButton(tr("Fit only the selected body"))
        self.surveys: dict[str, QCheckBox] = {}
        """A tick for each other survey that shares the model, by its layer's id."""
        self._others = stacked()
        self._others.layout().setContentsMargins(0, 0, 0, 0)
        self.report = plain_label()
        self.warnings = WarningNote()
        self.alternatives = AlternativesTable(session.notices.guard(self._take_alternative, 1))
        self.values = ValueTable(session)
        self._bounds = BoundsTable(session, actions)
        self.bounds = self._bounds.boxes
        self._measured = MeasuredTable(session, actions)
        self.measured = self._measured.boxes
        self._explain()
        self._lay_out()

        guard = session.notices.guard
        for signal in (
            self.scope.chosen,
            self.noise.editingFinished,
            *(switch.clicked for switch in self.switches.values()),
        ):
            signal.connect(guard(self._store))
        for signal in (self.within.edited, self.reset.clicked):
            signal.connect(guard(self._reset_window))
        self.button.clicked.connect(guard(self.fit_or_stop))
        self.selected.clicked.connect(guard(lambda: runner.fit(only_selected=True)))
        runner.reported.connect(self._show_report)
        runner.progressed.connect(self._show_report)
        session.tasks.changed.connect(self._label_button)

    def _explain(self) -> None:
        self.scope.setToolTip(tr("The stations to fit. The window is dashed on the map."))
        self.selected.setToolTip(tr("The others are held as they are."))
        self.reset.setToolTip(tr("The next fit gets a new window, about each body's anomaly."))
        self.noise.setToolTip(tr("One value, or one for each observed channel or window."))
        self.switches["plain"].setToolTip(
            tr("No background and no priors: a higher R², and on real data a worse body.")
        )

    def _lay_out(self) -> None:
        options = QGroupBox(tr("Options"))
        form = form_in(options)
        form.addRow(tr("Window radius, m"), self.within)
        form.addRow(tr("Noise"), self.noise)
        for switch in self.switches.values():
            form.addRow(switch)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 6, 0, 0)
        layout.setSpacing(2)
        buttons = side_by_side(self.scope, self.button)
        layout.addWidget(stacked(buttons, self.selected, self._others, self.reset, self.report))
        layout.addWidget(self.alternatives)
        layout.addWidget(self.values)
        layout.addWidget(stacked(self.values.footnote, self.warnings))
        layout.addWidget(self._measured)
        layout.addWidget(self._bounds)
        layout.addWidget(options)
        layout.addStretch()

    def fit_or_stop(self) -> None:
        if self._runner.running:
            self._runner.stop()
        else:
            self._runner.fit()

    def _take_alternative(self, index: int) -> None:
        try:
            self._runner.take_alternative(index)
        finally:
            self.refresh()

    def _label_button(self) -> None:
        self.button.setText(tr("Stop") if self._runner.running else tr("Fit"))
        if self.selected.hasFocus():
            self.button.setFocus()  # Else Qt would pass the focus far down the tab, and scroll.
        self.selected.setEnabled(not self._runner.running)

    def _show_surveys(self) -> None:
        joint = self._session.joint
        sharing, ticked = joint.sharing(), joint.ticked()
        for key in (each for each in sharing if each not in self.surveys):
            self.surveys[key] = box = QCheckBox()
            box.setToolTip(tr("Fit this survey together with the one that is shown."))
            box.clicked.connect(self._session.notices.guard(partial(joint.tick, key), 1))
            self._others.layout().addWidget(box)
        for key, box in self.surveys.items():
            layer = joint.layer(key) if key in sharing else None
            box.setVisible(layer is not None)
            if layer is not None:
                name = self.fontMetrics().elidedText(
                    layer.name(), Qt.TextElideMode.ElideMiddle, 190
                )
                box.setText(tr("With {survey}", survey=name.replace("&", "&&")))
                box.setChecked(key in ticked)
        self._others.setVisible(bool(sharing))

    def _show_report(self) -> None:
        lines, warnings = self._runner.report()
        entry = self._session.model.current
        hint = tr("Fit changes what is ticked in the Bodies tab.")
        if entry is None:
            hint = tr(
                "Press Interpret on the toolbar, and click an anomaly. Fit then changes what is "
                "ticked in the Bodies tab. Select a body to see its values."
            )
        self.report.setText("\n".join(lines) or hint)
        kept = None if entry is None else self._session.fits.kept(entry)
        if kept is not None and kept.has_other_setup:
            warnings.insert(0, tr("The survey or its set-up has changed since the fit."))
        elif kept is not None and kept.has_other_holes:
            warnings.insert(0, tr("The drilling has changed since the fit."))
        self.warnings.show_warnings([*self._session.joint.problems(), *warnings])

    def _store(self) -> None:
        switches = {name: box.isChecked() for name, box in self.switches.items()}
        self._session.fits.change(scope=self.scope.value(), noise=self.noise.text(), **switches)

    def _reset_window(self) -> None:
        radius = self.within.value()
        if radius is not None and radius <= 0:
            self.within.set_value(self._session.fits.settings.within)
            raise ValueError(tr("The window's radius must be greater than 0, or left empty."))
        self._session.fits.change(within=radius, circles=(), drawn=False)

    def refresh(self) -> None:
        settings = self._session.fits.settings
        choices = self._session.survey.choices
        self.scope.set_value(settings.scope)
        self.within.show_value(settings.within)
        radii = ", ".join(number_text(radius, 3) for _, _, radius in settings.circles)
        self.within.lineEdit().setPlaceholderText(radii or tr("automatic"))
        self.within.setEnabled(settings.scope == "near")
        self.reset.setVisible(settings.scope == "near" and settings.drawn)
        if not self.noise.hasFocus():
            self.noise.setText(settings.noise)
        for name, box in self.switches.items():
            box.setChecked(getattr(settings, name))
        is_even = choices.is_em and choices.cover is None and not choices.finds_cover
        self.switches["conductance"].setVisible(is_even)
        is_by_peak = choices.is_em and settings.plain
        self.noise.setPlaceholderText(tr("Each one's peak") if is_by_peak else tr("From the data"))
        self.selected.setVisible(len(self._session.model.shown()) > 1)
        self._label_button()
        self._show_surveys()
        self._show_report()
        entry = self._session.model.current
        body = None if entry is None else entry.body
        interpretation = None if entry is None else self._session.fits.interpretation(entry)
        self.alternatives.show_interpretation(interpretation)
        self.values.footnote.hide()
        for table in (self.values, self._measured, self._bounds):
            table.setVisible(body is not None)
            if entry is not None and body is not None:
                table.show_body(entry, body)
