"""What makes a figure a map: coordinates along its edges, a scale bar and a north arrow."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.patches import Rectangle
from matplotlib.transforms import Bbox

from ...plugin.drilling.mine_grid import MineGrid
from ...plugin.messages import tr
from .figure import CASING, FONT, number_label, round_ticks, text_size

_LONGEST_BAR = 0.33  # of the map's width
_INSET, _ARROW = 5.0, 13.0  # points


def frame_map(
    axes: Any,
    grid: MineGrid,
    east: float,
    north: float,
    has_coordinates: bool = True,
    clear_of: tuple[float, float] | None = None,
) -> list[Bbox]:
    """Finishes a map in the grid whose limits are set, with north as it is at a local point.

    The scale bar or the arrow changes sides if it would be near a point that it must be `clear_of`.
    Returns the boxes that the scale bar and the arrow take, in pixels.
    """
    if has_coordinates:
        round_ticks(axes, 0, lambda x: tr("{x} E", x=number_label(x)))
        round_ticks(axes, 1, lambda y: tr("{y} N", y=number_label(y)))
        for text in axes.get_yticklabels():
            text.set(rotation=90, va="center")
    else:
        axes.set(xticks=[], yticks=[])
    # A grid that is not tied to the world has no true north.
    letter = tr("Grid N") if grid.frame.centre is None else tr("N")
    x, y = (0.5, 0.5) if clear_of is None else axes.transLimits.transform(clear_of)
    return [
        _scale_bar(axes, grid.metres_per_unit, is_right=x < 0.5 and y < 0.3),
        _north_arrow(axes, grid.azimuth(east, north, 0.0), letter, is_left=x > 0.5 and y > 0.5),
    ]


def _scale_bar(axes: Any, metres_per_unit: float, is_right: bool) -> Bbox:
    point = axes.figure.dpi / 72
    across = float(np.ptp(axes.get_xlim())) * metres_per_unit
    decade = 10.0 ** math.floor(math.log10(_LONGEST_BAR * across))
    metres = max(each * decade for each in (1, 2, 5) if each * decade <= _LONGEST_BAR * across)
    label = f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m"
    width, height = text_size(axes, label)
    length = axes.bbox.width * metres / across
    room = max(length, width)
    left, bottom = axes.bbox.p0 + _INSET * point
    if is_right:
        left = axes.bbox.x1 - _INSET * point - room
    box = Bbox.from_bounds(left, bottom, room, height + 2.5 * point).padded(2 * point)
    to_data = axes.transData.inverted()
    backing = box.transformed(to_data)
    axes.add_patch(Rectangle(backing.p0, *backing.size, fc="#ffffffd0", lw=0, zorder=4))
    middle = left + room / 2
    ends = to_data.transform([(middle - length / 2, bottom), (middle + length / 2, bottom)])
    style = {"color": "black", "zorder": 5, "gid": "scale bar"}
    axes.plot(*ends.T, lw=1.6, solid_capstyle="butt", scalex=False, scaley=False, **style)
    above = to_data.transform((middle, bottom + 2 * point))
    axes.text(*above, label, ha="center", va="bottom", size=FONT, **style)
    return box


def _north_arrow(axes: Any, bearing: float, letter: str, is_left: bool) -> Bbox:
    """`bearing` is that of north, clockwise from the top of the map."""
    point = axes.figure.dpi / 72
    step = np.array([math.sin(math.radians(bearing)), math.cos(math.radians(bearing))])
    half = np.array(text_size(axes, letter, weight="bold")) / 2
    tip = _ARROW * point * step
    across = 0.25 * np.array([tip[1], -tip[0]])
    dart = np.array([tip, across, 0.25 * tip, -across])
    beyond = tip + step * (2 * point + np.abs(step) @ half)
    corners = np.vstack([dart, beyond - half, beyond + half])
    shift = axes.bbox.p1 - _INSET * point - corners.max(axis=0)
    if is_left:
        shift[0] = axes.bbox.x0 + _INSET * point - corners[:, 0].min()
    to_data = axes.transData.inverted()
    style = {"color": "black", "path_effects": CASING, "zorder": 5, "gid": "north arrow"}
    axes.fill(*to_data.transform(dart + shift).T, lw=0, **style)
    place = to_data.transform(beyond + shift)
    axes.text(*place, letter, ha="center", va="center", size=FONT, weight="bold", **style)
    return Bbox([corners.min(axis=0) + shift, corners.max(axis=0) + shift]).padded(point)
