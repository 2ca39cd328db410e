"""The parameters that give an algorithm drilled holes."""

from __future__ import annotations

import re
from collections.abc import Callable

from qgis.core import (
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingParameterCrs,
    QgsProcessingParameterVectorLayer,
)

from ....core.drilling.planning import Ground
from ....core.drilling.tables import BodyRule
from ....core.formats.numbers import parse_number
from ...drilling.drill_log import DrillLog, HoleSources, LoggedHole, datum_cautions
from ...files.read.table import Table
from ...frame import LocalFrame
from ...messages import Progress, tr
from ...survey.heights import METRES_PER_UNIT
from . import definitions as define
from .inputs import Inputs

_TABLES = ("HOLES", "HOLE_SURVEYS", "INTERVALS")
_AUTOMATIC = "automatic"

DrilledReader = Callable[[LocalFrame, Ground, Progress], list[LoggedHole]]


def add_drilled_holes(algorithm: QgsProcessingAlgorithm) -> None:
    labels = (
        tr("Drilled holes: collars, or a layer of holes with results"),
        tr("Drilled holes: downhole surveys"),
        tr("Drilled holes: intervals"),
    )
    for name, label in zip(_TABLES, labels):
        any_table = [QgsProcessing.SourceType.TypeVector]
        algorithm.addParameter(
            QgsProcessingParameterVectorLayer(name, label, any_table, None, True)
        )
    label = tr("Intervals that are the body, such as: lith = BIF, MAG; or: magsus >= 100; or: all")
    algorithm.addParameter(define.text("BODY_IS", label))
    for parameter in (
        define.choice("HOLE_UNIT", tr("Unit of the holes' depths"), [_AUTOMATIC, *METRES_PER_UNIT]),
        define.choice("AZIMUTHS", tr("North that the holes' azimuths refer to"), ["grid", "true"]),
        QgsProcessingParameterCrs(
            "HOLE_CRS", tr("CRS of the collars (empty: same as the model)"), None, True
        ),
    ):
        algorithm.addParameter(define.advanced(parameter))


def parse_body_rule(text: str | None) -> BodyRule:
    if not text or not text.strip():
        return BodyRule()
    if text.strip().lower() == "all":
        return BodyRule(None)
    match = re.fullmatch(r"\s*(.+?)\s*(>=|≥|=)\s*(.+?)\s*", text)
    if match is None or match[1].endswith(("<", "!")):
        raise ValueError(
            tr(
                "BODY_IS is written as lith = BIF, MAG or as magsus >= 100; not '{text}'.",
                text=text,
            )
        )
    if match[2] == "=":
        return BodyRule(match[1], [value for value in re.split(r"\s*[,;]\s*", match[3]) if value])
    return BodyRule(match[1], threshold=parse_number(match[3]))


def body_rule_text(rule: BodyRule) -> str:
    """What `parse_body_rule` reads."""
    if rule.column is None:
        return "all"
    if rule.threshold is not None:
        return f"{rule.column} >= {rule.threshold:.10g}"
    return f"{rule.column} = {', '.join(rule.values)}" if rule.values else ""


def drilled_reader(inputs: Inputs, bodies: Table) -> DrilledReader:
    """A function for the background that reads the holes, and logs their inconsistent rows."""
    collars, surveys, intervals = map(inputs.plain_table, _TABLES)
    if collars is None:
        if surveys or intervals:
            raise ValueError(tr("HOLE_SURVEYS and INTERVALS need the collars in HOLES."))
        return lambda *_: []
    unit, crs = inputs.choice("HOLE_UNIT"), inputs.crs("HOLE_CRS")
    sources = HoleSources(
        collars,
        surveys,
        intervals,
        parse_body_rule(inputs.text("BODY_IS")),
        None if unit == _AUTOMATIC else unit,
        inputs.choice("AZIMUTHS") == "true",
        crs if crs.isValid() else bodies.crs,
    )
    context = inputs.transforms

    def read(frame: LocalFrame, ground: Ground, progress: Progress) -> list[LoggedHole]:
        log = DrillLog(sources, context, progress.part(0, 0))
        holes = log.in_frame(frame, ground)
        for problem in (*log.problems, *datum_cautions([each.hole for each in holes], ground)):
            progress.warn(problem)
        progress.info(log.summary())
        return holes

    return read
