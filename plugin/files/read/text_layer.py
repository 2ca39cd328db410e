"""Detects rows that QGIS drops from a delimited text layer with only a log message."""

from __future__ import annotations

import functools
import re
from pathlib import Path

from qgis.core import QgsVectorLayer
from qgis.PyQt.QtCore import QUrl, QUrlQuery

from ...messages import tr
from .table import Table

# These keys are removed to count all rows. That includes the CRS, which a task must not create.
_GEOMETRY_KEYS = ("xField", "yField", "zField", "mField", "wktField", "geomType", "crs")


def lost_rows_message(table: Table) -> str:
    """A warning about rows that QGIS dropped from the layer, or an empty string.

    The file is read again only if its size or modification time has changed.
    """
    if table.provider != "delimitedtext" or table.filter or table.location is None:
        return ""
    path = table.location.path
    version = (path.stat().st_mtime_ns, path.stat().st_size)
    has_surplus_column = re.fullmatch(r"field_[0-9]+", table.fields.names()[-1])
    if has_surplus_column and _has_mixed_line_ends(path, version):
        return tr(
            "QGIS joined rows of '{layer}', whose line ends are mixed. Save the file again.",
            layer=table.name,
        )
    if (count := _rows_in_file(table.uri, version) - table.layer_count) <= 0:
        return ""
    return tr(
        "QGIS left {count} rows out of '{layer}', as it cannot read their coordinates. Correct "
        "them in the file.",
        count=count,
        layer=table.name,
    )


@functools.lru_cache(maxsize=32)
def _rows_in_file(uri: str, version: tuple[int, int]) -> int:
    url = QUrl.fromEncoded(uri.encode())
    query = QUrlQuery(url)
    for key in (*_GEOMETRY_KEYS, "watchFile"):
        query.removeAllQueryItems(key)
    query.addQueryItem("geomType", "none")
    url.setQuery(query)
    return int(QgsVectorLayer(bytes(url.toEncoded()).decode(), "", "delimitedtext").featureCount())


@functools.lru_cache(maxsize=32)
def _has_mixed_line_ends(path: Path, version: tuple[int, int]) -> bool:
    """Whether a file mixes kinds of line ending.

    QGIS splits lines only at the first kind that it meets, which joins the other rows into extra,
    numbered columns.
    """
    with path.open(encoding="latin-1") as file:
        if "\0" in file.readline(1000):  # In UTF-16 a CR LF would look like two kinds.
            return False
        while file.read(1 << 20):
            pass
        return isinstance(file.newlines, tuple)
