"""One click that tries each common kind of body, and says where those that fit disagree."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from ..bodies import KINDS
from .click import Click
from .data import MagneticData
from .pool import temper_of
from .result import Fit, Shape
from .variables import Watcher
from .variants import standing

RULED_OUT = 0.02  # of the evidence


def best_shape(
    data: MagneticData,
    place: tuple[float, float],
    ground: float,
    radius: float | None,
    given: dict[str, Any],
    watch: Watcher | None = None,
) -> Fit:
    """The fit of the kind with the most evidence. Its `details.shapes` has every kind's."""
    kinds = [kind for kind in KINDS.values() if kind.is_common_shape]
    with np.errstate(all="ignore"):
        found = Click(kinds, data, place, ground, given, watch).found(radius)
        fits = [found.fit(rivals) for rivals in found.by_kind]
    standings = np.array([standing(rivals[0]) for rivals in found.by_kind])
    weights = np.exp((standings - standings[0]) / temper_of(found.rivals[0]))
    shapes = [Shape(*each, ground) for each in zip(fits, (weights / weights.sum()).tolist())]
    return dataclasses.replace(
        fits[0], details=dataclasses.replace(fits[0].details, shapes=tuple(shapes))
    )


def disagrees(shape: Shape, chosen: Shape) -> bool:
    """Whether the evidence allows a shape whose top lies outside the chosen one's interval."""
    low, high = chosen.fit.intervals[0]["depth_to_top"]
    return shape.share >= RULED_OUT and not low <= shape.depth_to_top <= high
