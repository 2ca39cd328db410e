"""Magnetic and gravity fields of a set of bodies."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from .ambient import AmbientField
from .bodies import Body
from .channels import Totals, channels_named, checked_baseline
from .chunks import for_each_chunk, station_arrays
from .constants import Array
from .kernels.fields import ROWS, Fields, OrientedKernel, Quantity, Wanted, per_body


def forward(
    bodies: Iterable[Body],
    stations: Sequence[ArrayLike],
    field: AmbientField,
    channels: str | Iterable[str] = ("tmi",),
    *,
    baseline: float | None = None,
) -> dict[str, Array]:
    """The summed magnetic and gravity response of bodies.

    Parameters
    ----------
    bodies : iterable of bodies
        Conductors add nothing.
    stations : (east, north, up)
        The sensor's positions, in m, as anything that broadcasts.
    field : AmbientField
        The inducing field.
    channels : str or iterable of str, default "tmi"
        The quantities wanted, such as "tmi" (nT), "b_dd" (nT/m), "g_d" (mGal) or "g_dd" (eötvös).
    baseline : float, optional
        For the channel "gradiometer": the height of its upper sensor above the stations, in m.

    Returns
    -------
    dict
        An array of the stations' shape for each channel. It is NaN at a station with no finite
        position, and where a field is singular or not modelled.
    """
    chosen = channels_named(channels)
    coordinates = station_arrays(stations)
    wanted: Wanted = frozenset().union(*(channel.needs for channel in chosen))
    kernels = placed_kernels(bodies, field, wanted)
    output = {channel.name: np.empty(coordinates[0].size) for channel in chosen}
    rise = checked_baseline(output, baseline)

    def work(rows: slice, chunk: Sequence[Array]) -> None:
        above = fields_above(kernels, chunk, rise)
        totals = Totals(summed_fields(kernels, chunk, wanted), field, above, rise)
        for channel in chosen:
            output[channel.name][rows] = channel.derive(totals)

    for_each_chunk(coordinates, work)
    return {name: values.reshape(coordinates[0].shape) for name, values in output.items()}


def placed_kernels(
    bodies: Iterable[Body], field: AmbientField, wanted: Wanted
) -> list[tuple[Body, OrientedKernel]]:
    """The kernels that add anything to the wanted quantities."""
    if not isinstance(field, AmbientField):
        raise TypeError(f"field must be an AmbientField, not {type(field).__name__}")
    placed = []
    for body in [bodies] if isinstance(bodies, Body) else bodies:
        if not isinstance(body, Body):
            raise TypeError(f"bodies must be Lodestone bodies, not {type(body).__name__}")
        placed += [(body, kernel) for kernel in body.kernels(field) if kernel.gives & wanted]
    return placed


def fields_above(
    kernels: list[tuple[Body, OrientedKernel]], chunk: Sequence[Array], baseline: float
) -> Fields:
    """The field at a gradiometer's upper sensor; nothing where the baseline is 0."""
    if not baseline:
        return {}
    east, north, up = chunk
    return summed_fields(kernels, (east, north, up + baseline), frozenset({Quantity.B}))


def summed_fields(
    kernels: list[tuple[Body, OrientedKernel]], chunk: Sequence[Array], wanted: Wanted
) -> Fields:
    east, north, up = chunk
    if not math.isfinite(east.sum() + north.sum() + up.sum()):
        known = np.isfinite(east) & np.isfinite(north) & np.isfinite(up)
        if not known.all():
            totals = {quantity: np.full((ROWS[quantity], east.size), np.nan) for quantity in wanted}
            if known.any():
                kept = [values[known] for values in chunk]
                for quantity, values in summed_fields(kernels, kept, wanted).items():
                    totals[quantity][:, known] = values
            return totals

    return fields_at(kernels, chunk, wanted, east.shape)


def fields_at(
    kernels: list[tuple[Body, OrientedKernel]],
    stations: Sequence[Array],
    wanted: Wanted,
    shape: tuple[int, ...],
) -> Fields:
    """The sum of the kernels' fields at stations that all have a position.

    `shape` is that of one row of a field: (stations,), or for a stack (bodies, stations).
    """
    east, north, up = stations
    totals: Fields = {}
    offsets = np.empty((3, *shape))
    for body, kernel in kernels:
        if not kernel.gives & wanted:
            continue
        np.subtract(north, per_body(body.north), out=offsets[0])
        np.subtract(east, per_body(body.east), out=offsets[1])
        np.subtract(per_body(body.elevation), up, out=offsets[2])
        for quantity, values in kernel.fields(offsets, wanted).items():
            if quantity in totals:
                totals[quantity] += values
            else:
                totals[quantity] = values
    for quantity in wanted - totals.keys():
        totals[quantity] = np.zeros((ROWS[quantity], *shape))
    return totals
