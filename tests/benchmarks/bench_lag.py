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
    """The lag's error over its tolerance (NaN if none is found), and whether clean lines change."""
    rng = np.random.default_rng(seed)
    lag = scale * rng.uniform(0.15, 1.2) * rng.choice([-1, 1])
    found = pass_correction(*walked(seed, lag, rng.uniform(-5, 5), **options)[:4]).lag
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
    row("Clean surveys that were corrected", sum(disturbed), "", at_most=0)


def main():
    for title, (options, scale) in _SURVEYS.items():
        recovery(title, options, scale)
