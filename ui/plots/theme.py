"""Plot colours from the application's palette, so that dark themes stay readable."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from matplotlib.ticker import MaxNLocator
from qgis.PyQt.QtGui import QPalette
from qgis.PyQt.QtWidgets import QApplication

FONT_SIZE = 8


@dataclass(frozen=True)
class Theme:
    paper: str
    ink: str
    faint: str
    modelled: str
    residual: str
    rock: str

    @classmethod
    def current(cls) -> Theme:
        window = QApplication.palette().color(QPalette.ColorRole.Window)
        if window.lightness() < 128:
            return cls(
                window.darker(125).name(), "#e6e6e6", "#777777", "#ff7a5c", "#6db6ff", "#4d463c"
            )
        return cls.on_paper()

    @classmethod
    def on_paper(cls) -> Theme:
        return cls("#ffffff", "#202020", "#a0a0a0", "#d03020", "#2a6fc0", "#efe8dc")

    def dress(self, axes: Any, label: str = "") -> None:
        axes.set_facecolor(self.paper)
        axes.set_title("", y=1)  # Placing a title, even an empty one, is a quarter of a redraw.
        axes.tick_params(which="both", colors=self.ink, labelsize=FONT_SIZE, length=2, pad=2)
        for side, spine in axes.spines.items():
            spine.set(color=self.faint, visible=side in ("left", "bottom"))
        for axis in (axes.xaxis, axes.yaxis):
            axis.get_offset_text().set(color=self.ink, size=FONT_SIZE)
        axes.set_ylabel(literal(label), color=self.ink, size=FONT_SIZE)


def literal(text: str) -> str:
    """The text escaped for matplotlib, which reads what lies between dollar signs as a formula."""
    return text.replace("$", r"\$")


class EvenTicks(MaxNLocator):
    """Round ticks up an axis, but only as many as their labels have room for."""

    def __init__(self) -> None:
        super().__init__("auto", min_n_ticks=2, steps=[1, 2, 5, 10])

    def __call__(self) -> list[float]:
        ticks = with_room(self.axis.axes, sorted(super().__call__(), key=abs))
        if len(ticks) > 1:
            return ticks
        # A low plot still needs two ticks to have a scale: one near zero, or else at its very end.
        finer = MaxNLocator(12, steps=[1, 2, 5, 10]).tick_values(*self.axis.get_view_interval())
        farthest_first = sorted(finer, key=abs, reverse=True)
        ticks = with_room(self.axis.axes, [*ticks, *farthest_first])
        return ticks if len(ticks) > 1 else with_room(self.axis.axes, farthest_first)


def with_room(axes: Any, ticks: Iterable[float]) -> list[float]:
    """The ticks whose labels clear each other and the next axes. The first have priority."""
    room = 1.3 * FONT_SIZE * axes.figure.dpi / 72
    kept: dict[float, float] = {}
    for value in ticks:
        at = axes.transData.transform((1, value))[1]
        is_inside = axes.bbox.y0 + room / 4 <= at <= axes.bbox.y1 - room / 4
        if is_inside and all(abs(at - other) > room for other in kept.values()):
            kept[value] = at
    return sorted(kept)
