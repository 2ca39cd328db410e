"""The bodies that the map and the section draw: the model's, a proposal, and posterior samples."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.bodies import Body
from .fit_state import FitState
from .model_state import BodyEntry, ModelState
from .survey_state import SurveyState
from .target_state import TargetState

_MOST_OUTLINES, _FEWEST_EACH, _MOST_EACH = 48, 4, 20  # of sampled bodies


class DisplayedBodies:
    def __init__(
        self, survey: SurveyState, model: ModelState, fits: FitState, targets: TargetState
    ) -> None:
        self._survey = survey
        self._model = model
        self._fits = fits
        self._targets = targets

    def bodies(self) -> list[tuple[BodyEntry, Body]]:
        """Those with a response in these data, and last any that is proposed for a target."""
        candidate = self._targets.candidate
        proposed = [] if candidate is None else [(candidate.entry, candidate.body)]
        return self._model.shown(self._survey.uses_kind) + proposed

    def current(self) -> BodyEntry | None:
        candidate = self._targets.candidate
        return self._model.current if candidate is None else candidate.entry

    def sampled(self) -> list[tuple[BodyEntry, list[Body]]]:
        """A few samples of each body that is as a fit left it; none while any is being moved.

        Of many bodies, only the selected one's or the candidate's are shown.
        """
        if (candidate := self._targets.candidate) is not None:
            kept = [(candidate.entry, candidate.kept)]
        else:
            shown = [] if self._model.draft else self._model.shown(self._survey.uses_kind)
            is_few = len(shown) * _FEWEST_EACH <= _MOST_OUTLINES
            current = self._model.current
            kept = [
                (entry, self._fits.kept(entry)) for entry, _ in shown if is_few or entry is current
            ]
        found = [(entry, each.samples) for entry, each in kept if each and each.samples]
        count = min(_MOST_OUTLINES // (len(found) or 1), _MOST_EACH)
        return [(entry, _spaced(samples, count)) for entry, samples in found]


def _spaced(samples: Sequence[Body], count: int) -> list[Body]:
    return [samples[i] for i in np.unique(np.linspace(0, len(samples) - 1, count).astype(int))]
