"""Whitening, packed storage and REML, against dense linear algebra and known variances."""

import numpy as np
import pytest
from scipy.linalg import null_space
from scipy.optimize import minimize

from lodestone.core import MagneticData
from lodestone.core.fitting.noise.cells import Cells
from lodestone.core.fitting.noise.covariances import Covariances, layer_covariance
from lodestone.core.fitting.noise.packing import Packing
from lodestone.core.fitting.noise.reml import VarianceComponents
from lodestone.core.fitting.noise.whitening import Whitener
from support.physics import FIELD
from support.synthetic import DIPOLE, magnetic

X = np.linspace(0, 1, 150)
TRENDS = np.linalg.qr(np.vander(X, 2))[0]
SMOOTH = np.exp(-np.abs(X[:, None] - X) / 0.2)
PACKING = Packing(len(X))


def test_a_packed_matrix_acts_as_the_whole_one():
    packed = PACKING.packed(SMOOTH)
    assert np.tril(PACKING.lower_triangle(packed)) == pytest.approx(np.tril(SMOOTH))
    assert PACKING.times(packed, X) == pytest.approx(SMOOTH @ X)
    assert PACKING.outer(X) == pytest.approx(PACKING.packed(np.outer(X, X)))
    assert packed[PACKING.among(X > 0.5)] == pytest.approx(Packing(75).packed(SMOOTH[75:, 75:]))


@pytest.mark.parametrize("is_correlated", [False, True])
@pytest.mark.parametrize("missing", [[], [3, 70, 71]])
def test_whitening_gives_the_likelihood_of_the_contrasts_that_no_trend_affects(
    is_correlated, missing
):
    known = ~np.isin(range(len(X)), missing)
    covariance = (is_correlated * SMOOTH + np.diag(0.1 + X))[np.ix_(known, known)]
    trends = np.linalg.qr(TRENDS * known[:, None])[0]
    if is_correlated:
        whitener = Whitener.correlated(covariance.copy(), known, trends)
    else:
        whitener = Whitener.independent(np.where(known, 0.1 + X, np.inf), trends)
    residual = np.random.default_rng(0).normal(size=len(X)) * known
    contrasts = null_space(trends[known].T)
    reduced, seen = contrasts.T @ covariance @ contrasts, residual[known] @ contrasts
    white = whitener(residual + trends @ [300, -40])
    assert white @ white == pytest.approx(seen @ np.linalg.solve(reduced, seen))
    assert whitener.half_log_determinant == pytest.approx(np.linalg.slogdet(reduced)[1] / 2)
    projector = contrasts @ np.linalg.solve(reduced, contrasts.T)
    assert whitener.precisions()[known] == pytest.approx(np.diag(projector))


def components():
    no_shape_error = np.zeros(len(PACKING.first))
    matrices = np.array([PACKING.packed(SMOOTH), no_shape_error])
    return VarianceComponents(PACKING, matrices, np.ones(len(X)))


def test_reml_finds_the_maximum_of_the_restricted_likelihood():
    truth = 4 * SMOOTH + 0.25 * np.eye(len(X))
    residual = np.linalg.cholesky(truth) @ np.random.default_rng(1).normal(size=len(X)) + 50 * X
    contrasts = null_space(TRENDS.T)

    def minus_log_likelihood(logs):
        smooth, white = np.exp(logs)
        reduced = contrasts.T @ (smooth * SMOOTH + white * np.eye(len(X))) @ contrasts
        seen = residual @ contrasts
        return seen @ np.linalg.solve(reduced, seen) + np.linalg.slogdet(reduced)[1]

    expected = np.exp(minimize(minus_log_likelihood, [0, 0]).x)
    smooth, _, white = components().estimate(residual, TRENDS, None, floor=1e-9, steps=40)
    assert (smooth, white) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("floor", "expected"), [(1e-9, None), (30.0, 30.0)])
def test_independent_noise_is_taken_as_such_with_its_unbiased_variance(floor, expected):
    residual = np.random.default_rng(2).normal(0, 3, len(X))
    left = residual - TRENDS @ (residual @ TRENDS)
    weights = components().estimate(residual, TRENDS, None, floor, steps=10)
    assert weights == pytest.approx([0, 0, expected or left @ left / (len(X) - 2)])


def test_a_layers_covariance_is_that_of_the_gravity_of_random_masses():
    depth, heights = 100.0, np.array([100.0, 130.0])
    east, north = np.meshgrid(*[np.arange(-4000, 4000, 10.0)] * 2)
    first, second = (
        height / ((east - at) ** 2 + north**2 + height**2) ** 1.5
        for at, height in zip((0, 150), heights)
    )
    found = layer_covariance(depth, np.array([150.0**2]), heights.sum(keepdims=True))
    assert found == pytest.approx((first * second).sum() / (first * first).sum(), rel=1e-3)


def test_every_component_is_a_valid_covariance():
    data = magnetic([DIPOLE], noise=0.01)
    cells = Cells(data, [DIPOLE], 120)
    covariances = Covariances(cells)
    anomaly, residual, *gradient = np.random.default_rng(0).normal(size=(5, len(cells)))
    for packed in covariances.for_model([DIPOLE], anomaly, np.array(gradient), residual):
        eigenvalues = np.linalg.eigvalsh(covariances.packing.lower_triangle(packed))
        assert eigenvalues[0] > -1e-10 * eigenvalues[-1]


def test_cells_averaged_about_the_true_body_keep_its_peak_and_the_regional():
    east, north = (v.ravel() for v in np.meshgrid(*[np.linspace(-900, 900, 70)] * 2))
    data = MagneticData((east, north, 50), FIELD, {"tmi": 0 * east})
    data = data.reading(data.response([DIPOLE]) + 0.1 * east)
    cells = Cells(data, [DIPOLE], 60)
    exact = cells.centres.response([DIPOLE]) + 0.1 * cells.centres.table[0]
    assert len(cells) <= 60
    assert cells.averaged([DIPOLE], robust=False).observed == pytest.approx(exact, abs=1e-9)
    assert np.abs(cells.averaged([], robust=False).observed - exact).max() > 1
