"""The report's maps: the data, the model and the residual at a body, and where the targets lie."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm, LinearSegmentedColormap
from matplotlib.figure import Figure

from ...core.constants import Array
from ...core.data.drilled_hole import DrilledHole
from ...core.drilling.hole import Hole
from ...plugin.drilling.drilled_layer import INTERCEPT_COLOUR
from ...plugin.drilling.mine_grid import MineGrid
from ...plugin.images.close_up import CloseUp
from ...plugin.images.colours import RAINBOW
from ...plugin.images.image import Image
from ...plugin.images.views import view_titles
from ...plugin.messages import tr
from ...plugin.model.outline_layer import plan_rings
from .figure import CASING, add_axes, new_axes, number_label, round_ticks, set_caption
from .map_frame import frame_map
from .point_names import Named, name_points
from .target import Survey, Target

_CLOSE_UP, _CLOSE_UP_BOX = (62.0, 66.0), (5.0, 13.5, 55.0, 48.0)  # mm
_CLOSE_UP_BAR = (5.0, 7.0, 55.0, 2.0)
_LOCATION = 36.0  # mm each way
_SUMMARY_WIDTH, _SUMMARY_HEIGHTS = 184.0, (70.0, 125.0)  # mm
_COLOURS = LinearSegmentedColormap.from_list("", RAINBOW)
_LEVELS = 64
_BACKDROP_CELLS = 400  # across
_MOST_DOTS = 4000  # stations


def close_up_maps(
    target: Target, survey: Survey, near: CloseUp, grid: MineGrid
) -> dict[str, Figure]:
    """The observed and the modelled share a scale. The residual's is at least a fifth of it."""
    residual = near.observed - near.modelled
    low, high = near.own_range
    most = max(near.own_residual, (high - low) / 10)
    field = {"cmap": _COLOURS, "vmin": low, "vmax": high}
    styles = (field, field, {"cmap": "RdBu_r", "vmin": -most, "vmax": most})
    unit = survey.unit
    of_model = tr("Model and regional, {unit}") if near.has_regional else tr("Model, {unit}")
    of_residual = tr("Observed − modelled, {unit}", unit=unit)
    keys = (f"{survey.quantity}, {unit}", of_model.format(unit=unit), of_residual)
    nodes = near.nodes
    left, top = nodes.left - nodes.cell / 2, nodes.top + nodes.cell / 2
    extent = (left, left + nodes.columns * nodes.cell, top - nodes.rows * nodes.cell, top)
    figures = {}
    for (view, title), values, style, key in zip(
        view_titles().items(), (near.observed, near.modelled, residual), styles, keys
    ):
        axes = new_axes(_CLOSE_UP, _CLOSE_UP_BOX, title)
        drawn = axes.imshow(values, extent=extent, interpolation="bilinear", aspect="auto", **style)
        _draw_over(axes, target, near, grid)
        bar = _colour_bar(axes, drawn, _CLOSE_UP_BAR, key)
        round_ticks(bar, 0, number_label)
        figures[view] = axes.figure
    return figures


def _draw_over(axes: Any, target: Target, near: CloseUp, grid: MineGrid) -> None:
    """Draws the stations, bodies and holes on a close-up, and finishes it as a map."""
    lines = LineCollection([each.T for each in near.lines], colors="#00000050", lw=0.25)
    axes.add_collection(lines)
    if near.stations.shape[1] <= _MOST_DOTS:
        axes.plot(*near.stations, ".", color="#00000070", ms=1.2, mew=0)
    body = target.body
    for other in target.neighbours:
        axes.plot(*grid.places(*plan_rings(other)[0]), "--", color="#303030", lw=0.5)
    axes.plot(*grid.places(*plan_rings(body)[0]), color="black", lw=0.7, path_effects=CASING)
    if not body.is_solid:
        axes.plot(*target.at, "+", color="black", ms=5, path_effects=CASING)
    names = draw_holes(axes, target, lambda points: np.array(grid.places(*points[:2])))
    _set_view(axes, np.array(target.at), np.full(2, near.radius / grid.metres_per_unit), min)
    name_points(axes, names, frame_map(axes, grid, body.east, body.north))


def draw_holes(
    axes: Any,
    target: Target,
    placed: Callable[[Array], Array],
    shows: Callable[[Hole | DrilledHole], bool] = lambda _: True,
) -> list[Named]:
    """Draws a target's planned and drilled holes, and returns their collars, the planned first.

    `placed` takes rows of east, north and elevation to the axes' x and y.
    """
    collars = []
    for number, each in enumerate(target.planned):
        if not shows(each.hole):
            continue
        trace = placed(each.hole.trace)
        style = {"ls": "--", "lw": 0.7} if number else {"lw": 1.1}
        axes.plot(*trace, color="black", zorder=3, **style)
        axes.plot(*trace[:, 0], "o", color="black", mfc="white", ms=3.2, mew=0.8, zorder=3.5)
        collars.append(Named(trace[0, 0], trace[1, 0], each.name))
    for hole in filter(shows, (each.hole for each in target.drilled)):
        trace = placed(hole.trace)
        axes.plot(*trace, color="#404040", lw=0.6)
        axes.plot(*trace[:, 0], "o", color="#303030", ms=2, zorder=3.2)
        for intercept in hole.intercepts:
            span = placed(hole.at(hole.stations_between(*intercept)))
            axes.plot(*span, color=INTERCEPT_COLOUR, lw=2.2, solid_capstyle="butt", zorder=3)
        collars.append(Named(trace[0, 0], trace[1, 0], hole.name))
    return collars


def _set_view(axes: Any, centre: Array, halves: Array, choose: Callable[[Any], float]) -> None:
    """Shows a rectangle at one scale both ways: with `max` all of it, with `min` no more."""
    x, y = choose(halves / axes.bbox.size) * axes.bbox.size
    axes.set(xlim=(centre[0] - x, centre[0] + x), ylim=(centre[1] - y, centre[1] + y))


def _colour_bar(axes: Any, drawn: Any, box: tuple[float, float, float, float], key: str) -> Any:
    bar = add_axes(axes.figure, box)
    axes.figure.colorbar(drawn, bar, orientation="horizontal").outline.set_linewidth(0.5)
    bar.minorticks_off()
    set_caption(bar, key)
    return bar


class Overview:
    """The whole of a survey in the grid, on which targets are located.

    It is in equalised colours if there is an `image`, and otherwise shows the stations.
    """

    def __init__(
        self, survey: Survey, image: Image | None, targets: Sequence[Target], grid: MineGrid
    ) -> None:
        self._survey, self._targets, self._grid = survey, targets, grid
        sensors = survey.data.sensors
        places = np.array([sensors.on_map.x, sensors.on_map.y])[:, np.isfinite(sensors.up)]
        self._stations = np.array(survey.to_map(*places[:, :: 1 + places.shape[1] // _MOST_DOTS]))
        seen = np.hstack([self._stations, np.transpose([each.at for each in targets])])
        low, high = np.nanmin(seen, axis=1), np.nanmax(seen, axis=1)
        self._centre = (low + high) / 2
        self._halves = (high - low) / 2 + 0.04 * (high - low).max()
        self._values, self._levels = np.empty((0, 0)), np.empty(0)
        if image is not None:
            counts = np.ceil(_BACKDROP_CELLS * self._halves / self._halves.max()).astype(int)
            across, up = ((np.arange(count) + 0.5) * 2 / count - 1 for count in counts)
            x, y = self._centre[:, None, None] + self._halves[:, None, None] * np.meshgrid(
                across, up
            )
            self._values = image.at(x.ravel(), y.ravel(), grid.crs).reshape(x.shape)
            if (known := self._values[np.isfinite(self._values)]).size:
                self._levels = np.unique(np.quantile(known, np.linspace(0.002, 0.998, _LEVELS)))

    def location_of(self, target: Target) -> Figure:
        axes = new_axes((_LOCATION, _LOCATION), (0.3, 0.3, _LOCATION - 0.6, _LOCATION - 0.6))
        self._draw(axes, 2)
        axes.plot(*target.at, "o", mfc="white", mec="black", ms=6, mew=1.2, zorder=4.5)
        body = target.body
        taken = frame_map(axes, self._grid, body.east, body.north, False, clear_of=target.at)
        name_points(axes, [Named(*target.at, target.name)], taken)
        return axes.figure

    def summary(self) -> Figure:
        """A map that names every target for which there is room."""
        height = np.clip(_SUMMARY_WIDTH * self._halves[1] / self._halves[0], *_SUMMARY_HEIGHTS)
        axes = new_axes((_SUMMARY_WIDTH + 6, height + 15), (5, 14, _SUMMARY_WIDTH, height))
        drawn = self._draw(axes, 5)
        for each in self._targets:
            axes.plot(*self._grid.places(*plan_rings(each.body)[0]), color="black", lw=0.5)
        body = self._targets[0].body
        taken = frame_map(axes, self._grid, body.east, body.north)
        name_points(axes, [Named(*each.at, each.name) for each in self._targets], taken)
        if drawn is not None:
            survey = self._survey
            key = tr("{name}, {unit} (equalised colours)", name=survey.label, unit=survey.unit)
            bar = _colour_bar(axes, drawn, (52, 7, 90, 2), key)
            ticks = self._levels[np.linspace(0, len(self._levels) - 1, 5).round().astype(int)]
            decimals = -math.floor(math.log10(np.diff(ticks).min()))
            labels = [number_label(round(each, decimals) + 0.0) for each in ticks]
            drawn.colorbar.set_ticks(ticks)
            drawn.colorbar.set_ticklabels(labels)
            bar.minorticks_off()
        return axes.figure

    def _draw(self, axes: Any, marker_size: float) -> Any:
        """Draws the survey and the targets, and returns the image, if there is one."""
        drawn = None
        if len(self._levels) > _LEVELS // 4:
            extent = np.transpose([self._centre - self._halves, self._centre + self._halves])
            style = {"cmap": _COLOURS, "norm": BoundaryNorm(self._levels, _COLOURS.N)}
            place = {"extent": extent.ravel(), "origin": "lower", "aspect": "auto"}
            drawn = axes.imshow(self._values, interpolation="bilinear", **place, **style)
        else:
            axes.plot(*self._stations, ".", color="#b0b0b0", ms=1.5, mew=0)
        places = np.transpose([each.at for each in self._targets])
        axes.plot(*places, "o", mfc="white", mec="black", ms=marker_size, mew=0.6, zorder=4.5)
        _set_view(axes, self._centre, self._halves, max)
        return drawn
