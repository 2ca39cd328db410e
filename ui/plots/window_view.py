"""Which of an EM profile's windows are drawn, and whether with their cover."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...plugin.runs.profile import Panel

FEW = 6  # windows
_EARLY = 0.4  # of the windows: less the cover, these hold its layering and no conductor


@dataclass(frozen=True)
class WindowView:
    """`numbers` are the contractor's, for each of the system's windows."""

    shows_all: bool = False
    less_cover: bool = False
    numbers: Sequence[int] = ()

    def of(self, panel: Panel) -> Panel:
        if panel.cover is None:
            return panel
        count = len(panel.names)
        panel = panel.less_cover() if self.less_cover else panel
        if self.shows_all or count <= FEW:
            return panel
        first = min(round(_EARLY * count), count - FEW) if self.less_cover else 0
        return panel.take(np.linspace(first, count - 1, FEW).round().astype(int).tolist())

    def labels(self, panel: Panel) -> list[str]:
        """The number of each window in a panel, if they are few enough to be told apart."""
        if panel.cover is None or len(panel.names) > FEW:
            return []
        return [str(self.numbers[int(name.partition("_")[2]) - 1]) for name in panel.names]
