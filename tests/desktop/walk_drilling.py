"""From the example's barren hole to a second one that hits, with gravity beside the magnetics."""

import numpy as np
import pytest

from lodestone.plugin.example import TRUTH
from support.drilling import depths_inside
from support.driving import type_into, wait_until
from support.known import passes_through


def walk(driver, picture):
    driver.plugin.toolbar.buttons["example"].trigger()
    wait_until(lambda: driver.bench is not None and driver.curves is not None)
    bench, session, ironstone = driver.bench, driver.session, TRUTH[0]
    tab = bench.drill_tab
    driver.settle()
    driver.press("edit")
    driver.click_map(499_620, 7_556_150)
    bench.show_tab(tab)
    miss, _ = session.drilled.results()
    assert passes_through(miss, [driver.body])
    picture("miss")
    driver.press(tab.drilled)
    picture("drilled", tab.dialog)
    tab.dialog.reject()

    bench.show_tab(bench.model_tab)
    driver.settle()
    driver.press(next(box for box in bench.model_tab.surveys.values() if "gravity" in box.text()))
    driver.press("fit")
    for words in (
        "EX1 is barren, and misses the model",
        "EX2 is matched",
        "Synthetic gravity, over",
    ):
        assert words in bench.model_tab.card.report.text()
    assert driver.body.density == pytest.approx(ironstone.density, rel=0.2)
    picture("joint")

    bench.show_tab(tab)
    driver.press(tab.plan)
    picture("second_hole")
    # The true body, in the model's frame
    east, north = session.model.frame.to_local(np.array([500_000.0]), np.array([7_556_000.0]))
    truth = ironstone.changed(east=ironstone.east + east[0], north=ironstone.north + north[0])
    hole = session.holes.current.hole
    inside = depths_inside(hole, [truth])
    assert 0 < inside[0] < inside[-1] < hole.length - 1
    for box, depth in zip(tab.intercept, inside[[0, -1]]):
        type_into(box, f"{depth:.0f}")
        driver.settle()
    picture("recorded")
    assert bench.tabs.currentWidget().horizontalScrollBar().maximum() == 0
    driver.press("fit")
    assert "DH1 is matched" in bench.model_tab.card.report.text()
    picture("refitted")
    driver.choose_image("Show Synthetic gravity")
    bench.show_tab(bench.survey_tab)
    picture("flipped")
