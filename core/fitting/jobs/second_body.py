"""The check on a fit of chosen bodies that none of them stands for two."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import cast

import numpy as np

from ... import tuning
from ...bodies import Body
from ...bodies.records import POSITION
from ..parameters.free_body import FreeBody
from ..report.result import Fit, label_of, samples_of, with_samples, with_warnings
from ..report.warnings import Code, FitWarning
from ..solve.monitor import Monitor
from ..solve.optimum import Optimum
from ..solve.sampler import STEPS, sample_optima
from ..solve.search import Search
from ..starts.restarts import claim_anomalies
from ..starts.revisions import Hypothesis, members_of
from ..starts.solid_revisions import SolidReviser
from ..starts.window import FEWEST_STATIONS, covering, within
from ..terms.holes import HoleTerm
from ..terms.potential import PotentialTerm
from .comparison import Comparison

_LONGEST = 2.0  # distances to the sensor: the half length beyond which a body is a dyke
_STEPS_BETWEEN = 9


def better_splits(best: Optimum, monitor: Monitor) -> dict[int, Optimum]:
    """Two bodies that fit far better than one freely placed solid, by that solid's index."""
    term = best.posterior.terms[0]
    # The watcher is shown none of the trial models, since it expects the fit's own bodies.
    monitor = monitor.without_showing()
    splits = {}
    for index, (free_body, body) in enumerate(zip(best.model.free_bodies, best.bodies)):
        if not (isinstance(term, PotentialTerm) and _may_be_two(free_body, body, term)):
            continue
        is_alone = len(best.bodies) == len(best.posterior.terms) == 1
        alone = best if is_alone else _alone(best, index, term, monitor)
        if alone is not None and (split := _better_split(alone, monitor)):
            splits[index] = split
    return splits


def second_body_warnings(best: Optimum, monitor: Monitor) -> list[FitWarning]:
    """A warning for each freely placed solid that two bodies would replace with a far better fit.

    A hole sited on such a body tends to go into the barren gap between the two.
    """
    return [_may_be_two_warning(best.bodies, index) for index in better_splits(best, monitor)]


def with_splits(fit: Fit, splits: Mapping[int, Optimum], monitor: Monitor) -> Fit:
    """The fit with a warning for each body that is better split.

    Where a barren hole lies between the two, the samples become those of the two bodies. One body
    would only edge past that hole, and send the next into the same gap.
    """
    warnings = []
    own = [samples_of(fit, index) for index in range(len(fit.bodies))]
    for index, split in splits.items():
        if not _is_drilled_between(split):
            warnings.append(_may_be_two_warning(fit.bodies, index))
            continue
        ((_, x),) = sample_optima({split: 1.0}, len(fit.samples), STEPS, monitor.step)
        pairs = split.model.bodies_at(x)
        own[index] = [pairs[row % len(pairs)] for row in range(len(fit.samples))]
        text = (
            "fits much better as two bodies, one on each side of the barren hole, so new holes "
            "are planned for those two. Delete it and use Interpret to model them."
        )
        label = label_of(fit.bodies, index)
        warnings.append(FitWarning(Code.SAMPLED_AS_TWO, f"{label} {text}", (index,)))
        fit = with_samples(fit, own)
    return with_warnings(fit, [*warnings, *fit.details.warnings])


def _is_drilled_between(split: Optimum) -> bool:
    """Whether a barren hole passes through the gap between two bodies."""
    ends = np.array([(each.east, each.north) for each in split.bodies])
    between = (
        body.changed(east=east, north=north)
        for east, north in np.linspace(ends[0], ends[1], _STEPS_BETWEEN).tolist()
        for body in split.bodies
    )
    return any(term.rules_out(body) for body in between for term in split.posterior.terms)


def _may_be_two_warning(bodies: Sequence[Body], index: int) -> FitWarning:
    text = (
        "fits much better as two bodies, so a hole could pass through a barren gap. Delete it and "
        "use Interpret, which compares one body with two."
    )
    return FitWarning(Code.SECOND_BODY, f"{label_of(bodies, index)} {text}", (index,))


def _better_split(alone: Optimum, monitor: Monitor) -> Optimum | None:
    term = cast(PotentialTerm, alone.posterior.terms[0])
    ground = alone.model.free_bodies[0].ground
    keywords = {"demagnetize": vars(alone.bodies[0]).get("demagnetize")}
    reviser = SolidReviser(term, (), lambda *_: ground, keywords)
    return Comparison([alone], reviser, monitor).better_split()


def _alone(best: Optimum, index: int, term: PotentialTerm, monitor: Monitor) -> Optimum | None:
    """One body's optimum in its own window, with the other bodies taken off the data.

    Beside stronger bodies, the halves of a weak one would be too faint to count.
    """
    member = members_of(best)[index]
    near = term.stations.take(within(term.stations, [covering(term.stations, member.body)]))
    if np.isfinite(near.observed).sum(axis=1).min() < 2 * FEWEST_STATIONS:
        return None
    others = [*best.bodies[:index], *best.bodies[index + 1 :]]
    near = near.without(others, ())
    model = Hypothesis([member], near)
    holes = [each.among(2, others) for each in best.posterior.terms if isinstance(each, HoleTerm)]
    own = PotentialTerm(near, model.given, tuning.CELLS[0], term.robust)
    search = Search([own, *holes], monitor)
    search.begin({model: model.variables_of(model.given)[None]})
    claim_anomalies(search)
    search.settle(rounds=1)
    return next(iter(search.optima), None)


def _may_be_two(free_body: FreeBody, body: Body, term: PotentialTerm) -> bool:
    """Whether a body is a freely placed solid of a simple shape, and no dyke."""
    if term.stations.is_downhole or body.is_conductor:
        return False
    if not (body.is_solid and set(POSITION) <= set(free_body.free)) or body.outline_parameter():
        return False
    longest = _LONGEST * term.cells.sensor_distance(body)
    return not body.is_long or bool(np.linalg.norm(body.elongation()) < longest)
