"""Chooses the reader for a text file of line data."""

from __future__ import annotations

from pathlib import Path

from ..text import TextFile, companion
from .delimited import DelimitedFile
from .gdf2 import Gdf2File
from .maxwell import MaxwellFile, is_maxwell
from .survey import ReadOptions, TextSurveyFile
from .ubc import UbcFile, is_ubc

_ELSEWHERE = {
    ".grd": "a grid: use Import grid",
    ".ers": "a grid: use Import grid",
    ".gxf": "a grid: use Import grid",
    ".stm": "an AEM system: give it as SYSTEM",
    ".json": "JSON, not a table",
    ".cfm": "a waveform: its .stm file reads it",
    ".gdb": "a Geosoft database: export it as XYZ",
    ".xlsx": "a workbook: save it as CSV",
}


def open_survey(path: Path, options: ReadOptions | None = None) -> TextSurveyFile:
    ending = path.suffix.lower()
    if ending in _ELSEWHERE:
        raise ValueError(f"'{path.name}' is {_ELSEWHERE[ending]}")
    defined = ending in (".dat", ".met", ".prj", ".des") and companion(path, path.stem + ".dfn")
    options = options or ReadOptions()
    if defined or ending == ".dfn":
        return Gdf2File(path, options)
    text = TextFile(path, options.encoding)
    if is_maxwell(text):
        return MaxwellFile(path, options)
    reader = UbcFile if is_ubc(text) else DelimitedFile
    return reader(path, options)
