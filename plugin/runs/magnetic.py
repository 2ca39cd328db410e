"""A magnetic and gravity run: bodies, an ambient field and channels."""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import AmbientField, MagneticData, forward
from ...core.ambient import ANY_FIELD
from ...core.channels import CHANNELS, GRADIOMETER
from ...core.constants import Array
from ...core.data.base import Data
from ...core.kept_fields import KeptFields
from ...core.potential_fields import placed_kernels
from ...core.regional import Misfit
from ..messages import Progress, tr
from ..model.rows import BodyRow
from ..survey.heights import SensorPositions
from ..survey.observations import Observations
from ..survey.regional import RegionalChoice, compared
from .profile import Comparison, Curves, Panel, Track, compared_along
from .run import Run

_BODY_STATIONS_A_STEP = 2_000_000  # A fraction of a second, so that cancelling acts at once.
_EARTHLY = (15_000, 80_000)  # nT


def is_magnetic(row: BodyRow) -> bool:
    return row.responds_in(is_em=False)


@dataclass(frozen=True)
class MagneticRun(Run):
    field: AmbientField
    channels: list[str]
    baseline: float | None = None
    """The height of a gradiometer's upper sensor above the stations, in m."""

    @property
    def units(self) -> dict[str, str]:
        return {name: CHANNELS[name].unit for name in self.channels}

    @property
    def shown(self) -> str:
        return self.channels[0]

    def response(
        self, sensors: SensorPositions, heading: Array, progress: Progress
    ) -> dict[str, Array]:
        east = sensors.east
        north = sensors.north
        up = sensors.up
        step = max(_BODY_STATIONS_A_STEP // max(len(self.model.bodies), 4), 1024)
        result = {name: np.empty(len(east)) for name in self.channels}
        for start in range(0, len(east), step):
            progress.reach(start / len(east))
            rows = slice(start, start + step)
            stations = (east[rows], north[rows], up[rows])
            bodies = self.model.bodies
            parts = forward(bodies, stations, self.field, self.channels, baseline=self.baseline)
            for name, part in parts.items():
                result[name][rows] = part
        return result

    def anomaly(
        self, name: str, sensors: SensorPositions, heading: Array, progress: Progress
    ) -> Array:
        return dataclasses.replace(self, channels=[name]).response(sensors, heading, progress)[name]

    def curves(self, track: Track, comparison: Comparison, cache: dict[Any, Any]) -> Curves:
        stations = (track.sensors.east, track.sensors.north, track.sensors.up)
        subject = (track, self.field, self.channels, self.baseline)
        if cache.get("subject") != subject:
            cache.clear()
            cache.update(subject=subject, kept=KeptFields(stations, *subject[1:]))
        kept: KeptFields = cache["kept"]
        kept.keep(self.model.bodies)
        total = kept.response(self.model.bodies)
        shares = [kept.response([body]) for body in self.model.bodies if comparison.with_shares]
        panels = []
        misfits: dict[str, Misfit] = {}
        for name, unit in self.units.items():
            modelled = total[name][None]
            observed, regional, misfit = compared_along(track, [name], modelled, comparison)
            own = [share[name] for share in shares]
            background = comparison.background.get(name)
            panels.append(
                Panel(name, unit, [name], observed, modelled, regional, own, background=background)
            )
            misfits |= misfit
        return Curves(track, panels, misfits)

    def fit_data(self, at: Observations, noise: Mapping[str, float] | None, order: int) -> Data:
        stations = (at.sensors.east, at.sensors.north, at.sensors.up)
        return MagneticData(
            stations, self.field, at.observed, noise, order, at.lines, baseline=self.baseline
        )

    def _compared(
        self,
        at: Observations,
        modelled: Mapping[str, Array],
        regional: RegionalChoice,
        progress: Progress,
    ) -> tuple[dict[str, Array], dict[str, Misfit]]:
        """The first observed channel's regional and residual, and every channel's misfit."""
        first, *others = at.observed
        trend, misfit = compared(regional, first, at.sensors, at.observed[first], modelled[first])
        misfits = {first: misfit}
        for name in others:
            try:
                misfits[name] = compared(
                    regional, name, at.sensors, at.observed[name], modelled[name]
                )[1]
            except ValueError as error:
                progress.warn(f"{name}: {error}")
        residual = at.observed[first] - modelled[first] - trend
        return {"regional": trend, "residual": residual}, misfits

    def cautions(self) -> list[str]:
        wanted = frozenset().union(*(CHANNELS[name].needs for name in self.channels))
        cautions = [
            tr(
                "{body} adds nothing to these channels: it has no magnetisation or density "
                "that they respond to.",
                body=row.label,
            )
            for row, body in zip(self.model.rows, self.model.bodies)
            if not placed_kernels([body], self.field, wanted)
        ]
        if not _EARTHLY[0] < self.field.intensity < _EARTHLY[1]:
            cautions.append(
                tr(
                    "An intensity of {intensity:g} nT is unlike the Earth's field. Check its unit.",
                    intensity=self.field.intensity,
                )
            )
        return cautions

    def setting(self) -> str:
        return tr(
            "Ambient field {field.intensity:.0f} nT, inclination {field.inclination:.1f}°, "
            "declination {field.declination:.1f}°.",
            field=self.field,
        )

    def record(self) -> dict[str, str]:
        paired = {"LODESTONE_BASELINE": str(self.baseline)} if GRADIOMETER in self.channels else {}
        return self.model.record() | field_record(self.field) | paired


def field_record(field: AmbientField) -> dict[str, str]:
    return {} if field is ANY_FIELD else {"LODESTONE_FIELD": json.dumps(dataclasses.asdict(field))}
