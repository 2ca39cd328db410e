"""The map's image over the plan of a box, drawn by QGIS so that it has the map's colours."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from qgis.core import QgsMapLayer, QgsMapRendererCustomPainterJob, QgsMapSettings, QgsRectangle
from qgis.PyQt.QtCore import QSize, Qt
from qgis.PyQt.QtGui import QColor, QImage, QPainter

from ...plugin.crs import revived
from ...plugin.frame import LocalFrame
from ..connections import Connections
from ..session import Session
from .box import Box
from .scene import Rgba

_PIXELS = 512  # along the longer side
_SHIFTS = np.array([16, 8, 0, 24], np.uint32)  # of red, green, blue and alpha in Qt's ARGB


class DrapedImage:
    """Keeps the last picture until its layer changes, and then calls `changed`."""

    def __init__(self, session: Session, changed: Callable[[], object]) -> None:
        self._session = session
        self._changed = changed
        self._watched = Connections()
        self._subject: object = None
        self._picture: Rgba | None = None

    def over(self, box: Box, frame: LocalFrame) -> Rgba | None:
        """RGBA bytes in rows from south to north; None if the map has no image."""
        # The map's sun shading is left off, as on the ground it would pass for relief.
        if (layer := self._session.made.layer("image")) is None:
            self.forget()
            return None
        subject = (*box.low[:2], *box.high[:2], frame, layer.id(), layer.source())
        if subject != self._subject:
            self.forget()
            self._picture, self._subject = _rendered(layer, box, frame), subject
            for signal in (layer.repaintRequested, layer.rendererChanged):
                self._watched.add(signal, self._outdate)
        return self._picture

    def forget(self) -> None:
        self._watched.clear()
        self._subject = self._picture = None

    def _outdate(self, *_: object) -> None:
        self._subject = None
        self._changed()


def _rendered(layer: QgsMapLayer, box: Box, frame: LocalFrame) -> Rgba:
    settings = QgsMapSettings()
    x, y = np.array([box.low[:2], box.high[:2]]).T
    if frame.centre is None:
        x, y = frame.from_local(x, y)  # A local grid may be in feet.
    else:
        settings.setDestinationCrs(revived(frame.local_crs))
        settings.setTransformContext(frame.context)
    width, height = np.ceil(_PIXELS * box.size[:2] / box.size[:2].max()).astype(int).tolist()
    settings.setLayers([layer])
    settings.setBackgroundColor(QColor(Qt.GlobalColor.transparent))
    settings.setOutputSize(QSize(width, height))
    settings.setExtent(QgsRectangle(x[0], y[0], x[1], y[1]))
    image = QImage(width, height, QImage.Format.Format_ARGB32_Premultiplied)
    image.fill(Qt.GlobalColor.transparent)
    painter = QPainter(image)
    try:
        QgsMapRendererCustomPainterJob(settings, painter).renderSynchronously()
    finally:
        painter.end()
    return _rgba(image)[::-1].copy()


def _rgba(image: QImage) -> Rgba:
    """The bytes of a premultiplied image, as plain red, green, blue and alpha.

    `QImage.convertToFormat` would wait for Qt's thread pool while holding Python's lock. That
    hangs QGIS if the pool's threads are running tasks, which need the lock.
    """
    shape = (image.height(), image.width(), 1)
    words = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint32)
    channels = (words.reshape(shape) >> _SHIFTS).astype(np.uint8)
    is_partial = (channels[..., 3] > 0) & (channels[..., 3] < 255)
    partial = channels[is_partial]
    channels[is_partial, :3] = (255.0 * partial[:, :3] / partial[:, 3:]).clip(max=255)
    return np.asarray(channels)
