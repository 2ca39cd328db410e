"""Turns magnetic readings at depths down drilled holes into a point layer, which is a survey."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...core.drilling.columns import column_for
from ...core.drilling.tables import hole_key, required_column
from ...core.formats.text_table import Columns
from ..files.geopackage import table_name
from ..files.location import Location
from ..files.write.vector_output import Schema, new_fields, point_feature, vector_file
from ..frame import LocalFrame
from ..messages import Progress, tr
from ..survey.choices import SurveyChoices
from .drill_log import DrillLog, LoggedHole

_CHANNELS = ("b_n", "b_e", "b_d", "tmi")


def write_downhole_survey(
    readings: Columns,
    log: DrillLog,
    holes: Sequence[LoggedHole],
    frame: LocalFrame,
    path: Path,
    progress: Progress,
) -> tuple[Location, SurveyChoices]:
    """Writes the readings at their places, and returns the choices that read them as a survey.

    `holes` are those of the `log`, in the `frame`. Rows that are left out go to `progress`.
    """
    found = {name: column_for(name, readings.cells) for name in _CHANNELS}
    values = {name: readings.numbers(column) for name, column in found.items() if column}
    if not values:
        raise ValueError(
            tr(
                "'{table}' needs columns Bn, Be and Bd, in nT toward true north, east and down.",
                table=readings.title,
            )
        )
    required_column(readings, "distance", "Depth")
    tables, by_key = log.tables, {hole_key(each.hole.name): each.hole for each in holes}
    known = len(tables.problems)
    depths = tables.lengths(readings, "distance")
    fields = new_fields(
        {"hole": str} | dict.fromkeys(["depth", "elevation", "ground", *values], float)
    )
    features = []
    for tabled, rows in tables.rows_by_hole(readings, depths):
        hole = by_key.get(hole_key(tabled.name))
        is_in_hole = (depths[rows] >= 0) & (depths[rows] <= (-1 if hole is None else hole.length))
        tables.note(readings, rows[~is_in_hole], f"is not in {tabled.name}, and is left out")
        if hole is None or not (rows := rows[is_in_hole]).size:
            continue
        east, north, up = hole.at(depths[rows])
        for row, x, y, elevation in zip(rows, *frame.from_local(east, north), up):
            place = {"depth": depths[row], "elevation": elevation, "ground": hole.elevation}
            read = {name: each[row] for name, each in values.items() if np.isfinite(each[row])}
            features.append(point_feature(fields, x, y, {"hole": hole.name} | place | read))
    problems = tables.problems[known:]
    del tables.problems[known:]
    if not features:
        raise ValueError(" ".join([tr("No reading lies in a drilled hole."), *problems[:1]]))
    for problem in problems:
        progress.warn(problem)
    location = Location(path, table_name(path.stem))
    with vector_file(location, Schema(fields, frame.crs), {}) as written:
        written.add(features)
    return location, SurveyChoices(
        line_field="hole",
        elevation=("field", "elevation"),
        ground=("field", "ground"),
        observed={name: name for name in values},
        # A level takes off the Earth's own field.
        regional=0,
    )
