"""Writes copies of a local grid's layers, rasters, bodies and targets, placed in the world."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from itertools import islice
from pathlib import Path

import numpy as np
from qgis.core import QgsFeature, QgsFields

from ...core.bodies import Body
from ...core.bodies.turning import AZIMUTHS, turned
from ..compat import new_field, plain
from ..files.grid import Grid
from ..files.read.table import Table
from ..files.write.raster_output import geotiff
from ..files.write.vector_output import LayerOpener, Schema, new_fields, point_feature
from ..messages import Progress, tr
from ..model.rows import ANNOTATIONS, BodyRow, body_columns, point_of, stored_values
from ..targets.target_rows import EM_TARGET_COLUMNS, TARGET_COLUMNS
from .world_tie import WorldTie

_BATCH = 4096
_ALONG_THE_GRID = re.compile(r"\b({})\b".format("|".join(("east", "north", "vertices", *AZIMUTHS))))


def write_tied_layer(
    open_layer: LayerOpener, table: Table, tie: WorldTie, record: dict[str, str], progress: Progress
) -> None:
    """Copies the features with their attributes, Z and M as they are, and every vertex moved."""
    location = table.location
    has_key = location is not None and location.is_geopackage and len(table.keys) == 1
    key = table.fields.at(table.keys[0]).name() if has_key and not table.is_edited else None
    schema = Schema(table.fields, tie.crs, table.wkb_type, key)
    features = table.features(progress)
    with open_layer(schema, record | tie.metadata(), progress) as rows:
        while batch := list(islice(features, _BATCH)):
            _move(batch, tie)
            rows.add(batch)


def _move(features: Sequence[QgsFeature], tie: WorldTie) -> None:
    """Moves the features in place. One that would be nowhere on the Earth loses its geometry."""
    geometries = [feature.geometry() for feature in features]
    vertices = [list(geometry.vertices()) for geometry in geometries]
    on_grid = np.reshape([(point.x(), point.y()) for own in vertices for point in own], (-1, 2))
    x, y = tie(*on_grid.T)
    places = zip(x.tolist(), y.tolist(), np.isfinite(x + y).tolist())
    for feature, geometry, own in zip(features, geometries, vertices):
        is_whole = True
        for index, (point, (new_x, new_y, is_placed)) in enumerate(zip(own, places)):
            is_whole &= is_placed
            point.setX(new_x)
            point.setY(new_y)
            geometry.moveVertex(point, index)
        if is_whole:
            feature.setGeometry(geometry)
        else:
            feature.clearGeometry()


def write_tied_grid(path: Path, table: Table, tie: WorldTie, progress: Progress) -> None:
    """Copies a raster's bands cell for cell into a rotated GeoTIFF, so nothing is resampled."""
    first = next(iter(table.bands.values()))
    if first.is_picture:
        raise ValueError(tr("'{layer}' is a picture, and not a grid of values.", layer=table.name))
    old = first.grid
    # The projection is as good as affine across a local grid, so fit one to the corners.
    column, row = np.array([[0, 1, 0, 1], [0, 0, 1, 1]]) * np.array([[old.columns], [old.rows]])
    design = np.column_stack([np.ones(4), column, row])
    corners = np.column_stack(tie(*old.places(column, row)))
    transform = np.linalg.lstsq(design, corners, rcond=None)[0].T.ravel()
    grid = Grid(tie.crs, tuple(transform.tolist()), old.columns, old.rows)
    units = {name: band.unit or "" for name, band in table.bands.items()}
    with geotiff(path, grid, units, next(iter(units)), is_double=True) as bands:
        bands.describe(tie.metadata())
        for index, (name, band) in enumerate(table.bands.items()):
            part = progress.part(index / len(units), (index + 1) / len(units))
            bands.write(name, grid.whole, band.cells(1, part).ravel())
            for caution in band.cautions():
                progress.warn(caution)


def tied_body(row: BodyRow, body: Body, tie: WorldTie) -> QgsFeature:
    """A model's row for a body of the grid, moved and turned. The tie must keep shapes.

    Its fit's intervals and samples stay behind, as do limits and measurements of directions.
    """
    kept = {
        name: value
        for name, value in row.typed_values().items()
        if name in ANNOTATIONS
        and not (name in ("bounds", "measured") and _ALONG_THE_GRID.search(value or ""))
    }
    values = stored_values(turned(body, tie.rigid.bearing), row.ground)
    x, y = tie(np.array([row.x]), np.array([row.y]))
    return point_feature(
        new_fields(body_columns()), x[0], y[0], kept | values | {"kind": body.kind}
    )


def tied_targets(
    table: Table, ids: Collection[int], tie: WorldTie
) -> tuple[Schema, list[QgsFeature]]:
    """Some targets of a list, moved. Only a found list's columns go, as fits hold directions."""
    known = TARGET_COLUMNS | EM_TARGET_COLUMNS
    indices = {name: table.fields.lookupField(name) for name in known}
    fields = QgsFields()
    for name, index in indices.items():
        if index >= 0:
            fields.append(table.fields.at(index))
        elif name in TARGET_COLUMNS:
            fields.append(new_field(name, known[name]))
    features = []
    for old in table.features(Progress()):
        if old.id() in ids:
            values = {name.lower(): old[i] for name, i in indices.items() if i >= 0}
            # A target with no name is known by its id, which the copy does not keep.
            values["name"] = plain(values.get("name")) or str(old.id())
            x, y = tie(*np.array(point_of(old))[:, None])
            feature = point_feature(fields, x[0], y[0], {})
            feature.setAttributes([values.get(name.lower()) for name in fields.names()])
            features.append(feature)
    return Schema(fields, tie.crs), features
