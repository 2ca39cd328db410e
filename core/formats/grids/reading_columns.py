"""Tells the readings among the columns of a text grid from its heights and its bookkeeping."""

from __future__ import annotations

import re
from collections.abc import Sequence

from .component_sets import names_component

_UNIT = re.compile(r"\s*[(\[]([^()\[\]]+)[)\]]\s*$")
_BOOKKEEPING = re.compile(
    r"(line|row|col(umn)?|i[xy]?|j|fid(ucial)?|id|index|no|node|point|station|stn|time|date|"
    r"zone|flag|mask|count|objectid|pointid)( (no|id|number|index))?"
)
_HEIGHT = re.compile(
    r"height|elev|\balt|alt\b|altitude|\b(z|h|rl|ht|hgt|dem|dtm|dsm|srtm|agl|asl|msl)\b|topo|"
    r"terrain|ground|radar|laser|lidar|clearance|drape|depth|bathy"
)
_NOT_THE_READING = re.compile(r"err|std|sigma|uncert|\bsd\b|qual|weight|igrf|diurnal|base")
_READING = re.compile(
    r"tmi|\b(tf[ai]?|rm[if]|rtp|cba|sba|faa?|ba|nt|mgal|eo)\b|mag|anom|grav|boug|free ?air|"
    r"field|resid|grad|value|reading|\bdata\b"
)


def split_unit(name: str) -> tuple[str, str]:
    """A heading such as "TMI (nT)" as its name and its unit, which may be empty."""
    unit = _UNIT.search(name)
    return (name[: unit.start()], unit[1].strip()) if unit and unit.start() else (name, "")


def is_reading(name: str) -> bool:
    """Whether a column's name is that of a geophysical reading."""
    words = _words(name)
    is_named = bool(_READING.search(words)) or names_component(split_unit(name)[0])
    return is_named and not _NOT_THE_READING.search(words)


def is_bookkeeping(name: str) -> bool:
    return bool(_BOOKKEEPING.fullmatch(_words(name)))


def likeliest_reading(names: Sequence[str]) -> int | None:
    """The index of the column that holds the reading; None if the names do not tell."""
    if len(names) == 1:
        return 0
    others = [
        index
        for index, name in enumerate(names)
        if not (_HEIGHT.search(_words(name)) or _NOT_THE_READING.search(_words(name)))
    ]
    named = [index for index, name in enumerate(names) if is_reading(name)]
    # A name such as "mag_height" or "terrain_corrected_bouguer" is of both kinds.
    likely = [index for index in named if index in others] or (others if len(others) == 1 else [])
    return next(iter(likely or (named if not others else [])), None)


def _words(name: str) -> str:
    return " ".join(re.findall(r"[a-z]+|[0-9]+", name.lower()))
