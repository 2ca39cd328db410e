"""Chooses the reader for a grid file: the core's where GDAL has none or misreads, else GDAL's."""

from __future__ import annotations

import uuid
from functools import partial
from pathlib import Path

from osgeo import gdal, osr

from ...core.formats.grids.er_mapper import ErMapperCells, ErMapperHeader
from ...core.formats.grids.geosoft_grid import GeosoftGrid
from ...core.formats.grids.grid_reader import GridReader
from ...core.formats.grids.gxf import GxfGrid
from ...core.formats.grids.text_formats import text_grid_reader
from ...core.formats.stated_crs import stated_crs
from ...core.formats.text import TextFile, companion
from ..files.gdal_errors import gdal_checked
from ..messages import Progress, tr
from .gdal_grid import gdal_grid, open_dataset, unit_of
from .grid_file import GridBand, GridFile
from .netcdf_survey import is_netcdf_survey
from .table_grid import TableOptions, table_grid

_GRID_ENDINGS = (".grd", ".ers", ".gxf", ".tif", ".tiff")
_TABLE_ENDINGS = (".csv", ".txt", ".xyz", ".dfn")


def grid_path(path: Path) -> Path:
    """The file to open: for ER Mapper's cells, which have no ending, their header."""
    return (path.is_file() and companion(path, path.name + ".ers")) or path


def is_grid_file(path: Path) -> bool:
    """Whether a file can only be a grid. A table may be one of stations, so it does not count."""
    if grid_path(path).suffix.lower() in _GRID_ENDINGS:
        return True
    try:
        if not path.is_file() or is_netcdf_survey(path):
            return False
        return bool(text_grid_reader(path)) or not (_is_table(path) or open_dataset(path) is None)
    except OSError:
        return False


def _is_table(path: Path) -> bool:
    return path.suffix.lower() in _TABLE_ENDINGS or bool(companion(path, path.stem + ".dfn"))


def open_grid(
    path: Path, options: TableOptions | None = None, progress: Progress | None = None
) -> GridFile:
    """Opens a grid file. Only a table is read whole, with `options` and `progress`."""
    if not path.is_file():
        raise ValueError(tr("There is no file '{file}'.", file=path))
    if is_netcdf_survey(path):
        raise ValueError(
            tr("'{file}' holds points, not a grid: use Import survey.", file=path.name)
        )
    path = grid_path(path)
    ending = path.suffix.lower()
    if ending == ".ers":
        return _er_mapper_grid(path)
    if reader := text_grid_reader(path):
        return _text_grid(reader(path), path)
    if ending not in _TABLE_ENDINGS:
        try:
            dataset = open_dataset(path)
        except OSError:
            with path.open("rb") as file:
                start = file.read(2)
            # Surfer, whose files start with DS, and Geosoft both use .grd.
            if ending == ".grd" and start != b"DS":
                return _one_band(GeosoftGrid(path), path)
            if ending in _GRID_ENDINGS or not _is_text(path):
                raise
        else:
            return gdal_grid(dataset, path)
    return table_grid(path, options or TableOptions(), progress or Progress())


def _is_text(path: Path) -> bool:
    try:
        return next(TextFile(path).lines(), None) is not None
    except ValueError:
        return False


def _one_band(reader: GridReader, path: Path, crs: str | None = None) -> GridFile:
    return GridFile(
        path,
        reader.transform,
        reader.columns,
        reader.rows,
        [GridBand("", reader.unit, reader.strips)],
        crs or reader.crs(),
        reader.is_double,
        reader.remarks,
    )


def _text_grid(reader: GridReader, path: Path) -> GridFile:
    """A text grid, with the CRS and the unit that it or its sidecar files state."""
    crs, unit = _of_gdal(path) if companion(path, path.name + ".aux.xml") else (None, "")
    reader.unit = reader.unit or unit
    if isinstance(reader, GxfGrid):
        crs = crs or _gxf_crs(reader)
    if not crs and (described := companion(path, path.stem + ".prj")):
        lines = [line for line in TextFile(described).whole() if line.strip()]
        crs = _prj_crs(lines)
        if ["units", "ds"] in (line.lower().split() for line in lines):  # seconds of arc
            reader.transform = tuple(each / 3600 for each in reader.transform)
    return _one_band(reader, path, crs)


def _of_gdal(path: Path | str, drivers: list[str] | None = None) -> tuple[str | None, str]:
    """The CRS and the unit that GDAL finds for a file, if it can open it."""
    try:
        dataset = open_dataset(path, drivers)
    except OSError:
        return None, ""
    return dataset.GetProjection() or None, unit_of(dataset.GetRasterBand(1))


def _gxf_crs(reader: GxfGrid) -> str | None:
    """The CRS that GDAL reads from a clean copy of the header, as it refuses some of the files."""
    header = reader.projection_header()
    if "#MAP_PROJECTION" not in header:
        return None
    source = f"/vsimem/{uuid.uuid4().hex}.gxf"
    gdal.FileFromMemBuffer(source, f"#POINTS\n1\n#ROWS\n1\n{header}#GRID\n0\n".encode())
    try:
        return _of_gdal(source, ["GXF"])[0] or stated_crs(header, geographic=False)
    finally:
        gdal.Unlink(source)


def _prj_crs(lines: list[str]) -> str | None:
    """The CRS in a .prj file: Esri's WKT or its older keywords, or else words."""
    reference = osr.SpatialReference()
    try:
        with gdal_checked("") as check:
            check(bool(lines) and not reference.ImportFromESRI(lines))
            return str(reference.ExportToWkt())
    except OSError:
        return stated_crs("\n".join(lines), geographic=False)


def _er_mapper_grid(path: Path) -> GridFile:
    header = ErMapperHeader(path)
    if header.transform is None or header.text("DataSetType").lower() != "erstorage":
        # The header has no registration, or it describes a file of another format.
        grid = gdal_grid(open_dataset(path), path, header.transform)
    else:
        cells = ErMapperCells(header)
        bands = [
            GridBand(*header.band(index), partial(cells.strips, index))
            for index in range(cells.band_count)
        ]
        grid = GridFile(
            path, header.transform, cells.columns, cells.rows, bands, None, cells.is_double
        )
        grid.is_picture = cells.is_picture
    grid.crs = header.crs() or _of_gdal(path)[0]
    grid.is_geographic = header.is_geographic
    grid.remarks += header.remarks
    if not grid.crs and header.crs_names:
        text = tr("'{file}' names its CRS {names}, which is not known here.")
        grid.remarks.append(text.format(file=path.name, names=header.crs_names))
    if not grid.crs and header.unusual_unit:
        text = tr("The coordinates of '{file}' are in {unit}, so it needs a CRS in that unit.")
        grid.remarks.append(text.format(file=path.name, unit=header.unusual_unit))
    return grid
