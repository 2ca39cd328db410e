"""A small drawing of a body in plan and in section, which shows what its angles mean."""

from __future__ import annotations

import math

import numpy as np
from qgis.PyQt.QtCore import QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPen
from qgis.PyQt.QtWidgets import QWidget

from ...core.bodies import Body
from ...core.bodies.records import AngleView
from ...plugin.messages import tr
from ..map.map_view import polygon
from ..plots.theme import Theme


class AngleSketch(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setFixedHeight(96)
        self._body: Body | None = None
        self._colour = "#1b9e77"

    def show_body(self, body: Body | None, colour: str) -> None:
        has_angles = body is not None and bool(body.angle_views())
        self._body = body.sketched() if body is not None and has_angles else None
        self._colour = colour
        self.setVisible(has_angles)
        self.update()

    def paintEvent(self, _: object) -> None:
        if (body := self._body) is None:
            return
        painter = QPainter(self)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        views = body.angle_views()
        width = self.width() / len(views)
        for index, view in enumerate(views):
            self._draw(painter, QRectF(index * width, 0, width, self.height()), body, view)

    def _draw(self, painter: QPainter, box: QRectF, body: Body, view: AngleView) -> None:
        rings = body.outlines(view.axes)
        zero = view.reference_angle
        angle = getattr(body, view.parameter)
        caption = f"{tr(view.parameter)} {angle:.0f}°"
        reference = tr(view.reference)
        ink = QColor(Theme.current().ink)
        line = self.fontMetrics().height()
        centre = QPointF(box.center().x(), (box.height() - line) / 2 + 2)
        radius = min(box.width() / 2 - 8, centre.y() - 6)

        def ray(degrees: float) -> QPointF:
            return (
                centre
                + QPointF(math.cos(math.radians(degrees)), math.sin(math.radians(degrees))) * radius
            )

        fill = QColor(self._colour)
        fill.setAlpha(70)
        painter.setPen(QPen(QColor(self._colour), 1.2))
        painter.setBrush(fill)
        scale = 0.9 * radius / (np.hypot(*rings[0]).max() or 1)
        painter.drawPolygon(polygon(rings[0] * scale + [[centre.x()], [centre.y()]]))
        painter.setPen(QPen(ink, 1, Qt.PenStyle.DotLine))
        painter.drawLine(centre, ray(zero))
        painter.setPen(QPen(ink, 1.5))
        painter.drawLine(centre, ray(zero + angle))
        painter.setPen(QPen(ink, 1))
        arc = QRectF(centre - QPointF(radius, radius) / 2, centre + QPointF(radius, radius) / 2)
        painter.drawArc(arc, round(-16 * zero), round(-16 * math.fmod(angle, 360)))
        painter.drawText(
            box, int(Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignBottom), caption
        )
        small = painter.font()
        painter.save()
        small.setPointSizeF(0.8 * small.pointSizeF())
        painter.setFont(small)
        painter.drawText(
            ray(zero) + (QPointF(3, 7) if zero else QPointF(-0.7 * radius, -4)), reference
        )
        painter.restore()
