"""The units and axes of a survey's channels, and the conversion of its readings to Lodestone's."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..channels import CHANNELS
from ..constants import Array, Numbers
from ..measured_tensor import tensor_element
from .names import component_in, swapped
from .units import FACTORS, unit_named

AXES = {
    "NED": "north, east, down",
    "ENU": "east, north, up",
    "END": "east, north, down",
    "NEU": "north, east, up",
}
"""The directions of a file's x, y and z."""
NORTHS = TRUE_NORTH, GRID_NORTH = ("true", "grid")
REVERSED = "−"
"""Before a unit, it says that the field has the opposite sign to its channel."""


def checked_unit(channel: str, text: str) -> str:
    """A typed unit in its standard spelling, which may begin with a minus sign.

    It raises a ValueError if that is not a unit of the channel.
    """
    bare = re.sub(r"^\s*[-−]", "", text)
    units = FACTORS[CHANNELS[channel].unit]
    if (unit := unit_named(bare)) not in units:
        raise ValueError(f"The unit of {channel} must be among {', '.join(units)}, not '{text}'")
    return f"{REVERSED if bare != text else ''}{unit}"


@dataclass(frozen=True)
class Conventions:
    """How a survey's fields hold its channels.

    `fields` has the field of each channel, and `units` the unit of any that is not in Lodestone's
    own. A channel is named by its compass directions, so with x to the east the field Gxx holds
    g_ee. The `axes` then only decide signs.
    """

    fields: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    axes: str = "NED"
    north: str = TRUE_NORTH

    def unit_of(self, channel: str) -> str:
        return self.units.get(channel, CHANNELS[channel].unit)

    def factor(self, channel: str) -> float:
        """What a reading is multiplied by, to be in its channel's own unit and sign."""
        unit, own = self.unit_of(channel), CHANNELS[channel]
        reversals = unit.startswith(REVERSED) + (own.axes == "uv" and self.axes[0] == "E")
        # A gravimeter's reading is positive down, whatever the axes of the tensor beside it.
        is_gravimeter = channel == "g_d" and not self.fields.keys() & {"g_n", "g_e"}
        if self.axes[2] == "U" and not is_gravimeter:
            reversals += own.axes.count("d")
        return float(FACTORS[own.unit][unit.lstrip(REVERSED)] * (-1) ** reversals)

    def signed_unit(self, channel: str) -> str:
        """The unit that would give a channel the same factor under Lodestone's own axes."""
        return REVERSED * (self.factor(channel) < 0) + self.unit_of(channel).lstrip(REVERSED)

    def with_unit(self, channel: str, unit: str) -> Conventions:
        return dataclasses.replace(self, units={**self.units, channel: unit})

    def with_reversal(self, channel: str) -> Conventions:
        unit = self.unit_of(channel)
        return self.with_unit(channel, unit[1:] if unit[0] == REVERSED else REVERSED + unit)

    def with_axes(self, axes: str) -> Conventions:
        """The same fields under other axes. Where x and y change places, so do their channels.

        A field whose name gives its compass directions keeps its channel.
        """
        moved = {channel: channel for channel in self.fields}
        if axes[0] != self.axes[0]:
            named = {channel: component_in(name) for channel, name in self.fields.items()}
            moved |= {c: swapped(c) for c, own in named.items() if not (own and own.is_compass)}
            if len(set(moved.values())) < len(moved):
                moved = {channel: channel for channel in self.fields}
        fields = {moved[channel]: name for channel, name in self.fields.items()}
        units = {moved.get(channel, channel): unit for channel, unit in self.units.items()}
        return Conventions(fields, units, axes, self.north)

    def converted(self, columns: Mapping[str, Array], grid_north: Numbers) -> dict[str, Array]:
        """Each channel's readings in Lodestone's units and axes, from the `columns` by field.

        `grid_north` is the bearing of grid north at the stations, in degrees from true north.
        """
        values = {
            channel: columns[name]
            if (factor := self.factor(channel)) == 1
            else factor * columns[name]
            for channel, name in self.fields.items()
        }
        if self.north == GRID_NORTH:
            values |= _turned(values, np.radians(grid_north))
        return values

    def unturned(self) -> list[str]:
        """The horizontal channels that cannot be turned to true north, for want of a partner."""
        turned = _turned(dict.fromkeys(self.fields, np.zeros(1)), 0.0)
        return [c for c in self.fields if CHANNELS[c].axes.strip("d") and c not in turned]


def _turned(values: Mapping[str, Array], angle: Numbers) -> dict[str, Array]:
    """The components along true axes, of those along axes that lie `angle` clockwise of them.

    As complex numbers, n + ie and nd + i·ed turn by the angle, and uv + i·ne by twice that.
    """
    turned: dict[str, Array] = {}
    for family in ("b", "g", "tmi"):
        own = {CHANNELS[c].axes: v for c, v in values.items() if CHANNELS[c].family == family}
        new: dict[str, Array] = {}
        for first, second in (("n", "e"), ("nd", "ed")):
            if first in own and second in own:
                pair = (own[first] + 1j * own[second]) * np.exp(1j * angle)
                new |= {first: pair.real, second: pair.imag}
        if "ne" in own and ("uv" in own or len(own.keys() & {"nn", "ee", "dd"}) > 1):
            curvature = tensor_element(values, family, "uv")
            pair = (curvature + 1j * own["ne"]) * np.exp(2j * angle)
            change = pair.real - curvature
            signs = {"uv": 1, "nn": 1, "ee": -1}
            new |= {axes: own[axes] + sign * change for axes, sign in signs.items() if axes in own}
            new["ne"] = pair.imag
        turned |= {f"{family}_{axes}": each for axes, each in new.items()}
    return turned
