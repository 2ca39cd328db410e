"""Which windows and components of an EM system are modelled, and which fields observe them."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..messages import tr

COMPONENTS = ("x", "y", "z")


@dataclass(frozen=True)
class EmWindow:
    """One component of one window, counted from 0."""

    component: int
    index: int

    @property
    def name(self) -> str:
        return f"{COMPONENTS[self.component]}_{self.index + 1:02d}"


def parse_windows(text: str | None, count: int) -> list[int]:
    """Indices from numbers and ranges such as "1, 4-10"."""
    if not text:
        return list(range(count))
    chosen: set[int] = set()
    for part in re.split(r"[,;\s]+", re.sub(r"\s*[-–]\s*", "-", text.strip(" ,;"))):
        match = re.fullmatch(r"([0-9]{1,4})(?:-([0-9]{1,4}))?", part)
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
        if not 1 <= first <= last <= count:
            raise ValueError(
                tr(
                    "WINDOWS must be numbers or ranges from 1 to {count}, such as 1, 4-10; "
                    "not '{part}'.",
                    count=count,
                    part=part,
                )
            )
        chosen.update(range(first - 1, last))
    return sorted(chosen)


def choose_windows(
    count: int, text: str | None, fields: Mapping[str, Sequence[str]], components: Sequence[str]
) -> tuple[list[EmWindow], dict[str, str]]:
    """The windows of these components and of the observed ones, and the field of each by name.

    A component's `fields` are either one for each of the `count` windows or one for each chosen.
    """
    indices = parse_windows(text, count)
    observed: dict[EmWindow, str] = {}
    for component, letter in enumerate(COMPONENTS):
        given = fields.get(letter, ())
        if len(given) not in (0, count, len(indices)):
            raise ValueError(
                tr(
                    "OBSERVED_{letter} has {given} fields, but there are {count} windows. Give "
                    "a field for each, or say in WINDOWS which ones these are.",
                    letter=letter.upper(),
                    given=len(given),
                    count=len(indices),
                )
            )
        chosen = [given[i] for i in indices] if len(given) == count else given
        observed |= {EmWindow(component, index): name for index, name in zip(indices, chosen)}
    wanted = {window.component for window in observed} | set(map(COMPONENTS.index, components))
    windows = [EmWindow(component, index) for component in sorted(wanted) for index in indices]
    return windows, {window.name: field for window, field in observed.items()}
