"""A survey's one regional: as the user has locked it, or else as the model leaves it."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsProject

from ...core import tuning
from ...core.bodies import Body
from ...core.channels import CHANNELS, needs_field
from ...core.components.conventions import Conventions
from ...core.fitting.starts.window import Circle
from ...core.regional_surface import RegionalSurface
from ..messages import Progress
from ..model.outline_layer import plan_rings
from ..model.rows import SAMPLES
from ..runs.fit_window import Window
from ..runs.run import Run
from ..survey.choices import SurveyChoices
from ..survey.heights import MapPoints, Surface
from ..survey.loaded_survey import LoadedSurvey
from ..survey.observed_grid import ObservedGrid
from ..survey.regional import SurveyRegional
from .parts import required_raster

_OF_WHOLE, _OF_PATCHES = 4000, 6000  # stations, which keep it quick after each edit
_FEWEST_IN_PATCH = 150
_EM_SHARE = 4  # times fewer stations, as each sounding costs more


def locked_regional(
    project: QgsProject,
    choices: SurveyChoices,
    crs: QgsCoordinateReferenceSystem,
    names: Sequence[str],
    conventions: Conventions,
) -> SurveyRegional | None:
    """The regional in a survey's choices, if it has a surface for each of these channels."""
    stored = choices.locked_regional
    if stored is None or not set(names) <= stored["surfaces"].keys():
        return None
    regional = SurveyRegional.at_anchor(tuple(stored["anchor"]), crs, project.transformContext())
    surfaces = {name: RegionalSurface.from_dict(each) for name, each in stored["surfaces"].items()}
    grids = {
        name: ObservedGrid.beside(required_raster(project, layer), name, conventions)
        for name, layer in stored["grids"].items()
    }
    return dataclasses.replace(regional, surfaces=surfaces, grids=grids)


def stored_regional(
    regional: SurveyRegional, names: Sequence[str], grids: Mapping[str, str], is_as_fitted: bool
) -> dict[str, Any]:
    """What `locked_regional` reads. `grids` has a raster's id for each channel that takes one."""
    surfaces = {name: regional.surfaces.get(name, RegionalSurface()).to_dict() for name in names}
    anchor = list(regional.anchor)
    return {"anchor": anchor, "surfaces": surfaces, "grids": dict(grids), "as_fitted": is_as_fitted}


def fitted_regional(
    survey: LoadedSurvey,
    run: Run,
    fields: Mapping[str, str],
    order: int,
    window: Window | None,
    grids: Mapping[str, Surface],
) -> SurveyRegional:
    """The regional of an order that best explains what a run leaves of each observed channel.

    It has a patch for each fitted body, unless the fits take all stations and so have no `window`.
    `grids` stand in for the channels that no field observes.
    """
    middle = survey.extent.center()
    frame = run.model.frame
    regional = SurveyRegional.at_anchor((middle.x(), middle.y()), frame.crs, frame.context)
    if order < 0 or not (fields or grids):
        return regional
    circles = [] if window is None else _patch_circles(survey, run, window)
    east, north, radii = np.reshape(circles, (-1, 3)).T
    centres = MapPoints(*frame.from_local(east, north), frame.crs, {})
    share = _EM_SHARE if len(fields) > len(run.units) // 2 > _EM_SHARE else 1
    whole = _thinned(np.arange(len(survey.stations)), _OF_WHOLE // share)
    most = max(_OF_PATCHES // share // (len(circles) or 1), _FEWEST_IN_PATCH)
    is_patched = np.zeros(len(survey.stations), dtype=bool)
    for x, y, radius in zip(*survey.frame.to_local(centres.x, centres.y), radii):
        inside = np.hypot(survey.sensors.east - x, survey.sensors.north - y) <= radius
        is_patched[_thinned(np.flatnonzero(inside), most)] = True
    at = survey.observations(np.append(whole, np.flatnonzero(is_patched)), frame, fields)
    on_map = at.sensors.on_map
    observed = {
        name: grid.at(on_map.x, on_map.y, on_map.crs) for name, grid in grids.items()
    } | at.observed
    modelled = run.response(at.sensors, at.heading, Progress())
    places = np.array(regional.local(on_map))
    local = [Circle(*each) for each in np.array([*regional.local(centres), radii]).T.tolist()]
    for name in observed.keys() & modelled.keys():
        with contextlib.suppress(ValueError):  # Too few data for a regional is no fault.
            residual = observed[name] - modelled[name]
            surface = RegionalSurface.fitted(order, places, residual, local, len(whole))
            regional = regional.with_surface(name, surface)
    return dataclasses.replace(regional, order=order)


def _thinned(rows: Any, most: int) -> Any:
    return rows[:: 1 + max(len(rows) - 1, 0) // most]


def _patch_circles(survey: LoadedSurvey, run: Run, window: Window) -> list[Circle]:
    """The circles of the fit's window, and one for each fitted body that lies in none of them."""
    pairs = list(zip(run.model.rows, run.model.bodies))
    if all(name in CHANNELS for name in run.units) and not needs_field(run.units):
        # A patch would take in the gravity anomaly of a body that has no density yet.
        pairs = [(row, body) for row, body in pairs if vars(body).get("density")]
    circles = [
        each for each in window.circles if window.drawn or any(each.holds(b) for _, b in pairs)
    ]
    return circles + [
        _circle_about(survey, run, body)
        for row, body in pairs
        if row.values.get(SAMPLES) and not any(each.holds(body) for each in circles)
    ]


def _circle_about(survey: LoadedSurvey, run: Run, body: Body) -> Circle:
    (x,), (y,) = run.model.frame.from_local(np.array([body.east]), np.array([body.north]))
    below = abs(float(survey.sensors.up[survey.nearest(x, y)]) - body.elevation)
    half_width = float(np.ptp(plan_rings(body)[0], axis=1).min()) / 2
    return Circle(body.east, body.north, tuning.CLICK_WINDOW * below + half_width)
