"""Reads an algorithm's parameters strictly: QGIS's own readers turn a bad value into a default."""

from __future__ import annotations

import datetime
import math
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProperty,
)
from qgis.PyQt.QtCore import QDate, QDateTime

from ....core.formats.numbers import parse_number
from ...compat import plain
from ...files.location import Location
from ...files.read.raster_input import Raster
from ...files.read.table import Table
from ...files.read.text_layer import lost_rows_message
from ...frame import require_same_world
from ...messages import tr
from ...model.model_file import ModelSettings
from ...project.state import model_settings


class Inputs:
    """The values of an algorithm's parameters. Each is None for an optional one that is not set."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
    ) -> None:
        self.algorithm = algorithm
        self.parameters = parameters
        self.context = context
        self.transforms = context.transformContext()
        self.locations: list[Location | None] = []
        """The files read so far, which no output may replace."""
        self.written: list[Location] = []
        """The outputs, whose layers are opened afresh if they are loaded."""
        self._crs_by_layer: dict[str, Any] = {}
        self._layer_ids: dict[str, str] = {}

    def raw(self, name: str) -> Any:
        definition = self.algorithm.parameterDefinition(name)
        if definition is None:
            return None
        value = plain(self.parameters.get(name))
        if isinstance(value, QgsProperty):
            value = plain(value.value(self.context.expressionContext())[0])
        if value is None or (isinstance(value, (str, list)) and not value):
            return plain(definition.defaultValue())
        return value

    def given(self, name: str) -> bool:
        return self.raw(name) not in (None, "")

    def read(self, kind: str, name: str) -> Any:
        """A parameter's value as QGIS's parameterAs<kind> reads it."""
        return getattr(self.algorithm, f"parameterAs{kind}")(self.parameters, name, self.context)

    def number(self, name: str, positive: bool = False) -> float | None:
        value = self.raw(name)
        if value is None:
            return None
        try:
            number = parse_number(value) if isinstance(value, str) else float(value)
        except (TypeError, ValueError):
            number = math.nan
        if not math.isfinite(number) or (positive and number <= 0):
            kind = tr("a number greater than 0") if positive else tr("a number")
            raise ValueError(
                tr("{name} must be {kind}, not '{value}'.", name=name, kind=kind, value=value)
            )
        return number

    def switch(self, name: str) -> bool:
        return bool(self.raw(name)) and bool(self.read("Boolean", name))

    def text(self, name: str) -> str | None:
        return str(self.raw(name)) if self.given(name) else None

    def choices(self, name: str) -> list[str]:
        value = self.raw(name)
        chosen = [str(v).strip() for v in (value.split(",") if isinstance(value, str) else value)]
        options = self.algorithm.parameterDefinition(name).options()
        for choice in chosen:
            if choice not in options:
                raise ValueError(
                    tr(
                        "{name} must be among {options}, not '{choice}'.",
                        name=name,
                        options=", ".join(options),
                        choice=choice,
                    )
                )
        return list(dict.fromkeys(chosen))

    def choice(self, name: str) -> str:
        return self.choices(name)[0]

    def field_names(self, name: str) -> list[str]:
        # QGIS 3.40 deprecates the older name.
        kind = "Strings" if hasattr(self.algorithm, "parameterAsStrings") else "Fields"
        return list(self.read(kind, name)) if self.given(name) else []

    def date(self, name: str) -> datetime.date | None:
        if not self.given(name):
            return None
        value = self.raw(name)
        text = value.toString("yyyy-MM-dd") if isinstance(value, (QDate, QDateTime)) else str(value)
        try:
            return datetime.date.fromisoformat(text[:10]) if text else None
        except ValueError:
            raise ValueError(
                tr(
                    "{name} must be a date such as 1990-07-15, not '{value}'.",
                    name=name,
                    value=text,
                )
            ) from None

    def crs(self, name: str) -> QgsCoordinateReferenceSystem:
        """A parameter's CRS, which is invalid where none is given."""
        crs = self.read("Crs", name)
        if not crs.isValid() and isinstance(self.raw(name), str) and self.raw(name) != "ProjectCrs":
            raise ValueError(tr("CRS '{crs}' is not one that QGIS knows.", crs=self.raw(name)))
        return crs

    def file(self, name: str) -> Path:
        path = Path(self.text(name) or "")
        self.locations.append(Location(path) if path.exists() else None)
        return path

    def table(self, name: str) -> Table:
        source = self.read("Source", name)
        if source is None:
            raise ValueError(self.algorithm.invalidSourceError(self.parameters, name))
        # A station with a bad position keeps its row, whatever the Processing settings say.
        source.setInvalidGeometryCheck(QgsFeatureRequest.InvalidGeometryCheck.GeometryNoCheck)
        value = self.parameters.get(name)
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            value = value.source
        layer = self.algorithm.parameterAsVectorLayer({name: value}, name, self.context)
        table = Table.of(layer, source)
        return self._noted(name, table.with_units_of(layer) if name == "INPUT" else table)

    def survey(self) -> Table:
        """The survey in INPUT; or a grid, for an algorithm that has GRID."""
        if self.algorithm.parameterDefinition("GRID") is None:
            return self.table("INPUT")
        if self.given("INPUT") == self.given("GRID"):
            raise ValueError(tr("Give either flight lines as INPUT, or a grid as GRID."))
        name = "GRID" if self.given("GRID") else "INPUT"
        if name == "INPUT" and self.read("Source", name) is not None:
            return self.table(name)
        layer = self.read("RasterLayer", name)
        if layer is None:
            raise ValueError(self.algorithm.invalidSourceError(self.parameters, name))
        return self._noted("INPUT", Table.of_grid(layer, self.transforms))

    def layers(self, name: str) -> list[QgsMapLayer]:
        """The layers of a parameter that takes several. One that cannot be opened is an error."""
        given = self.raw(name)
        layers = []
        for each in given if isinstance(given, (list, tuple)) else [given]:
            found = self.algorithm.parameterAsLayerList({name: each}, name, self.context)
            if not found:
                raise ValueError(tr("{name}: '{layer}' cannot be opened.", name=name, layer=each))
            layers += found
        for layer in layers:
            self.locations.append(Location.of(layer))
            self.require_crs(layer.name(), layer.crs())
        return layers

    def plain_table(self, name: str) -> Table | None:
        """An optional table that need have no geometry, and so no CRS."""
        if not self.given(name):
            return None
        if (layer := self.read("VectorLayer", name)) is None:
            raise ValueError(self.algorithm.invalidSourceError(self.parameters, name))
        self.locations.append(Location.of(layer))
        return Table.of(layer)

    def _noted(self, name: str, table: Table) -> Table:
        self.locations.append(table.location)
        self._layer_ids[name] = table.layer_id
        # A layer that has lost all its rows has lost its CRS with them.
        if not table.count and (problem := lost_rows_message(table)):
            raise ValueError(problem)
        self.require_crs(table.name, table.crs)
        return table

    def settings_of(self, bodies: Table) -> ModelSettings:
        """The model's ambient field, overburden and EM system, for the survey in INPUT."""
        return model_settings(self.context.project(), bodies, self._layer_ids.get("INPUT", ""))

    def raster(self, name: str) -> Raster | None:
        if not self.given(name):
            return None
        layer = self.read("RasterLayer", name)
        if layer is None:
            raise ValueError(self.algorithm.invalidRasterError(self.parameters, name))
        raster = Raster(layer, self.transforms)
        self.locations.append(raster.location)
        self.require_crs(raster.name, raster.grid.crs)
        return raster

    def require_crs(self, name: str, crs: Any) -> None:
        while name in self._crs_by_layer:
            name += " "
        self._crs_by_layer[name] = crs
        require_same_world(self._crs_by_layer)
