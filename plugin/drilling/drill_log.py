"""Drilled holes from their tables, desurveyed and placed on the map."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext, QgsWkbTypes

from ...core.constants import Array
from ...core.data.drilled_hole import DrilledHole
from ...core.drilling.columns import column_for
from ...core.drilling.planning import Ground
from ...core.drilling.tables import (
    BodyRule,
    HoleTables,
    Run,
    TabledHole,
    likeliest_rule,
    loggable_columns,
    required_column,
)
from ...core.formats.text_table import Columns, read_text_table
from ...core.rounding import rounded_text
from ..compat import plain
from ..crs import crs_from, is_local, metres_per_local_unit
from ..files.read.table import Table
from ..files.read.text_layer import lost_rows_message
from ..files.spreadsheet_text import unguarded
from ..frame import LocalFrame, Transform, require_same_world
from ..messages import Progress, tr
from ..survey.heights import METRES_PER_UNIT

_TEXT_FILES = (".csv", ".tsv", ".txt")
_POINT = ("\0x", "\0y", "\0z")  # columns for a layer's geometry, which no field can be called
_STEP = 10.0  # m along grid north, to find its bearing
_OFF_GROUND = 25.0  # m: beyond the error of any DEM or flying height
_FAR = 1_000_000.0  # m from the other collars


class LoggedHole(NamedTuple):
    """A drilled hole with its log. `result` is as much of it as a fit may use, if any."""

    hole: DrilledHole
    runs: Sequence[Run]
    result: DrilledHole | None

    @classmethod
    def of(cls, hole: DrilledHole) -> LoggedHole:
        """The hole with only its intercepts for a log."""
        return cls(hole, [Run(first, last, "", True) for first, last in hole.intercepts], hole)


@dataclass(frozen=True)
class HoleSources:
    """Snapshots of the tables, and how to read them. A task may use them."""

    collars: Table
    surveys: Table | None
    intervals: Table | None
    rule: BodyRule
    unit: str | None
    """The unit of lengths and elevations where the tables state none; else that of the CRS."""
    true_azimuths: bool
    crs: QgsCoordinateReferenceSystem
    """That of the collars' coordinates, where their table has no geometry and states none."""


def read_columns(table: Table, progress: Progress) -> Columns:
    """A table's cells. A plain text file is read as it is written, since QGIS would guess types."""
    location = table.location
    has_points = QgsWkbTypes.geometryType(table.wkb_type) == QgsWkbTypes.GeometryType.PointGeometry
    is_whole = not (table.filter or table.is_edited or has_points) and table.count == max(
        table.layer_count, 0
    )
    if location is not None and location.path.suffix.lower() in _TEXT_FILES and is_whole:
        return read_text_table(location.path)
    rows, ids = [], []
    for feature in table.features(progress):
        row = feature.attributes()
        if has_points:
            point = next(feature.geometry().vertices(), None)
            row += [math.nan] * 3 if point is None else [point.x(), point.y(), point.z()]
        rows.append(row)
        ids.append(feature.id())
    names = [*table.fields.names(), *(_POINT if has_points else ())]
    columns = zip(names, zip(*rows) if rows else [()] * len(names))
    cells: dict[str, Sequence[Any]] = {name: list(map(_cell, own)) for name, own in columns}
    return Columns(table.name, cells, ids, [text for text in [lost_rows_message(table)] if text])


def _cell(value: Any) -> Any:
    return value if isinstance(value, (str, int, float)) else _as_text(plain(value))


def _as_text(value: Any) -> str | None:
    return None if value is None else str(value)


class DrillLog:
    """Every hole of some tables, in their own frame. `problems` names inconsistent rows."""

    def __init__(
        self, sources: HoleSources, context: QgsCoordinateTransformContext, progress: Progress
    ) -> None:
        collars = _of_collars(read_columns(sources.collars, progress.part(0, 0.1)))
        x, y, self.crs = _coordinates(collars, sources)
        self.has_own_crs = self.crs is not sources.crs
        # A hole layer is in metres and true azimuths whatever its CRS, as Lodestone's own is.
        is_own = {"azimuth", "dip", "length"} <= collars.cells.keys() and _POINT[0] in collars.cells
        of_crs = 1.0 if is_own or self.crs.isGeographic() else metres_per_local_unit(self.crs)
        if is_own:
            collars.cells.pop("azimuth_grid", None)
        is_true = sources.true_azimuths or self.crs.isGeographic() or is_own
        metres = METRES_PER_UNIT[sources.unit] if sources.unit else of_crs
        self.tables = tables = HoleTables(collars, metres, is_true)
        surveys, intervals = (
            None if table is None else read_columns(table, progress.part(start, start + 0.3))
            for table, start in ((sources.surveys, 0.1), (sources.intervals, 0.4))
        )
        tables.add_surveys(surveys)
        self.loggable = {} if intervals is None else loggable_columns(intervals)
        self.rule = likeliest_rule(self.loggable) if sources.rule.column == "" else sources.rule
        if intervals is None:
            tables.add_results()
        else:
            tables.add_intervals(intervals, self.rule)
        tabled = tables.holes()
        placed = np.flatnonzero(np.isfinite(x + y))
        if not placed.size or not tabled:
            raise ValueError(" ".join([tr("No hole can be placed."), *tables.problems[:1]]))
        middle = [placed[np.argsort(x[placed], kind="stable")[placed.size // 2]]]
        self.frame = LocalFrame(x[middle], y[middle], self.crs, context)
        self.holes = self._placed(tabled, collars, x, y, progress.part(0.7, 1))
        self.problems = tables.problems

    def _placed(
        self, tabled: Sequence[TabledHole], collars: Columns, x: Array, y: Array, progress: Progress
    ) -> list[LoggedHole]:
        east, north = self.frame.to_local(x, y)
        turns = self._grid_north(x, y, east, north)
        holes = []
        self._on_ground: set[str] = set()
        for number, each in enumerate(tabled):
            progress.reach(number / len(tabled))
            row = each.row
            if not math.hypot(east[row], north[row]) < _FAR:
                text = (
                    f"gives {each.name} no position, or one far from the other holes, and is left "
                    "out"
                )
                self.tables.note(collars, [row], text)
                continue
            survey = each.survey + np.array([0, 0 if each.has_true_azimuths else turns[row], 0])
            intercepts = [run[:2] for run in each.runs if run.is_body]
            name = unguarded(each.name)
            if math.isnan(each.elevation):
                self._on_ground.add(name)
            collar = (east[row], north[row], float(np.nan_to_num(each.elevation)))
            hole = DrilledHole(*collar, each.length, survey, intercepts, name=name)
            hole.trace  # noqa: B018  # Desurveys it here, in the background.
            is_cut = 0 < each.logged_to < each.length
            result = hole.changed(length=each.logged_to) if is_cut else hole
            holes.append(LoggedHole(hole, each.runs, result if each.logged_to else None))
        return holes

    def _grid_north(self, x: Array, y: Array, east: Array, north: Array) -> Array:
        """The true bearing of the CRS's grid north at each collar, in degrees."""
        if self.crs.isGeographic() or is_local(self.crs):
            return np.zeros(len(x))
        to_east, to_north = self.frame.to_local(x, y + _STEP / metres_per_local_unit(self.crs))
        in_frame = np.degrees(np.arctan2(to_east - east, to_north - north))
        return np.asarray(in_frame + self.frame.convergence(east, north))

    def summary(self) -> str:
        """How many holes there are of each result."""
        return results_summary(self.holes)

    def in_frame(self, frame: LocalFrame, ground: Ground) -> list[LoggedHole]:
        """The holes in another frame. A collar that has no elevation is put on the `ground`."""
        require_same_world({tr("the collars"): self.crs, tr("the model"): frame.crs})
        own = np.array([(each.hole.east, each.hole.north) for each in self.holes]).reshape(-1, 2).T
        to_frame = Transform(self.crs, frame.crs, frame.context)
        east, north = frame.to_local(*to_frame(*self.frame.from_local(*own)))
        levels = ground(east, north) if self._on_ground else np.zeros(len(east))
        placed = []
        for each, *collar, level in zip(self.holes, east.tolist(), north.tolist(), levels.tolist()):
            collar.append(level if each.hole.name in self._on_ground else each.hole.elevation)
            if math.isfinite(sum(collar)):
                hole = each.hole.with_collar_at(*collar)
                result = each.result and each.result.with_collar_at(*collar)
                placed.append(LoggedHole(hole, each.runs, result))
        return placed


def results_summary(holes: Sequence[LoggedHole]) -> str:
    """How many of these holes there are of each result."""
    results = [each.result for each in holes if each.result is not None]
    hits = sum(bool(each.intercepts) for each in results)
    counts = (
        (hits, tr("{count} hit the body")),
        (len(results) - hits, tr("{count} barren")),
        (len(holes) - len(results), tr("{count} with no result")),
    )
    listed = ", ".join(text.format(count=count) for count, text in counts if count)
    return tr("Drilled holes: {counts}.", counts=listed)


def _of_collars(collars: Columns) -> Columns:
    """The collar table, in which the geometry's Z stands in for a column of elevations."""
    if _POINT[2] in collars.cells and column_for("z", set(collars.cells) - set(_POINT)) is None:
        collars.cells["elevation"] = collars.cells[_POINT[2]]
    collars.cells.pop(_POINT[2], None)
    return collars


def _coordinates(
    collars: Columns, sources: HoleSources
) -> tuple[Array, Array, QgsCoordinateReferenceSystem]:
    """The collars' x and y, and their CRS."""
    if _POINT[0] in collars.cells:
        x, y = (collars.numbers(name) for name in _POINT[:2])
        return x, y, sources.collars.crs
    degrees = [column_for(role, collars.cells) for role in ("longitude", "latitude")]
    if all(degrees) and column_for("x", collars.cells) is None:
        crs = sources.crs if sources.crs.isGeographic() else crs_from("EPSG:4326")
        return collars.numbers(degrees[0]), collars.numbers(degrees[1]), crs
    x = collars.numbers(required_column(collars, "x", "Easting"))
    y = collars.numbers(required_column(collars, "y", "Northing"))
    column = column_for("crs", collars.cells)
    stated = set(collars.texts(column)) - {""} if column else set()
    if len(stated) > 1:
        raise ValueError(tr("'{table}' has collars in several CRSs.", table=collars.title))
    crs = crs_from(next(("EPSG:" * text.isdecimal() + text for text in stated), None))
    crs = crs if crs.isValid() else sources.crs
    if crs.isGeographic() and np.nanmedian(np.abs(y)) > 90:
        raise ValueError(tr("The collars are not in degrees. Give the CRS of their coordinates."))
    return x, y, crs


def datum_cautions(holes: Sequence[DrilledHole], ground: Ground) -> list[str]:
    """The warning, if it is due, that most collars are off the ground, or any is in the air."""
    if not holes:
        return []
    east, north, up = np.array([(each.east, each.north, each.elevation) for each in holes]).T
    rises = np.nan_to_num(up - ground(east, north))
    rise = float(np.median(rises))
    if abs(rise) <= _OFF_GROUND:
        text = tr(
            "The collar of {hole} is {metres} m above the survey's ground elevation. If the "
            "collar is right, give the survey a DEM or its true ground elevation, as depths and "
            "new collars depend on it."
        )
        highest = {"hole": holes[int(rises.argmax())].name, "metres": rounded_text(rises.max())}
        return [text.format(**highest)] if rises.max() > _OFF_GROUND else []
    above = tr("The drilled collars are {metres} m above the ground: check their datum and unit.")
    below = tr("The drilled collars are {metres} m below the ground: check their datum and unit.")
    return [(above if rise > 0 else below).format(metres=rounded_text(abs(rise)))]
