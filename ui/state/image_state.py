"""The survey's map image: its settings, and the background tasks that grid and render it."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsRectangle
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...core.channels import CHANNELS
from ...plugin.images.filters import (
    DERIVED_FROM,
    REDUCTION_TO_POLE,
    SOURCE_STRENGTH,
    TILT_ANGLE,
    UPWARD_CONTINUATION,
    Filter,
    measured_channels,
)
from ...plugin.images.image import Image
from ...plugin.images.views import OBSERVED, VIEWS, Explanation, Look, Rendering, SurveyViews
from ...plugin.messages import CancelledError, Progress, tr
from ...plugin.runs.aem_cover import UNITS, SurveyCover, cover_titles
from ...plugin.survey.loaded_survey import LoadedSurvey
from ..connections import DebouncedCall
from ..notices import in_words
from .channels import Channels
from .context import StateContext
from .model_state import ModelState
from .overburden_state import TASK as OVERBURDEN_TASK
from .overburden_state import OverburdenState
from .regional_state import RegionalState
from .runs import Runs
from .survey_state import SurveyState

TASK = "image"


@dataclass(frozen=True)
class ImageSettings:
    view: str | None = OBSERVED
    """The view to show, one of `VIEWS`, or None for no image."""
    name: str | None = None
    """The channel or EM window to show, or None for the default."""
    filter: str | None = None
    height: float = 0.0
    """The height of the upward continuation, in m."""
    equalised: bool = True
    shaded: bool = True
    of_cover: str | None = None
    """A property of the estimated overburden to show in place of the data."""


@dataclass(frozen=True)
class ShownImage:
    rendering: Rendering
    geotiff: bytes


class ImageState(QObject):
    changed = pyqtSignal()
    """Emitted when `shown` or `views` has changed. Either may now be None."""
    mapMoved = pyqtSignal()
    """Emitted when `visible_extent` has changed."""

    def __init__(
        self,
        context: StateContext,
        survey: SurveyState,
        model: ModelState,
        channels: Channels,
        overburden: OverburdenState,
        runs: Runs,
        regional: RegionalState,
        shows_free_profile: Callable[[], bool],
    ) -> None:
        super().__init__()
        self._context = context
        self._survey = survey
        self._model = model
        self._channels = channels
        self._overburden = overburden
        self._runs = runs
        self._regional = regional
        self._shows_free_profile = shows_free_profile
        self.options: dict[str, Any] = {}
        """The `ImageSettings` as a dictionary, which is stored in the project."""
        self.views: SurveyViews | None = None
        self.shown: ShownImage | None = None
        self.problem = ""
        self.visible_extent: Callable[[QgsCoordinateReferenceSystem], QgsRectangle] | None = None
        """Returns the map's visible extent. Only that part is recomputed during a drag."""
        self._requested: object = None
        self._gridded_key: object = None
        self._update_soon = DebouncedCall(self, context.notices.guard(self._update), 20)
        context.changed.connect(self._update_soon)
        model.drafted.connect(self._update_soon)

    @property
    def settings(self) -> ImageSettings:
        return ImageSettings(**self.options)

    def change(self, **changes: Any) -> None:
        self.options = dataclasses.asdict(dataclasses.replace(self.settings, **changes))
        if self.problem:
            self._requested = None  # Forget the failed request, so that it is retried.
        self._context.changed.emit()

    def flip(self) -> None:
        view = None if self.overburden_field() else self.settings.view
        following = 0 if view is None else (VIEWS.index(view) + 1) % len(VIEWS)
        self.change(view=VIEWS[following], of_cover=None)

    def overburden_field(self) -> str | None:
        """The overburden property to show, or None unless the overburden is estimated from data."""
        choices = self._survey.choices
        is_shown = choices.is_em and choices.finds_cover and self.settings.view is not None
        return self.settings.of_cover if is_shown else None

    def forget(self) -> None:
        self._context.tasks.cancel(TASK)
        self.views = self.shown = self._requested = None

    def close(self) -> None:
        self._update_soon.stop()

    def name(self) -> str | None:
        """The channel or EM window to show: the chosen one, else the first or a middle window."""
        names = list(self._channels.usable_fields())
        if self.settings.name in names or not names:
            return self.settings.name if names else None
        if not self._survey.choices.is_em:
            return names[0]
        last = [name for name in names if name[0] == names[-1][0]]
        return last[len(last) // 2]

    def observed(self) -> tuple[str, Image] | None:
        """The channel's name and its unfiltered observed image, or None until it is gridded."""
        views = self.views
        if views is None or views.survey is not self._survey.data or views.is_derived:
            return None
        return views.name, views.observed

    def filter_named(self, name: str | None) -> Filter | None:
        """A filter of the channel on show, or None if it does not apply to that."""
        channel = self.name()
        if name is None or channel is None or self.views is None or self._survey.choices.is_em:
            return None
        if measured := measured_channels(name, channel, self._channels.usable_fields()):
            return Filter(name, measured=measured)
        if self.views.is_ribbon:
            return None  # A transform needs a field that is gridded over an area.
        field = self._model.field
        if name == REDUCTION_TO_POLE:
            return Filter(name, field=field) if channel.startswith("tmi") else None
        if name == SOURCE_STRENGTH:
            return Filter(name, field=field, channel=channel) if channel in DERIVED_FROM else None
        if name == TILT_ANGLE:
            # The tilt of a horizontal component does not peak over a source.
            is_horizontal = channel in CHANNELS and CHANNELS[channel].axes.strip("d")
            return None if is_horizontal else Filter(name, field=field, channel=channel)
        return Filter(name, self.settings.height if name == UPWARD_CONTINUATION else 0.0)

    def look(self) -> Look:
        settings = self.settings
        chosen = self.filter_named(settings.filter)
        measured = () if chosen is None else chosen.measured
        fields = {name: self._channels.usable_fields()[name] for name in measured}
        view = OBSERVED if self.overburden_field() else settings.view
        return Look(view or OBSERVED, chosen, settings.equalised, fields)

    def explanation(self, with_proposal: bool = False) -> Explanation:
        return Explanation(self._runs.run(with_proposal), self._regional.current(with_proposal))

    def cautions(self) -> list[str]:
        chosen = self.look().filter if self.settings.view else None
        cautions = [self.problem] if self.problem else []
        if chosen is not None:
            cautions += chosen.cautions()
        return cautions

    def _update(self) -> None:
        survey = self._survey
        views = self.views
        cover = self._overburden.found if self.overburden_field() else None
        is_waiting = self.overburden_field() is not None and cover is None
        name = None if is_waiting else self.overburden_field() or self.name()
        if survey.data is None or survey.data.is_downhole or name is None:
            if views is not None or self._requested is not None:
                self.forget()
            self.problem = ""
            self.changed.emit()
        elif views is not None and self._gridded_key == self._grid_key(survey.data, name, cover):
            self._render(views)
        else:
            self._grid(survey.data, name, cover)

    def _grid_key(self, survey: LoadedSurvey, name: str, cover: SurveyCover | None) -> object:
        return survey, name, cover or self._channels.usable_fields()[name]

    def _record_request(self, *request: object) -> bool:
        """Stores the request, and returns whether it differs from the previous one."""
        is_new = request != self._requested
        self._requested = request
        return is_new

    def _grid(self, survey: LoadedSurvey, name: str, cover: SurveyCover | None) -> None:
        grid_key = self._grid_key(survey, name, cover)
        if not self._record_request(grid_key):
            return
        field = name if cover else self._channels.usable_fields()[name]
        unit = UNITS[name] if cover else self._channels.unit_of(name)
        label = cover_titles()[name] if cover else self._channels.label_of(name)

        def done(views: SurveyViews) -> None:
            self.views = views
            self._gridded_key = grid_key
            views.label = label
            self.changed.emit()
            self._update_soon()
            # A free profile shows the image's values, and a filter may have a warning.
            if self._shows_free_profile() or self.settings.filter:
                self._context.changed.emit()

        def work(progress: Progress) -> SurveyViews:
            values = None if cover is None else cover.fields[name]
            return SurveyViews(survey, name, field, unit, progress, values)

        self.views = None
        self._show(None)
        self._context.tasks.start(TASK, tr("Gridding {field}", field=field), work, done, self._fail)

    def _render(self, views: SurveyViews) -> None:
        look = self.look()
        if self.settings.view is None:
            self._context.tasks.cancel(TASK)
            self._requested = None
            self._show(None)
            return
        is_draft = bool(self._model.draft) and look.view != OBSERVED
        # Restarting at every step of a drag would never let an image finish.
        if is_draft and self._context.tasks.running(TASK):
            return
        if look.view != OBSERVED and self._context.tasks.running(OVERBURDEN_TASK):
            return  # That task emits `changed` when it ends, which calls this method again.
        try:
            model = None if look.view == OBSERVED else self.explanation(with_proposal=True)
        except ValueError as error:
            self._context.tasks.cancel(TASK)
            self._requested = None
            self._fail(error)
            return
        unit = views.unit if views.is_derived else self._channels.unit_of(views.name)
        if not self._record_request(views, look, model, is_draft, unit):
            return
        views.unit = unit
        extent = None
        if is_draft and self.visible_extent is not None:
            extent = self.visible_extent(views.observed.grid.crs)

        def work(progress: Progress) -> ShownImage:
            if model is None or extent is None:
                rendering = views.render(look, model, progress)
            else:
                rendering = views.draft(look, model, extent, progress)
            return ShownImage(rendering, rendering.geotiff())

        def done(shown: ShownImage) -> None:
            self._show(shown)
            if self._model.draft:
                self._update_soon()

        self._context.tasks.start(TASK, tr("Making the image"), work, done, self._fail)

    def _show(self, shown: ShownImage | None, problem: str = "") -> None:
        self.shown = shown
        problem_changed = problem != self.problem
        self.problem = problem
        self.changed.emit()
        if problem_changed:
            self._context.changed.emit()

    def _fail(self, error: Exception) -> None:
        why = tr("It was cancelled.") if isinstance(error, CancelledError) else in_words(error)
        self._show(None, tr("There is no image. {why}", why=why))
