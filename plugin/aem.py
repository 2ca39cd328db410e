"""An airborne EM run on arrays: what the algorithms and the dock both call."""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core import AemSystem, aem_response
from ..core.aem.response import Cover, check_cover, field_is_uneven, nearest_cover
from ..core.bodies import Body
from ..core.constants import Array
from ..core.regional import fit_regional, pooled
from .aem_windows import Window
from .heights import METRES_PER_UNIT, Heights, Places, Sites, Surface, Values
from .magnetic import misfit_outputs
from .messages import Progress, tr
from .model import Model
from .station_checks import check_stations

SHARE_OF_OFFSET = {"transmitter": 0.0, "receiver": 1.0, "midpoint": 0.5}
_BODY_STATIONS_A_STEP = 60_000


def is_conductor(kind: type[Body]) -> bool:
    return kind.is_conductor


@dataclass(frozen=True)
class Flight:
    """The transmitter's positions, and the cover below each."""

    east: Array
    north: Array
    up: Array
    heading: Array
    conductance: Array
    ground: Array

    def bare(self) -> Flight:
        """Without the cover's own response. A station with no conductance still has no value."""
        return dataclasses.replace(self, conductance=0 * self.conductance)

    def take(self, rows: Any) -> Flight:
        return Flight(*(values[rows] for values in vars(self).values()))


@dataclass(frozen=True)
class AemSetup:
    """`position` and `height_of` say which part of the system the survey's coordinates describe."""

    system: AemSystem
    conductance: Values
    order: int = 2
    position: str = "transmitter"
    height_of: str = "transmitter"

    def cautions(self) -> list[str]:
        cautions = list(self.system.notes)
        if self.system.mostly_on_time:
            cautions.append(
                tr(
                    "Most windows lie in the on-time. Check that the waveform and the windows "
                    "are timed from the same moment."
                )
            )
        return cautions


@dataclass(frozen=True)
class AemRun:
    model: Model
    setup: AemSetup
    heights: Heights
    windows: list[Window]

    @property
    def units(self) -> dict[str, str]:
        return {window.name: self.setup.system.unit for window in self.windows}

    @property
    def shown(self) -> str:
        """A middle window of the last component, which is usually z."""
        last = [window for window in self.windows if window.component == self.windows[-1].component]
        return last[len(last) // 2].name

    def with_conductance(self, conductance: Values) -> AemRun:
        return dataclasses.replace(
            self, setup=dataclasses.replace(self.setup, conductance=conductance)
        )

    def only(self, window: Window) -> AemRun:
        """A run of one window, on a system that has no other and is that much quicker."""
        system = self.setup.system
        single = dataclasses.replace(system, windows=(system.windows[window.index],))
        setup = dataclasses.replace(self.setup, system=single)
        return dataclasses.replace(self, setup=setup, windows=[Window(window.component, 0)])

    def flight(self, sites: Sites, heading: Array) -> Flight:
        forward, left, above = self.setup.system.receiver_offset
        share = SHARE_OF_OFFSET[self.setup.position]
        east, north = sites.east, sites.north
        if share:
            cos, sin = np.cos(np.radians(heading)), np.sin(np.radians(heading))
            east = east - share * (forward * sin - left * cos)
            north = north - share * (forward * cos + left * sin)
        up = sites.up - SHARE_OF_OFFSET[self.setup.height_of] * above
        ground = np.full(len(up), self.flat_ground()) if sites.ground is None else sites.ground
        conductance = np.asarray(sites.places.values(self.setup.conductance))
        return Flight(east, north, up, heading, conductance, ground)

    def flat_ground(self) -> float:
        """The cover's elevation where the survey gives none: the one that the conductors share."""
        grounds = {row.ground for row in self.model.rows}
        if len(grounds) != 1:
            raise ValueError(
                tr("The overburden lies at the ground: give a DEM or a ground elevation.")
            )
        return grounds.pop()

    def covers(self, flight: Flight) -> list[Cover]:
        """The sheet above each conductor: a raster's value there, else the nearest station's."""
        if not self.model.bodies:
            return []
        east, north = np.array([(body.east, body.north) for body in self.model.bodies]).T
        frame = self.model.frame
        above = Places(*frame.from_local(east, north), frame.crs, {})
        mapped = [
            None if isinstance(source, str) else above.values(source)
            for source in (self.setup.conductance, self.heights.ground)
        ]
        covers = []
        for index, (row, body) in enumerate(zip(self.model.rows, self.model.bodies)):
            conductance, ground = (np.nan if v is None else float(v[index]) for v in mapped)
            if np.isnan(conductance) and not isinstance(self.setup.conductance, Surface):
                conductance = nearest_cover(
                    body, flight.east, flight.north, flight.conductance, flight.ground
                ).conductance
            if np.isnan(conductance):
                raise ValueError(tr("There is no conductance above {body}.", body=row.label))
            ground *= METRES_PER_UNIT[self.heights.ground_unit]
            covers.append(Cover(conductance, float(np.fmin(row.ground, ground))))
            check_cover(body, covers[-1], row.label)
        return covers

    def evaluate(self, bodies: Sequence[Body], flight: Flight, covers: Sequence[Cover]) -> Array:
        """The chosen windows as rows."""
        response = aem_response(
            bodies,
            (flight.east, flight.north, flight.up),
            flight.heading,
            self.setup.system,
            flight.conductance,
            flight.ground,
            self.setup.order,
            covers=covers,
        )
        indices = [window.index for window in self.windows]
        return response[:, indices, [window.component for window in self.windows]].T

    def response(
        self, flight: Flight, progress: Progress, with_cover: bool = True
    ) -> dict[str, Array]:
        covers, count = self.covers(flight), len(flight.east)
        flight = flight if with_cover else flight.bare()
        step = max(_BODY_STATIONS_A_STEP // (len(covers) + 2), 512)
        result = np.empty((len(self.windows), count))
        for start in range(0, count, step):
            progress.reach(start / count)
            rows = slice(start, start + step)
            result[:, rows] = self.evaluate(self.model.bodies, flight.take(rows), covers)
        return dict(zip(self.units, result))

    def cautions(self, flight: Flight) -> dict[int, str]:
        """By the body's index."""
        cautions = {}
        lower = flight.up + min(self.setup.system.receiver_offset[2], 0.0)
        for index, (row, body) in enumerate(zip(self.model.rows, self.model.bodies)):
            if distance := field_is_uneven(body, flight.east, flight.north, lower):
                cautions[index] = tr(
                    "The system passes {distance:.0f} m from the centre of {body}, under two "
                    "radii. The field across it is far from uniform, so its response is rough.",
                    distance=distance,
                    body=row.label,
                )
        return cautions

    def on_lines(
        self,
        sites: Sites,
        heading: Array,
        observed: dict[Window, str],
        order: int,
        progress: Progress,
    ) -> tuple[dict[str, Array], dict[str, Any]]:
        """The output fields, and with observed fields the misfit."""
        flight = self.flight(sites, heading)
        modelled = self.response(flight, progress)
        check_stations(self.model, sites, modelled[self.shown], progress)
        for caution in self.cautions(flight).values():
            progress.warn(caution)
        results = {f"mod_{name}": values for name, values in modelled.items()}
        if not observed:
            return results, {}
        regionals, peaks, scaled = [], [], []
        for window, field in observed.items():
            data, values = sites.places.columns[field], modelled[window.name]
            try:
                regionals.append(fit_regional(order, sites.east, sites.north, data, values))
            except ValueError as error:
                raise ValueError(f"'{field}': {error}") from None
            residual = data - values - regionals[-1].at(sites.east, sites.north)
            results[f"res_{window.name}"] = residual
            peaks.append(float(np.fmax.reduce(np.abs(data))))
            scaled.append(residual / (peaks[-1] or np.nan))
        results["misfit"] = _root_mean_square(np.array(scaled))
        return results, misfit_outputs(pooled(regionals, peaks), self.setup.system.unit, progress)

    def record(self) -> dict[str, str]:
        conductance = self.setup.conductance
        described = vars(self.setup) | {
            "system": self.setup.system.to_dict(),
            "conductance": getattr(conductance, "name", "surface")
            if isinstance(conductance, Surface)
            else conductance,
        }
        return self.model.record() | {"LODESTONE_AEM": json.dumps(described)}


def _root_mean_square(rows: Array) -> Array:
    counts = np.isfinite(rows).sum(axis=0)
    return np.sqrt(np.nansum(rows**2, axis=0) / np.where(counts, counts, np.nan))


class AemCells:
    """A grid's response, block by block, on one heading. Each body's caution is given once."""

    def __init__(self, run: AemRun, heading: float) -> None:
        self._run, self._heading = run, heading
        self._cautioned: set[int] = set()

    def __call__(self, sites: Sites, progress: Progress) -> dict[str, Array]:
        flight = self._run.flight(sites, np.full(len(sites.east), self._heading))
        for index, caution in self._run.cautions(flight).items():
            if index not in self._cautioned:
                self._cautioned.add(index)
                progress.warn(caution)
        return self._run.response(flight, progress)
