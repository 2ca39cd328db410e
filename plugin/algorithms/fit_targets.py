"""The algorithm fittargets: a dipole fitted to each of a list of targets."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateTransformContext, QgsProcessingParameterNumber

from ...core import AmbientField, MagneticData, describe
from ...core.fitting.target_group import Pick
from ...core.fitting.targets import TargetList
from ..compat import plain
from ..files.table import Table
from ..frame import LocalFrame, Transform
from ..messages import Progress, tr
from ..model.fit_columns import SET_BY_PRIOR
from ..model.placed_model import spread_cautions
from ..model.rows import point_of
from ..runs.fit_text import parse_noise
from ..runs.fitting import fitted_values, with_grounds_raised
from ..runs.magnetic import field_record
from ..survey.heights import SensorPositions
from .base import Algorithm, Job
from .parameters import definitions as define
from .parameters import magnetic
from .parameters.comparison import add_regional, read_regional
from .parameters.fitting import add_plain
from .parameters.flight_lines import FlightLines, add_line_options, add_lines_or_grid
from .parameters.heights import add_heights
from .parameters.help import background_help, field_help, grid_help, heights_help, paragraphs
from .parameters.inputs import Inputs
from .parameters.outputs import VectorDestination, add_point_output

_FITTED = ("depth", "moment", "azimuth", "plunge", "length")
_WITH_INTERVALS = ("east", "north", "depth_to_top", *_FITTED)
_COLUMNS: dict[str, type] = {
    **dict.fromkeys(("kind", "name", "status"), str),
    **dict.fromkeys(("active", "length_justified"), bool),
    **dict.fromkeys(("target_id", "stations"), int),
    **dict.fromkeys(("ground", *_FITTED, "ferrous_volume", "rms", "r2"), float),
    **dict.fromkeys(("r2_point", "r2_physical", "physical_length"), float),
    **{f"sd_{name}": float for name in ("east", "north", *_FITTED)},
    **{f"{end}_{name}": float for name in _WITH_INTERVALS for end in ("lo", "hi")},
    SET_BY_PRIOR: str,
}


class FitTargets(Algorithm):
    def name(self) -> str:
        return "fittargets"

    def displayName(self) -> str:
        return tr("Fit dipoles to a list of targets")

    def shortHelpString(self) -> str:
        return paragraphs(
            tr(
                "Fits a point dipole and a physical dipole to the stations around each target, "
                "together with its neighbours. The row holds the physical dipole where the "
                "evidence is for a length, and otherwise the point. Status says which targets "
                "cannot be separated or do not stand out. One that cannot be fitted keeps its row, "
                "with the reason. The output is a body layer, with 90% intervals in lo_ and hi_."
            ),
            grid_help(),
            background_help(),
            tr("Depths are below the ground, which is at 0 unless it is given."),
            heights_help(),
            field_help(),
        )

    def initAlgorithm(self, config: Any = None) -> None:
        add_lines_or_grid(self)
        self.addParameter(define.points("TARGETS", tr("Targets")))
        self.addParameter(define.field("OBSERVED", tr("Observed field")))
        self.addParameter(define.choice("CHANNEL", tr("Its channel"), magnetic.MAGNETIC_CHANNELS))
        magnetic.add_baseline(self)
        self.addParameter(
            QgsProcessingParameterNumber(
                "RADIUS",
                tr("Radius of the data around a target (m)"),
                QgsProcessingParameterNumber.Type.Double,
                3,
            )
        )
        add_regional(self)
        self.addParameter(define.text("NOISE", tr("Noise (else from the residuals)")))
        add_plain(self)
        add_heights(self, with_fields=True)
        magnetic.add_ambient_field(self)
        add_line_options(self)
        add_point_output(self, tr("Fitted targets"))

    def plan(self, inputs: Inputs, progress: Progress) -> Job:
        lines = FlightLines.of(inputs, progress)
        targets = inputs.table("TARGETS")
        observed = lines.observed(inputs.field_names("OBSERVED"))[0]
        channel = inputs.choice("CHANNEL")
        radius = inputs.number("RADIUS", positive=True) or 0.0
        order = read_regional(inputs)
        given = magnetic.read_ambient_field(inputs, inputs.settings_of(targets), progress)
        noise = parse_noise(inputs.text("NOISE"), [channel])
        baseline = magnetic.read_baseline(inputs, [channel])
        is_plain = inputs.read("Boolean", "PLAIN")
        destination = VectorDestination(inputs)
        transforms = inputs.transforms

        def job() -> dict[str, Any]:
            rows, x, y = _read_targets(targets, lines.table, transforms)
            frame = LocalFrame(x, y, lines.table.crs, transforms)
            read = lines.read(frame, [observed], progress.part(0, 0.1))
            stations = read.stations
            sensors = read.sensors
            elevation = float(np.nan_to_num(np.fmin.reduce(sensors.up)))
            field = magnetic.resolve_field(given, frame.centre, elevation, progress)
            columns = (sensors.east, sensors.north, sensors.up)
            readings = {channel: stations.columns[observed]}
            data = MagneticData(
                columns, field, readings, noise, order, stations.line, baseline=baseline
            )
            east, north = frame.to_local(x, y)
            for caution in spread_cautions(frame, east, north):
                progress.warn(caution)
            picks = [
                Pick(*place, _ground_near(sensors, *place), row["name"])
                for row, place in zip(rows, zip(east.tolist(), north.tolist()))
            ]
            listed = TargetList(data, picks, radius, is_plain)
            for index, row in enumerate(rows):
                progress.reach(0.1 + 0.9 * index / len(rows))
                row |= _fitted(listed, index, picks[index], sensors, field)
            if failed := sum(not row["active"] for row in rows):
                progress.warn(
                    tr(
                        "{failed} of {count} targets could not be fitted; see status.",
                        failed=failed,
                        count=len(rows),
                    )
                )
            x, y = frame.from_local(*np.array([(row["east"], row["north"]) for row in rows]).T)
            destination.write_points(
                _COLUMNS, zip(x, y, rows), frame.crs, field_record(field), progress
            )
            return {"OUTPUT": destination.finish(tr("Fitted targets"))}

        return job


def _read_targets(
    targets: Table, stations: Table, context: QgsCoordinateTransformContext
) -> tuple[list[dict[str, Any]], np.ndarray, np.ndarray]:
    """Each target's name and id, and its position in the stations' CRS."""
    named = targets.fields.lookupField("name")
    features = list(targets.features(Progress()))
    if not features:
        raise ValueError(tr("'{layer}' has no targets.", layer=targets.name))
    rows = [
        {"target_id": f.id(), "name": str((plain(f[named]) if named >= 0 else None) or f.id())}
        for f in features
    ]
    return rows, *Transform(targets.crs, stations.crs, context)(
        *np.array(list(map(point_of, features))).T
    )


def _ground_near(sensors: SensorPositions, east: float, north: float) -> float:
    if sensors.ground is None:
        return 0.0
    distance2 = (sensors.east - east) ** 2 + (sensors.north - north) ** 2 + 0 * sensors.ground
    return float(sensors.ground[np.where(np.isnan(distance2), np.inf, distance2).argmin()])


def _fitted(
    listed: TargetList, index: int, pick: Pick, sensors: SensorPositions, field: AmbientField
) -> dict[str, Any]:
    east, north, ground, _ = pick
    failed = {"kind": "dipole", "active": False, "east": east, "north": north}
    if math.isnan(east + north):
        return failed | {"status": tr("it has no position")}
    try:
        target = listed.fit(index)
    except ValueError as error:
        return failed | {"status": str(error)}
    (body,) = target.best.bodies
    above = _ground_near(sensors, body.east, body.north)
    ground = above if body.top < above else ground
    fit = with_grounds_raised(target.best, [ground - pick.ground])
    return fitted_values(fit, 0, ground) | {
        "kind": "dipole",
        "east": body.east,
        "north": body.north,
        "active": True,
        "status": " ".join(fit.warnings) or "ok",
        "length_justified": target.length_justified,
        "stations": fit.count,
        "ferrous_volume": describe(body, field)["ferrous_volume"],
        "rms": fit.rms,
        "r2": fit.r2,
        "r2_point": target.point.r2,
        "r2_physical": target.physical.r2,
        "physical_length": vars(target.physical.bodies[0])["length"],
    }
