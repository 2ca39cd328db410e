"""A whole target list fitted, as the rows of a body layer."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from ...core import MagneticData, describe
from ...core.bodies import KINDS, SIMPLEST_SOLID, Body, Dipole
from ...core.fitting.jobs.target_group import Pick
from ...core.fitting.jobs.target_list import TargetList
from ...core.fitting.report.result import Fit
from ..messages import CancelledError, Progress, tr
from ..model.fit_columns import SET_BY_PRIOR, fit_column_types, is_fit_column
from ..model.kept_fit import anchored, models_text
from ..model.rows import SAMPLES, body_columns, own_parameters
from ..runs.fitting import (
    FitRequest,
    FitSubject,
    fitted_values,
    proposed_values,
    with_ground_cautions,
    with_grounds_raised,
)
from ..survey.heights import SensorPositions
from .target_fit import fitted_to_target, stations_near
from .target_rows import MODELS, PEAK, RADIUS, REJECTED, VERDICT, TargetRow

_OF_DIPOLE = ("depth", "moment", "azimuth", "plunge", "length")
_DIPOLE_COLUMNS: dict[str, type] = {
    **dict.fromkeys(("kind", "name", "status"), str),
    **dict.fromkeys(("active", "length_justified"), bool),
    **dict.fromkeys(("target_id", "stations"), int),
    **dict.fromkeys(("ground", *_OF_DIPOLE, "ferrous_volume", "rms", "r2"), float),
    **dict.fromkeys(("r2_point", "r2_physical", "physical_length"), float),
    **{f"sd_{name}": float for name in ("east", "north", *_OF_DIPOLE)},
    **{
        f"{end}_{name}": float
        for name in ("east", "north", "depth_to_top", *_OF_DIPOLE)
        for end in ("lo", "hi")
    },
    SET_BY_PRIOR: str,
}
_CARRIED: dict[str, type] = {
    "rank": int,
    "contrast": float,
    PEAK: float,
    RADIUS: float,
    VERDICT: str,
}
_AROUND = 8.0  # times the distance below the sensor, within which the background is taken
_SAME_BODY = 0.3  # of the distance below the sensor

Fitter = Callable[[int, Progress], tuple[Fit, list[dict[str, Any]]]]
"""Gives a target's fit by its index, and any columns of its own for each of that fit's bodies."""


class FittedList:
    """Fits each target as one body of a kind, or with no kind interprets it.

    `rows` have each target's columns, which are also those of its first body. `ground_at` gives
    the ground's elevation at a place, which is otherwise the nearest station's. A target with no
    radius is fitted to stations as near as if it had the `usual_radius`, or else to any.
    """

    def __init__(
        self,
        kind: type[Body] | None,
        targets: Sequence[TargetRow],
        circles: Sequence[tuple[float, float, float]],
        subject: FitSubject,
        request: FitRequest,
        ground_at: Callable[[float, float], float] | None = None,
        usual_radius: float = math.nan,
    ) -> None:
        self._usual_radius = usual_radius
        self._kind = kind
        self._subject = subject
        self._request = request
        self._ground_near = ground_at or _Grounds(subject.observations.sensors).near
        self._picks = [
            Pick(east, north, self._ground_near(east, north), radius, target.name)
            for target, (east, north, radius) in zip(targets, circles)
        ]
        unfitted = {"kind": (kind or SIMPLEST_SOLID).kind, "active": False}
        self.rows = [each.carried() | unfitted | {"status": tr("cancelled")} for each in targets]
        self._points = [[(p.east, p.north, row)] for p, row in zip(self._picks, self.rows)]
        self.tried = 0
        self._bodies: list[tuple[str, Body]] = []

    def fit(self, progress: Progress, wanted: Sequence[int] | None = None) -> None:
        """Fits the targets at these indices, or all. Cancelling keeps those that are done."""
        fitter = self._dipoles() if self._kind is Dipole else self._any_kind
        wanted = range(len(self.rows)) if wanted is None else wanted
        for turn, index in enumerate(wanted):
            row, pick = self.rows[index], self._picks[index]
            share = progress.part(turn / len(wanted), (turn + 1) / len(wanted))
            try:
                share.reach(0)
                if math.isnan(pick.east + pick.north):
                    raise ValueError(tr("it has no position"))
                if math.isnan(pick.ground):
                    raise ValueError(tr("The DEM has no value at this place."))
                fit, own = fitter(index, share)
                self._points[index] = [
                    (body.east, body.north, row | self._values(index, fit, number, own[number]))
                    for number, body in enumerate(fit.bodies)
                ]
                row |= self._points[index][0][2]
            except ValueError as error:
                row["status"] = str(error)
            except CancelledError:
                if not self.tried:
                    raise
                return
            self.tried += 1

    def points(self) -> list[tuple[float, float, dict[str, Any]]]:
        """The east, north and columns of each body, or of a target that has none."""
        return [point for points in self._points for point in points]

    def points_of(self, index: int) -> list[tuple[float, float, dict[str, Any]]]:
        """Those of the `points` that belong to the target at this index."""
        return self._points[index]

    def columns(self) -> dict[str, type]:
        if self._kind is Dipole:
            return _DIPOLE_COLUMNS | _CARRIED | {SAMPLES: str}
        rows = [row for *_, row in self.points()]
        own = ["kind", "name", "active", "ground", "depth", "free"]
        for kind in dict.fromkeys(row["kind"] for row in rows):
            own += [each.name for each in own_parameters(KINDS[kind])]
        said = {"status": str, "target_id": int, "stations": int, "rms": float, "r2": float}
        said |= {} if self._kind else {MODELS: str}
        spreads = fit_column_types(name for row in rows for name in row if is_fit_column(name))
        types = {name: body_columns()[name] for name in own}
        return types | said | _CARRIED | spreads | {SAMPLES: str}

    def _values(self, index: int, fit: Fit, number: int, own: dict[str, Any]) -> dict[str, Any]:
        """The columns of the body of this `number` in the fit of the target at this `index`."""
        model = self._subject.run.model
        (x,), (y,) = model.layer_positions([fit.bodies[number]])
        figures = {"stations": fit.count, "rms": fit.rms, "r2": fit.details.r2}
        warnings = [each.text for each in fit.details.warnings if each.concerns(number)]
        said = {"active": True, "status": " ".join(warnings) or "ok"}
        values = fitted_values(fit, number, fit.details.grounds[number]) | figures | said | own
        if self.is_rejected(index):
            values |= {"active": False, "status": tr("It was rejected, and so is not active.")}
        return anchored(values, x, y, model.crs)

    def is_rejected(self, index: int) -> bool:
        return bool(self.rows[index][VERDICT] == REJECTED)

    def _any_kind(self, index: int, progress: Progress) -> tuple[Fit, list[dict[str, Any]]]:
        pick, subject = self._picks[index], self._subject
        at = subject.observations
        radius = pick.radius if math.isfinite(pick.radius) else self._usual_radius
        near = at.take(
            stations_near(pick.east, pick.north, radius, at.sensors.east, at.sensors.north)
        )
        local = replace(subject, observations=near)
        fit = fitted_to_target(self._kind, pick, local, self._request, progress)
        sensor = float(np.nanmedian(near.sensors.up))
        earlier, columns = list(self._bodies), []
        for number, body in enumerate(fit.bodies):
            own = {"kind": body.kind, "name": body.name} | proposed_values(fit, number)
            own |= {} if self._kind else {MODELS: models_text(fit)}
            same = (name for name, other in earlier if _is_same(body, other, sensor))
            if (name := next(same, None)) is not None:
                again = tr("It is the same body as '{name}', and so is not active.", name=name)
                own |= {"active": False, "status": again}
            elif not self.is_rejected(index):
                self._bodies.append((body.name, body))
            columns.append(own)
        return fit, columns

    def _dipoles(self) -> Fitter:
        request = self._request
        data: Any = self._subject.first(request).data()
        listed = TargetList(data, self._picks, request.plain)

        def fitter(index: int, _: Progress) -> tuple[Fit, list[dict[str, Any]]]:
            target = listed.fit(index)
            (body,) = target.best.bodies
            held = self._picks[index].ground
            above = self._ground_near(body.east, body.north)
            ground = above if body.top < above else held
            own = {
                "length_justified": target.length_justified,
                "ferrous_volume": describe(body, data.field)["ferrous_volume"],
                "r2_point": target.point.r2,
                "r2_physical": target.physical.r2,
                "physical_length": vars(target.physical.bodies[0])["length"],
            }
            if math.isnan(self.rows[index][PEAK]) and len(data.names) == 1:
                own[PEAK] = _peak_over(body, data)
            fit = with_grounds_raised(target.best, [ground - held])
            fit = replace(fit, details=replace(fit.details, grounds=(ground,)))
            return with_ground_cautions(fit, self._subject, ground), [own]

        return fitter


def _peak_over(body: Body, data: MagneticData) -> float:
    """The greatest departure of the readings over a body from the median of those around it."""
    distances = data.distance_from(body.east, body.north) / data.sensor_distance(body)
    readings = data.observed[0]
    over, around = (readings[np.isfinite(readings) & (distances < r)] for r in (1, _AROUND))
    if not over.size:
        return math.nan
    departures = over - np.median(around)
    return float(f"{departures[np.abs(departures).argmax()]:.4g}")


def _is_same(body: Body, other: Body, sensor: float) -> bool:
    """Whether two fits under a sensor at this elevation have found one body."""
    apart = math.dist(*((each.east, each.north, each.top) for each in (body, other)))
    return apart < _SAME_BODY * (sensor - body.elevation)


class _Grounds:
    """The elevation of the ground at the station nearest a place; 0 if the survey gives none."""

    def __init__(self, sensors: SensorPositions) -> None:
        grounds = np.full(len(sensors.east), np.nan) if sensors.ground is None else sensors.ground
        known = np.isfinite(sensors.east + sensors.north + grounds)
        self._grounds = grounds[known]
        points = np.column_stack([sensors.east[known], sensors.north[known]])
        self._tree = cKDTree(points, balanced_tree=False, compact_nodes=False)

    def near(self, east: float, north: float) -> float:
        if not (self._grounds.size and math.isfinite(east + north)):
            return 0.0
        return float(self._grounds[self._tree.query((east, north))[1]])
