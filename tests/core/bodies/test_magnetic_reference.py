"""Against values integrated at 50 digits without the closed forms, and published figures."""

import numpy as np
import pytest

from lodestone.core import AmbientField, Ellipsoid, Pipe, forward
from lodestone.core.bodies import KINDS
from lodestone.core.channels import CHANNELS
from support import reference_cases


def with_curvatures(case):
    """The case with g_uv and b_uv, which by definition are (nn − ee)/2 of its own tensors."""
    own = case["expected"]
    curvatures = {
        f"{f}_uv": np.subtract(own[f"{f}_nn"], own[f"{f}_ee"]) / 2 for f in "bg" if f"{f}_nn" in own
    }
    return case | {"expected": own | curvatures}


CASES = [with_curvatures(case) for case in reference_cases("magnetic.json")]


def size_of(channel, expected):
    """The size of the vector or tensor that a channel belongs to."""
    if channel == "potential":
        return np.abs(expected[channel])
    prefix = "g" if channel.startswith("g_") else "b"
    is_vector = CHANNELS[channel].unit in ("nT", "mGal")
    parts = "ned" if is_vector else ("nn", "ee", "dd", "ne", "nd", "ed", "ne", "nd", "ed")
    return np.linalg.norm([expected[f"{prefix}_{part}"] for part in parts], axis=0)


def run(case, channels):
    bodies = [
        KINDS[body["kind"]](**{key: value for key, value in body.items() if key != "kind"})
        for body in case["bodies"]
    ]
    return forward(bodies, np.array(case["stations"]).T, AmbientField(**case["field"]), channels)


@pytest.mark.parametrize("case", CASES, ids=[case["name"] for case in CASES])
def test_reference_case(case):
    together = run(case, list(case["expected"]))
    for channel, expected in case["expected"].items():
        size = size_of(channel, case["expected"])
        tolerance = 1e-6 * size + 1e-11 * size.max()
        for values in (together[channel], run(case, [channel])[channel]):
            assert np.all(np.abs(values - expected) <= tolerance), channel


def test_the_cases_cover_every_channel():
    assert len(CASES) == 24
    assert set(CASES[0]["expected"]) == set(CHANNELS) - {"gradiometer"}


def test_warrego_orebody():
    """Takahashi and Oliveira (2017) publish −71 to 482 nT."""
    field = AmbientField(np.hypot(32610, 39450), np.degrees(np.arctan2(39450, 32610)), 0)
    body = Ellipsoid(
        east=0, north=0, elevation=-500, a=490.7, b=69.7, c=30,
        strike=-34, dip=66.1, rake=45, susceptibility=1.69,
    )  # fmt: skip
    axis = np.linspace(-2000, 2000, 100)
    tmi = forward([body], (axis, axis[:, None], 0), field, ["tmi_linear"])["tmi_linear"]
    assert (tmi.min(), tmi.max()) == pytest.approx((-70.65, 482.49), abs=0.005)


@pytest.mark.parametrize(
    ("rem_inc", "channel", "lowest", "highest"),
    [
        (0, "b_nn", -2.4704, 2.4704),
        (0, "b_ne", -0.9345, 0.9345),
        (0, "b_ee", -0.9345, 0.9345),
        (0, "b_nd", -2.2479, 1.3372),
        (0, "b_ed", -1.2443, 1.2443),
        (0, "b_dd", -3.3135, 3.3135),
        (90, "b_dd", -0.4550, 4.4959),
    ],
)
def test_mckenzie_table_4(rem_inc, channel, lowest, highest):
    pipe = Pipe(east=0, north=0, elevation=0, radius=100, remanence=1, rem_inc=rem_inc)
    axis = np.arange(-300, 301, 2.5)
    values = forward([pipe], (axis, axis[:, None], 50), AmbientField(5e4, 60, 0), channel)[channel]
    assert (values.min(), values.max()) == pytest.approx((lowest, highest), abs=6e-5)
