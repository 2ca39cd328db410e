"""What all data sets share: stations, readings, and the response of one body at a time."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..ambient import ANY_FIELD
from ..bodies import Body
from ..bodies.stack import members
from ..chunks import numeric
from ..constants import Array, Indices, Mask
from ..regional import Misfit, fit_regional, regional_terms

D = TypeVar("D", bound="Data")


class Data:
    """Readings to fit, with the means to model them one body at a time.

    `observed` has a row for each name, with NaN for no value. `table` has one for each of east,
    north, up and whatever else belongs to a station. Incomplete stations are dropped.
    """

    field = ANY_FIELD
    is_downhole = False
    """Whether most of the stations lie down drill holes."""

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
        """The data at the stations that a slice, a mask or indices choose."""
        taken = copy.copy(self)
        taken.table = self.table[:, rows]
        taken.observed = self.observed[:, rows]
        taken.is_used = np.ones(len(taken), dtype=bool)
        taken.lines = None if self.lines is None else self.lines[rows]
        return taken

    def without(self: D, bodies: Sequence[Body], grounds: Sequence[float]) -> D:
        """The data less these bodies' response, for a further body to be fitted to."""
        left = self.take(slice(None))
        if bodies:
            left.observed = self.observed - self.response(bodies) + self.without_bodies()
        return left

    def reading(self: D, observed: Array) -> D:
        """The same stations with other readings."""
        changed = copy.copy(self)
        changed.observed = observed
        return changed

    def distance_from(self, east: float, north: float) -> Array:
        """Each station's horizontal distance from a point, in m."""
        return np.asarray(np.sqrt((self.table[0] - east) ** 2 + (self.table[1] - north) ** 2))

    def sensor_distance(self, body: Body) -> float:
        """The distance in m from a body to the nearest sensor, which scales its anomaly's width."""
        height = self.table[2] - body.elevation
        return float(np.hypot(self.distance_from(body.east, body.north), height).min()) or 1.0

    def sensor_distance_of_top(self, body: Body) -> float:
        """The distance in m from a body's top to the nearest sensor."""
        return self.sensor_distance(body.lowered(body.elevation - body.top))

    # The names that release 0.2 gave these two.
    reach, reach_of_top = sensor_distance, sensor_distance_of_top

    def responds_to(self, body: Body) -> bool:
        """Whether a body can have an anomaly in these data."""
        return body.has_potential_field

    def heading_near(self, body: Body) -> float | None:
        """The direction of flight nearest a body, in degrees, where the data have one."""
        return None

    def response(self, bodies: Sequence[Body], grounds: Sequence[float] = ()) -> Array:
        """The predicted readings of these bodies. They do not depend on the `grounds`."""
        parts = (self.part(body, index, 0.0) for index, body in enumerate(bodies))
        return self.modelled(sum(parts, self.no_part()))

    def anomalies(self, parts: Array) -> Array:
        """The change in the predicted readings that each of these bodies' `parts` makes alone."""
        return self.modelled(parts) - self.without_bodies()

    def pieces(self: D) -> list[D]:
        """The data in runs of stations, each short enough to hold many responses in memory."""
        return [self]

    def thinned(self: D, most: int) -> D:
        """The data at every nth station, with no more than `most` stations."""
        return self.take(slice(None, None, -(-len(self) // most)))

    def peaks(self) -> Array:
        """Each row's size, which stands in for its noise where that is not given."""
        return np.asarray(np.fmax.reduce(np.abs(self.observed), axis=1, initial=0.0))

    def scales(self) -> Array:
        """Each row's noise as given, or else its peak: what a plain fit divides it by."""
        return self.scales_by_peak() if self.noise is None else self.noise

    def scales_by_peak(self) -> Array:
        peaks = self.peaks()
        return np.where(peaks > 0, peaks, 1.0)

    def misfit(self, modelled: Array) -> Misfit:
        """The misfit of the first row, after its best regional."""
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
        """The predicted readings with no bodies: the overburden's response for EM, and else 0."""
        return 0.0

    def window_times(self) -> Array:
        """The time of each row, in s, where the rows are EM windows."""
        return np.empty(0)

    def gravity_rows(self) -> Mask:
        """Whether each row is of gravity, and so depends on densities alone."""
        return np.zeros(len(self.names), dtype=bool)

    def part(self, body: Body, index: int, ground: float) -> Array:
        """One body's raw response at the stations, in a form that adds up over the bodies.

        Channels such as the total field do not add, so `modelled` derives them from the sum.
        `index` is the body's place in its model. The result does not depend on the `ground`.
        """
        raise NotImplementedError

    def parts(self, stack: Body, index: int) -> Array:
        """The `part` of each body in a stack, as the first axis."""
        return np.array([self.part(body, index, 0.0) for body in members(stack)])

    def no_part(self) -> Array:
        """The `part` of a body that has no response."""
        raise NotImplementedError

    def modelled(self, total: Array) -> Array:
        """The predicted readings, shaped like `observed`, from the sum of each body's `part`.

        Any axes before the last two are kept, so one call serves many models.
        """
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
