"""A contractor's grid as a GeoTIFF. Geosoft's is read here, and the others by GDAL."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem

from ...core.constants import Array
from ...core.formats.geosoft_grid import GeosoftGrid, require_grid_size
from ..crs import crs_from
from ..messages import Progress, tr
from .gdal_errors import gdal_checked
from .grid import TILE, CellBlock, Grid
from .raster_cells import read_band
from .raster_output import geotiff

GRID_ENDINGS = (".grd", ".ers", ".gxf")
_DRIVERS = ["GSAG", "GSBG", "GS7BG", "ERS", "GXF", "GTiff", "AAIGrid", "netCDF"]


class _GdalGrid:
    def __init__(self, dataset: gdal.Dataset, name: str) -> None:
        self._dataset = dataset
        self._name = name
        self.columns = dataset.RasterXSize
        self.rows = dataset.RasterYSize
        require_grid_size(self.columns, self.rows, name)
        if dataset.RasterCount != 1:
            raise ValueError(
                tr(
                    "'{file}' has {count} bands; QGIS opens it as it is.",
                    file=name,
                    count=dataset.RasterCount,
                )
            )
        self.transform = dataset.GetGeoTransform()
        self.is_double = gdal.GetDataTypeSize(dataset.GetRasterBand(1).DataType) > 16 and (
            dataset.GetRasterBand(1).DataType != gdal.GDT_Float32
        )

    def crs(self) -> str | None:
        return self._dataset.GetProjection() or None

    def strips(self, thickness: int) -> Iterator[tuple[int, int, Array]]:
        band = self._dataset.GetRasterBand(1)
        for top in range(0, self.rows, thickness):
            block = CellBlock(0, top, self.columns, min(thickness, self.rows - top))
            with gdal_checked(tr("Cannot read '{file}'", file=self._name)):
                values = read_band(band, block)
            values[~(np.abs(values) < 1e30)] = np.nan
            yield 0, top, values


def open_grid(path: Path) -> GeosoftGrid | _GdalGrid:
    """Opens a grid file. Surfer and Geosoft both use .grd, and GDAL knows the first by content."""
    if not path.is_file():
        raise ValueError(tr("There is no file '{file}'.", file=path))
    try:
        with gdal_checked(tr("Cannot read '{file}' as a grid", file=path.name)) as check:
            dataset = gdal.OpenEx(str(path), gdal.OF_RASTER, allowed_drivers=_DRIVERS)
            check(dataset is not None)
    except OSError:
        with path.open("rb") as file:
            if path.suffix.lower() != ".grd" or file.read(2) == b"DS":
                raise
        return GeosoftGrid(path)
    return _GdalGrid(dataset, path.name)


def import_grid(
    path: Path, target: Path, crs: QgsCoordinateReferenceSystem, progress: Progress
) -> None:
    """Converts a grid file to a GeoTIFF. `crs`, if it is valid, overrides the file's."""
    grid = open_grid(path)
    crs = crs if crs.isValid() else crs_from(grid.crs())
    if not crs.isValid():
        progress.warn(tr("The file states no CRS that is known. See CRS."))
    cells = Grid(crs, grid.transform, grid.columns, grid.rows)
    done = blanks = 0
    with geotiff(target, cells, {path.stem: ""}, path.stem, grid.is_double) as bands:
        for left, top, values in grid.strips(TILE):
            bands.write(path.stem, CellBlock(left, top, *values.shape[::-1]), values.ravel())
            done = done + values.size
            blanks = blanks + np.count_nonzero(np.isnan(values))
            progress.reach(done / (grid.columns * grid.rows))
    progress.info(
        tr(
            "Read {rows} rows of {columns} cells, {blanks} of them blank.",
            rows=grid.rows,
            columns=grid.columns,
            blanks=blanks,
        )
    )
