"""A fit's options as people type them: names, bounds, measured values and noise."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence

from ...core.bodies.records import Bounds, Measurement
from ...core.formats.numbers import parse_number
from ..messages import tr


def parse_names(text: str | None) -> list[str]:
    return [name for name in re.split(r"[,;\s]+", (text or "").lower()) if name and name != "none"]


def parse_bounds(text: str | None) -> dict[str, Bounds]:
    """The bounds by parameter, from text such as `depth=50..400; dip=60..`."""
    bounds = {}
    for part in filter(str.strip, re.split(r";|,(?=\s*[A-Za-z_]\w*\s*[=:])", text or "")):
        match = re.fullmatch(r"\s*(\w+)\s*[=:](.*?)\.\.(.*)", part)
        try:
            if match is None:
                raise ValueError(part)
            low, high = (
                parse_number(side) if side.strip() else open_end
                for side, open_end in ((match[2], -math.inf), (match[3], math.inf))
            )
        except ValueError:
            raise ValueError(
                tr(
                    "Bounds are written as depth=50..400; dip=60.. and not '{text}'.",
                    text=part.strip(),
                )
            ) from None
        bounds[match[1].lower()] = (low, high)
    return bounds


def parse_measured(text: str | None) -> dict[str, Measurement]:
    """The mean and the deviation by parameter, from text such as `susceptibility=0.3±0.1`."""
    measured = {}
    for part in filter(str.strip, (text or "").split(";")):
        match = re.fullmatch(r"\s*(\w+)\s*[=:](.*?)(?:±|\+/?-)(.*)", part)
        try:
            if match is None:
                raise ValueError(part)
            measured[match[1].lower()] = (parse_number(match[2]), parse_number(match[3]))
        except ValueError:
            text = tr("Measured values are written as density=600+-100, and not '{text}'.")
            raise ValueError(text.format(text=part.strip())) from None
    return measured


def format_measured(measured: Mapping[str, Measurement]) -> str:
    return "; ".join(f"{name}={mean:.10g}+-{sd:.10g}" for name, (mean, sd) in measured.items())


def parse_noise(written: str | None, names: Sequence[str]) -> dict[str, float] | None:
    if not written or not written.strip():
        return None
    try:
        values = [
            parse_number(cell)
            for cell in re.split(r"\s*;\s*" if ";" in written else r"[,\s]+", written.strip(" []"))
        ]
    except ValueError as error:
        raise ValueError(f"NOISE: {error}") from None
    if len(values) not in (1, len(names)):
        raise ValueError(
            tr(
                "NOISE has {given} values, but there are {count} observed fields.",
                given=len(values),
                count=len(names),
            )
        )
    return dict(zip(names, values * len(names)))


def format_bounds(bounds: Mapping[str, Bounds]) -> str:
    def side(value: float) -> str:
        return f"{value:.10g}" if math.isfinite(value) else ""

    return "; ".join(f"{name}={side(low)}..{side(high)}" for name, (low, high) in bounds.items())
