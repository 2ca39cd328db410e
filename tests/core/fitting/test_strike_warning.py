"""The warning that a short body strikes across the trend of the anomalies."""

import numpy as np
import pytest

from lodestone.core import MagneticData, Tabular, forward
from lodestone.core.fitting.jobs.click import strike_warning
from support import planted
from support.physics import FIELD

STATIONS = (*np.reshape(np.mgrid[-1500:1501:30, -1500:1501:100], (2, -1), order="F"), 60)
SHAPE = {"east": 0, "north": 0, "elevation": -90, "width": 40, "height": 300, "dip": 90}
SHORT = Tabular(**SHAPE, strike_length=300, strike=0, density=1000, susceptibility=0.05)


def surveyed(body, channel):
    values = forward([body], STATIONS, FIELD, channel)[channel]
    noise = np.random.default_rng(0).normal(0, 0.03 * np.abs(values).max(), values.shape)
    return MagneticData(STATIONS, FIELD, {channel: values + noise})


@pytest.mark.parametrize("channel", ["g_ne", "g_uv", "g_ee", "g_d", "tmi"])
@pytest.mark.parametrize("strike", [0, 45, 90])
def test_the_true_body_draws_no_warning(channel, strike):
    body = SHORT.changed(strike=strike)
    assert strike_warning(surveyed(body, channel), [body], 0) == ""


@pytest.mark.parametrize("channel", ["g_ne", "tmi"])
def test_a_short_body_across_a_long_dyke_is_warned_of(channel):
    dyke = SHORT.changed(strike=60, strike_length=6000)
    text = strike_warning(surveyed(dyke, channel), [SHORT], 0)
    assert float(text.partition("about ")[2][:3]) == pytest.approx(60, abs=5)


def test_a_short_body_across_a_real_dyke_is_warned_of():
    """On the survey's image the dyke strikes 060 to 065."""
    east, north, up, tmi, line = planted.whole_survey()
    data = MagneticData((east, north, up), planted.FIELD, {"tmi": tmi}, lines=line)
    sensor = up[np.hypot(east - 9770, north + 18350).argmin()]
    body = SHORT.changed(east=9770, north=-18350, elevation=sensor - 110, height=100, width=10)
    text = strike_warning(data, [body], 0)
    assert float(text.partition("about ")[2][:3]) == pytest.approx(62, abs=7)
