"""What a fit says that its bodies explain, and which of its warnings matter to a hole."""

import numpy as np
import pytest

from lodestone.core import AemData, MagneticData, aem_response, fit_bodies, forward
from lodestone.core.fitting.report.warnings import Severity
from support.physics import FIELD
from support.surveys import POSITION
from support.synthetic import EAST, LENS, NORTH, PLATE, SYSTEM, magnetic

both_ways = pytest.mark.parametrize("plain", [False, True], ids=["learnt", "plain"])


@both_ways
@pytest.mark.parametrize("source", ["b_nd", "b_ed"], ids=["right", "wrong"])
def test_every_channel_is_reported_and_a_wrong_column_is_named(source, plain):
    stations = (EAST, NORTH, 50)
    clean = forward([LENS], stations, FIELD, ["tmi", source]).values()
    rng = np.random.default_rng(0)
    tmi, other = (each + rng.normal(0, 0.002 * np.ptp(each), each.size) for each in clean)
    data = MagneticData(stations, FIELD, {"tmi": tmi, "b_nd": other}, regional=0)
    fit = fit_bodies([LENS], data, ["depth"], starts=1, plain=plain)
    (misfits,) = fit.misfits
    modelled = forward(fit.bodies, stations, FIELD, ["tmi", "b_nd"])
    for name, observed in (("tmi", tmi), ("b_nd", other)):
        residual = observed - modelled[name]
        expected = (residual.std(), 1 - residual.var() / observed.var())
        assert (misfits[name].rms, misfits[name].r2) == pytest.approx(expected)
    assert (fit.rms, fit.r2) == (misfits["tmi"].rms, misfits["tmi"].r2)
    assert any("fits Bnd" in text for text in fit.warnings) == (source == "b_ed")


@pytest.mark.parametrize("share", [0.6, 1.0])
def test_a_windows_r2_is_that_of_the_conductor_and_not_of_the_overburden(share):
    """A model with a share s of the anomaly leaves (1 − s)² of its variance."""
    east = np.linspace(-900, 900, 61)
    stations, conductance = (east, 0, 120), 6 + 3 * np.sin(east / 300)
    cover, total = (
        aem_response(bodies, stations, 90, SYSTEM, conductance)[:, 5, 2] for bodies in ([], [PLATE])
    )
    observed = cover + (total - cover) / share
    data = AemData(stations, 90, SYSTEM, conductance, {"z_06": observed}, regional=-1)
    # Next to no freedom keeps the conductor as it is.
    bounds = {"dip": (PLATE.dip - 1e-4, PLATE.dip + 1e-4)}
    fit = fit_bodies([PLATE], data, ["dip"], bounds=bounds, starts=1, plain=True)
    assert fit.misfits[0]["z_06"].r2 == pytest.approx(1 - (1 - share) ** 2, abs=0.005)
    assert fit.r2 == pytest.approx(1 - (observed - total).var() / observed.var(), abs=0.005)


@both_ways
def test_a_body_that_is_there_for_nothing_is_named_beside_a_real_one(plain):
    spare = LENS.changed(east=-350, north=350, a=90, b=60, c=30, susceptibility=0.5, name="spare")
    data = magnetic([LENS], noise=0.01)
    fit = fit_bodies([LENS, spare], data, [POSITION, ["susceptibility"]], starts=1, plain=plain)
    assert [each[1:] for each in fit.details.warnings if each.severity is Severity.NO_CHANCE] == [
        (
            "Ellipsoid 'spare' does not stand out from the background. Delete it and fit again, "
            "unless other evidence supports it.",
            (1,),
        )
    ]
