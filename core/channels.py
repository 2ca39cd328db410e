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
    """A quantity that can be modelled. `symbol` is its label where there is no room for words."""

    name: str
    unit: str
    description: str
    symbol: str
    group: str
    needs: Wanted
    derive: Callable[[Totals], Array]
    family: str = ""
    """What it is a component or a derivative of: "b", "g" or "tmi". Empty if it is neither."""
    axes: str = ""
    """Its directions within that family, such as "d", "ne" or "uv"."""


GRADIOMETER = "gradiometer"
GROUPS = _TOTAL, _B_VECTOR, _B_TENSOR, _G_VECTOR, _G_TENSOR = (
    "Total magnetic field",
    "Magnetic vector",
    "Magnetic gradient tensor",
    "Gravity",
    "Gravity gradient tensor",
)

_WORDS = {"n": "north", "e": "east", "d": "down"}
_PAIRS = ["ned"[i] + "ned"[j] for i, j in TENSOR_ELEMENTS]
_B, _TENSOR = frozenset({Quantity.B}), frozenset({Quantity.B_TENSOR})
_KINDS = {
    Quantity.B: ("b", "nT", "Magnetic anomaly", _B_VECTOR),
    Quantity.B_TENSOR: ("b", "nT/m", "Magnetic gradient", _B_TENSOR),
    Quantity.G: ("g", "mGal", "Gravity anomaly", _G_VECTOR),
    Quantity.G_TENSOR: ("g", "E", "Gravity gradient", _G_TENSOR),
}


def _component(quantity: Quantity, axes: str) -> Channel:
    """A component of a vector or a tensor. The curvature "uv" is (nn − ee)/2."""
    family, unit, what, group = _KINDS[quantity]

    def derive(totals: Totals) -> Array:
        rows = totals.fields[quantity]
        if axes == "uv":
            return np.asarray((rows[_PAIRS.index("nn")] - rows[_PAIRS.index("ee")]) / 2)
        return np.asarray(rows[_PAIRS.index(axes) if len(axes) == 2 else "ned".index(axes)])

    words = "UV = (NN − EE)/2" if axes == "uv" else "-".join(_WORDS[each] for each in axes)
    name, symbol, needs = f"{family}_{axes}", family.upper() + axes, frozenset({quantity})
    return Channel(name, unit, f"{what}, {words}", symbol, group, needs, derive, family, axes)


def _tmi_derivative(axis: str) -> Channel:
    return Channel(
        f"tmi_{axis}",
        "nT/m",
        f"Total-field gradient, {_WORDS[axis]}",
        f"dTMI/d{axis}",
        _TOTAL,
        _B | _TENSOR,
        lambda t: t.tmi_gradient["ned".index(axis)],
        "tmi",
        axis,
    )


# Algorithms offer the channels in this order, so a new one goes at the end.
CHANNELS = {
    channel.name: channel
    for channel in (
        Channel("tmi", "nT", "Total-field anomaly", "TMI", _TOTAL, _B, lambda t: t.tmi, "tmi"),
        Channel(
            "tmi_linear",
            "nT",
            "Anomaly along the ambient field",
            "Linear TMI",
            _TOTAL,
            _B,
            lambda t: t.tmi_linear,
        ),
        *(_component(Quantity.B, axis) for axis in "ned"),
        *(_component(Quantity.B_TENSOR, pair) for pair in _PAIRS),
        *map(_tmi_derivative, "ned"),
        Channel(
            "total_gradient",
            "nT/m",
            "Total gradient (analytic signal)",
            "Total gradient",
            _TOTAL,
            _B | _TENSOR,
            lambda t: t.total_gradient,
        ),
        Channel(
            "nss",
            "nT/m",
            "Normalised source strength",
            "NSS",
            _B_TENSOR,
            _TENSOR,
            lambda t: normalised_source_strength(t.fields[Quantity.B_TENSOR]),
        ),
        Channel(
            "potential",
            "nT·m",
            "Magnetic scalar potential",
            "Potential",
            _B_VECTOR,
            frozenset({Quantity.POTENTIAL}),
            lambda t: t.fields[Quantity.POTENTIAL][0],
        ),
        *(_component(Quantity.G, axis) for axis in "ned"),
        *(_component(Quantity.G_TENSOR, pair) for pair in _PAIRS),
        Channel(
            GRADIOMETER,
            "nT/m",
            "Two-sensor vertical gradiometer",
            "Gradiometer",
            _TOTAL,
            _B,
            lambda t: t.gradiometer,
        ),
        _component(Quantity.G_TENSOR, "uv"),
        _component(Quantity.B_TENSOR, "uv"),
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
