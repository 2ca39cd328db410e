"""A magnetic and gravity run on arrays: what the algorithms and the dock both call."""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core import AmbientField, forward
from ..core.ambient import ANY_FIELD
from ..core.bodies import Body
from ..core.channels import CHANNELS
from ..core.constants import Array
from ..core.kernels.fields import GRAVITY
from ..core.potential_fields import placed_sources
from ..core.regional import Misfit, fit_regional
from .heights import Sites
from .messages import Progress, tr
from .model import Model
from .station_checks import check_stations

_BODY_STATIONS_A_STEP = 2_000_000  # A fraction of a second, so that cancelling acts at once.
_EARTHLY = (15_000, 80_000)  # nT


def is_magnetic(kind: type[Body]) -> bool:
    return not kind.is_conductor


def needs_field(channels: Iterable[str]) -> bool:
    """Whether any of these channels is magnetic, and so depends on the ambient field."""
    return any(not CHANNELS[name].needs <= GRAVITY for name in channels)


@dataclass(frozen=True)
class MagneticRun:
    model: Model
    field: AmbientField
    channels: list[str]

    @property
    def units(self) -> dict[str, str]:
        return {name: CHANNELS[name].unit for name in self.channels}

    def response(self, sites: Sites, progress: Progress) -> dict[str, Array]:
        east, north, up = sites.east, sites.north, sites.up
        step = max(_BODY_STATIONS_A_STEP // max(len(self.model.bodies), 4), 1024)
        result = {name: np.empty(len(east)) for name in self.channels}
        for start in range(0, len(east), step):
            progress.reach(start / len(east))
            rows = slice(start, start + step)
            stations = (east[rows], north[rows], up[rows])
            for name, part in forward(
                self.model.bodies, stations, self.field, self.channels
            ).items():
                result[name][rows] = part
        return result

    def on_lines(
        self, sites: Sites, observed: str | None, order: int, progress: Progress
    ) -> tuple[dict[str, Array], dict[str, Any]]:
        """The output fields, and with an observed field the misfit."""
        modelled = self.response(sites, progress)
        first = modelled[self.channels[0]]
        check_stations(self.model, sites, first, progress)
        results = {f"mod_{name}": values for name, values in modelled.items()}
        if observed is None:
            return results, {}
        data = sites.places.columns[observed]
        regional = fit_regional(order, sites.east, sites.north, data, first)
        results["regional"] = regional.at(sites.east, sites.north)
        results["residual"] = data - first - results["regional"]
        return results, misfit_outputs(regional, self.units[self.channels[0]], progress)

    def cautions(self) -> list[str]:
        wanted = frozenset().union(*(CHANNELS[name].needs for name in self.channels))
        cautions = [
            tr(
                "{body} adds nothing to these channels: it has no magnetisation or density "
                "that they respond to.",
                body=row.label,
            )
            for row, body in zip(self.model.rows, self.model.bodies)
            if not placed_sources([body], self.field, wanted)
        ]
        if not _EARTHLY[0] < self.field.intensity < _EARTHLY[1]:
            cautions.append(
                tr(
                    "An intensity of {intensity:g} nT is unlike the Earth's field. Check its unit.",
                    intensity=self.field.intensity,
                )
            )
        return cautions

    def record(self) -> dict[str, str]:
        return self.model.record() | field_record(self.field)


def field_record(field: AmbientField) -> dict[str, str]:
    return {} if field is ANY_FIELD else {"LODESTONE_FIELD": json.dumps(dataclasses.asdict(field))}


def misfit_outputs(regional: Misfit, unit: str, progress: Progress) -> dict[str, Any]:
    progress.info(
        tr(
            "Over {count} stations: RMS {rms:.4g} {unit}, R² {r2:.4f}.",
            count=regional.count,
            rms=regional.rms,
            unit=unit,
            r2=regional.r2,
        )
    )
    for caution in regional.cautions():
        progress.warn(caution)
    return {"RMS": regional.rms, "R2": regional.r2 if np.isfinite(regional.r2) else None}
