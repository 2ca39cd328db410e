"""The algorithm fitsurveys: one model fitted to several surveys and to drilled holes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingOutputString,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterString,
    QgsProject,
)

from ..messages import Progress, tr
from ..model.ground import Terrain
from ..model.placed_model import Model
from ..runs.fitting import JointSubject
from ..runs.misfit_text import misfits_json
from ..setups.common_ground import CommonGround, ground_owner
from ..setups.survey_source import ReadSurvey, SurveySource
from .base import Algorithm, Job
from .parameters import fitting
from .parameters.bodies import add_bodies
from .parameters.drilled_holes import add_drilled_holes, drilled_reader
from .parameters.help import background_help, fit_help, paragraphs
from .parameters.inputs import Inputs
from .parameters.outputs import VectorDestination
from .parameters.setups import read_setups


class FitSurveys(Algorithm):
    def name(self) -> str:
        return "fitsurveys"

    def displayName(self) -> str:
        return tr("Fit bodies to several surveys and drilled holes")

    def shortHelpString(self) -> str:
        return paragraphs(
            tr(
                "Each survey has its own heights, ambient field, regional and noise model, as set "
                "up in the Survey tab. For a survey that has not been set up, the fields are "
                "guessed, and the log lists them. The outputs RMS and R² are for the first "
                "survey, and MISFITS has every survey's as JSON."
            ),
            tr(
                "Survey set-ups override those settings. They are a JSON list with an object for "
                "each survey, such as {example}. The manual lists all the keys.",
                example='[{}, {"observed": {"g_d": "bouguer"}, "elevation": "z", "clearance": 1}]',
            ),
            fit_help(),
            background_help(),
        )

    def initAlgorithm(self, config: Any = None) -> None:
        any_layer = QgsProcessing.SourceType.TypeMapLayer
        self.addParameter(QgsProcessingParameterMultipleLayers("INPUTS", tr("Surveys"), any_layer))
        add_bodies(self)
        self.addParameter(
            QgsProcessingParameterString("SETUPS", tr("Survey set-ups (JSON)"), None, True, True)
        )
        add_drilled_holes(self)
        fitting.add_fit_options(self, of_one_survey=False)
        fitting.add_fit_outputs(self)
        self.addOutput(QgsProcessingOutputString("MISFITS", tr("Every survey's misfits")))

    def plan(self, inputs: Inputs, progress: Progress) -> Job:
        layers, bodies = inputs.layers("INPUTS"), inputs.table("BODIES")
        if len({layer.id() for layer in layers}) < len(layers):
            raise ValueError(tr("INPUTS has one survey twice, which would double its weight."))
        settings = inputs.settings_of(bodies)
        project = inputs.context.project() or QgsProject.instance()
        setups = read_setups(inputs, layers, settings, progress)
        sources = [SurveySource(project, *pair) for pair in zip(layers, setups)]
        read_drilled = drilled_reader(inputs, bodies)
        request = fitting.FitOptions.of(inputs, []).request
        destination, transforms = VectorDestination(inputs), inputs.transforms
        is_used = {each.choices.is_em for each in setups}

        def job() -> dict[str, Any]:
            crs = sources[0].table.crs
            model = Model.read(
                bodies, lambda row: any(map(row.responds_in, is_used)), crs, transforms, progress
            )
            surveys, ground = _read(sources, progress.part(0, 0.2))
            heights = surveys[0].data.draped
            terrain = Terrain(heights if ground is None else ground.under(heights), model.frame)
            drilled = read_drilled(model.frame, terrain.ground_or(model.mean_ground), progress)
            holes = [each.result for each in drilled if each.result]
            subject = JointSubject(model, [each.to_fit(model) for each in surveys], terrain, holes)
            fitted = fitting.logged_fit(subject, request, progress.part(0.2, 1))
            outputs = fitting.write_fitted(
                destination, bodies, model, fitted, settings, progress, not request.free
            )
            return outputs | {"MISFITS": misfits_json(fitted[0], [each.name for each in surveys])}

        return job


def _read(
    sources: Sequence[SurveySource], progress: Progress
) -> tuple[list[ReadSurvey], CommonGround | None]:
    """The surveys in memory, and the ground that serves them all. Their warnings go to the log."""
    owner = ground_owner(each.setup for each in sources)
    ground, read = None, {}
    for source in sorted(sources, key=lambda each: each.setup is not owner):
        read[source] = survey = source.read(ground, progress)
        cautions = [f"{survey.name}: {text}" for text in survey.data.cautions] + survey.cautions()
        if source.setup is owner:
            ground = survey.ground
        elif ground is not None and (text := ground.disagreement(survey.data)):
            cautions.append(f"{survey.name}: {text}")
        for caution in cautions:
            progress.warn(caution)
    return [read[each] for each in sources], ground
