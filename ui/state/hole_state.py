"""The drill holes of the model's hole layer, converted to the model's local frame."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from qgis.core import QgsVectorLayer
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...core.data.drilled_hole import DrilledHole
from ...core.drilling.hole import Hole
from ...core.drilling.planning import Ground, Limits
from ...core.rounding import rounded_text
from ...plugin.drilling.hole_rows import HoleRow, read_holes
from ...plugin.drilling.mine_grid import MineGrid
from ...plugin.drilling.outlook import Outlook, Prospect, outlooks
from ...plugin.files.read.table import Table
from ...plugin.frame import LocalFrame
from ...plugin.messages import tr
from ...plugin.model.placed_model import local_positions
from .context import StateContext
from .drilled_state import DrilledState
from .fit_state import FitState
from .model_state import ModelState
from .survey_state import SurveyState
from .watched_layer import WatchedLayer

# A collar is suspect if it is off the ground by more than this fraction of the hole's length, which
# counts as `_USUAL_LENGTH` at most.
_OFF_GROUND = 0.1
_USUAL_LENGTH = 200.0  # m
_LONGEST_DRILLED = 5000.0  # m


@dataclass(frozen=True)
class DrillSettings:
    layers: dict[str, str] = dataclasses.field(default_factory=dict)
    """The id of each model layer's hole layer, by the model layer's id."""
    least_dip: float = Limits.least_dip
    most_dip: float = Limits.most_dip
    longest: float | None = None
    depth: float | None = None
    follows: bool = True
    """Whether the section turns to a hole that is selected or changed."""

    @property
    def limits(self) -> Limits:
        longest = math.inf if self.longest is None else self.longest
        return Limits(self.least_dip, self.most_dip, longest, self.depth)


@dataclass(frozen=True)
class HoleEntry:
    """A row of the hole layer with its `Hole`, or with the reason why the row is invalid."""

    row: HoleRow
    hole: Hole | None
    problem: str = ""
    result: DrilledHole | None = None
    """What it met, once that has been recorded."""

    @property
    def id(self) -> int:
        return self.row.feature_id


class HoleState(QObject):
    changed = pyqtSignal()
    """Emitted when the holes or their selection have changed."""
    drafted = pyqtSignal()
    bodyChosen = pyqtSignal()
    """Emitted when the user chooses a body that has no hole yet."""

    def __init__(
        self,
        context: StateContext,
        survey: SurveyState,
        model: ModelState,
        fits: FitState,
        drilled: DrilledState,
    ) -> None:
        super().__init__()
        self._context = context
        self._survey = survey
        self._model = model
        self._fits = fits
        self._drilled = drilled
        self.options: dict[str, Any] = {}
        """The `DrillSettings` as a dictionary, which is stored in the project."""
        self.entries: list[HoleEntry] = []
        self.problem = ""
        self.draft: Hole | None = None
        """The selected hole's temporary position during a drag."""
        self.edited_ids: set[str] = set()
        self._frame: LocalFrame | None = None
        guard = context.notices.guard
        self.watched = WatchedLayer(self, context.project, guard(self.refresh), self.changed.emit)
        context.changed.connect(guard(self._follow_model))

    @property
    def settings(self) -> DrillSettings:
        return DrillSettings(**self.options)

    def change(self, **changes: Any) -> None:
        settings = dataclasses.replace(self.settings, **changes)
        settings.limits  # noqa: B018  # Raises if the limits are invalid.
        self.options = dataclasses.asdict(settings)
        self._context.changed.emit()

    @property
    def layer(self) -> QgsVectorLayer | None:
        return self.watched.layer

    def choose_layer(self, layer_id: str | None) -> None:
        self.change(layers=self.settings.layers | {self._model.layer_id or "": layer_id})

    def _follow_model(self) -> None:
        model = self._model
        layers = self.settings.layers
        is_other = self.watched.follow(layers.get(model.layer_id or "", layers.get("")))
        if is_other or model.frame is not self._frame:
            self.refresh()

    def refresh(self) -> None:
        earlier = self.current
        self._frame = frame = self._model.frame
        self.entries = []
        self.draft = None
        self.problem = ""
        if (layer := self.layer) is not None and frame is not None:
            try:
                self.entries = self._read(layer, frame)
            except ValueError as error:
                self.problem = str(error)
        self._drilled.set_recorded([each.result for each in self.entries if each.result])
        self.changed.emit()
        # Saving replaces a new feature's temporary negative id, so select the hole again.
        if earlier is not None and earlier.id < 0 and self.current is None:
            self.watched.select(next((e.id for e in self.entries if e.hole == earlier.hole), None))

    def _read(self, layer: QgsVectorLayer, frame: LocalFrame) -> list[HoleEntry]:
        rows = read_holes(Table.of(layer))
        entries = []
        for row, (east, north) in zip(rows, local_positions(rows, layer.crs(), frame)):
            try:
                ground = partial(self.ground_at, east, north, frame)
                hole = row.hole(east, north, ground)
                entries.append(HoleEntry(row, hole, result=row.drilled(hole)))
            except ValueError as error:
                entries.append(HoleEntry(row, None, str(error)))
        return entries

    def ground(self, east: float, north: float, frame: LocalFrame) -> Ground:
        """The ground surface for a hole near this point.

        It is the survey's ground. Where that is unknown, the nearest body's ground elevation is
        used.
        """
        shown = self._model.shown()
        nearest = min(
            shown,
            key=lambda pair: math.dist((pair[1].east, pair[1].north), (east, north)),
            default=None,
        )
        level = (
            self._survey.surface_at(east, north, frame)[1]
            if nearest is None
            else nearest[0].row.ground
        )
        return self._survey.terrain(frame).ground_or(level)

    def ground_at(self, east: float, north: float, frame: LocalFrame) -> float:
        return round(
            float(self.ground(east, north, frame)(np.array([east]), np.array([north]))[0]), 2
        )

    @property
    def current(self) -> HoleEntry | None:
        chosen = self.watched.selected_ids
        return next((entry for entry in self.entries if entry.id in chosen), None)

    def shown(self) -> list[tuple[HoleEntry, Hole]]:
        """The valid holes, with the one that is being dragged at its temporary position."""
        current = self.current
        return [
            (entry, (self.draft if entry is current else None) or entry.hole)
            for entry in self.entries
            if entry.hole is not None
        ]

    def show_draft(self, hole: Hole | None) -> None:
        self.draft = hole
        (self.changed if hole is None else self.drafted).emit()

    def prospects(self) -> list[Prospect]:
        """Every active body with its stored fit, whichever kind of data it was fitted to."""
        return [
            Prospect(entry.row, entry.body, self._fits.kept(entry))
            for entry, _ in self._model.shown()
            if entry.body is not None
        ]

    def result_of(self, row: HoleRow, hole: Hole) -> DrilledHole | None:
        """What a hole met: as the tables have it under its name, or else as its row records."""
        return self._drilled.tabled_result(row.name) or row.drilled(hole)

    def outlooks(self, row: HoleRow, hole: Hole) -> list[Outlook]:
        """The hole's outlooks toward the bodies that it can reach."""
        every = outlooks(hole, self.prospects(), row.target, self.result_of(row, hole))
        return [each for each in every if each.is_within_reach]

    def cautions(self, entry: HoleEntry, hole: Hole) -> list[str]:
        """Warnings of a target that is gone, a collar off the ground, or an excessive length."""
        cautions = []
        meant = entry.row.target
        if meant and all(each.row.name != meant for each in self._model.entries):
            text = tr("{hole} was meant for '{body}', which is not in the model.")
            cautions.append(text.format(hole=entry.row.name, body=meant))
        is_ground_known = self._survey.layer is None or self._survey.data is not None
        if self._frame is not None and is_ground_known:
            rise = hole.elevation - self.ground_at(hole.east, hole.north, self._frame)
            if abs(rise) > _OFF_GROUND * min(hole.length, _USUAL_LENGTH):
                above = tr("The collar of {hole} is {metres} m above the ground.")
                below = tr("The collar of {hole} is {metres} m below the ground.")
                text = above if rise > 0 else below
                cautions.append(text.format(hole=entry.row.name, metres=rounded_text(abs(rise))))
        if hole.length > _LONGEST_DRILLED:
            cautions.append(
                tr("{hole} is too long to drill. Check its length.", hole=entry.row.name)
            )
        return cautions

    def grid(self) -> MineGrid:
        """The map grid in which holes and bodies are exported."""
        if (frame := self._model.frame) is None:
            raise ValueError(tr("Choose a survey or place a body first."))
        of_drilling = [] if self._drilled.log is None else [self._drilled.log.crs]
        candidates = [self._context.project.crs(), *of_drilling, self._model.crs, frame.crs]
        return MineGrid.first_true(candidates, frame)

    def close(self) -> None:
        self.watched.close()
