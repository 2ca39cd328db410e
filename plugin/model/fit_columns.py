"""The columns in which a body layer keeps a fit's uncertainties."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

from ...core.bodies import KINDS
from ...core.fitting.parameters.free_body import free_parameters
from ...core.fitting.report.result import Fit
from ...core.fitting.report.values import derived_units
from ...core.formats.outline_text import outline_text

SET_BY_PRIOR = "set_by_prior"
_PREFIXES = ("sd", "lo", "hi")


def is_fit_column(column: str) -> bool:
    """Whether a column describes a fit, and is not one of the user's, such as `hi_grade`."""
    prefix, _, name = column.partition("_")
    if prefix not in _PREFIXES:
        return column == SET_BY_PRIOR
    return any(name in (*free_parameters(kind), *derived_units(kind)) for kind in KINDS.values())


def fit_values(fit: Fit, index: int) -> dict[str, Any]:
    """One body's columns; None for what the data leave open, and none if nothing was free.

    East and north are no columns, so their intervals are in metres from the body's point.
    """
    if not fit.deviations[index]:
        return {}
    values = {f"sd_{name}": deviation for name, deviation in fit.deviations[index].items()}
    texts = {SET_BY_PRIOR: ", ".join(fit.set_by_prior[index]) or None}
    for name, (low, high) in fit.intervals[index].items():
        if name != fit.bodies[index].outline_parameter():
            origin = getattr(fit.bodies[index], name) if name in ("east", "north") else 0.0
            values |= {f"lo_{name}": low - origin, f"hi_{name}": high - origin}
        elif math.isfinite(fit.deviations[index][name]):
            texts |= {f"lo_{name}": outline_text(low), f"hi_{name}": outline_text(high)}
    numbers = {name: value if math.isfinite(value) else None for name, value in values.items()}
    return numbers | texts


def fit_column_types(columns: Iterable[str]) -> dict[str, type]:
    outlines = filter(None, (kind.outline_parameter() for kind in KINDS.values()))
    texts = {SET_BY_PRIOR, *(f"{end}_{name}" for name in outlines for end in ("lo", "hi"))}
    return {column: str if column in texts else float for column in columns}
