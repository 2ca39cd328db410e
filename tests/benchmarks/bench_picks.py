"""How EM picks rank and flag planted conductors and their lookalikes, and the real lines' picks.

The method's constants were chosen on seeds below 1000, so none of those is used here.
"""

import time
from collections import Counter
from typing import NamedTuple

import numpy as np

from lodestone.core import find_cover
from lodestone.core.overburden import lookalikes
from lodestone.core.picking.late_windows import conductive_anomalies
from report import heading, needing_data, row
from support import planted_picks as planted
from support import surveys
from workers import parallel_map

_FIRST_SEED = 1000
_PLATES, _OTHERS = 40, 20  # cases in each setting
_CLICK_ERROR = 80  # m
_FOUND_WITHIN, _CAUSED_WITHIN = 400, 700  # m
_SHORT = 800  # m
_CLEAR = 5  # a score that the manual says is not noise
_LOOKALIKES = {
    planted.edge: lookalikes.OVERBURDEN_EDGE,
    planted.channel: lookalikes.OVERBURDEN_EDGE,
    planted.polarisable: lookalikes.POLARISABLE,
    planted.power_line: lookalikes.POWER_LINE,
}


class Outcome(NamedTuple):
    flag: object
    """The lookalike at a click near what was planted."""
    rank: float
    is_clear: bool
    """Whether an unflagged pick nearby has a clear score."""
    time_constant: float
    """The pick's, over the true one."""


def flag_at_click(case, seed):
    east = case.east + np.random.default_rng(seed).normal(0, _CLICK_ERROR)
    north = case.data.table[1, np.abs(case.data.table[0] - east).argmin()]
    return lookalikes.lookalike_at(case.data, east, north)


def flag_of(seed, planter, setting):
    return flag_at_click(planter(setting, seed), seed)


def outcome_of(seed, planter, setting):
    case = planter(setting, seed)
    picks = conductive_anomalies(find_cover(case.data).data)
    away = np.array([abs(each.east - case.east) for each in picks])
    found = np.flatnonzero(away < _FOUND_WITHIN)
    return Outcome(
        flag_at_click(case, seed),
        found[0] + 1 if found.size else np.inf,
        any(picks[index].score > _CLEAR for index in np.flatnonzero(away < _CAUSED_WITHIN)),
        picks[found[0]].time_constant / case.time_constant if found.size else np.nan,
    )


def over_seeds(measure, planter, setting, count):
    seeds = range(_FIRST_SEED, _FIRST_SEED + count)
    return parallel_map(measure, seeds, [planter] * count, [setting] * count)


def percent(truths):
    return 100 * np.mean(list(truths))


def tally(flags):
    return ", ".join(f"{n} {label}" for label, n in Counter(f.label for f in flags if f).items())


def plates(setting):
    heading(f"{_PLATES} plates in {setting}, and {_OTHERS} of each harder kind")
    flags, ranks, _, ratios = zip(*over_seeds(outcome_of, planted.plate, setting, _PLATES))
    row("Picked first", percent(rank == 1 for rank in ranks), "%", at_least=70)
    row("Picked at all", percent(np.isfinite(ranks)), "%", at_least=85)
    known = np.array(ratios)[np.isfinite(ratios)]
    row("Time constant within a factor of 2", percent(np.abs(np.log2(known)) < 1), "%")
    row("Falsely flagged", percent(map(bool, flags)), "%", at_most=5, detail=tally(flags))
    for planter in (planted.strong_plate, planted.plate_beside_stronger, planted.plate_under_edge):
        flags = over_seeds(flag_of, planter, setting, _OTHERS)
        row(f"  {planter.__name__}", percent(map(bool, flags)), "%", detail=tally(flags))


def is_picked_on_short_line(seed, planter, setting):
    line, east, _ = planter(setting, seed)
    short = line.take(np.abs(line.table[0] - east) < _SHORT / 2)
    return any(each.score > _CLEAR for each in conductive_anomalies(find_cover(short).data))


def short_lines(setting):
    heading(f"{_OTHERS} lines of {_SHORT} m in {setting}: a pick scores over {_CLEAR}")
    for planter in (planted.plate, planted.nothing):
        picked = over_seeds(is_picked_on_short_line, planter, setting, _OTHERS)
        row(f"Over {planter.__name__}", percent(picked), "%")


def others(setting):
    heading(f"{_OTHERS} of each lookalike in {setting}")
    for planter, truth in _LOOKALIKES.items():
        flags, _, are_clear, _ = zip(*over_seeds(outcome_of, planter, setting, _OTHERS))
        named = percent(flag == truth for flag in flags)
        row(f"{planter.__name__}: flagged as {truth.label}", named, "%", detail=tally(flags))
        row(f"  with an unflagged pick that scores over {_CLEAR}", percent(are_clear), "%")


def real_lines():
    heading(f"{2 * _PLATES} sites on the real GEOTEM lines: flagged")
    for planter in (planted.plate, planted.nothing):
        flags = over_seeds(flag_of, planter, planted.REAL_GEOTEM, 2 * _PLATES)
        row(f"Over {planter.__name__}", percent(map(bool, flags)), "%", detail=tally(flags))
    for name, data in (
        ("GEOTEM", surveys.geotem("xz")),
        ("TEMPEST", surveys.tempest("xz")),
        ("Caber", surveys.caber(range(14, 48))[0]),
    ):
        data = find_cover(data).data
        picks = conductive_anomalies(data)
        heading(f"{name}: the scores of its {len(picks)} picks")
        for pick in picks:
            flag = pick.lookalike.label if pick.lookalike else ""
            detail = f"contrast {pick.contrast:.1f}, {1e3 * pick.time_constant:.2g} ms {flag}"
            row(f"At {pick.east:.0f}, {pick.north:.0f}", pick.score, "", detail=detail)
        start = time.perf_counter()
        lookalikes.lookalike_at(data, *data.table[:2, len(data) // 2])
        row("lookalike_at", time.perf_counter() - start, "s", at_most=0.1)


def main():
    for setting in planted.SETTINGS:
        with needing_data(f"cases planted in {setting}"):
            plates(setting)
            others(setting)
            short_lines(setting)
    with needing_data("the picks of real lines"):
        real_lines()
