"""What all bodies share: a position, a name, and validation of their declared parameters."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ..ambient import AmbientField
from ..constants import Array, Mask
from ..kernels.fields import Source
from ..parameters import Parameter, parameters_of, required, set_checked


@dataclass(frozen=True)
class Traits:
    """None where a kind has no such thing. Vectors are north, east, down."""

    volume: float | None = None
    magnetization: Array | None = None
    moment: Array | None = None
    koenigsberger: float | None = None
    demagnetizing_factors: Array | None = None
    polarizability: Array | None = None
    """The three principal values."""
    demagnetization_error: float | None = None
    demagnetization_bound: float | None = None
    time_constant: float | None = None
    conductivity_radius2: float | None = None


def ratio(numerator: Array | float, denominator: Array | float) -> float | None:
    """Of the lengths of two vectors; None where the second has none."""
    length = float(np.linalg.norm(denominator))
    return float(np.linalg.norm(numerator)) / length if length else None


# init=False, here and in each kind: Python 3.9 has no keyword-only dataclasses.
@dataclass(frozen=True, init=False)
class Body:
    """Frozen and keyword-built. A bad value raises a ValueError that names the parameter."""

    kind: ClassVar[str]
    _turns_with: ClassVar[str | None] = None
    """The parameter that turns the body in plan."""
    _tilts_with: ClassVar[str | None] = None
    _strength: ClassVar[str | None] = None
    """The parameter that a new body's anomaly is scaled by."""

    east: float = required("m", "Position east in the local frame.")
    north: float = required("m", "Position north in the local frame.")
    elevation: float = required("m", "Height of the reference point above the datum.")
    name: str = ""

    def __init__(self, *, name: str | None = None, **values: Any) -> None:
        known = [parameter.name for parameter in self.parameters()]
        for given in values:
            if given not in known:
                raise TypeError(
                    f"{type(self).__name__} has no parameter {given!r}; it takes {', '.join(known)}"
                )
        object.__setattr__(self, "name", "" if name is None else str(name))
        try:
            set_checked(self, values)
            self._check_together()
        except ValueError as error:
            if not self.name:
                raise
            raise ValueError(f"{self.label}: {error}") from None

    @classmethod
    def parameters(cls) -> tuple[Parameter, ...]:
        return parameters_of(cls)  # type: ignore[arg-type]  # mypy thinks the class unhashable.

    @property
    def label(self) -> str:
        """How messages refer to the body."""
        return label_for(self.kind, self.name)

    @property
    def top(self) -> float:
        """Elevation of the body's highest point."""
        raise NotImplementedError

    def contains(self, east: ArrayLike, north: ArrayLike, up: ArrayLike) -> Mask:
        """Whether each point lies strictly inside the body."""
        offsets = np.broadcast_arrays(
            np.subtract(north, self.north),
            np.subtract(east, self.east),
            np.subtract(self.elevation, up),
        )
        return self._contains(np.reshape(offsets, (3, -1))).reshape(offsets[0].shape)

    def cautions(self) -> list[str]:
        """Where the model is a poor one for these values."""
        return []

    def _outlines(self, view: Array) -> list[Array]:
        """Closed rings (2, points) about the reference point: the silhouette, then any detail."""
        raise NotImplementedError

    def _cut(self, view: Array, through: Array) -> list[Array]:
        """As `_outlines`, where the view's plane through an offset cuts the body: then its hole."""
        return []

    def _handles(self) -> dict[str, Array]:
        """For each size that can be dragged, how far its handle lies for each metre of it."""
        return {"radius": np.array([0.0, 1.0, 0.0])}

    @classmethod
    def _typical(cls, depth: float) -> dict[str, float]:
        """The parameters of a new body that lies well buried at this depth."""
        raise NotImplementedError

    def _traits(self, field: AmbientField) -> Traits:
        """What `describe` derives its values from."""
        return Traits()

    def _check_together(self) -> None:
        """Raises where values that are each in range do not fit together."""

    def _contains(self, offsets: Array) -> Mask:
        return np.zeros(offsets.shape[1], dtype=bool)

    def _filled(self, shares: Array) -> Array | None:
        """Offsets spread evenly through the body, from points in the unit cube; None for a line."""
        return None

    def _sources(self, field: AmbientField) -> list[Source]:
        """The kernels whose fields add up to the body's magnetic and gravity fields."""
        return []


def label_for(kind: str, name: str) -> str:
    if name.lower().startswith(kind.lower() + " "):
        return kind + name[len(kind) :]
    return f"{kind} '{name}'" if name else kind


def check_inner_radius(inner_radius: float, radius: float) -> None:
    if inner_radius >= radius:
        raise ValueError(
            f"inner_radius must be at least 0 and less than the radius of {radius:g} m, "
            f"not {inner_radius:g}"
        )
