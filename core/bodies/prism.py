"""The prism: an intrusion of any outline, vertical or plunging."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .. import tuning
from ..ambient import AmbientField
from ..constants import Array, Mask
from ..orientation import azimuth_plunge, cos_sin
from ..parameters import optional, outline, required
from ..polygon import (
    Outline,
    bounding_box,
    checked_outline,
    encloses,
    inner_point,
    is_star_shaped,
    signed_area,
)
from .flat_faced import FlatFaced
from .priors import Burial, Prior, PriorSetting
from .records import Footprint, Grip, Section, SimpleSource

_HEXAGON = np.array([cos_sin(60 * corner) for corner in range(6)])
_CORNERS = 14  # of an outline that is fitted freely: enough for six lobes
_LATTICE = 64  # points each way across the top, from which blocks are made
_MOST_ACROSS = 21  # blocks
_BLOCK = 0.7  # of its distance below the sensor: the side of a cube that is nearly a point source
_LEAST_DRAGGED_PLUNGE = 2.0  # degrees
_LEAST_PLUNGE = 30.0  # degrees
_STRETCH_LENGTH = 0.7  # radians, where the whole outline is one turn
_FIGURES = 5  # of the outline's extent, to which a drawn vertex is kept


@dataclass(frozen=True, init=False)
class Prism(FlatFaced):
    """A uniform prism with a level top and base, placed by a point level with its top.

    It does not demagnetise itself.

    Parameters
    ----------
    east, north : float
        Position of its point in the local frame, in m.
    elevation : float
        Height of the top above the datum, in m.
    vertices : sequence of (east, north)
        The top's corners, as offsets from the point in m, in either order. The outline may be
        concave, but must not cross itself.
    height : float
        Vertical distance from the top to the base, in m.
    azimuth, plunge : float, default 0 and 90
        Direction from the top to the base, in degrees from true north and below the horizontal.
    susceptibility : float, default 0
        Susceptibility contrast, in SI; the first principal value if it is anisotropic.
    k2, k3 : float, optional
        The other principal susceptibilities, in SI. Without them it is isotropic.
    k_strike, k_dip, k_rake : float, optional
        The principal axes of susceptibility, in degrees, set like an ellipsoid's axes. Without
        them they are north, east and down.
    remanence : float, default 0
        Remanent magnetisation, in A/m.
    rem_inc, rem_dec : float, default 0
        Its inclination (positive down) and declination, in degrees.
    density : float, default 0
        Density contrast, in kg/m³.
    name : str, optional
        A label for messages.
    """

    kind = "prism"
    placing_hint = "Click each corner, then right-click. Backspace takes one back."
    turns_with = "azimuth"
    tilts_with = "plunge"
    free_shape = ("height",)
    optional_parameters = ("azimuth", "plunge")

    vertices: Outline = outline(
        "Corners of the top face, in metres east and north of the body's position."
    )
    height: float = required("m", "Vertical distance from the top to the base.", above=0)
    azimuth: float = optional(0.0, "°", "Direction in which the prism plunges, from true north.")
    plunge: float = optional(
        90.0, "°", "Angle of the prism's axis below the horizontal.", above=0, at_most=90
    )

    def top_corners(self) -> Array:
        return np.array(self.vertices)[..., ::-1]

    def fits_together(self) -> Mask:
        stack = np.asarray(self.vertices)
        # Most outlines of a fit pass the first test, which takes the whole stack at once.
        pairs = zip(is_star_shaped(stack), stack)
        return np.array([is_star or _is_outline(each) for is_star, each in pairs])

    def cautions(self) -> list[str]:
        return self._demagnetizing_cautions(
            "which a prism cannot allow for. Use a tabular body, a pipe or an ellipsoid."
        )

    def blocks(self, distance: float) -> tuple[Array, Array] | None:
        corners, axis = self.top_corners(), self.axis()
        centre, half_sides = bounding_box(corners)
        index = np.indices((_LATTICE, _LATTICE)).reshape(2, -1)
        points = centre + (2 * (index.T + 0.5) / _LATTICE - 1) @ half_sides
        is_inside = encloses(corners, points)
        if not is_inside.any():
            return None
        index, points = index[:, is_inside], points[is_inside]
        pitches = 2 * np.linalg.norm(half_sides, axis=1) / _LATTICE
        offsets, volumes, down = [], [], 0.0
        while down < self.height:
            side = _BLOCK * (distance + down)
            spans = np.clip(side / pitches, _LATTICE / _MOST_ACROSS, _LATTICE / 3).astype(int)
            keys = index[0] // spans[0] * _LATTICE + index[1] // spans[1]
            _, block, counts = np.unique(keys, return_inverse=True, return_counts=True)
            thickness = min(side, self.height - down)
            level = [np.bincount(block, each) / counts for each in (*points.T, 0 * block)]
            offsets.append(np.array(level) + axis[:, None] * (down + thickness / 2) / self.height)
            volumes.append(counts / len(points) * thickness / self.height * self.volume())
            down += side
        return np.hstack(offsets), np.concatenate(volumes)

    def with_point_at(self, east: float, north: float) -> Prism:
        vertices = np.array(self.vertices) + np.array([self.east - east, self.north - north])
        return self.changed(east=east, north=north, vertices=vertices)

    def plan_grips(self) -> dict[str, Grip]:
        grips = {
            f"vertex {index + 1}": Grip(np.array([north, east, 0]), partial(self._moved, [index]))
            for index, (east, north) in enumerate(self.vertices)
        }
        return grips | {"plunge": Grip(self.axis(), lambda by: self._aimed(self.axis() + by))}

    def section_grips(self, section: Section) -> dict[str, Grip]:
        """Where the section crosses a side of the top, a handle moves both of its vertices."""
        count = len(self.vertices)
        sides = {
            f"side {index + 1}": Grip(at, partial(self._moved, [index, (index + 1) % count]))
            for index, at in self._top_crossings(section).items()
        }
        return sides | self._axis_grips(np.zeros(3), section)

    def _moved(self, indices: Sequence[int], shift: Array) -> Prism:
        vertices = np.array(self.vertices)
        vertices[list(indices)] += shift[1::-1]
        return self.changed(vertices=_rounded(vertices))

    def _aimed(self, offset: Array) -> Prism:
        azimuth, plunge = (round(angle, 1) for angle in azimuth_plunge(offset))
        return self.changed(azimuth=azimuth, plunge=max(plunge, _LEAST_DRAGGED_PLUNGE))

    def drawn(self, places: Array) -> Prism:
        """The places are the vertices. It reaches at least as deep as it is wide."""
        checked = np.array(self.changed(vertices=places).vertices)
        point = inner_point(checked)
        width = float(f"{math.sqrt(abs(signed_area(checked))):.2g}")
        return self.changed(
            east=point[0],
            north=point[1],
            vertices=_rounded(checked - point),
            height=max(self.height, width),
        )

    @classmethod
    def typical(cls, depth: float, field: AmbientField) -> dict[str, Any]:
        vertices = _rounded(0.7 * depth * _HEXAGON)
        return {"vertices": vertices, "height": 3 * depth, "susceptibility": 0.02}

    @property
    def is_true_to_kind(self) -> bool:
        """A prism on its side can mimic a remanence, so one click offers only a steep one."""
        return self.plunge >= _LEAST_PLUNGE

    def _size_priors(self, setting: PriorSetting) -> list[Prior]:
        priors = super()._size_priors(setting)
        return [*priors, self._outline_prior(setting)] if "vertices" in setting.free else priors

    def _outline_prior(self, setting: PriorSetting) -> Prior:
        """A prior on how each side has grown and turned, alike for neighbours.

        It is centred on the user's own outline, and otherwise on the ellipse nearest this one.
        """
        first = _sides(self)
        if not setting.is_users:
            harmonics = np.fft.fft(first)
            harmonics[2:-1] = 0
            first = np.fft.ifft(harmonics)
        lengths = np.abs(first)
        around = 2 * np.pi * (np.cumsum(lengths) - lengths / 2) / lengths.sum()
        nearness = np.exp((np.cos(around[:, None] - around) - 1) / _STRETCH_LENGTH**2)
        spreads = tuning.OUTLINE_SPREADS
        local = spreads["stretch"] ** 2 * nearness + spreads["side"] ** 2 * np.eye(len(first))
        whiten_length, whiten_turn = (
            np.linalg.inv(np.linalg.cholesky(local + spreads[name] ** 2))
            for name in ("size", "turn")
        )

        def residuals(stack: Prism, _: Burial) -> list[Array]:
            change = np.log(_sides(stack) / first).T
            return [*whiten_length @ change.real, *whiten_turn @ change.imag]

        return residuals

    @classmethod
    def _start_shape(cls, source: SimpleSource) -> dict[str, Any]:
        depth = source.depth
        sizes = {"vertices": 0.4 * depth * _HEXAGON, "height": 1.5 * depth}
        return sizes | {"elevation": source.ground - depth / 2}

    @classmethod
    def _shape_filling(cls, footprint: Footprint) -> dict[str, Any]:
        turns = 2 * np.pi * np.arange(_CORNERS) / _CORNERS
        ellipse = footprint.half_length * np.cos(turns) + 1j * footprint.half_width * np.sin(turns)
        corners = ellipse * np.exp(1j * math.radians(90 - footprint.strike))
        return {
            "vertices": np.column_stack([corners.real, corners.imag]),
            "height": footprint.height,
        }


def _sides(prism: Prism) -> Any:
    """The sides of the top, as complex numbers."""
    corners = np.array(prism.vertices) @ [1, 1j]
    return np.roll(corners, -1, axis=-1) - corners


def _is_outline(vertices: Any) -> bool:
    try:
        return len(checked_outline("vertices", vertices)) == len(vertices)
    except ValueError:
        return False


def _rounded(vertices: Array) -> Array:
    return vertices.round(_FIGURES - math.ceil(math.log10(np.ptp(vertices, axis=0).max())))
