"""Writes a tiled, compressed GeoTIFF block by block. A failed write leaves no partial file."""

from __future__ import annotations

import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsMapLayer, QgsRasterLayer
from qgis.PyQt.QtXml import QDomDocument

from ....core.constants import Array
from ...compat import close_dataset
from ...messages import tr
from ...resources import stamped
from ..gdal_errors import gdal_checked
from ..grid import TILE, CellBlock, Grid
from ..staging import staged
from ..styles import style_raster
from .full_disk import naming_a_full_disk

_OPTIONS = (
    "TILED=YES",
    f"BLOCKXSIZE={TILE}",
    f"BLOCKYSIZE={TILE}",
    "COMPRESS=DEFLATE",
    "PREDICTOR=3",
    "ZLEVEL=3",
    "INTERLEAVE=BAND",
    "BIGTIFF=IF_SAFER",
)


class Bands:
    """The named bands of a GeoTIFF that is being written."""

    def __init__(self, dataset: Any, names: list[str], shown: str, check: Any) -> None:
        self._dataset = dataset
        self._shown = shown
        self._check = check
        self._numbers = {name: number for number, name in enumerate(names, start=1)}
        self.lowest = np.nan
        self.highest = np.nan
        """`lowest` and `highest` are the range of the values written so far to the styled band."""

    def write(self, name: str, block: CellBlock, values: Array) -> None:
        band = self._dataset.GetRasterBand(self._numbers[name])
        with np.errstate(over="ignore"):
            stored = values.astype(np.float32 if band.DataType == gdal.GDT_Float32 else float)
        band.WriteRaster(*block, stored.tobytes())
        band.FlushCache()  # GDAL's cache would otherwise grow to 5% of the memory.
        self._check()
        if name == self._shown:
            self.lowest = float(np.fmin.reduce(stored, initial=self.lowest))
            self.highest = float(np.fmax.reduce(stored, initial=self.highest))

    def read(self, name: str, block: CellBlock) -> Array:
        band = self._dataset.GetRasterBand(self._numbers[name])
        data = band.ReadRaster(*block, buf_type=gdal.GDT_Float64)
        band.FlushCache()
        self._check()
        return np.frombuffer(data, float)

    def describe(self, metadata: dict[str, str]) -> None:
        for key, value in stamped(metadata).items():
            self._dataset.SetMetadataItem(key, value)


@contextmanager
def geotiff(
    path: Path,
    grid: Grid,
    units: dict[str, str],
    shown: str,
    is_double: bool = False,
    style: Callable[[QgsRasterLayer], None] | None = None,
) -> Iterator[Bands]:
    """Yields a GeoTIFF to write, with a float band for each name in `units` and NaN for no data.

    A .qml file is written beside it, with `style` or else a colour ramp over the range of the band
    `shown`.
    """
    if path.suffix.lower() not in (".tif", ".tiff"):
        raise ValueError(tr("Rasters are GeoTIFFs: '{file}' must end in .tif.", file=path.name))
    with staged(path) as scratch, naming_a_full_disk(path):
        with gdal_checked(tr("Cannot write '{file}'", file=path)) as check:
            dataset = _create(scratch, grid, units, is_double, check)
            bands = Bands(dataset, list(units), shown, check)
            try:
                yield bands
            finally:
                close_dataset(dataset)
        by_range = partial(
            style_raster,
            band=list(units).index(shown) + 1,
            lowest=bands.lowest,
            highest=bands.highest,
            unit=units[shown],
        )
        _write_style(scratch.with_suffix(".qml"), len(units), style or by_range)


def geotiff_bytes(grid: Grid, values: Array, name: str, unit: str) -> bytes:
    """The contents of a GeoTIFF with one band."""
    source = f"/vsimem/{uuid.uuid4().hex}.tif"
    with gdal_checked(tr("Cannot make the image")) as check:
        dataset = _create(source, grid, {name: unit}, False, check)
        try:
            Bands(dataset, [name], name, check).write(name, grid.whole, values.ravel())
            if (known := values[np.isfinite(values)]).size:
                # Without stored statistics, QGIS computes them and leaves an .aux.xml file.
                statistics = (known.min(), known.max(), known.mean(), known.std())
                dataset.GetRasterBand(1).SetStatistics(*map(float, statistics))
        finally:
            close_dataset(dataset)
        file = gdal.VSIFOpenL(source, "rb")
        try:
            return bytes(gdal.VSIFReadL(1, gdal.VSIStatL(source).size, file))
        finally:
            gdal.VSIFCloseL(file)
            gdal.Unlink(source)


def _write_style(path: Path, count: int, style: Callable[[QgsRasterLayer], None]) -> None:
    """Writes a raster's .qml file by styling a placeholder layer.

    Opening the raster itself in a task would create its CRS on that thread, and leave an .aux.xml
    file.
    """
    empty = '<VRTRasterBand dataType="Float32"/>' * count
    options = QgsRasterLayer.LayerOptions(False)
    options.skipCrsValidation = True
    placed = "<GeoTransform>0, 1, 0, 1, 0, -1</GeoTransform>"
    source = f'<VRTDataset rasterXSize="1" rasterYSize="1">{placed}{empty}</VRTDataset>'
    layer = QgsRasterLayer(source, "", "gdal", options)
    style(layer)
    document = QDomDocument()
    layer.exportNamedStyle(document, categories=QgsMapLayer.StyleCategory.Symbology)
    path.write_text(document.toString(2), encoding="utf-8")


def _create(
    path: Path | str, grid: Grid, units: dict[str, str], is_double: bool, check: Any
) -> Any:
    dataset = gdal.GetDriverByName("GTiff").Create(
        str(path),
        grid.columns,
        grid.rows,
        len(units),
        gdal.GDT_Float64 if is_double else gdal.GDT_Float32,
        list(_OPTIONS),
    )
    check(dataset is not None)
    dataset.SetGeoTransform(grid.transform)
    if grid.crs.isValid():
        variant = QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED_GDAL
        dataset.SetProjection(grid.crs.toWkt(variant))
    for number, (name, unit) in enumerate(units.items(), start=1):
        band = dataset.GetRasterBand(number)
        band.SetDescription(name)
        band.SetUnitType(unit)
        band.SetNoDataValue(float("nan"))
    return dataset
