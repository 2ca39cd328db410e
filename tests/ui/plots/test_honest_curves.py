"""The curves and their statistics show what the bodies explain, and no more."""

import numpy as np
import pytest

from lodestone.core import AemSystem, aem_response, forward
from lodestone.plugin.frame import Transform
from lodestone.plugin.images.close_up import close_up
from support.physics import FIELD
from support.workbench import (
    EAST,
    GROUND,
    LENS,
    NORTH,
    PLATE,
    at,
    magnetic_rows,
    open_survey,
    place_truth,
)

SHARE = 0.6  # of the true anomaly, which is all that the model gives


def test_each_channel_has_its_misfit_and_a_wrong_column_is_named(driver, tmp_path):
    tensor = forward([LENS], (EAST, NORTH, GROUND + 80), FIELD, ["b_nd", "b_ed"])
    rows = [
        (place, row | {"right": right, "wrong": wrong})
        for (place, row), right, wrong in zip(magnetic_rows(), *tensor.values())
    ]
    open_survey(driver, tmp_path / "s.gpkg", rows)
    place_truth(driver, LENS)
    profile = driver.bench.profile
    for field in ("right", "wrong"):
        driver.session.survey.change(observed={"tmi": "MAG_LEV", "b_nd": field})
        driver.settle()
        titles = {}
        for channel in ("b_nd", "tmi"):
            profile.gestures.channelPicked.emit(channel)
            driver.settle()
            titles[channel] = profile.figure.title.get_text().split()
        assert [titles[name][-1] for name in ("tmi", "b_nd")] == ["nT", "nT/m"]
        assert float(titles["tmi"][-2]) < 1e-3
        assert (float(titles["b_nd"][-2]) < 1e-4) == (field == "right")
        assert ("fits Bnd" in profile.banner.text()) == (field == "wrong")
    driver.press("fields")
    assert driver.heard("R² 1.000 in TMI; RMS")
    driver.bench.actions.set_values(driver.session.model.current, free="east", depth=250)
    driver.drag_map(at(0, 0), at(60, 0))
    driver.press("fit")
    tab = driver.bench.model_tab
    assert [each.text().count("in Bnd") for each in (tab.card.report, tab.notes)] == [1, 1]
    assert "fits Bnd" in driver.bench.model_tab.card.warnings.text()


@pytest.fixture
def weak(driver, tmp_path):
    """One EM line over an uneven overburden that is known, and an anomaly that the model lacks."""
    east = np.arange(-400.0, 401, 20)
    conductance = 2 + np.sin(east / 200)
    system, stations = AemSystem.read("geotem"), (east, 0, GROUND + 120)
    cover, total = (
        aem_response(bodies, stations, 90, system, conductance, GROUND) for bodies in ([], [PLATE])
    )
    rows = [
        (
            at(x, 0),
            {"line": 1, "radar": 120, "dem": GROUND, "s": s}
            | {f"EMZ[{window}]": values[window, 2] for window in range(16)},
        )
        for x, s, values in zip(east, conductance, cover + (total - cover) / SHARE)
    ]
    open_survey(driver, tmp_path / "em.gpkg", rows)
    driver.session.survey.change(cover=("field", "s"))
    driver.settle()
    return driver


def test_r2_is_that_of_the_conductors(weak):
    assert weak.curves.misfit.r2 == pytest.approx(0, abs=1e-9)
    place_truth(weak, PLATE)
    assert weak.curves.misfit.r2 == pytest.approx(1 - (1 - SHARE) ** 2, abs=0.01)
    weak.press("fields")
    assert weak.heard("conductors' R² 0.84")


def test_less_the_cover_a_weak_model_is_drawn_weak(weak):
    """Without a shift of either curve, the gap between them is 2/3 of the modelled anomaly."""
    place_truth(weak, PLATE)
    weak.press(weak.bench.profile.less_cover)
    (panel,) = weak.curves.panels
    lanes = weak.bench.profile.figure.figure.axes[0].collections
    observed, modelled = (np.array(lines.get_segments())[-1, :, 1] for lines in lanes)
    anomaly = (panel.modelled - panel.cover)[-1]
    scale = np.ptp(modelled) / np.ptp(anomaly)
    assert observed - modelled == pytest.approx(scale * anomaly * (1 / SHARE - 1), abs=0.01)


def test_so_it_is_on_the_target_sheet(weak):
    place_truth(weak, PLATE)
    session = weak.session
    model, frame = session.images.explanation(), session.survey.data.frame
    to_map = Transform(frame.crs, frame.crs, frame.context)
    fields = session.channels.observed_fields()
    near = close_up(session.survey.data, model, weak.body, fields, model.run.shown, to_map)
    assert len(near.stack.wiggles) > 2
    for wiggle in near.stack.wiggles:
        assert wiggle.modelled == pytest.approx(SHARE * wiggle.observed, abs=0.01)


def test_a_holes_section_draws_the_windows_that_its_r2_rests_on(em):
    em.session.model.change_settings(conductance=1.5)
    place_truth(em, PLATE)
    em.press(em.bench.profile.less_cover)
    em.bench.hole_actions.plan()
    em.settle()
    x, z, _, section = em.bench.profile.figure.figure.axes[:4]
    with_data = [sum(len(each) > 0 for each in a.collections[0].get_segments()) for a in (x, z)]
    assert with_data == [4, 4]
    assert section is em.bench.profile.figure.section.axes
