"""A fit's warnings as records, and how much each matters to a drill hole."""

from __future__ import annotations

from collections.abc import Iterable
from enum import Enum, IntEnum
from typing import NamedTuple


class Severity(IntEnum):
    """How far a warning casts doubt on a hole."""

    ROUTINE = 0
    """The fit's samples already allow for it."""
    SERIOUS = 1
    """It goes with any hole into the body."""
    NO_CHANCE = 2
    """The samples say nothing of a hole's chance, so none is given."""


class Code(Enum):
    """What a warning is about, with its severity. The names are stored with models."""

    NO_EFFECT = "parameters that have no effect on these data", Severity.ROUTINE
    TRADE_OFF = "parameters of which only the product is resolved", Severity.ROUTINE
    UNRESOLVED = "parameters that the data do not resolve", Severity.ROUTINE
    SET_BY_PRIOR = "parameters that the prior has set", Severity.ROUTINE
    MAY_BE_LONGER = "a long body that runs beyond the stations", Severity.ROUTINE
    FAR_FROM_STATIONS = "a body that is held, as no station is near", Severity.ROUTINE
    NO_START = "a free parameter that is empty", Severity.SERIOUS
    AT_BOUND = "a parameter at its bound, or a body's top at the ground", Severity.SERIOUS
    MODEL_LIMIT = "a body at or beyond the limits of its kind's physics", Severity.SERIOUS
    OVERLAP = "bodies that share space, or one anomaly", Severity.SERIOUS
    ONE_LINE = "a body that only one line passes", Severity.SERIOUS
    POOR_FIT = "data that the model does not explain", Severity.SERIOUS
    OVERBURDEN = "an overburden that is wrong or unresolved", Severity.SERIOUS
    STATIONS = "stations that are missing or suspect", Severity.SERIOUS
    UNCONVERGED = "a fit that did not finish", Severity.SERIOUS
    HOLE_CONFLICT = "a drilled hole that disagrees with the survey", Severity.SERIOUS
    SAMPLED_AS_TWO = "one body whose samples are of the two that fit better", Severity.SERIOUS
    LEFT_OUT = "a survey, a hole or a measurement that the fit did not use", Severity.SERIOUS
    IN_BARREN_HOLE = "a body that a barren hole passes through", Severity.NO_CHANCE
    MISSES_INTERCEPTS = "a model that drilled holes hit and would have missed", Severity.NO_CHANCE
    UNDETECTED = "a body that is lost in the noise", Severity.NO_CHANCE
    NOT_ROCK = "a value that no rock has", Severity.NO_CHANCE
    UNEXPLAINED = "an anomaly that no model explains", Severity.NO_CHANCE
    SECOND_BODY = "one body where two would fit much better", Severity.NO_CHANCE
    OUTSIDE_STATIONS = "a body that lies mostly beyond the stations", Severity.NO_CHANCE
    LOOKALIKE = "an EM anomaly that looks unlike a bedrock conductor's", Severity.NO_CHANCE
    NO_GROUND = "a ground elevation that was only assumed", Severity.NO_CHANCE
    UNKNOWN_SIDE = "a body that may lie on either side of a line", Severity.NO_CHANCE

    @property
    def severity(self) -> Severity:
        return self.value[1]


class FitWarning(NamedTuple):
    """One warning of a fit."""

    code: Code
    text: str
    bodies: tuple[int, ...] = ()
    """The indices of the bodies that it concerns; none if it is about the whole fit."""

    @property
    def severity(self) -> Severity:
        return self.code.severity

    def concerns(self, index: int) -> bool:
        """Whether the warning is about this body, or about the whole fit."""
        return not self.bodies or index in self.bodies


def warnings_of(code: Code, texts: Iterable[str]) -> list[FitWarning]:
    """A warning about the whole fit for each text."""
    return [FitWarning(code, text) for text in texts]
