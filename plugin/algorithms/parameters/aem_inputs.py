"""Reads the parameters of airborne EM runs, and makes a run of them."""

from __future__ import annotations

import dataclasses
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ....core import AemSystem
from ....core.aem.system import notes_once_offset_is_set, read_system
from ....core.constants import Array
from ....core.formats.aem_systems.system_file import PRESETS
from ....core.formats.numbers import parse_number
from ....core.overburden.units import unit_mismatch
from ...files.read.table import Table
from ...frame import LocalFrame
from ...messages import Progress, tr
from ...model.model_file import CONDUCTANCE, COVER_DEPTH, ModelSettings
from ...model.placed_model import Model
from ...runs.aem import AemRun, readings
from ...runs.aem_cover import SurveyCover
from ...runs.aem_setup import AemSetup
from ...runs.aem_windows import COMPONENTS, EmWindow, choose_windows, every_observed
from ...survey.flown_geometry import GEOMETRY, correction_cautions, parts_read_from
from ...survey.heights import Heights, PlaceValues
from ...survey.layer_stations import LayerStations
from ...survey.observations import Observations
from ...survey.screening import ScreenedSurvey
from ...survey.setup_checks import heading_cautions
from .definitions import first_given
from .flight_lines import FlightLines
from .inputs import Inputs

_GIVEN_COVER = (
    "CONDUCTANCE",
    "CONDUCTANCE_FIELD",
    "CONDUCTANCE_RASTER",
    "COVER_DEPTH",
    "COVER_DEPTH_FIELD",
)


def _read_heading(inputs: Inputs, progress: Progress) -> str | float | None:
    given = {"HEADING_FIELD": inputs.text("HEADING_FIELD"), "HEADING": inputs.number("HEADING")}
    return first_given(progress, **given)


def _station_headings(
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
    """`observed` has the field of each chosen window; `for_cover`, those for the overburden.

    An algorithm with no bodies always finds it.
    """

    stored: ModelSettings
    setup: AemSetup
    windows: list[EmWindow]
    observed: dict[str, str]
    for_cover: dict[str, str]
    heading: str | float | None

    @classmethod
    def of(
        cls, inputs: Inputs, bodies: Table | None, progress: Progress, targets: Table | None = None
    ) -> AemInputs:
        """With no bodies, a list of `targets` may store the system."""
        storing = bodies or targets
        stored = ModelSettings() if storing is None else inputs.settings_of(storing)
        finds_cover = bodies is None or inputs.switch("FIND_COVER")
        setup = _read_setup(inputs, stored, finds_cover, progress)
        count, text = len(setup.system.windows), inputs.text("WINDOWS")
        fields = {letter: inputs.field_names(f"OBSERVED_{letter.upper()}") for letter in COMPONENTS}
        components = inputs.choices("COMPONENTS") if inputs.given("COMPONENTS") else []
        windows, observed = choose_windows(count, text, fields, components)
        if finds_cover and not observed:
            raise ValueError(
                tr("Choose the observed windows, from which the overburden is estimated.")
            )
        for_cover = observed if bodies is None else every_observed(count, text, fields)
        heading = _read_heading(inputs, progress)
        return cls(stored, setup, windows, observed, for_cover if finds_cover else {}, heading)

    def read(
        self, lines: FlightLines, run: AemRun, progress: Progress
    ) -> tuple[AemRun, ScreenedSurvey, Observations]:
        """The run, with the overburden estimated if asked; the stations; and their data."""
        others = [*self.setup.fields, *self.for_cover.values()]
        others += [self.heading] if isinstance(self.heading, str) else []
        fields = list(self.observed.values())
        survey = lines.read(run.model.frame, fields, progress.part(0, 0.6), others)
        sensors = survey.sensors
        headings = _station_headings(survey.stations, self.heading, progress)
        if sensors.ground is not None:
            clearance = sensors.up - sensors.ground
            for caution in correction_cautions(fields, clearance, self.setup.geometry):
                progress.warn(caution)
        line = survey.stations.line
        if self.for_cover:
            at = Observations.of_fields(sensors, self.for_cover, headings, line)
            run = run.under(self._found_cover(at, run.model.frame, progress.part(0.6, 1)))
        return run, survey, Observations.of_fields(sensors, self.observed, headings, line)

    def _found_cover(self, at: Observations, frame: LocalFrame, progress: Progress) -> SurveyCover:
        data = readings(self.setup, at)
        cover = SurveyCover(data, at, frame, progress)
        progress.info(tr("Overburden: {summary}", summary=cover.summary()))
        mismatch = unit_mismatch(data)
        for caution in cover.cautions() if mismatch is None else [mismatch.text]:
            progress.warn(caution)
        return cover

    def read_bare(
        self, lines: FlightLines, frame: LocalFrame, progress: Progress
    ) -> tuple[AemRun, ScreenedSurvey, Observations]:
        """As `read`, for a run with no bodies."""
        run = self.run(Model([], [], lines.table.crs, frame), lines.heights, progress)
        return self.read(lines, run, progress)

    def run(self, model: Model, heights: Heights, progress: Progress) -> AemRun:
        run = AemRun(model, self.setup, heights, self.windows)
        for caution in run.cautions():
            progress.warn(caution)
        if heights.ground is None and heights.clearance is None:
            progress.info(
                tr(
                    "No ground elevation is given, so the overburden is taken as flat, at the "
                    "conductors' ground elevation of {ground:g} m.",
                    ground=run.flat_ground(),
                )
            )
        return run


def _read_setup(
    inputs: Inputs, stored: ModelSettings, finds_cover: bool, progress: Progress
) -> AemSetup:
    named = inputs.text("SYSTEM")
    system = read_system(Path(named)) if named else stored.system
    if system is None:
        raise ValueError(
            tr("Give an AEM system: a file, or one of {presets}.", presets=", ".join(PRESETS))
        )
    if offset := inputs.text("RECEIVER_OFFSET"):
        system = _with_offset(system, offset)
    if finds_cover and (ignored := list(filter(inputs.given, _GIVEN_COVER))):
        progress.warn(tr("FIND_COVER is used, and {others} ignored.", others=", ".join(ignored)))
    conductance, depth = (0.0, 0.0) if finds_cover else _read_cover(inputs, stored, progress)
    order = inputs.number("ORDER") if inputs.given("ORDER") else 2
    if order not in (1, 2):
        raise ValueError(tr("ORDER must be 1 or 2, not {order}.", order=order))
    geometry = {part: name for part in GEOMETRY if (name := inputs.text(f"{part.upper()}_FIELD"))}
    position, height_of = inputs.choice("POSITION"), inputs.choice("HEIGHT_OF")
    reversed_parts = _read_reversed_parts(inputs, geometry)
    setup = AemSetup(
        system, conductance, int(order or 2), position, height_of, depth, geometry, reversed_parts
    )
    progress.info(tr("System '{name}', in {unit}.", name=system.name, unit=system.unit))
    for caution in setup.notes:
        progress.warn(caution)
    return setup


def _read_reversed_parts(inputs: Inputs, geometry: dict[str, str]) -> tuple[str, ...]:
    fields = inputs.field_names("REVERSED_FIELDS")
    if unused := [name for name in fields if name not in geometry.values()]:
        raise ValueError(
            tr(
                "REVERSED_FIELDS has '{name}', which is not chosen as a pitch, roll or offset.",
                name=unused[0],
            )
        )
    return parts_read_from(fields, geometry)


def _read_cover(
    inputs: Inputs, stored: ModelSettings, progress: Progress
) -> tuple[PlaceValues, PlaceValues]:
    """The conductance and the depth. The model's own depth goes only with its own conductance."""
    conductance = first_given(
        progress,
        CONDUCTANCE_FIELD=inputs.text("CONDUCTANCE_FIELD"),
        CONDUCTANCE_RASTER=inputs.raster("CONDUCTANCE_RASTER"),
        CONDUCTANCE=CONDUCTANCE.check(inputs.number("CONDUCTANCE")),
    )
    depth = first_given(
        progress,
        COVER_DEPTH_FIELD=inputs.text("COVER_DEPTH_FIELD"),
        COVER_DEPTH=COVER_DEPTH.check(inputs.number("COVER_DEPTH")),
    )
    if conductance is not None:
        return conductance, depth or 0.0
    if stored.conductance is None:
        raise ValueError(tr("Give the overburden's conductance, or 0 for none."))
    return stored.conductance, stored.cover_depth if depth is None else depth
