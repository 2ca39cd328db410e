"""Names points in a figure so that no name touches another, or anything else that is written."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from ...core.constants import Array
from ..plots.theme import literal
from .figure import CASING, FONT, shortened, text_size

_LONGEST = 14  # letters
_MOST_TRIED = 150  # names, which is more than any figure has room for
_DISTANCES = (7, 13, 21, 30, 42)  # points
_ANGLES = np.radians([40, 140, 90, 0, 180, 65, 115, 20, 160, -40, -140, -90])
_MARKER, _GAP = 2.5, 1.0  # points
_ALONG_LEADER = np.linspace(0.15, 1, 16)[:, None]


class Named(NamedTuple):
    x: float
    y: float
    name: str


def name_points(axes: Any, points: Sequence[Named], keep_clear: Sequence[Bbox] = ()) -> int:
    """Labels the points in view, each with a leader line, and returns how many found no room.

    The first have priority. The axes' limits and their other texts must be final. `keep_clear` are
    further boxes to avoid, in pixels.
    """
    point = axes.figure.dpi / 72
    renderer = axes.figure.canvas.get_renderer()
    pixels = [(axes.transData.transform(each[:2]), each.name) for each in points]
    in_view = [(at, name) for at, name in pixels if name and axes.bbox.contains(*at)]
    for each in axes.texts:
        each.get_window_extent(renderer)  # An annotation takes its place only when measured.
    written = [*keep_clear, *(Text.get_window_extent(each, renderer) for each in axes.texts)]
    taken = np.reshape([box.extents for box in written], (-1, 4))
    markers = np.reshape([[*at, *at] for at, _ in in_view], (-1, 4))
    markers = markers + _MARKER * point * np.array([-1, -1, 1, 1])
    leaders = np.empty((0, 4))
    middle = np.mean([at[0] for at, _ in in_view] or [0])
    count = 0
    for at, name in in_view[:_MOST_TRIED]:
        text = literal(shortened(name, _LONGEST))
        half = np.array(text_size(axes, text, weight="bold")) / 2 + _GAP * point
        # Names lean away from the middle of the group, so that their leaders do not cross.
        for end, centre in _places(at, half, point, -1 if at[0] < middle else 1):
            box = np.array([*(centre - half), *(centre + half)])
            leader = np.tile(at + _ALONG_LEADER * (end - at), 2)
            is_inside = axes.bbox.contains(*box[:2]) and axes.bbox.contains(*box[2:])
            if not is_inside or _touch(box[None], np.vstack([taken, markers, leaders])):
                continue
            if not _touch(leader, taken):
                _write(axes, text, at, end, centre)
                taken, leaders = np.vstack([taken, box]), np.vstack([leaders, leader])
                count += 1
                break
    return len(in_view) - count


def _places(at: Array, half: Array, point: float, lean: int) -> Iterator[tuple[Array, Array]]:
    """The end of the leader and the centre of the name for each place to try, nearest first."""
    for distance, angle in itertools.product(_DISTANCES, _ANGLES):
        step = np.array([lean * np.cos(angle), np.sin(angle)])
        end = at + distance * point * step
        yield end, end + half * np.sign(step.round(6))


def _touch(boxes: Array, others: Array) -> bool:
    """Whether any of the boxes, as rows of left, bottom, right and top, meets any of the others."""
    meet = (boxes[:, None, :2] < others[:, 2:]) & (boxes[:, None, 2:] > others[:, :2])
    return bool(meet.all(axis=2).any())


def _write(axes: Any, text: str, at: Array, end: Array, centre: Array) -> None:
    *leader, place = axes.transData.inverted().transform([at, end, centre])
    axes.plot(*np.transpose(leader), color="black", lw=0.4, zorder=2.5, scalex=False, scaley=False)
    style = {"size": FONT, "weight": "bold", "path_effects": CASING, "zorder": 6}
    axes.text(*place, text, ha="center", va="center", **style)
