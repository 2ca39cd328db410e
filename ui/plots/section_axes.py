"""The cross-section: ground, flight path, and the bodies' silhouettes on the track's plane."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import LinearSegmentedColormap, LogNorm, to_rgba
from matplotlib.path import Path

from ...core.bodies import Body
from ...core.bodies.records import Grip, Section
from ...core.constants import Array
from ...plugin.messages import tr
from ...plugin.runs.profile import CoverAlong, Track
from ..hits import grabbed, is_in_or_on
from ..state.model_state import BodyEntry
from .drilled_marks import DrilledMarks
from .hole_marks import HoleMarks, HoleView
from .theme import FONT_SIZE, EvenTicks, Theme, literal

_UP = np.array([0.0, 0.0, -1.0])
_COVER_COLOURS = LinearSegmentedColormap.from_list("cover", ["#5fc4e8", "#f2c94c", "#c2185b"])
_GRAB = 8  # pixels
_LEAST_CORRIDOR = 0.05  # of the track's length, where no survey has a spacing to give one
_SEEN_WITHIN = 4  # depths below the sensor; a body further off the track hardly shows on it


@dataclass(frozen=True)
class Silhouette:
    """A body in distance and elevation: `rings` from the side, and `cut` on the track's plane."""

    entry: BodyEntry
    body: Body
    centre: Array
    rings: list[Array]
    cut: list[Array]
    along: Array
    to_track: Array
    is_near: bool

    @classmethod
    def of(cls, entry: BodyEntry, body: Body, track: Track) -> Silhouette:
        below = abs(
            float(np.nan_to_num(track.sensors.up[track.nearest(body.east, body.north)]))
            - body.elevation
        )
        distance, to_track, along = track.beside(body.east, body.north, below)
        centre = np.array([distance, body.elevation])
        view = np.array([along, _UP])
        rings, cut = (
            [ring + centre[:, None] for ring in each]
            for each in (body.outlines(view), body.cut(view, to_track))
        )
        width = np.abs(body.outlines(np.array([np.cross(along, _UP), _UP]))[0][0]).max()
        return cls(
            entry,
            body,
            centre,
            rings,
            cut,
            along,
            to_track,
            np.linalg.norm(to_track) <= width + _SEEN_WITHIN * below,
        )

    def drawn_at(self, offset: Array) -> Array:
        """The distance and elevation of an offset from the body's point."""
        return np.asarray(self.centre + np.array([self.along, _UP]) @ offset)

    def pulled(self, grip: Grip, along: float, up: float) -> Body:
        body: Body = grip.pulled(along * self.along + up * _UP)
        return body

    def is_hole(self, number: int) -> bool:
        """Whether a ring of the cut lies in the first, and is no part of its own."""
        return number > 0 and Path(self.cut[0].T).contains_point(self.cut[number].mean(axis=1))

    def shifted(self, along: float, up: float) -> Body:
        """The body moved in the section, but no higher than its ground allows."""
        body = self.body
        north, east, _ = (along * self.along).tolist()
        room = max(self.entry.row.ground - body.top - 2e-3 * abs(body.top - body.elevation), 0.0)
        return dataclasses.replace(
            body,
            east=body.east + east,
            north=body.north + north,
            elevation=body.elevation + min(up, room),
        )


class SectionAxes:
    def __init__(self, axes: Any, theme: Theme) -> None:
        self.axes = axes
        theme.dress(axes, tr("elevation\nm"))
        axes.yaxis.set_major_locator(EvenTicks())
        axes.ticklabel_format(useOffset=False, style="plain")
        self._rock = axes.add_collection(PolyCollection([], facecolors=theme.rock), autolim=False)
        (self._ground,) = axes.plot([], [], color="#8a7350", linewidth=1)
        (self._flight,) = axes.plot([], [], color=theme.residual, linewidth=0.9, linestyle=":")
        self.cover = axes.add_collection(
            LineCollection([], linewidths=2.5, cmap=_COVER_COLOURS, capstyle="round"), autolim=False
        )
        self.cover_label = axes.text(
            0.995,
            0.97,
            "",
            transform=axes.transAxes,
            ha="right",
            va="top",
            size=FONT_SIZE,
            color=theme.ink,
            bbox={"facecolor": theme.paper, "alpha": 0.8, "linewidth": 0, "pad": 1},
        )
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
        self._label = axes.text(
            0.005,
            0.04,
            "",
            transform=axes.transAxes,
            size=FONT_SIZE,
            color=theme.ink,
            animated=True,
        )
        self._exaggeration = axes.text(
            0.995,
            0.04,
            "",
            transform=axes.transAxes,
            ha="right",
            size=FONT_SIZE,
            color=theme.ink,
            alpha=0.7,
        )
        self.holes = HoleMarks(axes, theme)
        self.drilled = DrilledMarks(axes, theme)
        self._labelled_hole = ""
        self.moving = [
            self._samples,
            self._sampled_points,
            self._shapes,
            self._centres,
            *self._handles.values(),
            self._label,
            *self.holes.moving,
        ]
        self.silhouettes: list[Silhouette] = []
        self._chosen: Silhouette | None = None
        self.grips: dict[str, Grip] = {}
        """The handles of the selected body."""
        self._every: list[Silhouette] = []
        self._track: Track | None = None

    def update(
        self, track: Track, bodies: Sequence[tuple[BodyEntry, Body]], current: BodyEntry | None
    ) -> None:
        """Draws the bodies: their silhouettes dashed, and what the track cuts filled."""
        # Under a drag, only the body that moves is worked out again.
        kept = {each.body: each for each in self._every if track is self._track}
        self._track = track
        self._every = every = [
            dataclasses.replace(kept[body], entry=entry)
            if body in kept
            else Silhouette.of(entry, body, track)
            for entry, body in bodies
        ]
        self.silhouettes = shown = [each for each in every if each.is_near or each.entry is current]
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
        self._chosen = chosen = next((each for each in shown if each.entry is current), None)
        self.show_handles()
        self._label.set_visible(chosen is not None)
        if chosen is not None:
            depth = chosen.entry.row.ground - chosen.body.top
            text = tr("{name}, top {depth:.4g} m deep")
            if chosen.body.is_told_by_centre:
                depth = chosen.entry.row.ground - chosen.body.elevation
                text = tr("{name}, centre {depth:.4g} m deep")
            text = text.format(name=chosen.entry.row.name, depth=depth)
            aside = tr(", {metres:.0f} m off this line", metres=np.linalg.norm(chosen.to_track))
            self._label.set_text(literal(text + aside * (not chosen.is_near)))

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

    def rescale(self, track: Track) -> None:
        sensors = track.sensors
        known = np.isfinite(track.distance)
        ground = np.full(len(sensors.up), np.nan) if track.ground is None else track.ground
        self._flight.set_data(track.distance, sensors.up)
        self._ground.set_data(track.distance, ground)
        high = float(np.nan_to_num(np.fmax.reduce(sensors.up)))
        surface = float(np.nan_to_num(np.fmin.reduce(np.fmin(ground, sensors.up))))
        # There is room to drag a body deeper, but a long pipe does not flatten the rest.
        bases = [
            max(e.rings[0][1].min(), high - 3 * (high - e.centre[1])) for e in self.silhouettes
        ]
        bases += [each.at(each.hole.length)[0, 1] for each in self.holes.shown]
        bases += [trace[:, 1].min() for _, trace, _ in self.drilled.in_view()]
        low = min([*bases, surface - 2 * (high - surface), high - 0.02 * np.nanmax(track.distance)])
        span = high - low or 1.0
        self.axes.set_ylim(low - 0.2 * span, high + 0.08 * span)
        self.drilled.label(unnamed=[self._labelled_hole])
        known &= np.isfinite(ground)
        x = track.distance[known]
        y = ground[known]
        self._rock.set_verts(
            [np.column_stack([[*x, x[-1], x[0]], [*y, low - span, low - span]])] if x.size else []
        )

    def show_cover(self, track: Track, cover: CoverAlong | None, visible: Any) -> None:
        """Draws the sheet at its depth, coloured by its conductance in the part that is in view."""
        shown = np.empty(0) if cover is None else cover.conductance[visible]
        shown = shown[shown > 0]
        self.cover.set_visible(bool(shown.size))
        self.cover_label.set_visible(bool(shown.size))
        if cover is None or not shown.size:
            return
        points = np.column_stack(
            [track.distance, np.where(cover.conductance > 0, cover.elevation, np.nan)]
        )
        self.cover.set_segments(np.stack([points[:-1], points[1:]], axis=1))
        self.cover.set_array(cover.conductance[1:])
        least, most = (float(f"{each:.2g}") for each in (shown.min(), shown.max()))
        self.cover.set_norm(LogNorm(least / 1.05, most * 1.05))
        ranging = tr("cover: {least:g} S (blue) to {most:g} S (red)", least=least, most=most)
        self.cover_label.set_text(ranging if least < most else tr("cover: {s:g} S", s=least))
        low, high = self.axes.get_ylim()
        deepest = float(np.fmin.reduce(points[visible, 1]))
        self.axes.set_ylim(min(low, deepest - 0.1 * (high - low)), high)

    def note_exaggeration(self) -> None:
        box = self.axes.bbox
        limits = self.axes.viewLim
        ratio = box.height / limits.height / (box.width / limits.width)
        self._exaggeration.set_text(tr("vertical scale × {ratio:.2g}", ratio=ratio))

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
