"""A column of small maps for each channel: observed, modelled and residual."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox, TransformedBbox

from ...core.constants import Array
from ...core.rounding import rounded_text
from ...plugin.images.component_maps import ChannelMaps, ComponentMaps
from ...plugin.images.views import view_titles
from ...plugin.messages import tr
from .compat import FigureCanvasQTAgg
from .theme import FONT_SIZE, Theme, literal

_COLOURS = "RdBu_r"
_UNCLIPPED = 0.999  # of the observed cells
# Lengths in points, so that the text has room at any size of window.
_LEFT, _GAP, _TITLE, _BAR, _LINE = 16.0, 5.0, 33.0, 5.0, 13.0
_LETTER, _LEAST_COLUMN = 0.6 * FONT_SIZE, 100.0


class ComponentFigure(FigureCanvasQTAgg):
    """Everything is drawn in one axes, in points: an axes for each map is too slow for a drag."""

    def __init__(self) -> None:
        super().__init__(Figure())
        self.setMinimumSize(480, 400)
        self.maps: ComponentMaps | None = None
        self.axes = self.figure.add_axes((0, 0, 1, 1))
        self._theme = Theme.current()
        self._headings: Mapping[str, tuple[str, str]] = {}
        self.mpl_connect("resize_event", lambda _: self._lay_out())

    def show_maps(
        self, maps: ComponentMaps | None, headings: Mapping[str, tuple[str, str]]
    ) -> None:
        """`headings` has each channel's label and unit."""
        self.maps, self._headings = maps, headings
        self._lay_out()

    def _lay_out(self) -> None:
        self._theme = Theme.current()
        self.figure.set_facecolor(self._theme.paper)
        width, height = 72 * self.figure.get_size_inches()
        self.axes.clear()
        self.axes.set_axis_off()
        self.axes.set(xlim=(0, width), ylim=(0, height), autoscale_on=False)
        if self.maps is not None:
            self._draw_columns(self.maps, width, height)
        self.draw_idle()

    def _draw_columns(self, maps: ComponentMaps, whole_width: float, whole_height: float) -> None:
        count, aspect = len(maps.channels), maps.nodes.rows / maps.nodes.columns
        most_width = (whole_width - _LEFT) / count - _GAP
        fixed_height = _TITLE + 3 * _GAP + _BAR + 3 * _LINE
        height = max(min((whole_height - fixed_height) / 3, most_width * aspect), 1.0)
        width = height / aspect
        # A tall, thin map still has a column that is wide enough for its text.
        column = min(max(width, _LEAST_COLUMN), most_width)
        left = (whole_width + _LEFT - count * (column + _GAP)) / 2
        top = (whole_height + fixed_height + 3 * height) / 2 - _TITLE
        bottoms = top + _GAP - (height + _GAP) * np.arange(1, 4)
        key = bottoms[-1] - _GAP - _BAR
        for title, bottom in zip(view_titles().values(), bottoms):
            self._text(left - _LEFT / 2, bottom + height / 2, title, rotation=90, weight="bold")
        for index, (name, channel) in enumerate(maps.channels.items()):
            middle = left + index * (column + _GAP) + column / 2
            label, unit = self._headings[name]
            heading = textwrap.fill(label, max(int(column / _LETTER), 6), break_on_hyphens=False)
            self._text(middle, top + 2, heading, va="bottom")
            limit = _limit_of(channel)
            grids = (channel.observed, channel.modelled, channel.observed - channel.modelled)
            for values, bottom in zip(grids, bottoms):
                box = Bbox.from_bounds(middle - width / 2, bottom, width, height)
                self._draw_map(maps, values, limit, box)
            self._draw_key(
                Bbox.from_bounds(middle - 0.45 * column, key, 0.9 * column, _BAR), limit, unit
            )
            if math.isfinite(channel.rms):
                self._text(
                    middle, key - 1.5 * _LINE, tr("RMS {rms}", rms=rounded_text(channel.rms))
                )
        self._draw_scale(left, key - 2.5 * _LINE, maps.nodes.columns * maps.nodes.cell, width)

    def _draw_cells(self, values: Array, limit: float, box: Bbox) -> None:
        extent = (*box.intervalx, *box.intervaly)
        style = {"cmap": _COLOURS, "aspect": "auto", "interpolation": "bilinear"}
        self.axes.imshow(values, vmin=-limit, vmax=limit, extent=extent, **style)

    def _draw_map(self, maps: ComponentMaps, values: Array, limit: float, box: Bbox) -> None:
        self._draw_cells(values, limit, box)
        a_metre = box.width / (maps.nodes.columns * maps.nodes.cell)
        rings = [box.get_points().mean(axis=0) + a_metre * ring.T for ring in maps.outlines]
        outlines = LineCollection(rings, colors="black", linewidths=0.7)
        self.axes.add_collection(outlines, autolim=False)
        outlines.set_clip_box(TransformedBbox(box, self.axes.transData))

    def _draw_key(self, box: Bbox, limit: float, unit: str) -> None:
        self._draw_cells(np.linspace(-limit, limit, 64)[None], limit, box)
        below = box.y0 - _LINE / 2
        self._text(box.x0, below, f"−{rounded_text(limit)}", ha="left")
        self._text(box.intervalx.mean(), below, unit)
        self._text(box.x1, below, rounded_text(limit), ha="right")

    def _draw_scale(self, left: float, middle: float, metres: float, width: float) -> None:
        """A bar of a round length, for maps that are so many `metres` across."""
        decade = 10.0 ** math.floor(math.log10(0.6 * metres))
        length = max(step * decade for step in (0.5, 1, 2, 5) if step * decade <= 0.6 * metres)
        right = left + width * length / metres
        self.axes.plot([left, right], [middle] * 2, color=self._theme.ink, solid_capstyle="butt")
        text = f"{length:g} m" if length < 1000 else f"{length / 1000:g} km"
        self._text(right + _GAP, middle, tr("{length}. True north is up.", length=text), ha="left")

    def _text(self, x: float, y: float, text: str, **style: Any) -> None:
        style = {"ha": "center", "va": "center", "size": FONT_SIZE} | style
        self.axes.text(x, y, literal(text), color=self._theme.ink, **style)


def _limit_of(channel: ChannelMaps) -> float:
    """The end of a scale about zero, which the data alone decide, to two figures."""
    sizes = np.abs(channel.observed[np.isfinite(channel.observed)])
    return (float(f"{np.quantile(sizes, _UNCLIPPED):.2g}") if sizes.size else 0.0) or 1.0
