"""Finds and ranks the targets of a survey: what the algorithm and the dock both call."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...core.constants import Array, Indices
from ...core.picking.anomaly import Anomaly
from ...core.picking.gradient_peaks import gridded_anomalies
from ...core.picking.late_windows import conductive_anomalies
from ...core.picking.spikes import without_spikes
from ..frame import LocalFrame, Transform
from ..images.gridders import CellGridder, LineGridder
from ..messages import Progress, tr
from ..runs.run import Run
from ..survey.observations import Observations
from .target_rows import RADIUS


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


def targets_under_cover(run: Run, at: Observations) -> list[FoundTarget]:
    """`run` is an EM one, with the cover that the anomalies are to stand out from."""
    data: Any = run.fit_data(at, None, -1)
    anomalies = conductive_anomalies(data)
    return _listed(anomalies, *run.model.frame.from_local(*_places(anomalies)))


def _places(anomalies: list[Anomaly]) -> Any:
    return np.reshape([each[:2] for each in anomalies], (-1, 2)).T


def _listed(anomalies: list[Anomaly], x: Any, y: Any) -> list[FoundTarget]:
    found = []
    for index, anomaly in enumerate(anomalies):
        sizes = {name: getattr(anomaly, name) for name in ("score", "contrast", "amplitude")}
        values = {n: float(f"{v:.3g}") for n, v in (sizes | {RADIUS: anomaly.radius}).items()}
        named = {"rank": index + 1, "name": f"T{index + 1}"}
        found.append(FoundTarget(float(x[index]), float(y[index]), named | values))
    return found
