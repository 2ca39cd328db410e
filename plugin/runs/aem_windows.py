"""Which windows and components of an EM system are modelled, and which fields observe them."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..messages import tr
from ..survey.choices import field_number

COMPONENTS = ("x", "y", "z")


@dataclass(frozen=True)
class EmWindow:
    """One component of one window, counted from 0."""

    component: int
    index: int

    @property
    def name(self) -> str:
        return f"{COMPONENTS[self.component]}_{self.index + 1:02d}"


def parse_windows(text: str | None, numbers: Sequence[int], subject: str = "WINDOWS") -> list[int]:
    """Indices from text such as "1, 4-10", for windows that have these rising `numbers`."""
    if not text:
        return list(range(len(numbers)))
    chosen: set[int] = set()
    for part in re.split(r"[,;\s]+", re.sub(r"\s*[-–]\s*", "-", text.strip(" ,;"))):
        match = re.fullmatch(r"([0-9]{1,4})(?:-([0-9]{1,4}))?", part)
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (-1, -1)
        if first > last or first not in numbers or last not in numbers:
            raise ValueError(
                tr(
                    "{subject} must be numbers or ranges from {first} to {last}, such as "
                    "{first}, {middle}-{last}; not '{part}'.",
                    subject=subject,
                    first=numbers[0],
                    middle=numbers[len(numbers) // 2],
                    last=numbers[-1],
                    part=part,
                )
            )
        chosen.update(range(numbers.index(first), numbers.index(last) + 1))
    return sorted(chosen)


def format_windows(indices: Sequence[int], numbers: Sequence[int]) -> str:
    """What `parse_windows` reads, and nothing for all the windows."""
    if len(indices) == len(numbers):
        return ""
    firsts = [index for index in indices if index - 1 not in indices]
    lasts = [index for index in indices if index + 1 not in indices]
    ranges = (sorted({numbers[first], numbers[last]}) for first, last in zip(firsts, lasts))
    return ", ".join("-".join(map(str, ends)) for ends in ranges)


def contractors_numbers(count: int, fields: Mapping[str, Sequence[str]]) -> Sequence[int]:
    """The windows' numbers in the fields' names, if there is a field for each; else from 1."""
    for letter in reversed(COMPONENTS):
        numbers = {field_number(name) for name in fields.get(letter, ())} - {None}
        if len(numbers) == count:
            return sorted(number or 0 for number in numbers)
    return range(1, count + 1)


def choose_windows(
    count: int, text: str | None, fields: Mapping[str, Sequence[str]], components: Sequence[str]
) -> tuple[list[EmWindow], dict[str, str]]:
    """The windows of these components and of the observed ones, and the field of each by name.

    A component's `fields` are either one for each of the `count` windows or one for each chosen.
    """
    indices = parse_windows(text, range(1, count + 1))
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


def every_observed(
    count: int, text: str | None, fields: Mapping[str, Sequence[str]]
) -> dict[str, str]:
    """The field of every window, chosen or not. Estimating the overburden needs the early ones."""
    is_whole = all(len(given) in (0, count) for given in fields.values())
    return choose_windows(count, None if is_whole else text, fields, [])[1]
