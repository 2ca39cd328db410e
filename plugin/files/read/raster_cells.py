"""Reads a raster layer's cell values without resampling them.

QGIS resamples a rotated or south-up file and fills its corners with zeros, and it misses some
no-data values. So files are read through GDAL, and only other sources through QGIS.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import Qgis, QgsProviderRegistry, QgsRasterLayer, QgsRectangle

from ....core.constants import Array
from ...compat import close_dataset
from ...messages import tr
from ..gdal_errors import gdal_checked
from ..grid import CellBlock, Grid
from .misread_rasters import is_misread

CellReader = Callable[[CellBlock], Array]
"""A function that returns a block's values by row and column, with NaN for no data."""

_DTYPES = {
    "Byte": "u1",
    "Int8": "i1",
    "UInt16": "u2",
    "Int16": "i2",
    "UInt32": "u4",
    "Int32": "i4",
    "Float32": "f4",
    "Float64": "f8",
}


def cells_of(layer: QgsRasterLayer, band: int) -> FileCells | ProviderCells:
    return FileCells(layer, band) if layer.providerType() == "gdal" else ProviderCells(layer, band)


def is_picture(band: Any) -> bool:
    """Whether a GDAL band holds a colour or an index into a palette, and not a measurement."""
    kinds = (gdal.GCI_PaletteIndex, gdal.GCI_RedBand)
    return band.DataType == gdal.GDT_Byte and band.GetColorInterpretation() in kinds


def read_band(band: Any, block: CellBlock, masked: bool = True) -> Array:
    """A block's values after the band's scale and offset, with NaN for no data if `masked`."""
    data = band.ReadRaster(*block, buf_type=gdal.GDT_Float64)
    mask = band.GetMaskBand().ReadRaster(*block)
    band.FlushCache()
    if data is None or mask is None:
        raise RuntimeError(tr("the file is damaged or cut short"))
    values = np.frombuffer(data, float) * (band.GetScale() or 1) + (band.GetOffset() or 0)
    if masked:
        values[np.frombuffer(mask, np.uint8) == 0] = np.nan
    return values.reshape(block.rows, block.columns)


class FileCells:
    """Reads a band of a raster file through GDAL.

    The file is open only during a read, so that no thread or layer keeps it locked.
    """

    def __init__(self, layer: QgsRasterLayer, band: int) -> None:
        self._band = band
        registry = QgsProviderRegistry.instance()
        provider = layer.dataProvider()
        parts = registry.decodeUri("gdal", layer.source())
        self._options = list(parts.pop("openOptions", None) or [])
        self._source = registry.encodeUri("gdal", parts)
        self._name = layer.name()
        # The layer's properties can switch the file's own no-data value off.
        self._masked = provider.useSourceNoDataValue(band) or not provider.sourceHasNoDataValue(
            band
        )
        with self._opened() as dataset:
            transform = dataset.GetGeoTransform(can_return_null=True)
            size = (dataset.RasterXSize, dataset.RasterYSize)
            has_control_points = dataset.GetGCPCount()
            self.description: str = dataset.GetRasterBand(band).GetDescription()
            self.unit: str = dataset.GetRasterBand(band).GetUnitType()
            self.is_picture = is_picture(dataset.GetRasterBand(band))
            self.band_count: int = dataset.RasterCount
            driver = dataset.GetDriver().ShortName
        if is_misread(driver, self._source, transform):
            raise ValueError(
                tr(
                    "QGIS shows '{layer}' in the wrong place or with the wrong values. "
                    "Bring it in with Import grid.",
                    layer=self._name,
                )
            )
        if transform is None and has_control_points:
            raise ValueError(
                tr("'{layer}' is placed only by control points. Warp it first.", layer=self._name)
            )
        self.grid = (
            Grid.matching(layer) if transform is None else Grid(layer.crs(), transform, *size)
        )

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        with gdal_checked(tr("Cannot read the raster '{layer}'", layer=self._name)) as check:
            dataset = gdal.OpenEx(self._source, gdal.OF_RASTER, open_options=self._options)
            check(dataset is not None and dataset.RasterCount >= self._band)
            try:
                yield dataset
            finally:
                close_dataset(dataset)

    @contextmanager
    def reading(self) -> Iterator[CellReader]:
        with self._opened() as dataset:
            yield partial(read_band, dataset.GetRasterBand(self._band), masked=self._masked)


class ProviderCells:
    """Reads a band through QGIS's data provider, as for a web coverage or a virtual raster."""

    description = unit = ""
    is_picture = False

    def __init__(self, layer: QgsRasterLayer, band: int) -> None:
        self._band = band
        self.band_count: int = layer.bandCount()
        self.grid = Grid.matching(layer)
        self._name = layer.name()
        self._provider = layer.dataProvider().clone()
        types = {getattr(Qgis.DataType, name, None): code for name, code in _DTYPES.items()}
        self._dtype = types.get(self._provider.dataType(band))
        if self._dtype is None:
            raise ValueError(tr("'{layer}' is a picture, not a grid of numbers.", layer=self._name))

    @contextmanager
    def reading(self) -> Iterator[CellReader]:
        yield self._read

    def _read(self, block: CellBlock) -> Array:
        left, top, columns, rows = block
        x, y = self.grid.places(np.array([left, left + columns]), np.array([top + rows, top]))
        stored = self._provider.block(
            self._band, QgsRectangle(x[0], y[0], x[1], y[1]), columns, rows
        )
        if not stored.isValid() or stored.isEmpty():
            raise OSError(tr("Cannot read the raster '{layer}'.", layer=self._name))
        values = np.frombuffer(bytes(stored.data()), self._dtype).reshape(rows, -1).astype(float)
        if stored.hasNoDataValue():
            values[values == stored.noDataValue()] = np.nan
        return values
