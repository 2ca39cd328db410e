"""Stacks: many bodies of one kind as a single object, whose numeric parameters are arrays.

A fit tries thousands of bodies. Building and checking each in Python would take most of its time,
so it works on stacks, which are not checked as they are made. A parameter that is empty, or a
switch, is shared by the whole stack.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from ..constants import Mask
from .base import B, Body


def with_values(body: B, values: Mapping[str, Any]) -> B:
    """A copy of a body or a stack with other values, which are not checked."""
    copied = object.__new__(type(body))
    vars(copied).update(vars(body), **values)
    return copied


def stack_of(bodies: Sequence[B]) -> B:
    """One object that holds these bodies' values as arrays. A value may be None only in all."""
    names = [name for name, value in vars(bodies[0]).items() if isinstance(value, (float, tuple))]
    return with_values(
        bodies[0], {name: np.array([vars(body)[name] for body in bodies]) for name in names}
    )


def rows_of(stack: B, rows: Any) -> B:
    """The stack of the bodies that a slice, a mask or indices choose."""
    return with_values(stack, {name: values[rows] for name, values in _arrays(stack).items()})


def members(stack: B) -> list[B]:
    """The bodies of a stack. An invalid one raises a ValueError."""
    arrays = _arrays(stack)
    rows = zip(*(values.tolist() for values in arrays.values()))
    return [type(stack)(**vars(stack) | dict(zip(arrays, row))) for row in rows]


def are_valid(stack: Body, changed: Collection[str]) -> Mask:
    """Whether each body of a stack is valid, given that only the `changed` values may not be."""
    valid: Mask = np.isfinite(stack.elevation) & stack.fits_together()
    for parameter in stack.parameters():
        if parameter.name in changed and not parameter.is_outline:
            valid &= parameter.allows(getattr(stack, parameter.name))
    return valid


def _arrays(stack: Body) -> dict[str, Any]:
    return {name: value for name, value in vars(stack).items() if isinstance(value, np.ndarray)}
