"""Which bodies of a competing model stand for each body of the best one."""

from __future__ import annotations

import numpy as np

from ...constants import Array
from ..solve.optimum import Optimum

Counterparts = tuple[tuple[int, ...], ...]
"""For each body of the best model, the indices of some bodies of another, the most alike first."""


def counterparts(best: Optimum, other: Optimum) -> Counterparts:
    """Gives each of the other's bodies to the best's body whose anomaly is most like its own.

    A body that gets none shares the one most like it, as each of two twins does a single body.
    """
    count = len(best.bodies)
    if other.model is best.model or count == len(other.bodies) == 1:
        return tuple((index,) for index in range(count))
    likeness = _unit_anomalies(best) @ _unit_anomalies(other).T
    owners = likeness.argmax(axis=0)
    ranked = np.argsort(-likeness, axis=1, kind="stable").tolist()
    return tuple(
        tuple(each for each in order if owners[each] == index) or (order[0],)
        for index, order in enumerate(ranked)
    )


def _unit_anomalies(optimum: Optimum) -> Array:
    """Each body's anomaly in the cells, as a row of length 1."""
    cells = optimum.posterior.terms[0].cells
    parts = np.array([cells.part(body, index, 0.0) for index, body in enumerate(optimum.bodies)])
    rows = np.nan_to_num(cells.anomalies(parts) / cells.scales_by_peak()[:, None])
    rows = rows.reshape(len(rows), -1)
    return np.asarray(rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300))
