"""Rock properties that were measured, and so replace a fit's general priors."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ...bodies.records import Measurement
from .free_body import FreeBody, free_parameters

Measured = Mapping[str, Measurement]


def with_measurements(
    free_bodies: Sequence[FreeBody], measured: Measured | Sequence[Measured]
) -> list[FreeBody]:
    """The bodies with their measured values free. A single mapping is for all that it suits."""
    if isinstance(measured, Mapping):
        owned = [{each.name for each in own.body.measurable()} for own in free_bodies]
        strangers = measured.keys() - set().union(*owned)
        # A name that suits no body is passed on, so that the error can list those that do.
        measured = [
            {name: measured[name] for name in measured.keys() & (names | strangers)}
            for names in owned
        ]
    if len(measured) != len(free_bodies):
        raise ValueError("measured must be given once, or for each body")
    return [_measured(each, own or {}) for each, own in zip(free_bodies, measured)]


def _measured(free_body: FreeBody, measured: Measured) -> FreeBody:
    body = free_body.body
    measurable = {each.name: each for each in body.measurable()}
    checked = {}
    for name, pair in measured.items():
        if name not in measurable:
            known = ", ".join(measurable) or "none"
            raise ValueError(f"{name!r} cannot be measured; for {body.label} these can: {known}")
        try:
            mean, deviation = map(float, pair)
        except (TypeError, ValueError):
            raise ValueError(
                f"The measured {name} must be a mean and a standard deviation"
            ) from None
        if not 0 < deviation < math.inf:
            raise ValueError(
                f"The standard deviation of the measured {name} must be above 0, not {deviation:g}"
            )
        checked[name] = (measurable[name].check(mean), deviation)
    if not free_body.free:
        return free_body  # A body that is held stays as it is.
    # A strength moves as a logarithm, and could not grow from nothing or change its sign.
    starts = {
        name: mean
        for name, (mean, _) in checked.items()
        if measurable[name].unit == "°" or getattr(body, name) * mean <= 0
    }
    free = tuple(
        name for name in free_parameters(type(body)) if name in {*free_body.free, *checked}
    )
    return replace(free_body, body=body.changed(**starts), free=free, measured=checked)
