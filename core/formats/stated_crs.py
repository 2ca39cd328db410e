"""The CRS that a file states, in words or as ASEG-GDF2's PROJ record."""

from __future__ import annotations

import re

_DATUMS = {
    # name: the geographic code, and the first UTM code and its zones to the north and south
    "wgs84": (4326, {"n": (32600, 1, 60), "s": (32700, 1, 60)}),
    "nad83": (4269, {"n": (26900, 1, 23)}),
    "nad27": (4267, {"n": (26700, 1, 22)}),
    "etrs89": (4258, {"n": (25800, 28, 37)}),
    "gda2020": (7844, {"s": (7800, 46, 59)}),
    "gda94": (4283, {"s": (28300, 48, 58)}),
    "agd66": (4202, {"s": (20200, 49, 58)}),
    "agd84": (4203, {"s": (20300, 49, 56)}),
    "sirgas2000": (4674, {"n": (31954, 11, 22), "s": (31960, 17, 25)}),
}
_ZONE = re.compile(
    r"(?:zone|utm|mga|amg|/(?=[0-9]{1,2}[ns]\b))[ _:=-]{0,3}([0-9]{1,2})(?![0-9])"
    r"\s?(north|south|[ns](?![a-z]))?"
)
_NUMBER = r"[-+]?[0-9]{1,12}(?:\.[0-9]{0,20})?(?:e[-+]?[0-9]{1,3})?"
_TRANSVERSE_MERCATOR = re.compile(
    rf"^proj.{{0,200}}?\s({_NUMBER})\s+({_NUMBER})\s+0(?:\.0*)?\s*"
    rf"transverse mercator((?:\s+{_NUMBER}){{5}})",
    re.MULTILINE,
)


def stated_crs(text: str, geographic: bool) -> str | None:
    """A definition that QGIS reads, for coordinates in degrees or for projected ones."""
    text = text[:100_000].strip()
    if text.upper().startswith(("GEOGCS", "GEOGCRS") if geographic else ("PROJCS", "PROJCRS")):
        return text
    lowered = text.lower()
    codes = {int(code) for code in re.findall(r"epsg[\s:=\"]{0,3}([0-9]{4,5})\b", lowered)}
    # Two-dimensional geographic CRSs have codes from 4000 to 4999, with few exceptions.
    codes = {code for code in codes if (4000 <= code < 5000 or code == 7844) == geographic}
    if len(codes) == 1:
        return f"EPSG:{codes.pop()}"
    return _from_words(lowered, geographic) or (None if geographic else _from_record(lowered))


def _from_words(text: str, geographic: bool) -> str | None:
    # A datum shift's record names WGS 84 as well, and these realisations are other datums.
    text = re.sub(r"to wgs ?84|nad ?83 ?\(?(csrs|harn|2011)", "", text)
    squeezed = re.sub(r"[ _-]", "", text).replace("wgs1984", "wgs84")
    datums = [name for name in _DATUMS if name in squeezed]
    if len(datums) != 1:
        return None
    code, hemispheres = _DATUMS[datums[0]]
    if geographic:
        return f"EPSG:{code}"
    zones = set(_ZONE.findall(text))
    if len(zones) != 1 or re.search(r"mtm|gauss|state ?plane|\bf(ee|oo)?t\b", text):
        return None
    zone, side = zones.pop()
    side = side[:1] or (next(iter(hemispheres)) if len(hemispheres) == 1 else "")
    base, first, last = hemispheres.get(side, (0, 1, 0))
    return f"EPSG:{base + int(zone)}" if first <= int(zone) <= last else None


def _from_record(text: str) -> str | None:
    """The ellipsoid's axis and eccentricity, a prime meridian, the method, and its values."""
    if (record := _TRANSVERSE_MERCATOR.search(text)) is None:
        return None
    latitude, longitude, scale, east, north = record[3].split()
    shape = f"+rf={record[2]}" if float(record[2]) > 1 else f"+e={record[2]}"
    return (
        f"PROJ:+proj=tmerc +lat_0={latitude} +lon_0={longitude} +k={scale} "
        f"+x_0={east} +y_0={north} "
        f"+a={record[1]} {shape} +units=m"
    )
