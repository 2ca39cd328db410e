"""Checks what an output may replace, before any work is done for it."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from qgis.core import QgsProject

from ...messages import tr
from ..geopackage import table_name, tables_in
from ..layers import layers_on
from ..location import Location
from ..staging import is_held, require_replaceable


def checked_destination(
    target: Location, protected: Iterable[Location | None], project: QgsProject | None
) -> Location:
    """The location to write: a whole file, or one table of a GeoPackage that must be kept.

    Raises ValueError if it is one of the `protected` locations. Another table in the same
    GeoPackage is allowed.
    """
    if any(each is not None and each.overlaps(target) for each in protected):
        raise ValueError(
            tr(
                "'{file}' is also an input or a loaded layer. Choose another name.",
                file=target.path,
            )
        )
    table = target.layer or _table_to_replace(target.path, project)
    if table is None:
        require_replaceable(target.path)
    return Location(target.path, table)


def loaded_files(project: QgsProject) -> list[Location | None]:
    return [Location.of(layer) for layer in project.mapLayers().values()]


def _table_to_replace(path: Path, project: QgsProject | None) -> str | None:
    """The table to replace if the file at `path` must be kept, or None to replace the file.

    A GeoPackage is kept if it has several tables, or if it is open. One with a single table of
    another name is assumed to be an earlier output that was renamed.
    """
    own = table_name(path.stem)
    tables = tables_in(path)
    if tables == [own.lower()]:
        return own if is_held(path) or layers_on(project, Location(path)) else None
    return own if len(tables) > 1 else None
