"""GA-AEM's system description (.stm), with its waveform inline or in a .cfm file.

The meaning of each setting follows GA-AEM's source. Its moment is turns × area × peak current ×
the waveform, and its output is in teslas times the scaling. Its own signs differ from any
contractor's, and its users reverse them; here the output takes the delivered polarity instead.
"""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np

from ...constants import Array
from ...em_units import PER_MOMENT, PER_TESLA
from ..numbers import parse_number
from ..text import TextFile, companion
from .waveform import one_half_cycle, parse_pairs, read_pairs

# Saved systems hold this note, so its words must never change.
NO_OFFSET_NOTE = (
    "The file gives no receiver offset, so the receiver is at the transmitter's centre "
    "until you set one."
)

DELIVERED_POLARITY = {"b": (-1.0, 1.0, 1.0), "dbdt": (1.0, -1.0, -1.0)}
"""The signs of x, y and z in contractors' data, by measured quantity.

With them, overburden alone gives positive x and z for a receiver behind the transmitter.
"""

# These control GA-AEM's numerical method, and do not describe the system.
_NUMERICAL = (
    "transmitter.waveformdigitisingfrequency",
    "forwardmodelling.frequenciesperdecade",
    "forwardmodelling.numberofabsiccainhankeltransformevaluation",
    "forwardmodelling.savediagnosticfiles",
    "referencegeometry.tx_height",
)
_BLOCK = re.compile(r"(\w+)\s+(begin|end)", re.IGNORECASE)


def _cells(text: str) -> list[str]:
    return re.split(r"\s*[;,]\s+|\s*;\s*|\s+", text)


class _Settings:
    """A .stm file's values and tables, by lower-case path. Each is removed as it is taken."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.values: dict[str, tuple[str, str]] = {}
        self.tables: dict[str, list[tuple[int, list[str]]]] = {}
        blocks: list[str] = []
        for number, whole in enumerate(TextFile(path).whole(), start=1):
            line = whole.partition("//")[0].strip()
            if block := _BLOCK.fullmatch(line):
                if block[2].lower() == "begin":
                    blocks.append(block[1])
                elif not blocks or blocks.pop().lower() != block[1].lower():
                    raise ValueError(f"line {number}: '{line}' closes no open block")
            elif blocks and "=" in line:
                key, _, value = (part.strip() for part in line.partition("="))
                written = ".".join([*blocks[1:], key])
                if written.lower() in self.values:
                    raise ValueError(f"line {number}: {key} is set twice")
                self.values[written.lower()] = (written, " ".join(value.split()))
            elif blocks and line:
                cells = _cells(line)
                cells = line.split(",") if len(cells) == 1 else cells
                self.tables.setdefault(".".join(blocks[1:]).lower(), []).append((number, cells))
        if blocks or not self.values:
            raise ValueError(f"'{blocks[-1] if blocks else 'System'} End' is missing")

    def text(self, key: str, default: str | None = None) -> str:
        if key.lower() not in self.values and default is None:
            raise ValueError(f"{key} is missing")
        return self.values.pop(key.lower(), ("", default or ""))[1]

    def number(self, key: str, default: float | None = None) -> float:
        text = self.text(key, None if default is None else repr(default))
        try:
            return parse_number(text)
        except ValueError as error:
            raise ValueError(f"{key}: {error}") from None

    def numbers(self, key: str) -> list[float]:
        try:
            return [parse_number(cell) for cell in _cells(self.text(key, "")) if cell]
        except ValueError as error:
            raise ValueError(f"{key}: {error}") from None

    def choice(self, key: str, options: tuple[str, ...], default: str | None = None) -> str:
        value = self.text(key, default)
        if value.lower() not in [option.lower() for option in options]:
            raise ValueError(f"{key} must be one of {', '.join(options)}, not '{value}'")
        return value.lower()

    def pairs(self, key: str) -> Array:
        if name := self.text(f"{key}.File", ""):
            if (file := companion(self.path, name.strip('"'))) is None:
                raise ValueError(f"its waveform file '{name}' is not beside it")
            return read_pairs(file)[1]
        if key.lower() not in self.tables:
            raise ValueError(f"{key} is missing")
        return parse_pairs(self.tables.pop(key.lower()), self.path.name)

    def has(self, block: str) -> bool:
        return any(key.startswith(block.lower()) for key in (*self.values, *self.tables))


def read_stm(path: Path) -> dict[str, Any]:
    """Reads a .stm file into the dictionary that `AemSystem.from_dict` takes."""
    stm = _Settings(path)
    kind = stm.text("Type")
    if kind.lower() != "time domain":
        raise ValueError(
            f"its type is '{kind}'. Lodestone models time-domain systems, not frequency-domain ones"
        )
    if stm.has("Transmitter.WaveformReceived") and not stm.has("Transmitter.WaveformCurrent"):
        raise ValueError("it gives the received waveform; Lodestone needs WaveformCurrent")
    system: dict[str, Any] = {"name": stm.text("Name", path.stem), "source": path.name}
    notes: list[str] = []
    system |= _transmitter(stm) | _receiver(stm)
    system |= _geometry(stm, notes)
    system |= _output(stm, system["moment"])
    notes += [
        f"{written} = {value} is not modelled."
        for key, (written, value) in stm.values.items()
        if key not in _NUMERICAL and not (key.startswith("referencegeometry") and _is_zero(value))
    ]
    notes += [
        f"The rows from line {rows[0][0]} on are not modelled." for rows in stm.tables.values()
    ]
    return system | {"notes": notes}


def _is_zero(text: str) -> bool:
    return not text.strip("0.+-")


def _transmitter(stm: _Settings) -> dict[str, Any]:
    frequency = stm.number("Transmitter.BaseFrequency")
    waveform = stm.pairs("Transmitter.WaveformCurrent")
    peak = float(np.abs(waveform[:, 1]).max())
    if frequency <= 0 or not peak:
        raise ValueError("BaseFrequency and the waveform's current must be greater than 0")
    moment = peak
    for factor in ("NumberOfTurns", "PeakCurrent", "LoopArea"):
        moment *= stm.number(f"Transmitter.{factor}")
    half_cycle = one_half_cycle(waveform / [1, peak], frequency)
    radius = stm.number("ForwardModelling.ModellingLoopRadius", 0.0)
    return {
        "moment": moment,
        "base_frequency": frequency,
        "waveform": half_cycle,
        "loop_radius": radius,
    }


def _receiver(stm: _Settings) -> dict[str, Any]:
    windows = stm.pairs("Receiver.WindowTimes")
    declared = stm.number("Receiver.NumberOfWindows", len(windows))
    if declared != len(windows):
        raise ValueError(f"NumberOfWindows is {declared:g}, but {len(windows)} are listed")
    schemes = ("Boxcar", "AreaUnderCurve", "LinearTaper")
    scheme = stm.choice("Receiver.WindowWeightingScheme", schemes, "Boxcar")
    cutoffs = stm.numbers("Receiver.LowPassFilter.CutOffFrequency")
    orders = stm.numbers("Receiver.LowPassFilter.Order")
    if len(cutoffs) != len(orders):
        raise ValueError(
            f"LowPassFilter has {len(cutoffs)} values of CutOffFrequency and {len(orders)} of Order"
        )
    return {
        "windows": windows + stm.number("Receiver.TimeShift", 0.0),
        "taper": scheme == "lineartaper",
        "filters": [pair for pair in zip(cutoffs, orders) if pair[1]],
    }


def _geometry(stm: _Settings, notes: list[str]) -> dict[str, Any]:
    if not stm.has("ReferenceGeometry"):
        notes.append(NO_OFFSET_NOTE)
        return {"receiver_offset": (0, 0, 0)}
    offset = [stm.number(f"ReferenceGeometry.TXRX_D{axis}", 0.0) for axis in "XYZ"]
    return {"receiver_offset": offset, "reference_offset": offset}


def _output(stm: _Settings, moment: float) -> dict[str, Any]:
    quantity = stm.choice("ForwardModelling.OutputType", ("B", "dB/dt")).replace("/", "")
    scale = np.array([stm.number(f"ForwardModelling.{a}OutputScaling", 1.0) for a in "XYZ"])
    normalisation = stm.choice(
        "ForwardModelling.SecondaryFieldNormalisation", ("none", "ppm", "ppmPeakToPeak"), "none"
    )
    if normalisation != "none":
        # GA-AEM scales the primary field too, so the scaling cancels. Its secondary B has the
        # other sign from ours, and its dB/dt the same.
        share = (1.0 if normalisation == "ppm" else 0.5) * (-1 if quantity == "b" else 1)
        return {"quantity": quantity, "unit": "ppm", "scale": np.where(scale, share, 0.0)}
    # GA-AEM's y and z have the opposite sign to contractors' data, so a negative scaling only asks
    # for the polarity that is applied below in any case.
    scale[1:] = np.abs(scale[1:])
    unit = next((u for u, factor in PER_TESLA.items() if factor == np.abs(scale).max()), "T")
    scale = scale / PER_TESLA[unit] * DELIVERED_POLARITY[quantity]
    if quantity == "dbdt" and unit == "pT" and abs(moment - 1) < 0.1:
        unit = PER_MOMENT
        scale = scale * moment
    elif quantity == "dbdt":
        unit += "/s"
    return {"quantity": quantity, "unit": unit, "scale": scale}
