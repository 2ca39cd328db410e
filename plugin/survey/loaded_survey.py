"""A survey held in memory, with what makes picking and stepping through its lines instant."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from qgis.core import QgsPointXY, QgsRectangle
from scipy.spatial import cKDTree

from ...core.constants import Array, Indices
from ...core.lines import are_down_holes, find_lines
from ..frame import LocalFrame
from ..messages import tr
from .area import SurveyArea
from .drape import Drape, draped
from .heights import Heights
from .layer_stations import LayerStations
from .observations import Observations
from .readings import Delivery
from .screening import screen
from .setup_checks import heading_cautions

_INDEXED = 300_000  # stations in the search tree


class LoadedSurvey:
    """A survey's stations in memory, with their lines and a search tree.

    Its own frame stays put, and serves to find things. Fields are computed in the model's.
    """

    def __init__(
        self,
        as_read: LayerStations,
        frame: LocalFrame,
        heights: Heights,
        observed: Sequence[str],
        with_headings: bool,
        delivery: Delivery | None = None,
    ) -> None:
        self.as_read = as_read
        self.frame = frame
        self.heights = heights
        self.screened = screen(as_read, heights, observed, delivery)
        self.stations = stations = self.screened.stations
        self.sensors = sensors = self.screened.sensors
        self.heading = stations.heading() if with_headings else None
        usable = np.flatnonzero(np.isfinite(sensors.east + sensors.north + sensors.up))
        if not usable.size:
            raise ValueError(tr("No station has both a position and a height."))

        self.is_downhole = are_down_holes(sensors.east, sensors.north, sensors.up)
        self.line = (
            find_lines(sensors.east, sensors.north) if stations.line is None else stations.line
        )
        self._order = np.argsort(self.line, kind="stable")
        self._starts = np.searchsorted(self.line[self._order], np.arange(self.line.max() + 2))
        self.line_names = stations.line_names or [str(n) for n in range(1, len(self._starts))]

        self._indexed = usable[:: -(-usable.size // _INDEXED)]
        self._tree = cKDTree(
            np.column_stack([sensors.east[self._indexed], sensors.north[self._indexed]])
        )
        x, y = stations.x[usable], stations.y[usable]
        self.extent = QgsRectangle(x.min(), y.min(), x.max(), y.max())
        self.area = SurveyArea.around(frame, sensors.east[usable], sensors.north[usable])
        above = np.empty(0) if sensors.ground is None else (sensors.up - sensors.ground)[usable]
        above = above[np.isfinite(above)]
        self.clearance = float(np.median(above)) if above.size and not self.is_downhole else None
        """The sensor's usual height above the ground, in m."""
        self.cautions = self.screened.cautions()
        if self.heading is not None:
            self.cautions += heading_cautions(stations, self.heading)
        self.left_out_places = self._left_out_places()
        self.line_spacing = self._line_spacing(usable)
        self._drapes: dict[str, Drape] = {}
        self.draped = draped(heights, sensors, frame)

    def rows(self, line: int) -> Indices:
        return self._order[self._starts[line] : self._starts[line + 1]]

    def observations(self, rows: Any, frame: LocalFrame, fields: Mapping[str, str]) -> Observations:
        """Some of the stations in another frame. `fields` observe each channel or window."""
        sensors = self.sensors.take(rows, frame)
        heading = None
        if self.heading is not None:
            here = self.frame.convergence(self.sensors.east[rows], self.sensors.north[rows])
            heading = self.heading[rows] + here - frame.convergence(sensors.east, sensors.north)
        return Observations.of_fields(sensors, fields, heading, self.line[rows])

    def nearest(self, x: float, y: float) -> int:
        """The station nearest a point in the survey's CRS."""
        east, north = self.frame.to_local(np.array([x]), np.array([y]))
        return int(self._indexed[self._tree.query(np.nan_to_num([east[0], north[0]]))[1]])

    def nearest_within(self, x: Array, y: Array, reach: float) -> Indices:
        """The station nearest each of some points in the survey's CRS, if it is within `reach`."""
        points = np.column_stack(self.frame.to_local(x, y))
        distances, found = self._tree.query(points[np.isfinite(points).all(axis=1)])
        return np.asarray(self._indexed[np.unique(found[distances <= reach])])

    @cached_property
    def station_gap(self) -> float:
        """The usual distance between lines, or between scattered stations if that is more, in m."""
        some = self._tree.data[:: 1 + self._tree.n // 200]
        neighbours = self._tree.query(some, k=2)[0][:, 1]
        return max(self.line_spacing, float(np.median(neighbours)))

    def covers(self, x: float, y: float) -> bool:
        """Whether a point in the survey's CRS is among its stations, or close beside them."""
        size = max(self.extent.width(), self.extent.height())
        return bool(self.extent.buffered(size / 4).contains(QgsPointXY(float(x), float(y))))

    def _left_out_places(self) -> Array:
        """The x and y of the stations left out.

        One with no true position is at the one before it.
        """
        x, y = self.stations.x, self.stations.y
        placed = np.flatnonzero(np.isfinite(self.sensors.east))
        rows = self.screened.faulty_rows
        shown = np.unique(placed[np.maximum(np.searchsorted(placed, rows, side="right") - 1, 0)])
        return np.array([x[shown], y[shown]])

    def around(self, x: float, y: float, reach: float, field: str | None) -> tuple[float, float]:
        """The nearest line's bearing within `reach` of a point, and a field's range there, or 0."""
        station = self.nearest(x, y)
        east = self.sensors.east
        north = self.sensors.north
        rows = self.rows(self.line[station])
        rows = rows[np.hypot(east[rows] - east[station], north[rows] - north[station]) <= reach]
        bearing = np.degrees(
            np.arctan2(east[rows[-1]] - east[rows[0]], north[rows[-1]] - north[rows[0]])
        )
        values = self.stations.columns.get(field or "", 0 * east)[rows]
        return float(bearing), float(np.nan_to_num(np.fmax.reduce(values) - np.fmin.reduce(values)))

    def strongest_line(self, fields: Sequence[str]) -> int:
        """The line on which the middle one of these fields varies most."""
        if not fields:
            return int(self.line[self._indexed[len(self._indexed) // 2]])
        values = self.stations.columns[fields[len(fields) // 2]][self._order]
        starts = self._starts[:-1]
        return int(
            np.nan_to_num(
                np.fmax.reduceat(values, starts) - np.fmin.reduceat(values, starts)
            ).argmax()
        )

    def drape_of(self, field: str) -> Drape:
        if field not in self._drapes:
            values = self.stations.columns[field]
            self._drapes[field] = Drape(self.frame, self.sensors.east, self.sensors.north, values)
        return self._drapes[field]

    def _line_spacing(self, usable: Indices) -> float:
        """The usual distance from a station to another line; 0 for a single line."""
        gaps = []
        east, north, line = (
            a[self._indexed] for a in (self.sensors.east, self.sensors.north, self.line)
        )
        for row in usable[np.linspace(0, usable.size - 1, 25).astype(int)]:
            others = line != self.line[row]
            if others.any():
                gaps.append(
                    np.hypot(east - self.sensors.east[row], north - self.sensors.north[row])[
                        others
                    ].min()
                )
        return float(np.median(gaps)) if gaps else 0.0
