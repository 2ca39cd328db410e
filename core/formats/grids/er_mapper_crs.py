"""The EPSG codes of ER Mapper's names for datums and projections.

GDAL looks these up in a file, ecw_cs.wkt, which some of its builds leave out.
"""

from __future__ import annotations

import re

from ..stated_crs import DATUMS

_DATUMS = DATUMS | {
    "ed50": (4230, {"n": (23000, 28, 38)}),
    "sad69": (4618, {"n": (29150, 18, 22), "s": (29170, 17, 25)}),
    "psad56": (4248, {"n": (24800, 17, 21), "s": (24860, 17, 22)}),
    "arc1950": (4209, {"s": (20900, 34, 36)}),
    "arc1960": (4210, {"n": (21060, 35, 37), "s": (21000, 35, 37)}),
    "wgs72dod": (4322, {"n": (32200, 1, 60), "s": (32300, 1, 60)}),
    "nzgd2000": (4167, {"s": (2075, 58, 60)}),
    "nzgd49": (4272, {"s": (27200, 58, 60)}),
}
_SYNONYMS = {"nad27mtr": "nad27", "agd66ntv": "agd66", "epsg:1168": "gda2020"}
_NATIONAL_GRIDS = {("nzgd2000", "nztm"): 2193, ("nzgd49", "nzmg"): 27200}
_ZONE = re.compile(r"(nutm|sutm|mga|tmamg|amg)(?:94|2020)?z?([0-9]{1,2})")
_EPSG = re.compile(r"epsg:([0-9]{4,5})")
_DATUM_CODES = range(6001, 6905)  # Each is 2000 more than the code of its geographic CRS.


def er_mapper_crs(datum: str, projection: str) -> str | None:
    """The CRS as "EPSG:n", or None if the names are not known."""
    datum, projection = (re.sub(r"[\s_-]", "", name.lower()) for name in (datum, projection))
    if _EPSG.fullmatch(projection):
        return projection.upper()
    datum = _SYNONYMS.get(datum, datum)
    geographic, zones = _DATUMS.get(datum, (0, {}))
    if coded := _EPSG.fullmatch(datum):
        geographic = int(coded[1]) - (2000 if int(coded[1]) in _DATUM_CODES else 0)
        zones = dict(_DATUMS.values()).get(geographic, {})
    code = _NATIONAL_GRIDS.get((datum, projection))
    if projection == "geodetic":
        code = geographic
    elif zone := _ZONE.fullmatch(projection):
        base, first, last = zones.get("n" if zone[1] == "nutm" else "s", (0, 1, 0))
        code = base + int(zone[2]) if first <= int(zone[2]) <= last else None
    return f"EPSG:{code}" if code else None
