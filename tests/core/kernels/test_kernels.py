"""The special functions against arbitrary precision, across every change of method."""

import itertools

import mpmath as mp
import numpy as np
import pytest

from lodestone.core.kernels.confocal import Confocal
from lodestone.core.kernels.disc import disc_integrals
from lodestone.core.kernels.ellipsoid import demagnetizing_factors
from support import shared_file

SHAPES = [
    (1, 1, 1),
    (1, 1 - 1e-9, 1 - 2e-9),
    (3, 2, 1),
    (1, 1e-7, 1e-8),
    (1, 0.9, 1e-8),
    (1e4, 1, 1),
]


@pytest.mark.parametrize("axes", SHAPES)
def test_confocal_parameter_and_carlsons_integral(axes):
    squares = np.array(axes, dtype=float) ** 2
    rng = np.random.default_rng(1)
    unit = rng.normal(size=(3, 24))
    unit /= np.linalg.norm(unit, axis=0)
    true = squares[2] * np.geomspace(1e-3, 1e8 * squares[0] / squares[2], 24)
    family = Confocal(squares)
    lam = family.parameter(unit * np.sqrt(squares[:, None] + true))
    assert lam + squares[2] == pytest.approx(true + squares[2], rel=1e-11, abs=0)
    s = squares[:, None] + true
    expected = [
        [float(mp.elliprd(*np.roll(column, 2 - i))) / 3 for column in s.T] for i in range(3)
    ]
    integrals = family.integrals(true, s.prod(axis=0) ** -0.5)
    assert integrals == pytest.approx(np.array(expected), rel=1e-12, abs=0)


def test_stoners_table():
    rows = np.loadtxt(shared_file("reference/stoner_1945.txt"))
    ours = np.array([demagnetizing_factors(np.array([ratio, 1, 1]))[0] for ratio in rows[:, 0]])
    # The copy has 0.176564 at m = 2, where the closed form gives 0.173564.
    misprint = rows[:, 0] == 2
    assert ours[misprint] == pytest.approx((2 / 3**0.5 * np.log(2 + 3**0.5) - 1) / 3, abs=1e-14)
    assert ours[~misprint] == pytest.approx(rows[~misprint, 1], abs=1.01e-6)


def around_the_rim(r, h):
    """The six integrals as integrals around the rim, which share nothing with the kernel."""

    def integral(function):
        def integrand(angle):
            cos = mp.cos(angle)
            flat2 = 1 + r * r - 2 * r * cos
            return function(cos, mp.sqrt(flat2 + h * h))

        return float(mp.quad(integrand, [0, 1e-4, 1e-2, 0.3, mp.pi]) / mp.pi)

    r, h = mp.mpf(r), mp.mpf(h)
    return {
        (0, -1): integral(lambda cos, d: (1 - r * cos) / (d + h)),
        (0, 0): integral(lambda cos, d: (1 - r * cos) / (d * (d + h))),
        (0, 1): integral(lambda cos, d: (1 - r * cos) / d**3),
        (1, -1): integral(lambda cos, d: -cos * mp.log(d + h) / r),
        (1, 0): integral(lambda cos, d: cos / d / r),
        (1, 1): integral(lambda cos, d: h * cos / d**3 / r),
    }


def test_the_integrals_of_a_pipes_face():
    places = list(
        itertools.product(
            [1e-7, 0.09, 0.11, 0.999, 1, 1.001, 2.1, 10.1, 99.9, 100.1, 1e4], [1e-3, 1, 99, 101]
        )
    )
    with mp.workdps(30):
        expected = [around_the_rim(*place) for place in places]
    r, h = np.array(places).T
    with np.errstate(all="ignore"):
        together = disc_integrals(r * r, h[None], list(expected[0]))
        far = disc_integrals(r[-14:] ** 2, h[None, -14:], list(expected[0]))
    for order, values in together.items():
        assert values[0] == pytest.approx([e[order] for e in expected], rel=2e-9, abs=0), order
        assert far[order] == pytest.approx(values[:, -14:], rel=2e-9, abs=0)
