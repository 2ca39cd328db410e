"""Plain fits give the numbers that release 0.2.0 gave."""

import pytest

from support import reference_cases
from support.plain_fits import CASES, numbers

RELEASED = reference_cases("plain_fits.json")


@pytest.mark.parametrize("name", CASES)
def test_a_plain_fit_keeps_its_released_numbers(name):
    """Two optimisers stop at different points near a minimum: here, within 0.05 deviations."""
    released, found = RELEASED[name], numbers(CASES[name]())
    assert found["count"] == released["count"]
    assert (found["rms"], found["r2"]) == pytest.approx((released["rms"], released["r2"]), rel=1e-3)
    assert found["parameters"].keys() == released["parameters"].keys()
    for parameter, (value, deviation, *interval) in released["parameters"].items():
        now, now_deviation, *now_interval = found["parameters"][parameter]
        assert now == pytest.approx(value, abs=0.05 * deviation), parameter
        assert now_deviation == pytest.approx(deviation, rel=0.02), parameter
        assert now_interval == pytest.approx(interval, abs=0.1 * deviation), parameter
