"""The job of interpreting the anomaly at a click: how many bodies there are, and of which kinds."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from ... import tuning
from ...bodies import COMMON_CONDUCTORS, COMMON_SOLIDS, STEEL_OBJECT, Body
from ...data.aem import AemData
from ...data.base import Data
from ...data.drilled_hole import DrilledHole, checked_holes
from ...data.magnetic import MagneticData
from ...overlap import couplings
from ..report.alternatives import averaged, with_alternatives
from ..report.result import Fit, with_warnings
from ..report.warnings import Code
from ..solve.monitor import Monitor, Watcher
from ..solve.search import COMPARING
from ..starts.beside_holes import try_beside_holes
from ..starts.conductor_revisions import ConductorReviser
from ..starts.revisions import Reviser
from ..starts.scan import point_sources
from ..starts.solid_revisions import GroundAt, SolidReviser
from ..starts.window import Circle, own_ground_of, stations_near
from ..terms.hole_conditions import conditions_near
from ..terms.holes import HoleTerm
from ..terms.potential import PotentialTerm
from ..terms.term import Term
from .click import Click, clicked_fit, is_at
from .comparison import Comparison
from .em_click import EmClick

Place = tuple[float, float]

_KEYWORDS = {"demagnetize": True}


class Drilling(NamedTuple):
    """Drilled holes, and the bodies that were taken off the data but may account for intercepts."""

    holes: Sequence[DrilledHole] = ()
    others: Sequence[Body] = ()

    def terms_near(self, body: Body, data: Data) -> list[Term]:
        """The term, if any, of the holes near an anomaly's first body, for models to come."""
        conditions = conditions_near(self.holes, [(body, data.sensor_distance_of_top(body))])
        if not conditions:
            return []
        return [HoleTerm(self.holes, conditions, tuning.MOST_BODIES + 1, self.others)]


_UNDRILLED = Drilling()


def interpret(
    data: Data,
    east: float,
    north: float,
    *,
    ground: float = 0.0,
    radius: float | None = None,
    holes: Iterable[DrilledHole] = (),
) -> Fit:
    """Fits the anomaly at a point, choosing the number of bodies and their kinds by the evidence.

    Magnetic and gravity data get pipes, ellipsoids, tabular bodies or a prism, and near the sensor
    dipoles too. EM data get thin plates, thick plates or spheres. Where nothing stands out from the
    background, the best model comes with a warning, and no hole into it is given a chance.

    Parameters
    ----------
    data : MagneticData or AemData
        The survey.
    east, north : float
        A point on the anomaly, in m.
    ground : float, default 0
        Elevation of the ground, in m, below which the bodies are kept.
    radius : float, optional
        Only stations within this many metres of the point are used. Without it, those that the
        anomaly covers.
    holes : sequence of DrilledHole, optional
        Holes that the bodies must honour, and that help to choose among the models.

    Returns
    -------
    Fit
        As from `fit_bodies`, with up to six bodies, the strongest first. Its `intervals` and
        `samples` are averaged over every model that the data allow, so samples may differ in the
        number and kinds of their bodies. `alternatives` lists those models, this one first, each
        with a `description`, a `probability` and its own `fit`.

    Raises
    ------
    ValueError
        If too few stations lie there, or their readings do not vary.
    """
    return interpreted(
        data, (east, north), lambda *_: ground, radius, drilling=Drilling(checked_holes(holes))
    )


def interpreted(
    data: Data,
    place: Place,
    ground_at: GroundAt,
    radius: float | None,
    names: Sequence[str] = (),
    watch: Watcher | None = None,
    drilling: Drilling = _UNDRILLED,
) -> Fit:
    """`interpret`, where the ground's elevation may vary. The bodies take the `names` in turn."""
    _check_click(data, place, ground_at, radius)
    monitor = Monitor(watch)
    with np.errstate(all="ignore"):
        monitor.begin_part(0.25)
        if isinstance(data, AemData):
            comparison, window = _of_conductors(data, place, ground_at, radius, drilling, monitor)
        else:
            comparison, window = _of_solids(
                cast(MagneticData, data), place, ground_at, radius, drilling, monitor
            )
        monitor.begin_part(0.85)
        comparison.grow()
        monitor.begin_part(1.0)
        monitor.begin_stage(1.0)
        near = stations_near(data, window)
        alternatives = averaged(comparison.probabilities(), near, names, monitor)

        def finished(fit: Fit) -> Fit:
            fit = replace(fit, details=replace(fit.details, holes=tuple(drilling.holes)))
            return _doubted_with_nearest(clicked_fit(fit, data, window), place)

        return with_alternatives([each._replace(fit=finished(each.fit)) for each in alternatives])


def _doubted_with_nearest(fit: Fit, place: Place) -> Fit:
    """The fit, with no chance for any body if the one nearest the click is lost in the background.

    The others then explain whatever else lies in the window, and not what was asked about.
    """
    at = np.array(place)[:, None]
    nearest = int(np.argmin([body.distance_in_plan(*at)[0] for body in fit.bodies]))
    warnings = [
        each._replace(bodies=())
        if each.code is Code.UNDETECTED and each.concerns(nearest)
        else each
        for each in fit.details.warnings
    ]
    return with_warnings(fit, warnings)


def _check_click(data: Data, place: Place, ground_at: GroundAt, radius: float | None) -> None:
    """Raises an error that names whichever of a click's arguments is not valid."""
    if not isinstance(data, (MagneticData, AemData)):
        raise TypeError(f"data must be MagneticData or AemData, not {type(data).__name__}")
    if not np.isfinite(place).all() or not np.isfinite(ground_at(*place)):
        raise ValueError("east, north and ground must be finite numbers")
    if radius is not None and not radius > 0:
        raise ValueError(f"radius must be greater than 0, not {radius:g}")
    distances = data.distance_from(*place)
    if not len(data) or distances.min() > np.ptp(distances):
        raise ValueError("No station lies near this point")


def _of_solids(
    data: MagneticData,
    place: Place,
    ground_at: GroundAt,
    radius: float | None,
    drilling: Drilling,
    monitor: Monitor,
) -> tuple[Comparison, Circle]:
    """The comparison of models of magnetic or gravity data, begun with the best single bodies."""
    kinds = _kinds_for(data, place, ground_at(*place), radius)
    found = Click(kinds, data, place, ground_at, _KEYWORDS, monitor, COMPARING).best_effort(radius)
    search = found.search
    first, (body,) = cast(PotentialTerm, search.terms[0]), search.best.bodies
    # The cells are made for every model to come, and so follow a wide body's rim.
    outlines = SolidReviser(first, kinds, ground_at, _KEYWORDS).outlining([body])
    near = [body, *(each.body for each in outlines[:1])]
    term = PotentialTerm(first.stations, near, tuning.COMPARISON_CELLS)
    term = term.owning([(*place, own_ground_of(first.stations, body).radius)], [body])
    search.drop_behind(tuning.WORTH_GROWING * tuning.EVIDENCE_SCALE)
    coarse = search.optima
    search.move_to([term, *drilling.terms_near(body, term.stations)])
    try_beside_holes(search)
    search.settle()
    if not search.optima:
        # On the new cells every body has left the click, so there is nothing to revise.
        return Comparison(coarse, Reviser(), monitor), found.window

    def answers(bodies: Sequence[Body]) -> bool:
        is_here = any(is_at(term.cells, place, each) for each in bodies)
        return is_here and all(each.is_true_to_kind for each in bodies)

    reviser = SolidReviser(term, kinds, ground_at, _KEYWORDS)
    return Comparison(search.optima, reviser, monitor, answers), found.window


def _kinds_for(
    data: MagneticData, place: Place, ground: float, radius: float | None
) -> Sequence[type[Body]]:
    """The common solids, and a steel object too if a magnetic source lies near the sensor."""
    clearance = data.table[2, data.distance_from(*place).argmin()] - ground
    if clearance >= tuning.STEEL_WITHIN or data.gravity_rows().any():
        return COMMON_SOLIDS
    near = stations_near(data, Circle(*place, radius or math.inf))
    source = point_sources(near, *place, ground)[-1].body
    is_shallow = near.sensor_distance(source) < tuning.STEEL_WITHIN
    return (*COMMON_SOLIDS, STEEL_OBJECT) if is_shallow else COMMON_SOLIDS


def _of_conductors(
    data: AemData,
    place: Place,
    ground_at: GroundAt,
    radius: float | None,
    drilling: Drilling,
    monitor: Monitor,
) -> tuple[Comparison, Circle]:
    """The comparison of models of EM data, begun with the best single conductors."""
    click = EmClick(COMMON_CONDUCTORS, data, Circle(*place, radius or 0.0), ground_at(*place))
    search = click.best_effort(monitor)
    stations = cast(AemData, search.terms[0].stations)
    if holes := drilling.terms_near(search.best.bodies[0], stations):
        undrilled = search.optima
        search.move_to([*search.terms, *holes])
        try_beside_holes(search)
        search.settle()
        search.optima = search.optima or undrilled

    def answers(bodies: Sequence[Body]) -> bool:
        are_apart = all(each < tuning.MOST_COUPLING for *_, each in couplings(bodies))
        return are_apart and click.is_here(bodies)

    reviser = ConductorReviser(stations, search.best.model.free_bodies[0])
    return Comparison(search.optima, reviser, monitor, answers), click.window
