"""Small observed and modelled maps of each of a survey's channels, all on one north-up grid."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from qgis.core import QgsRectangle

from ...core.constants import Array, Indices, Mask
from ...core.images.gridding import CELLS_A_SPACING, Nodes, gridded
from ...core.images.layout import line_layout
from ..frame import LocalFrame
from ..messages import Progress, tr
from ..model.outline_layer import plan_rings
from ..survey.loaded_survey import LoadedSurvey
from .views import Explanation

_MOST_CELLS, _FEWEST_CELLS = 150, 60  # across
_MOST_STATIONS, _FEWEST_STATIONS = 40_000, 10
_LEAST_REACH = 3  # cells, which closes the gaps that thinning the stations leaves
_BORDER = 0.02  # of the survey's size, so that even a single line has an area
_MARGIN = 0.15  # of the area's size: the stations beyond it that steady the grid's edges


class ChannelMaps(NamedTuple):
    """One channel's grids, both without the regional, and its RMS residual at the stations."""

    observed: Array
    modelled: Array
    rms: float


@dataclass(frozen=True)
class ComponentMaps:
    """Places are true metres east and north of the area's middle. Rows run from the north."""

    nodes: Nodes
    channels: dict[str, ChannelMaps]
    outlines: list[Array]
    """The bodies' outlines in plan, each as rows of east and north."""
    has_regional: bool


def component_maps(
    survey: LoadedSurvey,
    fields: Mapping[str, str],
    model: Explanation,
    area: QgsRectangle,
    is_round: bool,
    progress: Progress,
) -> ComponentMaps:
    """The maps of the part of an `area`, in the survey's CRS, that the survey covers.

    If it `is_round`, they show only the circle within it.
    """
    frame, nodes, rows = _placed(survey, area)
    model_frame = model.run.model.frame
    at = survey.observations(rows, model_frame, fields)
    explained = model.at(at, progress.part(0, 0.3))
    regional = model.regional.at(at.sensors.on_map, fields)
    east, north = frame.to_local(survey.stations.x[rows], survey.stations.y[rows])
    is_shown = (np.abs(east) <= -nodes.left) & (np.abs(north) <= nodes.top)
    is_blank = np.zeros((nodes.rows, nodes.columns), dtype=bool)
    if is_round:
        row, column = nodes.cell * np.indices(is_blank.shape).reshape(2, -1)
        places = frame.from_local(nodes.left + column, nodes.top - row)
        is_blank = ~_in_circle(area, *places).reshape(is_blank.shape)
        is_shown &= _in_circle(area, survey.stations.x[rows], survey.stations.y[rows])
    to_grid = _gridder(east, north, survey.line[rows], nodes)
    channels = {}
    for index, (name, observed) in enumerate(at.observed.items()):
        progress.reach(0.3 + 0.7 * index / len(fields))
        residual = (observed - explained[name])[is_shown]
        residual = residual[np.isfinite(residual)]
        rms = float(np.sqrt(np.mean(residual**2))) if residual.size else math.nan
        grids = np.array([to_grid(each - regional[name]) for each in (observed, explained[name])])
        grids[:, is_blank] = np.nan
        channels[name] = ChannelMaps(grids[0], grids[1], rms)
    outlines = [
        np.array(frame.to_local(*model_frame.from_local(*plan_rings(body)[0])))
        for body in model.run.model.bodies
    ]
    return ComponentMaps(nodes, channels, outlines, any(each.any() for each in regional.values()))


def _in_circle(area: QgsRectangle, x: Array, y: Array) -> Mask:
    middle = area.center()
    return np.asarray(
        np.hypot((x - middle.x()) / area.width(), (y - middle.y()) / area.height()) <= 0.5
    )


def _placed(survey: LoadedSurvey, area: QgsRectangle) -> tuple[LocalFrame, Nodes, Indices]:
    """A frame at the area's middle, the nodes that span it, and the stations to grid."""
    area = area.intersect(
        survey.extent.buffered(_BORDER * max(survey.extent.width(), survey.extent.height()))
    )
    x, y = survey.stations.x, survey.stations.y
    wider = QgsRectangle(area)
    wider.scale(1 + 2 * _MARGIN)
    is_near = (wider.xMinimum() <= x) & (x <= wider.xMaximum())
    is_near &= (wider.yMinimum() <= y) & (y <= wider.yMaximum())
    rows = np.flatnonzero(is_near & np.isfinite(survey.sensors.east + survey.sensors.up))
    if area.isEmpty() or len(rows) < _FEWEST_STATIONS:
        raise ValueError(tr("Too few stations lie in this area. Move the map over the survey."))
    if len(rows) > _MOST_STATIONS:
        # Taking every so many would leave whole columns of a grid out.
        rows = np.sort(np.random.default_rng(0).choice(rows, _MOST_STATIONS, replace=False))
    corner_x = np.array([area.xMinimum(), area.xMaximum()] * 2)
    corner_y = np.repeat([area.yMinimum(), area.yMaximum()], 2)
    frame = LocalFrame(corner_x, corner_y, survey.frame.crs, survey.frame.context)
    half_sizes = np.abs(frame.to_local(corner_x, corner_y)).max(axis=1)
    size = 2 * float(half_sizes.max())
    cell = np.clip(survey.station_gap / CELLS_A_SPACING, size / _MOST_CELLS, size / _FEWEST_CELLS)
    across, up = np.ceil(half_sizes / cell).astype(int).tolist()
    return frame, Nodes(-across * cell, up * cell, cell, 2 * up + 1, 2 * across + 1), rows


def _gridder(east: Array, north: Array, line: Indices, nodes: Nodes) -> Callable[[Array], Array]:
    """Grids values at these stations on the nodes, which need not reach as far as they do."""
    layout = line_layout(east, north, np.unique(line, return_inverse=True)[1])
    layout = dataclasses.replace(layout, reach=max(layout.reach, _LEAST_REACH * nodes.cell))
    beyond = max(np.abs(east).max() + nodes.left, np.abs(north).max() - nodes.top, 0)
    extra = math.ceil(beyond / nodes.cell) + 1
    left, top = nodes.left - extra * nodes.cell, nodes.top + extra * nodes.cell
    wider = Nodes(left, top, nodes.cell, nodes.rows + 2 * extra, nodes.columns + 2 * extra)
    return lambda values: gridded(east, north, values, layout, wider)[extra:-extra, extra:-extra]
