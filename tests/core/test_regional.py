import numpy as np
import pytest

from lodestone.core.regional import RegionalFit, fit_regional, regional_basis
from support import shared_file
from support.surveys import metres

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


def wandering(spacings, length=6000):
    """Lines flown at 30° from north, with 8 m of wander; along and across them too."""
    along = np.tile(np.arange(0.0, length, 7), len(spacings))
    across = np.repeat(spacings, len(along) // len(spacings))
    across = across + 8 * np.sin(along / 310 + across)
    return along / 2 + across * 0.75**0.5, along * 0.75**0.5 - across / 2, along, across


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("length", [600, 6000, 40000])
def test_one_line_has_no_trend_across_it(order, length):
    east, north, along, across = wandering([0.0], length)
    observed = 0.05 * along + 30 * across
    regional = fit_regional(order, east, north, observed, 0 * east)
    # The line's own axis is the straight one through its wander.
    axis = np.linalg.svd(np.column_stack([east - east.mean(), north - north.mean()]), False)[2][0]
    distance = axis[0] * east + axis[1] * north
    expected = np.polynomial.Polynomial.fit(distance, observed, order)(distance)
    assert regional.at(east, north) == pytest.approx(expected, abs=1e-5)
    basis = regional_basis(order, east, north, np.ones(len(east)))
    assert basis @ (observed @ basis) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("length", [600, 40000])
def test_two_lines_have_a_slope_across_them_and_three_a_curve(length):
    for spacings, curve, terms in (([0.0, 200], 0, 5), ([0.0, 200, 400], 1e-3, 6)):
        east, north, along, across = wandering(spacings, length)
        observed = 0.05 * along + 0.3 * across + curve * across**2
        assert fit_regional(2, east, north, observed, 0 * east).rms < 1e-6
        assert regional_basis(2, east, north, np.ones(len(east))).shape[1] == terms


def test_osbornes_line_5680():
    line, longitude, latitude, _, tmi = np.loadtxt(
        shared_file("surveys/osborne/osborne_mine.csv"), delimiter=",", skiprows=1
    ).T
    east, north = metres(longitude[line == 5680], latitude[line == 5680], (140.575, -22.095))
    regional = fit_regional(1, east, north, tmi[line == 5680], 0 * east)
    slope = np.polyfit(east, tmi[line == 5680], 1)[0]
    assert regional.coefficients[1:] == pytest.approx([slope, 0], abs=0.02 * abs(slope))


def test_a_level_that_r2_ignores_is_named():
    (caution,) = fit_regional(-1, EAST, NORTH, MODELLED + 52000, MODELLED).cautions()
    assert "constant 52000" in caution
    assert fit_regional(0, EAST, NORTH, MODELLED + 52000, MODELLED).cautions() == []
    assert fit_regional(-1, EAST, NORTH, MODELLED + 0.01, MODELLED).cautions() == []
