"""Reads stations from a point layer or a grid, or samples them along a line layer."""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateTransformContext, QgsGeometry, QgsWkbTypes

from ...core.constants import Array, Indices, Mask
from ...core.dummies import (
    apart_from_survey,
    distance_and_radius,
    looks_like_dummy,
    stray_positions,
)
from ...core.lines import distance_along, heading_at
from ..compat import plain
from ..crs import is_local
from ..files.field_values import as_attribute, as_numbers
from ..files.read.point_columns import read_point_columns
from ..files.read.table import Table
from ..files.read.text_layer import lost_rows_message
from ..frame import LocalFrame
from ..messages import Progress, tr
from .grid_stations import read_grid_stations
from .layer_stations import LayerStations, is_line_layer, is_single_point

MOST_SAMPLES = 100_000_000
_END_TOLERANCE = 1e-3  # m; a line of 1000 m that projects to 999.9999 keeps its last station
_BYTES_A_SAMPLE = 300  # at the peak of a run
_OFF_THE_MAP = 100_000.0  # m from the other stations
_FIRST_FEATURES = 100
_NOWHERE = (math.nan,) * 3


def frame_at_start(table: Table, context: QgsCoordinateTransformContext) -> LocalFrame:
    """A frame among the layer's first features, for where there is no body to centre on."""
    if table.bands:
        return LocalFrame(*next(iter(table.bands.values())).grid.middle, table.crs, context)
    firsts = (next(f.geometry().vertices(), None) for f in table.features(Progress(), []))
    points: list[tuple[float, float]] = []
    at_origin = False
    for point in (point for point in firsts if point is not None):
        if (point.x(), point.y()) == (0, 0):
            at_origin = True  # as a receiver reports until it has a fix
        elif len(points) < _FIRST_FEATURES:
            points.append((point.x(), point.y()))
        else:
            break
    if not points and not at_origin:
        raise ValueError(tr("'{layer}' has no feature with a position.", layer=table.name))
    x, y = np.array(points or [(0.0, 0.0)]).T
    middle = [np.argsort(x, kind="stable")[len(x) // 2]]
    return LocalFrame(x[middle], y[middle], table.crs, context)


def read_stations(
    table: Table,
    frame: LocalFrame,
    numeric_fields: Iterable[str],
    line_field: str | None,
    spacing: float | None,
    progress: Progress,
    has_data: bool = True,
) -> LayerStations:
    """Reads a layer's stations, with these fields as numbers.

    Lines are sampled every `spacing` true metres from their start, or else at their vertices.

    A feature with no geometry is one station with no position. Only where the survey `has_data` is
    a remote station taken for a fault: a forward model may be wanted anywhere.
    """
    numeric = list(dict.fromkeys(numeric_fields))
    if table.bands:
        return read_grid_stations(table, frame, numeric, progress)
    along_lines = is_line_layer(table)
    kind = QgsWkbTypes.geometryType(table.wkb_type)
    if not along_lines and kind != QgsWkbTypes.GeometryType.PointGeometry:
        raise ValueError(
            tr(
                "Flight lines must be a point or line layer, and '{layer}' is neither. "
                "Use Import survey to open a text file.",
                layer=table.name,
            )
        )
    if problem := lost_rows_message(table):
        progress.warn(problem)
    indices = [table.index_of(name) for name in numeric + ([line_field] if line_field else [])]
    feature_ids, part_rows, sizes, vertices, values = _read_features(table, indices, progress)
    if not len(feature_ids):
        raise ValueError(tr("'{layer}' has no features to model.", layer=table.name))

    x, y, z = vertices.T
    east, north = frame.to_local(x, y)
    misplaced = _unset_positions(x, y, east, north, is_local(table.crs))
    if has_data and not along_lines:
        misplaced |= stray_positions(np.where(misplaced, np.nan, east), north)
    for values_of_place in (x, y, east, north):
        values_of_place[misplaced] = np.nan
    part = np.repeat(np.arange(len(sizes)), sizes)
    distance = heading = None
    if along_lines and spacing:
        broken = part[misplaced]
        part, (east, north, z, distance, heading) = _sample(part, east, north, z, spacing)
        misplaced = np.isin(part, broken)
        x, y = frame.from_local(east, north)
    elif along_lines:
        progress.info(tr("No spacing is given, so the lines' vertices are the stations."))
    row = part_rows[part]

    line: Indices | None = None
    names: list[str] = []
    if line_field:
        line, names = _number_lines(values[-1])
        line = line[row]
    if along_lines:
        # Each part is flown on its own, whatever it is called.
        names = [names[i] for i in line[_firsts(part)]] if line is not None else []
        line = part
        names = names or [str(number + 1) for number in range(len(sizes))]
    if line is not None and distance is None:
        distance = distance_along(east, north, line)
    return LayerStations(
        table=table,
        feature_ids=feature_ids,
        row=row,
        x=x,
        y=y,
        z=z if QgsWkbTypes.hasZ(table.wkb_type) else None,
        east=east,
        north=north,
        columns={name: as_numbers(v, name, progress)[row] for name, v in zip(numeric, values)},
        line=line,
        distance=distance,
        line_names=names,
        sampled_heading=heading,
        misplaced=misplaced,
    )


def _unset_positions(x: Array, y: Array, east: Array, north: Array, local: bool) -> Mask:
    """Which positions are zeros or dummies, where the survey is not really there."""
    dummy = looks_like_dummy(x) | looks_like_dummy(y)
    if local:
        return apart_from_survey(east, north, dummy | ((x == 0) & (y == 0)))
    suspect = dummy | (x == 0) | (y == 0)
    others = ~suspect & np.isfinite(east + north)
    if not suspect.any() or not others.any():
        return np.zeros(len(x), dtype=bool)
    distance, radius = distance_and_radius(east, north, others)
    return suspect & ~(distance < radius + _OFF_THE_MAP)


def _read_features(
    table: Table, indices: list[int], progress: Progress
) -> tuple[Indices, Indices, Indices, Array, list[Any]]:
    """The feature ids; each part's feature and number of vertices; the vertices; the attributes."""
    single = is_single_point(table)
    if single and (stored := read_point_columns(table, indices, progress)):
        rows = np.arange(table.count)
        return stored.feature_ids, rows, np.ones_like(rows), stored.vertices, stored.values
    feature_ids = array("q")
    part_rows = array("q")
    sizes = array("q")
    vertices = array("d")
    values: list[list[Any]] = [[] for _ in indices]
    appenders = [(column.append, index) for column, index in zip(values, indices)]
    for feature in table.features(progress, indices):
        geometry = feature.geometry()
        point = geometry.constGet() if single else None
        if point is not None:
            try:
                vertices.extend((point.x(), point.y(), point.z()))
            except AttributeError:
                # Some formats hold multipoints in a layer of points.
                vertices.extend(_only_vertex(geometry, table))
        elif single:
            vertices.extend(_NOWHERE)
        else:
            for part in list(_parts(geometry)) or [list(_NOWHERE)]:
                vertices.extend(part)
                sizes.append(len(part) // 3)
                part_rows.append(len(feature_ids))
        feature_ids.append(feature.id())
        for append, index in appenders:
            append(feature.attribute(index))
    count = len(feature_ids)
    return (
        np.array(feature_ids),
        np.arange(count) if single else np.array(part_rows),
        np.ones(count, np.int64) if single else np.array(sizes),
        np.array(vertices).reshape(-1, 3),
        values,
    )


def _parts(geometry: QgsGeometry) -> Iterator[list[float]]:
    """Each part's x, y, z, x, y, z …, with curves as short segments."""
    if geometry.isEmpty():
        return
    if QgsWkbTypes.isCurvedType(geometry.wkbType()):
        geometry.convertToStraightSegment()
    for part in geometry.constParts():
        if not part.isEmpty():
            yield [value for p in part.vertices() for value in (p.x(), p.y(), p.z())]


def _only_vertex(geometry: QgsGeometry, table: Table) -> list[float]:
    values = [value for part in _parts(geometry) for value in part] or list(_NOWHERE)
    if len(values) > 3:
        raise ValueError(
            tr(
                "'{layer}' mixes points with other geometries. Run Multipart to singleparts.",
                layer=table.name,
            )
        )
    return values


def _firsts(part: Indices) -> Indices:
    return np.flatnonzero(np.diff(part, prepend=-1))


def _sample(
    part: Indices, east: Array, north: Array, z: Array, spacing: float
) -> tuple[Indices, Array]:
    """Each sample's part, and rows of east, north, z, distance along the part and heading.

    A part with a vertex outside its CRS gives one sample with no position.
    """
    along = distance_along(east, north, part)
    starts = _firsts(part)
    lengths = np.maximum.reduceat(along, starts)
    counts = np.floor(np.nan_to_num(lengths + _END_TOLERANCE) / spacing) + 1
    if counts.sum() > MOST_SAMPLES:
        raise ValueError(
            tr(
                "A spacing of {spacing:g} m gives {count:.3g} stations, and the limit is "
                "{limit:,}. The spacing is in metres, whatever the CRS.",
                spacing=spacing,
                count=counts.sum(),
                limit=MOST_SAMPLES,
            )
        )
    _require_memory(int(counts.sum()), spacing)
    samples = []
    for start, stop, length, count in zip(starts, [*starts[1:], len(part)], lengths, counts):
        at = np.arange(count) * spacing if math.isfinite(length) else np.full(1, np.nan)
        known = np.nan_to_num(along[start:stop])
        sampled = [np.interp(at, known, values[start:stop]) for values in (east, north, z)]
        heading = heading_at(at, known, east[start:stop], north[start:stop], 2 * _END_TOLERANCE)
        samples.append(np.where(np.isnan(at), np.nan, [*sampled, at, heading]))
    parts = np.repeat(np.arange(len(starts)), counts.astype(np.int64))
    return parts, np.hstack(samples)


def _require_memory(samples: int, spacing: float) -> None:
    """Raises before any work is done if the samples cannot fit. Unused memory costs nothing."""
    try:
        np.empty(samples * _BYTES_A_SAMPLE, np.uint8)
    except MemoryError:
        raise ValueError(
            tr(
                "A spacing of {spacing:g} m gives {count:,} stations, which need about "
                "{size:.0f} GB, more memory than is free. The spacing is in metres.",
                spacing=spacing,
                count=samples,
                size=samples * _BYTES_A_SAMPLE / 1e9,
            )
        ) from None


def _number_lines(names: Any) -> tuple[Indices, list[str]]:
    """Each name's line, numbered as they first come, and the lines' names."""
    repeats: Any = 1
    if isinstance(names, np.ndarray):
        starts = np.flatnonzero(np.append(True, names[1:] != names[:-1]))
        repeats = np.diff(starts, append=len(names))
        names = [as_attribute(name) for name in names[starts]]
    numbers: dict[Any, int] = {}
    line = np.array([numbers.setdefault(plain(name), len(numbers)) for name in names])
    return np.repeat(line, repeats), [_line_name(name) for name in numbers]


def _line_name(value: Any) -> str:
    if isinstance(value, bool) or (isinstance(value, float) and value.is_integer()):
        return str(int(value))
    return "" if value is None else str(value)
