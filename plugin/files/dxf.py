"""Closed meshes as a DXF of 3DFACE entities, which is what mine software takes for a solid.

GDAL writes no faces: it flattens a polygon into a hatch, or leaves only its outline. So it writes
the drawing with a point for each triangle, and those entities are then given their corners.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path

from osgeo import ogr

from ...core.bodies.mesh import Mesh
from ..compat import close_dataset
from ..messages import Progress, tr
from .gdal_errors import gdal_checked
from .staging import staged, unused_name

_STAND_IN = "LODESTONE_{}_"  # for a layer's name, whose encoding GDAL leaves to chance
_POINT = re.compile(r"^ *0\nPOINT\n((?:.+\n.+\n)*?) *100\nAcDbPoint\n(?: *[123]0\n.+\n){3}", re.M)
_NOT_IN_NAMES = re.compile(r"""[<>/\\":;?*|=`',\x00-\x1f]""")
_LONGEST_NAME = 200


def write_dxf(path: Path, meshes: Mapping[str, Mesh], progress: Progress) -> None:
    """Each mesh goes on a layer of its name."""
    with staged(path) as scratch:
        with gdal_checked(tr("Cannot write '{file}'", file=path)) as check:
            dataset = ogr.GetDriverByName("DXF").CreateDataSource(str(scratch))
            check(dataset is not None)
            try:
                _add_points(dataset.CreateLayer("entities"), list(meshes.values()), progress)
            finally:
                close_dataset(dataset)
        faces = (
            each for mesh in meshes.values() for each in mesh.vertices[mesh.triangles].tolist()
        )
        drawing, count = _POINT.subn(
            lambda point: f"  0\n3DFACE\n{point[1]}100\nAcDbFace\n{_corners(next(faces))}",
            scratch.read_text(encoding="latin-1"),
        )
        if count != sum(len(mesh.triangles) for mesh in meshes.values()):
            raise OSError(tr("'{file}' was not written whole. Is the disk full?", file=path.name))
        layers: list[str] = []
        for name in meshes:
            layers.append(unused_name(_NOT_IN_NAMES.sub("_", name)[:_LONGEST_NAME], layers))
        drawing = re.sub(_STAND_IN.format(r"(\d+)"), lambda n: _escaped(layers[int(n[1])]), drawing)
        scratch.write_text(drawing, encoding="cp1252")


def _add_points(layer: ogr.Layer, meshes: list[Mesh], progress: Progress) -> None:
    for number, mesh in enumerate(meshes):
        progress.reach(number / len(meshes))
        for corner in mesh.vertices[mesh.triangles[:, 0]].tolist():
            point = ogr.Geometry(ogr.wkbPoint25D)
            point.AddPoint(*corner)
            feature = ogr.Feature(layer.GetLayerDefn())
            feature.SetField("Layer", _STAND_IN.format(number))
            feature.SetGeometry(point)
            layer.CreateFeature(feature)


def _corners(triangle: list[list[float]]) -> str:
    """A face has four, and a triangle repeats its last."""
    return "".join(
        f" {axis}{number}\n{value:.15g}\n"
        for number, corner in enumerate([*triangle, triangle[-1]])
        for axis, value in enumerate(corner, start=1)
    )


def _escaped(name: str) -> str:
    """The drawing's code page is Windows-1252, and other letters are written by number."""
    return "".join(
        letter if letter.encode("cp1252", "ignore") else f"\\U+{min(ord(letter), 0xFFFD):04X}"
        for letter in name
    )
