"""The members of new models for EM data."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ... import tuning
from ...bodies import Body
from ...constants import Array
from ...data.aem import AemData
from ...orientation import direction
from ..parameters.free_body import FreeBody
from .revisions import Member, Reviser

_APART = (0.4, 0.8)  # of the distance to the sensor, to each side
_BESIDE = (-1.6, -1.0, 1.0, 1.6)  # of the same
_DIPS = ((50, -0.5), (130, 0.5))  # each with how far ahead of the anomaly its top lies
_TOP_OVER_CENTRE = 0.75


@dataclass(frozen=True)
class ConductorReviser(Reviser):
    """Splits and adds conductors along the flight line, the only way in which a line resolves two.

    `first` is the free body of the clicked conductor, whose ground an added one shares.
    """

    data: AemData
    first: FreeBody

    def halves(self, member: Member) -> list[tuple[Member, Member]]:
        body, free_body = member.body, member.free_body
        halves = [body.amplified(0.5, free_body.free, free_body.ceiling)]
        if body.is_hinged:
            halves += self._usual_plates(body)
        return [
            (member.at(self._moved(half, share)), member.at(self._moved(half, -share)))
            for half in halves
            for share in _APART
        ]

    def _usual_plates(self, body: Any) -> list[Body]:
        """Plates of a usual depth and size that dip each way, under the middle of an anomaly.

        One plate that stands for two is often unlike either, so its own halves are poor starts.
        """
        data = self.data.for_model(0)
        weights = ((data.part(body, 0, 0.0) / data.scales_by_peak()[:, None]) ** 2).sum(axis=0)
        east, north = np.average(data.table[:2], axis=1, weights=weights).tolist()
        depth = _TOP_OVER_CENTRE * tuning.TYPICAL_CONDUCTOR[0]
        usual = body.changed(east=east, north=north, elevation=self.first.ceiling - depth)
        distance = data.sensor_distance(usual)
        sizes = {name: 0.7 * share * distance for name, share in tuning.PLATE_SIZES.items()}
        usual = usual.changed(**sizes, strike=(data.heading_near(body) or 0.0) - 90)
        usual = usual.changed(
            conductivity_thickness=body.conductivity_thickness
            * body.time_constant
            / usual.time_constant
        )
        # The anomaly lies down dip of the top, and ahead by half the receiver's offset.
        behind = data.system.receiver_offset[0] / 2 / distance
        return [self._moved(usual, behind + share).changed(dip=dip) for dip, share in _DIPS]

    def added_to(self, bodies: Sequence[Body]) -> list[Member]:
        body = bodies[0]
        free = tuple(body.usually_free())
        return [
            Member(
                replace(self.first, body=self._moved(body, share), free=free),
                tuning.ODDS_OF_FORMS[body.form],
            )
            for share in _BESIDE
        ]

    def _moved(self, body: Body, share: float) -> Body:
        """The body, moved along the line by a share of its distance to the sensor."""
        north, east, _ = direction(self.data.heading_near(body) or 0.0, 0)
        by = share * self.data.sensor_distance(body)
        return body.changed(east=body.east + by * east, north=body.north + by * north)

    def shares(self, bodies: Sequence[Body]) -> Array:
        data = self.data.for_model(0)
        anomalies = np.array([data.part(body, 0, 0.0) for body in bodies])
        anomalies /= data.scales_by_peak()[:, None]
        return np.asarray(np.sqrt((anomalies**2).sum(axis=(1, 2)) / (anomalies.sum(0) ** 2).sum()))
