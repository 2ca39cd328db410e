"""An airborne EM system: its geometry, waveform, windows and units."""

from __future__ import annotations

import dataclasses
import difflib
import math
import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..constants import MU0, Array
from ..em_units import PER_MOMENT, PER_TESLA
from ..formats.aem_systems.stm import NO_OFFSET_NOTE
from ..formats.aem_systems.system_file import PRESETS, read_system_values, system_path
from ..formats.aem_systems.waveform import ROUNDING
from ..parameters import Parameter
from .timing import Timing

Vector = tuple[float, float, float]
Pairs = tuple[tuple[float, float], ...]

FORMAT_VERSION = 2
_ADDED_IN_2 = {"loop_radius", "filters", "taper"}
UNITS = {
    "b": (*PER_TESLA, "ppm"),
    "dbdt": (*(f"{unit}/s" for unit in PER_TESLA), PER_MOMENT, "ppm"),
}
MOST_WINDOWS, MOST_WAVEFORM_POINTS = 500, 100_000

_OPEN_END = 0.02  # of the peak current
_MOMENT = Parameter("moment", "A·m²", "", required=True, above=0)
_LOOP_RADIUS = Parameter("loop_radius", "m", "", default=0.0, at_least=0)
_MOST_FILTERS, _HIGHEST_ORDER = 8, 8
_FREQUENCY = Parameter("base_frequency", "Hz", "", above=0)


@dataclass(frozen=True)
class AemSystem:
    """An airborne time-domain EM system. Vectors are forward, left and up.

    Parameters
    ----------
    moment : float
        The transmitter's peak moment, in A·m².
    receiver_offset : (float, float, float)
        The receiver's place from the transmitter, in m.
    quantity : {"b", "dbdt"}
        What the receiver measures.
    windows : sequence of (start, end)
        The times over which it is averaged, in s.
    moment_direction : (float, float, float), default up
        The direction of the transmitter's moment.
    base_frequency : float, optional
        In Hz. Give it with `waveform`, or neither for an ideal step off at time 0.
    waveform : sequence of (time, current), optional
        Half a cycle: times in s, and currents as shares of the peak.
    unit : str, optional
        The output's unit, such as "fT", "nT/s", "pV/(A·m⁴)" or "ppm". Without it, nT or nT/s.
    scale : (float, float, float), default ones
        A factor for each component, which also sets its polarity.
    reference_offset : (float, float, float), optional
        The receiver's place, in m, to whose primary field ppm refer. Without it, the actual one.
    name, source : str, optional
        What the system is called, and where its values come from.
    notes : sequence of str, optional
        Its settings that are not modelled.
    loop_radius : float, default 0
        The radius of a level transmitter loop, in m; 0 for a dipole.
    filters : sequence of (frequency, order), optional
        The receiver's low-pass filters, each 1/(1 + if/frequency)^order, with frequencies in Hz.
    taper : bool, default False
        Whether each window's weight falls linearly to 0 over its own width on either side.
    """

    moment: float
    receiver_offset: Vector
    quantity: str
    windows: Pairs
    moment_direction: Vector = (0.0, 0.0, 1.0)
    base_frequency: float | None = None
    waveform: Pairs | None = None
    unit: str = ""
    scale: Vector = (1.0, 1.0, 1.0)
    reference_offset: Vector | None = None
    name: str = ""
    source: str = ""
    notes: tuple[str, ...] = ()
    loop_radius: float = 0.0
    filters: Pairs = ()
    taper: bool = False

    def __post_init__(self) -> None:
        quantity = str(self.quantity).strip().lower().replace("/", "")
        if quantity not in UNITS:
            raise ValueError(f"quantity must be 'b' or 'dbdt', not {self.quantity!r}")
        notes = [self.notes] if isinstance(self.notes, str) else self.notes
        checked: dict[str, object] = {
            "moment": _MOMENT.check(self.moment),
            "base_frequency": _FREQUENCY.check(self.base_frequency),
            "quantity": quantity,
            "unit": _unit(self.unit, quantity),
            "windows": _pairs("windows", self.windows, 1, MOST_WINDOWS),
            "name": str(self.name),
            "source": str(self.source),
            "notes": tuple(map(str, notes)),
            "loop_radius": _LOOP_RADIUS.check(self.loop_radius),
            "filters": _filters(self.filters),
        }
        for name in ("receiver_offset", "moment_direction", "scale", "reference_offset"):
            if name != "reference_offset" or self.reference_offset is not None:
                checked[name] = _vector(name, getattr(self, name))
        if self.waveform is not None:
            checked["waveform"] = _pairs("waveform", self.waveform, 2, MOST_WAVEFORM_POINTS)
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if not any(self.moment_direction):
            raise ValueError("moment_direction must not be a zero vector")
        if self.loop_radius and any(self.moment_direction[:2]):
            raise ValueError("loop_radius is for a level loop, whose moment_direction is vertical")
        if self.taper not in (True, False):
            raise ValueError(f"taper must be true or false, not {self.taper!r}")
        self._check_waveform()
        self._check_windows()
        if self.unit == "ppm":
            self._primary()

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> AemSystem:
        keys = [field.name for field in dataclasses.fields(cls)]
        given = {key: value for key, value in values.items() if value is not None}
        if (version := given.pop("format_version", 1)) not in range(1, FORMAT_VERSION + 1):
            raise ValueError(
                f"This system has format version {version}, and this Lodestone reads up to "
                f"version {FORMAT_VERSION}. Update Lodestone to open it."
            )
        for key in given:
            if key not in keys:
                close = difflib.get_close_matches(str(key), keys, n=1)
                hint = (
                    f"did you mean {close[0]!r}?"
                    if close
                    else f"the settings are {', '.join(keys)}"
                )
                raise ValueError(f"{key!r} is not a setting of an AEM system; {hint}")
        if missing := [key for key in keys[:4] if key not in given]:
            raise ValueError(f"The AEM system lacks {', '.join(missing)}")
        return cls(**given)

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> AemSystem:
        """Reads a system from a file, or takes a preset.

        Parameters
        ----------
        path : str or path
            A .json file, a GA-AEM .stm file, or a preset's name such as "tempest".

        Returns
        -------
        AemSystem
            Settings that are not modelled are kept in its `notes`, and each raises a warning.
        """
        system = read_system(Path(path))
        for note in system.notes:
            warnings.warn(note, stacklevel=2)
        return system

    def to_dict(self) -> dict[str, Any]:
        """What `from_dict` takes, ready for JSON. Its version is the oldest that can hold it."""
        values = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        listed = {k: np.array(v).tolist() if isinstance(v, tuple) else v for k, v in values.items()}
        stated = {key: value for key, value in listed.items() if value}
        return {"format_version": 2 if _ADDED_IN_2 & stated.keys() else 1} | stated

    @property
    def mostly_on_time(self) -> bool:
        """Whether the current is changing in most windows, beyond a recording's noise."""
        if self.waveform is None:
            return False
        times, currents = np.array(self.waveform).T
        middles = (np.mean(self.windows, axis=1) - times[0]) % self._half_period + times[0]
        flowing = np.abs(np.interp(middles, times, currents, right=0)) > 2 * _OPEN_END
        return bool(np.mean(flowing & (self.timing.gaps == 0)) > 0.5)

    @cached_property
    def timing(self) -> Timing:
        waveform = None if self.waveform is None else np.array(self.waveform)
        is_rate = self.quantity == "dbdt"
        windows = np.array(self.windows)
        return Timing(windows, is_rate, waveform, self._half_period, self.filters, self.taper)

    @property
    def _half_period(self) -> float:
        return math.inf if self.base_frequency is None else 0.5 / self.base_frequency

    @property
    def moment_vector(self) -> Array:
        return self.moment * np.array(self.moment_direction) / math.hypot(*self.moment_direction)

    @cached_property
    def output_factors(self) -> Array:
        """The factors from H in A/m, or from its rate, to the output's unit, for x, y and z."""
        scale = np.array(self.scale)
        if self.unit == "ppm":
            return 1e6 * scale / self._primary()
        if self.unit == PER_MOMENT:
            return MU0 * 1e12 / self.moment * scale
        return MU0 * PER_TESLA[self.unit.removesuffix("/s")] * scale

    def _primary(self) -> Array:
        """The peak primary field that ppm refers to: each component's own, with its sign.

        A component that has none takes the whole field's size.
        """
        offset = np.array(self.reference_offset or self.receiver_offset)
        distance = math.hypot(*offset)
        if not distance:
            raise ValueError(
                "A unit of ppm needs a receiver_offset or reference_offset other than 0"
            )
        if self.waveform is None and self.quantity == "dbdt":
            raise ValueError("dB/dt in ppm needs a waveform: an ideal step has no peak dB/dt")
        peak = 1.0
        if self.waveform is not None:
            times, currents = np.array(self.waveform).T
            driving = np.diff(currents) / np.diff(times) if self.quantity == "dbdt" else currents
            peak = float(np.abs(driving).max())
        if not peak:
            raise ValueError("dB/dt in ppm needs a waveform with ramps")
        moment, unit = self.moment_vector, offset / distance
        field = peak * (3 * unit * (unit @ moment) - moment) / (4 * math.pi * distance**3)
        size = math.hypot(*field)
        return np.where(np.abs(field) > 1e-9 * size, field, size)

    def _check_waveform(self) -> None:
        if (self.waveform is None) != (self.base_frequency is None):
            raise ValueError("Give both waveform and base_frequency, or neither for an ideal step")
        if self.waveform is None:
            return
        times, currents = np.array(self.waveform).T
        if (unordered := np.flatnonzero(np.diff(times) <= 0)).size:
            at = unordered[0] + 1
            raise ValueError(
                f"waveform times must increase, but point {at + 1} at {times[at]:g} s "
                f"follows {times[at - 1]:g} s"
            )
        span, half = times[-1] - times[0], self._half_period
        if span > half * (1 + ROUNDING) or times[-2] - times[0] >= half * (1 - 2e-9):
            raise ValueError(
                f"The waveform lasts {span:g} s, longer than its half cycle of {half:g} s. Give "
                "one half cycle, with its times in seconds, or correct base_frequency"
            )
        if not 0 < np.abs(currents).max() <= 1.1:
            raise ValueError(
                "waveform currents must be fractions of the peak, but the largest is "
                f"{np.abs(currents).max():g}"
            )
        if span < half * (1 - ROUNDING) and np.abs(currents[[0, -1]]).max() > _OPEN_END:
            raise ValueError(
                "A waveform shorter than its half cycle must start and end at zero current, "
                f"not at {currents[0]:g} and {currents[-1]:g}"
            )

    def _check_windows(self) -> None:
        first, half = (
            (0.0, math.inf) if self.waveform is None else (self.waveform[0][0], self._half_period)
        )
        for number, (start, end) in enumerate(self.windows, start=1):
            problem = None
            if end < start:
                problem = "ends before it starts"
            elif self.waveform is None and start <= 0:
                problem = "must start after the step at time 0"
            elif self.waveform is None and self.taper and 2 * start <= end:
                problem = "has a taper that reaches back to the step at time 0"
            elif start < first - half or end > first + 2 * half * (1 + ROUNDING):
                problem = "lies more than a half cycle from the waveform; times are in seconds"
            if problem:
                raise ValueError(f"windows: window {number}, {start:g} to {end:g} s, {problem}")


def read_system(path: Path) -> AemSystem:
    """The system in a file, or a preset by its name, with no warnings about its notes."""
    path = system_path(path)
    try:
        return AemSystem.from_dict(read_system_values(path))
    except ValueError as error:
        raise ValueError(f"Cannot use the AEM system '{path.name}': {error}") from None


def preset_systems() -> list[AemSystem]:
    return [read_system(path) for path in PRESETS.values()]


def notes_once_offset_is_set(notes: Iterable[str]) -> tuple[str, ...]:
    """A system's notes, less the one that asks for a receiver offset."""
    return tuple(note for note in notes if note != NO_OFFSET_NOTE)


def _unit(unit: object, quantity: str) -> str:
    def bare(text: str) -> str:
        return "".join(c for c in text.lower().replace("⁴", "4") if c.isalnum())

    if not unit:
        return UNITS[quantity][1]
    for known in UNITS[quantity]:
        if bare(str(unit)) == bare(known):
            return known
    raise ValueError(
        f"unit must be one of {', '.join(UNITS[quantity])} for {quantity}, not {unit!r}"
    )


def _numbers(values: object) -> Array:
    try:
        numbers = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        return np.empty(0)
    return numbers if np.isfinite(numbers).all() else np.empty(0)


def _vector(name: str, values: object) -> tuple[float, ...]:
    numbers = _numbers(values)
    if numbers.shape != (3,):
        raise ValueError(f"{name} must be three numbers (forward, left, up), not {values!r:.60}")
    return tuple(numbers.tolist())


def _filters(values: object) -> tuple[tuple[float, ...], ...]:
    if isinstance(values, (list, tuple)) and not values:
        return ()
    filters = _pairs("filters", values, 1, _MOST_FILTERS)
    for frequency, order in filters:
        if frequency <= 0 or order not in range(1, _HIGHEST_ORDER + 1):
            raise ValueError(
                f"filters must each have a frequency above 0 Hz and an order from 1 to "
                f"{_HIGHEST_ORDER}, not {frequency:g} and {order:g}"
            )
    return filters


def _pairs(name: str, values: object, fewest: int, most: int) -> tuple[tuple[float, ...], ...]:
    numbers = _numbers(values)
    if numbers.shape[1:] != (2,) or not fewest <= len(numbers) <= most:
        raise ValueError(f"{name} must be a list of {fewest} to {most} pairs of numbers")
    return tuple(map(tuple, numbers.tolist()))
