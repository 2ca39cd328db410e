"""Plain least-squares fits with one well-defined minimum, whose numbers every release keeps.

`tests/data/plain_fits.json` holds what `numbers` gave for each of them in release 0.2.0.
"""

from dataclasses import replace

import numpy as np

from lodestone.core import (
    Conductor,
    Dipole,
    Pipe,
    Tabular,
    fit_bodies,
    fit_target,
    propose_body,
)
from support import surveys
from support.surveys import CONDUCTOR, POSITION
from support.synthetic import AT, DIPOLE, LENS, MOMENT, PIPE, PLATE, TRUTHS, airborne, magnetic

DYKE = Tabular(
    **AT | {"elevation": -60}, width=90, strike_length=500, height=300, dip=65, susceptibility=0.05
)


def _from_nearby(truth, free, data=None, **options):
    start = replace(truth, east=0, elevation=truth.elevation - 20)
    data = magnetic([truth], noise=0.004) if data is None else data
    return fit_bodies([start], data, free, plain=True, **options)


def _of_kind(kind):
    truth, free = TRUTHS[kind]
    data = airborne([truth], 0.01) if truth is PLATE else None
    return lambda: _from_nearby(truth, free, data)


def _three_channels(given):
    truth = replace(LENS, density=800)
    data = magnetic([truth], ("tmi", "b_dd", "g_d"), 0.01, given=given)
    return _from_nearby(truth, [*POSITION, "susceptibility", "density"], data)


def _with_spikes():
    data = magnetic([DIPOLE], noise=0.004)
    data.observed[0, ::37] += 400
    return _from_nearby(DIPOLE, MOMENT, data, robust=True)


def _two_bodies():
    other = replace(DIPOLE, east=-300, north=250)
    start = [replace(LENS, susceptibility=0.1, east=60), replace(other, elevation=-230)]
    free = [[*POSITION, "susceptibility"], [*POSITION, "moment"]]
    return fit_bodies(start, magnetic([LENS, other], noise=0.004), free, plain=True)


def _with_overburden():
    data = airborne([PLATE], 0.01, start=3)
    return _from_nearby(PLATE, [*CONDUCTOR, "conductance"], data)


def _click(kind, data):
    return propose_body(kind, data, 70, 20, plain=True)


def _anitapolis():
    data, guess = surveys.anitapolis()
    return fit_bodies([guess], data, surveys.REMANENT_PIPE, ground=750, plain=True)


CASES = {
    **{kind: _of_kind(kind) for kind in TRUTHS},
    "dyke": lambda: _from_nearby(DYKE, DYKE.usually_free()),
    "channels by their peaks": lambda: _three_channels(given=False),
    "channels by their noise": lambda: _three_channels(given=True),
    "robust": _with_spikes,
    "at a bound": lambda: _from_nearby(DIPOLE, MOMENT, bounds={"depth": (190, 400)}),
    "two bodies": _two_bodies,
    "overburden": _with_overburden,
    "click on a pipe": lambda: _click(Pipe, magnetic([replace(PIPE, plunge=90)], noise=0.004)),
    "click on a dipole": lambda: _click(Dipole, magnetic([DIPOLE], noise=0.004)),
    "click on a conductor": lambda: _click(Conductor, airborne([PLATE], 0.01)),
    "target": lambda: fit_target(magnetic([DIPOLE], noise=0.004), 0, 0, 600, plain=True).best,
    "walked target": lambda: fit_target(surveys.ground_survey(), 25, 6.5, 3, plain=True).point,
    "anitapolis": _anitapolis,
}


def numbers(fit):
    """The fit's statistics, and each free parameter's value, deviation and interval."""
    parameters = {}
    for index, body in enumerate(fit.bodies):
        for name, deviation in fit.deviations[index].items():
            value = getattr(body, "elevation" if name == "depth" else name)
            parameters[f"{name} {index}"] = [value, deviation, *fit.intervals[index][name]]
    if fit.conductance is not None:
        parameters["conductance"] = [fit.conductance, fit.sd_conductance]
    return {
        "count": fit.count,
        "rms": fit.rms,
        "r2": fit.r2,
        "parameters": {name: np.array(each).tolist() for name, each in parameters.items()},
    }
