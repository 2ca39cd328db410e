"""The model layer that the workbench edits, as bodies in a local frame centred on them."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...core import AmbientField
from ...core.aem.system import preset_systems
from ...core.bodies import Body
from ...plugin.crs import is_local
from ...plugin.files.layers import drop_stand_in_crs
from ...plugin.files.location import Location
from ...plugin.files.read.table import Table
from ...plugin.frame import LocalFrame, Transform, require_same_world
from ...plugin.messages import Progress, tr
from ...plugin.model.edits import Edits, editing
from ...plugin.model.kept_fit import anchored
from ...plugin.model.model_file import ModelSettings, read_settings
from ...plugin.model.outline_layer import BODY_COLOURS
from ...plugin.model.placed_model import Model, local_positions
from ...plugin.model.rows import BodyRow, read_rows, stored_values
from ...plugin.setups.first_settings import UNPLACED_FIELD
from ...plugin.survey.area import SurveyArea
from ..connections import Connections, DebouncedCall
from ..notices import Notices
from ..tasks import WarningLog
from .watched_layer import change_signals

# The frame is recentred when the bodies' centre is further than this from its origin. Within this
# distance its north is true to a few thousandths of a degree.
_RECENTRE = 200.0  # m
_ROUND_TRIP = 1.0  # m; a point that moves further on a round trip through a CRS is outside it


@dataclass(frozen=True)
class BodyEntry:
    """A row of the model layer with its `Body`, or with the reason why the row is invalid."""

    row: BodyRow
    body: Body | None
    active: bool
    colour: str
    problem: str = ""
    is_remote: bool = False

    @property
    def id(self) -> int:
        return self.row.feature_id


@dataclass
class _SettingsUndoStep:
    """A change of settings that is undone and redone with one step of the layer's undo stack."""

    step: int
    text: str
    before: dict[str, Any]
    after: dict[str, Any]
    applied: bool = True


class ModelState(QObject):
    changed = pyqtSignal()
    drafted = pyqtSignal()
    """Emitted when `draft` changes during a drag or a fit, before the layer is edited."""
    selected = pyqtSignal()
    settingsChanged = pyqtSignal()
    saved = pyqtSignal()

    def __init__(self, project: QgsProject, notices: Notices) -> None:
        super().__init__()
        self._project = project
        self._notices = notices
        self.layer_id: str | None = None
        self.settings = ModelSettings()
        self.frame: LocalFrame | None = None
        self.entries: list[BodyEntry] = []
        self.draft: dict[int, Body] = {}
        self.problems: list[str] = []
        self.edited_ids: set[str] = set()
        """The ids of the model layers edited in the workbench, which are saved with the project."""
        self._selected_id: int | None = None
        """The id of the selected row, which is kept here when QGIS removes that row."""
        self._anchor: LocalFrame | None = None
        self._area: SurveyArea | None = None
        self._undo_steps: list[_SettingsUndoStep] = []
        self._watched = Connections()
        self._refresh_soon = DebouncedCall(self, notices.guard(self.refresh))

    @property
    def layer(self) -> QgsVectorLayer | None:
        layer = self._project.mapLayer(self.layer_id or "")
        return layer if isinstance(layer, QgsVectorLayer) and layer.isValid() else None

    @property
    def crs(self) -> QgsCoordinateReferenceSystem:
        return QgsCoordinateReferenceSystem() if self.layer is None else self.layer.crs()

    @property
    def current(self) -> BodyEntry | None:
        chosen = [] if self.layer is None else self.layer.selectedFeatureIds()
        return next((entry for entry in self.entries if entry.id in chosen), None)

    def select(self, feature_id: int | None) -> None:
        if self.layer is not None:
            self.layer.selectByIds([] if feature_id is None else [feature_id])

    def set_layer(self, layer: QgsVectorLayer | None, keep_settings: bool = False) -> None:
        """Makes this the model layer, and loads the settings that are stored in its file.

        Stored settings replace a guessed ambient field, a preset EM system and the overburden, but
        not a confirmed field or a custom system. With `keep_settings` they only fill in missing
        values.
        """
        stored = read_settings(Location.of(layer))
        self.close()
        self._selected_id = None
        self.layer_id = None if layer is None else layer.id()
        settled = self.settings
        if not keep_settings:
            settled = ModelSettings(
                field=None if self.settings.field_is_guess else self.settings.field,
                system=None if self.settings.system in preset_systems() else self.settings.system,
            )
        self.settings = settled.filled_from(stored).filled_from(self.settings)
        if layer is not None:
            drop_stand_in_crs(layer)
            self._watched.add(layer.afterCommitChanges, self.saved.emit)
            for signal in change_signals(layer):
                self._watched.add(signal, self._refresh_soon)
            self._watched.add(
                layer.undoStack().indexChanged, self._notices.guard(self._follow_undo, 1)
            )
            self._watched.add(layer.selectionChanged, self._follow_selection)
        self.refresh()
        self.settingsChanged.emit()

    def _follow_selection(self, *_: object) -> None:
        layer: Any = self.layer
        chosen = next(iter(layer.selectedFeatureIds()), None)
        earlier = self._selected_id
        if chosen is not None or earlier is None or layer.getFeature(earlier).isValid():
            self._selected_id = chosen
        self.selected.emit()

    def change_settings(self, **changes: Any) -> None:
        settings = dataclasses.replace(self.settings, **changes)
        if settings != self.settings:
            self.settings = settings
            self.settingsChanged.emit()

    @property
    def field(self) -> AmbientField:
        return self.settings.field or UNPLACED_FIELD

    def set_field(self, field: AmbientField) -> None:
        """Sets an ambient field that the user has given or confirmed."""
        self.change_settings(field=field, field_is_guess=False)

    def replace_settings(self, settings: ModelSettings) -> None:
        """Switches to another survey's settings, which undoing an earlier fit must not change."""
        self._undo_steps = []
        self.change_settings(**vars(settings))

    def change_settings_with_last_edit(self, **changes: Any) -> None:
        if self.layer is not None:
            stack = self.layer.undoStack()
            before = {name: getattr(self.settings, name) for name in changes}
            self._undo_steps.append(
                _SettingsUndoStep(stack.index(), stack.undoText(), before, changes)
            )
        self.change_settings(**changes)

    def _follow_undo(self, index: int) -> None:
        stack = None if self.layer is None else self.layer.undoStack()
        # Saving empties the stack, and a new edit after an undo takes the step's place.
        self._undo_steps = [
            r for r in self._undo_steps if stack is not None and stack.text(r.step - 1) == r.text
        ]
        due = [
            undo_step
            for undo_step in self._undo_steps
            if undo_step.applied != (index >= undo_step.step)
        ]
        for undo_step in due[:: -1 if due and due[0].applied else 1]:
            undo_step.applied = not undo_step.applied
            self.change_settings(**(undo_step.after if undo_step.applied else undo_step.before))

    def anchor(self, frame: LocalFrame | None, area: SurveyArea | None = None) -> None:
        """Ties the model to a survey's frame. Bodies outside its `area` are not modelled.

        The survey's frame supplies the CRS, and the origin until the model has bodies.
        """
        if frame is not self._anchor:
            self.frame = None
        self._anchor = frame
        self._area = area
        self.refresh()

    @property
    def belongs_elsewhere(self) -> bool:
        """Whether all bodies are far from the survey, or only one of the two is georeferenced."""
        if self.layer is None or self._anchor is None:
            return False
        if is_local(self.crs) != is_local(self._anchor.crs):
            return True
        return bool(self.entries) and all(entry.is_remote for entry in self.entries)

    def close(self) -> None:
        self._watched.clear()
        self._refresh_soon.stop()

    def refresh(self) -> None:
        self._refresh_soon.stop()
        earlier_ids = {entry.id for entry in self.entries}
        earlier = self.current or next((e for e in self.entries if e.id == self._selected_id), None)
        self.entries = []
        self.draft = {}
        self.problems = []
        layer = self.layer
        try:
            log = WarningLog()
            rows = [] if layer is None else read_rows(Table.of(layer), Progress(log))
            self._place(rows, self.crs)
            self.problems = log.warnings + [
                e.problem for e in self.entries if e.is_remote and e.active
            ]
        except ValueError as error:
            self.frame = self._anchor
            self.problems = [str(error)]
        self.changed.emit()
        if earlier is not None and self.current is None:
            self._select_successor(earlier.row, earlier_ids)

    def _select_successor(self, gone: BodyRow, earlier_ids: set[int]) -> None:
        """Selects the new row that has the name of a selected one that is gone, if there is one.

        Saving replaces a row's temporary id, and an undo may replace one model with another.
        """
        rows = [e.row for e in self.entries if e.id not in earlier_ids and e.row.name == gone.name]
        if rows:
            nearest = min(rows, key=lambda row: math.hypot(row.x - gone.x, row.y - gone.y))
            self.select(nearest.feature_id)

    def _place(self, rows: list[BodyRow], crs: QgsCoordinateReferenceSystem) -> None:
        world = crs if self._anchor is None else self._anchor.crs
        if self.layer is not None:
            require_same_world({self.layer.name(): crs, tr("the survey"): world})
        if not rows:
            self.frame = self._anchor
            return
        x, y = np.array([(row.x, row.y) for row in rows]).T
        is_far = np.zeros(len(rows), bool) if self._area is None else self._area.excludes(x, y, crs)
        remote = {row.feature_id for row, far in zip(rows, is_far) if far}
        if self.frame is None or self.frame.crs != world:
            self.frame = self._anchor or LocalFrame(x, y, crs, self._project.transformContext())
        self.entries = self._entries(rows, crs, self.frame, remote)
        centres = [(e.body.east, e.body.north) for e in self.entries if e.body and e.active]
        if (
            centres
            and self.frame.centre is not None
            and math.hypot(*np.mean(centres, axis=0)) > _RECENTRE
        ):
            self.frame = LocalFrame(
                *self.frame.from_local(*np.array(centres).T), world, self.frame.context
            )
            self.entries = self._entries(rows, crs, self.frame, remote)

    @staticmethod
    def _entries(
        rows: list[BodyRow], crs: QgsCoordinateReferenceSystem, frame: LocalFrame, remote: set[int]
    ) -> list[BodyEntry]:
        entries = []
        # Unsaved features count down from −1, and come after the saved ones.
        rows = sorted(rows, key=lambda row: (row.feature_id < 0, abs(row.feature_id)))
        for index, (row, at) in enumerate(zip(rows, local_positions(rows, crs, frame))):
            colour = BODY_COLOURS[index % len(BODY_COLOURS)]
            active = True
            try:
                active = row.active
                if row.feature_id in remote:
                    problem = tr(
                        "{body} lies far from this survey, and is left out.", body=row.label
                    )
                    entries.append(BodyEntry(row, None, active, colour, problem, is_remote=True))
                else:
                    entries.append(BodyEntry(row, row.body(*at), active, colour))
            except ValueError as error:
                entries.append(BodyEntry(row, None, active, colour, str(error)))
        return entries

    def shown(
        self, uses_kind: Callable[[BodyRow], bool] = lambda _: True
    ) -> list[tuple[BodyEntry, Body]]:
        """The active bodies whose rows are accepted, with drafts in place of stored bodies."""
        return [
            (entry, self.draft.get(entry.id, entry.body))
            for entry in self.entries
            if entry.active and entry.body is not None and uses_kind(entry.row)
        ]

    def model(self, uses_kind: Callable[[BodyRow], bool]) -> Model:
        """The `Model` to compute. An invalid body raises ValueError, so no result omits it."""
        for entry in self.entries:
            if entry.problem and entry.active and not entry.is_remote:
                raise ValueError(entry.problem)
        if self.frame is None or (self.problems and not self.entries):
            raise ValueError(
                " ".join(self.problems) or tr("Choose a survey or place a body first.")
            )
        shown = self.shown(uses_kind)
        crs = self.frame.crs if self.layer is None else self.layer.crs()
        return Model(
            [entry.row for entry, _ in shown], [body for _, body in shown], crs, self.frame
        )

    def show_draft(self, bodies: Mapping[int, Body]) -> None:
        """Shows temporary bodies, by feature id. An empty mapping restores the layer's bodies."""
        self.draft = dict(bodies)
        (self.drafted if bodies else self.changed).emit()

    @contextmanager
    def edit(self, text: str) -> Iterator[BodyEdits]:
        if self.layer is None:
            raise ValueError(tr("There is no model layer. Use New model."))
        self.edited_ids.add(self.layer.id())
        try:
            with editing(self.layer, text) as edits:
                yield BodyEdits(edits, self.layer.crs())
        finally:
            self.refresh()


class BodyEdits:
    """Adds and changes rows of the model layer, given bodies and the local frame they are in."""

    def __init__(self, edits: Edits, crs: QgsCoordinateReferenceSystem) -> None:
        self.rows = edits
        self._crs = crs

    def add(self, body: Body, frame: LocalFrame, ground: float, **others: Any) -> int:
        values = {"kind": body.kind, "name": body.name, "active": True} | stored_values(
            body, ground
        )
        x, y = self._position(body, frame)
        return self.rows.add(x, y, values | anchored(others, x, y, self._crs))

    def change(
        self,
        entry: BodyEntry,
        body: Body,
        frame: LocalFrame,
        ground: float | None = None,
        **others: Any,
    ) -> None:
        """Stores a changed body and clears its intervals. Its posterior samples become stale."""
        values = stored_values(body, entry.row.ground if ground is None else ground)
        moved = entry.body is None or (body.east, body.north) != (entry.body.east, entry.body.north)
        at = self._position(body, frame) if moved else (entry.row.x, entry.row.y)
        values |= self.rows.no_fit() | anchored(others, *at, self._crs)
        self.rows.change(entry.id, values, at if moved else None)

    def _position(self, body: Body, frame: LocalFrame) -> tuple[float, float]:
        x, y = Model([], [], self._crs, frame).layer_positions([body])
        east, north = frame.to_local(*Transform(self._crs, frame.crs, frame.context)(x, y))
        if not math.hypot(east[0] - body.east, north[0] - body.north) < _ROUND_TRIP:
            raise ValueError(tr("That place lies outside the model's CRS. Use New model."))
        return float(x[0]), float(y[0])
