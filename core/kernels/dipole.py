"""Fields of a point dipole and of a pair of poles."""

from __future__ import annotations

import numpy as np

from ..constants import DIPOLE_NT, Array, Numbers
from .fields import (
    Fields,
    Quantity,
    Wanted,
    add_to_diagonal,
    axisymmetric_tensor,
    combined,
    components,
    dot,
    per_body,
    symmetric_product,
)


def point_dipole_fields(moment: Array, radius: Numbers, x: Array, wanted: Wanted) -> Fields:
    """A moment m in A·m² at the origin; NaN there, and closer than `radius`.

    potential = (μ0/4π) m·x/r³
    b = (μ0/4π) [3 (m·x) x/r² − m]/r³
    ∂bᵢ/∂xⱼ = (μ0/4π) 3 [mᵢxⱼ + xᵢmⱼ + δᵢⱼ m·x − 5 (m·x) xᵢxⱼ/r²]/r⁵
    """
    m = DIPOLE_NT * components(moment)
    r2 = dot(x, x)
    if np.any(radius):
        r2[r2 < per_body(radius) ** 2] = np.nan
    inverse2 = np.divide(1, r2, out=r2)
    inverse3 = np.sqrt(inverse2)
    inverse3 *= inverse2
    m_x3 = combined(3 * m, x)

    fields: Fields = {}
    if Quantity.POTENTIAL in wanted:
        fields[Quantity.POTENTIAL] = (m_x3 * inverse3 / 3)[None]
    m_x3 *= inverse2
    if Quantity.B_TENSOR in wanted:
        v = x * (-2.5 * m_x3)
        v += 3 * m
        v *= inverse3 * inverse2
        diagonal = m_x3 * inverse3
        fields[Quantity.B_TENSOR] = symmetric_product(v, x)
        add_to_diagonal(fields[Quantity.B_TENSOR], diagonal, diagonal, diagonal)
    if Quantity.B in wanted:
        b = x * m_x3
        b -= m
        b *= inverse3
        fields[Quantity.B] = b
    return fields


def pole_pair_fields(length: Numbers, moment: Numbers, x: Array, wanted: Wanted) -> Fields:
    """Poles ±m/L at z = ±L/2; NaN at a pole.

    With p and q the inverse distances to the poles, Δₖ = (pᵏ − qᵏ)/L is factored so that L
    cancels, and the field passes smoothly to the point dipole's:

        Δ₁ = 2z p²q²/(p + q)
        potential = (μ0/4π) m Δ₁
        b = (μ0/4π) m [x Δ₃ − ẑ (p³ + q³)/2]
    """
    m, length = DIPOLE_NT * per_body(moment), per_body(length)
    across2, z = dot(x[:2], x[:2]), x[2]
    p2, q2 = 1 / (across2 + (z - length / 2) ** 2), 1 / (across2 + (z + length / 2) ** 2)
    p2[np.maximum(p2, q2) * length**2 > 1e24] = np.nan
    p, q = np.sqrt(p2), np.sqrt(q2)
    pq = p * q
    delta1 = 2 * m * z * pq * pq / (p + q)
    delta3 = delta1 * (p2 + pq + q2)

    fields: Fields = {}
    if Quantity.POTENTIAL in wanted:
        fields[Quantity.POTENTIAL] = delta1[None]
    if Quantity.B in wanted:
        fields[Quantity.B] = x * delta3
        fields[Quantity.B][2] -= m / 2 * (p2 * p + q2 * q)
    if Quantity.B_TENSOR in wanted:
        p4, q4 = p2 * p2, q2 * q2
        radial = -3 * (delta1 * (p4 + q4) + delta3 * pq)
        mixed = z * radial + 1.5 * m * (p4 * p + q4 * q)
        zz = -2 * delta3 - across2 * radial
        fields[Quantity.B_TENSOR] = axisymmetric_tensor(x, delta3, radial, mixed, zz)
    return fields
