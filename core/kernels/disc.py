"""The Lipschitz–Hankel integrals of a pipe's end face, of radius 1.

    I(n; l) = r⁻ⁿ ∫₀^∞ J₁(t) Jₙ(rt) exp(−ht) tˡ dt

r is the distance from the axis and h ≥ 0 that from the face's plane. Dividing by rⁿ keeps them
regular on the axis. The closed forms cancel near the axis and far away, where series take over.
"""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import Any

import numpy as np

from ..constants import Array

Order = tuple[int, int]
Integrals = dict[Order, Array]

_FAR = 100.0  # radii from the face's centre
_FAR_TERMS = 3
_AXIAL = 0.1  # r over the distance from the axis to the rim
_AXIAL_TERMS = 7
_RIM = 1e-10  # radii; closer than this is on the rim
_MEANS_AGREE = 1e-5  # The error is about a sixteenth of its square.


def disc_integrals(r2: Array, h: Array, orders: Collection[Order]) -> Integrals:
    """I(n; l) for each (n, l) in `orders`, n in 0…1 and l in −1…1. On the rim, l ≥ 0 is NaN.

    `r2` is r² for each station, and `h` has a row for each face.
    """
    h2 = h * h
    closed = None
    if r2.max() + h2.max() > _FAR**2:
        closed = r2 + h2.min(axis=0) < _FAR**2
    # The method that most stations need runs on all of them, which is cheaper than sorting them.
    if closed is not None and np.count_nonzero(closed) < r2.size // 2:
        integrals = _far_series(r2, h, orders)
        if (index := np.flatnonzero(closed)).size:
            _patch(integrals, np.s_[:, index], disc_integrals(r2[index], h[:, index], orders))
        return integrals
    integrals = _closed_forms(r2, h, h2, orders)
    if r2.min() < _AXIAL**2 * (1 + h2.max()):
        at = np.nonzero(r2 / _AXIAL**2 - 1 < h2)
        _patch(integrals, at, _axial_series(r2[at[1]], h[at], orders))
    if closed is not None:
        at = np.nonzero(r2 + h2 > _FAR**2)
        _patch(integrals, at, _far_series(r2[at[1]], h[at], orders))
    return integrals


def _patch(integrals: Integrals, at: Any, better: Integrals) -> None:
    for order, values in better.items():
        integrals[order][at] = values


def _closed_forms(r2: Array, h: Array, h2: Array, orders: Collection[Order]) -> Integrals:
    """With s and d the distances to the far and near side of the rim, k² = 1 − d²/s²,
    γ = (1 − r)/(1 + r), Π = Π(1 − γ², k), D = s² [(1 − k²/2) − E/K], and u = 1 for r < 1, else 0:

        I(0; −1) = [s²E + (1 − r²) K + h²γΠ]/πs − hu
        I(1; −1) = [min(1, r²) + h ((1 − r²) γΠ − (1 + r² + D) K)/πs]/2r²
        I(0; 0) = u − h (K + γΠ)/πs
        I(1; 0) = DK/(πs r²)
        I(0; 1) = [K + (1 − r² − h²) E/d²]/πs
        I(1; 1) = h [(1 + r² + h²) E/d² − K]/(πs r²)
    """
    r = np.sqrt(r2)
    inner, outer = 1 - r, 1 + r
    inner2 = inner * inner
    d2, s2 = inner2 + h2, outer * outer + h2
    on_rim = None
    if inner2.min() < _RIM**2:
        inner[inner == 0] = -1e-40  # The wall counts as outside.
        on_rim = d2 < _RIM**2
        d2[on_rim] = _RIM**2
    k, pi, deficit = _elliptic(s2, d2, r, inner / outer)
    within, one_minus_r2, inverse2 = (r < 1).astype(float), inner * outer, 1 / r2

    integrals: Integrals = {}
    if (0, -1) in orders or (0, 1) in orders or (1, 1) in orders:
        mean2 = (1 + r2) + h2
        e = (mean2 - deficit) * k
        if (0, -1) in orders:
            integrals[0, -1] = e + one_minus_r2 * k + h2 * pi - h * within
        e /= s2 * d2
        if (0, 1) in orders:
            integrals[0, 1] = k + (one_minus_r2 - h2) * e
        if (1, 1) in orders:
            integrals[1, 1] = h * (mean2 * e - k) * inverse2
    # From here on each array is reused once it has served, to stay in the cache.
    deficit *= k
    integrals[1, 0] = np.multiply(deficit, inverse2, out=deficit)
    total = np.add(k, pi, out=s2)
    total *= h
    integrals[0, 0] = np.subtract(within, total, out=total)
    pi *= inverse2 - 1
    k *= inverse2 + 1
    pi -= k
    pi -= deficit
    pi *= h
    pi += np.where(r < 1, 1.0, inverse2)
    integrals[1, -1] = np.multiply(pi, 0.5, out=pi)
    if on_rim is not None:
        for (_, power), values in integrals.items():
            if power >= 0:
                values[on_rim] = np.nan
    return {order: integrals[order] for order in orders}


def _elliptic(s2: Array, d2: Array, r: Array, gamma: Array) -> tuple[Array, Array, Array]:
    """K/πs, γΠ/πs and D, from one arithmetic-geometric mean of s and d.

    Π follows Bulirsch's cel(d/s, γ², γ, γ), and D is Gauss's sum Σ 2ⁿ⁻¹cₙ². Both means are
    doubled at each step, which saves halving them. The first step is written out.
    """
    s, d = np.sqrt(s2), np.sqrt(d2)
    scratch = np.divide(d, s)
    steps = _mean_steps(float(scratch.min()))
    product = s * d
    p = np.abs(gamma) * s
    p += np.divide(d, np.abs(gamma), out=scratch)
    s += d
    a, b = np.broadcast_to(gamma + 1 / gamma, s.shape), np.copysign(2.0, gamma) * s
    deficit = np.divide(4 * r, s)  # s − d, without cancelling
    deficit *= deficit
    for step in range(1, steps):
        np.sqrt(product, out=d)
        d += d
        np.subtract(s, d, out=scratch)
        scratch *= scratch
        scratch *= 0.5**step
        deficit += scratch
        np.multiply(s, d, out=product)
        s += d
        np.divide(product, p, out=d)
        np.divide(b, p, out=scratch)
        p += d
        d *= a
        a = a + scratch if step == 1 else np.add(a, scratch, out=a)
        b += d
        b += b
    deficit *= 0.25
    k = np.divide(2.0 ** (steps - 1), s, out=d)
    b += np.multiply(a, s, out=scratch)
    p += s
    b /= p
    b *= k
    b *= 0.5**steps
    return k, b, deficit


def _mean_steps(ratio: float) -> int:
    """Steps that bring the means of 1 and `ratio` together."""
    arithmetic, geometric, steps = 1.0, ratio, 1
    while arithmetic - geometric > _MEANS_AGREE * arithmetic:
        arithmetic, geometric = (arithmetic + geometric) / 2, math.sqrt(arithmetic * geometric)
        steps += 1
    return steps


def _far_series(r2: Array, h: Array, orders: Collection[Order]) -> Integrals:
    """Expands J₁(t): the face as a sum of multipoles."""
    moments = _Moments(r2, h)
    return {(n, power): moments.series(1, 1.0, n, power, _FAR_TERMS) for n, power in orders}


def _axial_series(r2: Array, h: Array, orders: Collection[Order]) -> Integrals:
    """Expands Jₙ(rt): a Taylor series about the axis."""
    moments = _Moments(1.0, h)
    return {(n, power): moments.series(n, r2, 1, power, _AXIAL_TERMS) for n, power in orders}


class _Moments:
    """G(n, l) = ρ⁻ⁿ ∫ Jₙ(ρt) exp(−ht) tˡ dt, by the recurrence of the Legendre functions."""

    def __init__(self, rho2: Array | float, h: Array) -> None:
        self._inverse2 = 1 / (rho2 + h * h)
        self._slope = h * self._inverse2
        inverse = np.sqrt(self._inverse2)
        lowest = inverse / (1 + h * inverse)
        self._known = {
            (0, 0): inverse,
            (0, 1): inverse * self._slope,
            (1, -1): lowest,
            (1, 0): lowest * inverse,
            (1, 1): inverse * self._inverse2,
        }

    def moment(self, n: int, power: int) -> Array:
        """R² G(n, l) = (2l − 1) h G(n, l − 1) − ((l − 1)² − n²) G(n, l − 2)."""
        if (n, power) not in self._known:
            value = (2 * power - 1) * self._slope * self.moment(n, power - 1)
            value -= ((power - 1) ** 2 - n * n) * self._inverse2 * self.moment(n, power - 2)
            self._known[n, power] = value
        return np.asarray(self._known[n, power])

    def series(self, m: int, small2: Array | float, n: int, power: int, terms: int) -> Array:
        """Σₖ (−σ²/4)ᵏ G(n, l + m + 2k)/(2ᵐ k! (k + m)!), from the power series of Jₘ(σt)/σᵐ."""
        total = self.moment(n, power + m + 2 * (terms - 1)).copy()
        for k in range(terms - 1, 0, -1):
            total *= small2 / (-4 * k * (k + m))
            total += self.moment(n, power + m + 2 * (k - 1))
        total /= 2**m
        return total
