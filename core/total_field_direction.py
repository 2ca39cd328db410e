"""The direction of magnetisation of a compact source, from a grid of the total field.

The tensor is derived from the grid, a little above it, where the errors of gridding have faded.
The ratios of its elements at the peak of the normalised source strength give a first direction, as
they do for a measured tensor. A derived one is less sure at any single point, so a source with a
vertical axis is then fitted to all of the peak.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from .ambient import AmbientField
from .axial_source import fit_axial_source
from .channels import normalised_source_strength
from .constants import Array, Mask
from .direction import CREST, FITTED_RADIUS
from .images.derived_field import DerivedField
from .images.filters import Spectrum
from .orientation import azimuth_plunge

_HEIGHT = 2.0  # cells, which is half a line spacing
_WIDER_RADIUS = 2.5  # half-widths
_FEWEST_CELLS = 9


@dataclass(frozen=True)
class GridDirection:
    """A direction in degrees, and the peak that it was found at, in cells from the first centre."""

    row: float
    column: float
    inclination: float
    declination: float
    nss: float
    """The normalised source strength there, at the grid's level, in nT/m."""
    half_width: float
    """That of the peak, in m."""
    margin: float
    """The distance from the peak to the nearest blank or edge, in half-widths."""
    asymmetry: float
    """The share of the tensor about the peak that no source with a vertical axis explains."""
    spread: float
    """The largest angle to the other estimates: from the peak alone, and from a wider fit."""
    is_converged: bool
    """As for `DerivedField`."""


def direction_from_total_field(
    values: Array,
    steps: Array,
    field: AmbientField,
    searched: Mask | None = None,
    reached: Callable[[float], None] = lambda _: None,
) -> GridDirection:
    """That of the strongest peak among the `searched` cells. `steps` are as for `Spectrum`."""
    if not np.nanmax(values, initial=-np.inf) > np.nanmin(values, initial=np.inf):
        raise ValueError("The total field has no anomaly")
    spectrum = Spectrum(values, steps, lambda share: reached(share / 2))
    derived = DerivedField(spectrum, field, reached=lambda share: reached((1 + share) / 2))
    cell = float(np.linalg.norm(steps, axis=1).max())
    tensor = derived.tensor(_HEIGHT * cell)
    strength = normalised_source_strength(tensor)
    centre = _middle_of_peak(strength, searched)

    is_known = np.isfinite(strength)
    offsets = ((np.argwhere(is_known) - centre) @ steps).T[::-1]  # north and east
    distance = np.hypot(*offsets)
    at_peak = np.array([_at(each, centre) for each in tensor])
    width = _half_width(distance, strength[is_known], _at(strength, centre), cell)
    if np.count_nonzero(distance < FITTED_RADIUS * width) < _FEWEST_CELLS:
        raise ValueError("The anomaly is too narrow for the grid's cells")
    from_ratios = at_peak[[2, 4, 5]] * [-1, -1, 0.5]
    from_ratios /= np.linalg.norm(from_ratios)
    known_tensor = tensor[:, is_known]
    source, wider = (
        fit_axial_source(offsets[:, is_near] / width, known_tensor[:, is_near], from_ratios)
        for is_near in (distance < FITTED_RADIUS * width, distance < _WIDER_RADIUS * width)
    )
    cosine = np.min(np.array([from_ratios, wider.direction]) @ source.direction, initial=1.0)
    blanks = np.argwhere(np.pad(~is_known, 1, constant_values=True)) - 1
    declination, inclination = azimuth_plunge(source.direction)
    return GridDirection(
        row=float(centre[0]),
        column=float(centre[1]),
        inclination=inclination,
        declination=declination,
        nss=_at(derived.source_strength(), centre),
        half_width=width,
        margin=float(np.linalg.norm((blanks - centre) @ steps, axis=1).min()) / width,
        asymmetry=source.misfit,
        spread=float(np.degrees(np.arccos(cosine))),
        is_converged=derived.is_converged,
    )


def _middle_of_peak(strength: Array, searched: Mask | None) -> Array:
    """The row and column of the middle of the crest about the highest local maximum."""
    # A cell beside a blank or an edge is no maximum, as the strength may rise beyond it.
    highest = ndimage.maximum_filter(
        np.nan_to_num(strength, nan=np.inf), 3, mode="constant", cval=np.inf
    )
    among = np.isfinite(strength) if searched is None else np.isfinite(strength) & searched
    if not among.any():
        raise ValueError("There are no data in the anomaly's area")
    peaks = np.where(among & (strength == highest), strength, 0.0)
    peak = np.unravel_index(peaks.argmax(), peaks.shape)
    if peaks[peak] <= CREST * strength[among].max():
        raise ValueError(
            "The strongest anomaly lies at the edge of the data, or of the area that was given: "
            "give an area with one anomaly well inside it"
        )
    above = np.where(among, strength - CREST * strength[peak], 0.0)
    labels = ndimage.label(above > 0)[0]
    return np.array(ndimage.center_of_mass(np.where(labels == labels[peak], above**2, 0.0)))


def _half_width(distance: Array, strength: Array, peak: float, cell: float) -> float:
    """The least radius at which the mean strength round a ring is half of the peak, in m."""
    ring = np.unique(np.rint(distance / cell), return_inverse=True)[1]
    radii, means = (np.bincount(ring, each) / np.bincount(ring) for each in (distance, strength))
    outer = int(np.argmax(means < peak / 2))
    if not outer:
        raise ValueError("The anomaly does not fall to half of its peak within the data")
    return float(np.interp(peak / 2, means[[outer, outer - 1]], radii[[outer, outer - 1]]))


def _at(grid: Array, place: Array) -> float:
    value = float(ndimage.map_coordinates(grid, place[:, None], order=1)[0])
    if not np.isfinite(value):
        raise ValueError("The middle of the anomaly is blank")
    return value
