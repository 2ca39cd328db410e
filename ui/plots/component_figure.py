"""A column of small maps for each channel: observed, modelled and residual."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...core.constants import Array
from ...core.rounding import rounded_text
from ...plugin.images.colours import RAINBOW
from ...plugin.images.component_maps import ChannelMaps, ComponentMaps
from ...plugin.images.views import view_titles
from ...plugin.messages import tr
from .compat import FigureCanvasQTAgg
from .theme import FONT_SIZE, Theme, literal

_RAINBOW = LinearSegmentedColormap.from_list("rainbow", RAINBOW)
_CLIPPED = 0.001  # of the cells, at each end of a scale
# The layout is in points, so that the text has room at any size of window.
_LEFT, _GAP, _TITLE, _BAR, _KEY, _LINE, _FOOT = 16.0, 6.0, 25.0, 5.0, 22.0, 12.0, 16.0
_LETTER, _TICK_LABEL = 0.6 * FONT_SIZE, 36.0


class ComponentFigure(FigureCanvasQTAgg):
    def __init__(self) -> None:
        super().__init__(Figure())
        self.setMinimumSize(480, 400)
        self.maps: ComponentMaps | None = None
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
        self.figure.clear()
        self.figure.set_facecolor(self._theme.paper)
        if self.maps is not None:
            self._draw_columns(self.maps)
        self.draw_idle()

    def _draw_columns(self, maps: ComponentMaps) -> None:
        whole_width, whole_height = 72 * self.figure.get_size_inches()
        count, aspect = len(maps.channels), maps.nodes.rows / maps.nodes.columns
        most_width = (whole_width - _LEFT) / count - _GAP
        fixed_height = _TITLE + _GAP + 2 * _KEY + _LINE + _FOOT
        height = max(min((whole_height - fixed_height) / 3, most_width * aspect), 1.0)
        width = height / aspect
        # A tall, thin map still has a column that is wide enough for its text.
        pitch = min(max(width, 3 * _TICK_LABEL), most_width) + _GAP
        left = _LEFT + (whole_width - _LEFT - count * pitch) / 2
        top = (whole_height + fixed_height + 3 * height) / 2 - _TITLE
        bottoms = top - np.cumsum([height, _GAP + height, _KEY + height])
        for title, bottom in zip(view_titles().values(), bottoms):
            self._text(left - _LEFT / 2, bottom + height / 2, title, rotation=90, weight="bold")
        for index, (name, channel) in enumerate(maps.channels.items()):
            middle = left + index * pitch + (pitch - _GAP) / 2
            label, unit = self._headings[name]
            letters = max(int((pitch - _GAP) / _LETTER), 6)
            heading = textwrap.fill(f"{label} ({unit})", letters, break_on_hyphens=False)
            self._text(middle, top + 2, heading, va="bottom")
            boxes = [(middle - width / 2, bottom, width, height) for bottom in bottoms]
            self._draw_column(maps, channel, boxes, pitch - _GAP)
            if math.isfinite(channel.rms):
                rms = tr("RMS {rms} {unit}", rms=rounded_text(channel.rms), unit=unit)
                self._text(middle, bottoms[-1] - _KEY - _LINE / 2, rms)
        metres = maps.nodes.columns * maps.nodes.cell
        self._draw_scale(left, bottoms[-1] - _KEY - _LINE - _FOOT / 2, metres, width)

    def _draw_column(
        self, maps: ComponentMaps, channel: ChannelMaps, boxes: list[Any], key_width: float
    ) -> None:
        known = channel.observed[np.isfinite(channel.observed)]
        low, high = np.quantile(known, [_CLIPPED, 1 - _CLIPPED]) if known.size else (0.0, 0.0)
        low, high = (low, high) if high > low else (low - 1, high + 1)
        of_field = {"cmap": _RAINBOW, "vmin": low, "vmax": high}
        of_residual = {"cmap": "RdBu_r", "vmin": (low - high) / 2, "vmax": (high - low) / 2}
        self._draw_map(maps, channel.observed, boxes[0], of_field)
        modelled = self._draw_map(maps, channel.modelled, boxes[1], of_field)
        residual = self._draw_map(maps, channel.observed - channel.modelled, boxes[2], of_residual)
        for image, (left, bottom, width, _) in zip((modelled, residual), boxes[1:]):
            self._draw_key(image, left + (width - key_width) / 2, bottom - 2 - _BAR, key_width)

    def _draw_map(self, maps: ComponentMaps, values: Array, box: Any, style: Any) -> Any:
        axes = self._axes(box)
        east, north = np.array([maps.nodes.columns, maps.nodes.rows]) * maps.nodes.cell / 2
        extent = (-east, east, -north, north)
        image = axes.imshow(values, extent=extent, aspect="auto", interpolation="bilinear", **style)
        rings = LineCollection([ring.T for ring in maps.outlines], colors="black", linewidths=0.7)
        axes.add_collection(rings, autolim=False)
        axes.set_axis_off()
        return image

    def _draw_key(self, image: Any, left: float, bottom: float, width: float) -> None:
        """A colour bar. Its labels are plain text, as axes with ticks are slow to draw."""
        axes = self._axes((left, bottom, width, _BAR))
        axes.imshow(np.linspace(0, 1, 64)[None], cmap=image.get_cmap(), aspect="auto")
        axes.set_axis_off()
        low, high = image.get_clim()
        locator = MaxNLocator(max(int(width / _TICK_LABEL), 2), steps=[1, 2, 5, 10], min_n_ticks=2)
        for value in locator.tick_values(low, high):
            if 0 <= (share := (value - low) / (high - low)) <= 1:
                axes.axvline(64 * share - 0.5, color="black", lw=0.6)
                side = "left" if share < 0.1 else "right" if share > 0.9 else "center"
                text = f"{round(value, 12) + 0.0:g}".replace("-", "−")
                self._text(left + share * width, bottom - 2, text, ha=side, va="top")

    def _draw_scale(self, left: float, middle: float, metres: float, width: float) -> None:
        """A bar of a round length, for maps that are so many `metres` across."""
        decade = 10.0 ** math.floor(math.log10(0.6 * metres))
        length = max(step * decade for step in (1, 2, 5) if step * decade <= 0.6 * metres)
        points = width * length / metres
        axes = self._axes((left, middle - 1, points, 2))
        axes.axhspan(0, 1, color=self._theme.ink)
        axes.set_axis_off()
        text = tr("{length:g} m. True north is up.", length=length)
        self._text(left + points + _GAP, middle, text, ha="left")

    def _axes(self, box: Any) -> Any:
        return self.figure.add_axes(np.divide(box, np.tile(72 * self.figure.get_size_inches(), 2)))

    def _text(self, x: float, y: float, text: str, **style: Any) -> None:
        place = np.divide((x, y), 72 * self.figure.get_size_inches())
        style = {"ha": "center", "va": "center", "size": FONT_SIZE} | style
        self.figure.text(*place, literal(text), color=self._theme.ink, **style)
