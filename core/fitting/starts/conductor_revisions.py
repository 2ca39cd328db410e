"""The members of new models for EM data."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...bodies import Body
from ...constants import Array
from ...data.aem import AemData
from ...orientation import direction
from .revisions import Member, Reviser

_APART = (0.4, 0.8)  # of the distance to the sensor, to each side


@dataclass(frozen=True)
class ConductorReviser(Reviser):
    """Splits conductors along the flight line, the only direction in which a line resolves two."""

    data: AemData

    def halves(self, member: Member) -> list[tuple[Member, Member]]:
        body, free_body = member.body, member.free_body
        half = body.amplified(0.5, free_body.free, free_body.ceiling)
        north, east, _ = direction(self.data.heading_near(body) or 0.0, 0)
        distance = self.data.sensor_distance(body)

        def moved(by: float) -> Member:
            return member.at(
                half.changed(east=body.east + by * east, north=body.north + by * north)
            )

        return [(moved(share * distance), moved(-share * distance)) for share in _APART]

    def shares(self, bodies: Sequence[Body]) -> Array:
        data = self.data.for_model(0)
        anomalies = np.array([data.part(body, 0, 0.0) for body in bodies])
        anomalies /= data.scales_by_peak()[:, None]
        return np.asarray(np.sqrt((anomalies**2).sum(axis=(1, 2)) / (anomalies.sum(0) ** 2).sum()))
