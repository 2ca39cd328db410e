"""Holes as the rows of a point layer."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from qgis.core import QgsMapLayer, QgsVectorLayer, QgsWkbTypes

from ...core.data.drilled_hole import DrilledHole
from ...core.drilling.columns import column_for, stated_metres
from ...core.drilling.hole import Hole
from ...core.drilling.results import parse_result
from ...core.formats.numbers import is_blank, parse_number
from ..compat import plain
from ..files.read.table import Table
from ..files.read.text_layer import lost_rows_message
from ..files.styles import style_named_points
from ..messages import Progress, tr
from ..model.rows import name_in, point_of

HOLE_COLOUR = "#101010"
OWN = ("elevation", "azimuth", "dip", "length")
HOLE_COLUMNS: dict[str, type] = {"name": str, "body": str, **dict.fromkeys(OWN, float)}
RESULT_COLUMN: dict[str, type] = {"result": str}


@dataclass(frozen=True)
class HoleRow:
    """(x, y) is the collar in the layer's CRS, and `values` are as stored."""

    feature_id: int
    x: float
    y: float
    values: dict[str, Any]

    @property
    def name(self) -> str:
        return name_in(self.values.get("name")) or tr("Hole {id}", id=abs(self.feature_id))

    @property
    def target(self) -> str:
        """The name of the body that it was planned for, if any."""
        return name_in(self.values.get("body"))

    def hole(self, east: float, north: float, ground: Callable[[], float]) -> Hole:
        """A collar with no elevation is on the ground, and a vertical hole needs no azimuth."""
        try:
            if not math.isfinite(east + north):
                raise ValueError(tr("it has no position"))
            values = {name: _number(name, self.values.get(name)) for name in OWN}
            if values["elevation"] is None:
                values["elevation"] = ground()
            if values["azimuth"] is None and values["dip"] == 90:
                values["azimuth"] = 0.0
            return Hole(east, north, **values)
        except ValueError as error:
            raise ValueError(f"{self.name}: {error}") from None

    def drilled(self, hole: Hole) -> DrilledHole | None:
        """The hole with the result that the row records; None if it is only planned."""
        try:
            intercepts = parse_result(str(self.values.get("result") or ""))
        except ValueError as error:
            raise ValueError(f"{self.name}: {error}") from None
        if intercepts is None:
            return None
        survey = [(0.0, hole.azimuth, hole.dip)]
        collar = (hole.east, hole.north, hole.elevation)
        return DrilledHole(*collar, hole.length, survey, intercepts, name=self.name)


def _number(name: str, cell: Any) -> Any:
    if not isinstance(cell, str):
        return float(cell) if isinstance(cell, bool) else cell
    try:
        return None if is_blank(cell) else parse_number(cell)
    except ValueError as error:
        raise ValueError(f"{name} must be a number, but {error}") from None


def _in_metres(cell: Any, column: str) -> Any:
    """A length in the unit that ends its column's name. Other text is kept, to be reported."""
    try:
        number = _number(column, cell)
    except ValueError:
        return cell
    return number * (stated_metres(column) or 1.0) if isinstance(number, (int, float)) else number


def own_values(hole: Hole) -> dict[str, Any]:
    return {name: getattr(hole, name) for name in OWN}


def is_hole_layer(layer: QgsMapLayer) -> bool:
    if not isinstance(layer, QgsVectorLayer):
        return False
    names = {name.lower() for name in layer.fields().names()}
    is_points = layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry
    return bool(is_points and {"azimuth", "dip", "length"} <= names and "kind" not in names)


def read_holes(table: Table) -> list[HoleRow]:
    """A layer's holes, with the unsaved ones last.

    A collar table's usual columns, such as HoleID and RL, stand in for a name and an elevation, and
    the geometry's Z for an elevation after that.
    """
    if problem := lost_rows_message(table):
        raise ValueError(problem)
    indices = {
        name: i
        for name in (*HOLE_COLUMNS, *RESULT_COLUMN)
        if (i := table.fields.lookupField(name)) >= 0
    }
    names = table.fields.names()
    # An edit adds Lodestone's own column at the end, and the rows that it left keep the table's.
    hole_id = column_for("hole", [n for n in names[: indices.get("name")] if n.lower() != "id"])
    collar_rl = column_for("z", names[: indices.get("elevation")])
    rows = []
    for feature in table.features(Progress()):
        values = {name: plain(feature[index]) for name, index in indices.items()}
        if hole_id and not name_in(values.get("name")):
            values["name"] = plain(feature[hole_id])
        if collar_rl and values.get("elevation") is None:
            values["elevation"] = _in_metres(plain(feature[collar_rl]), collar_rl)
        point = next(feature.geometry().vertices(), None)
        if values.get("elevation") is None and point is not None and math.isfinite(point.z()):
            values["elevation"] = point.z()
        rows.append(HoleRow(feature.id(), *point_of(feature), values))
    return sorted(rows, key=lambda row: (row.feature_id < 0, abs(row.feature_id)))


def style_holes(layer: QgsVectorLayer) -> None:
    collar = {"name": "circle", "size": "2.2", "color": "white", "outline_color": HOLE_COLOUR}
    style_named_points(layer, collar | {"outline_width": "0.5"})
