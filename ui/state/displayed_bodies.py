"""The bodies that the map and the section draw: the model's, a proposal, and posterior samples."""

from __future__ import annotations

import numpy as np

from ...core.bodies import Body
from ...core.drilling.hole import Samples
from .fit_state import FitState
from .model_state import BodyEntry, ModelState
from .survey_state import SurveyState
from .target_state import TargetState

# Limits on the posterior samples that are drawn.
_MAX_OUTLINES = 48
_MIN_PER_BODY = 4
_MAX_PER_BODY = 20


class DisplayedBodies:
    """Combines the model's bodies with the body that is proposed for the selected target."""

    def __init__(
        self, survey: SurveyState, model: ModelState, fits: FitState, targets: TargetState
    ) -> None:
        self._survey = survey
        self._model = model
        self._fits = fits
        self._targets = targets

    def bodies(self) -> list[tuple[BodyEntry, Body]]:
        """The bodies that respond in this survey's data, followed by any proposed ones."""
        proposed = [(each.entry, each.body) for each in self._targets.candidates]
        return self._model.shown(self._survey.uses_kind) + proposed

    def current(self) -> BodyEntry | None:
        """The entry to highlight: the first proposed body's, or else the selected one."""
        return next((each.entry for each in self._targets.candidates), self._model.current)

    def sampled(self) -> list[tuple[BodyEntry, list[Body]]]:
        """A few posterior samples of each body that has not been edited since its fit.

        There are none during a drag. If a body is proposed, only its samples are returned; in a
        model of many bodies, only the selected body's.
        """
        if candidates := self._targets.candidates:
            kept = [(each.entry, each.kept) for each in candidates]
        else:
            shown = [] if self._model.draft else self._model.shown(self._survey.uses_kind)
            is_few = len(shown) * _MIN_PER_BODY <= _MAX_OUTLINES
            current = self._model.current
            kept = [
                (entry, self._fits.kept(entry)) for entry, _ in shown if is_few or entry is current
            ]
        found = [(entry, each.samples) for entry, each in kept if each and each.samples]
        count = min(_MAX_OUTLINES // (len(found) or 1), _MAX_PER_BODY)
        return [(entry, _evenly_spaced(samples, count)) for entry, samples in found]


def _evenly_spaced(samples: Samples, count: int) -> list[Body]:
    indices = np.unique(np.linspace(0, len(samples) - 1, count).astype(int))
    return [body for index in indices for body in samples[index]]
