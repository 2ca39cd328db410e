"""Walks broadcast station coordinates in cache-sized chunks, on several cores where that pays."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .constants import AnyArray, Array

CHUNK = 16384
# Threads take turns at the interpreter between numpy calls, so they need longer calls, and more
# than a few of them only queue. The cap also bounds the working memory.
THREADED_CHUNK = 32768
MOST_THREADS = 4


def station_arrays(stations: Sequence[ArrayLike]) -> list[AnyArray]:
    """(east, north, up) as views of one shape. Masked values become NaN."""
    if len(stations) != 3:
        raise ValueError(f"stations must be three arrays (east, north, up), not {len(stations)}")
    arrays = [numeric(name, values) for name, values in zip(("east", "north", "up"), stations)]
    try:
        return list(np.broadcast_arrays(*arrays))
    except ValueError:
        shapes = ", ".join(str(array.shape) for array in arrays)
        raise ValueError(f"east, north and up must broadcast, but have shapes {shapes}") from None


def numeric(name: str, values: ArrayLike) -> AnyArray:
    if isinstance(values, np.ma.MaskedArray):
        return np.where(values.mask, np.nan, values.data)
    array = np.asarray(values)
    if array.dtype.kind in "fiu":
        return array
    if array.dtype.kind == "O":
        try:
            return array.astype(float)
        except (TypeError, ValueError):
            pass
    raise ValueError(f"{name} must hold real numbers, not {array.dtype}")


def for_each_chunk(
    arrays: Sequence[AnyArray], work: Callable[[slice, Sequence[Array]], None]
) -> None:
    """Calls `work` with a slice of the flattened stations and their values, until all are done."""
    size = arrays[0].size
    threads = min(_cores(), MOST_THREADS, size // (2 * THREADED_CHUNK))
    if threads < 2:
        _walk(arrays, work, 0, size, CHUNK)
        return
    edges = [size * share // threads for share in range(threads + 1)]
    with ThreadPoolExecutor(threads - 1) as pool:
        others = [
            pool.submit(_walk, arrays, work, start, stop, THREADED_CHUNK)
            for start, stop in zip(edges[1:], edges[2:])
        ]
        _walk(arrays, work, 0, edges[1], THREADED_CHUNK)
        for other in others:
            other.result()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _walk(
    arrays: Sequence[AnyArray],
    work: Callable[[slice, Sequence[Array]], None],
    start: int,
    stop: int,
    chunk: int,
) -> None:
    if start == stop:
        return
    # A buffered iterator broadcasts and converts one chunk at a time, never the whole input.
    iterator: Any = np.nditer(
        arrays,
        flags=["external_loop", "buffered", "ranged"],
        op_dtypes=["float64"] * len(arrays),
        casting="same_kind",
        order="C",
        buffersize=chunk,
    )
    iterator.iterrange = (start, stop)
    # Singular points give NaN by design.
    with np.errstate(all="ignore"):
        for values in iterator:
            end = start + len(values[0])
            work(slice(start, end), values)
            start = end
