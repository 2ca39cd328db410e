"""Geosoft's binary .grd grids, plain or compressed.

A 512-byte header is followed by vectors of elements. A vector is a row from west to east, the
southernmost first, or else a column. The origin is the centre of the south-west cell.
"""

from __future__ import annotations

import html
import math
import re
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ...constants import Array
from ..stated_crs import stated_crs
from ..text import TextFile, companion
from .grid_reader import GridReader, Strips, geotransform, require_grid_size

LARGEST_BLOCK = 1 << 28  # bytes, once expanded

_HEADER, _HEADER_SIZE = struct.Struct("<5i7d"), 512
_BLOCK_TABLE, _BLOCK_PREFIX = struct.Struct("<4i"), 16
_COMPRESSED = 1024  # added to the element's size
_LEAST_COMPRESSED = 1100  # zlib cannot shrink data by more than this
_UNIT = re.compile(r"<(?:\w+:)?unitofmeasurement\b[^<>]{0,500}(?<!/)>([^<]{1,100})<")
# The numpy type and the dummy value, by element size and sign flag.
_ELEMENTS = {
    (1, 0): ("u1", 255),
    (1, 1): ("i1", -127),
    (2, 0): ("<u2", 65535),
    (2, 1): ("<i2", -32767),
    (4, 0): ("<u4", 4294967295),
    (4, 1): ("<i4", -2147483647),
    (4, 2): ("<f4", None),
    (8, 2): ("<f8", None),
}


class GeosoftGrid(GridReader):
    """A Geosoft grid file. Its CRS and unit are in the .xml that Oasis montaj writes beside it."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path = path
        with path.open("rb") as file:
            header = file.read(_HEADER_SIZE)
        if len(header) < _HEADER_SIZE:
            raise ValueError(f"'{path.name}' is too short to be a Geosoft grid")
        size, sign, self._elements, self._vectors, sense, *numbers = _HEADER.unpack_from(header)
        along, across, x0, y0, rotation, self._base, self._factor = numbers
        self._compressed = size > _COMPRESSED
        element = (size - _COMPRESSED if self._compressed else size, sign)
        if element == (4, 3):
            raise ValueError(f"'{path.name}' is a grid of colours, not of values")
        sound = all(map(math.isfinite, numbers)) and along > 0 and across > 0 and self._factor
        if element not in _ELEMENTS or sense not in (1, -1) or not sound:
            raise ValueError(f"'{path.name}' is not a Geosoft grid, or its header is damaged")
        self._dtype = np.dtype(_ELEMENTS[element][0])
        self._dummy = _ELEMENTS[element][1]
        self.is_double = element[0] == 8 or (element[0] == 4 and self._dummy is not None)

        self._by_rows = sense == 1
        self.columns, self.rows = (self._elements, self._vectors)[::sense]
        require_grid_size(self.columns, self.rows, path.name)
        expanded = self.columns * self.rows * self._dtype.itemsize
        if (path.stat().st_size - _HEADER_SIZE) * (
            _LEAST_COMPRESSED if self._compressed else 1
        ) < expanded:
            raise ValueError(f"'{path.name}' is truncated: its header specifies {expanded:,} bytes")
        width, height = (along, across)[::sense]
        self.transform = geotransform((x0, y0), width, height, self.rows, rotation)
        described = companion(path, path.name + ".xml")
        self._metadata = " ".join(TextFile(described).whole()) if described else ""
        if unit := _UNIT.search(self._metadata):
            self.unit = html.unescape(unit[1]).strip()

    def crs(self) -> str | None:
        tag = re.search(r"<projection [^<>]{0,2000}>", self._metadata)
        return stated_crs(tag[0], "GEOGRAPHIC" in tag[0].upper()) if tag else None

    def strips(self, thickness: int) -> Strips:
        done = 0
        pending = bytearray()
        vector_bytes = self._elements * self._dtype.itemsize
        with self._path.open("rb") as file:
            pieces = self._expanded(file) if self._compressed else self._plain(file)
            while done < self._vectors:
                left = self._vectors - done
                count = (left % thickness or thickness) if self._by_rows else min(thickness, left)
                while len(pending) < count * vector_bytes:
                    if not (piece := next(pieces, b"")):
                        raise ValueError(f"'{self._path.name}' ends before its last row")
                    pending += piece
                values = self._values(bytes(pending[: count * vector_bytes])).reshape(count, -1)
                del pending[: count * vector_bytes]
                yield (
                    (0, left - count, values[::-1]) if self._by_rows else (done, 0, values.T[::-1])
                )
                done += count

    def _values(self, data: bytes) -> Array:
        stored = np.frombuffer(data, self._dtype)
        with np.errstate(all="ignore"):
            known = np.abs(stored) < 1e31 if self._dummy is None else stored != self._dummy
            return np.where(known, stored.astype(float) / self._factor + self._base, np.nan)

    @staticmethod
    def _plain(file: BinaryIO) -> Iterator[bytes]:
        file.seek(_HEADER_SIZE)
        return iter(lambda: file.read(1 << 22), b"")

    def _expanded(self, file: BinaryIO) -> Iterator[bytes]:
        """Yields the decompressed blocks.

        Files use zlib whichever method their block table names.
        """
        damaged = f"'{self._path.name}' is damaged, or compressed other than with zlib"
        file.seek(_HEADER_SIZE)
        _, _, count, per_block = _BLOCK_TABLE.unpack(file.read(16).ljust(16, b"\0"))
        if per_block < 1 or count != -(-self._vectors // per_block):
            raise ValueError(damaged)
        vector_bytes = self._elements * self._dtype.itemsize
        if min(per_block, self._vectors) * vector_bytes > LARGEST_BLOCK:
            raise ValueError(f"'{self._path.name}' has blocks of over {LARGEST_BLOCK:,} bytes")
        table = file.read(12 * count).ljust(12 * count, b"\0")
        offsets = np.frombuffer(table, "<i8", count)
        sizes = np.frombuffer(table, "<i4", count, 8 * count)
        for block, (offset, size) in enumerate(zip(offsets.tolist(), sizes.tolist())):
            expected = min(per_block, self._vectors - block * per_block) * vector_bytes
            if not (
                0 < offset < self._path.stat().st_size and _BLOCK_PREFIX < size < 2 * LARGEST_BLOCK
            ):
                raise ValueError(damaged)
            file.seek(offset + _BLOCK_PREFIX)
            inflater = zlib.decompressobj()
            try:
                data = inflater.decompress(
                    file.read(size), min(per_block * vector_bytes, LARGEST_BLOCK) + 1
                )
            except zlib.error:
                raise ValueError(damaged) from None
            if len(data) < expected or not inflater.eof:
                raise ValueError(damaged)
            yield data[:expected]
