"""A survey's stations as arrays, whatever kind of layer they come from."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass

import numpy as np
from qgis.core import QgsWkbTypes

from ...core.constants import Array, Indices, Mask
from ...core.lines import find_lines, headings
from ..files.grid import Grid
from ..files.read.table import Table
from .heights import Heights, MapPoints, SensorPositions


@dataclass(frozen=True)
class LayerStations:
    """A value for each station in every array but `feature_ids`, which has one for each feature.

    x and y are in the layer's CRS, and east and north in the local frame. `row` is the index of
    the station's feature, and `line` that of its line where lines are known. A station that
    is `misplaced` had a false position, and now has NaN.
    """

    table: Table
    feature_ids: Indices
    row: Indices
    x: Array
    y: Array
    z: Array | None
    east: Array
    north: Array
    columns: dict[str, Array]
    line: Indices | None
    distance: Array | None
    line_names: list[str]
    sampled_heading: Array | None
    misplaced: Mask
    cells: Grid | None = None
    """Where the survey is a grid, the cells that `feature_ids` count through row by row."""

    def __len__(self) -> int:
        return len(self.row)

    @property
    def are_features(self) -> bool:
        """Whether each station is a feature of the layer, as opposed to a part or a sample."""
        return is_single_point(self.table)

    @property
    def key(self) -> str | None:
        """The field of a GeoPackage's saved ids, which a copy of these stations may keep."""
        table = self.table
        has_ids = (
            table.location is not None and table.location.is_geopackage and len(table.keys) == 1
        )
        if not (self.are_features and has_ids and self.feature_ids.min() >= 0):
            return None
        return str(table.fields.at(table.keys[0]).name())

    def sensors(self, heights: Heights) -> SensorPositions:
        places = MapPoints(self.x, self.y, self.table.crs, self.columns, self.z)
        return SensorPositions(places, self.east, self.north, *heights.resolve(places))

    def numbered_as(self, whole: LayerStations) -> LayerStations:
        """The stations of a filtered layer, on the lines that they have in the `whole` of it."""
        line = find_lines(whole.east, whole.north) if whole.line is None else whole.line
        ids, own_ids = whole.feature_ids[whole.row], self.feature_ids[self.row]
        shown = np.flatnonzero(np.isin(ids, own_ids))
        if shown.size != len(self):
            return self  # The filter is a query that makes features of its own.
        own_line = np.empty(len(self), np.int64)
        own_line[own_ids.argsort(kind="stable")] = line[shown[ids[shown].argsort(kind="stable")]]
        numbers, own_line = np.unique(own_line, return_inverse=True)
        names = [str(number + 1) for number in numbers.tolist()]
        return dataclasses.replace(self, line=own_line, line_names=names)

    def heading(self) -> Array:
        """The heading of each station, from a sampled line's geometry or else from their order."""
        if self.sampled_heading is not None:
            return self.sampled_heading
        line = find_lines(self.east, self.north) if self.line is None else self.line
        return headings(self.east, self.north, line)


def is_line_layer(table: Table) -> bool:
    return bool(QgsWkbTypes.geometryType(table.wkb_type) == QgsWkbTypes.GeometryType.LineGeometry)


def is_single_point(table: Table) -> bool:
    return bool(QgsWkbTypes.flatType(table.wkb_type) == QgsWkbTypes.Type.Point)
