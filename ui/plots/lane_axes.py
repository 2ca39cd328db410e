"""The axes of a few EM windows less the overburden, each in a lane at its own scale."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection

from ...core.constants import Array
from ...plugin.messages import tr
from ...plugin.runs.profile import Panel
from .theme import Theme

_SWING = 1.25  # lanes, for the whole range of a window's curves


class LaneAxes:
    """The windows differ a hundredfold in size, so a common scale would show only one of them.

    It stands in for `PanelAxes`. The earliest window is at the top. A lane's two curves share their
    zero, since shifting the model onto the data would hide one that is too weak.
    """

    def __init__(self, axes: Any, theme: Theme, panel: Panel, labels: Sequence[str]) -> None:
        self.axes = axes
        theme.dress(axes, tr("{component}\nwindow", component=panel.title))
        self._lanes = -np.arange(len(labels), dtype=float)[:, None]
        axes.set_yticks(self._lanes.ravel())
        axes.set_yticklabels(labels)
        axes.set_ylim(self._lanes.min() - 0.9, 0.9)
        self._observed = LineCollection([], colors=theme.ink, linewidths=1.4, alpha=0.7)
        self._modelled = LineCollection([], colors=theme.modelled, linewidths=1.0, animated=True)
        for lines in (self._observed, self._modelled):
            axes.add_collection(lines, autolim=False)
        self.moving = [self._modelled]
        self._scales = np.ones_like(self._lanes)
        self._zeros = self._lanes

    def update(self, distance: Array, panel: Panel, colours: Sequence[str]) -> None:
        modelled = panel.modelled + panel.regional
        self._show(self._modelled, distance, modelled * self._scales + self._zeros)

    def rescale(self, distance: Array, panel: Panel, visible: Any, logarithmic: bool) -> None:
        both = (panel.observed, panel.modelled + panel.regional)
        shown = np.hstack([rows[:, visible] for rows in both])
        low, high = (end.reduce(shown, axis=1)[:, None] for end in (np.fmin, np.fmax))
        self._scales = _SWING / np.where(high > low, high - low, np.inf)
        self._zeros = self._lanes - self._scales * (low + high) / 2
        self._show(self._observed, distance, panel.observed * self._scales + self._zeros)
        self.update(distance, panel, ())

    @staticmethod
    def _show(lines: Any, distance: Array, rows: Array) -> None:
        lines.set_segments([np.column_stack([distance, row]) for row in rows])
