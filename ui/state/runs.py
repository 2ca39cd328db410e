"""Builds the forward-modelling `Run` for the current survey and model."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable

from ...core.channels import needs_field
from ...plugin.messages import tr
from ...plugin.model.placed_model import Model
from ...plugin.model.rows import BodyRow
from ...plugin.model.verdict import Guesses
from ...plugin.runs.aem import AemRun
from ...plugin.runs.magnetic import MagneticRun
from ...plugin.runs.run import Run
from ...plugin.setups.parts import require_baseline
from .channels import Channels
from .context import StateContext
from .model_state import ModelState
from .overburden_state import OverburdenState
from .survey_state import SurveyState
from .target_state import TargetState


class Runs:
    """Combines the survey, the model and the overburden into a `Run`, and lists its warnings."""

    def __init__(
        self,
        context: StateContext,
        survey: SurveyState,
        model: ModelState,
        channels: Channels,
        overburden: OverburdenState,
        targets: TargetState,
    ) -> None:
        self._context = context
        self._survey = survey
        self._model = model
        self._channels = channels
        self._overburden = overburden
        self._targets = targets

    def require_settled_model(self) -> None:
        """Raises ValueError while a fit or a drag is changing the model."""
        if self._model.draft or self._context.tasks.running("fit"):
            raise ValueError(tr("A fit is running. Wait for it, or stop it."))

    def model(self, uses_kind: Callable[[BodyRow], bool], with_proposal: bool = False) -> Model:
        """The bodies whose rows are accepted; `with_proposal`, also any that a target proposes."""
        model = self._model.model(uses_kind)
        for candidate in self._targets.candidates if with_proposal else ():
            rows, bodies = [*model.rows, candidate.entry.row], [*model.bodies, candidate.body]
            model = dataclasses.replace(model, rows=rows, bodies=bodies)
        return model

    def run(self, with_proposal: bool = False) -> Run:
        """The forward-modelling run of the current model at the survey's stations.

        A run `with_proposal` is only for display, and its results must not be stored.
        """
        choices = self._survey.choices
        model = self.model(self._survey.uses_kind, with_proposal)
        if not choices.is_em:
            require_baseline(choices)
            return MagneticRun(model, self._model.field, list(choices.observed), choices.baseline)
        windows = self._channels.em_windows()[0] if self._model.settings.system else []
        return AemRun(model, self._overburden.em_setup(), self._survey.draped_heights(), windows)

    def run_anywhere(self, with_proposal: bool = False) -> Run:
        """Like `run`, but also valid at points between the stations."""
        data = self._survey.data
        run = self.run(with_proposal)
        return run if data is None else run.between_stations(data.drape_of)

    def cautions(self) -> list[str]:
        """The warnings that apply to every result for this survey."""
        data = self._survey.data
        cautions = [] if data is None else list(data.screened.delivery_cautions)
        if self._survey.agreeing_conventions is not None:
            cautions[0] += " " + tr("Make that change in the Survey tab.")
        if not self._survey.choices.is_em and needs_field(self._survey.choices.observed):
            cautions += self._model.settings.cautions()
        cautions += self._overburden.cautions()
        cautions += filter(None, [self._survey.datum_caution()])
        choices = self._survey.choices
        if self._survey.is_grid:
            cautions += Guesses.of(choices, self._model.settings)._replace(field=False).sentences()
        if data is not None and (rows := data.screened.faulty_rows).size:
            cautions.append(
                tr(
                    "{count} stations with bad or missing readings are left out. See the crosses "
                    "on the map, and the list in the Survey tab.",
                    count=rows.size,
                )
            )
        return cautions
