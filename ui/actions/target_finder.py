"""Finds the survey's targets in the background, and writes them into its list."""

from __future__ import annotations

import math

import numpy as np
from qgis.core import QgsVectorLayer

from ...plugin.files.staging import unused_path
from ...plugin.frame import Transform
from ...plugin.messages import Progress, tr
from ...plugin.model.edits import editing
from ...plugin.project.made import result_role
from ...plugin.targets.finding import (
    FoundTarget,
    nothing_found,
    targets_in_readings,
    targets_under_cover,
)
from ...plugin.targets.target_rows import (
    EM_TARGET_COLUMNS,
    RADIUS,
    TARGET_COLUMNS,
    VERDICT,
    style_targets,
)
from ..project.project_files import add_new_points, crs_for_new_layer, working_folder
from ..session import Session
from ..state.target_state import MOST_TARGETS
from . import target_fitter

TASK = "find"
_SAME = 0.15  # of its radius: a target that is found again keeps its verdict


def find_targets(session: Session) -> None:
    """An EM survey with no overburden has that found first."""
    survey = session.survey.data
    if survey is None:
        raise ValueError(session.survey.problem or tr("Choose a survey in the Survey tab first."))
    if not (fields := session.channels.observed_fields()):
        raise ValueError(tr("Choose an observed field in the Survey tab first."))
    if (mismatch := session.overburden.mismatch) is not None:
        raise ValueError(mismatch.text)
    if session.overburden.is_missing:
        session.overburden.find(then=lambda: find_targets(session))
        return
    run = session.runs.run() if session.survey.choices.is_em else None
    field = fields[session.images.name() or next(iter(fields))]
    threshold = session.targets.threshold

    def work(progress: Progress) -> list[FoundTarget]:
        if run is not None:
            at = survey.observations(slice(None), run.model.frame, fields)
            return targets_under_cover(run, at, survey.stations)
        return targets_in_readings(
            survey.stations, field, survey.line, survey.frame, progress, threshold
        )

    def done(found: list[FoundTarget]) -> None:
        if not found:
            raise ValueError(nothing_found(threshold))
        if len(found) > MOST_TARGETS:
            text = tr("{count:,} anomalies are too many for a list. Give a higher threshold.")
            raise ValueError(text.format(count=len(found)))
        session.tasks.cancel(target_fitter.TASK)
        _list(session, found, TARGET_COLUMNS if run is None else EM_TARGET_COLUMNS)

    session.tasks.start(TASK, tr("Finding targets"), work, done)


def _own_layer(session: Session, columns: dict[str, type]) -> QgsVectorLayer:
    """The list that was found for this survey before, or a new one. No other is written over."""
    role = result_role("targets", session.survey.choices.layer)
    if (layer := session.made.layer(role)) is None:
        survey, project = session.survey.layer, session.project
        path = unused_path(working_folder(project), "targets", ".gpkg")
        title = tr("Targets of {survey}", survey=survey.name() if survey else "")
        frame = session.model.frame
        crs = project.crs() if frame is None else crs_for_new_layer(project, frame)
        layer = add_new_points(project, session.made, path, columns, crs, title)
        style_targets(layer)
        session.made.note_layer(role, layer)
    return layer


def _list(session: Session, found: list[FoundTarget], columns: dict[str, type]) -> None:
    """A target with a verdict, or that the user added, stays even if it is not found again."""
    state = session.targets
    layer = _own_layer(session, columns)
    state.change(layer=layer.id())
    if (frame := session.model.frame) is None:
        return
    east, north = frame.to_local(*np.array([each[:2] for each in found]).T)
    to_list = Transform(frame.crs, layer.crs(), frame.context)
    places = np.transpose(to_list(*np.array([each[:2] for each in found]).T))
    with editing(layer, tr("Find targets"), columns) as edits:
        names = set()
        is_new = np.ones(len(found), dtype=bool)
        for old in state.targets:
            if not old.row.verdict and math.isfinite(old.row.rank):
                edits.delete(old.row.feature_id)
                continue
            names.add(old.row.name)
            apart = np.hypot(east - old.east, north - old.north)
            again = int(np.nan_to_num(apart, nan=np.inf).argmin())
            if apart[again] < _SAME * found[again].values[RADIUS]:
                is_new[again] = False
                renewed = {
                    n: v for n, v in found[again].values.items() if n not in ("name", VERDICT)
                }
                edits.change(old.row.feature_id, renewed)
        for index in np.flatnonzero(is_new):
            (x, y), values = places[index].tolist(), found[index].values
            name = values["name"]
            while name in names:
                name += "b"
            edits.add(x, y, values | {"name": name})
    if not layer.commitChanges():
        raise OSError(" ".join(layer.commitErrors()))
    state.refresh()
    undecided = [each for each in state.targets if not each.row.verdict]
    state.watched.select((undecided or state.targets)[0].row.feature_id)
