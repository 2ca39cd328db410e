"""Takes the false readings out of a survey, from whatever layer, and says which they were."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.components.consistency import Mismatch
from ...core.constants import Array, Indices, Mask
from ...core.dummies import dropouts, dummy_readings
from ..files.read.raster_input import Raster
from ..messages import tr
from .grid_stations import grid_cautions
from .heights import METRES_PER_UNIT, Heights, SensorPositions
from .layer_stations import LayerStations
from .readings import Delivery
from .setup_checks import unit_cautions

_MOST_NAMED = 6  # runs of features, and lines
# A height of 0 is a dropout only if the other heights keep at least this far from it, in m.
_LEAST_CLEARANCE, _LEAST_ELEVATION = 5.0, 20.0
_BASE_LEVEL = 3  # times their range: data this far from 0 are raw readings, and 0 is a dropout
_MOST_PLANNED_ZEROS = 0.2  # Where there are no data, more zeros than this share are meant.


@dataclass(frozen=True)
class Fault:
    """What is wrong with some stations. `text` follows the words "3 of 100 stations"."""

    text: str
    rows: Indices


@dataclass(frozen=True)
class ScreenedSurvey:
    """A survey whose false readings are NaN, in `stations` and `sensors`, with its `faults`.

    Its channels have been converted from their `delivery` to Lodestone's units and axes.
    """

    stations: LayerStations
    sensors: SensorPositions
    faults: list[Fault]
    heights: Heights
    delivery: Delivery
    mismatch: Mismatch | None

    @cached_property
    def delivery_cautions(self) -> list[str]:
        """The doubts about the channels' units and axes."""
        contradiction = (
            [] if self.mismatch is None else [self.delivery.mismatch_text(self.mismatch)]
        )
        return contradiction + self.delivery.cautions(self.sensors)

    @cached_property
    def faulty_rows(self) -> Indices:
        return np.unique(np.concatenate([np.empty(0, np.int64), *(f.rows for f in self.faults)]))

    def cautions(self) -> list[str]:
        """The faults, each counted and named, and any doubt about the heights."""
        dem = self.heights.ground
        of_dem = dem.cautions() if isinstance(dem, Raster) else []
        of_setup = unit_cautions(self.stations, self.heights)
        return self._fault_cautions() + of_dem + of_setup + grid_cautions(self.stations)

    def _fault_cautions(self) -> list[str]:
        return [
            tr(
                "{count} of {total} stations {fault}, and are left out: {names}.",
                count=len(fault.rows),
                total=len(self.stations),
                fault=fault.text,
                names=self._names(fault.rows),
            )
            for fault in self.faults
        ]

    def reasons(self) -> dict[int, str]:
        """The reason why each faulty station is left out, by its index."""
        return {row: fault.text for fault in reversed(self.faults) for row in fault.rows.tolist()}

    def _names(self, rows: Indices) -> str:
        stations = self.stations
        ids = np.unique(stations.feature_ids[stations.row[rows]])
        firsts = np.flatnonzero(np.diff(ids, prepend=ids[0] - 2) > 1)
        lasts = np.append(firsts[1:], len(ids)) - 1
        runs = [
            str(ids[first]) if first == last else f"{ids[first]}–{ids[last]}"
            for first, last in zip(firsts[: _MOST_NAMED + 1], lasts)
        ]
        names = (tr("feature {ids}") if len(ids) == 1 else tr("features {ids}")).format(
            ids=_some(runs)
        )
        if stations.line is None:
            return names
        lines = [stations.line_names[line] for line in np.unique(stations.line[rows])]
        return tr("{features} (line {lines})", features=names, lines=_some(lines))


def _some(names: Sequence[str]) -> str:
    return ", ".join([*names[:_MOST_NAMED], *["…"] * (len(names) > _MOST_NAMED)])


def screen(
    stations: LayerStations,
    heights: Heights,
    observed: Sequence[str],
    delivery: Delivery | None = None,
) -> ScreenedSurvey:
    """Finds a survey's false readings. `observed` names the fields that hold its data.

    A dummy is known by its value as delivered, so the readings are converted only afterwards.
    """
    delivery = delivery or Delivery()
    has_no_reading = np.full(len(stations), bool(observed))
    for name in observed:
        has_no_reading &= np.isnan(stations.columns[name])
    columns = dict(stations.columns)
    z = stations.z
    faults = []
    false_by_value: dict[float, dict[str, Mask]] = {}

    def cleaned(name: str, values: Array, least_gap: float | None) -> Array:
        false = dummy_readings(values)
        left = np.where(false, np.nan, values)
        if name in observed and (others := left[np.abs(left) > 0]).size:
            least_gap = _BASE_LEVEL * float(np.ptp(others)) or None
        if least_gap is not None:
            zeros = dropouts(left, least_gap)
            false |= zeros & (bool(observed) or zeros.mean() <= _MOST_PLANNED_ZEROS)
        for value in np.unique(values[false]).tolist():
            false_by_value.setdefault(value, {})[name] = false & (values == value)
        return np.where(false, np.nan, values) if false.any() else values

    gaps = _least_gaps(heights)
    for name, values in columns.items():
        if name in gaps or name not in heights.fields:
            columns[name] = cleaned(name, values, gaps.get(name))
    if z is not None and heights.elevation is None and heights.clearance is None:
        z = cleaned("Z", z, _LEAST_ELEVATION / METRES_PER_UNIT[heights.unit])
    stations = dataclasses.replace(stations, columns=columns, z=z)
    sensors = stations.sensors(heights)
    mismatch = delivery.mismatch(sensors)
    columns = delivery.converted(columns, stations.x, stations.y, stations.table.crs)
    stations = dataclasses.replace(stations, columns=columns)
    sensors = dataclasses.replace(
        sensors, on_map=dataclasses.replace(sensors.on_map, columns=columns)
    )

    explained = stations.misplaced.copy()
    for value, fields in false_by_value.items():
        false = np.logical_or.reduce(list(fields.values()))
        text = tr(
            "have a bad value of {value:.10g} in {fields}", value=value, fields=_some([*fields])
        )
        faults.append(Fault(text, np.flatnonzero(false)))
        explained |= false & np.isnan(sensors.up)
    placed = np.isfinite(sensors.east + sensors.north)
    for text, rows in (
        (tr("have a bad position, far from the rest"), stations.misplaced),
        (tr("have no position"), ~placed & ~stations.misplaced),
        (tr("have no height"), placed & np.isnan(sensors.up) & ~explained),
        (tr("have no reading"), has_no_reading),
    ):
        if rows.any():
            faults.append(Fault(text, np.flatnonzero(rows)))
    return ScreenedSurvey(stations, sensors, faults, heights, delivery, mismatch)


def _least_gaps(heights: Heights) -> dict[str, float]:
    """The least gap that marks a 0 as a dropout, for each height field in use, in its unit."""
    sensor = METRES_PER_UNIT[heights.unit]
    ground = METRES_PER_UNIT[heights.ground_unit]
    gaps = (
        (heights.elevation, _LEAST_ELEVATION / sensor),
        (heights.clearance if heights.uses_clearance else None, _LEAST_CLEARANCE / sensor),
        (heights.ground, _LEAST_ELEVATION / ground),
    )
    return {name: gap for name, gap in gaps if isinstance(name, str)}
