"""What the user has said about a survey layer."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Optional, Union

from ...core.channels import needs_field
from ...core.components.conventions import TRUE_NORTH, Conventions
from .flown_geometry import are_corrected, fields_for_windows

ValueChoice = Optional[tuple[str, Union[str, float]]]
"""("field", its name), ("raster", a layer's id), ("constant", a number), or None."""

ASSUMED_CLEARANCE = {"airborne": 80.0, "ground": 1.0}  # m

AT_ZERO = ("constant", 0.0)

_NUMBERED = re.compile(r"(.*?)[_\[ ]?([0-9]+)\]?")


@dataclass(frozen=True)
class SurveyChoices:
    """What the user has said, or has let stand, about one survey layer.

    `observed` has a field, or None, for each magnetic channel shown. `observed_windows` has the
    common start of the field names for each EM component.
    """

    layer: str | None = None
    is_em: bool = False
    line_field: str | None = None
    spacing: float = 25.0
    elevation: ValueChoice = None
    clearance: ValueChoice = None
    ground: ValueChoice = None
    unit: str = "metres"
    ground_unit: str = "metres"
    observed: dict[str, str | None] = field(default_factory=lambda: {"tmi": None})
    grid: str | None = None
    regional: int = 1
    date: str | None = None
    observed_windows: dict[str, str] = field(default_factory=dict)
    windows: str = ""
    position: str = "transmitter"
    clearance_is_guess: bool = False
    cover: ValueChoice = None
    """An uneven overburden. Without one the model's own conductance is used."""
    baseline: float | None = None
    """The height of a gradiometer's upper sensor above the lower, in m."""
    cover_depth: ValueChoice = None
    """An uneven depth of the overburden. Without one the model's own is used."""
    finds_cover: bool = False
    """Whether the overburden is found from the data, in place of any that is given."""
    geometry: dict[str, str] = field(default_factory=dict)
    """The field for each part of an EM system's geometry that has one."""
    locked_regional: dict[str, Any] | None = None
    """The regional that the user has fixed, in the place of one of the order `regional`."""
    reversed_fields: tuple[str, ...] = ()
    """The fields of the `geometry` whose sign is the opposite of Lodestone's convention."""
    header_system: dict[str, Any] | None = None
    """The EM system that the survey's file stated: the `values` given, and what is `missing`."""
    observed_units: dict[str, str] = field(default_factory=dict)
    """The unit that has been chosen for a channel, in place of any that its field states."""
    axes: str = "NED"
    north: str = TRUE_NORTH
    """The `axes` and `north` along which the components of a vector or a tensor are given."""

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> SurveyChoices:
        known = {each.name for each in dataclasses.fields(cls)}
        return cls(
            **{k: tuple(v) if isinstance(v, list) else v for k, v in stored.items() if k in known}
        )

    @property
    def has_datum(self) -> bool:
        """Whether the heights are on a datum, and are not only a clearance above some ground."""
        return self.ground != AT_ZERO or self.elevation is not None or self.clearance is None

    @property
    def has_dem(self) -> bool:
        return self.ground is not None and self.ground[0] == "raster"

    @property
    def is_gravity(self) -> bool:
        return not (self.is_em or needs_field(self.observed))

    @property
    def conventions(self) -> Conventions:
        """Those of the magnetic or gravity channels, without the units that the file states."""
        if self.is_em:
            return Conventions()
        fields = {channel: name for channel, name in self.observed.items() if name}
        return Conventions(fields, self.observed_units, self.axes, self.north)

    def with_conventions(self, new: Conventions) -> SurveyChoices:
        """The choices with other units or axes. A regional that was locked in the old is freed."""
        channels = {name: channel for channel, name in new.fields.items()}
        observed = {channels.get(name or "", c): name for c, name in self.observed.items()}
        return dataclasses.replace(
            self,
            observed=observed | dict(new.fields),
            observed_units=dict(new.units),
            axes=new.axes,
            north=new.north,
            locked_regional=None,
        )

    def with_observed(self, observed: dict[str, str | None]) -> SurveyChoices:
        """The choices with other channels. A chosen unit stays only with its channel and field."""
        units = {
            channel: unit
            for channel, unit in self.observed_units.items()
            if channel in observed and observed[channel] == self.observed.get(channel)
        }
        return dataclasses.replace(self, observed=observed, observed_units=units)

    def fields(self, names: Sequence[str]) -> list[str]:
        """The numeric fields that these choices read, of a layer with these `names`."""
        sources = [self.elevation, self.clearance, self.ground]
        if self.is_em:
            sources += [
                self.cover,
                self.cover_depth,
                *map(as_field_choice, self.geometry.values()),
            ]
        chosen = [str(source[1]) for source in sources if source and source[0] == "field"]
        return chosen + self.observed_fields(names)

    def observed_fields(self, names: Sequence[str]) -> list[str]:
        """The names of the fields that hold the data."""
        if self.is_em:
            return [name for group in self.window_fields(names).values() for name in group]
        return [name for name in self.observed.values() if name]

    def with_elevation(self, elevation: ValueChoice) -> SurveyChoices:
        """A ground at 0 only stands in for a datum. With an elevation the clearance gives one."""
        ground = self.ground
        if elevation is not None and self.elevation is None and ground == AT_ZERO:
            ground = None if self.clearance is not None else ground
        elif elevation is None and ground is None and self.clearance is not None:
            ground = AT_ZERO
        return dataclasses.replace(self, elevation=elevation, ground=ground)

    def with_windows(self, observed: dict[str, str], names: Sequence[str]) -> SurveyChoices:
        """The choices with these windows, and with the clearance and geometry that they go with."""
        choices = dataclasses.replace(self, observed_windows=observed)
        is_corrected = are_corrected(observed.values())
        if is_corrected is None or is_corrected == are_corrected(self.observed_windows.values()):
            return choices
        clearance, geometry = fields_for_windows(is_corrected, names)
        choices = dataclasses.replace(choices, geometry=geometry)
        if clearance is None:
            return choices
        elevation = self.elevation if self.ground is None else None
        choices = dataclasses.replace(choices, clearance=("field", clearance), elevation=elevation)
        ground = AT_ZERO if elevation is None and self.ground is None else self.ground
        return dataclasses.replace(choices, ground=ground, clearance_is_guess=False)

    def without_layers(self, ids: Sequence[str]) -> SurveyChoices:
        """The choices, less any that refer to one of these rasters."""
        gone: dict[str, Any] = {
            name: None
            for name, value in vars(self).items()
            if name not in ("layer", "reversed_fields")
            and (value[1] if isinstance(value, tuple) else value) in ids
        }
        return dataclasses.replace(self, **gone)

    def window_fields(self, names: Sequence[str]) -> dict[str, list[str]]:
        groups = numbered_groups(names)
        return {letter: groups.get(start, []) for letter, start in self.observed_windows.items()}


def numbered_groups(names: Sequence[str]) -> dict[str, list[str]]:
    """Fields that differ only in a final number, in its order, by their common start."""
    groups: dict[str, list[tuple[int, str]]] = {}
    for name in names:
        if match := _NUMBERED.fullmatch(name):
            groups.setdefault(match[1], []).append((int(match[2]), name))
    return {
        start: [name for _, name in sorted(group)]
        for start, group in groups.items()
        if len(group) > 1
    }


def field_number(name: str) -> int | None:
    """The number that ends a field's name, such as a contractor's number for a window."""
    match = _NUMBERED.fullmatch(name)
    return None if match is None else int(match[2])


def as_field_choice(name: str | None) -> ValueChoice:
    return None if name is None else ("field", name)


def confirmed_choices(choices: SurveyChoices) -> dict[str, Any]:
    """The choices that say what a layer's fields mean, by name, to be kept in its file."""
    names = ["line_field", "elevation", "clearance", "ground", "unit", "ground_unit", "observed"]
    names += ("observed_units", "axes", "north", "clearance_is_guess")
    values = {name: getattr(choices, name) for name in names}
    return {
        name: v for name, v in values.items() if not (isinstance(v, tuple) and v[0] == "raster")
    }
