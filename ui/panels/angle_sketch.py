"""A small drawing of a body in plan and in section, which shows what its angles mean."""

from __future__ import annotations

import math

import numpy as np
from qgis.PyQt.QtCore import QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPen
from qgis.PyQt.QtWidgets import QWidget

from ...core.bodies import Body
from ...core.constants import Array
from ...core.orientation import direction
from ...plugin.messages import tr
from ..map_view import polygon
from ..plots.theme import Theme

_DOWN = np.array([0.0, 0.0, 1.0])


class AngleSketch(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setFixedHeight(96)
        self._body: Body | None = None
        self._colour = "#1b9e77"

    def show_body(self, body: Body | None, colour: str) -> None:
        has_angles = body is not None and getattr(body, body._turns_with or "", None) is not None
        self._body, self._colour = body if has_angles else None, colour
        self.setVisible(has_angles)
        self.update()

    def paintEvent(self, _: object) -> None:
        if (body := self._body) is None:
            return
        if getattr(body, "length", 0) is None:
            body = type(body)(**vars(body) | {"length": 4 * vars(body)["radius"]})
        painter = QPainter(self)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        turn, tilt = getattr(body, str(body._turns_with)), getattr(body, str(body._tilts_with))
        is_plane = body._turns_with == "strike"
        # Each view is (right, down the page), its reference line, and the angle clockwise from it.
        views = [
            (
                np.array([direction(90, 0), direction(180, 0)]),
                -90,
                turn,
                str(body._turns_with),
                tr("N"),
            ),
            (
                np.array([direction(turn + 90 * is_plane, 0), _DOWN]),
                0,
                tilt,
                str(body._tilts_with),
                tr("level"),
            ),
        ]
        if hasattr(body, "rake"):
            in_plane = np.array([direction(turn, 0), direction(turn + 90, tilt)])
            views.append((in_plane, 0, body.rake, "rake", tr("strike")))
        for index, (view, zero, angle, name, reference) in enumerate(views):
            box = QRectF(
                index * self.width() / len(views), 0, self.width() / len(views), self.height()
            )
            self._draw(
                painter,
                box,
                body._outlines(view),
                zero,
                angle,
                f"{tr(name)} {angle:.0f}°",
                reference,
            )

    def _draw(
        self,
        painter: QPainter,
        box: QRectF,
        rings: list[Array],
        zero: float,
        angle: float,
        caption: str,
        reference: str,
    ) -> None:
        ink, line = QColor(Theme.current().ink), self.fontMetrics().height()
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
