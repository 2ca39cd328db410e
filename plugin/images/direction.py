"""The direction of magnetisation from an image of the total field, and directions' warnings."""

from __future__ import annotations

import numpy as np

from ...core import AmbientField
from ...core.constants import Array, Mask
from ...core.direction import MagnetizationDirection
from ...core.total_field_direction import GridDirection, direction_from_total_field
from ..messages import Progress, tr
from .filters import low_latitude_cautions, spectrum_steps, too_strong_caution
from .image import Image

_POOR_MISFIT, _WIDE_GAP = 0.2, 0.6
_SAME_STEPS = 0.002  # of a cell, which is a turn of about a tenth of a degree
# These were set on bodies planted in a real survey: see tests/benchmarks/bench_direction.py.
_MOST_ASYMMETRY = 0.15
_MOST_SPREAD = 8.0  # degrees
_LEAST_WIDTH = 1.1  # line spacings: the half-width over a dipole one spacing below the sensor
_LEAST_MARGIN = 2.5  # half-widths
_MOST_RELIEF = 0.1  # half-widths


def direction_in(
    image: Image, field: AmbientField, searched: Mask | None, progress: Progress
) -> GridDirection:
    """The direction at the strongest peak among the `searched` cells, from true north there."""
    steps = spectrum_steps(image)
    found = direction_from_total_field(image.values, steps, field, searched, progress.reach)
    at_peak = image.steps((found.column + 0.5, found.row + 0.5))
    if np.abs(at_peak - steps).max() <= _SAME_STEPS * np.abs(steps).max():
        return found
    return direction_from_total_field(image.values, at_peak, field, searched, progress.reach)


def measured_cautions(found: MagnetizationDirection) -> list[str]:
    """The warnings on a direction from a measured vector or tensor."""
    cautions = []
    if found.misfit > _POOR_MISFIT:
        cautions.append(
            tr(
                "No single potential field explains {share:.0%} of these data. Check the "
                "fields' order and signs, and the noise.",
                share=found.misfit,
            )
        )
    if found.gap > _WIDE_GAP:
        cautions.append(tr("No station lies near the peak, so the direction is uncertain."))
    return cautions + _shape_cautions(found.asymmetry)


def derived_cautions(
    found: GridDirection, field: AmbientField, spacing: float, heights: Array
) -> list[str]:
    """The warnings on a direction from the total field.

    `spacing` is that of the lines, and `heights` are the sensor's about the peak, both in m.
    """
    cautions = low_latitude_cautions(field) + _shape_cautions(found.asymmetry)
    if not found.is_converged:
        cautions.append(too_strong_caution())
    if found.spread > _MOST_SPREAD:
        cautions.append(
            tr(
                "The peak and the flanks of the anomaly give directions {spread:.0f}° apart, so "
                "the result may be wrong by that much or more.",
                spread=found.spread,
            )
        )
    if found.half_width < _LEAST_WIDTH * spacing:
        cautions.append(
            tr(
                "The anomaly is too narrow for lines {spacing:.3g} m apart, or cells a quarter of "
                "that, so the direction may be far off. Fit a body instead.",
                spacing=spacing,
            )
        )
    if found.margin < _LEAST_MARGIN:
        cautions.append(
            tr(
                "The data end or have a gap close to the anomaly, so the direction is uncertain. "
                "Give all of the survey, and choose the anomaly with EXTENT."
            )
        )
    heights = heights[np.isfinite(heights)]
    if heights.size and heights.std() > _MOST_RELIEF * found.half_width:
        cautions.append(
            tr(
                "The sensor's elevation varies by {relief:.3g} m over the anomaly, but is taken to "
                "be level, so the direction is uncertain. Fit a body instead.",
                relief=np.ptp(heights),
            )
        )
    return cautions


def _shape_cautions(asymmetry: float) -> list[str]:
    if asymmetry <= _MOST_ASYMMETRY:
        return []
    return [
        tr(
            "A compact, upright source leaves {share:.0%} of this anomaly unexplained. The "
            "source may be elongated, dipping or several bodies, and the direction wrong by tens "
            "of degrees. Fit a body with remanence instead.",
            share=asymmetry,
        )
    ]
