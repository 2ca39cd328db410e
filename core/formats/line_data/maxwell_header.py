"""The header of a Maxwell .tem file: its KEY:VALUE constants and its lists of window times."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

import numpy as np

from ...constants import Array
from ..numbers import is_blank, parse_number

_KEY = r"[A-Za-z][A-Za-z0-9_]*[:=]"
_CONSTANT = re.compile(rf"(?<![\w.])({_KEY})(?:\s*(?!{_KEY})([^\s&]+))?")
_STARTS_WITH_KEY = re.compile(_KEY)
_TIMES = re.compile(r"[/\\]?\s*(TIMES[A-Z]*)\s*(?:\(\s*(\w+)\s*\))?\s*[=:](.*)", re.IGNORECASE)
_SECONDS = {"s": 1.0, "ms": 1e-3, "msec": 1e-3, "us": 1e-6, "usec": 1e-6, "µs": 1e-6, "μs": 1e-6}
_SAME = 0.02  # the relative spread within which values, such as lines' currents, count as one
_FILLER = ' \t,;"&'


@dataclass
class MaxwellHeader:
    """What a .tem file states about its survey, in the headers of all its lines.

    `constants` has each key's distinct values, from headers and from columns of that name. `times`
    has the lists TIMES, TIMESWIDTH, TIMESSTART and TIMESEND, in s.
    """

    constants: dict[str, dict[str, None]] = field(default_factory=dict)
    times: dict[str, Array] = field(default_factory=dict)
    latest: dict[str, str] = field(default_factory=dict)
    """The value of each key in the last header that has it."""

    def read_line(self, line: str) -> bool:
        """Takes in a line of constants or of times, and returns whether the line was one."""
        line = line.strip(_FILLER)
        if match := _TIMES.fullmatch(line):
            self._read_times(match[1].upper(), (match[2] or "ms").lower(), match[3])
            return True
        # The header of a later line may be commented out. Its keys, unlike prose, are in capitals.
        line = re.sub(r"^/[/ ]*(?=[A-Z0-9_]+[:=])", "", line)
        if not _STARTS_WITH_KEY.match(line):
            return False
        for key, value in _CONSTANT.findall(re.sub(rf"[,;\"]+(?={_KEY})", " ", line)):
            self.latest[key[:-1].upper()] = value.strip(_FILLER)
            self.add(key[:-1].upper(), value.strip(_FILLER))
        return True

    def add(self, key: str, value: str) -> None:
        if not is_blank(value):
            self.constants.setdefault(key, {})[value.strip()] = None

    def _read_times(self, name: str, unit: str, text: str) -> None:
        if unit not in _SECONDS:
            raise ValueError(f"{name} is in '{unit}', but must be in ms, us or s")
        cells = filter(None, re.split(r"[;\s\"]+" if ";" in text else r"[,\s\"]+", text))
        try:
            times = _SECONDS[unit] * np.array([parse_number(cell, ".") for cell in cells])
        except ValueError as error:
            raise ValueError(f"in {name}, {error}") from None
        earlier = self.times.setdefault(name, times)
        if earlier.shape != times.shape or not np.allclose(earlier, times, rtol=1e-3, atol=0):
            raise ValueError(f"{name} differs from an earlier line's. Save each system on its own")

    def values(self, key: str) -> list[str]:
        return list(self.constants.get(key, ()))

    def word(self, key: str) -> str:
        """A key's first value in upper case, or an empty string."""
        return "".join(self.values(key)[:1]).upper()

    def number(self, *keys: str) -> float | None:
        """The value of the first of these keys that is stated; None unless that is one number."""
        texts = next(filter(None, map(self.values, keys)), [])
        try:
            numbers = np.array([parse_number(text) for text in texts])
        except ValueError:
            return None
        if not numbers.size or np.ptp(numbers) > _SAME * np.abs(numbers).max():
            return None
        return float(np.median(numbers))
