"""Numbers rounded for messages and reports."""

from __future__ import annotations

_LARGEST_IN_FULL = 1e7


def rounded_text(value: float, figures: int = 3) -> str:
    """The value to so many significant figures, or to its whole units if those are more.

    The format "g" would write 1234 m as 1.23e+03 m.
    """
    text = f"{value:.{figures}g}"
    return f"{value:.0f}" if "e+" in text and abs(value) < _LARGEST_IN_FULL else text


def probability_text(probability: float) -> str:
    """A probability as a whole percentage, which never claims certainty."""
    return f"{min(probability, 0.99):.0%}"
