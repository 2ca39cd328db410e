"""The sheet's tables of names, values and intervals.

In the layout each column is one label, so that the user can edit it. A line that QGIS wrapped would
push the rest of its column out of step, so the cells are wrapped here and the labels never wrap.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple

from qgis.PyQt.QtGui import QFont, QFontMetricsF

from ...plugin.messages import tr

FONT_SIZE = 7.0  # points
HEIGHT = 53.0  # mm
COLUMNS = ("names", "values", "intervals")
_GUTTER = 1.0  # mm
_MM_PER_POINT = 25.4 / 72
_MEASURED_AT = 100  # pixels; a large font's metrics are not rounded


class Table(NamedTuple):
    """Where a table's columns start and where it ends, in mm from the page's left margin."""

    name: str
    edges: tuple[float, float, float, float]

    def texts(self, rows: Sequence[Sequence[str]]) -> dict[str, str]:
        """Each column's text, by the name of its label. All have the same number of lines."""
        font = QFont()
        font.setPixelSize(_MEASURED_AT)
        metrics = QFontMetricsF(font)
        pixels_per_mm = _MEASURED_AT / (FONT_SIZE * _MM_PER_POINT)
        lines: list[Sequence[str]] = []
        for row in rows:
            # A cell may run on under the empty ones to its right.
            ends = [next((i for i in range(at + 1, 3) if row[i]), 3) for at in range(3)]
            widths = (self.edges[end] - self.edges[at] - _GUTTER for at, end in enumerate(ends))
            cells = (_wrapped(cell, w * pixels_per_mm, metrics) for cell, w in zip(row, widths))
            lines += zip_longest(*cells, fillvalue="")
        most = int(HEIGHT * pixels_per_mm / metrics.lineSpacing())
        if len(lines) > most:
            lines[most - 1 :] = [(tr("The dock has the rest."), "", "")]
        return {
            f"{self.name}_{column}": "\n".join(line[index] for line in lines).replace("\xa0", " ")
            for index, column in enumerate(COLUMNS)
        }


BODY_TABLE = Table("body", (0, 31, 50, 76))
HOLE_TABLE = Table("hole", (78, 103, 121, 145))


def _wrapped(text: str, width: float, metrics: QFontMetricsF) -> Iterator[str]:
    """The text's lines, broken between words or, where one word is too long, within it."""
    while metrics.horizontalAdvance(text) > width and len(text) > 1:
        fitting = max(
            (n for n in range(1, len(text)) if metrics.horizontalAdvance(text[:n]) <= width),
            default=1,
        )
        end = max(text.rfind(" ", 0, fitting + 1), 0) or fitting
        yield text[:end]
        text = text[end:].lstrip()
    yield text
