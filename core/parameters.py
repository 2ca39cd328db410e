"""Declared parameters: the one source of validation, layer columns and dialogs."""

from __future__ import annotations

import dataclasses
import functools
import math
import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np

from .polygon import OUTLINE_IN_WORDS, checked_outline

ROCK, ANISOTROPY = "Rock", "Anisotropy"


@dataclass(frozen=True)
class Parameter:
    name: str
    unit: str
    help: str
    default: float | bool | None = None
    required: bool = False
    at_least: float = -math.inf
    above: float = -math.inf
    at_most: float = math.inf
    below: float = math.inf
    group: str = ""
    """ROCK or ANISOTROPY, for a parameter that is no part of a body's shape."""
    is_outline: bool = False
    """Whether the value is a polygon's vertices, and not a number."""

    @property
    def is_switch(self) -> bool:
        return isinstance(self.default, bool)

    @property
    def allowed(self) -> str:
        """The allowed range in words, to follow "must be"."""
        if self.is_switch:
            return "true or false"
        if self.is_outline:
            return OUTLINE_IN_WORDS
        unit = self.unit if self.unit in ("", "°") else f" {self.unit}"
        if math.isfinite(self.above) and math.isfinite(self.below):
            return f"greater than {self.above:g} and less than {self.below:g}{unit}"
        if math.isfinite(self.above) and math.isfinite(self.at_most):
            return f"greater than {self.above:g} and at most {self.at_most:g}{unit}"
        if math.isfinite(self.at_least) and math.isfinite(self.at_most):
            return f"between {self.at_least:g} and {self.at_most:g}{unit}"
        if math.isfinite(self.above):
            return f"greater than {self.above:g}{unit}"
        if math.isfinite(self.at_least):
            return f"at least {self.at_least:g}{unit}"
        return "a finite number"

    def check(self, value: object) -> Any:
        """The value as a plain float, bool or outline. None stands for the default."""
        if value is None:
            if self.required:
                raise ValueError(f"{self.name} is missing: it must be {self.allowed}")
            return self.default
        if self.is_outline:
            return checked_outline(self.name, value)
        if self.is_switch:
            if isinstance(value, (bool, numbers.Real, np.bool_)) and value in (0, 1):
                return bool(value)
        elif isinstance(value, (float, numbers.Real)) and not isinstance(value, bool):
            number = float(value)
            if self.allows(number):
                return number
        shown = f"{float(value):g}" if isinstance(value, (float, np.floating)) else repr(value)
        raise ValueError(f"{self.name} must be {self.allowed}, not {shown}")

    def allows(self, number: Any) -> Any:
        """Whether a number, or each number of an array, is in the parameter's range."""
        is_inside = (self.above < number) & (number < self.below)
        return is_inside & (self.at_least <= number) & (number <= self.at_most)


_IN_WORDS = {
    "conductivity_thickness": "conductance",
    "height": "depth extent",
    "rem_inc": "rem. inclination",
    "rem_dec": "rem. declination",
    **{axis: f"semi-axis {axis}" for axis in "abc"},
}


def in_words(name: str) -> str:
    """A parameter's name as a form or a table shows it."""
    return _IN_WORDS.get(name, name.replace("_", " "))


def required(unit: str, help: str, **limits: float) -> Any:
    """Declares a dataclass field that must be given."""
    return _declare(unit=unit, help=help, required=True, **limits)


def outline(help: str) -> Any:
    """Declares a dataclass field of vertices, in m, that must be given."""
    return _declare(unit="m", help=help, required=True, is_outline=True)


def optional(
    default: float | bool | None, unit: str, help: str, group: str = "", **limits: float
) -> Any:
    """Declares a dataclass field with a default."""
    return _declare(unit=unit, help=help, default=default, group=group, **limits)


def _declare(**declaration: object) -> Any:
    return dataclasses.field(metadata={"parameter": declaration})


@functools.cache
def parameters_of(declaring: type) -> tuple[Parameter, ...]:
    return tuple(
        Parameter(name=field.name, **field.metadata["parameter"])
        for field in dataclasses.fields(declaring)
        if "parameter" in field.metadata
    )


def set_checked(instance: Any, values: dict[str, Any]) -> None:
    """Fills a frozen dataclass's declared parameters from `values`."""
    declaring: type = type(instance)
    for parameter in parameters_of(declaring):
        object.__setattr__(instance, parameter.name, parameter.check(values.get(parameter.name)))
