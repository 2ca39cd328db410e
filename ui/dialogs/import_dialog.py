"""The import dialog, which shows a file's first rows and what was guessed about them."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from pathlib import Path

from qgis.gui import QgsFileWidget, QgsProjectionSelectionWidget
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QDialog,
    QDialogButtonBox,
    QLineEdit,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from ...core.formats.survey import ReadOptions
from ...plugin.crs import crs_from
from ...plugin.files.grid_import import is_grid_file, open_grid
from ...plugin.files.survey_import import DECIMALS, SurveyImport, parse_dummies
from ...plugin.messages import Progress, tr
from ..actions.imports import Imports
from ..notices import in_words
from ..tasks import WarningLog
from ..widgets import Combo, NumberBox, form_in, number_text, plain_label, quietly, side_by_side
from .file_prompts import may_write

_PREVIEW_ROWS = 20


class ImportDialog(QDialog):
    def __init__(self, imports: Imports, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Import a survey or grid"))
        self.resize(780, 560)
        self._imports = imports
        self._importing: SurveyImport | None = None
        self._target_was_refused = False
        self._chosen_crs = ""
        self._is_grid = False
        self.flying_height = NumberBox(empty=tr("Above the ground; depths depend on it"))
        self.file = QgsFileWidget()
        self.target = QgsFileWidget()
        self.crs = QgsProjectionSelectionWidget()
        self.x_field = Combo(letters=8)
        self.y_field = Combo(letters=8)
        self.table = QTableWidget()
        self.message = plain_label()
        marks = (tr("Guess the decimal mark"), tr("Decimal point"), tr("Decimal comma"))
        self.decimal = Combo(list(zip(marks, DECIMALS.values())), letters=13)
        self.dummies = QLineEdit()
        self.skip = QCheckBox(tr("Skip malformed rows"))
        self.buttons = QDialogButtonBox(
            QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel
        )
        self.ok = self.buttons.button(QDialogButtonBox.StandardButton.Ok)
        self._lay_out()

        self.file.fileChanged.connect(lambda _: self._attempt(self._read))
        for signal in (self.decimal.chosen, self.dummies.editingFinished, self.skip.clicked):
            signal.connect(
                lambda *_: self._attempt(lambda: self._read(guess=self._importing is None))
            )
        self.x_field.chosen.connect(lambda _: self._attempt(self._follow_x))
        self.y_field.chosen.connect(lambda _: self._attempt(self._check))
        self.crs.crsChanged.connect(lambda _: self._attempt(self._note_crs))
        self.target.fileChanged.connect(lambda _: self._check_again())
        self.flying_height.edited.connect(lambda _: self._check_again())
        self.buttons.accepted.connect(lambda: self._attempt(self._start))
        self.buttons.rejected.connect(self.reject)

    def _lay_out(self) -> None:
        self.file.setFilter(
            tr(
                "Surveys and grids (*.xyz *.dfn *.dat *.csv *.txt *.grd *.ers *.gxf *.tif *.tiff "
                "*.nc *.asc *.img *.XYZ *.GRD *.TIF)"
                ";;All files (*)"
            )
        )
        self.target.setStorageMode(QgsFileWidget.StorageMode.SaveFile)
        self.target.setConfirmOverwrite(False)  # Import asks, about a typed name too.
        self.crs.setOptionVisible(QgsProjectionSelectionWidget.CrsOption.CrsNotSet, True)
        self.crs.setNotSetText(tr("None: local metres"))
        self.table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 4)
        self.dummies.setPlaceholderText(tr("Dummy values: judge"))
        self.message.setText(
            tr("Geosoft XYZ and GRD, ASEG-GDF2, delimited text, or any raster that QGIS opens.")
        )
        self.ok.setText(tr("Import"))
        self.ok.setEnabled(False)
        self._form = form = form_in(self)
        form.setVerticalSpacing(6)
        form.addRow(tr("File"), self.file)
        form.addRow(self.table)
        form.addRow(tr("Easting or longitude"), self.x_field)
        form.addRow(tr("Northing or latitude"), self.y_field)
        form.addRow(tr("CRS"), self.crs)
        form.addRow(tr("Flying height, m"), self.flying_height)
        form.addRow(tr("Reading"), side_by_side(self.decimal, self.dummies, self.skip, stretch=-1))
        form.addRow(tr("Save as"), self.target)
        form.addRow(self.message)
        form.addRow(self.buttons)
        self._show_flying_height()

    def _show_flying_height(self) -> None:
        for widget in (self.flying_height, self._form.labelForField(self.flying_height)):
            widget.setVisible(self._is_grid)

    @property
    def _path(self) -> Path:
        return Path(self.file.filePath())

    @property
    def _endings(self) -> tuple[str, ...]:
        return (".tif", ".tiff") if self._is_grid else (".gpkg",)

    def _options(self) -> ReadOptions:
        return ReadOptions(
            self.decimal.value(), parse_dummies(self.dummies.text()), None, self.skip.isChecked()
        )

    def _attempt(self, action: Callable[[], None]) -> None:
        try:
            action()
            self.ok.setEnabled(True)
        except Exception as error:
            self.message.setText("⚠ " + in_words(error))
            self.ok.setEnabled(False)

    def _check_again(self) -> None:
        """Enables Import again once a refused file name or height has been changed."""
        if self._target_was_refused:
            self._target_was_refused = False
            self.message.setText(tr("Ready to import."))
            self._attempt(self._check)

    def _read(self, guess: bool = True) -> None:
        self._importing = None
        self.table.setColumnCount(0)
        self._is_grid = is_grid_file(self._path)
        self._show_flying_height()
        for widget in (self.x_field, self.y_field, self.decimal, self.dummies, self.skip):
            widget.setEnabled(not self._is_grid)
        if guess:
            self.target.setFilePath(str(self._imports.suggested_path(self._path, self._endings[0])))
        if self._is_grid:
            grid = open_grid(self._path)
            self._set_crs(grid.crs())
            self.message.setText(
                tr(
                    "A grid of {rows} rows and {columns} columns. Give its flying height to "
                    "make it the survey, or none for a DEM.",
                    rows=grid.rows,
                    columns=grid.columns,
                )
            )
            return
        self._importing = importing = SurveyImport(self._path, self._options())
        self._fill_table(importing)
        if guess:
            self._chosen_crs = ""
            self._guess(importing)
        self._check()

    def _fill_table(self, importing: SurveyImport) -> None:
        self.table.setColumnCount(len(importing.sample))
        self.table.setRowCount(min(len(importing.sample[0]), _PREVIEW_ROWS))
        self.table.setHorizontalHeaderLabels(importing.fields.names())
        for column, values in enumerate(importing.sample):
            for row, value in enumerate(values[:_PREVIEW_ROWS]):
                text = (
                    "NULL"
                    if value is None or value != value
                    else value
                    if isinstance(value, str)
                    else number_text(value, 12)
                )
                self.table.setItem(row, column, QTableWidgetItem(text))
        self.table.resizeColumnsToContents()

    def _guess(self, importing: SurveyImport) -> None:
        """Fills in the coordinates.

        Where the file leaves a choice, it is the pair with the surest CRS.
        """
        found = importing.coordinates
        names = importing.fields.names()
        pairs = found.candidates()[::-1]
        pairs.sort(key=lambda pair: (pair.crs is None, pair.geographic == bool(pair.crs)))
        with contextlib.suppress(ValueError):
            pairs.insert(0, found.choose(importing.file.no_header, None, None))
        options = [
            (column.name, column.name) for column in importing.file.columns if not column.is_text
        ]
        order = (
            (pairs[0].x, pairs[0].y)[:: -1 if pairs[0].looks_swapped else 1]
            if pairs
            else (None, None)
        )
        for combo, index in zip((self.x_field, self.y_field), order):
            combo.offer(options, None if index is None else names[index])
        self._set_crs((pairs[0].crs or "EPSG:4326" * pairs[0].geographic) if pairs else None)

    def _follow_x(self) -> None:
        if (importing := self._importing) is not None:
            names = importing.fields.names()
            for pair in importing.coordinates.candidates():
                if names[pair.y if pair.looks_swapped else pair.x] == self.x_field.value():
                    self.y_field.set_value(names[pair.x if pair.looks_swapped else pair.y])
                    stated = pair.crs or "EPSG:4326" * pair.geographic
                    self._set_crs(stated or self._chosen_crs)
        self._check()

    def _note_crs(self) -> None:
        """Remembers the user's own choice, for columns whose CRS the file does not state."""
        self._chosen_crs = self.crs.crs().authid() or self.crs.crs().toWkt()
        self._check()

    def _set_crs(self, definition: str | None) -> None:
        with quietly(self.crs):
            self.crs.setCrs(crs_from(definition))

    def _check(self) -> None:
        if self._is_grid:
            return
        if (importing := self._importing) is None or not (
            self.x_field.value() and self.y_field.value()
        ):
            raise ValueError(tr("Choose a file, and the two columns that hold its coordinates."))
        if self.x_field.value() == self.y_field.value():
            raise ValueError(tr("The easting and the northing must be different columns."))
        log = WarningLog()
        importing.locate(self.x_field.value(), self.y_field.value(), self.crs.crs(), Progress(log))
        several = [tr("The file has several pairs of coordinates: check the choice.")] * (
            len(importing.coordinates.candidates()) > 1
        )
        self.message.setText(
            " ".join(several + log.warnings + importing.file.warnings()) or tr("Ready to import.")
        )

    def _start(self) -> None:
        self._target_was_refused = True
        self.flying_height.editingFinished.emit()
        height = self.flying_height.value()
        if self._is_grid and height is not None and height <= 0:
            raise ValueError(tr("The flying height must be greater than 0."))
        destination = self._imports.destination(self._path, self.target.filePath(), self._endings)
        if not may_write(self, destination.path):
            return
        if self._is_grid:
            self._imports.start_grid(self._path, destination, self.crs.crs(), height)
        else:
            columns = (self.x_field.value(), self.y_field.value())
            self._imports.start_survey(
                self._path, destination, self.crs.crs(), self._options(), columns
            )
        self.accept()
