"""Georeferences a netCDF grid from its axes, when GDAL does not recognise their names."""

from __future__ import annotations

from typing import Any

import numpy as np
from osgeo import gdal

from ...core.formats.line_data.coordinates import axis_of
from ..files.gdal_errors import gdal_checked
from ..messages import tr

_UNEVEN = 0.02  # the tolerance on axis spacing, in cells, to allow for single precision


def has_axes_in_degrees(metadata: dict[str, str]) -> bool:
    """Whether the metadata of a netCDF raster describe an axis of longitude."""
    return any(
        key.lower() in ("lon#units", "longitude#units", "x#units") and "degree" in unit.lower()
        for key, unit in metadata.items()
    )


class NetCdfAxes:
    """The variables of a file's largest grid, as north-up rasters with one geotransform."""

    def __init__(self, source: str, name: str) -> None:
        self._name = name
        with gdal_checked(tr("Cannot read '{file}' as a grid", file=name)) as check:
            # The rasters are views of this dataset, so it must be kept alive.
            self._dataset = gdal.OpenEx(source, gdal.OF_MULTIDIM_RASTER)
            check(self._dataset is not None)
            root = self._dataset.GetRootGroup()
            arrays = [root.OpenMDArray(each) for each in root.GetMDArrayNames() or []]
        grids = [array for array in arrays if _axes(array)]
        self.rasters: dict[str, gdal.Dataset] = {}
        self.units: dict[str, str] = {}
        self.transform: tuple[float, ...] | None = None
        if grids:
            largest = _axes(max(grids, key=lambda array: array.GetTotalElementsCount()))
            for array in grids:
                if list(_axes(array)) == list(largest):
                    self.rasters[array.GetName()] = self._north_up(array)
                    self.units[array.GetName()] = array.GetUnit() or ""

    def _north_up(self, array: Any) -> gdal.Dataset:
        axes = _axes(array)
        (x_name, x_place), (y_name, y_place) = axes.items()
        dimensions = array.GetDimensions()
        west, width, is_eastward = self._steps(dimensions[x_place], x_name)
        south, height, is_northward = self._steps(dimensions[y_place], y_name)
        north = south + height * (dimensions[y_place].GetSize() - 1)
        self.transform = (west - width / 2, width, 0.0, north + height / 2, 0.0, -height)
        backward = {x_place: not is_eastward, y_place: is_northward}
        slices = ("::-1" if backward.get(place) else ":" for place in range(len(dimensions)))
        return array.GetView(f"[{','.join(slices)}]").AsClassicDataset(x_place, y_place)

    def _steps(self, dimension: Any, axis: str) -> tuple[float, float, bool]:
        """An axis's minimum, its step, and whether its values increase."""
        values = np.asarray(dimension.GetIndexingVariable().GetUnscaled().ReadAsArray(), float)
        even = np.linspace(values[0], values[-1], len(values))
        step = abs(even[1] - even[0])
        rounding = 2 * np.spacing(np.float32(np.abs(values).max()))
        if not step > 0 or not np.abs(values - even).max() <= max(_UNEVEN * step, rounding):
            raise ValueError(
                tr(
                    "The axis '{axis}' of '{file}' is not evenly spaced, so it is not a raster.",
                    axis=axis,
                    file=self._name,
                )
            )
        return float(values.min()), float(step), bool(values[-1] > values[0])


def _axes(array: Any) -> dict[str, int]:
    """The dimension index of an array's x and y axes, by name; empty if it lacks either."""
    dimensions = array.GetDimensions()
    places = [
        place
        for place, dimension in enumerate(dimensions)
        if dimension.GetSize() > 1 and dimension.GetIndexingVariable() is not None
    ]
    named = {(axis_of(dimensions[place].GetName()) or "?")[0]: place for place in places}
    if not {"x", "y"} <= named.keys():
        return {}
    return {dimensions[named[axis]].GetName(): named[axis] for axis in "xy"}
