"""How well a fit of several anomalies explains each one.

The whole fit's R² is set by its strongest anomaly, and says nothing of a weak one beside that.
"""

from __future__ import annotations

from collections.abc import Sequence

from ...bodies import Body
from ...data.base import Data
from ...data.surveys import leading_for
from ..starts.window import FEWEST_STATIONS, own_ground_of, within
from .result import SurveyMisfits


def own_misfit(bodies: Sequence[Body], index: int, surveys: Sequence[Data]) -> SurveyMisfits | None:
    """The misfit around one body, once the bodies of other anomalies are subtracted.

    It is None if the model has no other anomaly, or too few stations lie around this one.
    """
    data = leading_for(surveys, bodies[index])
    if not (len(data) and data.responds_to(bodies[index])):
        return None
    circle = own_ground_of(data, bodies[index])
    others = [
        n for n, body in enumerate(bodies) if data.responds_to(body) and not circle.holds(body)
    ]
    near = data.take(within(data, [circle]))
    if not others or len(near) < FEWEST_STATIONS:
        return None
    parts = sum((near.part(bodies[n], n, 0.0) for n in others), near.no_part())
    of_others = near.modelled(parts) - near.without_bodies()
    own = near.reading(near.observed - of_others)
    by_channel = own.channel_misfits(near.response(bodies) - of_others)
    misfits = own.reported_misfits(by_channel) if by_channel else {}
    return SurveyMisfits(len(near), misfits, {}) if misfits else None
