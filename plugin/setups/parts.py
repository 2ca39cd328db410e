"""The rasters, heights, EM system and stations that a survey's choices stand for."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np
from qgis.core import QgsCoordinateTransformContext, QgsProject, QgsRasterLayer

from ...core.channels import GRADIOMETER
from ..files.read.raster_input import Raster
from ..files.read.table import Table
from ..messages import Progress, tr
from ..model.model_file import ModelSettings
from ..runs.aem_setup import AemSetup
from ..runs.aem_windows import EmWindow, choose_windows
from ..survey.choices import SurveyChoices, ValueChoice
from ..survey.flown_geometry import parts_read_from
from ..survey.heights import Heights, PlaceValues, Surface
from ..survey.loaded_survey import LoadedSurvey
from ..survey.readings import Delivery
from ..survey.stations import frame_at_start, read_stations


def raster_in(project: QgsProject, layer_id: object) -> Raster | None:
    layer = project.mapLayer(str(layer_id or ""))
    usable = isinstance(layer, QgsRasterLayer) and layer.isValid()
    return Raster(layer, project.transformContext()) if usable else None


def values_in(project: QgsProject, source: ValueChoice) -> PlaceValues:
    if source is None:
        return None
    if source[0] != "raster":
        return str(source[1]) if source[0] == "field" else float(source[1])
    return required_raster(project, source[1])


def required_raster(project: QgsProject, layer_id: object) -> Raster:
    if (raster := raster_in(project, layer_id)) is None:
        raise ValueError(tr("A raster that the survey uses is no longer in the project."))
    return raster


def heights_in(project: QgsProject, choices: SurveyChoices) -> Heights:
    sources = (choices.elevation, choices.clearance, choices.ground)
    elevation, clearance, ground = (values_in(project, each) for each in sources)
    return Heights(elevation, clearance, ground, choices.unit, choices.ground_unit)


def over_ground(heights: Heights, choices: SurveyChoices, ground: Surface | None) -> Heights:
    """The heights over the model's common ground, for a survey that has no datum of its own."""
    if ground is None or choices.has_datum:
        return heights
    return dataclasses.replace(heights, ground=ground, ground_unit="metres")


def require_baseline(choices: SurveyChoices) -> None:
    if GRADIOMETER in choices.observed and choices.baseline is None:
        raise ValueError(tr("Give the gradiometer's baseline in the Survey tab."))


def missing_system_text(choices: SurveyChoices) -> str:
    """The request for an EM system, which names what the survey's file left out of its own."""
    if not (missing := (choices.header_system or {}).get("missing")):
        return tr("Choose an EM system in the Survey tab.")
    return tr(
        "The file's header does not give {missing}. Complete the EM system with Edit… in the "
        "Survey tab, or choose another.",
        missing="; ".join(missing),
    )


def bare_em_setup(choices: SurveyChoices, settings: ModelSettings) -> AemSetup:
    """The EM system and its flight geometry, with no overburden."""
    if settings.system is None:
        raise ValueError(missing_system_text(choices))
    return AemSetup(
        settings.system,
        0.0,
        position=choices.position,
        geometry=dict(choices.geometry),
        reversed_parts=parts_read_from(choices.reversed_fields, choices.geometry),
    )


def given_em_setup(
    project: QgsProject, choices: SurveyChoices, settings: ModelSettings
) -> AemSetup:
    """The EM system and its flight geometry, with the overburden that the user has given."""
    conductance = values_in(project, choices.cover) or float(settings.conductance or 0)
    depth = values_in(project, choices.cover_depth) or settings.cover_depth
    return dataclasses.replace(
        bare_em_setup(choices, settings),
        conductance=conductance,
        cover_depth=depth if conductance else 0.0,
    )


def em_windows(
    choices: SurveyChoices, settings: ModelSettings, names: Sequence[str]
) -> tuple[list[EmWindow], dict[str, str]]:
    """The EM windows to model, and the name of the survey field that holds each one's data."""
    fields = choices.window_fields(names)
    if settings.system is None and choices.header_system is not None:
        raise ValueError(missing_system_text(choices))
    count = 0 if settings.system is None else len(settings.system.windows)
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


def observed_fields(
    choices: SurveyChoices, settings: ModelSettings, names: Sequence[str]
) -> dict[str, str]:
    """The name of the field that holds each channel's or window's data."""
    if choices.is_em:
        return em_windows(choices, settings, names)[1]
    return {channel: field for channel, field in choices.observed.items() if field}


def load_survey(
    table: Table,
    choices: SurveyChoices,
    heights: Heights,
    context: QgsCoordinateTransformContext,
    progress: Progress,
    unfiltered: Table | None = None,
) -> LoadedSurvey:
    """Reads a survey's stations. Its lines are numbered as those of the `unfiltered` layer are."""
    names, lines = table.fields.names(), (choices.line_field, choices.spacing)
    frame = frame_at_start(table, context)
    stations = read_stations(table, frame, choices.fields(names), *lines, progress)
    if unfiltered is not None:
        whole = read_stations(unfiltered, frame, [], *lines, progress.unlogged())
        stations = stations.numbered_as(whole)
    if not np.isfinite(stations.east).any():
        raise ValueError(tr("The stations lie outside the layer's CRS. Check that CRS."))
    delivery = Delivery.of(choices.conventions, table.units)
    observed = choices.observed_fields(names)
    return LoadedSurvey(stations, frame, heights, observed, choices.is_em, delivery)
