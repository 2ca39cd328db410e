"""Self-demagnetisation of pipes and tabular bodies, by factors averaged over the volume."""

import numpy as np
import pytest

from lodestone.core import Pipe, Prism, Tabular, describe
from lodestone.core.constants import NT_PER_A_M
from lodestone.core.kernels.demagnetizing import block_factors, cylinder_axial_factor
from lodestone.core.orientation import direction
from support.flat_faced import ELL, REFERENCES, errors_against_cells
from support.physics import FIELD, ORIGIN, vector

PIPE = Pipe(**ORIGIN, radius=100, length=300, susceptibility=1)


@pytest.mark.parametrize("susceptibility", [0.5, 1.0])
@pytest.mark.parametrize("case", REFERENCES["interacting"], ids=lambda case: case["name"])
def test_the_peak_is_within_a_twentieth_of_that_of_interacting_cells(case, susceptibility, request):
    if susceptibility == 1 and case["body"].get("length", 0) >= 1000:
        reason = "An even magnetisation makes a long pipe's peak 5% to 6% too high"
        request.applymarker(pytest.mark.xfail(reason=reason, strict=True))
    assert abs(errors_against_cells(case, susceptibility)[0]) < 0.05


def test_without_it_a_short_pipe_is_far_too_strong():
    case = REFERENCES["interacting"][0]
    errors = [errors_against_cells(case, k, demagnetize=False)[0] for k in (0.5, 1.0, 3.0)]
    assert errors == pytest.approx([0.14, 0.27, 0.76], abs=0.01)


def test_the_factors_of_known_shapes():
    """A cube has thirds, and so has a cylinder 0.9065 diameters long."""
    assert block_factors(7, 7, 0, 7) == pytest.approx(np.eye(3) / 3, abs=1e-10)
    assert cylinder_axial_factor(1, 0, 2 * 0.9065) == pytest.approx(1 / 3, abs=1e-4)
    normal = direction(90, -30)
    sheet = block_factors(1e-4, 100, 100 / np.tan(np.radians(60)), 100)
    assert sheet == pytest.approx(np.outer(normal, normal), abs=1e-4)


@pytest.mark.parametrize(
    "body",
    [
        PIPE.changed(azimuth=70, plunge=50),
        PIPE.changed(inner_radius=60, length=80),
        Tabular(**ORIGIN, width=80, strike_length=200, height=100, strike=40, dip=35),
        Tabular(**ORIGIN, width=300, strike_length=60, height=50, strike=250, dip=120),
    ],
)
def test_m_is_what_the_mean_field_inside_induces(body):
    rock = {"susceptibility": 2, "k3": 0.5, "remanence": 30, "rem_inc": 20, "rem_dec": 100}
    principal = {"k_strike": 0, "k_dip": 0, "k_rake": 0}
    body = body.changed(**rock, **principal, demagnetize=True)
    m = body.magnetization(FIELD)
    qmc = pytest.importorskip("scipy.stats.qmc", reason="Sobol points need scipy 1.7")
    points = body.filled(qmc.Sobol(3, seed=0).random(2**13).T)
    mean_h = vector([body], points).mean(axis=1) / NT_PER_A_M - m
    induced = np.array([2, 2, 0.5]) * (FIELD.magnetizing + mean_h)
    assert m == pytest.approx(induced + 30 * direction(100, 20), abs=2e-3 * np.linalg.norm(m))


def test_a_bottomless_pipe_is_demagnetised_only_across_its_axis():
    m = PIPE.changed(length=None, demagnetize=True).magnetization(FIELD)
    assert m == pytest.approx(FIELD.magnetizing * [2 / 3, 2 / 3, 1])


def test_a_pipe_that_does_not_say_is_not_demagnetised_and_is_warned_of():
    assert PIPE.magnetization(FIELD) == pytest.approx(FIELD.magnetizing)
    assert describe(PIPE, FIELD)["demag_error_bound"] == 1
    assert "Turn on its demagnetize" in PIPE.cautions()[0]
    assert PIPE.changed(demagnetize=True).cautions() == []
    prism = Prism(**ORIGIN, vertices=ELL, height=9, susceptibility=0.5)
    assert "a prism cannot allow for" in prism.cautions()[0]
