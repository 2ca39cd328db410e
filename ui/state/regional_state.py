"""The one regional that the profile, the images, written results and the target report all use."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...core.regional_surface import Plane, RegionalSurface
from ...plugin.messages import tr
from ...plugin.runs.run import Run
from ...plugin.setups.regionals import fitted_regional, locked_regional, stored_regional
from ...plugin.setups.survey_source import ReadSurvey
from ...plugin.survey.heights import Surface
from ...plugin.survey.regional import RegionalChoice, SurveyRegional
from .channels import Channels
from .context import StateContext
from .fit_state import FitSettings, FitState
from .joint_state import JointState
from .model_state import ModelState
from .runs import Runs
from .survey_state import SurveyState


class RegionalState(QObject):
    """Until it is locked, the regional is the one that best suits the model after each edit.

    It depends only on the survey, the model and the fit's window, all of which a project stores.
    """

    drafted = pyqtSignal()

    def __init__(
        self,
        context: StateContext,
        survey: SurveyState,
        model: ModelState,
        channels: Channels,
        fits: FitState,
        joint: JointState,
        runs: Runs,
    ) -> None:
        super().__init__()
        self._context = context
        self._survey = survey
        self._model = model
        self._channels = channels
        self._fits = fits
        self._joint = joint
        self._runs = runs
        self._draft: SurveyRegional | None = None
        self._kept: dict[object, tuple[object, Any]] = {}

    def _cached(self, slot: object, key: object, make: Callable[[], Any]) -> Any:
        """The last result for a slot, while its key is the same or a body is on the move."""
        kept = self._kept.get(slot)
        if kept is None or (kept[0] != key and not self._model.draft):
            self._kept[slot] = kept = (key, make())
        return kept[1]

    def _stand_in_grids(self) -> dict[str, Surface]:
        """The contractor's grid, for the first channel if no field observes that."""
        name, grid = self._channels.gridded_name(), self._survey.observed_grid()
        return {} if grid is None or name in self._channels.usable_fields() else {name: grid}

    def names(self) -> list[str]:
        """The channels or windows that have data, and so a regional."""
        return [*self._channels.usable_fields(), *self._stand_in_grids()]

    def locked(self) -> SurveyRegional | None:
        layer, choices = self._survey.layer, self._survey.choices
        if layer is None or choices.locked_regional is None:
            return None
        project, names = self._context.project, self.names()
        grids = [
            project.mapLayer(each) is None for each in choices.locked_regional["grids"].values()
        ]
        given = self._survey.delivery().conventions
        key = (choices.locked_regional, layer.crs(), names, grids, given)
        return self._cached(
            "locked", key, lambda: locked_regional(project, choices, layer.crs(), names, given)
        )

    @property
    def is_locked(self) -> bool:
        stored = self._survey.choices.locked_regional
        return stored is not None and set(self.names()) <= stored["surfaces"].keys()

    def for_fit(self) -> RegionalChoice:
        """The locked regional, or else the order of the one that a fit is to solve for."""
        return self.locked() or self._survey.choices.regional

    def current(self, with_proposal: bool = False) -> SurveyRegional:
        """The shown survey's regional. It is the same object until it changes."""
        if (given := self._draft or self.locked()) is not None:
            return given
        survey, run = self._survey, self._runs.run(with_proposal)
        data, frame = survey.data, run.model.frame
        if data is None:
            return self._cached("none", frame, lambda: SurveyRegional((0.0, 0.0), frame, {}, {}))
        settings, order = self._fits.settings, survey.choices.regional
        fields = self._channels.usable_fields()

        def fitted() -> SurveyRegional:
            window = None if settings.scope == "all" else settings.window(frame)
            return fitted_regional(data, run, fields, order, window, self._stand_in_grids())

        key = (data, run, survey.choices, settings.scope, settings.circles)
        is_proposed = with_proposal and len(run.model.bodies) > len(
            self._model.shown(survey.uses_kind)
        )
        return self._cached(is_proposed, key, fitted)

    def of_other(self, other: ReadSurvey, run: Run) -> SurveyRegional:
        """Another survey's regional under its run, as it would be if that survey were shown."""
        setup = self._joint.setups[other.id]
        settings = FitSettings(**setup.fit)

        def fitted() -> SurveyRegional:
            window = None if settings.scope == "all" else settings.window(run.model.frame)
            return fitted_regional(
                other.data, run, other.fields, setup.choices.regional, window, {}
            )

        key = (other, run.model.bodies, settings.scope, settings.circles)
        return other.locked or self._cached(other.id, key, fitted)

    def grid_of(self, name: str | None) -> str | None:
        """The id of the raster that a channel's regional is taken from, if any."""
        return self._grids().get(name or "")

    def _grids(self) -> dict[str, str]:
        stored = self._survey.choices.locked_regional
        return dict(stored["grids"]) if stored is not None and self.is_locked else {}

    def plane_of(self, name: str) -> Plane:
        """The level and the gradients of a channel's regional, at its reference point."""
        return self.current().surfaces.get(name, RegionalSurface()).plane()

    def set_order(self, order: int) -> None:
        self._survey.change(regional=order, locked_regional=None)

    def lock(self, is_locked: bool) -> None:
        if is_locked:
            self._store(self.current(), self._grids(), is_as_fitted=True)
        else:
            self._survey.change(locked_regional=None)

    def set_plane(self, name: str, **changes: float) -> None:
        """Makes a channel's regional one plane, with these of its values changed, and locks it."""
        surface = RegionalSurface.of_plane(self.plane_of(name)._replace(**changes))
        grids = {key: layer for key, layer in self._grids().items() if key != name}
        self._store(self.current().with_surface(name, surface), grids)

    def take_grid(self, name: str, layer_id: str) -> None:
        """Makes a raster a channel's regional, and locks it."""
        if set(self.names()) == {name}:
            self._survey.change(locked_regional=None)  # Its earlier raster may be gone.
        regional = self.current().with_surface(name, RegionalSurface())
        self._store(regional, self._grids() | {name: layer_id})

    def show_shift(self, name: str, plane: Plane | None) -> None:
        """Shows a channel's regional with a plane added during a drag; with None, as it is."""
        self._draft = None
        if plane is None:
            self._context.changed.emit()
        else:
            self._draft = self._shifted(name, plane)
            self.drafted.emit()

    def shift(self, name: str, plane: Plane) -> None:
        """Adds a plane to a channel's regional, and locks it."""
        self._draft = None
        self._store(self._shifted(name, plane), self._grids())

    def _shifted(self, name: str, plane: Plane) -> SurveyRegional:
        regional = self.current(with_proposal=True)
        return regional.with_surface(
            name, regional.surfaces.get(name, RegionalSurface()).plus(plane)
        )

    def _store(
        self, regional: SurveyRegional, grids: Mapping[str, str], is_as_fitted: bool = False
    ) -> None:
        if self._survey.data is None or not (names := self.names()):
            raise ValueError(tr("A regional needs a survey with an observed field."))
        self._survey.change(locked_regional=stored_regional(regional, names, grids, is_as_fitted))
