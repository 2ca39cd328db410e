"""The Targets tab: the table of targets, and the fit of the selected one to accept or reject."""

from __future__ import annotations

import math
from functools import partial
from pathlib import Path

from qgis.core import QgsVectorLayer, QgsWkbTypes
from qgis.PyQt.QtCore import QDir, QEvent, QTimer
from qgis.PyQt.QtWidgets import QAbstractSpinBox, QAction, QLabel, QPushButton, QVBoxLayout, QWidget

from ...plugin.drilling.hole_rows import is_hole_layer
from ...plugin.messages import tr
from ...plugin.model.verdict import NOT_FITTED, OUT_OF_DATE, FittedBody
from ...plugin.targets.dig_files import dig_list_formats
from ...plugin.targets.proposals import Proposal
from ...plugin.targets.target_fit import INTERPRET
from ...plugin.targets.target_rows import Target
from ..actions.dig_export import export_dig_list, require_exportable
from ..actions.target_finder import TASK, find_targets
from ..actions.target_review import TargetReview
from ..connections import DebouncedCall
from ..dialogs.file_prompts import ask_where_to_save
from ..session import Session
from ..state.model_state import BodyEntry
from ..value_rows import key_rows, prior_footnote, value_rows
from ..verdicts import body_at_target, verdict_in
from ..widgets import Combo, Fold, NumberBox, form_in, plain_label, side_by_side
from .fit_tables import IntervalTable
from .result_card import ResultCard
from .target_table import TargetTable


class TargetsTab(QWidget):
    """Its keys work anywhere in the window, for as long as the tab is in view."""

    def __init__(self, session: Session, review: TargetReview) -> None:
        super().__init__()
        self._session = session
        self._state = state = session.targets
        self._list_fitter = review.list_fitter
        self._is_filling = False
        self._is_walked = False
        self.layer = Combo()
        self.kind = Combo()
        self.threshold = NumberBox(empty=tr("automatic"))
        self.threshold_label = QLabel()
        self.find_button = QPushButton()
        self.fit_all = QPushButton()
        self.export = QPushButton(tr("Dig list…"))
        self.list = TargetTable(session)
        self.accept = QPushButton(tr("Accept (A)"))
        self.reject = QPushButton(tr("Reject (X)"))
        self.card = ResultCard()
        self.values = IntervalTable()
        self.footnote = plain_label()
        self._lay_out()

        guard = session.notices.guard
        self.layer.chosen.connect(guard(lambda layer_id: state.change(layer=layer_id), 1))
        self.kind.chosen.connect(guard(self._choose_kind, 1))
        self.find_button.clicked.connect(guard(self.find_or_stop))
        self.threshold.edited.connect(guard(self._set_threshold, 1))
        self.fit_all.clicked.connect(guard(self._list_fitter.start_or_stop))
        self.export.clicked.connect(guard(self._ask_for_dig_list))
        self.list.selectionModel().currentRowChanged.connect(guard(self._select))
        self.list.horizontalHeader().sortIndicatorChanged.connect(guard(self._show_selected))
        self.accept.clicked.connect(guard(review.accept))
        self.reject.clicked.connect(guard(review.reject))
        for key, slot in (
            ("N", partial(review.step, 1)),
            ("B", partial(review.step, -1)),
            ("A", review.accept),
            ("X", review.reject),
        ):
            action = QAction(self)
            action.setShortcut(key)
            action.setAutoRepeat(key in "NB")
            action.triggered.connect(guard(slot))
            self.addAction(action)
        self.refresh_soon = DebouncedCall(self, guard(self.refresh))
        for signal in (state.changed, state.visited):
            signal.connect(self.refresh_soon)
        self._ticker = QTimer(self)
        self._ticker.setInterval(200)
        self._ticker.timeout.connect(self._label_buttons)
        session.tasks.changed.connect(self._label_buttons)

    def _lay_out(self) -> None:
        self.layer.setToolTip(tr("The target list: one that was found, or any layer of points."))
        self.find_button.setToolTip(tr("Rank the anomalies of the whole survey."))
        self.threshold.setButtonSymbols(QAbstractSpinBox.ButtonSymbols.NoButtons)
        self.threshold.setToolTip(
            tr(
                "List every anomaly whose peak is this far above or below the local background. "
                "Left empty, those that stand out from their surroundings are listed."
            )
        )
        self.fit_all.setToolTip(tr("Fit every target that is not rejected, and keep the fits."))
        self.export.setToolTip(tr("Write the list for a field crew, as CSV, GPX or KML."))
        self.accept.setToolTip(tr("Put the proposed body in the model, and go on."))
        self._values = Fold(tr("All values"), self.values, self.footnote)
        self._deciding = side_by_side(self.accept, self.reject, stretch=-1)
        options = QWidget()
        form = form_in(options)
        form.setContentsMargins(0, 0, 0, 0)
        form.addRow(self.threshold_label, self.threshold)
        form.addRow(tr("Fit each as"), self.kind)
        form.addRow(tr("List"), self.layer)
        self.options = Fold(tr("Options"), options)
        column = QVBoxLayout(self)
        column.setContentsMargins(6, 4, 6, 4)
        column.setSpacing(3)
        for widget in (
            side_by_side(self.find_button, self.fit_all, self.export, stretch=-1),
            self.list,
            self._deciding,
            self.card,
            self._values,
            self.options,
        ):
            column.addWidget(widget)
        column.addStretch(1)
        for button in (self.find_button, self.fit_all, self.export):
            button.setMinimumWidth(1)  # The three share a narrow dock.

    def showEvent(self, event: QEvent) -> None:
        super().showEvent(event)
        self._set_in_view(True)

    def hideEvent(self, event: QEvent) -> None:
        super().hideEvent(event)
        self._set_in_view(False)

    def _set_in_view(self, is_in_view: bool) -> None:
        self._state.is_in_view = is_in_view
        if self._state.current is not None:
            self._session.changed.emit()

    def find_or_stop(self) -> None:
        if self._session.tasks.running(TASK):
            self._session.tasks.cancel(TASK)
        else:
            # On macOS a button takes no focus, so the box may not have taken what was typed.
            self.threshold.editingFinished.emit()
            find_targets(self._session)

    def _label_buttons(self) -> None:
        self.find_button.setText(
            tr("Stop") if self._session.tasks.running(TASK) else tr("Find targets")
        )
        if (progress := self._list_fitter.progress) is None:
            self._ticker.stop()
            self.fit_all.setText(tr("Fit all"))
        else:
            self._ticker.start()
            self.fit_all.setText(tr("Stop {done}/{count}", done=progress[0], count=progress[1]))

    def _set_threshold(self, value: float | None) -> None:
        if value is not None and not 0 < value < math.inf:
            self.threshold.set_value(self._state.threshold)
            raise ValueError(
                tr("The threshold must be above 0. It applies to highs and lows alike.")
            )
        self._state.change(threshold=value)

    def _show_threshold(self) -> None:
        session = self._session
        is_em = session.survey.choices.is_em
        name = None if is_em else session.images.name()
        unit = f" ({session.channels.unit_of(name)})" if name else ""
        self.threshold_label.setText(tr("Threshold") + unit)
        for widget in (self.threshold_label, self.threshold):
            widget.setVisible(not is_em)
        self.threshold.show_value(self._state.threshold)

    def _ask_for_dig_list(self) -> None:
        require_exportable(self._session)
        start = Path(self._session.project.absolutePath() or QDir.homePath()) / "dig_list"
        if path := ask_where_to_save(self, tr("Dig list"), str(start), dig_list_formats()):
            export_dig_list(self._session, path)

    def _choose_kind(self, kind: str) -> None:
        proposals = self._state.proposals
        self._state.proposals = {q: p for q, p in proposals.items() if not isinstance(p, str)}
        self._state.change(kind=kind)

    def _select(self) -> None:
        if not self._is_filling and (row := self.list.currentIndex().row()) >= 0:
            self._state.watched.select(self.list.rows.targets[row].row.feature_id)

    def _lists(self) -> list[QgsVectorLayer]:
        session = self._session
        return [
            layer
            for layer in session.project.layerTreeRoot().layerOrder()
            if isinstance(layer, QgsVectorLayer)
            and layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry
            and layer.id() not in session.setups.state().surveys
            and not (layer is session.model.layer or is_hole_layer(layer))
            and not session.made.is_for_layouts(layer)
        ]

    def refresh(self) -> None:
        state = self._state
        lists = [(each.name(), each.id()) for each in self._lists()]
        self.layer.offer([(tr("No list yet"), None), *lists], state.layer and state.layer.id())
        proposal = state.current and state.proposal(state.current)
        shown = proposal.kind if isinstance(proposal, Proposal) else state.kind
        labels = {INTERPRET: tr("the best model")}
        kinds = dict.fromkeys([*state.kinds(), shown])
        self.kind.offer([(labels.get(each) or tr(each), each) for each in kinds], shown)
        self._label_buttons()
        self._show_threshold()
        self.export.setText(tr("Dig list…") if state.is_walked() else tr("Export…"))
        if self._is_walked != state.is_walked():
            # On a walked survey, the threshold is the first thing to decide.
            self._is_walked = state.is_walked()
            self.options.set_open(self._is_walked)
        self._fill_list()
        self._show_target(state.current)

    def _fill_list(self) -> None:
        has_targets = bool(self._state.targets)
        for widget in (self.list, self._deciding, self.fit_all, self.export):
            widget.setVisible(has_targets)
        self.list.refresh()
        self._show_selected()

    def _show_selected(self) -> None:
        current, listed = self._state.current, self.list.rows.targets
        row = listed.index(current) if current in listed else -1
        if row != self.list.currentIndex().row():
            self._is_filling = True
            try:
                self.list.setCurrentIndex(self.list.rows.index(row, 0))
            finally:
                self._is_filling = False

    def _bodies_of(self, target: Target) -> list[tuple[BodyEntry, FittedBody]]:
        """The target's proposed bodies, or else its body in the model."""
        state = self._state
        own, fitted = state.own_body(target), body_at_target(self._session, target)
        if own is not None and fitted is not None:
            return [(own, fitted)]
        return [
            (each.entry, FittedBody(each.entry.row, each.body, each.kept, each.columns))
            for each in state.candidates
        ]

    def _show_target(self, target: Target | None) -> None:
        state, session = self._state, self._session
        bodies = [] if target is None else self._bodies_of(target)
        self.accept.setEnabled(bool(bodies))
        self.reject.setEnabled(target is not None)
        self._values.setVisible(bool(bodies))
        problems = [*filter(None, [state.problem])]
        if target is None or not bodies:
            why = None if target is None else state.proposal(target)
            problems += [why] if isinstance(why, str) else []
            self.card.show_verdict("", None, [])
            self.card.show_report([] if problems else [self._hint(target)], problems)
            return
        entry, first = bodies[0]
        verdicts = [verdict_in(session, fitted) for _, fitted in bodies]
        is_current = verdicts[0].quality not in (NOT_FITTED, OUT_OF_DATE)
        numbers = key_rows(session, entry, first.body, first.columns)[:1] if is_current else []
        self.card.show_verdict(entry.row.label, verdicts[0], numbers)
        lines = []
        if state.own_body(target) is not None:
            lines = [tr("The model has {name} here.", name=entry.row.name)]
        elif is_current and (kept := first.kept) is not None and math.isfinite(kept.r2):
            models = f" {kept.models.capitalize()}." if kept.models else ""
            lines = [tr("R² {r2:.2f}.", r2=kept.r2) + models]
        warnings = (t for each in verdicts if each.quality != NOT_FITTED for t in each.warnings)
        self.card.show_report(lines, [*problems, *warnings])
        rows = value_rows(session, entry, first.body, first.columns)
        self.values.show_rows("", rows)
        self.footnote.setText(prior_footnote(rows))

    def _hint(self, target: Target | None) -> str:
        if target is not None:
            return tr("Fitting {name}…", name=target.row.name)
        if self._state.targets:
            return tr("Select a target. N goes to the next, and B back.")
        return tr("Find targets lists the anomalies of the whole survey, by contrast.")
