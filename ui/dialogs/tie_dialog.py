"""Asks for the known points that tie a local grid to the world, and shows how well they do."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.gui import QgsProjectionSelectionWidget
from qgis.PyQt.QtCore import QLocale, Qt, pyqtSignal
from qgis.PyQt.QtGui import QKeyEvent, QKeySequence
from qgis.PyQt.QtWidgets import (
    QApplication,
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QHeaderView,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ...plugin.crs import crs_from
from ...plugin.files.read.table import Table
from ...plugin.messages import tr
from ...plugin.model.rows import is_body_layer
from ...plugin.targets.target_rows import is_found_list
from ...plugin.tying.known_points import (
    COLUMNS,
    could_hold_known_points,
    known_points,
    layer_rows,
    pasted_rows,
)
from ...plugin.tying.world_tie import KnownPoints, WorldTie
from ..actions.survey_tier import SurveyTier
from ..connections import DebouncedCall
from ..session import Session
from ..widgets import Combo, WarningNote, form_in, plain_label, quietly, side_by_side

_FIRST_ROWS = 4


class PointTable(QTableWidget):
    """Rows of four coordinates and a residual. There is always an empty row at the end."""

    edited = pyqtSignal()
    refused = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__(0, COLUMNS + 1)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        for column in (0, 1):
            self.horizontalHeader().setSectionResizeMode(column, QHeaderView.ResizeMode.Interactive)
            self.setColumnWidth(column, self.fontMetrics().horizontalAdvance("00000.000"))
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        self.setMinimumHeight((_FIRST_ROWS + 2) * self.verticalHeader().defaultSectionSize())
        self.put([], 0, 0)
        self.itemChanged.connect(lambda _: self.put([], 0, 0))

    def rows(self) -> list[list[str]]:
        return [[self.item(r, c).text() for c in range(COLUMNS)] for r in range(self.rowCount())]

    def put(self, rows: Sequence[Sequence[str]], top: int, left: int) -> None:
        """Writes a block of cells, further left if it would not fit."""
        left = min(left, COLUMNS - max(map(len, rows), default=0))
        with quietly(self):
            self._grow_to(max(top + len(rows), _FIRST_ROWS))
            for row, cells in enumerate(rows, start=top):
                for column, text in enumerate(cells, start=left):
                    self.item(row, column).setText(text)
            self._grow_to(self.rowCount() + any(self.rows()[-1]))
        self.edited.emit()

    def _grow_to(self, count: int) -> None:
        for row in range(self.rowCount(), count):
            self.insertRow(row)
            for column in range(COLUMNS + 1):
                self.setItem(row, column, QTableWidgetItem())
            # Tab skips a disabled cell, which would otherwise be greyed.
            self.item(row, COLUMNS).setFlags(Qt.ItemFlag.NoItemFlags)
            self.item(row, COLUMNS).setForeground(self.palette().text())

    def show_residuals(self, residuals: Sequence[float]) -> None:
        """Puts one in each row that is not empty, or clears them all."""
        texts = (f"{each:.2f}".replace(".", QLocale().decimalPoint()) for each in residuals)
        with quietly(self):
            for row, cells in enumerate(self.rows()):
                self.item(row, COLUMNS).setText(next(texts, "") if "".join(cells).strip() else "")

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Paste):
            try:
                rows = pasted_rows(QApplication.clipboard().text())
            except ValueError as error:
                self.refused.emit(str(error))
            else:
                self.put(rows, max(self.currentRow(), 0), max(self.currentColumn(), 0))
        elif event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):
            for item in self.selectedItems():
                item.setText("")
        else:
            super().keyPressEvent(event)


class TieDialog(QDialog):
    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Tie to the world"))
        self._session = session
        self._tier = SurveyTier(session)
        self._tie: WorldTie | None = None
        self.source = Combo()
        self.source.setToolTip(
            tr("A layer of points. Its columns local_x and local_y give their grid coordinates.")
        )
        self.crs = QgsProjectionSelectionWidget()
        self.crs.setCrs(crs_from("EPSG:4326"))
        self.table = PointTable()
        self.feet = QCheckBox(tr("In feet"))
        self.mirrored = QCheckBox(tr("Mirrored: on the ground, x is to the left of y"))
        self.summary = plain_label()
        self.warnings = WarningNote()
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.ok = buttons.addButton(
            tr("Save as a tied layer"), QDialogButtonBox.ButtonRole.AcceptRole
        )
        top = QWidget()
        form = form_in(top)
        form.addRow(tr("Known points"), self.source)
        form.addRow(tr("Their CRS"), self.crs)
        form.addRow(tr("The grid is"), side_by_side(self.feet, self.mirrored, stretch=1))
        column = QVBoxLayout(self)
        for widget in (top, self.table, self.summary, self.warnings, buttons):
            column.addWidget(widget)
        self.resize(620, 500)

        guard = session.notices.guard
        for signal in (
            self.table.edited,
            self.crs.crsChanged,
            self.feet.toggled,
            self.mirrored.toggled,
        ):
            signal.connect(guard(self._refresh))
        self._show_crs = DebouncedCall(self, self._name_crs)
        self.crs.crsChanged.connect(self._show_crs)
        self.table.refused.connect(lambda text: self.warnings.show_warnings([text]))
        self.source.chosen.connect(guard(self._take_layer, 1))
        buttons.accepted.connect(guard(self._apply))
        buttons.rejected.connect(self.reject)

    def ask(self) -> None:
        """Opens the dialog for the survey on show, with any points that it had before."""
        layers = [
            (layer.name(), layer.id())
            for layer in self._session.project.layerTreeRoot().layerOrder()
            if could_hold_known_points(layer) and not (is_body_layer(layer) or is_found_list(layer))
        ]
        self.source.offer([(tr("Typed or pasted"), None), *layers], None)
        self._refresh()
        self.open()
        self.table.setFocus()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        # Enter ends the typing of a cell, and must not also tie by the points so far.
        if event.key() not in (Qt.Key.Key_Enter, Qt.Key.Key_Return):
            super().keyPressEvent(event)

    def _name_crs(self) -> None:
        """Redraws the CRS's box, which QGIS 3.44 leaves showing the last one."""
        for box in self.crs.findChildren(QComboBox):
            box.update()

    def _take_layer(self, layer_id: str | None) -> None:
        if (layer := self._session.project.mapLayer(layer_id or "")) is not None:
            rows = layer_rows(Table.of(layer))
            blanks = [[""] * COLUMNS] * (self.table.rowCount() - 1 - len(rows))
            self.crs.setCrs(layer.crs())
            self.table.put(rows + blanks, 0, 0)

    def _refresh(self) -> None:
        crs = self.crs.crs()
        world = (
            [tr("Longitude"), tr("Latitude")]
            if crs.isGeographic()
            else [tr("Easting"), tr("Northing")]
        )
        self.table.setHorizontalHeaderLabels(
            [tr("Grid x"), tr("Grid y"), *world, tr("Residual, m")]
        )
        self.table.horizontalHeaderItem(2).setText(f"{world[0]}\n{crs.authid()}".strip())
        self._tie = None
        self.ok.setEnabled(False)
        self.table.show_residuals([])
        self.warnings.show_warnings([])
        try:
            rows = known_points(self.table.rows(), QLocale().decimalPoint())
            switches = self.mirrored.isChecked(), self.feet.isChecked()
            tie = self._tier.tie_of(KnownPoints(rows, crs, *switches))
        except ValueError as error:
            self.summary.setText(str(error))
            return
        self.table.show_residuals(tie.rigid.residuals.tolist())
        self.summary.setText(tie.summary())
        try:
            tie.require_sound()
        except ValueError as error:
            self.warnings.show_warnings([str(error)])
            return
        self.summary.setText(" ".join([tie.summary(), *self._tier.consequences(tie)]))
        self.warnings.show_warnings(self._tier.cautions(tie))
        self._tie = tie
        self.ok.setEnabled(True)

    def _apply(self) -> None:
        if self._tie is not None:
            self._tier.apply(self._tie)
            self.accept()
