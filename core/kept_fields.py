"""The fields of bodies at a few stations, kept so that moving one body computes only that one."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .ambient import AmbientField
from .bodies import Body
from .channels import Totals, channels_named, checked_baseline
from .chunks import station_arrays
from .constants import Array
from .kernels.fields import Fields, Wanted
from .potential_fields import fields_above, placed_kernels, summed_fields


class KeptFields:
    """The arguments are those of `forward`. Fields add up, though channels such as tmi do not."""

    def __init__(
        self,
        stations: Sequence[Array],
        field: AmbientField,
        channels: Sequence[str],
        baseline: float | None,
    ) -> None:
        self._stations = station_arrays(stations)
        self._field = field
        self._channels = channels_named(channels)
        self._wanted: Wanted = frozenset().union(*(channel.needs for channel in self._channels))
        self._rise = checked_baseline(channels, baseline)
        self._nothing = self._fields([])
        self._kept: dict[Body, tuple[Fields, Fields]] = {}

    def _fields(self, bodies: Sequence[Body]) -> tuple[Fields, Fields]:
        """Those at the stations, and those at a gradiometer's upper sensor."""
        kernels = placed_kernels(bodies, self._field, self._wanted)
        with np.errstate(all="ignore"):
            own = summed_fields(kernels, self._stations, self._wanted)
            return own, fields_above(kernels, self._stations, self._rise)

    def keep(self, bodies: Sequence[Body]) -> None:
        """Computes the bodies that are new, and lets go of those that are gone."""
        self._kept = {body: self._kept.get(body) or self._fields([body]) for body in bodies}

    def response(self, bodies: Sequence[Body]) -> dict[str, Array]:
        """The channels of some of the bodies that are kept."""
        own, above = (
            {name: sum((self._kept[b][at][name] for b in bodies), 0 * zero[name]) for name in zero}
            for at, zero in enumerate(self._nothing)
        )
        totals = Totals(own, self._field, above, self._rise)
        with np.errstate(all="ignore"):
            return {channel.name: channel.derive(totals) for channel in self._channels}
