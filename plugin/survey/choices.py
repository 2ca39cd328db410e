"""What the user has said about a survey layer, and first guesses from the names of its fields."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Optional, Union

from ...core.channels import CHANNELS
from ...core.formats.columns import is_line_name
from .flown_geometry import are_corrected, fields_for_windows

ValueChoice = Optional[tuple[str, Union[str, float]]]
"""("field", its name), ("raster", a layer's id), ("constant", a number), or None."""

ASSUMED_CLEARANCE = {"airborne": 80.0, "ground": 1.0}  # m

_AT_ZERO = ("constant", 0.0)

# Patterns are tried in order, on the lower-case name.
_CLEARANCE = (
    r"^tx_?(height|alt)$",
    r"rad(ar)?_?alt|^r_?alt|^radar|clearance|agl",
    r"laser|^l_?alt",
)
_ELEVATION = (
    r"^(tx|sensor)_?elev",
    r"ortho|msl",
    r"gps_?(alt|h|z|elev)|(alt|h|z|height)_?gps",
    r"^(sensor_?|flight_?)?(alt(itude)?|height|elev(ation)?|z)(_?m)?$",
)
_GROUND = (r"^(dem|dtm|dsm|topo|ground|terrain)(_|$)", r"srtm|dtm|_dem$|(ground|terrain)_?elev")
_TOTAL_FIELD = (
    r"anom|^rm[if]$|^mag_?igrf|residual_?mag",
    r"^(tmi|tfa)",
    r"(mag|tmi).*(lev|final|cor)|(lev|final|cor).*(mag|tmi)",
    r"^mag|tmi|total_?field",
)
_NUMBERED = re.compile(r"(.*?)[_\[ ]?([0-9]+)\]?")
_OWN_FIELDS = ("mod_", "res_")
_FEWEST_WINDOWS = 6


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

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> SurveyChoices:
        known = {each.name for each in dataclasses.fields(cls)}
        return cls(
            **{k: tuple(v) if isinstance(v, list) else v for k, v in stored.items() if k in known}
        )

    def fields(self, names: Sequence[str]) -> list[str]:
        """The numeric fields that these choices read, of a layer with these `names`."""
        sources = [self.elevation, self.clearance, self.ground]
        if self.is_em:
            sources += [
                self.cover,
                self.cover_depth,
                *map(_as_field_choice, self.geometry.values()),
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
        if elevation is not None and self.elevation is None and ground == _AT_ZERO:
            ground = None if self.clearance is not None else ground
        elif elevation is None and ground is None and self.clearance is not None:
            ground = _AT_ZERO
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
        ground = _AT_ZERO if elevation is None and self.ground is None else self.ground
        return dataclasses.replace(choices, ground=ground, clearance_is_guess=False)

    def without_layers(self, ids: Sequence[str]) -> SurveyChoices:
        """The choices, less any that refer to one of these rasters."""
        gone: dict[str, Any] = {
            name: None
            for name, value in vars(self).items()
            if name != "layer" and (value[1] if isinstance(value, tuple) else value) in ids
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


def _first(patterns: Sequence[str], names: Sequence[str]) -> str | None:
    return next((n for pattern in patterns for n in names if re.search(pattern, n.lower())), None)


def _as_field_choice(name: str | None) -> ValueChoice:
    return None if name is None else ("field", name)


def guess_choices(
    layer: str, all_names: Sequence[str], has_z: bool, on_foot: bool
) -> SurveyChoices:
    """First choices for a layer. Where its heights are incomplete, a usual clearance is assumed."""
    names = [name for name in all_names if not name.lower().startswith(_OWN_FIELDS)]
    ground = _first(_GROUND, names)
    clearance = _first(_CLEARANCE, names)
    elevation = _first(_ELEVATION, [name for name in names if name not in (ground, clearance)])
    windows = _guess_windows(names)
    choices = SurveyChoices(
        layer=layer,
        is_em=bool(windows),
        line_field=next((name for name in names if is_line_name(name)), None),
        observed=_guess_observed(names),
        regional=-1 if windows else 1,
        cover=_as_field_choice(_first(("^cover_conductance$",), names)),
        cover_depth=_as_field_choice(_first(("^cover_depth$",), names)),
    )
    assumed = ("constant", ASSUMED_CLEARANCE["ground" if on_foot else "airborne"])
    heights: dict[str, Any] = {"ground": _as_field_choice(ground)}
    if clearance and ground:
        heights["clearance"] = _as_field_choice(clearance)
    elif elevation:
        heights["elevation"] = _as_field_choice(elevation)
        heights["clearance"] = None if ground else _as_field_choice(clearance) or assumed
    elif clearance or not has_z:
        heights = {
            "clearance": _as_field_choice(clearance) or assumed,
            "ground": heights["ground"] or _AT_ZERO,
        }
    elif not ground:
        heights["ground"] = _AT_ZERO
    is_guess = heights.get("clearance") == assumed
    choices = dataclasses.replace(choices, clearance_is_guess=is_guess, **heights)
    return choices.with_windows(windows, names)


def guess_grid_choices(layer: str, bands: Sequence[str], name: str, on_foot: bool) -> SurveyChoices:
    """First choices for a grid with this name, which says nothing of how high it was flown."""
    ((channel, band),) = _guess_observed([*bands, name]).items()
    return SurveyChoices(
        layer=layer,
        observed={channel: band if band in bands else bands[0]},
        clearance=("constant", ASSUMED_CLEARANCE["ground" if on_foot else "airborne"]),
        clearance_is_guess=True,
        ground=_AT_ZERO,
    )


def _guess_observed(names: Sequence[str]) -> dict[str, str | None]:
    if total := _first(_TOTAL_FIELD, names):
        return {"tmi": total}
    bare = {name.lower().replace("_", ""): name for name in names}
    named = ((channel, bare.get(channel.replace("_", ""))) for channel in CHANNELS)
    gravity = _first((r"bouguer|^ba_|^grav",), names)
    for channel, name in (*named, ("g_d", gravity)):
        if name:
            return {channel: name}
    return {"tmi": None}


def _guess_windows(names: Sequence[str]) -> dict[str, str]:
    """The longest run of numbered fields for each component; the last, if several are as long."""
    found: dict[str, str] = {}
    for start, group in sorted(numbered_groups(names).items(), key=lambda item: len(item[1])):
        letter = re.search(r"(?:^|[^a-z]|em|sf|bf|db|b)([xyz])(?![a-z])", start.lower())
        if len(group) >= _FEWEST_WINDOWS and letter:
            found[letter[1]] = start
    return found
