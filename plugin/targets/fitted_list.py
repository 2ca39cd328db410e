"""A whole target list fitted, as the rows of a body layer."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...core import describe
from ...core.bodies import Body, Dipole
from ...core.fitting.jobs.target_group import Pick
from ...core.fitting.jobs.target_list import TargetList
from ...core.fitting.report.result import Fit
from ..messages import CancelledError, Progress, tr
from ..model.fit_columns import SET_BY_PRIOR, fit_column_types, is_fit_column
from ..model.kept_fit import anchored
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
from .target_fit import fitted_to_target, stations_for
from .target_rows import RADIUS, REJECTED, VERDICT, TargetRow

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
_CARRIED: dict[str, type] = {"rank": int, "contrast": float, RADIUS: float, VERDICT: str}
_SAME_BODY = 0.3  # of the distance below the sensor

Fitter = Callable[[int, Progress], tuple[Fit, float, dict[str, Any]]]
"""Gives a target's fit by its index, the ground above its body, and any columns of its own."""


class FittedList:
    """`rows` have each target's columns, and `places` its east and north or its body's."""

    def __init__(
        self,
        kind: type[Body],
        targets: Sequence[TargetRow],
        circles: Sequence[tuple[float, float, float]],
        subject: FitSubject,
        request: FitRequest,
    ) -> None:
        self._kind = kind
        self._subject = subject
        self._request = request
        sensors = subject.observations.sensors
        self._picks = [
            Pick(east, north, _ground_near(sensors, east, north), radius, target.name)
            for target, (east, north, radius) in zip(targets, circles)
        ]
        unfitted = {"kind": kind.kind, "active": False, "status": tr("cancelled")}
        self.rows = [target.carried() | unfitted for target in targets]
        self.places = [(pick.east, pick.north) for pick in self._picks]
        self.tried = 0
        self._bodies: list[tuple[str, Body]] = []

    def fit(self, progress: Progress) -> None:
        """If it is cancelled, the rows that are done stay."""
        fitter = self._dipoles() if self._kind is Dipole else self._any_kind
        for index, row in enumerate(self.rows):
            share = progress.part(index / len(self.rows), (index + 1) / len(self.rows))
            try:
                share.reach(0)
                if math.isnan(sum(self.places[index])):
                    raise ValueError(tr("it has no position"))
                row |= self._values(index, *fitter(index, share))
            except ValueError as error:
                row["status"] = str(error)
            except CancelledError:
                if not self.tried:
                    raise
                return
            self.tried += 1

    def columns(self) -> dict[str, type]:
        if self._kind is Dipole:
            return _DIPOLE_COLUMNS | _CARRIED | {SAMPLES: str}
        own = ["kind", "name", "active", "ground", "depth", "free"]
        own += [each.name for each in own_parameters(self._kind)]
        said = {"status": str, "target_id": int, "stations": int, "rms": float, "r2": float}
        spreads = fit_column_types(name for row in self.rows for name in row if is_fit_column(name))
        types = {name: body_columns()[name] for name in own}
        return types | said | _CARRIED | spreads | {SAMPLES: str}

    def _values(self, index: int, fit: Fit, ground: float, own: dict[str, Any]) -> dict[str, Any]:
        (body,) = fit.bodies
        model = self._subject.run.model
        self.places[index] = (body.east, body.north)
        (x,), (y,) = model.layer_positions([body])
        figures = {"stations": fit.count, "rms": fit.rms, "r2": fit.details.r2}
        said = {"active": True, "status": " ".join(fit.warnings) or "ok"}
        values = fitted_values(fit, 0, ground) | figures | said | own
        if self.is_rejected(index):
            values |= {"active": False, "status": tr("It was rejected, and so is not active.")}
        return anchored(values, x, y, model.crs)

    def is_rejected(self, index: int) -> bool:
        return bool(self.rows[index][VERDICT] == REJECTED)

    def _any_kind(self, index: int, progress: Progress) -> tuple[Fit, float, dict[str, Any]]:
        pick, subject = self._picks[index], self._subject
        at = subject.observations
        near = at.take(stations_for(pick, at.sensors.east, at.sensors.north))
        local = FitSubject(subject.run, near, subject.terrain)
        fit, ground = fitted_to_target(self._kind, pick, local, self._request, progress)
        (body,) = fit.bodies
        below = float(np.nanmedian(near.sensors.up)) - body.elevation
        for name, other in self._bodies:
            if math.dist(*((b.east, b.north, b.top) for b in (body, other))) < _SAME_BODY * below:
                again = tr("It is the same body as '{name}', and so not active.", name=name)
                return fit, ground, proposed_values(fit) | {"active": False, "status": again}
        if not self.is_rejected(index):
            self._bodies.append((pick.name, body))
        return fit, ground, proposed_values(fit)

    def _dipoles(self) -> Fitter:
        at, request = self._subject.observations, self._request
        data: Any = self._subject.run.fit_data(at, request.noise, request.regional_order)
        listed = TargetList(data, self._picks, request.plain)

        def fitter(index: int, _: Progress) -> tuple[Fit, float, dict[str, Any]]:
            target = listed.fit(index)
            (body,) = target.best.bodies
            held = self._picks[index].ground
            above = _ground_near(at.sensors, body.east, body.north)
            ground = above if body.top < above else held
            own = {
                "length_justified": target.length_justified,
                "ferrous_volume": describe(body, data.field)["ferrous_volume"],
                "r2_point": target.point.r2,
                "r2_physical": target.physical.r2,
                "physical_length": vars(target.physical.bodies[0])["length"],
            }
            fit = with_grounds_raised(target.best, [ground - held])
            return with_ground_cautions(fit, self._subject, ground), ground, own

        return fitter


def _ground_near(sensors: SensorPositions, east: float, north: float) -> float:
    if sensors.ground is None:
        return 0.0
    distance2 = (sensors.east - east) ** 2 + (sensors.north - north) ** 2 + 0 * sensors.ground
    return float(sensors.ground[np.where(np.isnan(distance2), np.inf, distance2).argmin()])
