"""Writes tests/data/aem_systems.json: a thin layer's response to systems as flown, by empymod.

Run it with a Python that has empymod. It shares nothing with Lodestone: the field is summed over
the waveform's harmonics, a loop is a ring of wires, and each window weights the harmonics itself.
"""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import empymod
import numpy as np
from scipy.interpolate import CubicSpline

MU0 = 4e-7 * np.pi
THICKNESS = 0.02  # m
HARMONICS = 1_500_000
SIDES = 24
PULSE = {
    "moment": 1e5,
    "quantity": "dbdt",
    "base_frequency": 25,
    "waveform": [[-0.004, 0], [-0.003, 1], [-3e-5, 1], [0, 0]],
    "windows": [[1.2e-5, 1.8e-5], [4e-5, 6e-5], [2e-4, 3e-4], [1e-3, 1.4e-3]],
    "receiver_offset": [-13, 0, 2],
}
TOWED = PULSE | {"quantity": "b", "receiver_offset": [-108, -12, -52]}
FILTERS = [[1e5, 1], [4.5e5, 2]]
CASES: dict[str, dict[str, Any]] = {
    "filters": {"system": PULSE | {"filters": FILTERS}, "conductance": 1},
    "loop": {"system": PULSE | {"loop_radius": 17}, "height": 25, "conductance": 8},
    "taper": {"system": PULSE | {"taper": True}, "conductance": 2},
    "all three": {"system": PULSE | {"filters": FILTERS, "loop_radius": 10, "taper": True}},
    "sheet at depth": {"system": TOWED, "height": 120, "depth": 35},
    "tilted": {"system": TOWED, "height": 120, "transmitter": [6, -4], "receiver": [-5, 9]},
}


def axes(pitch: float, roll: float) -> Any:
    """Forward, left and up as rows, after the nose rises and the right side drops."""
    p, r = np.radians([pitch, roll])
    nose_up = np.array([[np.cos(p), 0, -np.sin(p)], [0, 1, 0], [np.sin(p), 0, np.cos(p)]])
    right_down = np.array([[1, 0, 0], [0, np.cos(r), -np.sin(r)], [0, np.sin(r), np.cos(r)]])
    return (nose_up @ right_down).T


def angles(direction: Any) -> list[float]:
    """Azimuth and dip in empymod's frame of forward, right and down."""
    x, y, z = direction
    return [np.degrees(np.arctan2(-y, x)), np.degrees(np.arcsin(-z))]


def secondary(case: dict[str, Any], frequencies: Any, direction: Any) -> Any:
    """H along a direction for each unit of moment."""
    forward, left, up = case["system"]["receiver_offset"]
    height = case["height"]
    earth = {
        "rec": [forward, -left, -height - up, *angles(direction)],
        "depth": [case["depth"] - THICKNESS / 2, case["depth"] + THICKNESS / 2],
        "res": [2e14, THICKNESS / case["conductance"], 2e14],
        "freqtime": frequencies,
        "epermH": [0, 0, 0],
        "epermV": [0, 0, 0],
        "mrec": True,
        "xdirect": None,
        "verb": 0,
    }
    if not (radius := case["system"].get("loop_radius")):
        source = [0, 0, -height, *angles(axes(*case["transmitter"])[2])]
        return empymod.bipole(source, msrc=True, **earth) * 2j * np.pi * frequencies * MU0
    turn = 2 * np.pi * (np.arange(SIDES) + 0.5) / SIDES
    wires = [
        empymod.bipole(
            [radius * np.cos(a), radius * np.sin(a), -height, np.degrees(a) - 90, 0], **earth
        )
        for a in turn
    ]
    return np.mean(wires, axis=0) * 2 / radius


def response(case: dict[str, Any]) -> Any:
    system = case["system"]
    half = 0.5 / system["base_frequency"]
    frequencies = system["base_frequency"] * np.arange(1, 2 * HARMONICS, 2)
    s = 2j * np.pi * frequencies
    times, currents = np.array(system["waveform"]).T
    bends = np.diff(np.diff(currents) / np.diff(times), prepend=0, append=0)
    drive = sum(bend * np.exp(-s * time) for bend, time in zip(bends, times)) / s**2 / half
    drive = drive * (s if system["quantity"] == "dbdt" else 1)
    for cutoff, order in system.get("filters", []):
        drive = drive / (1 + 1j * frequencies / cutoff) ** order
    # A smooth end to the sum keeps the corners of the waveform from ringing into the windows.
    drive = drive * np.exp(-((4 * frequencies / frequencies[-1]) ** 2))
    sampled = np.geomspace(frequencies[0], frequencies[-1], 260)
    values = []
    for direction in axes(*case["receiver"]):
        field = CubicSpline(np.log(sampled), secondary(case, sampled, direction))(
            np.log(frequencies)
        )
        column = []
        for start, end in system["windows"]:
            width = end - start
            gate = np.exp(s * (start + end) / 2) * np.sinc(frequencies * width)
            gate = gate * (np.sinc(2 * frequencies * width) if system.get("taper") else 1)
            column.append(2 * (field * drive * gate).real.sum())
        values.append(column)
    return MU0 * 1e9 * system["moment"] * np.array(values).T


def main() -> None:
    usual = {"height": 35, "conductance": 4, "depth": 0, "transmitter": [0, 0], "receiver": [0, 0]}
    cases = [usual | case | {"name": name} for name, case in CASES.items()]
    rows = [json.dumps(case | {"expected": response(case).tolist()}) for case in cases]
    path = Path(__file__).resolve().parents[1] / "tests" / "data" / "aem_systems.json"
    path.write_text("[\n" + ",\n".join(rows) + "\n]\n")


if __name__ == "__main__":
    main()
