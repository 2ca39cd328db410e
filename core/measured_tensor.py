"""A gradient tensor from the elements that were measured. Its trace is zero, so five are enough.

A `family` is the start of the channels' names: "b" for magnetics, and "g" for gravity.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np

from .constants import Array

# Each as a multiple of nn plus a multiple of ee. Any two of them give the others.
_DIAGONAL = {"nn": (1.0, 0.0), "ee": (0.0, 1.0), "dd": (-1.0, -1.0), "uv": (0.5, -0.5)}


def _diagonal_channels(names: Collection[str], family: str) -> list[str]:
    return [name for element in _DIAGONAL if (name := f"{family}_{element}") in names]


def tensor_channels(names: Collection[str], family: str) -> list[str]:
    """Those of the channels that give the whole tensor, or none if they are too few."""
    diagonal = _diagonal_channels(names, family)[:3]
    others = [f"{family}_{element}" for element in ("ne", "nd", "ed")]
    return others + diagonal if len(diagonal) > 1 and all(n in names for n in others) else []


def vertical_gradient_channels(names: Collection[str], family: str) -> list[str]:
    """Those of the channels that give the elements nd, ed and dd, or none if they are too few."""
    diagonal = _diagonal_channels(names, family)
    if f"{family}_dd" in names:
        diagonal = [f"{family}_dd"]
    elif len(diagonal) < 2:
        return []
    others = [f"{family}_nd", f"{family}_ed"]
    return others + diagonal[:2] if all(name in names for name in others) else []


def tensor_element(data: Mapping[str, Array], family: str, element: str) -> Array:
    """An element as it was measured, or one on the diagonal from two others."""
    if (name := f"{family}_{element}") in data:
        return data[name]
    first, second = _diagonal_channels(data, family)[:2]
    known = np.array([_DIAGONAL[first[-2:]], _DIAGONAL[second[-2:]]])
    weights = np.linalg.solve(known.T, _DIAGONAL[element])
    return np.asarray(weights[0] * data[first] + weights[1] * data[second])


def whole_tensor(data: Mapping[str, Array], family: str) -> Array:
    """The rows nn, ne, nd, ee, ed and dd, from data that hold the `tensor_channels`."""
    elements = ("nn", "ne", "nd", "ee", "ed", "dd")
    return np.array([tensor_element(data, family, element) for element in elements])
