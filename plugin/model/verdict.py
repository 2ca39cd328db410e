"""One word for how far a body's fit can be trusted, with the reasons for it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from ...core.bodies import Body, Dipole
from ..messages import tr
from ..survey.choices import SurveyChoices
from .kept_fit import KeptFit
from .model_file import ModelSettings
from .rows import BodyRow

GOOD, FAIR, POOR, OUT_OF_DATE, NOT_FITTED = "good", "fair", "poor", "out of date", "not fitted"
QUALITIES = (GOOD, FAIR, POOR, OUT_OF_DATE, NOT_FITTED)
_GOOD_R2, _FAIR_R2 = 0.8, 0.5
_SPADE = 0.3  # m: an interval of depth that is narrow enough for any dig
_KNOWN_MOMENT = 4.0  # the ratio of the ends of its interval


class FittedBody(NamedTuple):
    """A body of the model or of a proposal, in the local frame, with the columns of its fit."""

    row: BodyRow
    body: Body
    kept: KeptFit | None
    columns: Mapping[str, Any]


class Guesses(NamedTuple):
    """Whether each of these parts of a survey's set-up, on which its fits rest, is only a guess."""

    height: bool = False
    field: bool = False

    @classmethod
    def of(cls, choices: SurveyChoices, settings: ModelSettings) -> Guesses:
        is_levelled = choices.elevation is not None and choices.ground is not None
        is_magnetic = not (choices.is_em or choices.is_gravity)
        return cls(
            choices.clearance_is_guess and not is_levelled,
            bool(settings.field_is_guess) and is_magnetic,
        )

    def sentences(self) -> list[str]:
        texts = (
            tr("Depths rest on a guessed sensor height. Give it in the Survey tab."),
            *ModelSettings(field_is_guess=True).cautions(),
        )
        return [text for text, is_guess in zip(texts, self) if is_guess]


class Verdict(NamedTuple):
    """One of the `QUALITIES`, and a sentence on each thing that lowers it, the worst first."""

    quality: str
    warnings: list[str]

    @property
    def headline(self) -> str:
        """The verdict in a few words, to follow a body's name."""
        return {
            GOOD: tr("good fit"),
            FAIR: tr("fair fit, use with care"),
            POOR: tr("poor fit, do not rely on it"),
            OUT_OF_DATE: tr("out of date, fit it again"),
            NOT_FITTED: tr("not fitted yet"),
        }[self.quality]


def verdict_of(fitted: FittedBody, guesses: Guesses) -> Verdict:
    kept = fitted.kept
    if kept is None:
        return Verdict(NOT_FITTED, [tr("Its body has no record of a fit.")])
    if kept.is_stale:
        return Verdict(OUT_OF_DATE, [_why_stale(kept)])
    depth, low, high = depths_of(fitted)
    serious = kept.serious_warnings
    worst, lesser = (serious[:1], serious[1:]) if kept.rules_out_chance else ([], serious)
    poor, fair = [*worst, *guesses._replace(field=False).sentences()], list(lesser)
    if math.isnan(kept.r2):
        poor.append(tr("How much the fit explains is not known."))
    elif kept.r2 < _GOOD_R2:
        share = round(100 * max(kept.r2, 0))
        text = tr(
            "The fit explains {share}% of the anomaly. Look at the residual for what is left."
        )
        (poor if kept.r2 < _FAIR_R2 else fair).append(text.format(share=share))
    if isinstance(fitted.body, Dipole) and not has_known_moment(fitted):
        poor.append(tr("Its strength is poorly known."))
    fair += guesses._replace(height=False).sentences()
    if not 0 < high - low <= max(depth, _SPADE):
        fair.append(tr("The depth is poorly known. Plan for its whole interval."))
    if kept.is_plain:
        fair.append(tr("A plain fit's interval is too narrow. Fit again without that option."))
    return Verdict(POOR if poor else FAIR if fair else GOOD, poor + fair)


def _why_stale(kept: KeptFit) -> str:
    if kept.is_damaged:
        return tr("The record of its fit is damaged.")
    if kept.has_other_setup:
        return tr("The survey or its set-up has changed since the fit.")
    if kept.has_other_holes:
        return tr("The drilling has changed since the fit.")
    return tr("The body has changed since the fit.")


def has_known_moment(fitted: FittedBody) -> bool:
    """Two dipoles at one place can cancel each other at any strength, which leaves both open."""
    low, high = (number_in(fitted.columns.get(f"{end}_moment")) for end in ("lo", "hi"))
    return not high > _KNOWN_MOMENT * low


def is_centred(body: Body) -> bool:
    return isinstance(body, Dipole) or body.is_told_by_centre


def depths_of(fitted: FittedBody) -> tuple[float, float, float]:
    """A body's depth below the ground, and the ends of its 90% interval."""
    body = fitted.body
    name, level = ("depth", body.elevation) if is_centred(body) else ("depth_to_top", body.top)
    low, high = (number_in(fitted.columns.get(f"{end}_{name}")) for end in ("lo", "hi"))
    return float(fitted.row.ground - level), low, high


def number_in(cell: object) -> float:
    try:
        return float(cell)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return math.nan
