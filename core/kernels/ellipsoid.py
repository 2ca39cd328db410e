"""Fields of a uniform ellipsoid, and of its limit with no width."""

from __future__ import annotations

import math

import numpy as np

from ..constants import EOTVOS, GRAVITATIONAL_CONSTANT, MGAL, NT_PER_A_M, Array, Numbers
from .confocal import Confocal
from .fields import (
    Fields,
    Quantity,
    Wanted,
    add_to_diagonal,
    combined,
    components,
    dot,
    per_body,
    symmetric_product,
)

_FIRST_AXIS = np.array([1.0, 0.0, 0.0])


def demagnetizing_factors(semi_axes: Array) -> Array:
    """Nᵢ = (abc/3) R_D(eⱼ², eₖ², eᵢ²), for semi-axes in any order."""
    order = np.argsort(-semi_axes, kind="stable")
    family = Confocal(np.take_along_axis(semi_axes, order, -1) ** 2)
    return np.take_along_axis(family.demagnetizing_factors(), np.argsort(order), -1)


def ellipsoid_fields(
    family: Confocal, magnetization: Array, density: Numbers, x: Array, wanted: Wanted
) -> Fields:
    """The fields of an ellipsoid with its longest axis first. Inside, b = μ0 (H + M)."""
    abc = np.sqrt(family.squares.prod(axis=0))
    lam = family.parameter(x)
    m = components(magnetization)
    fields = _confocal_fields(family, lam, abc * m, abc * per_body(density), x, wanted)
    if Quantity.B in fields and not lam.all():
        fields[Quantity.B] += NT_PER_A_M * m * (lam == 0)
    return fields


def splinter_fields(length: Numbers, moment: Numbers, x: Array, wanted: Wanted) -> Fields:
    """A prolate spheroid of no width along the first axis; NaN on the splinter itself.

    Confocal ellipsoids of equal moment have the same field outside, so this is the ellipsoid's
    formula with e² = (L²/4, 0, 0) and abc·M = 3m/4π. Here λ solves a quadratic.
    """
    focus2 = per_body(length) ** 2 / 4
    across2 = dot(x[1:], x[1:])
    half = (x[0] ** 2 + across2 - focus2) / 2
    larger = np.abs(half) + np.sqrt(half * half + focus2 * across2)
    lam = np.where(half > 0, larger, focus2 * across2 / larger)
    lam[lam <= 1e-24 * focus2] = np.nan
    family = Confocal(focus2 * _FIRST_AXIS)
    strength = components(3 / (4 * math.pi) * per_body(moment) * _FIRST_AXIS)
    return _confocal_fields(family, lam, strength, 0.0, x, wanted)


def _confocal_fields(
    family: Confocal, lam: Array, strength: Array, mass: Numbers, x: Array, wanted: Wanted
) -> Fields:
    """With sᵢ = eᵢ² + λ, nᵢ = xᵢ/sᵢ, Nᵢ = R_D(sⱼ, sₖ, sᵢ)/3, and m = `strength` = abc·M:

        potential = μ0 Σ Nᵢ xᵢ mᵢ
        b = μ0 [−Nᵢ mᵢ + ΣN · nᵢ (n·m)/(n·n)]
        g = −4πG abc·ρ Nᵢ xᵢ

    The term in n is absent inside, where λ = 0. `mass` is abc·ρ.
    """
    inverse = family.squares + lam
    np.divide(1, inverse, out=inverse)
    total = inverse[0] * inverse[1]
    total *= inverse[2]
    np.sqrt(total, out=total)
    n = x * inverse
    n2 = dot(n, n)
    outside = total / n2
    if not lam.all():
        inside = lam == 0
        outside[inside], n2[inside] = 0.0, 1.0
    m = NT_PER_A_M * strength
    n_m = combined(m, n)

    fields: Fields = {}
    if Quantity.B_TENSOR in wanted:
        fields[Quantity.B_TENSOR] = _gradient(inverse, n, n2, n_m, m, outside)
    if wanted <= {Quantity.B_TENSOR}:
        return fields

    factors = family.integrals(lam, total)
    attraction = 4 * math.pi * GRAVITATIONAL_CONSTANT * mass
    if Quantity.POTENTIAL in wanted:
        fields[Quantity.POTENTIAL] = combined(m, factors * x)[None]
    if Quantity.G in wanted:
        fields[Quantity.G] = -attraction * MGAL * factors * x
    if Quantity.G_TENSOR in wanted:
        tensor = symmetric_product(n, n * (outside / 2))
        add_to_diagonal(tensor, *-factors)
        fields[Quantity.G_TENSOR] = attraction * EOTVOS * tensor
    if Quantity.B in wanted:
        n_m *= outside
        n *= n_m
        factors *= m
        n -= factors
        fields[Quantity.B] = n
    return fields


def _gradient(inverse: Array, n: Array, n2: Array, n_m: Array, m: Array, outside: Array) -> Array:
    """∂b/∂x = ΣN/(n·n) · [vᵢnⱼ + nᵢvⱼ + δᵢⱼ (n·m)/sᵢ], from ∂λ/∂x = 2n/(n·n).

    v is (mᵢ − 2nᵢ (n·m)/(n·n))/sᵢ, plus the multiple of n that leaves no trace.
    """
    v = n * (-2 * n_m / n2)
    v += m
    v *= inverse
    diagonal = inverse * n_m
    v -= n * ((dot(v, n) + diagonal.sum(axis=0) / 2) / n2)
    v *= outside
    diagonal *= outside
    tensor = symmetric_product(v, n)
    add_to_diagonal(tensor, *diagonal)
    return tensor
