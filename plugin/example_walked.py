"""The example's walked survey: buried iron on a local grid, with a lag, and its corner pegs."""

from __future__ import annotations

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext, QgsVectorLayer

from ..core import AmbientField, Dipole, Ellipsoid, Shell, forward
from ..core.bodies import Body
from .crs import crs_from
from .files.layers import open_vector
from .files.location import Location
from .files.survey_notes import SurveyNotes
from .files.write.vector_output import Schema, new_fields, point_feature, vector_file
from .frame import LocalFrame, to_degrees
from .messages import tr
from .model.model_file import ModelSettings
from .project.state import SurveySetup
from .setups.first_settings import first_setup
from .survey.choices import AT_ZERO, SurveyChoices, confirmed_choices
from .tying.known_points import GRID_FIELDS

ORIGIN = (540_000.0, 7_600_000.0)
BEARING = 32.0  # degrees, of the grid's y axis
LAG = 0.35  # m
_SIDE, _LINE_SPACING, _STEP, _CLEARANCE = 20.0, 0.5, 0.15, 0.4  # m
_PEGS = {"A": (0.0, 0.0), "B": (_SIDE, 0.0), "C": (0.0, _SIDE)}
_GPS_ERROR = 0.03  # m
_STEEL = 200.0  # SI
_SURVEY_FILE, _PEG_FILE = "synthetic_walked.gpkg", "walked_pegs.gpkg"


def _spheroid(x: float, y: float, depth: float, length: float, width: float, **angles: Any) -> Body:
    axes: dict[str, Any] = {"a": length / 2, "b": width / 2, "c": width / 2, "dip": 90}
    return Ellipsoid(east=x, north=y, elevation=-depth, susceptibility=_STEEL, **axes, **angles)


def _scrap(x: float, y: float, depth: float, moment: float, azimuth: float, plunge: float) -> Body:
    return Dipole(east=x, north=y, elevation=-depth, moment=moment, azimuth=azimuth, plunge=plunge)


BURIED: list[Body] = [
    _spheroid(4.2, 15.6, 1.1, 0.85, 0.2, strike=340, rake=160),
    _spheroid(15.3, 4.4, 0.7, 0.6, 0.15, strike=70, rake=10),
    _spheroid(10.4, 10.2, 0.5, 0.45, 0.1, strike=320, rake=130),
    _spheroid(16.9, 16.8, 0.4, 0.3, 0.08, strike=15, rake=0),
    _spheroid(2.8, 9.1, 0.35, 0.25, 0.06, strike=200, rake=45),
    Shell(
        east=4.6, north=3.7, elevation=-0.8, radius=0.17, inner_radius=0.15, susceptibility=_STEEL
    ),
    # A close pair, whose anomalies overlap.
    _spheroid(10.1, 17.0, 0.45, 0.3, 0.08, strike=350, rake=150),
    _spheroid(11.4, 16.5, 0.5, 0.3, 0.08, strike=100, rake=60),
    _scrap(9.8, 2.6, 0.3, 0.06, 150, 20),
    _scrap(17.2, 10.7, 0.6, 0.2, 335, -50),
    _scrap(6.9, 7.4, 0.25, 0.03, 300, -65),
    _scrap(13.6, 13.3, 0.3, 0.04, 40, -30),
]
"""The items, with x and y for east and north, and the ground at 0."""


def walked_survey(field: AmbientField) -> dict[str, Any]:
    """The line, recorded x and y, and reading of each station. `field` is as on the grid."""
    rng = np.random.default_rng(4)
    count = round(_SIDE / _LINE_SPACING) + 1
    paces = _STEP * rng.uniform(0.92, 1.08, count)
    passes = [np.arange(0, _SIDE, pace)[:: (-1) ** number] for number, pace in enumerate(paces)]
    line = np.repeat(np.arange(count), [len(each) for each in passes])
    x, y = line * _LINE_SPACING, np.concatenate(passes)
    sway = 0.015 * np.sin(y / 1.7 + rng.uniform(0, 7, count)[line])
    sensor = (x + sway, y - LAG * (-1.0) ** line, np.full(len(x), _CLEARANCE))
    tmi = forward(BURIED, sensor, field)["tmi"] + 0.1 * x + rng.normal(0, 0.5, len(x))
    return {"line": line + 1, "x": x, "y": y.round(3), "tmi": tmi.round(2)}


def write_files(folder: Path, field: AmbientField, crs: QgsCoordinateReferenceSystem) -> None:
    """Writes the survey and its pegs. `field` is from true north, and `crs` that of `ORIGIN`."""
    on_grid = dataclasses.replace(field, declination=field.declination - BEARING)
    choices = SurveyChoices(
        line_field="line",
        clearance=("constant", _CLEARANCE),
        ground=AT_ZERO,
        observed={"tmi": "tmi"},
    )
    note = {"DESCRIPTION": "Synthetic data, made by Lodestone's example"}
    record = note | SurveyNotes(confirmed_choices(choices), on_grid).metadata()
    fields = new_fields({"line": str, "tmi": float})
    stations = zip(*(column.tolist() for column in walked_survey(on_grid).values()))
    with vector_file(
        Location(folder / _SURVEY_FILE), Schema(fields, crs_from(None)), record
    ) as rows:
        rows.add(
            [point_feature(fields, x, y, {"line": str(n), "tmi": tmi}) for n, x, y, tmi in stations]
        )

    x, y = np.array(ORIGIN)[:, None]
    frame = LocalFrame(x, y, crs, QgsCoordinateTransformContext())
    pegs = np.array(list(_PEGS.values())) @ [1, 1j] * np.exp(-1j * np.radians(BEARING))
    pegs += np.random.default_rng(5).normal(0, _GPS_ERROR, (len(pegs), 2)) @ [1, 1j]
    degrees = np.round(to_degrees(*frame.from_local(pegs.real, pegs.imag), crs, frame.context), 7)
    fields = new_fields({"name": str, **dict.fromkeys(GRID_FIELDS, float)})
    with vector_file(
        Location(folder / _PEG_FILE), Schema(fields, crs_from("EPSG:4326")), note
    ) as rows:
        for (name, place), x, y in zip(_PEGS.items(), *degrees):
            rows.add([point_feature(fields, x, y, {"name": name, **dict(zip(GRID_FIELDS, place))})])


def open_layers(folder: Path) -> tuple[QgsVectorLayer, QgsVectorLayer]:
    """The survey and its pegs."""
    survey = open_vector(str(folder / _SURVEY_FILE), tr("Synthetic walked"))
    return survey, open_vector(str(folder / _PEG_FILE), tr("Walked pegs"))


def setup_of(survey: QgsVectorLayer) -> SurveySetup:
    """The survey's set-up, which its file states."""
    return dataclasses.replace(first_setup(survey, ModelSettings()), number=1)
