"""A small map of a file's stations, coloured by their readings, that says where they lie."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext, QgsRectangle
from qgis.PyQt.QtCore import QPointF, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPen, QPolygonF
from qgis.PyQt.QtWidgets import QSizePolicy, QWidget

from ...core.constants import Array
from ...plugin.crs import is_local
from ...plugin.frame import to_degrees
from ...plugin.images.colours import RAINBOW
from ...plugin.messages import tr
from ...plugin.survey.guessing.sample import size_of

_MOST_DRAWN = 6000
_SIDE = 17  # text heights
_MARGIN = 8  # pixels


class StationMap(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setFixedWidth(_SIDE * self.fontMetrics().height())
        self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Expanding)
        self.setMinimumHeight(_SIDE * self.fontMetrics().height() // 2)
        self.points = np.empty((2, 0))
        """East and north of the stations that are drawn, in one unit."""
        self.caption = ""
        self.colours = np.empty(0, int)
        """Each station's place in the rainbow, or -1 if it has no reading."""
        self._cell = 0.0

    def clear(self) -> None:
        self.points = np.empty((2, 0))
        self.caption = ""
        self._cell = 0.0
        self.update()

    def show_grid(
        self, x: Array, y: Array, values: Array | None, crs: QgsCoordinateReferenceSystem
    ) -> None:
        """Takes rows of a grid's cells, and draws them large enough to touch."""
        flat = None if values is None else values.ravel()
        self.show_stations(x.ravel(), y.ravel(), flat, crs, tr("The grid is"))
        if self.points.shape[1] == x.size:
            nodes = self.points.reshape(2, *x.shape)
            steps = (np.abs(np.diff(nodes, axis=axis)).sum(axis=0) for axis in (1, 2))
            self._cell = max(float(each.max(initial=0)) for each in steps)

    def show_stations(
        self,
        x: Array,
        y: Array,
        values: Array | None,
        crs: QgsCoordinateReferenceSystem,
        subject: str,
    ) -> None:
        """`subject` starts the caption, which goes on with their size and their place."""
        self.clear()
        placed = np.flatnonzero(np.isfinite(x + y))
        if not placed.size:
            return
        rows = placed[:: placed.size // _MOST_DRAWN + 1]
        x, y = x[rows], y[rows]
        squeeze = np.cos(np.radians(np.median(y))) if crs.isGeographic() else 1.0
        self.points = np.array([x * squeeze, y])
        self.colours = np.full(len(rows), -1)
        if values is not None and (known := np.isfinite(values[rows])).any():
            ranks = np.searchsorted(np.sort(values[rows][known]), values[rows][known])
            self.colours[known] = ranks * len(RAINBOW) // known.sum()
        size = size_of(QgsRectangle(x.min(), y.min(), x.max(), y.max()), crs)
        size = size if np.isfinite(size) else 0.0
        across = f"{round(size / 1000, 1):g} km" if size >= 1000 else f"{size:.3g} m"
        first = tr("{subject} {size} across", subject=subject, size=across)
        self.caption = f"{first}\n{_place(x, y, crs)}"

    def paintEvent(self, event: Any) -> None:
        painter = QPainter(self)
        painter.fillRect(self.rect(), self.palette().base())
        painter.setPen(self.palette().mid().color())
        painter.drawRect(self.rect().adjusted(0, 0, -1, -1))
        painter.setPen(self.palette().text().color())
        below = Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignBottom
        painter.drawText(self.rect().adjusted(0, 0, 0, -3), below, self.caption)
        if self.points.size:
            text = 2 * self.fontMetrics().lineSpacing()
            room = np.array([self.width(), self.height() - text])
            low, high = self.points.min(axis=1), self.points.max(axis=1)
            scale = np.min((room - 2 * _MARGIN) / np.maximum(high - low, 1e-12))
            pixels = room / 2 + (self.points.T - (low + high) / 2) * scale * (1, -1)
            width = max(2 if len(pixels) > 200 else 4, min(self._cell * scale + 1, 2 * _MARGIN))
            for number, colour in enumerate(
                ["#c8c8c8" if self._cell else "#808080", *RAINBOW], start=-1
            ):
                painter.setPen(QPen(QColor(colour), width))
                own = pixels[self.colours == number].tolist()
                painter.drawPoints(QPolygonF([QPointF(*each) for each in own]))
        painter.end()


def _place(x: Array, y: Array, crs: QgsCoordinateReferenceSystem) -> str:
    if is_local(crs):
        return tr("in local metres")
    x, y = np.median([x, y], axis=1, keepdims=True)
    (longitude,), (latitude,) = to_degrees(x, y, crs, QgsCoordinateTransformContext())
    if np.isnan(longitude):
        return tr("nowhere on the Earth")
    longitude = (longitude + 180) % 360 - 180
    north, east = tr("N") if latitude >= 0 else tr("S"), tr("E") if longitude >= 0 else tr("W")
    return f"{abs(latitude):.3f}° {north}, {abs(longitude):.3f}° {east}"
