"""Converts layer attributes to arrays of floats, and numpy values to attributes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.constants import Array
from ...core.formats.numbers import AmbiguousNumberError, decimal_mark, is_blank, parse_number
from ..compat import plain
from ..messages import Progress, tr

_DUMMY = 1e30  # Geosoft writes −1e32 for no value.


def as_numbers(values: Sequence[Any], field: str, progress: Progress) -> Array:
    """A field's values as floats, with NaN where there is none. Text is read as numbers."""
    if getattr(values, "dtype", None) == np.float64 or set(map(type, values)) <= {float, int}:
        numbers = np.array(values, dtype=float)
    else:
        numbers = _mixed_numbers([plain(value) for value in values], field, progress)
    numbers[~(np.abs(numbers) < _DUMMY)] = np.nan
    return numbers


def _mixed_numbers(values: list[Any], field: str, progress: Progress) -> Array:
    texts = {value for value in values if isinstance(value, str)}
    mark = decimal_mark(texts) if any("," in text for text in texts) else "."
    parsed = dict.fromkeys(texts, math.nan)
    unreadable = set()
    for text in texts:
        try:
            parsed[text] = parse_number(text, mark)
        except AmbiguousNumberError as error:
            raise ValueError(
                tr(
                    "In field '{field}', {problem}. Store the field as a number.",
                    field=field,
                    problem=error,
                )
            ) from None
        except ValueError:
            if not is_blank(text):
                unreadable.add(text)
    if unreadable:
        progress.warn(
            tr(
                "Field '{field}' has {count} values that are not numbers, such as '{example}'. "
                "They count as missing.",
                field=field,
                count=sum(isinstance(value, str) and value in unreadable for value in values),
                example=min(unreadable),
            )
        )
    try:
        return np.array([parsed[v] if isinstance(v, str) else v for v in values], dtype=float)
    except (TypeError, ValueError):
        raise ValueError(tr("Field '{field}' does not hold numbers.", field=field)) from None


def as_attribute(value: Any) -> Any:
    """A value as a built-in Python type, with None for NaN and infinity."""
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_attributes(values: Array) -> list[float | None]:
    """The values as Python floats, with None for NaN. A GeoPackage stores numpy floats as NULL."""
    attributes: list[float | None] = values.tolist()
    for index in np.flatnonzero(~np.isfinite(values)).tolist():
        attributes[index] = None
    return attributes
