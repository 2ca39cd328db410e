"""The first rows of a survey, whether in a layer or still in a file."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsRectangle,
    QgsUnitTypes,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ....core.constants import Array
from ....core.dummies import NINES
from ....core.formats.line_data.clock import find_clock
from ....core.formats.line_data.columns import Column, Values
from ....core.formats.numbers import is_blank, is_number
from ...compat import plain
from ...crs import is_undefined
from ...files.field_values import as_numbers
from ...files.read.table import Table
from ...files.survey_notes import SurveyNotes
from ...messages import Progress
from ..layer_stations import is_single_point

_MOST_ROWS = 3000
_MOST_CELLS = 100_000
_UNNAMED = re.compile(r"(column|field)_[0-9]+")


@dataclass(frozen=True)
class SurveySample:
    """`values` has the numeric fields but for the coordinates, in the order of the rows."""

    names: Sequence[str]
    values: dict[str, Array] = field(default_factory=dict)
    steps: Array = field(default_factory=lambda: np.empty(0))
    """The distance from each station to the next, in m."""
    size: float = math.inf
    """The longer side of the whole survey, in m, where that is known."""
    speed: float | None = None
    """In m/s, where the rows are timed in a known unit."""
    has_z: bool = False
    units: Mapping[str, str] = field(default_factory=dict)
    """The unit of each field whose file states one."""

    @classmethod
    def of_columns(
        cls,
        names: Sequence[str],
        columns: Sequence[Values],
        x: Array,
        y: Array,
        crs: QgsCoordinateReferenceSystem,
        size: float = math.inf,
        has_z: bool = False,
    ) -> SurveySample:
        values = {
            name: np.where(np.isin(column, NINES), np.nan, column)
            for name, column in zip(names, columns)
            if isinstance(column, np.ndarray)
            and not any(np.array_equal(column, axis, equal_nan=True) for axis in (x, y))
        }
        middle = float(np.nanmedian(y)) if np.isfinite(y).any() else 0.0
        across, up = _metres_per_unit(crs, middle)
        steps = np.hypot(np.diff(x) * across, np.diff(y) * up)
        speed = None
        clock = find_clock([Column(name) for name in names], columns) if len(x) > 1 else None
        if clock is not None and clock.unit is not None:
            ticks = np.diff(clock.seconds(columns[clock.index]))
            # Pauses, and jumps to the next line, say nothing of the speed.
            is_usual = (ticks >= 0) & (ticks <= 3 * np.median(ticks[ticks > 0])) & (steps >= 0)
            if ticks[is_usual].sum() > 0:
                speed = float(steps[is_usual].sum() / ticks[is_usual].sum())
        return cls(names, values, steps, size, speed, has_z)

    @classmethod
    def of_layer(cls, layer: QgsVectorLayer) -> SurveySample:
        table = Table.of(layer)
        names = table.fields.names()
        count = min(_MOST_ROWS, max(_MOST_CELLS // max(len(names), 1), 50))
        features = list(islice(table.features(Progress()), count))
        rows = [feature.attributes() for feature in features]
        points = np.full((len(rows), 2), np.nan)
        for row, feature in enumerate(features if is_single_point(table) else ()):
            if (vertex := next(feature.geometry().vertices(), None)) is not None:
                points[row] = vertex.x(), vertex.y()
        columns = [_values([row[index] for row in rows]) for index in range(len(names))]
        size = size_of(layer.extent(), table.crs)
        has_z = QgsWkbTypes.hasZ(table.wkb_type)
        sample = cls.of_columns(names, columns, points[:, 0], points[:, 1], table.crs, size, has_z)
        return replace(sample, units=SurveyNotes.of(layer).units)

    @property
    def unnamed(self) -> list[str]:
        """The numeric fields of a file that had no header."""
        return [name for name in self.values if _UNNAMED.fullmatch(name)]

    def known(self, name: str) -> Array:
        values = self.values.get(name, np.empty(0))
        return values[np.isfinite(values)]

    def is_unused(self, name: str) -> bool:
        """Whether a field holds only zeros, or nothing, or text."""
        return bool(self.steps.size and not self.known(name).any())


def plain_name(name: str) -> str:
    """A name in lower case, with underscores between its words and without its unit."""
    bare = re.sub(r"\s*[\[(][^\[\]()]*[\])]\s*$", "", name) or name
    return re.sub(r"[^a-z0-9]+", "_", bare.lower()).strip("_")


def matching(patterns: Sequence[str], names: Sequence[str]) -> list[str]:
    """The names that match any pattern once they are plain, in the patterns' order."""
    found = (name for each in patterns for name in names if re.search(each, plain_name(name)))
    return list(dict.fromkeys(found))


def size_of(extent: QgsRectangle, crs: QgsCoordinateReferenceSystem) -> float:
    """The longer side of an extent, in m; infinite if it has none."""
    across, up = _metres_per_unit(crs, extent.center().y())
    size = max(extent.width() * across, extent.height() * up)
    return float(size) if size > 0 else math.inf


def _metres_per_unit(crs: QgsCoordinateReferenceSystem, y: float) -> tuple[float, float]:
    if is_undefined(crs):
        return 1.0, 1.0
    metres = QgsUnitTypes.DistanceUnit.DistanceMeters
    factor = float(QgsUnitTypes.fromUnitToUnitFactor(crs.mapUnits(), metres))
    squeeze = math.cos(math.radians(y)) if crs.isGeographic() and abs(y) <= 90 else 1.0
    return factor * squeeze, factor


def _values(cells: list[Any]) -> Values:
    """Numbers, even if they are stored as text; or else text."""
    texts = [cell for cell in cells[:50] if isinstance(cell, str) and not is_blank(cell)]
    if sum(map(is_number, texts)) >= len(texts) / 2:
        try:
            return as_numbers(cells, "", Progress())
        except ValueError:
            pass
    values = map(plain, cells)
    return [v.toString("HH:mm:ss.zzz") if hasattr(v, "toString") else v and str(v) for v in values]
