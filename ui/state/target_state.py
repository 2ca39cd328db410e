"""The survey's target list, and the bodies that are proposed for the selected target."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import chain
from typing import Any

from qgis.core import QgsVectorLayer
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...core.bodies import COMMON_CONDUCTORS, COMMON_SOLIDS, STEEL_OBJECT, Body
from ...plugin.files.read.table import Table
from ...plugin.frame import LocalFrame
from ...plugin.messages import tr
from ...plugin.model.kept_fit import KeptFit
from ...plugin.model.placed_model import local_positions
from ...plugin.targets.dig_list import OutOfDate, bodies_of
from ...plugin.targets.proposals import (
    FitBasis,
    ListedBodies,
    Proposal,
    StoredFit,
    digest,
    setup_digest,
)
from ...plugin.targets.target_fit import INTERPRET, names_for
from ...plugin.targets.target_rows import (
    ACCEPTED,
    SAME_BODY_RADII,
    Target,
    in_rank_order,
    read_targets,
)
from .context import StateContext
from .fit_state import FitState, body_key
from .model_state import BodyEntry, ModelState
from .survey_state import SurveyState
from .watched_layer import WatchedLayer

CANDIDATE_COLOUR = "#00695c"
MOST_TARGETS = 20_000
_DEFAULT_RADIUS = 10.0  # in multiples of the clearance, for a target with no radius
_WALKED = 5.0  # m: the greatest height and line spacing of a survey for buried objects
_NEIGHBOUR_RADII = 2.0  # A body within this many radii of a target affects its fit.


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
        """The `layer`'s id, the `threshold` and the `kind` of body, as stored in the project."""
        self.targets: list[Target] = []
        self._accepted_names: set[str] = set()
        self.review_order: list[int] = []
        """The targets' feature ids, in the order that their table is sorted into."""
        self.problem = ""
        self.is_in_view = False
        """Whether the target list is visible. Proposals are fitted and drawn only while it is."""
        self.proposals: dict[object, Proposal | str] = {}
        """The proposals, by `fit_key`. A string gives the reason why the fit failed."""
        self._listed: dict[int, Proposal | str] = {}
        """The proposals that are the target layer's own bodies, by feature id."""
        self._stored: dict[int, StoredFit | None] = {}
        """The fits that have been read from the targets' rows so far, by feature id."""
        self._readings: tuple[object, str] = (None, "")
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
        names = [INTERPRET, *(each.kind for each in kinds)]
        return list(dict.fromkeys([STEEL_OBJECT.kind, *names])) if self.is_walked() else names

    def is_walked(self) -> bool:
        """Whether the survey is magnetic, and low and close enough to be one for buried objects."""
        data, choices = self._survey.data, self._survey.choices
        if data is None or data.is_downhole or choices.is_em or choices.is_gravity:
            return False
        return max(data.station_gap, data.clearance or 0.0) <= _WALKED

    @property
    def threshold(self) -> float | None:
        """The least peak that Find lists, in the data's unit; None to pick by contrast."""
        return None if self._survey.choices.is_em else self.options.get("threshold")

    @property
    def kind(self) -> str:
        """The name of the kind that each target is fitted as, or `INTERPRET`."""
        chosen = str(self.options.get("kind"))
        return chosen if chosen in self.kinds() else self.kinds()[0]

    def _follow_survey(self) -> None:
        is_other = self.watched.follow(self.options.get("layer"))
        if is_other or self._model.frame is not self._frame:
            self.refresh()

    def refresh(self) -> None:
        self._frame = frame = self._model.frame
        self.targets = []
        self._listed, self._stored = {}, {}
        self.problem = ""
        if (layer := self.layer) is not None and frame is not None:
            try:
                self._read(layer, frame)
            except ValueError as error:
                self.problem = str(error)
        accepted = (each.row.name for each in self.targets if each.row.verdict == ACCEPTED)
        self._accepted_names = {name for each in accepted for name in names_for(each)}
        self.changed.emit()

    def _read(self, layer: QgsVectorLayer, frame: LocalFrame) -> None:
        table = Table.of(layer)
        if table.count > MOST_TARGETS:
            raise ValueError(
                tr("'{layer}' has too many points to be a target list.", layer=table.name)
            )
        self._listed, further = ListedBodies.read(table)
        rows = in_rank_order([row for row in read_targets(table) if row.feature_id not in further])
        usual = self.usual_radius
        self.targets = [
            Target(row, east, north, row.radius if math.isfinite(row.radius) else usual)
            for row, (east, north) in zip(rows, local_positions(rows, table.crs, frame))
        ]

    def in_review_order(self) -> list[Target]:
        """The targets as their table lists them. Any that it has yet to list come last."""
        places = {feature_id: place for place, feature_id in enumerate(self.review_order)}
        return sorted(self.targets, key=lambda each: places.get(each.row.feature_id, len(places)))

    @property
    def usual_radius(self) -> float:
        """The radius of a target that the list gives none, in m."""
        data = self._survey.data
        return _DEFAULT_RADIUS * (1.0 if data is None else data.clearance or data.line_spacing or 1)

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
        # Another target's body explains this one only if it lies right under it, as a dyke may.
        under = min(self.usual_radius / _DEFAULT_RADIUS, SAME_BODY_RADII * target.radius)
        near = [
            (entry, body)
            for entry, body in shown
            if target.distance_to(body)
            < (under if entry.row.name in self._accepted_names else SAME_BODY_RADII * target.radius)
        ]
        return min(near, key=lambda pair: target.distance_to(pair[1]))[0] if near else None

    def _neighbours(self, target: Target, kind: str) -> list[BodyEntry]:
        """The model's bodies that a fit subtracts. Dipoles are fitted with the list's own."""
        shown = [] if kind == STEEL_OBJECT.kind else self._model.shown(self._survey.uses_kind)
        reach = _NEIGHBOUR_RADII * target.radius
        return [entry for entry, body in shown if target.distance_to(body) < reach]

    def fit_key(self, target: Target) -> object:
        """A hashable key of everything that a target's fit depends on."""
        row = target.row
        return row.x, row.y, row.name, repr(row.radius), self.kind, self.basis(target, self.kind)

    def basis(self, target: Target, kind: str) -> FitBasis:
        """The digests of what a fit of this kind to a target would now rest on."""
        near = sorted(_body_text(entry) for entry in self._neighbours(target, kind))
        return FitBasis(*self.survey_digests(), digest(map(str.encode, near)))

    def survey_digests(self) -> tuple[str, str]:
        """The digests of the survey's set-up and of its readings."""
        setup = setup_digest(self._survey.choices, self._model.settings, self._fits.options)
        return setup, self._readings_digest()

    def _readings_digest(self) -> str:
        if (data := self._survey.data) is None:
            return ""
        if self._readings[0] is not data:
            stations = data.stations
            fields = self._survey.choices.fields(self._survey.field_names)
            columns = [stations.columns[name] for name in fields if name in stations.columns]
            arrays = (each.tobytes() for each in (stations.x, stations.y, *columns))
            self._readings = (data, digest(chain([stations.table.crs.authid().encode()], arrays)))
        return self._readings[1]

    def _stored_fit(self, target: Target) -> StoredFit | None:
        row = target.row
        if row.stored_fit and row.feature_id not in self._stored and self.layer is not None:
            self._stored[row.feature_id] = StoredFit.of(row, self.layer.crs())
        return self._stored.get(row.feature_id)

    def _is_current(self, stored: StoredFit, target: Target) -> bool:
        return stored.basis == self.basis(target, stored.kind)

    def kept_outcome(self, target: Target) -> Proposal | str | None:
        """What Fit all has kept for a target, if that is current and of the chosen kind."""
        stored = self._stored_fit(target)
        if stored is None or stored.kind != self.kind or not self._is_current(stored, target):
            return None
        return stored.outcome

    def proposal(self, target: Target) -> Proposal | str | None:
        """The proposal for a target, the reason why its fit failed, or None if not yet fitted.

        One that the target layer holds is used unless the user has chosen another kind of body.
        """
        if (kept := self.kept_outcome(target)) is not None:
            return kept
        listed = self._listed.get(target.row.feature_id)
        if isinstance(listed, Proposal) and self.options.get("kind") in (None, listed.kind):
            return listed
        return self.proposals.get(self.fit_key(target))

    def latest_outcome(self, target: Target) -> Proposal | OutOfDate | str | None:
        """The `proposal`, or else whatever fit the list holds, of any kind."""
        if (proposal := self.proposal(target)) is not None:
            return proposal
        if (stored := self._stored_fit(target)) is None:
            return self._listed.get(target.row.feature_id)
        return stored.outcome if self._is_current(stored, target) else OutOfDate()

    @property
    def candidates(self) -> list[Candidate]:
        """The bodies proposed for the selected target, unless the model already has one there."""
        target, frame = self.current if self.is_in_view else None, self._frame
        if target is None or frame is None or self.own_body(target) is not None:
            return []
        if not isinstance(proposal := self.proposal(target), Proposal):
            return []
        if self._candidates[0] != (proposal, frame):
            found = [
                Candidate(BodyEntry(row, None, True, CANDIDATE_COLOUR), body, kept, dict(columns))
                for row, body, kept, columns in bodies_of(proposal, frame)
            ]
            self._candidates = ((proposal, frame), found)
        return self._candidates[1]

    def close(self) -> None:
        self.watched.close()


def _body_text(entry: BodyEntry) -> str:
    """The position and values of a body's row as text, which is the same once it is reopened."""
    key: Any = body_key(entry)
    x, y, values = key
    return repr((x, y, sorted(values)))
