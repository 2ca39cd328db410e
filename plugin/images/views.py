"""The observed, modelled and residual images of one field of a survey."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from qgis.core import QgsRectangle

from ...core.channels import CHANNELS
from ...core.constants import Array
from ...core.images.gridding import CELLS_A_SPACING
from ..files.write.raster_output import geotiff_bytes
from ..frame import Transform
from ..messages import Progress, tr
from ..runs.run import Run, level_heading
from ..survey.heights import MapPoints, SensorPositions
from ..survey.loaded_survey import LoadedSurvey
from ..survey.observations import Observations
from ..survey.regional import SurveyRegional
from .colours import Colouring, ColourScale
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
    fields: Mapping[str, str] = dataclasses.field(default_factory=dict)
    """The survey's field for each of the channels that the filter takes as measured."""


@dataclass(frozen=True)
class Explanation:
    """A model, with the regional that goes with it."""

    run: Run
    regional: SurveyRegional

    def at(self, at: Observations, progress: Progress) -> dict[str, Array]:
        """The model plus the regional for each observed channel, and NaN where that has no data."""
        response = self.run.response(at.sensors, at.heading, progress)
        regional = self.regional.at(at.sensors.on_map, at.observed)
        return {
            name: np.where(np.isfinite(observed), response[name] + regional[name], np.nan)
            for name, observed in at.observed.items()
        }


@dataclass(frozen=True)
class Rendering:
    image: Image
    scale: ColourScale
    name: str
    title: str
    colouring: Colouring
    """What gave the `scale`, and can give one for part of the image."""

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
        self._filtered: tuple[object, Image] = (None, self.observed)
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
            return self._rendering(self._observed_through(look, progress), look, progress)
        if look.filter is not None and look.filter.measured:
            image = self._of_measured(look.filter, look.fields, model, progress)
            return self._difference(self._observed_through(look, progress), image, look, progress)
        modelled = self._modelled_by(model, progress.part(0, 0.6))
        return self._compared(self.observed, modelled, look, progress.part(0.6, 1))

    def draft(
        self, look: Look, model: Explanation, extent: QgsRectangle, progress: Progress
    ) -> Rendering:
        """A quick, coarse view of an extent, from the last model and how this one differs."""
        last = None if look.fields else self._modelled
        part = None if last is None else last[1].within(extent, _DRAFT_CELLS)
        if last is None or part is None or np.isfinite(part.values).sum() < _FEWEST_DRAFTED:
            return self.render(look, model, progress)
        before, now = (self._anomaly(each.run, part, progress) for each in (last[0], model))
        modelled = part.holding(part.values.ravel() + now - before)
        return self._compared(self.observed.within(extent, _DRAFT_CELLS), modelled, look, progress)

    def _compared(
        self, observed: Image, modelled: Image, look: Look, progress: Progress
    ) -> Rendering:
        chosen = look.filter
        if chosen is not None and chosen.residual_is_difference and look.view == RESIDUAL:
            is_whole = observed is self.observed
            data = (
                self._observed_through(look, progress)
                if is_whole
                else chosen.of(observed, progress)
            )
            return self._difference(data, chosen.of(modelled, progress), look, progress)
        image = modelled
        if look.view == RESIDUAL:
            image = observed.holding(observed.values - modelled.values)
        if look.filter is not None:
            image = look.filter.of(image, progress)
        return self._rendering(image, look, progress)

    def _difference(
        self, observed: Image, modelled: Image, look: Look, progress: Progress
    ) -> Rendering:
        """The modelled or the residual view, from images that have both been filtered."""
        if look.view == MODELLED:
            return self._rendering(modelled, look, progress)
        return self._rendering(observed.holding(observed.values - modelled.values), look, progress)

    def _rendering(self, image: Image, look: Look, progress: Progress) -> Rendering:
        """The image with a scale that the data alone decide, so that a model never changes it."""
        observed = self._observed_through(look, progress)
        chosen, of_residuals = look.filter, look.view == RESIDUAL
        label = tr("the measured gradients") if look.fields else self.label
        title = tr("{view} image of {name}", view=view_titles()[look.view], name=label)
        title = self.label if self.is_derived else title
        band = self.name if self.is_derived or self.name in CHANNELS else self.label
        if chosen is None:
            colouring = Colouring(observed, self.unit, look.equalised, of_residuals)
        else:
            colouring = chosen.colouring(observed, self.unit, look.equalised, of_residuals)
            band = chosen.name if chosen.residual_is_difference else band
            title = f"{title}, {chosen.title}"
        return Rendering(image, colouring.scale(), band, title, colouring)

    def _observed_through(self, look: Look, progress: Progress) -> Image:
        chosen = look.filter
        if chosen is None:
            return self.observed
        kept = self._filtered
        if kept[0] != (chosen, look.fields):
            if chosen.measured:
                image = self._of_measured(chosen, look.fields, None, progress)
            else:
                image = chosen.of(self.observed, progress)
            self._filtered = kept = ((chosen, look.fields), image)
        return kept[1]

    def _of_measured(
        self,
        chosen: Filter,
        fields: Mapping[str, str],
        model: Explanation | None,
        progress: Progress,
    ) -> Image:
        """A filter of the measured gradients, or of their model, gridded from the stations."""
        values = {name: self.survey.stations.columns[field] for name, field in fields.items()}
        if model is not None:
            at = self.survey.observations(slice(None), model.run.model.frame, fields)
            values = model.at(at, progress.part(0, 0.5))
        gridded = self.gridder.image(chosen.of_measured(values), progress.part(0.5, 1))
        return chosen.within_range(gridded)

    def _modelled_by(self, model: Explanation, progress: Progress) -> Image:
        kept = self._modelled
        if kept is None or kept[0] != model:
            frame = model.run.model.frame
            at = self.survey.observations(slice(None), frame, {self.name: self.field})
            values = model.at(at, progress.part(0, 0.4))[self.name]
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
