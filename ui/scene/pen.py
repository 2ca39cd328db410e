"""Lines, marks and labels on a matplotlib renderer, which is far quicker than an artist each."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from matplotlib.colors import to_rgba
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.transforms import Affine2D, IdentityTransform

from ...core.constants import Array
from ..plots.theme import FONT_SIZE, Theme
from .scene import Rgba

_LINE, _DESCENT, _PAD = 1.3, 0.33, 0.35  # of the font's size
_JOINED = 1e-3  # pixels
_AROUND = np.array([(1, 1), (-1, 1), (0, 1), (1, 0), (-1, 0), (1, -1), (-1, -1), (0, -1)])
_GAPS = (3, 14, 28)  # points between a label and its place. All but the first get a leader.


class Label(NamedTuple):
    """Some text that has been written, and the pixels that it takes."""

    text: str
    left: float
    bottom: float
    right: float
    top: float

    def overlaps(self, other: Label) -> bool:
        is_beside = self.right <= other.left or other.right <= self.left
        return not (is_beside or self.top <= other.bottom or other.top <= self.bottom)


class Pen:
    """Places are in pixels from the lower left, and widths and sizes are in points."""

    def __init__(self, renderer: Any, theme: Theme) -> None:
        self._renderer = renderer
        self.theme = theme
        self.point = float(renderer.points_to_pixels(1.0))
        """The pixels in a point."""
        self.size = np.array(renderer.get_canvas_width_height(), float)
        self.line_height = _LINE * FONT_SIZE * self.point
        self.labels: list[Label] = []
        self._fonts = [FontProperties(size=FONT_SIZE, weight=each) for each in ("normal", "bold")]

    @contextmanager
    def _style(self, colour: str, width: float, alpha: float = 1.0) -> Iterator[Any]:
        style = self._renderer.new_gc()
        style.set_foreground(to_rgba(colour, alpha), isRGBA=True)
        style.set_linewidth(width)
        style.set_snap(False)
        style.set_joinstyle("round")
        yield style
        style.restore()

    def lines(
        self,
        segments: Array,
        colour: str,
        width: float,
        alpha: float = 1.0,
        dashes: Sequence[float] | None = None,
        cap: str = "butt",
    ) -> None:
        """Draws segments (n, 2, 2 or 3). Those that follow on from each other are one line."""
        if not len(segments):
            return
        ends = segments[..., :2]
        is_kept = np.ones((len(ends), 2), bool)
        is_kept[1:, 0] = np.abs(ends[1:, 0] - ends[:-1, 1]).max(axis=1) > _JOINED
        codes = np.broadcast_to([Path.MOVETO, Path.LINETO], is_kept.shape)
        with self._style(colour, width, alpha) as style:
            style.set_capstyle(cap)
            if dashes:
                style.set_dashes(0, list(dashes))
            path = Path(ends[is_kept], codes[is_kept])
            self._renderer.draw_path(style, path, IdentityTransform())

    def fill(self, corners: Array, colour: str, alpha: float = 1.0) -> None:
        with self._style(colour, 0) as style:
            path = Path(corners[:, :2])
            self._renderer.draw_path(style, path, IdentityTransform(), to_rgba(colour, alpha))

    def dots(self, places: Array, size: float, colour: str, rim: str, alpha: float = 1.0) -> None:
        if not len(places):
            return
        with self._style(rim, 0.8, alpha) as style:
            shape = (Path.unit_circle(), Affine2D().scale(size * self.point / 2))
            at = (Path(places[:, :2]), IdentityTransform())
            self._renderer.draw_markers(style, *shape, *at, to_rgba(colour, alpha))

    def image(self, colours: Rgba) -> None:
        """Draws RGBA bytes, in rows from the bottom up, from the lower left corner."""
        with self._style(self.theme.ink, 0) as style:
            self._renderer.draw_image(style, 0, 0, colours)

    def extent(self, text: str, is_bold: bool = False) -> Array:
        """The width and height of a label. Only the first of its lines may be bold."""
        lines = text.split("\n")
        measure = self._renderer.get_text_width_height_descent
        widths = [
            measure(line, self._fonts[is_bold and not index], False)[0]
            for index, line in enumerate(lines)
        ]
        pad = _PAD * FONT_SIZE * self.point
        return np.array([max(widths) + 2 * pad, len(lines) * self.line_height])

    def write(
        self,
        text: str,
        at: Array,
        side: Sequence[float] = (0, 0),
        is_bold: bool = False,
        alpha: float = 1.0,
    ) -> None:
        """Writes on one side of a place, such as (−1, 0) for its left, if there is room there."""
        label = self._free(text, self.extent(text, is_bold), at, np.array(side))
        if label is not None:
            self._print(label, is_bold, alpha)

    def name(
        self,
        text: str,
        places: Iterable[Array],
        colour: str = "",
        is_bold: bool = False,
        hides: Callable[[Label], bool] = lambda _: False,
    ) -> None:
        """Writes on a plaque beside one of some places, if there is room for it.

        The nearest position is taken in which it `hides` nothing, or failing that the nearest.
        """
        extent = self.extent(text, is_bold)
        in_view = [at[:2] for at in places if ((at[:2] >= 0) & (at[:2] <= self.size)).all()]
        chosen = None
        for gap, at, side in itertools.product(_GAPS, in_view, _AROUND):
            end = at + side * gap * self.point
            if (label := self._free(text, extent, end, side)) is not None:
                is_clear = not hides(label)
                if is_clear or chosen is None:
                    chosen = (label, np.array([[at, end]] if gap > _GAPS[0] else []))
                if is_clear:
                    break
        if chosen is not None:
            label, leader = chosen
            self.lines(leader, self.theme.ink, 0.5)
            self._plaque(label, colour)
            self._print(label, is_bold, 1.0)

    def reserve(self, low: Array, high: Array) -> None:
        """Keeps labels off a rectangle."""
        self.labels.append(Label("", *low[:2].tolist(), *high[:2].tolist()))

    def _free(self, text: str, extent: Array, at: Array, side: Array) -> Label | None:
        low = at[:2] + (side - 1) / 2 * extent
        label = Label(text, *low.tolist(), *(low + extent).tolist())
        is_inside = (
            min(label[1:3]) >= 0 and label.right <= self.size[0] and label.top <= self.size[1]
        )
        return label if is_inside and not any(map(label.overlaps, self.labels)) else None

    def _plaque(self, label: Label, colour: str) -> None:
        _, left, bottom, right, top = label
        corners = np.array([(left, bottom), (right, bottom), (right, top), (left, top)])
        self.fill(corners, self.theme.paper, 0.82)
        if colour:
            self.lines(corners[None, [0, 3]], colour, 2)

    def _print(self, label: Label, is_bold: bool, alpha: float) -> None:
        self.labels.append(label)
        em = FONT_SIZE * self.point
        with self._style(self.theme.ink, 0, alpha) as style:
            for index, line in enumerate(label.text.split("\n")):
                baseline = label.top - (index + 1) * self.line_height + _DESCENT * em
                font = self._fonts[is_bold and not index]
                # Text alone is placed from the top of the picture.
                at = (label.left + _PAD * em, self.size[1] - baseline)
                if line.strip():
                    self._renderer.draw_text(style, *at, line, font, 0)
