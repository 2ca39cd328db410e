"""What stands in for the section below readings down a hole: where that hole is in each body."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.colors import to_rgba

from ...core.bodies import Body
from ...plugin.messages import tr
from ...plugin.runs.profile import CoverAlong, Track
from ..state.model_state import BodyEntry
from .drilled_marks import run_colour
from .hole_marks import HoleView
from .section_axes import SectionAxes
from .section_window import Window
from .theme import Theme


class LogAxes(SectionAxes):
    """Two strips against depth: the model's bodies above, and the hole's own log below."""

    def __init__(self, axes: Any, theme: Theme) -> None:
        super().__init__(axes, theme)
        axes.set_ylabel("")
        axes.set_yticks([0.5, 1.5])
        axes.set_yticklabels([tr("log"), tr("model")])

    def update(
        self, track: Track, bodies: Sequence[tuple[BodyEntry, Body]], current: BodyEntry | None
    ) -> None:
        sensors, strips = track.sensors, []
        for entry, body in bodies:
            is_inside = body.contains(sensors.east, sensors.north, sensors.up)
            ends = np.flatnonzero(np.diff(np.concatenate([[0], is_inside, [0]]))).reshape(-1, 2)
            spans = track.distance[ends - [0, 1]]
            strips += [(_box(top, base, 1), to_rgba(entry.colour, 0.7)) for top, base in spans]
        self._shapes.set_verts([box for box, _ in strips])
        self._shapes.set_color([colour for _, colour in strips] or "none")

    def show_samples(self, track: Track, sampled: Sequence[tuple[BodyEntry, list[Body]]]) -> None:
        pass

    def show_holes(self, track: Track, view: HoleView) -> None:
        runs = [run for each in view.drilled if each.hole.name == track.name for run in each.runs]
        runs = [run for run in runs if run.is_body or run.label]
        self._rock.set_verts([_box(run.first, run.last, 0) for run in runs])
        self._rock.set_color(list(map(run_colour, runs)) or "none")

    def show_window(self, track: Track, cover: CoverAlong | None, window: Window) -> None:
        self.axes.set_xlim(window.left, window.right)
        self.axes.set_ylim(0, 2)

    def _scale_text(self) -> str:
        return tr("depth down the hole")


def _box(first: float, last: float, strip: int) -> list[tuple[float, float]]:
    low, high = strip + 0.1, strip + 0.9
    return [(first, low), (last, low), (last, high), (first, high)]
