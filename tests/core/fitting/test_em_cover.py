"""The cover from the data: known sheets, real lines, and conductors that it must leave alone."""

import dataclasses

import numpy as np
import pytest

from lodestone.core import AemData, AemGeometry, AemSystem, Conductor, aem_response, find_cover
from lodestone.core.aem.soundings import GEOMETRY
from lodestone.core.aem.system import read_system
from support import planted_em, shared_file, surveys

ALONG = np.arange(0, 6000, 15.0)
CONDUCTANCE = 6 * np.exp(0.8 * np.sin(ALONG / 700))
DEPTH = 25 + 15 * np.cos(ALONG / 500)
PLATE = Conductor(east=3000, north=20, elevation=-150, radius=85, conductivity=15, strike=0, dip=55)


def system_of(name):
    if "-" not in name:
        return AemSystem.read(name)
    system = read_system(shared_file(f"formats/stm/{name}.stm"))
    return dataclasses.replace(system, receiver_offset=(-13, 0, 2)) if "Sky" in name else system


def flown(system, bodies=(), conductance=CONDUCTANCE, noise=0.01, geometry=None):
    """A line over the known cover, with noise as a share of each reading."""
    clearance = 120 if system.receiver_offset[2] < 0 else 40
    stations = (ALONG, 0, 300 + clearance + 6 * np.sin(ALONG / 130))
    cover = {"ground": 300, "cover_depth": DEPTH, "geometry": geometry}
    raised = [body.lowered(-300) for body in bodies]
    response = aem_response(raised, stations, 90, system, conductance, **cover)
    response *= 1 + noise * np.random.default_rng(0).normal(size=response.shape)
    observed = {f"z_{w + 1:02d}": response[:, w, 2] for w in range(len(system.windows))}
    return AemData(stations, 90, system, 0, observed, ground=300, geometry=geometry)


def assert_is_the_cover(found, share=0.03, metres=2.5):
    assert found.conductance == pytest.approx(CONDUCTANCE, rel=share)
    assert found.depth == pytest.approx(DEPTH, abs=metres)


@pytest.mark.parametrize(
    "name", ["tempest", "geotem", "megatem", "vtem", "Skytem-HM", "Spectrem-ppm"]
)
def test_a_known_cover_comes_back(name):
    found = find_cover(flown(system_of(name)))
    assert_is_the_cover(found)
    assert np.median(found.misfit) < 0.02


def test_a_swinging_bird_is_no_change_of_cover():
    swing = np.sin(ALONG / 90)
    geometry = AemGeometry(3 * swing, 2, -5 * swing, 0, (-108 + 4 * swing, -12, -52 + 6 * swing))
    assert_is_the_cover(find_cover(flown(system_of("tempest"), geometry=geometry)))


@pytest.mark.parametrize("name", ["tempest", "geotem", "vtem"])
def test_a_conductor_stays_in_the_data_less_the_cover(name):
    system = system_of(name)
    with_plate, without = flown(system, [PLATE]), flown(system)
    found = find_cover(with_plate)
    assert_is_the_cover(found, 0.1, 6)
    anomaly = (with_plate.observed - without.observed)[-2]
    left = (with_plate.observed - found.data.sheet)[-2]
    assert left @ anomaly / (anomaly @ anomaly) == pytest.approx(1, abs=0.1)
    longest = ALONG[np.nanargmax(found.decay_constant / find_cover(without).decay_constant)]
    assert abs(longest - PLATE.east) < 300


def test_the_decay_constant_of_a_sphere_is_its_slowest():
    sphere = PLATE.changed(conductivity=2)
    found = find_cover(flown(system_of("geotem"), [sphere], conductance=0, noise=0))
    slowest = 4e-7 * np.pi * sphere.conductivity * PLATE.radius**2 / np.pi**2
    assert found.decay_constant[np.abs(ALONG - 3100) < 50] == pytest.approx(slowest, rel=0.1)


def test_gaps_spikes_and_interleaved_lines():
    data = flown(system_of("tempest"))
    observed = data.observed.copy()
    observed[:, 50] = observed[9:, 100:120] = np.nan
    observed[12, 200] *= 30
    # Two lines far apart, whose rows alternate, and of which the second is flown the other way.
    pair = [np.column_stack([row, row[::-1]]).ravel() for row in (*data.table[:3], *observed)]
    pair[1][1::2] += 5000
    both = AemData(
        pair[:3],
        np.tile([90, 270], len(ALONG)),
        data.system,
        0,
        dict(zip(data.names, pair[3:])),
        ground=300,
        lines=np.tile(["a", "b"], len(ALONG)),
    )
    conductance = find_cover(both).conductance
    expected = np.where(np.arange(len(ALONG)) == 50, np.nan, CONDUCTANCE)
    assert conductance[::2] == pytest.approx(expected, rel=0.05, nan_ok=True)
    assert conductance[:0:-2] == pytest.approx(expected, rel=0.05, nan_ok=True)


def test_one_sounding_has_a_cover_and_two_windows_have_none():
    data = flown(system_of("tempest"), noise=0)
    assert find_cover(data.take([7])).conductance == pytest.approx(CONDUCTANCE[7], rel=0.01)
    few = AemData(data.table[:3], 90, data.system, 0, dict(zip(data.names[:2], data.observed)))
    with pytest.raises(ValueError, match="at least 3 windows"):
        find_cover(few)


@pytest.mark.parametrize(("components", "as_flown"), [("z", False), ("xz", False), ("xz", True)])
def test_the_median_tempest_sounding(components, as_flown):
    found = find_cover(surveys.tempest(components, as_flown))
    assert surveys.median_misfit(found.data, floor=0.015) < 0.12
    assert np.percentile(found.conductance, [5, 95]) == pytest.approx([5, 27], rel=0.1)
    assert np.percentile(found.depth, [5, 95]) == pytest.approx([4, 28], abs=5)


def test_the_median_geotem_sounding():
    """Its late windows have about 20 ppm of noise."""
    assert surveys.median_misfit(find_cover(surveys.geotem("xz")).data, floor=50) < 0.2


def test_the_transmitters_pitch_has_the_sign_of_the_contractors_own_correction():
    """HPRG windows are corrected for the height, the offset and the transmitter's attitude."""
    level, as_flown = surveys.tempest("xz"), surveys.tempest("xz", as_flown=True)
    found = find_cover(level)
    errors = []
    for sign in (1, -1):
        data = as_flown.under(found.conductance, found.depth)
        data.table[GEOMETRY][:4] *= np.array([[sign], [1], [0], [0]])
        change = data.sheet / found.data.sheet
        errors.append(np.median(np.abs(change - as_flown.observed / level.observed)[:10]))
    assert errors[0] < 0.04 < errors[1]


def test_planted_conductors_are_left_out_of_tempests_cover():
    shares = [planted_em.absorbed(planted_em.planted(seed)) for seed in range(6)]
    assert np.median(np.abs(shares)) < 0.1
