"""Magnetic and gravity readings."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..ambient import AmbientField
from ..bodies import Body
from ..bodies.stack import rows_of
from ..channels import CHANNELS, Totals, channels_named, checked_baseline, needs_field
from ..chunks import station_arrays
from ..constants import Array, Mask
from ..kernels.fields import ROWS, Quantity
from ..lines import are_down_holes
from ..potential_fields import fields_at, placed_kernels
from .base import Data

_AT_ONCE = 12_000  # bodies times stations in one kernel call, to stay in the cache
_PIECE = 50_000  # stations


class MagneticData(Data):
    """Magnetic or gravity readings to fit. Stations that lack a position are left out.

    Parameters
    ----------
    stations : (east, north, up)
        The sensor's positions, in m, as anything that broadcasts. Readings down a hole come in
        order of depth.
    field : AmbientField
        The inducing field.
    observed : dict
        The readings by channel, such as "tmi", in that channel's unit; NaN for none.
    noise : dict, optional
        The standard deviation of each entry of `observed`, in its unit. Without it, each is
        weighted by its peak.
    regional : int, default 1
        The trend solved for each entry: −1 none, 0 a level, 1 a plane, 2 a quadratic.
    lines : array_like, optional
        Each station's line, as numbers or text. Without them, lines are found from the gaps and
        turns between the stations, taken in order.
    baseline : float, optional
        For the channel "gradiometer": the height of its upper sensor above the stations, in m.
    """

    def __init__(
        self,
        stations: Sequence[ArrayLike],
        field: AmbientField,
        observed: Mapping[str, ArrayLike],
        noise: Mapping[str, float] | None = None,
        regional: int = 1,
        lines: ArrayLike | None = None,
        *,
        baseline: float | None = None,
    ) -> None:
        super().__init__(station_arrays(stations), observed, noise, regional, lines)
        self._baseline = checked_baseline(self.names, baseline)
        self.field = field
        self.is_downhole = are_down_holes(*self.table)
        self._channels = channels_named(self.names)
        self._wanted = frozenset().union(*(channel.needs for channel in self._channels))
        self._quantities = [quantity for quantity in Quantity if quantity in self._wanted]

    def peaks(self) -> Array:
        # A total field may carry a base level of 50,000 nT.
        middle = np.array(
            [
                np.median(row[np.isfinite(row)]) if np.isfinite(row).any() else 0
                for row in self.observed
            ]
        )
        return np.asarray(
            np.fmax.reduce(np.abs(self.observed - middle[:, None]), axis=1, initial=0.0)
        )

    def gravity_rows(self) -> Mask:
        return np.array([not needs_field([name]) for name in self.names])

    def with_channels(self, names: Sequence[str]) -> MagneticData:
        """The same stations with only these channels, in this order."""
        rows = [self.names.index(name) for name in names]
        chosen = self.reading(self.observed[rows])
        chosen.names, chosen._channels = list(names), channels_named(names)
        chosen.noise = None if self.noise is None else self.noise[rows]
        return chosen

    def in_standard_order(self) -> MagneticData:
        """The same data with the channels in a fixed order, so that theirs decides nothing."""
        return self.with_channels([name for name in CHANNELS if name in self.names])

    def pieces(self) -> list[MagneticData]:
        if len(self) <= _PIECE:
            return [self]
        return [self.take(slice(start, start + _PIECE)) for start in range(0, len(self), _PIECE)]

    def part(self, body: Body, index: int, ground: float) -> Array:
        kernels = placed_kernels([body], self.field, self._wanted)
        shape = (*np.shape(body.east), len(self))
        east, north, up = self.table
        with np.errstate(all="ignore"):
            fields = fields_at(kernels, (east, north, up), self._wanted, shape)
            rows = [fields[quantity] for quantity in self._quantities]
            if self._baseline:
                upper = (east, north, up + self._baseline)
                rows += fields_at(kernels, upper, frozenset({Quantity.B}), shape).values()
        return np.concatenate(rows) if len(rows) > 1 else rows[0]

    def parts(self, stack: Body, index: int) -> Array:
        count = np.size(stack.east)
        calls = min(max(round(count * len(self) / _AT_ONCE), 1), count)
        if calls == 1:
            return self.part(stack, index, 0.0).swapaxes(0, 1)
        step = -(-count // calls)
        some = (rows_of(stack, slice(start, start + step)) for start in range(0, count, step))
        return np.concatenate([self.part(each, index, 0.0) for each in some], 1).swapaxes(0, 1)

    def no_part(self) -> Array:
        rows = sum(ROWS[quantity] for quantity in self._quantities)
        return np.zeros((rows + ROWS[Quantity.B] * bool(self._baseline), len(self)))

    def modelled(self, total: Array) -> Array:
        by_row = total.swapaxes(0, -2)
        fields = {}
        start = 0
        for quantity in self._quantities:
            fields[quantity] = by_row[start : start + ROWS[quantity]]
            start += ROWS[quantity]
        totals = Totals(fields, self.field, {Quantity.B: by_row[start:]}, self._baseline)
        return np.array([channel.derive(totals) for channel in self._channels]).swapaxes(0, -2)
