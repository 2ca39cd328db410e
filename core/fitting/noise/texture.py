"""The covariance of the field of a body's own uneven magnetisation or density: its texture.

A wide intrusion is never uniform. If its texture were left to the background, that would be learnt
as shallow sources everywhere, and would discount the sharp edges that show the depth of the top.
Here the texture lies inside the outline, starts at the top, and points as the body's magnetisation.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ... import tuning
from ...bodies import Body, Dipole, Ellipsoid
from ...bodies.stack import rows_of, stack_of, with_values
from ...constants import Array
from ...data.magnetic import MagneticData
from ...orientation import azimuth_plunge

_ELONGATION = 2.0  # The texture is so many times as long down the body as across it.
_POINT = 0.01  # of the distance to the sensor: the radius of a sphere that serves as a point mass


class Texture(NamedTuple):
    """One body as blocks, whose strengths vary about the mean."""

    places: Array
    """The blocks' centres, as rows of east, north and elevation."""
    volumes: Array
    responses: Array
    """The anomaly of each block at the mean strength, as (block, row, cell)."""
    correlations: list[Array]
    """The correlation of the strengths of each two blocks, for each correlation length."""

    def variations(self, row: int) -> Array:
        """The blocks' anomalies in one row, each less the multiple of their sum most like it.

        A texture that could raise every block alike would stand in for the body's own strength,
        which would then drift from one estimate of the noise to the next.
        """
        responses = self.responses[:, row]
        whole = responses.sum(axis=0)
        return np.asarray(responses - np.outer(responses @ whole / (whole @ whole or 1.0), whole))

    def covariances(self, row: int) -> list[Array]:
        """For each correlation length, one row's covariance if strengths varied by their mean."""
        variations = self.variations(row)
        return [variations.T @ each @ variations for each in self.correlations]

    def strongest_place(self, row: int, weights: Array, kriging: Array) -> tuple[float, float]:
        """The east and north around which the top of the body holds the most, by kriging.

        `weights` are the variances at each length, and `kriging` is K⁻¹r of one row's residual.
        """
        pull = self.variations(row) @ kriging
        strengths = 1 + sum(w * each @ pull for w, each in zip(weights, self.correlations))
        is_top = self.places[2] == self.places[2].max()
        # A sum over the neighbours prefers a place well inside the rim.
        held = self.correlations[-1][is_top] ** 2 @ (strengths * self.volumes * is_top)
        east, north = self.places[:2, is_top][:, held.argmax()].tolist()
        return east, north


def texture_of(cells: MagneticData, bodies: Sequence[Body], index: int) -> Texture | None:
    """The texture of the body at this index, if it has blocks and lies among the cells."""
    body = bodies[index]
    distance = cells.sensor_distance_of_top(body)
    is_among = distance < np.hypot(*np.ptp(cells.table[:2], axis=1))
    if not is_among or (blocks := body.blocks(distance)) is None:
        return None
    (north, east, down), volumes = blocks
    places = np.array([body.east + east, body.north + north, body.elevation - down])
    radius2 = body.volume() / vars(body)["height"] / math.pi
    apart2 = sum(np.subtract.outer(x, x) ** 2 for x in (north, east, down / _ELONGATION))
    return Texture(
        places,
        volumes,
        _responses(cells, bodies, body, places, volumes, _POINT * distance),
        [np.exp(apart2 / (-2 * radius2 * length**2)) for length in tuning.TEXTURE_LENGTHS],
    )


def _responses(
    cells: MagneticData,
    bodies: Sequence[Body],
    body: Body,
    places: Array,
    volumes: Array,
    radius: float,
) -> Array:
    """The change in the readings that each block makes, as a point source beside all the bodies."""

    def parts(point: Body, **strength: Array) -> Array:
        stack = rows_of(stack_of([point]), np.zeros(len(volumes), dtype=int))
        return cells.parts(with_values(stack, dict(zip(at, places)) | strength), 0)

    total = sum(cells.part(each, index, 0.0) for index, each in enumerate(bodies))
    at: dict[str, Any] = {"east": body.east, "north": body.north, "elevation": body.elevation}
    moment = np.asarray(body.dipole_moment(cells.field)) / body.volume()
    azimuth, plunge = azimuth_plunge(moment)
    dipole = Dipole(**at, azimuth=azimuth, plunge=plunge)
    blocks = parts(dipole, moment=math.hypot(*moment) * volumes)
    if cells.gravity_rows().any():
        sphere = Ellipsoid(**at, a=radius, b=radius, c=radius, demagnetize=False)
        blocks = blocks + parts(sphere, density=vars(body)["density"] * volumes / sphere.volume())
    return np.nan_to_num(cells.modelled(total + blocks) - cells.modelled(np.asarray(total)))
