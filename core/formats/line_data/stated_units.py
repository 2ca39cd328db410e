"""The units that a text table states in a row under its names, or that its format fixes."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ..numbers import is_blank
from .layout import Layout, splitter

_UNIT = re.compile(
    r"[kc]?m|met(re|er)s?|ft|feet|deg\w*|dd|°\w?|[pnuµμ]t|gammas?|(m|milli|u|µ|μ|micro)?gals?|g\.?u\.?"
    r"|e|eo|e[oö]tv[oö]s|[mu]?s|secs?|seconds|ppm|hz|%|\S*[a-z]\s?(/|\.| )\s?[ms]\W*[-⁻]?[12²]?\)?"
    r"|\w+/k?m|(1/)?s\W*[-⁻]?[2²]"
)
_WORD = re.compile(r"\([^()]*\)|\[[^\[\]]*\]|\S+")
_MGD77T = {
    "degrees": ("LAT", "LON"),
    "s": ("BAT_TTIME",),
    "m": ("CORR_DEPTH", "MAG_SDEPTH"),
    "nT": ("MAG_TOT", "MAG_TOT2", "MAG_RES", "MAG_DICORR"),
    "mGal": ("GRA_OBS", "EOTVOS", "FREEAIR"),
}


def table_units(layout: Layout, preamble: Sequence[tuple[int, str]]) -> list[str]:
    """Each column's unit, or an empty string. `preamble` has the numbered lines above the data."""
    upper = [name.upper() for name in layout.names]
    if upper[:1] == ["SURVEY_ID"] and {"LAT", "LON"} <= {*upper}:
        fixed = {name: unit for unit, names in _MGD77T.items() for name in names}
        return [fixed.get(name, "") for name in upper]
    lines = [text for number, text in preamble if number >= layout.header_line > 0]
    rows = [list(map(_tidy, _cells(text, lines[0], layout))) for text in lines[1:]]
    best = max(rows, key=_known_count, default=[])
    is_units = 0 < _known_count(best) >= sum(map(bool, best)) / 3
    return (best if is_units else []) + [""] * (layout.width - len(best) * is_units)


def _known_count(units: Sequence[str]) -> int:
    return sum(bool(_UNIT.fullmatch(unit[:40].lower())) for unit in units)


def _tidy(cell: str) -> str:
    unit = cell.strip()
    if re.fullmatch(r"\([^()]*\)|\[.*\]", unit):
        unit = unit[1:-1].strip()
    return "" if is_blank(unit) or not unit.strip("-=_ ") else unit


def _cells(text: str, header: str, layout: Layout) -> list[str]:
    """A row's cells under the names. Between spaces, only alignment shows which have none."""
    text, header = (re.sub(r"^\s*[/#!%]+", lambda m: " " * len(m[0]), t) for t in (text, header))
    if layout.delimiter != " " and layout.delimiter in text:
        return splitter(layout.delimiter)(text)[: layout.width]
    words, names = (list(_WORD.finditer(each.expandtabs())) for each in (text, header))
    if len(words) == layout.width:
        return [word[0].strip('"') for word in words]
    cells = [""] * layout.width
    for word in words:
        above = [
            i for i, n in enumerate(names) if n.start() < word.end() and word.start() < n.end()
        ]
        if len(names) != layout.width or len(above) != 1 or cells[above[0]]:
            return []
        cells[above[0]] = word[0]
    # Units that are merely listed, one space apart, fall under names by chance.
    return cells if "  " in text.rstrip().expandtabs() else []
