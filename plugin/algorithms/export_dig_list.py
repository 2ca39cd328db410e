"""The algorithm exportdiglist: a target list for a field crew, as CSV, GPX or KML."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFileDestination,
)

from ..files.read.table import Table
from ..frame import LocalFrame
from ..messages import Progress, tr
from ..model.kept_fit import kept_fit
from ..model.placed_model import Model, local_positions
from ..model.rows import read_rows
from ..model.verdict import FittedBody, Guesses
from ..project.state import SurveySetup, read_state
from ..targets.dig_files import dig_list_formats, write_dig_list
from ..targets.dig_list import DigList, OutOfDate
from ..targets.proposals import ListedBodies, Proposal, StoredFit, cells_by_feature, setup_digest
from ..targets.target_rows import Target, in_rank_order, require_targets
from .base import Algorithm, Job
from .parameters import definitions as define
from .parameters.help import paragraphs
from .parameters.inputs import Inputs
from .parameters.mine_grid import add_grid_crs, read_grid_crs
from .parameters.outputs import FileDestination


class ExportDigList(Algorithm):
    def name(self) -> str:
        return "exportdiglist"

    def displayName(self) -> str:
        return tr("Export a dig list")

    def shortHelpString(self) -> str:
        return paragraphs(
            tr(
                "Writes the targets that are not rejected as a .csv, .gpx or .kml file: each "
                "one's name, fitted position, depth below the ground with its 90% interval, peak, "
                "equivalent mass of iron, and quality. GPX and KML need a georeferenced survey."
            ),
            tr(
                "The targets are the output of fittargets, or a list that was fitted in the "
                "Targets tab. Give the model too if you have accepted targets, and then fitted or "
                "changed their bodies there."
            ),
        )

    def initAlgorithm(self, config: Any = None) -> None:
        self.addParameter(define.points("TARGETS", tr("Fitted targets")))
        label, kinds = tr("Model with accepted bodies"), [QgsProcessing.SourceType.TypeVectorPoint]
        self.addParameter(
            QgsProcessingParameterFeatureSource("BODIES", label, kinds, optional=True)
        )
        add_grid_crs(self)
        filters = ";;".join(dig_list_formats())
        self.addParameter(QgsProcessingParameterFileDestination("OUTPUT", tr("Dig list"), filters))

    def plan(self, inputs: Inputs, progress: Progress) -> Job:
        table = inputs.table("TARGETS")
        bodies = inputs.table("BODIES") if inputs.given("BODIES") else None
        setup = _setup_in_dock(inputs, table)
        field = inputs.settings_of(table).field or (setup.settings.field if setup else None)
        if field is None and bodies is not None:
            field = inputs.settings_of(bodies).field
        grid_for = read_grid_crs(inputs, table, progress)
        destination = FileDestination(inputs, "OUTPUT")
        transforms = inputs.transforms

        def job() -> dict[str, Any]:
            listed = ListedBodies.read(table)
            rows = [row for row in require_targets(table) if row.feature_id not in listed.further]
            rows = in_rank_order(rows)
            x, y = np.array([(row.x, row.y) for row in rows]).T
            frame = LocalFrame(x, y, table.crs, transforms)
            places = local_positions(rows, table.crs, frame)
            targets = [Target(row, *place, row.radius) for row, place in zip(rows, places)]
            now = setup_digest(setup.choices, setup.settings, setup.fit) if setup else None

            def outcome(target: Target) -> Proposal | OutOfDate | str | None:
                if (stored := StoredFit.of(target.row, table.crs)) is None:
                    return listed.outcomes.get(target.row.feature_id)
                if stored.basis is None or now not in (None, stored.basis.setup):
                    return OutOfDate()
                return stored.outcome

            guesses = Guesses() if setup is None else Guesses.of(setup.choices, setup.settings)
            model = [] if bodies is None else _fitted_bodies(bodies, frame, progress)
            digs = DigList(frame, field, guesses, now).rows(targets, outcome, model)
            progress.reach(1)
            progress.info(write_dig_list(destination.path, digs, grid_for(frame)))
            return {"OUTPUT": str(destination.path)}

        return job


def _setup_in_dock(inputs: Inputs, targets: Table) -> SurveySetup | None:
    """The set-up of the project's survey whose target list this is, if any."""
    project = inputs.context.project()
    setups = () if project is None else reversed(read_state(project).surveys.values())
    with_lists = (each for each in setups if each.targets.get("layer"))
    return next((each for each in with_lists if each.targets["layer"] == targets.layer_id), None)


def _fitted_bodies(table: Table, frame: LocalFrame, progress: Progress) -> list[FittedBody]:
    cells = cells_by_feature(table)
    rows = [row for row in read_rows(table, progress.part(0, 0)) if row.active]
    model = Model.place(rows, table.crs, frame)
    return [
        FittedBody(row, body, kept_fit(row, body, table.crs, frame), cells[row.feature_id])
        for row, body in zip(rows, model.bodies)
    ]
