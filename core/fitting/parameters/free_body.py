"""A body in a fit, with what the fit may change in it."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

from ... import tuning
from ...bodies import Body
from ...bodies.records import Bounds, Measurement
from ...constants import Numbers

_AT_LIMIT = 0.95  # of the most that any rock has


@dataclass(frozen=True)
class FreeBody:
    """A body as it was given, the ground above it, and its free parameters, which may be none."""

    body: Body
    ground: float
    free: tuple[str, ...]
    bounds: Mapping[str, Bounds] = field(default_factory=dict)
    sheet_depth: float = 0.0
    """The depth of an overburden sheet that the body must lie beneath, in m."""
    is_users: bool = True
    """Whether the user gave the body. One that a click starts from says nothing of the rock."""
    size_factor: float = 1.0
    """The factor on the medians of the priors on its sizes."""
    measured: Mapping[str, Measurement] = field(default_factory=dict)
    """The values that were measured on the rock, whose priors replace the general ones."""

    @property
    def ceiling(self) -> float:
        """The elevation that the body is kept under, in m."""
        return self.ground - self.sheet_depth

    @property
    def free_numbers(self) -> list[str]:
        """The names of the free parameters, less any vertices."""
        return [name for name in self.free if name != self.body.outline_parameter()]

    @property
    def has_free_outline(self) -> bool:
        return self.body.outline_parameter() in self.free

    @property
    def unbounded(self) -> set[str]:
        """The names of the free parameters that the user has not bounded."""
        return set(self.free) - self.bounds.keys()

    def burial_of(self, body: Body) -> Numbers:
        """How far a body, or each of a stack, could rise before it met the ceiling, in m."""
        return self.ceiling - body.top - body.least_burial

    def beyond_rock(self, body: Body, distance: float) -> dict[str, str]:
        """The unit of each free value that is at or beyond the limit of rock, by its name.

        A body whose `distance` from the sensor is small enough may be steel, and has none.
        """
        limits = tuning.ROCK_LIMITS if distance >= tuning.STEEL_WITHIN else {}
        return {
            each.name: each.unit
            for each in body.parameters()
            if each.name in self.free
            and each.name not in self.measured
            and each.unit in limits
            and abs(getattr(body, each.name)) > _AT_LIMIT * limits[each.unit][1]
        }

    def holding(self, names: Collection[str]) -> FreeBody:
        """The same body, with these parameters no longer free."""
        return replace(self, free=tuple(name for name in self.free if name not in names))


def free_parameters(kind: type[Body]) -> list[str]:
    """The names by which a fit can free a kind's parameters."""
    return [
        "depth" if p.name == "elevation" else p.name for p in kind.parameters() if not p.is_switch
    ]
