"""The one ground surface that serves all the surveys of a model."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem

from ...core.constants import Array
from ...core.rounding import rounded_text
from ..frame import Transform
from ..messages import tr
from ..project.state import SurveySetup
from ..survey.choices import SurveyChoices
from ..survey.heights import Heights, MapPoints
from ..survey.loaded_survey import LoadedSurvey

_CHECKED = 200  # stations
_OTHER_DATUM = 30.0  # m between two grounds, beyond the error of a global DEM
_MARGIN = 0.1  # of a survey's size: how far beyond its stations its ground still holds


def ground_owner(setups: Iterable[SurveySetup]) -> SurveySetup | None:
    """The survey whose ground serves the others: one with a DEM, or else the first with a datum."""
    ranked = sorted(
        (each for each in setups if _has_ground(each.choices)),
        key=lambda each: (not each.choices.has_dem, each.number, each.choices.layer or ""),
    )
    return next(iter(ranked), None)


def _has_ground(choices: SurveyChoices) -> bool:
    is_derived = choices.elevation is not None and choices.clearance is not None
    return choices.has_datum and (choices.ground is not None or is_derived)


@dataclass(frozen=True, eq=False)
class CommonGround:
    """The ground of the survey called `name`, in m. That is a DEM's, or else its stations'."""

    name: str
    heights: Heights
    survey: LoadedSurvey | None
    """The stations that it comes from, or None for a DEM."""

    @classmethod
    def of(cls, name: str, survey: LoadedSurvey, choices: SurveyChoices) -> CommonGround:
        return cls(name, survey.draped, None if choices.has_dem else survey)

    def at(self, x: Array, y: Array, crs: QgsCoordinateReferenceSystem) -> Array:
        ground = self.heights.resolve(MapPoints(x, y, crs, {}))[1]
        return np.full(len(x), np.nan) if ground is None else ground

    def where_known(self, places: MapPoints) -> Array:
        """The ground, with NaN beyond the stations that it comes from."""
        ground = self.at(places.x, places.y, places.crs)
        if self.survey is None:
            return ground
        box, frame = self.survey.extent, self.survey.frame
        box = box.buffered(_MARGIN * max(box.width(), box.height()))
        x, y = Transform(places.crs, frame.crs, frame.context)(places.x, places.y)
        is_across = (box.xMinimum() <= x) & (x <= box.xMaximum())
        return np.where(is_across & (box.yMinimum() <= y) & (y <= box.yMaximum()), ground, np.nan)

    def disagreement(self, survey: LoadedSurvey) -> str:
        """A warning if a survey's heights are on another datum than this ground."""
        some = survey.sensors.take(slice(None, None, 1 + len(survey.stations) // _CHECKED))
        common = self.where_known(some.on_map)
        rises = np.minimum(some.up - common, 0.0) if some.ground is None else some.ground - common
        rises = rises[np.isfinite(rises)]
        if not rises.size or abs(rise := float(np.median(rises))) <= _OTHER_DATUM:
            return ""
        return tr(
            "This survey's ground elevation differs by {metres} m from that of {other}, which "
            "shares its model. Check that their heights are on the same datum.",
            metres=rounded_text(abs(rise)),
            other=self.name,
        )

    def under(self, draped: Heights) -> Heights:
        """A survey's draped heights, with this ground for its own wherever this is known."""
        return Heights(_Sensor(draped), None, _Either(self, draped))


@dataclass(frozen=True)
class _Sensor:
    heights: Heights

    def at(self, x: Array, y: Array, crs: QgsCoordinateReferenceSystem) -> Array:
        return self.heights.resolve(MapPoints(x, y, crs, {}))[0]


@dataclass(frozen=True)
class _Either:
    common: CommonGround
    own: Heights

    def at(self, x: Array, y: Array, crs: QgsCoordinateReferenceSystem) -> Array:
        places = MapPoints(x, y, crs, {})
        ground = self.common.where_known(places)
        if np.isfinite(ground).all() or (own := self.own.resolve(places)[1]) is None:
            return ground
        return np.where(np.isfinite(ground), ground, own)
