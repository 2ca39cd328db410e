"""The output channels, and how each derives from the summed fields of the bodies."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .ambient import AmbientField
from .constants import Array
from .kernels.fields import GRAVITY, TENSOR_ELEMENTS, Fields, Quantity, Wanted, combined, dot


class Totals:
    """The summed fields at a chunk of stations, with what several channels share.

    `above` are the fields at a gradiometer's upper sensor, `baseline` metres higher.
    """

    def __init__(
        self, fields: Fields, ambient: AmbientField, above: Fields, baseline: float
    ) -> None:
        self.fields = fields
        self._ambient = ambient
        self._above = above
        self._baseline = baseline

    @property
    def gradiometer(self) -> Array:
        """The lower sensor's total field less the upper's, for each metre between them."""
        return (self.tmi - Totals(self._above, self._ambient, {}, 0.0).tmi) / self._baseline

    @cached_property
    def tmi_linear(self) -> Array:
        return combined(self._ambient.vector / self._ambient.intensity, self.fields[Quantity.B])

    @cached_property
    def tmi(self) -> Array:
        """|B0 + b| − |B0| = (2 b·B0 + b·b)/(|B0 + b| + |B0|), which does not cancel."""
        b, intensity = self.fields[Quantity.B], self._ambient.intensity
        excess = dot(b, b) + 2 * intensity * self.tmi_linear
        tmi: Array = excess / (np.sqrt(np.maximum(excess + intensity**2, 0)) + intensity)
        return tmi

    @cached_property
    def tmi_gradient(self) -> Array:
        """∇|B0 + b| = T (B0 + b)/|B0 + b|"""
        unit = (self.fields[Quantity.B].T + self._ambient.vector).T
        unit /= np.sqrt(dot(unit, unit))
        tensor = self.fields[Quantity.B_TENSOR]
        return np.array([dot(tensor[rows], unit) for rows in ([0, 1, 2], [1, 3, 4], [2, 4, 5])])

    @property
    def total_gradient(self) -> Array:
        return np.sqrt(dot(self.tmi_gradient, self.tmi_gradient))


def normalised_source_strength(tensor: Array) -> Array:
    """√(−λ₂² − λ₁λ₃) of a traceless tensor, given as its six rows.

    That is √(J − 2λ₂²) with J = tr(T²)/2, and λ₂ comes from the trigonometric root of the cubic.
    """
    nn, ne, nd, ee, ed, dd = tensor
    invariant = (nn * nn + ee * ee + dd * dd) / 2 + ne * ne + nd * nd + ed * ed
    determinant = nn * (ee * dd - ed * ed) - ne * (ne * dd - ed * nd) + nd * (ne * ed - ee * nd)
    largest = np.maximum(2 * invariant / 3 * np.sqrt(invariant / 3), np.finfo(float).tiny)
    sine = np.sin(np.arcsin(np.clip(determinant / largest, -1, 1)) / 3)
    strength: Array = np.sqrt(invariant * (1 - 8 / 3 * sine * sine))
    return strength


@dataclass(frozen=True)
class Channel:
    name: str
    unit: str
    description: str
    needs: Wanted
    derive: Callable[[Totals], Array]


GRADIOMETER = "gradiometer"

_AXES = ("north", "east", "down")
_B, _TENSOR = frozenset({Quantity.B}), frozenset({Quantity.B_TENSOR})


def _row(name: str, unit: str, description: str, quantity: Quantity, row: int) -> Channel:
    return Channel(
        name, unit, description, frozenset({quantity}), lambda t: t.fields[quantity][row]
    )


def _vector(prefix: str, unit: str, what: str, quantity: Quantity) -> list[Channel]:
    return [
        _row(f"{prefix}_{axis[0]}", unit, f"{what}, {axis}", quantity, row)
        for row, axis in enumerate(_AXES)
    ]


def _tensor(prefix: str, unit: str, what: str, quantity: Quantity) -> list[Channel]:
    pairs = [(_AXES[i], _AXES[j]) for i, j in TENSOR_ELEMENTS]
    return [
        _row(f"{prefix}_{first[0]}{second[0]}", unit, f"{what}, {first}-{second}", quantity, row)
        for row, (first, second) in enumerate(pairs)
    ]


def _tmi_derivative(row: int) -> Channel:
    name, description = f"tmi_{_AXES[row][0]}", f"Total-field gradient, {_AXES[row]}"
    return Channel(name, "nT/m", description, _B | _TENSOR, lambda t: t.tmi_gradient[row])


CHANNELS = {
    channel.name: channel
    for channel in (
        Channel("tmi", "nT", "Total-field anomaly", _B, lambda t: t.tmi),
        Channel("tmi_linear", "nT", "Anomaly along the ambient field", _B, lambda t: t.tmi_linear),
        *_vector("b", "nT", "Magnetic anomaly", Quantity.B),
        *_tensor("b", "nT/m", "Magnetic gradient", Quantity.B_TENSOR),
        *map(_tmi_derivative, range(3)),
        Channel(
            "total_gradient",
            "nT/m",
            "Total gradient (analytic signal)",
            _B | _TENSOR,
            lambda t: t.total_gradient,
        ),
        Channel(
            "nss",
            "nT/m",
            "Normalised source strength",
            _TENSOR,
            lambda t: normalised_source_strength(t.fields[Quantity.B_TENSOR]),
        ),
        _row("potential", "nT·m", "Magnetic scalar potential", Quantity.POTENTIAL, 0),
        *_vector("g", "mGal", "Gravity anomaly", Quantity.G),
        *_tensor("g", "E", "Gravity gradient", Quantity.G_TENSOR),
        Channel(
            GRADIOMETER, "nT/m", "Two-sensor vertical gradiometer", _B, lambda t: t.gradiometer
        ),
    )
}


def channels_named(names: str | Iterable[str]) -> list[Channel]:
    """The channels with these names, each once, in the order given."""
    unique = dict.fromkeys([names] if isinstance(names, str) else names)
    for name in unique:
        if name not in CHANNELS:
            raise ValueError(f"Unknown channel {name!r}; channels are {', '.join(CHANNELS)}")
    return [CHANNELS[name] for name in unique]


def checked_baseline(channels: Iterable[str], baseline: float | None) -> float:
    """The height of the upper sensor above each station, in m; 0 if no channel has one."""
    if GRADIOMETER not in channels:
        return 0.0
    if not isinstance(baseline, numbers.Real) or not 0 < float(baseline) < math.inf:
        raise ValueError(
            "The gradiometer channel needs a baseline: the height of the upper sensor above the "
            f"lower, in m and greater than 0, not {baseline}"
        )
    return float(baseline)


def needs_field(channels: Iterable[str]) -> bool:
    """Whether any of these channels is magnetic, and so depends on the ambient field."""
    return any(not CHANNELS[name].needs <= GRAVITY for name in channels)
