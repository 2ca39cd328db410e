"""ER Mapper grids: a text header, .ers, beside a file of cells that is interleaved by line.

GDAL leaves out the header's Rotation, and a registration by MetersX and MetersY.
"""

from __future__ import annotations

import math
import re
from pathlib import Path

import numpy as np

from ..numbers import parse_number
from ..text import TextFile, companion
from .er_mapper_crs import er_mapper_crs
from .grid_reader import Strips, require_grid_size

_CELL_TYPES = {
    "unsigned8bitinteger": "u1",
    "signed8bitinteger": "i1",
    "unsigned16bitinteger": "u2",
    "signed16bitinteger": "i2",
    "unsigned32bitinteger": "u4",
    "signed32bitinteger": "i4",
    "ieee4bytereal": "f4",
    "ieee8bytereal": "f8",
}
_REGISTRATIONS = (
    ("Eastings", "Northings"),
    ("MetersX", "MetersY"),
    ("MetresX", "MetresY"),
    ("Longitude", "Latitude"),
)
_BLOCK = re.compile(r"(\w+)\s+(begin|end)", re.IGNORECASE)
_ENTRY = re.compile(r'(\w+)\s*=\s*(?:"([^"]*)"|([^#]*))')
_UNPROJECTED = ("", "raw", "local")
_USUAL_UNITS = ("", "meters", "metres", "meter", "metre", "m", "natural", "degrees")


class ErMapperHeader:
    """An .ers file. `transform` is GDAL's geotransform, or None if it has no registration."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.remarks: list[str] = []
        self._entries: dict[str, str] = {}
        self._bands: list[dict[str, str]] = []
        self._parse()
        self.is_geographic: bool | None = None
        """Whether the coordinates are degrees; None if the header does not say."""
        self.transform = self._transform()

    def _parse(self) -> None:
        """Collects the entries by their lower-case paths, such as `rasterinfo.nroflines`."""
        blocks: list[str] = []
        for line in map(str.strip, TextFile(self.path).whole()):
            if entry := _ENTRY.match(line):
                key, value = entry[1].lower(), (entry[2] or entry[3] or "").strip()
                self._entries.setdefault(".".join([*blocks[1:], key]), value)
                if blocks[1:] == ["rasterinfo", "bandid"]:
                    self._bands[-1][key] = value
            elif block := _BLOCK.match(line):
                blocks = [*blocks, block[1].lower()] if block[2].lower() == "begin" else blocks[:-1]
                if blocks[1:] == ["rasterinfo", "bandid"] and block[2].lower() == "begin":
                    self._bands.append({})

    def text(self, key: str) -> str:
        return self._entries.get(key.lower(), "")

    def number(self, key: str, default: float | None = None) -> float:
        """An entry's number, which may be an angle in degrees:minutes:seconds."""
        text = self.text(key)
        if not text and default is not None:
            return default
        try:
            parts = [abs(parse_number(part)) for part in text.split(":")]
        except ValueError:
            name = key.rpartition(".")[2]
            raise ValueError(f"The header '{self.path.name}' has no number for {name}") from None
        size = sum(part / 60.0**place for place, part in enumerate(parts))
        return -size if text.startswith(("-", "−")) else size

    def band(self, index: int) -> tuple[str, str]:
        """A band's name and unit, each empty if it is not stated."""
        stated = self._bands[index] if index < len(self._bands) else {}
        return stated.get("value", ""), stated.get("units", "")

    @property
    def crs_names(self) -> str:
        """The datum and projection as the header names them; empty if it is unprojected."""
        datum, projection = self._datum_and_projection()
        return "" if projection.lower() in _UNPROJECTED else f"{datum} / {projection}"

    @property
    def unusual_unit(self) -> str:
        """The unit of the coordinates, unless it is the metre or the degree."""
        unit = self.text("CoordinateSpace.Units")
        return "" if unit.lower() in _USUAL_UNITS else unit

    def crs(self) -> str | None:
        datum, projection = self._datum_and_projection()
        if self.is_geographic and projection.lower() in _UNPROJECTED:
            projection = "geodetic"
        if self.unusual_unit and not projection.lower().startswith("epsg"):
            return None
        return er_mapper_crs(datum, projection)

    def _datum_and_projection(self) -> tuple[str, str]:
        return self.text("CoordinateSpace.Datum"), self.text("CoordinateSpace.Projection")

    def _transform(self) -> tuple[float, ...] | None:
        block = "RasterInfo.RegistrationCoord."
        names = next((pair for pair in _REGISTRATIONS if self.text(block + pair[0])), None)
        if names is None:
            return None
        x, y = (self.number(block + name) for name in names)
        width = self.number("RasterInfo.CellInfo.Xdimension", 1.0)
        height = self.number("RasterInfo.CellInfo.Ydimension", 1.0)
        if not (width and height):
            raise ValueError(f"The header '{self.path.name}' gives its cells no size")
        projection = self._datum_and_projection()[1].lower()
        if names[0] == "Longitude" and _is_map_grid(projection):
            raise ValueError(
                f"'{self.path.name}' is registered by latitude and longitude, but its projection "
                f"is {projection.upper()}. Give its header Eastings and Northings instead"
            )
        if names[0] == "Longitude" or projection == "geodetic":
            self.is_geographic = True
        elif self.crs_names:
            self.is_geographic = False
        rotation = self.number("CoordinateSpace.Rotation", 0.0)
        if rotation % 360:
            self.remarks.append(
                f"'{self.path.name}' is rotated by {rotation:g}°. That is taken as anticlockwise "
                "about its registration point, but programs differ: check where it lands."
            )
        cos, sin = math.cos(math.radians(rotation)), math.sin(math.radians(rotation))
        # The registration cell is counted from the top left corner, and may be fractional.
        left = -width * self.number("RasterInfo.RegistrationCellX", 0.0)
        top = height * self.number("RasterInfo.RegistrationCellY", 0.0)
        return (
            *(x + left * cos - top * sin, width * cos, height * sin),
            *(y + left * sin + top * cos, width * sin, -height * cos),
        )


def _is_map_grid(projection: str) -> bool:
    return projection.startswith(("mga", "tmamg", "nutm", "sutm"))


class ErMapperCells:
    """The file of cells that a header of the type ERStorage describes."""

    def __init__(self, header: ErMapperHeader) -> None:
        name = header.path.name
        self.columns = int(header.number("RasterInfo.NrOfCellsPerLine"))
        self.rows = int(header.number("RasterInfo.NrOfLines"))
        self.band_count = int(header.number("RasterInfo.NrOfBands", 1))
        require_grid_size(self.columns, self.rows, name)
        kind = header.text("RasterInfo.CellType")
        if kind.lower() not in _CELL_TYPES or self.band_count < 1:
            raise ValueError(f"'{name}' has no bands, or an unknown CellType: '{kind}'")
        order = ">" if header.text("ByteOrder").lower() == "msbfirst" else "<"
        self._dtype = np.dtype(order + _CELL_TYPES[kind.lower()])
        self.is_double = self._dtype.itemsize > 2 and self._dtype.str[1:] != "f4"
        self.is_picture = self._dtype.itemsize == 1 and header.band(0)[0].lower() == "red"
        has_null = header.text("RasterInfo.NullCellValue").lower() not in ("", "nan", "-nan")
        self._null = header.number("RasterInfo.NullCellValue") if has_null else math.nan
        self._offset = int(header.number("HeaderOffset", 0))
        wanted = header.text("DataFile") or header.path.stem
        if (path := companion(header.path, wanted)) is None:
            raise ValueError(f"'{name}' is only a header, and its cells, '{wanted}', are missing")
        self.path = path
        size = self._offset + self.columns * self.rows * self.band_count * self._dtype.itemsize
        if self._offset < 0 or path.stat().st_size < size:
            raise ValueError(f"'{path.name}' is truncated: its header specifies {size:,} bytes")

    def strips(self, band: int, thickness: int) -> Strips:
        """Yields a band, counted from 0, in strips of `thickness` rows."""
        row_bytes = self.columns * self._dtype.itemsize
        with np.errstate(over="ignore"):
            # A null such as −99999.9 is stored rounded to the cells' precision.
            null = float(self._dtype.type(self._null)) if self._dtype.kind == "f" else self._null
        with self.path.open("rb") as file:
            for top in range(0, self.rows, thickness):
                values = np.empty((min(thickness, self.rows - top), self.columns))
                for row in range(len(values)):
                    file.seek(self._offset + ((top + row) * self.band_count + band) * row_bytes)
                    values[row] = np.frombuffer(file.read(row_bytes), self._dtype)
                values[(values == null) | ~(np.abs(values) < 1e30)] = np.nan
                yield 0, top, values
