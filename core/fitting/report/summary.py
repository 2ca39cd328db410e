"""A `Fit` from the optima that compete: the best bodies, samples of all, intervals and warnings."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from ...bodies import Body
from ...constants import Array
from ...data.aem import AemData
from ...data.base import Data
from ...data.surveys import Surveys, as_surveys, leading_for
from ...overburden.cautions import misfit_cautions
from ...overburden.lookalikes import lookalike_at
from ...overlap import described_overlaps
from ...regional import Misfit, channel_cautions
from ..parameters.free_body import FreeBody
from ..parameters.model import MovingBody
from ..solve import sampler
from ..solve.monitor import Monitor
from ..solve.optimum import Optimum
from ..starts.one_line import OneLine
from ..terms.potential import PotentialTerm
from ..terms.smooth_background import SmoothBackground
from .checks import findings
from .counterparts import counterparts
from .detection import NOTHING_STANDS_OUT, is_detected, stands_out
from .holes import hole_misfits, hole_warnings
from .intervals import BodyUncertainty, Stack
from .result import Details, Fit, SurveyMisfits, label_of, with_warnings
from .values import reported
from .warnings import Code, FitWarning, warnings_of

Drawn = Sequence[tuple[Optimum, Array]]
"""Rows of variables about each of some optima."""

SAMPLES, FEW_SAMPLES = 64, 24

_MEANINGLESS = 1.5  # of a value's natural size, as a deviation


def summarised(
    optima: Sequence[Optimum],
    data: Surveys,
    monitor: Monitor,
    count: int = SAMPLES,
    steps: int = sampler.STEPS,
) -> Fit:
    """The `Fit` whose bodies are the first optimum's, with `count` samples from all optima."""
    if not optima[0].model.has_priors:
        count, steps = FEW_SAMPLES, 0
    drawn = sampler.sample_optima(sampler.probabilities(optima), count, steps, monitor.step)
    return described(optima[0], drawn, data)


def described(
    best: Optimum, drawn: Drawn, data: Surveys, further: Drawn = (), names: Sequence[str] = ()
) -> Fit:
    """The `Fit` of an optimum's bodies, with these samples.

    `further` samples of the same model serve only the intervals of the values that it alone has.
    The bodies take any `names` in turn.
    """
    samples = [list(bodies) for optimum, x in drawn for bodies in optimum.model.bodies_at(x)]
    matched = [(optimum, x, counterparts(best, optimum)) for optimum, x in drawn]
    named = [body.changed(name=name) for body, name in zip(best.bodies, names)]
    fit = unchanged(best.model.free_bodies, data, named or best.bodies)
    of_samples = tuple(indices for _, x, indices in matched for _ in x)
    details = replace(fit.details, counterparts=of_samples)
    fit = replace(fit, improved=True, samples=samples, details=details)
    warnings = _detection_warnings(best, fit.bodies)
    for moving in best.model.moving:
        index = moving.place
        own = [Stack.of(optimum, x, indices[index][0]) for optimum, x, indices in matched]
        own += [Stack.of(optimum, x, index)._replace(is_further=True) for optimum, x in further]
        warnings += _describe_body(fit, best, moving, own, data)
    labels = [label_of(fit.bodies, index) for index in range(len(fit.bodies))]
    overlaps = described_overlaps(fit.bodies, labels)
    warnings += [FitWarning(Code.OVERLAP, text, pair) for pair, text in overlaps]
    holes = hole_misfits(best)
    details = replace(fit.details, background=_background(best, as_surveys(data)))
    fit = replace(fit, holes=holes, details=details)
    return with_misfits(with_warnings(fit, [*hole_warnings(best, holes), *warnings]), data)


def _background(best: Optimum, surveys: Sequence[Data]) -> SmoothBackground | None:
    """The smooth background of the first survey, if it has one."""
    for term in best.posterior.terms:
        if isinstance(term, PotentialTerm) and (len(surveys) == 1 or term.stations is surveys[0]):
            return None if term.stations.is_downhole else SmoothBackground(term, best.bodies)
    return None


def unchanged(free_bodies: Sequence[FreeBody], data: Surveys, bodies: Sequence[Body] = ()) -> Fit:
    """A `Fit` of these bodies with no uncertainty and no misfits, for the caller to fill in."""
    bodies = list(bodies or (each.body for each in free_bodies))
    values = (
        reported(body, each.ground, (), leading_for(data, body).field)
        for body, each in zip(bodies, free_bodies)
    )
    return Fit(
        bodies,
        deviations=[{} for _ in bodies],
        rms=math.nan,
        r2=math.nan,
        count=0,
        improved=False,
        warnings=[],
        intervals=[{name: (value, value) for name, value in own.items()} for own in values],
        samples=[bodies],
        set_by_prior=[[] for _ in bodies],
        details=Details(grounds=tuple(each.ground for each in free_bodies)),
    )


def with_misfits(fit: Fit, data: Surveys) -> Fit:
    """The fit with its statistics over these data, and with the warnings that those call for."""
    surveys = as_surveys(data)
    modelled = [each.response(fit.bodies) for each in surveys]
    by_channel = [each.channel_misfits(rows) for each, rows in zip(surveys, modelled)]
    of_surveys = tuple(
        SurveyMisfits(len(each), each.reported_misfits(own), {})
        for each, own in zip(surveys, by_channel)
    )
    whole = surveys[0].misfit(modelled[0])
    details = replace(fit.details, misfits=of_surveys[0].after, of_surveys=of_surveys)
    fit = replace(fit, rms=whole.rms, r2=whole.r2, count=len(surveys[0]), misfits=by_channel)
    warnings = list(fit.details.warnings)
    for each, rows, misfits in zip(surveys, modelled, of_surveys):
        if isinstance(each, AemData):
            warnings[:0] = warnings_of(Code.OVERBURDEN, misfit_cautions(each, rows))
        warnings += warnings_of(Code.POOR_FIT, channel_cautions(misfits.after))
    return with_warnings(replace(fit, details=details), warnings)


def with_misfits_before(fit: Fit, bodies: Sequence[Body], data: Surveys) -> Fit:
    """The fit with the misfits of the bodies that it started from, if those are valid."""

    def before(survey: Data) -> dict[str, Misfit]:
        try:
            return survey.reported_misfits(survey.channel_misfits(survey.response(bodies)))
        except ValueError:
            return {}

    pairs = zip(fit.details.of_surveys, as_surveys(data))
    of_surveys = tuple(misfits._replace(before=before(survey)) for misfits, survey in pairs)
    return replace(fit, details=replace(fit.details, of_surveys=of_surveys))


def _detection_warnings(best: Optimum, bodies: Sequence[Body]) -> list[FitWarning]:
    if best.model.has_priors and not stands_out(best):
        return [NOTHING_STANDS_OUT]
    # The evidence is for all the bodies together, so one of them may still explain nothing.
    places = (each.place for each in best.model.moving)
    return [
        _about(
            bodies,
            index,
            Code.UNDETECTED,
            "does not stand out from the background. Delete it and fit again, unless other "
            "evidence supports it.",
        )
        for index in places
        if not is_detected(best, index, best.bodies[index])
    ]


def _describe_body(
    fit: Fit,
    best: Optimum,
    moving: MovingBody,
    stacks: Sequence[Stack],
    surveys: Surveys,
) -> list[FitWarning]:
    """Fills in one free body's intervals, deviations and `set_by_prior`. Returns its warnings."""
    index, free_body = moving.place, moving.variables.free_body
    body = fit.bodies[index]
    data = leading_for(surveys, body)
    uncertainty = BodyUncertainty(best, moving, stacks, data.field)
    distance = data.sensor_distance(body)
    by_prior = uncertainty.set_by_prior(distance)
    at_bounds = moving.variables.at_bounds(best.x[moving.columns])
    found = list(findings(uncertainty, at_bounds, by_prior, data))
    intervals = dict(uncertainty.intervals)
    deviations = {name: uncertainty.deviations[name] for name in free_body.free_numbers}

    if (outline := body.outline_parameter()) and outline in free_body.free:
        intervals[outline], deviations[outline] = uncertainty.of_vertices(outline)
        if math.isinf(deviations[outline]):
            found.append((Code.UNRESOLVED, f"has {outline} that the data do not resolve."))

    line = OneLine.near(surveys, body)
    if unfixed := line.unfixed(free_body.free) if line else []:
        found.insert(0, _one_line_finding(body, unfixed))
        if best.model.has_priors:
            by_prior = list(dict.fromkeys([*by_prior, *unfixed]))
        else:
            # No prior bounds these values, so their linearised deviations mean nothing.
            for name in deviations.keys() & uncertainty.looser_than(_MEANINGLESS, distance):
                deviations[name], intervals[name] = math.inf, (-math.inf, math.inf)

    fit.intervals[index], fit.deviations[index] = intervals, deviations
    fit.set_by_prior[index] = by_prior
    if isinstance(data, AemData) and (other := lookalike_at(data, body.east, body.north)):
        found.append((Code.LOOKALIKE, f"may not be a bedrock conductor: {other.clause}"))
    return [_about(fit.bodies, index, code, text) for code, text in found]


def _one_line_finding(body: Body, unfixed: Sequence[str]) -> tuple[Code, str]:
    what = ["its strike"] if "strike" in unfixed else []
    is_side_unknown = list(unfixed) != ["strike"]
    if is_side_unknown:
        what.append("its offset from the line")
    # A long body crosses the line, and an EM system's footprint keeps a conductor near it.
    is_lost = is_side_unknown and not (body.is_long or body.is_conductor)
    text = (
        f"is seen on only one line, which cannot resolve {' or '.join(what)}. Include "
        "neighbouring lines in the fit, or survey a cross line."
    )
    return Code.UNKNOWN_SIDE if is_lost else Code.ONE_LINE, text


def _about(bodies: Sequence[Body], index: int, code: Code, predicate: str) -> FitWarning:
    return FitWarning(code, f"{label_of(bodies, index)} {predicate}", (index,))
