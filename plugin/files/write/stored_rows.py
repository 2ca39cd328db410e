"""Copies a GeoPackage's rows into a new one inside SQLite, with columns added.

This avoids passing each feature through Python and QGIS, which takes most of the time of an
ordinary copy.
"""

from __future__ import annotations

import sqlite3
import struct
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ....core.constants import Indices
from ...messages import Progress, tr
from ..geopackage import quoted
from ..location import Location
from .full_disk import not_written_whole

_AT_A_TIME = 20_000  # rows
_LAYER = "SELECT table_name, column_name, srs_id FROM {}.gpkg_geometry_columns"
_COPY = "INSERT INTO main.{} ({}) SELECT {} FROM source.{} WHERE {} = ?"
_COUNTERS = """SELECT name, sql FROM main.sqlite_master
    WHERE type = 'trigger' AND name LIKE 'trigger_insert_feature_count%'"""
_SET_EXTENT = "UPDATE main.gpkg_contents SET (min_x, min_y, max_x, max_y) = (?, ?, ?, ?)"


@dataclass(frozen=True)
class StoredRows:
    """The rows of a GeoPackage layer to copy, identified by the column `key`, and values to add."""

    source: Location
    key: str
    feature_ids: Indices
    copied: Sequence[str]
    """The source fields to copy, including the key. They are the new layer's first fields."""
    added: Callable[[slice], Iterable[Sequence[Any]]]
    """Returns the values of the added fields, column by column, for a slice of the rows."""
    extent: Sequence[float | None]
    """The bounding box of the rows: minimum x, minimum y, maximum x and maximum y."""

    def copy_into(self, path: Path, names: Sequence[str], progress: Progress) -> None:
        """Fills the one, empty layer of the new file, whose fields have these names."""
        try:
            with closing(sqlite3.connect(path)) as database:
                if database.execute(_LAYER.format("main")).fetchone() is None:
                    raise not_written_whole(path)
                database.execute("ATTACH ? AS source", [str(self.source.path)])
                with _counted_once(database, len(self.feature_ids)):
                    self._insert(database, self._statement(database, names), progress)
                database.execute(_SET_EXTENT, self.extent)
                database.commit()
        except sqlite3.Error as error:
            raise OSError(tr("Cannot write '{file}': {why}", file=path.name, why=error)) from None

    def _insert(self, database: sqlite3.Connection, statement: str, progress: Progress) -> None:
        for start in range(0, len(self.feature_ids), _AT_A_TIME):
            progress.reach(start / len(self.feature_ids))
            rows = slice(start, start + _AT_A_TIME)
            ids = self.feature_ids[rows].tolist()
            if database.executemany(statement, zip(*self.added(rows), ids)).rowcount != len(ids):
                raise changed_meanwhile(str(self.source.layer))

    def _statement(self, database: sqlite3.Connection, names: Sequence[str]) -> str:
        table, shape, crs_id = database.execute(_LAYER.format("main")).fetchone()
        found = database.execute(
            _LAYER.format("source") + " WHERE table_name = ? COLLATE NOCASE", [self.source.layer]
        ).fetchone()
        if found is None:
            raise changed_meanwhile(str(self.source.layer))
        source_table, source_shape, source_crs_id = found
        geometry = quoted(source_shape)
        if crs_id != source_crs_id:
            database.create_function("in_crs", 1, lambda blob: _with_crs_id(blob, crs_id))
            geometry = f"in_crs({geometry})"
        values = [geometry, *map(quoted, self.copied), *"?" * (len(names) - len(self.copied))]
        columns = ", ".join(map(quoted, [shape, *names]))
        return _COPY.format(
            quoted(table), columns, ", ".join(values), quoted(source_table), quoted(self.key)
        )


@contextmanager
def _counted_once(database: sqlite3.Connection, count: int) -> Iterator[None]:
    """Drops GDAL's row-counting triggers during a bulk insert, then restores them and the count."""
    triggers = database.execute(_COUNTERS).fetchall()
    for name, _ in triggers:
        database.execute(f"DROP TRIGGER main.{quoted(name)}")
    yield
    for _, definition in triggers:
        database.execute(definition)
    database.execute("UPDATE main.gpkg_ogr_contents SET feature_count = ?", [count])


def changed_meanwhile(layer: str) -> ValueError:
    return ValueError(tr("'{layer}' changed during the run. Run it again.", layer=layer))


def _with_crs_id(blob: bytes | None, crs_id: int) -> bytes | None:
    """A GeoPackage geometry with the CRS id in its header replaced, in the header's byte order."""
    return blob and blob[:4] + struct.pack("<i" if blob[3] & 1 else ">i", crs_id) + blob[8:]
