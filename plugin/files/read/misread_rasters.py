"""Recognises the raster files that GDAL, and so QGIS, opens in the wrong place or misreads."""

from __future__ import annotations

import functools
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ....core.formats.grids.er_mapper import ErMapperHeader
from ....core.formats.grids.gxf import GxfGrid
from ....core.formats.grids.zmap import ZMapGrid
from ....core.formats.line_data.coordinates import axis_of
from ....core.formats.line_data.open_survey import open_survey

# GDAL reads these blanks as 0.
_WORDED_BLANK = re.compile(rb"[\s,;](\*+|NA|#?N/A)[\s,;]")


def is_misread(driver: str, source: str, transform: Sequence[float] | None) -> bool:
    """Whether a file that GDAL's `driver` has opened with this geotransform must be imported."""
    if driver == "netCDF":
        return transform is None
    path = Path(source)
    if driver not in ("GXF", "ERS", "ZMap", "XYZ", "AAIGrid", "GSAG") or not path.is_file():
        return False
    if driver == "GXF":
        return GxfGrid(path).is_misread_by_gdal
    if driver in ("ERS", "ZMap"):
        right = ErMapperHeader(path).transform if driver == "ERS" else ZMapGrid(path).transform
        return right is not None and not np.allclose(transform or np.nan, right, rtol=1e-9)
    if driver == "XYZ" and _may_be_wrong_column(path):
        return True
    return _has_worded_blanks(path, path.stat().st_mtime_ns)


def _may_be_wrong_column(path: Path) -> bool:
    """GDAL takes a table's third column, or one named like a height, whatever else it has."""
    columns = open_survey(path).columns
    is_y_first = (axis_of(columns[0].name) or "?")[0] == "y"
    return len(columns) > 3 or (is_y_first and columns[0].name.lower() not in ("y", "northing"))


@functools.lru_cache(maxsize=32)
def _has_worded_blanks(path: Path, _modified: int) -> bool:
    """Searches a whole file, once for each time of modification."""
    with path.open("rb") as file:
        while block := file.read(1 << 22) + file.readline():
            has_letters = b"*" in block or b"N" in block  # This is far quicker than the pattern.
            if has_letters and _WORDED_BLANK.search(b" " + block + b" "):
                return True
    return False
