"""Observed data, and the response of each body on its own, so that a fit redoes only one."""

from __future__ import annotations

import copy
import functools
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..aem.response import aem_response, nearest_cover
from ..aem.system import AemSystem
from ..ambient import AmbientField
from ..bodies import Body
from ..channels import Totals, channels_named, checked_baseline
from ..chunks import numeric, station_arrays
from ..constants import Array, Indices
from ..kernels.fields import ROWS, Quantity
from ..potential_fields import fields_above, placed_kernels, summed_fields
from ..regional import Misfit, fit_regional, pooled

D = TypeVar("D", bound="Data")


class Data:
    """Readings to fit, with the means to model them one body at a time.

    `observed` has a row for each name, with NaN for no value. `table` has one for each of east,
    north, up and whatever else belongs to a station. Incomplete stations are dropped.
    """

    _above: Sequence[float] | None = None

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
        left._above = None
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
        """The RMS is the first row's; for EM, where all share a unit, that of all."""
        east, north = self.table[:2]
        each = [
            fit_regional(self.regional, east, north, *pair) for pair in zip(self.observed, modelled)
        ]
        return pooled(each, self.peaks().tolist()) if isinstance(self, AemData) else each[0]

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


class AemData(Data):
    """Airborne EM readings to fit. Stations that lack a position are left out.

    Parameters
    ----------
    stations : (east, north, up)
        The transmitter's positions, in m, as anything that broadcasts.
    heading : array_like
        Direction of flight, in degrees from north.
    system : AemSystem
        The system flown.
    conductance : array_like
        The overburden below each station, in S; 0 for none.
    observed : dict
        The readings in the system's unit, by names such as "z_04": a component, and a window
        counted from 1. NaN for none.
    noise : dict, optional
        The standard deviation of each entry of `observed`, in its unit. Without it, each is
        weighted by its peak.
    regional : int, default 0
        The trend solved for each entry: −1 none, 0 a level, 1 a plane, 2 a quadratic.
    ground : array_like, default 0
        Elevation of the overburden below each station, in m.
    order : {1, 2}, default 2
        In 2 a conductor's field passes up through the overburden, and in 1 it does not.
    above : sequence of float, optional
        The conductance above each body of a fit, in S. Without it, that of the nearest station.
    lines : array_like, optional
        Each station's line, as numbers or text.
    """

    def __init__(
        self,
        stations: Sequence[ArrayLike],
        heading: ArrayLike,
        system: AemSystem,
        conductance: ArrayLike,
        observed: Mapping[str, ArrayLike],
        noise: Mapping[str, float] | None = None,
        regional: int = 0,
        ground: ArrayLike = 0.0,
        order: int = 2,
        above: Sequence[float] | None = None,
        lines: ArrayLike | None = None,
    ) -> None:
        columns = [*station_arrays(stations), heading, conductance, ground]
        super().__init__(columns, observed, noise, regional, lines)
        self.system = system
        self._order = order
        self._above = above
        known = {
            f"{letter}_{window + 1:02d}": (window, component)
            for window in range(len(system.windows))
            for component, letter in enumerate("xyz")
        }
        for name in self.names:
            if name not in known:
                raise ValueError(
                    f"observed must be named x_01 to z_{len(system.windows):02d}, not {name!r}"
                )
        self._windows, self._components = np.array([known[name] for name in self.names]).T
        self._sheet: Array | None = None

    @property
    def conductance(self) -> float:
        """The mean over the stations."""
        return float(self.table[4].mean())

    def window_times(self) -> Array:
        return np.asarray(np.mean(self.system.windows, axis=1)[self._windows])

    def take(self, rows: Any) -> AemData:
        taken = super().take(rows)
        taken._sheet = None
        return taken

    def with_conductance(self, mean: float) -> AemData:
        """An uneven cover keeps its shape, and is scaled to this mean."""
        changed = self.take(slice(None))
        before = self.conductance
        changed.table = self.table.copy()
        changed.table[4] = self.table[4] * mean / before if before else mean
        if self._above is not None:
            changed._above = [value * mean / before if before else mean for value in self._above]
        return changed

    def part(self, body: Body, index: int, ground: float) -> Array:
        if self._above is None:
            conductance = nearest_cover(body, *self.table[[0, 1, 4, 5]]).conductance
        else:
            conductance = self._above[index]
        return self._response([body], 0.0, [(conductance, ground)])

    def modelled(self, total: Array) -> Array:
        if self._sheet is None:
            self._sheet = self._response([], self.table[4], [])
        return total + self._sheet

    def _response(
        self, bodies: list[Body], conductance: ArrayLike, covers: list[tuple[float, float]]
    ) -> Array:
        east, north, up, heading, _, ground = self.table
        response = aem_response(
            bodies,
            (east, north, up),
            heading,
            self.system,
            conductance,
            ground,
            self._order,
            covers=covers,
        )
        return response[:, self._windows, self._components].T
