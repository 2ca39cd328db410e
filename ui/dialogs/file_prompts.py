"""Asks for files. No file is replaced unless the user has agreed to that very name."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from qgis.core import QgsSettings
from qgis.PyQt.QtWidgets import QFileDialog, QMessageBox, QWidget

from ...plugin.files.staging import with_ending
from ...plugin.messages import tr

_LAST_FOLDER = "UI/lastFileNameWidgetDir"  # where QGIS's own file boxes keep it


def last_folder() -> str:
    """The folder in which the user last chose a file to read."""
    return str(QgsSettings().value(_LAST_FOLDER, ""))


def remember_folder(chosen: Path) -> None:
    QgsSettings().setValue(_LAST_FOLDER, str(chosen.parent))


def may_write(parent: QWidget, path: Path) -> bool:
    """Whether there is no such file, or the user lets it be replaced."""
    if not path.exists():
        return True
    buttons = QMessageBox.StandardButton
    question = tr("{file} already exists. Replace it?", file=path)
    answer = QMessageBox.question(
        parent, "Lodestone", question, buttons.Yes | buttons.No, buttons.No
    )
    return bool(answer == buttons.Yes)


def ask_where_to_save(
    parent: QWidget, title: str, folder: str, endings: Mapping[str, str]
) -> Path | None:
    """The path that the user chooses, or None. `endings` are by their filter's text."""
    name, chosen = QFileDialog.getSaveFileName(parent, title, folder, ";;".join(endings))
    if not name:
        return None
    ending = endings.get(chosen) or next(iter(endings.values()))
    path = with_ending(Path(name), ending, *endings.values())
    # The dialog has asked only about the name as it was typed.
    return path if path == Path(name) or may_write(parent, path) else None
