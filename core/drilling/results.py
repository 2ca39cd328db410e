"""The result of a drilled hole as it is typed and stored: "missed", or "120-180; 200-215"."""

from __future__ import annotations

import re
from collections.abc import Sequence

MISSED = "missed"
_INTERCEPT = re.compile(r"([0-9]+\.?[0-9]*)\s*(?:-|–|to)\s*([0-9]+\.?[0-9]*)\s*m?")

Intercepts = Sequence[Sequence[float]]


def parse_result(text: str) -> list[tuple[float, float]] | None:
    """The intercepts in m, of which a miss has none; None for a hole that is not yet drilled."""
    text = text.strip().lower()
    if text in ("", MISSED, "miss", "barren"):
        return [] if text else None
    matches = [_INTERCEPT.fullmatch(part.strip()) for part in text.split(";")]
    if not all(matches):
        raise ValueError(f"a result is '{MISSED}', or intercepts such as 120-180; not '{text}'")
    return [(float(each[1]), float(each[2])) for each in matches if each]


def result_text(intercepts: Intercepts) -> str:
    """The text that `parse_result` reads."""
    return "; ".join(f"{first:.10g}-{last:.10g}" for first, last in intercepts) or MISSED
