"""The Targets tab: the ranked list, the proposal for the target in view, and the verdicts."""

from __future__ import annotations

import html
import math
from functools import partial
from pathlib import Path

from qgis.core import QgsVectorLayer, QgsWkbTypes
from qgis.PyQt.QtCore import QDir, QEvent, QTimer
from qgis.PyQt.QtGui import QBrush, QColor
from qgis.PyQt.QtWidgets import (
    QAbstractSpinBox,
    QAction,
    QHeaderView,
    QLabel,
    QPushButton,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ...core.bodies import Dipole
from ...core.overburden.lookalikes import LOOKALIKES
from ...plugin.drilling.hole_rows import is_hole_layer
from ...plugin.messages import tr
from ...plugin.model.verdict import FittedBody, Guesses, verdict_of
from ...plugin.targets.dig_files import dig_list_formats
from ...plugin.targets.proposals import Proposal, is_of_other_survey
from ...plugin.targets.target_fit import INTERPRET
from ...plugin.targets.target_rows import ACCEPTED, REJECTED, Target
from ..actions.dig_export import export_dig_list, require_exportable
from ..actions.target_finder import TASK, find_targets
from ..actions.target_review import TargetReview
from ..connections import DebouncedCall
from ..dialogs.file_prompts import ask_where_to_save
from ..session import Session
from ..value_rows import prior_footnote, stored_cells, value_rows
from ..widgets import Combo, NumberBox, WarningNote, number_text, plain_label, quietly, side_by_side
from .fit_tables import TextTable

_VISIBLE_ROWS = 6
_SMALL = 0.75  # of the font's size
_VERDICT_COLOURS = {ACCEPTED: "#12934a", REJECTED: "#909090"}
_FLAG_COLOUR = "#c26a00"


class TargetsTab(QWidget):
    """Its keys work anywhere in the window, for as long as the tab is in view."""

    def __init__(self, session: Session, review: TargetReview) -> None:
        super().__init__()
        self._session = session
        self._state = state = session.targets
        self._list_fitter = review.list_fitter
        self._listed: object = None
        self.layer = Combo()
        self.kind = Combo()
        self.threshold = NumberBox(empty=tr("automatic"))
        self.threshold_label = QLabel()
        self.find_button = QPushButton()
        self.fit_all = QPushButton()
        self.export = QPushButton(tr("Dig list…"))
        self.list = QTreeWidget()
        self.accept = QPushButton(tr("Accept (A)"))
        self.reject = QPushButton(tr("Reject (X)"))
        self.status = plain_label()
        self.values = TextTable(tr("value"), tr("90% interval"))
        self.footnote = plain_label()
        self.warnings = WarningNote()
        self._lay_out()

        guard = session.notices.guard
        self.layer.chosen.connect(guard(lambda layer_id: state.change(layer=layer_id), 1))
        self.kind.chosen.connect(guard(self._choose_kind, 1))
        self.find_button.clicked.connect(guard(self.find_or_stop))
        self.threshold.edited.connect(guard(self._set_threshold, 1))
        self.fit_all.clicked.connect(guard(self._list_fitter.start_or_stop))
        self.export.clicked.connect(guard(self._ask_for_dig_list))
        self.list.currentItemChanged.connect(guard(self._select))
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
                "Find lists every anomaly whose peak is this far above or below the local "
                "background. Left empty, it lists those that contrast with their surroundings."
            )
        )
        self.fit_all.setToolTip(tr("Fit every target that is not rejected, and keep the fits."))
        self.export.setToolTip(tr("Write the list for a field crew, as CSV, GPX or KML."))
        self.accept.setToolTip(tr("Put the proposed body in the model, and go on."))
        self.list.setToolTip(tr("N goes to the next target, and B back."))
        self._head_list(is_em=False)
        self.list.header().setMinimumSectionSize(1)
        self.list.header().setStretchLastSection(False)
        self.list.setRootIsDecorated(False)
        self.list.setUniformRowHeights(True)
        self.list.setFixedHeight((_VISIBLE_ROWS + 1) * (self.fontMetrics().height() + 2) + 10)
        column = QVBoxLayout(self)
        column.setContentsMargins(6, 6, 6, 6)
        column.setSpacing(4)
        for widget in (
            side_by_side(self.threshold_label, self.threshold, self.find_button, stretch=1),
            side_by_side(QLabel(tr("Fit each as")), self.kind, self.fit_all, stretch=1),
            side_by_side(self.layer, self.export),
            self.list,
            side_by_side(self.accept, self.reject, stretch=-1),
            self.status,
            self.warnings,
            self.values,
            self.footnote,
        ):
            column.addWidget(widget)
        column.addStretch()

    def _head_list(self, is_em: bool, by_peak: bool = False) -> None:
        labels = [tr("target"), tr("peak") if by_peak else tr("contrast"), tr("verdict")]
        if is_em:
            labels += [tr("line"), tr("fiducial"), tr("τ ms"), tr("ampl.")]
        self.list.setColumnCount(len(labels))
        self.list.setHeaderLabels(labels)
        # Seven columns fit the dock's width only in smaller, closer type.
        small = f"font-size: {_SMALL * self.fontInfo().pointSizeF():.1f}pt;"
        style = f"QTreeWidget, QHeaderView {{ {small} }} QHeaderView::section {{ padding: 0; }}"
        self.list.setStyleSheet(style if is_em else "")
        modes = QHeaderView.ResizeMode
        self.list.header().setSectionResizeMode(modes.ResizeToContents if is_em else modes.Stretch)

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
            # A toolbar button takes no focus, so the box may not have taken what was typed.
            self.threshold.editingFinished.emit()
            find_targets(self._session)

    def _label_buttons(self) -> None:
        self.find_button.setText(tr("Stop") if self._session.tasks.running(TASK) else tr("Find"))
        if (progress := self._list_fitter.progress) is None:
            self._ticker.stop()
            self.fit_all.setText(tr("Fit all"))
        else:
            self._ticker.start()
            self.fit_all.setText(tr("Stop {done}/{count}", done=progress[0], count=progress[1]))

    def _set_threshold(self, value: float | None) -> None:
        if value is not None and not 0 < value < math.inf:
            self.threshold.set_value(self._state.threshold)
            raise ValueError(tr("The threshold must be above 0. It serves highs and lows alike."))
        self._state.change(threshold=value)

    def _show_threshold(self) -> None:
        session = self._session
        is_em = session.survey.choices.is_em
        name = None if is_em else session.images.name()
        unit = f" ({session.channels.unit_of(name)})" if name else ""
        self.threshold_label.setText(tr("Threshold") + unit)
        self.threshold.setEnabled(not is_em)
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
        if (row := self.list.currentIndex().row()) >= 0:
            self._state.watched.select(self._state.targets[row].row.feature_id)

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
        self._fill_list()
        self._show_target(state.current)

    def _fill_list(self) -> None:
        targets, current = self._state.targets, self._state.current
        with quietly(self.list):
            if self._listed != (rows := [each.row for each in targets]):
                self._listed = rows
                scrolled = self.list.verticalScrollBar().value()
                self.list.clear()
                by_peak = any(math.isfinite(r.peak) and math.isnan(r.contrast) for r in rows)
                self._head_list(any(row.em for row in rows), by_peak)
                self.list.addTopLevelItems([_item(each, by_peak) for each in targets])
                self.list.doItemsLayout()
                self.list.verticalScrollBar().setValue(scrolled)
            index = -1 if current is None else targets.index(current)
            if self.list.currentIndex().row() != index:
                self.list.setCurrentItem(self.list.topLevelItem(index))

    def _show_target(self, target: Target | None) -> None:
        state, session = self._state, self._session
        candidate = next(iter(state.candidates), None)
        own = None if target is None else state.own_body(target)
        rows, warnings, title, kept = [], [], "", None
        if candidate is not None:
            title, kept = candidate.entry.row.label, candidate.kept
            rows = value_rows(session, candidate.entry, candidate.body, candidate.columns)
        elif own is not None and own.body is not None:
            title, kept = own.row.label, session.fits.kept(own)
            rows = value_rows(session, own, own.body, stored_cells(session, own))
            is_of_other = is_of_other_survey(own.row, *state.survey_digests())
            if kept is not None and (kept.is_stale or is_of_other):
                warnings = [tr("These values are out of date. Press Fit in the Fit tab.")]
        elif target is not None and isinstance(why := state.proposal(target), str):
            warnings = [why]
        self.values.show_rows(title, rows)
        self.values.setVisible(bool(rows))
        shown = candidate or own
        is_dipole = bool(rows) and shown is not None and isinstance(shown.body, Dipole)
        of_dipole = tr("A dipole has no thickness, so the item's own top is nearer than this.")
        self.footnote.setText(f"{of_dipole if is_dipole else ''} {prior_footnote(rows)}".strip())
        self.footnote.setVisible(bool(self.footnote.text()))
        for each in (kept, *(other.kept for other in state.candidates[1:])):
            warnings += each.warnings if each else ()
        guesses = Guesses.of(session.survey.choices, session.model.settings)
        warnings += guesses.sentences() if rows else []
        self.warnings.show_warnings([*filter(None, [state.problem]), *dict.fromkeys(warnings)])
        self.accept.setEnabled(bool(rows))
        self.reject.setEnabled(target is not None)
        reasons = ""
        if target is None:
            text = tr("Select a target. N goes to the next, and B back.")
            text = text if state.targets else tr("Find ranks the anomalies of the whole survey.")
        elif own is not None:
            text = tr("The model has {name} here.", name=own.row.name)
        elif candidate is not None and kept is not None and kept.count:
            fitted = FittedBody(candidate.entry.row, candidate.body, kept, candidate.columns)
            quality, notes = verdict_of(fitted, guesses)
            text = tr("R² {r2:.2f}, {quality}. N goes on, and B back.")
            text = text.format(r2=kept.r2, quality=tr(quality))
            reasons = " ".join(notes)
            if kept.models:
                text = f"{kept.models.capitalize()}.\n{text}"
        else:
            text = "" if warnings or rows else tr("Fitting {name}…", name=target.row.name)
        self.status.setText(text)
        self.status.setToolTip(reasons and f"<p>{html.escape(reasons)}</p>")


def _item(target: Target, by_peak: bool) -> QTreeWidgetItem:
    row = target.row
    size, figures = (row.peak, 3) if by_peak else (row.contrast, 2)
    shown = number_text(size, figures) if math.isfinite(size) else ""
    verdicts = {ACCEPTED: tr("accepted"), REJECTED: tr("rejected")}
    item = QTreeWidgetItem([row.name, shown, verdicts.get(row.verdict, row.verdict)])
    colour = _VERDICT_COLOURS.get(row.verdict)
    if (em := row.em) is not None:
        fiducial = "" if em.fiducial is None else f"{em.fiducial:.10g}"
        sizes = ("" if v is None else number_text(v, 2) for v in (em.time_constant, em.amplitude))
        for column, text in enumerate((em.line, fiducial, *sizes), start=3):
            item.setText(column, text)
        # The flag stands in for the verdict until the interpreter gives one.
        if em.looks_like and not row.verdict:
            item.setText(2, f"{em.looks_like}?")
            colour = _FLAG_COLOUR
        if em.looks_like in LOOKALIKES:
            item.setToolTip(2, LOOKALIKES[em.looks_like].sentence)
    for column in range(item.columnCount() if colour else 0):
        item.setForeground(column, QBrush(QColor(colour)))
    return item
