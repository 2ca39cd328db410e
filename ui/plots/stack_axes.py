"""The axes of the lines that cross a body, one above another."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection

from ...core.constants import Array
from ...core.rounding import rounded_text
from ...plugin.messages import tr
from ...plugin.runs.stack import Stack
from .labels import corner_label, label_distances, shortened, text_width
from .theme import Theme, literal

_LONGEST_NAME = 8  # letters


def _raised(stack: Stack, curve: str) -> list[Array]:
    return [
        np.column_stack([wiggle.along, getattr(wiggle, curve) + index])
        for index, wiggle in enumerate(stack.wiggles)
    ]


class StackAxes:
    def __init__(self, axes: Any, theme: Theme) -> None:
        self.axes = axes
        theme.dress(axes)
        axes.grid(axis="y", color=theme.faint, linewidth=0.4)
        axes.axvline(0, color=theme.faint, linewidth=0.4)
        label_distances(axes)
        self._observed, self._modelled = (
            axes.add_collection(LineCollection([], animated=True, **style), autolim=False)
            for style in (
                {"colors": theme.ink, "linewidths": 1.8, "alpha": 0.7},
                {"colors": theme.modelled, "linewidths": 1.0},
            )
        )
        self._caption = corner_label(axes, theme, "upper left", animated=True, bbox=None)
        self.moving = [self._observed, self._modelled, self._caption]
        self._stack: Stack | None = None

    def update(self, stack: Stack) -> None:
        self._stack = stack
        self._observed.set_segments(_raised(stack, "observed"))
        self._modelled.set_segments(_raised(stack, "modelled"))
        letters = int(self.axes.bbox.width / text_width("0", self.axes.figure))
        step = tr(
            "curves offset by {step} {unit}", step=rounded_text(stack.scale, 2), unit=stack.unit
        )
        lines = (shortened(each, letters) for each in (stack.name, step))
        self._caption.set_text(literal("\n".join(lines)))

    def rescale(self) -> None:
        if (stack := self._stack) is None:
            return
        self.update(stack)
        count = len(stack.wiggles)
        along, height = np.vstack(_raised(stack, "observed") + _raised(stack, "modelled")).T
        # A model that is far too strong runs off the plot, and does not flatten the data.
        low = max(float(np.fmin.reduce(height, initial=0)), -2.5)
        high = min(float(np.fmax.reduce(height, initial=count - 1)), count + 1.5)
        self.axes.set_yticks(range(count))
        self.axes.set_yticklabels([literal(each.name[-_LONGEST_NAME:]) for each in stack.wiggles])
        self.axes.set_ylim(low - 0.1, high + 0.12 * (high - low) + 0.1)
        self.axes.set_xlim(np.nanmin(along), np.nanmax(along))
