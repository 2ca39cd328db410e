"""Writes MapInfo tables, which have no NULL: a missing number would silently become 0."""

from __future__ import annotations

from pathlib import Path

from osgeo import gdal, ogr

from ...compat import close_dataset
from ...messages import Progress, tr
from ..gdal_errors import gdal_checked
from ..geopackage import first_column, opened, quoted

MAPINFO_ENDINGS = (".tab", ".mif")


def write_mapinfo(source: Path, path: Path, progress: Progress) -> None:
    """Converts a GeoPackage of one layer. A column with gaps becomes text, which can be empty."""
    problem = tr("Cannot write '{file}'", file=path.name)
    with opened(source, update=False) as dataset, gdal_checked(problem) as check:
        layer = dataset.GetLayer(0)
        table = quoted(layer.GetName())
        columns = []
        as_text = []
        for field in layer.schema:
            name = quoted(field.name)
            gap = " ".join(("SELECT 1 FROM", table, "WHERE", name, "IS NULL LIMIT 1"))
            if field.type != ogr.OFTString and first_column(dataset, gap):
                as_text.append(field.name)
                name = f"CAST({name} AS TEXT) AS {name}"
            columns.append(name)
        chosen = ", ".join([quoted(layer.GetGeometryColumn()), *columns])
        options = ["-f", "MapInfo File", "-sql", " ".join(("SELECT", chosen, "FROM", table))]
        written = gdal.VectorTranslate(str(path), dataset, options=options)
        check(written is not None)
        close_dataset(written)
    if as_text:
        progress.warn(
            tr(
                "MapInfo cannot store an empty number, so these fields are written as text: "
                "{names}",
                names=", ".join(as_text),
            )
        )
