"""The Output tab: the preview on the map, rasters, fields, and what is handed over."""

from __future__ import annotations

import contextlib
from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import QDir
from qgis.PyQt.QtWidgets import QGroupBox, QPushButton, QVBoxLayout, QWidget

from ...core import Plate
from ...plugin.messages import tr
from ..actions.hand_over import export_bodies, export_holes, listed_holes, table_paths
from ..actions.results import Results
from ..dialogs.file_prompts import ask_where_to_save, may_write
from ..map.preview import MODES, Preview
from ..session import Session
from ..sheet.maker import SheetMaker
from ..widgets import Combo, NumberBox, form_in, plain_label, side_by_side


class OutputTab(QWidget):
    def __init__(
        self, session: Session, preview: Preview, options: dict[str, Any], sheets: SheetMaker
    ) -> None:
        super().__init__()
        self._session = session
        self._preview = preview
        self._options = options
        self._sheets = sheets
        self.results = results = Results(session)
        self.mode = Combo(list(zip((tr("Off"), tr("Colour"), tr("Contours")), MODES)))
        self.channel = Combo()
        self.cell = NumberBox(empty=tr("To suit the survey"))
        self.rasters = QPushButton(tr("Make rasters"))
        self.fields = QPushButton(tr("Write fields onto the survey"))
        self.copy = QPushButton(tr("Write a GeoPackage copy"))
        self.sheet_of = Combo([(tr("Every body"), True), (tr("The selected body"), False)])
        self.sheet = QPushButton(tr("Target sheet…"))
        self.meshes = QPushButton(tr("Export bodies…"))
        self.tables = QPushButton(tr("Export holes…"))
        self.sheet.setToolTip(tr("A PDF with a page for each body, and its layout to edit."))
        self.meshes.setToolTip(
            tr("Meshes for mine software or the 3D view, or a table of plates for Maxwell.")
        )
        self.tables.setToolTip(tr("Collar and survey tables, as CSV."))
        handed_over = [
            (side_by_side(self.sheet_of, self.sheet),),
            (side_by_side(self.meshes, self.tables, stretch=-1),),
        ]
        note = tr(
            "Modelled and residual fields for every station. "
            "Only Lodestone's own earlier fields are replaced."
        )

        column = QVBoxLayout(self)
        column.setContentsMargins(4, 4, 4, 4)
        for title, rows in (
            (tr("Hand over"), handed_over),
            (tr("Preview on the map"), [(tr("Show as"), self.mode), (tr("Channel"), self.channel)]),
            (tr("Rasters"), [(tr("Cell size, m"), self.cell), (self.rasters,)]),
            (tr("Fields"), [(plain_label(note),), (self.fields,), (self.copy,)]),
        ):
            group = QGroupBox(title)
            form = form_in(group)
            for row in rows:
                form.addRow(*row)
            column.addWidget(group)
        column.addStretch()

        guard = session.notices.guard
        for combo, name in ((self.mode, "preview"), (self.channel, "preview_channel")):
            combo.chosen.connect(
                guard(
                    lambda value, name=name: (
                        options.update({name: value}),
                        session.changed.emit(),
                    ),
                    1,
                )
            )
        self.rasters.clicked.connect(
            guard(lambda: results.make_rasters(abs(self.cell.value() or 0) or None))
        )
        self.fields.clicked.connect(guard(results.write_fields))
        self.copy.clicked.connect(guard(results.write_copy))
        self.sheet.clicked.connect(guard(lambda: self.ask_for_sheet(self.sheet_of.value())))
        self.meshes.clicked.connect(guard(self._ask_for_meshes))
        self.tables.clicked.connect(guard(self._ask_for_tables))
        session.tasks.changed.connect(self._enable)

    def _ask(self, title: str, name: str, endings: dict[str, str]) -> Path | None:
        project = self._session.project
        folder = Path(project.absolutePath() or QDir.homePath())
        return ask_where_to_save(self, title, str(folder / name), endings)

    def ask_for_sheet(self, of_every_body: bool = True) -> None:
        entries = self._sheets.subjects(of_every_body)
        if path := self._ask(tr("Target sheet"), "target_sheet", {tr("PDF (*.pdf)"): ".pdf"}):
            self._sheets.make([entry.id for entry in entries], path)

    def _ask_for_meshes(self) -> None:
        if not self._session.model.shown():
            raise ValueError(tr("Place a body first."))
        endings = {
            tr("DXF, for mine software (*.dxf)"): ".dxf",
            tr("GeoPackage, for the 3D view (*.gpkg)"): ".gpkg",
        }
        if any(isinstance(body, Plate) for _, body in self._session.model.shown()):
            endings[tr("Table of plates, for Maxwell (*.csv)")] = ".csv"
        if path := self._ask(tr("Export bodies"), "bodies", endings):
            export_bodies(self._session, path)

    def _ask_for_tables(self) -> None:
        if not (holes := listed_holes(self._session)):
            raise ValueError(tr("Plan a hole first, in the Drill tab."))
        if chosen := self._ask(tr("Export holes"), "holes", {tr("Tables (*.csv)"): ".csv"}):
            paths = table_paths(chosen, holes)
            if all(path == chosen or may_write(self, path) for path in paths):
                export_holes(self._session, *paths)

    def _enable(self) -> None:
        self.rasters.setEnabled(not self._session.tasks.running("rasters"))
        is_barred = self._session.tasks.running("fields") or self._session.survey.is_grid
        for button in (self.fields, self.copy):
            button.setEnabled(not is_barred)

    def refresh(self) -> None:
        self._enable()
        names = list(self._session.survey.choices.observed)
        if self._session.survey.choices.is_em:
            names = []
            with contextlib.suppress(ValueError):  # The profile says why there are no windows.
                names = [window.name for window in self._session.channels.em_windows()[0]]
        chosen = self._options.get("preview_channel")
        self.channel.offer(
            [(tr("Automatic"), None), *zip(map(self._session.channels.label_of, names), names)],
            chosen if chosen in names else None,
        )
        self.mode.set_value(self._options.get("preview", "contours"))
        self._preview.show(self.mode.value(), self.channel.value() or self._session.images.name())
