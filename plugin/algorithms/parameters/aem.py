"""Parameters of airborne EM runs: the system, the overburden, the windows and the heading."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsProcessingAlgorithm,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFile,
    QgsProcessingParameterNumber,
)

from ....core import AemSystem
from ....core.aem.system import notes_once_offset_is_set, read_system
from ....core.constants import Array
from ....core.formats.numbers import parse_number
from ....core.formats.system_file import PRESETS
from ...files.table import Table
from ...frame import LocalFrame
from ...messages import Progress, tr
from ...model.model_file import CONDUCTANCE, ModelSettings
from ...model.placed_model import Model
from ...runs.aem import AemRun, is_conductor
from ...runs.aem_setup import SHARE_OF_OFFSET, AemSetup
from ...runs.aem_windows import COMPONENTS, EmWindow, choose_windows
from ...survey.heights import Heights
from ...survey.layer_stations import LayerStations
from ...survey.observations import Observations
from ...survey.screening import ScreenedSurvey
from ...survey.setup_checks import heading_cautions
from .definitions import advanced, choice, field, first_given, number, raster
from .definitions import text as text_parameter
from .flight_lines import FlightLines
from .inputs import Inputs


def add_system(algorithm: QgsProcessingAlgorithm, with_fields: bool) -> None:
    parts = list(SHARE_OF_OFFSET)
    parameters = [
        QgsProcessingParameterFile(
            "SYSTEM",
            tr(
                "System: a file, or one of {presets} (else the model's own)",
                presets=", ".join(PRESETS),
            ),
            optional=True,
            fileFilter=tr("AEM systems (*.json *.stm);;All files (*)"),
        ),
        number("CONDUCTANCE", tr("Overburden: conductance (S; else the model's own)")),
        raster("CONDUCTANCE_RASTER", tr("Overburden: conductance raster")),
        text_parameter("WINDOWS", tr("Windows, such as 4-10 (else all)")),
        choice("POSITION", tr("Positions are those of the"), parts),
        advanced(choice("HEIGHT_OF", tr("Heights are those of the"), parts)),
        advanced(
            text_parameter(
                "RECEIVER_OFFSET", tr("Receiver offset: forward, left, up (m; else the system's)")
            )
        ),
        advanced(
            QgsProcessingParameterNumber(
                "ORDER", tr("Order of the solution"), defaultValue=2, minValue=1, maxValue=2
            )
        ),
    ]
    if with_fields:
        parameters.insert(2, field("CONDUCTANCE_FIELD", tr("Overburden: conductance field")))
    for parameter in parameters:
        algorithm.addParameter(parameter)


def add_components(algorithm: QgsProcessingAlgorithm) -> None:
    options = list(COMPONENTS)
    algorithm.addParameter(
        QgsProcessingParameterEnum(
            "COMPONENTS", tr("Components"), options, True, options, False, True
        )
    )


def add_heading(algorithm: QgsProcessingAlgorithm) -> None:
    label = tr("Heading (° from true north; else from the lines)")
    algorithm.addParameter(number("HEADING", label))
    algorithm.addParameter(advanced(field("HEADING_FIELD", tr("Heading field"))))


def add_observed(algorithm: QgsProcessingAlgorithm) -> None:
    for component in COMPONENTS:
        label = tr("Observed {component} windows, earliest first", component=component.upper())
        algorithm.addParameter(field(f"OBSERVED_{component.upper()}", label, multiple=True))


def read_heading(inputs: Inputs, progress: Progress) -> str | float | None:
    given = {"HEADING_FIELD": inputs.text("HEADING_FIELD"), "HEADING": inputs.number("HEADING")}
    return first_given(progress, **given)


def station_headings(
    stations: LayerStations, given: str | float | None, progress: Progress
) -> Array:
    if given is not None:
        return stations.columns[given] if isinstance(given, str) else np.full(len(stations), given)
    heading = stations.heading()
    cautions = heading_cautions(stations, heading)
    if cautions and np.isnan(heading).all():
        raise ValueError(cautions[0] + " " + tr("Give HEADING."))
    for caution in cautions:
        progress.warn(caution)
    return heading


def _with_offset(system: AemSystem, text: str) -> AemSystem:
    try:
        cells = re.split(r"\s*;\s*" if ";" in text else r"\s*,\s*|\s+", text.strip(" []()"))
        forward, left, up = map(parse_number, cells)
    except ValueError:
        raise ValueError(
            tr(
                "RECEIVER_OFFSET must be three numbers such as -120, 0, -45, not '{text}'.",
                text=text,
            )
        ) from None
    notes = notes_once_offset_is_set(system.notes)
    return dataclasses.replace(system, receiver_offset=(forward, left, up), notes=notes)


@dataclass(frozen=True)
class AemInputs:
    bodies: Table
    stored: ModelSettings
    setup: AemSetup
    windows: list[EmWindow]
    observed: dict[str, str]
    transforms: QgsCoordinateTransformContext

    @classmethod
    def of(cls, inputs: Inputs, progress: Progress) -> AemInputs:
        bodies = inputs.table("BODIES")
        stored = inputs.settings_of(bodies)
        setup = _read_setup(inputs, stored, progress)
        windows, observed = choose_windows(
            len(setup.system.windows),
            inputs.text("WINDOWS"),
            {letter: inputs.field_names(f"OBSERVED_{letter.upper()}") for letter in COMPONENTS},
            inputs.choices("COMPONENTS") if inputs.given("COMPONENTS") else [],
        )
        return cls(bodies, stored, setup, windows, observed, inputs.transforms)

    def read(
        self, lines: FlightLines, run: AemRun, heading: str | float | None, progress: Progress
    ) -> tuple[ScreenedSurvey, Observations]:
        """The stations with the fields that this run needs, and their observations."""
        named = [value for value in (self.setup.conductance, heading) if isinstance(value, str)]
        survey = lines.read(run.model.frame, list(self.observed.values()), progress, named)
        headings = station_headings(survey.stations, heading, progress)
        return survey, Observations.of_fields(survey.sensors, self.observed, headings)

    def run(
        self,
        crs: QgsCoordinateReferenceSystem,
        heights: Heights,
        progress: Progress,
        frame_without_bodies: Callable[[], LocalFrame] | None = None,
    ) -> AemRun:
        model = Model.read(
            self.bodies, is_conductor, crs, self.transforms, progress, frame_without_bodies
        )
        run = AemRun(model, self.setup, heights, self.windows)
        for caution in run.cautions():
            progress.warn(caution)
        if heights.ground is None and heights.clearance is None:
            progress.info(
                tr(
                    "No ground is given, so the cover is flat at the conductors' {ground:g} m.",
                    ground=run.flat_ground(),
                )
            )
        return run


def _read_setup(inputs: Inputs, stored: ModelSettings, progress: Progress) -> AemSetup:
    named = inputs.text("SYSTEM")
    system = read_system(Path(named)) if named else stored.system
    if system is None:
        raise ValueError(
            tr("Give an AEM system: a file, or one of {presets}.", presets=", ".join(PRESETS))
        )
    if offset := inputs.text("RECEIVER_OFFSET"):
        system = _with_offset(system, offset)
    conductance = first_given(
        progress,
        CONDUCTANCE_FIELD=inputs.text("CONDUCTANCE_FIELD"),
        CONDUCTANCE_RASTER=inputs.raster("CONDUCTANCE_RASTER"),
        CONDUCTANCE=CONDUCTANCE.check(inputs.number("CONDUCTANCE")),
    )
    if conductance is None and (conductance := stored.conductance) is None:
        raise ValueError(tr("Give the overburden's conductance, or 0 for none."))
    order = inputs.number("ORDER")
    if order not in (1, 2):
        raise ValueError(tr("ORDER must be 1 or 2, not {order}.", order=order))
    setup = AemSetup(
        system, conductance, int(order or 2), inputs.choice("POSITION"), inputs.choice("HEIGHT_OF")
    )
    progress.info(tr("System '{name}', in {unit}.", name=system.name, unit=system.unit))
    for caution in system.notes:
        progress.warn(caution)
    return setup
