"""The survey's map image: its settings, and the background tasks that grid and render it."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsRectangle
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...plugin.images.colours import ColourScale
from ...plugin.images.filter_chain import FilterRules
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
_STRETCH_DELAY = 50  # ms, so that a turn of the mouse wheel does not recolour at every notch


@dataclass(frozen=True)
class ImageSettings:
    view: str | None = OBSERVED
    """The view to show, one of `VIEWS`, or None for no image."""
    name: str | None = None
    """The channel or EM window to show, or None for the default."""
    filters: list[str] = dataclasses.field(default_factory=list)
    """The filters that are chained, in any order."""
    height: float = 0.0
    """The height of the upward continuation, in m."""
    equalised: bool = True
    stretched: bool = False
    """Whether the colours follow the data in the map's view, and not the whole survey's."""
    shaded: bool = True
    of_cover: str | None = None
    """A property of the estimated overburden to show in place of the data."""

    @classmethod
    def from_options(cls, options: dict[str, Any]) -> ImageSettings:
        """Also reads those of format 2, which had a single `filter`."""
        options = dict(options)
        if single := options.pop("filter", None):
            options["filters"] = [single]
        return cls(**options)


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
        self._unstretched: ShownImage | None = None
        self._stretch: tuple[object, ColourScale | None] = (None, None)
        guarded = context.notices.guard(self._recolour)
        self._recolour_soon = DebouncedCall(self, guarded, _STRETCH_DELAY)
        self.mapMoved.connect(self._recolour_soon)

    @property
    def settings(self) -> ImageSettings:
        return ImageSettings.from_options(self.options)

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
        self.views = self.shown = self._unstretched = self._requested = None
        self._stretch = (None, None)

    def close(self) -> None:
        self._update_soon.stop()
        self._recolour_soon.stop()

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

    def filter_rules(self) -> FilterRules | None:
        """The rules for filtering the channel on show, or None for EM and until it is gridded."""
        channel = self.name()
        if channel is None or self.views is None or self._survey.choices.is_em:
            return None
        observed = self._channels.usable_fields()
        return FilterRules(channel, observed, self._model.field, not self.views.is_ribbon)

    def look(self) -> Look:
        settings = self.settings
        rules = self.filter_rules()
        chosen = None if rules is None else rules.chain(settings.filters, settings.height)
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
            if self._shows_free_profile() or self.settings.filters:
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
            self._recolour()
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
        self._unstretched = shown
        self.shown = None if shown is None else self._coloured(shown)
        problem_changed = problem != self.problem
        self.problem = problem
        self.changed.emit()
        if problem_changed:
            self._context.changed.emit()

    def _scale_of(self, rendering: Rendering) -> ColourScale:
        """The colours of a rendering: those of the map's view, if they are stretched to it."""
        if not self.settings.stretched or self.visible_extent is None:
            return rendering.scale
        colouring = rendering.colouring
        extent = self.visible_extent(colouring.observed.grid.crs)
        key = (colouring, extent.toString(12))
        if self._stretch[0] != key:
            self._stretch = (key, colouring.stretched_to(extent))
        return self._stretch[1] or rendering.scale

    def _coloured(self, shown: ShownImage) -> ShownImage:
        rendering = dataclasses.replace(shown.rendering, scale=self._scale_of(shown.rendering))
        return ShownImage(rendering, shown.geotiff)

    def _recolour(self) -> None:
        """Changes the colours alone, which needs no task."""
        if self._unstretched is not None and self.shown is not None:
            shown = self._coloured(self._unstretched)
            if shown.rendering.scale != self.shown.rendering.scale:
                self.shown = shown
                self.changed.emit()

    def _fail(self, error: Exception) -> None:
        why = tr("It was cancelled.") if isinstance(error, CancelledError) else in_words(error)
        self._show(None, tr("There is no image. {why}", why=why))
