"""Airborne EM readings, with the overburden that they are modelled under."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..aem.geometry import AemGeometry, geometry_columns
from ..aem.soundings import (
    CONDUCTANCE,
    COVER_DEPTH,
    EAST,
    GROUND,
    HEADING,
    NORTH,
    Overburden,
    Soundings,
    check_soundings,
    sounding_columns,
)
from ..aem.system import AemSystem
from ..bodies import Body
from ..bodies.stack import members
from ..constants import Array, Indices
from ..em_fields import add_sheet, conductance_above
from ..lines import find_lines
from ..regional import ALL_WINDOWS, Misfit, fit_regional, pooled, regional_terms
from .base import Data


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
        The standard deviation of each entry of `observed`, in its unit. Without it, each one's is
        estimated from the readings; a plain fit then weights each by its peak.
    regional : int, default 0
        The trend solved for each entry: −1 none, 0 a level, 1 a plane, 2 a quadratic.
    ground : array_like, default 0
        Elevation of the ground below each station, in m.
    order : {1, 2}, default 2
        In 2 a conductor's field passes up through the overburden, and in 1 it does not.
    above : sequence of float, optional
        The conductance above each body of a fit, in S. Without it, that of the nearest station.
    lines : array_like, optional
        Each station's line, as numbers or text. Without them, lines are found from the gaps and
        turns between the stations, taken in order.
    cover_depth : array_like, default 0
        Depth of the overburden's sheet below the ground at each station, in m. Where it is one
        number, conductors are kept beneath it.
    geometry : AemGeometry, optional
        The system's pitch, roll and receiver offset at each station. Without it, it flew level.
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
        *,
        cover_depth: ArrayLike = 0.0,
        geometry: AemGeometry | None = None,
    ) -> None:
        if not isinstance(system, AemSystem):
            raise TypeError(f"system must be an AemSystem, not {type(system).__name__}")
        if order not in (1, 2):
            raise ValueError(f"order must be 1 or 2, not {order!r}")
        columns = sounding_columns(stations, heading, conductance, ground, cover_depth)
        columns += geometry_columns(geometry, system)
        super().__init__(columns, observed, noise, regional, lines)
        check_soundings(self.table, system)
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
        self.windows, self.components = np.array([known[name] for name in self.names]).T
        """Each row's window and component, counted from 0."""
        self._sheet: Array | None = None
        self._has_ceiling = np.ndim(cover_depth) == 0
        self._is_rough = False

    @property
    def conductance(self) -> float:
        """The overburden's mean conductance over the stations, in S."""
        return float(self.table[CONDUCTANCE].mean())

    @property
    def ceiling_depth(self) -> float:
        """The sheet's depth where one was stated for all stations, so that bodies lie beneath."""
        return float(self.table[COVER_DEPTH].max(initial=0.0)) if self._has_ceiling else 0.0

    @property
    def main_component(self) -> int:
        """The index of the vertical component, or else of the first that was observed."""
        return 2 if 2 in self.components else int(self.components.min())

    def window_times(self) -> Array:
        return np.asarray(np.mean(self.system.windows, axis=1)[self.windows])

    def passes(self) -> Indices:
        """A number for each station's stretch of flight, which ends at a gap, a turn or a name."""
        return find_lines(self.table[EAST], self.table[NORTH], self.lines)

    def take(self, rows: Any) -> AemData:
        taken = super().take(rows)
        taken._sheet = None
        return taken

    def responds_to(self, body: Body) -> bool:
        return body.is_conductor

    def heading_near(self, body: Body) -> float:
        return float(self.table[HEADING, self.distance_from(body.east, body.north).argmin()])

    def for_model(self, count: int) -> AemData:
        """The data for a model of this many bodies.

        `above` belongs to the bodies of one whole model, by their order. Any other number of bodies
        gets the conductance of the nearest stations, and never another body's.
        """
        return self if self._above is None or len(self._above) == count else self.holding(None)

    def response(self, bodies: Sequence[Body], grounds: Sequence[float] = ()) -> Array:
        return Data.response(self.for_model(len(bodies)), bodies)

    def without(self, bodies: Sequence[Body], grounds: Sequence[float]) -> AemData:
        return super().without(bodies, grounds).holding(None)

    def under(self, conductance: Array | float, depth: Array | float) -> AemData:
        """The same readings under another overburden."""
        changed = self.take(slice(None))
        changed.table = self.table.copy()
        changed.table[CONDUCTANCE] = conductance
        changed.table[COVER_DEPTH] = depth
        changed._above = None
        changed._has_ceiling = np.ndim(depth) == 0
        return changed

    def with_conductance(self, mean: float) -> AemData:
        """The same readings under an overburden that is scaled to this mean conductance, in S."""
        before = self.conductance
        scaled = self.table[CONDUCTANCE] * mean / before if before else mean
        changed = self.under(scaled, self.table[COVER_DEPTH])
        changed._has_ceiling = self._has_ceiling
        if self._above is not None:
            changed._above = [value * mean / before if before else mean for value in self._above]
        return changed

    def conductances_above(self, bodies: Sequence[Body]) -> list[float]:
        """The overburden's conductance above each body of a model, in S."""
        return [self._overburden_above(b, index).conductance for index, b in enumerate(bodies)]

    def holding(self, above: Sequence[float] | None) -> AemData:
        """The same data, with these conductances above the bodies wherever they move."""
        held = copy.copy(self)
        held._above = above
        return held

    def misfit(self, modelled: Array) -> Misfit:
        """The pooled misfit of all the rows that have readings, which share a unit."""
        east, north = self.table[:2]
        counted = np.isfinite(self.observed).sum(axis=1) > regional_terms(self.regional)
        pairs = zip(self.observed[counted], modelled[counted])
        each = [fit_regional(self.regional, east, north, *pair) for pair in pairs]
        return pooled(each, self.peaks()[counted].tolist())

    def reported_misfits(self, by_channel: dict[str, Misfit]) -> dict[str, Misfit]:
        """One misfit for all windows, which share a unit and are too many to list."""
        peaks = dict(zip(self.names, self.peaks().tolist()))
        return {ALL_WINDOWS: pooled(list(by_channel.values()), [peaks[n] for n in by_channel])}

    def without_bodies(self) -> Array:
        return self.sheet

    def roughly(self) -> AemData:
        """The same data, with responses that give up a few per cent of accuracy for speed."""
        rough = copy.copy(self)
        rough._is_rough = True
        return rough

    def part(self, body: Body, index: int, ground: float) -> Array:
        return np.asarray(self._parts_of([body], index)[0])

    def parts(self, stack: Body, index: int) -> Array:
        return self._parts_of(members(stack), index)

    def _parts_of(self, bodies: Sequence[Body], index: int) -> Array:
        responses = np.zeros((len(bodies), len(self), len(self.system.windows), 3))
        if bodies[0].is_conductor:
            soundings = Soundings(self.table, self.system, self._order, self._is_rough)
            overburdens = [self._overburden_above(body, index) for body in bodies]
            bodies[0].add_em_responses(responses, soundings, bodies, overburdens)
        return self._rows(responses)

    def no_part(self) -> Array:
        return np.zeros(self.observed.shape)

    def _overburden_above(self, body: Body, index: int) -> Overburden:
        nearest = self.table[:, self.distance_from(body.east, body.north).argmin()]
        conductance, ground, depth = nearest[[CONDUCTANCE, GROUND, COVER_DEPTH]].tolist()
        above = conductance_above(body, conductance, ground, depth)
        sheet = ground - depth * self._has_ceiling
        return Overburden(above if self._above is None else self._above[index], sheet)

    @property
    def sheet(self) -> Array:
        """The overburden's own response, like `observed`."""
        if self._sheet is None:
            response = self._nothing()
            add_sheet(response, self.table, self.system)
            self._sheet = self._rows(response)
        return self._sheet

    def modelled(self, total: Array) -> Array:
        return total + self.sheet

    def _nothing(self) -> Array:
        return np.zeros((len(self), len(self.system.windows), 3))

    def _rows(self, response: Array) -> Array:
        factors = self.system.output_factors[self.components, None]
        return np.asarray(response[..., self.windows, self.components].swapaxes(-1, -2) * factors)
