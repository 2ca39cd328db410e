"""The algorithm planholes: a drill hole for each body."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import Any

from qgis.core import QgsProcessingParameterFileDestination

from ...core.drilling.planning import Limits, planned_hole
from ..drilling.drill_log import LoggedHole
from ..drilling.hole_rows import HOLE_COLUMNS, own_values, style_holes
from ..drilling.hole_tables import ListedHole, hole_tables
from ..drilling.outlook import OUTLOOK_COLUMNS, Outlook, prospects_of
from ..messages import Progress, tr
from ..model.ground import Terrain
from ..model.placed_model import Model
from ..survey.heights import METRES_PER_UNIT, Heights
from .base import Algorithm, Job
from .parameters import definitions as define
from .parameters.bodies import add_bodies
from .parameters.drilled_holes import add_drilled_holes, drilled_reader
from .parameters.help import paragraphs
from .parameters.inputs import Inputs
from .parameters.mine_grid import add_grid_crs, read_grid_crs
from .parameters.outputs import FileDestination, VectorDestination, add_point_output

_TABLES = ("COLLARS", "SURVEYS")


class PlanHoles(Algorithm):
    def name(self) -> str:
        return "planholes"

    def displayName(self) -> str:
        return tr("Plan a drill hole for each body")

    def shortHelpString(self) -> str:
        return paragraphs(
            tr(
                "Proposes a straight hole through each body: the shortest whose chance of a hit "
                "is near the best possible within the limits, away from any drilled holes. The "
                "chance, from 0 to 1, and the entry and exit depths with their 90% intervals come "
                "from the posterior samples of the body's fit. The status field says if the fit "
                "is missing or out of date, or if no hole has a good chance, and repeats the "
                "fit's serious warnings. No chance is given for a fit that detected no body."
            ),
            tr(
                "The azimuth is from true north, with azimuth_grid beside it, and the dip is "
                "positive downward. In the survey table it is negative downward, as its header "
                "says. Without a DEM, the ground is level about each body."
            ),
        )

    def initAlgorithm(self, config: Any = None) -> None:
        add_bodies(self)
        for parameter in (
            define.number("MIN_DIP", tr("Minimum dip (° below the horizontal)"), Limits.least_dip),
            define.number("MAX_DIP", tr("Maximum dip (° below the horizontal)"), Limits.most_dip),
            define.number("MAX_LENGTH", tr("Maximum hole length (m; empty: no limit)")),
            define.number("DEPTH", tr("Target depth below the ground (m; empty: automatic)")),
            define.raster("DEM", tr("Ground: DEM")),
            define.advanced(
                define.choice("GROUND_UNIT", tr("Unit of the DEM"), list(METRES_PER_UNIT))
            ),
        ):
            self.addParameter(parameter)
        add_drilled_holes(self)
        add_grid_crs(self)
        add_point_output(self, tr("Planned holes"))
        for name, label in zip(_TABLES, (tr("Collar table"), tr("Downhole survey table"))):
            self.addParameter(
                QgsProcessingParameterFileDestination(
                    name, label, tr("Tables (*.csv)"), optional=True, createByDefault=False
                )
            )

    def plan(self, inputs: Inputs, progress: Progress) -> Job:
        bodies = inputs.table("BODIES")
        least, most = (inputs.number(name) or 0.0 for name in ("MIN_DIP", "MAX_DIP"))
        longest, depth = (inputs.number(name, positive=True) for name in ("MAX_LENGTH", "DEPTH"))
        limits = Limits(least, most, longest or math.inf, depth)
        read_drilled = drilled_reader(inputs, bodies)
        dem, unit = inputs.raster("DEM"), inputs.choice("GROUND_UNIT")
        heights = Heights(elevation=0.0, ground=dem, ground_unit=unit)
        grid_for = read_grid_crs(inputs, bodies, progress)
        destination = VectorDestination(inputs)
        tables = {name: FileDestination(inputs, name) for name in _TABLES if inputs.given(name)}
        paths = [destination.path, *(each.path for each in tables.values())]
        if len(set(paths)) < len(paths):
            raise ValueError(tr("OUTPUT, COLLARS and SURVEYS must be different files."))
        transforms = inputs.transforms

        def job() -> dict[str, Any]:
            model = Model.read(bodies, lambda _: True, bodies.crs, transforms, progress.part(0, 0))
            grid = grid_for(model.frame)
            terrain = Terrain(heights, model.frame)
            for caution in terrain.cautions(model):
                progress.warn(caution)
            drilled = read_drilled(model.frame, terrain.ground_or(model.mean_ground), progress)
            holes = _planned_holes(model, terrain, limits, drilled, progress)
            rows = (
                {"name": name} | own_values(hole) | outlook.values(grid, is_planned=True)
                for name, hole, outlook, _ in holes
                if outlook is not None
            )
            points = zip(*model.layer_positions([each.hole for each in holes]), rows)
            columns = HOLE_COLUMNS | OUTLOOK_COLUMNS
            collars, surveys = (tables[name].path if name in tables else None for name in _TABLES)
            with hole_tables(collars, surveys, holes, grid):
                destination.write_points(columns, points, bodies.crs, model.record(), progress)
            written = {name: table.source for name, table in tables.items()}
            return written | {"OUTPUT": destination.finish(tr("Planned holes"), style_holes)}

        return job


def _planned_holes(
    model: Model,
    terrain: Terrain,
    limits: Limits,
    drilled: Sequence[LoggedHole],
    progress: Progress,
) -> list[ListedHole]:
    """A hole for each body that one can reach. It is an error if there is none at all."""
    holes = []
    problems = []
    traces = [each.hole.trace for each in drilled]
    taken = {each.hole.name.upper() for each in drilled}
    names = (name for number in itertools.count(1) if (name := f"DH{number}") not in taken)
    prospects = prospects_of(model, [each.result for each in drilled if each.result])
    for index, (prospect, name) in enumerate(zip(prospects, names)):
        progress.reach(index / len(model.bodies))
        ground = terrain.ground_or(prospect.row.ground)
        try:
            hole = planned_hole(prospect.body, prospect.samples, ground, limits, traces)
        except ValueError as error:
            problems.append(tr("{body} is left out. {why}.", body=prospect.row.label, why=error))
            continue
        outlook = Outlook.of(hole, prospect)
        holes.append(ListedHole(name, hole, outlook))
        for caution in outlook.cautions(is_planned=True):
            progress.warn(f"{holes[-1].name}: {caution}")
    if not holes:
        raise ValueError(problems[0])
    for problem in problems:
        progress.warn(problem)
    return holes
