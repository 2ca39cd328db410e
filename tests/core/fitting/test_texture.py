"""A prism's texture, and the prior that bodies explain their own anomaly, against physics."""

import numpy as np
import pytest

from lodestone.core import Dipole, MagneticData, Prism, fit_bodies, forward, propose_body, tuning
from lodestone.core.fitting.noise.texture import texture_of
from lodestone.core.fitting.terms.potential import PotentialTerm
from support import planted_shapes
from support.physics import FIELD
from support.planted import FIELD as OSBORNE
from support.synthetic import EAST, LENS, MOMENT, NORTH, magnetic

CORNERS = [(-300, -200), (250, -280), (330, 100), (0, 50), (-200, 300)]
STOCK = Prism(
    east=30, north=-20, elevation=-60, vertices=CORNERS, height=500, azimuth=40, plunge=70
).changed(remanence=2, rem_inc=20, rem_dec=130, density=300)


@pytest.mark.parametrize("channel", ["tmi", "b_dd", "g_d", "g_ne"])
def test_the_blocks_of_a_prism_add_up_to_it(channel):
    data = magnetic([STOCK], [channel])
    texture, whole = texture_of(data, [STOCK], 0), data.response([STOCK])
    assert texture.volumes.sum() == pytest.approx(STOCK.volume())
    assert texture.responses.sum(axis=0) == pytest.approx(whole, abs=0.06 * np.abs(whole).max())


def test_a_texture_cannot_stand_in_for_the_bodys_own_strength():
    data = magnetic([STOCK], ["g_d"])
    texture = texture_of(data, [STOCK], 0)
    whole = texture.responses.sum(axis=0)[0]
    for covariance in texture.covariances(0):
        assert whole @ covariance @ whole < 1e-12 * np.trace(covariance) * (whole @ whole)


def test_a_click_with_a_prism_explains_a_clean_lens():
    assert propose_body(Prism, magnetic([LENS]), 0, 0).r2 > 0.95


def test_a_prisms_point_moves_to_its_strongest_part_and_the_solid_stays():
    stock = STOCK.changed(plunge=90)
    rich = stock.changed(vertices=[(100, -200), (220, -200), (220, -80), (100, -80)], density=400)
    data = magnetic([stock, rich], ["g_dd"], noise=0.002)
    term = PotentialTerm(data, [stock], 500)
    term = term.with_noise_estimated([stock], np.zeros((0, *data.observed.shape)), steps=12)
    moved = term.pointing_at_strongest([stock], 0)
    assert (moved.east, moved.north) == pytest.approx((30 + 160, -20 - 140), abs=80)
    assert data.response([moved]) == pytest.approx(data.response([stock]))


def test_the_priors_tangent_touches_its_half_normal_at_the_share_that_is_left():
    data = magnetic([LENS], trend=0)
    term = PotentialTerm(data, [LENS], 500).owning([(0, 0, 1e4)], [LENS])
    left = 0.4 * data.observed  # The bodies explain 60% of the amplitude.
    prior = term.own_ground.estimated(left)
    penalty = (prior.whitened(left) ** 2).sum() / 2 + prior.constant
    assert penalty == pytest.approx((0.4**2 / tuning.UNEXPLAINED_SPREAD) ** 2 / 2)


def test_a_spoilt_line_beside_a_body_is_not_taken_for_its_anomaly():
    truth = Dipole(east=40, north=-25, elevation=-150, azimuth=130, plunge=25, moment=2e7)
    tmi = forward([truth], (EAST, NORTH, 50), FIELD)["tmi"] + 500 * (EAST == 375) * np.sin(NORTH)
    data = MagneticData((EAST, NORTH, 50), FIELD, {"tmi": tmi})
    (body,) = fit_bodies([truth.lowered(30)], data, MOMENT[:-1]).bodies
    assert (body.elevation, body.moment) == pytest.approx((-150, 2e7), rel=0.02)


def test_the_planted_cells_have_the_field_of_the_prism_that_they_fill():
    cells = planted_shapes.Cells(np.ones((8, 6, 10)), 50.0, -100.0, planted_shapes.AMBIENT)
    corners = [(-200, -150), (200, -150), (200, 150), (-200, 150)]
    along = {"rem_inc": OSBORNE.inclination, "rem_dec": OSBORNE.declination}
    prism = Prism(
        east=0, north=0, elevation=-100, vertices=corners, height=500, remanence=1, **along
    )
    stations = np.array([2 * EAST, 2 * NORTH, 0 * EAST + 20])
    expected = forward([prism], stations, OSBORNE, "tmi_linear")["tmi_linear"]
    found = planted_shapes.AMBIENT @ cells.field(stations)
    assert found == pytest.approx(expected, abs=0.003 * np.ptp(expected))
    assert np.array_equal(
        cells.contains(EAST + 1, NORTH, -200), prism.contains(EAST + 1, NORTH, -200)
    )
