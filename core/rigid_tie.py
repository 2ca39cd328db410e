"""The rotation and shift that best take a local grid's known points to their true places.

Places are complex: x + iy on the grid, and east + i·north on the ground, both in m.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .constants import Array, Complex

_SAME_PLACE = 1e-3  # m


@dataclass(frozen=True)
class RigidTie:
    """place = origin + rotation · (x + iy), with −x for x if the grid is mirrored.

    A taped grid is rigid, so `scale` is only reported: it is the points' spread on the ground over
    their spread on the grid. `residuals` are their distances from their true places, in m.
    """

    origin: complex
    rotation: complex
    is_mirrored: bool
    scale: float
    residuals: Array

    @classmethod
    def fit(cls, grid: Complex, ground: Complex, is_mirrored: bool = False) -> RigidTie:
        """The least-squares tie (orthogonal Procrustes) of two or more distinct points."""
        if len(grid) < 2:
            raise ValueError("Give at least two points, each with local grid and map coordinates.")
        for places, where in ((grid, "on the local grid"), (ground, "on the map")):
            same = np.argwhere(np.triu(np.abs(places[:, None] - places) < _SAME_PLACE, 1))
            if same.size:
                first, second = same[0] + 1
                raise ValueError(f"Points {first} and {second} are at the same place {where}.")
        grid = -grid.conj() if is_mirrored else grid
        source, target = grid - grid.mean(), ground - ground.mean()
        rotation = complex(np.exp(1j * np.angle(np.vdot(source, target))))
        origin = complex(ground.mean() - rotation * grid.mean())
        scale = float(np.linalg.norm(target) / np.linalg.norm(source))
        return cls(origin, rotation, is_mirrored, scale, np.abs(rotation * source - target))

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(self.residuals**2)))

    @property
    def bearing(self) -> float:
        """That of the grid's y axis, in degrees clockwise from north."""
        return float(-np.angle(self.rotation, deg=True) % 360)

    def places(self, grid: Complex) -> Complex:
        return np.asarray(
            self.origin + self.rotation * (-grid.conj() if self.is_mirrored else grid)
        )

    def azimuth(self, from_y: float) -> float:
        """The bearing, from −180° to 180°, of an angle from the grid's y axis toward its x axis."""
        return (self.bearing + (-from_y if self.is_mirrored else from_y) + 180) % 360 - 180


def principal_spreads(places: Complex) -> tuple[float, float]:
    """The points' RMS distances from their centre: along their best line, and across it."""
    centred = places - places.mean()
    along, across = np.linalg.svd([centred.real, centred.imag], compute_uv=False)
    return float(along / np.sqrt(len(places))), float(across / np.sqrt(len(places)))
