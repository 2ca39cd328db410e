"""What the user does to the model: each method is one step of undo."""

from __future__ import annotations

import dataclasses
import math
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsMapLayer, QgsVectorLayer

from ...core.bodies import Body
from ...core.constants import Array
from ...plugin.files.layers import open_vector
from ...plugin.files.location import Location
from ...plugin.files.staging import unused_path
from ...plugin.files.write.destination import checked_destination, loaded_files
from ...plugin.files.write.vector_output import new_fields, point_feature
from ...plugin.frame import LocalFrame
from ...plugin.messages import tr
from ...plugin.model.ground import raised
from ...plugin.model.mapped_outlines import has_selected_polygons, selected_outlines
from ...plugin.model.model_file import create_model
from ...plugin.model.new_body import as_strong_as, buried, new_body
from ...plugin.model.outline_layer import style_bodies
from ...plugin.model.placed_model import local_positions
from ...plugin.model.rows import ANNOTATIONS, body_columns
from ..project.project_files import add_layer, crs_for_new_layer, working_folder
from ..session import Session
from ..state.model_state import BodyEntry

_USUAL_ANOMALY = 100.0  # nT
_MOST_NOTES = 4


class NewRow(NamedTuple):
    """A body to add, the ground above it, and any further columns of its row."""

    body: Body
    ground: float
    columns: dict[str, Any]


class BodyActions:
    """The edits that the user can make to the model's bodies.

    `activate` makes a layer QGIS's current one, which is the one that its undo acts on.
    """

    def __init__(self, session: Session, activate: Callable[[QgsVectorLayer], object]) -> None:
        self._session = session
        self._model = session.model
        self._activate = activate

    def new_model(
        self, crs: QgsCoordinateReferenceSystem, path: Path | None = None, copy: bool = False
    ) -> None:
        """Makes a model file and takes it up.

        With `copy` it starts with the present model's rows.
        """
        project = self._session.project
        model = self._model
        path = path or unused_path(working_folder(project), "model", ".gpkg")
        checked_destination(Location(path), loaded_files(project), project)
        rows = [entry.row for entry in model.entries if copy]
        features = [
            point_feature(new_fields(body_columns()), row.x, row.y, row.typed_values())
            for row in rows
        ]
        settings = self._session.setups.state().settings(model.layer_id)
        layer = open_vector(create_model(path, crs, settings, features), path.stem)
        style_bodies(layer)
        add_layer(project, self._session.made, layer)
        model.set_layer(layer, keep_settings=True)
        if copy:
            self._session.notices.info(tr("The copy of the model is in {file}.", file=path))

    def suggested(
        self, kind: type[Body], east: float, north: float, frame: LocalFrame
    ) -> tuple[Body, float]:
        """A new body at this place, and the ground there."""
        session = self._session
        data = self._session.survey.data
        up, ground = session.survey.surface_at(east, north, frame)
        spacing = 0.0
        heading = 0.0
        amplitude = _USUAL_ANOMALY
        if data is not None:
            x, y = frame.from_local(np.array([east]), np.array([north]))
            spacing = data.line_spacing
            reach = max(6 * (up - ground), spacing)
            heading, span = data.around(
                x[0], y[0], reach, session.survey.choices.observed.get("tmi")
            )
            amplitude = span or _USUAL_ANOMALY
        body = new_body(
            kind,
            (east, north, ground),
            up - ground,
            spacing,
            heading,
            session.model.field,
            amplitude,
        )
        return dataclasses.replace(buried(body, ground), name=self.next_name(kind.kind)), ground

    def drawn(self, kind: type[Body], places: Array, frame: LocalFrame) -> tuple[Body, float]:
        """A new body from a gesture through these places, and the ground above its point."""
        east, north = places[0].tolist()
        rough = self.suggested(kind, east, north, frame)[0].drawn(places)
        body, ground = self.suggested(kind, rough.east, rough.north, frame)
        up, _ = self._session.survey.surface_at(rough.east, rough.north, frame)
        drawn = buried(body.drawn(places), ground)
        return as_strong_as(body, drawn, up, self._session.model.field), ground

    def add_selected_polygons(self, kind: type[Body], active: QgsMapLayer | None) -> None:
        """Makes a body of each polygon that is selected: in the active layer, or else in any."""
        session = self._session
        layers = [active] if has_selected_polygons(active) else session.project.mapLayers().values()
        if not (layers := list(filter(has_selected_polygons, layers))):
            raise ValueError(tr("Select one or more polygons on the map first."))
        frame = session.coordinates.frame_at(
            layers[0].boundingBoxOfSelected().center(), layers[0].crs()
        )
        session.notices.withdraw_warning()
        outlines = [each for layer in layers for each in selected_outlines(layer, frame)]
        drawn = [self.drawn(kind, each.places, frame) for each in outlines]
        if self._model.layer is None:
            self.new_model(crs_for_new_layer(self._session.project, frame))
        names: list[str] = []
        with self.edit(tr("Add bodies from polygons")) as edits:
            for body, ground in drawn:
                names.append(self.next_name(kind.kind, names))
                named = body.changed(name=names[-1])
                feature_id = edits.add(named, frame, ground, follow_ground=True)
        self._show_new(feature_id, named, frame)
        if notes := [note for each in outlines for note in each.notes]:
            session.notices.warn(" ".join(notes[:_MOST_NOTES]) + " …" * (len(notes) > _MOST_NOTES))

    def next_name(self, start: str, others: Sequence[str] = ()) -> str:
        stem = re.sub(r" [0-9]+$", "", start)
        taken = {*others, *(entry.row.name for entry in self._model.entries)}
        # A hole names its body, and must not pass to a new one when that is deleted.
        taken |= {entry.row.target for entry in self._session.holes.entries}
        return next(name for n in range(1, len(taken) + 2) if (name := f"{stem} {n}") not in taken)

    def add(self, body: Body, frame: LocalFrame, ground: float) -> None:
        """Adds a body, and shows the line nearest it."""
        self.add_all([NewRow(body, ground, {})], frame)

    def add_all(
        self, rows: Sequence[NewRow], frame: LocalFrame, replaced: Sequence[BodyEntry] = ()
    ) -> list[int]:
        """Adds bodies in the place of any others, shows the first, and returns their ids."""
        if self._model.layer is None:
            self.new_model(crs_for_new_layer(self._session.project, frame))
        names = ", ".join(row.body.name for row in rows)
        with self.edit(tr("Add {name}", name=names)) as edits:
            for entry in replaced:
                edits.rows.delete(entry.id)
            ids = [
                int(edits.add(body, frame, ground, follow_ground=True, **columns))
                for body, ground, columns in rows
            ]
        self._show_new(ids[0], rows[0].body, frame)
        return ids

    def _show_new(self, feature_id: int, body: Body, frame: LocalFrame) -> None:
        session = self._session
        self._model.select(feature_id)
        if not (body.is_conductor if session.survey.choices.is_em else body.has_potential_field):
            session.notices.info(
                tr(
                    "{name} has no response in these data. See Channels, in the Survey tab.",
                    name=body.name,
                )
            )
        if not session.profile.is_drawn_by_user:
            session.profile.show_line_at(body.east, body.north, frame)

    def change(self, entry: BodyEntry, body: Body, text: str) -> None:
        """A body that has moved keeps its elevation, and takes the ground of its new place."""
        if entry.row.is_locked:
            raise ValueError(
                tr("{body} is locked. Unlock it in the Model tab.", body=entry.row.label)
            )
        with self.edit(text) as edits:
            edits.change(entry, body, self._frame(), self._ground_after_move(entry, body))

    def move_to(self, entry: BodyEntry, x: float, y: float) -> None:
        """Moves a body to a point in the model layer's CRS."""
        if entry.body is None:
            raise ValueError(entry.problem)
        typed = dataclasses.replace(entry.row, x=x, y=y)
        ((east, north),) = local_positions([typed], self._model.crs, self._frame())
        if not math.isfinite(east + north):
            raise ValueError(tr("That place lies outside the model's CRS."))
        moved = entry.body.changed(east=east, north=north)
        self.change(entry, moved, tr("Move {name}", name=entry.row.name))

    def lock(self, is_locked: bool) -> None:
        self.set_values(self._selected()[0], locked=is_locked)

    def _ground_after_move(self, entry: BodyEntry, body: Body) -> float:
        terrain = self._session.survey.terrain(self._frame())
        return terrain.ground_after_move(entry.row, entry.body or body, body)

    def follows_ground(self, entry: BodyEntry) -> bool:
        """Whether the body's ground follows the survey's; false where that cannot be told yet."""
        try:
            if entry.row.follows_ground is not None or entry.body is None:
                return bool(entry.row.follows_ground)
            return self._session.survey.terrain(self._frame()).is_followed_by(entry.row, entry.body)
        except ValueError:
            return False

    def follow_ground(self, entry: BodyEntry, follows: bool) -> None:
        """The body keeps its elevation, unless it would then break the ground."""
        body = entry.body
        frame = self._frame()
        ground = (
            math.nan
            if body is None
            else self._session.survey.terrain(frame).at(body.east, body.north)[1]
        )
        if not follows or body is None or math.isnan(ground):
            self.set_values(entry, follow_ground=follows)
            return
        if body.top > ground:
            body = raised(body, ground - entry.row.ground)
        with self.edit(tr("Follow the survey's ground")) as edits:
            edits.change(entry, body, frame, ground, follow_ground=True)

    def set_values(self, entry: BodyEntry, **values: Any) -> None:
        """Stores values as they are, if they leave a valid body or it was not valid before."""
        describes_fit = values.keys() <= ANNOTATIONS
        if "ground" in values:
            values["follow_ground"] = False
        if entry.body is not None and not describes_fit:
            dataclasses.replace(entry.row, values=entry.row.values | values).body()
        with self.edit(tr("Change {names}", names=", ".join(values))) as edits:
            stale = {} if describes_fit else edits.rows.no_fit()
            edits.rows.change(entry.id, values | stale)

    def delete(self) -> None:
        self.delete_all([self._selected()[0]])

    def delete_all(self, entries: Sequence[BodyEntry]) -> None:
        with self.edit(tr("Delete body")) as edits:
            for entry in entries:
                edits.rows.delete(entry.id)

    def duplicate(self) -> None:
        entry, body = self._selected()
        if body is None:
            raise ValueError(entry.problem)
        shift = entry.row.ground - body.elevation
        self._add_like(entry, dataclasses.replace(body, east=body.east + abs(shift)))

    def add_zone(self) -> None:
        entry, body = self._selected_with_zones()
        self._add_like(entry, body.zone_around())

    def add_section(self) -> None:
        entry, body = self._selected_with_zones()
        self._add_like(entry, body.section_below())

    def _add_like(self, entry: BodyEntry, body: Body) -> None:
        body = dataclasses.replace(body, name=self.next_name(body.name or body.kind))
        with self.edit(tr("Add {name}", name=body.name)) as edits:
            feature_id = edits.add(
                body,
                self._frame(),
                self._ground_after_move(entry, body),
                follow_ground=self.follows_ground(entry),
            )
        self._model.select(feature_id)

    def _selected(self) -> tuple[BodyEntry, Body | None]:
        if (entry := self._model.current) is None:
            raise ValueError(tr("Select a body first."))
        return entry, entry.body

    def _selected_with_zones(self) -> tuple[BodyEntry, Body]:
        entry, body = self._selected()
        if body is None or not body.has_zones:
            raise ValueError(tr("Select a pipe first."))
        return entry, body

    def _frame(self) -> LocalFrame:
        return self._model.frame or self._model.model(self._session.survey.uses_kind).frame

    def edit(self, text: str) -> Any:
        if self._model.layer is not None:
            self._activate(self._model.layer)
        return self._model.edit(text)
