"""Which fields hold a survey's readings, and which its lines."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ....core.channels import CHANNELS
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
    r"bouguer|^[cs]?ba(_|$)|^boug",
    r"free_?air|^faa?(_|$)|isostat",
    r"^gra?v|grav(ity)?$|^gra_|mgal",
)
_NOT_THE_SURVEY = re.compile(
    r"base|diurnal|^igrf|flux(?!.*total)|^mag_?[xyz]$|^b[0-9]?_?[xyz](_|$)|time|fid"
)
_FEWEST_WINDOWS = 6
_FEWEST_ON_A_LINE = 5  # stations


def guess_observed(sample: SurveySample, names: Sequence[str]) -> dict[str, str | None]:
    """The first channel and its field. A field of zeros, as an unused correction is, comes last."""
    used = [name for name in names if not sample.is_unused(name)]
    for pool in (used, [name for name in names if name in sample.values]):
        if found := _by_name(pool) or _by_value(sample, pool):
            return found
    return {"tmi": None}


def channel_named_by(field: str) -> str | None:
    """The channel that a field's name suggests, if it suggests one beyond doubt."""
    words = set(re.split(r"[^a-z0-9]+", field.lower()))
    channel = next(iter(_by_name([field])), None)
    if channel == "g_d" and words & {"tmi", "mag", "nt"}:
        return None
    # A plain "anomaly" may be of either kind.
    return None if channel == "tmi" and not re.search("mag|tmi", field.lower()) else channel


def _by_name(names: Sequence[str]) -> dict[str, str | None]:
    gravity = matching(_GRAVITY, names) + [name for name in names if "mgal" in name.lower()]
    magnetic = [
        name
        for name in names
        if name not in gravity and not _NOT_THE_SURVEY.search(plain_name(name))
    ]
    in_nanotesla = [name for name in magnetic if re.search(r"[\[(]nt[\])]", name.lower())]
    bare = {plain_name(name).replace("_", ""): name for name in names}
    totals = matching(_TOTAL_FIELD, magnetic) + in_nanotesla
    # Beside a Bouguer anomaly, a plain "anomaly" is more gravity.
    totals = [name for name in totals if not gravity or re.search("mag|tmi|tf|rm|nt", name.lower())]
    found = [("tmi", name) for name in totals]
    found += [(each, bare[key]) for each in CHANNELS if (key := each.replace("_", "")) in bare]
    found += [("g_d", name) for name in gravity]
    return dict(found[:1])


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
