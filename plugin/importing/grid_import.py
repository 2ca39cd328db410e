"""Converts a grid file, or a set of them with the same cells, to one GeoTIFF."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem

from ...core.formats.grids.degrees import looks_like_degrees
from ..crs import crs_from
from ..files.grid import TILE, CellBlock, Grid
from ..files.staging import unused_name
from ..files.write.raster_output import geotiff
from ..messages import Progress, tr
from .grid_file import GridBand, GridFile
from .grid_set import require_matching
from .open_grid import grid_path, open_grid
from .table_grid import TableOptions

_WGS_84 = "EPSG:4326"


def own_crs(grids: Sequence[GridFile], guess_degrees: bool = True) -> tuple[str | None, str]:
    """The CRS that the grids state or imply, and a warning unless they state it."""
    if stated := next((grid.crs for grid in grids if crs_from(grid.crs).isValid()), None):
        return stated, ""
    first = grids[0]
    if guess_degrees and first.is_geographic:
        return _WGS_84, tr(
            "The file states no datum for its degrees, so WGS 84 is assumed. See CRS."
        )
    may_be_degrees = guess_degrees and first.is_geographic is None
    if may_be_degrees and looks_like_degrees(first.transform, first.columns, first.rows):
        return _WGS_84, tr(
            "The file states no CRS, but its cells look like degrees, so WGS 84 is assumed. "
            "See CRS."
        )
    return None, tr("The file states no CRS that is known, so it is in local metres. See CRS.")


def import_grids(
    paths: Sequence[Path],
    target: Path,
    crs: QgsCoordinateReferenceSystem,
    progress: Progress,
    options: TableOptions | None = None,
    guess_degrees: bool = True,
) -> None:
    """Converts grid files to the bands of a GeoTIFF. A valid `crs` overrides the files'."""
    paths = list({grid_path(path).resolve(): path for path in paths}.values())
    share = 0.1 / len(paths)
    grids = [
        open_grid(path, options, progress.part(place * share, (place + 1) * share))
        for place, path in enumerate(paths)
    ]
    require_matching(grids, compare_crs=not crs.isValid())
    if not crs.isValid():
        definition, warning = own_crs(grids, guess_degrees)
        crs = crs_from(definition)
        if warning:
            progress.warn(warning)
    first = grids[0]
    cells = Grid(crs, first.transform, first.columns, first.rows)
    is_double = any(grid.is_double for grid in grids)
    _write(_named_bands(grids), cells, is_double, target, progress.part(0.1, 1))
    for remark in dict.fromkeys(remark for grid in grids for remark in grid.remarks):
        progress.warn(remark)
    for grid in grids:
        if grid.is_picture:
            text = tr("'{layer}' looks like a picture, whose values are only colours.")
            progress.warn(text.format(layer=grid.path.name))


def _named_bands(grids: Sequence[GridFile]) -> dict[str, GridBand]:
    """The bands by their descriptions, from which the survey's channels are guessed."""
    bands: dict[str, GridBand] = {}
    for grid in grids:
        for number, band in enumerate(grid.bands, start=1):
            if len(grid.bands) == 1:
                name = (len(grids) == 1 and grid.lone_band_name) or grid.path.stem
            else:
                name = band.name or f"band_{number}"
                name = name if len(grids) == 1 else f"{grid.path.stem}_{name}"
            bands[unused_name(name, bands)] = band
    return bands


def _write(
    bands: dict[str, GridBand], cells: Grid, is_double: bool, target: Path, progress: Progress
) -> None:
    done = blanks = 0
    units = {name: band.unit for name, band in bands.items()}
    with geotiff(target, cells, units, next(iter(bands)), is_double) as written:
        for name, band in bands.items():
            for left, top, values in band.strips(TILE):
                written.write(name, CellBlock(left, top, *values.shape[::-1]), values.ravel())
                done += values.size
                blanks += np.count_nonzero(np.isnan(values))
                progress.reach(done / (cells.columns * cells.rows * len(bands)))
    progress.info(
        tr(
            "Read {rows} rows of {columns} cells, {blanks} of them blank.",
            rows=cells.rows,
            columns=cells.columns,
            blanks=blanks // len(bands),
        )
    )
    if len(bands) > 1:
        progress.info(tr("The bands are {names}.", names=", ".join(bands)))
