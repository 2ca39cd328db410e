"""Converts a grid file to a GeoTIFF. Geosoft's formats are read by the core, others by GDAL."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem

from ...core.constants import Array
from ...core.formats.grids.geosoft_grid import GeosoftGrid, require_grid_size
from ...core.formats.grids.gxf import GxfGrid
from ..crs import crs_from
from ..files.gdal_errors import gdal_checked
from ..files.grid import TILE, CellBlock, Grid
from ..files.read.raster_cells import is_picture, read_band
from ..files.staging import unused_name
from ..files.write.raster_output import geotiff
from ..messages import Progress, tr
from .netcdf_grid import NetCdfAxes

_GRID_ENDINGS = (".grd", ".ers", ".gxf", ".tif", ".tiff")
_TABLE_ENDINGS = (".csv", ".txt", ".xyz", ".dfn")
_TEXT_GRID_DRIVERS = ["GSAG", "GXF", "AAIGrid", "GRASSASCIIGrid", "ZMap"]


class _GdalGrid:
    """A grid read by GDAL: its bands, or those of its subdatasets that share the largest grid."""

    def __init__(self, dataset: gdal.Dataset, name: str) -> None:
        self._name = name
        self._parts = [dataset] if dataset.RasterCount else _matching_parts(dataset, name)
        self._crs = self._parts[0].GetProjection() or None
        transform = self._parts[0].GetGeoTransform(can_return_null=True)
        variables: list[str | None] = [None] * len(self._parts)
        if transform is None and dataset.GetDriver().ShortName == "netCDF":
            self._axes = axes = NetCdfAxes(dataset.GetDescription(), name)
            if axes.transform is not None:
                transform = axes.transform
                self._parts = list(axes.rasters.values())
                variables = list(axes.rasters)
        first = self._parts[0]
        self.columns = first.RasterXSize
        self.rows = first.RasterYSize
        require_grid_size(self.columns, self.rows, name)
        self.transform = transform or first.GetGeoTransform()
        self.remarks: list[str] = []
        if transform is None:
            self.remarks.append(
                tr("'{file}' does not say where it lies, so it is at the origin.", file=name)
            )
        if first.GetGCPCount() and transform is None:
            raise ValueError(
                tr("'{layer}' is placed only by control points. Warp it first.", layer=name)
            )
        self.bands: dict[str, Any] = {}
        for part, variable in zip(self._parts, variables):
            for number in range(1, part.RasterCount + 1):
                band = part.GetRasterBand(number)
                own = variable or band.GetDescription() or band.GetMetadataItem("NETCDF_VARNAME")
                self.bands[unused_name(own or f"band_{number}", self.bands)] = band
        self.is_double = any(
            gdal.GetDataTypeSize(band.DataType) > 16 and band.DataType != gdal.GDT_Float32
            for band in self.bands.values()
        )

    def crs(self) -> str | None:
        return self._crs

    def strips(self, thickness: int, band: Any) -> Iterator[tuple[int, int, Array]]:
        for top in range(0, self.rows, thickness):
            block = CellBlock(0, top, self.columns, min(thickness, self.rows - top))
            with gdal_checked(tr("Cannot read '{file}'", file=self._name)):
                values = read_band(band, block)
            values[~(np.abs(values) < 1e30)] = np.nan
            yield 0, top, values


class _GxfWithCrs(GxfGrid):
    """A GXF grid whose CRS is read by GDAL, and whose values are not, as GDAL misreads some."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._path = path

    def crs(self) -> str | None:
        try:
            return _opened(self._path, ["GXF"]).GetProjection() or None
        except OSError:
            return None


def _matching_parts(dataset: gdal.Dataset, name: str) -> list[gdal.Dataset]:
    with gdal_checked(tr("Cannot read '{file}' as a grid", file=name)) as check:
        parts = [gdal.OpenEx(source, gdal.OF_RASTER) for source, _ in dataset.GetSubDatasets()]
        check(bool(parts) and all(part is not None and part.RasterCount for part in parts))
    cells = [(part.RasterXSize, part.RasterYSize, part.GetGeoTransform()) for part in parts]
    largest = max(cells, key=lambda each: each[0] * each[1])
    return [part for part, each in zip(parts, cells) if each == largest]


def _opened(path: Path, drivers: list[str] | None = None) -> gdal.Dataset:
    with gdal_checked(tr("Cannot read '{file}' as a grid", file=path.name)) as check:
        dataset = gdal.OpenEx(str(path), gdal.OF_RASTER, allowed_drivers=drivers or [])
        check(dataset is not None)
    return dataset


def is_grid_file(path: Path) -> bool:
    """Whether a file is a grid, and not a table of stations, which GDAL might take for one."""
    ending = path.suffix.lower()
    if ending in _GRID_ENDINGS:
        return True
    drivers = [gdal.GetDriver(index).ShortName for index in range(gdal.GetDriverCount())]
    drivers = [driver for driver in drivers if driver != "XYZ"]
    if ending in _TABLE_ENDINGS or (path.name and path.with_suffix(".dfn").exists()):
        drivers = _TEXT_GRID_DRIVERS
    try:
        return path.is_file() and _opened(path, drivers) is not None
    except OSError:
        return False


def open_grid(path: Path) -> GeosoftGrid | _GxfWithCrs | _GdalGrid:
    """Opens a grid file. Surfer and Geosoft both use .grd, and GDAL knows the first by content."""
    if not path.is_file():
        raise ValueError(tr("There is no file '{file}'.", file=path))
    if path.suffix.lower() == ".gxf":
        return _GxfWithCrs(path)
    try:
        dataset = _opened(path)
    except OSError:
        with path.open("rb") as file:
            if path.suffix.lower() != ".grd" or file.read(2) == b"DS":
                raise
        return GeosoftGrid(path)
    is_gxf = dataset.GetDriver().ShortName == "GXF"
    return _GxfWithCrs(path) if is_gxf else _GdalGrid(dataset, path.name)


def import_grid(
    path: Path, target: Path, crs: QgsCoordinateReferenceSystem, progress: Progress
) -> None:
    """Converts a grid file to a GeoTIFF. `crs`, if it is valid, overrides the file's."""
    grid = open_grid(path)
    crs = crs if crs.isValid() else crs_from(grid.crs())
    if not crs.isValid():
        progress.warn(tr("The file states no CRS that is known. See CRS."))
    for remark in grid.remarks:
        progress.warn(remark)
    if not isinstance(grid, _GdalGrid):
        strips = {path.stem: grid.strips(TILE)}
    else:
        names = grid.bands if len(grid.bands) > 1 else [path.stem]
        strips = {name: grid.strips(TILE, band) for name, band in zip(names, grid.bands.values())}
        if any(map(is_picture, grid.bands.values())):
            progress.warn(
                tr(
                    "'{layer}' looks like a picture, whose values are only colours.",
                    layer=path.name,
                )
            )
    cells = Grid(crs, grid.transform, grid.columns, grid.rows)
    done = blanks = 0
    units = dict.fromkeys(strips, "")
    with geotiff(target, cells, units, next(iter(strips)), grid.is_double) as bands:
        for name, of_band in strips.items():
            for left, top, values in of_band:
                bands.write(name, CellBlock(left, top, *values.shape[::-1]), values.ravel())
                done = done + values.size
                blanks = blanks + np.count_nonzero(np.isnan(values))
                progress.reach(done / (grid.columns * grid.rows * len(strips)))
    progress.info(
        tr(
            "Read {rows} rows of {columns} cells, {blanks} of them blank.",
            rows=grid.rows,
            columns=grid.columns,
            blanks=blanks // len(strips),
        )
    )
