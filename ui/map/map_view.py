"""Between the map canvas and the model's frame, and what the workbench draws over the map."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsPointXY
from qgis.gui import QgsMapCanvas, QgsMapCanvasItem
from qgis.PyQt.QtCore import QLineF, QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPen, QPolygonF, QRegion

from ...core.bodies import Body
from ...core.constants import Array
from ...core.fitting.starts.window import Circle
from ...core.orientation import direction
from ...plugin.drilling.hole_rows import HOLE_COLOUR
from ...plugin.files.styles import FAULT_COLOUR
from ...plugin.frame import LocalFrame, Transform
from ...plugin.model.outline_layer import plan_rings
from ...plugin.runs.stack import Stack
from ..connections import Connections
from ..session import Session

TURN = "turn"
_MOST_CROSSES = 2000
_MOST_LABELS = 200
_WINDOW_COLOUR = "#1f5fa8"
_SMALLEST_RING = 3  # pixels; a sample that is smaller is drawn as a small circle
_CLEAR_OF_CENTRE, _TURN_BEYOND = 14, 26  # pixels


def polygon(points: Array) -> QPolygonF:
    return QPolygonF([QPointF(x, y) for x, y in points.T.tolist() if math.isfinite(x + y)])


def circle_ring(circle: Circle) -> Array:
    """Rows of east and north."""
    turn = np.linspace(0, 2 * np.pi, 97)
    return np.array([circle.east, circle.north])[:, None] + circle.radius * np.array(
        [np.sin(turn), np.cos(turn)]
    )


@dataclass(frozen=True)
class Handle:
    """A handle on a body. `name` is its grip's or TURN, and `at` is in pixels."""

    name: str
    at: Array


class MapView:
    def __init__(self, canvas: QgsMapCanvas, session: Session) -> None:
        self.canvas = canvas
        self._session = session
        self._to_map: tuple[object, Transform] | None = None

    def local(self, point: QgsPointXY, frame: LocalFrame) -> tuple[float, float]:
        """The east and north of a point on the map."""
        to_frame = self._session.coordinates.map_transform(
            self.canvas.mapSettings().destinationCrs(), frame.crs
        )
        east, north = frame.to_local(*to_frame(np.array([point.x()]), np.array([point.y()])))
        return float(east[0]), float(north[0])

    def pixels(self, local: Array, frame: LocalFrame) -> Array:
        """The pixels on the canvas, as rows of x and y, of rows of east and north."""
        return self.pixels_of(*frame.from_local(*local), frame.crs)

    def pixels_of_each(self, parts: Sequence[Array], frame: LocalFrame) -> list[Array]:
        """`pixels` of several parts, by one transform, as each takes a share of a drag's step."""
        ends = np.cumsum([part.shape[1] for part in parts])[:-1]
        return list(np.split(self.pixels(np.hstack(parts), frame), ends, axis=1))

    def pixels_of(self, x: Array, y: Array, crs: QgsCoordinateReferenceSystem) -> Array:
        settings = self.canvas.mapSettings()
        key = (crs, settings.destinationCrs(), settings.transformContext())
        if self._to_map is None or self._to_map[0] != key:
            self._to_map = (key, self._session.coordinates.map_transform(*key[:2]))
        x, y = self._to_map[1](x, y)
        centre = self.canvas.center()
        size = settings.outputSize()
        turn = np.exp(-1j * math.radians(self.canvas.rotation()))
        offset = (x - centre.x() + 1j * (y - centre.y())) * turn / self.canvas.mapUnitsPerPixel()
        return np.array([size.width() / 2 + offset.real, size.height() / 2 - offset.imag])

    def handles(self, body: Body, frame: LocalFrame) -> list[Handle]:
        grips = body.plan_grips()
        # A round handle beside vertices would be taken to turn them, and not their plunge.
        turn = None if body.outline_parameter() else body.turns_with
        azimuth = None if turn is None else getattr(body, turn)
        offsets = [np.zeros(3), direction(azimuth or 0, 0), *(grip.at for grip in grips.values())]
        places = np.array(offsets)[:, 1::-1] + [body.east, body.north]
        points, ring = self.pixels_of_each([places.T, plan_rings(body)[0]], frame)
        centre, ahead, *spots = points.T
        handles = [
            Handle(name, at)
            for name, at in zip(grips, spots)
            if math.dist(at, centre) > _CLEAR_OF_CENTRE
        ]
        if azimuth is not None:
            toward = (ahead - centre) / math.dist(ahead, centre)
            reach = (toward @ (ring - centre[:, None])).max()
            handles.append(Handle(TURN, centre + toward * (reach + _TURN_BEYOND)))
        return handles


class CanvasLayer(QgsMapCanvasItem):
    """An item that covers the whole canvas, and paints in its pixels."""

    def __init__(self, canvas: QgsMapCanvas, height: int) -> None:
        super().__init__(canvas)
        self._canvas = canvas
        self.setZValue(height)

    def boundingRect(self) -> QRectF:
        return QRectF(0, 0, self._canvas.width(), self._canvas.height())

    def updatePosition(self) -> None:
        self.prepareGeometryChange()
        self.setPos(0, 0)
        self.update()

    def remove(self) -> None:
        self._canvas.scene().removeItem(self)


class Overlay(CanvasLayer):
    """The stations that are left out, the track and its cursor, the fit, and the bodies in hand."""

    def __init__(self, view: MapView, session: Session) -> None:
        super().__init__(view.canvas, 60)
        self._view = view
        self._session = session
        self.track: Array | None = None
        self.cursor: Array | None = None
        self.sketch: Sequence[Array] = ()
        """Lines that a tool is drawing. These three are rows of east and north."""
        self.stack: Stack | None = None
        self.with_handles = False
        self._labels = QRegion()
        self._connections = Connections()
        self._connections.add(view.canvas.mapCanvasRefreshed, self._find_labels)
        self._connections.add(view.canvas.extentsChanged, self._forget_labels)

    def remove(self) -> None:
        self._connections.clear()
        super().remove()

    def _forget_labels(self) -> None:
        self._labels = QRegion()

    def _find_labels(self) -> None:
        """Notes where QGIS has put its labels, which it keeps apart but draws beneath this item."""
        self._labels = QRegion()
        results = self._canvas.labelingResults()
        labels = [] if results is None else results.labelsWithinRect(self._canvas.extent())
        # A map with more labels than this is labelled by other layers, and would hide the lines.
        for label in labels if len(labels) <= _MOST_LABELS else ():
            if not label.isUnplaced:
                corners = QPolygonF([self.toCanvasCoordinates(each) for each in label.cornerPoints])
                self._labels += QRegion(corners.toPolygon())
        self.update()

    def paint(self, painter: QPainter, *_: object) -> None:
        if (frame := self._session.model.frame) is not None:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.save()
            if not self._labels.isEmpty():
                clear = QRegion(self.boundingRect().toRect()).subtracted(self._labels)
                painter.setClipRegion(clear, Qt.ClipOperation.IntersectClip)
            try:
                self._paint(painter, frame)
            except ValueError:
                return  # The map's CRS cannot show this place.
            finally:
                painter.restore()

    def _paint(self, painter: QPainter, frame: LocalFrame) -> None:
        view = self._view
        model = self._session.model
        if (survey := self._session.survey.data) is not None and survey.left_out_places.size:
            x, y = survey.left_out_places[
                :, :: 1 + survey.left_out_places.shape[1] // _MOST_CROSSES
            ]
            _crosses(painter, view.pixels_of(x, y, survey.frame.crs))
        if self.track is not None:
            line = view.pixels(self.track[:, :: 1 + self.track.shape[1] // 250], frame)
            _stroke(painter, polygon(line), "#202020", 1.6)
            _dot(painter, line[:, 0], "#202020", 3)
        self._paint_wiggles(painter, frame)
        self._paint_fit(painter, frame)
        current = model.current
        for entry, body in model.shown():
            if entry is current or entry.id in model.draft:
                place = np.array([[body.east], [body.north]])
                *rings, at = view.pixels_of_each([*plan_rings(body), place], frame)
                for ring in rings:
                    _stroke(painter, polygon(ring), entry.colour, 2.4)
                centre = at[:, 0]
                _dot(painter, centre, entry.colour, 3)
                for handle in (
                    view.handles(body, frame) if entry is current and self.with_handles else ()
                ):
                    is_tilt = handle.name == body.tilts_with
                    _handle(painter, handle, centre, entry.colour, is_tilt)
        self._paint_target_and_hole(painter, frame)
        for line in self.sketch:
            _stroke(painter, polygon(view.pixels(line, frame)), "#d03020", 2.0)
        if self.cursor is not None:
            _dot(painter, view.pixels(self.cursor, frame)[:, 0], "#d03020", 5)

    def _paint_target_and_hole(self, painter: QPainter, frame: LocalFrame) -> None:
        for candidate in self._session.targets.candidates:
            body, colour = candidate.body, candidate.entry.colour
            place = np.array([[body.east], [body.north]])
            *rings, at = self._view.pixels_of_each([*plan_rings(body), place], frame)
            for ring in rings:
                _stroke(painter, polygon(ring), colour, 2.4, Qt.PenStyle.DashLine)
            _dot(painter, at[:, 0], colour, 3)
        holes = self._session.holes
        if (entry := holes.current) is not None and (hole := holes.draft or entry.hole) is not None:
            trace = self._view.pixels(hole.trace[:2], frame)
            _stroke(painter, polygon(trace), HOLE_COLOUR, 2.4)
            if self.with_handles and math.dist(*trace.T) > _SMALLEST_RING:
                _handle(painter, Handle("end", trace[:, 1]), trace[:, 0], HOLE_COLOUR, is_tilt=True)
            _dot(painter, trace[:, 0], HOLE_COLOUR, 4)

    def _paint_wiggles(self, painter: QPainter, frame: LocalFrame) -> None:
        if (stack := self.stack) is None:
            return
        for curve, colour, width in (("observed", "#202020", 1.6), ("modelled", "#d03020", 1.0)):
            for wiggle in stack.wiggles:
                points = wiggle.points + stack.swing * getattr(wiggle, curve)
                line = polygon(self._view.pixels(np.array([points.real, points.imag]), frame))
                _stroke(painter, line, colour, width, casing=curve == "observed")

    def _paint_fit(self, painter: QPainter, frame: LocalFrame) -> None:
        """The window, and the faint outlines of bodies that fit as well."""
        fits = self._session.fits
        for circle in fits.shown_circles(frame):
            ring = polygon(self._view.pixels(circle_ring(circle), frame))
            _stroke(painter, ring, _WINDOW_COLOUR, 1.6, Qt.PenStyle.DashLine)
        painter.setBrush(Qt.BrushStyle.NoBrush)
        for entry, samples in self._session.displayed.sampled():
            faint = QColor(entry.colour)
            faint.setAlpha(110)
            painter.setPen(QPen(faint, 1))
            rings = [plan_rings(sample)[0] for sample in samples]
            for ring in self._view.pixels_of_each(rings, frame):
                painter.drawPolyline(polygon(ring))
                if np.ptp(ring, axis=1).max() < _SMALLEST_RING:
                    painter.drawEllipse(QPointF(*ring.mean(axis=1)), 2, 2)


def _stroke(
    painter: QPainter,
    line: QPolygonF,
    colour: str,
    width: float,
    style: Qt.PenStyle = Qt.PenStyle.SolidLine,
    casing: bool = True,
) -> None:
    """Draws a line, with a pale casing so that it shows on any map."""
    pale = [QPen(QColor(255, 255, 255, 190), width + 2)] if casing else []
    for pen in (*pale, QPen(QColor(colour), width, style)):
        painter.setPen(pen)
        painter.drawPolyline(line)


def _crosses(painter: QPainter, points: Array) -> None:
    strokes = [
        QLineF(x - 4, y - 4 * way, x + 4, y + 4 * way)
        for x, y in points.T.tolist()
        for way in (-1, 1)
        if math.isfinite(x + y)
    ]
    for pen in (QPen(QColor("white"), 4), QPen(QColor(FAULT_COLOUR), 2)) if strokes else ():
        painter.setPen(pen)
        painter.drawLines(strokes)


@contextmanager
def _over_labels(painter: QPainter) -> Iterator[None]:
    """Lines break at a label, but what can be dragged must always show."""
    was_clipping = painter.hasClipping()
    painter.setClipping(False)
    try:
        yield
    finally:
        painter.setClipping(was_clipping)


def _dot(painter: QPainter, at: Array, colour: str, radius: float) -> None:
    if np.isfinite(at).all():
        painter.setPen(QPen(QColor("white"), 1.5))
        painter.setBrush(QColor(colour))
        with _over_labels(painter):
            painter.drawEllipse(QPointF(*at), radius + 0.5, radius + 0.5)


def _handle(painter: QPainter, handle: Handle, centre: Array, colour: str, is_tilt: bool) -> None:
    """A circle turns, a diamond tilts, and a square sizes."""
    x, y = handle.at.tolist()
    if handle.name == TURN:
        painter.setPen(QPen(QColor(colour), 1, Qt.PenStyle.DashLine))
        painter.drawLine(QPointF(*centre), QPointF(x, y))
    painter.setPen(QPen(QColor(colour), 2))
    painter.setBrush(QColor("white"))
    box = QRectF(x - 4.5, y - 4.5, 9, 9)
    with _over_labels(painter):
        if is_tilt:
            painter.drawPolygon(polygon(handle.at[:, None] + [[-6, 0, 6, 0], [0, 6, 0, -6]]))
        elif handle.name == TURN:
            painter.drawEllipse(box)
        else:
            painter.drawRect(box)
