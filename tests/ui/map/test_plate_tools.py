"""Plates on the map, in the section and in the Fit tab."""

import csv

import pytest

from lodestone.core import Plate
from lodestone.ui.actions.hand_over import export_bodies
from support.workbench import GROUND, PLATE, at, place_truth, pull_in_section, true_position

A_PIXEL = 6  # m
LENS = Plate(
    east=0,
    north=0,
    elevation=GROUND - 100,
    strike_length=600,
    dip_extent=200,
    strike=0,
    dip=60,
    conductivity_thickness=40,
)


def test_a_plate_is_dragged_along_its_strike_and_then_by_its_handles(em, tmp_path):
    em.press("plate")
    em.drag_map(at(0, -300), at(0, 300))
    assert (em.body.strike_length, em.body.strike) == pytest.approx((600, 0), abs=A_PIXEL)
    assert true_position(em) == pytest.approx([0, 0], abs=A_PIXEL)
    em.press("edit")
    em.drag_map(em.handle("strike_length"), at(0, 400))
    em.drag_map(em.handle("dip"), at(-em.body.dip_extent / 2, -200))
    assert (em.body.strike_length, em.body.dip) == pytest.approx((800, 120), rel=0.03)
    export_bodies(em.session, tmp_path / "plates.csv")
    em.settle()
    with (tmp_path / "plates.csv").open(newline="", encoding="utf-8") as file:
        (row,) = csv.DictReader(file)
    assert float(row["dip_direction"]) == pytest.approx(270, abs=1)


def test_a_plates_handles_in_the_section(em):
    em.press(em.bench.profile.enlarge)
    place_truth(em, LENS)
    pull_in_section(em, "dip_extent", 25, -43.3)
    pull_in_section(em, "thickness", -17.3, -10)
    assert (em.body.dip_extent, em.body.thickness) == pytest.approx((250, 40), abs=12)
    assert em.body.dip == 60


def test_a_plate_joins_a_magnetic_survey_when_it_is_given_rock(magnetic):
    place_truth(magnetic, LENS)
    assert magnetic.heard("has no response in these data")
    magnetic.type("susceptibility", "0.3")
    assert magnetic.heard("thickness must be greater than 0 m")
    magnetic.type("thickness", "30")
    magnetic.type("susceptibility", "0.3")
    assert magnetic.curves.panels[0].modelled.max() > 50


def test_a_dipping_sphere_reports_its_centre_first(em):
    place_truth(em, PLATE)
    assert list(em.bench.model_tab.values.rows)[:2] == ["depth to centre", "depth to top"]
