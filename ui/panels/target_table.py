"""The sortable table of targets. A row's fit is looked up only when the row is in view."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from qgis.PyQt.QtCore import QAbstractTableModel, QModelIndex, Qt
from qgis.PyQt.QtGui import QBrush, QColor
from qgis.PyQt.QtWidgets import QHeaderView, QTableView

from ...core.overburden.lookalikes import LOOKALIKES
from ...plugin.messages import tr
from ...plugin.model.verdict import FAIR, NOT_FITTED, OUT_OF_DATE, QUALITIES, FittedBody, depths_of
from ...plugin.targets.dig_list import OutOfDate, bodies_of
from ...plugin.targets.proposals import Proposal
from ...plugin.targets.target_rows import ACCEPTED, REJECTED, Target
from ..session import Session
from ..verdicts import COLOURS, body_at_target, verdict_in
from ..widgets import number_text

VISIBLE_ROWS = 20
_FONT_SCALE, _EM_FONT_SCALE = 0.85, 0.72  # An EM list has seven columns.
_VERDICT_ORDER = (ACCEPTED, *QUALITIES)
_ROLE = Qt.ItemDataRole


class Cell(NamedTuple):
    """A cell's text, and the key that it is sorted by, which is None if it is empty."""

    text: str = ""
    key: Any = None
    colour: str | None = None
    tip: str | None = None


def _number(value: float | None, figures: int) -> Cell:
    if value is None or not math.isfinite(value):
        return Cell()
    # A low is as strong an anomaly as a high.
    return Cell(number_text(value, figures), abs(value))


class TargetModel(QAbstractTableModel):
    """The targets, in the order that the user has sorted them into."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.targets: list[Target] = []
        self.columns: list[str] = []
        self._listed: object = None
        self._sorted_by: tuple[str, bool] = ("target", False)
        self._fit_cells: dict[int, tuple[Cell, Cell]] = {}

    def refresh(self) -> None:
        self._fit_cells = {}
        targets = self._session.targets.targets
        if targets is not self._listed:
            self._listed = targets
            self._list()
        elif targets:
            last = self.index(len(targets) - 1, len(self.columns) - 1)
            self.dataChanged.emit(self.index(0, 0), last)

    def _list(self) -> None:
        state = self._session.targets
        self.beginResetModel()
        self.columns = ["target", "amplitude", "depth", "verdict"]
        if any(each.row.em for each in state.targets):
            self.columns += ["line", "fiducial", "decay"]
        name, is_descending = self._sorted_by
        ranked = state.targets
        if name == "target" or name not in self.columns:
            self.targets = ranked[::-1] if is_descending else list(ranked)
        else:
            keyed = [(self.cell(each, name).key, each) for each in ranked]
            known = [pair for pair in keyed if pair[0] is not None]
            known.sort(key=lambda pair: pair[0], reverse=is_descending)
            self.targets = [each for _, each in known] + [e for key, e in keyed if key is None]
        state.review_order = [each.row.feature_id for each in self.targets]
        self.endResetModel()

    def sort(self, column: int, order: Any = Qt.SortOrder.AscendingOrder) -> None:
        if 0 <= column < len(self.columns):
            self._sorted_by = (self.columns[column], order == Qt.SortOrder.DescendingOrder)
            self._list()

    def cell(self, target: Target, column: str) -> Cell:
        row, em = target.row, target.row.em
        if column == "target":
            return Cell(row.name)
        if column == "amplitude":
            return _number(row.peak if math.isfinite(row.peak) else row.amplitude, 3)
        if column in ("depth", "verdict"):
            if row.feature_id not in self._fit_cells:
                self._fit_cells[row.feature_id] = self._depth_and_verdict(target)
            return self._fit_cells[row.feature_id][column == "verdict"]
        if em is None:
            return Cell()
        if column == "line":
            return Cell(em.line, (len(em.line), em.line))
        return _number(em.fiducial, 10) if column == "fiducial" else _number(em.time_constant, 2)

    def _depth_and_verdict(self, target: Target) -> tuple[Cell, Cell]:
        fitted = self._fitted(target)
        quality, warning, depth = "", None, Cell()
        if isinstance(fitted, FittedBody):
            quality, warnings = verdict_in(self._session, fitted)
            warning = next(iter(warnings), None)
            if quality not in (OUT_OF_DATE, NOT_FITTED):
                depth = _number(depths_of(fitted)[0], 3)
        elif isinstance(fitted, OutOfDate):
            quality = OUT_OF_DATE
            warning = tr("The survey's set-up, or a body nearby, has changed since the fit.")
        elif fitted is not None:
            quality, warning = NOT_FITTED, fitted
        # The user's own verdict comes first; and then what an EM pick looks like.
        verdict = target.row.verdict or quality
        if not target.row.verdict and (em := target.row.em) is not None and em.looks_like:
            known = LOOKALIKES.get(em.looks_like)
            flag = f"{known.title if known else em.looks_like}?"
            return depth, Cell(flag, len(_VERDICT_ORDER), COLOURS[FAIR], known and known.sentence)
        words = {
            ACCEPTED: f"✓ {tr(quality)}" if quality else tr("accepted"),
            REJECTED: tr("rejected"),
        }
        order = [*_VERDICT_ORDER, "", verdict].index(verdict) if verdict else None
        colour = "#909090" if verdict == REJECTED else COLOURS.get(quality)
        return depth, Cell(words.get(verdict) or tr(verdict), order, colour, warning)

    def _fitted(self, target: Target) -> FittedBody | OutOfDate | str | None:
        """The target's body in the model, or else its first proposed one, or why it has none."""
        session = self._session
        if (own := body_at_target(session, target)) is not None:
            return own
        outcome = session.targets.latest_outcome(target)
        if not isinstance(outcome, Proposal):
            return outcome
        frame = session.model.frame
        return None if frame is None else bodies_of(outcome, frame)[0]

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return len(self.targets)

    def columnCount(self, parent: QModelIndex | None = None) -> int:
        return len(self.columns)

    def data(self, index: QModelIndex, role: int = _ROLE.DisplayRole) -> Any:
        if role not in (_ROLE.DisplayRole, _ROLE.ForegroundRole, _ROLE.ToolTipRole):
            return None
        try:
            cell = self.cell(self.targets[index.row()], self.columns[index.column()])
        except (ValueError, RuntimeError):
            return None  # A layer has changed or gone, and the table is about to be refreshed.
        if role == _ROLE.ForegroundRole:
            return QBrush(QColor(cell.colour)) if cell.colour else None
        return cell.text if role == _ROLE.DisplayRole else cell.tip

    def headerData(self, section: int, orientation: Any, role: int = _ROLE.DisplayRole) -> Any:
        if orientation != Qt.Orientation.Horizontal or section >= len(self.columns):
            return None
        is_narrow = "line" in self.columns
        label, tip = {
            "target": (tr("target"), tr("Sorts by rank: how far each stands out.")),
            "amplitude": (
                tr("ampl.") if is_narrow else tr("amplitude"),
                tr("Of the anomaly, in the unit of the data."),
            ),
            "depth": (
                tr("depth") if is_narrow else tr("depth, m"),
                tr("In m below the ground: to a body's top, or to a dipole's centre."),
            ),
            "verdict": (
                tr("verdict"),
                tr("How far its fit can be trusted. A tick marks one that you accepted."),
            ),
            "line": (tr("line"), tr("The flight line.")),
            "fiducial": (tr("fid."), tr("The fiducial.")),
            "decay": (
                tr("τ, ms"),
                tr("The decay constant of the data, which a body's own usually exceeds."),
            ),
        }[self.columns[section]]
        return {_ROLE.DisplayRole: label, _ROLE.ToolTipRole: tip}.get(role)


class TargetTable(QTableView):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.rows = TargetModel(session)
        self.setModel(self.rows)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(1)
        header = self.horizontalHeader()
        header.setMinimumSectionSize(1)
        header.setHighlightSections(False)
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        header.setResizeContentsPrecision(0)
        header.setSortIndicator(0, Qt.SortOrder.AscendingOrder)
        self.setSortingEnabled(True)
        self._font_size = self.fontInfo().pointSizeF()

    def refresh(self) -> None:
        scrolled = self.verticalScrollBar().value()
        self.rows.refresh()
        self._fit_size()
        self.updateGeometries()
        self.verticalScrollBar().setValue(scrolled)

    def _fit_size(self) -> None:
        is_em = "line" in self.rows.columns
        size = self._font_size * (_EM_FONT_SCALE if is_em else _FONT_SCALE)
        style = f"QTableView, QHeaderView {{ font-size: {size:.1f}pt; }}"
        style += "QHeaderView::section { padding: 0 0 0 2px; }"
        header, modes = self.horizontalHeader(), QHeaderView.ResizeMode
        if style != self.styleSheet():
            self.setStyleSheet(style)
            self.ensurePolished()
        # Qt keeps room for the arrow of the sort in every column.
        header.setSortIndicatorShown(not is_em)
        header.setSectionResizeMode(modes.ResizeToContents if is_em else modes.Stretch)
        if is_em:
            header.setSectionResizeMode(self.rows.columns.index("verdict"), modes.Stretch)
        row_height = self.fontMetrics().height()
        self.verticalHeader().setDefaultSectionSize(row_height)
        rows = min(self.rows.rowCount(), VISIBLE_ROWS)
        self.setFixedHeight(header.sizeHint().height() + rows * row_height + 2 * self.frameWidth())
