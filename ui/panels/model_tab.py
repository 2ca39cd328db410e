"""The Model tab: the verdict on the selected body, the next step, and the bodies with their fit."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QAction, QCheckBox, QPushButton, QVBoxLayout, QWidget

from ...plugin.messages import tr
from ...plugin.model.verdict import NOT_FITTED, OUT_OF_DATE
from ..actions.body_actions import BodyActions
from ..actions.fit_runner import FitRunner
from ..session import Session
from ..value_rows import key_rows
from ..verdicts import fitted_body, verdict_in
from ..widgets import Fold, plain_label, side_by_side, stacked
from .alternatives_table import AlternativesTable
from .body_list import BodyList
from .fit_options import FitOptions
from .fit_tables import BoundsTable, MeasuredTable, ValueTable
from .result_card import ResultCard


class ModelTab(QWidget):
    """`buttons` are the toolbar's actions, by name, and `plan_hole` drills the selected body."""

    def __init__(
        self,
        session: Session,
        actions: BodyActions,
        runner: FitRunner,
        options: dict[str, Any],
        buttons: Mapping[str, QAction],
        plan_hole: Callable[[], None],
    ) -> None:
        super().__init__()
        self._session = session
        self._runner = runner
        guard = session.notices.guard
        self.card = ResultCard()
        self.interpret = QPushButton(tr("Interpret an anomaly"))
        self.button = QPushButton()
        self.plan = QPushButton(tr("Plan a hole"))
        self.selected = QPushButton(tr("Fit this"))
        self.surveys: dict[str, QCheckBox] = {}
        """A tick for each other survey that shares the model, by its layer's id."""
        self._others = stacked()
        self.alternatives = AlternativesTable(guard(self._take_alternative, 1))
        self.bodies = BodyList(session, actions, options, buttons["new"].trigger)
        self.values = ValueTable(session)
        self.notes = plain_label()
        self._bounds = BoundsTable(session, actions)
        self.bounds = self._bounds.boxes
        self._measured = MeasuredTable(session, actions)
        self.measured = self._measured.boxes
        self.options = FitOptions(session, buttons["window"])
        self._notes = Fold(tr("Notes on the fit"), self.notes)
        self._values = Fold(tr("All values"), self.values, self.values.footnote)
        self.editor = Fold(tr("Edit the body"), self.bodies.editor)
        self._known = Fold(tr("What you know"), self._measured, self._bounds)
        self._lay_out()

        self.interpret.clicked.connect(buttons["interpret"].trigger)
        self.button.clicked.connect(guard(self.fit_or_stop))
        self.plan.clicked.connect(guard(plan_hole))
        self.selected.clicked.connect(guard(lambda: runner.fit(only_selected=True)))
        runner.reported.connect(guard(self._show_result))
        runner.progressed.connect(guard(self._show_result))
        session.tasks.changed.connect(self._show_buttons)

    def _lay_out(self) -> None:
        self.button.setToolTip(tr("Adjust the values that are ticked under Edit the body."))
        self.selected.setToolTip(tr("Fit the selected body, and hold the others as they are."))
        for button in (self.selected, self.button):
            button.setMinimumWidth(1)  # Three buttons share a narrow dock.
        self._others.layout().setContentsMargins(0, 0, 0, 0)
        column = QVBoxLayout(self)
        column.setContentsMargins(6, 6, 6, 6)
        column.setSpacing(4)
        for widget in (
            self.card,
            side_by_side(self.interpret, self.selected, self.button, self.plan, stretch=-1),
            self._others,
            self.alternatives,
            self.bodies,
            self._values,
            self._notes,
            self.editor,
            self._known,
            Fold(tr("Fit options"), self.options),
            Fold(tr("Model layer"), self.bodies.layer_row),
        ):
            column.addWidget(widget)
        column.addStretch(1)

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

    def _show_buttons(self) -> None:
        is_running, has_bodies = self._runner.running, bool(self._session.model.entries)
        has_several = len(self._session.model.shown()) > 1
        label = tr("Fit all") if has_several else tr("Fit")
        self.button.setText(tr("Stop") if is_running else label)
        self.button.setVisible(is_running or has_bodies)
        self.interpret.setVisible(not (is_running or has_bodies))
        self.plan.setVisible(has_bodies and not is_running)
        if self.selected.hasFocus():
            self.button.setFocus()  # Else Qt would pass the focus far down the tab, and scroll.
        self.selected.setVisible(has_several and not is_running)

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
                    layer.name(), Qt.TextElideMode.ElideMiddle, 170
                )
                box.setText(tr("Fit with {survey}", survey=name.replace("&", "&&")))
                box.setChecked(key in ticked)
        self._others.setVisible(bool(sharing))

    def _show_result(self) -> None:
        session, report = self._session, self._runner.report()
        entry = None if self._runner.running else session.model.current
        lines, warnings = list(report.lines), list(report.warnings)
        if entry is None or entry.body is None:
            self.card.show_verdict("", None, [])
            lines = lines or [self._hint()]
        else:
            fitted = fitted_body(session, entry, entry.body)
            verdict = verdict_in(session, fitted)
            is_current = verdict.quality not in (NOT_FITTED, OUT_OF_DATE)
            rows = key_rows(session, entry, entry.body, fitted.columns) if is_current else []
            self.card.show_verdict(entry.row.label, verdict, rows)
            if verdict.quality != NOT_FITTED:
                warnings[:0] = verdict.warnings
        self.card.show_report(lines, [*session.joint.problems(), *warnings])
        self.notes.setText("\n".join(report.notes))
        self._notes.setVisible(bool(report.notes))

    def _hint(self) -> str:
        if self._session.model.entries:
            return tr("Select a body in the list, or click it on the map.")
        return tr("There is no body yet. Press this button, then click an anomaly on the map.")

    def refresh(self) -> None:
        self.bodies.refresh()
        self.options.refresh()
        self._show_buttons()
        self._show_surveys()
        self._show_result()
        entry = self._session.model.current
        body = None if entry is None else entry.body
        interpretation = None if entry is None else self._session.fits.interpretation(entry)
        self.alternatives.show_interpretation(interpretation)
        self.editor.setVisible(entry is not None)
        if entry is not None and entry.problem:
            self.editor.set_open(True)
        for fold in (self._values, self._known):
            fold.setVisible(body is not None)
        if entry is not None and body is not None:
            for table in (self.values, self._measured, self._bounds):
                table.show_body(entry, body)
