"""The EM system in the header of a Maxwell .tem file, and what the header leaves out.

The pulse starts at 0, has risen by TURNON, starts to fall at ONTIME and has fallen TURNOFF later.
The windows are timed from TIMINGMARK. All these are in ms.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...em_units import PER_MOMENT, PER_TESLA
from ..line_data.maxwell import MaxwellFile
from ..line_data.maxwell_header import MaxwellHeader
from .stm import DELIVERED_POLARITY

_PER_UNIT = {"": 1.0, "m": 1e3, "u": 1e6, "n": 1e9, "p": 1e12, "f": 1e15}
_UNIT = re.compile(r"([munpf]?)([tv])(s?)(a?)(s?)(?:m([24]))?")
_FASTEST_RAMP = 1e-4  # ms; this stands for a ramp of 0, as a waveform's times must increase
_TRAPEZOID = re.compile("RECT|SQUARE|TRAP")
_CYCLE_ERROR = 0.01  # of the half cycle


@dataclass
class HeaderSystem:
    """`values` are those of `AemSystem.from_dict` that a header gives; `missing` names the rest."""

    values: dict[str, Any] = field(default_factory=dict)
    missing: list[str] = field(default_factory=list)

    def take(self, found: dict[str, Any] | str) -> None:
        """Adds some values, or else the description of what is missing."""
        if isinstance(found, str):
            self.missing.append(found)
        else:
            notes = [*self.values.get("notes", []), *found.get("notes", [])]
            self.values |= found | {"notes": notes}


def maxwell_system(file: MaxwellFile) -> HeaderSystem:
    header = file.header
    name = file.text.path.name
    system = HeaderSystem({"name": file.text.path.stem, "source": f"From the header of {name}."})
    if header.times and not any(times.any() for times in header.times.values()):
        # Maxwell writes its defaults, such as 1 Hz and 1 A, for a system that was never entered.
        system.take(f"the {len(file.windows)} windows' times, which are all 0")
        system.missing += ["the waveform", "the moment"]
        system.take(_output(header))
    else:
        _add_windows(system, file)
        system.take(_waveform(header, system.values.get("windows", [])))
        system.take(_output(header))
        system.take(_moment(header, system.values.get("unit")))
    system.take(_receiver_offset(header))
    return system


def _add_windows(system: HeaderSystem, file: MaxwellFile) -> None:
    def times(name: str) -> Any:
        """A list's entries for the windows in use. It may cover the file's columns, or all."""
        listed = file.header.times.get(name, np.empty(0))
        if len(listed) == len(file.listed_windows):
            return listed[[file.listed_windows.index(number) for number in file.windows]]
        is_numbered = min(file.windows) > 0 and len(listed) == max(file.listed_windows)
        return listed[np.array(file.windows) - 1] if is_numbered else None

    start, end, middle, width = map(times, ("TIMESSTART", "TIMESEND", "TIMES", "TIMESWIDTH"))
    if start is None or end is None:
        if middle is None:
            system.take(f"a time for each of the {len(file.listed_windows)} windows")
            return
        if width is None or not width.all():
            system.take("the window widths")
        half = 0 if width is None else width / 2
        start, end = middle - half, middle + half
    system.take({"windows": np.column_stack([start, end]).round(12).tolist()})


def _waveform(header: MaxwellHeader, windows: list[list[float]]) -> dict[str, Any] | str:
    keys = ("BFREQ", "ONTIME", "OFFTIME", "TURNON", "TURNOFF", "TIMINGMARK", "DUTYCYCLE")
    frequency, on, off, rise, fall, zero, duty = map(header.number, keys)
    if (shape := header.word("WAVEFORM")) and not _TRAPEZOID.search(shape):
        return f"the waveform, which is {shape}"
    if not frequency and on and off is not None:
        frequency = 500 / (on + off)
    if not frequency or frequency < 0:
        return "the waveform and its base frequency"
    half = 500 / frequency
    on = on or (half - off if off else duty and half * duty / 100)
    if not on or fall is None:
        return "the waveform's on-time and turn-off ramp"
    # The off-time may or may not include the ramp.
    if off and min(abs(on + off - half), abs(on + fall + off - half)) > _CYCLE_ERROR * half:
        return (
            f"the waveform, as ONTIME and OFFTIME do not add up to half a cycle at {frequency:g} Hz"
        )
    rise, fall = max(rise or 0.0, _FASTEST_RAMP), max(fall, _FASTEST_RAMP)
    if on + fall >= half or rise > on:
        return "the waveform, as its ramps do not fit its on-time and off-time"
    notes = []
    if zero is None:
        zero = on + fall
        notes.append("The header has no TIMINGMARK, so the windows are timed from the ramp's end.")
    if early := sum(1e3 * start < on + fall - zero - _FASTEST_RAMP for start, _ in windows):
        notes.append(f"By the header's TIMINGMARK, {early} of the windows start in the on-time.")
    points = {0.0: 0.0, rise: 1.0, on: 1.0, on + fall: 0.0}
    waveform = [[round((time - zero) / 1e3, 12), current] for time, current in points.items()]
    return {"base_frequency": frequency, "waveform": waveform, "notes": notes}


def _unit_parts(header: MaxwellHeader) -> re.Match[str] | None:
    """The prefix, T or V, per second, per ampere, per second again, and the power of metres."""
    text = "".join(header.values("UNITS")[:1]).translate(str.maketrans("µμ²⁴", "uu24")).lower()
    return _UNIT.fullmatch(re.sub("[^a-z0-9]", "", text).replace("sec", "s"))


def _output(header: MaxwellHeader) -> dict[str, Any] | str:
    """The quantity, unit and scale. A unit that Lodestone lacks is a multiple of one it has."""
    written = "".join(header.values("UNITS")[:1]).strip("()")
    if written.lower() == "ppm":
        quantity = "b" if header.word("BFIELD") == "YES" else "dbdt"
        return {"quantity": quantity, "unit": "ppm"}
    parts = _unit_parts(header)
    unknown = f"the unit, as {written} is not known" if written else "the unit"
    if parts is None:
        return unknown
    prefix, base, per_second, per_ampere, then_per_second, metres = parts.groups()
    is_rate, is_voltage = bool(per_second or then_per_second), base == "v"
    if (is_rate if is_voltage else metres) or (metres == "4" and not per_ampere):
        return unknown
    if header.word("NORMTXAREA") == "YES" and metres != "4":
        return f"the unit, as {written} does not show that NORMTXAREA divides by the loop's area"
    quantity = "dbdt" if is_rate or is_voltage else "b"
    factors = np.full(3, _PER_UNIT[prefix])
    if is_voltage and not metres:
        # A coil's voltage is dB/dt times its effective area.
        areas = [header.number(f"RXAREA{axis}", "RXAREA", "RXAREAZ") or 0.0 for axis in "XYZ"]
        if min(areas) <= 0 or header.word("BFIELD") == "YES":
            return f"the unit, as {written} needs the receiver coil's area"
        factors *= areas
    if metres == "4":
        unit, size = PER_MOMENT, PER_TESLA["pT"]
    else:
        unit = next((name for name, size in PER_TESLA.items() if size == factors[2]), "nT")
        unit, size = unit + "/s" * (quantity == "dbdt"), PER_TESLA[unit]
    scale = factors / size
    is_scaled = bool((scale != 1).any())
    notes = [f"The data are in {written}: {unit} times the system's scale."] if is_scaled else []
    polarity = DELIVERED_POLARITY[quantity]
    return {
        "quantity": quantity,
        "unit": unit,
        "scale": (scale * polarity).tolist(),
        "notes": notes,
    }


def _moment(header: MaxwellHeader, unit: str | None) -> dict[str, Any] | str:
    """The moment; for data that are per ampere, that of a current of 1 A."""
    moment, current, area, turns = map(header.number, ("TXMOMENT", "CURRENT", "TXAREA", "TXTURNS"))
    parts = _unit_parts(header)
    if unit != PER_MOMENT and parts and parts[4]:
        moment, current = (moment / current if moment and current else None), 1.0
    if not moment and current and area and turns:
        moment = current * area * turns
    if moment and moment > 0:
        return {"moment": moment}
    # The moment cancels out of these units.
    return {"moment": 1.0} if unit in (PER_MOMENT, "ppm") else "the moment"


def _receiver_offset(header: MaxwellHeader) -> dict[str, Any] | str:
    """The offset, where it does not depend on the sign convention of the header's separations."""
    along = header.number("HSEP", "XSEP", "SEP")
    across = header.number("TSEP", "YSEP")
    vertical = header.number("VSEP", "ZSEP")
    kind = re.sub("[^A-Z]", "", header.word("ABTYPE"))
    is_central = kind in ("INLOOP", "COINCIDENT") or (along == 0 and vertical == 0)
    if is_central and kind != "TOWEDBIRD" and not (along or across or vertical):
        return {"receiver_offset": [0.0, 0.0, 0.0]}
    if kind in ("TOWEDBIRD", "") and along and vertical and not across:
        behind, below = abs(along), abs(vertical)
        note = (
            f"The receiver is taken as {behind:g} m behind the transmitter and {below:g} m below."
        )
        return {"receiver_offset": [-behind, 0.0, -below], "notes": [note]}
    return "the receiver's offset"
