"""The data, the model and the residual about one body, as small grids and as profiles."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...core.bodies import Body
from ...core.constants import Array
from ...core.fitting.starts.window import covering
from ...core.images.gridding import CELLS_A_SPACING, Nodes, gridded
from ...core.images.layout import line_layout
from ...core.regional import Misfit
from ..frame import Transform
from ..messages import Progress, tr
from ..model.outline_layer import plan_rings
from ..runs.profile import runs_backward
from ..runs.run import Run
from ..runs.stack import CrossingLines, Stack, Wiggle
from ..survey.loaded_survey import LoadedSurvey
from ..survey.observations import Observations
from ..survey.regional import misfit_after
from .views import Explanation

_LOOKED_AT = 12.0  # depths below the sensor, beyond a body's outline
_MARGIN = 1.3  # times the radius that is shown: the stations that are gridded
_MOST_CELLS, _FEWEST_CELLS = 240, 90  # across
_FEWEST = 10  # stations
_MOST_WINDOWS = 6


@dataclass(frozen=True)
class CloseUp:
    """Grids are at the `nodes`, in a map's CRS. An EM cover's response is left out of all."""

    nodes: Nodes
    observed: Array
    modelled: Array
    """With the regional."""
    radius: float
    """Half the width to show, in m."""
    lines: list[Array]
    """Each flight line's x and y, as rows."""
    misfit: Misfit | None
    has_regional: bool
    stack: Stack | None


def close_up(
    survey: LoadedSurvey,
    model: Explanation,
    body: Body,
    fields: Mapping[str, str],
    name: str,
    to_map: Transform,
) -> CloseUp:
    """That of the channel or window `name`. `to_map` leads from the survey's CRS."""
    run = model.run
    at, radius = _stations_about(survey, run, body, fields)
    observed, modelled = _less_cover(run, at, name)
    trend = model.regional.at(at.sensors.on_map, [name])[name]
    misfit = None
    with contextlib.suppress(ValueError):  # Stations with no data have no misfit.
        misfit = misfit_after(trend, observed, modelled)
    modelled = modelled + trend
    x, y = to_map(at.sensors.on_map.x, at.sensors.on_map.y)
    line = np.unique(np.zeros(len(x)) if at.lines is None else at.lines, return_inverse=True)[1]
    layout = line_layout(x, y, line)
    size = max(np.ptp(x), np.ptp(y))
    cell = float(
        np.clip(layout.spacing / CELLS_A_SPACING, size / _MOST_CELLS, size / _FEWEST_CELLS)
    )
    nodes = Nodes.covering(x, y, layout.reach, cell)
    grids = (gridded(x, y, each + 0 * observed, layout, nodes) for each in (observed, modelled))
    has_lines = survey.stations.cells is None and not layout.is_scattered
    lines = [np.array([x, y])[:, line == each] for each in range((line.max() + 1) * has_lines)]
    stack: Stack | None
    if body.is_conductor:
        stack = _windows(model, at, body, name)
    else:
        crossing = CrossingLines.of(survey, body, run.model.frame, fields)
        stack = None if crossing is None else crossing.stack(run, name, model.regional)
    return CloseUp(nodes, next(grids), next(grids), radius, lines, misfit, bool(trend.any()), stack)


def _stations_about(
    survey: LoadedSurvey, run: Run, body: Body, fields: Mapping[str, str]
) -> tuple[Observations, float]:
    """Those in a square, and the radius that holds the body's anomaly."""
    frame, sensors = run.model.frame, survey.sensors
    x, y = frame.from_local(np.array([body.east]), np.array([body.north]))
    east, north = survey.frame.to_local(x, y)
    apart = np.maximum(np.abs(sensors.east - east), np.abs(sensors.north - north)) + 0 * sensors.up
    below = abs(sensors.up[survey.nearest(x[0], y[0])] - body.elevation)
    size = np.ptp(plan_rings(body)[0], axis=1).max()
    near = np.flatnonzero(apart < size + _LOOKED_AT * below)
    if len(near) < _FEWEST:
        raise ValueError(tr("No data lie near {body}.", body=body.label))
    at = survey.observations(near, frame, fields)
    radius = covering(run.fit_data(at, None, -1), body, run.model.bodies.index(body)).radius
    radius = max(radius, float(np.sort(apart[near])[_FEWEST - 1]))
    return at.take(apart[near] < _MARGIN * radius), radius


def _less_cover(run: Run, at: Observations, name: str) -> tuple[Array, Array]:
    """The observed and the modelled values."""
    anomaly = run.anomaly(name, at.sensors, at.heading, Progress())
    cover = run.response(at.sensors, at.heading, Progress())[name] - anomaly
    return at.observed[name] - cover, anomaly


def _windows(model: Explanation, at: Observations, body: Body, name: str) -> Stack:
    """One component's later windows on the nearest line, the last lowest, each at its own scale.

    Only the user's regional is taken off the data. A level for each would hide a weak model.
    """
    run = model.run
    nearest = np.nanargmin(body.distance_in_plan(at.sensors.east, at.sensors.north))
    at = at if at.lines is None else at.take(at.lines == at.lines[nearest])
    points = at.sensors.east + 1j * at.sensors.north
    chord = points[-1] - points[0] or 1.0
    chord *= -1 if runs_backward(chord.real, chord.imag) else 1
    along = ((points - complex(body.east, body.north)) * abs(chord) / chord).real
    names = [each for each in at.observed if each[0] == name[0]]
    later = names[len(names) // 3 :] if len(names) > _MOST_WINDOWS else names
    wiggles = []
    for each in later[:: -((len(later) - 1) // _MOST_WINDOWS + 1)]:
        observed, modelled = _less_cover(run, at, each)
        if np.isfinite(observed).any():
            observed = observed - model.regional.at(at.sensors.on_map, [each])[each]
            scale = float(np.nanmax(np.abs([observed, modelled]))) or 1.0
            wiggles.append(Wiggle(each, points, along, observed / scale, modelled / scale))
    return Stack(wiggles, 0j, np.nan, name, run.units[name])
