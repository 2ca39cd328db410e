"""The model GeoPackage: a body layer, with its format version and settings as layer metadata."""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsFeature

from ...core import AemSystem, AmbientField
from ...core.parameters import Parameter
from ..files.geopackage import read_metadata, tables_in, write_metadata
from ..files.location import Location
from ..files.write.vector_output import Schema, new_fields, vector_file
from ..messages import tr
from .rows import body_columns

FORMAT_VERSION = 3
BODY_LAYER = "bodies"
CONDUCTANCE = Parameter("conductance", "S", "Conductance of the overburden.", at_least=0)
COVER_DEPTH = Parameter(
    "cover_depth", "m", "Depth of the overburden sheet below the ground.", at_least=0
)
_VERSION_KEY = "LODESTONE_FORMAT_VERSION"
_SETTINGS_KEY = "LODESTONE_SETTINGS"


@dataclass(frozen=True)
class ModelSettings:
    """What a model holds besides its bodies.

    `field_is_guess` is true until the user or the data settle the ambient field. It is None where
    that is not known, as format 1 did not record it.
    """

    field: AmbientField | None = None
    conductance: float | None = None
    system: AemSystem | None = None
    field_is_guess: bool | None = False
    cover_depth: float = 0.0
    """The depth of the sheet that has the `conductance`, in m."""

    def to_dict(self) -> dict[str, Any]:
        return {
            "field": self.field and dataclasses.asdict(self.field),
            "field_is_guess": self.field_is_guess,
            "conductance": self.conductance,
            "cover_depth": self.cover_depth,
            "system": self.system and self.system.to_dict(),
        }

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> ModelSettings:
        has_field = bool(stored.get("field"))
        return cls(
            field=AmbientField(**stored["field"]) if has_field else None,
            conductance=CONDUCTANCE.check(stored.get("conductance")),
            system=AemSystem.from_dict(stored["system"]) if stored.get("system") else None,
            field_is_guess=stored.get("field_is_guess") if has_field else False,
            cover_depth=COVER_DEPTH.check(stored.get("cover_depth")) or 0.0,
        )

    def filled_from(self, other: ModelSettings) -> ModelSettings:
        """The settings, with the other's values for those that they lack."""
        with_field = other if self.field is None else self
        with_cover = other if self.conductance is None else self
        return ModelSettings(
            field=with_field.field,
            conductance=with_cover.conductance,
            system=self.system or other.system,
            field_is_guess=with_field.field_is_guess,
            cover_depth=with_cover.cover_depth,
        )

    def metadata(self) -> dict[str, str]:
        return {_VERSION_KEY: str(FORMAT_VERSION), _SETTINGS_KEY: json.dumps(self.to_dict())}

    def cautions(self) -> list[str]:
        guessed = tr(
            "The ambient field is a guess, and may be several degrees out. Set it in the Survey "
            "tab."
        )
        return [guessed] if self.field_is_guess else []


def create_model(
    path: Path,
    crs: QgsCoordinateReferenceSystem,
    settings: ModelSettings,
    features: Sequence[QgsFeature] = (),
) -> str:
    """Writes a model, and returns its body layer's source."""
    location = Location(path, BODY_LAYER)
    # A file that holds other tables too keeps them.
    is_shared = len(tables_in(path)) > 1
    schema = Schema(new_fields(body_columns()), crs)
    with vector_file(location, schema, settings.metadata(), whole_file=not is_shared) as rows:
        rows.add(list(features))
    return location.source


def read_settings(location: Location | None) -> ModelSettings:
    """The settings in a model's file; empty for a layer that is not in a model GeoPackage."""
    if location is None or not location.is_geopackage:
        return ModelSettings()
    metadata = read_metadata(location)
    version = metadata.get(_VERSION_KEY, str(FORMAT_VERSION))
    if version not in map(str, range(1, FORMAT_VERSION + 1)):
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
        return ModelSettings.from_dict(json.loads(metadata.get(_SETTINGS_KEY, "{}")))
    except (ValueError, TypeError, AttributeError) as error:
        raise ValueError(
            tr(
                "The settings stored in '{file}' are damaged: {problem}",
                file=location.path.name,
                problem=error,
            )
        ) from None


def store_settings(location: Location | None, settings: ModelSettings) -> None:
    """Writes the settings to a model's GeoPackage, if they add to or differ from its own."""
    if location is not None and location.is_geopackage:
        stored = read_settings(location)
        if (settings := settings.filled_from(stored)) != stored:
            write_settings(location, settings)


def write_settings(location: Location, settings: ModelSettings) -> None:
    write_metadata(location, settings.metadata())
