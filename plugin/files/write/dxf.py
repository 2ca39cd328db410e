"""Writes closed meshes as DXF 3DFACE entities, which mining software reads as solids.

The drawing is the minimum that the AutoCAD 2004 format allows. GDAL is not used because it cannot
write faces, and can crash when the disk is full.

A DXF is a list of tags, each a group code on one line and its value on the next. A record starts at
the code 0, has a hexadecimal handle (5), and names the handle of its owner (330).
"""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from osgeo import osr
from qgis.core import QgsCoordinateReferenceSystem

from ....core.bodies.mesh import Mesh
from ...crs import is_undefined
from ...messages import Progress, tr
from ..staging import staged, unused_names

Tag = tuple[int, object]

_NOT_IN_NAMES = re.compile(r"""[<>/\\":;?*|=`',\x00-\x1f]""")
_LONGEST_NAME = 200
_METRE, _KILOMETRE, _UNITLESS = 6, 7, 0
_UNITS = {_METRE: 1.0, _KILOMETRE: 1000.0, 2: 0.3048, 21: 1200 / 3937, 10: 0.9144}
"""Metres in each unit, by its $INSUNITS code. The last are the foot, US survey foot and yard."""

# The handles of the records that others refer to. The remaining records, then the faces, follow.
_ROOT, _GROUPS, _PLOT_STYLES, _PLOT_STYLE, _MODEL_SPACE, _PAPER_SPACE = range(1, 7)
_FIRST_FREE_HANDLE = 7
_SPACES = {"*Model_Space": _MODEL_SPACE, "*Paper_Space": _PAPER_SPACE}


def write_dxf(
    path: Path,
    names: Sequence[str],
    meshes: Sequence[Mesh],
    crs: QgsCoordinateReferenceSystem,
    progress: Progress,
) -> None:
    """Writes each mesh on a layer of its own. All three coordinates are in the unit of `crs`."""
    layers = unused_names(map(_layer_name, names))
    handles = (f"{number:X}" for number in itertools.count(_FIRST_FREE_HANDLE))
    definitions = _section("CLASSES", []) + _tables(layers, handles) + _blocks(handles)
    handle = int(next(handles), 16)
    next_free = handle + sum(len(mesh.triangles) for mesh in meshes)
    with staged(path) as scratch:
        try:
            with scratch.open("w", encoding="cp1252", newline="\n") as file:
                file.write(_header(meshes, crs, next_free) + definitions)
                file.write(_text((0, "SECTION"), (2, "ENTITIES")))
                for number, (layer, mesh) in enumerate(zip(layers, meshes)):
                    progress.reach(number / len(meshes))
                    file.write(_faces(mesh, layer, handle))
                    handle += len(mesh.triangles)
                file.write(_text((0, "ENDSEC")) + _objects() + _text((0, "EOF")))
        except OSError as error:
            raise OSError(
                tr("Cannot write '{file}': {why}", file=path, why=error.strerror)
            ) from None


def _text(*tags: Tag) -> str:
    return "".join(f"{code:>3}\n{value}\n" for code, value in tags)


def _section(name: str, tags: list[Tag]) -> str:
    return _text((0, "SECTION"), (2, name), *tags, (0, "ENDSEC"))


def _header(meshes: Sequence[Mesh], crs: QgsCoordinateReferenceSystem, next_free: int) -> str:
    low = np.min([mesh.vertices.min(axis=0) for mesh in meshes], axis=0).tolist()
    high = np.max([mesh.vertices.max(axis=0) for mesh in meshes], axis=0).tolist()
    unit = _unit_code(crs)
    variables: dict[str, list[Tag]] = {
        "$ACADVER": [(1, "AC1018")],
        "$DWGCODEPAGE": [(3, "ANSI_1252")],
        "$EXTMIN": list(zip((10, 20, 30), low)),
        "$EXTMAX": list(zip((10, 20, 30), high)),
        "$HANDSEED": [(5, f"{next_free:X}")],
        "$MEASUREMENT": [(70, int(unit in (_METRE, _KILOMETRE)))],
        "$INSUNITS": [(70, unit)],
    }
    return _section("HEADER", [t for name, tags in variables.items() for t in [(9, name), *tags]])


def _unit_code(crs: QgsCoordinateReferenceSystem) -> int:
    """The $INSUNITS code of a CRS's unit. DXF has none for rare units, such as Clarke's foot."""
    if is_undefined(crs):
        return _METRE
    # QGIS 3.22 does not tell the US survey foot from the foot.
    metres = osr.SpatialReference(crs.toWkt()).GetLinearUnits()
    codes = (code for code, size in _UNITS.items() if math.isclose(size, metres, rel_tol=1e-8))
    return next(codes, _UNITLESS)


def _tables(layers: list[str], handles: Iterator[str]) -> str:
    """The TABLES section. Every symbol table is required, with its standard entries."""
    solid_line: list[Tag] = [(3, ""), (72, 65), (73, 0), (40, 0.0)]
    plain_layer: list[Tag] = [(62, 7), (6, "Continuous"), (390, _PLOT_STYLE)]
    tables: list[tuple[str, str, list[str], list[Tag]]] = [
        ("VPORT", "Viewport", [], []),
        ("LTYPE", "Linetype", ["ByBlock", "ByLayer", "Continuous"], solid_line),
        ("LAYER", "Layer", list(dict.fromkeys(["0", *layers])), plain_layer),
        ("STYLE", "TextStyle", ["Standard"], [(40, 0.0), (41, 1.0), (3, "txt")]),
        ("VIEW", "View", [], []),
        ("UCS", "UCS", [], []),
        ("APPID", "RegApp", ["ACAD"], []),
        ("DIMSTYLE", "DimStyle", ["Standard"], []),
        ("BLOCK_RECORD", "Block", list(_SPACES), []),
    ]
    tags: list[Tag] = []
    for kind, subclass, names, properties in tables:
        table = next(handles)
        tags += [(0, "TABLE"), (2, kind), (5, table), (330, 0)]
        tags += [(100, "AcDbSymbolTable"), (70, len(names))]
        if kind == "DIMSTYLE":
            tags.append((100, "AcDbDimStyleTable"))
        for name in names:
            handle = _SPACES[name] if kind == "BLOCK_RECORD" else next(handles)
            # A dimension style alone has its handle under another code.
            tags += [(0, kind), (105 if kind == "DIMSTYLE" else 5, handle), (330, table)]
            tags += [(100, "AcDbSymbolTableRecord"), (100, f"AcDb{subclass}TableRecord")]
            tags += [(2, name), (70, 0), *properties]
        tags.append((0, "ENDTAB"))
    return _section("TABLES", tags)


def _blocks(handles: Iterator[str]) -> str:
    """The empty blocks that stand for model space and paper space."""
    tags: list[Tag] = []
    for name, owner in _SPACES.items():
        entity: list[Tag] = [(330, owner), (100, "AcDbEntity"), (8, "0")]
        tags += [(0, "BLOCK"), (5, next(handles)), *entity, (100, "AcDbBlockBegin")]
        tags += [(2, name), (70, 0), (10, 0.0), (20, 0.0), (30, 0.0), (3, name), (1, "")]
        tags += [(0, "ENDBLK"), (5, next(handles)), *entity, (100, "AcDbBlockEnd")]
    return _section("BLOCKS", tags)


def _objects() -> str:
    """The OBJECTS section: the root dictionary, an empty group list and the layers' plot style."""
    tags: list[Tag] = [(0, "DICTIONARY"), (5, _ROOT), (330, 0), (100, "AcDbDictionary")]
    tags += [(3, "ACAD_GROUP"), (350, _GROUPS), (3, "ACAD_PLOTSTYLENAME"), (350, _PLOT_STYLES)]
    tags += [(0, "DICTIONARY"), (5, _GROUPS), (330, _ROOT), (100, "AcDbDictionary")]
    tags += [(0, "ACDBDICTIONARYWDFLT"), (5, _PLOT_STYLES), (330, _ROOT), (100, "AcDbDictionary")]
    tags += [(3, "Normal"), (350, _PLOT_STYLE)]
    tags += [(100, "AcDbDictionaryWithDefault"), (340, _PLOT_STYLE)]
    tags += [(0, "ACDBPLACEHOLDER"), (5, _PLOT_STYLE), (330, _PLOT_STYLES)]
    return _section("OBJECTS", tags)


def _faces(mesh: Mesh, layer: str, first_handle: int) -> str:
    """A mesh's 3DFACE entities. A face has four corners, so a triangle repeats its last."""
    common = _text((330, _MODEL_SPACE), (100, "AcDbEntity"), (8, layer), (100, "AcDbFace"))
    # Formatting numbers is the slow part, so each vertex's are formatted only once.
    vertices = [(f"{x:.15g}", f"{y:.15g}", f"{z:.15g}") for x, y, z in mesh.vertices.tolist()]
    first, second, third, fourth = (
        [f" 1{corner}\n{x}\n 2{corner}\n{y}\n 3{corner}\n{z}\n" for x, y, z in vertices]
        for corner in "0123"
    )
    return "".join(
        f"  0\n3DFACE\n  5\n{handle:X}\n{common}{first[a]}{second[b]}{third[c]}{fourth[c]}"
        for handle, (a, b, c) in enumerate(mesh.triangles.tolist(), start=first_handle)
    )


def _layer_name(name: str) -> str:
    """A valid DXF layer name. Characters outside the drawing's code page are escaped."""
    return "".join(
        letter if letter.encode("cp1252", "ignore") else f"\\U+{min(ord(letter), 0xFFFD):04X}"
        for letter in _NOT_IN_NAMES.sub("_", name)[:_LONGEST_NAME]
    )
