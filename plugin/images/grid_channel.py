"""What a raster's band holds, as far as its name and its unit say."""

from __future__ import annotations

import re
from collections.abc import Collection

from ...core import AmbientField
from ...core.channels import CHANNELS
from ...core.components.units import own_unit, unit_named
from ..files.read.raster_input import Raster
from ..messages import tr
from ..survey.guessing.observed import channel_named_by
from .filters import NOT_FIELDS

_REDUCED = re.compile(r"(?<![a-z])(rtp|reduction.to.(the.)?pole)(?![a-z])")


def channel_in(band: Raster) -> str:
    """The channel that the band is named for, or else the total field."""
    name = band.band_name
    return name if name in CHANNELS else channel_named_by(name) or "tmi"


def is_in_nanotesla(band: Raster) -> bool:
    """Whether the band's unit is nT, or is not stated."""
    return not band.unit.strip() or unit_named(band.unit) == "nT"


def reduced_grid_cautions(band: Raster, field: AmbientField) -> list[str]:
    """A warning if the band seems to be reduced to the pole, but the field is not vertical."""
    if abs(field.inclination) == 90 or not _REDUCED.search(f"{band.name} {band.band_name}".lower()):
        return []
    return [
        tr(
            "By its name '{layer}' has been reduced to the pole, and then this result is wrong. "
            "Give the total field as it was measured.",
            layer=band.name,
        )
    ]


def require_potential_field(band: Raster) -> None:
    """Raises if the band is named for a quantity of which a filter has no meaning."""
    if band.band_name in NOT_FIELDS:
        raise ValueError(
            tr(
                "'{layer}' holds {what}, which is not a potential field and cannot be filtered "
                "further. Filter the field first, and compute {what} last.",
                layer=band.name,
                what=band.band_name,
            )
        )


def require_total_field(
    band: Raster, channels: Collection[str] = ("tmi",), is_converted: bool = False
) -> None:
    """Raises if the band says that it holds none of these channels, or is not in nT.

    One that `is_converted` as it is read may be in any unit of the magnetic field.
    """
    has_unit = is_in_nanotesla(band) or (is_converted and own_unit(unit_named(band.unit)) == "nT")
    if channel_in(band) not in channels or not has_unit:
        raise ValueError(
            tr(
                "This needs a grid of the total field in nT, but '{layer}' holds {what}.",
                layer=band.name,
                what=f"{band.band_name} ({band.unit})" if band.unit else band.band_name,
            )
        )
