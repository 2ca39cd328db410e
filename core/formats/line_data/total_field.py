"""The total field of a three-axis magnetometer, where its file has only the components."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .columns import Column, Values
from .latitude_first import is_total_field

_COMPONENT = re.compile(
    r"((?:b|mag|flux)[0-9]?)[ _]?([xyz])([0-9]?)\s*(?:[\[(]nt[\])])?", re.IGNORECASE
)


@dataclass(frozen=True)
class TotalField:
    """A computed column: the magnitude of the vector in the columns at `indices`.

    The components rotate with the drone, so only their magnitude can be modelled.
    """

    name: str
    indices: tuple[int, ...]
    unit: str

    def of(self, block: Sequence[Values]) -> Values:
        components = np.array([block[index] for index in self.indices], float)
        return np.asarray(np.linalg.norm(components, axis=0))


def missing_totals(columns: Sequence[Column], sample: Sequence[Values]) -> list[TotalField]:
    """A total-field column for each three-axis sensor that measures the Earth's field.

    The list is empty if the file already has a total field.
    """
    sensors: dict[str, list[int]] = {}
    for index, column in enumerate(columns):
        if not column.is_text and (match := _COMPONENT.fullmatch(column.name)):
            sensors.setdefault(match[1] + match[3], []).append(index)
        elif re.search("mag|tmi|tot|nt", column.name.lower()) and is_total_field(sample[index]):
            return []
    totals = [
        TotalField(f"{name}_total", tuple(own), columns[own[0]].unit)
        for name, own in sensors.items()
        if len(own) == 3
    ]
    taken = {column.name.lower() for column in columns}
    return [
        each
        for each in totals
        if each.name.lower() not in taken and is_total_field(each.of(sample))
    ]
