"""A model's bodies as closed meshes in a map grid, written as DXF or as 3D polygons."""

from __future__ import annotations

import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFillSymbol,
    QgsGeometry,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ...core.bodies.mesh import Mesh
from ..compat import show_in_3d
from ..files.field_values import as_attribute
from ..files.write.dxf import write_dxf
from ..files.write.vector_output import LayerOpener, Schema, new_fields
from ..messages import Progress, tr
from ..model.outline_layer import BODY_COLOURS
from ..model.placed_model import Model
from .mine_grid import MineGrid

_COLUMNS: dict[str, type] = {"name": str, "kind": str, "volume": float, "depth_to_top": float}
_WKB_HEADER = struct.Struct("<BII")  # little-endian, a type, and how many parts or rings follow
_MULTIPOLYGON_Z, _POLYGON_Z = 1006, 1003
_MOST_NAMED = 5


@dataclass(frozen=True)
class Solid:
    values: dict[str, Any]
    mesh: Mesh
    """In the x, y and z of `crs`, facing outward."""
    crs: QgsCoordinateReferenceSystem


def solids_of(model: Model, grid: MineGrid, progress: Progress) -> list[Solid]:
    """What is left out or cut short is warned of."""
    solids: list[Solid] = []
    sizeless = []
    for row, body in zip(model.rows, model.bodies):
        progress.reach(0)  # Only so that it can be cancelled: the writing takes far longer.
        if (own := body.mesh()) is None:
            sizeless.append(row.label)
            continue
        north, east, down = own.vertices.T
        if body.endless_size and getattr(body, body.endless_size) is None:
            text = tr("{body} is bottomless. Its mesh ends {depth:.0f} m below the ground.")
            progress.warn(
                text.format(body=row.label, depth=row.ground - body.elevation + down.max())
            )
        local = np.array([body.east + east, body.north + north, body.elevation - down])
        mesh = Mesh(grid.points(local).T, own.triangles)
        if not np.isfinite(mesh.vertices).all():
            raise ValueError(tr("{body} lies outside {crs}.", body=row.label, crs=grid.title))
        values = (row.name or row.label, body.kind, own.volume, row.ground - body.top)
        solids.append(Solid(dict(zip(_COLUMNS, values)), mesh.outward(), grid.crs))
    names = ", ".join(sizeless[:_MOST_NAMED])
    if len(sizeless) > _MOST_NAMED:
        names += ", …"
    if not solids:
        raise ValueError(tr("No body has a volume to export. Dipoles and splinters have none."))
    if sizeless:
        progress.warn(tr("These have no volume, and are left out: {names}.", names=names))
    return solids


def write_drawing(path: Path, solids: list[Solid], progress: Progress) -> None:
    """A DXF with a layer for each solid. They must share a CRS."""
    names = [solid.values["name"] for solid in solids]
    write_dxf(path, names, [solid.mesh for solid in solids], solids[0].crs, progress)


def write_polygons(
    open_layer: LayerOpener, solids: list[Solid], model: Model, grid: MineGrid, progress: Progress
) -> None:
    """A feature for each body, whose parts are its triangles."""
    fields = new_fields(_COLUMNS)
    schema = Schema(fields, grid.crs, QgsWkbTypes.Type.MultiPolygonZ)
    with open_layer(schema, model.record(), progress) as rows:
        for number, solid in enumerate(solids):
            progress.reach(number / len(solids))
            feature = QgsFeature(fields)
            feature.setGeometry(_multipolygon(solid.mesh))
            feature.setAttributes(list(map(as_attribute, solid.values.values())))
            rows.add([feature])


def _multipolygon(mesh: Mesh) -> QgsGeometry:
    rings = mesh.vertices[mesh.triangles[:, [0, 1, 2, 0]]].astype("<f8")
    start = _WKB_HEADER.pack(1, _POLYGON_Z, 1) + struct.pack("<I", 4)
    parts = b"".join(start + ring.tobytes() for ring in rings)
    geometry = QgsGeometry()
    geometry.fromWkb(_WKB_HEADER.pack(1, _MULTIPOLYGON_Z, len(rings)) + parts)
    return geometry


def style_solids(layer: QgsVectorLayer) -> None:
    faint = {"color": "27,158,119,40", "outline_style": "no"}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsFillSymbol.createSimple(faint)))
    show_in_3d(layer, BODY_COLOURS[0])
