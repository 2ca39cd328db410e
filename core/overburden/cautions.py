"""Warnings that a model misses the general level of EM data, which R² does not show."""

from __future__ import annotations

import numpy as np

from ..constants import Array
from ..data.aem import AemData
from .line_inversion import RELATIVE_ERROR
from .noise import window_noise
from .units import unit_mismatch

_POOR = 0.3  # the median relative residual


def _usual_misfit(observed: Array, modelled: Array, noise: Array) -> float:
    """The median relative residual, where a reading below the noise counts as that noise."""
    shares = np.abs(observed - modelled) / np.hypot(observed, noise[:, None] / RELATIVE_ERROR)
    known = shares[np.isfinite(shares)]
    return float(np.median(known)) if known.size else 0.0


def cover_cautions(data: AemData, modelled: Array) -> list[str]:
    """A warning if the overburden does not explain the data.

    `modelled` is shaped like the readings, and includes the overburden but no regional.
    """
    if not len(data):
        return []
    misfit = _usual_misfit(data.observed, modelled, window_noise(data, data.passes()))
    text = f"The overburden does not explain these data: the median misfit is {misfit:.0%}."
    return [text] if misfit > _POOR else []


def misfit_cautions(data: AemData, modelled: Array) -> list[str]:
    """A warning that the overburden is wrong, or that the system's unit or polarity is."""
    cautions = cover_cautions(data, modelled)
    mismatch = unit_mismatch(data) if cautions else None
    if mismatch is not None:
        return [mismatch.text]
    advice = "Check the heights and the EM system, and estimate it from the data if you typed it."
    return [f"{text} {advice}" for text in cautions]
