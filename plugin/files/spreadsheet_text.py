"""Keeps text from being taken for a formula by a spreadsheet that opens an export."""

from __future__ import annotations

import re

_FORMULA = re.compile(r"\s*(?:[=+\-@]|of:=)")  # GDAL writes the last as a formula in an .ods.
_NUMBERS = re.compile(r"[-+]?[\d.]+(?:[eE][-+]?\d+)?(?:[,; ]+[-+]?[\d.]+(?:[eE][-+]?\d+)?)*")


def guarded(text: str) -> str:
    """The text, after an apostrophe if it starts as a formula does and is not just numbers."""
    return f"'{text}" if _FORMULA.match(text) and not _NUMBERS.fullmatch(text) else text


def unguarded(text: str) -> str:
    return text[1:] if guarded(text[1:]) == text else text
