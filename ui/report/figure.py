"""What the report's figures share: axes measured in millimetres, legends and compass points."""

from __future__ import annotations

import io
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from ...plugin.messages import tr
from ..plots.theme import Theme, literal

Box = tuple[float, float, float, float]

FONT = 6.5  # points
THEME = Theme.on_paper()
CASING = [withStroke(linewidth=2.0, foreground="white")]
ROUND_STEPS = [1, 2, 5, 10]
_PLOT, PLOT_BOX = (94.0, 57.0), (14.0, 7.5, 78.0, 45.0)  # mm
_WIDE, _WIDE_BOX = (190.0, 57.0), (14.0, 7.5, 174.0, 45.0)
_DPI = 220
_MM_PER_INCH = 25.4
_FINEST_FONT = 5.0  # points


class Picture(NamedTuple):
    """A figure as a PNG, with its size on the page in mm."""

    png: bytes
    width: float
    height: float

    @classmethod
    def of(cls, figure: Figure) -> Picture:
        file = io.BytesIO()
        figure.savefig(file, format="png", dpi=_DPI)
        width, height = figure.get_size_inches() * _MM_PER_INCH
        return cls(file.getvalue(), float(width), float(height))


def new_axes(size: tuple[float, float], box: Box, title: str = "") -> Any:
    """A figure's first axes. `box` is their left, bottom, width and height in mm."""
    figure = Figure(np.divide(size, _MM_PER_INCH), _DPI, facecolor="white")
    FigureCanvasAgg(figure)
    axes = add_axes(figure, box)
    axes.set_title(literal(title), loc="left", size=FONT + 1.5, weight="bold", pad=3)
    return axes


def plot_axes(title: str, is_wide: bool = False) -> Any:
    """The axes of a plot that takes half the page's width, or all of it."""
    return new_axes(_WIDE, _WIDE_BOX, title) if is_wide else new_axes(_PLOT, PLOT_BOX, title)


def add_axes(figure: Figure, box: Box) -> Any:
    axes = figure.add_axes(np.divide(box, np.tile(figure.get_size_inches() * _MM_PER_INCH, 2)))
    axes.tick_params(labelsize=FONT, length=2, pad=1.5, width=0.5)
    for spine in axes.spines.values():
        spine.set(linewidth=0.5, color="#606060")
    return axes


def text_size(axes: Any, text: str, **style: Any) -> tuple[float, float]:
    """The width and height that a text would have, in pixels."""
    trial = axes.figure.text(0, 0, text, **({"size": FONT} | style))
    box = trial.get_window_extent(axes.figure.canvas.get_renderer())
    trial.remove()
    return box.width, box.height


def set_caption(axes: Any, text: str) -> None:
    """Labels the x axis, in type that is small enough to be no wider than the axes."""
    size = FONT * min(1.0, axes.bbox.width / max(text_size(axes, literal(text))[0], 1.0))
    if size < _FINEST_FONT:
        text, size = shortened(text, int(len(text) * size / _FINEST_FONT)), _FINEST_FONT
    axes.set_xlabel(literal(text), size=size, labelpad=1.5)


def shortened(name: str, letters: int) -> str:
    """A name on one line, less its middle if it is too long: names differ mostly at their ends."""
    name = " ".join(name.split())
    if len(name) <= letters:
        return name
    tail = letters // 2
    return f"{name[: letters - tail - 1]}…{name[-tail:]}"


def round_ticks(axes: Any, index: int, label: Callable[[float], str]) -> None:
    """Ticks the x (0) or y (1) axis so that the labels along it neither meet nor stick out."""
    axis = (axes.xaxis, axes.yaxis)[index]
    low, high = axis.get_view_interval()
    options = []
    for most in (8, 4, 2, 16, 32):
        every = MaxNLocator(most, steps=ROUND_STEPS, min_n_ticks=1).tick_values(low, high) + 0.0
        pixels = text_size(axes, max(map(label, every), key=len))[0]
        length = 1.02 * pixels * (high - low) / axes.bbox.size[index]
        inside = every[(every - length / 2 >= low) & (every + length / 2 <= high)]
        stride = math.ceil(1.2 * length / (every[1] - every[0]))
        options.append((inside[::stride], stride))
        if len(inside) > 1 and stride == 1:
            break
    # Two ticks give a scale. Those at every round value read best.
    ticks = max(options, key=lambda each: (min(len(each[0]), 2), each[1] == 1))[0]
    axis.set_ticks(ticks)
    axis.set_ticklabels(list(map(label, ticks)))


def number_label(value: float) -> str:
    return f"{value:.10g}".replace("-", "−")


def add_legend(axes: Any, handles: Mapping[str, Any]) -> None:
    """A legend in one row, above the axes and to the right of their title."""
    place = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0.2, "borderpad": 0}
    spacing = {"ncol": len(handles), "handlelength": 1, "columnspacing": 0.8, "handletextpad": 0.4}
    size = FONT if len(handles) < 4 else _FINEST_FONT
    axes.legend(handles.values(), handles, fontsize=size, frameon=False, **place, **spacing)


def compass_point(azimuth: float) -> str:
    """The nearest of the sixteen points."""
    points = tr("N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW").split()
    return points[round(azimuth / 22.5) % 16]


def azimuth_of(step: complex) -> float:
    """The azimuth of a step east + i north, in degrees."""
    return math.degrees(math.atan2(step.real, step.imag)) % 360


def label_ends(axes: Any, azimuth: float) -> None:
    """Puts compass points in the top corners of a plot that runs toward this azimuth."""
    for side, turn, align in ((0, 180, "left"), (1, 0, "right")):
        axes.annotate(
            compass_point(azimuth + turn),
            (side, 1),
            (3 - 6 * side, -3),
            xycoords="axes fraction",
            textcoords="offset points",
            ha=align,
            va="top",
            size=FONT + 1,
            weight="bold",
            path_effects=CASING,
        )
