"""The secondary field of conductors and their cover, along flight lines."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from ..bodies import Body, Conductor
from ..chunks import numeric, station_arrays
from ..constants import Array
from ..kernels.fields import dot
from .sheet import sheet_response
from .sphere import SphereResponse
from .system import AemSystem

_CHUNK = 512
_SHEET_CHUNK = 2048
_UNIFORM_WITHIN = 0.5  # radius over distance
_sphere = lru_cache(maxsize=64)(SphereResponse)


class Cover(NamedTuple):
    """The sheet above a conductor."""

    conductance: float
    ground: float


def aem_response(
    conductors: Iterable[Body],
    stations: Sequence[ArrayLike],
    heading: ArrayLike,
    system: AemSystem,
    conductance: ArrayLike,
    ground: ArrayLike = 0.0,
    order: int = 2,
    *,
    covers: Sequence[tuple[float, float]] | None = None,
) -> Array:
    """The secondary field of conductors and of their overburden, a thin sheet.

    Parameters
    ----------
    conductors : iterable of bodies
        Bodies other than conductors are ignored.
    stations : (east, north, up)
        The transmitter's positions, in m, as anything that broadcasts.
    heading : array_like
        Direction of flight, in degrees from north.
    system : AemSystem
        The system flown.
    conductance : array_like
        The overburden below each station, in S; 0 for none.
    ground : array_like, default 0
        Elevation of the overburden below each station, in m.
    order : {1, 2}, default 2
        In 2 a conductor's field passes up through the overburden, and in 1 it does not.
    covers : sequence of (conductance, ground), optional
        The overburden above each conductor, in S and m. Without it, that of the nearest station.

    Returns
    -------
    ndarray
        The stations' shape, then the windows, then forward, left and up, in the system's unit.
        NaN at a station that lacks any of its values.
    """
    if not isinstance(system, AemSystem):
        raise TypeError(f"system must be an AemSystem, not {type(system).__name__}")
    if order not in (1, 2):
        raise ValueError(f"order must be 1 or 2, not {order!r}")
    shape, table = _station_table(stations, heading, conductance, ground)
    known = np.isfinite(table).all(axis=0)
    whole = bool(known.all())
    table = table if whole else table[:, known]
    _check_stations(table, system)

    response = np.zeros((table.shape[1], len(system.windows), 3))
    if table.size:
        spheres = _covered(conductors, covers, table)
        _add_sheet(response, table, system)
        for conductor, cover in spheres:
            _add_conductor(response, table, system, conductor, cover, order)
    if not whole:
        response, values = np.full((known.size, *response.shape[1:]), np.nan), response
        response[known] = values
    response *= system.output_factors
    return response.reshape(*shape, -1, 3) if known.size else response


def _station_table(
    stations: Sequence[ArrayLike], heading: ArrayLike, conductance: ArrayLike, ground: ArrayLike
) -> tuple[tuple[int, ...], Array]:
    """The stations' shape, and rows of east, north, up, heading, conductance and ground."""
    others = {"heading": heading, "conductance": conductance, "ground": ground}
    arrays = [*station_arrays(stations), *(numeric(*pair) for pair in others.items())]
    try:
        arrays = np.broadcast_arrays(*np.atleast_1d(*arrays))
    except ValueError:
        raise ValueError(
            "heading, conductance and ground must each be one number, or one for each station"
        ) from None
    return arrays[0].shape, np.array(arrays, dtype=float).reshape(6, -1)


def _check_stations(table: Array, system: AemSystem) -> None:
    conductance, clearance = table[4], table[2] - table[5]
    if (conductance < 0).any():
        raise ValueError(f"conductance must be at least 0 S, not {conductance.min():g}")
    for part, height in (("transmitter", 0.0), ("receiver", system.receiver_offset[2])):
        if (clearance + height < 0).any():
            raise ValueError(
                f"The {part} lies under ground, by up to {-clearance.min() - height:.4g} m. "
                "Check the heights, the ground and the receiver's offset"
            )


def _covered(
    bodies: Iterable[Body], covers: Sequence[tuple[float, float]] | None, table: Array
) -> list[tuple[Conductor, Cover]]:
    bodies = [bodies] if isinstance(bodies, Body) else list(bodies)
    if covers is not None and len(covers) != len(bodies):
        raise ValueError(f"covers must have {len(bodies)} entries, one for each conductor")
    covered = []
    for index, body in enumerate(bodies):
        if not isinstance(body, Body):
            raise TypeError(f"conductors must be Lodestone bodies, not {type(body).__name__}")
        if body.is_conductor:
            cover = Cover(*covers[index]) if covers else nearest_cover(body, *table[[0, 1, 4, 5]])
            check_cover(body, cover, body.label)
            covered.append((cast(Conductor, body), cover))
    return covered


def nearest_cover(
    conductor: Body, east: Array, north: Array, conductance: Array, ground: Array
) -> Cover:
    distance = np.hypot(east - conductor.east, north - conductor.north) + 0 * (conductance + ground)
    nearest = np.nan_to_num(distance, nan=np.inf).argmin()
    return Cover(float(conductance[nearest]), float(ground[nearest]))


def check_cover(conductor: Body, cover: Cover, label: str) -> None:
    if not (cover.conductance >= 0 and math.isfinite(cover.conductance + cover.ground)):
        raise ValueError(
            f"{label}: the conductance above it must be at least 0 S, not {cover.conductance:g}"
        )
    if cover.conductance and conductor.top >= cover.ground:
        raise ValueError(
            f"{label} reaches the cover: its top is at {conductor.top:g} m and the ground at "
            f"{cover.ground:g} m. Its depth must exceed its radius"
        )


def field_is_uneven(conductor: Body, east: Array, north: Array, up: Array) -> float | None:
    """The distance to the nearest of these points, if it is too short for a uniform field."""
    offsets = east - conductor.east, north - conductor.north, up - conductor.elevation
    nearest = math.sqrt(np.fmin.reduce(sum(part**2 for part in offsets), initial=np.inf))
    return nearest if conductor.top - conductor.elevation > _UNIFORM_WITHIN * nearest else None


def _add_sheet(response: Array, table: Array, system: AemSystem) -> None:
    offset = np.array(system.receiver_offset)
    for start in range(0, len(response), _SHEET_CHUNK):
        _, _, up, _, conductance, ground = table[:, start : start + _SHEET_CHUNK]
        covered = conductance > 0
        if covered.any():
            rows = slice(None) if covered.all() else covered
            response[start : start + _SHEET_CHUNK][rows] = sheet_response(
                system.timing,
                system.moment_vector,
                offset,
                (up - ground)[rows],
                conductance[rows],
            )


def _add_conductor(
    response: Array, table: Array, system: AemSystem, body: Conductor, cover: Cover, order: int
) -> None:
    depth = cover.ground - body.elevation
    sphere = _sphere(system.timing, body.diffusion_time(), cover.conductance, depth, order)
    moment, receiver = body.radius**3 * system.moment_vector, np.array(system.receiver_offset)
    plane = body.plane()
    for start in range(0, len(response), _CHUNK):
        east, north, up, heading = table[:4, start : start + _CHUNK]
        cos, sin = np.cos(np.radians(heading)), np.sin(np.radians(heading))
        offset = _in_aircraft(cos, sin, north - body.north, east - body.east, body.elevation - up)
        normal = None if plane is None else _in_aircraft(cos, sin, *plane[2])
        response[start : start + _CHUNK] += sphere.at(offset, receiver, moment, normal).T
        if body.top > up.min() + min(receiver[2], 0):
            nearest2 = np.minimum(*(dot(x, x) for x in (offset, offset + receiver[:, None])))
            response[start : start + _CHUNK][nearest2 < body.radius**2] = np.nan


def _in_aircraft(cos: Array, sin: Array, north: Array, east: Array, down: Array) -> Array:
    return np.array([north * cos + east * sin, north * sin - east * cos, 0 * cos - down])
