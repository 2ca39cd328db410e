"""The check on a fit of chosen bodies that none of them stands for two."""

from __future__ import annotations

import numpy as np

from ...bodies import Body
from ...bodies.records import POSITION
from ..parameters.free_body import FreeBody
from ..report.result import label_of
from ..report.warnings import Code, FitWarning
from ..solve.monitor import Monitor
from ..solve.optimum import Optimum
from ..starts.solid_revisions import SolidReviser
from ..terms.potential import PotentialTerm
from .comparison import Comparison

_LONGEST = 2.0  # distances to the sensor: the half length beyond which a body is a dyke


def second_body_warnings(best: Optimum, monitor: Monitor) -> list[FitWarning]:
    """A warning for each freely placed solid that two bodies would replace with a far better fit.

    A hole sited on such a body tends to go into the barren gap between the two.
    """
    term = best.posterior.terms[0]
    warnings = []
    for index, (free_body, body) in enumerate(zip(best.model.free_bodies, best.bodies)):
        if not (isinstance(term, PotentialTerm) and _may_be_two(free_body, body, term)):
            continue
        keywords = {"demagnetize": vars(body).get("demagnetize")}
        reviser = SolidReviser(term, (), lambda *_, at=free_body.ground: at, keywords)
        if Comparison([best], reviser, monitor).is_better_split(index):
            text = (
                "may be two bodies with a barren gap between them, as two fit much better. "
                "Interpret the anomaly instead, which chooses their number."
            )
            label = label_of(best.bodies, index)
            warnings.append(FitWarning(Code.SECOND_BODY, f"{label} {text}", (index,)))
    return warnings


def _may_be_two(free_body: FreeBody, body: Body, term: PotentialTerm) -> bool:
    """Whether a body is a freely placed solid of a simple shape, and no dyke."""
    if not (body.is_solid and set(POSITION) <= set(free_body.free)) or body.outline_parameter():
        return False
    longest = _LONGEST * term.cells.sensor_distance(body)
    return not body.is_long or bool(np.linalg.norm(body.elongation()) < longest)
