import numpy as np
import pytest

from lodestone.core import Conductor, Ellipsoid, MagneticData, Pipe, fit_bodies, forward
from lodestone.core.overlap import overlap_cautions, overlaps
from support.physics import FIELD

AT = {"east": 0, "north": 0, "elevation": -300}


def sphere(east):
    return Ellipsoid(**AT | {"east": east}, a=100, b=100, c=100, susceptibility=0.1)


@pytest.mark.parametrize("apart", [0, 50, 100, 150])
def test_two_spheres_share_a_lens(apart):
    ((_, _, share),) = overlaps([sphere(0), sphere(apart)])
    assert share == pytest.approx((4 + apart / 100) * (2 - apart / 100) ** 2 / 16, abs=0.02)


def test_zones_sections_and_a_conductor_in_its_host_do_not_overlap():
    core = Pipe(**AT, radius=50, length=200)
    ring = Pipe(**AT, radius=80, inner_radius=50, length=200)
    below = Pipe(**AT | {"elevation": -500}, radius=80)
    assert (
        list(overlaps([core, ring, below, sphere(200), Conductor(**AT, radius=9, conductivity=1)]))
        == []
    )
    deep = Ellipsoid(**AT | {"elevation": -5000}, a=9, b=9, c=9)
    assert list(overlaps([below, deep])) == [(0, 1, 1.0)]


def test_a_fit_warns_of_what_it_has_made():
    stations = (*np.reshape(np.mgrid[-900:901:60, -900:901:60], (2, -1)), 80)
    truth = [Pipe(**AT, radius=150, length=300, susceptibility=1.7), sphere(150)]
    data = MagneticData(stations, FIELD, forward(truth, stations, FIELD))
    start = [Pipe(**AT, radius=150, length=300, susceptibility=0.05), sphere(400)]
    fit = fit_bodies(start, data, [["susceptibility"], ["east"]])
    assert "Pipe 1 has a susceptibility of 1.7" in " ".join(fit.warnings)
    assert "Pipe 1 and Ellipsoid 2 overlap" in " ".join(fit.warnings)


def test_only_the_first_pairs_of_a_pile_of_bodies_are_named():
    pile = [Pipe(east=n, north=0, elevation=-50, radius=100, length=100) for n in range(40)]
    *named, rest = overlap_cautions(pile, [f"pipe {n}" for n in range(40)])
    assert len(named) == 10
    assert named[0].startswith("pipe 0 and pipe 1 overlap")
    assert rest.startswith("More than 10 pairs of bodies overlap")
