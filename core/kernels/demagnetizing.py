"""Demagnetising factors, averaged over the volume, of cylinders and of dipping blocks.

A uniform M puts the charge M·n on the surface. Its energy gives N, through 4πV M·N·M = ∬ σσ′/r.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.special import roots_legendre

from ..constants import AnyArray, Array, Numbers
from .fields import per_body

SMALLEST_HOLE = 1e-9
"""The share of its radius that stands in for no hole, in a stack of rings."""

_NODES, _WEIGHTS = (np.array(roots_legendre(48)) + np.array([[1.0], [0.0]])) / 2  # over 0 to 1
# Angles from 0 to π, crowded toward 0, where two rims are nearest.
_ANGLES = np.pi * _NODES**2
_SINE2_STEPS = np.sin(_ANGLES) ** 2 * 2 * np.pi * _NODES * _WEIGHTS
_CHORDS2 = 4 * np.sin(_ANGLES / 2) ** 2


def cylinder_axial_factor(radius: Numbers, inner_radius: Numbers, length: Numbers) -> Numbers:
    """N along the axis of a cylinder or a ring. Across it, N is half of what is left of 1.

    For coaxial discs of radii a and b that lie z apart, with ρ² = a² + b² − 2ab cos θ:

        ∬ 1/r = 4π a²b² ∫ sin²θ / (z + √(ρ² + z²)) dθ, from 0 to π
    """
    if np.isinf(length).all():
        return 0.0 * radius
    lengths = per_body(length)

    def energy(a: Numbers, b: Numbers) -> Array:
        rho = np.sqrt(per_body(a - b) ** 2 + per_body(a * b) * _CHORDS2)
        r = np.hypot(rho, lengths)
        # This is 1/ρ − 1/(length + r), over the length.
        near_less_far = (1 + lengths / (r + rho)) / (rho * (lengths + r))
        return np.asarray((a * b) ** 2 * (near_less_far @ _SINE2_STEPS))

    total = energy(radius, radius)
    if np.any(inner_radius):
        hole = np.maximum(inner_radius, SMALLEST_HOLE * radius)
        total = total - 2 * energy(radius, hole) + energy(hole, hole)
    return np.clip(2 * total / (math.pi * (radius**2 - inner_radius**2)), 0, 1)


def block_factors(width: Numbers, length: Numbers, lean: Numbers, height: Numbers) -> Array:
    """N of a block whose base lies `lean` to the side of its top, in the axes along, across, down.

    Its section is the parallelogram of u = (width, 0) and v = (lean, height). The charge on the
    four faces that run along it is taken as lines of that `length`, and N has a trace of 1.
    """
    u, v = width + 0j, lean + 1j * height
    shares, steps, apart = _along_segments(np.array([v, v, u, u]), np.array([u, -u, v, -v]))
    to_opposite = (steps * (1 - shares) * _between_lines(apart, per_body(length))).sum(axis=-1)
    to_adjacent = (steps * _first_moment(apart, per_body(length))).sum(axis=-1)
    sides = np.abs([u, v])
    to_itself = 2 * (_mean(sides, length) - _first_moment(sides, length))
    of_level, of_walls = 2 * sides**2 * (to_itself - to_opposite[::2] - to_opposite[1::2])
    between = 2 * sides[0] * sides[1] * (to_adjacent[1::2] - to_adjacent[::2]).sum(axis=0)

    # The level faces' normal is down, and that of the walls is (across, down).
    across, down = height / sides[1], -lean / sides[1]
    factors = np.zeros((*np.shape(width), 3, 3))
    factors[..., 1, 1] = of_walls * across**2
    factors[..., 1, 2] = factors[..., 2, 1] = across * (of_walls * down + between)
    factors[..., 2, 2] = of_level + down * (2 * between + of_walls * down)
    factors /= per_body(per_body(4 * math.pi * width * height * length))
    factors[..., 0, 0] = 1 - factors[..., 1, 1] - factors[..., 2, 2]
    return factors


def _along_segments(starts: AnyArray, spans: AnyArray) -> tuple[Array, Array, Array]:
    """Nodes t from 0 to 1, their weights, and |start + t·span|: a row for each complex segment.

    The nodes crowd toward the place where a segment passes nearest 0.
    """
    relative = (starts / spans)[..., None]
    nearest, miss = -relative.real, np.abs(relative.imag)
    first, last = np.arcsinh(-nearest / miss), np.arcsinh((1 - nearest) / miss)
    angles = first + (last - first) * _NODES
    reach = miss * np.cosh(angles)
    steps = reach * (last - first) * _WEIGHTS
    return nearest + miss * np.sinh(angles), steps, reach * np.abs(spans)[..., None]


def _between_lines(apart: Array, length: Numbers) -> Array:
    """g(ρ) = ∬ 1/r over two parallel lines of this length, which lie ρ apart."""
    return np.asarray(2 * (length * np.arcsinh(length / apart) - _excess(apart, length)))


def _mean(apart: Array, length: Numbers) -> Array:
    """∫ g(sρ) ds, from 0 to 1."""
    logs = 2 * np.arcsinh(length / apart) + length / apart * np.arcsinh(apart / length)
    return np.asarray(length * logs - _excess(apart, length))


def _first_moment(apart: Array, length: Numbers) -> Array:
    """∫ s g(sρ) ds, from 0 to 1."""
    roots = length**2 / (np.hypot(apart, length) + length) - 2 * _excess(apart, length)
    return np.asarray(length * np.arcsinh(length / apart) + roots / 3)


def _excess(apart: Array, length: Numbers) -> Array:
    """√(ρ² + length²) − ρ, without its cancellation."""
    return np.asarray(length**2 / (np.hypot(apart, length) + apart))
