"""Copies a GeoPackage's rows into a new one inside SQLite, with columns added.

No feature passes through Python or QGIS, which is most of the time that a copy takes.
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
    """Rows of a GeoPackage's layer, by their `key`, and what is added to each."""

    source: Location
    key: str
    feature_ids: Indices
    copied: Sequence[str]
    """The source's fields, the key among them. They become the first of the new layer's."""
    added: Callable[[slice], Iterable[Sequence[Any]]]
    """Gives the columns of the other fields, for some of the rows."""
    extent: Sequence[float | None]
    """The least x and y, and the greatest."""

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
    """Sets aside the triggers with which GDAL counts the rows one by one."""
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
    """A geometry's header repeats its layer's CRS, in the byte order that its flags give."""
    return blob and blob[:4] + struct.pack("<i" if blob[3] & 1 else ">i", crs_id) + blob[8:]
