"""Counts what is missing or suspect among the stations of a run, for the log."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...core.constants import Array
from ...core.lines import are_down_holes
from ...core.rounding import rounded_text
from ..messages import Progress, tr
from ..model.placed_model import Model
from ..survey.heights import SensorPositions

_FAR = 50_000.0  # m from every body
_STEEPEST = 0.5  # slope of ground that may lie between a body and the nearest station
_GROUND_MISMATCH = 30.0  # m, beyond the error of a global DEM
_NEGLIGIBLE = 0.05  # m: no survey knows its heights better
_CARRIED = 2.0  # m; a sensor with no greater elevation shows that the ground is the datum


@dataclass
class _Nearest:
    distance: float = math.inf
    up: float = math.nan
    ground: float = math.nan


class StationChecks:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._total = self._no_position = self._no_height = self._no_value = self._buried = 0
        self._inside = [0] * len(model.bodies)
        self._nearest = [_Nearest() for _ in model.bodies]

    def add(self, sensors: SensorPositions, first: Array) -> None:
        """Adds stations to the counts. `first` is the first modelled channel at them."""
        east = sensors.east
        north = sensors.north
        up = sensors.up
        ground = sensors.ground
        placed = np.isfinite(east + north)
        usable = placed & np.isfinite(up)
        self._total += len(east)
        self._no_position += np.count_nonzero(~placed)
        self._no_height += np.count_nonzero(placed & ~usable)
        self._no_value += np.count_nonzero(usable & ~np.isfinite(first))
        if not usable.any():
            return
        if are_down_holes(east, north, up):
            return  # They are meant to lie below the ground, and may pass through a body.
        east = east[usable]
        north = north[usable]
        up = up[usable]
        below: Array = np.full(len(up), np.nan) if ground is None else ground[usable]
        self._buried += np.count_nonzero(up < below - 1e-6)
        for index, body in enumerate(self._model.bodies):
            low = up < body.top
            if low.any():
                self._inside[index] += np.count_nonzero(
                    body.contains(east[low], north[low], up[low])
                )
            distance2 = (east - body.east) ** 2 + (north - body.north) ** 2
            at = distance2.argmin()
            if math.sqrt(distance2[at]) < self._nearest[index].distance:
                self._nearest[index] = _Nearest(math.sqrt(distance2[at]), up[at], below[at])

    def report(self, progress: Progress, with_missing: bool = True) -> None:
        """Logs the counts, and `with_missing` those of stations that lack a position or height.

        A run in which no station has a value is an error.
        """
        if self._no_position + self._no_height == self._total:
            raise ValueError(
                tr(
                    "No station can be modelled: {position} have no position within their CRS, "
                    "and {height} have no height. Check the CRS, the height field and the DEM.",
                    position=self._no_position,
                    height=self._no_height,
                )
            )
        counted = (
            (self._no_position, tr("{count} of {total} stations have no position, and get NULL.")),
            (self._no_height, tr("{count} of {total} stations have no height, and get NULL.")),
            (
                self._no_value,
                tr(
                    "{count} of {total} stations get NULL because the response there is singular "
                    "or not modelled, or an input is missing. Check for gaps in the inputs, and "
                    "for a body that touches a station."
                ),
            ),
            (
                self._buried,
                tr("{count} of {total} stations lie below the ground. Check their heights."),
            ),
        )
        for count, text in counted if with_missing else counted[2:]:
            if count:
                progress.warn(text.format(count=count, total=self._total))
        for caution in self._datum_cautions():
            progress.warn(
                caution + " " + tr("Check that the heights of bodies and stations share a datum.")
            )
        closest = min((nearest.distance for nearest in self._nearest), default=0.0)
        if _FAR < closest < math.inf:
            progress.warn(
                tr(
                    "The nearest station is {distance:.0f} km from any body. "
                    "Check the CRS of both.",
                    distance=closest / 1000,
                )
            )

    def _datum_cautions(self) -> list[str]:
        cautions = []
        for row, body, inside, near in zip(
            self._model.rows, self._model.bodies, self._inside, self._nearest
        ):
            slack = _STEEPEST * near.distance + _NEGLIGIBLE
            metres = 0.0
            if inside:
                text = tr("{count} stations lie inside {body}.")
            elif near.up < row.ground - slack:
                text = tr("The station nearest {body} is {metres} m below that body's ground.")
                metres = row.ground - near.up
            elif row.ground >= body.top > near.ground + slack:
                text = tr("{body} reaches {metres} m above the survey's ground.")
                metres = body.top - near.ground
            elif abs(near.ground - row.ground) > _GROUND_MISMATCH + slack:
                text = tr("{body} has a ground elevation {metres} m from the survey's.")
                metres = abs(near.ground - row.ground)
            else:
                continue
            cautions.append(text.format(count=inside, body=row.label, metres=rounded_text(metres)))
        return cautions


def check_stations(
    model: Model, sensors: SensorPositions, first: Array, progress: Progress
) -> None:
    """Checks a survey's stations, whose missing positions and heights its screening has named."""
    checks = StationChecks(model)
    checks.add(sensors, first)
    checks.report(progress, with_missing=False)


def ground_cautions(sensors: SensorPositions, grounds: Iterable[float]) -> list[str]:
    """The warning, if it is due, that neither the survey nor the bodies say where the ground is."""
    known = sensors.up[np.isfinite(sensors.up)]
    if sensors.ground is not None or not known.size or 0 not in grounds:
        return []
    elevation = float(np.median(known))
    if 0 <= elevation <= _CARRIED:
        return []
    text = tr(
        "The survey gives no ground elevation, so depths are measured from 0 m although the "
        "sensor is at {elevation} m. Give the ground elevation or the sensor's clearance.",
        elevation=rounded_text(elevation),
    )
    return [text]
