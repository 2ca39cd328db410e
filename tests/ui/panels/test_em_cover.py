"""The cover in the workbench: finding it, seeing it, keeping it, and what goes with the windows."""

import dataclasses

import numpy as np
import pytest
from qgis.core import QgsProject

from lodestone.core import AemSystem
from lodestone.plugin.survey.guessing.first_choices import guess_choices
from lodestone.plugin.survey.guessing.sample import SurveySample
from support.driving import type_into
from support.layers import read_layer
from support.workbench import GROUND, PLATE, at


@pytest.mark.slow
def test_one_click_finds_the_cover_and_the_conductor_and_the_project_keeps_both(em):
    group, profile = em.bench.survey_tab.em, em.bench.profile
    assert profile.banner.text() == ""  # The click will estimate the overburden.
    em.plugin.toolbar.buttons["propose"].setChecked(True)
    em.press("conductor")
    em.click_map(*at(60, 0))
    assert (em.body.elevation, em.body.dip) == pytest.approx((PLATE.elevation, PLATE.dip), abs=5)
    assert group.cover.combo.currentText() == "From the data"
    assert group.cover_status.text().startswith("Mostly 1.5 to 1.")
    assert profile.banner.text() == ""
    sheet = np.vstack(profile.figure.section.cover.get_segments())
    assert sheet[:, 1] == pytest.approx(GROUND, abs=6)

    em.choose_image("Overburden conductance")
    image = em.session.images.shown.rendering
    assert (image.title, image.scale.unit) == ("Overburden conductance", "S")
    assert np.nanmedian(image.image.values) == pytest.approx(1.5, rel=0.03)
    assert np.nanmin(image.image.values) >= em.session.overburden.found.fields[image.name].min()
    em.press("fields")
    written = read_layer(em.session.survey.layer.source())
    assert written["cover_conductance"] == pytest.approx(1.5, rel=0.1)

    rms, project = em.curves.misfit.rms, QgsProject.instance()
    path = project.fileName()
    project.write()
    project.clear()
    project.read(path)
    em.settle()
    assert em.curves.misfit.rms == pytest.approx(rms, rel=1e-3)
    assert em.session.images.shown.rendering.title == "Overburden conductance"
    em.choose(group.cover.combo, "None")
    assert em.session.images.shown.rendering.title.startswith("Observed image")


def test_a_few_windows_less_the_cover_by_the_contractors_numbers(em):
    group, profile = em.bench.survey_tab.em, em.bench.profile

    def drawn():
        """The observed curves of Z, and their labels."""
        axes = profile.figure.figure.axes[1]
        labels = [text.get_text() for text in axes.texts if text.get_text()]
        return np.array(axes.collections[0].get_segments())[..., 1], labels

    em.press(group.find_cover)
    assert drawn()[1] == ["0", "3", "6", "9", "12", "15"]
    type_into(group.windows, "2-4, 9")
    em.settle()
    assert (em.session.survey.choices.windows, group.windows.text()) == ("3-5, 10", "2-4, 9")
    em.press(profile.less_cover)
    lanes = profile.figure.figure.axes[1].get_yticklabels()
    assert [label.get_text() for label in lanes] == ["2", "3", "4", "9"]
    z = em.curves.panels[1]
    assert np.corrcoef(drawn()[0][3], z.observed[3] - z.cover[3])[0, 1] == pytest.approx(1)
    assert profile.figure.figure.axes[2].texts[0].get_text() == "decay constant (ms)"
    type_into(group.windows, "16")
    assert em.heard("from 0 to 15")
    type_into(group.windows, "")
    em.press(group.all_windows)
    assert len(drawn()[0]) == 16
    assert np.abs(drawn()[0][2, [0, -1]]).max() < 0.03 * z.observed[0, 0]
    height = profile.height()
    em.press(profile.enlarge)
    assert profile.height() > height


def test_a_wrong_polarity_is_offered_its_mend_and_stops_a_click(em):
    group, right = em.bench.survey_tab.em, em.session.model.settings.system
    em.session.model.change_settings(system=dataclasses.replace(right, scale=(1, 1, -1)))
    em.settle()
    assert "the opposite sign in Z" in em.bench.profile.banner.text()
    em.plugin.toolbar.buttons["propose"].setChecked(True)
    em.press("conductor")
    em.click_map(*at(60, 0))
    assert (em.session.model.entries, em.heard("Set the system to Z reversed")) == ([], True)
    assert group.mend.text() == "Use Z reversed"
    em.press(group.mend)
    assert (em.session.model.settings.system, group.mend.isHidden()) == (right, True)


def test_a_cover_is_never_used_for_another_system(em):
    em.press(em.bench.survey_tab.em.find_cover)
    system = dataclasses.replace(AemSystem.read("geotem"), receiver_offset=(-100, 0, -60))
    em.session.model.change_settings(system=system)
    with pytest.raises(ValueError, match="Estimating the overburden"):
        em.session.runs.run()
    em.settle()
    assert em.session.runs.run().found_cover.median_misfit < 0.2


def test_the_algorithms_form_starts_with_a_system_that_is_no_preset(em):
    system = dataclasses.replace(AemSystem.read("geotem"), receiver_offset=(-100, 0, -60))
    em.session.model.change_settings(system=system)
    assert AemSystem.read(em.bench.starting_values("aemcover")["SYSTEM"]) == system


def test_tempests_windows_bring_their_own_height_and_geometry():
    names = ["DTM", "Radalt", "Tx_Height", "Tx_Pitch", "Rx_Pitch", "Tx_Height_Std"]
    names += ["HSep_Std", "VSep_Std", "HSep_GPS", "VSep_GPS"]
    names += [f"EMZ_{kind}[{n}]" for kind in ("NonHPRG", "HPRG") for n in range(1, 16)]
    choices = guess_choices("id", SurveySample(names))
    assert (choices.observed_windows, choices.clearance[1]) == ({"z": "EMZ_HPRG"}, "Tx_Height_Std")
    assert list(choices.geometry.values()) == ["HSep_Std", "VSep_Std"]
    flown = choices.with_windows({"z": "EMZ_NonHPRG"}, names)
    assert flown.clearance[1] == "Tx_Height"
    assert list(flown.geometry.values()) == ["Tx_Pitch", "Rx_Pitch", "HSep_GPS", "VSep_GPS"]
