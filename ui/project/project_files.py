"""Chooses paths for files made without a dialog, adds their layers, and moves them later.

Until a project is saved its files go in the QGIS profile. They can then be moved beside it.
"""

from __future__ import annotations

import contextlib
import shutil
import sqlite3
from collections.abc import Iterable
from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsMapLayer,
    QgsProject,
    QgsVectorLayer,
)

from ...plugin.crs import is_local
from ...plugin.drilling.mine_grid import MineGrid
from ...plugin.files.geopackage import table_name
from ...plugin.files.layers import layers_on, open_vector, repoint
from ...plugin.files.location import Location
from ...plugin.files.staging import staged, unused_path
from ...plugin.files.write.vector_output import Schema, new_fields, vector_file
from ...plugin.frame import LocalFrame
from ...plugin.messages import tr
from ...plugin.project.made import MadeRecord


def profile_folder() -> Path:
    return Path(QgsApplication.qgisSettingsDirPath()) / "lodestone"


def working_folder(project: QgsProject) -> Path:
    """The folder for new files: that of a saved project, else one in the QGIS profile."""
    folder = Path(project.absolutePath() or profile_folder())
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def path_beside(model: QgsMapLayer | None, project: QgsProject, result: str, ending: str) -> Path:
    """A path for a new result: beside the model, and named after it."""
    location = Location.of(model)
    if location is not None and location.is_geopackage:
        return unused_path(location.path.parent, f"{location.path.stem}_{result}", ending)
    return unused_path(working_folder(project), f"model_{result}", ending)


def crs_for_new_layer(project: QgsProject, frame: LocalFrame) -> QgsCoordinateReferenceSystem:
    """The CRS for a new model, hole layer or target list.

    It is the survey's, unless that is in degrees and the project is on a map grid.
    """
    on_map = project.crs()
    if not frame.crs.isGeographic() or is_local(on_map) or on_map.isGeographic():
        return frame.crs
    return MineGrid.first_true([on_map], frame).crs


def add_new_points(
    project: QgsProject,
    made: MadeRecord,
    path: Path,
    columns: dict[str, type],
    crs: QgsCoordinateReferenceSystem,
    title: str,
) -> QgsVectorLayer:
    """Creates an empty GeoPackage of points, and adds its layer at the top of the layer tree."""
    location = Location(path, table_name(path.stem))
    with vector_file(location, Schema(new_fields(columns), crs), {}):
        pass
    layer = open_vector(location.source, title)
    add_layer(project, made, layer)
    return layer


def add_layer(project: QgsProject, made: MadeRecord, layer: QgsMapLayer, position: int = 0) -> None:
    """Adds a layer that Lodestone has just made, at index `position` in the layer tree."""
    location = Location.of(layer)
    in_profile = (
        location is not None and location.path.parent.resolve() == profile_folder().resolve()
    )
    if location is not None and in_profile and location.path not in made.in_profile:
        made.in_profile.append(location.path)
    project.addMapLayer(layer, False)
    project.layerTreeRoot().insertLayer(position, layer)


def position_below(project: QgsProject, layers: Iterable[QgsMapLayer | None]) -> int:
    """The index in the layer tree just below the lowest of these layers, or below its group."""
    return max((_position(project, layer) + 1 for layer in layers if layer is not None), default=0)


def position_above(project: QgsProject, layer: QgsMapLayer) -> int:
    return max(_position(project, layer), 0)


def _position(project: QgsProject, layer: QgsMapLayer) -> int:
    root = project.layerTreeRoot()
    node = root.findLayer(layer.id())
    while node is not None and node.parent() != root:
        node = node.parent()
    return -1 if node is None else int(root.children().index(node))


def files_in_profile(project: QgsProject, made: MadeRecord) -> list[Path]:
    """The files in the profile that were made for this project, and that it still uses."""
    folder = project.absolutePath()
    if not folder or Path(folder).resolve() == profile_folder().resolve():
        return []
    return [path for path in made.in_profile if layers_on(project, Location(path))]


def move_beside_project(project: QgsProject, made: MadeRecord, path: Path) -> None:
    """Copies a file beside the project and repoints its layers. The caller deletes the original."""
    layers = layers_on(project, Location(path))
    for layer in layers:
        if layer.isEditable() and (layer.isModified() or not layer.rollBack()):
            raise ValueError(tr("Save the edits to '{layer}' first.", layer=layer.name()))
    target = unused_path(Path(project.absolutePath()), path.stem, path.suffix)
    with staged(target) as scratch:
        if Location(path).is_geopackage:
            _copy_database(path, scratch)
        else:
            shutil.copyfile(path, scratch)
        if path.suffix == ".tif" and path.with_suffix(".qml").exists():
            shutil.copyfile(path.with_suffix(".qml"), scratch.with_suffix(".qml"))
    for layer in layers:
        _, bar, options = layer.source().partition("|")
        repoint(layer, f"{target}{bar}{options}")
    made.note_move(path, target)


def _copy_database(source: Path, target: Path) -> None:
    """Copies a GeoPackage through SQLite, as recent changes may still be in its -wal file."""
    try:
        with contextlib.ExitStack() as stack:
            old, new = (
                stack.enter_context(contextlib.closing(sqlite3.connect(path)))
                for path in (source, target)
            )
            old.backup(new)
            new.execute("PRAGMA journal_mode = DELETE")
    except sqlite3.Error as error:
        raise OSError(tr("Cannot copy '{file}': {why}", file=source, why=error)) from None


def delete_original(path: Path) -> None:
    """Deletes a moved file and its sidecar files. A file that Windows still has open is left."""
    beside = [path.with_name(path.name + ending) for ending in ("-wal", "-shm", ".aux.xml")]
    style = [path.with_suffix(".qml")] if path.suffix == ".tif" else []
    with contextlib.suppress(OSError):
        for file in (path, *beside, *style):
            file.unlink(missing_ok=True)
