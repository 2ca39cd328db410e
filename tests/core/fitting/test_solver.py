"""The optimiser, the evidence and the sampler, on problems whose answers are known exactly."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.optimize import lsq_linear
from scipy.stats import multivariate_normal

from lodestone.core import Ellipsoid, MagneticData, forward
from lodestone.core.fitting.parameters.free_body import FreeBody
from lodestone.core.fitting.parameters.model import Model
from lodestone.core.fitting.solve.gaussian import Gaussian, log_occam_factor
from lodestone.core.fitting.solve.monitor import Monitor
from lodestone.core.fitting.solve.optimiser import Stopping, minimise
from lodestone.core.fitting.solve.optimum import Optimum
from lodestone.core.fitting.solve.posterior import Posterior
from lodestone.core.fitting.solve.sampler import balanced_draws, probabilities, sample
from lodestone.core.fitting.solve.search import Search
from lodestone.core.fitting.terms.plain import PlainTerm
from lodestone.core.fitting.terms.potential import PotentialTerm
from support.physics import FIELD
from support.surveys import POSITION
from support.synthetic import AT, LENS, TRUTHS, airborne, magnetic

EXACTLY = Stopping(200, relative_gain=1e-14)
RNG = np.random.default_rng(0)
DESIGN, DATA = RNG.normal(size=(12, 4)) * [5, 1, 0.3, 0.01], RNG.normal(size=12)
PRIOR_DEVIATIONS = np.array([1.5, 0.5, 1.0, 0.8])
PRECISION = DESIGN.T @ DESIGN + np.diag(PRIOR_DEVIATIONS**-2)
MEAN = np.linalg.solve(PRECISION, DESIGN.T @ DATA)


@dataclass
class Linear:
    """Data of unit variance that are linear in four variables, with normal priors about 0."""

    lower: object = -np.inf
    upper: object = np.inf
    matrix = np.vstack([DESIGN, np.diag(1 / PRIOR_DEVIATIONS)])
    wanted = np.append(DATA, np.zeros(4))

    def residuals(self, x):
        return x @ self.matrix.T - self.wanted

    def linearised(self, x):
        return self.residuals(x), np.repeat(self.matrix.T[None], len(x), axis=0)


@dataclass
class Banana:
    """Rosenbrock's curved valley, whose minimum is at (1, 1). It is undefined left of −3."""

    lower = np.full(2, -np.inf)
    upper = np.full(2, np.inf)

    def residuals(self, x):
        residuals = np.column_stack([100 * (x[:, 1] - x[:, 0] ** 2), 1 - x[:, 0]])
        return np.where(x[:, :1] < -3, np.nan, residuals)

    def linearised(self, x):
        return self.residuals(x), np.array([[[-200 * a, -1], [100, 0]] for a, _ in x], dtype=float)


def test_each_start_follows_a_curved_valley_as_it_would_alone():
    starts = np.array([[-1.2, 1.0], [3.0, -2.0], [1.0, 1.0], [-4.0, 0.0]])
    together = minimise(Banana(), starts, EXACTLY)
    assert together.x[:3] == pytest.approx(np.ones((3, 2)), abs=1e-6)
    assert together.is_converged.tolist() == [True, True, True, False]
    assert together.x[3].tolist() == [-4, 0]
    briefly = Stopping(4)
    alone = [minimise(Banana(), start[None], briefly).x[0] for start in starts[:2]]
    assert minimise(Banana(), starts[:2], briefly).x == pytest.approx(np.array(alone))


@pytest.mark.parametrize("seed", range(8))
def test_bounds_give_the_minimum_of_bounded_least_squares(seed):
    rng = np.random.default_rng(seed)
    lower = MEAN + rng.uniform(-0.4, 0.3, 4)
    objective = Linear(lower, lower + 0.3)
    expected = lsq_linear(Linear.matrix, Linear.wanted, (lower, lower + 0.3), "bvls", 1e-14).x
    found = minimise(objective, np.array([lower, lower + 0.3]), EXACTLY).x
    assert found == pytest.approx(np.array([expected] * 2), abs=1e-6)


def test_laplaces_evidence_is_exact_for_a_linear_gaussian_problem():
    residuals = Linear().residuals(MEAN)
    found = -residuals @ residuals / 2 + log_occam_factor(Linear.matrix.T, len(DATA))
    predicted = np.eye(len(DATA)) + DESIGN * PRIOR_DEVIATIONS**2 @ DESIGN.T
    constant = len(DATA) / 2 * math.log(2 * math.pi)
    assert found - constant == pytest.approx(multivariate_normal(cov=predicted).logpdf(DATA))


def test_samples_of_a_linear_gaussian_problem_have_its_posterior():
    """The optimiser stops short of each sample's own minimum only where that is near the start."""
    gaussian = Gaussian(Linear.matrix.T, np.ones(len(DATA)), has_priors=True)
    draws = balanced_draws(64, gaussian.size, np.random.default_rng(0))
    covariance = np.linalg.inv(PRECISION)
    for steps in (0, 3):
        x = sample(Linear(), MEAN, Linear().residuals(MEAN), gaussian, draws, steps)
        scale = np.sqrt(np.diag(covariance))
        assert x.mean(axis=0) == pytest.approx(MEAN, abs=1e-9)
        found = np.cov(x.T, bias=True) / np.outer(scale, scale)
        assert found == pytest.approx(covariance / np.outer(scale, scale), abs=0.01)
    slope = np.array([1.0, -2, 0, 1])
    assert gaussian.deviation(slope) == pytest.approx(math.sqrt(slope @ covariance @ slope))
    assert (
        gaussian.share_of_priors(np.eye(4)[0])
        < 0.01
        < 0.99
        < gaussian.share_of_priors(np.eye(4)[3])
    )


def test_samples_stay_in_a_curved_valley_that_the_gaussian_leaves():
    at = np.ones(2)
    gaussian = Gaussian(Banana().linearised(at[None])[1][0], np.ones(1), has_priors=True)
    draws = balanced_draws(40, 2, np.random.default_rng(0))
    curved, straight = (sample(Banana(), at, np.zeros(2), gaussian, draws, n) for n in (10, 0))
    assert np.abs(Banana().residuals(curved)[:, 0]).max() < 4
    assert np.abs(Banana().residuals(straight)[:, 0]).max() > 40
    assert curved[:, 0].std() > 0.4


def test_a_direction_that_nothing_constrains_has_an_infinite_deviation():
    jacobian = DESIGN[:, [0, 1, 1]].T
    gaussian = Gaussian(jacobian, np.full(len(DATA), 2.0), has_priors=False)
    expected = 2 * math.sqrt(np.linalg.inv(DESIGN[:, :2].T @ DESIGN[:, :2])[1, 1])
    assert gaussian.deviation(np.array([0.0, 1, 1])) == pytest.approx(expected)
    assert gaussian.deviation(np.array([0.0, 1, 0])) == math.inf


@pytest.mark.parametrize("kind", TRUTHS)
def test_a_models_variables_give_its_body_back_and_its_jacobian_is_the_slope(kind):
    truth, free = TRUTHS[kind]
    data = airborne([truth], 0.01) if truth.is_conductor else magnetic([truth], noise=0.01)
    model = Model([FreeBody(truth, 0.0, tuple(free))], data)
    x = model.variables_of([truth])
    (body,) = model.bodies_at(x[None])[0]
    assert data.response([body]) == pytest.approx(data.response([truth]), rel=1e-6, abs=1e-9)
    x += np.random.default_rng(0).uniform(0.01, 0.05, len(x))
    assert model.variables_of(model.bodies_at(x[None])[0]) == pytest.approx(x, abs=1e-7)
    posterior = Posterior(model, [PlainTerm(data)])
    steps = 1e-4 * np.eye(len(x))
    expected = (posterior.residuals(x + steps) - posterior.residuals(x - steps)) / 2e-4
    assert posterior.linearised(x[None])[1][0] == pytest.approx(expected, rel=1e-3, abs=1e-4)


def test_optima_share_the_probability_by_their_evidence_and_their_models_odds():
    data = magnetic([LENS], noise=0.01)
    models = [Model([FreeBody(LENS, 0.0, ("depth",))], data, odds=odds) for odds in (1, 0.25)]
    terms = [PlainTerm(data)]
    optima = [Optimum.at(Posterior(m, terms), m.variables_of([LENS])) for m in models]
    assert list(probabilities(optima).values()) == pytest.approx([0.8, 0.2])


def test_two_surveys_with_their_own_stations_and_noise_are_fitted_together():
    truth = Ellipsoid(**AT, a=80, b=80, c=80, susceptibility=0.2, density=700)
    rng = np.random.default_rng(0)
    stations = (*rng.uniform(-500, 500, (2, 150)), 1.0)
    gravity = forward([truth], stations, FIELD, "g_d")["g_d"] + rng.normal(0, 0.002, 150)
    surveys = [magnetic([truth], noise=0.005), MagneticData(stations, FIELD, {"g_d": gravity})]
    start = truth.changed(east=80, elevation=-230, susceptibility=0.1, density=400)
    model = Model([FreeBody(start, 0.0, (*POSITION, "susceptibility", "density"))], surveys[0])
    search = Search([PotentialTerm(each, [start], 500) for each in surveys], Monitor())
    search.begin({model: model.variables_of([start])[None]})
    search.settle()
    (body,) = search.best.bodies
    assert (body.elevation, body.susceptibility, body.density) == pytest.approx(
        (-180, 0.2, 700), rel=0.02
    )
    assert search.best.chi_squared == pytest.approx(425 + 150, rel=0.1)
