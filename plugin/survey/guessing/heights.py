"""Tells the sensor's elevation, its clearance and the ground apart.

Names lead where they are plain. `height`, `alt` and `elevation` are not: each is used for two of
the three. Then the values decide. The ground and the clearance add up to the elevation, and the
elevation is the smoothest of them, as an aircraft cannot follow every bump.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ....core.constants import Array
from ..heights import METRES_PER_UNIT
from .sample import SurveySample, matching, plain_name

_OF_LOOP = r"^(tx|bird|loop)_?(height|alt)(_m)?$"
_ALTIMETER = r"(radar|rad|r|laser|las|l)_?alt(imeter)?|radar|laser|alt|height|ht|clearance|agl"
_LOOP_ALTIMETERS = (
    *(
        rf"^(em_?)?(({part})_?({_ALTIMETER})|({_ALTIMETER})_?(em_?)?({part}))(_(m|ft))?$"
        for part in ("tx", "loop|frame", "bird|em")
    ),
    r"^(radar|rad_?alt|r_?alt|laser|alt)_?b(_(m|ft))?$",
)
"""The clearance of an EM system's loop, which hangs tens of metres below a helicopter."""
_ON_LOOP = r"tx|loop|bird|frame|sensor"
_CLEARANCE = (
    _OF_LOOP,
    r"rad(ar)?_?alt|^r_?alt|^radar|clearance|agl|above_ground|^alt_?rad",
    r"laser|^l_?alt|lidar_?(alt|h)",
    r"^instr(ument)?_?(height|ht)",
)
_ELEVATION = (
    r"^(tx|sensor)_?elev",
    r"ortho|msl|(^|_)asl",
    r"(gps|gnss)_?(alt|h|z|elev)|(alt|h|z|height|elev)_?(gps|gnss)",
    r"^ell(ips(oid(al)?)?)?_?(h|ht|hgt|height)$|^baro.*alt",
)
_GROUND = (
    r"^(dem|dtm|dsm|topo(graphy)?|ground|terrain|surface)(_|$)",
    r"srtm|dtm|_dem$|(ground|terrain)_?elev",
)
_ANY_HEIGHT = (
    r"^((sensor|flight|meter|station)_?)?(alt(itude)?|height|hgt|elev(ation)?|z)(_?(m|ft))?$",
)
_NO_HEIGHT = re.compile(r"speed|(^|_)(err|sd|sigma|acc|corr?|geoid|mag|tmi)(or|ection)?(_|$)")
_IN_FEET = re.compile(r"(?<![a-z])(ft|feet)(?![a-z])")

_RANGE = (-500.0, 30_000.0)  # in m or in feet
_HIGHEST_CLEARANCE = 1000.0
_HIGHEST_LOOP = 160.0  # m
_USUAL_CLEARANCE = 60.0  # m
_SUM_ERROR = 5.0  # m: antennas are a few metres from sensors
_SMOOTHER = 0.7
_MOST_UNNAMED = 20  # columns


@dataclass(frozen=True)
class HeightFields:
    elevation: str | None = None
    clearance: str | None = None
    ground: str | None = None
    unit: str = "metres"
    ground_unit: str = "metres"


def guess_heights(sample: SurveySample, names: list[str], is_em: bool) -> HeightFields:
    """The fields among `names` that hold each height. At most two are needed, and given."""
    names = [name for name in names if _may_be_height(sample, name)]
    of_loop, clearances = (
        [name for name in matching(patterns, names) if _may_be_clearance(sample, name)]
        for patterns in (_LOOP_ALTIMETERS if is_em else (), _CLEARANCE)
    )
    of_aircraft = [name for name in clearances if name not in of_loop]
    if of_aircraft:
        # A loop's "altitude" that is well above the aircraft's clearance is an elevation.
        highest = _size_in_metres(sample, of_aircraft[0]) + 2 * _SUM_ERROR
        of_loop = [name for name in of_loop if not _size_in_metres(sample, name) > highest]
    clearances = of_loop + of_aircraft
    grounds = [name for name in matching(_GROUND, names) if name not in clearances]
    others = [name for name in names if name not in clearances + grounds]
    elevations = matching(_ELEVATION, others)
    unsure = [name for name in matching(_ANY_HEIGHT, others) if name not in elevations]
    unnamed = [n for n in sample.unnamed if n in names and _is_a_varied_height(sample, n)]
    clearance, ground, elevation = (
        next(iter(each), None) for each in (clearances, grounds, elevations)
    )

    if not (clearance and ground):
        pool = clearances + grounds + elevations + unsure + unnamed[:_MOST_UNNAMED]
        parts = _two_that_add_up(sample, pool, not_parts=elevations, not_sums=clearances + grounds)
        if parts is not None:
            first, second = parts
            is_first = _is_clearance_of(sample, first, second, clearances, grounds)
            clearance, ground = (first, second) if is_first else (second, first)
        else:
            elevation, clearance, ground = _settle(
                sample, unsure, elevation, clearance, ground, is_em
            )
    if of_loop and of_aircraft:
        # The aircraft's altimeter is the one that adds up to its GPS height. That height would put
        # the loop, and the ground below it, too high by the length of the tow cable.
        clearance = of_loop[0]
        cable = _size_in_metres(sample, of_aircraft[0]) - _size_in_metres(sample, clearance)
        if cable > _SUM_ERROR:
            elevation = next(iter(matching([_ON_LOOP], elevations)), None)
    if clearance and ground:
        is_feet = _is_in_feet(sample, clearance, ground, elevations + unsure)
        return HeightFields(None, clearance, ground, "feet" if is_feet else "metres", _unit(ground))
    if elevation and clearance and _unit(elevation) != _unit(clearance):
        elevation = None  # The two share one unit, and depths need the clearance more.
    return HeightFields(elevation, clearance, ground, _unit(elevation or clearance), _unit(ground))


def _unit(name: str | None) -> str:
    return "feet" if _IN_FEET.search((name or "").lower()) else "metres"


def _median(values: Array) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if known.size else np.nan


def _size_in_metres(sample: SurveySample, name: str) -> float:
    return _median(sample.known(name)) * METRES_PER_UNIT[_unit(name)]


def _may_be_height(sample: SurveySample, name: str) -> bool:
    size = _median(sample.known(name))
    is_measurement = _NO_HEIGHT.search(plain_name(name)) or "nt]" in name.lower()
    # A flat model's ground may well be 0 throughout.
    is_unused = sample.is_unused(name) and not (size == 0 and matching(_GROUND, [name]))
    return not (is_measurement or is_unused or size < _RANGE[0] or size > _RANGE[1])


def _is_a_varied_height(sample: SurveySample, name: str) -> bool:
    """Among many small or steady numbers, some add up by chance."""
    values = sample.known(name)
    return bool(_median(values) > 2 * _SUM_ERROR and np.ptp(values) > _SUM_ERROR)


def _may_be_clearance(sample: SurveySample, name: str) -> bool:
    size = _median(sample.known(name))
    return not (size <= 0 or size > _HIGHEST_CLEARANCE / METRES_PER_UNIT["feet"])


def _is_sum(total: Array, first: Array, second: Array) -> bool:
    error = total - first - second
    offset = _median(error)
    scatter = _median(np.abs(error - offset))
    smaller = min(abs(_median(first)), abs(_median(second)))
    return bool(abs(offset) + scatter < min(_SUM_ERROR, 0.25 * smaller) + 1e-6 and smaller > 0)


def _two_that_add_up(
    sample: SurveySample, names: list[str], not_parts: list[str], not_sums: list[str]
) -> tuple[str, str] | None:
    values = {name: sample.values[name][:500] for name in names if name in sample.values}
    parts = [name for name in values if name not in not_parts]
    for first, second in combinations(parts, 2):
        could_fly = any(0 < _median(values[each]) < _HIGHEST_CLEARANCE for each in (first, second))
        for total in values if could_fly else ():
            is_other = total not in (first, second, *not_sums)
            if is_other and _is_sum(values[total], values[first], values[second]):
                return first, second
    return None


def _is_clearance_of(
    sample: SurveySample, first: str, second: str, clearances: list[str], grounds: list[str]
) -> bool:
    """Whether the first of two that add up to the elevation is the clearance."""
    if first in clearances or second in grounds:
        return True
    if second in clearances or first in grounds:
        return False

    def oddity(name: str) -> float:
        """A pilot holds a clearance steady, and near the usual one; the ground may be anything."""
        low, middle, high = np.percentile(sample.known(name), [5, 50, 95])
        if low <= 0:
            return np.inf
        is_ground_word = plain_name(name).startswith(("elev", "z"))
        return float(abs(np.log(middle / _USUAL_CLEARANCE)) + np.log(high / low) + is_ground_word)

    return oddity(first) <= oddity(second)


def _settle(
    sample: SurveySample,
    unsure: list[str],
    elevation: str | None,
    clearance: str | None,
    ground: str | None,
    is_em: bool,
) -> tuple[str | None, str | None, str | None]:
    """The elevation, clearance and ground, once the `unsure` fields have filled what they can."""

    def size(name: str) -> float:
        return _median(sample.known(name))

    if not clearance:
        rising = sorted(unsure, key=size)
        for name in rising:
            if _stands_on(
                sample, name, ground or elevation or rising[-1], ground is not None, is_em
            ):
                clearance = name
                break
    rest = [name for name in unsure if name != clearance]
    if (
        rest
        and clearance
        and not ground
        and _is_ground(sample, rest[0], clearance, elevation, is_em)
    ):
        return None, clearance, rest[0]
    return elevation or next(iter(rest), None), clearance, ground


def _stands_on(
    sample: SurveySample, name: str, other: str, other_is_ground: bool, is_em: bool
) -> bool:
    """Whether a height is a clearance, given an `other` one from the same survey."""
    size = _median(sample.known(name))
    if not 0 < size < _HIGHEST_CLEARANCE or plain_name(name).startswith("elev"):
        return False
    if other == name or other not in sample.values:
        return is_em and size < _HIGHEST_LOOP
    gap = _median(sample.values[name] - sample.values[other])
    if not other_is_ground:
        return gap < -2 * _SUM_ERROR and size < 2 * _HIGHEST_LOOP and size < -gap * 3
    # No sensor is underground. Over low ground only the smoothness tells.
    is_sum_smoother = _adds_to_smooth(sample.values[name], sample.values[other])
    return gap < -2 * _SUM_ERROR or is_sum_smoother is True


def _is_ground(
    sample: SurveySample, name: str, clearance: str, elevation: str | None, is_em: bool
) -> bool:
    """Whether a height that goes with a clearance is the ground's, and not the sensor's."""
    if name in sample.values and clearance in sample.values:
        values, above = sample.values[name], sample.values[clearance]
        if elevation in sample.values:
            return _median(sample.values[str(elevation)] - values) > _median(above) / 2
        if (verdict := _adds_to_smooth(above, values)) is not None:
            return verdict
    # EM contractors and inversion codes call the ground the elevation.
    is_of_loop = is_em or not matching(_CLEARANCE[1:3], [clearance])
    return is_of_loop and plain_name(name).startswith("elev") and not elevation


def _adds_to_smooth(clearance: Array, other: Array) -> bool | None:
    """Whether two heights' bumps cancel in their sum, or in their difference; None if neither."""
    for stride in (4, 1):
        own, total, rest = (
            _median(np.abs(np.diff(each[::stride], 2)))
            for each in (clearance, other + clearance, other - clearance)
        )
        if len(clearance) > 20 * stride and min(total, rest) < _SMOOTHER * own and own > 1e-6:
            return total < rest
    return None


def _is_in_feet(sample: SurveySample, clearance: str, ground: str, elevations: list[str]) -> bool:
    """Whether a clearance is in feet: by its name, or as only then the heights add up."""
    if _unit(clearance) == "feet" or not {clearance, ground} <= sample.values.keys():
        return _unit(clearance) == "feet"
    above, below = sample.values[clearance], sample.values[ground]
    totals = [sample.values[name] for name in elevations if name in sample.values]
    in_metres, in_feet = (
        any(_is_sum(total, above * factor, below) for total in totals)
        for factor in METRES_PER_UNIT.values()
    )
    return in_feet and not in_metres
