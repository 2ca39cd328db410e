"""Targets as the rows of any point layer."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from qgis.core import QgsProperty, QgsSymbolLayer, QgsVectorLayer

from ..compat import plain
from ..files.field_values import as_numbers
from ..files.read.table import Table
from ..files.read.text_layer import lost_rows_message
from ..files.styles import style_named_points
from ..messages import Progress, tr
from ..model.rows import name_in, point_of

RADIUS, VERDICT = "fit_radius", "verdict"
TARGET_ID, MODELS = "target_id", "models"
ACCEPTED, REJECTED = "accepted", "rejected"
TARGET_COLUMNS: dict[str, type] = {
    "rank": int,
    "name": str,
    **dict.fromkeys(("score", "contrast", "amplitude", RADIUS), float),
    VERDICT: str,
}


@dataclass(frozen=True)
class TargetRow:
    """(x, y) is in the layer's CRS. Numbers that the layer lacks are NaN."""

    feature_id: int
    x: float
    y: float
    name: str
    rank: float
    contrast: float
    radius: float
    verdict: str

    def carried(self) -> dict[str, Any]:
        """The columns that a fitted copy of the list keeps."""
        rank = int(self.rank) if math.isfinite(self.rank) else None
        own = (self.feature_id, self.name, rank, self.contrast, self.radius, self.verdict or None)
        return dict(zip((TARGET_ID, "name", "rank", "contrast", RADIUS, VERDICT), own))


def is_found_list(layer: QgsVectorLayer) -> bool:
    return {"rank", RADIUS} <= set(layer.fields().names())


def read_targets(table: Table) -> list[TargetRow]:
    """In the layer's order."""
    if problem := lost_rows_message(table):
        raise ValueError(problem)
    features = list(table.features(Progress()))

    def cells(name: str) -> list[Any]:
        index = table.fields.lookupField(name)
        return [plain(feature[index]) if index >= 0 else None for feature in features]

    numbers = (as_numbers(cells(n), n, Progress()).tolist() for n in ("rank", "contrast", RADIUS))
    return [
        TargetRow(
            feature.id(),
            *point_of(feature),
            name_in(name) or str(feature.id()),
            rank,
            contrast,
            radius if radius > 0 else math.nan,
            name_in(verdict).lower(),
        )
        for feature, name, verdict, rank, contrast, radius in zip(
            features, cells("name"), cells(VERDICT), *numbers
        )
    ]


def require_targets(table: Table) -> list[TargetRow]:
    if not (rows := read_targets(table)):
        raise ValueError(tr("'{layer}' has no targets.", layer=table.name))
    return rows


def style_targets(layer: QgsVectorLayer) -> None:
    """A ring at each target: green once it is accepted, and grey once it is rejected."""
    style_named_points(layer, {"name": "circle", "size": "2.4", "outline_color": "#101010"})
    colours = f"map('{ACCEPTED}', '#00c853', '{REJECTED}', '#808080')"
    fill = QgsProperty.fromExpression(f"coalesce(map_get({colours}, \"{VERDICT}\"), 'white')")
    marker = layer.renderer().symbol().symbolLayer(0)
    marker.setDataDefinedProperty(QgsSymbolLayer.Property.PropertyFillColor, fill)
