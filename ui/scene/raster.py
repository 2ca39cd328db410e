"""Draws the bodies and the ground into pixels, with a depth buffer.

Sorting whole triangles, as mplot3d does, goes wrong where bodies are long or cut each other. Here
each pixel takes the surface that is nearest along its own line of sight.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from matplotlib.colors import to_rgb

from ...core.constants import Array, Indices, Mask
from .box import Box, places_in_runs
from .camera import Camera
from .scene import Rgba, Scene

_LIGHT = np.array([-0.35, 0.62, 0.70])  # from the left, above and before, as in the camera's axes
_SHADES = 256
_DARKEST, _FULL_COLOUR, _HIGHLIGHT = 0.5, 0.55, 0.38
_CUT_WHITENESS = 0.5  # A face that the box has cut is pale, so as not to pass for a real one.
_GROUND_OPACITY = 0.38  # Pale, so that a body stands out from an anomaly of its own colour.
_OPACITY_OVER_BODY = 0.12  # Any more, and the image's colours would change the body's.
_BARE_GROUND = (190, 170, 130, 130)
_EDGE_ON = 1e-9  # pixels²
_BEHIND = 1e-4  # pixels: where two faces meet, that which faces the viewer wins
_DEPTH_TOLERANCE = 1.5  # pixels


class _Fragments(NamedTuple):
    """The pixels that some triangles cover, each with its triangle and its nearness."""

    x: Indices
    y: Indices
    triangle: Indices
    nearness: Array

    def only(self, chosen: Mask | Indices) -> _Fragments:
        return _Fragments._make(each[chosen] for each in self)


@dataclass(frozen=True, eq=False)
class Picture:
    """The arrays are in rows from the bottom up."""

    camera: Camera
    colours: Rgba
    nearness: Array
    """That of the nearest body, or −∞."""

    def shows(self, segments: Array) -> Mask:
        """Whether no body hides the middle of each segment. One on a surface is not hidden."""
        x, y, nearness = self.camera.project(segments.mean(axis=1)).T
        height, width = self.nearness.shape
        rows, columns = (
            (np.floor(at).astype(int) + np.array([[-1], [0], [1]])).clip(0, size - 1)
            for at, size in ((y, height), (x, width))
        )
        furthest = self.nearness[rows[:, None], columns[None]].min(axis=(0, 1))
        return np.asarray(nearness + _DEPTH_TOLERANCE > furthest)


def render(scene: Scene, camera: Camera, width: int, height: int) -> Picture:
    colours = np.zeros((width * height, 4), np.uint8)
    nearness = np.full(width * height, -np.inf)
    _draw_bodies(scene, camera, (width, height), colours, nearness)
    _draw_ground(scene, camera, (width, height), colours, nearness)
    return Picture(camera, colours.reshape(height, width, 4), nearness.reshape(height, width))


def _planes(corners: Array, values: Array) -> Array:
    """Rows of a, b and c for which a·x + b·y + c takes each triangle's values at its corners."""
    (x1, y1), (x2, y2) = (corners[:, 1:, :2] - corners[:, :1, :2]).transpose(1, 2, 0)
    v1, v2 = (values[:, 1:] - values[:, :1]).T
    area = x1 * y2 - x2 * y1
    area = np.where(np.abs(area) < _EDGE_ON, np.inf, area)
    a, b = (v1 * y2 - v2 * y1) / area, (x1 * v2 - x2 * v1) / area
    # With the half pixel, x and y are a pixel's column and row, and the value is at its centre.
    c = values[:, 0] + a * (0.5 - corners[:, 0, 0]) + b * (0.5 - corners[:, 0, 1])
    return np.array([a, b, c])


def _fragments(corners: Array, low: Array, high: Array) -> _Fragments:
    """Scans triangles (n, 3, 3) row by row, between two corners of the picture."""
    order = np.argsort(corners[:, :, 1], axis=1)
    ordered = np.take_along_axis(corners, order[:, :, None], axis=1)
    first, last = np.ceil(ordered[:, ::2, 1].T - 0.5).clip(low[1], high[1]).astype(int)
    owner = np.repeat(np.arange(len(corners)), last - first)
    y = first[owner] + places_in_runs(last - first)
    (x0, y0), (x1, y1), (x2, y2) = ordered[owner, :, :2].transpose(1, 2, 0)
    middle = y + 0.5

    def crossing(xa: Array, ya: Array, xb: Array, yb: Array) -> Array:
        return xa + (middle - ya) * (xb - xa) / np.maximum(yb - ya, _EDGE_ON)

    long_side = crossing(x0, y0, x2, y2)
    short_side = np.where(middle < y1, crossing(x0, y0, x1, y1), crossing(x1, y1, x2, y2))
    ends = np.sort([long_side, short_side], axis=0)
    left, right = np.ceil(ends - 0.5).clip(low[0], high[0]).astype(int)
    counts = right - left
    a, b, c = _planes(corners, corners[:, :, 2])[:, owner]
    x = np.repeat(left, counts) + places_in_runs(counts)
    nearness = np.repeat(a, counts) * x + np.repeat(b * y + c, counts)
    return _Fragments(x, np.repeat(y, counts), np.repeat(owner, counts), nearness)


def _nearest(fragments: _Fragments, size: tuple[int, int]) -> _Fragments:
    """The nearest fragment at each pixel."""
    pixels, nearness = fragments.y * size[0] + fragments.x, fragments.nearness
    every = np.arange(len(pixels))
    winner = np.empty(size[0] * size[1], np.intp)
    winner[pixels] = every
    rivals = np.flatnonzero(nearness > nearness[winner[pixels]])
    while len(rivals):
        winner[pixels[rivals]] = rivals
        rivals = rivals[nearness[rivals] > nearness[winner[pixels[rivals]]]]
    is_nearest = winner[pixels] == every
    return fragments if is_nearest.all() else fragments.only(is_nearest)


def _through_box(box: Box, camera: Camera, x: Indices, y: Indices) -> tuple[Array, Array]:
    """The nearness at which the lines of sight through some pixels enter and leave the box."""
    entry, leaving = np.full(len(x), np.inf), np.full(len(x), -np.inf)
    for axis, (right, up, toward) in enumerate(camera.axes.T):
        toward = toward if abs(toward) > _EDGE_ON else _EDGE_ON
        level = ((x + 0.5) * right + (y + 0.5) * up) / toward
        faces = (np.array([box.low[axis], box.high[axis]]) - camera.origin[axis]) * camera.scale
        far, near = np.sort(faces / toward)
        entry, leaving = np.minimum(entry, near - level), np.maximum(leaving, far - level)
    return entry, leaving


def _shades(colour: str) -> Rgba:
    """A colour's RGBA bytes as a surface turns to face the light, and then those of a cut face."""
    light = np.linspace(-1, 1, _SHADES)[:, None]
    lit = np.interp(light, [-0.4, _FULL_COLOUR], [_DARKEST, 1.0]) * to_rgb(colour)
    whiteness = _HIGHLIGHT * np.interp(light, [_FULL_COLOUR - 0.2, 1], [0, 1]) ** 2
    lit, whiteness = np.vstack([lit, to_rgb(colour)]), np.vstack([whiteness, _CUT_WHITENESS])
    shades = np.column_stack([lit + whiteness * (1 - lit), np.ones(len(lit))])
    return np.asarray((255 * shades).round().astype(np.uint8))


def _packed(colours: Rgba) -> np.ndarray:
    """RGBA bytes as one number to a pixel, which is far quicker to index."""
    return colours.view(np.uint32).reshape(-1)


def _draw_bodies(
    scene: Scene, camera: Camera, size: tuple[int, int], colours: Rgba, nearness: Array
) -> None:
    outline = camera.project(scene.box.corners)[:, :2]
    low = np.floor(outline.min(axis=0)).clip(0, size)
    high = np.ceil(outline.max(axis=0)).clip(0, size)
    for body in scene.bodies:
        if (surface := body.surface) is None:
            continue
        is_front = surface.facing @ camera.axes[2] > 0
        drawn = np.flatnonzero(is_front | (not surface.is_whole))
        corners, is_front = camera.project(surface.triangles[drawn]), is_front[drawn]
        corners[~is_front, :, 2] -= _BEHIND
        found = _fragments(corners, low, high)
        if not surface.is_whole:
            entry, leaving = _through_box(scene.box, camera, found.x, found.y)
            found = found.only((found.nearness < entry) & (leaving < entry))
        found = _nearest(found, size)
        lights = surface.normals[drawn] @ (_LIGHT @ camera.axes)
        a, b, c = (each[found.triangle] for each in _planes(corners, lights))
        light, own = (a * found.x + b * found.y + c).clip(-1, 1), found.nearness
        shade = ((light + 1) * ((_SHADES - 1) / 2)).astype(int)
        if not surface.is_whole:
            # A line of sight that first meets the back of a face entered the box inside the body.
            entry, leaving = _through_box(scene.box, camera, found.x, found.y)
            is_cut = ~is_front[found.triangle]
            shade[is_cut] = _SHADES
            own = np.where(is_cut, entry, np.where(own > leaving, own, -np.inf))
        pixels = found.y * size[0] + found.x
        wins = own > nearness[pixels]
        nearness[pixels[wins]] = own[wins]
        _packed(colours)[pixels[wins]] = _packed(_shades(body.colour))[shade[wins]]


def _draw_ground(
    scene: Scene, camera: Camera, size: tuple[int, int], colours: Rgba, nearness: Array
) -> None:
    corners = camera.project(scene.ground.triangles)
    found = _nearest(_fragments(corners, np.zeros(2), np.array(size)), size)
    pixels = found.y * size[0] + found.x
    bare = np.array([_BARE_GROUND], np.uint8)
    if scene.image is None:
        own = bare.repeat(len(pixels), axis=0)
    else:
        cells = []
        for axis, count in enumerate(scene.image.shape[1::-1]):
            right, up, toward = camera.axes[:, axis] / camera.scale
            start = camera.origin[axis] - scene.box.low[axis] + (right + up) / 2
            metres = start + right * found.x + up * found.y + toward * found.nearness
            cells.append((metres * (count / scene.box.size[axis])).astype(int).clip(0, count - 1))
        packed = _packed(scene.image)[cells[1] * scene.image.shape[1] + cells[0]]
        own = packed.view(np.uint8).reshape(-1, 4)
        packed[own[:, 3] == 0] = _packed(bare)[0]
    behind = nearness[pixels]
    is_clear = np.isinf(behind)
    over = np.flatnonzero(~is_clear & (behind < found.nearness))
    share = own[over, 3:] * np.float32(_OPACITY_OVER_BODY / 255)
    body = colours[pixels[over], :3]
    colours[pixels[over], :3] = body * (1 - share) + own[over, :3] * share
    own[:, 3] = own[:, 3] * np.float32(_GROUND_OPACITY)
    _packed(colours)[pixels[is_clear]] = _packed(own)[is_clear]
