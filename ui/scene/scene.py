"""Everything that the 3D view shows, as plain geometry that is the same from every viewpoint."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.bodies import Body
from ...core.constants import Array
from ...core.drilling.planning import Ground
from ...plugin.drilling.drill_log import LoggedHole
from ...plugin.drilling.outlook import Outlook, chance_text
from ...plugin.messages import tr
from ..plots.attitude import attitude_of
from .box import NO_SEGMENTS, Box
from .shapes import Spread, Surface, mesh_of, point_of, rod_of

Rgba = np.ndarray
"""Bytes, with red, green, blue and alpha along the last axis."""

_GROUND_NODES = 33  # along each side


@dataclass(frozen=True, eq=False)
class GroundSurface:
    nodes: Array
    """A grid of points over the box, in rows from south to north."""

    @classmethod
    def over(cls, box: Box, ground: Ground) -> GroundSurface:
        sides = np.linspace(box.low[:2], box.high[:2], _GROUND_NODES).T
        east, north = np.meshgrid(*sides)
        up = np.reshape(ground(east.ravel(), north.ravel()), east.shape)
        return cls(np.dstack([east, north, up]))

    @property
    def triangles(self) -> Array:
        is_level = not np.ptp(self.nodes[..., 2])
        nodes = self.nodes[:: _GROUND_NODES - 1, :: _GROUND_NODES - 1] if is_level else self.nodes
        a, b, c, d = nodes[:-1, :-1], nodes[:-1, 1:], nodes[1:, 1:], nodes[1:, :-1]
        return np.stack([a, b, c, a, c, d], axis=2).reshape(-1, 3, 3)

    @property
    def sides(self) -> list[Array]:
        """Its northern, eastern, southern and western edges."""
        return [self.nodes[-1], self.nodes[:, -1], self.nodes[0], self.nodes[:, 0]]


@dataclass(frozen=True, eq=False)
class SceneBody:
    name: str
    colour: str
    is_selected: bool
    attitude: str
    surface: Surface | None
    rod: Array
    """The segment that stands for a body with no volume."""
    spread: Spread
    anchor: Array
    """The point that its name goes with."""
    plumb_line: Array
    """The segment from its point up to the ground, which ties it to the image."""

    @classmethod
    def of(
        cls,
        body: Body,
        name: str,
        colour: str,
        is_selected: bool,
        samples: Sequence[Body],
        box: Box,
        ground: Ground,
    ) -> SceneBody | None:
        """None for a body that lies outside the box."""
        point, mesh = point_of(body), mesh_of(body, box)
        surface, rod = None, NO_SEGMENTS
        if mesh is None:
            rod = lines = box.inside(rod_of(body))
        elif box.meets(Box.around(mesh.vertices)):
            surface = Surface.of(mesh, box)
            lines = np.concatenate([surface.edges.segments, surface.cut])
        else:
            return None
        if not len(lines):
            return None
        anchor = Box.around(lines.reshape(-1, 3)).centre
        level = float(ground(point[:1], point[1:2])[0])
        plumb_line = box.inside(np.array([point, [body.east, body.north, level]]))
        spread = Spread.of(samples, box)
        attitude = attitude_text(body)
        return cls(name, colour, is_selected, attitude, surface, rod, spread, anchor, plumb_line)


def attitude_text(body: Body) -> str:
    """The dip or plunge with its direction, for a kind whose shape always shows them."""
    if (attitude := attitude_of(body)) is None:
        return ""
    tilt, toward = attitude
    if tilt in (0, 90):
        return tr("vertical") if tilt else tr("horizontal")
    dips, plunges = tr("dips {tilt}° toward {azimuth}°"), tr("plunges {tilt}° toward {azimuth}°")
    text = dips if body.tilts_with == "dip" else plunges
    return text.format(tilt=tilt, azimuth=f"{toward:03d}")


@dataclass(frozen=True, eq=False)
class SceneHole:
    """A hole's segments inside the box, from the collar down."""

    name: str
    is_planned: bool
    collar: Array
    trace: Array
    intercepts: Array
    """Those that were logged, or for a planned hole those that are forecast."""

    @classmethod
    def planned(cls, name: str, trace: Array, outlooks: Sequence[Outlook], box: Box) -> SceneHole:
        """The first of the outlooks gives the chance that follows the name."""
        intercepts = [NO_SEGMENTS]
        for each in outlooks:
            hole, entry, leaving = each.hole, each.forecast.entry, each.forecast.exit
            if each.may_hit and entry and leaving and entry.expected < hole.length:
                ends = (entry.expected, min(leaving.expected, hole.length))
                intercepts.append(box.inside(np.array(list(map(hole.at, ends)))))
        if outlooks and (chance := outlooks[0].forecast.chance) is not None:
            name = tr("{hole} ({chance} chance)", hole=name, chance=chance_text(chance))
        pieces = box.in_pieces(box.inside(trace))
        return cls(name, True, trace[0], pieces, np.concatenate(intercepts))

    @classmethod
    def drilled(cls, logged: LoggedHole, box: Box) -> SceneHole:
        hole = logged.hole
        intercepts = [
            box.inside(hole.at(hole.stations_between(run.first, run.last)).T)
            for run in logged.runs
            if run.is_body
        ]
        trace = hole.trace.T
        pieces = box.in_pieces(box.inside(trace))
        return cls(hole.name, False, trace[0], pieces, np.concatenate([NO_SEGMENTS, *intercepts]))


@dataclass(frozen=True, eq=False)
class Scene:
    box: Box
    ground: GroundSurface
    image: Rgba | None
    """The map's image over the box's plan, as RGBA bytes in rows from south to north."""
    bodies: Sequence[SceneBody]
    holes: Sequence[SceneHole]
    holes_left_out: int = 0
    """How many more drilled holes enter the box."""
