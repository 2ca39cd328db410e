"""Paints a scene from a viewpoint: the walls, the solids, and then the lines and the names."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.colors import to_hex, to_rgb

from ...core.constants import Array
from ...plugin.messages import tr
from . import furniture
from .box import NO_SEGMENTS
from .camera import Camera, Viewpoint
from .pen import Label, Pen
from .raster import Picture, render
from .scene import Scene, SceneBody

_MARGINS = np.array([[42.0, 10.0], [10.0, 34.0]])  # points: left and bottom, right and top
_CROSS = 2.5 * np.array([[(-1, 0), (1, 0)], [(0, -1), (0, 1)]])  # points
_MOST_NAMED_HOLES, _MOST_NAMED_BODIES = 12, 12
_MANY_HOLES = 25  # More than this are drawn finer, so that the bodies show through them.


def paint(pen: Pen, scene: Scene, viewpoint: Viewpoint, most_pixels: float) -> Camera:
    """Paints the scene. Its solids are drawn with larger pixels if there would be too many."""
    low = _MARGINS[0] * pen.point + np.array([0, furniture.key_layout(pen, scene)[1]])
    high = pen.size - _MARGINS[1] * pen.point
    camera = Camera.of(viewpoint, scene.box, (low + high) / 2, np.maximum(high - low, 1.0))
    step = math.ceil(math.sqrt(pen.size.prod() / most_pixels))
    picture = render(scene, camera.coarser(step), *np.ceil(pen.size / step).astype(int).tolist())

    furniture.draw_walls(pen, scene, camera)
    colours = picture.colours
    if step > 1:
        packed = colours.view(np.uint32).repeat(step, axis=0).repeat(step, axis=1)
        colours = packed.view(np.uint8)
    pen.image(colours)
    furniture.draw_rim(pen, scene, camera)
    for body in scene.bodies:
        _draw_spread(pen, body, camera)
    for body in scene.bodies:
        _draw_lines(pen, scene, body, camera, picture)
    _draw_holes(pen, scene, camera, picture)

    # Labels take their room in this order.
    furniture.draw_key(pen, scene)
    furniture.draw_caption(pen, scene, viewpoint)
    furniture.draw_compass(pen, camera)
    furniture.draw_elevations(pen, scene, camera)
    furniture.draw_sides(pen, scene, camera)
    _write_names(pen, scene, camera, picture)
    return camera


def _mixed(colour: str, other: str, share: float) -> str:
    return str(to_hex((1 - share) * np.array(to_rgb(colour)) + share * np.array(to_rgb(other))))


def _draw_spread(pen: Pen, body: SceneBody, camera: Camera) -> None:
    """Samples are drawn over the solids, or only those larger than the best fit would show."""
    colour = _mixed(body.colour, pen.theme.ink, 0.3)
    for edges in body.spread.solids:
        pen.lines(camera.project(edges.outline(camera.axes[2])), colour, 0.6, 0.4)
    rods = camera.project(body.spread.rods)
    pen.lines(rods, colour, 0.6, 0.4)
    pen.dots(rods.mean(axis=1), 2.5, colour, colour, 0.35)


def _draw_lines(pen: Pen, scene: Scene, body: SceneBody, camera: Camera, picture: Picture) -> None:
    """A body's plumb line, and its visible edges or else its marker."""
    ink = pen.theme.ink
    if len(body.plumb_line):
        pieces = scene.box.in_pieces(body.plumb_line)
        pen.lines(camera.project(pieces[picture.shows(pieces)]), ink, 0.6, 0.7, (1, 2))
        pen.lines(camera.project(body.plumb_line[0, 1])[:2] + _CROSS * pen.point, ink, 0.7)
    if (surface := body.surface) is None:
        rod = camera.project(body.rod)
        pen.lines(rod, body.colour, 3, cap="round")
        pen.dots(rod.mean(axis=1), 9 if body.is_selected else 7, body.colour, ink)
        return
    outline = surface.edges.outline(camera.axes[2], with_creases=True)
    pieces = scene.box.in_pieces(np.concatenate([outline, surface.cut]))
    colour, width = _mixed(body.colour, "#000000", 0.7), 1.4 if body.is_selected else 1.0
    pen.lines(camera.project(pieces[picture.shows(pieces)]), colour, width, cap="round")


def _draw_holes(pen: Pen, scene: Scene, camera: Camera, picture: Picture) -> None:
    """A hole is faint in or behind a body. Its intercepts always show, as they are inside one."""
    ink = pen.theme.ink
    for is_planned in (False, True):
        holes = [each for each in scene.holes if each.is_planned == is_planned]
        if not holes:
            continue
        pieces = np.concatenate([each.trace for each in holes])
        is_visible, drawn = picture.shows(pieces), camera.project(pieces)
        dashes = furniture.PLANNED_DASHES if is_planned else None
        width = 0.5 if len(holes) > _MANY_HOLES else 1.2
        pen.lines(drawn[~is_visible], ink, width, 0.35, dashes)
        pen.lines(drawn[is_visible], ink, width, 1.0, dashes)
        intercepts = np.concatenate([NO_SEGMENTS, *(each.intercepts for each in holes)])
        furniture.draw_intercepts(pen, camera.project(intercepts), is_planned, 3 * width)
        collars = np.array([each.collar for each in holes])
        collars = camera.project(collars[scene.box.holds(collars)])
        pen.dots(collars, 2 + 2 * width, pen.theme.paper if is_planned else ink, ink)


def _write_names(pen: Pen, scene: Scene, camera: Camera, picture: Picture) -> None:
    """Names the bodies and then the holes, as far as there is room."""

    def hides(label: Label) -> bool:
        edges = np.array(label[1:]) * picture.camera.scale / camera.scale
        left, bottom, right, top = edges.astype(int).tolist()
        return bool(np.isfinite(picture.nearness[bottom:top, left:right]).any())

    drilled = [each for each in scene.holes if not each.is_planned]
    planned = [each for each in scene.holes if each.is_planned][:_MOST_NAMED_HOLES]
    drilled = drilled if len(drilled) <= _MOST_NAMED_HOLES else []
    clearance = 2.5 * pen.point
    for hole in planned + drilled:
        collar = camera.project(hole.trace[0, 0])
        pen.reserve(collar - clearance, collar + clearance)
        if len(hole.intercepts):
            ends = camera.project(hole.intercepts).reshape(-1, 3)
            pen.reserve(ends.min(axis=0) - clearance, ends.max(axis=0) + clearance)
    bodies = sorted(scene.bodies, key=lambda each: not each.is_selected)
    for body in bodies[: 1 if len(bodies) > _MOST_NAMED_BODIES else None]:
        lines = [body.name, body.attitude if body.is_selected else ""]
        if body.surface is not None and not body.surface.is_whole:
            lines.append(tr("continues beyond the box"))
        text = "\n".join(filter(None, lines))
        pen.name(text, _places_beside(body, camera), body.colour, body.is_selected, hides)
    for hole in planned + drilled:
        pen.name(hole.name, [camera.project(hole.trace[0, 0])])


def _places_beside(body: SceneBody, camera: Camera) -> list[Array]:
    """Where a body's name may go: at the right or the left of its outline, or else on it."""
    middle = camera.project(body.anchor)
    if body.surface is None:
        return [middle]
    outline = np.concatenate([body.surface.edges.outline(camera.axes[2]), body.surface.cut])
    points = camera.project(np.concatenate([outline[:, 0], outline.mean(axis=1), outline[:, 1]]))
    if not len(points):
        return [middle]
    offsets = points[:, :2] - middle[:2]
    rightward, aside = offsets[:, 0], 0.7 * np.abs(offsets[:, 1])
    return [points[np.argmax(rightward - aside)], points[np.argmin(rightward + aside)], middle]
