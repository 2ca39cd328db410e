"""Which of an EM profile's windows are drawn, and whether with the overburden."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...plugin.runs.profile import Panel

FEW, _LANES = 6, 4  # windows
_EARLY = 0.6  # of the windows: less the overburden, these hold only its layering


@dataclass(frozen=True)
class WindowView:
    """`numbers` are the contractor's, for each of the system's windows."""

    shows_all: bool = False
    less_cover: bool = False
    numbers: Sequence[int] = ()

    @property
    def has_lanes(self) -> bool:
        return self.less_cover and not self.shows_all

    def of(self, panel: Panel) -> Panel:
        if panel.cover is None:
            return panel
        count = len(panel.names)
        panel = panel.less_cover() if self.less_cover else panel
        most = _LANES if self.less_cover else FEW
        if self.shows_all or count <= most:
            return panel
        first = min(round(_EARLY * count), count - most) if self.less_cover else 0
        rows = np.linspace(first, count - 1, most).round().astype(int)
        # A free profile has data in only the map's window, on which its R² then rests.
        observed = np.flatnonzero(np.isfinite(panel.observed).any(axis=1))
        if len(observed) == 1:
            rows[np.abs(rows - observed[0]).argmin()] = observed[0]
        return panel.take(rows.tolist())

    def labels(self, panel: Panel) -> list[str]:
        """The number of each window in a panel, if they are few enough to be told apart."""
        if panel.cover is None or len(panel.names) > FEW:
            return []
        return [str(self.numbers[int(name.partition("_")[2]) - 1]) for name in panel.names]
