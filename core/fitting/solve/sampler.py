"""Posterior samples, by randomised maximum likelihood.

Each sample is the best fit to data and priors that have been perturbed by their own noise. For a
linear problem that is an exact draw from the posterior. For a curved one it follows the valley,
which a draw from the Gaussian at the optimum would leave.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from scipy.special import ndtri

from ...bodies import Body
from ...constants import Array
from ...svd import thin_svd
from .gaussian import Gaussian
from .optimiser import WIDEST_STEP, Objective, Perturbed, Stopping, minimise
from .optimum import Optimum

STEPS = 3
"""The usual number of the optimiser's steps for each sample."""

_MANY_VARIABLES = 24  # With an outline of more, each Jacobian costs too much to take again.
_SLACK = 1.0  # the χ² by which a sample may miss the minimum of its own problem
_LEAST_GAIN = 0.3  # χ²
_REDRAWS = 3
_AT_ONCE = 2_000_000  # elements of Jacobians


def sample_optima(
    optima: Mapping[Optimum, float], count: int, steps: int, on_step: Callable[[], None]
) -> list[tuple[Optimum, Array]]:
    """Rows of variables about each optimum, in proportion to the probability that it is given."""
    rng = np.random.default_rng(0)
    if clear := {each: p for each, p in optima.items() if p > 0 and not _in_barren_holes(each)}:
        optima = optima if len(clear) == len(optima) else _normalised(clear)
    counts = np.diff(np.round(count * np.cumsum([*optima.values()])).astype(int), prepend=0)
    samples = []
    for optimum, share in zip(optima, counts.tolist()):
        if share:
            x = _drawn(optimum, share, steps, on_step, rng)
            samples.append((optimum, _allowed(optimum, x, share, steps, on_step, rng)))
    return samples


def _normalised(weights: Mapping[Optimum, float]) -> dict[Optimum, float]:
    return {each: weight / sum(weights.values()) for each, weight in weights.items()}


def _in_barren_holes(optimum: Optimum, bodies: Sequence[Body] = ()) -> set[int]:
    """The indices of the free bodies that a barren hole passes through: these, or the optimum's."""
    holes = [term for term in optimum.posterior.terms if term.has_barren_hole]
    return {
        each.place
        for each in optimum.model.moving
        for term in holes
        if term.rules_out((bodies or optimum.bodies)[each.place])
    }


def _drawn(
    optimum: Optimum, count: int, steps: int, on_step: Callable[[], None], rng: np.random.Generator
) -> Array:
    """So many samples about one optimum, less any that are not valid."""
    draws = balanced_draws(count, optimum.gaussian.size, rng)
    is_costly = len(optimum.x) > _MANY_VARIABLES and optimum.model.has_outline
    # Drilled holes narrow a valley too much for one step to stay in it.
    if all(term.is_survey for term in optimum.posterior.terms):
        is_costly |= any(optimum.bodies[each.place].is_costly for each in optimum.model.moving)
    steps = min(steps, 1) if is_costly else steps
    centre = (optimum.posterior, optimum.x, optimum.residuals, optimum.gaussian)
    x = sample(*centre, draws, steps, on_step)
    return _with_top_errors(optimum, x[optimum.model.are_valid(x)], rng)


def _allowed(
    optimum: Optimum,
    x: Array,
    count: int,
    steps: int,
    on_step: Callable[[], None],
    rng: np.random.Generator,
) -> Array:
    """The samples, with new ones in the place of those that a barren hole passes through.

    A body that cannot get clear of the hole even at the optimum is left to the fit's warning.
    """
    if not any(term.has_barren_hole for term in optimum.posterior.terms):
        return x
    stuck = _in_barren_holes(optimum)

    def kept(rows: Array) -> Array:
        models = optimum.model.bodies_at(rows)
        return np.asarray(
            rows[np.array([_in_barren_holes(optimum, each) <= stuck for each in models], bool)]
        )

    x = kept(x)
    for _ in range(_REDRAWS):
        if missing := count - len(x):
            more = kept(_drawn(optimum, 2 * missing + 2, steps, on_step, rng))
            x = np.vstack([x, more[:missing]])
    return x if len(x) else optimum.x[None]


def _with_top_errors(optimum: Optimum, x: Array, rng: np.random.Generator) -> Array:
    """The samples, with each body raised or lowered by the error that its fit has absorbed.

    As a part of the noise, that error would leave the optimum itself free to drift in depth.
    """
    x = x.copy()
    for moving in optimum.model.moving:
        free_body, best = moving.variables.free_body, optimum.bodies[moving.place]
        terms = (
            t for t in optimum.posterior.terms if not t.is_survey or t.stations.responds_to(best)
        )
        spread = min((term.hidden_top_error(best) for term in terms), default=0.0)
        if not (0 < spread < math.inf and len(x) and "depth" in free_body.free):
            continue
        drops = spread * rng.permutation(ndtri((np.arange(len(x)) + 0.5) / len(x)))
        for row, bodies in enumerate(optimum.model.bodies_at(x)):
            body = bodies[moving.place]
            burial = float(free_body.burial_of(body))
            # A top that would break the ground is reflected in it.
            moved = body.lowered(abs(burial + drops[row]) - burial)
            x[row, moving.columns] = moving.variables.of(moved)
    return np.asarray(x[optimum.model.are_valid(x)])


def probabilities(optima: Sequence[Optimum]) -> dict[Optimum, float]:
    """Each optimum's share of the posterior probability of them all."""
    logs = np.array([each.log_probability for each in optima])
    weights = np.exp(logs - logs.max())
    return dict(zip(optima, (weights / weights.sum()).tolist()))


def sample(
    objective: Objective,
    x: Array,
    residuals: Array,
    gaussian: Gaussian,
    draws: Array,
    steps: int,
    on_step: Callable[[], None] = lambda: None,
) -> Array:
    """Posterior samples near the minimum `x` of an objective, as one row of variables each.

    Each row of standard normal `draws` perturbs the residuals, and the optimiser takes up to
    `steps` steps on that problem. With none, the samples are from the Gaussian approximation.
    """
    if not steps:
        changes = gaussian.steps(draws)
        # Far beyond a large change of a variable, the linear model says nothing.
        changes /= np.maximum(np.abs(changes).max(axis=1, keepdims=True) / WIDEST_STEP, 1.0)
        return np.asarray(np.clip(x + changes, objective.lower, objective.upper))
    extended = _WithDefaultPrior(objective, x, gaussian.default_prior)
    residuals = np.append(residuals, np.zeros(len(gaussian.default_prior)))
    stopping = Stopping(steps, gain=_LEAST_GAIN, enough=float(residuals @ residuals) + _SLACK)
    batches = math.ceil(len(draws) * gaussian.jacobian.size / _AT_ONCE)
    found = []
    for some in np.array_split(draws, min(batches, len(draws))):
        problems = Perturbed(gaussian.offsets(some), residuals, gaussian.jacobian)
        starts = np.tile(x, (len(some), 1))
        found.append(minimise(extended, starts, stopping, lambda _: on_step(), problems).x)
    return np.concatenate(found)


class _WithDefaultPrior:
    """An objective with further residuals, which are linear in the step from its minimum."""

    def __init__(self, objective: Objective, centre: Array, slopes: Array) -> None:
        self._objective, self._centre, self._slopes = objective, centre, slopes.T
        self.lower, self.upper = objective.lower, objective.upper

    def residuals(self, x: Array) -> Array:
        return np.hstack([self._objective.residuals(x), (x - self._centre) @ self._slopes])

    def linearised(self, x: Array) -> tuple[Array, Array]:
        residuals, jacobian = self._objective.linearised(x)
        slopes = np.broadcast_to(self._slopes, (len(x), *self._slopes.shape))
        further = (x - self._centre) @ self._slopes
        return np.hstack([residuals, further]), np.concatenate([jacobian, slopes], axis=2)


def balanced_draws(count: int, size: int, rng: np.random.Generator) -> Array:
    """Normal draws, as rows, in opposite pairs and with as true a covariance as so few can have."""
    pairs = (count + 1) // 2
    if not size:
        return np.empty((count, 0))
    left, _, right = thin_svd(rng.normal(size=(pairs, size)))
    draws = left @ right * math.sqrt(max(pairs, size))
    return np.asarray(np.stack([draws, -draws], axis=1).reshape(2 * pairs, size)[:count])
