"""Warnings as the report gives them: what is wrong, without the advice to the interpreter."""

from __future__ import annotations

import re
from collections.abc import Iterable

_QUOTED = r"(?<!\w)'.*?'(?!\w)"


def findings(warnings: Iterable[str], names: Iterable[str]) -> list[str]:
    """The first sentence of each warning, less any that another repeats or continues.

    A full stop ends no sentence within quotes or within one of the `names`.
    """
    dotted = sorted({" ".join(each.split()) for each in names if "." in each}, key=len)
    pattern = re.compile("|".join([*map(re.escape, dotted[::-1]), _QUOTED, r"(?P<end>\.) "]))
    found: list[str] = []
    for warning in warnings:
        text = " ".join(warning.split())
        ends = (each.end("end") for each in pattern.finditer(text) if each["end"])
        text = text[: next((end for end in ends if not text[end + 1].islower()), None)]
        for index, earlier in enumerate(found):
            if _says_all_of(earlier, text) or _says_all_of(text, earlier):
                found[index] = max(earlier, text, key=len)
                break
        else:
            found.append(text)
    return found


def _says_all_of(longer: str, shorter: str) -> bool:
    return longer == shorter or longer.startswith(shorter.removesuffix(".") + ",")
