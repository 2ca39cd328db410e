"""Misfits in words, for the log, the dock and the profile."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence

from ...core.fitting.report.result import Fit
from ...core.regional import ALL_WINDOWS, Misfit, channel_cautions
from ...core.rounding import rounded_text
from ..messages import Progress, tr
from ..survey.readings import symbol_of

_MOST_IN_FULL = 2  # channels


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
        tr("{misfit} in {name}", misfit=text, name=symbol_of(name)) for name, text in texts.items()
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


def _r2_of_each(misfits: Mapping[str, Misfit]) -> str:
    return ", ".join(f"{symbol_of(n)}\xa0{round(m.r2, 2) + 0.0:.2f}" for n, m in misfits.items())


def survey_lines(
    fit: Fit, surveys: Sequence[tuple[str, Mapping[str, str]]], with_before: bool = True
) -> list[str]:
    """A fit's misfits, and those that it started from, for surveys given as a name and units."""
    lines = []
    for (name, units), (count, after, earlier) in zip(surveys, fit.details.of_surveys):
        before = earlier if with_before else {}
        if len(after) > _MOST_IN_FULL:
            text = tr("{survey}, over {count} stations: R² {r2}.")
            text = text if len(surveys) > 1 else tr("Over {count} stations: R² {r2}.")
            lines.append(text.format(survey=name, count=count, r2=_r2_of_each(after)))
            if before:
                lines.append(tr("Before the fit: R² {r2}.", r2=_r2_of_each(before)))
        elif after and len(surveys) > 1:
            # Several surveys' lines must be short, so they give R² alone as it was.
            text = tr("{survey}, over {count} stations: {misfits}")
            text = text.format(survey=name, count=count, misfits=misfits_text(after, units))
            was = ", ".join(f"{round(each.r2, 3) + 0.0:.3f}" for each in before.values())
            lines.append(tr("{text} (was {r2}).", text=text, r2=was) if before else f"{text}.")
        elif after:
            misfits = misfits_text(after, units, between=";\n")
            lines.append(tr("Over {count} stations: {misfits}.", count=count, misfits=misfits))
            if before:
                misfits = misfits_text(before, units, between=";\n")
                lines.append(tr("Before the fit: {misfits}.", misfits=misfits))
    return lines


def lines_before(fit: Fit, surveys: Sequence[tuple[str, Mapping[str, str]]]) -> list[str]:
    """The RMS misfits that a fit started from, for surveys given as a name and units."""
    texts = []
    for (name, units), (_, _, before) in zip(surveys, fit.details.of_surveys):
        for channel, misfit in before.items():
            unit = units.get(channel) or next(iter(units.values()))
            of = symbol_of(channel) if len(before) > 1 else name if len(surveys) > 1 else ""
            size = f"{rounded_text(misfit.rms, 4)} {unit}"
            texts.append(tr("{misfit} in {name}", misfit=size, name=of) if of else size)
    return [tr("Before the fit: RMS {misfits}.", misfits="; ".join(texts))] if texts else []


def misfits_json(fit: Fit, names: Sequence[str]) -> str:
    """Each survey's name, number of stations, and RMS and R² by channel, as a JSON list."""

    def figures(misfit: Misfit) -> dict[str, float | None]:
        return {"rms": misfit.rms, "r2": None if math.isnan(misfit.r2) else misfit.r2}

    listed = [
        {
            "survey": name,
            "stations": count,
            "channels": {n or "all": figures(after[n]) for n in after},
        }
        for name, (count, after, _) in zip(names, fit.details.of_surveys)
    ]
    return json.dumps(listed)
