"""What a waveform and its windows make of a decaying exponential.

Sheet and sphere both respond with sums of exponentials exp(st), s < 0. The current I drives each
as Ψ(s, t) = ∫ exp(s(t − u)) I′(u) du, which has a closed form on every linear piece and sums over
all earlier pulses as a geometric series. Φ(s) is Ψ, or its rate of change, averaged over a window.
A response with transfer function H is then (1/2πi) ∫ H(s) Φ(s) ds/s, around the negative real axis.
The receiver's filters are a factor of H, and a tapered window is a mean of plain ones.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import roots_legendre

from ..constants import AnyArray, Array, Complex

_SWITCH = 1e-9  # An ideal switch takes this share of the half cycle.
_CONTOUR_ANGLE, _CONTOUR_STEP = 0.83, 0.2  # The error is about exp(−2π·0.72/step).
_TAPER_NODES = 8
_RINGING = 30  # time constants, after which a filter has forgotten a change


def tapered(windows: Array) -> tuple[Array, Array]:
    """Plain windows, and the matrix that makes trapezoids of them.

    A trapezoid is flat over its window, and falls to 0 over the same width on either side.
    """
    nodes, weights = roots_legendre(_TAPER_NODES)
    reaches = (nodes + 1) / 2
    plain = windows[:, None] + np.diff(windows)[:, None] * np.outer(reaches, [-1, 1])
    shares = weights * (1 + 2 * reaches) / 4
    return plain.reshape(-1, 2), np.kron(np.eye(len(windows)), shares)


class Timing:
    """A system's windows and waveform, and the averages that they take of a response.

    `waveform` covers at most `half_period`; without one the current is an ideal step-off.
    `filters` are pairs of a cut-off frequency and an order.
    """

    def __init__(
        self,
        windows: Array,
        derivative: bool,
        waveform: Array | None,
        half_period: float,
        filters: Sequence[tuple[float, ...]] = (),
        taper: bool = False,
    ) -> None:
        plain, self._mixing = tapered(windows) if taper else (windows, np.eye(len(windows)))
        self._start, self._end = plain.T
        self._filters = [(2 * math.pi * frequency, order) for frequency, order in filters]
        self._derivative = derivative
        self._half_period = half_period
        self._knots = None if waveform is None else self._unroll(waveform)
        self.longest = float(self._end.max()) if waveform is None else half_period
        """The longest time that matters between a change of current and a window."""
        self.gaps = self._gaps().reshape(len(windows), -1).min(axis=1)
        """For each window, the time since the current last changed; 0 in the on-time."""
        memory = _RINGING * sum(order / rate for rate, order in self._filters)
        self.settled = max(float(self.gaps.min()) - memory, 0.0)
        """The least time for which the windows have heard of no change, through the filters."""
        self._widths = np.diff(windows).ravel()
        self.decays = lru_cache(maxsize=16)(self._decays)
        self.spectrum = lru_cache(maxsize=4)(self._spectrum)

    def _unroll(self, waveform: Array) -> Array:
        """Times and currents of the half cycles around the windows."""
        times, currents = waveform.T.copy()
        if times[-1] > times[0] + self._half_period * (1 - _SWITCH):
            times[-1] = times[0] + self._half_period * (1 - _SWITCH)
        cycles = np.arange(-3, 5)[:, None]
        return np.array([times + cycles * self._half_period, currents * (-1.0) ** cycles]).reshape(
            2, -1
        )

    def _gaps(self) -> Array:
        if self._knots is None:
            return np.array(self._start)
        times, currents = self._knots
        changing = np.flatnonzero(np.diff(currents))
        latest = changing[np.searchsorted(times[changing], self._end) - 1]
        gaps: Array = np.maximum(self._start - times[latest + 1], 0.0)
        return gaps

    @cached_property
    def contour(self) -> tuple[Complex, Complex]:
        """Nodes s, and weights (window, node) such that a response is Re(weights @ H(s)).

        The nodes lie on a hyperbola that passes between 0 and the waveform's harmonics. They are
        evenly spaced in log|s| along its arms, so that one set serves early and late windows.
        """
        scale = 0.3 / self.longest
        shortest = max(float(self.gaps.min()), 1e-9 * self.longest)
        reach = math.acosh(max(30 / (shortest * scale * math.sin(_CONTOUR_ANGLE)), 2))
        angle = 1j * np.arange(0.5 * _CONTOUR_STEP, reach + _CONTOUR_STEP, _CONTOUR_STEP)
        nodes = scale * (1 + np.sin(angle - _CONTOUR_ANGLE))
        slope = scale * np.cos(angle - _CONTOUR_ANGLE)
        factor = _CONTOUR_STEP / math.pi * slope / nodes
        for rate, order in self._filters:
            factor /= (1 + nodes / rate) ** order
        return nodes, self._mixing @ self._windowed(nodes) * factor

    def _spectrum(self, in_decade: float) -> tuple[Complex, Complex]:
        """Like `contour`, with a few real frequencies, for a transfer function that is costly.

        The weights are fitted to give the windows of any single decay: with 4 in a decade, to about
        1e-6 of the most that a decay can give in each.
        """
        # A window in the on-time, or right after it, still averages over its own width.
        finest = np.maximum(self.gaps, self._widths / 8)
        shortest = max(float(finest.min()), 1e-6 * self.longest)
        lowest, highest = 0.3 / self.longest, 10 / shortest
        count = math.ceil(in_decade * max(math.log10(highest / lowest), 3)) + 1
        nodes = 1j * np.geomspace(lowest, highest, count)
        rates = np.geomspace(1e-3 * lowest, 1e3 * highest, 20 * count)
        s, weights = self.contour
        exact = (weights @ (s[:, None] / (s[:, None] + rates))).real
        decays = nodes[:, None] / (nodes[:, None] + rates)
        parts = np.linalg.lstsq(np.vstack([decays.real, -decays.imag]).T, exact.T, rcond=1e-12)[0]
        return nodes, (parts[:count] + 1j * parts[count:]).T

    def _decays(self, step: float, first: int, last: int) -> tuple[Array, Array]:
        """Rates λ = exp(step·m) for m from first to last, and Φ(−λ) as (window, rate)."""
        rates = np.exp(step * np.arange(first, last + 1))
        if not self._filters:
            return rates, self._mixing @ self._windowed(-rates)
        s, weights = self.contour
        return rates, (weights @ (s[:, None] / (s[:, None] + rates))).real

    def _windowed(self, s: AnyArray) -> AnyArray:
        start, width = self._start[:, None], (self._end - self._start)[:, None]
        if self._knots is None:
            average = -np.exp(s * start) * _phi1(s * width)
            return np.asarray(s * average if self._derivative else average)

        cycle_end = self._start.min() + self._half_period
        edges = np.unique([*self._start, *self._end, cycle_end])
        spans = np.diff(edges)[:, None]
        driven, driven_integral = self._driven(self._knots, edges, s)
        psi = np.zeros((len(edges), len(s)), dtype=s.dtype)
        for index, decay in enumerate(np.exp(s * spans)):
            psi[index + 1] = psi[index] * decay + driven[index]
        # Each half cycle is the last one reversed, which fixes Ψ at the first edge.
        earlier = -psi[np.searchsorted(edges, cycle_end)] / (1 + np.exp(s * self._half_period))
        psi += earlier * np.exp(s * (edges - edges[0])[:, None])

        at_start = psi[np.searchsorted(edges, self._start)]
        if self._derivative:
            pieces = psi[:-1] * np.expm1(s * spans) + driven
            instants = s * at_start + self._slope_before(self._knots, self._start)[:, None]
        else:
            pieces = psi[:-1] * spans * _phi1(s * spans) + driven_integral
            instants = at_start
        within = (edges[:-1] >= start) & (edges[1:] <= self._end[:, None])
        return np.where(width > 0, within / np.where(width > 0, width, 1) @ pieces, instants)

    @staticmethod
    def _slope_before(knots: Array, times: Array) -> Array:
        slopes: Array = np.diff(knots[1]) / np.diff(knots[0])
        return np.asarray(slopes[np.searchsorted(knots[0], times) - 1])

    @staticmethod
    def _driven(knots: Array, edges: Array, s: AnyArray) -> AnyArray:
        """What the current between two edges adds to Ψ at the later one, and to ∫Ψ between them."""
        times = np.union1d(edges, knots[0][(knots[0] > edges[0]) & (knots[0] < edges[-1])])
        changes = np.diff(np.interp(times, *knots))
        piece = np.flatnonzero(changes)
        interval = np.searchsorted(edges, times[piece], side="right") - 1
        length = (times[piece + 1] - times[piece])[:, None]
        rest = (edges[interval + 1] - times[piece + 1])[:, None]
        phi1 = _phi1(s * length)
        added = phi1 * np.exp(s * rest)
        integral = length * _phi2(s * length, phi1) + phi1 * rest * _phi1(s * rest)
        by_interval = (interval == np.arange(len(edges) - 1)[:, None]) * changes[piece]
        return np.array([by_interval @ added, by_interval @ integral])


def _phi1(z: AnyArray) -> AnyArray:
    """(exp z − 1)/z"""
    return np.where(z == 0, 1, np.expm1(z) / np.where(z == 0, 1, z))


def _phi2(z: AnyArray, phi1: AnyArray) -> AnyArray:
    """(exp z − 1 − z)/z²"""
    small = np.abs(z) < 1e-3
    return np.where(small, 1 / 2 + z * (1 / 6 + z * (1 / 24 + z / 120)), (phi1 - 1) / z)
