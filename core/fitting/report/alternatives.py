"""A fit whose uncertainty is averaged over competing models, with a short list of those models."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ... import tuning
from ...data.base import Data
from ..solve import sampler
from ..solve.monitor import Monitor
from ..solve.optimum import Optimum
from .detection import NOTHING_STANDS_OUT, beats_background
from .result import Alternative, Fit, with_warnings
from .summary import SAMPLES, described
from .warnings import Code, FitWarning

_LEAST_LISTED = 0.02  # in probability
_MOST_LISTED = 4
_FEWEST_OWN = 16  # samples, for the intervals of the values that only one model has


def averaged(
    optima: Mapping[Optimum, float], data: Data, names: Sequence[str], monitor: Monitor
) -> list[Alternative]:
    """A fit for each set of kinds that the data allow, most probable first.

    Each has the best bodies of its kinds. They all have the same samples, drawn from every optimum
    by its probability, which `optima` gives in falling order.
    """
    drawn = sampler.sample_optima(optima, SAMPLES, sampler.STEPS, monitor.step)
    leads: dict[tuple[str, ...], Optimum] = {}
    totals: dict[tuple[str, ...], float] = {}
    for optimum, probability in optima.items():
        kinds = tuple(sorted(body.form for body in optimum.bodies))
        leads.setdefault(kinds, optimum)
        totals[kinds] = totals.get(kinds, 0.0) + probability
    listed = sorted(totals, key=lambda kinds: -totals[kinds])[:_MOST_LISTED]
    listed = [kinds for kinds in listed if totals[kinds] >= _LEAST_LISTED]
    averaged_over = tuple((kinds, totals[kinds]) for kinds in listed)
    # The prior that bodies explain the anomaly can conjure them, which the usual test would miss.
    best = next(iter(optima))
    is_background = best.of_data_alone is not best and not beats_background(best)
    alternatives = []
    for kinds in listed:
        lead = leads[kinds]
        missing = _FEWEST_OWN - sum(len(x) for each, x in drawn if each.model is lead.model)
        further = sampler.sample_optima({lead: 1.0}, max(missing, 0), sampler.STEPS, monitor.step)
        fit = described(lead, drawn, data, further, names)
        if not any(each.code is Code.UNDETECTED for each in fit.details.warnings):
            doubts = [NOTHING_STANDS_OUT] if is_background else _unexplained(lead)
            fit = with_warnings(fit, [*doubts, *fit.details.warnings])
        fit = replace(fit, details=replace(fit.details, averaged_over=averaged_over))
        alternatives.append(Alternative(fit, totals[kinds]))
    return alternatives


def _unexplained(optimum: Optimum) -> list[FitWarning]:
    """A warning that rules out a chance, where the best model is still no good explanation."""
    unexplained = optimum.posterior.terms[0].unexplained_by(optimum.bodies)
    if unexplained <= tuning.MOST_UNEXPLAINED:
        return []
    text = (
        f"The best model explains only {max(1 - unexplained, 0):.0%} of this anomaly. Look at the "
        "residual, and add bodies by hand."
    )
    return [FitWarning(Code.UNEXPLAINED, text)]


def with_alternatives(alternatives: Sequence[Alternative]) -> Fit:
    """The fit of the most probable alternative, which lists them all."""
    return replace(alternatives[0].fit, alternatives=list(alternatives))
