"""The other surveys that share the model: which are fitted with it, and whose ground serves all."""

from __future__ import annotations

import dataclasses
from collections import Counter
from typing import Union

from qgis.core import QgsMapLayer

from ...plugin.messages import CancelledError, Progress, tr
from ...plugin.project.state import SurveySetup
from ...plugin.setups.common_ground import CommonGround, ground_owner
from ...plugin.setups.first_settings import is_near
from ...plugin.setups.survey_source import ReadSurvey, SurveySource
from ..connections import Connections, DebouncedCall
from .context import StateContext
from .model_state import ModelState
from .survey_state import SurveyState, survey_signals

TASK = "others"

Outcome = Union[ReadSurvey, str]
"""A survey in memory, or the reason why it cannot be read."""


class JointState:
    """Keeps the set-ups of the surveys that are not shown, and reads those that are needed."""

    def __init__(self, context: StateContext, survey: SurveyState, model: ModelState) -> None:
        self._context = context
        self._survey = survey
        self._model = model
        self.setups: dict[str, SurveySetup] = {}
        """The other surveys' set-ups, by their layer's id, the most recently shown last."""
        self.number = 0
        self.is_ticked: bool | None = None
        """These two are the shown survey's, as its `SurveySetup` has them."""
        self._outcomes: dict[str, tuple[object, Outcome]] = {}
        self._requested: object = None
        self._edits: Counter[str] = Counter()
        self._watched = Connections()
        self._update_soon = DebouncedCall(context, context.notices.guard(self._update))
        context.changed.connect(self._update_soon)

    def close(self) -> None:
        self._update_soon.stop()
        self._watched.clear()

    def layer(self, layer_id: str) -> QgsMapLayer | None:
        layer = self._context.project.mapLayer(layer_id)
        return layer if layer is not None and layer.isValid() else None

    def sharing(self) -> dict[str, SurveySetup]:
        """The set-ups of the surveys that use this model, or that lie here and have none yet."""
        return {
            key: setup
            for key, setup in self.setups.items()
            if (layer := self.layer(key)) is not None
            and setup.model in (None, self._model.layer_id)
            and is_near(layer, self._survey.data)
        }

    def ticked(self) -> list[str]:
        """The ids of the other surveys that a fit takes.

        Until the user says, a magnetic survey takes the latest gravity one, and the reverse.
        Another of the same kind is often the same data, as a grid or with its lag corrected.
        """
        shown, sharing = self._survey.choices, self.sharing()
        ticked = [key for key, setup in sharing.items() if setup.is_ticked]
        partners = [
            key
            for key, each in sharing.items()
            if not (each.choices.is_em or shown.is_em)
            and each.choices.is_gravity != shown.is_gravity
        ]
        if partners and not set(partners) & set(ticked) and sharing[partners[-1]].is_ticked is None:
            ticked.append(partners[-1])
        return ticked

    def tick(self, layer_id: str, is_ticked: bool) -> None:
        """Takes a survey into the fits, or out of them. The shown one is then ticked too."""
        self._confirm_ticks()
        self.setups[layer_id] = dataclasses.replace(self.setups[layer_id], is_ticked=is_ticked)
        self.is_ticked = bool(self.ticked())
        self._context.changed.emit()

    def add(self, setup: SurveySetup) -> None:
        """Adds a survey that is not shown, and ticks it."""
        number = 1 + max([self.number, *(each.number for each in self.setups.values())])
        self._confirm_ticks()
        self.setups[setup.choices.layer or ""] = dataclasses.replace(setup, number=number)
        self.tick(setup.choices.layer or "", True)

    def _confirm_ticks(self) -> None:
        """Makes the ticks that were only defaults the user's own."""
        for key in self.ticked():
            self.setups[key] = dataclasses.replace(self.setups[key], is_ticked=True)

    def read(self) -> list[ReadSurvey]:
        """Those of the ticked surveys that are in memory."""
        outcomes = (self._outcomes.get(key, (None, ""))[1] for key in self.ticked())
        return [each for each in outcomes if isinstance(each, ReadSurvey)]

    def problems(self) -> list[str]:
        """The reasons why any ticked surveys cannot be read."""
        outcomes = (self._outcomes.get(key, (None, ""))[1] for key in self.ticked())
        return [each for each in outcomes if each and isinstance(each, str)]

    def require_read(self) -> None:
        """Raises a ValueError unless the ticked surveys, and the common ground, have been read."""
        self._update()
        if self._context.tasks.running(TASK):
            raise ValueError(tr("Wait until the other surveys have been read."))
        if problems := self.problems():
            raise ValueError(problems[0])

    def _update(self) -> None:
        survey, data = self._survey, self._survey.data
        if data is None or survey.layer is None:
            return
        shown = SurveySetup(survey.choices, number=self.number)
        sharing = self.sharing()
        owner = ground_owner([shown, *sharing.values()])
        owner_id = None if owner is None or owner is shown else owner.choices.layer
        source_of_ground = data if owner is shown else owner_id and self._key(owner_id, None)
        wanted = dict.fromkeys([*filter(None, [owner_id]), *self.ticked()])
        keys = {key: self._key(key, source_of_ground) for key in wanted}
        self._outcomes = {k: kept for k, kept in self._outcomes.items() if keys.get(k) == kept[0]}
        if keys.keys() - self._outcomes.keys():
            if keys != self._requested or not self._context.tasks.running(TASK):
                self._requested = keys
                own = CommonGround.of(survey.layer.name(), data, survey.choices)
                self._start(keys, own if owner is shown else None, owner_id)
            return
        self._context.tasks.cancel(TASK)
        of_owner = self._outcomes.get(owner_id or "", (None, ""))[1]
        if survey.set_common_ground(of_owner.ground if isinstance(of_owner, ReadSurvey) else None):
            self._context.changed.emit()

    def _key(self, layer_id: str, source_of_ground: object) -> object:
        """All that a survey in memory depends on."""
        setup = self.setups[layer_id]
        ground = None if setup.choices.has_datum else source_of_ground
        return setup.choices, setup.settings, setup.fit.get("noise"), self._edits[layer_id], ground

    def _start(
        self, keys: dict[str, object], own: CommonGround | None, owner_id: str | None
    ) -> None:
        """Reads the surveys that are not in memory. The owner of the ground comes first."""
        self._watched.clear()
        sources: dict[str, SurveySource | Outcome] = {}
        for key in keys:
            layer = self._context.project.mapLayer(key)
            for signal in survey_signals(layer):
                self._watched.add(signal, lambda *_, key=key: self._edited(key))
            try:
                kept = self._outcomes.get(key)
                sources[key] = (
                    kept[1]
                    if kept
                    else SurveySource(self._context.project, layer, self.setups[key])
                )
            except (ValueError, OSError) as error:
                sources[key] = f"{layer.name()}: {error}"

        def work(progress: Progress) -> dict[str, Outcome]:
            ground, outcomes = own, {}
            for key, source in sources.items():
                outcomes[key] = outcome = _outcome_of(source, ground, progress.unlogged())
                if key == owner_id and isinstance(outcome, ReadSurvey):
                    ground = outcome.ground
            return outcomes

        def done(outcomes: dict[str, Outcome]) -> None:
            self._outcomes = {key: (keys[key], each) for key, each in outcomes.items()}
            self._context.changed.emit()

        def failed(error: Exception) -> None:
            done(
                dict.fromkeys(
                    keys, tr("The other surveys were not read. Untick them, then tick them again.")
                )
            )
            if not isinstance(error, CancelledError):
                raise error

        self._context.tasks.start(TASK, tr("Reading the other surveys"), work, done, failed)

    def _edited(self, layer_id: str) -> None:
        self._edits[layer_id] += 1
        self._update_soon()


def _outcome_of(
    source: SurveySource | Outcome, ground: CommonGround | None, progress: Progress
) -> Outcome:
    if not isinstance(source, SurveySource):
        return source
    try:
        return source.read(ground, progress)
    except (ValueError, OSError) as error:
        return f"{source.name}: {error}"
