"""Transforms between a body's parameters and the variables that the optimiser moves.

A change of 1 in a variable is a large one. Strike, dip and rake are singular for a sphere or a
level body, and an azimuth for a vertical one, so a group that is wholly free is replaced by
variables that are smooth there.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import helmert

from ... import tuning
from ...bodies.records import Bounds, Joint
from ...constants import Array
from ...orientation import (
    azimuth_plunge,
    direction,
    line_axes,
    plane_angles,
    plane_axes,
    tensor_from,
    wrap,
)
from ...parameters import Parameter
from .free_body import FreeBody

Values = dict[str, Any]

DIRECTIONS = (("azimuth", "plunge"), ("rem_dec", "rem_inc"))
SHAPE = ("a", "b", "c", "strike", "dip", "rake")
_PLANES = (("strike", "dip", "rake"), ("k_strike", "k_dip", "k_rake"))
_OPEN = (-math.inf, math.inf)
_SIZE_RANGE = 1e3  # the factor by which a size may grow or shrink
_MOST_SUSCEPTIBLE = 20.0  # SI; beyond massive magnetite
_MOST_REMANENT = 1000.0  # A/m; beyond lodestone
_NEARLY_SATURATED = 0.97  # of the greatest magnitude, beyond which a start could not move
_EARTHS_FIELD = 40.0  # A/m
_SMALL = {"SI": 1e-4, "A/m": 1e-2, "kg/m³": 10.0, "A·m²": 1e-3, "m³": 1e-5, "m": 1.0}
_SYMMETRIC = np.array([[0, 3, 4], [3, 1, 5], [4, 5, 2]])
"""The indices that lay six variables out as a symmetric matrix."""


@dataclass(frozen=True)
class Transform:
    """A two-way mapping between some of the optimiser's variables and some physical parameters."""

    names: tuple[str, ...]
    to_values: Callable[[Array], Sequence[Any]]
    """From a row of variables for each body of a stack, to an array for each name."""
    to_variables: Callable[..., Any]
    """From one body's values, in the order of the names, to its variables."""
    bounds: Sequence[Bounds]


def transforms_for(free_body: FreeBody, distance: float) -> list[Transform]:
    """The transforms of all the free parameters of a body at this distance from the sensor."""
    body: Any = free_body.body
    left = list(free_body.free)

    def claim(*names: str) -> bool:
        is_whole = all(name in left and name not in free_body.bounds for name in names)
        for name in names if is_whole else ():
            left.remove(name)
        return is_whole

    limits = _rock_limits(free_body, distance)
    transforms = []
    joints = body.joints()
    if Joint.SHAPE in joints and claim(*SHAPE):
        transforms.append(_shape(body))
    if Joint.PLANE in joints and claim("strike", "dip"):
        transforms.append(_plane(body))
    if Joint.MOMENT in joints and claim("moment", *DIRECTIONS[0]):
        transforms.append(_vector(("moment", *DIRECTIONS[0]), abs(body.moment) or 1.0, 1e30))
    if claim("remanence", *DIRECTIONS[1]):
        usual = body.remanence or _EARTHS_FIELD * abs(body.susceptibility) or 1.0
        most = limits.get("A/m", max(_MOST_REMANENT, 2 * body.remanence))
        transforms.append(_vector(("remanence", *DIRECTIONS[1]), usual, most))
    transforms += [_direction(body, pair) for pair in DIRECTIONS if claim(*pair)]
    declared = {parameter.name: parameter for parameter in body.parameters()}
    for name in left:
        bounds = free_body.bounds.get(name)
        if name in ("east", "north", "depth"):
            start = free_body.ground - body.elevation if name == "depth" else getattr(body, name)
            transforms.append(_linear(name, start, bounds, distance))
        elif declared[name].is_outline:
            transforms.append(_outline(name, np.array(getattr(body, name)), free_body.free))
        else:
            most = limits.get(declared[name].unit, math.inf)
            transforms.append(_single(body, declared[name], bounds, distance, most))
    return transforms


def _rock_limits(free_body: FreeBody, distance: float) -> dict[str, float]:
    """The greatest magnitude of each rock property by its unit, if the body has to be rock."""
    if free_body.is_users or distance < tuning.STEEL_WITHIN:
        return {}
    return {unit: limit for unit, (_, limit) in tuning.ROCK_LIMITS.items()}


def _scalar(name: str, limits: Bounds, forward: Any, inverse: Any) -> Transform:
    """The transform of one parameter by an increasing function, which `inverse` undoes."""
    low, high = limits
    if not low < high:
        raise ValueError(
            f"The lower bound of {name} must be less than the upper, not {low:g} to {high:g}"
        )
    is_open = limits == _OPEN

    def to_values(x: Array) -> list[Array]:
        values = inverse(x[:, 0])
        # Rounding must not carry a value past its bound.
        return [values if is_open else np.minimum(np.maximum(values, low), high)]

    return Transform(
        (name,),
        to_values,
        lambda value: [forward(min(max(value, low), high))],
        [(forward(low), forward(high))],
    )


def _linear(name: str, start: float, bounds: Bounds | None, scale: float) -> Transform:
    return _scalar(
        name, bounds or _OPEN, lambda v: (v - start) / scale, lambda x: start + x * scale
    )


def logarithmic(name: str, start: float, limits: Bounds) -> Transform:
    """The transform of a positive parameter, which stays within a wide range of its start."""
    low, high = limits
    start = min(max(start, low), high)
    limits = max(low, start / _SIZE_RANGE), min(high, start * _SIZE_RANGE)
    return _scalar(name, limits, math.log, np.exp)


def _single(
    body: Any, parameter: Parameter, bounds: Bounds | None, distance: float, most: float
) -> Transform:
    """The transform of a parameter that belongs to no group, whose magnitude is at `most` this."""
    name, start = parameter.name, getattr(body, parameter.name)
    if parameter.unit == "°":
        if body.is_hinged and name == body.tilts_with:
            low, high = bounds or _OPEN
            bounds = max(low, 0.0), min(high, 180 - 1e-6)
        return _linear(name, start, bounds, math.degrees(1))
    low, high = bounds or _OPEN
    low = max(low, parameter.at_least, parameter.above + 1e-9)
    if name in body.even_parameters:
        return _scalar(
            name, (low, high), lambda v: (v / distance) ** 2, lambda x: distance * np.sqrt(x)
        )
    if parameter.above == 0:
        return logarithmic(name, start, (low, high))
    if parameter.unit == "SI" and bounds is None:
        low = 0.0 if start >= 0 else low
        high = max(_MOST_SUSCEPTIBLE, 10 * start)
    # asinh is like a logarithm above the knee, and passes smoothly through zero.
    knee = abs(start) / 30 or _SMALL[parameter.unit]
    limits = max(low, -most, -knee * 1e9), min(high, most, knee * 1e9)
    return _scalar(name, limits, lambda v: math.asinh(v / knee), lambda x: knee * np.sinh(x))


def _tilted(axes: Array, x: Array) -> Array:
    """The last of the axes, turned toward the other two by each row of angles."""
    angle = np.hypot(x[:, :1], x[:, 1:])
    return np.asarray(np.cos(angle) * axes[2] + np.sinc(angle / math.pi) * (x @ axes[:2]))


def _tilt_to(axes: Array, unit: Array) -> Array:
    """The angles at which `_tilted` gives this unit vector."""
    *across, along = axes @ unit
    angle, bearing = math.atan2(math.hypot(*across), along), math.atan2(across[1], across[0])
    return angle * np.array([math.cos(bearing), math.sin(bearing)])


def _direction(body: Any, names: tuple[str, str]) -> Transform:
    """The transform of an azimuth and a plunge, as a tilt from the given direction."""
    axes = line_axes(*(getattr(body, name) for name in names))
    return Transform(
        names,
        lambda x: azimuth_plunge(_tilted(axes, x)),
        lambda *angles: _tilt_to(axes, direction(*angles)),
        [_OPEN] * 2,
    )


def _plane(body: Any) -> Transform:
    """The transform of a strike and a dip, as a tilt of the given plane's normal."""
    axes = plane_axes(body.strike, body.dip, 0)

    def to_variables(strike: float, dip: float) -> Array:
        normal = plane_axes(strike, dip, 0)[2]
        return _tilt_to(axes, normal if normal @ axes[2] >= 0 else -normal)

    return Transform(
        ("strike", "dip"),
        lambda x: plane_angles(axes[0], _tilted(axes, x))[:2],
        to_variables,
        [_OPEN] * 2,
    )


def _vector(names: tuple[str, ...], usual: float, most: float) -> Transform:
    """The transform of a magnitude and its direction to one vector, of length asinh(magnitude).

    The magnitude then trades linearly against the logarithms of sizes, and the vector can still
    reverse. The magnitude saturates at `most`, or a thin body could grow ever thinner and stronger.
    """
    knee = usual / 5

    def to_values(x: Array) -> list[Array]:
        magnitude = knee * np.sinh(np.sqrt((x * x).sum(axis=1)))
        return [most * np.tanh(magnitude / most), *azimuth_plunge(x)]

    def to_variables(magnitude: float, azimuth: float, plunge: float) -> Array:
        unlimited = most * math.atanh(min(magnitude / most, _NEARLY_SATURATED))
        return math.asinh(unlimited / knee) * direction(azimuth, plunge)

    return Transform(names, to_values, to_variables, [_OPEN] * 3)


def _shape(body: Any) -> Transform:
    """The transform of semi-axes and their angles, as the tensor of the semi-axes' logarithms."""
    axes = body.axes()
    given = np.diag(np.log(body.semi_axes()))
    orders = np.array(list(itertools.permutations(range(3))))
    if body.c <= min(body.a, body.b) and body.k2 is body.k3 is None:
        # While c stays the shortest, strike and dip are those of the body's own plane.
        orders = orders[orders[:, 2] == 0]

    def to_values(x: Array) -> list[Array]:
        logs, turned = np.linalg.eigh(given + x[:, _SYMMETRIC])
        # Each axis keeps the name of the given axis that it lies nearest.
        order = orders[np.abs(turned)[:, (0, 1, 2), orders].sum(axis=2).argmax(axis=1)].T
        rows = np.arange(len(x))
        first, _, normal = turned[rows, :, order] @ axes
        return [*np.exp(logs[rows, order]), *plane_angles(first, normal)]

    def to_variables(*values: float) -> Array:
        change = tensor_from(plane_axes(*values[3:]) @ axes.T, np.log(values[:3])) - given
        return np.asarray(change[(0, 1, 2, 0, 0, 1), (0, 1, 2, 1, 2, 2)])

    limit = math.log(_SIZE_RANGE)
    return Transform(SHAPE, to_values, to_variables, [(-limit, limit)] * 3 + [_OPEN] * 3)


def _outline(name: str, given: Array, free: Collection[str]) -> Transform:
    """The transform of vertices. Where the body's point is free, only that moves them all."""
    size = math.sqrt(given.var(axis=0).sum())
    count = len(given)
    east, north = (helmert(count) if axis in free else np.eye(count) for axis in ("east", "north"))

    def to_values(x: Array) -> list[Array]:
        shifts = [x[:, : len(east)] @ east, x[:, len(east) :] @ north]
        return [given + size * np.stack(shifts, axis=-1)]

    def to_variables(vertices: Any) -> Array:
        shifts = (np.array(vertices) - given) / size
        return np.concatenate([east @ shifts[:, 0], north @ shifts[:, 1]])

    return Transform((name,), to_values, to_variables, [_OPEN] * (len(east) + len(north)))


def usual_angles(values: Values, free: Collection[str]) -> None:
    """Brings the free angles into their usual ranges, turning their partners where needed."""
    for azimuth, plunge in DIRECTIONS:
        if plunge in free and np.any(is_over := np.abs(values[plunge]) > 90):
            turned = azimuth_plunge(direction(values[azimuth], values[plunge]))
            values[azimuth], values[plunge] = np.where(
                is_over, turned, (values[azimuth], values[plunge])
            )
    for strike, dip, rake in (plane for plane in _PLANES if plane[1] in free):
        half_turns, values[dip] = np.divmod(values[dip], 180)
        is_reversed = half_turns % 2 == 1
        if strike in free:
            is_over = values[dip] > 90
            if rake not in free and values.get(rake) is not None:
                is_over &= values[rake] == 0
            values[strike] = values[strike] + 180 * is_over
            values[dip] = np.where(is_over, 180 - values[dip], values[dip])
            is_reversed ^= is_over
        if values.get(rake) is not None:
            values[rake] = np.where(is_reversed, 0.0 - values[rake], values[rake])
    for name in free:
        if name.endswith(("azimuth", "dec", "strike", "rake")):
            values[name] = wrap(values[name], 180 if name.endswith("rake") else 360)
