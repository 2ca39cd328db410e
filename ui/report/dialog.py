"""The one dialog before a report: its file, its bodies and its title block."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path

from qgis.core import QgsProject
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtCore import QDir
from qgis.PyQt.QtWidgets import QDialog, QDialogButtonBox, QLineEdit, QWidget

from ...plugin.files.staging import unused_path, with_ending
from ...plugin.messages import tr
from ..dialogs.file_prompts import last_folder, may_write, remember_folder
from ..state.model_state import BodyEntry
from ..widgets import Combo, WarningNote, form_in
from .figure import shortened
from .title_block import TitleBlock


class ReportDialog(QDialog):
    """`make` starts a report on the bodies with some ids, or raises an error to be shown."""

    def __init__(
        self,
        parent: QWidget,
        project: QgsProject,
        entries: Sequence[BodyEntry],
        selected: BodyEntry | None,
        make: Callable[[Sequence[int], Path], None],
    ) -> None:
        super().__init__(parent)
        self._project, self._make = project, make
        self._folder = Path(project.absolutePath() or last_folder() or QDir.homePath())
        self.setWindowTitle(tr("Target report"))
        self.setMinimumWidth(440)
        self.file = _file_box(tr("PDF (*.pdf)"))
        self.file.setStorageMode(QgsFileWidget.StorageMode.SaveFile)
        self.file.setConfirmOverwrite(
            False
        )  # A typed name must be confirmed too, so `accept` asks.
        stem = f"{project.baseName() or 'target'}_report"
        self.file.setFilePath(str(unused_path(self._folder, stem, ".pdf")))
        options = [(tr("All {count} bodies", count=len(entries)), [each.id for each in entries])]
        if selected is not None:
            name = shortened(selected.row.name or selected.row.label, 40)
            options.append((tr("Only {name}", name=name), [selected.id]))
        self.bodies = Combo(options)
        block = TitleBlock.of(project)
        self.author, self.client = QLineEdit(block.author), QLineEdit(block.client)
        self.logo = _file_box(tr("Pictures (*.png *.jpg *.jpeg *.svg)"))
        self.logo.setFilePath(block.logo)
        for box in (self.author, self.client, self.logo.lineEdit()):
            box.setPlaceholderText(tr("optional"))
        self.problem = WarningNote()
        self.problem.show_warnings([])
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.ok = buttons.addButton(tr("Make PDF"), QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        form = form_in(self)
        form.addRow(tr("File"), self.file)
        if len(entries) > 1 and selected is not None:
            form.addRow(tr("Report on"), self.bodies)
        form.addRow(tr("Author"), self.author)
        form.addRow(tr("Client"), self.client)
        form.addRow(tr("Logo"), self.logo)
        form.addRow(self.problem)
        form.addRow(buttons)
        self.ok.setDefault(True)  # Only a button that is already in the dialog stays its default.

    def accept(self) -> None:
        """Starts the report, or stays open and says what is wrong."""
        try:
            if not (name := self._path_in(self.file)):
                raise ValueError(tr("Give the report a file name."))
            path = with_ending(Path(name), ".pdf")
            texts = (self.author.text().strip(), self.client.text().strip())
            block = TitleBlock(*texts, self._path_in(self.logo))
            block.logo_picture()
            if not may_write(self, path):
                return
            block.store(self._project)
            self._make(self.bodies.value(), path)
            remember_folder(path)
        except (ValueError, OSError) as error:
            self.problem.show_warnings([str(error)])
        else:
            super().accept()

    def _path_in(self, box: QgsFileWidget) -> str:
        """A box's path, or nothing. A bare name is of a file in the suggested folder."""
        typed = box.filePath().strip().strip('"')
        return typed and str(self._folder / typed)


def _file_box(endings: str) -> QgsFileWidget:
    box = QgsFileWidget()
    box.setFilter(endings)
    return box
