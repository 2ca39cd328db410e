"""The metadata stored with an imported survey: its columns' roles and its ambient field."""

from __future__ import annotations

import dataclasses
import json
from dataclasses import dataclass, field
from typing import Any

from qgis.core import QgsMapLayer
from qgis.PyQt.QtXml import QDomDocument

from ...core import AmbientField
from .geopackage import read_metadata
from .location import Location

_CHOICES_KEY = "LODESTONE_SURVEY"
_FIELD_KEY = "LODESTONE_AMBIENT_FIELD"
_UNITS_KEY = "LODESTONE_UNITS"


def with_renamed_fields(metadata: dict[str, str], names: dict[str, str]) -> dict[str, str]:
    """A layer's metadata with its units under the names to which a format has cut its fields."""
    if _UNITS_KEY not in metadata:
        return metadata
    units = {names.get(name, name): unit for name, unit in json.loads(metadata[_UNITS_KEY]).items()}
    return metadata | {_UNITS_KEY: json.dumps(units)}


def _abstract_beside(location: Location | None) -> str:
    """The abstract in a file's .qmd, which QGIS loads only for the layers that a user adds."""
    document = QDomDocument()
    if location is not None and (path := location.path.with_suffix(".qmd")).is_file():
        document.setContent(path.read_text(encoding="utf-8"))
    return str(document.documentElement().firstChildElement("abstract").text())


@dataclass(frozen=True)
class SurveyNotes:
    """An imported survey's metadata.

    `choices` holds the values of `SurveyChoices`, by name, that the file format fixed or the user
    confirmed. `units` has each field's unit in the file's own spelling, where the file states one.
    """

    choices: dict[str, Any] = field(default_factory=dict)
    ambient_field: AmbientField | None = None
    units: dict[str, str] = field(default_factory=dict)

    def metadata(self) -> dict[str, str]:
        ambient = self.ambient_field and dataclasses.asdict(self.ambient_field)
        items = {_CHOICES_KEY: self.choices, _FIELD_KEY: ambient, _UNITS_KEY: self.units}
        return {key: json.dumps(value) for key, value in items.items() if value}

    @classmethod
    def of(cls, layer: QgsMapLayer) -> SurveyNotes:
        """Reads a layer's notes.

        Damaged notes are ignored, as their values can be guessed again.
        """
        location = Location.of(layer)
        try:
            if location is not None and location.is_geopackage:
                items = read_metadata(location)
            else:
                lines = (layer.metadata().abstract() or _abstract_beside(location)).splitlines()
                items = dict(line.partition("=")[::2] for line in lines)
            ambient = json.loads(items.get(_FIELD_KEY, "null"))
            choices = dict(json.loads(items.get(_CHOICES_KEY, "{}")))
            units = dict(json.loads(items.get(_UNITS_KEY, "{}")))
            return cls(choices, AmbientField(**ambient) if ambient else None, units)
        except (OSError, ValueError, TypeError):
            return cls()
