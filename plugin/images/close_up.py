"""The data, the model and the residual about one body, as small grids and as profiles."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull

from ...core.bodies import Body
from ...core.constants import Array
from ...core.fitting.starts.window import covering
from ...core.images.gridding import CELLS_A_SPACING, Nodes, gridded
from ...core.images.layout import line_layout
from ..frame import Transform
from ..messages import Progress, tr
from ..model.outline_layer import plan_rings
from ..runs.aem import AemRun
from ..runs.profile import runs_backward
from ..runs.run import Run
from ..runs.stack import CrossingLines, Stack, Wiggle
from ..survey.loaded_survey import LoadedSurvey
from ..survey.observations import Observations
from .views import Explanation

_LOOKED_AT = 12.0  # depths below the sensor, beyond a body's outline
_OWN_WITHIN = 1.5  # depths below the sensor, beyond its outline, hold its peaks and troughs
_MARGIN = 1.3  # times the radius that is shown: the stations that are gridded
_MOST_CELLS, _FEWEST_CELLS = 240, 90  # across
_FEWEST = 10  # stations
_MOST_WINDOWS = 6
_SWATH = 0.75  # station spacings on each side of a profile through scattered stations
_SWING = 0.7  # of the distance between two channels' curves, for the largest value of each


class NoDataError(ValueError):
    """A survey has too few readings near a body to show them."""


@dataclass(frozen=True)
class CloseUp:
    """Grids are at the `nodes`, in a map's CRS. An EM overburden's response is left out."""

    nodes: Nodes
    observed: Array
    modelled: Array
    """With the regional."""
    radius: float
    """Half the width to show, in m."""
    lines: list[Array]
    """Each flight line's x and y, as rows."""
    stations: Array
    """The x and y of stations that are not on lines, as rows."""
    own_range: tuple[float, float]
    """The range of the observed and modelled values of this body's anomaly and the background."""
    own_residual: float
    """The largest residual in that anomaly."""
    has_regional: bool
    stack: Stack | None
    """The lines that cross the body or, for EM, the later windows on the nearest line."""
    channels: Stack | None
    """Every channel, or another EM component, on the nearest line, if the survey has them."""
    direction: complex
    """The way in which the profiles run, as east + i north."""
    line: str
    """The name of the nearest line, if the survey names its lines."""

    @property
    def is_scattered(self) -> bool:
        return bool(self.stations.size)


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
    if np.isfinite(at.observed[name]).sum() < _FEWEST:
        raise NoDataError(tr("No data lie near {body}.", body=body.label))
    observed, modelled = _less_overburden(run, at, name)
    trend = model.regional.at(at.sensors.on_map, [name])[name]
    modelled = modelled + trend
    both = np.array([observed, modelled])
    is_known = np.isfinite(both).all(axis=0)
    if not is_known.any():
        raise NoDataError(tr("No data lie near {body}.", body=body.label))
    both = both[:, is_known]
    own = both[:, _is_in_own_anomaly(at.take(is_known), body, run.model.bodies)]
    ends = np.append(np.quantile(own, [0.001, 0.999], axis=1), np.median(both, axis=1))
    x, y = to_map(at.sensors.on_map.x, at.sensors.on_map.y)
    line = np.unique(np.zeros(len(x)) if at.lines is None else at.lines, return_inverse=True)[1]
    layout = line_layout(x, y, line)
    size = max(np.ptp(x), np.ptp(y))
    cell = float(
        np.clip(layout.spacing / CELLS_A_SPACING, size / _MOST_CELLS, size / _FEWEST_CELLS)
    )
    nodes = Nodes.covering(x, y, layout.reach, cell)
    has_lines = survey.stations.cells is None and not layout.is_scattered
    lines = [np.array([x, y])[:, line == each] for each in range((line.max() + 1) * has_lines)]
    # Beyond the ends of the lines a surface overshoots, which would pass for a residual.
    blank = _blank_outside(x, y, nodes) if len(lines) > 1 else np.zeros(1)
    grids = (
        gridded(x, y, each + 0 * observed, layout, nodes) + blank for each in (observed, modelled)
    )
    is_scattered = survey.stations.cells is None and layout.is_scattered
    nearest = _swath(at, body, layout.spacing) if is_scattered else _nearest_line(at, body)
    along, direction = _distances(nearest, body)
    stack: Stack | None = None
    others = list(at.observed) if len(at.observed) > 1 else []
    if isinstance(run, AemRun):
        stack = _curves(model, nearest, along, _later_windows(at, name[0]))
        component = next((each[0] for each in at.observed if each[0] != name[0]), "")
        others = _later_windows(at, component)
    elif is_scattered:
        stack = _curves(model, nearest, along, [name])
    elif (crossing := CrossingLines.of(survey, body, run.model.frame, fields)) is not None:
        stack = crossing.stack(run, name, model.regional)
        # A tie line may be nearer than any of those, and the plots must run the same way.
        direction, nearest = crossing.direction, _nearest_line(crossing.at, body)
        along = _distances(nearest, body, direction)[0]
    if not isinstance(run, AemRun):
        others.reverse()
    channels = _curves(model, nearest, along, others) if others else None
    return CloseUp(
        nodes,
        next(grids),
        next(grids),
        radius,
        lines,
        np.array([x, y]) if is_scattered else np.empty((2, 0)),
        (float(ends.min()), float(ends.max())),
        float(np.quantile(np.abs(own[0] - own[1]), 0.999)),
        bool(trend.any()),
        stack,
        channels if channels is not None and channels.wiggles else None,
        direction,
        _line_name(survey, nearest) if has_lines else "",
    )


def clearest_window(
    survey: LoadedSurvey, model: Explanation, body: Body, fields: Mapping[str, str], name: str
) -> str:
    """The window of `name`'s component in which the bodies stand out most from the residual.

    Early windows mostly show the overburden, and the last may hold only noise.
    """
    run = model.run
    at = _stations_about(survey, run, body, fields)[0]
    response = run.response(at.sensors, at.heading, Progress())
    overburden = run.without_bodies(at.sensors, at.heading, Progress())
    ratios = {}
    for each in (each for each in at.observed if each[0] == name[0]):
        residual = at.observed[each] - response[each]
        if (known := np.isfinite(residual)).sum() >= _FEWEST:
            anomaly = response[each] - overburden[each]
            ratios[each] = float(anomaly[known].std()) / (float(residual[known].std()) or 1e-30)
    return max(ratios, key=ratios.__getitem__, default=name)


def down_hole(
    survey: LoadedSurvey, model: Explanation, body: Body, fields: Mapping[str, str], name: str
) -> Stack:
    """The channels, or the later windows of `name`'s component, down the hole nearest a body."""
    at = _nearest_line(survey.observations(slice(None), model.run.model.frame, fields), body)
    at = at.take(np.argsort(-at.sensors.up, kind="stable"))
    steps = np.diff([at.sensors.east, at.sensors.north, at.sensors.up], axis=1)
    along = np.append(0, np.nancumsum(np.linalg.norm(steps, axis=0)))
    is_em = isinstance(model.run, AemRun)
    names = _later_windows(at, name[0]) if is_em else list(at.observed)[::-1]
    if not (stack := _curves(model, at, along, names)).wiggles:
        raise NoDataError(tr("No data lie near {body}.", body=body.label))
    return stack


def _is_in_own_anomaly(at: Observations, body: Body, bodies: Sequence[Body]) -> Array:
    """Which stations are close to a body, and no closer to another. Some always are."""
    east, north = at.sensors.east, at.sensors.north
    apart = body.distance_in_plan(east, north)
    below = abs(at.sensors.up[apart.argmin()] - body.elevation)
    is_own = apart <= _OWN_WITHIN * below
    for other in bodies:
        is_own &= apart <= other.distance_in_plan(east, north)
    return np.asarray(is_own | (apart <= np.sort(apart)[:_FEWEST][-1]))


def _line_name(survey: LoadedSurvey, on_line: Observations) -> str:
    names = survey.stations.line_names
    return names[on_line.lines[0]] if names and on_line.lines is not None else ""


def _blank_outside(x: Array, y: Array, nodes: Nodes) -> Array:
    """A grid of zeros, with NaN more than a cell outside the stations' convex hull."""
    places = np.array([x - nodes.left, nodes.top - y]).T / nodes.cell
    # Joggling lets stations in one straight line have a hull too.
    sides = ConvexHull(places[np.isfinite(x + y)], qhull_options="QJ").equations
    rows, columns = np.indices((nodes.rows, nodes.columns))
    is_inside = np.ones(rows.shape, bool)
    for across, down, offset in sides:
        is_inside &= across * columns + down * rows + offset <= 1
    return np.where(is_inside, 0.0, np.nan)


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
        raise NoDataError(tr("No data lie near {body}.", body=body.label))
    at = survey.observations(near, frame, fields)
    radius = covering(run.fit_data(at, None, -1), body, run.model.bodies.index(body)).radius
    radius = float(np.clip(radius, np.sort(apart[near])[_FEWEST - 1], apart[near].max()))
    return at.take(apart[near] < _MARGIN * radius), radius


def _less_overburden(run: Run, at: Observations, name: str) -> tuple[Array, Array]:
    """The observed and the modelled values."""
    anomaly = run.anomaly(name, at.sensors, at.heading, Progress())
    overburden = run.response(at.sensors, at.heading, Progress())[name] - anomaly
    return at.observed[name] - overburden, anomaly


def _nearest_line(at: Observations, body: Body) -> Observations:
    nearest = np.nanargmin(np.hypot(at.sensors.east - body.east, at.sensors.north - body.north))
    return at if at.lines is None else at.take(at.lines == at.lines[nearest])


def _swath(at: Observations, body: Body, spacing: float) -> Observations:
    """The stations close to a line from west to east over the body, in that order."""
    aside = np.abs(at.sensors.north - body.north)
    rows = np.flatnonzero(aside <= max(_SWATH * spacing, np.sort(aside)[_FEWEST // 2]))
    return at.take(rows[np.argsort(at.sensors.east[rows])])


def _distances(at: Observations, body: Body, direction: complex = 0j) -> tuple[Array, complex]:
    """The stations' distances past a body, and the direction, by default that of their line."""
    points = at.sensors.east + 1j * at.sensors.north
    if not direction:
        chord = complex(points[-1] - points[0]) or 1 + 0j
        direction = chord / abs(chord) * (-1 if runs_backward(chord.real, chord.imag) else 1)
    return ((points - complex(body.east, body.north)) / direction).real, direction


def _later_windows(at: Observations, component: str) -> list[str]:
    """A few of one component's later windows, the last first."""
    names = [each for each in at.observed if each[0] == component]
    later = names[len(names) // 3 :] if len(names) > _MOST_WINDOWS else names
    return later[:: -(max(len(later) - 1, 0) // _MOST_WINDOWS + 1)]


def _curves(model: Explanation, at: Observations, along: Array, names: Sequence[str]) -> Stack:
    """Channels or windows on one line, each at its own scale. The stack's is the last one's.

    Only the user's regional is taken off the data. A level for each would hide a weak model.
    """
    points = at.sensors.east + 1j * at.sensors.north
    wiggles, scale = [], np.nan
    swing = 1.0 if isinstance(model.run, AemRun) else _SWING
    for each in names:
        observed, modelled = _less_overburden(model.run, at, each)
        if np.isfinite(observed).any():
            observed = observed - model.regional.at(at.sensors.on_map, [each])[each]
            scale = float(np.nanmax(np.abs([observed, modelled]))) / swing or 1.0
            wiggles.append(Wiggle(each, points, along, observed / scale, modelled / scale))
    return Stack(wiggles, 0j, scale, names[-1], model.run.units[names[-1]])
