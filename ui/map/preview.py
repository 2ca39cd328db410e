"""The modelled field over the visible map, as colour or contours, following every change."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsPointXY, QgsRectangle
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QObject, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QImage, QPainter, QPolygonF, QTransform

from ...core.constants import Array
from ...core.rounding import rounded_text
from ...plugin.files.styles import colours_of
from ...plugin.images.measurable import least_drawn
from ...plugin.messages import Progress, tr
from ...plugin.runs.run import level_heading
from ...plugin.survey.heights import MapPoints, SensorPositions
from ..connections import Connections, DebouncedCall
from ..session import Session
from .contour_layer import show_contours
from .contours import contour_levels, contour_segments
from .map_view import CanvasLayer

CELLS = 256
# Contours go on for a view's width and height on every side, on cells that grow, for layouts.
_BEYOND = np.cumsum(1.06 ** np.arange(1, 49))
OFF, COLOUR, CONTOURS = "off", "colour", "contours"
MODE_KEY = "preview"
_CAPTION_SIZE = 0.8  # of the usual font's size


def mode_in(options: Mapping[str, Any]) -> str:
    """How the workbench's options ask for the model's field to be drawn."""
    return str(options.get(MODE_KEY, CONTOURS))


@dataclass(frozen=True)
class Picture:
    """The modelled field over the map, ready to be painted.

    `values` has its northern row first. The `contours` of each level are rows of x, y, x, y.
    """

    extent: QgsRectangle
    values: Array
    caption: str
    image: QImage | None
    contours: dict[float, Array]


def _middles(is_wide: bool) -> Array:
    """The middles of the cells along a side, as shares of the view."""
    inside = np.arange(CELLS) + 0.5
    outside = _BEYOND if is_wide else np.empty(0)
    return np.concatenate([inside[0] - outside[::-1], inside, inside[-1] + outside]) / CELLS


def _number(value: float) -> str:
    text = np.format_float_positional(float(rounded_text(value)), trim="-")
    return text.replace("-", "−", 1) if value < 0 else text


def _picture(
    extent: QgsRectangle,
    middles: Array,
    computed: Array,
    name: str,
    unit: str,
    least: float,
    mode: str,
) -> Picture:
    """A field that is nowhere in the view stronger than `least` gives only a caption."""
    computed = computed.reshape(len(middles), -1)
    in_view = (middles > 0) & (middles < 1)
    values = computed[np.ix_(in_view, in_view)]
    lowest, highest = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
    peak = float(np.nan_to_num(max(-lowest, highest)))
    if peak <= least:
        caption = tr("Modelled {name}: too weak to measure in this view", name=name)
        return Picture(extent, values, caption, None, {})
    low, high = (
        _number(each if abs(each) >= max(least, 1e-4 * peak) else 0.0) for each in (lowest, highest)
    )
    caption = tr(
        "Modelled {name}: {low} to {high} {unit}", name=name, low=low, high=high, unit=unit
    )
    if mode == CONTOURS:
        levels = contour_levels(peak, least)
        corner = np.tile([extent.xMinimum(), extent.yMaximum()], 2)
        size = np.tile([extent.width(), -extent.height()], 2)
        lines = {
            level: corner + size * np.interp(segments - 0.5, np.arange(len(middles)), middles)
            for level, segments in contour_segments(computed, [*levels, *-levels]).items()
        }
        return Picture(extent, values, caption, None, lines)
    fractions = np.nan_to_num(values / peak)
    # Where the field is weak the picture clears, and the data beneath show through.
    opacity = 200 * np.clip(np.abs(fractions) / 0.04, 0, 1)
    rgba = np.ascontiguousarray(np.dstack([colours_of(fractions), opacity]), np.uint8)
    image = QImage(rgba.data, CELLS, CELLS, 4 * CELLS, QImage.Format.Format_RGBA8888).copy()
    return Picture(extent, values, caption, image, {})


class _Item(CanvasLayer):
    picture: Picture | None = None

    def paint(self, painter: QPainter, *_: object) -> None:
        if (picture := self.picture) is None:
            return
        box = picture.extent
        cells = QRectF(0, 0, CELLS, CELLS)
        left = box.xMinimum()
        right = box.xMaximum()
        top = box.yMaximum()
        bottom = box.yMinimum()
        corners = [
            self.toCanvasCoordinates(QgsPointXY(*p))
            for p in ((left, top), (right, top), (right, bottom), (left, bottom))
        ]
        square = QPolygonF(
            [cells.topLeft(), cells.topRight(), cells.bottomRight(), cells.bottomLeft()]
        )
        onto_map = QTransform()
        QTransform.quadToQuad(square, QPolygonF(corners), onto_map)
        painter.save()
        painter.setRenderHints(
            QPainter.RenderHint.SmoothPixmapTransform | QPainter.RenderHint.Antialiasing
        )
        painter.setTransform(onto_map, True)
        if picture.image is not None:
            painter.drawImage(cells, picture.image)
        painter.restore()


class _Caption(CanvasLayer):
    """The preview's caption, which is an item of its own so that nothing is drawn across it."""

    text = ""

    def paint(self, painter: QPainter, *_: object) -> None:
        if not self.text:
            return
        font = painter.font()
        font.setPixelSize(round(_CAPTION_SIZE * painter.fontInfo().pixelSize()))
        painter.setFont(font)
        # It wraps where the map is narrow, as a number that was cut short would mislead.
        flags = int(Qt.AlignmentFlag.AlignBottom) | int(Qt.TextFlag.TextWordWrap)
        room = self.boundingRect().adjusted(3, 0, -6, -3)
        label = painter.boundingRect(room, flags, self.text)
        painter.fillRect(label.adjusted(-3, 0, 3, 1), QColor(255, 255, 255, 215))
        painter.setPen(QColor("#202020"))
        painter.drawText(room, flags, self.text)


class Preview(QObject):
    """Draws the model's field in the map's channel, as the workbench's `options` ask."""

    shown = pyqtSignal()

    def __init__(self, canvas: QgsMapCanvas, session: Session, options: Mapping[str, Any]) -> None:
        super().__init__()
        self._canvas = canvas
        self._session = session
        self._item = _Item(canvas, 10)
        self._caption = _Caption(canvas, 70)
        self._options = options
        self._sensors: tuple[object, SensorPositions] | None = None
        self.update_soon = DebouncedCall(self, session.notices.guard(self._update), 40)
        self._behind = False
        self._enabled = True
        self._connections = Connections()
        for signal in (canvas.extentsChanged, session.changed, session.model.drafted):
            self._connections.add(signal, self.update_soon)
        self._connections.add(
            canvas.destinationCrsChanged, session.notices.guard(lambda: self._show(None))
        )

    @property
    def picture(self) -> Picture | None:
        return self._item.picture

    def set_enabled(self, enabled: bool) -> None:
        """Without the dock only the contours stay, as they are a layer that may be printed."""
        self._enabled = enabled
        self._item.setVisible(enabled)
        self._caption.setVisible(enabled)
        self.update_soon()

    def close(self) -> None:
        self._connections.clear()
        self.update_soon.stop()
        self._item.remove()
        self._caption.remove()

    def _show(self, picture: Picture | None) -> None:
        self._item.picture = picture
        self._caption.text = "" if picture is None else picture.caption
        self._item.updatePosition()
        self._caption.updatePosition()
        crs = self._canvas.mapSettings().destinationCrs()
        show_contours(self._session, {} if picture is None else picture.contours, crs)
        self.shown.emit()
        if self._behind:
            self._behind = False
            self.update_soon()

    def _update(self) -> None:
        session = self._session
        mode = mode_in(self._options)
        if mode == COLOUR and not self._enabled:
            mode = OFF
        # Restarting at every step of a drag would never let a picture finish.
        self._behind = bool(session.model.draft) and session.tasks.running("preview")
        if self._behind:
            return
        session.tasks.cancel("preview")
        try:
            run = None if mode == OFF else session.runs.run_anywhere(with_proposal=True)
            heights = session.survey.draped_heights()
        except ValueError:
            run = None  # The profile says why.
        if run is None or not run.model.bodies:
            self._show(None)
            return

        extent = self._canvas.mapSettings().visibleExtent()
        frame = run.model.frame
        to_frame = session.coordinates.map_transform(
            self._canvas.mapSettings().destinationCrs(), frame.crs
        )
        middles = _middles(is_wide=mode == CONTOURS and not session.model.draft)
        crs = self._canvas.mapSettings().destinationCrs()
        key = (extent.toString(12), crs, frame, heights, len(middles))
        known = self._sensors[1] if self._sensors is not None and self._sensors[0] == key else None
        channel = session.images.name() or ""
        name = channel if channel in run.units else run.shown
        track = session.profile.track()
        heading = 0.0 if track is None else track.middle_heading

        label = session.channels.label_of(name)

        def work(progress: Progress) -> tuple[SensorPositions, Picture]:
            sensors = known
            if sensors is None:
                x, y = np.meshgrid(
                    extent.xMinimum() + middles * extent.width(),
                    extent.yMaximum() - middles * extent.height(),
                )
                places = MapPoints(*to_frame(x.ravel(), y.ravel()), frame.crs, {})
                sensors = SensorPositions(
                    places, *frame.to_local(places.x, places.y), *heights.resolve(places)
                )
            values = run.anomaly(name, sensors, level_heading(sensors, heading), progress)
            title = run.anomaly_title(label)
            unit, least = run.units[name], least_drawn(run, name)
            return sensors, _picture(extent, middles, values, title, unit, least, mode)

        def done(result: tuple[SensorPositions, Picture]) -> None:
            self._sensors = (key, result[0])
            self._show(result[1])

        session.tasks.start(
            "preview", tr("Previewing the model"), work, done, lambda _: self._show(None)
        )
