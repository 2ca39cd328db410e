"""The viewpoint of the 3D view, and its orthographic projection, which keeps one scale."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from ...core.bodies import Body, Ellipsoid
from ...core.constants import Array
from .box import Box

_OBLIQUE = 25.0  # degrees between the first view and the strike, so that a face shows too
_ZOOMS = (0.6, 12.0)


@dataclass(frozen=True)
class Viewpoint:
    azimuth: float = 335.0
    """The direction of view, in degrees from true north."""
    plunge: float = 20.0
    """The angle of view below the horizontal, in degrees: 0 gives a section, and 90 a plan."""
    zoom: float = 1.0
    pivot: tuple[float, ...] = (0.0, 0.0, 0.0)
    """The point in the middle of the picture, from the box's centre, in shares of its sides."""

    @classmethod
    def showing(cls, body: Body) -> Viewpoint:
        """A view nearly along the strike, northward rather than southward, which shows the dip."""
        tilt = vars(body).get(body.tilts_with or "")
        if not body.is_solid or tilt is None or (tilt == 90 and not body.is_long):
            return cls()
        strike = float(body.downhill) % 180 - 90
        # Turned so that the hanging wall, which is lit, faces the viewer.
        is_down_to_right = (math.sin(math.radians(body.downhill - strike)) > 0) == (tilt <= 90)
        # A lens has no edges to show its dip, and from an angle would look like a ball.
        turn = 0.0 if isinstance(body, Ellipsoid) else _OBLIQUE
        return cls((strike + (-turn if is_down_to_right else turn)) % 360)

    @property
    def axes(self) -> Array:
        """The directions to the right, up the picture and toward the viewer, as rows."""
        turn, tilt = math.radians(self.azimuth), math.radians(self.plunge)
        ahead, up = np.array([math.sin(turn), math.cos(turn), 0.0]), np.array([0.0, 0.0, 1.0])
        return np.array(
            [
                [math.cos(turn), -math.sin(turn), 0.0],
                math.sin(tilt) * ahead + math.cos(tilt) * up,
                math.sin(tilt) * up - math.cos(tilt) * ahead,
            ]
        )

    def turned(self, right: float, down: float) -> Viewpoint:
        """The view after the model's near side is pulled right and down by these angles."""
        plunge = min(max(self.plunge + down, 0.0), 90.0)
        return dataclasses.replace(self, azimuth=(self.azimuth + right) % 360, plunge=plunge)

    def zoomed(self, factor: float, toward: Array) -> Viewpoint:
        """Zooms in about a point, given as the pivot is, or out toward the whole box."""
        zoom = min(max(self.zoom * factor, _ZOOMS[0]), _ZOOMS[1])
        pivot = np.array(self.pivot)
        if zoom <= 1:
            pivot = np.zeros(3)
        elif zoom > self.zoom:
            pivot = toward + (pivot - toward) * self.zoom / zoom
        else:
            pivot = pivot * (1 - 1 / zoom) / (1 - 1 / self.zoom)
        return dataclasses.replace(self, zoom=zoom, pivot=tuple(pivot.clip(-0.5, 0.5)))


@dataclass(frozen=True, eq=False)
class Camera:
    """Takes points to pixels: rightward and upward from the lower left, and toward the viewer."""

    axes: Array
    scale: float
    """Pixels to the metre."""
    origin: Array
    """The point that is at the lower left corner."""

    @classmethod
    def of(cls, viewpoint: Viewpoint, box: Box, middle: Array, room: Array) -> Camera:
        """Fits the box into a width and height about a pixel, at a scale that a turn keeps."""
        across, height = math.hypot(*box.size[:2]), box.size[2]
        tilt = math.radians(viewpoint.plunge)
        tall = across * math.sin(tilt) + height * math.cos(tilt)
        scale = viewpoint.zoom * max(min(room[0] / across, room[1] / tall), 1e-9)
        axes, pivot = viewpoint.axes, box.centre + box.size * viewpoint.pivot
        return cls(axes, scale, pivot - middle @ axes[:2] / scale)

    def project(self, points: Array) -> Array:
        flat = (points.reshape(-1, 3) - self.origin) @ (self.scale * self.axes.T)
        return np.asarray(flat.reshape(points.shape))

    def point_at(self, pixels: Array) -> Array:
        """The inverse of `project`."""
        return np.asarray(self.origin + pixels @ self.axes / self.scale)

    def coarser(self, step: int) -> Camera:
        return Camera(self.axes, self.scale / step, self.origin)
