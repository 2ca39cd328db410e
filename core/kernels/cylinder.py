"""Fields of a uniform right circular cylinder, at every point in space.

The axis is z, with the top face at z = 0. All fields derive from V = (1/4π) ∫ dv/distance:

    g = 4πGρ ∇V        potential = −μ0 M·∇V        H = ∇∇V·M

V depends on r and z only. With D = (1/r) ∂/∂r, and i, j across the axis, Vᵢ = xᵢ DV and
Vᵢⱼ = δᵢⱼ DV + xᵢxⱼ D²V, and so on, none of which is singular on the axis.
"""

from __future__ import annotations

import math

import numpy as np

from ..constants import EOTVOS, GRAVITATIONAL_CONSTANT, MGAL, NT_PER_A_M, Array, Indices, Numbers
from .disc import Integrals, Order, disc_integrals
from .fields import (
    Fields,
    Quantity,
    Wanted,
    axisymmetric_tensor,
    combined,
    components,
    dot,
    per_body,
)

# Above a bottomless cylinder of radius 1, each derivative of V is ±I(n; l)/2.
_VZ, _DV, _VZZ, _DVZ, _VZZZ, _DVZZ = (0, -1), (1, -1), (0, 0), (1, 0), (0, 1), (1, 1)
_EVEN_IN_Z = (_DV, _VZZ, _DVZZ)
_NEEDS: dict[Quantity, set[Order]] = {
    Quantity.POTENTIAL: {_VZ, _DV},
    Quantity.G: {_VZ, _DV},
    Quantity.B: {_DV, _VZZ, _DVZ},
    Quantity.G_TENSOR: {_DV, _VZZ, _DVZ},
    Quantity.B_TENSOR: {_DV, _VZZ, _DVZ, _VZZZ, _DVZZ},
}
_ON_AXIS = 1e-4  # Here the limit of D²V on the axis is as good as its cancelling closed form.


def cylinder_fields(
    radius: Numbers,
    length: Numbers,
    magnetization: Array,
    density: Numbers,
    x: Array,
    wanted: Wanted,
) -> Fields:
    """The fields of a uniform cylinder. `length` may be infinite. Inside, b = μ0 (H + M).

    The wall and the top face count as outside and the bottom face as inside, so that a station on
    the boundary between two zones or sections belongs to exactly one.
    """
    radius = per_body(radius)
    x = x / radius
    length = per_body(length) / radius
    r2, z = dot(x[:2], x[:2]), x[2]
    orders = set().union(*(_NEEDS[quantity] for quantity in wanted))
    v, inside = _derivatives(r2, z, length, orders)

    m = NT_PER_A_M * components(magnetization)
    attraction = 4 * math.pi * GRAVITATIONAL_CONSTANT * per_body(density)
    fields: Fields = {}
    if _VZ in orders:
        gradient = radius * np.array([x[0] * v[_DV], x[1] * v[_DV], v[_VZ]])
        if Quantity.POTENTIAL in wanted:
            fields[Quantity.POTENTIAL] = combined(-m, gradient)[None]
        if Quantity.G in wanted:
            fields[Quantity.G] = attraction * MGAL * gradient
    if _VZZ not in orders:
        return fields

    # Poisson's equation gives the derivatives in r. On the axis they are multiplied by x = 0.
    minus_inverse2 = -1 / (r2 + 1e-100)
    d2v = v[_DV] + v[_DV]
    d2v += v[_VZZ]
    d2v[inside] += 1
    d2v *= minus_inverse2
    if Quantity.B in wanted:
        fields[Quantity.B] = _second_derivative(x, v, d2v, m)
        if inside[0].size:
            for component, own in zip(fields[Quantity.B], m):
                component[inside] += np.broadcast_to(own, r2.shape)[inside]
    if Quantity.G_TENSOR in wanted:
        tensor = axisymmetric_tensor(x, v[_DV], d2v, v[_DVZ], v[_VZZ])
        fields[Quantity.G_TENSOR] = attraction * EOTVOS * tensor
    if Quantity.B_TENSOR in wanted:
        nearest2 = np.minimum(z * z, (z - length) ** 2)
        if (on_axis := r2 < _ON_AXIS**2 * (1 + nearest2)).any():
            on_axis &= (r2 < 1) | (z <= 0) | (z > length)
            d2v[on_axis] = -v[_DVZZ][on_axis] / 4
        fields[Quantity.B_TENSOR] = _third_derivative(x, v, d2v, minus_inverse2, m / radius)
    return fields


def _derivatives(
    r2: Array, z: Array, length: Array, orders: set[Order]
) -> tuple[Integrals, tuple[Indices, ...]]:
    """The derivatives of V, and the indices of the stations inside.

    A finite cylinder is the difference of two bottomless ones. Past its end plane, a bottomless
    one is the infinite cylinder less its own mirror image.
    """
    beyond = z[None] if np.isinf(length).all() else z - np.array([0 * length, length])
    beyond = beyond.reshape(len(beyond), -1)
    past = beyond > 0
    any_past = past.any()
    v = disc_integrals(r2.ravel(), np.abs(beyond) if any_past else -beyond, orders)
    mirror = 1.0 - 2.0 * past if any_past else None
    for (n, power), faces in v.items():
        if mirror is not None and (n, power) in _EVEN_IN_Z:
            faces *= mirror
        if len(faces) == 2:
            faces[0] -= faces[1]
        v[n, power] = np.multiply(faces[0], -0.5 if n else 0.5, out=faces[0]).reshape(r2.shape)
    if not any_past:
        return v, (np.empty(0, np.int64),) * r2.ndim
    beside = (past[0] & ~past[1] if len(past) == 2 else past[0]).reshape(r2.shape)
    v[_DV] -= beside / (2 * np.maximum(r2, 1.0))
    return v, np.nonzero(beside & (r2 < 1))


def _second_derivative(x: Array, v: Integrals, d2v: Array, m: Array) -> Array:
    """∇∇V·m"""
    across = combined(m[:2], x[:2])
    b = np.empty_like(x)
    np.multiply(x[:2], across * d2v + m[2] * v[_DVZ], out=b[:2])
    b[:2] += m[:2] * v[_DV]
    np.multiply(across, v[_DVZ], out=b[2])
    b[2] += m[2] * v[_VZZ]
    return b


def _third_derivative(x: Array, v: Integrals, d2v: Array, minus_inverse2: Array, m: Array) -> Array:
    """∇∇∇V·m"""
    across = combined(m[:2], x[:2])
    d3v = (4 * d2v + v[_DVZZ]) * minus_inverse2
    d2vz = (2 * v[_DVZ] + v[_VZZZ]) * minus_inverse2
    tensor = axisymmetric_tensor(
        x,
        across * d2v + m[2] * v[_DVZ],
        across * d3v + m[2] * d2vz,
        across * d2vz + m[2] * v[_DVZZ],
        across * v[_DVZZ] + m[2] * v[_VZZZ],
    )
    x_d2v, y_d2v = x[:2] * d2v
    tensor[0] += 2 * m[0] * x_d2v
    tensor[1] += m[0] * y_d2v + m[1] * x_d2v
    tensor[3] += 2 * m[1] * y_d2v
    tensor[2::2] += m[:2] * v[_DVZ]
    return tensor
