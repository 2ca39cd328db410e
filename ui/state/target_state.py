"""The survey's target list, and the body that is proposed for the selected target."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...core.bodies import KINDS, Body, Conductor, Dipole, Ellipsoid
from ...plugin.compat import plain
from ...plugin.files.read.table import Table
from ...plugin.frame import LocalFrame
from ...plugin.messages import Progress, tr
from ...plugin.model.fit_columns import is_fit_column
from ...plugin.model.kept_fit import KeptFit, kept_fit
from ...plugin.model.placed_model import local_positions
from ...plugin.model.rows import SAMPLES, BodyRow, is_body_layer, read_rows
from ...plugin.targets.target_rows import ACCEPTED, TargetRow, read_targets
from .context import StateContext
from .fit_state import FitState, body_key
from .model_state import BodyEntry, ModelState
from .survey_state import SurveyState
from .watched_layer import WatchedLayer

CANDIDATE_COLOUR = "#00695c"
_MAX_TARGETS = 20_000
_GROUND_SURVEY_CLEARANCE = 10.0  # m; below it, targets are taken to be ordnance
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
    """A body fitted to a target but not yet in the model: its row and its uncertainty columns."""

    row: BodyRow
    crs: QgsCoordinateReferenceSystem
    columns: dict[str, Any]


@dataclass(frozen=True)
class Candidate:
    """A proposal converted to the model's frame. Its entry has no body, so it cannot be edited."""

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
        self._candidate: tuple[object, Candidate | None] = (None, None)
        guard = context.notices.guard
        self.watched = WatchedLayer(self, context.project, guard(self.refresh), self.visited.emit)
        context.changed.connect(guard(self._follow_survey))

    @property
    def layer(self) -> QgsVectorLayer | None:
        return self.watched.layer

    def change(self, **changes: Any) -> None:
        self.options = self.options | changes
        self._context.changed.emit()

    def kinds(self) -> list[type[Body]]:
        if self._survey.choices.is_em:
            return [Conductor]
        return [*(kind for kind in KINDS.values() if kind.is_common_shape), Dipole]

    @property
    def kind(self) -> type[Body]:
        kinds = self.kinds()
        data = self._survey.data
        is_ground_survey = (
            data is not None and (data.clearance or math.inf) < _GROUND_SURVEY_CLEARANCE
        )
        chosen = KINDS.get(self.options.get("kind", ""), Dipole if is_ground_survey else Ellipsoid)
        return chosen if chosen in kinds else kinds[0]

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
        data = self._survey.data
        usual = _DEFAULT_RADIUS * (
            1.0 if data is None else data.clearance or data.line_spacing or 1
        )
        self.targets = [
            Target(row, east, north, row.radius if math.isfinite(row.radius) else usual)
            for row, (east, north) in zip(rows, local_positions(rows, table.crs, frame))
        ]
        if is_body_layer(layer):
            self._listed = _listed_proposals(table)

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
        if listed is not None and asked in (None, listed.row.kind_name):
            return listed
        return self.proposals.get(self.fit_key(target))

    @property
    def candidate(self) -> Candidate | None:
        """The proposal for the selected target, unless the model already has a body there."""
        target, frame = self.current if self.is_in_view else None, self._frame
        if target is None or frame is None or self.own_body(target) is not None:
            return None
        if not isinstance(proposal := self.proposal(target), Proposal):
            return None
        if self._candidate[0] != (proposal, frame):
            row = proposal.row
            body = row.body(*local_positions([row], proposal.crs, frame)[0])
            entry = BodyEntry(row, None, True, CANDIDATE_COLOUR)
            kept = kept_fit(row, body, proposal.crs, frame)
            self._candidate = ((proposal, frame), Candidate(entry, body, kept, proposal.columns))
        return self._candidate[1]

    def close(self) -> None:
        self.watched.close()


def _listed_proposals(table: Table) -> dict[int, Proposal]:
    """The proposals in a layer that the fittargets algorithm wrote, by feature id."""
    names = [name for name in table.fields.names() if is_fit_column(name)]
    spreads = {f.id(): {n: plain(f[n]) for n in names} for f in table.features(Progress())}
    proposals = {}
    for row in read_rows(table, Progress()):
        if row.active:
            columns = spreads[row.feature_id] | {n: row.values.get(n) for n in (SAMPLES, "free")}
            unlisted = dataclasses.replace(row, feature_id=0)
            proposals[row.feature_id] = Proposal(unlisted, table.crs, columns)
    return proposals
