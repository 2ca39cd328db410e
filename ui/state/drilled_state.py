"""The drilled holes: those of the project's tables, and those with a recorded result."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...core.bodies import Body
from ...core.data.drilled_hole import DrilledHole
from ...core.drilling.planning import Ground
from ...core.drilling.tables import BodyRule, hole_key
from ...plugin.crs import crs_from, is_local
from ...plugin.drilling.drill_log import DrillLog, HoleSources, LoggedHole, datum_cautions
from ...plugin.files.read.table import Table
from ...plugin.messages import CancelledError, tr
from ...plugin.model.hole_record import hole_summary
from ..connections import DebouncedCall
from ..notices import in_words
from .context import StateContext
from .model_state import ModelState
from .survey_state import SurveyState
from .watched_layer import WatchedLayer

TASK = "drilled"
TABLES = ("collars", "surveys", "intervals")


@dataclass(frozen=True)
class DrilledSettings:
    """The ids of the tables' layers, and how to read them, as `HoleSources` explains."""

    collars: str | None = None
    surveys: str | None = None
    intervals: str | None = None
    column: str | None = ""
    values: Sequence[str] = ()
    threshold: float | None = None
    unit: str | None = None
    true_azimuths: bool = False
    crs: str = ""


class DrilledState(QObject):
    changed = pyqtSignal()
    """Emitted when the tables have been read, or have failed to be, or a result is recorded."""

    def __init__(self, context: StateContext, survey: SurveyState, model: ModelState) -> None:
        super().__init__()
        self._context = context
        self._survey = survey
        self._model = model
        self.options: dict[str, Any] = {}
        """The `DrilledSettings` as a dictionary, which is stored in the project."""
        self.log: DrillLog | None = None
        self.problem = ""
        self._recorded: list[DrilledHole] = []
        self._requested: object = None
        self._tabled: tuple[object, list[LoggedHole]] = (None, [])
        self._every: tuple[object, list[LoggedHole], list[DrilledHole]] = (None, [], [])
        self._by_name: dict[str, DrilledHole] = {}
        self._summaries: dict[tuple[Body, float], list[float]] = {}
        guard = context.notices.guard
        self._watched = [
            WatchedLayer(self, context.project, guard(self._read), lambda: None) for _ in TABLES
        ]
        self._update_soon = DebouncedCall(self, guard(self._update))
        context.changed.connect(self._update_soon)

    @property
    def settings(self) -> DrilledSettings:
        return DrilledSettings(**self.options)

    def change(self, **changes: Any) -> None:
        self.options = dataclasses.asdict(dataclasses.replace(self.settings, **changes))
        self._context.changed.emit()
        self._update()

    def restore(self, options: dict[str, Any]) -> None:
        self.options, self.log, self._requested = dict(options), None, None

    def close(self) -> None:
        self._update_soon.stop()
        for each in self._watched:
            each.close()

    def layer(self, table: str) -> QgsVectorLayer | None:
        layer = self._context.project.mapLayer(getattr(self.settings, table) or "")
        return layer if isinstance(layer, QgsVectorLayer) else None

    def crs(self) -> QgsCoordinateReferenceSystem:
        """The CRS of the collars' columns: as chosen, or else the project's."""
        return crs_from(self.settings.crs) if self.settings.crs else self._context.project.crs()

    def _update(self) -> None:
        layers = [self.layer(table) for table in TABLES]
        request = (self.settings, [layer and layer.id() for layer in layers])
        if request != self._requested:
            self._requested = request
            for watched, layer in zip(self._watched, layers):
                watched.follow(layer and layer.id())
            self._read()

    def _read(self) -> None:
        tasks, settings = self._context.tasks, self.settings
        tasks.cancel(TASK)
        layers = [self.layer(table) for table in TABLES]
        if layers[0] is None:
            self._show(None, "")
        elif broken := next((each for each in layers if each and not each.isValid()), None):
            self._show(None, tr("'{layer}' cannot be opened.", layer=broken.name()))
        else:
            collars = Table.of(layers[0])
            surveys, intervals = (None if each is None else Table.of(each) for each in layers[1:])
            rule = BodyRule(settings.column, tuple(settings.values), settings.threshold)
            reading = (rule, settings.unit, settings.true_azimuths, self.crs())
            sources = HoleSources(collars, surveys, intervals, *reading)
            context = self._context.project.transformContext()
            tasks.start(
                TASK,
                tr("Reading the drilled holes"),
                lambda progress: DrillLog(sources, context, progress),
                lambda log: self._show(log, ""),
                self._fail,
            )

    def _fail(self, error: Exception) -> None:
        self._show(
            None,
            tr("Reading was cancelled.") if isinstance(error, CancelledError) else in_words(error),
        )

    def _show(self, log: DrillLog | None, problem: str) -> None:
        if log is not self.log or problem != self.problem:
            self.log, self.problem = log, problem
            self.changed.emit()

    def set_recorded(self, holes: list[DrilledHole]) -> None:
        """Takes the holes of the hole layer that have a result, in the model's frame."""
        if holes != self._recorded:
            self._recorded = holes
            self.changed.emit()

    def _ground(self) -> Ground:
        with contextlib.suppress(ValueError):  # The survey is still being read.
            if (frame := self._model.frame) is not None:
                return self._survey.terrain(frame).ground_or(0.0)
        return lambda east, _: np.zeros(len(east))

    def tabled(self) -> list[LoggedHole]:
        """The tables' holes in the model's frame; none if they are not in the same world."""
        log, frame = self.log, self._model.frame
        key = (log, frame, self._survey.data, self._survey.common_ground)
        if key != self._tabled[0]:
            is_placed = log and frame and is_local(log.crs) == is_local(frame.crs)
            holes = log.in_frame(frame, self._ground()) if log and frame and is_placed else []
            self._tabled = (key, holes)
        return self._tabled[1]

    def tabled_result(self, name: str) -> DrilledHole | None:
        """The result that the tables have of the hole with this name, if any."""
        self._refresh()
        return self._by_name.get(hole_key(name))

    def _refresh(self) -> None:
        tabled = self.tabled()
        key = (self._tabled[0], self._recorded)
        if key != self._every[0]:
            # Once a hole is in the tables, they have its true path and log.
            self._by_name = logged = {hole_key(e.hole.name): e.result for e in tabled if e.result}
            recorded = (each for each in self._recorded if hole_key(each.name) not in logged)
            every = tabled + [LoggedHole.of(each) for each in recorded]
            self._every = (key, every, [each.result for each in every if each.result is not None])
            self._summaries = {}

    def holes(self) -> list[LoggedHole]:
        """Every drilled hole, in the model's frame. It is the same list until one changes."""
        self._refresh()
        return self._every[1]

    def results(self) -> list[DrilledHole]:
        """The holes for a fit. It raises a ValueError unless the tables have been read."""
        self._update()
        if self._context.tasks.running(TASK):
            raise ValueError(tr("Wait until the drilled holes have been read."))
        if self.problem:
            raise ValueError(tr("The drilled holes cannot be read. {why}", why=self.problem))
        self._refresh()
        return self._every[2]

    def summary_near(self, body: Body, ground: float) -> list[float] | None:
        """The `hole_summary` of a body; None while the tables are being read."""
        if self.log is None and self.layer("collars") is not None and not self.problem:
            return None
        self._refresh()
        if (body, ground) not in self._summaries:
            self._summaries[body, ground] = hole_summary(self._every[2], body, ground)
        return self._summaries[body, ground]

    def cautions(self) -> list[str]:
        """Warnings that the tables' holes are not where the survey is, on the map or in height."""
        data, frame, holes = self._survey.data, self._model.frame, self.tabled()
        if self.log is None or data is None or frame is None:
            return []
        east, north = (
            np.array([(each.hole.east, each.hole.north) for each in holes]).reshape(-1, 2).T
        )
        places = zip(holes, *frame.from_local(east, north))
        if near := [each.hole for each, x, y in places if data.covers(x, y)]:
            return datum_cautions(near, self._ground())
        return [tr("No drilled hole lies on this survey. If some should, check the collars' CRS.")]
