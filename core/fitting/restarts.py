"""Better starts for a fit: the right strength, and other places, shapes and directions."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from ..bodies import Body
from ..channels import needs_field
from ..constants import Array
from .problem import Problem
from .variables import State, Target, protrusion

MOST_REDRAWN = 4  # bodies for each start
_DRAWS = 60


def mixture(problem: Problem, parts: Sequence[Array]) -> tuple[Array, float]:
    """The multiples of the bodies' responses that fit best, and the misfit that they leave."""
    data = problem.data
    background = data.modelled(0 * parts[0])
    columns = np.array(
        [problem.project(data.modelled(part) - background).ravel() for part in parts]
    )
    sizes = np.linalg.norm(columns, axis=1)
    if not np.isfinite(sizes).all():
        return np.ones(len(parts)), math.inf
    left = problem.project(np.nan_to_num(data.observed) - background).ravel()
    sizes[sizes == 0] = 1
    factors = np.linalg.lstsq(columns.T / sizes, left, rcond=1e-4)[0] / sizes
    return factors, float(np.linalg.norm(left - factors @ columns))


def _parts(problem: Problem, bodies: Sequence[Body]) -> list[Array]:
    return [problem.data.part(body, i, problem.targets[i].ground) for i, body in enumerate(bodies)]


def amplitude_matched(problem: Problem) -> State:
    """The start, with each body's free strengths scaled by linear least squares."""
    state = problem.state(problem.start)
    factors, _ = mixture(problem, _parts(problem, state.bodies))
    bodies = tuple(map(_scaled, state.bodies, problem.targets, factors.tolist()))
    return dataclasses.replace(state, bodies=bodies)


def with_signs_matched(problem: Problem) -> tuple[Body, ...]:
    """The start, with a free density reversed where the data have the other sign, as of a void."""
    bodies = problem.state(problem.start).bodies
    if not any("density" in target.free for target in problem.targets):
        return bodies
    if needs_field(problem.data.names):
        return bodies
    factors, _ = mixture(problem, _parts(problem, bodies))
    return tuple(
        body.changed(density=-vars(body)["density"])
        if factor < 0 and "density" in set(target.free) - target.bounds.keys()
        else body
        for body, target, factor in zip(bodies, problem.targets, factors)
    )


def _scaled(body: Body, target: Target, factor: float) -> Body:
    movable = set(target.free) - target.bounds.keys()
    if not 0 < factor < 1e12 or 0.5 < factor < 2:
        return body
    return body.amplified(factor, movable, target.roof)


def another_start(
    problem: Problem, index: int, rng: np.random.Generator, draws: int = _DRAWS
) -> tuple[Body, ...]:
    """The bodies with one redrawn: the most promising of many draws around where it was given."""
    bodies = list(problem.state(problem.start).bodies)
    parts = _parts(problem, bodies)
    target = problem.targets[index]
    best = math.inf
    for _ in range(draws):
        try:
            drawn = _drawn(problem, target, rng)
            parts[index] = problem.data.part(drawn, index, target.ground)
        except ValueError:
            continue
        factors, misfit = mixture(problem, parts)
        if factors[index] > 0 and misfit < best and protrusion(drawn, target.roof) <= 0:
            bodies[index] = drawn
            best = misfit
    return tuple(bodies)


def _drawn(problem: Problem, target: Target, rng: np.random.Generator) -> Body:
    body = target.given
    reach = problem.data.reach(body)
    depth = target.ground - body.elevation
    if "depth" in target.free:
        depth = max(depth, reach / 10) * 2 ** rng.uniform(-1.3, 0.7)
    drawn = {
        "east": body.east + 0.25 * reach * rng.normal(),
        "north": body.north + 0.25 * reach * rng.normal(),
        "depth": depth,
        "strike": rng.uniform(0, 360),
        "dip": math.degrees(math.acos(rng.uniform())),
        "rake": rng.uniform(0, 180),
        "azimuth": rng.uniform(0, 360),
        "rem_dec": rng.uniform(0, 360),
        "rem_inc": math.degrees(math.asin(rng.uniform(-1, 1))),
    }
    drawn |= body.redrawn_sizes(depth, target.free, problem.data.window_times(), rng)
    changes = {
        name: float(np.clip(value, *target.bounds.get(name, (None, math.inf))))
        for name, value in drawn.items()
        if name in target.free
    }
    if "depth" in changes:
        changes["elevation"] = target.ground - changes.pop("depth")
    return type(body)(**(vars(body) | changes))
