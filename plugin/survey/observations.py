"""Readings with where and how they were taken: what a run is compared with or fitted to."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.constants import Array, Indices
from .heights import SensorPositions


@dataclass(frozen=True, eq=False)
class Observations:
    """Arrays with a value for each station, in the model's frame."""

    sensors: SensorPositions
    heading: Array
    """The direction of flight, in degrees from the frame's north."""
    observed: dict[str, Array]
    """The readings, by the name of their channel or window."""
    lines: Indices | None = None
    """Each station's line, where that is known."""

    @classmethod
    def of_fields(
        cls,
        sensors: SensorPositions,
        fields: Mapping[str, str],
        heading: Array | None = None,
        lines: Indices | None = None,
    ) -> Observations:
        """The observations in some columns. `fields` names the one for each channel or window."""
        observed = {name: sensors.on_map.columns[field] for name, field in fields.items()}
        return cls(
            sensors, np.zeros(len(sensors.east)) if heading is None else heading, observed, lines
        )

    def take(self, rows: Any) -> Observations:
        observed = {name: values[rows] for name, values in self.observed.items()}
        lines = None if self.lines is None else self.lines[rows]
        return Observations(self.sensors.take(rows), self.heading[rows], observed, lines)
