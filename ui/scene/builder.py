"""Builds the 3D view's scene from the workbench's state."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ...core.bodies import Body
from ...core.drilling.planning import Ground
from ...plugin.frame import LocalFrame
from ...plugin.messages import tr
from ..session import Session
from ..state.model_state import BodyEntry
from .box import Box
from .draped_image import DrapedImage
from .drilled_traces import DrilledTraces
from .framing import framed, subject_box
from .scene import GroundSurface, Scene, SceneBody, SceneHole
from .shapes import point_of

_HEADROOM = 0.002  # of the box's diagonal, so that its top cuts nothing that is at the ground


class SceneBuilder:
    """Remembers what it last framed, so that the picture stays still while a body is edited."""

    def __init__(self, session: Session, image_changed: Callable[[], object]) -> None:
        self._session = session
        self._image = DrapedImage(session, image_changed)
        self._drilled = DrilledTraces()
        self._box: Box | None = None
        self._frame: LocalFrame | None = None
        self._framed_row: tuple[int, str] | None = None
        self.subject: Body | None = None
        """The body that the last scene was framed on."""

    def forget(self) -> None:
        self._image.forget()
        self._drilled = DrilledTraces()
        self._box = self._frame = self.subject = None

    def build(self) -> Scene | None:
        """The scene about the selected body, or else about them all; None if there is no body."""
        session = self._session
        shown, frame = session.displayed.bodies(), session.model.frame
        if not shown or frame is None:
            self.forget()
            return None
        current = session.displayed.current()
        entry, body = self._choose(shown, current)
        sensor, ground = self._heights(entry, body, frame)
        samples = {id(own): bodies for own, bodies in session.displayed.sampled()}
        planned = [
            (own.row, hole)
            for own, hole in session.holes.shown()
            if session.holes.result_of(own.row, hole) is None
        ]
        self._drilled.take(session.drilled.holes())
        drilled = self._drilled.nearest(point_of(body))

        traces = [hole.trace.T for _, hole in planned] + [each.hole.trace.T for each in drilled]
        others = [each for own, each in shown if own is not entry]
        subject = subject_box(body, samples.get(id(entry), ()), others, traces, sensor, ground)
        if entry is not current:
            boxes = [
                subject_box(each, (), (), traces, *self._heights(own, each, frame))
                for own, each in shown
                if own is not entry
            ]
            subject = Box.around(np.vstack([each.corners for each in (subject, *boxes)]))
        plan = self._box = framed(subject, self._box if frame is self._frame else None)
        self._frame, self._framed_row, self.subject = frame, (entry.id, entry.row.name), body
        surface = GroundSurface.over(plan, ground)
        box = _enclosing(plan, subject, surface)

        bodies = [
            SceneBody.of(
                each, _name(own), own.colour, own is current, samples.get(id(own), ()), box, ground
            )
            for own, each in shown
        ]
        holes = []
        for row, hole in planned:
            if len(box.inside(hole.trace.T)):
                # A forecast is for the stored bodies, and not for one that is being dragged.
                outlooks = [] if session.model.draft else session.holes.outlooks(row, hole)
                holes.append(SceneHole.planned(row.name, hole.trace.T, outlooks, box))
        count, drilled = self._drilled.inside(box, point_of(body))
        holes += [SceneHole.drilled(each, box) for each in drilled]
        return Scene(
            box,
            surface,
            self._image.over(box, frame),
            [each for each in bodies if each is not None],
            holes,
            count - len(drilled),
        )

    def _choose(
        self, shown: list[tuple[BodyEntry, Body]], current: BodyEntry | None
    ) -> tuple[BodyEntry, Body]:
        """The selected body; or else the one that was framed, the nearest to it, or the first."""
        earlier = self.subject if self._session.model.frame is self._frame else None

        def rank(pair: tuple[BodyEntry, Body]) -> tuple[bool, bool, float]:
            entry, body = pair
            apart = 0.0 if earlier is None else math.dist(point_of(body), point_of(earlier))
            return entry is not current, (entry.id, entry.row.name) != self._framed_row, apart

        return min(shown, key=rank)

    def _heights(self, entry: BodyEntry, body: Body, frame: LocalFrame) -> tuple[float, Ground]:
        """The sensor's elevation over a body, and the ground, which is its own if none is known."""
        survey, level = self._session.survey, entry.row.ground
        if survey.data is None:
            return level, lambda east, _: np.full(len(east), level)
        terrain = survey.terrain(frame)
        sensor = terrain.at(body.east, body.north)[0]
        return float(np.fmax(sensor, level)), terrain.ground_or(level)


def _enclosing(plan: Box, subject: Box, ground: GroundSurface) -> Box:
    """The box with its top just above the ground and the subject, and its floor below both."""
    room = _HEADROOM * plan.diagonal
    elevations = ground.nodes[..., 2]
    top = max(float(elevations.max()), subject.high[2]) + room
    floor = min(float(elevations.min()) - room, plan.low[2])
    return Box(np.array([*plan.low[:2], floor]), np.array([*plan.high[:2], top]))


def _name(entry: BodyEntry) -> str:
    name = entry.row.name or entry.row.label
    return tr("{body} (proposed)", body=name) if entry.body is None else name
