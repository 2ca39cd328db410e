"""How well fitted bodies explain their data, channel by channel."""

from __future__ import annotations

import dataclasses

from ..constants import Array
from .data import Data
from .result import Fit


def with_misfits(fit: Fit, data: Data, modelled: Array) -> Fit:
    """The fit with its statistics over these data. `modelled` has a row for each channel."""
    whole = data.misfit(modelled)
    by_channel = data.channel_misfits(modelled)
    return dataclasses.replace(
        fit,
        rms=whole.rms,
        r2=whole.r2,
        count=len(data),
        misfits=[by_channel],
        details=dataclasses.replace(fit.details, misfits=data.reported_misfits(by_channel)),
    )
