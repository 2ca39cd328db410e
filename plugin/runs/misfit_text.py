"""Misfits in words, for the log, the dock and the profile."""

from __future__ import annotations

from collections.abc import Mapping

from ...core.regional import ALL_WINDOWS, Misfit, channel_cautions
from ...core.rounding import rounded_text
from ..messages import Progress, tr


def misfit_text(misfit: Misfit, unit: str, is_of_conductors: bool = False) -> str:
    text = tr("RMS {rms} {unit}, R² {r2:.3f}")
    if is_of_conductors:
        text = tr("RMS {rms} {unit}, conductors' R² {r2:.3f}")
    r2 = round(misfit.r2, 3) + 0.0  # never −0.000
    return text.format(rms=rounded_text(misfit.rms, 4), unit=unit, r2=r2)


def misfits_text(
    misfits: Mapping[str, Misfit], units: Mapping[str, str], between: str = "; "
) -> str:
    """Every channel's misfit, with its name if there are several. `units` are by channel."""
    if ALL_WINDOWS in misfits:
        return misfit_text(misfits[ALL_WINDOWS], next(iter(units.values())), is_of_conductors=True)
    texts = {name: misfit_text(misfit, units[name]) for name, misfit in misfits.items()}
    if len(texts) == 1:
        return next(iter(texts.values()))
    return between.join(
        tr("{misfit} in {name}", misfit=text, name=name) for name, text in texts.items()
    )


def log_misfits(
    misfits: Mapping[str, Misfit], units: Mapping[str, str], progress: Progress
) -> None:
    count = sum(misfit.count for misfit in misfits.values())
    progress.info(
        tr("Over {count} readings: {misfits}.", count=count, misfits=misfits_text(misfits, units))
    )
    for caution in channel_cautions(misfits):
        progress.warn(caution)
