"""A fit's warnings as records, and how much each matters to a drill hole."""

from __future__ import annotations

from collections.abc import Iterable
from enum import Enum, IntEnum, auto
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
    """What a warning is about. The names are stored with models, and so never change."""

    NO_EFFECT = auto()
    TRADE_OFF = auto()
    UNRESOLVED = auto()
    SET_BY_PRIOR = auto()
    MAY_BE_LONGER = auto()
    FAR_FROM_STATIONS = auto()
    NO_START = auto()
    AT_BOUND = auto()
    AT_GROUND = auto()
    OUTSIDE_STATIONS = auto()
    BOTTOMLESS = auto()
    MODEL_LIMIT = auto()
    OVERLAP = auto()
    INSEPARABLE = auto()
    ONE_LINE = auto()
    OFF_STRIKE = auto()
    CROWDED = auto()
    POOR_FIT = auto()
    OVERBURDEN = auto()
    STATIONS = auto()
    UNCONVERGED = auto()
    UNDETECTED = auto()
    NO_GROUND = auto()
    UNKNOWN_SIDE = auto()

    @property
    def severity(self) -> Severity:
        return _SEVERITIES.get(self, Severity.SERIOUS)


_ROUTINE = (
    Code.NO_EFFECT,
    Code.TRADE_OFF,
    Code.UNRESOLVED,
    Code.SET_BY_PRIOR,
    Code.MAY_BE_LONGER,
    Code.FAR_FROM_STATIONS,
)
_WITHOUT_CHANCE = (Code.UNDETECTED, Code.NO_GROUND, Code.UNKNOWN_SIDE)
_SEVERITIES = {
    **dict.fromkeys(_ROUTINE, Severity.ROUTINE),
    **dict.fromkeys(_WITHOUT_CHANCE, Severity.NO_CHANCE),
}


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
