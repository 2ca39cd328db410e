"""An airborne EM run: conductors under an overburden, an EM system, and the chosen windows."""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import AemData, aem_response
from ...core.aem.soundings import Overburden
from ...core.bodies import Body
from ...core.constants import Array
from ...core.em_fields import check_cover, cover_above
from ...core.overburden.cautions import cover_cautions, misfit_cautions
from ...core.overburden.decay import decay_constants
from ...core.overburden.noise import window_noise
from ...core.regional import ALL_WINDOWS, Misfit, pooled
from ..messages import Progress, tr
from ..model.rows import BodyRow
from ..survey.heights import METRES_PER_UNIT, Heights, MapPoints, SensorPositions, Surface
from ..survey.observations import Observations
from ..survey.regional import RegionalChoice, compared
from .aem_cover import NearestSounding, SurveyCover
from .aem_setup import AemSetup, Flight
from .aem_windows import COMPONENTS, EmWindow
from .profile import Comparison, CoverAlong, Curves, Panel, Track, compared_along
from .run import LineResults, Run

_BODY_STATIONS_A_STEP = 60_000
_MOST_CHECKED = 20_000  # stations


def is_conductor(row: BodyRow) -> bool:
    return row.responds_in(is_em=True)


@dataclass(frozen=True)
class AemRun(Run):
    setup: AemSetup
    heights: Heights
    windows: list[EmWindow]
    is_of_cover: bool = False
    """Whether the overburden is itself what is modelled, so that R² counts it."""

    @property
    def units(self) -> dict[str, str]:
        return {window.name: self.setup.system.unit for window in self.windows}

    @property
    def shown(self) -> str:
        """A middle window of the last component, which is usually z."""
        last = [window for window in self.windows if window.component == self.windows[-1].component]
        return last[len(last) // 2].name

    @property
    def has_even_cover(self) -> bool:
        return isinstance(self.setup.conductance, float)

    @property
    def found_cover(self) -> SurveyCover | None:
        source = self.setup.conductance
        return source.cover if isinstance(source, NearestSounding) else None

    def between_stations(self, drape_of: Callable[[str], Surface]) -> AemRun:
        return dataclasses.replace(self, setup=self.setup.draped(drape_of))

    def under(self, cover: SurveyCover) -> AemRun:
        return dataclasses.replace(self, setup=cover.applied_to(self.setup))

    def flight(self, sensors: SensorPositions, heading: Array) -> Flight:
        ground = (
            np.full(len(heading), self.flat_ground()) if sensors.ground is None else sensors.ground
        )
        return self.setup.flight(sensors, heading, ground)

    def flat_ground(self) -> float:
        """The ground elevation that the conductors share, for a survey that gives none."""
        grounds = set(self.model.grounds)
        if len(grounds) != 1:
            raise ValueError(
                tr("The overburden needs a ground surface: give a DEM or a ground elevation.")
            )
        return grounds.pop()

    def covers(self, flight: Flight) -> list[Overburden]:
        """The sheet above each conductor: a raster's value there, else the nearest station's."""
        if not self.model.bodies:
            return []
        east, north = np.array([(body.east, body.north) for body in self.model.bodies]).T
        frame = self.model.frame
        above = MapPoints(*frame.from_local(east, north), frame.crs, {})
        sources = (self.setup.conductance, self.setup.cover_depth, self.heights.ground)
        mapped = [None if isinstance(source, str) else above.values(source) for source in sources]
        is_ceiling = isinstance(self.setup.cover_depth, float)
        covers = []
        for index, (row, body) in enumerate(zip(self.model.rows, self.model.bodies)):
            conductance, depth, ground = (np.nan if v is None else float(v[index]) for v in mapped)
            if isinstance(self.setup.conductance, str):
                conductance = _nearest(flight, flight.conductance, body)
            if isinstance(self.setup.cover_depth, str):
                depth = _nearest(flight, flight.cover_depth, body)
            if np.isnan(conductance + depth):
                raise ValueError(
                    tr("The overburden's conductance is not known above {body}.", body=row.label)
                )
            ground = float(np.fmin(row.ground, ground * METRES_PER_UNIT[self.heights.ground_unit]))
            covers.append(cover_above(body, conductance, ground, depth, is_ceiling))
            check_cover(body, covers[-1], row.label)
        return covers

    def evaluate(
        self, bodies: Sequence[Body], flight: Flight, covers: Sequence[Overburden]
    ) -> Array:
        """The chosen windows as rows."""
        response = aem_response(
            bodies,
            flight.stations,
            flight.heading,
            self.setup.system,
            flight.conductance,
            flight.ground,
            self.setup.order,
            covers=covers,
            cover_depth=flight.cover_depth,
            geometry=flight.geometry,
        )
        indices = [window.index for window in self.windows]
        return response[:, indices, [window.component for window in self.windows]].T

    def response(
        self, sensors: SensorPositions, heading: Array, progress: Progress
    ) -> dict[str, Array]:
        flight = self.flight(sensors, heading)
        return self._response(self.model.bodies, flight, self.covers(flight), progress)

    def without_bodies(
        self, sensors: SensorPositions, heading: Array, progress: Progress
    ) -> Mapping[str, Array | float]:
        if self.is_of_cover:
            return super().without_bodies(sensors, heading, progress)
        return self._response([], self.flight(sensors, heading), [], progress)

    def anomaly(
        self, name: str, sensors: SensorPositions, heading: Array, progress: Progress
    ) -> Array:
        """One window's response minus the overburden's. For speed, no other is computed."""
        window = next(window for window in self.windows if window.name == name)
        system = self.setup.system
        single = dataclasses.replace(system, windows=(system.windows[window.index],))
        setup = dataclasses.replace(self.setup, system=single)
        run = dataclasses.replace(self, setup=setup, windows=[EmWindow(window.component, 0)])
        flight = run.flight(sensors, heading)
        bodies = self.model.bodies
        (values,) = run._response(bodies, flight.bare(), run.covers(flight), progress).values()
        return values

    def anomaly_title(self, name: str) -> str:
        return tr("{window} minus overburden", window=name)

    def _response(
        self,
        bodies: Sequence[Body],
        flight: Flight,
        covers: Sequence[Overburden],
        progress: Progress,
    ) -> dict[str, Array]:
        count = len(flight.east)
        step = max(_BODY_STATIONS_A_STEP // (len(covers) + 2), 512)
        result = np.empty((len(self.windows), count))
        for start in range(0, count, step):
            progress.reach(start / count)
            rows = slice(start, start + step)
            result[:, rows] = self.evaluate(bodies, flight.take(rows), covers)
        return dict(zip(self.units, result))

    def curves(self, track: Track, comparison: Comparison, cache: dict[Any, Any]) -> Curves:
        cover, parts = self._parts_along(track, cache)
        total = cover + sum(parts)
        panels = []
        misfits: dict[str, Misfit] = {}
        peaks: dict[str, float] = {}
        for component in sorted({window.component for window in self.windows}):
            rows = [row for row, each in enumerate(self.windows) if each.component == component]
            names = [self.windows[row].name for row in rows]
            observed, regional, each = compared_along(
                track, names, total[rows], comparison, cover[rows]
            )
            sizes = np.abs(comparison.counted(track, observed))
            peaks |= dict(zip(names, np.fmax.reduce(sizes, axis=1).tolist()))
            middle = rows[len(rows) // 2]
            shares = [part[middle] + cover[middle] for part in parts if comparison.with_shares]
            title = COMPONENTS[component].upper()
            unit = self.setup.system.unit
            panels.append(
                Panel(title, unit, names, observed, total[rows], regional, shares, cover[rows])
            )
            misfits |= each
        indices = sorted({window.index for window in self.windows})
        times = np.mean(self.setup.system.windows, axis=1)[indices]
        if misfits:
            misfits = {ALL_WINDOWS: pooled(list(misfits.values()), [peaks[n] for n in misfits])}
        return Curves(track, panels, misfits, times, cache["along"])

    def _parts_along(self, track: Track, cache: dict[Any, Any]) -> tuple[Array, list[Array]]:
        """The overburden's response and each conductor's, cached so a drag computes only one."""
        flight = self.flight(track.sensors, track.heading)
        conductors = list(zip(self.model.bodies, self.covers(flight)))
        subject = (track, self.setup, self.windows)
        earlier = dict(cache) if cache.get("subject") == subject else {}
        cache.clear()
        cache["cover"] = earlier["cover"] if earlier else self.evaluate([], flight, [])
        cache["along"] = earlier["along"] if earlier else self._cover_along(track, flight)
        for body, cover in conductors:
            part = earlier.get((body, cover))
            cache[body, cover] = (
                self.evaluate([body], flight.bare(), [cover]) if part is None else part
            )
        cache["subject"] = subject
        return cache["cover"], [cache[conductor] for conductor in conductors]

    def _cover_along(self, track: Track, flight: Flight) -> CoverAlong:
        decay = np.full(len(track.distance), np.nan)
        if track.observations.observed and len(data := self._readings(track.observations)):
            decay[data.is_used] = decay_constants(data, window_noise(data, data.passes()))
        return CoverAlong(flight.conductance, flight.ground - flight.cover_depth, decay)

    def fit_data(self, at: Observations, noise: Mapping[str, float] | None, order: int) -> AemData:
        flight = self.flight(at.sensors, at.heading)
        depth = self.setup.cover_depth
        is_mapped = isinstance(self.setup.conductance, Surface) and self.found_cover is None
        above = [cover.conductance for cover in self.covers(flight)]
        return AemData(
            flight.stations,
            flight.heading,
            self.setup.system,
            flight.conductance,
            at.observed,
            noise,
            order,
            flight.ground,
            self.setup.order,
            above if above and is_mapped else None,
            at.lines,
            cover_depth=depth if isinstance(depth, float) else flight.cover_depth,
            geometry=flight.geometry,
        )

    def _readings(self, at: Observations) -> AemData:
        return readings(self.setup, at, self.flight(at.sensors, at.heading).ground)

    def cautions_of(self, curves: Curves) -> list[str]:
        at = curves.track.observations
        if curves.misfit is None or self.found_cover is not None:
            return []
        data = self._readings(at)
        by_name = {n: row for each in curves.panels for n, row in zip(each.names, each.modelled)}
        modelled = np.array([by_name[name] for name in data.names])[:, data.is_used]
        advice = tr("Press Find, under Overburden in the Survey tab.")
        cautions = cover_cautions(data, modelled)
        if cautions and not self.setup.conductance:
            cautions = [tr("The model has no overburden, and does not fit these data.")]
        return [f"{text} {advice}" for text in cautions]

    def cautions(self) -> list[str]:
        in_on_time = tr(
            "Most windows lie in the on-time. Check that the waveform and the windows "
            "are timed from the same moment."
        )
        return [in_on_time] if self.setup.system.mostly_on_time else []

    def cautions_at(self, sensors: SensorPositions, heading: Array) -> dict[int, str]:
        flight = self.flight(sensors, heading)
        cautions = {}
        lower = flight.up + min(self.setup.system.receiver_offset[2], 0.0)
        sensors_at = np.array([flight.east, flight.north, lower])
        sheet = flight.ground - flight.cover_depth
        for index, (row, body) in enumerate(zip(self.model.rows, self.model.bodies)):
            above = Overburden(
                _nearest(flight, flight.conductance, body), _nearest(flight, flight.ground, body)
            )
            if limit := body.em_limit(sensors_at, self.setup.system, above):
                cautions[index] = f"{row.label} {limit}"
            elif body.top > _nearest(flight, sheet, body) and flight.cover_depth.any():
                cautions[index] = tr(
                    "{body} reaches up into the overburden, so its response is approximate. Treat "
                    "its depth with caution, or move it deeper.",
                    body=row.label,
                )
        return cautions

    def _compared(
        self,
        at: Observations,
        modelled: Mapping[str, Array],
        regional: RegionalChoice,
        progress: Progress,
    ) -> tuple[dict[str, Array], dict[str, Misfit]]:
        """Each observed window's residual, and their RMS as shares of the windows' peaks."""
        cover = self.without_bodies(at.sensors, at.heading, progress)
        fields = {}
        misfits = []
        peaks = []
        scaled = []
        for name, data in at.observed.items():
            anomalies = (data - cover[name], modelled[name] - cover[name])
            try:
                trend, misfit = compared(regional, name, at.sensors, *anomalies)
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None
            fields[f"res_{name}"] = residual = data - modelled[name] - trend
            misfits.append(misfit)
            peaks.append(float(np.fmax.reduce(np.abs(data))))
            scaled.append(residual / (peaks[-1] or np.nan))
        fields["misfit"] = _root_mean_square(np.array(scaled))
        # Under ALL_WINDOWS a misfit is reported as the conductors'.
        key = self.shown if self.is_of_cover else ALL_WINDOWS
        return fields, {key: pooled(misfits, peaks)}

    def on_lines(
        self, at: Observations, regional: RegionalChoice, progress: Progress
    ) -> LineResults:
        """With an estimated overburden, `at` must be the stations that it was estimated from.

        With no bodies, the misfit is the relative one of that estimate.
        """
        results = super().on_lines(at, regional, progress)
        if (cover := self.found_cover) is not None:
            of_cover = {} if self.model.bodies else {"misfit": cover.misfit}
            return dataclasses.replace(results, fields=cover.fields | results.fields | of_cover)
        if at.observed:
            rows = slice(None, None, 1 + len(at.heading) // _MOST_CHECKED)
            data = self._readings(at.take(rows))
            modelled = np.array([results.fields[f"mod_{name}"][rows] for name in data.names])
            for caution in misfit_cautions(data, modelled[:, data.is_used]):
                progress.warn(caution)
        return results

    def _flight_fields(self, at: Observations) -> dict[str, Array]:
        return {"flight_dir": at.heading}

    def setting(self) -> str:
        setup = self.setup
        cover = tr("as mapped") if self.found_cover is None else tr("found from the data")
        cover = tr("{s:g} S", s=setup.conductance) if self.has_even_cover else cover
        return tr(
            "EM system {system.name}, in {system.unit}; overburden {cover}.",
            system=setup.system,
            cover=cover,
        )

    def record(self) -> dict[str, str]:
        return self.model.record() | {"LODESTONE_AEM": json.dumps(self.setup.described())}


def readings(setup: AemSetup, at: Observations, ground: Array | None = None) -> AemData:
    """The observations with no overburden. `ground` stands in for the stations' own."""
    ground = at.sensors.ground if ground is None else ground
    if ground is None:
        raise ValueError(
            tr("The overburden needs a ground surface: give a DEM or a ground elevation.")
        )
    bare = dataclasses.replace(setup, conductance=0.0, cover_depth=0.0)
    flight = bare.flight(at.sensors, at.heading, ground)
    return AemData(
        flight.stations,
        flight.heading,
        setup.system,
        0.0,
        at.observed,
        ground=ground,
        lines=at.lines,
        geometry=flight.geometry,
    )


def _nearest(flight: Flight, values: Array, body: Body) -> float:
    """The value at the nearest station that has one."""
    distance = np.hypot(flight.east - body.east, flight.north - body.north) + 0 * values
    return float(values[np.nan_to_num(distance, nan=np.inf).argmin()])


def _root_mean_square(rows: Array) -> Array:
    counts = np.isfinite(rows).sum(axis=0)
    return np.sqrt(np.nansum(rows**2, axis=0) / np.where(counts, counts, np.nan))
