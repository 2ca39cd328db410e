"""Filters of a potential field on a level grid, in the wavenumber domain.

With the transform's sign, a derivative east or north is a factor ik, and one downward is |k|.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Callable

import numpy as np
from scipy import fft, ndimage

from ..constants import Array, Complex
from ..orientation import direction
from .surface import fitted_plane, smoothest_surface

LEAST_INCLINATION = 20.0
"""Degrees. Nearer the equator, reduction to the pole amplifies no more than it does here."""
_MARGIN, _LEAST_MARGIN, _MOST_MARGIN = 0.25, 16, 200  # a share of the side, and cells
_RIM = 2  # cells of data beside a blank, which give the padding its value and its slope
_TENSION = 0.01  # The padding carries a slope on for about ten cells.
_ROUNDING = 1e-12  # of a grid's level


def tilt_angle(north: Array, east: Array, down: Array) -> Array:
    """The angle of a field's gradient below the horizontal, in degrees from −90 to 90."""
    return np.asarray(np.degrees(np.arctan2(down, np.hypot(north, east))))


def padded_shape(rows: int, columns: int) -> tuple[int, int]:
    margins = (int(np.clip(_MARGIN * n, _LEAST_MARGIN, _MOST_MARGIN)) for n in (rows, columns))
    first, second = (fft.next_fast_len(n + 2 * m, True) for n, m in zip((rows, columns), margins))
    return first, second


class Spectrum:
    """A grid's transform. Its blanks are filled and its edges padded, and are blank in the results.

    `steps` has a row for the grid's rows and one for its columns: how many metres east and north
    lead from one to the next. `transform` is that of the padded grid, which has the `shape`, less
    the plane through the grid's rim.
    """

    def __init__(
        self, values: Array, steps: Array, reached: Callable[[float], None] = lambda _: None
    ) -> None:
        self._is_known = np.isfinite(values)
        if not self._is_known.any():
            raise ValueError("The grid has no values to filter")
        self.shape = padded_shape(*values.shape)
        starts = [(whole - part) // 2 for whole, part in zip(self.shape, values.shape)]
        self._inner = tuple(slice(a, a + n) for a, n in zip(starts, values.shape))

        # A plane has no transform, so the one through the grid's rim is taken out and kept.
        is_rim = self._is_known & ~ndimage.binary_erosion(self._is_known, iterations=_RIM)
        rim = np.array(np.nonzero(is_rim), dtype=float)
        level, *slopes = fitted_plane(rim, values[is_rim])
        rows, columns = np.ogrid[: values.shape[0], : values.shape[1]]
        self._plane = level + slopes[0] * rows + slopes[1] * columns
        per_metre = np.linalg.inv(steps)
        self._slopes = per_metre @ slopes

        anomaly = values - self._plane
        padded = self._padding(rim + np.array(starts)[:, None], anomaly[is_rim], reached)
        np.copyto(padded[self._inner], anomaly, where=self._is_known)
        self.transform = fft.rfft2(padded)
        by_row = 2 * np.pi * fft.fftfreq(self.shape[0])[:, None]
        by_column = 2 * np.pi * fft.rfftfreq(self.shape[1])
        self._east, self._north = (each[0] * by_row + each[1] * by_column for each in per_metre)
        self._size = np.hypot(self._east, self._north)

    def _padding(self, rim: Array, values: Array, reached: Callable[[float], None]) -> Array:
        """A smooth surface from the rim to zero on the border, where the transform wraps round."""
        is_border = np.ones(self.shape, dtype=bool)
        is_border[1:-1, 1:-1] = False
        border = np.array(np.nonzero(is_border), dtype=float)
        held = np.concatenate([values, np.zeros(border.shape[1])])
        return smoothest_surface(self.shape, np.hstack([rim, border]), held, _TENSION, reached)

    def derivatives(self) -> tuple[Complex, Complex, Array]:
        """The factors that take the derivative north, east and down."""
        return 1j * self._north, 1j * self._east, self._size

    def on_grid(self, transform: Complex) -> Array:
        """The inverse of a transform like this one, on the grid's own cells."""
        return np.where(self._is_known, fft.irfft2(transform, self.shape)[self._inner], np.nan)

    def _filtered(self, factor: Array | Complex) -> Array:
        return self.on_grid(self.transform * factor)

    def vertical_derivative(self) -> Array:
        """The change for each metre downward, which is positive over a source at the pole."""
        return self._filtered(self._size)

    def _gradient(self, height: float = 0.0) -> tuple[Array, Array, Array]:
        """The derivatives north, east and down of the field continued upward by `height`."""
        fading = np.exp(-self._size * height)
        north, east, down = (self._filtered(each * fading) for each in self.derivatives())
        return north + self._slopes[1], east + self._slopes[0], down

    def total_gradient(self, height: float = 0.0) -> Array:
        """That of the field continued upward by `height`."""
        north, east, down = self._gradient(height)
        return np.asarray(np.sqrt(east**2 + north**2 + down**2))

    def tilt_angle(self, correction: Array | float = 0.0) -> Array:
        """The tilt angle in degrees, with a `correction` added to the vertical derivative.

        It is 0 where that derivative is no more than rounding error.
        """
        north, east, down = self._gradient()
        down = down + correction
        rounding = _ROUNDING * np.abs(self._plane).max() * self._size.max()
        return tilt_angle(north, east, np.where(np.abs(down) <= rounding, 0.0, down))

    def values(self) -> Array:
        return np.asarray(self.on_grid(self.transform) + self._plane)

    def _times(self, factor: Array | Complex) -> Spectrum:
        other = copy.copy(self)
        other.transform = self.transform * factor
        return other

    def continued_upward(self, height: float) -> Array:
        return self.at_height(height).values()

    def at_height(self, height: float) -> Spectrum:
        """The spectrum of the field continued upward by `height`, for further filters."""
        return self._times(np.exp(-self._size * height))

    def reduced_to_pole(self, inclination: float, declination: float) -> Array:
        """The total field that induced sources would give if the ambient field were vertical."""
        return self.at_pole(inclination, declination).values()

    def at_pole(self, inclination: float, declination: float) -> Spectrum:
        """The spectrum of the field reduced to the pole, for further filters."""
        size = np.where(self._size > 0, self._size, math.inf)  # The mean has no direction.

        def along(dip: float) -> Complex:
            north, east, down = direction(declination, dip)
            return np.asarray(down + 1j * (east * self._east + north * self._north) / size)

        phase = np.exp(-2j * np.angle(along(inclination)))
        factor = phase / np.abs(along(max(abs(inclination), LEAST_INCLINATION))) ** 2
        factor[0, 0] = 1.0
        return self._times(factor)
