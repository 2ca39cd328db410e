"""Optima that compete to explain the same data, perhaps with different parameters free."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from .inference import COMPETING, Inference
from .optimum import Optimum
from .site import Site

STANDS_OUT = 4.0  # in log evidence, for the bodies against none


class Rival(NamedTuple):
    inference: Inference
    optimum: Optimum
    score: float
    """The optimum's log evidence, less the handicap of its model."""


def rivals_of(inference: Inference, handicap: float = 0.0) -> list[Rival]:
    return [Rival(inference, each, each.evidence - handicap) for each in inference.optima]


def distinct(rivals: Sequence[Rival]) -> list[Rival]:
    """Those that compete, best first, less any that repeats a better one of the same model."""
    kept: list[Rival] = []
    for rival in sorted(rivals, key=lambda rival: -rival.score):
        frees = [target.free for target in rival.inference.targets]
        is_repeat = any(
            frees == [target.free for target in better.inference.targets]
            and better.optimum.is_same_as(rival.optimum)
            for better in kept
        )
        if not is_repeat and (not kept or rival.score > kept[0].score - COMPETING):
            kept.append(rival)
    return kept


def moved_to(rivals: Sequence[Rival], site: Site) -> list[Rival]:
    """The rivals, settled again on other cells."""
    moved = []
    for inference, optimum, score in rivals:
        moved += rivals_of(inference.on(site, optimum), optimum.evidence - score)
    return distinct(moved)


def on_all_stations(rivals: list[Rival]) -> list[Rival]:
    """Under independent noise the stations need not be averaged, as in ordinary least squares."""
    inference, best, _ = rivals[0]
    if best.learnt.is_correlated:
        return rivals
    finer = inference.site.for_independent_noise(best.bodies, best.learnt)
    if finer is None:
        return rivals
    close = [rival for rival in rivals if rival.score > rivals[0].score - COMPETING / 2]
    return moved_to(close, finer) or rivals


def evidence_of_bodies(rival: Rival) -> float:
    """The log of how much likelier the data are with the free bodies than with none of them."""
    best = rival.optimum
    targets = rival.inference.targets
    left = best.learnt.data.without([t.body for t in targets if not t.free], [0.0] * len(targets))
    squares = (best.posterior.whitened(left.observed) ** 2).sum()
    return float(best.evidence + squares / 2 + best.learnt.log_volume)
