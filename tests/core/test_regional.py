import numpy as np
import pytest

from lodestone.core.regional import RegionalFit, fit_regional

RNG = np.random.default_rng(5)
X, Y = RNG.uniform(-1, 1, (2, 3000))
MODELLED = 50 * np.exp(-9 * (X**2 + Y**2))
OBSERVED = MODELLED + 52000 + 30 * X - 9 * Y + 12 * X * Y + RNG.normal(0, 2, 3000)
EAST, NORTH = 455e3 + 2e3 * X, 7556e3 + 3e3 * Y


@pytest.mark.parametrize(("order", "terms"), [(-1, 0), (0, 1), (1, 3), (2, 6)])
def test_blocks_give_plain_least_squares(order, terms):
    basis = np.column_stack([X**0, X, Y, X * X, X * Y, Y * Y])[:, :terms]

    def left(values):
        return values - basis @ np.linalg.lstsq(basis, values, rcond=None)[0] if terms else values

    fit = RegionalFit(order)
    for rows in np.array_split(np.arange(3000), 7):
        fit.add(EAST[rows], NORTH[rows], OBSERVED[rows], MODELLED[rows])
    fit.add(np.zeros(2), np.zeros(2), np.array([np.nan, 1]), np.array([1, np.nan]))
    regional, residual = fit.solve(), left(OBSERVED - MODELLED)
    assert regional.count == 3000
    assert OBSERVED - MODELLED - regional.at(EAST, NORTH) == pytest.approx(residual, abs=1e-7)
    assert regional.rms == pytest.approx(np.sqrt(np.mean(residual**2)))
    assert regional.r2 == pytest.approx(1 - residual.var() / left(OBSERVED).var())


def test_a_line_that_projection_has_bent_still_gets_a_straight_trend():
    along = np.linspace(-5000, 5000, 200)
    regional = fit_regional(1, along, 0.1 * (along / 5000) ** 2, along**2, 0 * along)
    assert regional.rms == pytest.approx(np.std(along**2))


def test_too_few_stations_and_flat_data():
    with pytest.raises(ValueError, match="Only 3 stations"):
        fit_regional(1, X[:3], Y[:3], X[:3], Y[:3])
    assert np.isnan(fit_regional(1, X, Y, 5 + X, MODELLED).r2)
