"""Opens the grid files whose values GDAL reads correctly."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

from ...core.formats.grids.grid_reader import Strips, require_grid_size
from ..files.gdal_errors import gdal_checked
from ..files.grid import CellBlock
from ..files.read.raster_cells import is_picture, read_band
from ..messages import tr
from .grid_file import GridBand, GridFile
from .netcdf_grid import NetCdfAxes, has_axes_in_degrees


def open_dataset(path: Path | str, drivers: list[str] | None = None) -> gdal.Dataset:
    """Opens a raster with any of `drivers`; by default with any but XYZ, which misreads tables."""
    if drivers is None:
        drivers = [gdal.GetDriver(index).ShortName for index in range(gdal.GetDriverCount())]
        drivers = [driver for driver in drivers if driver != "XYZ"]
    with gdal_checked(tr("Cannot read '{file}' as a grid", file=Path(path).name)) as check:
        dataset = gdal.OpenEx(str(path), gdal.OF_RASTER, allowed_drivers=drivers)
        check(dataset is not None)
    return dataset


def gdal_grid(dataset: gdal.Dataset, path: Path, transform: Any = None) -> GridFile:
    """A dataset's bands, or those of its subdatasets that share the largest grid.

    `transform`, if it is given, replaces the geotransform that GDAL reads.
    """
    name = path.name
    parts = [dataset] if dataset.RasterCount else _matching_parts(dataset, name)
    crs = parts[0].GetProjection() or None
    is_geographic = has_axes_in_degrees(parts[0].GetMetadata()) or None
    transform = transform or parts[0].GetGeoTransform(can_return_null=True)
    variables = [""] * len(parts)
    axes = None
    if transform is None and dataset.GetDriver().ShortName == "netCDF":
        axes = NetCdfAxes(dataset.GetDescription(), name)
        if axes.transform is not None:
            transform = axes.transform
            parts, variables = list(axes.rasters.values()), list(axes.rasters)
    first = parts[0]
    require_grid_size(first.RasterXSize, first.RasterYSize, name)
    remarks = []
    if transform is None:
        if first.GetGCPCount():
            raise ValueError(
                tr("'{layer}' is placed only by control points. Warp it first.", layer=name)
            )
        remarks.append(
            tr("'{file}' has no georeferencing, so it is placed at the origin.", file=name)
        )
    stored = [
        (part.GetRasterBand(number), variable)
        for part, variable in zip(parts, variables)
        for number in range(1, part.RasterCount + 1)
    ]
    bands = [
        GridBand(
            variable or band.GetDescription() or band.GetMetadataItem("NETCDF_VARNAME") or "",
            axes.units[variable] if axes and variable else unit_of(band),
            partial(_strips, (dataset, parts, axes), band, name),
        )
        for band, variable in stored
    ]
    return GridFile(
        path,
        transform or first.GetGeoTransform(),
        first.RasterXSize,
        first.RasterYSize,
        bands,
        crs,
        is_double=any(
            gdal.GetDataTypeSize(band.DataType) > 16 and band.DataType != gdal.GDT_Float32
            for band, _ in stored
        ),
        remarks=remarks,
        is_geographic=is_geographic,
        is_picture=any(is_picture(band) for band, _ in stored),
    )


def unit_of(band: Any) -> str:
    """A band's unit type, else the `units` in its metadata, where converters leave it."""
    metadata = {key.lower(): value for key, value in band.GetMetadata().items()}
    return str(band.GetUnitType() or metadata.get("units") or metadata.get("unit") or "").strip()


def _strips(_owners: object, band: Any, name: str, thickness: int) -> Strips:
    """A band's strips. `_owners` are its datasets, which must outlive it."""
    for top in range(0, band.YSize, thickness):
        block = CellBlock(0, top, band.XSize, min(thickness, band.YSize - top))
        with gdal_checked(tr("Cannot read '{file}'", file=name)):
            values = read_band(band, block)
        values[~(np.abs(values) < 1e30)] = np.nan
        yield 0, top, values


def _matching_parts(dataset: gdal.Dataset, name: str) -> list[gdal.Dataset]:
    with gdal_checked(tr("Cannot read '{file}' as a grid", file=name)) as check:
        parts = [gdal.OpenEx(source, gdal.OF_RASTER) for source, _ in dataset.GetSubDatasets()]
        check(bool(parts) and all(part is not None and part.RasterCount for part in parts))
    cells = [(part.RasterXSize, part.RasterYSize, part.GetGeoTransform()) for part in parts]
    largest = max(cells, key=lambda each: each[0] * each[1])
    return [part for part, each in zip(parts, cells) if each == largest]
