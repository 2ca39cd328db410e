"""Drilled holes in the section, with their intervals."""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from scipy.spatial import cKDTree

from ...core.constants import Array
from ...core.drilling.tables import Run
from ...plugin.drilling.drill_log import LoggedHole
from ...plugin.drilling.drilled_layer import INTERCEPT_COLOUR
from ...plugin.runs.profile import Track
from .labels import LabelSpace
from .theme import FONT_SIZE, Theme, literal

_ROCK_COLOURS = ("#d9b365", "#7fbf9b", "#8fb4dd", "#c2a5cf", "#b5b5b5", "#c9d46a", "#7fd0d6")
_MOST_NAMED, _MOST_LOGGED = 12, 3  # holes in view
_LEAST_LABELLED = 0.07  # of the section's height: a shorter interval has no room for its name
_BREAK = np.full((1, 2), np.nan)

_InSection = tuple[LoggedHole, Array, list[Array]]
"""A hole with its trace and those of its runs, as rows of distance and elevation."""


def run_colour(run: Run) -> str:
    """The body's colour, or else the lithology's, which is the same in every hole and section."""
    of_rock = _ROCK_COLOURS[zlib.crc32(run.label.encode()) % len(_ROCK_COLOURS)]
    return INTERCEPT_COLOUR if run.is_body else of_rock


class DrilledMarks:
    """The holes that come within a corridor of the track. A drag does not redraw them."""

    def __init__(self, axes: Any, theme: Theme) -> None:
        self._axes, self._theme = axes, theme
        self.intervals, self._traces = (
            axes.add_collection(LineCollection([], **style), autolim=False)
            for style in (
                {"capstyle": "butt", "zorder": 2.1},
                {"colors": theme.ink, "linewidths": 0.8, "zorder": 2.2},
            )
        )
        self._labels: list[Any] = []
        self._subject: tuple[object, object] = (None, None)
        self.shown: list[_InSection] = []

    def update(self, track: Track, holes: Sequence[LoggedHole], corridor: float) -> None:
        if track is self._subject[0] and holes is self._subject[1]:
            return
        self._subject = (track, holes)
        self.shown = [_projected(each, track) for each in _near(holes, track, corridor)]
        self._traces.set_segments([trace for _, trace, _ in self.shown])
        # One broken line for each colour draws far faster than one for each of a mine's intervals.
        lines: dict[str, list[Array]] = {}
        for each, _, traces in self.shown:
            for run, trace in zip(each.runs, traces):
                if run.is_body or run.label:
                    lines.setdefault(run_colour(run), []).extend([trace, _BREAK])
        self.intervals.set_segments([np.concatenate(each) for each in lines.values()])
        self.intervals.set_color(list(lines) or "none")
        self.intervals.set_linewidth([6 if each == INTERCEPT_COLOUR else 4 for each in lines] or 0)

    def in_view(self) -> list[_InSection]:
        low, high = self._axes.get_xlim()
        return [each for each in self.shown if low <= each[1][0, 0] <= high]

    def label(self, space: LabelSpace, unnamed: Sequence[str]) -> None:
        """Names the holes in view, and their intervals, unless there are too many to read."""
        while self._labels:
            self._labels.pop().remove()
        shown = self.in_view()
        least = _LEAST_LABELLED * float(np.ptp(self._axes.get_ylim()))
        for each, trace, _ in shown if len(shown) <= _MOST_NAMED else ():
            if each.hole.name not in unnamed:
                self._write(space, each.hole.name, trace[0], trace[-1])
        for each, _, traces in shown if len(shown) <= _MOST_LOGGED else ():
            for run, own in zip(each.runs, traces):
                if run.label and np.ptp(own[:, 1]) > least:
                    self._write(space, run.label, (own[0] + own[-1]) / 2)

    def _write(self, space: LabelSpace, text: str, *places: Array) -> None:
        """Writes a label at the first of some places where it covers no other, if there is one."""
        style = {"size": FONT_SIZE - 1, "color": self._theme.ink, "va": "bottom"}
        label = self._axes.annotate(
            literal(text), places[0], (4, 1), textcoords="offset points", **style
        )
        if space.place(label, ({"xy": tuple(at)} for at in places)):
            self._labels.append(label)
        else:
            label.remove()


def _near(holes: Sequence[LoggedHole], track: Track, corridor: float) -> list[LoggedHole]:
    if not holes:
        return []
    stations = np.column_stack([track.sensors.east, track.sensors.north])
    tree = cKDTree(stations[np.isfinite(stations).all(axis=1)])
    reach = np.hypot(corridor, np.nanmedian(np.diff(track.distance, prepend=0.0)))
    apart = tree.query([(each.hole.east, each.hole.north) for each in holes])[0]
    return [
        each
        for each, distance in zip(holes, apart)
        if distance < reach + each.hole.length
        and tree.query(each.hole.at(np.linspace(0, each.hole.length, 9))[:2].T)[0].min() < reach
    ]


def _projected(logged: LoggedHole, track: Track) -> _InSection:
    hole = logged.hole
    east, north, _ = hole.at(hole.length / 2).tolist()
    middle, _, along = track.beside(east, north, hole.length)
    ends = np.reshape([run[:2] for run in logged.runs], (-1, 2))
    depths = np.union1d(hole.stations_between(0.0, hole.length), ends)
    points = hole.at(depths)
    distance = middle + (points[1] - north) * along[0] + (points[0] - east) * along[1]
    trace = np.column_stack([distance, points[2]])
    rows = np.searchsorted(depths, ends).tolist()
    return logged, trace, [trace[first : last + 1] for first, last in rows]
