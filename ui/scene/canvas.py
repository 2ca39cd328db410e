"""The 3D view's canvas: a drag rotates the scene, and the wheel zooms."""

from __future__ import annotations

import textwrap
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtGui import QMouseEvent, QWheelEvent

from ..notices import Notices
from ..plots.compat import FigureCanvasQTAgg
from ..plots.theme import Theme
from .camera import Camera, Viewpoint
from .painting import paint
from .pen import Label, Pen
from .scene import Scene

_DEGREES_PER_PIXEL = 0.4
_ZOOM_PER_NOTCH, _NOTCH = 1.2, 120
_MOST_PIXELS, _MOST_WHILE_ROTATING = 1.6e6, 4.5e5
_HINT_WIDTH = 44  # characters


class _Painter(Artist):
    def __init__(self, draw: Callable[[Any], None]) -> None:
        super().__init__()
        self._draw = draw

    def draw(self, renderer: Any) -> None:
        self._draw(renderer)


class SceneCanvas(FigureCanvasQTAgg):
    def __init__(self, notices: Notices) -> None:
        super().__init__(Figure(frameon=False))
        self.scene: Scene | None = None
        self.hint = ""
        """What is shown in place of a scene."""
        self.viewpoint = Viewpoint()
        self.camera: Camera | None = None
        """The projection of the picture that is on screen."""
        self.labels: list[Label] = []
        self._dragged_from: QPoint | None = None
        self.figure.add_artist(_Painter(notices.guard(self._paint, 1)))
        self.setCursor(Qt.CursorShape.OpenHandCursor)

    def show_scene(self, scene: Scene | None, hint: str = "") -> None:
        self.scene, self.hint = scene, hint
        self.draw_idle()

    def look_from(self, viewpoint: Viewpoint) -> None:
        self.viewpoint = viewpoint
        self.draw_idle()

    def _paint(self, renderer: Any) -> None:
        pen = Pen(renderer, Theme.current())
        self.camera, self.labels = None, pen.labels
        pen.fill(np.array([(-1, -1), (2, -1), (2, 2), (-1, 2)]) * pen.size, pen.theme.paper)
        if self.scene is None:
            pen.write(textwrap.fill(self.hint, _HINT_WIDTH), pen.size / 2, alpha=0.75)
        elif self.isVisible():
            most = _MOST_PIXELS if self._dragged_from is None else _MOST_WHILE_ROTATING
            self.camera = paint(pen, self.scene, self.viewpoint, most)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._dragged_from = event.pos()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._dragged_from is not None and event.buttons() != Qt.MouseButton.NoButton:
            step, self._dragged_from = event.pos() - self._dragged_from, event.pos()
            angles = (_DEGREES_PER_PIXEL * step.x(), _DEGREES_PER_PIXEL * step.y())
            self.look_from(self.viewpoint.turned(*angles))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._dragged_from = None
        self.draw_idle()

    def wheelEvent(self, event: QWheelEvent) -> None:
        if self.scene is None or self.camera is None:
            return
        box, at = self.scene.box, event.position()
        pixel = np.array([at.x(), self.height() - at.y()]) * self.figure.bbox.width / self.width()
        nearness = self.camera.project(box.centre + box.size * self.viewpoint.pivot)[2]
        toward = (self.camera.point_at(np.append(pixel, nearness)) - box.centre) / box.size
        factor = _ZOOM_PER_NOTCH ** (event.angleDelta().y() / _NOTCH)
        self.look_from(self.viewpoint.zoomed(factor, toward))
