"""The Targets tab: the ranked list, the proposal for the target in view, and the verdicts."""

from __future__ import annotations

import math
from functools import partial

from qgis.core import QgsVectorLayer, QgsWkbTypes
from qgis.PyQt.QtCore import QEvent
from qgis.PyQt.QtGui import QBrush, QColor
from qgis.PyQt.QtWidgets import (
    QAction,
    QHeaderView,
    QLabel,
    QPushButton,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ...core.overburden.lookalikes import LOOKALIKES
from ...plugin.drilling.hole_rows import is_hole_layer
from ...plugin.messages import tr
from ...plugin.targets.target_fit import INTERPRET
from ...plugin.targets.target_rows import ACCEPTED, REJECTED
from ..actions.target_finder import TASK, find_targets
from ..actions.target_review import TargetReview
from ..connections import DebouncedCall
from ..session import Session
from ..state.target_state import Proposal, Target
from ..value_rows import prior_footnote, stored_cells, value_rows
from ..widgets import Combo, WarningNote, number_text, plain_label, quietly, side_by_side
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
        self._listed: object = None
        self.layer = Combo()
        self.kind = Combo()
        self.find_button = QPushButton()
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
        session.tasks.changed.connect(self._label_button)

    def _lay_out(self) -> None:
        self.layer.setToolTip(tr("The target list: one that was found, or any layer of points."))
        self.find_button.setToolTip(tr("Rank the compact anomalies of the whole survey."))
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
            side_by_side(self.layer, self.find_button),
            side_by_side(QLabel(tr("Fit each as")), self.kind, stretch=1),
            self.list,
            side_by_side(self.accept, self.reject, stretch=-1),
            self.status,
            self.warnings,
            self.values,
            self.footnote,
        ):
            column.addWidget(widget)
        column.addStretch()

    def _head_list(self, is_em: bool) -> None:
        labels = [tr("target"), tr("contrast"), tr("verdict")]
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
            find_targets(self._session)

    def _label_button(self) -> None:
        self.find_button.setText(tr("Stop") if self._session.tasks.running(TASK) else tr("Find"))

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
        self._label_button()
        self._fill_list()
        self._show_target(state.current)

    def _fill_list(self) -> None:
        targets, current = self._state.targets, self._state.current
        with quietly(self.list):
            if self._listed != (rows := [each.row for each in targets]):
                self._listed = rows
                scrolled = self.list.verticalScrollBar().value()
                self.list.clear()
                self._head_list(any(row.em for row in rows))
                self.list.addTopLevelItems(list(map(_item, targets)))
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
        elif target is not None and isinstance(why := state.proposal(target), str):
            warnings = [why]
        self.values.show_rows(title, rows)
        self.values.setVisible(bool(rows))
        self.footnote.setText(prior_footnote(rows))
        self.footnote.setVisible(bool(self.footnote.text()))
        for each in (kept, *(other.kept for other in state.candidates[1:])):
            warnings += each.warnings if each else ()
        self.warnings.show_warnings([*filter(None, [state.problem]), *dict.fromkeys(warnings)])
        self.accept.setEnabled(bool(rows))
        self.reject.setEnabled(target is not None)
        if target is None:
            text = tr("Select a target. N goes to the next, and B back.")
            text = text if state.targets else tr("Find ranks the anomalies of the whole survey.")
        elif own is not None:
            text = tr("The model has {name} here.", name=own.row.name)
        elif kept is not None and kept.count:
            text = tr("R² {r2:.2f}. N goes on, and B back.", r2=kept.r2)
            if kept.models:
                text = f"{kept.models.capitalize()}.\n{text}"
        else:
            text = "" if warnings or rows else tr("Fitting {name}…", name=target.row.name)
        self.status.setText(text)


def _item(target: Target) -> QTreeWidgetItem:
    row = target.row
    contrast = number_text(row.contrast, 2) if math.isfinite(row.contrast) else ""
    verdicts = {ACCEPTED: tr("accepted"), REJECTED: tr("rejected")}
    item = QTreeWidgetItem([row.name, contrast, verdicts.get(row.verdict, row.verdict)])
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
