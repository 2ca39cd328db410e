"""A survey that is read from its stored set-up, to be fitted or shown beside another."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from functools import cached_property

from qgis.core import QgsMapLayer, QgsProject

from ...core.ambient import ANY_FIELD
from ...core.channels import needs_field
from ..files.read.table import table_of
from ..messages import Progress, tr
from ..model.placed_model import Model
from ..project.state import SurveySetup
from ..runs.aem import AemRun, is_conductor, readings
from ..runs.aem_cover import SurveyCover
from ..runs.aem_setup import AemSetup
from ..runs.aem_windows import EmWindow, every_observed
from ..runs.fit_text import parse_noise
from ..runs.fitting import FittedSurvey
from ..runs.magnetic import MagneticRun, is_magnetic
from ..runs.run import Run
from ..survey.loaded_survey import LoadedSurvey
from ..survey.readings import Delivery
from ..survey.regional import SurveyRegional
from . import parts
from .common_ground import CommonGround
from .first_settings import with_ambient_field
from .regionals import locked_regional


@dataclass(frozen=True, eq=False)
class ReadSurvey:
    """A survey in memory. `fields` observe its channels or windows."""

    name: str
    setup: SurveySetup
    data: LoadedSurvey
    fields: dict[str, str]
    locked: SurveyRegional | None
    em: tuple[AemSetup, list[EmWindow]] | None

    @property
    def id(self) -> str:
        return self.setup.choices.layer or ""

    def run(self, model: Model) -> Run:
        """The run of those of a model's bodies that respond in this survey."""
        choices = self.setup.choices
        model = model.of_kinds(is_conductor if choices.is_em else is_magnetic)
        model = dataclasses.replace(model, frame=model.frame.for_crs(self.data.frame.crs))
        if self.em is not None:
            return AemRun(model, self.em[0], self.data.draped, self.em[1])
        field = self.setup.settings.field or ANY_FIELD
        return MagneticRun(model, field, list(self.fields), choices.baseline)

    def to_fit(self, model: Model) -> FittedSurvey:
        """The survey as a fit of the model takes it."""
        run = self.run(model)
        at = self.data.observations(slice(None), run.model.frame, self.fields)
        noise = parse_noise(self.setup.fit.get("noise"), list(self.fields))
        return FittedSurvey(run, at, self.locked or self.setup.choices.regional, noise, self.name)

    @cached_property
    def ground(self) -> CommonGround:
        """The survey's ground, to serve the model's other surveys."""
        return CommonGround.of(self.name, self.data, self.setup.choices)

    def cautions(self) -> list[str]:
        """The guesses in its set-up that a result rests on."""
        cautions = [f"{self.name}: {each}" for each in self.data.screened.delivery_cautions]
        if self.em is None and needs_field(self.fields) and self.setup.settings.field_is_guess:
            cautions.append(
                tr(
                    "The ambient field of {survey} is a guess. Set it in the Survey tab.",
                    survey=self.name,
                )
            )
        if self.setup.choices.clearance_is_guess and self.data.heights.uses_clearance:
            cautions.append(
                tr(
                    "The clearance of {survey} is a guess. Set it in the Survey tab.",
                    survey=self.name,
                )
            )
        return cautions


class SurveySource:
    """A snapshot of a layer and its set-up, taken on the main thread. A task may `read` it."""

    def __init__(self, project: QgsProject, layer: QgsMapLayer, setup: SurveySetup) -> None:
        choices, settings = setup.choices, setup.settings
        self.name: str = layer.name()
        self.setup = setup
        self._context = project.transformContext()
        self.table = table = table_of(layer, self._context)
        self._names = table.fields.names()
        self.heights = parts.heights_in(project, choices)
        parts.require_baseline(choices)
        self._fields = parts.observed_fields(choices, settings, self._names)
        given = Delivery.of(choices.conventions, table.units).conventions
        self._locked = locked_regional(project, choices, table.crs, list(self._fields), given)
        self._em = parts.given_em_setup(project, choices, settings) if choices.is_em else None

    def read(self, ground: CommonGround | None, progress: Progress) -> ReadSurvey:
        """Reads the stations, and finds an EM survey's overburden if its set-up asks for that."""
        choices, settings = self.setup.choices, self.setup.settings
        heights = parts.over_ground(self.heights, choices, ground)
        data = parts.load_survey(self.table, choices, heights, self._context, progress)
        setup, em = self.setup, None
        if self._em is None:
            settings = with_ambient_field(settings, choices, data.frame, data)
            setup = dataclasses.replace(setup, settings=settings)
        else:
            found = self._with_found_cover(data, progress) if choices.finds_cover else self._em
            em = (found, parts.em_windows(choices, settings, self._names)[0])
        return ReadSurvey(self.name, setup, data, self._fields, self._locked, em)

    def _with_found_cover(self, data: LoadedSurvey, progress: Progress) -> AemSetup:
        choices = self.setup.choices
        bare = parts.bare_em_setup(choices, self.setup.settings)
        groups = choices.window_fields(self._names)
        fields = every_observed(len(bare.system.windows), choices.windows, groups)
        at = data.observations(slice(None), data.frame, fields)
        return SurveyCover(readings(bare, at), at, data.frame, progress).applied_to(bare)
