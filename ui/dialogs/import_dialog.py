"""The import dialog, which shows a file's first rows and what was guessed about them."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsRectangle
from qgis.gui import QgsFileWidget, QgsProjectionSelectionWidget
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QKeyEvent
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QLineEdit,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from ...core.formats.line_data.columns import Values
from ...core.formats.line_data.coordinates import Pair
from ...core.formats.line_data.survey import ReadOptions
from ...core.formats.typed_crs import typed_crs
from ...plugin.crs import crs_from
from ...plugin.importing.open_grid import is_grid_file
from ...plugin.importing.survey_import import DECIMALS, SurveyImport, parse_dummies
from ...plugin.messages import Progress, tr
from ...plugin.survey.choices import confirmed_choices
from ...plugin.survey.guessing.first_choices import guess_choices
from ...plugin.survey.guessing.sample import SurveySample, size_of
from ..actions.imports import Imports
from ..form_rows import show_row
from ..notices import in_words
from ..option_words import in_dialog_words
from ..tasks import WarningLog
from ..widgets import Combo, NumberBox, form_in, number_text, plain_label, quietly, side_by_side
from .column_roles import ColumnRoles
from .file_prompts import last_folder, may_write, remember_folder
from .grid_choice import GridChoice
from .station_map import StationMap

_PREVIEW_ROWS = 20
_NOT_FOR_MAPS = ("VERT", "GEOCCS")  # how the WKT of a vertical or a geocentric CRS starts


class ImportDialog(QDialog):
    def __init__(self, imports: Imports, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Import a survey or grid"))
        self.resize(860, 600)
        self._imports = imports
        self._importing: SurveyImport | None = None
        self._target_was_refused = False
        self._chosen_crs = ""
        self._guessed_crs: QgsCoordinateReferenceSystem | None = None
        self._crs_before_typing = crs_from(None)
        self._is_grid = False
        self._suggested_target = ""
        self.chooser: QFileDialog | None = None
        self.grids = GridChoice()
        self.flying_height = NumberBox(empty=tr("Above the ground"))
        self.file = QgsFileWidget()
        self.target = QgsFileWidget()
        self.crs = QgsProjectionSelectionWidget()
        self.typed_crs = QLineEdit()
        self.x_field = Combo(letters=8)
        self.y_field = Combo(letters=8)
        self.table = QTableWidget()
        self.map = StationMap()
        self.roles = ColumnRoles()
        self.message = plain_label()
        marks = (tr("Detect decimal mark"), tr("Decimal point"), tr("Decimal comma"))
        self.decimal = Combo(list(zip(marks, DECIMALS.values())), letters=13)
        self.dummies = QLineEdit()
        self.skip = QCheckBox(tr("Skip malformed rows"))
        self.buttons = QDialogButtonBox(
            QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel
        )
        self.ok = self.buttons.button(QDialogButtonBox.StandardButton.Ok)
        self._lay_out()

        self.file.fileChanged.connect(lambda _: self._close_chooser())
        self.file.fileChanged.connect(lambda _: self._attempt(self._read))
        for signal in (self.decimal.chosen, self.dummies.editingFinished, self.skip.clicked):
            signal.connect(
                lambda *_: self._attempt(lambda: self._read(guess=self._importing is None))
            )
        self.grids.toggled.connect(lambda _: self._attempt(self._follow_grids))
        self.x_field.chosen.connect(lambda _: self._attempt(self._follow_x))
        self.y_field.chosen.connect(lambda _: self._attempt(self._check))
        self.roles.edited.connect(lambda: self._attempt(self._check))
        self.crs.crsChanged.connect(lambda _: self._attempt(self._take_chosen_crs))
        self.typed_crs.textEdited.connect(lambda _: self._attempt(self._take_typed_crs))
        self.target.fileChanged.connect(lambda _: self._check_again())
        self.flying_height.edited.connect(lambda _: self._check_again())
        self.buttons.accepted.connect(lambda: self._attempt(self._start))
        self.buttons.rejected.connect(self.reject)

    def _lay_out(self) -> None:
        self.file.setFilter(
            tr(
                "All files (*);;Surveys and grids (*.xyz *.dfn *.dat *.csv *.txt *.obs *.mag *.grv "
                "*.tem *.grd *.ers *.gxf *.tif *.tiff *.nc *.asc *.img *.zmap "
                "*.XYZ *.GRD *.ERS *.TIF)"
            )
        )
        self.file.setStorageMode(QgsFileWidget.StorageMode.GetMultipleFiles)
        self.target.setStorageMode(QgsFileWidget.StorageMode.SaveFile)
        self.target.setConfirmOverwrite(False)  # Import asks, about a typed name too.
        self.crs.setOptionVisible(QgsProjectionSelectionWidget.CrsOption.CrsNotSet, True)
        self.crs.setNotSetText(tr("None: a local grid in metres"))
        self.typed_crs.setPlaceholderText(tr("or type it: UTM 54S, MGA 51, 26917"))
        self.table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 4)
        self.dummies.setPlaceholderText(tr("Dummy values: automatic"))
        self.dummies.setToolTip(tr("Values that mean no reading, such as -9999, between spaces."))
        self.message.setText(
            tr("Geosoft XYZ and GRD, ASEG-GDF2, UBC-GIF, Maxwell TEM, text, or any raster.")
        )
        self.ok.setText(tr("Import"))
        self.ok.setEnabled(False)
        form = form_in(self)
        form.setVerticalSpacing(6)
        form.addRow(tr("File"), self.file)
        form.addRow(self.grids)
        form.addRow(side_by_side(self.table, self.map))
        place = QWidget()
        left = form_in(place)
        left.setContentsMargins(0, 0, 12, 0)
        left.addRow(tr("Easting or longitude"), self.x_field)
        left.addRow(tr("Northing or latitude"), self.y_field)
        left.addRow(tr("CRS"), self.crs)
        left.addRow("", self.typed_crs)
        left.addRow(tr("Flying height, m"), self.flying_height)
        halves = side_by_side(place, self.roles)
        halves.layout().setStretch(1, 1)
        form.addRow(halves)
        self._format = side_by_side(self.decimal, self.dummies, self.skip, stretch=-1)
        form.addRow(tr("File format"), self._format)
        form.addRow(tr("Save as"), self.target)
        form.addRow(self.message)
        form.addRow(self.buttons)
        self.grids.hide()
        self._show_what_applies()

    def open(self) -> None:
        """Opens with the file chooser on top. Cancelling that cancels the import."""
        super().open()
        self.chooser = QFileDialog(self, self.windowTitle(), last_folder(), self.file.filter())
        self.chooser.setFileMode(QFileDialog.FileMode.ExistingFiles)
        self.chooser.accepted.connect(self._take_chosen_files)
        self.chooser.rejected.connect(self.reject)
        self.chooser.open()

    def _take_chosen_files(self) -> None:
        if self.chooser is not None and (names := self.chooser.selectedFiles()):
            remember_folder(Path(names[0]))
            self.file.setFilePath(names[0] if len(names) == 1 else '"' + '" "'.join(names) + '"')

    def _close_chooser(self) -> None:
        if self.chooser is not None:
            self.chooser.hide()
            self.chooser.deleteLater()
            self.chooser = None

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Enter after a file's name only reads it, so that the guesses are seen before Import."""
        is_enter = event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)
        if not (is_enter and self.file.isAncestorOf(self.focusWidget())):
            super().keyPressEvent(event)

    def _show_what_applies(self) -> None:
        show_row(self.flying_height, self._is_grid)
        for widget in (self.x_field, self.y_field, self._format):
            show_row(widget, not self._is_grid)
        for widget in (self.table, self.roles):
            widget.setVisible(not self._is_grid)

    @property
    def _paths(self) -> list[Path]:
        text = self.file.filePath()
        return [Path(each) for each in QgsFileWidget.splitFilePaths(text) or [text]]

    @property
    def _path(self) -> Path:
        return self._paths[0]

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
            self.message.setText("⚠ " + in_dialog_words(in_words(error)))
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
        self.table.setRowCount(0)
        self.map.clear()
        self.roles.setEnabled(False)
        self.grids.forget()
        self._is_grid = all(map(is_grid_file, self._paths))
        if len(self._paths) > 1 and not self._is_grid:
            raise ValueError(tr("Only grids can be imported together. Choose one survey file."))
        self._show_what_applies()
        if guess:
            self._set_crs(None)
            self._suggest_target(self._path.stem)
        if self._is_grid:
            self.grids.open(self._paths)
            self._set_crs(self.grids.crs)
            for combo in (self.x_field, self.y_field):
                combo.offer([], None)
            self._follow_grids()
            # Only the flying height is left to give, unless the file's name is still being typed.
            if not self.file.lineEdit().isModified():
                self.flying_height.setFocus()
            return
        self._importing = importing = SurveyImport(self._path, self._options())
        self._fill_table(importing, importing.with_totals(importing.sample))
        if guess:
            self._chosen_crs, self._guessed_crs = "", None
            self.roles.forget()
            self._guess(importing)
            if not (self.crs.crs().isValid() or self.file.lineEdit().isModified()):
                self.typed_crs.setFocus()
        self._check()

    def _suggest_target(self, name: str) -> None:
        self._suggested_target = str(self._imports.suggested_path(name, self._endings[0]))
        self.target.setFilePath(self._suggested_target)

    def _follow_grids(self) -> None:
        """Names the output after the chosen grids, unless the user has named it."""
        if self.target.filePath() == self._suggested_target:
            self._suggest_target(self.grids.name())
        self._check()

    def _fill_table(self, importing: SurveyImport, columns: list[Values]) -> None:
        self.table.setColumnCount(len(columns))
        self.table.setRowCount(min(len(columns[0]), _PREVIEW_ROWS))
        self.table.setHorizontalHeaderLabels(importing.fields.names())
        for column, values in enumerate(columns):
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
        """Fills in the likeliest coordinates, and their CRS."""
        names = importing.fields.names()
        options = [
            (column.name, column.name) for column in importing.file.columns if not column.is_text
        ]
        pair = importing.place.suggestion()
        self.x_field.offer(options, pair and names[pair.x])
        self.y_field.offer(options, pair and names[pair.y])
        self._set_crs(None if pair is None else importing.place.crs_of(pair))
        if pair is not None and not self.crs.crs().isValid():
            self._guessed_crs = self._imports.crs_on_survey(
                *importing.place.coordinates.values(pair)
            )
            if self._guessed_crs is not None:
                self._set_crs(self._guessed_crs.authid() or self._guessed_crs.toWkt())

    def _follow_x(self) -> None:
        """Gives the chosen column its partner, and their CRS."""
        if (importing := self._importing) is not None:
            names = importing.fields.names()
            chosen = self.x_field.value()
            for pair in map(importing.place.ordered, importing.place.pairs):
                if chosen == names[pair.x] or (chosen == names[pair.y] and pair.is_unnamed_degrees):
                    self.y_field.set_value(names[pair.y if chosen == names[pair.x] else pair.x])
                    self._set_crs(importing.place.crs_of(pair) or self._chosen_crs)
        self._check()

    def _take_chosen_crs(self) -> None:
        self.typed_crs.clear()
        self._crs_before_typing = self.crs.crs()
        self._note_crs()

    def _note_crs(self) -> None:
        """Remembers the user's own choice, for columns whose CRS the file does not state."""
        self._chosen_crs = self.crs.crs().authid() or self.crs.crs().toWkt()
        self._check()

    def _take_typed_crs(self) -> None:
        """Follows each keystroke, so no CRS outlasts its text: 2835 is one on the way to 28354."""
        text = self.typed_crs.text().strip()
        self._show_crs(_map_crs(text) if text else self._crs_before_typing)
        self._note_crs()

    def _set_crs(self, definition: str | None) -> None:
        """Takes a CRS from the file, in place of any that was typed."""
        self.typed_crs.clear()
        self._crs_before_typing = crs_from(definition)
        self._show_crs(self._crs_before_typing)

    def _show_crs(self, crs: QgsCoordinateReferenceSystem) -> None:
        with quietly(self.crs):
            self.crs.setCrs(crs)
        # QGIS 3.44 does not repaint the box when one CRS takes the place of another.
        self.crs.update()

    def _check(self) -> None:
        if (text := self.typed_crs.text().strip()) and not self.crs.crs().isValid():
            raise ValueError(
                tr(
                    "'{text}' is not a CRS yet. Type a zone such as UTM 54S, or an EPSG code.",
                    text=text,
                )
            )
        if self._is_grid:
            self.message.setText(in_dialog_words(self.grids.checked_message(self.crs.crs())))
            self.map.show_grid(*self.grids.nodes(), self.crs.crs())
            return
        if (importing := self._importing) is None or not (
            self.x_field.value() and self.y_field.value()
        ):
            raise ValueError(tr("Choose a file, and the two columns that hold its coordinates."))
        if self.x_field.value() == self.y_field.value():
            raise ValueError(tr("The easting and the northing must be different columns."))
        log = WarningLog()
        self.map.clear()
        given = (self.x_field.value(), self.y_field.value(), self.crs.crs())
        pair, crs = importing.place.locate(*given, Progress(log), guess_degrees=False)
        columns, of_positions = importing.preview(pair)
        self._show_stations(importing, columns, pair, crs)
        if of_positions and not importing.is_all_sampled:
            of_positions.insert(0, tr("In the first part of the file:"))
        unsure = importing.place.doubts(pair) + importing.field_notes(pair, crs)
        unsure += importing.system_warnings() + importing.direction_warnings(pair, crs)
        if self._guessed_crs is not None and crs == self._guessed_crs:
            unsure.append(
                tr("The file gives no CRS. This one places it over your survey: check its datum.")
            )
        if self.roles.choices.clearance_is_guess:
            unsure.append(tr("The clearance is a guess, and depths depend on it."))
        said = log.warnings + of_positions + importing.file.warnings() + unsure
        self.message.setText(in_dialog_words(" ".join(said)) or tr("Ready to import."))

    def _show_stations(
        self, importing: SurveyImport, columns: list[Values], pair: Pair, crs: Any
    ) -> None:
        """Draws the first stations, and guesses from them what the other columns hold."""
        x, y = np.asarray(columns[pair.x]), np.asarray(columns[pair.y])
        placed = np.isfinite(x + y)
        size = np.inf
        if importing.is_all_sampled and placed.any():
            box = QgsRectangle(x[placed].min(), y[placed].min(), x[placed].max(), y[placed].max())
            size = size_of(box, crs)
        sample = SurveySample.of_columns(importing.fields.names(), columns, x, y, crs, size)
        sample = dataclasses.replace(sample, units=importing.stated_units())
        self.roles.offer(guess_choices(None, sample, importing.stated_choices()), sample)
        self.roles.setEnabled(True)
        shown = self.roles.choices.observed_fields(sample.names)
        values = sample.values.get(shown[len(shown) // 2]) if shown else None
        counted = (
            tr("{count} stations,") if importing.is_all_sampled else tr("First {count} stations,")
        )
        self.map.show_stations(x, y, values, crs, counted.format(count=np.count_nonzero(placed)))

    def _start(self) -> None:
        self._target_was_refused = True
        self.flying_height.editingFinished.emit()
        self.roles.take_typed()
        height = self.flying_height.value()
        if self._is_grid and height is not None and height <= 0:
            raise ValueError(tr("The flying height must be greater than 0."))
        sources = self.grids.paths() if self._is_grid else [self._path]
        destination = self._imports.destination(sources, self.target.filePath(), self._endings)
        if not may_write(self, destination.path):
            return
        if self._is_grid:
            self._imports.start_grid(sources, destination, self.crs.crs(), height)
        else:
            columns = (self.x_field.value(), self.y_field.value())
            choices = confirmed_choices(self.roles.choices)
            self._imports.start_survey(
                self._path, destination, self.crs.crs(), self._options(), columns, choices
            )
        self.accept()


def _map_crs(text: str) -> QgsCoordinateReferenceSystem:
    """The CRS that typed text names; or an invalid one, also where it has no x and y on a map."""
    crs = crs_from(typed_crs(text))
    return crs_from(None) if crs.toWkt().startswith(_NOT_FOR_MAPS) else crs
