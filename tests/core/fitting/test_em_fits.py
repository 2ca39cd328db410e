"""Conductors under a background: weights, levels, one line, units, and real lines."""

import dataclasses
import json

import numpy as np
import pytest

from lodestone.core import AemData, AemSystem, Conductor, find_cover, fit_bodies, propose_body
from lodestone.core.overburden.units import unit_mismatch
from support import planted_em, shared_file, surveys

pytestmark = pytest.mark.slow

TEMPEST = AemSystem.read("tempest")
PLATE = Conductor(east=0, north=0, elevation=-150, radius=70, conductivity=10, strike=0, dip=60)
GUESS = PLATE.changed(east=60, elevation=-220, radius=50, conductivity=3, dip=85)


def line_over(bodies, conductance=11, noise=1e-3, system=TEMPEST, seed=0, **options):
    east = np.arange(-1500, 1500, 12.0)
    names = [f"{c}_{w + 1:02d}" for c in "xz" for w in range(len(system.windows))]
    data = AemData((east, 0, 120), 90, system, conductance, dict.fromkeys(names, 0), **options)
    response = data.response(bodies, [0] * len(bodies)) if bodies else data.sheet
    return data.reading(response + np.random.default_rng(seed).normal(0, noise, response.shape))


def said(fit, words):
    return any(words in warning for warning in fit.warnings)


@pytest.mark.parametrize("seed", range(2))
def test_windows_are_weighted_by_their_noise_though_none_is_given(seed):
    fit = fit_bodies([GUESS], line_over([PLATE], seed=seed), surveys.CONDUCTOR)
    (body,) = fit.bodies
    assert (-body.elevation, body.dip) == pytest.approx((150, 60), abs=4)
    assert not said(fit, "does not explain")


def test_one_line_says_what_it_cannot_fix():
    data = line_over([PLATE.changed(north=70)])
    fit = propose_body(Conductor, data, 80, 0)
    assert said(fit, "one line, which cannot resolve its strike or its offset from the line")
    assert {"strike", "north"} <= set(fit.set_by_prior[0])
    low, high = fit.intervals[0]["north"]
    assert -300 < low < -40 < 40 < high < 300
    assert len(fit.samples) > 20
    plain = fit_bodies([PLATE], line_over([PLATE]), surveys.CONDUCTOR, plain=True, starts=1)
    assert said(plain, "one line")
    assert not any(400 < deviation < np.inf for deviation in plain.deviations[0].values())


def test_a_conductor_under_many_lines():
    east, north = np.meshgrid(np.arange(-1500, 1500, 24.0), np.arange(-1500, 1501, 100.0))
    names = dict.fromkeys((f"z_{window:02d}" for window in range(1, 16)), 0)
    stations = (east.ravel(), north.ravel(), 120)
    data = AemData(stations, 90, TEMPEST, 11, names, lines=north.ravel())
    response = data.response([PLATE], [0])
    data = data.reading(response + np.random.default_rng(0).normal(0, 1e-3, response.shape))
    fit = fit_bodies([GUESS], data, surveys.CONDUCTOR, starts=1)
    (body,) = fit.bodies
    assert (body.east, body.north, -body.elevation, body.dip) == pytest.approx(
        (0, 0, 150, 60), abs=4
    )
    assert not said(fit, "one line")


def test_over_bare_rock_the_cover_leaves_the_conductor_alone():
    data = line_over([PLATE], conductance=0, noise=1e-4, system=AemSystem.read("vtem"))
    (body,) = propose_body(Conductor, find_cover(data).data, 40, 0).bodies
    assert (-body.elevation, body.dip) == pytest.approx((150, 60), abs=2)


def test_too_many_free_conductors_are_refused():
    many = [PLATE.changed(east=200.0 * index - 1200) for index in range(13)]
    with pytest.raises(ValueError, match="13 conductors are free, and at most 12"):
        fit_bodies(many, line_over([PLATE]), surveys.CONDUCTOR)


def test_a_conductor_is_kept_beneath_a_stated_sheet():
    data = line_over([PLATE], conductance=3).under(3, 100)
    fit = fit_bodies([GUESS], data, surveys.CONDUCTOR, starts=1)
    assert max(sample[0].top for sample in [fit.bodies, *fit.samples]) < -100
    assert fit.intervals[0]["depth_to_top"][0] >= 100


@pytest.mark.parametrize("plain", [False, True])
def test_a_wrong_cover_is_named_whatever_the_levels_make_of_it(plain):
    data = line_over([PLATE]).under(3, 0)
    fit = fit_bodies([PLATE], data, ["depth", "radius"], plain=plain, starts=1)
    assert said(fit, "The overburden does not explain these data")


def test_levels_do_not_change_the_conductance_of_geotem_line_10010():
    """Plain least squares gives 3.7 S with no levels, and 19.1 S with them."""
    line = surveys.geotem("xz", 10010)
    far_off = PLATE.changed(east=line.table[0, 0], north=line.table[1, 0] + 5000)
    found = []
    for line.regional in (-1, 0):
        found.append(fit_bodies([far_off], line.under(1, 0), ["conductance"]))
    assert found[0].conductance == found[1].conductance
    lower, upper = np.percentile(find_cover(line).conductance, [25, 75])
    assert lower < found[1].conductance < upper
    assert found[1].sd_conductance > 0.1 * found[1].conductance
    assert said(found[1], "The overburden does not explain these data")


def test_caber_with_its_system_as_supplied():
    data, guess = surveys.caber()
    assert unit_mismatch(data) is None
    supplied = json.loads(shared_file("surveys/caber/caber_system.json").read_text())
    data.system = AemSystem.from_dict(supplied)
    assert unit_mismatch(data).system == surveys.caber_system()
    for plain in (False, True):
        fit = fit_bodies([guess], data, surveys.CONDUCTOR, starts=1, plain=plain)
        assert said(fit, "1,600 times smaller than in nT/s and have the opposite sign in Z")


@pytest.mark.parametrize(
    ("stated", "change"),
    [
        ({}, None),
        ({"unit": "pT"}, "fT"),
        ({"scale": (1, 1, 1)}, "X reversed"),
        ({"unit": "nT", "scale": (1, 1, -1)}, "fT, X and Z reversed"),
        ({"moment": 0.005}, ""),
    ],
)
def test_tempest_in_a_wrong_unit_or_polarity(stated, change):
    data = surveys.tempest("xz")
    data.system = dataclasses.replace(data.system, **stated)
    mismatch = unit_mismatch(data)
    assert (mismatch and mismatch.change) == change
    assert not change or mismatch.system == surveys.tempest_system()


@pytest.mark.parametrize("name", ["tempest", "geotem", "vtem"])
@pytest.mark.parametrize("conductance", [0, 0.02, 0.3, 100])
def test_a_right_system_raises_no_doubt(name, conductance):
    data = line_over([PLATE], conductance, noise=0, system=AemSystem.read(name))
    assert unit_mismatch(data) is None


def test_caber_under_the_cover_that_its_data_show():
    cover = find_cover(surveys.caber(range(14, 48))[0])
    data = surveys.caber(range(26, 43))[0].under(cover.conductance, cover.depth)
    (body,) = propose_body(Conductor, data, 0, 0).bodies
    assert body.dip == pytest.approx(81, abs=9)  # as drilled


def test_one_click_finds_conductors_planted_in_tempest():
    """The benchmark has a hundred."""
    cases = [planted_em.planted(seed) for seed in range(6)]
    found = [planted_em.scores(case, planted_em.click(case)) for case in cases]
    assert np.median([each["error"] for each in found]) < 0.15
    assert np.median([each["width"] for each in found]) < 0.8
    assert np.mean([each["depth"] for each in found]) >= 0.75
