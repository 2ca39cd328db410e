"""Observed and modelled curves along one track."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from qgis.core import QgsFeatureRequest

from ...core.constants import Array, Indices
from ...core.lines import are_down_holes, distance_along
from ...core.regional import Misfit
from ..files.field_values import as_numbers
from ..files.read.table import Table
from ..frame import LocalFrame, Transform
from ..messages import Progress, tr
from ..survey.heights import Heights, MapPoints, SensorPositions, Surface
from ..survey.loaded_survey import LoadedSurvey
from ..survey.observations import Observations
from ..survey.regional import misfit_after

_FREE_STATIONS = 600
_BESIDE = 0.75  # of the gap between another survey's lines or stations
_OBLIQUE = 0.5  # the cosine of the greatest angle between a section and a line that runs along it
_STEEP = math.tan(math.radians(37))


@dataclass(frozen=True)
class Comparison:
    """How a profile's curves are compared with its data."""

    regional: Mapping[str, Array]
    """The regional of each channel or window along the track."""
    with_shares: bool = False
    """Whether each body's own anomaly is wanted too."""
    span: tuple[float, float] | None = None
    """The distances between which the data count, or None for the whole track."""
    background: Mapping[str, Array] = field(default_factory=dict)
    """A fit's learnt background by channel, to be drawn as a curve of its own."""

    def counted(self, track: Track, observed: Array) -> Array:
        """The observed rows, with NaN outside the span."""
        low, high = self.span or (-np.inf, np.inf)
        return np.where((track.distance >= low) & (track.distance <= high), observed, np.nan)


def runs_backward(east: float, north: float) -> bool:
    """Whether a step leads west or, if it is nearer to a meridian, south."""
    # Few surveys are flown at this angle, so neighbouring lines fall on the same side of it.
    return bool(north < 0 if abs(east) < _STEEP * abs(north) else east < 0)


def _compass_point(east: float, north: float) -> str:
    points = (tr("N"), tr("NE"), tr("E"), tr("SE"), tr("S"), tr("SW"), tr("W"), tr("NW"))
    return points[round(math.degrees(math.atan2(east, north)) / 45) % 8]


class Track:
    """A flight line or a free profile, in the model's frame.

    It runs as the map is read, from the west or the south. Its headings stay as it was flown. A
    hole runs downward, and its distances are those along it.
    """

    def __init__(self, name: str, observations: Observations, rows: Indices | None = None) -> None:
        self.name = name
        order: slice = slice(None)
        placed = np.flatnonzero(np.isfinite(observations.sensors.east))
        places = (observations.sensors.east, observations.sensors.north)
        east, north = (
            each[placed[-1]] - each[placed[0]] if placed.size else 0.0 for each in places
        )
        self.is_downhole = are_down_holes(*places, observations.sensors.up)
        if self.is_downhole:
            if observations.sensors.up[placed[0]] < observations.sensors.up[placed[-1]]:
                order = slice(None, None, -1)
        elif runs_backward(east, north):
            order = slice(None, None, -1)
            east, north = -east, -north
        observations = observations.take(order)
        self.rows = None if rows is None else rows[order]
        """The index of each of its stations among the survey's, if they are the survey's."""
        self.ends = (_compass_point(-east, -north), _compass_point(east, north))
        self.observations = observations
        self.sensors = sensors = observations.sensors
        self.heading = observations.heading
        self.ground = sensors.ground
        """The ground to draw below it, which may be another survey's."""
        self.distance = distance_along(
            sensors.east, sensors.north, np.zeros(len(sensors.east), np.int64)
        )
        if self.is_downhole:
            self.ends = (tr("top"), tr("bottom"))
            self.distance = _depths_down_hole(sensors)

    @property
    def middle_heading(self) -> float:
        return float(np.nan_to_num(self.heading[len(self.heading) // 2]))

    def nearest(self, east: float, north: float) -> int:
        offsets = np.hypot(self.sensors.east - east, self.sensors.north - north)
        return int(np.nan_to_num(offsets, nan=np.inf).argmin())

    def beside(self, east: float, north: float, reach: float) -> tuple[float, Array, Array]:
        """A point's distance along the track, the way from it to the track, and the direction.

        Vectors are north, east and down. The direction is the chord over `reach` each way.
        """
        row = self.nearest(east, north)
        known = np.isfinite(self.distance)
        ends = self.distance[row] + np.array([-reach, reach])
        path = (self.sensors.north, self.sensors.east)
        chord = np.array(
            [np.diff(np.interp(ends, self.distance[known], v[known]))[0] for v in path]
        )
        unit = chord / np.hypot(*chord) if chord.any() else np.array([1.0, 0.0])
        offset = np.array([north - path[0][row], east - path[1][row]])
        across = np.append(offset @ unit * unit - offset, 0.0)
        return float(self.distance[row] + offset @ unit), across, np.append(unit, 0.0)


def _depths_down_hole(sensors: SensorPositions) -> Array:
    """Each reading's distance from the collar, taking the hole as straight above the first."""
    points = np.array([sensors.east, sensors.north, sensors.up])
    known = np.flatnonzero(np.isfinite(points).all(axis=0))
    steps = np.diff(points[:, known])
    lengths = np.linalg.norm(steps, axis=0)
    first = 0.0
    if sensors.ground is not None and (falling := np.flatnonzero(steps[2] < 0)).size:
        slant = lengths[falling[0]] / -steps[2, falling[0]]
        first = float(np.nan_to_num(sensors.ground[known[0]] - sensors.up[known[0]])) * slant
    depths = np.full(len(sensors.up), np.nan)
    depths[known] = first + np.append(0.0, np.cumsum(lengths))
    return depths


def track_beside(
    track: Track, survey: LoadedSurvey, frame: LocalFrame, fields: Mapping[str, str]
) -> Track | None:
    """Another survey's stations that lie along a track, each at its distance on that track.

    They are real stations, so the model is compared with readings and not with an interpolation.
    """
    on_map, reach = track.sensors.on_map, _BESIDE * survey.station_gap
    rows = survey.nearest_within(
        *Transform(on_map.crs, frame.crs, frame.context)(on_map.x, on_map.y), reach
    )
    if track.is_downhole or survey.is_downhole or len(rows) < 2:
        return None
    at = survey.observations(rows, frame, fields)
    distance = np.array(
        [track.beside(*each, reach)[0] for each in zip(at.sensors.east, at.sensors.north)]
    )
    return _at_distances(track.name, at, rows, distance)


def _at_distances(name: str, at: Observations, rows: Indices, distance: Array) -> Track:
    """A survey's stations in the order of their distances along another track."""
    order = np.argsort(distance, kind="stable")
    track = Track(name, at.take(order[:2]))
    track.observations = at = at.take(order)
    track.sensors, track.heading, track.distance = at.sensors, at.heading, distance[order]
    track.rows = rows[order]
    return track


def soundings_for(
    section: Track, survey: LoadedSurvey, frame: LocalFrame, fields: Mapping[str, str]
) -> Track | None:
    """The EM soundings to show above a straight section, at their distances along it.

    A sounding depends on the direction of flight, so none can be interpolated between lines. These
    are the nearest line's, projected; or, where the section runs across the lines, those beside it.
    """
    on_map, middle = section.sensors.on_map, len(section.distance) // 2
    line = int(survey.line[survey.nearest(on_map.x[middle], on_map.y[middle])])
    flown = line_track(survey, line, frame, fields)
    start, end = np.array([section.sensors.east, section.sensors.north]).T[[0, -1]]
    length = math.dist(start, end)
    east, north = (end - start) / (length or 1.0)
    offsets = np.array([flown.sensors.east, flown.sensors.north]).T - start
    along, aside = offsets @ [east, north], np.abs(offsets @ [north, -east])
    kept = np.flatnonzero((along >= 0) & (along <= length) & (aside <= length / 2))
    is_near = len(kept) > 1 and aside[kept].min() <= max(survey.station_gap, survey.clearance or 0)
    is_along = is_near and np.ptp(along[kept]) >= _OBLIQUE * np.ptp(flown.distance[kept])
    if (
        not is_along
        and survey.line_spacing
        and (beside := track_beside(section, survey, frame, fields))
    ):
        beside.name = tr("the nearest soundings")
        return beside
    if not is_near or flown.rows is None:
        return None
    return _at_distances(flown.name, flown.observations.take(kept), flown.rows[kept], along[kept])


def field_at(table: Table, name: str, feature_ids: Indices) -> Array:
    """A field's values in some features, as numbers. Only those features are read."""
    index, wanted = table.index_of(name), feature_ids.tolist()
    request = QgsFeatureRequest().setFilterFids(list(set(wanted))).setSubsetOfAttributes([index])
    cells = {
        feature.id(): feature.attribute(index) for feature in table.source.getFeatures(request)
    }
    return as_numbers([cells.get(each) for each in wanted], name, Progress())


def resampled(values: Array, stations: Track, onto: Track) -> Array:
    """Values at some stations, interpolated along another track; NaN beyond the stations."""
    if stations is onto:
        return values
    return np.apply_along_axis(
        lambda row: np.interp(onto.distance, stations.distance, row, np.nan, np.nan), -1, values
    )


def line_track(
    survey: LoadedSurvey, line: int, frame: LocalFrame, fields: Mapping[str, str]
) -> Track:
    name = survey.line_names[line]
    rows = survey.rows(line)
    observations = survey.observations(rows, frame, fields)
    if not np.isfinite(observations.sensors.east).any():
        raise ValueError(tr("Line {name} has no station with a position.", name=name))
    return Track(name if survey.is_downhole else tr("Line {name}", name=name), observations, rows)


def free_track(
    path: Sequence[float],
    frame: LocalFrame,
    heights: Heights,
    data: Mapping[str, Surface],
    name: str = "",
) -> Track:
    """A straight track between the ends x, y, x, y in the frame's CRS."""
    ends = frame.to_local(np.array(path[::2]), np.array(path[1::2]))
    east, north = (np.linspace(start, end, _FREE_STATIONS) for start, end in ends)
    places = MapPoints(*frame.from_local(east, north), frame.crs, {})
    heading = np.degrees(np.arctan2(east[-1] - east[0], north[-1] - north[0])) + 0 * east
    observed = {key: each.at(places.x, places.y, frame.crs) for key, each in data.items()}
    sensors = SensorPositions(places, east, north, *heights.resolve(places))
    return Track(name or tr("Free profile"), Observations(sensors, heading, observed))


@dataclass(frozen=True)
class Panel:
    """Curves that share an axis: one magnetic channel, or the windows of one EM component.

    Arrays have a row for each name. `shares` are each body's anomaly in the middle row.
    """

    title: str
    unit: str
    names: list[str]
    observed: Array
    modelled: Array
    regional: Array
    shares: list[Array]
    cover: Array | None = None
    """The part of `modelled` that is the overburden's own."""
    background: Array | None = None
    """A fit's learnt background, NaN where it is not known. No residual or misfit counts it."""

    def take(self, rows: Sequence[int]) -> Panel:
        cover = None if self.cover is None else self.cover[rows]
        return replace(
            self,
            names=[self.names[row] for row in rows],
            observed=self.observed[rows],
            modelled=self.modelled[rows],
            regional=self.regional[rows],
            cover=cover,
        )

    def less_cover(self) -> Panel:
        if self.cover is None:
            return self
        return replace(
            self,
            observed=self.observed - self.cover,
            modelled=self.modelled - self.cover,
            shares=[share - self.cover[len(self.names) // 2] for share in self.shares],
            cover=0 * self.cover,
        )

    @property
    def residual(self) -> Array:
        return self.observed - self.modelled - self.regional


@dataclass(frozen=True)
class CoverAlong:
    """The sheet at each station, in S and m, and the data's decay constant there, in s."""

    conductance: Array
    elevation: Array
    decay_constant: Array


@dataclass(frozen=True)
class Curves:
    """`misfits` has one for each observed channel, or one for all EM windows together."""

    track: Track
    panels: list[Panel]
    misfits: dict[str, Misfit]
    times: Array | None = None
    cover: CoverAlong | None = None
    others: Sequence[tuple[str, Curves]] = ()
    """The name and the curves of each other survey that is shown along the same track."""
    soundings: Curves | None = None
    """The curves at the stations that the panels are from, if those are not the track's own."""
    other_field: tuple[str, Array] | None = None
    """The name and the values of another of the survey's fields, to plot under the panels."""

    def with_panels_of(self, other: Curves) -> Curves:
        """These curves' section, under the panels and misfits of soundings along it."""

        def moved(values: Array) -> Array:
            return resampled(values, other.track, self.track)

        panels = [
            replace(
                panel,
                observed=moved(panel.observed),
                modelled=moved(panel.modelled),
                regional=moved(panel.regional),
                shares=list(map(moved, panel.shares)),
                cover=None if panel.cover is None else moved(panel.cover),
            )
            for panel in other.panels
        ]
        cover = self.cover
        if cover is not None and other.cover is not None:
            cover = replace(cover, decay_constant=moved(other.cover.decay_constant))
        return replace(self, panels=panels, misfits=other.misfits, cover=cover, soundings=other)

    @property
    def title(self) -> str:
        """The track's name, and that of any soundings that are projected onto it."""
        if self.soundings is None:
            return self.track.name
        return tr(
            "{track}, with {line} projected", track=self.track.name, line=self.soundings.track.name
        )

    @property
    def misfit(self) -> Misfit | None:
        """The first of the misfits; None where the track has no data."""
        return next(iter(self.misfits.values()), None)


def compared_along(
    track: Track,
    names: list[str],
    modelled: Array,
    comparison: Comparison,
    cover: Array | float = 0.0,
) -> tuple[Array, Array, dict[str, Misfit]]:
    """The observed rows, their regionals along the track, and the misfit of each that has data.

    `cover` is the overburden's part of `modelled`, which R² leaves out.
    """
    nothing = np.full(len(track.distance), np.nan)
    observed = np.array([track.observations.observed.get(name, nothing) for name in names])
    regional = np.array([comparison.regional.get(name, np.zeros(len(nothing))) for name in names])
    misfits: dict[str, Misfit] = {}
    counted = comparison.counted(track, observed)
    for name, *rows in zip(names, regional, counted - cover, modelled - cover):
        with contextlib.suppress(ValueError):  # A curve with no data has no misfit.
            misfits[name] = misfit_after(*rows)
    return observed, regional, misfits
