"""Targets as the rows of any point layer."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsProperty, QgsSymbolLayer, QgsVectorLayer

from ...core.bodies import Body
from ..compat import plain
from ..files.field_values import as_attributes, as_numbers
from ..files.read.table import Table
from ..files.read.text_layer import lost_rows_message
from ..files.styles import style_named_points
from ..messages import Progress, tr
from ..model.rows import name_in, point_of

PEAK, RADIUS, VERDICT = "peak", "fit_radius", "verdict"
STORED_FIT = "lodestone_fit"
TARGET_ID, MODELS = "target_id", "models"
ACCEPTED, REJECTED = "accepted", "rejected"
SAME_BODY_RADII = 0.3
"""A body within this many radii of a target already explains it."""
_OF_ANY_TARGET: dict[str, type] = {
    "rank": int,
    "name": str,
    **dict.fromkeys(("score", "contrast", "amplitude", RADIUS), float),
    VERDICT: str,
}
TARGET_COLUMNS = _OF_ANY_TARGET | {PEAK: float}
LINE, FIDUCIAL, TIME_CONSTANT, LOOKS_LIKE = "line", "fiducial", "tau_ms", "looks_like"
EM_TARGET_COLUMNS = _OF_ANY_TARGET | {
    LINE: str,
    FIDUCIAL: float,
    TIME_CONSTANT: float,
    LOOKS_LIKE: str,
}


@dataclass(frozen=True)
class EmDetails:
    """What a list says of an EM pick. `time_constant` is in ms, and a missing number is None."""

    line: str
    fiducial: float | None
    time_constant: float | None
    looks_like: str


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
    em: EmDetails | None = None
    peak: float = math.nan
    stored_fit: str = ""
    """The text of its `StoredFit`, if the list has been fitted in the dock."""
    amplitude: float = math.nan

    def carried(self) -> dict[str, Any]:
        """The columns that a fitted copy of the list keeps."""
        rank = int(self.rank) if math.isfinite(self.rank) else None
        own = (self.feature_id, self.name, rank, self.contrast, self.radius, self.verdict or None)
        names = (TARGET_ID, "name", "rank", "contrast", RADIUS, VERDICT)
        return dict(zip(names, own)) | {PEAK: self.peak}


@dataclass(frozen=True)
class Target:
    """An anomaly on the target list, with its position in the local frame and its radius in m."""

    row: TargetRow
    east: float
    north: float
    radius: float

    def distance_to(self, body: Body) -> float:
        return float(body.distance_in_plan(np.array([self.east]), np.array([self.north]))[0])


def in_rank_order(rows: list[TargetRow]) -> list[TargetRow]:
    """The best first, and then those with no rank."""
    return sorted(rows, key=lambda row: row.rank if math.isfinite(row.rank) else math.inf)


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

    sizes = ("rank", "contrast", RADIUS, PEAK)
    # In a list of the user's own, a column of this name may hold anything.
    amplitudes = [float(v) if isinstance(v, (int, float)) else math.nan for v in cells("amplitude")]
    numbers = (as_numbers(cells(n), n, Progress()).tolist() for n in sizes)
    details: list[EmDetails | None] = [None] * len(features)
    # Another list may have a line that means something else.
    if table.fields.lookupField(TIME_CONSTANT) >= 0:
        measured = (
            as_attributes(as_numbers(cells(n), n, Progress())) for n in (FIDUCIAL, TIME_CONSTANT)
        )
        lines, flags = (map(name_in, cells(n)) for n in (LINE, LOOKS_LIKE))
        details = list(map(EmDetails, lines, *measured, flags))
    return [
        TargetRow(
            feature.id(),
            *point_of(feature),
            name_in(name) or str(feature.id()),
            rank,
            contrast,
            radius if radius > 0 else math.nan,
            name_in(verdict).lower(),
            em,
            peak,
            str(stored or ""),
            amplitude,
        )
        for feature, name, verdict, stored, em, rank, contrast, radius, peak, amplitude in zip(
            features,
            cells("name"),
            cells(VERDICT),
            cells(STORED_FIT),
            details,
            *numbers,
            amplitudes,
        )
    ]


def require_targets(table: Table) -> list[TargetRow]:
    if not (rows := read_targets(table)):
        raise ValueError(tr("'{layer}' has no targets.", layer=table.name))
    return rows


def style_targets(layer: QgsVectorLayer) -> None:
    """A ring at each target: green once it is accepted, and grey once it is rejected."""
    ring = {"name": "circle", "size": "2.4", "outline_color": "#101010"}
    # An accepted target's body has its name, and a label of its own.
    style_named_points(layer, ring, f"attribute('{VERDICT}') IS NOT '{ACCEPTED}'")
    colours = f"map('{ACCEPTED}', '#00c853', '{REJECTED}', '#808080')"
    fill = QgsProperty.fromExpression(f"coalesce(map_get({colours}, \"{VERDICT}\"), 'white')")
    marker = layer.renderer().symbol().symbolLayer(0)
    marker.setDataDefinedProperty(QgsSymbolLayer.Property.PropertyFillColor, fill)
