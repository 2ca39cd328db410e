"""How much each of a fit's warnings matters to a drill hole.

Warnings are stored with a body as text, so they are known by their wording. The phrases here are
the ones that the warnings are built from, and must also match what earlier releases stored.
"""

from __future__ import annotations

from collections.abc import Collection

NOTHING_STANDS_OUT = "Nothing here clearly stands out from the background"
DOES_NOT_STAND_OUT = "does not stand out from the background"
NO_GROUND = "The survey gives no ground"

NO_EFFECT = "no effect on these data"
TRADED = "the data fix"
UNRESOLVED = "has values that the data do not resolve"
SET_BY_PRIOR = "has values that the prior set"
MAY_BE_LONGER = "runs to the edge of the fitted stations"
FAR_FROM_STATIONS = "Far from these stations"

_WITHOUT_CHANCE = (NOTHING_STANDS_OUT, DOES_NOT_STAND_OUT, NO_GROUND)
_ROUTINE = (NO_EFFECT, TRADED, UNRESOLVED, SET_BY_PRIOR, MAY_BE_LONGER, FAR_FROM_STATIONS)


def is_serious(warning: str) -> bool:
    """Whether a warning casts doubt on a hole beyond what the fit's samples allow for.

    Any warning that is not known to be routine does.
    """
    return not any(phrase in warning for phrase in _ROUTINE)


def rules_out_chance(warnings: Collection[str]) -> bool:
    """Whether a fit found no body, or did not know the ground that a hole would start from."""
    return any(phrase in warning for warning in warnings for phrase in _WITHOUT_CHANCE)
