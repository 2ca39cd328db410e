"""Reads line data from netCDF, as Geoscience Australia delivers them, block by block."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import AbstractContextManager
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from scipy.io import netcdf_file

from ...core.dummies import NINES
from ...core.formats.line_data.columns import Column, Values, field_names, is_line_name
from ...core.formats.line_data.coordinates import axis_of
from ...core.formats.line_data.survey import ReadOptions, SurveyFile, require_few_columns
from ...core.formats.stated_crs import datum_of, stated_crs
from ..crs import crs_from
from ..files.gdal_errors import gdal_checked
from ..messages import tr
from .netcdf_points import PointTable, Variable, point_tables

_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_BLOCK_CELLS = 300_000
_CRS_ATTRIBUTES = ("crs_wkt", "spatial_ref", "epsg_code", "esri_pe_string")


def is_netcdf(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(4) in _SIGNATURES
    except OSError:
        return False


def is_netcdf_survey(path: Path) -> bool:
    """Whether a file is netCDF that holds points, and not a grid."""
    try:
        return is_netcdf(path) and bool(_opened(path)[1])
    except OSError:
        return False


def _checked(path: Path) -> AbstractContextManager[Any]:
    return gdal_checked(tr("Cannot read '{file}' as netCDF", file=path.name))


def _opened(path: Path) -> tuple[gdal.Dataset, list[PointTable]]:
    """A file's dataset, which must outlive its variables, and its tables from the longest down."""
    with _checked(path) as check:
        dataset = gdal.OpenEx(str(path), gdal.OF_MULTIDIM_RASTER, allowed_drivers=["netCDF"])
        check(dataset is not None)
        return dataset, sorted(point_tables(dataset.GetRootGroup()), key=lambda t: -t.count)


class NetCdfSurvey(SurveyFile):
    """A column for each variable of the points, or for each element of one such as EM windows."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        super().__init__(options)
        self._path = path
        self._dataset, tables = _opened(path)
        if not tables:
            text = tr("'{file}' has no list of points. If it is a grid, use Import grid.")
            raise ValueError(text.format(file=path.name))
        self._table = table = tables[0]
        self._done = 0
        if len(tables) > 1:
            text = tr("The file has {count} tables of points. Only the longest is read: {name}.")
            self.remarks.append(text.format(count=len(tables), name=table.dimension))
        with _checked(path):
            self._require_whole()
            table.link()
            self.crs = _stated_crs(table.variables)
            described = [
                variable
                for variable in table.variables
                if variable.name not in table.structural and not _is_grid_mapping(variable)
            ]
            self._variables = [v for v in described if self._width(v)]
            self._left_out = [v.name for v in described if v not in self._variables]
            self._shared = {
                v.name: v.read() for v in self._variables if table.dimension not in v.dimensions
            }
        require_few_columns(sum(map(self._width, self._variables)))
        columns = [column for variable in self._variables for column in self._columns_of(variable)]
        for column, name in zip(columns, field_names([column.name for column in columns])):
            column.name = name
        self._set_columns(columns)

    def _require_whole(self) -> None:
        """Refuses a netCDF-3 file that was cut short, whose missing values would be read as 0."""
        with self._path.open("rb") as file:
            if file.read(3) != b"CDF" or file.read(1) == b"\x05":
                return
            file.seek(0)
            try:
                netcdf_file(file, mmap=True).close()
            except (ValueError, TypeError, IndexError):
                text = tr("'{file}' is cut short or damaged. Download it again.")
                raise ValueError(text.format(file=self._path.name)) from None

    def _width(self, variable: Variable) -> int:
        """The number of columns that a variable gives; 0 if it does not describe the points."""
        table, sizes = self._table, variable.dimensions
        if not (variable.is_numeric or variable.is_text) or len(sizes) > 2 or not variable.size:
            return 0
        if not sizes:
            # A lookup with one entry is stored as a scalar. GDAL 3.6 misreads one that is text.
            return int(variable.is_numeric and "metadata" not in variable.name)
        along = table.dimension if table.dimension in sizes else next(iter(sizes))
        is_placed = along == table.dimension or along in table.places
        return variable.size // sizes[along] if is_placed else 0

    def _columns_of(self, variable: Variable) -> list[Column]:
        has_fill = bool(variable.numbers("_FillValue") or variable.numbers("missing_value"))
        names, axis = [variable.name], None
        if len(variable.dimensions) == 2:
            names = [f"{variable.name}[{n + 1}]" for n in range(self._width(variable))]
        elif variable.axis and variable.axis != (axis_of(variable.name) or ())[:2]:
            axis = (*variable.axis, "stated")
        return [
            Column(
                name,
                is_text=variable.is_text or is_line_name(name),
                dummies=[] if has_fill else None,
                unit=variable.text("units"),
                description=variable.text("long_name"),
                axis=axis,
            )
            for name in names
        ]

    @property
    def fraction_read(self) -> float:
        return self._done / max(self._table.count, 1)

    def blocks(self) -> Iterator[list[Values]]:
        step = max(_BLOCK_CELLS // len(self.columns), 1)
        for start in range(0, self._table.count, step):
            count = min(step, self._table.count - start)
            with _checked(self._path):
                block = self._block(start, count)
            self._done = start + count
            yield block

    def _block(self, start: int, count: int) -> list[Values]:
        table = self._table
        places = {dimension: find(start, count) for dimension, find in table.places.items()}
        columns = iter(self.columns)
        block = []
        for variable in self._variables:
            if variable.name in self._shared:
                rows = places.get(next(iter(variable.dimensions), ""), np.zeros(count, np.intp))
                stored, is_unplaced = self._shared[variable.name][rows], rows < 0
            else:
                stored = variable.read(table.dimension, start, count)
                is_unplaced = np.zeros(count, bool)
            for own in stored.reshape(count, -1).T:
                block.append(_values(next(columns), variable, own, is_unplaced))
        return block

    def notes(self) -> list[str]:
        notes = super().notes()
        if self._left_out:
            text = tr("Left out, as they give no values for each point: {names}.")
            notes.append(text.format(names=", ".join(self._left_out)))
        return notes


def _values(column: Column, variable: Variable, stored: Any, is_unplaced: Any) -> Values:
    if variable.is_text:
        return _texts(stored, is_unplaced)
    missing = variable.is_missing(stored) | is_unplaced
    if column.is_text:
        # In its own precision, line 8001.04 is not 8001.0400390625.
        numbers, inverse = np.unique(stored, return_inverse=True)
        names = np.array([str(number).removesuffix(".0") for number in numbers], dtype=object)
        return _texts(names[inverse], missing | np.isnan(stored))
    if count := np.count_nonzero(missing):
        column.blanked[tr("the fill value")] += count
    values = np.where(missing, np.nan, variable.unpacked(stored))
    if stored.dtype == np.float32:
        # Single precision holds a dummy such as −9999.99 only roughly.
        for dummy in list(NINES) if column.dummies is None else list(column.dummies):
            values[values == float(np.float32(dummy))] = dummy
    return column.without_dummies(values)


def _texts(texts: Any, is_missing: Any) -> Values:
    return [None if missing else text for text, missing in zip(texts, is_missing.tolist())]


def _is_grid_mapping(variable: Variable) -> bool:
    keys = ("grid_mapping_name", *_CRS_ATTRIBUTES)
    return variable.name == "crs" or any(key in variable.attributes for key in keys)


def _stated_crs(variables: list[Variable]) -> str:
    """The CRS of a file's grid mapping, as an EPSG code or as WKT; empty if it has none."""
    texts = [text for key in _CRS_ATTRIBUTES for v in variables if (text := v.text(key))]
    # Without a definition, GDAL can build one from the CF parameters.
    mapped = (v.array.GetSpatialRef() for v in variables if "grid_mapping" in v.attributes)
    for text in chain(texts, (each.ExportToWkt() for each in mapped if each is not None)):
        crs = crs_from(f"EPSG:{text}" if text.isdecimal() else text)
        wkt = crs.toWkt()
        if wkt.startswith("GEOG") and not crs.authid():
            # QGIS 3.22 takes such a CRS for a projected one, so only its code or datum is used.
            known = stated_crs(wkt, geographic=True)
            return (datum_of(wkt) if known == wkt else known) or ""
        if crs.isValid():
            return str(wkt)
    return ""
