"""EM picks of planted conductors, and the flags on what only looks like one."""

import functools

import numpy as np
import pytest

from lodestone.core import AemData, AemSystem, Conductor, aem_response, find_cover
from lodestone.core.constants import MU0
from lodestone.core.overburden import lookalikes
from lodestone.core.overburden.lookalikes import lookalike_at
from lodestone.core.picking.late_windows import conductive_anomalies
from support import planted_picks, thin_sheets

GEOTEM = AemSystem.read("geotem")
EAST = np.arange(-3000.0, 3001, 20)
CLEARANCE, CONDUCTANCE, TIME_CONSTANT = 110, 4.0, 3e-3


def line_of(response, heading=90, system=GEOTEM):
    """X and Z, with 3 ppm of noise, in the order of flight."""
    noisy = response + np.random.default_rng(0).normal(0, 3, response.shape)
    observed = {f"{'xyz'[c]}_{w + 1:02d}": noisy[:, w, c] for c in (0, 2) for w in range(16)}
    data = AemData((EAST, 0, CLEARANCE), heading, system, 0, observed)
    return data if heading == 90 else data.take(slice(None, None, -1))


def response_of(dip, east=0, heading=90, conductance=CONDUCTANCE, radius=70):
    conductivity = np.pi**2 * TIME_CONSTANT / (MU0 * radius**2)
    body = Conductor(
        east=east,
        north=0,
        elevation=-140,
        radius=radius,
        conductivity=conductivity,
        strike=0,
        dip=dip,
    )
    stations = (EAST, 0, CLEARANCE)
    return aem_response([body], stations, heading, GEOTEM, conductance, covers=[(CONDUCTANCE, 0)])


@functools.cache
def over_edge():
    """10 S to the west of 0, and 1.5 S to the east."""
    along = EAST.clip(-1500, 1500)
    return thin_sheets.over_edge(GEOTEM, CLEARANCE, lambda x: np.where(x < 0, 10, 1.5), along)


def over_polarisable_patch():
    chargeability = 0.6 * np.exp(-((EAST / 300) ** 2))
    return thin_sheets.over_polarisable(GEOTEM, CLEARANCE, CONDUCTANCE, chargeability, 3e-3)


def picks_of(data):
    return conductive_anomalies(find_cover(data).data)


def test_the_planted_sheets_tend_to_the_receding_image():
    def image(conductance):
        return aem_response([], (0, 0, CLEARANCE), 90, GEOTEM, conductance)[0]

    assert over_polarisable_patch()[0] == pytest.approx(image(CONDUCTANCE), rel=1e-3, abs=1e-6)
    # The early windows' currents have not yet spread to the edge.
    assert over_edge()[0, :4, 2] == pytest.approx(image(10)[:4, 2], rel=0.02)


@pytest.mark.parametrize(("dip", "heading"), [(0, 90), (45, 270), (90, 90), (90, 270)])
def test_a_conductor_is_one_pick_with_its_place_decay_and_size(dip, heading):
    data = line_of(response_of(dip, heading=heading), heading)
    (pick,) = (each for each in picks_of(data) if each.score > 5)
    assert (pick.east, pick.lookalike) == (pytest.approx(0, abs=60), None)
    assert data.table[0, pick.station] == pytest.approx(pick.east, abs=10)
    assert pick.time_constant == pytest.approx(TIME_CONSTANT, rel=0.3)
    alone = response_of(dip, heading=heading, conductance=0)
    assert pick.amplitude == pytest.approx(np.ptp(alone[:, 8, 2]), rel=0.3)


def test_the_trough_over_a_steep_plate_is_not_taken_for_ip():
    data = line_of(response_of(90, radius=120))
    assert data.observed[-4].min() < -30
    assert [lookalike_at(data, east, 0) for east in (-100, 60, 200)] == [None] * 3


def test_a_weak_conductor_outranks_a_strong_edge():
    picks = picks_of(line_of(over_edge() + response_of(60, 1800, conductance=0, radius=35)))
    assert (picks[0].east, picks[0].lookalike) == (pytest.approx(1800, abs=60), None)
    edge = max(picks[1:], key=lambda each: each.contrast)
    assert (edge.east, edge.lookalike) == (pytest.approx(0, abs=300), lookalikes.OVERBURDEN_EDGE)


@pytest.mark.parametrize("sign", [1, -1])
def test_negative_late_windows_are_ip_in_either_polarity(sign):
    system = AemSystem.from_dict(GEOTEM.to_dict() | {"scale": [sign * s for s in GEOTEM.scale]})
    data = line_of(sign * over_polarisable_patch(), system=system)
    assert lookalike_at(data, 0, 0) == lookalikes.POLARISABLE
    assert lookalike_at(data, 1800, 0) is None


def test_mains_hum_is_a_power_line():
    data, east, _ = planted_picks.power_line("geotem", 1000)
    assert lookalike_at(data, east, 0) == lookalikes.POWER_LINE


def test_even_overburden_has_no_picks():
    assert picks_of(line_of(aem_response([], (EAST, 0, CLEARANCE), 90, GEOTEM, CONDUCTANCE))) == []


def test_a_conductor_that_fills_its_line_is_picked():
    short = line_of(response_of(45)).take(np.abs(EAST) < 450)
    assert picks_of(short)[0].east == pytest.approx(0, abs=60)


def test_gaps_and_lone_stations_change_nothing():
    data = line_of(response_of(45))
    data.observed[:, 40:44] = data.observed[3] = data.observed[-1, 100:] = np.nan
    data.lines = np.minimum(np.arange(len(data)), 2)
    (pick,) = (each for each in conductive_anomalies(data.under(CONDUCTANCE, 0)) if each.score > 5)
    assert (pick.east, pick.lookalike) == (pytest.approx(0, abs=60), None)


@pytest.mark.parametrize("rows", [slice(0), slice(150, 151), slice(150, 152)])
def test_too_few_stations_have_no_lookalike(rows):
    assert lookalike_at(line_of(over_polarisable_patch()).take(rows), 0, 0) is None
