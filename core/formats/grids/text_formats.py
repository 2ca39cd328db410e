"""Recognises the text grids that have a header by their first lines, whatever they are called."""

from __future__ import annotations

import re
from itertools import islice
from pathlib import Path

from ..text import TextFile
from .ascii_grids import EsriGrid, SurferGrid
from .gxf import GxfGrid
from .zmap import ZMapGrid

_FIRST_LINES = 200
_ESRI_KEYS = (
    r'"?(ncols|nrows|[xy]ll(corner|center|centre)|cellsize|nodata_value)"?[\s:=,;]+"?[-0-9]'
)
_GRASS_KEYS = r"(north|south|east|west|rows|cols):\s*[-0-9]"


def text_grid_reader(path: Path) -> type[EsriGrid | SurferGrid | GxfGrid | ZMapGrid] | None:
    """The reader for a file; None if it is binary, or text of another kind."""
    if path.suffix.lower() == ".gxf":
        return GxfGrid
    try:
        lines = [line.strip()[:200] for _, line in islice(TextFile(path).lines(), _FIRST_LINES)]
    except ValueError:
        return None
    lines = [line.lower() for line in lines if line.strip(",;") and not line.startswith("!")]
    if not lines:
        return None
    if lines[0].rstrip(",;") == "dsaa":
        return SurferGrid
    if re.match(r"@[^,]*,\s*grid\b", lines[0]):
        return ZMapGrid
    if len(lines) > 4 and all(re.match(f"{_ESRI_KEYS}|{_GRASS_KEYS}", each) for each in lines[:4]):
        return EsriGrid
    labels = {line[:5] for line in lines}
    return GxfGrid if {"#poin", "#rows", "#grid"} <= labels else None
