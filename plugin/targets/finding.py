"""Finds and ranks the targets of a survey: what the algorithm and the dock both call."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...core.constants import Array, Indices
from ...core.lines import find_lines
from ...core.picking.anomaly import Anomaly
from ...core.picking.gradient_peaks import gridded_anomalies
from ...core.picking.late_windows import EmPick, conductive_anomalies
from ...core.picking.spikes import without_spikes
from ..files.field_values import as_attributes
from ..frame import LocalFrame, Transform
from ..images.gridders import CellGridder, LineGridder
from ..messages import Progress, tr
from ..runs.profile import field_at
from ..runs.run import Run
from ..survey.layer_stations import LayerStations
from ..survey.observations import Observations
from .target_rows import FIDUCIAL, LINE, LOOKS_LIKE, RADIUS, TIME_CONSTANT

_FIDUCIAL = re.compile(r"fid(ucial)?s?(_?(\d+|no|num|number))?", re.IGNORECASE)


class FoundTarget(NamedTuple):
    """(x, y) is in the survey's CRS."""

    x: float
    y: float
    values: dict[str, Any]


def targets_in_readings(
    gridder: LineGridder | CellGridder,
    values: Array,
    lines: Indices,
    frame: LocalFrame,
    progress: Progress,
) -> list[FoundTarget]:
    """The compact anomalies in the image of some readings, after any spikes are taken out."""
    if isinstance(gridder, LineGridder) and gridder.layout.is_ribbons:
        raise ValueError(
            tr(
                "The stations are on one line, or on lines far apart. A compact anomaly can be "
                "told only from lines that cover an area."
            )
        )
    image = gridder.image(without_spikes(values, lines), progress.part(0, 0.4))
    steps = image.steps()
    anomalies = gridded_anomalies(image.values, steps, progress.part(0.4, 1).reach)
    row, column = np.linalg.solve(steps.T, _places(anomalies)) + 0.5
    to_survey = Transform(image.grid.crs, frame.crs, frame.context)
    return _listed(anomalies, *to_survey(*image.grid.places(column, row)))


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
        values = {n: float(f"{v:.3g}") for n, v in (sizes | {RADIUS: anomaly.radius}).items()}
        named = {"rank": index + 1, "name": f"T{index + 1}"}
        found.append(FoundTarget(float(x[index]), float(y[index]), named | values))
    return found
