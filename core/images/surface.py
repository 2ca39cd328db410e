"""The smoothest surface through scattered values, on a grid of nodes.

It minimises |bilinear(grid) − data|² + 0.02 (u_xx² + 2 u_xy² + u_yy²), with lengths in cells.
Away from the data that is the biharmonic equation of minimum curvature, with free edges.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import sparse

from ..constants import Array, Singles

Shape = tuple[int, int]
Stencil = dict[tuple[int, int], Singles]
"""Each node's coefficient for its neighbour so many rows and columns away."""

BYTES_A_NODE = 130  # at the peak of a solution
_STIFFNESS = 0.02
_ANCHOR = 1e-7  # Holds what the data leave free, such as the slope across a single line.
_FEWEST_NODES = 5  # along a side, so that the stencil's diagonals stay apart
_STEPS, _MOST_STEPS = 50, 600  # on the finest grid, and on the coarse ones where steps are cheap
_CHEAP = 6_000_000  # nodes × steps
_CORNERS = ((0, 0), (0, 1), (1, 0), (1, 1))


def smoothest_surface(
    shape: Shape,
    places: Array,
    values: Array,
    tension: float = 0.0,
    reached: Callable[[float], None] = lambda _: None,
) -> Array:
    """The surface's nodes. `places` has rows of row and column, within the grid.

    With `tension` the surface flattens beyond about 1/√tension cells from the data, where it would
    otherwise carry their slope on. `reached` is told the share of the work that is done.
    """
    plane = fitted_plane(places, values)
    means = _cell_means(shape, places, values - plane @ _powers(places))
    # Single precision halves the time, and is enough once the plane is out and the size is 1.
    size = float(np.abs(means[2]).max()) or 1.0
    levels = [(_padded(shape), means[:2], means[2] / size)]
    while max(levels[-1][0]) > 2 * _FEWEST_NODES:
        finer, at, data = levels[-1]
        coarser = _padded((finer[0] // 2 + 1, finer[1] // 2 + 1))
        means = _cell_means(coarser, at / 2, data)
        levels.append((coarser, means[:2], means[2]))

    grid = np.zeros(levels[-1][0], np.float32)
    for level, (nodes, at, data) in reversed(list(enumerate(levels))):
        matrix, right = _equations(nodes, at, data, tension * 4**level)
        grid = _refined(grid, nodes)
        steps = int(np.clip(_CHEAP // grid.size, _STEPS, _MOST_STEPS))
        for step in _conjugate_gradients(matrix, right, grid.reshape(-1), steps):
            reached((1 + 3 * step / steps) / 4 ** (level + 1))
    rows, columns = np.ogrid[: shape[0], : shape[1]]
    trend = plane[0] + plane[1] * rows + plane[2] * columns
    return np.asarray(size * grid[: shape[0], : shape[1]].astype(float) + trend)


def fitted_plane(places: Array, values: Array) -> Array:
    """The least-squares level at the origin, and the slopes along both axes."""
    some = slice(None, None, 1 + len(values) // 50_000)
    middle = places[:, some].mean(axis=1)
    mean = values[some].mean()
    offsets = places[:, some].T - middle
    # The cut-off leaves out a slope that only a line's wander resolves.
    slopes = np.linalg.lstsq(offsets, values[some] - mean, rcond=1e-2)[0]
    return np.array([mean - slopes @ middle, *slopes])


def _powers(places: Array) -> Array:
    return np.vstack([np.ones(places.shape[1]), places])


def _padded(shape: Shape) -> Shape:
    return max(shape[0], _FEWEST_NODES), max(shape[1], _FEWEST_NODES)


def _cell_means(shape: Shape, places: Array, values: Array) -> Array:
    """Rows of the mean row, column and value about each node that has any data."""
    nearest = np.rint(places).astype(np.int64)
    node = nearest[0] * shape[1] + nearest[1]
    counts = np.bincount(node)
    used = np.flatnonzero(counts)
    return np.array([np.bincount(node, each)[used] / counts[used] for each in (*places, values)])


def _refined(coarse: Singles, shape: Shape) -> Singles:
    """The coarse grid at twice as many nodes, as a start for them."""
    for axis, count in enumerate(shape):
        halves = np.arange(count)
        last = coarse.shape[axis] - 1
        before = np.take(coarse, np.minimum(halves // 2, last), axis)
        after = np.take(coarse, np.minimum((halves + 1) // 2, last), axis)
        coarse = (before + after) / np.float32(2)
    return np.ascontiguousarray(coarse)


def _squared_differences(count: int, order: int) -> dict[int, Singles]:
    """The diagonals of DᵀD, where D takes differences of this order along `count` nodes."""
    weights = ([1], [-1, 1], [1, -2, 1])[order]
    diagonals = {shift: np.zeros(count, np.float32) for shift in range(-order, order + 1)}
    for (i, first), (j, second) in itertools.product(enumerate(weights), repeat=2):
        diagonals[j - i][i : count - order + i] += first * second
    return diagonals


def _equations(shape: Shape, places: Array, values: Array, tension: float) -> tuple[Any, Singles]:
    """The normal equations: a matrix of 13 diagonals, and its right side."""
    size = shape[0] * shape[1]
    shifts = [(i, j) for i in range(-2, 3) for j in range(-2, 3) if abs(i) + abs(j) <= 2]
    diagonals = np.zeros((len(shifts), *shape), np.float32)
    stencil: Stencil = dict(zip(shifts, diagonals))
    terms = {(2, 0): 1, (0, 2): 1, (1, 1): 2, (1, 0): tension, (0, 1): tension, (0, 0): _ANCHOR}
    for orders, weight in terms.items():
        down, across = (_squared_differences(*pair) for pair in zip(shape, orders))
        for i, j in itertools.product(down, across) if weight else ():
            stencil[i, j] += np.outer(np.float32(_STIFFNESS * weight) * down[i], across[j])

    first = np.minimum(places.astype(np.int64), np.array(shape)[:, None] - 2)
    beyond = places - first
    along = np.array([1 - beyond, beyond])
    weights = {(i, j): along[i, 0] * along[j, 1] for i, j in _CORNERS}
    right = np.zeros(size, np.float32)
    for (i, j), weight_of_corner in weights.items():
        node = (first[0] + i) * shape[1] + first[1] + j
        right += np.bincount(node, weight_of_corner * values, size)
        for (k, m), other in weights.items():
            stencil[k - i, m - j] += np.bincount(node, weight_of_corner * other, size).reshape(
                shape
            )
    # scipy lists a diagonal by column, which for a symmetric matrix turns its offset round.
    offsets = [-(i * shape[1] + j) for i, j in shifts]
    matrix = sparse.dia_matrix((diagonals.reshape(len(shifts), size), offsets), (size, size))
    return matrix, right


def _conjugate_gradients(
    matrix: Any, right: Singles, solution: Singles, steps: int
) -> Iterator[int]:
    """Improves `solution` in place, with Jacobi's preconditioner. Yields the steps taken."""
    inverse = 1 / matrix.diagonal()
    residual = right - matrix @ solution
    direction = inverse * residual
    product = _dot(residual, direction)
    enough = 1e-12 * _dot(right, inverse * right)
    scratch = np.empty_like(right)
    for step in range(steps):
        if product <= enough:
            return
        change = matrix @ direction
        if (curvature := _dot(direction, change)) <= 0:
            return  # Rounding has the upper hand.
        length = np.float32(product / curvature)
        solution += np.multiply(direction, length, out=scratch)
        residual -= np.multiply(change, length, out=scratch)
        np.multiply(inverse, residual, out=scratch)
        earlier, product = product, _dot(residual, scratch)
        direction *= np.float32(product / earlier)
        direction += scratch
        yield step


def _dot(first: Singles, second: Singles) -> float:
    # BLAS would wake its threads for this, and they would spin between the calls.
    return float(np.einsum("i,i", first, second))
