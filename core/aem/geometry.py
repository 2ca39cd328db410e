"""How a system lay in the air at each station."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..chunks import numeric
from ..constants import Array
from .system import AemSystem

ANGLES = ("transmitter_pitch", "transmitter_roll", "receiver_pitch", "receiver_roll")


@dataclass(frozen=True, eq=False)
class AemGeometry:
    """A system as it was flown. Each value is one number, or one for each station.

    Parameters
    ----------
    transmitter_pitch, receiver_pitch : array_like, default 0
        In degrees, positive with the nose up.
    transmitter_roll, receiver_roll : array_like, default 0
        In degrees, positive with the right side down.
    receiver_offset : (forward, left, up), optional
        The receiver's place from the transmitter, in m along level axes. Without it, the system's.
    """

    transmitter_pitch: ArrayLike = 0.0
    transmitter_roll: ArrayLike = 0.0
    receiver_pitch: ArrayLike = 0.0
    receiver_roll: ArrayLike = 0.0
    receiver_offset: Sequence[ArrayLike] | None = None


def geometry_columns(geometry: AemGeometry | None, system: AemSystem) -> list[Array]:
    """The four angles and the three offsets, or nothing for a system that flew as it is stated."""
    if geometry is None:
        return []
    if not isinstance(geometry, AemGeometry):
        raise TypeError(f"geometry must be an AemGeometry, not {type(geometry).__name__}")
    given = geometry.receiver_offset
    offset = system.receiver_offset if given is None else given
    if len(offset) != 3:
        raise ValueError(f"receiver_offset must be forward, left and up, not {len(offset)} values")
    angles = [numeric(name, getattr(geometry, name)) for name in ANGLES]
    return [*angles, *(numeric("receiver_offset", part) for part in offset)]


class Coils:
    """The transmitter's `moment` and the receiver's `offset` as (3, station), in level axes.

    `columns` are those of `geometry_columns`. With none, one column serves all stations.
    """

    def __init__(self, system: AemSystem, columns: Array) -> None:
        self.moment = system.moment_vector[:, None]
        self.offset = np.array(system.receiver_offset)[:, None]
        self._receiver_axes = None
        if len(columns):
            self.moment = np.einsum("a,aln->ln", system.moment_vector, _axes(*columns[:2]))
            self.offset = columns[4:]
            self._receiver_axes = _axes(*columns[2:4])

    def received(self, field: Array) -> Array:
        """A field as (station, window, component), from level axes to the receiver's own."""
        return field if self._receiver_axes is None else field @ self._receiver_axes.T


def _axes(pitch: Array, roll: Array) -> Array:
    """A tilted coil's forward, left and up, each as (level component, station)."""
    pitch, roll = np.radians(pitch), np.radians(roll)
    nothing = np.zeros_like(pitch)
    forward = np.array([np.cos(pitch), nothing, np.sin(pitch)])
    left = np.array([nothing, nothing + 1, nothing])
    up = np.array([-np.sin(pitch), nothing, np.cos(pitch)])
    cos, sin = np.cos(roll), np.sin(roll)
    return np.array([forward, cos * left + sin * up, cos * up - sin * left])
