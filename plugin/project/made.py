"""The record of what Lodestone has made in a project. Nothing else is ever replaced.

A layer's own properties cannot say that, as Paste Style and Duplicate carry them to other layers.
"""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer, QgsProject, QgsVectorLayer

from ..files.location import Location

PAGES = "pages"
"""The start of the role of a sheet's layer, which ends in the layer's own id."""
_ANY_SOURCE = "*"


@dataclass(frozen=True)
class _Identity:
    """A layer's id, and its file and table: Change Data Source keeps the id."""

    layer_id: str
    path: Path | None
    table: str | None

    @classmethod
    def of(cls, layer: QgsMapLayer) -> _Identity:
        location = Location.of(layer)
        if location is None:
            return cls(layer.id(), None, None)
        return cls(layer.id(), location.path.resolve(), location.layer)


def result_role(result: str, survey_id: str | None) -> str:
    """The role of a survey's result. Each survey has its own, which another's never replace."""
    return f"{result} of {survey_id or ''}"


class MadeRecord:
    """The record of result layers by role, fields by survey layer, and files in the profile."""

    def __init__(self, project: QgsProject) -> None:
        self._project = project
        self._layers: dict[str, _Identity] = {}
        self._fields: dict[_Identity, list[str]] = {}
        self.in_profile: list[Path] = []
        """Files that were made while the project had no folder."""

    def layer(self, role: str) -> Any:
        """The layer made for this role, if it is still there and on the same data; else None."""
        identity = self._layers.get(role)
        layer = None if identity is None else self._project.mapLayer(identity.layer_id)
        if identity is not None and identity.table == _ANY_SOURCE:
            return layer
        if layer is None or _Identity.of(layer) != identity:
            return None
        return layer if identity.path or layer.providerType() == "memory" else None

    def has(self, layer: QgsMapLayer) -> bool:
        return any(
            identity.layer_id == layer.id() and self.layer(role) is not None
            for role, identity in self._layers.items()
        )

    def is_drawing(self, layer: QgsMapLayer) -> bool:
        """Whether the layer is one that Lodestone draws anew or replaces, and so is no input."""
        is_stored_vector = isinstance(layer, QgsVectorLayer) and layer.providerType() != "memory"
        return not is_stored_vector and self.has(layer)

    def is_for_layouts(self, layer: QgsMapLayer) -> bool:
        return f"{PAGES} {layer.id()}" in self._layers

    def note_layer(self, role: str, layer: QgsMapLayer, by_id_alone: bool = False) -> None:
        """A layer whose file changes, and is never written over, may be known `by_id_alone`."""
        unplaced = _Identity(layer.id(), None, _ANY_SOURCE)
        self._layers[role] = unplaced if by_id_alone else _Identity.of(layer)

    def fields(self, layer: QgsMapLayer) -> list[str]:
        """The fields that were written onto a layer with no metadata of its own to record them."""
        return self._fields.get(_Identity.of(layer), [])

    def note_fields(self, layer: QgsMapLayer, names: Sequence[str]) -> None:
        self._fields[_Identity.of(layer)] = list(names)

    def note_move(self, old: Path, new: Path) -> None:
        def moved(identity: _Identity) -> _Identity:
            path = new.resolve() if identity.path == old.resolve() else identity.path
            return _Identity(identity.layer_id, path, identity.table)

        self._layers = {role: moved(identity) for role, identity in self._layers.items()}
        self._fields = {moved(identity): names for identity, names in self._fields.items()}
        self.in_profile = [path for path in self.in_profile if path != old]

    def to_dict(self) -> dict[str, Any]:
        """Paths are written as the project writes its layers', so a folder can move as a whole."""

        def written(identity: _Identity) -> dict[str, Any]:
            path = identity.path and self._project.writePath(identity.path.as_posix())
            return {"layer": identity.layer_id, "path": path, "table": identity.table}

        return {
            "layers": {role: written(identity) for role, identity in self._layers.items()},
            "fields": [written(each) | {"names": names} for each, names in self._fields.items()],
            "in_profile": list(map(os.fspath, self.in_profile)),
        }

    def restore(self, stored: dict[str, Any]) -> None:
        def read(entry: dict[str, Any]) -> _Identity:
            path = entry.get("path") and Path(self._project.readPath(entry["path"])).resolve()
            return _Identity(entry["layer"], path or None, entry.get("table"))

        self._layers = {role: read(entry) for role, entry in stored.get("layers", {}).items()}
        self._fields = {read(entry): entry["names"] for entry in stored.get("fields", [])}
        self.in_profile = list(map(Path, stored.get("in_profile", [])))
