"""A survey's one regional, with a patch of its own at each anomaly."""

import json

import numpy as np
import pytest

from lodestone.core.regional_surface import Plane, RegionalSurface

WHOLE = np.mgrid[-10_000:10_001:500, -10_000:10_001:500].reshape(2, -1).astype(float)
NEAR = np.mgrid[2000:4001:50, -1000:1001:50].reshape(2, -1).astype(float)


def with_a_high():
    """A plane, with a high of 200 that covers the one circle but few of the survey's stations."""
    east, north = places = np.hstack([WHOLE, NEAR])
    residual = 50 + 0.01 * north + 200 * (np.hypot(east - 3000, north) < 900)
    return RegionalSurface.fitted(1, places, residual, [(3000, 0, 800)], WHOLE.shape[1])


def test_it_is_the_anomalys_own_within_its_circle_and_the_surveys_far_away():
    surface = with_a_high()
    assert surface.at(np.array([3000, 3500]), np.array([0, 500])) == pytest.approx([250, 255])
    assert surface.at(np.array([-6000]), np.array([2000])) == pytest.approx(70, abs=2)
    assert surface.plane() == pytest.approx(Plane(3000, 0, 250, 0, 0.01), abs=1e-6)


def test_it_has_no_step_between_the_two():
    east = np.arange(0.0, 7000)
    assert np.abs(np.diff(with_a_high().at(east, 0 * east))).max() < 0.5


def test_it_is_stored_whole():
    surface = with_a_high().plus(Plane(0, 0, 7, 0.001))
    read = RegionalSurface.from_dict(json.loads(json.dumps(surface.to_dict())))
    assert read.at(*WHOLE) == pytest.approx(with_a_high().at(*WHOLE) + 7 + 0.001 * WHOLE[0])
