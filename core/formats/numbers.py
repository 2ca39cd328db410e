"""Numbers and switches as people and programs write them."""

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
    """Text such as 1,234, with nothing around it to say which mark is the decimal one."""


def is_blank(text: str) -> bool:
    """Whether the text is one of the usual ways to write "no value"."""
    return text.strip().lower() in _BLANKS


def is_number(text: str) -> bool:
    return len(text) <= _LONGEST and bool(_PLAIN.fullmatch(text) or _readings(text))


def parse_switch(text: str) -> bool | None:
    return _SWITCHES.get(text.strip().lower())


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The mark that the unambiguous numbers among `texts` use; None if they use neither or both."""
    marks: set[str] = set()
    for text in texts:
        readings = _readings(text)
        if len(readings) == 1:
            marks.update(readings)
    return marks.pop() if len(marks) == 1 else None


def parse_number(text: str, mark: str | None = None) -> float:
    """Reads decimal commas, grouped thousands and Fortran exponents too.

    `mark` is the decimal mark of the surrounding table. It settles 1,234; without it that is
    refused, while 1.234 keeps its usual meaning.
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
    """The value under each decimal mark with which the text is a number."""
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
