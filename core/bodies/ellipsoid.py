"""The ellipsoid: sphere, lens, needle or anything between."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .. import tuning
from ..ambient import ANY_FIELD, AmbientField
from ..constants import Array, Mask, Numbers
from ..kernels.confocal import Confocal
from ..kernels.ellipsoid import (
    demagnetizing_factors,
    ellipsoid_fields,
)
from ..kernels.fields import OrientedKernel, dot
from ..orientation import cos_sin, direction, plane_axes, tensor_from
from ..parameters import optional, required
from .gaps import ellipsoid_gap, in_axes
from .mesh import Mesh, ellipsoid_mesh
from .outline import ellipse, ellipsoid_cut, in_unit_ball
from .priors import Burial, Prior, PriorSetting, adapted
from .records import AngleView, Footprint, Joint, Seam, SimpleSource, Traits
from .rock import Rock
from .spans import ball_span


@dataclass(frozen=True, init=False)
class Ellipsoid(Rock):
    """A uniform ellipsoid, placed by its centre. The semi-axes may be in any order of size.

    Parameters
    ----------
    east, north : float
        Position of the centre in the local frame, in m.
    elevation : float
        Its height above the datum, in m.
    a, b, c : float
        Semi-axes, in m: along the rake, across it in the plane, and normal to the plane.
    strike, dip, rake : float, default 0
        The plane of a and b, and the angle of a in it from the strike toward down dip, in degrees.
    demagnetize : bool, default True
        Whether to allow for self-demagnetisation.
    susceptibility : float, default 0
        Susceptibility contrast, in SI; the first principal value if it is anisotropic.
    k2, k3 : float, optional
        The other principal susceptibilities, in SI. Without them it is isotropic.
    k_strike, k_dip, k_rake : float, optional
        The principal axes of susceptibility, in degrees, set like an ellipsoid's axes. Without
        them they are the body's own.
    remanence : float, default 0
        Remanent magnetisation, in A/m.
    rem_inc, rem_dec : float, default 0
        Its inclination (positive down) and declination, in degrees.
    density : float, default 0
        Density contrast, in kg/m³.
    name : str, optional
        A label for messages.
    """

    kind = "ellipsoid"
    turns_with = "strike"
    tilts_with = "dip"
    has_clark_angles = True
    free_shape = ("a", "b", "c", "strike", "dip", "rake")
    starts_of_proposal = 4

    a: float = required("m", "Semi-axis along the rake.", above=0)
    b: float = required(
        "m", "Semi-axis at right angles to a, in the plane given by strike and dip.", above=0
    )
    c: float = required("m", "Semi-axis at right angles to both a and b.", above=0)
    strike: float = optional(0.0, "°", "Strike of the plane of a and b, from true north.")
    dip: float = optional(
        0.0,
        "°",
        "Dip of the plane of a and b, to the right of the strike.",
        at_least=0,
        at_most=180,
    )
    rake: float = optional(
        0.0, "°", "Angle of the a axis within the dipping plane, from the strike toward down dip."
    )
    demagnetize: bool = optional(True, "", "Allow for self-demagnetisation.")

    @property
    def top(self) -> Numbers:
        (cos_dip, sin_dip), (cos_rake, sin_rake) = cos_sin(self.dip), cos_sin(self.rake)
        in_plane2 = (self.a * sin_rake) ** 2 + (self.b * cos_rake) ** 2
        return self.elevation + (in_plane2 * sin_dip**2 + (self.c * cos_dip) ** 2) ** 0.5

    def traits(self, field: AmbientField) -> Traits:
        factors = demagnetizing_factors(self.semi_axes())
        bound = np.abs(self._principal_susceptibilities()).max() * factors.max()
        return replace(
            super().traits(field), demagnetizing_factors=factors, demagnetization_bound=bound
        )

    def volume(self) -> Numbers:
        return 4 / 3 * math.pi * self.a * self.b * self.c

    def _demagnetizing_tensor(self) -> Array:
        semi_axes, axes = self._longest_first()
        return tensor_from(axes, Confocal(semi_axes**2).demagnetizing_factors())

    def outlines(self, view: Array) -> list[Array]:
        return [ellipse(view, self.axes() * self.semi_axes()[:, None])]

    def cut(self, view: Array, through: Array) -> list[Array]:
        return ellipsoid_cut(view, through, self.axes() * self.semi_axes()[:, None])

    def handles(self) -> dict[str, Array]:
        return dict(zip("abc", self.axes()))

    @classmethod
    def typical(cls, depth: float, field: AmbientField) -> dict[str, float]:
        return {"a": depth, "b": 0.6 * depth, "c": 0.3 * depth, "dip": 60, "susceptibility": 0.05}

    def angle_views(self) -> list[AngleView]:
        in_plane = np.array([direction(self.strike, 0), direction(self.strike + 90, self.dip)])
        return [*super().angle_views(), AngleView("rake", in_plane, "strike", 0)]

    def joints(self) -> tuple[Joint, ...]:
        return (Joint.SHAPE,)

    def _size_priors(self, setting: PriorSetting) -> list[Prior]:
        """Priors on the mean of the semi-axes' logarithms, and on the rest of them as a tensor.

        Unlike a, b and c, that tensor changes smoothly where two axes change places.
        """
        if not setting.is_unbounded(*self.free_shape):
            return super()._size_priors(setting)
        typical = math.prod(self.typical(1.0, ANY_FIELD)[name] for name in "abc") ** (1 / 3)
        typical *= setting.size_factor
        logs = np.log(self.semi_axes())
        start = math.exp(logs.mean()) / setting.below_sensor
        median, spread = adapted(typical, tuning.SIZE_SPREAD, start, None, setting)
        flattening = float(np.linalg.norm(logs - logs.mean()))
        is_extreme = (
            setting.is_users and flattening > (tuning.USERS_KNOWLEDGE + 1) * tuning.SIZE_SPREAD
        )
        rows, columns = np.triu_indices(3)
        weights = np.where(rows == columns, 1, math.sqrt(2))
        weights /= flattening if is_extreme else tuning.SIZE_SPREAD

        def residuals(stack: Ellipsoid, burial: Burial) -> list[Array]:
            logs = np.log(stack.semi_axes())
            mean = logs.sum(axis=1) / 3
            shape = tensor_from(stack.axes(), logs - mean[:, None])[:, rows, columns] * weights
            return [(mean - np.log(median * burial.below_sensor)) / spread, *shape.T]

        return [residuals]

    def redrawn_sizes(
        self, depth: float, free: Collection[str], times: Array, rng: np.random.Generator
    ) -> dict[str, float]:
        return {"a": depth * rng.uniform(0.6, 1.6), "b": 0.6 * depth, "c": 0.2 * depth}

    def shape_along(self, seam: Seam) -> dict[str, float]:
        values = {name: getattr(seam, name) for name in ("east", "north", "elevation", "strike")}
        sizes = {"a": seam.strike_length / 2, "b": seam.dip_extent / 2, "c": seam.thickness / 2}
        return values | sizes | {"dip": seam.dip, "rake": 0.0}

    @classmethod
    def _start_shape(cls, source: SimpleSource) -> dict[str, float]:
        return dict.fromkeys("abc", source.depth / 2)

    @classmethod
    def _shape_filling(cls, footprint: Footprint) -> dict[str, float]:
        down = min(footprint.height / 2, 3 * footprint.half_length)
        sizes = {"a": footprint.half_length, "b": down, "c": footprint.half_width}
        return sizes | {"elevation": footprint.top - down, "strike": footprint.strike, "dip": 90.0}

    def semi_axes(self) -> Array:
        return np.array([self.a, self.b, self.c]).T

    def axes(self) -> Array:
        """The directions of a, b and c, as rows."""
        return plane_axes(self.strike, self.dip, self.rake)

    def _fabric_axes(self) -> Array:
        return self.axes()

    def filled(self, shares: Array) -> Array:
        return np.asarray(self.axes().T * self.semi_axes() @ in_unit_ball(shares))

    def _contains(self, offsets: Array) -> Mask:
        scaled = self.axes() / self.semi_axes()[:, None] @ offsets
        return dot(scaled, scaled) < 1

    def _spans(self, starts: Array, steps: Array) -> list[Array]:
        to_unit = self.axes() / self.semi_axes()[:, None]
        return [ball_span(to_unit @ starts, to_unit @ steps)]

    def _gaps(self, middle: Array, half: Array) -> Array:
        axes = self.axes()
        return ellipsoid_gap(self.semi_axes(), in_axes(axes, middle), in_axes(axes, half))

    def mesh(self) -> Mesh:
        return ellipsoid_mesh(self.axes() * self.semi_axes()[:, None])

    def _longest_first(self) -> tuple[Array, Array]:
        """The semi-axes in falling order, and their directions as rows."""
        semi_axes = self.semi_axes()
        order = np.argsort(-semi_axes, kind="stable")
        index: Any = order if order.ndim == 1 else (np.arange(len(order))[:, None], order)
        return semi_axes[index], self.axes()[index]

    def kernels(self, field: AmbientField) -> list[OrientedKernel]:
        semi_axes, axes = self._longest_first()
        family = Confocal(semi_axes**2)
        magnetization = self._intrinsic_magnetization(field)[..., None]
        if self.demagnetize:
            # As in `magnetization`, but sharing the axes and the family with the kernel.
            shape = tensor_from(axes, family.demagnetizing_factors())
            magnetization = self._demagnetized(magnetization, shape)
        kernel = partial(ellipsoid_fields, family, (axes @ magnetization)[..., 0], self.density)
        return [OrientedKernel(kernel, self._gives(), axes)]
