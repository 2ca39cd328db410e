"""Finds and ranks the targets of a survey: what the algorithm and the dock both call."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...core.constants import Array, Indices
from ...core.images.gridding import CELLS_A_SPACING
from ...core.lines import find_lines
from ...core.picking.anomaly import Anomaly
from ...core.picking.gradient_peaks import gridded_anomalies
from ...core.picking.late_windows import EmPick, conductive_anomalies
from ...core.picking.spikes import without_spikes
from ...core.picking.threshold_peaks import Departures
from ..files.field_values import as_attributes
from ..files.grid import Grid
from ..frame import LocalFrame, Transform
from ..images.gridders import LineGridder, gridder_for
from ..messages import Progress, tr
from ..runs.profile import field_at
from ..runs.run import Run
from ..survey.layer_stations import LayerStations
from ..survey.observations import Observations
from .target_rows import FIDUCIAL, LINE, LOOKS_LIKE, PEAK, RADIUS, TIME_CONSTANT

_FIDUCIAL = re.compile(r"fid(ucial)?s?(_?(\d+|no|num|number))?", re.IGNORECASE)


class FoundTarget(NamedTuple):
    """(x, y) is in the survey's CRS."""

    x: float
    y: float
    values: dict[str, Any]


def targets_in_readings(
    stations: LayerStations,
    field: str,
    lines: Indices,
    frame: LocalFrame,
    progress: Progress,
    threshold: float | None = None,
) -> list[FoundTarget]:
    """The anomalies of some readings, after any spikes are taken out.

    They are all those whose peak reaches the `threshold`, or without one the compact ones that
    contrast with their surroundings.
    """
    values = stations.columns[field]
    gridder = gridder_for(stations, lines, field, values, frame)
    if isinstance(gridder, LineGridder) and gridder.layout.is_ribbons:
        raise ValueError(
            tr(
                "The stations are on one line, or on lines far apart. Finding compact anomalies "
                "needs lines that cover an area."
            )
        )
    readings = without_spikes(values, lines)
    image = gridder.image(readings, progress.part(0, 0.4))
    steps, reached = image.steps(), progress.part(0.4, 1).reach
    to_grid = Transform(frame.crs, image.grid.crs, frame.context)
    cells = _cells_at(image.grid, *to_grid(stations.x, stations.y))
    departures = Departures(image.values, steps, cells, readings)
    if threshold is None:
        anomalies = departures.with_peaks(gridded_anomalies(image.values, steps, reached))
    else:
        is_lines = isinstance(gridder, LineGridder)
        anomalies = departures.anomalies_over(
            threshold, CELLS_A_SPACING if is_lines else 1, reached
        )
    row, column = np.linalg.solve(steps.T, _places(anomalies)) + 0.5
    to_survey = Transform(image.grid.crs, frame.crs, frame.context)
    return _listed(anomalies, *to_survey(*image.grid.places(column, row)))


def nothing_found(threshold: float | None) -> str:
    """The message for a search that found no target."""
    if threshold is None:
        return tr("No anomaly stands out from its surroundings.")
    return tr("No reading is {threshold:g} or more from its background.", threshold=threshold)


def _cells_at(grid: Grid, x: Array, y: Array) -> Array:
    """The fractional row and column of some points, counted from the first cell's centre."""
    corners = np.array(grid.places(np.array([0.5, 0.5, 1.5]), np.array([0.5, 1.5, 0.5])))
    first = corners[:, :1]
    return np.asarray(np.linalg.inv(corners[:, 1:] - first) @ (np.array([x, y]) - first))


def targets_under_cover(run: Run, at: Observations, stations: LayerStations) -> list[FoundTarget]:
    """The EM picks among the observations of all the `stations`, under the overburden of `run`."""
    data: Any = run.fit_data(at, None, -1)
    picks = conductive_anomalies(data)
    found = _listed(picks, *run.model.frame.from_local(*_places(picks)))
    rows = np.flatnonzero(data.is_used)[[pick.station for pick in picks]]
    lines = find_lines(stations.east, stations.north) if stations.line is None else stations.line
    fiducials = as_attributes(_fiducials(stations, rows))
    for target, pick, line, fiducial in zip(found, picks, lines[rows].tolist(), fiducials):
        target.values.update(
            {
                LINE: stations.line_names[line] if stations.line_names else str(line + 1),
                FIDUCIAL: fiducial,
                TIME_CONSTANT: float(f"{1e3 * pick.time_constant:.2g}"),
                LOOKS_LIKE: None if pick.lookalike is None else pick.lookalike.label,
            }
        )
    return found


def _fiducials(stations: LayerStations, rows: Indices) -> Array:
    """The fiducials of some stations; NaN if the survey has no such field."""
    table = stations.table
    # A GeoPackage's own key is also called "fid".
    names = [
        field.name()
        for index, field in enumerate(table.fields)
        if _FIDUCIAL.fullmatch(field.name()) and index not in table.keys
    ]
    if not names:
        return np.full(len(rows), np.nan)
    return field_at(table, max(names, key=len), stations.feature_ids[stations.row[rows]])


def _places(anomalies: Sequence[Anomaly | EmPick]) -> Any:
    return np.reshape([each[:2] for each in anomalies], (-1, 2)).T


def _listed(anomalies: Sequence[Anomaly | EmPick], x: Any, y: Any) -> list[FoundTarget]:
    found = []
    for index, anomaly in enumerate(anomalies):
        sizes = {name: getattr(anomaly, name) for name in ("score", "contrast", "amplitude")}
        sizes |= {RADIUS: anomaly.radius}
        values = {name: float(f"{size:.3g}") for name, size in sizes.items()}
        if isinstance(anomaly, Anomaly):
            values[PEAK] = float(f"{anomaly.peak:.4g}")
        named = {"rank": index + 1, "name": f"T{index + 1}"}
        found.append(FoundTarget(float(x[index]), float(y[index]), named | values))
    return found
