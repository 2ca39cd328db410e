"""Finds the points of a netCDF file of line data, and the variables that describe each point.

Geoscience Australia's files have a dimension `point`. A value that many points share is stored once
on a dimension of its own, as `line(line)`, and `line_index(point)` gives each point's place in it.
Lookups can be chained, as by `flight_index(line)`. Older files, and CF's ragged arrays, give the
first point or the number of points of each line instead.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from osgeo import gdal

from ...core.constants import Array, Indices
from ...core.formats.line_data.coordinates import axis_of
from ..messages import tr

Places = Callable[[int, int], Indices]
"""Gives the places on a dimension of `count` points from `start`, with −1 for a point on none."""

_EVERYTHING = ["SHOW_ALL=YES"]
_POINT_DIMENSIONS = ("point", "points", "obs", "record", "fiducial")
_STANDARD_AXES = {
    "longitude": ("x", True),
    "latitude": ("y", True),
    "projection_x_coordinate": ("x", False),
    "projection_y_coordinate": ("y", False),
}
# What netCDF leaves in a short or an int that was never written. That of a float is over 1e36.
_DEFAULT_FILLS = {"int16": -32_767, "int32": -2_147_483_647}


class Variable:
    """A netCDF variable. Its methods must be called within `gdal_checked`."""

    def __init__(self, array: Any) -> None:
        self.array = array
        self.name: str = array.GetName()
        self.dimensions = {each.GetFullName(): each.GetSize() for each in array.GetDimensions()}
        self.size = math.prod(self.dimensions.values())
        kind = array.GetDataType().GetClass()
        self.is_text = kind == gdal.GEDTC_STRING
        self.is_numeric = kind == gdal.GEDTC_NUMERIC
        self.attributes = {each.GetName(): each.Read() for each in array.GetAttributes(_EVERYTHING)}

    def text(self, attribute: str) -> str:
        value = self.attributes.get(attribute, "")
        return (
            value.decode("cp1252", "replace") if isinstance(value, bytes) else str(value)
        ).strip()

    def numbers(self, attribute: str) -> list[float]:
        try:
            return list(map(float, np.ravel(self.attributes.get(attribute, ()))))
        except ValueError:
            return []

    @property
    def axis(self) -> tuple[str, bool] | None:
        """The axis that the CF attributes state, and whether it is geographic."""
        unit = self.text("units").lower().replace(" ", "_")
        by_unit = {"degrees_east": "longitude", "degrees_north": "latitude"}.get(unit, "")
        return _STANDARD_AXES.get(self.text("standard_name")) or _STANDARD_AXES.get(by_unit)

    def read(self, dimension: str = "", start: int = 0, count: int = 0) -> Any:
        """The stored values, or a stretch of them along a dimension, which is then the first."""
        starts = [start if name == dimension else 0 for name in self.dimensions]
        counts = [count if name == dimension else size for name, size in self.dimensions.items()]
        if self.is_text:
            texts = self.array.Read(starts, counts) or []
            decoded = [t.decode("cp1252", "replace") if isinstance(t, bytes) else t for t in texts]
            values = np.array([(text or "").strip() or None for text in decoded], dtype=object)
        else:
            values = self.array.ReadAsArray(starts, counts) if counts else self.array.ReadAsArray()
        if values is None or values.size != math.prod(counts):
            raise RuntimeError(tr("the variable '{name}' is damaged", name=self.name))
        values = values.reshape(counts or [1])
        return (
            np.moveaxis(values, list(self.dimensions).index(dimension), 0) if dimension else values
        )

    def is_missing(self, stored: Any) -> Any:
        """Where stored values are a fill value, or outside the stated valid range."""
        fills = self.numbers("_FillValue") + self.numbers("missing_value")
        if not fills and stored.dtype.name in _DEFAULT_FILLS:
            fills = [_DEFAULT_FILLS[stored.dtype.name]]
        if stored.dtype == np.float32:  # The attribute may have been written as a double.
            fills = [float(np.float32(fill)) for fill in fills if abs(fill) < 3e38]
        missing = np.isin(stored, fills)
        # A valid range is in the stored type; one that was written after scaling must be ignored.
        if not self.is_packed:
            limits = self.numbers("valid_range")
            for low in limits[:1] + self.numbers("valid_min"):
                missing |= stored < low
            for high in limits[1:2] + self.numbers("valid_max"):
                missing |= stored > high
        return missing

    @property
    def is_packed(self) -> bool:
        return "scale_factor" in self.attributes or "add_offset" in self.attributes

    def unpacked(self, stored: Any) -> Array:
        """Stored numbers with their scale and offset applied, and NaN where they are missing."""
        scale, offset = self.numbers("scale_factor") or [1.0], self.numbers("add_offset") or [0.0]
        return np.where(
            self.is_missing(stored), np.nan, stored.astype(float) * scale[0] + offset[0]
        )


class PointTable:
    """The variables of one group that have a value at each point of its `dimension`.

    `places` has a function for each other dimension on which the points have a place. `structural`
    names the variables that only serve to give those places.
    """

    def __init__(self, variables: list[Variable], dimension: str) -> None:
        self.variables = variables
        self.dimension = dimension
        self.count = next(v.dimensions[dimension] for v in variables if dimension in v.dimensions)
        self.places: dict[str, Places] = {}
        self.structural: set[str] = set()
        self._by_name = {variable.name: variable for variable in variables}

    def link(self) -> None:
        """Follows the index variables, from the points outward."""
        lists = [v for v in self.variables if len(v.dimensions) == 1 and v.is_numeric]
        for variable in lists:
            self._link_runs(variable)
        for _ in lists:
            if not [variable for variable in lists if self._link_index(variable)]:
                break

    def _link_runs(self, variable: Variable) -> None:
        """Places the points by the number in each line, and by its first one if that is given."""
        (own,) = variable.dimensions
        stem = own.rpartition("/")[2]
        is_count = variable.name in ("index_count", f"{stem}_point_count")
        if own == self.dimension or not (is_count or "sample_dimension" in variable.attributes):
            return
        counts = np.nan_to_num(variable.unpacked(variable.read())).astype(np.int64)
        firsts = np.cumsum(counts) - counts
        self.structural.add(variable.name)
        for name in (f"index_{stem}", f"{stem}_start_index"):
            if (given := self._by_name.get(name)) and given.dimensions == variable.dimensions:
                firsts = given.read().astype(np.int64)
                self.structural.add(name)
        if counts.any():
            self.places[own] = partial(_places_in_runs, firsts, counts)

    def _link_index(self, variable: Variable) -> bool:
        """Places the points by an index variable, and returns whether it was a new one."""
        (own,) = variable.dimensions
        if variable.name in self.structural or not (own == self.dimension or own in self.places):
            return False
        stem = variable.name.removesuffix("_index") if variable.name.endswith("_index") else ""
        names = (variable.text("lookup"), variable.text("instance_dimension"), stem)
        targets = [
            next(iter(other.dimensions.items()))
            for name in filter(None, names)
            for other in self.variables
            if other.dimensions
            and name in (other.name, next(iter(other.dimensions)).rpartition("/")[2])
        ]
        target, size = next((t for t in targets if t[0] not in (own, self.dimension)), ("", 0))
        if not target:
            return False
        self.structural.add(variable.name)
        self.places.setdefault(target, partial(self._indexed, variable, size))
        return True

    def _indexed(self, variable: Variable, size: int, start: int, count: int) -> Indices:
        (own,) = variable.dimensions
        if own == self.dimension:
            indices = variable.unpacked(variable.read(own, start, count))
        else:
            indices = np.append(variable.unpacked(variable.read()), -1)[
                self.places[own](start, count)
            ]
        return np.where((indices >= 0) & (indices < size), indices, -1).astype(np.intp)


def _places_in_runs(firsts: Indices, counts: Indices, start: int, count: int) -> Indices:
    order = np.flatnonzero(counts > 0)
    order = order[np.argsort(firsts[order])]
    points = np.arange(start, start + count)
    runs = order[np.searchsorted(firsts[order], points, side="right") - 1]
    return np.where((points >= firsts[runs]) & (points < firsts[runs] + counts[runs]), runs, -1)


def point_tables(group: Any) -> Iterator[PointTable]:
    """The tables of points in a group and in those within it. A file of grids has none."""
    arrays = map(group.OpenMDArray, group.GetMDArrayNames(_EVERYTHING) or [])
    variables = [Variable(array) for array in arrays if array is not None]
    if dimension := _point_dimension(variables):
        yield PointTable(variables, dimension)
    for name in group.GetGroupNames() or []:
        yield from point_tables(group.OpenGroup(name))


def _point_dimension(variables: list[Variable]) -> str | None:
    """The dimension that both coordinates share, where a grid gives each its own."""
    numeric = [variable for variable in variables if variable.is_numeric]
    axes: dict[tuple[int, str], set[str]] = {}
    for variable in (each for each in numeric if len(each.dimensions) == 1):
        ((dimension, size),) = variable.dimensions.items()
        found = axes.setdefault((size, dimension), set())
        found |= {(variable.axis or axis_of(variable.name) or "?")[0]}
        if dimension.rpartition("/")[2].lower() in _POINT_DIMENSIONS:
            found |= {"x", "y"}
    size, dimension = max((key for key in axes if axes[key] >= {"x", "y"}), default=(0, ""))
    # A grid may come with a few points, such as the corners that GMT's older format lists.
    others = [v.size for v in numeric if dimension not in v.dimensions and not _is_short_list(v)]
    own = [v.size for v in numeric if dimension in v.dimensions]
    return dimension if dimension and max(others, default=0) <= max(own) else None


def _is_short_list(variable: Variable) -> bool:
    """Whether a variable could list a survey's lines or windows, and is no grid's cells."""
    return len(variable.dimensions) == 1 and variable.name != "z"
