"""The observed, modelled and residual images of one field of a survey."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from qgis.core import QgsRectangle

from ...core.constants import Array
from ...core.images.gridding import CELLS_A_SPACING
from ..files.write.raster_output import geotiff_bytes
from ..frame import Transform
from ..messages import Progress, tr
from ..runs.run import Run, level_heading
from ..survey.heights import MapPoints, SensorPositions
from ..survey.loaded_survey import LoadedSurvey
from ..survey.regional import SurveyRegional
from .colours import ColourScale
from .filters import Filter
from .gridders import LineGridder, gridder_for
from .image import Image

OBSERVED, MODELLED, RESIDUAL = VIEWS = ("observed", "modelled", "residual")
_DRAFT_CELLS = 256  # across
_FEWEST_DRAFTED = 25  # cells


def view_titles() -> dict[str, str]:
    return dict(zip(VIEWS, (tr("Observed"), tr("Modelled"), tr("Residual"))))


@dataclass(frozen=True)
class Look:
    """What is shown of a field, and how."""

    view: str
    filter: Filter | None
    equalised: bool


@dataclass(frozen=True)
class Explanation:
    """A model, with the regional that goes with it."""

    run: Run
    regional: SurveyRegional


@dataclass(frozen=True)
class Rendering:
    image: Image
    scale: ColourScale
    name: str
    title: str

    def geotiff(self) -> bytes:
        image = self.image.north_up()
        return geotiff_bytes(image.grid, image.values, self.name, self.scale.unit)


class SurveyViews:
    """The images of the survey's `field`, which observes the channel or window `name`.

    With `values` they are of those instead, which no model is compared with.

    The model is computed at the stations and gridded as the data are. What falls between the lines
    is then missing from both alike, and a perfect model leaves no residual.

    The last result of each slow step is kept. Tasks may overlap, so each is replaced as a whole.
    """

    def __init__(
        self,
        survey: LoadedSurvey,
        name: str,
        field: str,
        unit: str,
        progress: Progress,
        values: Array | None = None,
    ) -> None:
        self.survey = survey
        self.name = name
        self.field = field
        self.unit = unit
        self.label = name
        """What titles call it."""
        self.is_derived = values is not None
        stations = survey.stations
        values = stations.columns[field] if values is None else values
        self.gridder = gridder_for(stations, survey.line, field, values, survey.frame)
        self.observed = self.gridder.image(values, progress)
        if self.is_derived:
            # Between the lines the surface may overshoot, to a conductance or a depth below 0.
            within_data = self.observed.values.clip(np.nanmin(values), np.nanmax(values))
            self.observed = self.observed.holding(within_data)
        self._filtered: tuple[Filter | None, Image] = (None, self.observed)
        self._modelled: tuple[Explanation, Image] | None = None

    @property
    def is_ribbon(self) -> bool:
        """Whether the image only follows single lines, and so cannot be filtered."""
        return isinstance(self.gridder, LineGridder) and self.gridder.layout.is_ribbons

    @property
    def has_lines(self) -> bool:
        return isinstance(self.gridder, LineGridder) and not self.gridder.layout.is_scattered

    @property
    def spacing(self) -> float:
        """The line spacing that the cells suit, in m."""
        return CELLS_A_SPACING * float(np.hypot(*self.observed.steps()[1]))

    def render(self, look: Look, model: Explanation | None, progress: Progress) -> Rendering:
        """One of the views. All but the observed need a `model`."""
        if model is None or look.view == OBSERVED:
            return self._rendering(self._observed_through(look.filter, progress), look, progress)
        modelled = self._modelled_by(model, progress.part(0, 0.6))
        return self._compared(self.observed, modelled, look, progress.part(0.6, 1))

    def draft(
        self, look: Look, model: Explanation, extent: QgsRectangle, progress: Progress
    ) -> Rendering:
        """A quick, coarse view of an extent, from the last model and how this one differs."""
        last = self._modelled
        part = None if last is None else last[1].within(extent, _DRAFT_CELLS)
        if last is None or part is None or np.isfinite(part.values).sum() < _FEWEST_DRAFTED:
            return self.render(look, model, progress)
        before, now = (self._anomaly(each.run, part, progress) for each in (last[0], model))
        modelled = part.holding(part.values.ravel() + now - before)
        return self._compared(self.observed.within(extent, _DRAFT_CELLS), modelled, look, progress)

    def _compared(
        self, observed: Image, modelled: Image, look: Look, progress: Progress
    ) -> Rendering:
        image = modelled
        if look.view == RESIDUAL:
            image = observed.holding(observed.values - modelled.values)
        if look.filter is not None:
            image = look.filter.of(image, progress)
        return self._rendering(image, look, progress)

    def _rendering(self, image: Image, look: Look, progress: Progress) -> Rendering:
        """The image with a scale that the data alone decide, so that a model never changes it."""
        observed = self._observed_through(look.filter, progress)
        unit = self.unit if look.filter is None else look.filter.unit(self.unit)
        scale_of = ColourScale.of_residuals if look.view == RESIDUAL else ColourScale.of
        title = tr("{view} image of {name}", view=view_titles()[look.view], name=self.label)
        title = self.label if self.is_derived else title
        band = self.name if self.is_derived else self.label
        if look.filter is not None:
            title += f", {look.filter.title}"
        return Rendering(image, scale_of(observed, unit, look.equalised), band, title)

    def _observed_through(self, chosen: Filter | None, progress: Progress) -> Image:
        if chosen is None:
            return self.observed
        kept = self._filtered
        if kept[0] != chosen:
            self._filtered = kept = (chosen, chosen.of(self.observed, progress))
        return kept[1]

    def _modelled_by(self, model: Explanation, progress: Progress) -> Image:
        kept = self._modelled
        if kept is None or kept[0] != model:
            run = model.run
            at = self.survey.observations(slice(None), run.model.frame, {self.name: self.field})
            values = run.response(at.sensors, at.heading, progress.part(0, 0.4))[self.name]
            values += model.regional.at(at.sensors.on_map, [self.name])[self.name]
            self._modelled = kept = (model, self.gridder.image(values, progress.part(0.4, 1)))
        return kept[1]

    def _anomaly(self, run: Run, image: Image, progress: Progress) -> Array:
        survey = self.survey
        frame = run.model.frame
        to_frame = Transform(image.grid.crs, frame.crs, frame.context)
        places = MapPoints(*to_frame(*image.centres()), frame.crs, {})
        local = frame.to_local(places.x, places.y)
        sensors = SensorPositions(places, *local, *survey.draped.resolve(places))
        flown = np.zeros(1) if survey.heading is None else survey.heading
        heading = level_heading(sensors, float(np.nan_to_num(flown[len(flown) // 2])))
        return run.between_stations(survey.drape_of).anomaly(self.name, sensors, heading, progress)
