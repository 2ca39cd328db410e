"""Demagnetising factors, averaged over the volume, of cylinders and of dipping blocks.

A uniform M puts the charge M·n on the surface. Its energy gives N, through 4πV M·N·M = ∬ σσ′/r.
"""

from __future__ import annotations

import functools
import math

import numpy as np
from scipy.special import roots_legendre

from ..constants import AnyArray, Array

_NODES, _WEIGHTS = (np.array(roots_legendre(48)) + np.array([[1.0], [0.0]])) / 2  # over 0 to 1
# Angles from 0 to π, crowded toward 0, where two rims are nearest.
_ANGLES = np.pi * _NODES**2
_SINE2_STEPS = np.sin(_ANGLES) ** 2 * 2 * np.pi * _NODES * _WEIGHTS
_CHORDS2 = 4 * np.sin(_ANGLES / 2) ** 2


@functools.lru_cache(maxsize=64)
def cylinder_axial_factor(radius: float, inner_radius: float, length: float) -> float:
    """N along the axis of a cylinder or a ring. Across it, N is half of what is left of 1.

    For coaxial discs of radii a and b that lie z apart, with ρ² = a² + b² − 2ab cos θ:

        ∬ 1/r = 4π a²b² ∫ sin²θ / (z + √(ρ² + z²)) dθ, from 0 to π
    """
    if math.isinf(length):
        return 0.0
    a = np.array([radius, radius, inner_radius][: 3 if inner_radius else 1])
    b = np.array([radius, inner_radius, inner_radius][: len(a)])
    rho = np.sqrt((a - b)[:, None] ** 2 + np.outer(a * b, _CHORDS2))
    r = np.hypot(rho, length)
    # This is 1/ρ − 1/(length + r), over the length.
    near_less_far = (1 + length / (r + rho)) / (rho * (length + r))
    energy = np.array([1, -2, 1][: len(a)]) * (a * b) ** 2 @ near_less_far @ _SINE2_STEPS
    return float(np.clip(2 * energy / (math.pi * (radius**2 - inner_radius**2)), 0, 1))


@functools.lru_cache(maxsize=64)
def block_factors(width: float, length: float, lean: float, height: float) -> Array:
    """N of a block whose base lies `lean` to the side of its top, in the axes along, across, down.

    Its section is the parallelogram of u = (width, 0) and v = (lean, height). The charge on the
    four faces that run along it is taken as lines of that `length`, and N has a trace of 1.
    """
    u, v = complex(width, 0), complex(lean, height)
    shares, steps, apart = _along_segments(np.array([v, v, u, u]), np.array([u, -u, v, -v]))
    to_opposite = (steps * (1 - shares) * _between_lines(apart, length)).sum(axis=1)
    to_adjacent = (steps * _first_moment(apart, length)).sum(axis=1)
    sides = np.abs([u, v])
    to_itself = 2 * (_mean(sides, length) - _first_moment(sides, length))
    of_pairs = 2 * sides**2 * (to_itself - to_opposite.reshape(2, 2).sum(axis=1))
    between_pairs = 2 * sides.prod() * (to_adjacent @ [-1, 1, -1, 1])

    energies = np.diag(of_pairs) + between_pairs * np.array([[0, 1], [1, 0]])
    normals = np.array([[0, 1], [height / abs(v), -lean / abs(v)]])
    factors = np.zeros((3, 3))
    factors[1:, 1:] = normals.T @ energies @ normals / (4 * math.pi * width * height * length)
    factors[0, 0] = 1 - np.trace(factors)
    factors.flags.writeable = False
    return factors


def _along_segments(starts: AnyArray, spans: AnyArray) -> tuple[Array, Array, Array]:
    """Nodes t from 0 to 1, their weights, and |start + t·span|: a row for each complex segment.

    The nodes crowd toward the place where a segment passes nearest 0.
    """
    relative = (starts / spans)[:, None]
    nearest, miss = -relative.real, np.abs(relative.imag)
    first, last = np.arcsinh(-nearest / miss), np.arcsinh((1 - nearest) / miss)
    angles = first + (last - first) * _NODES
    reach = miss * np.cosh(angles)
    steps = reach * (last - first) * _WEIGHTS
    return nearest + miss * np.sinh(angles), steps, reach * np.abs(spans)[:, None]


def _between_lines(apart: Array, length: float) -> Array:
    """g(ρ) = ∬ 1/r over two parallel lines of this length, which lie ρ apart."""
    return np.asarray(2 * (length * np.arcsinh(length / apart) - _excess(apart, length)))


def _mean(apart: Array, length: float) -> Array:
    """∫ g(sρ) ds, from 0 to 1."""
    logs = 2 * np.arcsinh(length / apart) + length / apart * np.arcsinh(apart / length)
    return np.asarray(length * logs - _excess(apart, length))


def _first_moment(apart: Array, length: float) -> Array:
    """∫ s g(sρ) ds, from 0 to 1."""
    roots = length**2 / (np.hypot(apart, length) + length) - 2 * _excess(apart, length)
    return np.asarray(length * np.arcsinh(length / apart) + roots / 3)


def _excess(apart: Array, length: float) -> Array:
    """√(ρ² + length²) − ρ, without its cancellation."""
    return np.asarray(length**2 / (np.hypot(apart, length) + apart))
