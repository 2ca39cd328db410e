"""Writes the model's meshes and the holes' tables, for mine software."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from ...plugin.drilling.hole_tables import ListedHole, hole_tables
from ...plugin.drilling.plate_table import write_plate_table
from ...plugin.drilling.solids import solids_of, style_solids, write_drawing, write_polygons
from ...plugin.files.layers import open_vector
from ...plugin.files.location import Location
from ...plugin.files.write.destination import checked_destination, loaded_files
from ...plugin.files.write.vector_output import vector_file
from ...plugin.messages import Progress, tr
from ..project.project_files import add_layer, position_below
from ..session import Session


def table_paths(chosen: Path, holes: Sequence[ListedHole]) -> list[Path]:
    """The paths of the collars, the surveys and any results, named after the chosen file."""
    tables = ["collar", "survey", *(["intervals"] if any(each.result for each in holes) else [])]
    stem = re.sub("_(collar|survey|intervals)$", "", chosen.stem)
    return [chosen.with_name(f"{stem}_{table}.csv") for table in tables]


def listed_holes(session: Session) -> list[ListedHole]:
    """A hole that is not valid is an error here, so that no table quietly lacks it."""
    holes = session.holes
    listed = []
    for entry in holes.entries:
        if entry.hole is None:
            raise ValueError(entry.problem)
        outlook = next(iter(holes.outlooks(entry.row, entry.hole)), None)
        listed.append(ListedHole(entry.row.name, entry.hole, outlook, entry.result))
    return listed


def export_holes(
    session: Session, collars: Path, surveys: Path, intervals: Path | None = None
) -> None:
    session.runs.require_settled_model()
    listed, grid = listed_holes(session), session.holes.grid()
    with hole_tables(collars, surveys, listed, grid, intervals):
        pass  # Nothing else has to succeed with them.
    text = tr(
        "{tables} are in {folder}, in {crs}, with dips negative down.",
        tables=", ".join(path.name for path in (collars, surveys, intervals) if path),
        folder=collars.parent,
        crs=grid.name,
    )
    session.notices.info(" ".join([*grid.notes, text]))


def export_bodies(session: Session, path: Path) -> None:
    """Every active body. A GeoPackage joins the project, for the 3D view; a CSV has plates."""
    session.runs.require_settled_model()
    project = session.project
    model, grid = session.model.model(lambda _: True), session.holes.grid()
    location = checked_destination(Location(path), loaded_files(project), project)

    is_table = path.suffix.lower() == ".csv"

    def work(progress: Progress) -> None:
        if is_table:
            write_plate_table(path, model, grid, progress)
            return
        solids = solids_of(model, grid, progress)
        if location.is_geopackage:
            write_polygons(partial(vector_file, location), solids, model, grid, progress)
        else:
            write_drawing(path, solids, progress)

    def done(_: None) -> None:
        if location.is_geopackage:
            layer = open_vector(location.source, path.stem)
            style_solids(layer)
            above = [session.model.layer, session.made.layer("outlines")]
            add_layer(project, session.made, layer, position_below(project, above))
        text = tr("The meshes are in {file}, in {crs}.", file=path, crs=grid.name)
        if is_table:
            text = tr("The plates are in {file}, in {crs}.", file=path, crs=grid.name)
        session.notices.info(" ".join([*grid.notes, text]))

    session.tasks.start("meshes", tr("Exporting the bodies"), work, done)
