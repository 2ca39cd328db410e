"""Parses the CRS that a file states, in words or as ASEG-GDF2's PROJ record."""

from __future__ import annotations

import re

DATUMS = {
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
_WKT_CODE = re.compile(r'(?:AUTHORITY|ID)\["EPSG",\s*"?([0-9]+)"?\]\s*\]$')
_NOT_UTM = re.compile(r"mtm|gauss|state ?plane|albers|lambert|\bf(ee|oo)?t\b")
_NUMBER = r"[-+]?[0-9]{1,12}(?:\.[0-9]{0,20})?(?:e[-+]?[0-9]{1,3})?"
_TRANSVERSE_MERCATOR = re.compile(
    rf"^proj.{{0,200}}?\s({_NUMBER})\s+({_NUMBER})\s+0(?:\.0*)?\s*"
    rf"transverse mercator((?:\s+{_NUMBER}){{5}})",
    re.MULTILINE,
)


def stated_crs(text: str, geographic: bool) -> str | None:
    """The geographic or projected CRS that the text states, as a definition for QGIS, or None."""
    text = text[:100_000].strip()
    if text.upper().startswith(("GEOGCS", "GEOGCRS") if geographic else ("PROJCS", "PROJCRS")):
        # QGIS does not recognise a CRS by its WKT if that has a datum shift.
        code = _WKT_CODE.search(text[-100:])
        return f"EPSG:{code[1]}" if code else text
    lowered = text.lower()
    codes = {int(code) for code in re.findall(r"epsg[\s:=\"]{0,3}([0-9]{4,5})\b", lowered)}
    # Two-dimensional geographic CRSs have codes from 4000 to 4999, with few exceptions.
    codes = {code for code in codes if (4000 <= code < 5000 or code == 7844) == geographic}
    if len(codes) == 1:
        return f"EPSG:{codes.pop()}"
    return _from_words(lowered, geographic) or (None if geographic else _from_record(lowered))


def column_crs(own: str, of_file: str, geographic: bool) -> str | None:
    """The CRS of a column, from its `own` name or description and from the file's header.

    The column may state only a datum or only a zone. It takes precedence, because a header is often
    copied from another survey.
    """
    if whole := stated_crs(own, geographic):
        return whole
    general = stated_crs(of_file, geographic)
    if geographic:
        return general
    own_words = _plain(own.lower())
    file_words = _plain(_in_words(general) or of_file[:100_000].lower())
    datum, zone = _datum(own_words), _zone(own_words)
    file_datum, file_zone = _datum(file_words), _zone(file_words)
    agrees = datum in (None, file_datum) and (not zone or not file_zone or zone[0] == file_zone[0])
    if general and (agrees or not file_zone):
        return general
    number, side = zone or file_zone or (0, "")
    side = side or (file_zone[1] if file_zone else "")
    # MGA without a year is taken as MGA94. MGA2020 differs from it by 1.8 m.
    usual = "gda94" if "mga" in own_words else None
    return (
        None
        if _NOT_UTM.search(own_words)
        else utm_definition(datum or file_datum or usual, number, side)
    )


def utm_definitions(longitude: float, latitude: float, first: list[str | None]) -> list[str]:
    """The UTM CRSs that a point might use: its zone and both neighbours, on each known datum.

    The datums of the CRSs in `first` come first, and then WGS 84.
    """
    leading = [_datum(_in_words(definition)) for definition in first]
    own = int((longitude + 180) // 6) % 60
    sides = "sn" if latitude < 0 else "ns"
    found = (
        utm_definition(datum, (own + step) % 60 + 1, side)
        for datum in (*leading, *DATUMS)
        for step in (0, -1, 1)
        for side in sides
    )
    return list(dict.fromkeys(filter(None, found)))


def datum_of(definition: str | None) -> str | None:
    """The EPSG code of the geographic CRS on a CRS's datum, or None if that is not in `DATUMS`."""
    datum = _datum(_plain(_in_words(definition) or (definition or "")[:200].lower()))
    return f"EPSG:{DATUMS[datum][0]}" if datum else None


def _in_words(definition: str | None) -> str:
    """An EPSG code as text such as "gda94 zone 54s", or an empty string if not in `DATUMS`."""
    match = re.fullmatch(r"EPSG:([0-9]+)", definition or "")
    code = int(match[1]) if match else 0
    for datum, (geographic, hemispheres) in DATUMS.items():
        if code == geographic:
            return datum
        for side, (base, first, last) in hemispheres.items():
            if first <= code - base <= last:
                return f"{datum} zone {code - base}{side}"
    return ""


def _plain(text: str) -> str:
    """Normalises the spelling of the datum names in lower-case text."""
    # Remove names that would match the wrong datum: WGS 84 in a datum shift, and the later
    # realisations of NAD83.
    text = re.sub(r"to ?wgs ?84|nad ?83 ?\(?(csrs|harn|2011)", "", text)
    text = re.sub(r"(wgs|nad|gda|agd|etrs)[ _-]?19(?=[0-9]{2})", r"\1", text)
    text = re.sub(r"mga[ _-]?(94|2020)", r"gda\1 mga", text)
    return re.sub(r"amg[ _-]?(66|84)", r"agd\1 amg", text)


def _datum(text: str) -> str | None:
    squeezed = re.sub(r"[ _-]", "", text)
    datums = [name for name in DATUMS if name in squeezed]
    return datums[0] if len(datums) == 1 else None


def _zone(text: str) -> tuple[int, str] | None:
    """The one UTM zone that the text names, and its hemisphere: "n", "s" or empty if not given."""
    zones = _ZONE.findall(text)
    numbers = {int(number) for number, _ in zones}
    sides = {side[:1] for _, side in zones if side}
    if len(numbers) != 1 or len(sides) > 1 or _NOT_UTM.search(text):
        return None
    return numbers.pop(), sides.pop() if sides else ""


def utm_definition(datum: str | None, zone: int, side: str) -> str | None:
    """The EPSG code of a UTM zone. `side` is "n" or "s", or empty if the datum has only one."""
    hemispheres = DATUMS[datum][1] if datum else {}
    side = side or (next(iter(hemispheres)) if len(hemispheres) == 1 else "")
    base, first, last = hemispheres.get(side, (0, 1, 0))
    return f"EPSG:{base + zone}" if first <= zone <= last else None


def _from_words(text: str, geographic: bool) -> str | None:
    text = _plain(text)
    if (datum := _datum(text)) is None:
        return None
    return (
        f"EPSG:{DATUMS[datum][0]}" if geographic else utm_definition(datum, *_zone(text) or (0, ""))
    )


def _from_record(text: str) -> str | None:
    """A PROJ string from an ASEG-GDF2 PROJ record of a transverse Mercator projection, or None.

    The record lists the ellipsoid's major axis, its eccentricity or inverse flattening, the prime
    meridian, the method, and the method's five parameters.
    """
    if (record := _TRANSVERSE_MERCATOR.search(text)) is None:
        return None
    latitude, longitude, scale, east, north = record[3].split()
    shape = f"+rf={record[2]}" if float(record[2]) > 1 else f"+e={record[2]}"
    return (
        f"PROJ:+proj=tmerc +lat_0={latitude} +lon_0={longitude} +k={scale} "
        f"+x_0={east} +y_0={north} "
        f"+a={record[1]} {shape} +units=m"
    )
