"""A fit from the optima that compete: samples of each by its evidence, and their intervals."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..bodies import Body
from ..overlap import overlap_cautions
from ..regional import channel_cautions
from . import cautions, severity
from .coordinates import Bounds, Values
from .inference import Inference
from .intervals import interval, with_vertex_intervals
from .magnetic_site import MagneticSite
from .misfits import with_misfits
from .optimum import Optimum
from .reported import beside, natural_size, reported
from .result import DEVIATIONS_IN_90, SAMPLES, Details, Fit, label_of
from .rivals import STANDS_OUT, Rival, rivals_of
from .smooth_background import SmoothBackground

# Under a learnt background, the choice of cells moves an optimum's evidence by several units.
_TEMPER = 5.0
_SAMPLING_STEPS = 3
_TOUCHING = 0.02  # of a body's reach
_STEP = 1e-5
_NOT_OUTSTANDING = (
    f"{severity.NOTHING_STANDS_OUT}: the data are about as likely without the fitted bodies."
)


@dataclass(frozen=True)
class _Spread:
    intervals: dict[str, Bounds]
    deviations: Values
    set_by_prior: list[str]
    cautions: list[str]


def pooled_fit(rivals: Sequence[Rival], count: int, evidence: float, hurried: bool = False) -> Fit:
    """The best rival, with `count` samples from all. `hurried` ones may fit less well."""
    rivals = sorted(rivals, key=lambda rival: -rival.score)
    inference, best, _ = rivals[0]
    data = inference.site.data
    rng = np.random.default_rng(0)
    temper = temper_of(rivals[0])
    steps = 1 if hurried else _SAMPLING_STEPS
    samples = [
        (rival.inference, bodies)
        for rival, share in zip(rivals, _shares([rival.score / temper for rival in rivals], count))
        if share
        for bodies in rival.optimum.samples(share, steps, rng, inference.look)
    ]
    spreads = [_spread(inference, best, index, samples) for index in range(len(best.bodies))]
    labels = [label_of(best.bodies, index) for index in range(len(best.bodies))]
    # The evidence is for all the bodies together, so one may be there for nothing.
    faint = [
        index
        for index, target in enumerate(inference.targets)
        if target.free and not cautions.stands_out(best.chi_squared_of(index, best.bodies[index]))
    ]
    warnings = [f"{labels[index]} {severity.DOES_NOT_STAND_OUT}." for index in faint]
    if evidence < STANDS_OUT:
        warnings = [_NOT_OUTSTANDING]
    undetected = tuple(
        index
        for index in faint
        if not cautions.stands_out(best.chi_squared_of(index, inference.targets[index].given))
    )
    warnings += [f"{label} {text}" for label, own in zip(labels, spreads) for text in own.cautions]
    grounds = [target.ground for target in inference.targets]
    site = inference.site
    background = SmoothBackground(site, best) if isinstance(site, MagneticSite) else None
    fit = Fit(
        bodies=list(best.bodies),
        deviations=[spread.deviations for spread in spreads],
        rms=math.nan,
        r2=math.nan,
        count=len(data),
        improved=True,
        warnings=warnings + overlap_cautions(best.bodies, labels),
        intervals=[spread.intervals for spread in spreads],
        samples=[list(bodies) for _, bodies in samples],
        set_by_prior=[spread.set_by_prior for spread in spreads],
        details=Details(background=background, undetected=undetected),
    )
    fit = with_misfits(fit, data, data.response(best.bodies, grounds))
    fit = replace(fit, warnings=fit.warnings + channel_cautions(fit.details.misfits))
    return with_vertex_intervals(fit, inference.targets)


def temper_of(best: Rival) -> float:
    """What differences in log evidence are divided by, before they are taken as odds."""
    return _TEMPER if best.optimum.learnt.is_correlated else 1.0


def stopped_fit(inference: Inference) -> Fit:
    """The bodies that were last shown, with samples that are quickly drawn."""
    inference.stop()
    fit = pooled_fit(rivals_of(inference), SAMPLES, math.inf, hurried=True)
    return replace(fit, stopped=True)


def _shares(scores: Sequence[float], count: int) -> list[int]:
    weights = np.exp(np.array(scores) - max(scores))
    ends = np.round(count * np.cumsum(weights) / weights.sum()).astype(int)
    return list(np.diff(ends, prepend=0).tolist())


def _spread(
    inference: Inference,
    best: Optimum,
    index: int,
    samples: Sequence[tuple[Inference, tuple[Body, ...]]],
) -> _Spread:
    target = inference.targets[index]
    body = best.bodies[index]
    data = inference.site.data
    values = reported(body, target.ground, target.free, data.field)
    if not target.free:
        return _Spread({name: (value, value) for name, value in values.items()}, {}, [], [])

    def told(other: Body, free: Sequence[str]) -> Values:
        return beside(reported(other, target.ground, free, data.field), other, body)

    drawn = [told(bodies[index], source.targets[index].free) for source, bodies in samples]
    intervals = {
        name: interval(np.array([each[name] for each in drawn if name in each]), value)
        for name, value in values.items()
    }
    deviations = {n: (high - low) / (2 * DEVIATIONS_IN_90) for n, (low, high) in intervals.items()}

    slopes = {name: np.zeros(len(best.point.x)) for name in values}
    for variable, step, moved, _ in best.posterior.nudged(best.point.x, index, _STEP):
        for name, value in told(moved, target.free).items():
            slopes[name][variable] = (value - values[name]) / step
    seen = best.slopes.modelled.any(axis=(1, 2))
    idle = [n for n in target.free_numbers if slopes[n].any() and not slopes[n][seen].any()]
    deviations |= dict.fromkeys(idle, math.inf)

    reach = data.reach(body)
    looseness = {
        name: deviations[name] / (natural_size(name, value, body, reach) or math.inf)
        for name, value in values.items()
    }
    by_prior = [
        name
        for name in values
        if name not in idle
        and (looseness[name] > cautions.LOOSE and best.share_of_priors(slopes[name]) > 0.5)
    ]
    vague = [name for name in values if name in idle or looseness[name] > cautions.VAGUE]
    named = [name for name in by_prior if name in target.free]
    products = cautions.only_products(body, values, deviations)
    said = [
        *cautions.at_bounds(best.posterior.at_bounds(best.point.x, index), values),
        *cautions.against_ground(body, target.roof, _TOUCHING * reach),
        *cautions.beyond_stations(body, data),
        *cautions.unresolved(vague, [name for name in target.free if name not in named], products),
        *[f"{severity.SET_BY_PRIOR}, not the data: {', '.join(named)}."] * bool(named),
        *body.cautions(),
    ]
    return _Spread(
        intervals, {name: deviations[name] for name in target.free_numbers}, by_prior, said
    )
