"""The one interface through which the dock and the algorithms use a magnetic or an EM model."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...core.bodies import Body
from ...core.constants import Array
from ...core.data.base import Data
from ...core.regional import Misfit
from ..messages import Progress
from ..model.placed_model import Model
from ..survey.heights import SensorPositions, Surface
from ..survey.observations import Observations
from ..survey.regional import RegionalChoice
from .misfit_text import log_misfits
from .profile import Comparison, Curves, Track
from .station_checks import check_stations, ground_cautions


@dataclass(frozen=True)
class LineResults:
    """A run's values at a survey's stations."""

    fields: dict[str, Array]
    """The modelled values, and with data their residuals, by the name of their field."""
    shown: str
    """The field that a map of them is coloured by."""
    misfits: dict[str, Misfit] = field(default_factory=dict)
    """One for each observed channel, or one for all EM windows together."""
    of_flight: dict[str, Array] = field(default_factory=dict)
    """Fields that say how the stations were taken to be flown, which a copy of them also gets."""


@dataclass(frozen=True)
class Run(ABC):
    """A model with all that its response needs. Headings are in degrees from the frame's north."""

    model: Model

    @property
    @abstractmethod
    def units(self) -> dict[str, str]:
        """The unit of each channel or window that is modelled, by its name."""

    @property
    @abstractmethod
    def shown(self) -> str:
        """The channel or window that stands for the others on a map."""

    @property
    def has_even_cover(self) -> bool:
        """Whether there is an overburden of one conductance, which a fit can free."""
        return False

    def with_bodies(self, bodies: Sequence[Body]) -> Run:
        return replace(self, model=replace(self.model, bodies=list(bodies)))

    def between_stations(self, drape_of: Callable[[str], Surface]) -> Run:
        """The run for any place, with each of the survey's fields that it reads draped."""
        return self

    @abstractmethod
    def response(
        self, sensors: SensorPositions, heading: Array, progress: Progress
    ) -> dict[str, Array]:
        """The modelled values of each channel or window."""

    @abstractmethod
    def anomaly(
        self, name: str, sensors: SensorPositions, heading: Array, progress: Progress
    ) -> Array:
        """The bodies' own part of one channel or window."""

    def without_bodies(
        self, sensors: SensorPositions, heading: Array, progress: Progress
    ) -> Mapping[str, Array | float]:
        """The part of the response that is not the bodies', and that R² therefore leaves out."""
        return dict.fromkeys(self.units, 0.0)

    def anomaly_title(self, name: str) -> str:
        return name

    @abstractmethod
    def curves(self, track: Track, comparison: Comparison, cache: dict[Any, Any]) -> Curves:
        """The profile of a track. `cache` is the run's to use from one call to the next."""

    @abstractmethod
    def fit_data(self, at: Observations, noise: Mapping[str, float] | None, order: int) -> Data:
        """The observations as a fit takes them, with a regional of this order."""

    @abstractmethod
    def cautions(self) -> list[str]:
        """Warnings about the run that hold wherever it is computed."""

    def cautions_at(self, sensors: SensorPositions, heading: Array) -> dict[int, str]:
        """Warnings about a body's response at these places, by the body's index."""
        return {}

    def cautions_of(self, curves: Curves) -> list[str]:
        """Warnings about how a profile's curves compare with its data."""
        return []

    @abstractmethod
    def setting(self) -> str:
        """The ambient field, or the EM system and the overburden, as a sentence."""

    @abstractmethod
    def record(self) -> dict[str, str]:
        """The metadata that an output keeps of the run."""

    def on_lines(
        self, at: Observations, regional: RegionalChoice, progress: Progress
    ) -> LineResults:
        """Models a survey's stations, checks them, and compares them with their data."""
        modelled = self.response(at.sensors, at.heading, progress)
        check_stations(self.model, at.sensors, modelled[self.shown], progress)
        cautions = [*self.cautions_at(at.sensors, at.heading).values()]
        for caution in cautions + ground_cautions(at.sensors, self.model.grounds):
            progress.warn(caution)
        fields = {f"mod_{name}": values for name, values in modelled.items()}
        misfits: dict[str, Misfit] = {}
        if at.observed:
            residuals, misfits = self._compared(at, modelled, regional, progress.part(1, 1))
            fields |= residuals
            log_misfits(misfits, self.units, progress)
        return LineResults(fields, f"mod_{self.shown}", misfits, self._flight_fields(at))

    @abstractmethod
    def _compared(
        self,
        at: Observations,
        modelled: Mapping[str, Array],
        regional: RegionalChoice,
        progress: Progress,
    ) -> tuple[dict[str, Array], dict[str, Misfit]]:
        """The fields that compare the model with the data, and the misfits."""

    def _flight_fields(self, at: Observations) -> dict[str, Array]:
        return {}


def level_heading(sensors: SensorPositions, heading: float) -> Array:
    """One heading for all these places."""
    return np.full(len(sensors.east), heading)
