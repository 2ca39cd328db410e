"""Drill holes in the section."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection

from ...core.constants import Array
from ...core.drilling.hole import Hole
from ...core.rounding import rounded_text
from ...plugin.drilling.drill_log import LoggedHole
from ...plugin.drilling.outlook import Outlook, chance_text, result_in_words
from ...plugin.messages import tr
from ...plugin.runs.profile import Track
from ..hits import grabbed
from ..state.hole_state import HoleEntry
from .labels import LabelSpace
from .theme import FONT_SIZE, Theme, literal

_GRAB = 8  # pixels
_IN_PLANE = 0.05  # of its length: a hole further off the section is dashed


@dataclass(frozen=True)
class HoleView:
    """The holes to draw, and the selected one with its outlook."""

    holes: Sequence[tuple[HoleEntry, Hole]] = ()
    current: HoleEntry | None = None
    outlook: Outlook | None = None
    drilled: Sequence[LoggedHole] = ()
    corridor: float = 0.0
    """How near the track a drilled hole must come to be drawn, in m."""


@dataclass(frozen=True, eq=False)
class HoleInSection:
    """`along` is the section's direction there, as north, east and down."""

    entry: HoleEntry
    hole: Hole
    distance: float
    along: Array
    aside: float
    """How far its middle lies off the section, in m."""

    @classmethod
    def of(cls, entry: HoleEntry, hole: Hole, track: Track) -> HoleInSection:
        east, north, _ = hole.at(hole.length / 2).tolist()
        middle, to_track, along = track.beside(east, north, hole.length)
        distance = middle - hole.length / 2 * float(hole.step @ along)
        return cls(entry, hole, distance, along, float(np.linalg.norm(to_track)))

    def at(self, *depths: float) -> Array:
        """Rows of distance and elevation."""
        step = np.array([self.hole.step @ self.along, -self.hole.step[2]])
        return np.asarray(np.outer(depths, step) + np.array([self.distance, self.hole.elevation]))


class HoleMarks:
    def __init__(self, axes: Any, theme: Theme) -> None:
        self._axes = axes
        self._lines, self._entry = (
            axes.add_collection(LineCollection([], animated=True, **style), autolim=False)
            for style in (
                {"colors": theme.ink, "linewidths": 1.4, "zorder": 5},
                {"colors": theme.modelled, "linewidths": 5, "alpha": 0.7, "zorder": 4},
            )
        )
        style = {"color": theme.ink, "mfc": "white", "markersize": 5, "animated": True, "zorder": 6}
        (self._collars,), (self._end,) = (axes.plot([], [], each, **style) for each in "oD")
        self._label = axes.annotate(
            "", (0, 0), (6, 2), textcoords="offset points", size=FONT_SIZE, color=theme.ink
        )
        self._label.set_animated(True)
        self.moving = [self._entry, self._lines, self._collars, self._end, self._label]
        self.shown: list[HoleInSection] = []
        self.chosen: HoleInSection | None = None

    def update(self, track: Track, view: HoleView) -> None:
        every = [HoleInSection.of(entry, hole, track) for entry, hole in view.holes]
        self.shown = shown = [each for each in every if each.aside < each.hole.length]
        traces = [each.at(0, each.hole.length) for each in shown]
        self._lines.set_segments(traces)
        is_off = [each.aside > _IN_PLANE * each.hole.length for each in shown]
        self._lines.set_linestyle(["--" if off else "-" for off in is_off] or "-")
        self._collars.set_data(*np.reshape([trace[0] for trace in traces], (-1, 2)).T)
        self.chosen = chosen = next((each for each in shown if each.entry is view.current), None)
        for artist in self.moving:
            artist.set_visible(bool(shown) and (chosen is not None or artist in self.moving[1:3]))
        if chosen is None:
            return
        self._end.set_data(*chosen.at(chosen.hole.length).T)
        outlook = view.outlook
        entry = None if outlook is None else outlook.forecast.entry
        has_interval = entry is not None and math.isfinite(entry.low)
        self._entry.set_segments([chosen.at(*entry[1:])] if entry and has_interval else [])
        parts = [chosen.entry.row.name]
        if outlook is not None and outlook.forecast.chance is not None:
            parts.append(chance_text(outlook.forecast.chance))
        elif outlook is not None and outlook.result is not None:
            parts.append(result_in_words(outlook.result))
        if is_off[shown.index(chosen)]:
            parts.append(tr("{aside} m off this line", aside=rounded_text(chosen.aside)))
        self._label.xy = tuple(chosen.at(0)[0])
        self._label.set_text(literal(", ".join(parts)))

    def place_label(self, space: LabelSpace) -> None:
        """Puts the selected hole's label on whichever side of its collar has room."""
        if self.chosen is not None:
            sides = (
                {"position": (right, up), "ha": ha, "va": va}
                for up, va in ((1, "bottom"), (-3, "top"))
                for right, ha in ((6, "left"), (-6, "right"))
            )
            centred = ({"position": (0, up), "ha": "center", "va": "bottom"} for up in (4, -24))
            space.place(self._label, [*sides, *centred])

    def under(self, x: float, y: float) -> tuple[HoleInSection, bool] | None:
        """The hole that has a handle at a pixel, and whether that is its end."""
        to_pixels = self._axes.transData.transform
        handles = (
            (math.dist(at, (x, y)), each is self.chosen, (each, is_end))
            for each in self.shown
            for is_end, at in zip((False, True), to_pixels(each.at(0, each.hole.length)))
        )
        return grabbed(handles, _GRAB)
