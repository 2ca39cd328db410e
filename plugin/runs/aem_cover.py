"""The overburden of a survey, estimated from its EM data."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem
from scipy.spatial import cKDTree

from ...core import AemData, find_cover
from ...core.constants import Array, Indices
from ...core.overburden.estimate import DEEPEST
from ..frame import LocalFrame, Transform
from ..messages import Progress, tr
from ..survey.observations import Observations
from .aem_setup import AemSetup

CONDUCTANCE, DEPTH, DECAY = "cover_conductance", "cover_depth", "decay_ms"
UNITS = {CONDUCTANCE: "S", DEPTH: "m", DECAY: "ms"}
_AT_LIMIT = 0.98  # of the greatest depth
_NOTABLE = 0.01  # of the stations
_POOR = 0.3  # of the readings


def cover_titles() -> dict[str, str]:
    return dict(
        zip(UNITS, (tr("Overburden conductance"), tr("Overburden depth"), tr("Decay constant")))
    )


class SurveyCover:
    """`fields` have a value for each of the stations `at`, which are in the `frame`.

    `data` are their readings.
    """

    def __init__(
        self, data: AemData, at: Observations, frame: LocalFrame, progress: Progress
    ) -> None:
        found = find_cover(data, watch=progress.reach)
        self.fields = dict(zip(UNITS, (found.conductance, found.depth, 1e3 * found.decay_constant)))
        self.misfit = found.misfit
        self._frame = frame
        self._known = np.flatnonzero(np.isfinite(found.conductance))
        self._tree = cKDTree(np.column_stack([at.sensors.east, at.sensors.north])[self._known])
        self._surfaces = [NearestSounding(self, name) for name in (CONDUCTANCE, DEPTH)]

    def applied_to(self, setup: AemSetup) -> AemSetup:
        conductance, depth = self._surfaces
        return dataclasses.replace(setup, conductance=conductance, cover_depth=depth)

    def nearest(self, x: Array, y: Array, crs: QgsCoordinateReferenceSystem) -> Indices:
        """The index of the nearest station with an estimate of the overburden, for each place."""
        frame = self._frame
        local = frame.to_local(*Transform(crs, frame.crs, frame.context)(x, y))
        index: Any = self._tree.query(np.nan_to_num(np.column_stack(local), posinf=0, neginf=0))[1]
        return np.asarray(self._known[index])

    @property
    def median_misfit(self) -> float:
        known = self.misfit[np.isfinite(self.misfit)]
        return float(np.median(known)) if known.size else np.nan

    def summary(self) -> str:
        ranges = (np.nanpercentile(self.fields[name], [5, 95]) for name in (CONDUCTANCE, DEPTH))
        (least, most), (shallowest, deepest) = ranges
        at_limit = np.mean(self.fields[DEPTH][self._known] > _AT_LIMIT * DEEPEST)
        limited = tr(
            " At {share:.0%} of the stations the depth is at its limit of {deepest:g} m.",
            share=at_limit,
            deepest=DEEPEST,
        )
        usual = tr(
            "Mostly {least:g} to {most:g} S, at {shallowest:.0f} to {deepest:.0f} m deep. The "
            "median sounding fits within {misfit:.0%}.",
            least=float(f"{least:.2g}"),
            most=float(f"{most:.2g}"),
            shallowest=shallowest,
            deepest=deepest,
            misfit=self.median_misfit,
        )
        return usual + limited if at_limit >= _NOTABLE else usual

    def cautions(self) -> list[str]:
        poor = tr(
            "A thin overburden sheet fits these soundings poorly, so the estimate is unreliable. "
            "Check the system's window times and the heights."
        )
        return [poor] if self.median_misfit > _POOR else []


class NearestSounding:
    """The estimated overburden's conductance or depth, from the station nearest each place."""

    name = "found from the data"

    def __init__(self, cover: SurveyCover, field: str) -> None:
        self.cover = cover
        self._field = field

    def at(self, x: Array, y: Array, crs: QgsCoordinateReferenceSystem) -> Array:
        return self.cover.fields[self._field][self.cover.nearest(x, y, crs)]
