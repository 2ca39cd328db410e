"""Contractors' names for the components of vectors and tensors, such as Tzz or GDD_Fourier_2p67."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..channels import CHANNELS
from .units import own_unit, unit_in_name, unit_named

_TOKEN = re.compile(
    r"(?<![a-z0-9])(?:"
    r"d(?P<of>tmi|[bgt])(?P<part>[xyz]?)[_/ ]?d(?P<along>[xyz])"
    r"|(?P<letter>tmi|[abgtuvw])(?P<gap>[_ ]?)(?:(?<=tmi_)d(?=[xyz])|(?<=tmi)d(?=[xyz]))?"
    r"(?P<axes>uv|[xyz]{1,2}|[nedu]{1,2})"
    r")(?![a-z])(?![0-9]+(?![0-9p]))"
)
_WORDS = {"bed", "bee", "ben", "bud", "bun", "gee", "gen", "gun", "be", "ge", "gn", "bn", "bu"}
_NOT_DATA = re.compile(
    r"noise|err|std|sigma|(?<![a-z])(sd|unc|mod|res|base|igrf|acc|gyro|rx|height|alt)(?![a-z])"
)
_DENSITY = re.compile(r"[12][p._][0-9]{1,2}(?![0-9])|(?<![0-9])2[0-9]{2}0?(?![0-9])")
_CORRECTED = re.compile(r"boug|terrain|(?<![a-z])(tc|c?s?c?ba)(?![a-z])")
_UNCORRECTED = re.compile(r"raw|obs|free|(?<![a-z])fa(?![a-z])|(?<![0-9])0[p._]0")
_INSTRUMENT_A = re.compile(r"(?<![a-z])a_?(ne|uv)(?![a-z])")
_FINISHED = re.compile(r"final|lev")
_FAMILY_OF_UNIT = {"nT": "b", "nT/m": "b", "mGal": "g", "E": "g"}


@dataclass(frozen=True)
class Component:
    """What a name says of the component that it holds."""

    channel: str
    """The channel, if x is north and y east."""
    is_compass: bool
    """Whether the name gives compass directions, and not x and y."""
    is_up: bool
    needs_company: bool
    """Whether the name is so short or so common that it counts only beside another component."""
    product: str
    """The rest of the name, which the components of one product share."""


def swapped(channel: str) -> str:
    """The channel with north and east exchanged."""
    own = CHANNELS[channel]
    if own.axes in ("", "uv"):
        return channel
    return _channel(own.family, own.axes.translate(str.maketrans("ne", "en")))


def _channel(family: str, axes: str) -> str:
    return f"{family}_{axes if axes == 'uv' else ''.join(sorted(axes, key='ned'.index))}"


def component_in(name: str, unit: str = "") -> Component | None:
    """The component that a field's or a file's name suggests. A stated `unit` decides its kind."""
    text = name.lower()
    if _NOT_DATA.search(text):
        return None
    kind = own_unit(unit_named(unit) or unit_in_name(name))
    found = [own for match in _TOKEN.finditer(text) if (own := _component(match, text, kind))]
    return min(found, key=lambda each: each.needs_company) if found else None


def _component(match: re.Match[str], text: str, kind: str | None) -> Component | None:
    letter = match["letter"] or match["of"]
    given = match["axes"] or match["part"] + match["along"]
    is_compass = given[0] not in "xyz"
    axes = given if given == "uv" else given.translate(str.maketrans("xyzu", "nedd"))
    is_curvature = axes in ("ne", "uv")
    # Falcon names its two instruments A and B, and its terrain corrections T_NE, T_UV and T_DD.
    if letter == "a" and not (is_compass and is_curvature):
        return None
    if letter in "tuvw" and is_compass and (given != "uv" or match["gap"]):
        return None
    if (letter in "uvw" and len(axes) == 1) or (letter == "g" and given == "u"):
        return None  # A velocity, or a gravity unit.
    is_magnetic = letter == "b" and not (is_curvature and _DENSITY.search(text))
    family = _FAMILY_OF_UNIT.get(kind or "", "b" if is_magnetic else "g")
    is_of_total = letter == "tmi" or (match["of"] in ("t", "b") and not match["part"])
    if len(axes) == 1 and (is_of_total or kind == "nT/m"):
        family = "tmi"
    elif match["of"] == "g" and len(axes) == 1:
        axes += "d"
    elif letter == "tmi":
        return None
    channel = _channel(family, axes)
    is_plain = channel == "g_d" and letter == "g" or family == "tmi" or text == channel
    needs_company = not is_plain and (len(axes) == 1 or match[0] in _WORDS or letter == "a")
    instrument = letter if family == "g" and letter in "ab" else ""
    product = f"{text[: match.start()]}{instrument}|{text[match.end() :]}"
    return Component(channel, is_compass, "u" in given and given != "uv", needs_company, product)


def components_among(names: Sequence[str], units: Mapping[str, str]) -> dict[str, str]:
    """The fields of the best set of components among some names, by channel, if x is north.

    A survey often has several products of the same channels. The best is corrected for terrain,
    and has the most components. Its vertical ones come first, as their images are the simplest.
    """
    found = {name: own for name in names if (own := component_in(name, units.get(name, "")))}
    if any(_INSTRUMENT_A.search(name.lower()) for name in found):
        found |= {
            name: component_in(name, "E") or own
            for name, own in found.items()
            if own.channel in ("b_ne", "b_uv")
        }
    products: dict[tuple[str, str], dict[str, str]] = {}
    for name, own in found.items():
        product = re.sub(r"\s*[\[(][^\[\]()]*[\])]\s*$", "", own.product)
        key = (CHANNELS[own.channel].family, product)
        products.setdefault(key, {}).setdefault(own.channel, name)
    sets = [each for each in products.values() if _is_a_set(each, found)]
    best = max(sets, key=_merit, default={})
    return dict(sorted(best.items(), key=lambda item: _place(item[0])))


def _is_a_set(fields: Mapping[str, str], found: Mapping[str, Component]) -> bool:
    """Whether fields are beyond doubt: by one clear name, a tensor's two or a vector's three."""
    tensor = [channel for channel in fields if len(CHANNELS[channel].axes) == 2]
    is_clear = any(not found[name].needs_company for name in fields.values())
    is_vector = fields.keys() >= {"b_n", "b_e", "b_d"}
    return is_clear or len(tensor) > 1 or is_vector


def _merit(fields: Mapping[str, str]) -> tuple[bool, int, int, bool]:
    has_tensor = any(len(CHANNELS[channel].axes) == 2 for channel in fields)
    name = next(iter(fields.values()))
    return has_tensor, correction_rank(name), len(fields), bool(_FINISHED.search(name.lower()))


def correction_rank(name: str) -> int:
    """1 if a gravity field's name says that it is corrected for terrain, −1 if raw, or else 0."""
    text = name.lower()
    if _UNCORRECTED.search(text):
        return -1
    return int(bool(_CORRECTED.search(text) or _DENSITY.search(text)))


def _place(channel: str) -> int:
    return ["dd", "nd", "ed", "nn", "ee", "ne", "uv", "d", "n", "e"].index(CHANNELS[channel].axes)
