"""Parses a CRS that the user typed, such as "MGA94 zone 54"."""

from __future__ import annotations

import re

from .stated_crs import DATUMS, utm_definition

_CODE = re.compile(r"(?:epsg[ :]*)?([0-9]{4,5})|epsg[ :]*([0-9]{4,5}) - .*")
_WKT_STARTS = ("geogcs[", "geogcrs[", "projcs[", "projcrs[")
_WORD = re.compile(r"(?P<zone>[0-9]{1,2})(?![0-9])|north|south|utm|mga|amg|zone|[nsz]| +")
_DATUM = re.compile(r"(wgs|nad|etrs|gda|agd|sirgas|mga|amg) *(?:19)?(27|66|8[349]|94|2000|2020)")
_GRID_DATUMS = {"mga": "gda", "amg": "agd"}
"""Australia's map grids, and the family of datums that each is on."""


def typed_crs(text: str) -> str | None:
    """A CRS definition for QGIS, from an EPSG code, WKT, a datum or a UTM zone; or None.

    A zone is on WGS 84 unless its datum is named. Text with any unknown word is refused, because
    ignoring a word such as "feet" or an unknown datum would give the wrong CRS.
    """
    lowered = text.strip().lower()
    if code := _CODE.fullmatch(lowered):
        return f"EPSG:{code[1] or code[2]}"
    if lowered.startswith(_WKT_STARTS):
        return text.strip()
    datum, rest = _split_datum(re.sub(r"[\s_/,:()-]+", " ", lowered))
    if _WORD.sub("", rest) or (datum is not None and datum not in DATUMS):
        return None
    if not rest.strip():
        return None if datum is None else f"EPSG:{DATUMS[datum][0]}"
    words = list(_WORD.finditer(rest))
    zones = [int(word[0]) for word in words if word["zone"]]
    sides = {word[0][0] for word in words if word[0][0] in "ns"}
    families = {_GRID_DATUMS[word[0]] for word in words if word[0] in _GRID_DATUMS}
    # MGA without a year is taken as MGA94. MGA2020 differs from it by 1.8 m.
    datum = datum or ("gda94" if "gda" in families else "wgs84")
    if len(zones) != 1 or len(sides) > 1 or not all(map(datum.startswith, families)):
        return None
    return utm_definition(datum, zones[0], "".join(sides))


def _split_datum(text: str) -> tuple[str | None, str]:
    """The first datum that is named, and the rest of the text. MGA94 is the grid MGA on GDA94."""
    if (found := _DATUM.search(text)) is None:
        return None, text
    name, year = found.groups()
    grid = name if name in _GRID_DATUMS else ""
    rest = f"{text[: found.start()]} {grid} {text[found.end() :]}"
    return _GRID_DATUMS.get(name, name) + year, rest
