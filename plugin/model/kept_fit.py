"""A fit's samples and warnings, kept as JSON in the row of the body that they describe.

The text also holds the body as it was fitted, so an edit by any means shows them to be stale.
"""

from __future__ import annotations

import functools
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem

from ...core.bodies import KINDS, Body
from ...core.fitting.report.result import Fit, kinds_in_words, samples_of
from ...core.fitting.report.warnings import Code, Severity
from ...core.regional import ALL_WINDOWS
from ...core.rounding import probability_text
from ..crs import crs_from
from ..frame import LocalFrame, Transform
from .hole_record import hole_lines, hole_summary, is_same_summary
from .rows import SAMPLES, BodyRow

_VERSION = 1
_FIGURES = 6
_PLACE = ("east", "north", "elevation")
_FEWEST_SAMPLES = 4
_UNMOVED = 0.01  # of the depth: how far a change of CRS may seem to move a body
_WORDING_OF_0_2 = {
    Severity.NO_CHANCE: (
        "Nothing here clearly stands out from the background",
        "does not stand out from the background",
        "The survey gives no ground",
    ),
    Severity.ROUTINE: (
        "no effect on these data",
        "the data fix",
        "has values that the data do not resolve",
        "has values that the prior set",
        "runs to the edge of the fitted stations",
        "Far from these stations",
    ),
}


@dataclass(frozen=True)
class KeptFit:
    """What a row keeps of its last fit. The samples are left out if they are stale or damaged."""

    is_stale: bool
    samples: tuple[tuple[Body, ...], ...] = ()
    """For each posterior sample, the bodies that stand for the row's. They may be of any kind."""
    warnings: tuple[str, ...] = ()
    is_plain: bool = False
    count: int = 0
    rms: float = math.nan
    r2: float = math.nan
    is_damaged: bool = False
    severities: tuple[Severity, ...] = ()
    """The severity of each of the warnings."""
    has_other_setup: bool = False
    """Whether it is stale only because the set-up of a survey that it was fitted to has changed."""
    has_fixed_geometry: bool = False
    """Whether only rock properties were free, so that the samples all fill the same space."""
    models: str = ""
    """The models that an interpretation's samples were drawn from, with their probabilities."""
    hole_summary: tuple[float, ...] = ()
    """The `hole_summary` of the drilled holes that the fit knew."""
    hole_lines: tuple[str, ...] = ()
    survey_lines: tuple[str, ...] = ()
    """A sentence on each survey's misfit, where several were fitted together."""
    has_own_misfit: bool = False
    """Whether the count, RMS and R² are those around the body, in a fit of several anomalies."""
    has_other_holes: bool = False
    """Whether it is stale only because the drilled holes near it are not those that it knew."""

    def knowing(self, summary: Sequence[float]) -> KeptFit:
        """The fit, which is stale unless it knew the holes that now have this summary."""
        if self.is_stale or self.is_plain or is_same_summary(self.hole_summary, summary):
            return self
        return KeptFit(is_stale=True, has_other_holes=True)

    @property
    def rules_out_chance(self) -> bool:
        """Whether a warning says that the samples tell nothing of a hole's chance."""
        return Severity.NO_CHANCE in self.severities

    @property
    def serious_warnings(self) -> list[str]:
        """The warnings that cast doubt beyond what the samples allow for, the worst first."""
        pairs = sorted(zip(self.warnings, self.severities), key=lambda pair: -pair[1])
        return [text for text, severity in pairs if severity > Severity.ROUTINE]

    @property
    def notes(self) -> list[str]:
        """The remarks that are true of most fits, and that the samples already allow for."""
        pairs = zip(self.warnings, self.severities)
        return [text for text, severity in pairs if severity == Severity.ROUTINE]


def samples_column(fit: Fit, index: int, ground: float) -> dict[str, str]:
    """The column for one of a fit's bodies, yet to be `anchored`; none if nothing was free."""
    if not fit.deviations[index] or not fit.samples:
        return {}
    body = fit.bodies[index]
    best = _values(body, body)
    drawn, others = [], []
    for bodies in samples_of(fit, index):
        if [each.kind for each in bodies] == [body.kind]:
            drawn.append(_values(bodies[0], body))
        else:
            others.append(bodies)
    names = [name for name in best if any(each[name] != best[name] for each in drawn)]
    warnings = {each.text: each.code for each in fit.details.warnings if each.concerns(index)}
    record = {
        "version": _VERSION,
        "kind": body.kind,
        "body": best,
        "names": names,
        "samples": [[_rounded(each[name]) for name in names] for each in drawn],
        "warnings": list(warnings),
        "codes": [code.name for code in warnings.values()],
        "plain": fit.details.is_plain,
        "misfit": _misfit_for(fit, index),
    }
    if index in fit.details.of_bodies:
        record["own_misfit"] = True
    if others:
        record["others"] = [[_whole(each, body) for each in bodies] for bodies in others]
    if summary := hole_summary(fit.details.holes, body, ground):
        record["holes"] = {"summary": summary, "lines": hole_lines(fit.holes)}
    if fit.details.survey_lines:
        record["surveys"] = list(fit.details.survey_lines)
    if fit.details.averaged_over:
        record["models"] = models_text(fit)
    return {SAMPLES: json.dumps(record)}


def _misfit_for(fit: Fit, index: int) -> list[Any]:
    """The count of stations, the RMS and the R² that speak for one body.

    They are those around it, or else those of the first survey of the body's own method.
    """
    count, rms, r2 = fit.count, fit.rms, fit.details.r2
    surveys, is_em = fit.details.of_surveys, fit.bodies[index].is_conductor
    suited = (each for each in surveys if each.after and (ALL_WINDOWS in each.after) == is_em)
    own = fit.details.of_bodies.get(index) or next(suited, None)
    if own is not None and own is not surveys[0]:
        first = next(iter(own.after.values()))
        count, rms, r2 = own.stations, first.rms, first.r2
    return [count, *(_rounded(v) if math.isfinite(v) else None for v in (rms, r2))]


def models_text(fit: Fit) -> str:
    """The models that an interpretation allows, such as "two pipes 80%; one prism 15%"."""
    return "; ".join(
        f"{kinds_in_words(kinds)} {probability_text(probability)}"
        for kinds, probability in fit.details.averaged_over
    )


def _whole(sample: Body, fitted: Body) -> list[Any]:
    """A sample's kind, and those of its values that are not at their defaults."""
    values = _values(sample, fitted)
    defaults = {each.name: each.default for each in sample.parameters()}
    kept = {n: _rounded(v) for n, v in values.items() if v != defaults[n] or n in _PLACE}
    return [sample.kind, kept]


def anchored(
    values: dict[str, Any], x: float, y: float, crs: QgsCoordinateReferenceSystem
) -> dict[str, Any]:
    """A fitted body's columns, with any samples tied to the point that its row gets."""
    if not values.get(SAMPLES):
        return values
    record = json.loads(values[SAMPLES]) | {"at": [float(x), float(y), crs.authid()]}
    return values | {SAMPLES: json.dumps(record, separators=(",", ":"))}


def _values(body: Body, fitted: Body) -> dict[str, Any]:
    """A body's parameters, with east and north from the fitted body's point, as frames change."""
    values = {each.name: getattr(body, each.name) for each in body.parameters()}
    return values | {"east": body.east - fitted.east, "north": body.north - fitted.north}


def _rounded(value: Any) -> Any:
    if isinstance(value, tuple):
        return list(map(_rounded, value))
    return float(f"{value:.{_FIGURES}g}") if isinstance(value, float) else value


def kept_fit(
    row: BodyRow, body: Body, crs: QgsCoordinateReferenceSystem, frame: LocalFrame
) -> KeptFit | None:
    """What the row keeps of its last fit; None if it has had none. Damaged text counts as stale."""
    if not (text := row.values.get(SAMPLES)):
        return None
    try:
        kept, (x, y, authid) = _parsed(str(text), body)
        if kept.is_stale or np.allclose((x, y), (row.x, row.y), rtol=1e-13, atol=0):
            return kept
        if authid and authid != crs.authid():
            to_frame = Transform(crs_from(authid), frame.crs, frame.context)
            east, north = frame.to_local(*to_frame(np.array([x]), np.array([y])))
            moved = math.hypot(east[0] - body.east, north[0] - body.north)
            if moved < _UNMOVED * abs(row.ground - body.elevation):
                return kept
    except (ValueError, TypeError, KeyError):
        return KeptFit(is_stale=True, is_damaged=True)
    return KeptFit(is_stale=True)


@functools.lru_cache(maxsize=512)
def _parsed(text: str, body: Body) -> tuple[KeptFit, list[Any]]:
    record = json.loads(text)
    fitted, now = record["body"], _values(body, body)
    is_unchanged = record["version"] == _VERSION and record["kind"] == body.kind
    if not (is_unchanged and all(_is_same(fitted[name], now[name]) for name in fitted)):
        return KeptFit(is_stale=True), record["at"]
    # A later release may add a parameter, which an earlier fit then had at its default.
    if any(
        each.name not in fitted and now[each.name] != each.default for each in body.parameters()
    ):
        raise ValueError("The fitted body is cut short")
    names, rows, others = record["names"], record["samples"], record.get("others", [])
    # Copies of the body itself would give any hole through it the greatest chance.
    is_whole = len(rows) + len(others) >= _FEWEST_SAMPLES and all(
        len(r) == len(names) for r in rows
    )
    if not (is_whole and all(others) and (others or any(row != rows[0] for row in rows))):
        raise ValueError("The samples are missing, cut short or all the same")

    def placed(kind: str, values: dict[str, Any]) -> Body:
        place = {"east": body.east + values["east"], "north": body.north + values["north"]}
        return KINDS[kind](**values | place)

    samples = [(placed(body.kind, fitted | dict(zip(names, row))),) for row in rows]
    mixed = [tuple(placed(*each) for each in bodies) for bodies in others]
    count, rms, r2 = (math.nan if each is None else each for each in record["misfit"])
    kept = KeptFit(False, (*samples, *mixed), tuple(map(str, record["warnings"])), record["plain"])
    of_surveys = tuple(map(str, record.get("surveys", ())))
    kept = replace(kept, models=str(record.get("models", "")), survey_lines=of_surveys)
    if holes := record.get("holes"):
        summary, lines = tuple(map(float, holes["summary"])), tuple(map(str, holes["lines"]))
        kept = replace(kept, hole_summary=summary, hole_lines=lines)
    kept = replace(kept, has_own_misfit=bool(record.get("own_misfit")))
    is_fixed = not others and set(names) <= body.rock_properties()
    kept = replace(kept, severities=_severities(kept.warnings, record.get("codes")))
    return replace(kept, count=count, rms=rms, r2=r2, has_fixed_geometry=is_fixed), record["at"]


def _severities(warnings: Sequence[str], codes: Sequence[str] | None) -> tuple[Severity, ...]:
    """The severity of each stored warning. One with a code of a later release counts as serious."""
    if codes is None:
        return tuple(map(severity_by_wording, warnings))
    if len(codes) != len(warnings):
        raise ValueError("The warnings and their codes do not match")
    return tuple(Code[n].severity if n in Code.__members__ else Severity.SERIOUS for n in codes)


def severity_by_wording(warning: str) -> Severity:
    """The severity of a warning that release 0.2 stored, as text alone."""
    for severity, phrases in _WORDING_OF_0_2.items():
        if any(phrase in warning for phrase in phrases):
            return severity
    return Severity.SERIOUS


def _is_same(stored: Any, now: Any) -> bool:
    if stored is None or now is None or np.shape(stored) != np.shape(now):
        return stored is now
    return bool(
        np.abs(np.subtract(stored, now, dtype=float)).max() <= 1e-8 * (1 + np.abs(now).max())
    )
