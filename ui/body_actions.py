"""What the user does to the model: each method is one step of undo."""

from __future__ import annotations

import dataclasses
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsVectorLayer

from ..core.bodies import Body
from ..plugin.body_table import body_columns
from ..plugin.frame import LocalFrame
from ..plugin.ground import raised
from ..plugin.layers import open_vector
from ..plugin.location import Location
from ..plugin.messages import tr
from ..plugin.model_file import create_model
from ..plugin.new_body import buried, new_body
from ..plugin.outline_layer import style_bodies
from ..plugin.staging import refuse_overwriting, unused_path
from ..plugin.vector_output import new_fields, point_feature
from .model_state import Entry
from .project_files import add_layer, working_folder
from .session import Session

_USUAL_ANOMALY = 100.0  # nT


class BodyActions:
    """`activate` makes a layer QGIS's current one, which is the one that its undo acts on."""

    def __init__(self, session: Session, activate: Callable[[QgsVectorLayer], object]) -> None:
        self._session, self._model, self._activate = session, session.model, activate

    def new_model(
        self, crs: QgsCoordinateReferenceSystem, path: Path | None = None, copy: bool = False
    ) -> None:
        """With `copy` it starts with the present model's rows."""
        project, model = self._session.project, self._model
        if path is None:
            path = unused_path(working_folder(project), "model", ".gpkg")
        refuse_overwriting(Location(path), map(Location.of, project.mapLayers().values()))
        rows = [entry.row for entry in model.entries if copy]
        features = [
            point_feature(new_fields(body_columns()), row.x, row.y, row.typed_values())
            for row in rows
        ]
        settings = self._session.state().settings()
        layer = open_vector(create_model(path, crs, settings, features), path.stem)
        style_bodies(layer)
        add_layer(project, self._session.made, layer)
        model.set_layer(layer, keep_settings=True)
        self._session.notices.info(tr("The model is in {file}.", file=path))

    def suggested(
        self, kind: type[Body], east: float, north: float, frame: LocalFrame
    ) -> tuple[Body, float]:
        """A new body at this place, and the ground there."""
        session, data = self._session, self._session.survey.data
        up, ground = session.surface_at(east, north, frame)
        spacing, heading, amplitude = 0.0, 0.0, _USUAL_ANOMALY
        if data is not None:
            x, y = frame.from_local(np.array([east]), np.array([north]))
            spacing = data.line_spacing
            reach = max(6 * (up - ground), spacing)
            heading, span = data.around(
                x[0], y[0], reach, session.survey.choices.observed.get("tmi")
            )
            amplitude = span or _USUAL_ANOMALY
        body = new_body(
            kind, (east, north, ground), up - ground, spacing, heading, session.field, amplitude
        )
        return dataclasses.replace(buried(body, ground), name=self.next_name(kind.kind)), ground

    def next_name(self, start: str) -> str:
        stem, taken = (
            re.sub(r" [0-9]+$", "", start),
            {entry.row.name for entry in self._model.entries},
        )
        return next(name for n in range(1, len(taken) + 2) if (name := f"{stem} {n}") not in taken)

    def add(self, body: Body, frame: LocalFrame, ground: float, **others: Any) -> None:
        """Shows the line nearest the new body, in the mode that it responds in."""
        session = self._session
        if self._model.layer is None:
            self.new_model(frame.crs)
        with self.edit(tr("Add {name}", name=body.name)) as edits:
            feature_id = edits.add(body, frame, ground, follow_ground=True, **others)
        self._model.select(feature_id)
        if body.is_conductor != session.survey.choices.is_em:
            session.notices.info(
                tr(
                    "{name} has no response in these data. See Data, in the Survey tab.",
                    name=body.name,
                )
            )
        if session.survey.data is not None and session.free_path is None:
            x, y = frame.from_local(np.array([body.east]), np.array([body.north]))
            session.show_line(
                int(session.survey.data.line[session.survey.data.nearest(x[0], y[0])])
            )

    def change(self, entry: Entry, body: Body, text: str) -> None:
        """A body that has moved keeps its elevation, and takes the ground of its new place."""
        with self.edit(text) as edits:
            edits.change(entry, body, self._frame(), self._ground_after_move(entry, body))

    def _ground_after_move(self, entry: Entry, body: Body) -> float:
        terrain = self._session.terrain(self._frame())
        return terrain.ground_after_move(entry.row, entry.body or body, body)

    def follows_ground(self, entry: Entry) -> bool:
        """False where that cannot be told yet."""
        try:
            if entry.row.follows_ground is not None or entry.body is None:
                return bool(entry.row.follows_ground)
            return self._session.terrain(self._frame()).is_followed_by(entry.row, entry.body)
        except ValueError:
            return False

    def follow_ground(self, entry: Entry, follows: bool) -> None:
        """The body keeps its elevation, unless it would then break the ground."""
        body, frame = entry.body, self._frame()
        ground = (
            math.nan if body is None else self._session.terrain(frame).at(body.east, body.north)[1]
        )
        if not follows or body is None or math.isnan(ground):
            self.set_values(entry, follow_ground=follows)
            return
        if body.top > ground:
            body = raised(body, ground - entry.row.ground)
        with self.edit(tr("Follow the survey's ground")) as edits:
            edits.change(entry, body, frame, ground, follow_ground=True)

    def set_values(self, entry: Entry, **values: Any) -> None:
        """Stored as they are, if they leave a valid body or the body was not valid before."""
        describes_fit = values.keys() <= {"name", "active", "free", "bounds", "follow_ground"}
        if "ground" in values:
            values["follow_ground"] = False
        if entry.body is not None and not describes_fit:
            dataclasses.replace(entry.row, values=entry.row.values | values).body()
        with self.edit(tr("Change {names}", names=", ".join(values))) as edits:
            stale = {} if describes_fit else dict.fromkeys(edits.rows.names_starting("sd_"))
            edits.rows.change(entry.id, values | stale)

    def delete(self) -> None:
        with self.edit(tr("Delete body")) as edits:
            edits.rows.delete(self._selected()[0].id)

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

    def _add_like(self, entry: Entry, body: Body) -> None:
        body = dataclasses.replace(body, name=self.next_name(body.name or body.kind))
        with self.edit(tr("Add {name}", name=body.name)) as edits:
            feature_id = edits.add(
                body,
                self._frame(),
                self._ground_after_move(entry, body),
                follow_ground=self.follows_ground(entry),
            )
        self._model.select(feature_id)

    def _selected(self) -> tuple[Entry, Body | None]:
        if (entry := self._model.current) is None:
            raise ValueError(tr("Select a body first."))
        return entry, entry.body

    def _selected_with_zones(self) -> tuple[Entry, Body]:
        entry, body = self._selected()
        if body is None or not body.has_zones:
            raise ValueError(tr("Select a pipe first."))
        return entry, body

    def _frame(self) -> LocalFrame:
        return self._model.frame or self._model.model(self._session.takes).frame

    def edit(self, text: str) -> Any:
        if self._model.layer is not None:
            self._activate(self._model.layer)
        return self._model.edit(text)
