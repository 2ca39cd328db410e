"""Better starts for a search: the right amplitude, and other places, shapes and directions."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ... import tuning
from ...bodies import Body
from ...bodies.stack import stack_of
from ...constants import Array
from ...data.base import Data
from ...data.surveys import leading_for
from ..parameters.free_body import FreeBody
from ..parameters.model import Model
from ..solve.search import Search
from ..terms.term import Term, surveys_among
from .window import own_ground_of

_MOST_REDRAWN = 4  # bodies in each round
_MOST_EARLIER = 4  # starts from an earlier fit's samples
_DISTINCT = 0.15  # of a body's distance to the sensor, between two such starts


def best_multiples(columns: Array, wanted: Array) -> tuple[Array, float]:
    """The multiples of the rows of `columns` whose sum is nearest `wanted`, and the misfit."""
    sizes = np.linalg.norm(columns, axis=1)
    if not np.isfinite(sizes).all():
        return np.ones(len(columns)), math.inf
    sizes[sizes == 0] = 1
    multiples = np.linalg.lstsq(columns.T / sizes, wanted, rcond=1e-4)[0] / sizes
    return multiples, float(np.linalg.norm(wanted - multiples @ columns))


def whitened_anomalies(terms: Sequence[Term], bodies: Sequence[Body], of_gravity: bool) -> Array:
    """The whitened anomaly of each body of a model, and then that of the data, as rows.

    They cover either the gravity channels or all the others.
    """
    columns = []
    for term in terms:
        cells = term.cells
        parts = np.array([cells.part(body, index, 0.0) for index, body in enumerate(bodies)])
        rows = np.concatenate([cells.anomalies(parts), [cells.observed - cells.without_bodies()]])
        columns.append(term.whitened(rows * (cells.gravity_rows() == of_gravity)[:, None]))
    return np.hstack(columns)


def matched(model: Model, terms: Sequence[Term], bodies: Sequence[Body]) -> list[Body]:
    """The bodies, with their free strengths scaled by least squares to fit the data's amplitude."""
    bodies = list(bodies)
    terms = [term.with_first_noise() for term in surveys_among(terms)]
    for of_gravity in sorted({bool(row) for term in terms for row in term.cells.gravity_rows()}):
        if of_gravity:
            bodies = list(map(_with_density, model.free_bodies, bodies))
        anomalies = whitened_anomalies(terms, bodies, of_gravity)
        factors = best_multiples(anomalies[:-1], anomalies[-1])[0].tolist()
        for index, (free_body, factor) in enumerate(zip(model.free_bodies, factors)):
            body, movable = bodies[index], free_body.unbounded
            if 0.5 < factor < 2 or not 0 < abs(factor) < 1e12:
                continue
            if of_gravity and "density" in movable:
                # A density may change its sign, as over a void.
                bodies[index] = body.changed(density=factor * vars(body)["density"])
            elif not of_gravity and factor > 0:
                with contextlib.suppress(ValueError):
                    bodies[index] = body.amplified(factor, movable, free_body.ceiling)
    return bodies


def _with_density(free_body: FreeBody, body: Body) -> Body:
    """The body with a usual density to be scaled, if it has none and that is free."""
    if "density" not in free_body.unbounded or vars(body)["density"]:
        return body
    return body.changed(density=tuning.ROCK_PROPERTIES["kg/m³"][0])


def starts_at(
    model: Model, terms: Sequence[Term], models: Sequence[Sequence[Body]], conductance: float = 0.0
) -> Array:
    """A starting vector of variables for each of these sets of bodies.

    Each body's strength is first scaled to the data by linear least squares.
    """
    return np.array(
        [model.variables_of(matched(model, terms, bodies), conductance) for bodies in models]
    )


def explore(
    search: Search, model: Model, restarts: int, draws: int, about: Sequence[Body] = ()
) -> None:
    """Restarts the search `restarts` times for each free body, with that body drawn at random.

    Each restart takes the most promising of so many `draws` near the body in `about`, or else near
    the given one. The other bodies stay at the model's best optimum so far.
    """
    rng = np.random.default_rng(0)
    # Other vertices are not drawn, so a restart would only find a free outline again, and slowly.
    places = [
        each.place
        for each in model.moving
        if not (model.has_priors and each.variables.free_body.has_free_outline)
    ]
    if not places or restarts < 1:
        return
    centres = [
        replace(each, body=body) for each, body in zip(model.free_bodies, about or model.given)
    ]
    per_round = min(len(places), _MOST_REDRAWN)
    redrawn = [places[attempt % len(places)] for attempt in range(restarts * per_round)]
    # A lone body's restarts do not depend on each other, and so make one round.
    for round_ in np.array_split(redrawn, 1 if len(places) == 1 else restarts):
        best = next((each for each in search.optima if each.model is model), None)
        bodies = model.given if best is None else best.bodies
        conductance = None if best is None else model.conductance_at(best.x)
        drawn = [
            _restart(centres[index], search.terms, bodies, index, draws, rng) for index in round_
        ]
        search.descend({model: starts_at(model, search.terms, drawn, conductance or 0.0)})


def _restart(
    free_body: FreeBody,
    terms: Sequence[Term],
    bodies: Sequence[Body],
    index: int,
    draws: int,
    rng: np.random.Generator,
) -> list[Body]:
    """The bodies with one replaced by the random draw that explains most of what the rest leave."""
    terms = [term.with_first_noise() for term in surveys_among(terms)]
    data = leading_for([term.cells for term in terms], free_body.body)
    distance = data.sensor_distance(free_body.body)
    candidates = []
    for _ in range(draws):
        with contextlib.suppress(ValueError):
            candidates.append(_drawn(free_body, data, distance, rng))
    candidates = [body for body in candidates if free_body.burial_of(body) >= 0]
    if not candidates:
        return list(bodies)
    stack = stack_of(candidates)
    columns = np.hstack([t.whitened(t.cells.anomalies(t.cells.parts(stack, index))) for t in terms])
    left = np.hstack([t.whitened(t.cells.observed - t.cells.without_bodies()) for t in terms])
    if len(bodies) > 1:
        others = sum(whitened_anomalies(terms, bodies, each)[:-1] for each in (False, True))
        basis = np.linalg.qr(np.nan_to_num(np.delete(others, index, axis=0)).T)[0]
        columns = columns - columns @ basis @ basis.T
    likeness = np.nan_to_num(columns @ left / np.linalg.norm(columns, axis=1))
    chosen = candidates[int(likeness.argmax())] if likeness.max() > 0 else bodies[index]
    return [*bodies[:index], chosen, *bodies[index + 1 :]]


def _drawn(free_body: FreeBody, data: Data, distance: float, rng: np.random.Generator) -> Body:
    """A random body near the given one, which differs from it only in free parameters."""
    body = free_body.body
    depth = free_body.ground - body.elevation
    if "depth" in free_body.free:
        depth = max(depth, distance / 10) * 2 ** rng.uniform(-1.3, 0.7)
    drawn = {
        "east": body.east + 0.25 * distance * rng.normal(),
        "north": body.north + 0.25 * distance * rng.normal(),
        "depth": depth,
        "strike": rng.uniform(0, 360),
        "dip": math.degrees(math.acos(rng.uniform())),
        "rake": rng.uniform(0, 180),
        "azimuth": rng.uniform(0, 360),
        "rem_dec": rng.uniform(0, 360),
        "rem_inc": math.degrees(math.asin(rng.uniform(-1, 1))),
    }
    drawn |= body.redrawn_sizes(depth, free_body.free, data.window_times(), rng)
    changes = {}
    for name in drawn.keys() & free_body.free:
        low, high = free_body.bounds.get(name, (-math.inf, math.inf))
        changes[name] = min(max(drawn[name], low), high)
    if "depth" in changes:
        changes["elevation"] = free_body.ground - changes.pop("depth")
    return type(body)(**(vars(body) | changes))


def claim_anomalies(search: Search) -> None:
    """Gives a search's first term the prior that its free bodies explain the anomalies there.

    In a further survey they need have none.
    """
    if search.optima:
        best, (first, *others) = search.best, search.terms
        moving = (best.bodies[each.place] for each in best.model.moving)
        data = first.stations
        circles = [own_ground_of(data, body) for body in moving if data.responds_to(body)]
        search.terms = [first.owning(circles, best.bodies), *others]


def give_up_unexplained(search: Search) -> None:
    """Takes that prior away again if the bodies still leave most of what is around them.

    Their anomalies are then not the main thing there, and the prior would only distort them.
    """
    bodies = search.best.bodies if search.optima else ()
    if bodies and any(t.unexplained_by(bodies) > tuning.MOST_UNEXPLAINED for t in search.terms):
        search.terms = [term.without_priors() for term in search.terms]
        search.settle()


def distinct_samples(model: Model, samples: Sequence[Sequence[Body]]) -> list[Sequence[Body]]:
    """Chooses a few well-separated samples of an earlier fit, to start a new search from.

    Descents from them find that fit's competing optima again.
    """

    def suits(sample: Sequence[Body]) -> bool:
        return len(sample) == len(model.given) and all(
            type(body) is type(each.body)
            and all(
                np.shape(vars(body).get(name, 0)) == np.shape(vars(each.body).get(name, 0))
                for name in each.free
            )
            and all(vars(body).get(name, 0) is not None for name in each.free)
            for body, each in zip(sample, model.free_bodies)
        )

    def places(bodies: Sequence[Body]) -> Array:
        own = ((bodies[each.place], each.variables.distance) for each in model.moving)
        return np.ravel([np.divide((b.east, b.north, b.top), distance) for b, distance in own])

    usable = list(filter(suits, samples))
    if not usable or not model.moving:
        return []
    points = np.array(list(map(places, usable)))
    apart = np.abs(points - places(model.given)).max(axis=1)
    chosen: list[Sequence[Body]] = []
    while len(chosen) < _MOST_EARLIER and apart.max() > _DISTINCT:
        chosen.append(usable[apart.argmax()])
        apart = np.minimum(apart, np.abs(points - points[apart.argmax()]).max(axis=1))
    return chosen
