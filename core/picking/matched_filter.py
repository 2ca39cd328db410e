"""A matched filter along EM lines: how much of what the overburden leaves a conductor explains."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from ..aem.geometry import Coils
from ..aem.soundings import CONDUCTANCE, GEOMETRY, GROUND, UP
from ..constants import Array, Indices
from ..data.aem import AemData
from ..overburden.footprint import footprint_of
from ..overburden.noise import usual_step, window_noise
from .conductor_templates import TIME_CONSTANTS, Flight, conductor_templates, overburden_changes

# These were chosen on the seeds below 1000 of tests/benchmarks/bench_picks.py.
SAMPLES = 3  # in a footprint
_USUAL_OVER = 20  # footprints, over which a residual has a level that is no anomaly
_EXPLAINED_OVER = 3  # footprints on each side
_KNEE = 30.0  # times its noise: above this a residual counts as a share of the sheet's response
_MEMORY = 0.8  # the correlation of the residuals from one sample to the next
_OWN_VARIANCE = 0.2  # added to each window's, as a share: no template is exact
_LEAST_SCATTER = 1e-3
_COVER_CHANGE = 0.05  # of log conductance or log height, from one sample to the next
_CONDUCTANCES = 2.0 ** np.arange(-2, 8)  # S, of the sheets that templates are made under
_REWEIGHTINGS = 4
_CHUNK = 1024  # samples


class Matches(NamedTuple):
    """The conductor that best explains the data below each of a line's evenly spaced samples."""

    east: Array
    north: Array
    contrast: Array
    """Its strength in standard errors, times the root of the share that it explains nearby."""
    time_constant: Array
    """In s."""
    amplitude: Array
    """Its range in the middle window of the main component, in the data's unit."""


class _Line(NamedTuple):
    """A line's samples. `residual` is a share of `size`, and both are (sample, row)."""

    east: Array
    north: Array
    conductance: Array
    residual: Array
    size: Array


def match_conductors(data: AemData, passes: list[Indices]) -> list[Matches]:
    """The matches along each line, for data under the overburden that was found for them.

    `passes` has the indices of each line's stations, in flight order.

    This is generalised least squares for the strength of each template at each place. The
    covariance between windows is that of the survey's own residuals, plus that of a change in the
    overburden, so a conductor gets no credit for what such a change would explain as well.
    """
    offset = np.median(Coils(data.system, data.table[GEOMETRY]).offset, axis=1)
    # Rounded up, so that like surveys share their templates and no coil is put under ground.
    flight = Flight(
        data.system,
        float(np.ceil(np.median(data.table[UP] - data.table[GROUND]) / 2) * 2),
        tuple(np.ceil(offset).tolist()),
        round(footprint_of(data) / SAMPLES),
    )
    floors = _KNEE * window_noise(data, data.passes())
    size = np.hypot(data.sheet, floors[:, None])
    residual = (data.observed - data.sheet) / size
    smoothing = flight.step / usual_step(data)
    lines = [
        _resampled(data.table[:, rows], residual[:, rows], size[:, rows], flight.step, smoothing)
        for rows in passes
    ]
    covariance = _robust_covariance(np.vstack([_background(line.residual) for line in lines]))
    filters: dict[int, _Filter] = {}
    matches = []
    for line in lines:
        found = np.zeros((3, len(line.east)))
        sheets = np.abs(np.log(line.conductance[:, None] / _CONDUCTANCES)).argmin(axis=1)
        for sheet in np.unique(sheets).tolist():
            if sheet not in filters:
                filters[sheet] = _Filter(data, flight, _CONDUCTANCES[sheet], floors, covariance)
            found[:, sheets == sheet] = filters[sheet].along(line, np.flatnonzero(sheets == sheet))
        matches.append(Matches(line.east, line.north, *found))
    return matches


def _resampled(table: Array, residual: Array, size: Array, step: float, stations: float) -> _Line:
    """One line at every `step` m, which is so many `stations`, less its usual residual."""
    distance = np.append(0.0, np.cumsum(np.hypot(*np.diff(table[:2]))))
    samples = np.arange(0, distance[-1] + step / 2, step)

    def sampled(rows: Array) -> Array:
        return np.column_stack([np.interp(samples, distance, row) for row in rows])

    # Gaps are bridged, since a zero among the residuals would look like an anomaly.
    residual = np.array(
        [
            np.interp(distance, distance[known], row[known]) if known.any() else 0 * distance
            for row, known in zip(residual, np.isfinite(residual))
        ]
    )
    # A median first, as a sferic is a spike in every window.
    residual = ndimage.median_filter(residual, (1, 2 * round(stations / 2) + 1), mode="mirror")
    residual = sampled(ndimage.gaussian_filter1d(residual, stations / 3, axis=1))
    coarse = residual[::SAMPLES]
    span = min(_USUAL_OVER, 2 * len(coarse) - 1) | 1
    usual = ndimage.median_filter(coarse, (span, 1), mode="reflect")
    residual -= np.column_stack([np.interp(samples, samples[::SAMPLES], row) for row in usual.T])
    east, north, conductance = sampled(table[[0, 1, CONDUCTANCE]]).T
    conductance = np.maximum(conductance, _CONDUCTANCES[0])
    return _Line(east, north, conductance, _innovations(residual), sampled(size))


def _innovations(values: Array) -> Array:
    """What is new at each sample of (…, sample, row), which whitens it along the line."""
    before = np.concatenate([values[..., :1, :], values[..., :-1, :]], axis=-2)
    return np.asarray(values - _MEMORY * before)


def _background(residual: Array) -> Array:
    """Samples of a line's residual that show its scatter without a conductor.

    One anomaly can fill a short line. It is smooth, so there the differences stand in.
    """
    if not 1 < len(residual) < _USUAL_OVER * SAMPLES:
        return residual
    return np.asarray(np.diff(residual, axis=0) / np.sqrt(2))


def _robust_covariance(residual: Array) -> Array:
    """The covariance of (sample, row), in which an anomaly counts no more than a usual sample."""
    weights = np.ones(len(residual))
    for _ in range(_REWEIGHTINGS):
        covariance = residual.T * weights @ residual / len(residual)
        covariance += np.diag(_OWN_VARIANCE * np.diag(covariance) + _LEAST_SCATTER**2)
        squares = np.einsum("sr,sr->s", residual @ np.linalg.inv(covariance), residual)
        usual = max(float(np.median(squares)), float(np.finfo(float).tiny))
        weights = usual / np.maximum(squares, usual)
    return np.asarray(covariance)


class _Filter:
    """The templates under one sheet, with the weights of the windows there."""

    def __init__(
        self, data: AemData, flight: Flight, conductance: float, floors: Array, covariance: Array
    ) -> None:
        sheet, *changes = overburden_changes(flight, conductance)[:, data.windows, data.components]
        relative = _COVER_CHANGE * np.array(changes) / np.hypot(sheet, floors)
        self._precision = np.linalg.inv(covariance + relative.T @ relative)
        templates = conductor_templates(flight, conductance)[..., data.windows, data.components]
        templates = templates.reshape(-1, *templates.shape[2:]).astype(float)
        main = np.flatnonzero(data.components == data.main_component)
        middle = main[np.argsort(data.windows[main])[len(main) // 2]]
        self._ranges = np.ptp(templates[..., middle], axis=1)
        templates = _innovations(templates)
        self._half_length = flight.half_length
        self._templates = templates.reshape(len(templates), -1)
        products = templates.transpose(0, 2, 1) @ templates * self._precision
        self._products = products.reshape(len(templates), -1)

    def along(self, line: _Line, samples: Indices) -> Array:
        """The contrast, time constant and amplitude at some samples, as rows."""
        weighted = line.residual @ self._precision
        half = self._half_length
        energy = np.einsum("sr,sr->s", weighted, line.residual)
        span = 2 * _EXPLAINED_OVER * SAMPLES + 1
        nearby = span * ndimage.uniform_filter1d(energy, span, mode="constant")
        around = sliding_window_view(np.pad(weighted, ((half, half), (0, 0))), 2 * half + 1, axis=0)
        found = []
        for chunk in np.array_split(samples, 1 + len(samples) // _CHUNK):
            scale = 1 / line.size[chunk]
            scaled = around[chunk].transpose(0, 2, 1) * scale[:, None]
            pairs = (scale[:, :, None] * scale[:, None]).reshape(len(chunk), -1)
            norms = np.sqrt(np.maximum(pairs @ self._products.T, np.finfo(float).tiny))
            strengths = scaled.reshape(len(chunk), -1) @ self._templates.T / norms
            each, best = np.arange(len(chunk)), strengths.argmax(axis=1)
            # Only a positive strength is a conductor: a negative one would feed the transmitter.
            strength = np.maximum(strengths[each, best], 0.0)
            explained = strength**2 / np.maximum(nearby[chunk], strength**2 + np.finfo(float).eps)
            by_decay = strengths.reshape(len(chunk), -1, len(TIME_CONSTANTS))
            found.append(
                [
                    strength * np.sqrt(explained),
                    _peak_time_constant(by_decay[each, best // len(TIME_CONSTANTS)]),
                    strength / norms[each, best] * self._ranges[best],
                ]
            )
        return np.hstack(found)


def _peak_time_constant(strengths: Array) -> Array:
    """The time constant at the top of a parabola through each row's three best strengths, in s."""
    middle = np.clip(strengths.argmax(axis=1), 1, len(TIME_CONSTANTS) - 2)
    before, at, after = (strengths[np.arange(len(middle)), middle + step] for step in (-1, 0, 1))
    shift = (after - before) / (2 * np.maximum(2 * at - before - after, np.finfo(float).eps))
    logs = np.interp(
        middle + shift.clip(-1, 1), np.arange(len(TIME_CONSTANTS)), np.log(TIME_CONSTANTS)
    )
    return np.asarray(np.exp(logs))
