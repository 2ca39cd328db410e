"""What the 3D view is read against: the box's walls and grid, the compass points and the key."""

from __future__ import annotations

import math

import numpy as np

from ...core.constants import Array
from ...plugin.drilling.drilled_layer import INTERCEPT_COLOUR
from ...plugin.messages import tr
from .box import Box, segments_of
from .camera import Camera, Viewpoint
from .pen import Pen
from .scene import Scene

FORECAST_COLOUR = "#ffd21f"
PLANNED_DASHES = (4.0, 2.0)
_OUTWARD = np.array([(0.0, 1, 0), (1, 0, 0), (0, -1, 0), (-1, 0, 0)])  # N, E, S and W
_MOST_SQUARES = 10
_SYMBOL, _GAP = 16, 6  # points
_CASING = 1.4  # of an intercept's width
_END_ON = 0.25  # A direction that is foreshortened to less than this is not marked.


def grid_step(box: Box) -> float:
    """The side of the grid's squares: a round number of metres."""
    least = float(box.size.max()) / _MOST_SQUARES
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * each for each in (1, 2, 5, 10) if power * each >= least)


def _multiples(step: float, low: float, high: float) -> Array:
    return step * np.arange(math.ceil(low / step), math.floor(high / step) + 1)


def _on_floor(points: Array, box: Box) -> Array:
    return np.column_stack([points[:, :2], np.full(len(points), box.low[2])])


def draw_walls(pen: Pen, scene: Scene, camera: Camera) -> None:
    """The floor and the far walls, which reach up to the ground, ruled in squares."""
    box, theme, step = scene.box, pen.theme, grid_step(scene.box)
    floor = box.corners[[0, 2, 6, 4, 0]]
    pen.fill(camera.project(floor), theme.rock, 0.75)
    rules = [segments_of(floor)]
    for side, outward in zip(scene.ground.sides, _OUTWARD):
        along = int(outward[0] != 0)
        marks = _multiples(step, box.low[along], box.high[along])
        tops = np.column_stack([np.interp(marks, side[:, along], each) for each in side.T])
        feet = _on_floor(tops, box)
        if outward.sum() > 0:
            rules.append(np.stack([feet, feet - outward * box.size], axis=1))
        if outward @ camera.axes[2] >= 0:
            continue
        wall = np.vstack([side, _on_floor(side[[-1, 0]], box)])
        pen.fill(camera.project(wall), theme.rock, 0.3 + 0.2 * along)
        rules += [np.stack([feet, tops], axis=1), segments_of(wall[[-3, -2, -1, 0]])]
        for level in _multiples(step, box.low[2], box.high[2]):
            pieces = segments_of(side).copy()
            pieces = pieces[(pieces[..., 2] >= level).all(axis=1)]
            pieces[..., 2] = level
            rules.append(pieces)
    pen.lines(camera.project(np.concatenate(rules)), theme.faint, 0.5, 0.55)


def draw_rim(pen: Pen, scene: Scene, camera: Camera) -> None:
    rim = np.concatenate([segments_of(side) for side in scene.ground.sides])
    pen.lines(camera.project(rim), pen.theme.ink, 0.7, 0.6)


def draw_elevations(pen: Pen, scene: Scene, camera: Camera) -> None:
    """An axis of elevation up the box's leftmost edge, unless that is seen nearly end on."""
    if camera.axes[1, 2] < _END_ON:
        return
    box = scene.box
    corners = scene.ground.nodes[[0, 0, -1, -1], [0, -1, 0, -1]]
    top = corners[np.argmin(corners @ camera.axes[0])]
    levels = _multiples(grid_step(box), box.low[2], top[2] + 1e-6 * box.diagonal)
    ends = camera.project(np.array([[*top[:2], box.low[2]], top]))
    pen.lines(ends[None], pen.theme.ink, 0.7, 0.6)
    title = ends[1, :2] + pen.point * np.array([_GAP, _GAP])
    pen.write(tr("Elevation\n(m)"), title, (-1, 1), alpha=0.75)
    tick = np.array([3 * pen.point, 0, 0])
    for level in levels[::-1]:
        at = camera.project(np.array([*top[:2], level]))
        pen.lines(np.array([[at, at - tick]]), pen.theme.ink, 0.7, 0.6)
        pen.write(f"{level + 0.0:g}".replace("-", "−"), at - tick, (-1, 0), alpha=0.75)


def _compass_points() -> list[str]:
    return [tr("N"), tr("E"), tr("S"), tr("W")]


def draw_sides(pen: Pen, scene: Scene, camera: Camera) -> None:
    """A compass point beside each side of the box: above a far one, and below any other."""
    for name, side, outward in zip(_compass_points(), scene.ground.sides, _OUTWARD):
        way = (camera.axes @ outward)[:2]
        if np.hypot(*way) < _END_ON:
            continue
        middle = side[len(side) // 2][None]
        is_far = outward @ camera.axes[2] < -_END_ON / 2
        at = camera.project(middle if is_far else _on_floor(middle, scene.box))[0, :2]
        # It is set off square to the side as that is drawn, which clears it at any angle.
        run = (camera.axes @ np.cross(outward, [0, 0, 1]))[:2]
        away = np.array([0.0, 1.0 if is_far else -1.0])
        if np.hypot(*run) > _END_ON:
            square = np.array([run[1], -run[0]]) / np.hypot(*run)
            away = square * math.copysign(1, square @ (way + _END_ON**2 * away))
        pen.write(name, at + 9 * pen.point * away, is_bold=True)


def draw_compass(pen: Pen, camera: Camera) -> None:
    """Arrows to the north and the east, in a corner, where a zoom does not lose them."""
    length = 20 * pen.point
    centre = pen.size - 1.75 * length
    north, east, *_ = _compass_points()
    pen.fill(centre + 1.7 * length * _disc(), pen.theme.paper, 0.7)
    ring = np.column_stack([_disc(), np.zeros(len(_disc()))]) @ camera.axes[:2].T
    pen.lines(segments_of(centre + length * ring), pen.theme.faint, 0.6)
    for name, way in zip((north, east), camera.axes[:2].T[[1, 0]]):
        colour = pen.theme.modelled if name == north else pen.theme.ink
        if (shown := float(np.hypot(*way))) >= _END_ON:
            tip, unit = centre + length * way, way / shown * pen.point
            barb = 2 * np.array([unit[1], -unit[0]])
            pen.lines(np.array([[centre, tip - 3 * unit]]), colour, 1.1)
            pen.fill(np.array([tip, tip - 5 * unit + barb, tip - 5 * unit - barb]), colour)
            pen.write(name, tip + 7 * unit, is_bold=name == north)
    pen.reserve(centre - length, centre + length)


def _disc() -> Array:
    turns = np.linspace(0, 2 * np.pi, 41)
    return np.column_stack([np.cos(turns), np.sin(turns)])


def draw_caption(pen: Pen, scene: Scene, viewpoint: Viewpoint) -> None:
    text = tr(
        "Looking toward {azimuth}°, {plunge}° down\nTrue scale, with {step} m squares",
        azimuth=f"{round(viewpoint.azimuth) % 360:03d}",
        plunge=round(viewpoint.plunge),
        step=f"{grid_step(scene.box):g}",
    )
    pen.name(text, [np.array([0.0, pen.size[1]])])


def draw_intercepts(pen: Pen, segments: Array, is_forecast: bool, width: float = 3.6) -> None:
    """Draws intercepts with a casing, so that they stand out from a body of any colour."""
    colour, casing = (FORECAST_COLOUR, "#202020") if is_forecast else (INTERCEPT_COLOUR, "#ffffff")
    # One that is shorter than it is wide, as through a thin plate, is a dot.
    is_short = np.linalg.norm(segments[:, 1, :2] - segments[:, 0, :2], axis=1) < 2 * pen.point
    pen.lines(segments, casing, _CASING * width)
    pen.dots(segments[is_short].mean(axis=1), _CASING * width, colour, casing)
    pen.lines(segments, colour, width)


def _key_entries(scene: Scene) -> dict[str, str]:
    planned = [each for each in scene.holes if each.is_planned]
    drilled = [each for each in scene.holes if not each.is_planned]
    of_drilled = tr("Drilled hole")
    if scene.holes_left_out:
        text = tr("Drilled hole (nearest {shown} of {count})")
        of_drilled = text.format(shown=len(drilled), count=len(drilled) + scene.holes_left_out)
    entries = {
        "samples": (tr("Other plausible models"), any(len(each.spread) for each in scene.bodies)),
        "planned": (tr("Planned hole"), planned),
        "forecast": (tr("Forecast intercept"), any(len(each.intercepts) for each in planned)),
        "drilled": (of_drilled, drilled),
        "logged": (tr("Logged intercept"), any(len(each.intercepts) for each in drilled)),
    }
    return {symbol: text for symbol, (text, is_shown) in entries.items() if is_shown}


def key_layout(pen: Pen, scene: Scene) -> tuple[list[tuple[str, str, Array]], float]:
    """The key's symbols with their texts and places, wrapped to the picture, and its height."""
    placed: list[tuple[str, str, float, int]] = []
    x, row = _GAP * pen.point, 0
    for symbol, text in _key_entries(scene).items():
        width = (_SYMBOL + 2 * _GAP) * pen.point + pen.extent(text)[0]
        if placed and x + width > pen.size[0]:
            x, row = _GAP * pen.point, row + 1
        placed.append((symbol, text, x, row))
        x += width
    spacing = 1.15 * pen.line_height
    height = (row + 1.3) * spacing if placed else 0.0
    return [(s, t, np.array([x, height - (r + 0.65) * spacing])) for s, t, x, r in placed], height


def draw_key(pen: Pen, scene: Scene) -> None:
    entries, height = key_layout(pen, scene)
    if not entries:
        return
    width = pen.size[0]
    pen.fill(np.array([(0, 0), (width, 0), (width, height), (0, height)]), pen.theme.paper, 0.85)
    for symbol, text, at in entries:
        line = np.array([[at, at + np.array([_SYMBOL * pen.point, 0])]])
        if symbol == "samples":
            colour = next(each.colour for each in scene.bodies if len(each.spread))
            for size in (5.5, 6.8, 8):
                ring = line[0].mean(axis=0) + _disc() * size * pen.point * np.array([1, 0.5])
                pen.lines(segments_of(ring), colour, 0.5, 0.7)
        elif symbol in ("forecast", "logged"):
            draw_intercepts(pen, line, symbol == "forecast")
        else:
            pen.lines(line, pen.theme.ink, 1.2, 1, PLANNED_DASHES if symbol == "planned" else None)
        pen.write(text, line[0, 1] + np.array([pen.point, 0]), (1, 0))
    pen.reserve(np.zeros(2), np.array([width, height]))
