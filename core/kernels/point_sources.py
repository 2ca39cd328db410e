"""A swept polygon as a lattice of point sources, for stations so far off that its faces cancel."""

from __future__ import annotations

import numpy as np
from scipy.special import eval_legendre, roots_legendre

from ..constants import EOTVOS, GRAVITATIONAL_CONSTANT, MGAL, Array
from ..polygon import bounding_box, following
from .dipole import point_dipole_fields
from .fields import GRAVITY, MAGNETIC, ROWS, TENSOR_ELEMENTS, Fields, Quantity, Wanted, dot

_ACROSS, _ALONG = 6, 4  # points each way across the outline, and along the axis
_AT_ONCE = 16_000  # stations times points


class PointSources:
    """Gauss's points in the box around the outline, weighted to have the body's own moments.

    The outline must have a positive signed area.
    """

    def __init__(self, outline: Array, axis: Array) -> None:
        centre, half_sides = bounding_box(outline)
        in_box = np.linalg.solve(half_sides.T, (outline - centre).T).T
        nodes, areas = _square_rule(in_box)
        level = centre + nodes @ half_sides
        shares, share_weights = roots_legendre(_ALONG)
        top = np.column_stack([level, np.zeros(len(level))])
        self._places = (top[:, None] + np.outer((shares + 1) / 2, axis)).reshape(-1, 3).T
        scale = np.linalg.det(half_sides) * axis[2] / 2
        self._volumes = scale * np.outer(areas, share_weights).ravel()

    def fields(self, magnetization: Array, density: float, x: Array, wanted: Wanted) -> Fields:
        fields = {quantity: np.empty((ROWS[quantity], x.shape[1])) for quantity in wanted}
        step = _AT_ONCE // len(self._volumes)
        for start in range(0, x.shape[1], step):
            offsets = (x[:, start : start + step, None] - self._places[:, None]).reshape(3, -1)
            each = point_dipole_fields(magnetization, 0.0, offsets, wanted & MAGNETIC)
            each |= _point_mass_fields(density, offsets, wanted & GRAVITY)
            for quantity, values in each.items():
                by_point = values.reshape(len(values), -1, len(self._volumes))
                fields[quantity][:, start : start + step] = by_point @ self._volumes
        return fields


def _square_rule(outline: Array) -> tuple[Array, Array]:
    """Nodes in the square from −1 to 1, and weights that integrate polynomials over the outline.

    The integrals of Legendre's Pᵢ(x) Pⱼ(y) come from those along the sides, by Green's theorem.
    """
    nodes, weights = roots_legendre(_ACROSS)
    sides = following(outline) - outline
    x, y = (outline[:, None] + sides[:, None] * (nodes[:, None] + 1) / 2).reshape(-1, 2).T
    steps = np.outer(sides[:, 1], weights / 2).ravel()
    orders = np.arange(_ACROSS)[:, None]
    # An integral of Pᵢ is (Pᵢ₊₁ − Pᵢ₋₁)/(2i + 1), where P₋₁ is 1.
    integrated = (eval_legendre(orders + 1, x) - eval_legendre(orders - 1, x)) / (2 * orders + 1)
    moments = integrated * steps @ eval_legendre(orders, y).T
    shares = (weights * eval_legendre(orders, nodes) * (orders + 0.5)).T
    lattice = np.array(np.meshgrid(nodes, nodes, indexing="ij")).reshape(2, -1).T
    return lattice, (shares @ moments @ shares.T).ravel()


def _point_mass_fields(mass: float, x: Array, wanted: Wanted) -> Fields:
    """g = −Gm x/r³, and its gradient Gm (3 xᵢxⱼ/r² − δᵢⱼ)/r³."""
    fields: Fields = {}
    if wanted:
        r2 = dot(x, x)
        pull = GRAVITATIONAL_CONSTANT * mass / (r2 * np.sqrt(r2))
        fields[Quantity.G] = -MGAL * pull * x
        shape = np.array([3 * x[i] * x[j] / r2 - (i == j) for i, j in TENSOR_ELEMENTS])
        fields[Quantity.G_TENSOR] = EOTVOS * pull * shape
    return {quantity: fields[quantity] for quantity in wanted}
