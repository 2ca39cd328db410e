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
from ...regional import Misfit, regional_terms
from ..parameters.free_body import FreeBody, free_parameters
from ..report.result import Fit, label_of, with_warnings
from ..report.warnings import Code, FitWarning
from ..solve.monitor import Monitor, Watcher
from .placed import PlacedFit
from .unseen import unseen_parameters, with_unseen_reported

_STOPPED = FitWarning(Code.UNCONVERGED, "The fit was stopped before it had converged.")


def fit_bodies(
    bodies: Sequence[Body],
    data: Data,
    free: Iterable[str] | Sequence[Iterable[str]],
    *,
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
    data : MagneticData or AemData
        The survey.
    free : names, or a sequence of names for each body
        The parameters that may change, with "depth" for the elevation, and "conductance" for an
        EM survey's overburden. Those that have no effect on the data are held, with a warning.
    bounds : dict, or a sequence with one for each body, optional
        (least, most) by a parameter's name, in its own unit.
    ground : float, or a sequence with one for each body, default 0
        Elevation of the ground, in m. Depths are below it, and bodies are kept under it.
    robust : bool, default False
        Whether to limit the pull of outliers, by giving them less weight.
    starts : int, default 4
        Above 1, other places, shapes and directions are tried too.
    plain : bool, default False
        Whether to fit by ordinary least squares, with no background or priors.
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
        data's unit, and `r2`, over `count` stations, with every channel's in `misfits`; whether
        the start was `improved`; `warnings`; and where the overburden was free, `conductance` and
        `sd_conductance` in S.
    """
    free_bodies, conductance, warnings = _free_bodies(bodies, data, free, bounds, ground)
    check_enough(data, sum(len(each.free) for each in free_bodies) + (conductance is not None))
    data = data.for_model(len(bodies)) if isinstance(data, AemData) else data
    with np.errstate(all="ignore"):
        unseen = [unseen_parameters(each, index, data) for index, each in enumerate(free_bodies)]
        free_bodies = [each.holding(names) for each, names in zip(free_bodies, unseen)]
        job = PlacedFit(robust, starts, plain, Monitor(watch), earlier)
        fit = job.fit(free_bodies, data, conductance)
        before = misfits_of(bodies, data)
    fit = with_unseen_reported(fit, data, free_bodies, unseen)
    fit = replace(fit, details=replace(fit.details, before=before, is_plain=plain))
    if fit.stopped:
        warnings.append(_STOPPED)
    return with_warnings(fit, [*warnings, *fit.details.warnings])


def check_enough(data: Data, variables: int) -> None:
    """Raises a ValueError unless the data outnumber so many variables and their regionals."""
    counts = np.isfinite(data.observed).sum(axis=1)
    terms = regional_terms(data.regional)
    if counts.min() <= terms or (counts - terms).sum() <= variables:
        raise ValueError(
            f"There are too few data to fit {variables} parameters and the regional: "
            f"{data.names[counts.argmin()]} has {counts.min()} values here"
        )


def misfits_of(bodies: Sequence[Body], data: Data) -> dict[str, Misfit]:
    """The misfits that a report lists of these bodies; none if their response is undefined."""
    try:
        return data.reported_misfits(data.channel_misfits(data.response(bodies)))
    except ValueError:
        return {}


def _free_bodies(
    bodies: Sequence[Body],
    data: Data,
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
    sheet_depth = data.ceiling_depth if isinstance(data, AemData) else 0.0
    for body, names, own, level in zip(bodies, frees, limits, grounds):
        if unknown := [name for name in (*names, *own) if name not in known]:
            raise ValueError(
                f"{unknown[0]!r} is not a parameter that can be fitted; for {body.label} they are "
                + ", ".join(free_parameters(type(body)))
            )
        if (outline := body.outline_parameter()) in own:
            raise ValueError(f"{outline} take no bounds; leave them fixed instead")
        kept = [name for name in free_parameters(type(body)) if name in names]
        if empty := [name for name in kept if getattr(body, name, 0) is None]:
            index = len(free_bodies)
            text = f"has no {', '.join(empty)} to start from, so none is fitted."
            warnings.append(
                FitWarning(Code.NO_START, f"{label_of(bodies, index)} {text}", (index,))
            )
        movable = tuple(name for name in kept if name not in empty)
        free_bodies.append(FreeBody(body, float(level), movable, own, sheet_depth))
    conductance = None
    if isinstance(data, AemData) and any("conductance" in names for names in frees):
        conductance = next(
            (own["conductance"] for own in limits if "conductance" in own), (0, math.inf)
        )
    if conductance is None and not any(each.free for each in free_bodies):
        raise ValueError("Nothing is free: name parameters that these bodies have")
    return free_bodies, conductance, warnings
