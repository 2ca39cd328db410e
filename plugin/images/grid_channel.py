"""What a raster's band holds, as far as its name and its unit say."""

from __future__ import annotations

from collections.abc import Collection

from ...core.channels import CHANNELS
from ..files.read.raster_input import Raster
from ..messages import tr
from ..survey.guessing.observed import channel_named_by

_NANOTESLA = ("", "nt", "nanotesla", "nanoteslas", "gamma", "gammas")


def channel_in(band: Raster) -> str:
    """The channel that the band is named for, or else the total field."""
    name = band.band_name
    return name if name in CHANNELS else channel_named_by(name) or "tmi"


def require_total_field(band: Raster, channels: Collection[str] = ("tmi",)) -> None:
    """Raises if the band says that it holds none of these channels, or is not in nT."""
    channel = channel_in(band)
    if channel not in channels or band.unit.strip().lower() not in _NANOTESLA:
        raise ValueError(
            tr(
                "This needs a grid of the total field in nT, but '{layer}' holds {what}.",
                layer=band.name,
                what=f"{band.band_name} ({band.unit})" if band.unit else band.band_name,
            )
        )
