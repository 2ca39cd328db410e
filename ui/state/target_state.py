"""The survey's target list, and the bodies that are proposed for the selected target."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...core.bodies import COMMON_CONDUCTORS, COMMON_SOLIDS, STEEL_OBJECT, Body
from ...plugin.compat import plain
from ...plugin.files.read.table import Table
from ...plugin.frame import LocalFrame
from ...plugin.messages import Progress, tr
from ...plugin.model.fit_columns import is_fit_column
from ...plugin.model.kept_fit import KeptFit, kept_fit
from ...plugin.model.placed_model import local_positions
from ...plugin.model.rows import SAMPLES, BodyRow, is_body_layer, read_rows
from ...plugin.targets.target_fit import INTERPRET
from ...plugin.targets.target_rows import ACCEPTED, MODELS, TARGET_ID, TargetRow, read_targets
from .context import StateContext
from .fit_state import FitState, body_key
from .model_state import BodyEntry, ModelState
from .survey_state import SurveyState
from .watched_layer import WatchedLayer

CANDIDATE_COLOUR = "#00695c"
_MAX_TARGETS = 20_000
_DEFAULT_RADIUS = 10.0  # in multiples of the clearance, for a target with no radius
_SAME_BODY_RADII = 0.3  # A body within this many radii of a target already explains it.
_NEIGHBOUR_RADII = 2.0  # A body within this many radii of a target affects its fit.


@dataclass(frozen=True)
class Target:
    """An anomaly on the target list, with its position in the model's frame and its radius in m."""

    row: TargetRow
    east: float
    north: float
    radius: float

    def distance_to(self, body: Body) -> float:
        return float(body.distance_in_plan(np.array([self.east]), np.array([self.north]))[0])


@dataclass(frozen=True)
class Proposal:
    """The bodies fitted to a target but not yet in the model: their rows and further columns."""

    rows: list[BodyRow]
    crs: QgsCoordinateReferenceSystem
    columns: list[dict[str, Any]]
    kind: str
    """The name of the kind that was asked for, or `INTERPRET`."""


@dataclass(frozen=True)
class Candidate:
    """A proposed body in the model's frame. Its entry has no body, so it cannot be edited."""

    entry: BodyEntry
    body: Body
    kept: KeptFit | None
    columns: dict[str, Any]


class TargetState(QObject):
    changed = pyqtSignal()
    visited = pyqtSignal()
    """Emitted when another target is selected."""

    def __init__(
        self, context: StateContext, survey: SurveyState, model: ModelState, fits: FitState
    ) -> None:
        super().__init__()
        self._context = context
        self._survey = survey
        self._model = model
        self._fits = fits
        self.options: dict[str, Any] = {}
        """The target `layer`'s id and the `kind` of body to fit, as stored in the project."""
        self.targets: list[Target] = []
        self.problem = ""
        self.is_in_view = False
        """Whether the target list is visible. Proposals are fitted and drawn only while it is."""
        self.proposals: dict[object, Proposal | str] = {}
        """The proposals, by `fit_key`. A string gives the reason why the fit failed."""
        self._listed: dict[int, Proposal] = {}
        """The proposals that the target layer already held, by feature id."""
        self._frame: LocalFrame | None = None
        self._candidates: tuple[object, list[Candidate]] = (None, [])
        guard = context.notices.guard
        self.watched = WatchedLayer(self, context.project, guard(self.refresh), self.visited.emit)
        context.changed.connect(guard(self._follow_survey))

    @property
    def layer(self) -> QgsVectorLayer | None:
        return self.watched.layer

    def change(self, **changes: Any) -> None:
        self.options = self.options | changes
        self._context.changed.emit()

    def kinds(self) -> list[str]:
        """The names of the ways to fit a target of this survey, the default first."""
        is_em = self._survey.choices.is_em
        kinds = COMMON_CONDUCTORS if is_em else (*COMMON_SOLIDS, STEEL_OBJECT)
        return [INTERPRET, *(each.kind for each in kinds)]

    @property
    def kind(self) -> str:
        """The name of the kind that each target is fitted as, or `INTERPRET`."""
        chosen = str(self.options.get("kind"))
        return chosen if chosen in self.kinds() else INTERPRET

    def _follow_survey(self) -> None:
        is_other = self.watched.follow(self.options.get("layer"))
        if is_other or self._model.frame is not self._frame:
            self.refresh()

    def refresh(self) -> None:
        self._frame = frame = self._model.frame
        self.targets = []
        self._listed = {}
        self.problem = ""
        if (layer := self.layer) is not None and frame is not None:
            try:
                self._read(layer, frame)
            except ValueError as error:
                self.problem = str(error)
        self.changed.emit()

    def _read(self, layer: QgsVectorLayer, frame: LocalFrame) -> None:
        table = Table.of(layer)
        if table.count > _MAX_TARGETS:
            raise ValueError(tr("'{layer}' has too many points to be a list.", layer=table.name))
        rows = sorted(read_targets(table), key=lambda row: np.nan_to_num(row.rank, nan=np.inf))
        if is_body_layer(layer):
            self._listed, further = _listed_proposals(table)
            rows = [row for row in rows if row.feature_id not in further]
        data = self._survey.data
        usual = _DEFAULT_RADIUS * (
            1.0 if data is None else data.clearance or data.line_spacing or 1
        )
        self.targets = [
            Target(row, east, north, row.radius if math.isfinite(row.radius) else usual)
            for row, (east, north) in zip(rows, local_positions(rows, table.crs, frame))
        ]

    @property
    def current(self) -> Target | None:
        chosen = self.watched.selected_ids
        return next((each for each in self.targets if each.row.feature_id in chosen), None)

    def own_body(self, target: Target) -> BodyEntry | None:
        """The model's body that already explains a target: one of its name, or one very near."""
        shown = self._model.shown(self._survey.uses_kind)
        for entry, _ in shown if target.row.verdict == ACCEPTED else ():
            if entry.row.name == target.row.name:
                return entry
        near = [
            pair for pair in shown if target.distance_to(pair[1]) < _SAME_BODY_RADII * target.radius
        ]
        return min(near, key=lambda pair: target.distance_to(pair[1]))[0] if near else None

    def fit_key(self, target: Target) -> object:
        """A hashable key of everything that a target's fit depends on."""
        near = [
            body_key(entry)
            for entry, body in self._model.shown(self._survey.uses_kind)
            if target.distance_to(body) < _NEIGHBOUR_RADII * target.radius
        ]
        options = (self._fits.settings.plain, self._fits.settings.noise)
        return target.row.x, target.row.y, self.kind, repr(self._fits.setup()), options, *near

    def proposal(self, target: Target) -> Proposal | str | None:
        """The proposal for a target, the reason why its fit failed, or None if not yet fitted.

        A proposal stored in the target layer is used unless the user has chosen another kind of
        body.
        """
        listed = self._listed.get(target.row.feature_id)
        asked = self.options.get("kind")
        if listed is not None and asked in (None, listed.kind):
            return listed
        return self.proposals.get(self.fit_key(target))

    @property
    def candidates(self) -> list[Candidate]:
        """The bodies proposed for the selected target, unless the model already has one there."""
        target, frame = self.current if self.is_in_view else None, self._frame
        if target is None or frame is None or self.own_body(target) is not None:
            return []
        if not isinstance(proposal := self.proposal(target), Proposal):
            return []
        if self._candidates[0] != (proposal, frame):
            places = local_positions(proposal.rows, proposal.crs, frame)
            found = []
            for row, place, columns in zip(proposal.rows, places, proposal.columns):
                entry, body = BodyEntry(row, None, True, CANDIDATE_COLOUR), row.body(*place)
                found.append(
                    Candidate(entry, body, kept_fit(row, body, proposal.crs, frame), columns)
                )
            self._candidates = ((proposal, frame), found)
        return self._candidates[1]

    def close(self) -> None:
        self.watched.close()


def _listed_proposals(table: Table) -> tuple[dict[int, Proposal], set[int]]:
    """The proposals in a layer that fittargets wrote, by the feature id of each one's first body.

    It also returns the ids of their further bodies, which are no targets of their own.
    """
    names = table.fields.names()
    is_interpreted = MODELS in names and TARGET_ID in names
    features = {feature.id(): feature for feature in table.features(Progress())}
    by_target: dict[object, list[BodyRow]] = {}
    for row in read_rows(table, Progress()):
        shared = plain(features[row.feature_id][TARGET_ID]) if is_interpreted else None
        by_target.setdefault(("own", row.feature_id) if shared is None else shared, []).append(row)

    def columns_of(row: BodyRow) -> dict[str, Any]:
        spreads = {n: plain(features[row.feature_id][n]) for n in filter(is_fit_column, names)}
        return spreads | {name: row.values.get(name) for name in (SAMPLES, "free")}

    proposals = {}
    for first, *others in by_target.values():
        if first.active:
            rows = [first, *(row for row in others if row.active)]
            unlisted = [dataclasses.replace(row, feature_id=0) for row in rows]
            kind = INTERPRET if is_interpreted else first.kind_name
            proposals[first.feature_id] = Proposal(
                unlisted, table.crs, list(map(columns_of, rows)), kind
            )
    return proposals, {row.feature_id for _, *others in by_target.values() for row in others}
