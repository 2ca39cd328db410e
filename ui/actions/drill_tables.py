"""Brings tables of drilled holes, and of readings down them, into the project."""

from __future__ import annotations

import dataclasses
import re
from pathlib import Path
from typing import Any

from qgis.core import QgsVectorLayer
from qgis.PyQt.QtCore import QUrl

from ...core.formats.text import companion
from ...plugin.drilling.downhole_survey import write_downhole_survey
from ...plugin.drilling.drill_log import read_columns
from ...plugin.files.layers import layers_on, open_vector
from ...plugin.files.location import Location
from ...plugin.files.read.table import Table
from ...plugin.messages import Progress, tr
from ...plugin.project.state import SurveySetup
from ..project.project_files import add_layer, path_beside, position_below
from ..session import Session
from ..tasks import WarningLog

_NAMED_LIKE = {
    "surveys": ("survey", "surveys"),
    "intervals": ("intervals", "lithology", "lith", "litho", "geology", "assay", "assays"),
}


def table_layer(session: Session, path: Path) -> QgsVectorLayer:
    """The project's layer of a file, which is added at the foot of the layers if there is none."""
    project = session.project
    for layer in layers_on(project, Location(path)):
        if isinstance(layer, QgsVectorLayer):
            return layer
    layer = QgsVectorLayer(str(path), path.stem, "ogr")
    if not layer.isValid():
        url = bytes(QUrl.fromLocalFile(str(path)).toEncoded()).decode()
        layer = QgsVectorLayer(f"{url}?geomType=none&detectTypes=no", path.stem, "delimitedtext")
    if not layer.isValid():
        raise ValueError(tr("'{file}' is not a table that QGIS can open.", file=path.name))
    add_layer(project, session.made, layer, len(project.layerTreeRoot().children()))
    return layer


def choose_table(session: Session, table: str, layer: QgsVectorLayer | None) -> None:
    """Takes a layer as one of the tables. Collars bring the files that are named like theirs."""
    drilled = session.drilled
    changes: dict[str, Any] = {table: layer and layer.id()}
    location = Location.of(layer)
    for other, words in _NAMED_LIKE.items() if table == "collars" and location else ():
        if (
            drilled.layer(other) is None
            and location
            and (path := _named_like(location.path, words))
        ):
            changes[other] = table_layer(session, path).id()
    if "intervals" in changes:
        changes |= {"column": "", "values": (), "threshold": None}
    if table == "collars" and not drilled.settings.crs:
        # The project's CRS may change later, and the holes must not move with it.
        crs = session.project.crs() if session.model.frame is None else session.holes.grid().crs
        changes["crs"] = crs.authid() or crs.toWkt()
    drilled.change(**changes)


def _named_like(collars: Path, words: tuple[str, ...]) -> Path | None:
    names = (re.sub("collars?", word, collars.name, flags=re.IGNORECASE) for word in words)
    found = (companion(collars, name) for name in names if name != collars.name)
    return next(filter(None, found), None)


def add_readings(session: Session, readings: QgsVectorLayer) -> None:
    """Makes a survey of a table of magnetic readings down the holes, and ticks it for fits."""
    drilled, frame = session.drilled, session.model.frame
    drilled.results()
    if drilled.log is None or frame is None:
        raise ValueError(tr("Downhole readings need the holes' collars. Choose those first."))
    log = WarningLog()
    path = path_beside(session.model.layer, session.project, "downhole", ".gpkg")
    columns = read_columns(Table.of(readings), Progress())
    location, choices = write_downhole_survey(
        columns, drilled.log, drilled.tabled(), frame, path, Progress(log)
    )
    layer = open_vector(location.source, tr("{name}, down the holes", name=readings.name()))
    above = [session.model.layer, session.made.layer("outlines")]
    add_layer(session.project, session.made, layer, position_below(session.project, above))
    session.project.layerTreeRoot().findLayer(layer.id()).setItemVisibilityChecked(False)
    # They are of little use alone, so they are fitted with the survey that was in hand.
    choices = dataclasses.replace(choices, layer=layer.id())
    # A gravity survey may be in hand, whose ambient field nobody has had reason to confirm.
    offered = [
        session.model.settings,
        *(each.settings for each in session.joint.sharing().values()),
    ]
    settings = min(offered, key=lambda each: each.field is None or bool(each.field_is_guess))
    session.joint.add(SurveySetup(choices, settings, model=session.model.layer_id))
    session.notices.tell_of(
        tr(
            "'{name}' is now a survey, and is ticked for fitting in the Model tab.",
            name=layer.name(),
        ),
        {
            tr("Show it"): lambda: session.setups.choose_survey(
                session.joint.layer(choices.layer or "")
            )
        },
    )
    if log.warnings:
        session.notices.warn(" ".join(log.warnings))
