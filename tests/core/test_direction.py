import numpy as np
import pytest

from lodestone.core import Ellipsoid, Pipe, forward, magnetization_direction
from lodestone.core.direction import TENSOR, VECTOR
from lodestone.core.orientation import direction
from support.physics import FIELD

PLACE = {"east": 455_037, "north": 7_556_021, "remanence": 4}


def survey(body, names, noise=0.0, east=(-600, 600)):
    """Lines 60 m apart on an uneven drape."""
    east, north = np.meshgrid(
        455_000 + np.arange(*east, 60.0), 7_556_000 + np.arange(-600, 600, 10.0)
    )
    up = 60 + 8 * np.sin(east / 90) * np.cos(north / 140)
    data = forward([body], (east, north, up), FIELD, names)
    rng, peak = np.random.default_rng(3), max(np.abs(values).max() for values in data.values())
    return (east, north, up), {k: v + rng.normal(0, noise * peak, v.shape) for k, v in data.items()}


def degrees_off(found, inclination, declination):
    cosine = direction(found.declination, found.inclination) @ direction(declination, inclination)
    return np.degrees(np.arccos(min(cosine, 1)))


@pytest.mark.parametrize("names", [VECTOR, TENSOR, TENSOR[:5]])
@pytest.mark.parametrize(("inclination", "declination"), [(-60, 20), (5, 250), (35, 140), (88, 0)])
def test_a_sphere_between_the_lines(names, inclination, declination):
    sphere = Ellipsoid(
        **PLACE, elevation=-120, a=40, b=40, c=40, rem_inc=inclination, rem_dec=declination
    )
    found = magnetization_direction(*survey(sphere, names))
    assert degrees_off(found, inclination, declination) < 0.5
    assert np.hypot(found.east - sphere.east, found.north - sphere.north) < 1
    assert found.nss == pytest.approx(300 * 4 * 4 / 3 * np.pi * 40**3 / 180**4, rel=0.2)


@pytest.mark.parametrize("names", [VECTOR, TENSOR])
def test_a_pipe_in_noise(names):
    pipe = Pipe(**PLACE, elevation=-90, radius=50, rem_inc=-40, rem_dec=300)
    assert degrees_off(magnetization_direction(*survey(pipe, names, noise=0.01)), -40, 300) < 4


def test_data_that_cannot_give_a_direction():
    sphere = Ellipsoid(**PLACE, elevation=-120, a=40, b=40, c=40)
    with pytest.raises(ValueError, match="must hold b_n, b_e and b_d"):
        magnetization_direction(*survey(sphere, ["b_d", "b_dd"]))
    for east in ((0, 1), (-600, -50)):
        with pytest.raises(ValueError, match="on all sides"):
            magnetization_direction(*survey(sphere, TENSOR, east=east))
