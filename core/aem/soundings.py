"""The table of an EM survey's stations: a column for each, and a row for each of its values."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..chunks import numeric, station_arrays
from ..constants import Array
from .system import AemSystem

EAST, NORTH, UP, HEADING, CONDUCTANCE, GROUND, COVER_DEPTH = range(7)
GEOMETRY = slice(7, None)
"""The rows of `geometry_columns`, which a system that flew level lacks."""


class Overburden(NamedTuple):
    """The overburden sheet above a conductor: its conductance in S, and its elevation in m."""

    conductance: float
    elevation: float


class Soundings(NamedTuple):
    """Where and how conductors are modelled."""

    table: Array
    system: AemSystem
    order: int
    """2 if a conductor's field passes up through the overburden, and 1 if it does not."""
    is_rough: bool = False
    """Whether a few per cent of accuracy may be given up for speed."""


def sounding_columns(
    stations: Sequence[ArrayLike],
    heading: ArrayLike,
    conductance: ArrayLike,
    ground: ArrayLike,
    cover_depth: ArrayLike,
) -> list[Array]:
    """The table's rows up to its geometry, before they are broadcast."""
    named = {
        "heading": heading,
        "conductance": conductance,
        "ground": ground,
        "cover_depth": cover_depth,
    }
    return [*station_arrays(stations), *(numeric(*pair) for pair in named.items())]


def sounding_table(columns: Sequence[Array]) -> tuple[tuple[int, ...], Array]:
    """The stations' shape, and their table."""
    try:
        arrays = np.broadcast_arrays(*np.atleast_1d(*columns))
    except ValueError:
        raise ValueError(
            "heading, conductance, ground, cover_depth and the geometry's values must each be "
            "one number, or one for each station"
        ) from None
    return arrays[0].shape, np.array(arrays, dtype=float).reshape(len(arrays), -1)


def sheet_elevation(table: Array) -> Array:
    return np.asarray(table[GROUND] - table[COVER_DEPTH])


def check_soundings(table: Array, system: AemSystem) -> None:
    for name, row, unit in (("conductance", CONDUCTANCE, "S"), ("cover_depth", COVER_DEPTH, "m")):
        if (table[row] < 0).any():
            raise ValueError(f"{name} must be at least 0 {unit}, not {table[row].min():g}")
    clearance = table[UP] - table[GROUND]
    above = table[-1] if len(table[GEOMETRY]) else system.receiver_offset[2]
    for part, height in (("transmitter", clearance), ("receiver", clearance + above)):
        if (height < 0).any():
            raise ValueError(
                f"The {part} is below the ground, by up to {-height.min():.4g} m. Check the "
                "heights, the ground elevation and the receiver's offset"
            )
