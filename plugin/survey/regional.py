"""The regional of a survey's channels: solved where it is used, or one surface for all uses."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Union

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext

from ...core.constants import Array
from ...core.regional import Misfit, fit_regional
from ...core.regional_surface import RegionalSurface
from ..frame import LocalFrame, Transform
from .heights import MapPoints, SensorPositions, Surface


@dataclass(frozen=True, eq=False)
class SurveyRegional:
    """A surface for each channel or window that has one, in a frame centred on `anchor`.

    The anchor is in the survey's CRS, so that the surfaces do not depend on the model's frame.
    """

    anchor: tuple[float, float]
    frame: LocalFrame
    surfaces: Mapping[str, RegionalSurface]
    grids: Mapping[str, Surface]
    """A grid that is added to a channel's surface."""
    order: int = -1
    """The order of the polynomials that were fitted to give it; −1 if it is locked."""

    @classmethod
    def at_anchor(
        cls,
        anchor: tuple[float, float],
        crs: QgsCoordinateReferenceSystem,
        context: QgsCoordinateTransformContext,
    ) -> SurveyRegional:
        """A regional that has no surface yet."""
        x, y = np.array(anchor)[:, None]
        return cls(anchor, LocalFrame(x, y, crs, context), {}, {})

    def local(self, places: MapPoints) -> tuple[Array, Array]:
        """The east and north of places in the surfaces' frame."""
        to_survey = Transform(places.crs, self.frame.crs, self.frame.context)
        return self.frame.to_local(*to_survey(places.x, places.y))

    def at(self, places: MapPoints, names: Iterable[str]) -> dict[str, Array]:
        """The regional of each of these channels, which is zero for one that has no surface."""
        local = self.local(places) if self.surfaces else None
        values = {name: np.zeros(len(places.x)) for name in names}
        for name in values:
            if local is not None and name in self.surfaces:
                values[name] += self.surfaces[name].at(*local)
            if name in self.grids:
                values[name] += self.grids[name].at(places.x, places.y, places.crs)
        return values

    def with_surface(self, name: str, surface: RegionalSurface) -> SurveyRegional:
        return replace(self, surfaces={**self.surfaces, name: surface})


RegionalChoice = Union[int, SurveyRegional]
"""A survey's regional, or the order of one to solve over the very stations that are compared."""


def compared(
    regional: RegionalChoice, name: str, sensors: SensorPositions, observed: Array, modelled: Array
) -> tuple[Array, Misfit]:
    """One channel's regional at some stations, and the misfit after it.

    It raises a ValueError if too few of them have data.
    """
    if isinstance(regional, int):
        solved = fit_regional(regional, sensors.east, sensors.north, observed, modelled)
        return solved.at(sensors.east, sensors.north), solved
    trend = regional.at(sensors.on_map, [name])[name]
    misfit = misfit_after(trend, observed, modelled)
    if regional.order >= 0:
        # As in a fit's report, R² is a share of what the data's own best regional leaves.
        own = fit_regional(regional.order, sensors.east, sensors.north, observed, modelled)
        misfit = replace(misfit, variation=own.variation)
    return trend, misfit


def misfit_after(trend: Array, observed: Array, modelled: Array) -> Misfit:
    """The misfit after a given regional. Any level that it leaves counts against R²."""
    nowhere = np.zeros(len(trend))
    misfit = fit_regional(-1, nowhere, nowhere, observed - trend, modelled)
    return replace(misfit, level=0.0, unexplained=misfit.squares) if trend.any() else misfit
