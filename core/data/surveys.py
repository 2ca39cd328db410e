"""Several data sets that one model is fitted to."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Union

from ..bodies import Body
from .base import Data

Surveys = Union[Data, Sequence[Data]]
"""One data set, or several."""

_OVERHEAD = 1.5  # times a body's depth below the nearest sensor: a survey so near passes over it


def as_surveys(data: Surveys) -> list[Data]:
    """The data sets as a list. It raises an error if there is none, or one is of another type."""
    surveys = list(data) if isinstance(data, (list, tuple)) else [data]
    if not surveys:
        raise ValueError("A fit needs at least one data set")
    for each in surveys:
        if not isinstance(each, Data):
            raise TypeError(f"data must be MagneticData or AemData, not {type(each).__name__}")
    return surveys


def ranked_for(surveys: Sequence[Data], body: Body) -> list[Data]:
    """The data sets in order of how well their geometry suits a body's length scales and priors.

    Those were tuned on airborne magnetics. So surveys that pass over the body come first, and among
    them magnetic ones, and then the highest. A conductor takes EM data first. The order in which
    they were given decides nothing.
    """

    def rank(data: Data) -> tuple[float, ...]:
        distance = data.sensor_distance(body)
        height = data.table[2, data.distance_from(body.east, body.north).argmin()] - body.elevation
        is_aside = bool(distance > _OVERHEAD * abs(height))
        is_gravity = bool(data.gravity_rows().all())
        is_second = body.is_conductor and not data.window_times().size
        is_blind = not data.responds_to(body)
        return is_blind, is_second, data.is_downhole, is_aside, is_gravity, -distance

    return list(surveys) if len(surveys) == 1 else sorted(filter(len, surveys), key=rank)


def leading_for(data: Surveys, body: Body) -> Data:
    """The data set from which a body takes its length scales."""
    surveys = as_surveys(data)
    return (ranked_for(surveys, body) or surveys)[0]
