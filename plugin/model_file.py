"""The model GeoPackage: a body layer, with its format version and settings as layer metadata."""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsFeature, QgsWkbTypes

from ..core import AemSystem, AmbientField
from ..core.parameters import Parameter
from .body_table import COLUMNS
from .geopackage import read_metadata, write_metadata
from .messages import tr
from .table import Location
from .vector_output import new_fields, vector_file

FORMAT_VERSION = 1
BODY_LAYER = "bodies"
CONDUCTANCE = Parameter("conductance", "S", "Conductance of the overburden.", at_least=0)
_VERSION_KEY = "LODESTONE_FORMAT_VERSION"
_SETTINGS_KEY = "LODESTONE_SETTINGS"


@dataclass(frozen=True)
class ModelSettings:
    """What a model holds besides its bodies."""

    field: AmbientField | None = None
    conductance: float | None = None
    system: AemSystem | None = None

    def to_json(self) -> str:
        return json.dumps(
            {
                "field": self.field and dataclasses.asdict(self.field),
                "conductance": self.conductance,
                "system": self.system and self.system.to_dict(),
            }
        )

    @classmethod
    def from_json(cls, text: str) -> ModelSettings:
        stored: dict[str, Any] = json.loads(text)
        return cls(
            field=AmbientField(**stored["field"]) if stored.get("field") else None,
            conductance=CONDUCTANCE.check(stored.get("conductance")),
            system=AemSystem.from_dict(stored["system"]) if stored.get("system") else None,
        )

    def metadata(self) -> dict[str, str]:
        return {_VERSION_KEY: str(FORMAT_VERSION), _SETTINGS_KEY: self.to_json()}


def create_model(
    path: Path,
    crs: QgsCoordinateReferenceSystem,
    settings: ModelSettings,
    features: Sequence[QgsFeature] = (),
) -> str:
    """Writes a model, and returns its body layer's source."""
    location, point = Location(path, BODY_LAYER), QgsWkbTypes.Type.Point
    with vector_file(location, new_fields(COLUMNS), point, crs, settings.metadata()) as rows:
        rows.add(list(features))
    return f"{path}|layername={BODY_LAYER}"


def read_settings(location: Location | None) -> ModelSettings:
    """Empty for a layer that is not in a model GeoPackage."""
    if location is None or not location.is_geopackage:
        return ModelSettings()
    metadata = read_metadata(location)
    version = metadata.get(_VERSION_KEY, str(FORMAT_VERSION))
    if version != str(FORMAT_VERSION):
        raise ValueError(
            tr(
                "'{file}' has model format version {version}, and this Lodestone reads up to "
                "version {known}. Update Lodestone to open it.",
                file=location.path.name,
                version=version,
                known=FORMAT_VERSION,
            )
        )
    try:
        return ModelSettings.from_json(metadata.get(_SETTINGS_KEY, "{}"))
    except (ValueError, TypeError, AttributeError) as error:
        raise ValueError(
            tr(
                "The settings stored in '{file}' are damaged: {problem}",
                file=location.path.name,
                problem=error,
            )
        ) from None


def write_settings(location: Location, settings: ModelSettings) -> None:
    write_metadata(location, settings.metadata())
