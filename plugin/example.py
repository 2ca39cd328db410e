"""Builds the example: synthetic surveys and holes, a first model, its results and a project."""

from __future__ import annotations

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
    QgsRasterLayer,
    QgsReferencedRectangle,
    QgsVectorLayer,
)

from ..core import AemSystem, AmbientField, Ellipsoid, Pipe, Plate, aem_response, forward
from ..core.bodies import Body
from . import example_block, example_tensor, example_walked
from .crs import crs_from
from .example_drilling import ROCKS, write_hole_tables
from .files.layers import open_raster, open_vector, write_true_source
from .files.location import Location
from .files.read.table import Table
from .files.staging import unused_name
from .files.styles import style_observed
from .files.survey_notes import SurveyNotes
from .files.write.vector_output import Schema, new_fields, point_feature, vector_file
from .frame import LocalFrame
from .images.views import OBSERVED, Look, SurveyViews
from .messages import Progress, tr
from .model.model_file import ModelSettings, create_model
from .model.outline_layer import BODY_COLOURS, draw_outlines, new_outline_layer, style_bodies
from .model.rows import body_columns, stored_values
from .project.made import MadeRecord, result_role
from .project.state import ACCEPTED_SYSTEMS, ProjectState, SurveySetup, write_state
from .survey.guessing.first_choices import guess_choices
from .survey.guessing.sample import SurveySample
from .survey.heights import Heights
from .survey.loaded_survey import LoadedSurvey
from .survey.readings import symbol_of
from .survey.stations import frame_at_start, read_stations

_CRS, _CENTRE, _GROUND = "EPSG:32754", (500_000.0, 7_556_000.0), 270.0
_METER = 0.5  # m: the gravity meter's height
_FIELD = AmbientField(52000, -53, 6.5)
TRUTH: list[Body] = [
    Ellipsoid(
        name="ironstone",
        east=-450,
        north=150,
        elevation=-30,
        a=420,
        b=200,
        c=45,
        strike=325,
        dip=60,
        rake=20,
        susceptibility=0.9,
        density=900,
    ),
    Pipe(
        name="kimberlite",
        east=650,
        north=-450,
        elevation=190,
        radius=110,
        length=600,
        susceptibility=0.03,
        remanence=3.5,
        rem_inc=55,
        rem_dec=190,
        density=-250,
    ),
    Plate(
        name="sulphide",
        east=470,
        north=600,
        elevation=130,
        strike_length=400,
        dip_extent=200,
        strike=10,
        dip=65,
        conductivity_thickness=150,
    ),
]
# The model is a first guess, so that there is something to drag and to fit.
_GUESSES = [
    {"east": -380, "dip": 75, "a": 360, "density": 0},
    {"elevation": 160, "radius": 95, "density": 0},
    {"east": 420, "dip": 85, "conductivity_thickness": 100},
]


def example_folder() -> Path:
    """A new one each time, so that earlier work on an example is kept."""
    parent = Path(QgsApplication.qgisSettingsDirPath()) / "lodestone"
    parent.mkdir(exist_ok=True)
    return parent / unused_name("example", [folder.name for folder in parent.iterdir()])


def build_example(folder: Path) -> Path:
    """Returns the project's path. The provider must be registered."""
    folder.mkdir(parents=True, exist_ok=True)
    project = QgsProject()
    crs = crs_from(_CRS)
    system = AemSystem.read("megatem")
    x, y = np.array(_CENTRE)[:, None]
    frame = LocalFrame(x, y, crs, project.transformContext())
    magnetic = folder / "synthetic_magnetics.gpkg"
    em = folder / "synthetic_em.gpkg"
    _write_surveys(magnetic, em, frame, system)
    _write_gravity(folder / "synthetic_gravity.gpkg", frame)
    x, y = np.array(example_block.CENTRE)[:, None]
    elsewhere = LocalFrame(x, y, crs, project.transformContext())
    _write_stations(folder / "synthetic_block.gpkg", *example_block.block_survey(_FIELD), elsewhere)
    x, y = np.array(example_tensor.CENTRE)[:, None]
    elsewhere = LocalFrame(x, y, crs, project.transformContext())
    tensor, units = example_tensor.tensor_survey(_FIELD), example_tensor.UNITS
    _write_stations(folder / "synthetic_tensor.gpkg", *tensor, elsewhere, units)
    example_walked.write_files(folder, _FIELD, crs)
    bodies = [dataclasses.replace(body, **guess) for body, guess in zip(TRUTH, _GUESSES)]  # type: ignore[arg-type]
    settings = ModelSettings(_FIELD, 0.0, system)
    model = _write_model(folder / "model.gpkg", bodies, frame, settings)

    heights = {
        "BODIES": model,
        "CLEARANCE_FIELD": "radar_alt",
        "GROUND_FIELD": "dem",
        "LINE_FIELD": "line",
    }
    _run(
        "magneticlines",
        INPUT=magnetic,
        OBSERVED="tmi",
        OUTPUT=folder / "modelled_magnetics.gpkg",
        **heights,
    )
    windows = [f"emz_{number:02d}" for number in range(1, len(system.windows) + 1)]
    output = folder / "modelled_em.gpkg"
    _run("aemlines", INPUT=em, OBSERVED_Z=windows, FIND_COVER=True, OUTPUT=output, **heights)
    x, y = _CENTRE
    extent = f"{x - 1700},{x + 1700},{y - 1400},{y + 1400}"
    _run(
        "magneticgrid",
        BODIES=model,
        EXTENT=extent,
        CELL_SIZE=10,
        ELEVATION=_GROUND + 80,
        OUTPUT=folder / "model_grid.tif",
    )
    try:
        _write_project(project, folder, model, bodies, frame, settings)
        return Path(project.fileName())
    finally:
        # A signal's slot keeps the project alive until the event loop runs. Its layers must close
        # now: at the interpreter's exit GDAL has already gone, and closing them then crashes.
        project.clear()


def _run(name: str, **parameters: Any) -> None:
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"lodestone:{name}")
    as_text = {
        key: str(value) if isinstance(value, Path) else value for key, value in parameters.items()
    }
    context = QgsProcessingContext()
    feedback = QgsProcessingFeedback()
    if not algorithm.run(as_text, context, feedback)[1]:
        raise OSError(feedback.textLog())


def _ground(east: Any, north: Any) -> Any:
    return _GROUND + 9 * np.sin(east / 520) * np.cos(north / 700)


def true_cover(east: Any, north: Any) -> tuple[Any, Any]:
    """The conductance and the depth: a buried channel crosses the lines, west of the sulphide."""
    channel = np.exp(-(((east + 600 - 0.3 * north) / 380) ** 2))
    return 1.5 + 3.5 * channel + 0.3 * np.sin(east / 450), 10 + 22 * channel


def _write_surveys(magnetic: Path, em: Path, frame: LocalFrame, system: AemSystem) -> None:
    rng = np.random.default_rng(1)
    for path, northings, step, height in (
        (magnetic, range(-1200, 1201, 150), 15, 80),
        (em, range(300, 901, 300), 30, 120),
    ):
        along = np.arange(-1500.0, 1501, step)
        east = np.concatenate([along[:: (-1) ** index] for index in range(len(northings))])
        north = np.repeat(np.array(northings, float), len(along))
        ground = _ground(east, north)
        clearance = height + 5 * np.sin(east / 310 + north)
        stations = (east, north, ground + clearance)
        line = np.repeat(np.arange(len(northings)), len(along))
        columns = {
            "line": np.char.mod("%d", 1010 + 10 * line),
            "dem": ground,
            "radar_alt": clearance,
        }
        if path == magnetic:
            columns["tmi"] = (
                forward(TRUTH, stations, _FIELD)["tmi"]
                + 40
                + 0.015 * east
                + rng.normal(0, 2, len(east))
            )
        else:
            conductance, depth = true_cover(east, north)
            heading = 90 + 180 * (line % 2)
            response = aem_response(
                TRUTH, stations, heading, system, conductance, ground, cover_depth=depth
            )
            response += rng.normal(size=response.shape) * (0.001 * np.abs(response) + 0.03)
            columns |= {
                f"em{'xyz'[c]}_{w + 1:02d}": response[:, w, c]
                for c in (0, 2)
                for w in range(response.shape[1])
            }
        _write_stations(path, east, north, columns, frame)


def _write_gravity(path: Path, frame: LocalFrame) -> None:
    """Ground stations 100 m apart, read to 0.01 mGal."""
    eastings, northings = np.arange(-1400.0, 1401, 100), np.arange(-1200.0, 1201, 100)
    east, north = (each.ravel() for each in np.meshgrid(eastings, northings))
    ground = _ground(east, north)
    anomaly = forward(TRUTH, (east, north, ground + _METER), _FIELD, "g_d")["g_d"]
    noise = np.random.default_rng(3).normal(0, 0.01, len(east))
    columns = {
        "line": np.char.mod("%d", 100 + np.arange(len(east)) // len(eastings)),
        "dem": ground,
        "clearance": np.full(len(east), _METER),
        "bouguer": anomaly - 12 + 2e-4 * north + noise,
    }
    _write_stations(path, east, north, columns, frame)


def _write_stations(
    path: Path,
    east: Any,
    north: Any,
    columns: dict[str, Any],
    frame: LocalFrame,
    units: dict[str, str] | None = None,
) -> None:
    fields = new_fields({name: str if name == "line" else float for name in columns})
    note = {"DESCRIPTION": "Synthetic data, made by Lodestone's example"}
    note |= SurveyNotes(units=units or {}).metadata()
    with vector_file(Location(path), Schema(fields, frame.crs), note) as rows:
        places = zip(*frame.from_local(east, north), zip(*columns.values()))
        rows.add(
            [point_feature(fields, x, y, dict(zip(columns, values))) for x, y, values in places]
        )


def _write_model(path: Path, bodies: list[Body], frame: LocalFrame, settings: ModelSettings) -> str:
    features = []
    for body in bodies:
        x, y = frame.from_local(np.array([body.east]), np.array([body.north]))
        values = {"kind": body.kind, "name": body.name, "active": True, "follow_ground": True}
        values |= stored_values(body, round(float(_ground(body.east, body.north)), 2))
        features.append(point_feature(new_fields(body_columns()), x[0], y[0], values))
    return create_model(path, frame.crs, settings, features)


def _image_layers(
    project: QgsProject, survey: QgsVectorLayer
) -> tuple[QgsRasterLayer, QgsRasterLayer]:
    """The survey's image and its shading, as the workbench would make them."""
    table = Table.of(survey)
    frame = frame_at_start(table, project.transformContext())
    stations = read_stations(table, frame, ["tmi"], "line", None, Progress())
    loaded = LoadedSurvey(stations, frame, Heights(elevation=_GROUND), ["tmi"], False)
    views = SurveyViews(loaded, "tmi", "tmi", "nT", Progress())
    views.label = symbol_of("tmi")
    rendering = views.render(Look(OBSERVED, None, equalised=True), None, Progress())
    layers = []
    for title in (rendering.title, tr("Sun shading")):
        path = Path(project.createAttachedFile("image.tif"))
        path.write_bytes(rendering.geotiff())
        layers.append(open_raster(path, title))
    image, shading = layers
    rendering.scale.colour(image)
    rendering.scale.shade(shading)
    return image, shading


def _write_project(
    project: QgsProject,
    folder: Path,
    source: str,
    bodies: list[Body],
    frame: LocalFrame,
    settings: ModelSettings,
) -> None:
    model = open_vector(source, tr("Model"))
    outlines = new_outline_layer()
    magnetic = open_vector(str(folder / "synthetic_magnetics.gpkg"), tr("Synthetic magnetics"))
    em = open_vector(str(folder / "synthetic_em.gpkg"), tr("Synthetic EM"))
    block = open_vector(str(folder / "synthetic_block.gpkg"), tr("Synthetic block"))
    gravity = open_vector(str(folder / "synthetic_gravity.gpkg"), tr("Synthetic gravity"))
    tensor = open_vector(str(folder / "synthetic_tensor.gpkg"), tr("Synthetic tensor"))
    paths = write_hole_tables(folder, TRUTH, _ground, frame)
    tables = [QgsVectorLayer(str(path), path.stem, "ogr") for path in paths]
    grid = QgsRasterLayer(str(folder / "model_grid.tif"), tr("Modelled {channel}", channel="tmi"))
    style_bodies(model)
    draw_outlines(outlines, list(zip(bodies, BODY_COLOURS)), frame)
    for layer, field in ((magnetic, "tmi"), (em, "emz_08"), (gravity, "bouguer")):
        style_observed(layer, field, np.array([feature[field] for feature in layer.getFeatures()]))
    image, shading = _image_layers(project, magnetic)
    placed = (tensor, block, gravity, em, magnetic)
    layers = [model, outlines, *placed, shading, image, grid, *tables]
    walked, pegs = example_walked.open_layers(folder)
    project.setCrs(frame.crs)
    project.addMapLayers([*layers, pegs], False)
    # Zoom Full takes in hidden layers too, and would reach to the walked survey's local origin.
    project.viewSettings().setPresetFullExtent(project.viewSettings().fullExtent())
    project.addMapLayer(walked, False)
    layers += [walked, pegs]
    for layer in layers:
        node = project.layerTreeRoot().addLayer(layer)
        node.setExpanded(False)
        node.setItemVisibilityChecked(layer not in (*placed, grid, walked, pegs))
    project.setTitle(tr("Lodestone example (synthetic data)"))
    project.viewSettings().setDefaultViewExtent(QgsReferencedRectangle(grid.extent(), frame.crs))
    project.setFileName(str(folder / "example.qgz"))
    surveys = {
        layer.id(): SurveySetup(
            guess_choices(layer.id(), SurveySample.of_layer(layer)),
            settings,
            model=None if layer in (tensor, block) else model.id(),
            number=int(layer is not magnetic),
            # The tutorial fits one survey first.
            is_ticked=False if layer is gravity else None,
        )
        for layer in placed
    }
    surveys = {walked.id(): example_walked.setup_of(walked)} | surveys
    made = MadeRecord(project)
    made.note_layer("outlines", outlines)
    made.note_layer("image", image, by_id_alone=True)
    made.note_layer("shading", shading, by_id_alone=True)
    made.note_layer(result_role("grid", magnetic.id()), grid)
    drilled = dict(zip(("collars", "surveys", "intervals"), (each.id() for each in tables)))
    drilled |= {"column": "Lith", "values": list(ROCKS.values()), "crs": _CRS}
    # The data were made with this preset, so it is no guess.
    view = {
        ACCEPTED_SYSTEMS: {layer.id(): settings.system and settings.system.name for layer in placed}
    }
    write_state(
        project,
        ProjectState(surveys, magnetic.id(), view=view, made=made.to_dict(), drilled=drilled),
    )
    writing = project.writeMapLayer.connect(
        lambda layer, element, _: write_true_source(project, layer, element)
    )
    is_written = project.write()
    project.disconnect(writing)
    if not is_written:
        raise OSError(project.error())
