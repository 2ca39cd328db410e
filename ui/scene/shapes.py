"""Bodies as the surfaces and lines that the 3D view draws."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.bodies import Body, Conductor, Dipole
from ...core.bodies.mesh import Mesh, cylinder_mesh
from ...core.constants import Array, Indices, Mask
from ...core.orientation import direction
from .box import NO_SEGMENTS, Box

_CREASE = math.cos(math.radians(25))  # Faces that meet at a smaller angle are one curved face.
_FLAT = 1 - 1e-12
_FILM = 1e-3  # of its radius: the thickness of a disc


def _placed(body: Body, offsets: Array) -> Array:
    north, east, down = offsets.T
    return np.column_stack([body.east + east, body.north + north, body.elevation - down])


def point_of(body: Body) -> Array:
    return np.array([body.east, body.north, body.elevation])


def mesh_of(body: Body, box: Box | None = None) -> Mesh | None:
    """The surface that a hole would meet, facing outward. A bottomless body runs out of `box`."""
    if box is not None and body.endless_size and getattr(body, body.endless_size) is None:
        beyond = 2 * (box.diagonal + float(np.linalg.norm(point_of(body) - box.centre)))
        body = body.changed(**{body.endless_size: beyond})
    if isinstance(body, Conductor) and (plane := body.plane()) is not None:
        across = _FILM * body.radius * plane[2]
        disc = cylinder_mesh(body.radius * plane[:2], 0.0, across)
        own: Mesh | None = Mesh(disc.vertices - across / 2, disc.triangles)
    else:
        own = body.mesh()
    if own is None:
        return None
    # Offsets of north, east and down are right-handed too, so the faces still look outward.
    return Mesh(_placed(body, own.vertices), own.triangles)


def rod_of(body: Body) -> Array:
    """The two ends of a body that has no volume. Those of a point are the same."""
    half = np.zeros(3)
    if isinstance(body, Dipole):
        half = direction(body.azimuth, body.plunge) * body.length / 2
    return _placed(body, np.array([-half, half]))


def _unit(vectors: Array) -> Array:
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return np.asarray(vectors / np.where(lengths > 0, lengths, 1.0))


def _areas(mesh: Mesh) -> Array:
    """Each triangle's outward normal, as long as twice its area."""
    first, second, third = mesh.vertices[mesh.triangles.T]
    return np.asarray(np.cross(second - first, third - first))


def _sides(mesh: Mesh) -> tuple[Indices, Indices]:
    """The two vertices of each edge of a closed mesh, and the two triangles that share it."""
    ends = np.stack([mesh.triangles, np.roll(mesh.triangles, -1, axis=1)], axis=2).reshape(-1, 2)
    keys = ends.min(axis=1) * len(mesh.vertices) + ends.max(axis=1)
    pairs = np.argsort(keys, kind="stable").reshape(-1, 2)
    return ends[pairs[:, 0]], pairs // 3


@dataclass(frozen=True, eq=False)
class Edges:
    """The edges of a surface inside the box, from which its outline in any view is picked."""

    segments: Array
    normals: Array
    """Those of the faces on either side of each edge: (2, n, 3)."""
    is_crease: Mask

    @classmethod
    def of(cls, mesh: Mesh, box: Box) -> Edges:
        ends, faces = _sides(mesh)
        normals = _unit(_areas(mesh))[faces.T]
        cosines = np.einsum("ij,ij->i", *normals)
        bent = np.flatnonzero(cosines < _FLAT)
        segments, is_kept = box.clip(mesh.vertices[ends[bent]])
        kept = bent[is_kept]
        return cls(segments, normals[:, kept], cosines[kept] < _CREASE)

    def outline(self, toward: Array, with_creases: bool = False) -> Array:
        """The silhouette as seen from a direction, and perhaps the creases that face that way."""
        first, second = self.normals @ toward > 0
        is_drawn = first != second
        if with_creases:
            is_drawn |= self.is_crease & first
        return np.asarray(self.segments[is_drawn])


@dataclass(frozen=True, eq=False)
class Surface:
    """A solid body's surface. It is whole, as the box cuts it only when it is drawn."""

    triangles: Array
    facing: Array
    """The outward normal of each triangle."""
    normals: Array
    """Those at each triangle's corners, which vary smoothly over a curved face."""
    edges: Edges
    cut: Array
    """The segments along which it leaves the box."""
    is_whole: bool
    """Whether it is all inside the box."""

    @classmethod
    def of(cls, mesh: Mesh, box: Box) -> Surface:
        triangles, facing = mesh.vertices[mesh.triangles], _unit(_areas(mesh))
        is_whole = bool(box.holds(mesh.vertices).all())
        cut = NO_SEGMENTS if is_whole else box.cut_lines(triangles)
        normals = _corner_normals(mesh, facing)
        return cls(triangles, facing, normals, Edges.of(mesh, box), cut, is_whole)


def _corner_normals(mesh: Mesh, facing: Array) -> Array:
    """At each corner, the mean normal of the triangles there that no crease parts from its own."""
    vertices = mesh.triangles.ravel()
    own = np.repeat(facing, 3, axis=0)
    order = np.argsort(vertices, kind="stable")
    counts = np.bincount(vertices)
    starts = np.cumsum(counts) - counts
    total = np.zeros_like(own)
    for index in range(counts.max()):
        corners = np.flatnonzero(counts[vertices] > index)
        other = own[order[starts[vertices[corners]] + index]]
        is_smooth = np.einsum("ij,ij->i", own[corners], other) > _CREASE
        total[corners] += other * is_smooth[:, None]
    return _unit(total).reshape(-1, 3, 3)


@dataclass(frozen=True, eq=False)
class Spread:
    """A body's posterior samples: the edges of those that are solid, and the rods of the rest."""

    solids: Sequence[Edges]
    rods: Array

    @classmethod
    def of(cls, samples: Sequence[Body], box: Box) -> Spread:
        meshes = [mesh_of(each, box) for each in samples]
        solids = [Edges.of(mesh, box) for mesh in meshes if mesh is not None]
        rods = [rod_of(each) for each, mesh in zip(samples, meshes) if mesh is None]
        inside = [each for each in solids if len(each.segments)]
        return cls(inside, box.clip(np.reshape(rods, (-1, 2, 3)))[0])

    def __len__(self) -> int:
        return len(self.solids) + len(self.rods)
