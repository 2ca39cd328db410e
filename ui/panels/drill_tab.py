"""The Drill tab: planning a hole, the list of holes, and what the selected one should meet."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import (
    QAction,
    QCheckBox,
    QLabel,
    QLineEdit,
    QPushButton,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ...core.drilling.hole import Hole
from ...core.drilling.results import Intercepts
from ...plugin.drilling.drill_log import results_summary
from ...plugin.drilling.hole_rows import OWN, is_hole_layer
from ...plugin.drilling.outlook import Outlook, chance_text
from ...plugin.messages import tr
from ...plugin.model.verdict import POOR
from ..actions.hole_actions import HoleActions
from ..connections import DebouncedCall
from ..dialogs.drilled_dialog import DrilledDialog
from ..session import Session
from ..state.hole_state import HoleEntry
from ..verdicts import fitted_body, verdict_in
from ..widgets import Combo, Fold, NumberBox, WarningNote, form_in, plain_label, side_by_side
from .fit_tables import TextTable

_MOST_BODIES = 3  # that one hole's outlook is shown for


class DrillTab(QWidget):
    """`draw` starts the map tool that draws a hole, and `report` makes the target report."""

    recorded = pyqtSignal()
    """Emitted when the user has recorded a hole's result."""

    def __init__(
        self, session: Session, actions: HoleActions, draw: QAction, report: QAction
    ) -> None:
        super().__init__()
        self._session = session
        self._actions = actions
        self._holes = holes = session.holes
        self.body = Combo()
        self.plan = QPushButton(tr("Plan a hole"))
        self.limits = {name: NumberBox(5) for name in ("least_dip", "most_dip")}
        self.limits["longest"] = NumberBox(empty=tr("any"))
        self.limits["depth"] = NumberBox(empty=tr("any"))
        self.drilled = QPushButton(tr("Load their tables…"))
        self.drilled_status = plain_label()
        self._of_drilled: list[str] = []
        self.dialog = DrilledDialog(session, self)
        self.intercept = (NumberBox(empty=tr("from")), NumberBox(empty=tr("to")))
        self.missed = QCheckBox(tr("Missed"))
        self._result_of: object = None
        self._opened_on: object = None
        self.layer = Combo()
        self.hole = Combo()
        self.delete = QToolButton()
        self.name = QLineEdit()
        self.boxes = {name: NumberBox(5 if name in ("azimuth", "dip") else None) for name in OWN}
        self.collar = plain_label()
        self.follows = QCheckBox(tr("The section follows the hole"))
        self.tables = [TextTable(tr("down hole"), tr("90% interval")) for _ in range(_MOST_BODIES)]
        self.warnings = WarningNote()
        self._details = QWidget()
        self._lay_out(draw, report)

        guard = session.notices.guard
        self.body.chosen.connect(guard(actions.select_body, 1))
        self.plan.clicked.connect(guard(actions.plan))
        self.layer.chosen.connect(guard(holes.choose_layer, 1))
        self.hole.chosen.connect(guard(actions.select, 1))
        self.delete.clicked.connect(guard(actions.delete))
        self.follows.clicked.connect(guard(actions.set_following, 1))
        self.name.editingFinished.connect(guard(partial(self._rename, actions)))
        for boxes, store in ((self.limits, holes.change), (self.boxes, actions.set_values)):
            for name, box in boxes.items():
                box.edited.connect(guard(partial(self._store, store, name), 1))
        self.drilled.clicked.connect(self.dialog.show)
        self.missed.clicked.connect(guard(lambda on: self._record(actions, [] if on else None), 1))
        for box in self.intercept:
            box.edited.connect(guard(partial(self._record_intercept, actions)))
        self.refresh_soon = DebouncedCall(self, guard(self.refresh), 30)
        for signal in (holes.changed, holes.drafted, session.drilled.changed):
            signal.connect(self.refresh_soon)

    def _lay_out(self, draw: QAction, report: QAction) -> None:
        self.plan.setToolTip(
            tr("The shortest new hole that has nearly the best chance of hitting this body.")
        )
        self.layer.setToolTip(tr("A layer of points with the fields azimuth, dip and length."))
        self.delete.setIcon(QgsApplication.getThemeIcon("/mActionDeleteSelected.svg"))
        self.delete.setToolTip(tr("Delete the hole"))
        drawing = QToolButton()
        drawing.setDefaultAction(draw)
        self.report = QPushButton(tr("Report…"))
        self.report.clicked.connect(report.trigger)
        limits = QWidget()
        form = form_in(limits)
        least, most, longest, depth = self.limits.values()
        form.addRow(tr("Dip, °"), side_by_side(least, QLabel(tr("to")), most, stretch=-1))
        form.addRow(tr("Maximum length, m"), longest)
        form.addRow(tr("Entry depth, m"), depth)
        depth.setToolTip(tr("The depth below the ground at which the hole is to enter the body."))
        details = form_in(self._details)
        for box in (least, most, *self.intercept):
            box.setButtonSymbols(NumberBox.ButtonSymbols.NoButtons)
        result = side_by_side(QLabel(tr("Hit, m")), *self.intercept, self.missed, stretch=-1)
        result.setToolTip(tr("Once it is drilled: where down the hole it was in the body."))
        details.addRow(tr("Azimuth, ° true"), self.boxes["azimuth"])
        details.addRow(tr("Dip, ° down"), self.boxes["dip"])
        details.addRow(tr("Length, m"), self.boxes["length"])
        details.addRow(tr("Collar elevation, m"), self.boxes["elevation"])
        details.addRow(tr("Name"), self.name)
        details.addRow(self.follows)
        self._of_hole = (
            Fold(tr("Change the hole"), self._details),
            Fold(tr("Record the result"), result),
        )
        layer = side_by_side(QLabel(tr("Planned holes")), self.layer, stretch=1)
        column = QVBoxLayout(self)
        for each in (form, details):
            each.setContentsMargins(0, 0, 0, 0)
        column.setContentsMargins(6, 6, 6, 6)
        column.setSpacing(4)
        for widget in (
            side_by_side(QLabel(tr("Hole")), self.hole, drawing, self.delete, stretch=1),
            *self.tables,
            self.collar,
            self.warnings,
            self.report,
            side_by_side(self.body, self.plan),
            *self._of_hole,
            Fold(tr("Limits of the rig"), limits),
            Fold(tr("Drilled holes"), self.drilled, self.drilled_status),
            Fold(tr("Layer"), layer),
        ):
            column.addWidget(widget)
        column.addStretch(1)

    def _store(self, store: Any, name: str, value: float | None) -> None:
        try:
            if value is None and name not in ("longest", "depth"):
                raise ValueError(tr("That value cannot be left empty."))
            store(**{name: value})
        finally:
            self.refresh()

    def _record_intercept(self, actions: HoleActions) -> None:
        """Records an intercept once both its ends are typed, and clears it once neither is."""
        first, last = (box.value() for box in self.intercept)
        if first is not None and last is not None:
            self._record(actions, [(first, last)])
        elif first is None and last is None and not self.missed.isChecked():
            self._record(actions, None)

    def _record(self, actions: HoleActions, intercepts: Intercepts | None) -> None:
        try:
            actions.record(intercepts)
        finally:
            self.refresh()
        if intercepts is not None:
            self.recorded.emit()

    def _show_result(self, entry: HoleEntry) -> None:
        """Shows a hole's result, but leaves one end that has been typed until the other is."""
        result = entry.result
        self.missed.setChecked(result is not None and not result.intercepts)
        subject = (entry.row.name, entry.row.values.get("result"))
        if subject != self._result_of:
            self._result_of = subject
            spans = result.intercepts if result else ()
            for box, depth in zip(
                self.intercept, (spans[0][0], spans[-1][1]) if spans else (None, None)
            ):
                box.set_value(depth)

    def _show_drilled(self) -> None:
        drilled = self._session.drilled
        log = drilled.log
        self.drilled_status.setText(results_summary(drilled.holes()))
        self.drilled_status.setVisible(bool(drilled.holes()))
        warnings = [*filter(None, [drilled.problem]), *drilled.cautions()]
        if log is not None and log.problems:
            more = tr(
                "The tables' window, under Drilled holes, lists {count} more.",
                count=len(log.problems) - 1,
            )
            warnings.append(" ".join([log.problems[0], more] if log.problems[1:] else log.problems))
        self._of_drilled = warnings

    def _rename(self, actions: HoleActions) -> None:
        if self.name.isModified():
            self.name.setModified(False)
            actions.set_values(name=self.name.text().strip() or None)

    def refresh(self) -> None:
        session, holes = self._session, self._holes
        if not self.isVisible():
            return  # An outlook takes a share of each step of a drag.
        self._open_on_a_hole()
        bodies = [
            (entry.row.name or entry.row.label, entry.id) for entry, _ in session.model.shown()
        ]
        current = session.model.current
        only = bodies[0][1] if len(bodies) == 1 else None
        self.body.setPlaceholderText(tr("Choose a body") if bodies else tr("No body yet"))
        self.body.offer(bodies, only or (current and current.id))
        for name, box in self.limits.items():
            box.show_value(getattr(holes.settings, name))
        layers = filter(is_hole_layer, session.project.mapLayers().values())
        offered = [(tr("A new one"), None), *((each.name(), each.id()) for each in layers)]
        self.layer.offer(offered, holes.layer and holes.layer.id())
        entry = holes.current
        self.hole.setPlaceholderText(tr("Choose a hole") if holes.entries else tr("None yet"))
        self.hole.offer([(each.row.name, each.id) for each in holes.entries], entry and entry.id)
        self.follows.setChecked(holes.settings.follows)
        for widget in (*self._of_hole, self.collar):
            widget.setVisible(entry is not None)
        self.delete.setEnabled(entry is not None)
        self.report.setEnabled(bool(bodies))
        if holes.draft is None:
            self._show_drilled()
        self._show_hole(entry, None if entry is None else holes.draft or entry.hole)

    def _open_on_a_hole(self) -> None:
        """Selects a hole if none is: the body's own when the tab opens, or any with a project."""
        holes, body = self._holes, self._session.model.current
        if not holes.entries or body is None or holes.layer is self._opened_on:
            return
        is_new_project, self._opened_on = self._opened_on is not None, holes.layer
        own = [each.id for each in holes.entries if each.row.target == body.row.name]
        if holes.current is None and own:
            holes.watched.select(own[-1])
        elif holes.current is None and is_new_project:
            self._actions.select(holes.entries[-1].id)

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        self._opened_on = None
        self.refresh_soon()

    def _show_hole(self, entry: HoleEntry | None, hole: Hole | None) -> None:
        holes = self._holes
        outlooks = [] if entry is None or hole is None else holes.outlooks(entry.row, hole)
        doubts = [self._doubt_of(each) for each in outlooks[:_MOST_BODIES]]
        for index, table in enumerate(self.tables):
            table.setVisible(index < len(outlooks))
            for outlook in outlooks[index : index + 1]:
                rows = outlook.rows()
                if doubts[index]:
                    rows[0] = (rows[0][0], tr("doubtful"), "")
                table.show_rows(outlook.prospect.row.label, rows)
        problems = [holes.problem, "" if entry is None else entry.problem]
        cautions = [*filter(None, doubts)]
        cautions += [text for each in outlooks[:_MOST_BODIES] for text in each.cautions()]
        cautions += [] if entry is None or hole is None else holes.cautions(entry, hole)
        if hole is not None and not outlooks and self._session.model.shown():
            cautions.append(tr("This hole comes near no body."))
        self.warnings.show_warnings([*filter(None, problems), *cautions, *self._of_drilled])
        if entry is None:
            return
        self._show_result(entry)
        if not self.name.isModified():
            self.name.setText(entry.row.name)
        for name, box in self.boxes.items():
            value = (entry.row.values if hole is None else vars(hole)).get(name)
            box.show_value(value if isinstance(value, (int, float)) else None)
        self.collar.setText("" if hole is None else self._collar_text(hole))

    def _doubt_of(self, outlook: Outlook) -> str:
        """A warning if a chance is given although the verdict on the body's fit is poor."""
        session, prospect = self._session, outlook.prospect
        entry = next((each for each in session.model.entries if each.row is prospect.row), None)
        if entry is None or (chance := outlook.forecast.chance) is None:
            return ""
        quality, warnings = verdict_in(session, fitted_body(session, entry, prospect.body))
        text = tr("The fit is poor, so a chance of {chance} holds only if the model is right.")
        return f"{text.format(chance=chance_text(chance))} {warnings[0]}" if quality == POOR else ""

    def _collar_text(self, hole: Hole) -> str:
        text = tr("{hole.length:.4g} m long, dipping {hole.dip:.3g}° toward {azimuth:03}° true.")
        if hole.dip == 90:
            text = tr("{hole.length:.4g} m long, vertical.")
        text = text.format(hole=hole, azimuth=round(hole.azimuth) % 360)
        return f"{text}\n{self._holes.grid().collar_text(hole)}"
