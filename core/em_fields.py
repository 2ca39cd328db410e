"""The secondary field of conductors and their overburden, along flight lines."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from .aem.geometry import AemGeometry, Coils, geometry_columns
from .aem.sheet import sheet_response
from .aem.soundings import (
    CONDUCTANCE,
    COVER_DEPTH,
    EAST,
    GEOMETRY,
    GROUND,
    NORTH,
    UP,
    Overburden,
    Soundings,
    check_soundings,
    sheet_elevation,
    sounding_columns,
    sounding_table,
)
from .aem.system import AemSystem
from .bodies import Body
from .constants import Array

_SHEET_CHUNK = 2048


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
    cover_depth: ArrayLike = 0.0,
    geometry: AemGeometry | None = None,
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
        Elevation of the ground below each station, in m.
    order : {1, 2}, default 2
        In 2 a conductor's field passes up through the overburden, and in 1 it does not.
    covers : sequence of (conductance, elevation), optional
        The overburden above each conductor, in S and m. Without it, that of the nearest station.
    cover_depth : array_like, default 0
        Depth of the overburden's sheet below the ground at each station, in m. Where it is one
        number, conductors must lie beneath it.
    geometry : AemGeometry, optional
        The system's pitch, roll and receiver offset at each station. Without it, it flies level.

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
    columns = sounding_columns(stations, heading, conductance, ground, cover_depth)
    shape, table = sounding_table(columns + geometry_columns(geometry, system))
    known = np.isfinite(table).all(axis=0)
    whole = bool(known.all())
    table = table if whole else table[:, known]
    check_soundings(table, system)

    response = np.zeros((table.shape[1], len(system.windows), 3))
    if table.size:
        covered = _covered(conductors, covers, table, is_ceiling=np.ndim(cover_depth) == 0)
        add_sheet(response, table, system)
        for conductor, cover in covered:
            soundings = Soundings(table, system, order)
            conductor.add_em_responses(response[None], soundings, [conductor], [cover])
    if not whole:
        response, values = np.full((known.size, *response.shape[1:]), np.nan), response
        response[known] = values
    response *= system.output_factors
    return response.reshape(*shape, -1, 3) if known.size else response


def _covered(
    bodies: Iterable[Body],
    covers: Sequence[tuple[float, float]] | None,
    table: Array,
    is_ceiling: bool,
) -> list[tuple[Body, Overburden]]:
    bodies = [bodies] if isinstance(bodies, Body) else list(bodies)
    if covers is not None and len(covers) != len(bodies):
        raise ValueError(f"covers must have {len(bodies)} entries, one for each conductor")
    covered = []
    for index, body in enumerate(bodies):
        if not isinstance(body, Body):
            raise TypeError(f"conductors must be Lodestone bodies, not {type(body).__name__}")
        if body.is_conductor:
            nearest = table[
                :, np.hypot(table[EAST] - body.east, table[NORTH] - body.north).argmin()
            ]
            conductance, ground, depth = nearest[[CONDUCTANCE, GROUND, COVER_DEPTH]].tolist()
            own = cover_above(body, conductance, ground, depth, is_ceiling)
            cover = Overburden(*covers[index]) if covers else own
            check_cover(body, cover, body.label)
            covered.append((body, cover))
    return covered


def conductance_above(conductor: Body, conductance: float, ground: float, depth: float) -> float:
    """The conductance above a conductor: all of a sheet's, or a share if it lies above the sheet.

    A sheet that is found deep down stands for thick, weak ground, which conductors lie within.
    """
    share = max(ground - conductor.elevation, 0.0) / depth if depth else 1.0
    return conductance * min(share, 1.0)


def cover_above(
    conductor: Body, conductance: float, ground: float, depth: float, is_ceiling: bool = False
) -> Overburden:
    """A conductor's overburden, from a sheet `depth` below the ground that may be its ceiling."""
    if is_ceiling:
        return Overburden(conductance, ground - depth)
    return Overburden(conductance_above(conductor, conductance, ground, depth), ground)


def check_cover(conductor: Body, cover: Overburden, label: str) -> None:
    if not (cover.conductance >= 0 and math.isfinite(cover.conductance + cover.elevation)):
        raise ValueError(
            f"{label}: the conductance above it must be at least 0 S, not {cover.conductance:g}"
        )
    if cover.conductance and conductor.top >= cover.elevation:
        raise ValueError(
            f"{label} reaches up to the overburden sheet, which is at an elevation of "
            f"{cover.elevation:g} m. Move it deeper or make it smaller, so that it lies wholly "
            "below"
        )


def add_sheet(response: Array, table: Array, system: AemSystem) -> None:
    """Adds the overburden's H, or its rate, to a response of (station, window, component)."""
    for start in range(0, len(response), _SHEET_CHUNK):
        chunk = table[:, start : start + _SHEET_CHUNK]
        covered = chunk[CONDUCTANCE] > 0
        if covered.any():
            rows = slice(None) if covered.all() else covered
            chunk = chunk[:, rows]
            coils = Coils(system, chunk[GEOMETRY])
            height = chunk[UP] - sheet_elevation(chunk)
            field = sheet_response(system, coils, height, chunk[CONDUCTANCE])
            response[start : start + _SHEET_CHUNK][rows] += coils.received(field)
