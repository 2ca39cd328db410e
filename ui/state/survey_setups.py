"""Keeps a set-up for each survey in the project, and switches the state objects between them."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np
from qgis.core import QgsMapLayer, QgsVectorLayer

from ...plugin.files.location import Location
from ...plugin.frame import Transform
from ...plugin.messages import tr
from ...plugin.model.edits import save_edits
from ...plugin.model.model_file import store_settings
from ...plugin.project.made import MadeRecord
from ...plugin.project.state import ProjectState, SurveySetup
from ...plugin.setups.first_settings import first_setup, is_near, later_setup, with_grid_as_survey
from ...plugin.survey.choices import SurveyChoices
from ...plugin.survey.loaded_survey import LoadedSurvey
from .context import StateContext
from .default_settings import fill_settings
from .drilled_state import DrilledState
from .fit_state import FitState
from .hole_state import HoleState
from .image_state import ImageState
from .joint_state import JointState
from .model_state import ModelState
from .survey_state import SurveyState
from .target_state import TargetState
from .track_state import TrackState


class SurveySetups:
    """Remembers each survey's settings, and restores them when the user returns to that survey.

    The settings are its fields and heights, its model layer, and the options of the tabs.
    """

    def __init__(
        self,
        context: StateContext,
        made: MadeRecord,
        survey: SurveyState,
        model: ModelState,
        joint: JointState,
        drilled: DrilledState,
        fits: FitState,
        targets: TargetState,
        holes: HoleState,
        images: ImageState,
        profile: TrackState,
    ) -> None:
        self._context = context
        self._made = made
        self._survey = survey
        self._model = model
        self._fits = fits
        self._targets = targets
        self._holes = holes
        self._images = images
        self._profile = profile
        self._joint = joint
        self._drilled = drilled
        self._flipped_from: tuple[str | None, list[float] | None] = (None, None)
        self._has_had_survey = False
        self._is_switching = False
        self._model_is_inherited = False
        guard = context.notices.guard
        survey.loaded.connect(guard(self._survey_loaded))
        survey.choicesChanged.connect(guard(self._choices_changed))
        model.saved.connect(guard(lambda: self._store_settings(model.layer)))
        for signal in (model.changed, model.settingsChanged):
            signal.connect(self._emit_changed)

    def state(self) -> ProjectState:
        """The state to store in the project, except for the widgets' own settings."""
        key = self._survey.choices.layer or ""
        shown = SurveySetup(
            self._survey.choices,
            self._model.settings,
            self._profile.line,
            self._fits.options,
            self._model.layer_id,
            self._images.options,
            self._targets.options,
            self._joint.number,
            self._joint.is_ticked,
        )
        return ProjectState(
            surveys=self._joint.setups | {key: shown},
            survey=key,
            free_path=self._profile.free_path,
            made=self._made.to_dict(),
            drilling=self._holes.options,
            drilled=self._drilled.options,
        )

    def restore(self, state: ProjectState) -> None:
        """Replaces all state with that of a project that has been opened or cleared."""
        self._context.tasks.cancel_all()
        self._images.forget()
        self._made.restore({})
        self._model.edited_ids.clear()
        self._holes.edited_ids.clear()
        self._holes.options = dict(state.drilling)
        self._drilled.restore(state.drilled)
        self._joint.setups = {}
        self._apply(SurveySetup())
        self._model.set_layer(None)
        self._made.restore(state.made)
        self._joint.setups = {k: v for k, v in state.surveys.items() if k != state.survey}
        self._has_had_survey = any(state.surveys)
        layer = self._context.project.mapLayer(state.shown.model or "")
        self._model.replace_settings(state.shown.settings)
        self._model.set_layer(layer if isinstance(layer, QgsVectorLayer) else None, True)
        self._context.restored.emit()
        shown = dataclasses.replace(state.shown, settings=self._model.settings)
        grid = self._context.project.mapLayer(shown.choices.grid or "")
        self._apply(with_grid_as_survey(shown, grid), state.free_path)

    def save_models(self) -> None:
        """Saves the edits and settings of every model in use, and the edits of the hole layers.

        Nothing else saves them, so closing a project with Discard leaves the files unchanged.
        """
        in_use = {setup.model for setup in self.state().surveys.values()} | self._model.edited_ids
        for layer in self._context.project.mapLayers().values():
            if layer.id() in in_use and layer.isValid():
                save_edits(layer)
                self._store_settings(layer)
            elif layer.id() in self._holes.edited_ids and layer.isValid():
                save_edits(layer)

    def _store_settings(self, model: QgsVectorLayer) -> None:
        store_settings(Location.of(model), self.state().settings(model.id()))

    def forget_layers(self, ids: Sequence[str]) -> None:
        """Drops the surveys and choices that refer to layers which have left the project."""
        self._joint.setups = {
            key: setup.without_layers(ids)
            for key, setup in self._joint.setups.items()
            if key not in ids
        }
        self._survey.set(self._survey.choices.without_layers(ids))

    def flip_to(self, layer: QgsMapLayer) -> None:
        """Switches to another survey of the model, and keeps the section where it is."""
        ends, frame = self._profile.section_ends(), self._model.frame
        path = None
        # On the way back to a survey whose flight line the section follows, that line is shown.
        is_back = self._flipped_from == (layer.id(), self._profile.free_path)
        if ends is not None and frame is not None and not is_back:
            x, y = Transform(frame.crs, layer.crs(), frame.context)(*np.reshape(ends, (2, 2)).T)
            path = np.column_stack([x, y]).ravel().tolist()
        origin = (
            self._survey.choices.layer if self._profile.free_path is None else self._flipped_from[0]
        )
        self._flipped_from = (origin, path)
        view = self._images.settings.view
        self._joint.is_ticked = self._joint.is_ticked or layer.id() in self._joint.ticked() or None
        self.choose_survey(layer, free_path=path)
        self._images.change(view=view)

    def choose_survey(
        self,
        layer: QgsMapLayer | None,
        like: SurveySetup | None = None,
        free_path: list[float] | None = None,
    ) -> None:
        """Switches to a survey layer, or to none.

        Its set-up is a copy of `like` if that is given, else the one that it last had, else a
        guess.
        """
        self._context.tasks.cancel("fit", "find", "target")
        self._joint.setups = {key: setup for key, setup in self.state().surveys.items() if key}
        known = self._joint.setups
        number = 1 + max((each.number for each in known.values()), default=0)
        is_new = layer is not None and layer.id() not in known
        if layer is None:
            setup = SurveySetup(SurveyChoices(), self._model.settings)
        elif like is not None:
            choices = dataclasses.replace(like.choices, layer=layer.id())
            setup = dataclasses.replace(like, choices=choices)
        elif layer.id() in self._joint.setups:
            setup = self._joint.setups.pop(layer.id())
        elif self._has_had_survey:
            setup = later_setup(layer, self._model.settings, self._survey.data)
        else:
            setup = first_setup(layer, self._model.settings)
        self._has_had_survey |= layer is not None
        self._apply(dataclasses.replace(setup, number=number) if is_new else setup, free_path)

    def _apply(self, setup: SurveySetup, free_path: list[float] | None = None) -> None:
        """Loads a set-up into the state objects.

        The changed signal is held back until all are loaded, so that no listener sees a mixture of
        two set-ups.
        """
        self._is_switching = True
        try:
            self._profile.reset(setup.line, free_path)
            self._joint.number, self._joint.is_ticked = setup.number, setup.is_ticked
            self._images.options = dict(setup.image)
            self._fits.options = dict(setup.fit)
            self._targets.options = dict(setup.targets)
            self._model.replace_settings(setup.settings)
            model = self._context.project.mapLayer(setup.model or "")
            if isinstance(model, QgsVectorLayer) and model is not self._model.layer:
                self._model.set_layer(model, keep_settings=True)
            self._model_is_inherited = model is None
            self._survey.set(setup.choices)
        finally:
            self._is_switching = False
        self._survey_loaded()

    def _emit_changed(self) -> None:
        if not self._is_switching:
            self._context.changed.emit()

    def _survey_loaded(self) -> None:
        data = self._survey.data
        if self._is_switching:
            return
        if data is not None:
            self._profile.keep_line(data)
        if data is not None or self._survey.choices.layer is None:
            self._anchor_model()
            fill_settings(self._model, self._survey)
            self._context.heightsSettled.emit()
        self._context.changed.emit()

    def _anchor_model(self) -> None:
        """Ties the model to the survey, or drops an inherited model that lies elsewhere.

        A model is inherited if it was left from the previous survey, and is not in this one's
        set-up.
        """
        data = self._survey.data
        if data is None:
            self._model.anchor(None)
            return
        self._model.anchor(data.frame, data.area)
        was_inherited, self._model_is_inherited = self._model_is_inherited, False
        if not (self._model.layer is None or (was_inherited and self._model.belongs_elsewhere)):
            return
        if (model := self._model_of_neighbour(data)) is not None:
            self._model.set_layer(model, keep_settings=True)
        elif self._model.layer is not None:
            self._model.set_layer(None, keep_settings=True)
            self._context.notices.info(
                tr("The previous model lies outside this survey, so a new model is started.")
            )

    def _model_of_neighbour(self, data: LoadedSurvey) -> QgsVectorLayer | None:
        """The model of the latest survey over the same ground that has one."""
        for key, setup in reversed(self._joint.setups.items()):
            survey, model = self._joint.layer(key), self._joint.layer(setup.model or "")
            if survey is not None and isinstance(model, QgsVectorLayer) and is_near(survey, data):
                return model
        return None

    def _choices_changed(self) -> None:
        if self._survey.layer is None:
            self._survey_loaded()
        self._emit_changed()
