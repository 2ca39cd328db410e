"""Fits the report's texts and tables to a width. They are wrapped here, so heights are known."""

from __future__ import annotations

import bisect
import functools
from collections.abc import Sequence
from typing import NamedTuple

from qgis.PyQt.QtGui import QFont, QFontMetricsF

FONT_SIZE = 7.0  # points
CELL_MARGIN = 0.45  # mm
_GUTTER = 2.5  # mm
_MOST_LINES = 30  # in a row, so that any row fits a page
_MM_PER_POINT = 25.4 / 72
_MEASURED_AT = 100  # pixels; a large font's metrics are not rounded
_SLACK = 1.03  # QGIS lays text out at another resolution, so slightly otherwise


class Type(NamedTuple):
    """The application's font at a size in points. Its measures are in mm."""

    size: float = FONT_SIZE
    is_bold: bool = False

    @property
    def _mm_per_pixel(self) -> float:
        return _SLACK * self.size * _MM_PER_POINT / _MEASURED_AT

    @property
    def line_height(self) -> float:
        metrics = _metrics(QFont().family(), self.is_bold)
        return float(max(metrics.lineSpacing(), metrics.height())) * self._mm_per_pixel

    def width(self, text: str) -> float:
        metrics = _metrics(QFont().family(), self.is_bold)
        return float(max(map(metrics.horizontalAdvance, text.split("\n")))) * self._mm_per_pixel

    def shrunk_to(self, text: str, width: float, least: float) -> Type:
        """The type at a size, no less than `least`, at which the text is within the width."""
        share = min(1.0, 0.99 * width / max(self.width(text), 1e-9))
        return self._replace(size=max(least, self.size * share))

    def wrapped(self, text: str, width: float) -> list[str]:
        """The text's lines, broken between words or, where one word is too long, within it."""
        lines = []
        for paragraph in text.split("\n"):
            rest = paragraph
            while self.width(rest) > width and len(rest) > 1:
                fitting = max(bisect.bisect(_StartWidths(self, rest), width) - 1, 1)
                end = max(rest.rfind(" ", 0, fitting + 1), 0) or fitting
                lines.append(rest[:end])
                rest = rest[end:].lstrip()
            lines.append(rest)
        return [line.replace("\xa0", " ") for line in lines]


class _StartWidths:
    """The widths of a text's first 0, 1, 2 … letters, each measured only if it is asked for."""

    def __init__(self, style: Type, text: str) -> None:
        self._style, self._text = style, text

    def __len__(self) -> int:
        return len(self._text)

    def __getitem__(self, count: int) -> float:
        return self._style.width(self._text[:count])


@functools.lru_cache(maxsize=4)
def _metrics(family: str, is_bold: bool) -> QFontMetricsF:
    font = QFont(family)
    font.setPixelSize(_MEASURED_AT)
    font.setBold(is_bold)
    return QFontMetricsF(font)


class FittedRow(NamedTuple):
    """A row's wrapped cells, and its height within its margins."""

    cells: list[str]
    height: float


class Table(NamedTuple):
    """A titled table. `name` identifies it in the layout. With no `header` it has no such row."""

    name: str
    title: str
    rows: Sequence[Sequence[str]]
    header: Sequence[str] = ()

    def fitted(self, width: float) -> tuple[list[float], list[FittedRow]]:
        """The columns' widths within their margins, and the rows with the header first."""
        style = Type()
        rows = [self.header, *self.rows] if self.header else self.rows
        natural = [max(map(style.width, column)) + 1e-6 for column in zip(*rows)]
        room = width - len(natural) * (2 * CELL_MARGIN + _GUTTER)
        # The widest columns give way first, all to the same width.
        limit, left = room, room
        for taken, each in enumerate(sorted(natural)):
            limit = left / (len(natural) - taken)
            if each > limit:
                break
            left -= each
        widths = [min(each, limit) for each in natural]
        fitted = []
        for row in rows:
            cells = [style.wrapped(cell, each) for cell, each in zip(row, widths)]
            for first in range(0, max(map(len, cells)), _MOST_LINES):
                parts = [lines[first : first + _MOST_LINES] for lines in cells]
                height = max(map(len, parts)) * style.line_height
                fitted.append(FittedRow(["\n".join(lines) for lines in parts], height))
        spare = room - sum(widths)
        if self.header:
            return [each + _GUTTER + spare / len(widths) for each in widths], fitted
        widths[-1] += spare
        return [each + _GUTTER for each in widths], fitted
