"""The tabular body: a dyke, a dipping sheet or a block."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ..ambient import AmbientField
from ..constants import Array, Numbers
from ..kernels.demagnetizing import block_factors
from ..kernels.fields import per_body
from ..orientation import cos_sin, direction, plane_axes
from ..parameters import optional, required
from .base import dragged_along_strike
from .flat_faced import DOWN, FlatFaced
from .gaps import box_gap
from .outline import UNIT_SQUARE
from .records import Derived, Footprint, Grip, Seam, Section, SimpleSource

_LEAST_DIP, _LEAST_DRAGGED_DIP = 20.0, 2.0  # degrees
_LEAST_CROSSING = 0.2  # the sine of the angle between the strike and a section that has handles
_WIDTH_GRIP = 0.35  # of the height that is in view
_TOP_OVER_DIPOLE = 0.55  # A dipole that imitates a dyke lies about twice as far below the sensor.


@dataclass(frozen=True, init=False)
class Tabular(FlatFaced):
    """A uniform dipping sheet with a level top and base, placed by the centre of its top.

    Parameters
    ----------
    east, north : float
        Position of the centre of the top in the local frame, in m.
    elevation : float
        Its height above the datum, in m.
    width : float
        Width across the strike, measured horizontally, in m.
    strike_length : float
        Length along the strike, in m.
    height : float
        Vertical distance from the top to the base, in m.
    strike, dip : float, default 0 and 90
        In degrees. It dips to the right of the strike, or beyond 90 to the left.
    demagnetize : bool, default True
        Whether to allow for self-demagnetisation, by factors averaged over the volume.
    susceptibility : float, default 0
        Susceptibility contrast, in SI; the first principal value if it is anisotropic.
    k2, k3 : float, optional
        The other principal susceptibilities, in SI. Without them it is isotropic.
    k_strike, k_dip, k_rake : float, optional
        The principal axes of susceptibility, in degrees, set like an ellipsoid's axes. Without
        them they are along the strike, down the dip, and normal to the sheet.
    remanence : float, default 0
        Remanent magnetisation, in A/m.
    rem_inc, rem_dec : float, default 0
        Its inclination (positive down) and declination, in degrees.
    density : float, default 0
        Density contrast, in kg/m³.
    name : str, optional
        A label for messages.
    """

    kind = "tabular"
    placing_hint = "A dyke or a dipping bed. Drag from one end to the other."
    turns_with = "strike"
    tilts_with = "dip"
    tilt_spread = 40.0
    is_long = True
    free_shape = ("width", "strike_length", "height", "strike", "dip")
    starts_of_proposal = 3
    derived = (
        Derived("thickness", "m", "true thickness"),
        Derived("k_thickness", "SI·m", "k × thickness", ("susceptibility", "thickness")),
        Derived("rem_thickness", "A", "remanence × thickness", ("remanence", "thickness")),
        Derived("rho_thickness", "kg/m²", "density × thickness", ("density", "thickness")),
    )

    width: float = required("m", "Width across the strike, measured horizontally.", above=0)
    strike_length: float = required("m", "Length along the strike.", above=0)
    height: float = required("m", "Vertical distance from the top to the base.", above=0)
    strike: float = optional(0.0, "°", "Strike, from true north.")
    dip: float = optional(90.0, "°", "Dip, to the right of the strike.", above=0, below=180)
    demagnetize: bool = optional(True, "", "Allow for self-demagnetisation.")

    @property
    def form(self) -> str:
        return "tabular body"

    @property
    def thickness(self) -> Numbers:
        return self.width * cos_sin(self.dip)[1]

    @property
    def k_thickness(self) -> Numbers:
        return self._times_thickness(self.susceptibility)

    @property
    def rem_thickness(self) -> Numbers:
        return self._times_thickness(self.remanence)

    @property
    def rho_thickness(self) -> Numbers:
        return self._times_thickness(self.density)

    def _times_thickness(self, strength: Numbers) -> Numbers:
        """The product of a strength and the true thickness; None where there is no strength."""
        return strength * self.thickness if np.any(strength) else None

    def _level_axes(self) -> Array:
        """Along the strike, across it to the right, and down, as rows."""
        return plane_axes(self.strike, 0, 0)

    def top_corners(self) -> Array:
        sides = np.array([self.strike_length, self.width]).T[..., None, :]
        return np.asarray(UNIT_SQUARE * sides @ self._level_axes()[..., :2, :2])

    def elongation(self) -> Array:
        return per_body(self.strike_length / 2) * direction(self.strike, 0)

    def _gaps(self, middle: Array, half: Array) -> Array:
        """The gaps of a box, which unlike a prism's are exact however thin the sheet is."""
        across, down = per_body(self.width / 2) * self._level_axes()[:, 1], self.axis() / 2
        return box_gap(np.array([self.elongation(), across, down]), middle - down[:, None], half)

    def lengthened(self, strike: float, length: float) -> dict[str, float]:
        return {"strike": strike, "strike_length": length, "dip": 90.0}

    def _fabric_axes(self) -> Array:
        return plane_axes(self.strike, self.dip, 0)

    def _demagnetizing_tensor(self) -> Array:
        cos, sin = cos_sin(self.dip)
        lean = self.height * cos / sin
        axes = self._level_axes()
        own = block_factors(self.width, self.strike_length, lean, self.height)
        return np.asarray(axes.swapaxes(-1, -2) @ own @ axes)

    def plan_grips(self) -> dict[str, Grip]:
        """Those of the width and the dip lie apart along the strike, as a dyke may be a line."""
        along, across, _ = self._level_axes()
        end = self.elongation()
        return {
            "strike_length": Grip(end, lambda by: self._grown("strike_length", 2 * by @ along)),
            "width": Grip(end / 2 + self.width / 2 * across, self._widened),
            "dip": Grip(self.axis() - end / 2, lambda by: self._aimed(self.axis() + by)),
        }

    def section_grips(self, section: Section) -> dict[str, Grip]:
        crossing = self._level_axes()[1] @ section.along
        on_top = list(self._top_crossings(section).values())
        if abs(crossing) < _LEAST_CROSSING or not on_top:
            return {}
        middle = np.mean(on_top, axis=0)
        down = _WIDTH_GRIP * min(section.room / self.height, 1.0) * self._axis_in(section)
        on_wall = middle + down + self.width / (2 * crossing) * section.along
        return {"width": Grip(on_wall, self._widened)} | self._axis_grips(middle, section)

    def _axis_in(self, section: Section) -> Array:
        """It runs at the apparent dip."""
        across = self._level_axes()[1]
        lean = self.axis() @ across / (section.along @ across)
        return np.asarray(lean * section.along + self.height * DOWN)

    def _widened(self, shift: Array) -> Tabular:
        return self._grown("width", float(2 * shift @ self._level_axes()[1]))

    def _aimed(self, offset: Array) -> Tabular:
        _, across, down = self._level_axes() @ offset
        dip = round(math.degrees(math.atan2(max(down, 0.0), across)), 1)
        return self.changed(dip=min(max(dip, _LEAST_DRAGGED_DIP), 180 - _LEAST_DRAGGED_DIP))

    def drawn(self, places: Array) -> Tabular:
        """A drag runs from one end of the top to the other."""
        return self.changed(**dragged_along_strike(places))

    def sketched(self) -> Tabular:
        return self.changed(width=1, strike_length=8, height=4 * cos_sin(self.dip)[1])

    @classmethod
    def typical(cls, depth: float, field: AmbientField) -> dict[str, float]:
        sizes = {"width": 0.2 * depth, "strike_length": 8 * depth, "height": 4 * depth}
        return sizes | {"susceptibility": 0.05}

    @property
    def is_true_to_kind(self) -> bool:
        """A sheet that is nearly flat can mimic anything, so one click offers none."""
        return _LEAST_DIP <= self.dip <= 180 - _LEAST_DIP

    def redrawn_sizes(
        self, depth: float, free: Collection[str], times: Array, rng: np.random.Generator
    ) -> dict[str, float]:
        """The strike stays near the one that was given, which the map shows best."""
        return {
            "strike": self.strike + rng.normal(0, 10),
            "dip": rng.uniform(30, 150),
            "width": self.width * 2 ** rng.uniform(-1, 2),
            "strike_length": self.strike_length * 2 ** rng.uniform(-1.5, 0.5),
        }

    def shape_along(self, seam: Seam) -> dict[str, float]:
        dip = max(seam.dip, _LEAST_DIP)
        north, east, down = seam.dip_extent / 2 * direction(seam.strike + 90, dip)
        return {
            "east": seam.east - east,
            "north": seam.north - north,
            "elevation": seam.elevation + down,
            "width": seam.thickness / cos_sin(dip)[1],
            "strike_length": seam.strike_length,
            "height": 2 * down,
            "strike": seam.strike,
            "dip": dip,
        }

    @classmethod
    def _start_shape(cls, source: SimpleSource) -> dict[str, float]:
        below = _TOP_OVER_DIPOLE * (source.depth + source.clearance)
        depth = max(below - source.clearance, source.depth / 4)
        sizes = {"width": 0.3 * below, "strike_length": 6 * below, "height": 3 * below}
        return sizes | {"elevation": source.ground - depth, "strike": source.strike}

    @classmethod
    def _shape_filling(cls, footprint: Footprint) -> dict[str, float]:
        # These sides give a rectangle the same second moments as the ellipse.
        length, width = math.sqrt(3) * footprint.half_length, math.sqrt(3) * footprint.half_width
        sizes = {"width": width, "strike_length": length, "height": footprint.height}
        return sizes | {"strike": footprint.strike}
