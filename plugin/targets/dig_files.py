"""Writes a dig list as a CSV table, as GPX waypoints or as KML placemarks."""

from __future__ import annotations

import codecs
import html
import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from qgis.PyQt.QtCore import QByteArray, QXmlStreamWriter

from ..drilling.mine_grid import MineGrid
from ..files.spreadsheet_text import guarded
from ..files.staging import staged
from ..files.write.full_disk import naming_a_full_disk
from ..frame import to_degrees
from ..messages import tr
from ..model.verdict import QUALITIES
from .dig_list import Dig

_TEXTS = ("name", "crs", "depth_to", "quality", "notes")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")

Row = dict[str, str]
"""A target's cells as text, by column. An unknown number is empty."""


def dig_list_formats() -> dict[str, str]:
    """The ending of each format, by its filter in a file dialog."""
    return {
        tr("Table (*.csv)"): ".csv",
        tr("GPS waypoints (*.gpx)"): ".gpx",
        tr("Google Earth (*.kml)"): ".kml",
    }


def write_dig_list(path: Path, digs: Sequence[Dig], grid: MineGrid) -> str:
    """Writes the format that the path's ending names, and returns a sentence on what it holds."""
    ending = path.suffix.lower()
    if ending not in dig_list_formats().values():
        raise ValueError(tr("A dig list is a .csv, .gpx or .kml file, not '{file}'.", file=path))
    if ending != ".csv" and grid.frame.centre is None:
        raise ValueError(
            tr(
                "GPX and KML need latitudes and longitudes, but this survey is on a local grid. "
                "Press “Tie to the world…” in the Survey tab, and find and fit the targets of the "
                "tied survey. A .csv can keep the local grid."
            )
        )
    rows = _rows(digs, grid)
    with staged(path) as new, naming_a_full_disk(path):
        new.write_bytes({".csv": _csv, ".gpx": _gpx, ".kml": _kml}[ending](rows))
        if ending == ".csv":
            # Without these types QGIS and GDAL would read a column of names such as 007 as numbers.
            types = ",".join('"String"' if name in _TEXTS else '"Real"' for name in rows[0])
            new.with_suffix(".csvt").write_text(types + "\n", encoding="utf-8")
    counts = Counter(each.quality for each in digs)
    tally = ", ".join(f"{counts[word]} {tr(word)}" for word in QUALITIES if counts[word])
    return tr("The dig list is in {file}: {tally}.", file=path, tally=tally)


def _rows(digs: Sequence[Dig], grid: MineGrid) -> list[Row]:
    east, north = np.array([(each.east, each.north) for each in digs]).T
    frame = grid.frame
    longitude = latitude = np.full(len(digs), np.nan)
    if frame.centre is not None:
        longitude, latitude = to_degrees(*frame.from_local(east, north), frame.crs, frame.context)
        longitude = (longitude.round(8) + 180) % 360 - 180
    return [
        {
            "name": dig.name,
            "x": _decimals(x, 2),
            "y": _decimals(y, 2),
            "crs": grid.name,
            "latitude": _decimals(phi, 8),
            "longitude": _decimals(lam, 8),
            "depth_m": _decimals(dig.depth, 2),
            # The interval is rounded outward, so that it never gets narrower.
            "lo_depth_m": _decimals(np.floor(100 * dig.interval[0] + 1e-6) / 100, 2),
            "hi_depth_m": _decimals(np.ceil(100 * dig.interval[1] - 1e-6) / 100, 2),
            "depth_to": dig.depth_to,
            "peak": _figures(dig.peak, 4),
            "iron_kg": _figures(dig.iron, 2),
            "quality": dig.quality,
            "notes": dig.notes,
        }
        for dig, x, y, phi, lam in zip(digs, *grid.places(east, north), latitude, longitude)
    ]


def _decimals(value: float, count: int) -> str:
    return f"{value:.{count}f}" if math.isfinite(value) else ""


def _figures(value: float, count: int) -> str:
    if not math.isfinite(value):
        return ""
    return str(np.format_float_positional(float(f"{value:.{count}g}"), trim="-"))


def _csv(rows: Sequence[Row]) -> bytes:
    def cell(name: str, text: str) -> str:
        return '"{}"'.format(guarded(text).replace('"', '""')) if name in _TEXTS else text

    lines = [",".join(rows[0]), *(",".join(map(cell, row, row.values())) for row in rows)]
    text = "".join(f"{line}\r\n" for line in lines)
    # Excel reads a file with no byte-order mark in the machine's own code page.
    return (b"" if text.isascii() else codecs.BOM_UTF8) + text.encode()


def _summary(row: Row) -> str:
    """A target in one line, as a receiver shows it."""
    parts = [tr(row["quality"])]
    if row["depth_m"]:
        parts = [tr("{quality} fit", quality=parts[0])]
        parts.append(tr("{depth_to} {depth_m} m below ground", **row))
        if row["lo_depth_m"]:
            parts[-1] += tr(" (90%: {lo_depth_m} to {hi_depth_m})", **row)
    if row["iron_kg"]:
        parts.append(tr("like {iron_kg} kg of iron", **row))
    if row["peak"]:
        parts.append(tr("peak {peak}", **row))
    return ", ".join(parts)


def _description(row: Row) -> str:
    place = tr("At {x} E, {y} N in {crs}.", **row)
    return f"{_summary(row)}. {place} {row['notes']}".strip()


class _Xml:
    """An XML document in UTF-8, written in order."""

    def __init__(self) -> None:
        self._bytes = QByteArray()
        self._writer = QXmlStreamWriter(self._bytes)
        self._writer.setAutoFormatting(True)
        self._writer.writeStartDocument()

    @contextmanager
    def element(self, tag: str, **attributes: str) -> Iterator[None]:
        self._writer.writeStartElement(tag)
        for name, value in attributes.items():
            self._writer.writeAttribute(name, value)
        yield
        self._writer.writeEndElement()

    def texts(self, **elements: str) -> None:
        for tag, text in elements.items():
            self._writer.writeTextElement(tag, _NOT_IN_XML.sub(" ", text))

    def finished(self) -> bytes:
        self._writer.writeEndDocument()
        return bytes(self._bytes)


def _gpx(rows: Sequence[Row]) -> bytes:
    """Waypoints have no elevation, since a survey's heights may be on no datum."""
    xml = _Xml()
    schema = "http://www.topografix.com/GPX/1/1"
    with xml.element("gpx", version="1.1", creator="Lodestone", xmlns=schema):
        for row in rows:
            with xml.element("wpt", lat=row["latitude"], lon=row["longitude"]):
                xml.texts(name=row["name"], cmt=_summary(row), desc=_description(row))
                xml.texts(type=row["quality"])
    return xml.finished()


def _kml(rows: Sequence[Row]) -> bytes:
    xml = _Xml()
    with xml.element("kml", xmlns="http://www.opengis.net/kml/2.2"), xml.element("Document"):
        xml.texts(name=tr("Dig list"))
        for row in rows:
            with xml.element("Placemark"):
                # A viewer shows the description as HTML.
                xml.texts(name=row["name"], description=html.escape(_description(row), False))
                with xml.element("ExtendedData"):
                    for column in (each for each in row if row[each] and each != "name"):
                        with xml.element("Data", name=column):
                            xml.texts(value=row[column])
                with xml.element("Point"):
                    xml.texts(coordinates=f"{row['longitude']},{row['latitude']}")
    return xml.finished()
