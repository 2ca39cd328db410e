"""The cross-section: ground, flight path, and the bodies' silhouettes on the track's plane."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import LinearSegmentedColormap, LogNorm, to_rgba
from matplotlib.path import Path

from ...core.bodies import Body
from ...core.bodies.records import Grip, Section
from ...core.constants import Array
from ...core.rounding import rounded_text
from ...plugin.messages import tr
from ...plugin.runs.profile import CoverAlong, Track
from ...plugin.runs.profile_export import depth_text
from ..hits import grabbed, is_in_or_on
from ..state.model_state import BodyEntry
from .attitude import tilt_text
from .drilled_marks import DrilledMarks
from .hole_marks import HoleMarks, HoleView
from .labels import LabelSpace, corner, corner_label, ever_shorter, label_distances, shortened
from .section_window import Span, Window, true_scale_window, within
from .silhouette import Silhouette
from .theme import EvenTicks, Theme, literal

_COVER_COLOURS = LinearSegmentedColormap.from_list("cover", ["#5fc4e8", "#f2c94c", "#c2185b"])
_GRAB = 8  # pixels
_LEAST_CORRIDOR = 0.05  # of the track's length, where no survey has a spacing to give one
_LONGEST_NAME = 20  # letters


class SectionAxes:
    """The section's artists. Those in `moving` follow a drag."""

    def __init__(self, axes: Any, theme: Theme) -> None:
        self.axes = axes
        theme.dress(axes, tr("elevation\nm"))
        axes.yaxis.set_major_locator(EvenTicks())
        axes.ticklabel_format(axis="y", useOffset=False, style="plain")
        label_distances(axes)
        self._rock = axes.add_collection(PolyCollection([], facecolors=theme.rock), autolim=False)
        (self._ground,) = axes.plot([], [], color="#8a7350", linewidth=1)
        (self._flight,) = axes.plot([], [], color=theme.residual, linewidth=0.9, linestyle=":")
        self.cover = axes.add_collection(
            LineCollection([], linewidths=2.5, cmap=_COVER_COLOURS, capstyle="round"), autolim=False
        )
        self.cover_label = corner_label(axes, theme, "upper right")
        self.end_labels = [
            corner_label(axes, theme, name, weight="bold") for name in ("upper left", "upper right")
        ]
        self._samples = axes.add_collection(
            LineCollection([], animated=True, linewidths=0.6), autolim=False
        )
        self._sampled_points = axes.scatter([], [], s=5, linewidths=0, animated=True)
        self._shapes = axes.add_collection(PolyCollection([], animated=True), autolim=False)
        self._centres = axes.scatter([], [], s=12, animated=True, zorder=3)
        self._handles = {
            is_tilt: axes.plot(
                [], [], "D" if is_tilt else "s", markersize=5, mfc="white", animated=True, zorder=4
            )[0]
            for is_tilt in (False, True)
        }
        self.label = corner_label(axes, theme, "lower left", animated=True, bbox=None)
        """The selected body's name and depth."""
        self.with_dip = False
        """Whether that label gives the body's dip too."""
        self._captions = [""]
        """The texts that it may take, from the longest."""
        self.scale_label = corner_label(axes, theme, "lower right", alpha=0.7, bbox=None)
        self.holes = HoleMarks(axes, theme)
        self.drilled = DrilledMarks(axes, theme)
        self._labelled_hole = ""
        self.moving = [
            self._samples,
            self._sampled_points,
            self._shapes,
            self._centres,
            *self._handles.values(),
            self.label,
            *self.holes.moving,
        ]
        self.silhouettes: list[Silhouette] = []
        self._chosen: Silhouette | None = None
        self.grips: dict[str, Grip] = {}
        """The handles of the selected body."""
        self._every: list[Silhouette] = []
        self._track: Track | None = None
        self._framed: Window | None = None

    def update(
        self, track: Track, bodies: Sequence[tuple[BodyEntry, Body]], current: BodyEntry | None
    ) -> None:
        """Draws the bodies: their silhouettes dashed, and what the track cuts filled."""
        # Under a drag, only the body that moves is worked out again.
        kept = {each.body: each for each in self._every if track is self._track}
        if self._track is not None and track.name != self._track.name:
            self.forget_window()
        self._track = track
        self._every = every = [
            dataclasses.replace(kept[body], entry=entry)
            if body in kept
            else Silhouette.of(entry, body, track)
            for entry, body in bodies
        ]
        self.silhouettes = shown = [each for each in every if each.is_near]
        rings = [
            (each, ring, "--", 0.1 * (not n)) for each in shown for n, ring in enumerate(each.rings)
        ]
        rings += [
            (each, ring, "-", 0.5 * (not each.is_hole(n)))
            for each in shown
            for n, ring in enumerate(each.cut)
        ]
        self._shapes.set_verts([ring.T for _, ring, _, _ in rings])
        if rings:
            self._shapes.set(
                edgecolor=[each.entry.colour for each, *_ in rings],
                facecolor=[to_rgba(each.entry.colour, opacity) for each, _, _, opacity in rings],
                linestyle=[style for _, _, style, _ in rings],
                linewidth=[1.4 if each.entry is current else 0.8 for each, *_ in rings],
            )
        self._centres.set_offsets(np.reshape([each.centre for each in shown], (-1, 2)))
        self._centres.set_color([each.entry.colour for each in shown])
        self._chosen = next((each for each in shown if each.entry is current), None)
        self.show_handles()
        selected = next((each for each in every if each.entry is current), None)
        self._captions = ["" if selected is None else literal(_caption(selected, track))]
        if self.with_dip and self._chosen is not None and (tilt := tilt_text(self._chosen.body)):
            self._captions.insert(0, f"{self._captions[0]}, {tilt}")
        self.label.set_text(self._captions[0])

    def show_handles(self) -> None:
        """Draws those of the selected body, within the elevations that are in view.

        A body that is being dragged has none, as they would slow each step.
        """
        self.grips = {}
        if (chosen := self._chosen) is not None and chosen.body == chosen.entry.body:
            room = chosen.centre[1] - self.axes.get_ylim()[0]
            section = Section(chosen.along, chosen.to_track, max(room, 1e-9))
            self.grips = chosen.body.section_grips(section)
        for is_tilt, line in self._handles.items():
            line.set_visible(bool(self.grips))
            if chosen is not None and self.grips:
                own = [g for n, g in self.grips.items() if (n == chosen.body.tilts_with) == is_tilt]
                line.set_data(*np.reshape([chosen.drawn_at(g.at) for g in own], (-1, 2)).T)
                line.set_color(chosen.entry.colour)

    def show_samples(self, track: Track, sampled: Sequence[tuple[BodyEntry, list[Body]]]) -> None:
        """Draws, faintly, the silhouettes of bodies that fit as well as those on show."""
        rings = []
        for entry, bodies in sampled:
            best = next((each for each in self.silhouettes if each.entry == entry), None)
            by_cut = best is not None and best.body.is_shown_by_cut and best.cut
            for sample in (Silhouette.of(entry, body, track) for body in bodies if best):
                own = sample.cut if by_cut else sample.rings[:1]
                rings += [(ring.T, to_rgba(entry.colour, 0.35)) for ring in own]
        self._samples.set_segments([ring for ring, _ in rings])
        self._samples.set_color([colour for _, colour in rings] or "none")
        points = [(ring[0], colour) for ring, colour in rings if not np.ptp(ring, axis=0).any()]
        self._sampled_points.set_offsets(np.reshape([at for at, _ in points], (-1, 2)))
        self._sampled_points.set_color([colour for _, colour in points])

    def show_holes(self, track: Track, view: HoleView) -> None:
        self.holes.update(track, view)
        least = _LEAST_CORRIDOR * float(np.nanmax(track.distance)) if not view.corridor else 0.0
        self.drilled.update(track, view.drilled, view.corridor or least)
        self._labelled_hole = "" if view.current is None else view.current.row.name

    @property
    def window(self) -> Window:
        return Window(*self.axes.get_xlim(), *self.axes.get_ylim())

    def forget_window(self) -> None:
        """Has the next window at true scale centred afresh."""
        self._framed = None

    def window_below(self, track: Track, cover: CoverAlong | None, span: Span) -> Window:
        """The window for the curves' distances, with the elevations of all that lies there."""
        left, right = span
        high, surface = _heights(track, span)
        bases = [surface - 2 * (high - surface), high - 0.02 * (right - left)]
        bases += [
            each.base(high)
            for each in self.silhouettes
            if each.rings[0][0].max() >= left and each.rings[0][0].min() <= right
        ]
        traces = [each.at(0, each.hole.length) for each in self.holes.shown]
        traces += [trace for _, trace, _ in self.drilled.shown]
        bases += [t[:, 1].min() for t in traces if t[:, 0].max() >= left and t[:, 0].min() <= right]
        if cover is not None:
            bases += list(cover.elevation[within(track.distance, span) & (cover.conductance > 0)])
        return Window(left, right, float(np.nanmin(bases)), high).with_headroom()

    def window_at_true_scale(self, track: Track, cover: CoverAlong | None, span: Span) -> Window:
        """The window on the selected body and hole, or else on the bodies below the curves."""
        bodies = [each for each in self.silhouettes if span[0] <= each.centre[0] <= span[1]]
        hole = self.holes.chosen
        parts = [] if hole is None else [hole.at(0, hole.hole.length)]
        for each in bodies if self._chosen is None else [self._chosen]:
            parts.append(each.upper_part(_heights(track, (each.centre[0], each.centre[0]))[0]))
        if parts:
            subject = Window.around(np.vstack(parts))
            high, surface = _heights(track, (subject.left, subject.right))
            subject = subject._replace(low=min(subject.low, surface), high=max(subject.high, high))
        else:
            subject = self.window_below(track, cover, span)
        self._framed = true_scale_window(subject, self.aspect, self._framed)
        return self._framed

    @property
    def aspect(self) -> float:
        """The width of the axes over their height."""
        return float(self.axes.bbox.width / self.axes.bbox.height)

    def show_window(self, track: Track, cover: CoverAlong | None, window: Window) -> None:
        """Shows a window of the section, and draws the parts that a drag leaves alone."""
        self.axes.set_xlim(window.left, window.right)
        self.axes.set_ylim(window.low, window.high)
        ground = np.full(len(track.distance), np.nan) if track.ground is None else track.ground
        self._flight.set_data(track.distance, track.sensors.up)
        self._ground.set_data(track.distance, ground)
        known = np.isfinite(track.distance + ground)
        x, y = track.distance[known], ground[known]
        floor = y.min(initial=window.low) - window.height
        self._rock.set_verts(
            [np.column_stack([[*x, x[-1], x[0]], [*y, floor, floor]])] if x.size else []
        )
        self._show_cover(track, cover, within(track.distance, (window.left, window.right)))
        self.show_handles()

    def _show_cover(self, track: Track, cover: CoverAlong | None, visible: Any) -> None:
        """Draws the overburden at its depth, coloured by its conductance in the part in view."""
        shown = np.empty(0) if cover is None else cover.conductance[visible]
        shown = shown[shown > 0]
        self.cover.set_visible(bool(shown.size))
        if cover is None or not shown.size:
            self.cover_label.set_text("")
            return
        points = np.column_stack(
            [track.distance, np.where(cover.conductance > 0, cover.elevation, np.nan)]
        )
        self.cover.set_segments(np.stack([points[:-1], points[1:]], axis=1))
        self.cover.set_array(cover.conductance[1:])
        least, most = (float(f"{each:.2g}") for each in (shown.min(), shown.max()))
        self.cover.set_norm(LogNorm(least / 1.05, most * 1.05))
        ranging = tr("overburden {least:g}–{most:g} S", least=least, most=most)
        self.cover_label.set_text(ranging if least < most else tr("overburden {s:g} S", s=least))

    def outlines(self) -> list[Array]:
        """Each body and hole that is drawn, as rows of distance and elevation."""
        traces = [each.at(0, each.hole.length) for each in self.holes.shown]
        traces += [trace for _, trace, _ in self.drilled.shown]
        return [each.rings[0].T for each in self.silhouettes] + traces

    def place_labels(self, ends: Sequence[str]) -> None:
        """Places each label where it covers no other, and if it can, no body or hole.

        `ends` are the compass points, if wanted.
        """
        space = LabelSpace(self.axes.bbox, self.axes.figure)
        for label, text in zip(self.end_labels, ends or ("", "")):
            label.set_text(text)
            if text:
                space.place(label)
        self.holes.place_label(space)
        drawn = [self._in_pixels(each) for each in self.outlines()]
        self._place_caption(space, drawn)
        self.scale_label.set_text(self._scale_text())
        corners = _corners("lower right", "lower left", "upper right", "upper left")
        if not space.place(self.scale_label, corners, drawn):
            space.place(self.scale_label, corners)
        if self.cover_label.get_text():
            space.place(self.cover_label, corners, drawn)
        self.drilled.label(space, unnamed=[self._labelled_hole])

    def _in_pixels(self, points: Array) -> Path:
        return Path(self.axes.transData.transform(np.vstack([points, points[:1]])))

    def _place_caption(self, space: LabelSpace, drawn: Sequence[Path]) -> None:
        """Places the selected body's label, unless that body is panned or zoomed out of view."""
        chosen = self._chosen
        is_out_of_view = chosen is not None and not (
            self._in_pixels(chosen.rings[0].T).intersects_bbox(self.axes.bbox)
            or self.axes.bbox.contains(*self.axes.transData.transform(chosen.centre))
        )
        if is_out_of_view or not self._captions[0]:
            self.label.set(text="", visible=False)
            return
        corners = _corners("lower left", "lower right", "upper left", "upper middle", "upper right")
        whole = [place | {"text": text} for text in self._captions for place in corners]
        if not space.place(self.label, whole, drawn):
            cut = (corners[0] | each for each in ever_shorter(self._captions[-1]))
            space.place(self.label, [*whole, *cut])

    def _scale_text(self) -> str:
        ratio = self.window.width / self.window.height / self.aspect
        if math.isclose(ratio, 1, rel_tol=1e-3):
            return tr("true scale")
        return tr("vertical scale ×{ratio}", ratio=rounded_text(ratio, 2))

    def under(self, x: float, y: float) -> tuple[Silhouette, Grip | None] | None:
        """The handle or centre at a pixel, the selected body's first; else the smallest body."""
        to_pixels = self.axes.transData.transform
        spots: list[tuple[Array, Silhouette, Grip | None]] = [
            (each.centre, each, None) for each in self.silhouettes
        ]
        if (chosen := self._chosen) is not None:
            spots += [(chosen.drawn_at(grip.at), chosen, grip) for grip in self.grips.values()]
        handles = (
            (math.dist(to_pixels(at), (x, y)), each is chosen, (each, grip))
            for at, each, grip in spots
        )
        if (handle := grabbed(handles, _GRAB)) is not None:
            return handle
        hits = []
        for each in self.silhouettes:
            if is_in_or_on(ring := to_pixels(each.rings[0].T), (x, y)):
                hits.append((float(np.ptp(ring, axis=0).prod()), each))
        best = min(hits, key=lambda hit: (round(hit[0]), hit[1] is not chosen), default=None)
        return None if best is None else (best[1], None)


def _corners(*names: str) -> list[dict[str, Any]]:
    """Places for a label: each corner in turn, and then the row next to it."""
    return [corner(name, row) for name in names for row in (0, 1)]


def _heights(track: Track, span: Span) -> tuple[float, float]:
    """The highest sensor and the lowest ground between two distances, in m."""
    known = np.isfinite(track.distance + track.sensors.up)
    # A span that has no station of its own takes the nearest.
    apart = np.where(known, np.abs(track.distance - np.clip(track.distance, *span)), np.inf)
    rows = apart == apart.min()
    up = track.sensors.up[rows]
    lowest = up if track.ground is None else np.fmin(up, track.ground[rows])
    return float(np.nan_to_num(np.fmax.reduce(up))), float(np.nan_to_num(np.fmin.reduce(lowest)))


def _caption(selected: Silhouette, track: Track) -> str:
    """The selected body's name, with its depth or else with the reason that it is not drawn."""
    body, row = selected.body, selected.entry.row
    name = shortened(row.name, _LONGEST_NAME)
    if selected.is_near:
        return f"{name}, {depth_text(body, row.ground)}"
    station = track.nearest(body.east, body.north)
    sensors = track.sensors
    apart = math.hypot(sensors.east[station] - body.east, sensors.north[station] - body.north)
    length = f"{rounded_text(apart / 1000, 2)} km" if apart >= 1000 else f"{rounded_text(apart)} m"
    return tr("{name} is {length} from this line", name=name, length=length)
