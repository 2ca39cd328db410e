"""The magnetic anomaly's vector and gradient tensor, derived from a grid of one component.

Above its sources the field is the gradient of one potential. With d = (ik_n, ik_e, |k|), and p the
transform of the field's projection on a unit vector f,

    b_i = d_i p / (f·d)    and    b_ij = d_i d_j p / (f·d).

The total-field anomaly t = |B0 + b| − |B0| is that projection on the ambient field only where b is
weak. Exactly, p = √((|B0| + t)² − q²) − |B0|, where q is the part of b across the ambient field.
As q depends on p, that is solved by iteration.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy import fft

from ..ambient import AmbientField
from ..channels import normalised_source_strength
from ..constants import Array, Complex
from ..kernels.fields import TENSOR_ELEMENTS
from .filters import Spectrum

LEAST_INCLINATION = 7.0
"""Degrees. Nearer the equator, the gain is held at that of reduction to the pole at its limit."""
_TOLERANCE = 1e-4  # of the anomaly's peak
_MOST_ITERATIONS = 40


class DerivedField:
    """The anomaly less the plane through its grid's rim. Axes 0, 1 and 2 are north, east and down.

    The grid holds the exact total-field anomaly in nT; or with `is_projection`, the anomaly's
    component along `field`. `is_converged` is False if it is too strong to be told from that.
    """

    def __init__(
        self,
        spectrum: Spectrum,
        field: AmbientField,
        is_projection: bool = False,
        reached: Callable[[float], None] = lambda _: None,
    ) -> None:
        self._spectrum = spectrum
        self._derivatives = north, east, down = spectrum.derivatives()
        self._intensity = field.intensity
        self._along = along = field.vector / field.intensity
        along_field = along[0] * north + along[1] * east + along[2] * down
        # At the equator the total field is blind to structure that strikes along the meridian.
        least = math.sin(math.radians(LEAST_INCLINATION)) * down
        power = np.maximum(np.abs(along_field), least) ** 2
        power[0, 0] = math.inf  # The mean has no direction.
        self._inverse = along_field.conj() / power
        self._projection: Complex = spectrum.transform
        self.is_converged = is_projection or self._iterate(reached)

    def _iterate(self, reached: Callable[[float], None]) -> bool:
        """Takes the total field's excess off the projection, and returns whether that converged."""
        shape, intensity = self._spectrum.shape, self._intensity
        projection = total = fft.irfft2(self._spectrum.transform, shape)
        enough = _TOLERANCE * np.abs(total).max()
        first_axis = np.cross(self._along, np.eye(3)[np.abs(self._along).argmin()])
        first_axis /= np.linalg.norm(first_axis)
        factors = [
            self._inverse * sum(weight * each for weight, each in zip(axis, self._derivatives))
            for axis in (first_axis, np.cross(self._along, first_axis))
        ]
        transform = self._projection
        for step in range(_MOST_ITERATIONS):
            reached(step / _MOST_ITERATIONS)
            across = sum(fft.irfft2(transform * each, shape) ** 2 for each in factors)
            better = np.sqrt(np.maximum((intensity + total) ** 2 - across, 0)) - intensity
            change = np.abs(better - projection).max()
            projection = better
            transform = fft.rfft2(projection)
            if change <= enough:
                self._projection = transform
                return True
        return False

    def component(self, *axes: int, height: float = 0.0) -> Array:
        """The vector's component on one axis, in nT, or the tensor's on two, in nT/m.

        It is that of the field continued upward by `height`.
        """
        transform = self._projection * self._inverse * np.exp(-self._derivatives[2] * height)
        for axis in axes:
            transform = transform * self._derivatives[axis]
        return self._spectrum.on_grid(transform)

    def tensor(self, height: float = 0.0) -> Array:
        """The grids of nn, ne, nd, ee, ed and dd."""
        return np.array([self.component(*axes, height=height) for axes in TENSOR_ELEMENTS])

    def source_strength(self, height: float = 0.0) -> Array:
        """The normalised source strength, in nT/m."""
        return normalised_source_strength(self.tensor(height))

    def tilt_angle(self) -> Array:
        """The tilt angle of the total field, in degrees.

        Where it is strong, the total field does not obey Laplace's equation, and its downward
        derivative is not |k| t but (|B0| ∂p/∂d + Σ b_i b_id)/|B0 + b|.
        """
        spectrum = self._spectrum
        along = self._intensity * spectrum.on_grid(self._projection * self._derivatives[2])
        own = sum(self.component(axis) * self.component(axis, 2) for axis in range(3))
        down = (along + own) / (self._intensity + spectrum.on_grid(spectrum.transform))
        return spectrum.tilt_angle(down - spectrum.vertical_derivative())
