"""A channel's observed raster, read in Lodestone's units and axes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext

from ...core.channels import CHANNELS
from ...core.components.conventions import GRID_NORTH, Conventions
from ...core.components.units import own_unit, unit_named
from ...core.constants import Array
from ..files.grid import Grid
from ..files.read.raster_input import Raster
from ..frame import Transform
from .readings import Delivery


@dataclass(frozen=True, eq=False)
class ObservedGrid:
    """One `field` of some rasters, by field, which hold a survey's channels."""

    rasters: Mapping[str, Raster]
    field: str
    delivery: Delivery = Delivery()

    @classmethod
    def beside(cls, raster: Raster, channel: str, survey: Conventions) -> ObservedGrid:
        """A raster of a survey's channel. Unless it states a unit, it has that of the field."""
        if channel not in CHANNELS:  # It is an EM window.
            return cls({"": raster}, "")
        unit = unit_named(raster.unit)
        if own_unit(unit) != CHANNELS[channel].unit:
            unit = survey.signed_unit(channel)
        given = Conventions({channel: ""}, {channel: str(unit)})
        return cls({"": raster}, "", Delivery(given))

    @property
    def grid(self) -> Grid:
        return self.rasters[self.field].grid

    def cautions(self) -> list[str]:
        return self.rasters[self.field].cautions()

    def at(self, x: Array, y: Array, crs: QgsCoordinateReferenceSystem) -> Array:
        """The channel's values, bilinear between cell centres; NaN outside and in empty cells."""
        own = self.delivery.conventions
        if own.north != GRID_NORTH:
            channel = next((c for c, name in own.fields.items() if name == self.field), None)
            values = self.rasters[self.field].at(x, y, crs)
            return values if channel is None else own.factor(channel) * values
        columns = {name: self.rasters[name].at(x, y, crs) for name in own.fields.values()}
        in_grid = Transform(crs, self.grid.crs, QgsCoordinateTransformContext())(x, y)
        return self.delivery.converted(columns, *in_grid, self.grid.crs)[self.field]
