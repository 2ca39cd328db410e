"""The filters that an image can be seen through, with their units and warnings."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...core import AmbientField
from ...core.images.filters import LEAST_INCLINATION, Spectrum, padded_shape
from ..files.grid import Grid
from ..messages import Progress, tr
from .image import Image, most_cells

VERTICAL_DERIVATIVE = "vertical_derivative"
TOTAL_GRADIENT = "total_gradient"
UPWARD_CONTINUATION = "upward_continuation"
REDUCTION_TO_POLE = "reduction_to_pole"
FILTERS = (VERTICAL_DERIVATIVE, TOTAL_GRADIENT, UPWARD_CONTINUATION, REDUCTION_TO_POLE)
_LOW_INCLINATION = 30.0  # degrees; here noise across the meridian is amplified four times


def filter_titles() -> dict[str, str]:
    titles = (
        tr("Vertical derivative"),
        tr("Total gradient"),
        tr("Upward continuation"),
        tr("Reduction to the pole"),
    )
    return dict(zip(FILTERS, titles))


def require_filterable(grid: Grid) -> None:
    """Raises before anything is read if the grid is too small, or too large for memory."""
    if min(grid.rows, grid.columns) < 3:
        raise ValueError(tr("A grid needs at least three rows and columns to be filtered."))
    excess = math.prod(padded_shape(grid.rows, grid.columns)) / most_cells()
    if excess > 1:
        cell = math.hypot(grid.transform[1], grid.transform[4])
        raise ValueError(
            tr(
                "A grid of {rows:,} by {columns:,} cells is too large to filter in this machine's "
                "memory. Clip it, or resample it to a cell size of {fits:g}.",
                rows=grid.rows,
                columns=grid.columns,
                fits=cell * math.ceil(1.1 * math.sqrt(excess)),
            )
        )


@dataclass(frozen=True)
class Filter:
    """One of FILTERS. Continuation needs a `height` in m, and reduction the ambient `field`."""

    name: str
    height: float = 0.0
    field: AmbientField | None = None

    @property
    def title(self) -> str:
        if self.name == UPWARD_CONTINUATION:
            return tr("continued up {height:g} m", height=self.height)
        return filter_titles()[self.name].lower()

    def unit(self, of_values: str) -> str:
        is_gradient = self.name in (VERTICAL_DERIVATIVE, TOTAL_GRADIENT)
        if not is_gradient:
            return of_values
        return of_values + "²" if of_values.endswith("/m") else f"{of_values}/m"

    def cautions(self) -> list[str]:
        if self.field is None or abs(self.field.inclination) >= _LOW_INCLINATION:
            return []
        text = tr(
            "At this low latitude (inclination {inclination:g}°) reduction to the pole stretches "
            "anomalies and noise along the magnetic meridian. Prefer the total gradient.",
            inclination=self.field.inclination,
        )
        limited = tr("Its gain is limited, so anomalies come out too weak.")
        return [f"{text} {limited}" if abs(self.field.inclination) < LEAST_INCLINATION else text]

    def of(self, image: Image, progress: Progress) -> Image:
        require_filterable(image.grid)
        if not np.isfinite(steps := image.steps()).all():
            raise ValueError(tr("The grid lies outside its CRS. Check that CRS."))
        spectrum = Spectrum(image.values, steps, progress.reach)
        if self.name == VERTICAL_DERIVATIVE:
            return image.holding(spectrum.vertical_derivative())
        if self.name == TOTAL_GRADIENT:
            return image.holding(spectrum.total_gradient())
        if self.field is None:
            return image.holding(spectrum.continued_upward(self.height))
        angles = (self.field.inclination, self.field.declination)
        return image.holding(spectrum.reduced_to_pole(*angles))
