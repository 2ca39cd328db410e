"""Observed data, and the response of each body on its own, so that a fit redoes only one."""

from __future__ import annotations

import copy
import functools
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..ambient import ANY_FIELD, AmbientField
from ..bodies import Body
from ..channels import Totals, channels_named, checked_baseline
from ..chunks import numeric, station_arrays
from ..constants import Array, Indices, Mask
from ..kernels.fields import ROWS, Quantity
from ..potential_fields import fields_above, placed_kernels, summed_fields
from ..regional import Misfit, fit_regional, regional_terms

D = TypeVar("D", bound="Data")


class Data:
    """Readings to fit, with the means to model them one body at a time.

    `observed` has a row for each name, with NaN for no value. `table` has one for each of east,
    north, up and whatever else belongs to a station. Incomplete stations are dropped.
    """

    field = ANY_FIELD

    def __init__(
        self,
        columns: Sequence[ArrayLike],
        observed: Mapping[str, ArrayLike],
        noise: Mapping[str, float] | None,
        regional: int,
        lines: ArrayLike | None,
    ) -> None:
        if not observed:
            raise ValueError("A fit needs observed data")
        self.names = list(observed)
        self.regional = regional
        try:
            values = (numeric(name, values) for name, values in observed.items())
            rows = np.array(np.broadcast_arrays(*columns, *values), dtype=float)
        except ValueError as error:
            raise ValueError(
                f"The observed data must have a value for each station: {error}"
            ) from None
        table, data = np.split(rows.reshape(len(rows), -1), [len(columns)])
        data[~np.isfinite(data)] = np.nan
        usable = np.isfinite(table).all(axis=0) & np.isfinite(data).any(axis=0)
        self.is_used: Mask = usable.reshape(rows.shape[1:])
        """Which of the stations that were given are in the table."""
        self.table: Array = table[:, usable]
        self.observed: Array = data[:, usable]
        self.lines: Indices | None = None
        """Each station's line as a number from 0, where the lines were given."""
        if lines is not None:
            self.lines = _numbered(lines, rows.shape[1:])[usable]
        self.noise = None
        if noise is not None:
            self.noise = np.array([noise.get(name, np.nan) for name in self.names], dtype=float)
            if not (self.noise > 0).all():
                raise ValueError(
                    f"noise must be greater than 0 for each of {', '.join(self.names)}"
                )

    def __len__(self) -> int:
        return int(self.table.shape[1])

    def take(self: D, rows: Any) -> D:
        taken = copy.copy(self)
        taken.table = self.table[:, rows]
        taken.observed = self.observed[:, rows]
        taken.is_used = np.ones(len(taken), dtype=bool)
        taken.lines = None if self.lines is None else self.lines[rows]
        return taken

    def without(self: D, bodies: Sequence[Body], grounds: Sequence[float]) -> D:
        """What these bodies leave unexplained, for a further one to be fitted to."""
        left = self.take(slice(None))
        if bodies:
            total = np.sum(
                [self.part(body, i, grounds[i]) for i, body in enumerate(bodies)], axis=0
            )
            left.observed = self.observed - self.modelled(total) + self.modelled(0 * total)
        return left

    def distance_from(self, east: float, north: float) -> Array:
        return np.asarray(np.sqrt((self.table[0] - east) ** 2 + (self.table[1] - north) ** 2))

    def reach(self, body: Body) -> float:
        """The distance from a body to the nearest station, over which its anomaly changes."""
        height = self.table[2] - body.elevation
        return float(np.hypot(self.distance_from(body.east, body.north), height).min()) or 1.0

    def reach_of_top(self, body: Body) -> float:
        """Likewise from the body's top, over which the sharpest part of its anomaly changes."""
        return self.reach(body.lowered(body.elevation - body.top))

    def response(self, bodies: Sequence[Body], grounds: Sequence[float]) -> Array:
        """The modelled rows of these bodies, each below its ground."""
        parts = (self.part(body, i, grounds[i]) for i, body in enumerate(bodies))
        return self.modelled(functools.reduce(np.add, parts))

    def thinned(self: D, most: int) -> D:
        return self.take(slice(None, None, -(-len(self) // most)))

    def peaks(self) -> Array:
        """Each row's size, which stands in for its noise where that is not given."""
        return np.asarray(np.fmax.reduce(np.abs(self.observed), axis=1, initial=0.0))

    def scales(self) -> Array:
        """What each row is divided by in a fit."""
        return self.scales_by_peak() if self.noise is None else self.noise

    def scales_by_peak(self) -> Array:
        peaks = self.peaks()
        return np.where(peaks > 0, peaks, 1.0)

    def misfit(self, modelled: Array) -> Misfit:
        """That of the first row."""
        return fit_regional(
            self.regional, self.table[0], self.table[1], self.observed[0], modelled[0]
        )

    def channel_misfits(self, modelled: Array) -> dict[str, Misfit]:
        """The misfit of each row that has readings. Its R² leaves out any overburden's response."""
        east, north = self.table[:2]
        without_bodies = self.without_bodies()
        rows = zip(self.names, self.observed - without_bodies, modelled - without_bodies)
        return {
            name: fit_regional(self.regional, east, north, observed, anomaly)
            for name, observed, anomaly in rows
            if np.isfinite(observed + anomaly).sum() > regional_terms(self.regional)
        }

    def reported_misfits(self, by_channel: dict[str, Misfit]) -> dict[str, Misfit]:
        """The misfits that a report lists, from those of the rows."""
        return by_channel

    def without_bodies(self) -> Array | float:
        """The modelled rows of a model that has no bodies."""
        return 0.0

    def window_times(self) -> Array:
        """The time of each row, in s, where the rows are EM windows."""
        return np.empty(0)

    def part(self, body: Body, index: int, ground: float) -> Array:
        """One body's part of the response, in a form that adds up over the bodies."""
        raise NotImplementedError

    def modelled(self, total: Array) -> Array:
        """The modelled rows, like those of `observed`, from the sum of the parts."""
        raise NotImplementedError


def _numbered(lines: ArrayLike, shape: tuple[int, ...]) -> Indices:
    names = np.asarray(lines)
    if names.dtype.kind not in "iuU":
        names = names.astype(str)
    try:
        names = np.broadcast_to(names, shape)
    except ValueError:
        raise ValueError(
            f"lines must have a value for each station: their shape is {names.shape}, not {shape}"
        ) from None
    return np.asarray(np.unique(names.ravel(), return_inverse=True)[1], dtype=np.int64)


class MagneticData(Data):
    """Magnetic or gravity readings to fit. Stations that lack a position are left out.

    Parameters
    ----------
    stations : (east, north, up)
        The sensor's positions, in m, as anything that broadcasts.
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

    def part(self, body: Body, index: int, ground: float) -> Array:
        kernels = placed_kernels([body], self.field, self._wanted)
        with np.errstate(all="ignore"):
            fields = summed_fields(kernels, list(self.table), self._wanted)
            above = fields_above(kernels, list(self.table), self._baseline)
        return np.concatenate([*(fields[each] for each in self._quantities), *above.values()])

    def modelled(self, total: Array) -> Array:
        fields = {}
        start = 0
        for quantity in self._quantities:
            fields[quantity] = total[start : start + ROWS[quantity]]
            start += ROWS[quantity]
        totals = Totals(fields, self.field, {Quantity.B: total[start:]}, self._baseline)
        return np.array([channel.derive(totals) for channel in self._channels])
