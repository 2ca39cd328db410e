"""The overburden sheet's effect on a field, as a sum of images.

At wavenumber k the sheet transmits k/(k + s/v) and reflects the rest. A factor of exp(−kd) only
moves a source away by d. So any factor that is fitted by a sum of such exponentials turns the
source into a few images at fixed places, whose strengths depend on the frequency.
"""

from __future__ import annotations

import functools

import numpy as np
from scipy.special import j1

from ..constants import AnyArray, Array, Complex
from ..svd import thin_svd
from .sheet import sinking_speed

_WAVENUMBERS = np.geomspace(2e-6, 30, 100)  # over the distance that the field travels


class Images:
    """A source and its images, from `nearest` to `farthest` times the distance that it acts at."""

    def __init__(self, count: int, nearest: float, farthest: float) -> None:
        self.shifts = np.concatenate([[0.0], np.geomspace(nearest, farthest, count - 1)])

    @functools.cached_property
    def fit(self) -> tuple[Array, Array]:
        """Matrices that take a factor to orthonormal coefficients, and those to the images."""
        weight = _WAVENUMBERS * np.exp(-_WAVENUMBERS)
        images = weight[:, None] * np.exp(-np.outer(_WAVENUMBERS, self.shifts))
        u, singular, vt = thin_svd(images)
        kept = singular > 1e-10 * singular[0]
        return weight[:, None] * u[:, kept], vt[kept] / singular[kept, None]

    def strengths(self, factors: AnyArray) -> AnyArray:
        """The images' strengths that stand for each row of factors, such as `transmission`'s."""
        to_basis, to_images = self.fit
        return np.asarray(factors @ to_basis @ to_images)


def transmission(s: Complex, conductance: float, distance: float) -> Complex:
    """The share of a field that passes the sheet, as (frequency, wavenumber)."""
    shielding = s * distance / sinking_speed(conductance) if conductance else 0 * s
    return np.asarray(_WAVENUMBERS / (_WAVENUMBERS + shielding[:, None]))


def loop_factor(radius: float, distance: float) -> Array:
    """The field of a level loop over that of a dipole of the same moment, at each wavenumber."""
    phase = _WAVENUMBERS * max(radius / distance, 1e-30)
    return np.asarray(2 * j1(phase) / phase)
