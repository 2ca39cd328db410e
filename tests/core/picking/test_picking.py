"""Known anomalies among others, at any scale."""

import numpy as np
import pytest

from lodestone.core import Dipole, Tabular, find_cover, forward
from lodestone.core.picking.gradient_peaks import gridded_anomalies
from lodestone.core.picking.late_windows import conductive_anomalies
from support import planted_em
from support.physics import FIELD

PLACES = [(40, -60), (150, -140)]  # The peak lies within half their depth below the sensor.


def field(scale, bodies):
    """On 200 cells a side, from the north-west corner, with noise."""
    east, north = np.meshgrid(np.arange(200.0), -np.arange(200.0))
    tmi = forward(bodies, (scale * east, scale * north, 2 * scale), FIELD)["tmi"]
    return tmi + np.random.default_rng(0).normal(0, 0.2, tmi.shape)


def dipoles(scale, depths=(3, 3)):
    return [
        Dipole(
            east=scale * east,
            north=scale * north,
            elevation=-scale * depth,
            azimuth=azimuth,
            plunge=-50,
            moment=strength * (scale * (depth + 2)) ** 3,
        )
        for (east, north), depth, azimuth, strength in zip(PLACES, depths, (0, 140), (1, 0.3))
    ]


def picked(values, scale=1.0):
    """Those that the manual says are not noise."""
    found = gridded_anomalies(values, scale * np.array([[0.0, -1.0], [1.0, 0.0]]))
    return [each for each in found if each.contrast > 5]


def test_the_same_anomalies_are_found_at_any_scale():
    small, large = (np.array(picked(field(scale, dipoles(scale)), scale)) for scale in (0.1, 50))
    assert small[:, :2] / 0.1 == pytest.approx(np.array(PLACES), abs=2.5)
    assert large[:, :2] / 50 == pytest.approx(small[:, :2] / 0.1)
    assert large[:, 2] == pytest.approx(small[:, 2])


def test_a_broad_anomaly_is_found_once_beside_a_sharp_one():
    found = np.array(picked(field(1, dipoles(1, depths=(3, 18)))))
    assert sorted(found[:, :2].tolist()) == [pytest.approx(each, abs=6) for each in PLACES]


def test_a_compact_anomaly_outranks_a_stronger_dyke():
    dyke = Tabular(
        east=100,
        north=-100,
        elevation=-2,
        width=1,
        strike_length=900,
        height=50,
        remanence=30,
        rem_inc=90,
    )
    values = field(1, [dipoles(1)[1], dyke])
    assert np.ptp(values[:, 90:110]) > 10 * np.ptp(values[130:150, 140:160])
    assert picked(values)[0][:2] == pytest.approx(PLACES[1], abs=2.5)


@pytest.mark.parametrize("values", [field(1, []), np.full((50, 50), 52000.0), np.zeros((4, 3))])
def test_noise_or_nothing_gives_no_targets(values):
    assert picked(values) == []


def test_blanks_make_no_targets():
    values = field(1, dipoles(1))
    values[80:120, 60:130] = values[:30, :20] = np.nan
    assert np.array(picked(values))[:, :2] == pytest.approx(np.array(PLACES), abs=2.5)


def test_a_conductor_under_real_cover_is_picked_first():
    case = planted_em.planted(7)
    best = conductive_anomalies(find_cover(case.data).data)[0]
    assert abs(best.east - case.body.east) < 250
