"""Parses numbers and booleans in the many forms that people and programs write them."""

from __future__ import annotations

import re
from collections.abc import Iterable

_TIDY = str.maketrans({"−": "-", "–": "-", "d": "e", "D": "e", "E": "e"})
_PLAIN = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]+)?")
_SPACED_THOUSANDS = re.compile(r"[+-]?[0-9]{1,3}([\s'’][0-9]{3})+([.,][0-9]*)?")
_THOUSANDS = {
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]*)?"),
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}(\.[0-9]{3})+(,[0-9]*)?"),
}
_LONGEST = 100  # characters; this also bounds the work of the patterns
_OTHER_MARK = {".": ",", ",": "."}
_BLANKS = frozenset({"", "*", "-", "na", "n/a", "#n/a", "nan", "-nan", "null", "none"})
_SWITCHES = {
    **dict.fromkeys(("1", "1.0", "true", "t", "yes", "y", "on"), True),
    **dict.fromkeys(("0", "0.0", "false", "f", "no", "n", "off"), False),
}


class AmbiguousNumberError(ValueError):
    """Raised for text such as 1,234 when nothing shows which character is the decimal mark."""


def is_blank(text: str) -> bool:
    """Whether the text is one of the usual ways to write "no value"."""
    return text.strip().lower() in _BLANKS


def is_number(text: str) -> bool:
    return len(text) <= _LONGEST and bool(_PLAIN.fullmatch(text) or _readings(text))


def parse_switch(text: str) -> bool | None:
    return _SWITCHES.get(text.strip().lower())


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark of the unambiguous numbers in `texts`; None if they use neither or both."""
    marks: set[str] = set()
    for text in texts:
        readings = _readings(text)
        if len(readings) == 1:
            marks.update(readings)
    return marks.pop() if len(marks) == 1 else None


def parse_number(text: str, mark: str | None = None) -> float:
    """Parses a number, allowing decimal commas, grouped thousands and Fortran exponents.

    `mark` is the decimal mark of the surrounding table, and decides what 1,234 means. Without it,
    1,234 raises `AmbiguousNumberError`, while 1.234 has its usual meaning.
    """
    readings = _readings(text)
    if not readings:
        raise ValueError(f"{text.strip()!r} is not a number")
    if len(set(readings.values())) == 1:
        return next(iter(readings.values()))
    if mark is None and "," in text:
        raise AmbiguousNumberError(
            f"{text.strip()!r} could be {readings[',']:g} or {readings['.']:g}"
        )
    return readings[mark or "."]


def _readings(text: str) -> dict[str, float]:
    """The text's value for each decimal mark with which it is a valid number."""
    if len(text) > _LONGEST:
        return {}
    text = text.strip().translate(_TIDY)
    if _SPACED_THOUSANDS.fullmatch(text):
        text = re.sub(r"[\s'’]", "", text)
    readings = {}
    for mark, grouping in _OTHER_MARK.items():
        digits = text.replace(grouping, "") if _THOUSANDS[grouping].fullmatch(text) else text
        if grouping not in digits and _PLAIN.fullmatch(digits.replace(",", ".")):
            readings[mark] = float(digits.replace(",", "."))
    return readings
