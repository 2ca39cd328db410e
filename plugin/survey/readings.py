"""A survey's readings in Lodestone's units and axes, with the doubts about those it came in."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext

from ...core.channels import CHANNELS
from ...core.components.consistency import Mismatch, find_mismatch
from ...core.components.conventions import AXES, GRID_NORTH, REVERSED, Conventions
from ...core.components.units import FACTORS, unit_in_name, unit_named
from ...core.constants import Array
from ..crs import is_local, metres_per_local_unit, utm_at
from ..frame import LocalFrame, Transform, to_degrees
from ..messages import tr
from .heights import SensorPositions

_MOST_CHECKED = 200_000  # stations
_STEP = 10.0  # m
_SLIGHT_TURN = 0.5  # degrees, which mixes under 2% of one component into another


def symbol_of(channel: str) -> str:
    """A channel's short label. Any other name, such as an EM component's, is its own."""
    return tr(CHANNELS[channel].symbol) if channel in CHANNELS else channel


def grid_north_at(x: Array, y: Array, crs: QgsCoordinateReferenceSystem) -> Array:
    """The bearing of grid north from true north, in degrees. Degrees have their UTM zone's grid."""
    known = np.flatnonzero(np.isfinite(x + y))
    if is_local(crs) or not known.size:
        return np.zeros(len(x))
    context, middle = QgsCoordinateTransformContext(), known[[len(known) // 2]]
    if crs.isGeographic():
        zone = utm_at(*np.ravel(to_degrees(x[middle], y[middle], crs, context)).tolist())
        x, y, crs = *Transform(crs, zone, context)(x, y), zone
    frame = LocalFrame(x[middle], y[middle], crs, context)
    east, north = frame.to_local(x, y)
    east_ahead, north_ahead = frame.to_local(x, y + _STEP / metres_per_local_unit(crs))
    in_frame = np.degrees(np.arctan2(east_ahead - east, north_ahead - north))
    return np.asarray(in_frame + frame.convergence(east, north))


@dataclass(frozen=True)
class Delivery:
    """The conventions in which a survey's channels are delivered.

    `unusable` has, by channel, a unit that the file states and that the channel cannot be in.
    """

    conventions: Conventions = field(default_factory=Conventions)
    unusable: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, given: Conventions, stated: Mapping[str, str]) -> Delivery:
        """Completes conventions with the units that the fields are `stated` or named to have."""
        units, unusable = dict(given.units), {}
        for channel, name in given.fields.items():
            text = stated.get(name, "").strip() or unit_in_name(name)
            if text and channel not in units:
                unit = unit_named(text)
                if unit in FACTORS[CHANNELS[channel].unit]:
                    units[channel] = str(unit)
                else:
                    unusable[channel] = text
        return cls(replace(given, units=units), unusable)

    def converted(
        self, columns: Mapping[str, Array], x: Array, y: Array, crs: QgsCoordinateReferenceSystem
    ) -> dict[str, Array]:
        """The columns, by field, with those that observe a channel in Lodestone's conventions."""
        own = self.conventions
        bearing = grid_north_at(x, y, crs) if own.north == GRID_NORTH else 0.0
        result: dict[str, Array] = {}
        for channel, values in own.converted(columns, bearing).items():
            earlier = result.setdefault(name := own.fields[channel], values)
            if earlier is not values and not np.array_equal(earlier, values, equal_nan=True):
                raise ValueError(tr("'{field}' cannot hold two channels at once.", field=name))
        return {**columns, **result}

    def mismatch(self, sensors: SensorPositions) -> Mismatch | None:
        """The contradiction, if any, among readings that have not yet been converted."""
        families = [CHANNELS[channel].family for channel in self.conventions.fields]
        if len(set(families)) == len(families):
            return None
        some = sensors.take(slice(None, None, 1 + len(sensors.east) // _MOST_CHECKED))
        places = some.on_map
        bearing = grid_north_at(places.x, places.y, places.crs)
        stations = (some.east, some.north, some.up)
        return find_mismatch(stations, places.columns, self.conventions, bearing)

    def unit_cautions(self) -> list[str]:
        """Warnings of each stated unit that cannot be used."""
        return [
            tr(
                "The file gives '{field}' in {stated}, which is not a unit of {channel}. It is "
                "read as {unit}: check its channel, and choose its unit.",
                field=self.conventions.fields[channel],
                stated=stated,
                channel=symbol_of(channel),
                unit=CHANNELS[channel].unit,
            )
            for channel, stated in self.unusable.items()
        ]

    def cautions(self, sensors: SensorPositions) -> list[str]:
        """The `unit_cautions`, and one for any channels that cannot be turned to true north."""
        own, cautions = self.conventions, self.unit_cautions()
        if own.north == GRID_NORTH and (lone := own.unturned()):
            places = sensors.take(slice(None, None, 1 + len(sensors.east) // 100)).on_map
            turn = np.fmax.reduce(np.abs(grid_north_at(places.x, places.y, places.crs)))
            if turn > _SLIGHT_TURN:
                text = tr(
                    "{channels} cannot be rotated {turn:.1f}° to true north without the other "
                    "horizontal components. Add those components."
                )
                cautions.append(text.format(channels=_listed(lone), turn=turn))
        return cautions

    def mismatch_text(self, mismatch: Mismatch) -> str:
        if mismatch.fix is not None:
            return tr(
                "The channels contradict each other. They would agree with: {changes}.",
                changes=self.changes_to(mismatch.fix),
            )
        text = (
            tr("{channels} do not add up to zero, as a tensor's diagonal must.")
            if mismatch.is_trace
            else tr("{channels} are not consistent with one potential field.")
        )
        advice = tr("Check each channel's field, unit and sign.")
        return f"{text.format(channels=_listed(mismatch.channels))} {advice}"

    def changes_to(self, fix: Conventions) -> str:
        """In words, how other conventions differ from these."""
        own = self.conventions.with_axes(fix.axes)
        changes = []
        if fix.axes != self.conventions.axes:
            changes.append(tr("axes {axes}", axes=tr(AXES[fix.axes])))
        if fix.north != own.north:
            changes.append(tr("grid north") if fix.north == GRID_NORTH else tr("true north"))
        by_unit: dict[str, list[str]] = {}
        for channel in fix.fields:
            old, new = own.unit_of(channel), fix.unit_of(channel)
            if old.lstrip(REVERSED) != new.lstrip(REVERSED):
                by_unit.setdefault(new.lstrip(REVERSED), []).append(channel)
            if old.startswith(REVERSED) != new.startswith(REVERSED):
                changes.append(tr("{channel} reversed", channel=symbol_of(channel)))
        changes += [
            tr("the unit of {channels} set to {unit}", channels=_listed(channels), unit=unit)
            for unit, channels in by_unit.items()
        ]
        return "; ".join(changes)


def _listed(channels: list[str]) -> str:
    return ", ".join(map(symbol_of, channels))
