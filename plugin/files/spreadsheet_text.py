"""Escapes exported text so that a spreadsheet does not evaluate it as a formula."""

from __future__ import annotations

import re

_FORMULA = re.compile(r"\s*(?:[=+\-@]|of:=)")  # GDAL writes the last as a formula in an .ods.
_NUMBERS = re.compile(r"[-+]?[\d.]+(?:[eE][-+]?\d+)?(?:[,; ]+[-+]?[\d.]+(?:[eE][-+]?\d+)?)*")


def guarded(text: str) -> str:
    """The text, prefixed with an apostrophe if it starts like a formula and is not just numbers."""
    return f"'{text}" if _FORMULA.match(text) and not _NUMBERS.fullmatch(text) else text


def unguarded(text: str) -> str:
    """The text without the apostrophe that `guarded` added, if it added one."""
    return text[1:] if guarded(text[1:]) == text else text
