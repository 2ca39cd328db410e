"""The usual names of the columns in collar, survey and interval tables, and their units."""

from __future__ import annotations

import re
from collections.abc import Iterable

FOOT = 0.3048  # m

# Each role's patterns are tried in order, on names in lower case with only letters and digits.
_DEPTH = "(depth|dist|distance|md)"
_PATTERNS = {
    "hole": (
        "(drill|bore)?hole(id|name|no|num|number)?",
        "(bh|dh|ddh|site|collar|well)(id|name|no)?",
        "name",
        "id",
    ),
    "x": (
        "x|east|easting",
        "(collar)?(x|east|easting)(collar|coord)?",
        r".*east(ing)?|.*(utm|mga).*[ex]",
    ),
    "y": (
        "y|north|northing",
        "(collar)?(y|north|northing)(collar|coord)?",
        r".*north(ing)?|.*(utm|mga).*[ny]",
    ),
    "longitude": ("lon|long|longitude",),
    "latitude": ("lat|latitude",),
    "z": (
        "z|rl|elevation",
        "(collar)?(z|rl|elev|elevation)(collar|coord)?",
        r".*(elevation|elev)|\w{1,5}rl|altitude",
    ),
    "length": (
        "eoh|td|eohdepth|(max|total|final|end|hole)(depth|length)|depth(max|total)",
        "length|depth",
    ),
    "distance": (f"at|{_DEPTH}", f"(survey|measured|downhole|surv){_DEPTH}", "from|depthfrom"),
    "true_azimuth": ("az(i|im|imuth)?true|trueaz(i|im|imuth)?",),
    "grid_azimuth": ("az(i|im|imuth)?(grid|utm|mga)|(grid|utm|mga)az(i|im|imuth)?",),
    "azimuth": ("az(i|im|imuth|m)?|brg|bearing", "(collar|orig|nat)az(i|im|imuth)?"),
    "magnetic_azimuth": ("az(i|im|imuth)?mag(netic)?|mag(netic)?az(i|im|imuth)?",),
    "dip": ("dip|dip(negative|positive)down", "collardip|inc|incl|inclination|plunge"),
    "from": ("from", r"(depth|geol|samp|sample|m)from|from(depth)?|top|start", r"\w*from"),
    "to": ("to", r"(depth|geol|samp|sample|m)to|to(depth)?|bottom|base|end"),
    "lithology": ("lith(o|ology)?(code|1)?|rock(type|code)?|geol(ogy)?", "lith.*|code"),
    "unit": ("units?",),
    "crs": ("crs|epsg",),
    "result": ("result",),
    "b_n": ("(b|mag)?(n|north)",),
    "b_e": ("(b|mag)?(e|east)",),
    "b_d": ("(b|mag)?(d|down)",),
    "tmi": ("tmi|(b|mag)(t|total)|totalfield",),
}
_UNIT = re.compile(r"[\s_]*[(\[]\s*(\w+|°)\s*[)\]]$|[\s_]+(m|metres|meters|ft|feet|deg|nt)$")
_METRES = {"m": 1.0, "metres": 1.0, "meters": 1.0, "ft": FOOT, "feet": FOOT, "ftus": 1200 / 3937}


def _bare(name: str) -> str:
    return re.sub("[^a-z0-9]", "", _UNIT.sub("", name.strip().lower()))


def column_for(role: str, names: Iterable[str]) -> str | None:
    """The column that plays a role, if any has a usual name for it."""
    bare = {name: _bare(name) for name in names}
    for pattern in _PATTERNS[role]:
        if found := next((name for name in bare if re.fullmatch(pattern, bare[name])), None):
            return found
    return None


def metres_in(unit: str) -> float | None:
    """The metres in a unit of length that is written in a table; None if it is no such unit."""
    return _METRES.get(re.sub("[^a-z]", "", unit.lower()))


def stated_metres(name: str | None) -> float | None:
    """The metres in the unit that ends a column's name, such as `Depth (ft)`; else None."""
    match = _UNIT.search((name or "").strip().lower())
    return None if match is None else metres_in(match[1] or match[2])
