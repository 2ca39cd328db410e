"""Turns a body about the vertical through its point."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from .base import Body

AZIMUTHS = ("strike", "azimuth", "rem_dec", "k_strike")
"""The parameters, of any kind of body, that are measured from north."""


def turned(body: Body, angle: float) -> Body:
    """The body with its shape, remanence and fabric turned clockwise by an angle in degrees."""
    values = {each.name: getattr(body, each.name) for each in body.parameters()}
    changes: dict[str, Any] = {
        name: (values[name] + angle) % 360 for name in AZIMUTHS if values.get(name) is not None
    }
    if outline := body.outline_parameter():
        corners = np.array(values[outline]) @ [1, 1j] * np.exp(-1j * np.radians(angle))
        changes[outline] = tuple(zip(corners.real.tolist(), corners.imag.tolist()))
    is_rock = "k_strike" in values
    if is_rock and not _fabric_follows(body, dataclasses.replace(body, **changes)):
        changes["k_strike"] = ((values["k_strike"] or 0.0) + angle) % 360
    return dataclasses.replace(body, **changes)


def _fabric_follows(rock: Any, turned_rock: Any) -> bool:
    """Whether a rock is isotropic, or has principal axes that turn with its shape."""
    if any(angle is not None for angle in (rock.k_strike, rock.k_dip, rock.k_rake)):
        return False
    is_isotropic = np.ptp(rock._principal_susceptibilities()) == 0
    return bool(is_isotropic or not np.array_equal(rock._fabric_axes(), turned_rock._fabric_axes()))
