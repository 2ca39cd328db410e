"""Whether fitted bodies rise above the noise: by the evidence, by χ², and to the eye."""

from __future__ import annotations

import math

import numpy as np

from ... import tuning
from ...bodies import Body
from ...regional import regional_basis
from ..solve.optimum import Optimum
from ..starts.window import FEWEST_STATIONS
from .warnings import Code, FitWarning

NOTHING_STANDS_OUT = FitWarning(
    Code.UNDETECTED,
    "Nothing here clearly stands out from the background. Choose a stronger anomaly, or widen the "
    "fit window.",
)

_QUIETEST = 1e-3  # of the data's peak: the least residual that is counted


def stands_out(optimum: Optimum) -> bool:
    """Whether an optimum's free bodies are more probable than no bodies at all."""
    if _has_texture(optimum):
        return beats_background(optimum)
    return optimum.log_bayes_factor + math.log(tuning.ODDS_OF_BODY) >= 0


def beats_background(optimum: Optimum) -> bool:
    """Whether an optimum is more probable than a background that is learnt with no bodies."""
    gain = optimum.log_bayes_factor_over_background / tuning.EVIDENCE_SCALE
    return gain + math.log(tuning.ODDS_OF_BODY) >= 0


def is_detected(optimum: Optimum, index: int, body: Body) -> bool:
    """Whether a body's own anomaly rises above an optimum's noise.

    A body's own texture is among that noise, so a textured one is left to `stands_out`.
    """
    if _has_texture(optimum) and body.outline_parameter():
        return True
    return not optimum.of_data_alone.chi_squared_of(index, body) < tuning.LEAST_CHI_SQUARED


def _has_texture(optimum: Optimum) -> bool:
    return any(term.has_texture for term in optimum.posterior.terms)


def contrast(best: Optimum, regional: int = 1) -> float:
    """A signal-to-noise ratio: the peak-to-peak anomaly over the median absolute residual.

    A polynomial of the order `regional` is first taken off the residual. The best channel counts.
    """
    cells = best.posterior.terms[0].cells
    (body,) = best.bodies
    counted = np.ones(len(cells), dtype=bool)
    if body.is_long:
        # Its window is far wider than its anomaly, and one regional would not serve all of it.
        distance = cells.distance_from(body.east, body.north)
        radius = tuning.CLICK_WINDOW * cells.sensor_distance(body)
        counted = distance <= max(radius, np.sort(distance)[:FEWEST_STATIONS][-1])
    contrasts = [0.0]
    without = cells.without_bodies()
    rows = cells.observed - without, cells.response([body]) - without, cells.scales_by_peak()
    for observed, own, peak in zip(*rows):
        known = np.isfinite(observed)
        known = known & counted if (known & counted).sum() >= FEWEST_STATIONS else known
        if known.any():
            left = (observed - own)[known]
            east, north = cells.table[:2, known]
            basis = regional_basis(regional, east, north, np.ones(len(left)))
            usual = np.median(np.abs(left - basis @ (left @ basis)))
            span = min(np.ptp(own[known]), np.ptp(observed[known]))
            contrasts.append(span / max(usual, _QUIETEST * peak))
    return float(max(contrasts))
