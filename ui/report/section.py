"""The report's section through a body and its hole, at true scale."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...core.bodies import Body
from ...core.constants import Array
from ...core.data.drilled_hole import DrilledHole
from ...core.drilling.hole import Hole, section_azimuth
from ...core.orientation import direction
from ...plugin.drilling.drilled_layer import INTERCEPT_COLOUR
from ...plugin.messages import tr
from ...plugin.model.ground import Terrain
from ...plugin.model.outline_layer import plan_rings
from ...plugin.runs.profile import runs_backward
from .figure import (
    FONT,
    PLOT_BOX,
    ROUND_STEPS,
    THEME,
    add_legend,
    label_ends,
    number_label,
    plot_axes,
    round_ticks,
    set_caption,
)
from .maps import draw_holes
from .point_names import Named, name_points
from .target import Target

_BODY, _OTHER_KIND, _NEIGHBOUR, _ENTRY = "#00695c", "#7b3fa0", "#707070", "#f0a800"
_SAMPLES_DRAWN = 24
_UP = np.array([0.0, 0.0, -1.0])
_ACROSS = math.cos(math.radians(75))  # beyond which a section does not run along the lines
_CORRIDOR = 0.2  # of the section's width, on each side: holes within it are projected
_IN_PLANE = 0.02  # likewise: a body with no thickness is drawn if it comes so near
_SCALES = (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5, 10)
_SKY = 0.15  # of the height: the least that is left above the ground, for names


def facing(azimuth: float, lines: complex | None) -> float:
    """This azimuth or its opposite, whichever runs the way of the profiles along `lines`.

    A section across the lines runs as any profile does, from the west or the south.
    """
    east, north = math.sin(math.radians(azimuth)), math.cos(math.radians(azimuth))
    cosine = 0.0 if lines is None else (complex(east, north) / lines * abs(lines)).real
    is_backward = cosine < 0 if abs(cosine) > _ACROSS else runs_backward(east, north)
    return (azimuth + 180 * is_backward) % 360


class _Plane:
    """A vertical plane through a collar, or else the body. Distances in it are from the body."""

    def __init__(self, target: Target, lines: complex | None) -> None:
        self.body = body = target.body
        hole = target.planned[0].hole if target.planned else None
        self.azimuth = facing(section_azimuth(hole, body), lines)
        self.along = direction(self.azimuth, 0)
        self.view = np.array([self.along, _UP])
        through = np.zeros(3) if hole is None else self._offset(hole.east, hole.north)
        self.aside = through - through @ self.along * self.along

    def _offset(self, east: Any, north: Any) -> Array:
        return np.array([north - self.body.north, east - self.body.east, 0 * east])

    def placed(self, points: Array) -> Array:
        """The distances and elevations of points, from rows of east, north and elevation."""
        return np.array([self.along @ self._offset(*points[:2]), points[2]])

    def distance_from(self, points: Array) -> float:
        """How near a path comes to the plane, from its rows of east and north."""
        normal = np.cross(self.along, _UP)
        sides = normal @ self._offset(*points[:2]) - normal @ self.aside
        return max(float(sides.min()), -float(sides.max()), 0.0)

    def _about(self, body: Body, rings: list[Array]) -> list[Array]:
        point = self.placed(np.array([[body.east], [body.north], [body.elevation]]))
        return [ring + point for ring in rings]

    def outlines(self, body: Body) -> list[Array]:
        return self._about(body, body.outlines(self.view))

    def cut(self, body: Body) -> list[Array]:
        return self._about(
            body, body.cut(self.view, self.aside - self._offset(body.east, body.north))
        )


def section(target: Target, terrain: Terrain, lines: complex | None) -> Figure:
    """The section along the first planned hole, facing the way of the profiles along `lines`."""
    plane, body, ground = _Plane(target, lines), target.body, target.ground
    axes = plot_axes(tr("Section"))
    sensor = max(target.sensor, ground)
    scale = _set_view(axes, plane, target, sensor)
    left, right = axes.get_xlim()
    distance = np.linspace(left, right, 60)
    north, east, _ = (plane.aside + np.outer(distance, plane.along)).T
    surface = terrain.ground_or(ground)(body.east + east, body.north + north)
    axes.fill_between(distance, surface, axes.get_ylim()[0], color=THEME.rock, lw=0)
    axes.plot(distance, surface, color="#8a7350", lw=0.8)
    keys = {}
    if sensor - ground > 0.01 * np.ptp(distance):
        flown = surface + sensor - ground
        (keys[tr("sensor")],) = axes.plot(distance, flown, ":", color=THEME.residual, lw=0.7)
    corridor = _CORRIDOR * float(np.ptp(distance))
    if tops := _draw_neighbours(axes, plane, target):
        tops.append(_top_of((plane.cut(body) or plane.outlines(body))[0], target.name))
    keys |= _draw_samples(axes, plane, target)
    _draw_body(axes, plane, body)

    def is_near(hole: Hole | DrilledHole) -> bool:
        return plane.distance_from(hole.trace) < corridor

    collars = draw_holes(axes, target, plane.placed, is_near)
    if any(each.hole.intercepts and is_near(each.hole) for each in target.drilled):
        (keys[tr("intercept")],) = axes.plot([], [], color=INTERCEPT_COLOUR, lw=2.2)
    for _, hole, outlook, _ in target.planned[:1]:
        entry = outlook.forecast.entry if outlook and outlook.may_hit else None
        if entry and math.isfinite(entry.low + entry.high):
            span = plane.placed(np.column_stack([hole.at(entry.low), hole.at(entry.high)]))
            style = {"color": _ENTRY, "lw": 3.5, "solid_capstyle": "butt", "zorder": 2.9}
            (keys[tr("entry")],) = axes.plot(*span, **style)
    round_ticks(axes, 0, number_label)
    axes.yaxis.set_major_locator(MaxNLocator(7, steps=ROUND_STEPS))
    axes.ticklabel_format(axis="y", style="plain", useOffset=False)
    axes.set_ylabel(tr("Elevation, m"), size=FONT, labelpad=1.5)
    caption = tr("Distance toward {azimuth:03d}°, m. True scale, 1:{scale:,.0f} on A4")
    set_caption(axes, caption.format(azimuth=round(plane.azimuth) % 360, scale=scale))
    label_ends(axes, plane.azimuth)
    name_points(axes, [*collars, *tops])
    if keys:
        add_legend(axes, keys)
    return axes.figure


def _set_view(axes: Any, plane: _Plane, target: Target, sensor: float) -> float:
    """Frames the body's top and the first hole at a round scale, and returns its denominator."""
    body = target.body
    outline = plane.outlines(body)[0]
    base = max(outline[1].min(), sensor - 3.5 * (sensor - body.top))
    traces = [plane.placed(each.hole.trace) for each in target.planned[:1]]
    seen = np.hstack([[[0, 0], [base, sensor]], *traces])
    bottom = seen[1].min()
    if not body.is_long:
        seen = np.hstack([seen, outline[:, outline[1] >= base]])
    *_, width, height = np.divide(PLOT_BOX, 1000)
    rise = max(1.18 * (sensor - bottom), (target.ground - bottom) / (0.93 - _SKY))
    least = max(rise / height, 1.15 * np.ptp(seen[0]) / width, 10.0)
    decade = 10.0 ** math.floor(math.log10(least))
    scale = min(each * decade for each in _SCALES if each * decade >= least)
    middle = (seen[0].min() + seen[0].max()) / 2
    top = max(sensor + 0.11 * scale * height, target.ground + _SKY * scale * height)
    axes.set(
        xlim=(middle - scale * width / 2, middle + scale * width / 2),
        ylim=(top - scale * height, top),
    )
    return scale


def _draw_neighbours(axes: Any, plane: _Plane, target: Target) -> list[Named]:
    """Draws the other bodies that lie in the plane, and returns their tops."""
    tops = []
    for other in target.neighbours:
        if plane.distance_from(plan_rings(other)[0]) > _IN_PLANE * np.ptp(axes.get_xlim()):
            continue
        for ring in plane.cut(other)[:1] if other.is_solid else plane.outlines(other)[:1]:
            axes.fill(*ring, fc=to_rgba(_NEIGHBOUR, 0.25), ec=_NEIGHBOUR, lw=0.6)
            if not np.ptp(ring, axis=1).any():
                axes.plot(*ring, "+", color=_NEIGHBOUR)
            tops.append(_top_of(ring, other.name))
    return [each for each in tops if axes.viewLim.contains(each.x, each.y)]


def _top_of(ring: Array, name: str) -> Named:
    x, y = ring[:, ring[1] == ring[1].max()].mean(axis=1)
    return Named(x, y, name)


def _draw_samples(axes: Any, plane: _Plane, target: Target) -> dict[str, Any]:
    """Draws posterior samples faintly, those of another shape apart, and returns their keys."""
    samples, keys = target.prospect.samples, {}
    for bodies in samples[:: 1 + len(samples) // _SAMPLES_DRAWN]:
        is_same = [each.form for each in bodies] == [target.body.form]
        label, colour = (
            (tr("plausible models"), _BODY) if is_same else (tr("other shapes"), _OTHER_KIND)
        )
        for each in bodies:
            is_cut = target.body.is_solid and each.is_solid
            for ring in plane.cut(each) if is_cut else plane.outlines(each)[:1]:
                style = "-" if np.ptp(ring, axis=1).any() else "."
                axes.plot(*ring, style, color=colour, alpha=0.35, lw=0.4, ms=2)
                if label not in keys:
                    (keys[label],) = axes.plot([], [], color=colour, lw=0.5)
    return keys


def _draw_body(axes: Any, plane: _Plane, body: Body) -> None:
    cut, (outline, *details) = plane.cut(body), plane.outlines(body)
    if not (cut and body.is_shown_by_cut):
        axes.plot(*outline, "--" if body.is_solid else "o-", color=_BODY, lw=0.7, ms=2)
    for number, ring in enumerate(cut):
        is_hollow = number and not body.is_shown_by_cut
        axes.fill(*ring, fc=THEME.rock if is_hollow else to_rgba(_BODY, 0.45), ec=_BODY, lw=1)
    for ring in details if body.is_sheet else ():
        axes.plot(*ring, color=_BODY, lw=1.4)
