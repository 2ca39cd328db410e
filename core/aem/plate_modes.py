"""The eddy currents of a conductive box, as a sum of modes that each decay on their own.

The method is Annan's (1974), extended to a solid. The box's axes u, v and w run along its length,
its width and its thickness, and are scaled to ±1. Let Pᵢ be the Legendre polynomials and Bᵢ the
integral of Pᵢ₊₁, which vanishes at both ends. Each basis current is the curl of one of

    Bᵢ(u) Bⱼ(v) ŵ        Pᵢ(u) Bⱼ(v) Bₖ(w) û        Bᵢ(u) Pⱼ(v) Bₖ(w) v̂

so that it has no divergence and crosses no face. A thin plate has only the first family. The
potential along ŵ is constant in w, a gauge that leaves no gradient, which would carry no current,
among the sums. With currents per unit of scaled w, and means taken over w:

    R = (1/S) ∫ Jᵢ·Jⱼ du dv        L = (μ0/4π) ∬ Jᵢ·Jⱼ / r        L c = τ R c

Since 1/r = (2/√π) ∫ exp(−t²r²) dt, L is a sum over t of products of one-dimensional matrices.
"""

from __future__ import annotations

import functools
import itertools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy import polynomial
from scipy.linalg import lapack
from scipy.special import roots_legendre

from ..constants import Array, Indices

legendre: Any = polynomial.legendre  # Older versions of numpy give it no types.

Counts = tuple[int, int, int]
"""A number for each of a box's axes."""

_SMALL, _FEW_WEIGHTS = 150, 30_000  # the polynomials, and the weights, that are cheap to keep
_STEP = 0.45  # of ln t; the trapezoid rule's error is about exp(−π²/2 step)
_WIDEST, _NARROWEST = 0.02, 400.0  # t times half the longest side, and half the shortest


class _Component(NamedTuple):
    """One Cartesian component of the basis currents.

    Each is a sign, times a B along the component's own axis and a P along each of the others, over
    half the side along which its potential was differentiated.
    """

    signs: Array
    """0 for a current that lacks this component."""
    degrees: Indices
    """The index of the polynomial along each axis, as (axis, current)."""
    differentiated: Indices


class Basis:
    """The basis currents that have so many B along each axis; none along w for a thin plate."""

    def __init__(self, orders: Counts) -> None:
        self.orders = orders
        potentials = [
            (axis, degrees)
            for axis in range(3)
            for degrees in itertools.product(
                *(
                    range(n if each != axis else 1 if axis == 2 else n + 1)
                    for each, n in enumerate(orders)
                )
            )
        ]
        # Currents of different symmetry do not couple, so each class is solved apart.
        parities = [
            tuple((d + (i == axis)) % 2 for i, d in enumerate(ds)) for axis, ds in potentials
        ]
        potentials = [each for _, each in sorted(zip(parities, potentials))]
        ends = np.cumsum(
            [0, *(len(list(alike)) for _, alike in itertools.groupby(sorted(parities)))]
        )
        self.classes = list(map(slice, ends, ends[1:]))
        self.size = len(potentials)
        self._components = [self._curl(potentials, axis) for axis in range(3 if orders[2] else 2)]
        self._pairs = [self._pairs_of(axis) for axis in range(len(self._components))]
        self._means = [self._means_of(axis) for axis in range(len(self._components))]

    @staticmethod
    def _curl(potentials: list[tuple[int, tuple[int, ...]]], component: int) -> _Component:
        signs, degrees, differentiated = [], [], []
        for axis, own in potentials:
            across = (3 - axis - component) % 3
            sign = 0.0 if axis == component else 1.0 if (axis - component) % 3 == 2 else -1.0
            signs.append(sign)
            degrees.append([(d + (i == across)) * bool(sign) for i, d in enumerate(own)])
            differentiated.append(across if sign else 0)
        return _Component(np.array(signs), np.array(degrees).T, np.array(differentiated))

    def _families(self, component: int) -> list[tuple[bool, int]]:
        """For each axis, whether a component's polynomials are B, and how many there are."""
        return [(axis == component, n + (axis != component)) for axis, n in enumerate(self.orders)]

    def _pairs_of(self, component: int) -> Indices:
        """Where each pair of currents lies in a flat product of the three axes' matrices."""
        place = np.zeros((self.size, self.size), dtype=np.int64)
        for (_, count), degree in zip(
            self._families(component), self._components[component].degrees
        ):
            place = place * count**2 + degree[:, None] * count + degree
        return place

    def _means_of(self, component: int) -> Array:
        """The mean over the box of the product of each pair of currents' polynomials."""
        u, v, w = (_correlations(*family)[1] for family in self._families(component))
        return np.asarray(np.kron(np.kron(u, v), w).take(self._pairs[component]))

    def factors(self, half_sides: Array) -> Array:
        """The factor on each current's polynomials, as (component, current)."""
        return np.array([each.signs / half_sides[each.differentiated] for each in self._components])

    def matrices(self, half_sides: Array) -> tuple[Array, Array]:
        """S R and L/μ0."""
        shortest = half_sides[: len(self._components)].min()
        count = math.ceil(math.log(_NARROWEST / shortest * half_sides.max() / _WIDEST) / _STEP)
        t = _WIDEST / half_sides.max() * np.exp(_STEP * np.arange(count + 1))
        weights = _STEP * t
        # Beyond the last t the integrand falls as 1/t², or faster in a solid.
        weights[-1] /= -math.expm1(-_STEP)
        area = 4 * half_sides[0] * half_sides[1]
        weights *= area**2 / (2 * math.pi**1.5)
        gaussians = np.exp(-np.square(np.multiply.outer(half_sides, np.outer(t, _lags()[0]))))
        resistance, inductance = np.zeros((2, self.size, self.size))
        for component, factors in enumerate(self.factors(half_sides)):
            tables = [_correlations(*family) for family in self._families(component)]
            u, v, w = (each @ table for each, (table, _) in zip(gaussians, tables))
            of_vw = (v[:, :, None] * w[:, None]).reshape(len(t), -1)
            pairs, products = self._pairs[component], np.outer(factors, factors)
            inductance += products * ((u.T * weights) @ of_vw).take(pairs)
            resistance += area * products * self._means[component]
        return resistance, inductance

    def at_nodes(self, counts: Counts) -> tuple[Array, Array]:
        """Gauss nodes as (axis, node), and the currents' weights there: (component, node, current).

        The weights integrate a current against the polynomial that passes through the nodes, so a
        smooth field needs few of them, however fine the currents are.
        """
        is_small = self.size * math.prod(counts) <= _FEW_WEIGHTS
        return _small_weights(self, counts) if is_small else self._at_nodes(counts)

    def _at_nodes(self, counts: Counts) -> tuple[Array, Array]:
        nodes = np.meshgrid(*(roots_legendre(n)[0] for n in counts), indexing="ij")
        weights = []
        for component, each in enumerate(self._components):
            families = zip(self._families(component), counts, each.degrees)
            u, v, w = (_node_weights(*family, n)[:, degree] for family, n, degree in families)
            weights.append((u[:, None, None] * v[:, None] * w).reshape(-1, self.size))
        return np.reshape(nodes, (3, -1)), np.array(weights)


def basis_of(orders: Counts) -> Basis:
    """The basis of these orders. A fit uses many small ones, and a large one takes 50 MB."""
    return (_small_basis if math.prod(n + 1 for n in orders) <= _SMALL else _large_basis)(orders)


_small_basis, _large_basis = (functools.lru_cache(maxsize=count)(Basis) for count in (48, 3))
_small_weights = functools.lru_cache(maxsize=64)(Basis._at_nodes)


def _polynomials(is_bubble: bool, count: int) -> Array:
    """The Legendre series of the first few B or P, as columns."""
    if not is_bubble:
        return np.eye(count)
    return np.asarray(legendre.legint(np.eye(count + 1)[:, 1:], lbnd=-1))


@functools.cache
def _lags() -> tuple[Array, Array]:
    """Nodes and weights for a lag from 0 to 2, crowded toward 0 where narrow Gaussians lie."""
    nodes, weights = roots_legendre(12)
    edges = np.concatenate([[0.0], np.geomspace(2e-5, 0.25, 7), [0.6, 1.0, 1.4, 1.75, 1.94, 2.0]])
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()


@functools.cache
def _correlations(is_bubble: bool, count: int) -> tuple[Array, Array]:
    """For each pair f, g of some polynomials: a table, and the mean of f(x) g(x).

    The table takes an even function h at the `_lags` to the mean of f(x) g(y) h(x − y).
    """
    series = _polynomials(is_bubble, count)
    nodes, weights = roots_legendre(count + 3)
    lags, steps = (np.append(each, last) for each, last in zip(_lags(), (0.0, 1.0)))
    half = 1 - lags[:, None] / 2
    first, second = (
        legendre.legval(half * nodes + side * lags[:, None] / 2, series) for side in (1, -1)
    )
    shifted = np.einsum("ilq,jlq,lq->lij", first, second, steps[:, None] * half * weights)
    table = (shifted + shifted.swapaxes(1, 2)).reshape(len(lags), -1) / 4
    return table[:-1], table[-1]


@functools.cache
def _node_weights(is_bubble: bool, count: int, nodes: int) -> Array:
    """Weights (node, polynomial) that give the mean of each polynomial times a smooth function."""
    places, weights = roots_legendre(nodes)
    series = _polynomials(is_bubble, count)[:nodes]
    return np.asarray((legendre.legval(places, series) * weights / 2).T)


class Modes(NamedTuple):
    """The modes of a box. Each has an inductance of μ0 times 1 m, and none couples to another."""

    lengths: Array
    """Each one's time constant over μ0 S, in m."""
    currents: Array
    """Each one's amount of each basis current, as (current, mode)."""
    inductance: Array
    """The basis currents' L/μ0, so that `currents.T @ inductance` is the inverse of `currents`."""


@functools.lru_cache(maxsize=6)
def current_modes(sides: tuple[float, float, float], orders: Counts) -> Modes:
    """The modes of a box with these sides in m, from so many polynomials along each."""
    basis = basis_of(orders)
    resistance, inductance = basis.matrices(np.array(sides) / 2)
    lengths, currents = np.empty(basis.size), np.zeros((basis.size, basis.size))
    for rows in basis.classes:
        lengths[rows], currents[rows, rows], _ = lapack.dsygv(
            inductance[rows, rows], resistance[rows, rows]
        )
    lengths = np.maximum(lengths, 1e-12 * lengths.max())
    return Modes(lengths, currents / np.sqrt(lengths), inductance)
