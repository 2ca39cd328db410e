"""One interpretation: a survey, a model and a track, and the runs that they make together."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Sequence

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsMapLayer,
    QgsPointXY,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...core import AmbientField
from ...core.bodies import Body
from ...core.channels import CHANNELS, GRADIOMETER, needs_field
from ...plugin.crs import is_local
from ...plugin.files.location import Location
from ...plugin.frame import LocalFrame, Transform
from ...plugin.messages import tr
from ...plugin.model.edits import save_edits
from ...plugin.model.ground import Terrain
from ...plugin.model.model_file import store_settings
from ...plugin.project.made import MadeRecord
from ...plugin.project.state import ProjectState, SurveySetup
from ...plugin.runs.aem import AemRun, is_conductor
from ...plugin.runs.aem_setup import AemSetup
from ...plugin.runs.aem_windows import EmWindow, choose_windows, contractors_numbers
from ...plugin.runs.magnetic import MagneticRun, is_magnetic
from ...plugin.runs.run import Run
from ...plugin.survey.choices import SurveyChoices
from ...plugin.survey.heights import Heights
from ..notices import Notices
from ..tasks import Tasks
from .cover_state import CoverState
from .first_settings import (
    UNPLACED_FIELD,
    first_setup,
    later_setup,
    with_ambient_field,
    with_em_system,
    with_grid_as_survey,
)
from .fit_state import FitState
from .hole_state import HoleState
from .image_state import ImageState
from .model_state import BodyEntry, ModelState
from .survey_state import SurveyState
from .target_state import TargetState
from .track_state import TrackState


class Session(QObject):
    changed = pyqtSignal()
    """Anything that the curves depend on."""
    heightsSettled = pyqtSignal()
    """The survey has been read, or there is none, and `draped_heights` can be asked."""
    madeChanged = pyqtSignal()
    restored = pyqtSignal()

    def __init__(self, project: QgsProject, notices: Notices) -> None:
        super().__init__()
        self.project = project
        self.notices = notices
        self.tasks = Tasks(notices)
        self.survey = SurveyState(project, self.tasks, notices)
        self.model = ModelState(project, notices)
        self.made = MadeRecord(project)
        self.cover = CoverState(self)
        self.fits = FitState(self)
        self.images = ImageState(self)
        self.profile = TrackState(self)
        self.targets = TargetState(self)
        self.holes = HoleState(self)
        self._other_surveys: dict[str, SurveySetup] = {}
        self._has_had_survey = False
        self._is_switching = False
        self._model_is_borrowed = False
        self.survey.loaded.connect(notices.guard(self._survey_loaded))
        self.survey.choicesChanged.connect(notices.guard(self._choices_changed))
        self.model.saved.connect(notices.guard(lambda: self._store_settings(self.model.layer)))
        for signal in (self.model.changed, self.model.settingsChanged):
            signal.connect(self._announce)

    def state(self) -> ProjectState:
        """What the project keeps, but for the widgets' own settings."""
        key = self.survey.choices.layer or ""
        shown = SurveySetup(
            self.survey.choices,
            self.model.settings,
            self.profile.line,
            self.fits.options,
            self.model.layer_id,
            self.images.options,
            self.targets.options,
        )
        return ProjectState(
            surveys=self._other_surveys | {key: shown},
            survey=key,
            free_path=self.profile.free_path,
            made=self.made.to_dict(),
            drilling=self.holes.options,
        )

    def restore(self, state: ProjectState) -> None:
        self.tasks.cancel_all()
        self.images.forget()
        self.made.restore({})
        self.model.edited_ids.clear()
        self.holes.edited_ids.clear()
        self.holes.options = dict(state.drilling)
        self._take_up(SurveySetup())
        self.model.set_layer(None)
        self.made.restore(state.made)
        self._other_surveys = {k: v for k, v in state.surveys.items() if k != state.survey}
        self._has_had_survey = any(state.surveys)
        layer = self.project.mapLayer(state.shown.model or "")
        self.model.take_settings(state.shown.settings)
        self.model.set_layer(layer if isinstance(layer, QgsVectorLayer) else None, True)
        self.restored.emit()
        shown = dataclasses.replace(state.shown, settings=self.model.settings)
        grid = self.project.mapLayer(shown.choices.grid or "")
        self._take_up(with_grid_as_survey(shown, grid), state.free_path)

    def save_models(self) -> None:
        """Writes the edits and settings of every model in use to its file, and those of holes.

        Nothing else does, so that closing a project with Discard leaves the files as they were.
        """
        in_use = {setup.model for setup in self.state().surveys.values()} | self.model.edited_ids
        for layer in self.project.mapLayers().values():
            if layer.id() in in_use and layer.isValid():
                save_edits(layer)
                self._store_settings(layer)
            elif layer.id() in self.holes.edited_ids and layer.isValid():
                save_edits(layer)

    def _store_settings(self, model: QgsVectorLayer) -> None:
        store_settings(Location.of(model), self.state().settings(model.id()))

    def forget_layers(self, ids: Sequence[str]) -> None:
        """Drops the surveys and choices that refer to layers which have left the project."""
        self._other_surveys = {
            key: setup.without_layers(ids)
            for key, setup in self._other_surveys.items()
            if key not in ids
        }
        self.survey.set(self.survey.choices.without_layers(ids))

    @property
    def is_writing(self) -> bool:
        reading = {"survey", "preview", "fit", "image", "cover", "find", "target", "passes"}
        return not set(self.tasks.running_keys()) <= reading

    def choose_survey(self, layer: QgsMapLayer | None, like: SurveySetup | None = None) -> None:
        """Shows a survey, as it was left if it has been shown before; or set up `like` another."""
        self.tasks.cancel("fit", "find", "target")
        self._other_surveys = {key: setup for key, setup in self.state().surveys.items() if key}
        if layer is None:
            setup = SurveySetup(SurveyChoices(), self.model.settings)
        elif like is not None:
            choices = dataclasses.replace(like.choices, layer=layer.id())
            setup = dataclasses.replace(like, choices=choices)
        elif layer.id() in self._other_surveys:
            setup = self._other_surveys.pop(layer.id())
        elif self._has_had_survey:
            setup = later_setup(layer, self.model.settings, self.survey.data)
        else:
            setup = first_setup(layer, self.model.settings)
        self._has_had_survey |= layer is not None
        self._take_up(setup)

    def _take_up(self, setup: SurveySetup, free_path: list[float] | None = None) -> None:
        """Takes up a set-up.

        Nobody is told until it is whole, so that none is seen with another's parts.
        """
        self._is_switching = True
        try:
            self.profile.take_up(setup.line, free_path)
            self.images.options = dict(setup.image)
            self.fits.options = dict(setup.fit)
            self.targets.options = dict(setup.targets)
            self.model.take_settings(setup.settings)
            model = self.project.mapLayer(setup.model or "")
            if isinstance(model, QgsVectorLayer) and model is not self.model.layer:
                self.model.set_layer(model, keep_settings=True)
            self._model_is_borrowed = model is None
            self.survey.set(setup.choices)
        finally:
            self._is_switching = False
        self._survey_loaded()

    def _announce(self) -> None:
        if not self._is_switching:
            self.changed.emit()

    def _survey_loaded(self) -> None:
        data = self.survey.data
        if self._is_switching:
            return
        if data is not None:
            self.profile.keep_line(data)
        if data is not None or self.survey.choices.layer is None:
            self._anchor_model()
            self.fill_settings()
            self.heightsSettled.emit()
        self.changed.emit()

    def _anchor_model(self) -> None:
        """Ties the model to the survey. One that only came along from elsewhere is let go of."""
        data = self.survey.data
        if data is None:
            self.model.anchor(None)
            return
        self.model.anchor(data.frame, data.area)
        was_borrowed, self._model_is_borrowed = self._model_is_borrowed, False
        if was_borrowed and self.model.belongs_elsewhere:
            self.model.set_layer(None, keep_settings=True)
            self.notices.info(tr("The last model lies elsewhere. This survey gets its own."))

    def _choices_changed(self) -> None:
        if self.survey.layer is None:
            self._survey_loaded()
        self._announce()

    def fill_settings(self) -> None:
        """Gives the model what it lacks to be computed. The Survey tab shows each value."""
        settings = self.model.settings
        survey = self.survey
        frame = self.model.frame
        if frame is not None:
            settings = with_ambient_field(settings, survey.choices, frame, survey.data)
        if survey.choices.is_em:
            settings = with_em_system(settings, survey.choices, survey.field_names)
        self.model.change_settings(**vars(settings))

    @property
    def field(self) -> AmbientField:
        return self.model.settings.field or UNPLACED_FIELD

    def set_field(self, field: AmbientField) -> None:
        """Sets an ambient field that the user has given or confirmed."""
        self.model.change_settings(field=field, field_is_guess=False)

    def cautions(self) -> list[str]:
        """What every result for this survey should be read with."""
        cautions = []
        if not self.survey.choices.is_em and needs_field(self.survey.choices.observed):
            cautions += self.model.settings.cautions()
        cautions += self.cover.cautions()
        choices = self.survey.choices
        is_levelled = choices.elevation is not None and choices.ground is not None
        if self.survey.is_grid and choices.clearance_is_guess and not is_levelled:
            cautions.append(
                tr("Depths rest on a guessed flying height. Give it in the Survey tab.")
            )
        if self.survey.data is not None and (rows := self.survey.data.screened.faulty_rows).size:
            cautions.append(
                tr(
                    "{count} stations have false or missing readings, which are left out. They "
                    "are crossed on the map, and named in the Survey tab.",
                    count=rows.size,
                )
            )
        return cautions

    @property
    def uses_kind(self) -> Callable[[type[Body]], bool]:
        return is_conductor if self.survey.choices.is_em else is_magnetic

    def frame_at(self, point: QgsPointXY, crs: QgsCoordinateReferenceSystem) -> LocalFrame:
        """The model's frame; with no survey and no body yet, one at this point."""
        if self.model.frame is None:
            x, y = np.array([point.x()]), np.array([point.y()])
            self.model.anchor(LocalFrame(x, y, crs, self.project.transformContext()))
            self.fill_settings()
        return self.model.frame or self.model.model(self.uses_kind).frame

    def map_transform(
        self, source: QgsCoordinateReferenceSystem, target: QgsCoordinateReferenceSystem
    ) -> Transform:
        """The map's transform, which changes nothing if either CRS has no place on the Earth."""
        unplaced = is_local(source) or is_local(target)
        return Transform(source, source if unplaced else target, self.project.transformContext())

    def draped_heights(self) -> Heights:
        """The heights anywhere, and not only at the stations."""
        if self.survey.data is not None:
            return self.survey.data.draped
        heights = self.survey.heights()
        if self.survey.layer is not None or heights.fields:
            raise ValueError(self.survey.problem or tr("The survey is still being read."))
        return heights if heights != Heights() else Heights(clearance=80.0, ground=0.0)

    def surface_at(self, east: float, north: float, frame: LocalFrame) -> tuple[float, float]:
        """The elevations of the sensor and of the ground."""
        terrain = self.terrain(frame)
        up, ground = terrain.at(east, north)
        if terrain.heights.ground is None and not terrain.heights.uses_clearance:
            ground = round(min(up, 0.0), 2)
        if not math.isfinite(up + ground):
            raise ValueError(tr("The DEM has no value at this place."))
        return up, ground

    def terrain(self, frame: LocalFrame) -> Terrain:
        return Terrain(self.draped_heights(), frame)

    def em_windows(self) -> tuple[list[EmWindow], dict[str, str]]:
        choices = self.survey.choices
        system = self.model.settings.system
        fields = choices.window_fields(self.survey.field_names)
        count = 0 if system is None else len(system.windows)
        try:
            return choose_windows(count, choices.windows, fields, [] if fields else ["x", "z"])
        except ValueError:
            choose_windows(count, choices.windows, {}, [])
            raise ValueError(
                tr(
                    "The system has {count} windows, but the survey has {given}. Choose the right "
                    "system, or list under Windows the ones that the survey holds.",
                    count=count,
                    given=max(map(len, fields.values())),
                )
            ) from None

    def observed_fields(self) -> dict[str, str]:
        """The name of the field that holds each channel's or window's data."""
        if self.survey.choices.is_em:
            return self.em_windows()[1]
        return {channel: field for channel, field in self.survey.choices.observed.items() if field}

    def unit_of(self, name: str) -> str:
        """The unit of a channel or a window."""
        system = self.model.settings.system
        return system.unit if self.survey.choices.is_em and system else CHANNELS[name].unit

    def label_of(self, name: str) -> str:
        """What the user knows a channel or a window by: a window has the name of its field."""
        return self.images.fields().get(name, name) if self.survey.choices.is_em else name

    def window_numbers(self) -> Sequence[int]:
        """The contractor's number for each of the system's windows."""
        system = self.model.settings.system
        fields = self.survey.choices.window_fields(self.survey.field_names)
        return contractors_numbers(0 if system is None else len(system.windows), fields)

    @property
    def lacks_cover(self) -> bool:
        """Whether an EM survey's overburden is neither given nor found."""
        choices = self.survey.choices
        if not choices.is_em or choices.finds_cover:
            return choices.is_em and self.cover.found is None
        return choices.cover is None and not self.model.settings.conductance

    def bare_em_setup(self) -> AemSetup:
        """The system as it was flown, over no cover."""
        choices = self.survey.choices
        if (system := self.model.settings.system) is None:
            raise ValueError(tr("Choose an EM system in the Survey tab."))
        return AemSetup(system, 0.0, position=choices.position, geometry=dict(choices.geometry))

    def _em_setup(self) -> AemSetup:
        choices = self.survey.choices
        settings = self.model.settings
        setup = self.bare_em_setup()
        if choices.finds_cover:
            if (found := self.cover.found) is None:
                raise ValueError(self.cover.status())
            return found.applied_to(setup)
        conductance = self.survey.values(choices.cover) or float(settings.conductance or 0)
        depth = self.survey.values(choices.cover_depth) or settings.cover_depth
        return dataclasses.replace(
            setup, conductance=conductance, cover_depth=depth if conductance else 0.0
        )

    def require_settled_model(self) -> None:
        if self.model.draft or self.tasks.running("fit"):
            raise ValueError(tr("A fit is running. Wait for it, or stop it."))

    def bodies_on_show(self) -> list[tuple[BodyEntry, Body]]:
        """Those with a response in these data, and last any that is proposed for a target."""
        candidate = self.targets.candidate
        proposed = [] if candidate is None else [(candidate.entry, candidate.body)]
        return self.model.shown(self.uses_kind) + proposed

    def entry_in_view(self) -> BodyEntry | None:
        candidate = self.targets.candidate
        return self.model.current if candidate is None else candidate.entry

    def run(self, on_show: bool = False) -> Run:
        """That of the model. The one `on_show` has a target's proposal too, and is never stored."""
        choices = self.survey.choices
        model = self.model.model(self.uses_kind)
        if on_show and (candidate := self.targets.candidate) is not None:
            rows, bodies = [*model.rows, candidate.entry.row], [*model.bodies, candidate.body]
            model = dataclasses.replace(model, rows=rows, bodies=bodies)
        if not choices.is_em:
            if GRADIOMETER in choices.observed and choices.baseline is None:
                raise ValueError(tr("Give the gradiometer's baseline in the Survey tab."))
            return MagneticRun(model, self.field, list(choices.observed), choices.baseline)
        windows = self.em_windows()[0] if self.model.settings.system else []
        return AemRun(model, self._em_setup(), self.draped_heights(), windows)

    def run_anywhere(self, on_show: bool = False) -> Run:
        """The run for places between the stations too."""
        data = self.survey.data
        run = self.run(on_show)
        return run if data is None else run.between_stations(data.drape_of)

    def close(self) -> None:
        self.tasks.cancel_all()
        self.images.close()
        self.targets.close()
        self.holes.close()
        self.cover.close()
        self.survey.close()
        self.model.close()
