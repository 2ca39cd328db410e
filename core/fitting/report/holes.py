"""How well a fit meets its drilled holes, and whether the surveys object to meeting them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ... import tuning
from ...rounding import rounded_text
from ..solve.monitor import Monitor
from ..solve.optimum import Optimum
from ..solve.search import COMPARING, Search
from ..terms.holes import HoleMisfit, HoleTerm
from ..terms.term import surveys_among
from .warnings import Code, FitWarning

_MOST_NAMED = 4
_ADVICE = "Free more parameters, try another shape or a second body, or check the drill logs."


def hole_misfits(best: Optimum) -> list[HoleMisfit]:
    """How well an optimum meets each of the holes that are near its bodies."""
    terms = (term for term in best.posterior.terms if isinstance(term, HoleTerm))
    return [each for term in terms for each in term.misfits(best.bodies)]


def hole_warnings(best: Optimum, misfits: Sequence[HoleMisfit]) -> list[FitWarning]:
    """Warnings of a body that a barren hole passes through, and of holes that are not met."""
    terms = [term for term in best.posterior.terms if not term.is_survey]
    cutting = tuple(
        index
        for index, body in enumerate(best.bodies)
        if any(term.rules_out(body) for term in terms)
    )
    warnings = []
    if cutting:
        text = (
            "A barren hole passes through the model. Free the body's position and size and fit "
            "again, or check the drill log."
        )
        warnings.append(FitWarning(Code.IN_BARREN_HOLE, text, cutting))
    hits = [each for each in misfits if each.hole.intercepts]
    uncrossed = [each for each in hits if each.is_missed]
    if len(uncrossed) > tuning.MOST_UNCROSSED * len(hits):
        text = f"The model misses the intercepts in {_named(uncrossed)}. {_ADVICE}"
        warnings.append(FitWarning(Code.MISSES_INTERCEPTS, text))
    elif unmet := [each for each in hits if not each.is_met]:
        worst = rounded_text(max(each.error for each in unmet))
        text = (
            f"The model cannot fit both the survey and {_named(unmet)}, so forecast depths may be "
            f"{worst} m out. {_ADVICE}"
        )
        warnings.append(FitWarning(Code.HOLE_CONFLICT, text))
    elif misfits and _cost_to_surveys(best) > tuning.HOLE_CONFLICT:
        text = (
            f"The model matches {_named(misfits)} only by fitting the survey much worse. {_ADVICE}"
        )
        warnings.append(FitWarning(Code.HOLE_CONFLICT, text))
    return warnings


def _cost_to_surveys(best: Optimum) -> float:
    """The log probability that honouring the holes costs, under the noise learnt without them.

    The noise that was learnt while they were honoured would have absorbed any conflict.
    """
    model, terms = best.model, best.posterior.terms
    free = Search([term.with_first_noise() for term in surveys_among(terms)], Monitor(), COMPARING)
    free.begin({model: np.array([best.x, model.variables_of(model.given)])})
    free.settle()
    honouring = Search([*free.terms, *(t for t in terms if not t.is_survey)], Monitor(), COMPARING)
    honouring.descend({model: np.array([best.x, *(each.x for each in free.optima)])})
    if not (free.optima and honouring.optima):
        return 0.0
    with_holes, without = (min(each.cost for each in own.optima) for own in (honouring, free))
    return (with_holes - without) / 2


def _named(misfits: Sequence[HoleMisfit]) -> str:
    names = [each.hole.name for each in misfits]
    if not all(names) or len(names) > _MOST_NAMED:
        return "a drilled hole" if len(names) == 1 else f"{len(names)} drilled holes"
    return ", ".join(names)
