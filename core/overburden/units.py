"""Checks an EM system's unit and polarity against the overburden's response in the data.

Ground of any kind answers the early windows with a known sign, and within known limits.
"""

from __future__ import annotations

import contextlib
import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from ..aem.soundings import CONDUCTANCE
from ..aem.system import UNITS, AemSystem
from ..constants import Array, Mask
from ..data.aem import AemData
from .noise import row_medians, window_noise
from .sheet_table import trial_sheets

_SOUNDINGS = 2000
_CONDUCTANCES = np.geomspace(0.01, 200, 60)  # S
_THINNEST_GROUND = 0.25  # S; bare rock of 30,000 Ω·m answers about as strongly
_DEPTHS = (0.0, 15.0, 40.0, 80.0, 140.0, 250.0)  # m
_CLEAR = 3.0  # times the noise
_ONE_SIGN = 0.9  # of the readings
_STEADY = 100.0  # the upper quartile of the readings, over the lower
_FEWEST = 3  # windows
_IS_SHEET, _FITS, _FAR_OFF = 0.25, 1.2, 2.0  # RMS logarithms of the data over a sheet's response


@dataclass(frozen=True)
class UnitMismatch:
    """A wrong unit or polarity: a message, the corrected system if any, and a label for the fix."""

    text: str
    system: AemSystem | None
    change: str = ""


def unit_mismatch(data: AemData) -> UnitMismatch | None:
    """The mismatch of the system's unit or polarity with the data; None if none can be seen."""
    if not len(data):
        return None
    noise = window_noise(data, data.passes())
    data = data.thinned(_SOUNDINGS)
    rows = _telling_rows(data, noise)
    main = rows & (data.components == data.main_component)
    sheets, is_ground = _sheets(data)
    usual = row_medians(data.observed)
    system, reversed_ = _with_polarity(data, rows, usual * np.sign(sheets).sum(axis=1))
    wrong, changes = [], []
    if reversed_:
        wrong.append(f"have the opposite sign in {reversed_}")
        changes.append(f"{reversed_} reversed")
    logs = np.log(np.abs(usual[main, None]) / np.maximum(np.abs(sheets[main]), 1e-300))
    is_judged = main.sum() >= _FEWEST and _least_misfit(logs) > _IS_SHEET
    if is_judged and _least_misfit(logs[:, is_ground]) > _FAR_OFF:
        other, factor = _best_unit(system, data.main_component, logs[:, is_ground])
        if _least_misfit(logs[:, is_ground] - math.log(factor)) > _FITS:
            return _unexplained(system)
        size = "smaller" if factor < 1 else "larger"
        times = float(f"{max(factor, 1 / factor):.2g}")
        wrong.insert(0, f"are {times:,.10g} times {size} than in {system.unit}")
        changes.insert(0, other.unit)
        system = other
    if not wrong:
        return None
    change = ", ".join(changes)
    text = (
        f"The EM system's unit or polarity is wrong: the data {' and '.join(wrong)}. Set the "
        f"system to {change}."
    )
    return UnitMismatch(text, system, change)


def _with_polarity(data: AemData, rows: Mask, agreement: Array) -> tuple[AemSystem, str]:
    """The system with its wrongly signed components reversed, and those components' names."""
    reversed_ = [
        int(component)
        for component in np.unique(data.components[rows])
        if agreement[rows & (data.components == component)].max() < 0
    ]
    scale = np.where(np.isin(range(3), reversed_), -1, 1) * data.system.scale
    names = " and ".join("XYZ"[component] for component in reversed_)
    return dataclasses.replace(data.system, scale=tuple(scale)), names


def _unexplained(system: AemSystem) -> UnitMismatch:
    return UnitMismatch(
        f"No real ground gives data of this size in {system.unit}, or in any other unit. Check "
        "the system's unit, moment, scale and window times.",
        None,
    )


def _telling_rows(data: AemData, noise: Array) -> Mask:
    """Selects the early windows that show the ground: above the noise, steady and of one sign."""
    times = data.window_times()
    rows = times <= np.quantile(times, 0.6)
    for row in np.flatnonzero(rows):
        values = data.observed[row, np.isfinite(data.observed[row])]
        clear = values[np.abs(values) > _CLEAR * noise[row]]
        rows[row] = 2 * clear.size > values.size and _is_steady(clear)
    return np.asarray(rows)


def _is_steady(values: Array) -> bool:
    lower, upper = np.quantile(np.abs(values), [0.25, 0.75])
    return bool(upper < _STEADY * lower and np.mean(values * np.median(values) > 0) >= _ONE_SIGN)


def _sheets(data: AemData) -> tuple[Array, Mask]:
    """The responses of a grid of thin sheets, and whether each conducts enough to be ground."""
    trial = trial_sheets(data, _CONDUCTANCES, _DEPTHS)
    return trial.sheet, trial.table[CONDUCTANCE] >= _THINNEST_GROUND


def _least_misfit(logs: Array) -> float:
    return float(np.sqrt((logs**2).mean(axis=0)).min())


def _best_unit(system: AemSystem, component: int, logs: Array) -> tuple[AemSystem, float]:
    """The system in the unit that fits best, and the factor by which that changes its output."""
    others = []
    for unit in UNITS[system.quantity]:
        with contextlib.suppress(ValueError):  # Not every system can report in ppm.
            others.append(dataclasses.replace(system, unit=unit))
    now = system.output_factors[component] or 1.0
    pairs = [(other, float(other.output_factors[component] / now)) for other in others]
    pairs = [pair for pair in pairs if pair[1] > 0] or [(system, 1.0)]
    return min(pairs, key=lambda pair: _least_misfit(logs - math.log(pair[1])))
