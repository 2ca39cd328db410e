"""AEM system files: Lodestone's JSON, GA-AEM's .stm, Maxwell's .tem, and the presets."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import Any

from ..line_data.maxwell import MaxwellFile
from ..line_data.survey import ReadOptions
from ..numbers import parse_number
from ..text import TextFile, companion
from .maxwell_system import maxwell_system
from .stm import read_stm
from .waveform import one_half_cycle, read_waveform

PRESETS = {
    path.stem: path
    for path in sorted(
        (Path(__file__).resolve().parents[3] / "resources" / "systems").glob("*.json")
    )
}
_NUMBER_KEYS = {
    "format_version",
    "moment",
    "moment_direction",
    "receiver_offset",
    "reference_offset",
    "base_frequency",
    "waveform",
    "time_zero",
    "windows",
    "scale",
    "loop_radius",
    "filters",
}


def system_path(path: Path) -> Path:
    """The path of an AEM system file, given that path or the name of a preset."""
    if path.is_file():
        return path
    if str(path).strip().lower() not in PRESETS:
        raise ValueError(
            f"The AEM system '{path}' is neither a file nor a preset ({', '.join(PRESETS)})"
        )
    return PRESETS[str(path).strip().lower()]


def read_system_values(path: Path) -> dict[str, Any]:
    """Reads a .json, .stm or .tem file into the dictionary that `AemSystem.from_dict` takes."""
    if path.suffix.lower() == ".stm":
        return read_stm(path)
    if path.suffix.lower() == ".json":
        return _read_json(path)
    if path.suffix.lower() == ".tem":
        stated = maxwell_system(MaxwellFile(path, ReadOptions(skip_bad_rows=True)))
        if stated.missing:
            raise ValueError(f"its header does not give {'; '.join(stated.missing)}")
        return stated.values
    raise ValueError("it must be a .json or a .stm file, or a Maxwell .tem")


def system_json(values: dict[str, Any]) -> str:
    """The text of a system's file, with each vector and each pair on a line of its own."""
    text = json.dumps(values, indent=1, ensure_ascii=False)
    rows = re.compile(r"\[\n([-+0-9.e,\s]*)\]")
    return rows.sub(lambda row: f"[{' '.join(row[1].split())}]", text) + "\n"


def _read_json(path: Path) -> dict[str, Any]:
    try:
        values = json.loads("\n".join(TextFile(path).whole()), object_pairs_hook=_tidy_keys)
        if not isinstance(values, dict):
            raise ValueError("it must hold one JSON object")
        values = {key: _typed(key, value) for key, value in values.items()}
    except json.JSONDecodeError as error:
        raise ValueError(f"line {error.lineno} is not valid JSON: {error.msg}") from None
    except RecursionError:
        raise ValueError("its lists are nested too deeply") from None
    waveform = values.get("waveform")
    if isinstance(waveform, (str, dict)):
        values["waveform"] = _waveform_file(path, waveform, values.get("base_frequency"))
    return values


def _tidy_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    tidy: dict[str, Any] = {}
    for key, value in pairs:
        name = re.sub(r"[\s-]+", "_", key.strip().lower())
        if name in tidy:
            raise ValueError(f"{name} is set twice")
        tidy[name] = value
    return tidy


def _typed(key: str, value: Any, nested: bool = False) -> Any:
    """A JSON value, with any numbers that were saved as text converted to floats."""
    if isinstance(value, dict):
        return {inner: _typed(inner, item) for inner, item in value.items()}
    if key == "waveform" and isinstance(value, str) and not nested:
        return value
    if isinstance(value, list):
        return [_typed(key, item, nested=True) for item in value]
    try:
        return parse_number(value) if isinstance(value, str) and key in _NUMBER_KEYS else value
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from None


def _waveform_file(path: Path, given: str | dict[str, Any], frequency: object) -> Any:
    options = {"file": given} if isinstance(given, str) else dict(given)
    name = options.pop("file", "")
    unit = options.pop("time_unit", None)
    zero = options.pop("time_zero", 0)
    if options or not isinstance(zero, (int, float)):
        raise ValueError("waveform takes a file, a time_unit and a number for time_zero")
    if (file := companion(path, str(name))) is None:
        raise ValueError(f"its waveform file '{name}' is not beside it")
    waveform = read_waveform(file, unit, zero)
    valid = isinstance(frequency, (int, float)) and frequency > 0
    return one_half_cycle(waveform, float(str(frequency))) if valid else waveform
