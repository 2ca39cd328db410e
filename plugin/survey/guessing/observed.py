"""Which fields hold a survey's readings, and which its lines."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import numpy as np

from ....core.channels import CHANNELS
from ....core.components.names import component_in, components_among, correction_rank, swapped
from ....core.components.units import own_unit, unit_in_name, unit_named
from ....core.formats.line_data.columns import is_line_name
from ....core.formats.line_data.latitude_first import is_total_field
from ..choices import numbered_groups
from .sample import SurveySample, matching, plain_name

# Patterns are tried in order.
_TOTAL_FIELD = (
    r"anom|^rm[if]$|^mag_?igrf|residual_?mag|^mag_res",
    r"^(tmi|tfa)",
    r"(mag|tmi|(^|_)nt).*(lev|final|cor)|(lev|final|cor).*(mag|tmi|_nt)",
    r"^mag|tmi|total_?field",
    r"^nt$|_nt$|mag$|^(b|f|flux)[0-9]?_?tot|^(top_|bottom_)?rdg$",
)
_GRAVITY = (
    r"bouguer|^c?s?c?ba([0-9_]|$)|^boug",
    r"free_?air|^faa?(_|$)|isostat",
    r"^gra?v|grav(ity)?$|^gra_|mgal",
)
_A_CORRECTION = re.compile(
    r"(boug(uer)?|air)_?(corr?(ection|n)?|slab|dens(ity)?|rho)(_|$)|err|accuracy"
)
_NOT_THE_SURVEY = re.compile(
    r"base|diurnal|^igrf|flux(?!.*total)|^mag_?[xyz]$|^b[0-9]?_?[xyz](_|$)|time|fid"
)
_FEWEST_WINDOWS = 6
_FEWEST_ON_A_LINE = 5  # stations


def guess_observed(sample: SurveySample, names: Sequence[str]) -> dict[str, str | None]:
    """The channels and their fields: a tensor's or a vector's, or else one.

    A field of zeros, as an unused correction is, comes last.
    """
    used = [name for name in names if not sample.is_unused(name)]
    for pool in (used, [name for name in names if name in sample.values]):
        if found := _by_name(pool, sample.units) or _by_value(sample, pool):
            return found
    return {"tmi": None}


def guess_axes(observed: Mapping[str, str | None]) -> str:
    """Names with x, y and z do not show their axes. For those, the data are checked instead."""
    components = (component_in(name) for name in observed.values() if name)
    return "ENU" if any(each and each.is_up for each in components) else "NED"


def channel_named_by(field: str, axes: str = "NED") -> str | None:
    """The channel that a field's name suggests, if it suggests one beyond doubt."""
    words = set(re.split(r"[^a-z0-9]+", field.lower()))
    channel = next(iter(_by_name([field], {})), None)
    if channel == "g_d" and words & {"tmi", "mag", "nt"}:
        return None
    if channel and (own := component_in(field)) and not own.is_compass and axes[0] == "E":
        return swapped(channel)
    # A plain "anomaly" may be of either kind.
    return None if channel == "tmi" and not re.search("mag|tmi", field.lower()) else channel


def field_for(channel: str, names: Sequence[str], axes: str) -> str | None:
    """The field whose name suggests a channel, if any does. One corrected for terrain is best."""
    named = [name for name in names if channel_named_by(name, axes) == channel]
    return max(named, key=correction_rank) if named else None


def _by_name(names: Sequence[str], units: Mapping[str, str]) -> dict[str, str | None]:
    components: dict[str, str | None] = dict(components_among(names, units))
    if sum(len(CHANNELS[channel].axes) == 2 for channel in components) > 1:
        return components
    kinds = {n: own_unit(unit_named(units.get(n, "")) or unit_in_name(n)) for n in names}
    own = {name: component_in(name, units.get(name, "")) for name in names}
    channels = {n: each.channel for n, each in own.items() if each and not each.needs_company}
    plain = [n for n in names if channels.get(n, "g_d") == "g_d" and kinds[n] != "E"]
    gravity = _gravity_fields(plain, channels, kinds)
    magnetic = [
        name
        for name in plain
        if name not in gravity and not _NOT_THE_SURVEY.search(plain_name(name))
    ]
    totals = matching(_TOTAL_FIELD, magnetic) + [name for name in magnetic if kinds[name] == "nT"]
    # Beside a Bouguer anomaly, a plain "anomaly" is more gravity.
    totals = [
        name
        for name in totals
        if not gravity or kinds[name] == "nT" or re.search("mag|tmi|tf|rm|nt", name.lower())
    ]
    totals = [name for name in totals if name not in components.values()]
    if components.keys() - {"g_d"} and not totals:
        return components
    bare = {plain_name(name).replace("_", ""): name for name in names}
    others = [name for name, each in CHANNELS.items() if not each.axes]
    found = [("tmi", name) for name in totals]
    found += [(each, bare[key]) for each in others if (key := each.replace("_", "")) in bare]
    found += [("g_d", name) for name in gravity]
    found += [("g_dd", name) for name in names if kinds[name] == "E"]
    return dict(found[:1])


def _gravity_fields(
    names: Sequence[str], channels: Mapping[str, str], kinds: Mapping[str, str | None]
) -> list[str]:
    """The fields that may hold gravity, best first: a Bouguer anomaly, and a raw reading last."""
    bouguer, reduced, raw = (matching([pattern], names) for pattern in _GRAVITY)
    vertical = [name for name in names if name in channels]
    corrected = [name for name in vertical if correction_rank(name) > 0]
    by_unit = [name for name in names if kinds[name] == "mGal" or "mgal" in name.lower()]
    raw = sorted([*vertical, *raw], key=correction_rank, reverse=True)
    found = dict.fromkeys([*bouguer, *corrected, *reduced, *raw, *by_unit])
    return sorted(found, key=lambda name: bool(_A_CORRECTION.search(plain_name(name))))


def _by_value(sample: SurveySample, names: Sequence[str]) -> dict[str, str | None]:
    """Raw readings have the size of the Earth's field. Without names, anomalies rise and fall."""
    wavy = [name for name in names if name in sample.values and _rises_and_falls(sample, name)]
    wavy = [name for name in wavy if not _NOT_THE_SURVEY.search(plain_name(name))]
    raw = [name for name in wavy if is_total_field(sample.values[name])]
    unnamed = [name for name in wavy if name in sample.unnamed]
    signed = [name for name in unnamed if (sample.known(name) < 0).any()]
    likely = raw or signed or unnamed[::-1]
    return {"tmi": likely[0]} if likely else {}


def _rises_and_falls(sample: SurveySample, name: str) -> bool:
    steps = np.diff(sample.known(name))
    return bool((steps > 0).any() and (steps < 0).any() and np.mean(steps != 0) > 0.1)


def guess_windows(names: Sequence[str]) -> dict[str, str]:
    """The longest run of numbered fields for each component; the last, if several are as long."""
    found: dict[str, str] = {}
    for start, group in sorted(numbered_groups(names).items(), key=lambda item: len(item[1])):
        letter = re.search(r"(?:^|[^a-z]|em|sf|bf|db|b)([xyz])(?![a-z])", start.lower())
        if len(group) >= _FEWEST_WINDOWS and letter:
            found[letter[1]] = start
    return found


def guess_line_field(sample: SurveySample) -> str | None:
    """The field named as the line; else an unnamed one that changes where the stations jump."""
    if named := next(filter(is_line_name, sample.names), None):
        return named
    best = None
    most_changes = 0
    for name in sample.unnamed:
        values = sample.values[name]
        changes = np.flatnonzero(np.diff(values))
        if most_changes < changes.size <= len(values) / _FEWEST_ON_A_LINE:
            is_jump = sample.steps[changes] > 1.5 * np.nanmedian(sample.steps)
            if is_jump.mean() > 0.8 and np.unique(values).size > 0.8 * changes.size:
                best, most_changes = name, changes.size
    return best


def guess_unnamed_elevation(sample: SurveySample, taken: Sequence[str | None]) -> str | None:
    """The first unnamed field that could be a height, as in a file of x, y, z and a reading."""
    for name in sample.unnamed:
        values = sample.known(name)
        steps = np.diff(values)
        only_counts = steps.any() and (steps >= 0).all() and not (steps % steps.max()).any()
        is_height_sized = values.size and 0 < np.median(values) < 9000 and values.min() > -500
        if name not in taken and is_height_sized and not only_counts:
            return name
    return None
