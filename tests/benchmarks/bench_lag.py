"""Known lags added to synthetic walked and drone surveys, and clean ones left alone."""

from functools import partial

import numpy as np

from lodestone.core.images.passes import pass_correction
from report import heading, row
from support.walked import walked
from workers import parallel_map

_CASES = 40
_SURVEYS = {
    "Lines half a source's depth apart": ({}, 1),
    "The same, with noise of 5 nT": ({"noise": 5}, 1),
    "A drone's, 10 m apart and 25 m up": (
        {"spacing": 10, "interval": 0.05, "depth": 25, "length": 400, "lines": 20},
        5,
    ),
    "Lines a whole depth apart": ({"spacing": 1.0, "lines": 20}, 1),
    "Lines two depths apart": ({"spacing": 2.0, "lines": 15}, 1),
}


def trial(options, scale, seed):
    """The lag's error over its tolerance (NaN if none is found), and whether clean lines change.

    A lag that is taken to vary counts as wrong.
    """
    rng = np.random.default_rng(seed)
    lag = scale * rng.uniform(0.15, 1.2) * rng.choice([-1, 1])
    correction = pass_correction(*walked(seed, lag, rng.uniform(-5, 5), **options)[:4])
    found = correction.lag if correction.lag_range is None else np.inf
    allowed = max(0.1 * options.get("interval", 0.15), 0.05 * abs(lag))
    error = abs(found - lag) / allowed if found else np.nan
    return error, pass_correction(*walked(seed, **options)[:4]).is_needed


def recovery(title, options, scale):
    heading(title)
    is_sampled = options.get("spacing", 0.5) < options.get("depth", 1.0)
    seeds = range(3000, 3000 + _CASES)
    errors, disturbed = zip(*parallel_map(partial(trial, options, scale), seeds))
    within = 100 * np.mean(np.array(errors) <= 1)
    row("Within a tenth of a reading, or 5%", within, "%", at_least=95 if is_sampled else None)
    row("No lag found", 100 * np.mean(np.isnan(errors)), "%")
    row("Taken to vary", 100 * np.mean(np.isinf(errors)), "%")
    row("Clean surveys that were corrected", sum(disturbed), "", at_most=0)


def uneven_trial(is_by_line, options, seed):
    """The RMS error in the lag, weighted by the field's slope: as found, and as one lag."""
    rng = np.random.default_rng(seed)
    middle, swing = rng.uniform(0.2, 0.6), rng.choice([-0.2, 0.2])

    def lag(along, across):
        return middle + swing * (np.sign(across - 10) if is_by_line else np.cos(along * np.pi / 15))

    east, north, readings, line, true = walked(seed, lag, **options)
    found = pass_correction(east, north, readings, line)
    errors = (
        each - lag(north, -east) for each in (found.shift.imag * (2 * (line % 2) - 1), found.lag)
    )
    rms = [np.sqrt(np.average(each**2, weights=np.gradient(true) ** 2)) for each in errors]
    return found.lag_range is not None, *rms


def uneven_recovery(title, is_by_line, options):
    heading(title)
    trials = parallel_map(partial(uneven_trial, is_by_line, options), range(4000, 4000 + _CASES))
    is_found, followed, single = np.transpose(trials)
    row("Found to vary", 100 * is_found.mean(), "%")
    row("Median error", 100 * np.median(followed), "cm")
    row("The same, with one lag", 100 * np.median(single), "cm")


def main():
    uneven_recovery("A lag that is 0.4 m more in one half of the lines", True, {})
    uneven_recovery("A lag that swings by 0.4 m along the lines", False, {})
    uneven_recovery("The same, with noise of 5 nT", False, {"noise": 5})
    uneven_recovery(
        "Halves again, on lines a whole depth apart", True, {"spacing": 1.0, "lines": 20}
    )
    for title, (options, scale) in _SURVEYS.items():
        recovery(title, options, scale)
