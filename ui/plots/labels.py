"""Keeps the labels of a plot clear of each other and of its edges."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from matplotlib.ticker import MaxNLocator

from .theme import FONT_SIZE, Theme

_DIGIT, _MINUS = 0.64, 0.84  # of the font's size: the widths of a digit and of a minus sign
_OVERHANG = 9  # points that a distance label may reach beyond its axes
_CORNERS = {
    "upper left": (0, 1, "left", "top"),
    "upper right": (1, 1, "right", "top"),
    "upper middle": (0.5, 1, "center", "top"),
    "lower left": (0, 0, "left", "bottom"),
    "lower right": (1, 0, "right", "bottom"),
}


def shortened(text: str, letters: int) -> str:
    return text if len(text) <= letters else text[: max(letters - 1, 0)] + "…"


def text_width(text: str, figure: Any) -> float:
    """The width of a number's label in the figure's pixels, without the cost of measuring it."""
    sizes = len(text) * _DIGIT + text.count("−") * (_MINUS - _DIGIT)
    return float(sizes * FONT_SIZE * figure.dpi / 72)


def corner(name: str, row: int = 0) -> dict[str, Any]:
    """The properties that put a `corner_label` in a corner, so many rows in from the edge."""
    x, y, ha, va = _CORNERS[name]
    rise = 1.5 + 1.4 * FONT_SIZE * row
    return {"xy": (x, y), "position": (3 - 6 * x, -rise if y else rise), "ha": ha, "va": va}


def corner_label(axes: Any, theme: Theme, name: str, text: str = "", **style: Any) -> Any:
    """A label inside a corner of the axes, on a patch that keeps curves from running through it."""
    place = corner(name)
    patch = {"facecolor": theme.paper, "alpha": 0.75, "linewidth": 0, "pad": 0.5}
    return axes.annotate(
        text,
        place.pop("xy"),
        place.pop("position"),
        xycoords="axes fraction",
        textcoords="offset points",
        **{"size": FONT_SIZE, "color": theme.ink, "bbox": patch, **place, **style},
    )


class LabelSpace:
    """A box in which labels are placed one by one, the most important first."""

    def __init__(self, box: Any, figure: Any) -> None:
        self._box = box.padded(1)
        self._renderer = figure.canvas.get_renderer()
        self._taken: list[Any] = []

    def place(
        self, label: Any, choices: Iterable[Mapping[str, Any]] = ({},), clear_of: Sequence[Any] = ()
    ) -> bool:
        """Gives a label the first choice of properties with which it fits, or else hides it.

        `clear_of` are paths, in pixels, that it must not cover.
        """
        label.set_visible(True)
        for choice in choices:
            properties = dict(choice)
            if "xy" in properties:
                label.xy = properties.pop("xy")
            label.set(**properties)
            box = label.get_window_extent(self._renderer)
            is_inside = all(self._box.contains(*point) for point in box.get_points())
            is_free = is_inside and not any(map(box.overlaps, self._taken))
            if is_free and not any(path.intersects_bbox(box.padded(3)) for path in clear_of):
                self._taken.append(box)
                return True
        label.set_visible(False)
        return False


def ever_shorter(text: str) -> Iterable[dict[str, str]]:
    """Choices for `LabelSpace.place`: the text, and then less and less of it."""
    return ({"text": shortened(text, letters)} for letters in range(len(text), 3, -3))


def distance_text(metres: float, _: object = None) -> str:
    return f"{round(metres, 6) + 0.0:.7g} m".replace("-", "−")


class DistanceTicks(MaxNLocator):
    """Round distances along an axis, whose labels clear each other and the figure's edge."""

    def __init__(self) -> None:
        super().__init__(steps=[1, 2, 5, 10])

    def __call__(self) -> list[float]:
        axes = self.axis.axes
        low, high = self.axis.get_view_interval()
        ticks: list[float] = []
        scale = axes.bbox.width / (high - low)
        for count in (10, 7, 5, 4, 3, 2, 1):
            self.set_params(nbins=count, min_n_ticks=1)
            every = self.tick_values(low, high)
            ticks = [each for each in every if low <= each <= high]
            width = max(text_width(distance_text(each), axes.figure) for each in every)
            if (every[1] - every[0]) * scale > 1.25 * width:
                break
        overhang = _OVERHANG * axes.figure.dpi / 72
        return [each for each in ticks if (high - each) * scale + overhang > width / 2]


def label_distances(axes: Any) -> None:
    axes.xaxis.set_major_locator(DistanceTicks())
    axes.xaxis.set_major_formatter(distance_text)
