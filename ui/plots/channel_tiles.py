"""A small profile of each of many channels, beside the one that is shown large."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.rounding import rounded_text
from ...plugin.runs.profile import Curves
from ...plugin.survey.readings import symbol_of
from .theme import FONT_SIZE, Theme

FEWEST_TILED = 2  # channels
_GAP, _LABEL = 4, 12  # points
_SHAPE = 1.8  # a tile's best width, over its height


class ChannelTiles:
    """Each tile has the distances of the main profile, and a scale of its own."""

    def __init__(self, figure: Any, theme: Theme, names: Sequence[str], shown: str) -> None:
        self._figure = figure
        self.axes = {name: figure.add_axes((0, 0, 1, 1), label=name) for name in names}
        self._observed, self._modelled, self.labels, self._spans = {}, {}, {}, {}
        for name, axes in self.axes.items():
            theme.dress(axes)
            for axis in (axes.xaxis, axes.yaxis):
                axis.set_visible(False)
            edge = {"color": theme.ink, "linewidth": 1.4} if name == shown else {"linewidth": 0.5}
            for spine in axes.spines.values():
                spine.set(visible=True, **edge)
            (self._observed[name],) = axes.plot([], [], color=theme.ink, linewidth=1.8, alpha=0.7)
            (self._modelled[name],) = axes.plot(
                [], [], color=theme.modelled, linewidth=1, animated=True
            )
            style = {"xycoords": "axes fraction", "textcoords": "offset points", "va": "top"}
            self.labels[name] = axes.annotate(
                "", (0, 1), (3, -3), size=FONT_SIZE, color=theme.ink, **style
            )
            self._spans[name] = axes.annotate(
                "", (1, 1), (-3, -3), size=FONT_SIZE - 1, color=theme.faint, ha="right", **style
            )
        # Text is slow to draw, so under a drag only the curves follow.
        self.moving = list(self._modelled.values())

    def name_at(self, axes: Any) -> str | None:
        return next((name for name, each in self.axes.items() if each is axes), None)

    def update(self, curves: Curves) -> None:
        for panel in curves.panels:
            self._modelled[panel.title].set_data(
                curves.track.distance, (panel.modelled + panel.regional)[0]
            )

    def rescale(self, curves: Curves, limits: Sequence[float], visible: Any) -> None:
        for panel in curves.panels:
            name, axes = panel.title, self.axes[panel.title]
            self._observed[name].set_data(curves.track.distance, panel.observed[0])
            values = np.vstack([panel.observed, panel.modelled + panel.regional])[:, visible]
            values = values[np.isfinite(values)]
            low, span = (values.min(), np.ptp(values)) if values.size else (0.0, 0.0)
            # The label has a strip of its own, so that no curve runs through it.
            height = axes.bbox.height * 72 / self._figure.dpi
            strip = _LABEL / max(height - _LABEL, _LABEL)
            axes.set_xlim(*limits)
            axes.set_ylim(low - 0.05 * (span or 1), low + (1.05 + 1.1 * strip) * (span or 1))
            label = symbol_of(name)
            self.labels[name].set_text(label)
            text = f"↕{rounded_text(float(span), 2)} {panel.unit}"
            width = axes.bbox.width * 72 / self._figure.dpi
            has_room = (len(label) + len(text) + 1) * 0.64 * FONT_SIZE < width
            self._spans[name].set_text(text if has_room else "")

    def place(self, left: float, bottom: float, width: float, height: float) -> None:
        """Fills a box, given in points, with as many columns as make the tiles largest."""
        count = len(self.axes)
        columns = max(
            range(1, count + 1), key=lambda n: min(width / n / _SHAPE, height / -(-count // n))
        )
        rows = -(-count // columns)
        across, down = (width + _GAP) / columns, (height + _GAP) / rows
        size = np.tile(self._figure.get_size_inches() * 72, 2)
        for index, axes in enumerate(self.axes.values()):
            row, column = divmod(index, columns)
            corner = (left + column * across, bottom + (rows - 1 - row) * down)
            axes.set_position(np.array([*corner, across - _GAP, max(down - _GAP, 1)]) / size)
