"""The margins of the profile's plots, and how they share its height. Sizes are in pixels."""

from __future__ import annotations

DPI = 100
TOP, BOTTOM, RIGHT, GAP = 17, 17, 14, 5
AXIS_TITLE = 33
"""The width of an axis's title of two lines."""
TICK_LABELS = 40
"""The usual width of the labels up an axis."""
DISTANCE_LABELS = 13
"""The extra gap below curves that have distance labels of their own."""

# The heights of the main curves together, of each strip below them, and of the section.
_SQUEEZED = (90, 36, 60)
_LEAST = (201, 36, 60)
_AMPLE = (201, 55, 170)


def column_heights(room: float, panels: int, strips: int, with_section: bool) -> list[float]:
    """The heights of the main curves' panels, the strips below them and the section, in order.

    Each first gets the least that can be read. The main curves are then brought up to 200 pixels,
    the others up to an ample height, and beyond that all grow in proportion.
    """

    def column(main: float, strip: float, section: float) -> list[float]:
        return [main / panels] * panels + [strip] * strips + ([section] if with_section else [])

    lower = column(0, 0, 0)
    for upper in (column(*each) for each in (_SQUEEZED, _LEAST, _AMPLE)):
        if room < sum(upper):
            share = (room - sum(lower)) / (sum(upper) - sum(lower))
            return [low + share * (high - low) for low, high in zip(lower, upper)]
        lower = upper
    return [each * room / sum(lower) for each in lower]
