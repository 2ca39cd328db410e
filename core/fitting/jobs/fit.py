"""The job of fitting bodies that the user has placed."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...bodies import KINDS, Body
from ...bodies.records import Bounds
from ...data.aem import AemData
from ...data.base import Data
from ...data.drilled_hole import DrilledHole, checked_holes
from ...data.surveys import Surveys, as_surveys
from ...parameters import in_words
from ...regional import regional_terms
from ..parameters.free_body import FreeBody, free_parameters
from ..parameters.measurements import Measured, with_measurements
from ..report.result import Fit, label_of, with_warnings
from ..report.summary import with_misfits_before
from ..report.warnings import Code, FitWarning
from ..solve.monitor import Monitor, Watcher
from .placed import PlacedFit
from .unseen import unseen_parameters, with_unseen_reported

_STOPPED = FitWarning(
    Code.UNCONVERGED, "The fit was stopped before it had converged. Fit again to finish it."
)
_PLAIN_KNOWS_NOTHING = FitWarning(
    Code.LEFT_OUT,
    "Plain least squares ignores drilled holes and measured values. Turn it off to use them.",
)


def fit_bodies(
    bodies: Sequence[Body],
    data: Data | Sequence[Data],
    free: Iterable[str] | Sequence[Iterable[str]],
    *,
    holes: Iterable[DrilledHole] = (),
    measured: Measured | Sequence[Measured] | None = None,
    bounds: Mapping[str, Bounds] | Sequence[Mapping[str, Bounds]] | None = None,
    ground: float | Sequence[float] = 0.0,
    robust: bool = False,
    starts: int = 4,
    plain: bool = False,
    earlier: Sequence[Sequence[Body]] = (),
    watch: Watcher | None = None,
) -> Fit:
    """Adjusts bodies to fit the data, together with a regional.

    A background of other geology, line levels and noise is learnt from the data, and weak priors
    keep the bodies like rock.

    Parameters
    ----------
    bodies : sequence of bodies
        The model to start from.
    data : MagneticData or AemData, or a list of them
        The surveys. Each has its own ambient field, regional and noise model.
    free : names, or a sequence of names for each body
        The parameters that may change, with "depth" for the elevation, and "conductance" for an
        EM survey's overburden. Those that have no effect on the data are held, with a warning.
    holes : sequence of DrilledHole, optional
        Holes whose intercepts and barren parts the bodies must honour, if they are near a free one.
    measured : dict, or a sequence with one for each body, optional
        (mean, standard deviation) by a rock property's name, in its own unit. It replaces the
        general prior, and the property is free.
    bounds : dict, or a sequence with one for each body, optional
        (least, most) by a parameter's name, in its own unit.
    ground : float, or a sequence with one for each body, default 0
        Elevation of the ground, in m. Depths are below it, and bodies are kept under it.
    robust : bool, default False
        Whether to limit the pull of outliers, by giving them less weight.
    starts : int, default 4
        Above 1, other places, shapes and directions are tried too.
    plain : bool, default False
        Whether to fit by ordinary least squares, with no background, priors, holes or measured
        values.
    earlier : sequence of models, optional
        The `samples` of an earlier fit of these bodies. The search starts from some of them too,
        so that the new intervals cover any of that fit's optima which still compete.
    watch : callable, optional
        Called with the best state at each step. It stops the fit there by raising StopFitError.
        It is no part of the promised interface.

    Returns
    -------
    Fit
        The fitted `bodies`; for each, by name and in its unit, 90% `intervals` and `deviations`,
        and the names `set_by_prior`; `samples`, other models that fit about as well; `rms` in the
        data's unit, and `r2`, over `count` stations, with every survey's and channel's in
        `misfits`; how well the `holes` are met; whether the start was `improved`; `warnings`; and
        where the overburden was free, `conductance` and `sd_conductance` in S.
    """
    surveys, holes = as_surveys(data), checked_holes(holes)
    free_bodies, conductance, warnings = _free_bodies(bodies, surveys, free, bounds, ground)
    if plain and (holes or any([measured] if isinstance(measured, Mapping) else measured or ())):
        warnings.append(_PLAIN_KNOWS_NOTHING)
    elif measured is not None:
        free_bodies = with_measurements(free_bodies, measured)
    if conductance is None and not any(each.free for each in free_bodies):
        raise ValueError(
            "Nothing is free to be fitted. Choose at least one parameter that these bodies have"
        )
    variables = sum(len(each.free) for each in free_bodies) + (conductance is not None)
    check_enough(surveys, variables)
    surveys = [d.for_model(len(bodies)) if isinstance(d, AemData) else d for d in surveys]
    with np.errstate(all="ignore"):
        unseen = [unseen_parameters(each, i, surveys) for i, each in enumerate(free_bodies)]
        free_bodies = [each.holding(names) for each, names in zip(free_bodies, unseen)]
        job = PlacedFit(robust, starts, plain, Monitor(watch), earlier, () if plain else holes)
        fit = job.fit(free_bodies, surveys, conductance)
        fit = with_misfits_before(fit, bodies, surveys)
    fit = with_unseen_reported(fit, surveys[0], free_bodies, unseen)
    fit = replace(fit, details=replace(fit.details, is_plain=plain, holes=holes))
    if fit.stopped:
        warnings.append(_STOPPED)
    return with_warnings(fit, [*warnings, *fit.details.warnings])


def check_enough(data: Surveys, variables: int) -> None:
    """Raises a ValueError unless the data outnumber so many variables and their regionals."""
    rows = [
        (count - regional_terms(each.regional), count, name)
        for each in as_surveys(data)
        for name, count in zip(each.names, np.isfinite(each.observed).sum(axis=1).tolist())
    ]
    spare, count, name = min(rows, key=lambda row: row[0])
    if spare <= 0 or sum(row[0] for row in rows) <= variables:
        raise ValueError(
            f"There are too few data to fit {variables} parameters and the regional: "
            f"{name} has {count} values here"
        )


def _free_bodies(
    bodies: Sequence[Body],
    surveys: Sequence[Data],
    free: Iterable[str] | Sequence[Iterable[str]],
    bounds: Mapping[str, Bounds] | Sequence[Mapping[str, Bounds]] | None,
    ground: float | Sequence[float],
) -> tuple[list[FreeBody], Bounds | None, list[FitWarning]]:
    """The bodies with what is free in each; the bounds of a free overburden; and any warnings."""
    listed: list[Any] = free.replace(",", " ").split() if isinstance(free, str) else [*free]
    shared = all(isinstance(name, str) for name in listed)
    frees = [list(map(str, names)) for names in ([listed] * len(bodies) if shared else listed)]
    limits = (
        [bounds or {}] * len(bodies) if bounds is None or isinstance(bounds, Mapping) else bounds
    )
    grounds = list(ground) if isinstance(ground, Iterable) else [ground] * len(bodies)
    if not bodies or not len(bodies) == len(frees) == len(limits) == len(grounds):
        raise ValueError("A fit needs bodies, with free, bounds and ground given once or for each")

    known = {name for kind in KINDS.values() for name in free_parameters(kind)} | {"conductance"}
    free_bodies: list[FreeBody] = []
    warnings = []
    em = [each for each in surveys if isinstance(each, AemData)]
    for body, names, own, level in zip(bodies, frees, limits, grounds):
        if unknown := [name for name in (*names, *own) if name not in known]:
            raise ValueError(
                f"{unknown[0]!r} is not a parameter that can be fitted; for {body.label} they are "
                + ", ".join(free_parameters(type(body)))
            )
        if (outline := body.outline_parameter()) in own:
            raise ValueError(f"{outline} cannot have bounds; hold them fixed instead")
        kept = [name for name in free_parameters(type(body)) if name in names]
        if empty := [name for name in kept if getattr(body, name, 0) is None]:
            index = len(free_bodies)
            text = (
                f"has no starting value for {', '.join(map(in_words, empty))}, which was not "
                "fitted. Enter one and fit again."
            )
            warnings.append(
                FitWarning(Code.NO_START, f"{label_of(bodies, index)} {text}", (index,))
            )
        body, movable = body.ready_to_fit([name for name in kept if name not in empty])
        sheet_depth = max((d.ceiling_depth for d in em if d.responds_to(body)), default=0.0)
        free_bodies.append(FreeBody(body, float(level), tuple(movable), own, sheet_depth))
    conductance = None
    if em and any("conductance" in names for names in frees):
        if len(em) > 1:
            raise ValueError("The overburden's conductance can be fitted to only one EM survey")
        conductance = next(
            (own["conductance"] for own in limits if "conductance" in own), (0, math.inf)
        )
    return free_bodies, conductance, warnings
