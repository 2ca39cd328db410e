"""What the user does to holes: each method is one step of undo."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from qgis.core import QgsVectorLayer

from ...core.data.drilled_hole import DrilledHole
from ...core.drilling.hole import Hole, section_azimuth
from ...core.drilling.planning import planned_hole
from ...core.drilling.results import Intercepts, result_text
from ...core.orientation import direction
from ...plugin.drilling.hole_rows import (
    HOLE_COLUMNS,
    RESULT_COLUMN,
    HoleRow,
    own_values,
    style_holes,
)
from ...plugin.drilling.outlook import OUTLOOK_COLUMNS, Outlook, outlooks
from ...plugin.frame import LocalFrame
from ...plugin.messages import tr
from ...plugin.model.edits import Edits, editing
from ...plugin.model.placed_model import Model
from ..project.project_files import add_new_points, crs_for_new_layer, path_beside
from ..session import Session
from ..state.hole_state import HoleEntry

Place = tuple[float, float]

_COLUMNS = HOLE_COLUMNS | OUTLOOK_COLUMNS | RESULT_COLUMN
_SECTION = 2.5  # times the depth below the sensor of a hole's end, to each side
_UNAIMED = 2.5  # clearances: the depth of a hole that has no body near
_PAST_TOP = 1.4  # times the depth to a body's top, at least


class HoleActions:
    """`activate` makes a layer QGIS's current one, which is the one that its undo acts on."""

    def __init__(self, session: Session, activate: Callable[[QgsVectorLayer], object]) -> None:
        self._session = session
        self._holes = session.holes
        self._activate = activate
        self._followed: tuple[int, Hole, list[float]] | None = None
        """The id and the hole that the section last turned to, and that section's ends."""
        self._holes.changed.connect(session.notices.guard(self._follow_undo))

    def plan(self) -> None:
        """Adds the best hole for the selected body, or else for the only one."""
        session = self._session
        session.runs.require_settled_model()
        every = self._holes.prospects()
        current = session.model.current
        chosen = [each for each in every if current is not None and each.row is current.row]
        if not (chosen or len(every) == 1):
            raise ValueError(
                tr("Select an active body first.") if every else tr("Fit a body first.")
            )
        (prospect,) = chosen or every
        body = prospect.body
        ground = self._holes.ground(body.east, body.north, self._frame())
        existing = [hole.trace for _, hole in self._holes.shown()]
        existing += [each.hole.trace for each in session.drilled.holes()]
        hole = planned_hole(body, prospect.samples, ground, self._holes.settings.limits, existing)
        self.add(hole, prospect.row.name)
        outlook = Outlook.of(hole, prospect)
        in_tab = outlook.cautions()
        if cautions := [each for each in outlook.cautions(is_planned=True) if each not in in_tab]:
            session.notices.warn(" ".join(cautions))

    def drawn(self, start: Place, end: Place, frame: LocalFrame) -> Hole:
        """The hole from a collar to below another place, as deep as the body nearest to that."""
        up, _ = self._session.survey.surface_at(*start, frame)
        ground = self._holes.ground_at(*start, frame)
        depth = _UNAIMED * max(up - ground, 0.4)
        hole = Hole(*start, ground, 0.0, 90.0, depth).ending_at(np.array([*end, ground - depth]))
        for outlook in outlooks(hole, self._holes.prospects())[:1]:
            body = outlook.prospect.body
            depth = max(ground - body.elevation, _PAST_TOP * (ground - body.top), depth / 10)
        return hole.ending_at(np.array([*end, ground - depth]))

    def moved(self, hole: Hole, shift: Place, is_end: bool, rise: float = 0.0) -> Hole:
        """The hole after a drag of its end, or of its collar, which stays on the ground."""
        if is_end:
            return hole.ending_at(hole.at(hole.length) + np.array([*shift, rise]))
        east, north = hole.east + shift[0], hole.north + shift[1]
        ground = self._holes.ground_at(east, north, self._frame())
        return hole.changed(east=east, north=north, elevation=ground)

    def add(self, hole: Hole, body: str | None = None) -> None:
        session = self._session
        if self._holes.layer is None:
            path = path_beside(session.model.layer, session.project, "holes", ".gpkg")
            crs = crs_for_new_layer(session.project, self._frame())
            layer = add_new_points(
                session.project, session.made, path, HOLE_COLUMNS, crs, tr("Holes")
            )
            style_holes(layer)
            self._holes.choose_layer(layer.id())
        taken = {entry.row.name.upper() for entry in self._holes.entries}
        taken |= {each.hole.name.upper() for each in session.drilled.holes()}
        name = next(each for n in range(1, len(taken) + 2) if (each := f"DH{n}") not in taken)
        with self._edit(tr("Add {name}", name=name)) as edits:
            values = {"name": name, "body": body} | self._values(hole, body or "")
            feature_id = edits.add(*self._position(hole), values)
        self.select(feature_id)

    def change(self, entry: HoleEntry, hole: Hole) -> None:
        """Stores a hole as it was dragged. A drilled one takes only values that are typed."""
        if entry.result is not None:
            raise ValueError(
                tr("{hole} has been drilled, so it cannot be moved.", hole=entry.row.name)
            )
        self._store(entry.row, hole, tr("Change {name}", name=entry.row.name))

    def _store(self, row: HoleRow, hole: Hole, text: str) -> None:
        values = self._values(hole, row.target, row.drilled(hole))
        with self._edit(text) as edits:
            edits.change(
                row.feature_id, values | {"result": row.values.get("result")}, self._position(hole)
            )
        self.follow()

    def record(self, intercepts: Intercepts | None) -> None:
        """Records the selected hole's intercepts, of which a miss has none. None clears them."""
        entry = self._selected()
        text = None if intercepts is None else result_text(intercepts)
        if entry.hole is None:
            self.set_values(result=text)
            return
        if any(not 0 <= first < last for first, last in intercepts or ()):
            raise ValueError(tr("An intercept's To depth must be greater than its From depth."))
        row = dataclasses.replace(entry.row, values=entry.row.values | {"result": text})
        # A hole that met the body below its planned end was drilled on.
        length = max([entry.hole.length, *(last for _, last in intercepts or ())])
        self._store(row, entry.hole.changed(length=length), tr("Record {name}", name=row.name))

    def set_values(self, **values: Any) -> None:
        """Those of the selected hole. One that is not valid yet takes whatever it is given."""
        entry = self._selected()
        if entry.hole is not None and "name" not in values:
            self._store(
                entry.row, entry.hole.changed(**values), tr("Change {name}", name=entry.row.name)
            )
            return
        with self._edit(tr("Change {name}", name=entry.row.name)) as edits:
            edits.change(entry.id, values)

    def delete(self) -> None:
        entry = self._selected()
        with self._edit(tr("Delete {name}", name=entry.row.name)) as edits:
            edits.delete(entry.id)

    def select(self, feature_id: int) -> None:
        """The hole's body is selected with it, so that the profile shows one target throughout."""
        self._holes.watched.select(feature_id)
        entry, body = self._holes.current, self._session.model.current
        is_meant = entry is not None and body is not None and body.row.name == entry.row.target
        if entry is not None and entry.hole is not None and not is_meant:
            for outlook in self._holes.outlooks(entry.row, entry.hole)[:1]:
                self._session.model.select(outlook.prospect.row.feature_id)
        self.follow()

    def select_body(self, feature_id: int) -> None:
        """Goes to the body's first hole; or, if it has none, to the line over it."""
        self._session.model.select(feature_id)
        for entry, hole in self._holes.shown():
            aims = self._holes.outlooks(entry.row, hole)[:1]
            if any(each.prospect.row.feature_id == feature_id for each in aims):
                self.select(entry.id)
                return
        self._holes.watched.select(None)
        self._holes.bodyChosen.emit()

    def set_following(self, follows: bool) -> None:
        self._holes.change(follows=follows)
        entry = self._holes.current
        if not follows and entry is not None and entry.hole is not None:
            self._session.profile.show_line_at(entry.hole.east, entry.hole.north, self._frame())
        self.follow()

    def follow(self) -> None:
        """Turns the section to the selected hole; for a vertical one, down its body's dip."""
        entry = self._holes.current
        if not self._holes.settings.follows or entry is None or (hole := entry.hole) is None:
            return
        frame = self._frame()
        bodies = [each.prospect.body for each in self._holes.outlooks(entry.row, hole)[:1]]
        north, east, _ = direction(section_azimuth(hole, *bodies), 0)
        along = np.array([east, north])
        # It is centred on the body, so that it holds still as the hole is dragged within it.
        collar = np.array([hole.east, hole.north])
        aim = np.array([bodies[0].east, bodies[0].north]) if bodies else hole.at(hole.length)[:2]
        below = (
            self._session.survey.surface_at(hole.east, hole.north, frame)[0]
            - hole.at(hole.length)[2]
        )
        ahead = float(np.clip((aim - collar) @ along, -below, below + hole.length))
        reach = float(f"{max(_SECTION * below, abs(ahead) + below):.1g}")
        x, y = frame.from_local(*(collar + np.outer([ahead - reach, ahead + reach], along)).T)
        path = [float(each) for each in (x[0], y[0], x[1], y[1])]
        self._followed = (entry.id, hole, path)
        self._session.profile.show_free_profile(path, tr("Along {hole}", hole=entry.row.name))

    def _follow_undo(self) -> None:
        """Keeps a hole's section on it when the layer changes it, as an undo does."""
        entry, followed = self._holes.current, self._followed
        if entry is None or followed is None or self._holes.draft is not None:
            return
        is_on_show = self._session.profile.free_path == followed[2]
        if is_on_show and entry.id == followed[0] and entry.hole != followed[1]:
            self.follow()

    def _values(self, hole: Hole, meant: str, result: DrilledHole | None = None) -> dict[str, Any]:
        """A layer that has columns for the outlook, as from planholes, has them renewed."""
        layer: Any = self._holes.layer
        held = [name for name in OUTLOOK_COLUMNS if layer.fields().lookupField(name) >= 0]
        said: dict[str, Any] = {}
        for outlook in outlooks(hole, self._holes.prospects(), meant, result)[:1] if held else ():
            said = outlook.values(self._holes.grid())
        return own_values(hole) | {name: said.get(name) for name in held + ["body"] * bool(said)}

    def _position(self, hole: Hole) -> tuple[float, float]:
        layer: Any = self._holes.layer
        (x,), (y,) = Model([], [], layer.crs(), self._frame()).layer_positions([hole])
        if not math.isfinite(x + y):
            raise ValueError(tr("That place lies outside the CRS of '{name}'.", name=layer.name()))
        return float(x), float(y)

    def _selected(self) -> HoleEntry:
        if (entry := self._holes.current) is None:
            raise ValueError(tr("Select a hole first."))
        return entry

    def _frame(self) -> LocalFrame:
        model = self._session.model
        return model.frame or model.model(self._session.survey.uses_kind).frame

    @contextmanager
    def _edit(self, text: str) -> Iterator[Edits]:
        layer: Any = self._holes.layer
        self._activate(layer)
        self._holes.edited_ids.add(layer.id())
        try:
            with editing(layer, text, _COLUMNS) as edits:
                yield edits
        finally:
            self._holes.refresh()
