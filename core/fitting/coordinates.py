"""The variables that a fit moves, which are smoother than the bodies' own parameters.

Each is 0 at the start, and a change of 1 is a large one. Strike, dip and rake are singular for a
sphere or a flat body, and an azimuth for a vertical one, so where a whole group is free it is
replaced by variables that are not.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..bodies import Body
from ..bodies.records import Joint
from ..constants import Array
from ..orientation import azimuth_plunge, direction, line_axes, plane_angles, plane_axes, wrap
from ..parameters import Parameter
from .outlines import moved_vertices

Bounds = tuple[float, float]
Values = dict[str, float]

_OPEN = (-math.inf, math.inf)
_RANGE = 1e3  # How far a size may grow or shrink.
_MOST_SUSCEPTIBLE = 20.0  # SI; beyond massive magnetite
_MOST_REMANENT = 1000.0  # A/m; beyond lodestone
_SMALL = {"SI": 1e-4, "A/m": 1e-2, "kg/m³": 10.0, "A·m²": 1e-3, "m³": 1e-5, "m": 1.0}
PAIRS = (("azimuth", "plunge"), ("rem_dec", "rem_inc"))
_PLANES = (("strike", "dip", "rake"), ("k_strike", "k_dip", "k_rake"))
SHAPE = ("a", "b", "c", "strike", "dip", "rake")
_SYMMETRIC = np.array([[0, 3, 4], [3, 1, 5], [4, 5, 2]])
"""The indices that lay six variables out as a symmetric matrix."""


@dataclass(frozen=True)
class Block:
    """Variables that together set the named parameters."""

    names: tuple[str, ...]
    values: Callable[[Array], Sequence[float]]
    bounds: Sequence[Bounds]


def scalar(
    name: str,
    start: float,
    limits: Bounds,
    to: Callable[[float], float],
    back: Callable[[float], float],
) -> Block:
    """The variable of one parameter.

    `to` increases and makes the parameter's scale even, and `back` undoes it.
    """
    low, high = limits
    if not low < high:
        raise ValueError(
            f"The bounds of {name} must have room between them, not {low:g} to {high:g}"
        )
    origin = to(min(max(start, low), high))
    return Block(
        (name,),
        lambda x: [min(max(back(origin + x[0]), low), high)],
        [(to(low) - origin, to(high) - origin)],
    )


def logarithmic(name: str, start: float, limits: Bounds | None = None) -> Block:
    low, high = limits or _OPEN
    start = min(max(start, low), high)
    low = max(low, start / _RANGE)
    high = min(high, start * _RANGE)
    return scalar(name, start, (low, high), math.log, math.exp)


def blocks_for(
    body: Body,
    origin: Body,
    ground: float,
    free: Sequence[str],
    bounds: Mapping[str, Bounds],
    reach: float,
    polar: bool,
) -> list[Block]:
    """The variables that move a body's free parameters.

    `origin` is the body as first given; its anomaly changes over the distance `reach`. With
    `polar` a remanence's strength has its own variable, along which it trades evenly with size.
    """
    left = list(free)

    def claim(*names: str) -> bool:
        whole = all(name in left and name not in bounds for name in names)
        for name in names if whole else ():
            left.remove(name)
        return whole

    blocks = []
    joints = body.joints()
    if Joint.SHAPE in joints and claim(*SHAPE):
        blocks.append(_shape(body))
    if Joint.PLANE in joints and claim("strike", "dip"):
        blocks.append(_plane(body))
    if Joint.MOMENT in joints and claim("moment", *PAIRS[0]):
        blocks.append(_vector(body, "moment", *PAIRS[0], 1e30))
    if not (polar and vars(body).get("remanence")) and claim("remanence", *PAIRS[1]):
        blocks.append(
            _vector(
                body, "remanence", *PAIRS[1], max(_MOST_REMANENT, 2 * vars(origin)["remanence"])
            )
        )
    blocks += [_direction(body, *pair) for pair in PAIRS if claim(*pair)]
    declared = {parameter.name: parameter for parameter in body.parameters()}
    for name in left:
        if name in ("east", "north", "depth"):
            start = ground - body.elevation if name == "depth" else getattr(body, name)
            blocks.append(_linear(name, start, bounds.get(name, _OPEN), reach))
        elif declared[name].is_outline:
            count, values = moved_vertices(body, name, free)
            blocks.append(Block((name,), values, [_OPEN] * count))
        else:
            blocks.append(_single(body, origin, declared[name], bounds.get(name), reach))
    return blocks


def _linear(name: str, start: float, limits: Bounds, scale: float) -> Block:
    return scalar(name, start, limits, lambda v: v / scale, lambda x: x * scale)


def _single(
    body: Body, origin: Body, parameter: Parameter, given: Bounds | None, reach: float
) -> Block:
    name = parameter.name
    start = getattr(body, parameter.name)
    if parameter.unit == "°":
        return _linear(name, start, given or _OPEN, math.degrees(1))
    low, high = given or _OPEN
    low = max(low, parameter.at_least, parameter.above + 1e-9)
    if name in body.even_parameters:
        return scalar(
            name,
            start,
            (low, high),
            lambda v: (v / reach) ** 2,
            lambda x: reach * math.sqrt(max(x, 0)),
        )
    if parameter.above == 0:
        first = min(max(getattr(origin, name), low), high)
        return logarithmic(name, start, (max(low, first / _RANGE), min(high, first * _RANGE)))
    if parameter.unit == "SI" and given is None:
        first = getattr(origin, name)
        low = 0.0 if first >= 0 else low
        high = max(_MOST_SUSCEPTIBLE, 10 * first)
    # Like a logarithm for large values, but through zero too.
    knee = max(abs(start), abs(getattr(origin, name)) / 100) / 10 or _SMALL[parameter.unit]
    limits = max(low, -knee * 1e9), min(high, knee * 1e9)
    return scalar(
        name, start, limits, lambda v: math.asinh(v / knee), lambda x: knee * math.sinh(x)
    )


def _tilted(axes: Array, x: Array) -> Array:
    """The last of the axes, turned toward the others by the angles x."""
    angle = math.hypot(*x)
    return np.asarray(math.cos(angle) * axes[2] + np.sinc(angle / math.pi) * (x @ axes[:2]))


def _direction(body: Body, azimuth: str, plunge: str) -> Block:
    axes = line_axes(getattr(body, azimuth), getattr(body, plunge))
    return Block((azimuth, plunge), lambda x: azimuth_plunge(_tilted(axes, x)), [_OPEN] * 2)


def _plane(body: Any) -> Block:
    axes = plane_axes(body.strike or 0.0, body.dip or 0.0, 0)
    return Block(
        ("strike", "dip"), lambda x: plane_angles(axes[0], _tilted(axes, x))[:2], [_OPEN] * 2
    )


def _vector(body: Any, size: str, azimuth: str, plunge: str, most: float) -> Block:
    """The variables of a strength and its direction, as one vector.

    Its size levels off at `most`, or a thin body could grow ever thinner and stronger.
    """
    most = max(most, (1 + 1e-6) * abs(getattr(body, size)))
    start = (
        most
        * math.atanh(getattr(body, size) / most)
        * direction(getattr(body, azimuth), getattr(body, plunge))
    )
    # 40 A/m is about the Earth's field.
    scale = abs(getattr(body, size)) or 40 * abs(getattr(body, "susceptibility", 0)) or 1.0

    def values(x: Array) -> list[float]:
        vector = start + scale * x
        return [most * math.tanh(math.hypot(*vector) / most), *azimuth_plunge(vector)]

    return Block((size, azimuth, plunge), values, [_OPEN] * 3)


def _shape(body: Any) -> Block:
    """The symmetric matrix whose eigenvalues are the logarithms of the semi-axes."""
    axes = body.axes()
    logs = np.log(body.semi_axes())
    orders = np.array(list(itertools.permutations(range(3))))
    limit = math.log(_RANGE)
    if body.c <= min(body.a, body.b) and body.k2 is body.k3 is None:
        # While c stays the shortest, strike and dip are those of the body's own plane.
        orders = orders[orders[:, 2] == 0]

    def values(x: Array) -> list[float]:
        sizes, turned = np.linalg.eigh(np.diag(logs) + x[_SYMMETRIC])
        # Each axis keeps the name of the one it lies nearest.
        order = orders[np.abs(turned)[range(3), orders].sum(axis=1).argmax()]
        first, _, normal = turned[:, order].T @ axes
        return [*np.exp(sizes[order]).tolist(), *plane_angles(first, normal)]

    return Block(SHAPE, values, [(-limit, limit)] * 3 + [_OPEN] * 3)


def usual_angles(values: dict[str, Any], free: Sequence[str]) -> None:
    """Brings the free angles into their usual ranges, turning their partners where needed."""
    for azimuth, plunge in PAIRS:
        if plunge in free and abs(values[plunge]) > 90:
            values[azimuth], values[plunge] = azimuth_plunge(
                direction(values[azimuth], values[plunge])
            )
    for strike, dip, rake in _PLANES:
        if dip in free:
            values[dip] = values[dip] % 360
            if values[dip] > 180:
                values[dip] -= 180
                _negate(values, rake)
            if values[dip] > 90 and strike in free and (rake in free or not values.get(rake)):
                values[strike] = values[strike] + 180
                values[dip] = 180 - values[dip]
                _negate(values, rake)
    for name in free:
        if name.endswith(("azimuth", "dec", "strike", "rake")):
            values[name] = wrap(values[name], 180 if name.endswith("rake") else 360)


def _negate(values: dict[str, Any], rake: str) -> None:
    if values.get(rake):
        values[rake] = -values[rake]
