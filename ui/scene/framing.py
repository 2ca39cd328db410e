"""Chooses the block of ground to show: one body, with its neighbours and its holes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.bodies import Body
from ...core.constants import Array
from ...core.drilling.planning import Ground
from .box import Box
from .shapes import mesh_of, point_of, rod_of

# A body is shown to this many times its distance below the sensor, beyond which the data say little
# about it; or, if that is more, to a multiple of its middle dimension.
_REACH = 3.0
_OF_WIDTH, _OF_LONG_WIDTH = 1.2, 0.4
_FURTHEST = 2.0  # reaches: the limit for neighbours and holes
_NEAR = 0.25  # of the bodies' extent: a hole that comes so near is framed with them
_MARGIN = 0.12  # of the longest side
_LEAST_ASPECT = 0.75  # of each level side to the longest side
_MOST_SLACK = 1.4  # An earlier box is kept until it is this many times too large.
_USUAL_SAMPLES = 15  # percent: the samples that reach furthest on each side may be cut
_LEAST_REACH = 0.5  # m


def _points(body: Body) -> Array:
    mesh = mesh_of(body)
    return rod_of(body) if mesh is None else mesh.vertices


def _reach(body: Body, sensor: float) -> float:
    offsets = _points(body) - point_of(body)
    offsets = offsets - offsets.mean(axis=0)
    axes = np.linalg.eigh(offsets.T @ offsets)[1]
    thinnest, middle, _ = np.sort(np.ptp(offsets @ axes, axis=0))
    of_size = max(_OF_WIDTH * thinnest, (_OF_LONG_WIDTH if body.is_long else _OF_WIDTH) * middle)
    return float(max(_REACH * abs(sensor - body.elevation), of_size, _LEAST_REACH))


def _window(body: Body, reach: float) -> Box:
    return Box(point_of(body), point_of(body)).grown(reach)


def _extent(body: Body, window: Box) -> Array:
    """Two opposite corners of the box around as much of a body as is in a window."""
    mesh = mesh_of(body, window)
    points = rod_of(body) if mesh is None else mesh.vertices
    inside = points[window.holds(points)]
    if mesh is not None and len(inside) < len(points):
        cut = window.cut_lines(mesh.vertices[mesh.triangles]).reshape(-1, 3)
        inside = np.vstack([inside, cut])
    if not len(inside):
        inside = point_of(body).clip(window.low, window.high)[None]
    return np.array([inside.min(axis=0), inside.max(axis=0)])


def subject_box(
    body: Body,
    samples: Sequence[Body],
    others: Sequence[Body],
    traces: Sequence[Array],
    sensor: float,
    ground: Ground,
) -> Box:
    """The least box that shows a body and the ground above it. `sensor` is an elevation."""
    reach = _reach(body, sensor)
    window, furthest = _window(body, reach), _window(body, _FURTHEST * reach)
    parts = [_extent(body, window)]
    if samples:
        lows, highs = np.stack([_extent(each, window) for each in samples], axis=1)
        parts.append(np.percentile(lows, [_USUAL_SAMPLES], axis=0))
        parts.append(np.percentile(highs, [100 - _USUAL_SAMPLES], axis=0))
    east, north = np.array([body.east]), np.array([body.north])
    for other in others:
        if furthest.holds(point_of(other)) and other.distance_in_plan(east, north)[0] < reach:
            own = _extent(other, _window(other, _reach(other, sensor)))
            parts.append(own.clip(furthest.low, furthest.high))
    parts.append(np.array([[body.east, body.north, ground(east, north)[0]]]))
    bodies = Box.around(np.vstack(parts))
    near = bodies.grown(_NEAR * bodies.size.max())
    for trace in traces:
        if near.meets(Box.around(trace)) and len(near.inside(trace)):
            parts.append(furthest.inside(trace).reshape(-1, 3))
    return Box.around(np.vstack(parts))


def framed(subject: Box, earlier: Box | None) -> Box:
    """The box to draw about a subject. An earlier one is kept while it serves, so edits show."""
    longest = max(float(subject.size.max()), _LEAST_REACH)
    margin = np.full(3, _MARGIN * longest)
    margin[:2] += np.maximum(_LEAST_ASPECT * longest - subject.size[:2], 0) / 2
    box = Box(subject.low - margin, subject.high + margin * [1, 1, 0])
    if earlier is not None and earlier.diagonal < _MOST_SLACK * box.diagonal:
        # The top is left out, as it is set afresh from the ground.
        below = np.minimum(subject.corners, [np.inf, np.inf, earlier.high[2]])
        if earlier.holds(below).all():
            return earlier
    return box
