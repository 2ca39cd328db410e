"""Observed and modelled curves along one track."""

from __future__ import annotations

import contextlib
import csv
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Optional

import numpy as np

from ..core import forward
from ..core.aem.response import Cover
from ..core.bodies import Body
from ..core.constants import Array
from ..core.lines import distance_along
from ..core.regional import Misfit, fit_regional, pooled
from .aem import AemRun
from .aem_windows import COMPONENTS
from .frame import LocalFrame
from .heights import Heights, Places, Sites
from .loaded_survey import LoadedSurvey
from .magnetic import MagneticRun
from .messages import tr
from .raster_input import Raster
from .staging import staged

_FREE_STATIONS = 600

Span = Optional[tuple[float, float]]
"""The distances between which curves are compared with data, or None for the whole track."""


class Track:
    """A flight line or a free profile, in the model's frame. `observed` is by channel or window."""

    def __init__(self, name: str, sites: Sites, heading: Array, observed: dict[str, Array]) -> None:
        self.name, self.sites, self.heading, self.observed = name, sites, heading, observed
        self.distance = distance_along(sites.east, sites.north, np.zeros(len(sites.east), np.int64))

    @property
    def middle_heading(self) -> float:
        return float(np.nan_to_num(self.heading[len(self.heading) // 2]))

    def nearest(self, east: float, north: float) -> int:
        offsets = np.hypot(self.sites.east - east, self.sites.north - north)
        return int(np.nan_to_num(offsets, nan=np.inf).argmin())

    def beside(self, east: float, north: float, reach: float) -> tuple[float, Array, Array]:
        """A point's distance along the track, the way from it to the track, and the direction.

        Vectors are north, east and down. The direction is the chord over `reach` each way.
        """
        row, known = self.nearest(east, north), np.isfinite(self.distance)
        ends = self.distance[row] + np.array([-reach, reach])
        path = (self.sites.north, self.sites.east)
        chord = np.array(
            [np.diff(np.interp(ends, self.distance[known], v[known]))[0] for v in path]
        )
        unit = chord / np.hypot(*chord) if chord.any() else np.array([1.0, 0.0])
        offset = np.array([north - path[0][row], east - path[1][row]])
        across = np.append(offset @ unit * unit - offset, 0.0)
        return float(self.distance[row] + offset @ unit), across, np.append(unit, 0.0)


def line_track(
    survey: LoadedSurvey, line: int, frame: LocalFrame, fields: Mapping[str, str]
) -> Track:
    rows = survey.rows(line)
    sites = survey.sites.take(rows, frame)
    if not np.isfinite(sites.east).any():
        raise ValueError(
            tr("Line {name} has no station with a position.", name=survey.line_names[line])
        )
    heading = survey.headings_in(frame, rows, sites)
    observed = {name: sites.places.columns[field] for name, field in fields.items()}
    return Track(tr("Line {name}", name=survey.line_names[line]), sites, heading, observed)


def free_track(
    path: Sequence[float], frame: LocalFrame, heights: Heights, grid: Raster | None, name: str
) -> Track:
    """Straight between the ends x, y, x, y in the frame's CRS, with `grid` observing `name`."""
    ends = frame.to_local(np.array(path[::2]), np.array(path[1::2]))
    east, north = (np.linspace(start, end, _FREE_STATIONS) for start, end in ends)
    places = Places(*frame.from_local(east, north), frame.crs, {})
    heading = np.degrees(np.arctan2(east[-1] - east[0], north[-1] - north[0])) + 0 * east
    observed = {} if grid is None else {name: grid.at(places.x, places.y, frame.crs)}
    return Track(
        tr("Free profile"), Sites(places, east, north, *heights.resolve(places)), heading, observed
    )


@dataclass(frozen=True)
class Panel:
    """Curves that share an axis: one magnetic channel, or the windows of one EM component.

    Arrays have a row for each name. `shares` are each body's anomaly in the middle row.
    """

    title: str
    unit: str
    names: list[str]
    observed: Array
    modelled: Array
    regional: Array
    shares: list[Array]

    @property
    def residual(self) -> Array:
        return self.observed - self.modelled - self.regional


@dataclass(frozen=True)
class Curves:
    """The misfit is the first channel's, or that of all EM windows."""

    track: Track
    panels: list[Panel]
    misfit: Misfit | None
    times: Array | None = None

    def write_csv(self, path: Path) -> None:
        """The header holds no user's text, so a spreadsheet finds no formula in it."""
        sites = self.track.sites
        columns = {
            "distance": self.track.distance,
            "x": sites.places.x,
            "y": sites.places.y,
            "elevation": sites.up,
        }
        for panel in self.panels:
            parts = {
                "obs": panel.observed,
                "mod": panel.modelled,
                "regional": panel.regional,
                "res": panel.residual,
            }
            for row, name in enumerate(panel.names):
                columns |= {f"{prefix}_{name}": values[row] for prefix, values in parts.items()}
        with staged(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file)
            writer.writerow(columns)
            rows = np.array(list(columns.values())).T.tolist()
            writer.writerows([value if value == value else "" for value in row] for row in rows)


def _compared(
    track: Track, names: list[str], modelled: Array, order: int, span: Span
) -> tuple[Array, Array, list[tuple[Misfit, float]]]:
    """The observed rows, their regionals along the track, and each misfit with its row's peak."""
    nothing = np.full(len(track.distance), np.nan)
    observed = np.array([track.observed.get(name, nothing) for name in names])
    regional = np.zeros_like(observed)
    misfits: list[tuple[Misfit, float]] = []
    low, high = span or (-np.inf, np.inf)
    counted = np.where((track.distance >= low) & (track.distance <= high), observed, np.nan)
    for row, (data, values) in enumerate(zip(counted, modelled)):
        # Too few data for a regional is no fault: the curve is then shown without one.
        with contextlib.suppress(ValueError):
            fitted = fit_regional(order, track.distance, 0 * track.distance, data, values)
            regional[row] = fitted.at(track.distance, 0 * track.distance)
            misfits.append((fitted, float(np.fmax.reduce(np.abs(data)))))
    return observed, regional, misfits


def magnetic_curves(
    track: Track, run: MagneticRun, order: int, with_shares: bool, span: Span = None
) -> Curves:
    stations, bodies = (track.sites.east, track.sites.north, track.sites.up), run.model.bodies
    total = forward(bodies, stations, run.field, run.channels)
    each = [forward([body], stations, run.field, run.channels) for body in bodies if with_shares]
    panels = []
    first: Misfit | None = None
    for name, unit in run.units.items():
        observed, regional, misfits = _compared(track, [name], total[name][None], order, span)
        panels.append(
            Panel(
                name, unit, [name], observed, total[name][None], regional, [e[name] for e in each]
            )
        )
        first = first or next((misfit for misfit, _ in misfits), None)
    return Curves(track, panels, first)


class EmCurves:
    """Keeps the cover's response and each conductor's, so that a drag computes only one."""

    def __init__(self) -> None:
        self._key: object = None
        self._parts: dict[tuple[Body, Cover] | None, Array] = {}

    def __call__(
        self, track: Track, run: AemRun, order: int, with_shares: bool, span: Span = None
    ) -> Curves:
        flight = run.flight(track.sites, track.heading)
        covers = run.covers(flight)
        key = (track, run.setup, run.windows)
        earlier, self._key = (self._parts if key == self._key else {}), key
        self._parts = {None: earlier[None] if None in earlier else run.evaluate([], flight, [])}
        parts = []
        for body, cover in zip(run.model.bodies, covers):
            part = earlier.get((body, cover))
            parts.append(run.evaluate([body], flight.bare(), [cover]) if part is None else part)
            self._parts[body, cover] = parts[-1]
        total = self._parts[None] + sum(parts)

        panels, misfits = [], []
        for component in sorted({window.component for window in run.windows}):
            rows = [row for row, window in enumerate(run.windows) if window.component == component]
            names = [run.windows[row].name for row in rows]
            observed, regional, each = _compared(track, names, total[rows], order, span)
            middle = rows[len(rows) // 2]
            shares = [part[middle] + self._parts[None][middle] for part in parts if with_shares]
            unit = run.setup.system.unit
            panels.append(
                Panel(
                    COMPONENTS[component].upper(),
                    unit,
                    names,
                    observed,
                    total[rows],
                    regional,
                    shares,
                )
            )
            misfits += each
        indices = sorted({window.index for window in run.windows})
        times = np.mean(run.setup.system.windows, axis=1)[indices]
        misfit = pooled([m for m, _ in misfits], [peak for _, peak in misfits]) if misfits else None
        return Curves(track, panels, misfit, times)
