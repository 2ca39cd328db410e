"""The entrance to fitting: checks what is asked for, and runs the search."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..bodies import KINDS, Body
from ..regional import Misfit, regional_terms
from .coordinates import Bounds
from .data import Data, MagneticData
from .em.data import AemData
from .em.fit import fit_conductors, with_em_cautions
from .inference import Inference
from .magnetic_site import MagneticSite, cells_for
from .misfits import with_misfits
from .pool import pooled_fit, stopped_fit
from .problem import StopFitError
from .result import SAMPLES, Fit, label_of, unchanged
from .rivals import evidence_of_bodies, on_all_stations, rivals_of
from .search import Search
from .unseen import unseen_parameters, with_unseen_reported
from .variables import Target, Watcher

_STOPPED = "The fit was stopped before it had converged."


def free_parameters(kind: type[Body]) -> list[str]:
    return [
        "depth" if p.name == "elevation" else p.name for p in kind.parameters() if not p.is_switch
    ]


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
    watch : callable, optional
        Called with each improved state; it stops the fit there by raising StopFitError. It is no
        part of the promised interface.

    Returns
    -------
    Fit
        The fitted `bodies`; for each, by name and in its unit, 90% `intervals` and `deviations`,
        and the names `set_by_prior`; `samples`, other models that fit about as well; `rms` in the
        data's unit, and `r2`, over `count` stations, with every channel's in `misfits`; whether
        the start was `improved`; `warnings`; and where the overburden was free, `conductance` and
        `sd_conductance` in S.
    """
    targets, cover, warnings = _targets(bodies, data, free, bounds, ground)
    check_enough(data, sum(len(target.free) for target in targets) + (cover is not None))
    with np.errstate(all="ignore"):
        unseen = [unseen_parameters(target, index, data) for index, target in enumerate(targets)]
        targets = [target.holding(names) for target, names in zip(targets, unseen)]
        fit = _fit(targets, data, cover, robust, starts, plain, watch)
        undetected = () if fit.stopped else fit.details.undetected
        if undetected:
            # Only their priors have moved these bodies, so the others are fitted without that.
            for index in undetected:
                unseen[index] += targets[index].free
                targets[index] = targets[index].holding(targets[index].free)
            fit = _fit(targets, data, cover, robust, starts, plain, watch)
        before = _misfits_of_start(targets, data)
    fit = with_unseen_reported(fit, data, targets, unseen, undetected)
    details = dataclasses.replace(fit.details, before=before, is_plain=plain)
    warnings += [_STOPPED] * fit.stopped + fit.warnings
    return dataclasses.replace(fit, warnings=warnings, details=details)


def _fit(
    targets: list[Target],
    data: Data,
    cover: Bounds | None,
    robust: bool,
    starts: int,
    plain: bool,
    watch: Watcher | None,
) -> Fit:
    if cover is None and not any(target.free for target in targets):
        bodies, grounds = [each.body for each in targets], [each.ground for each in targets]
        fit = with_misfits(unchanged(bodies), data, data.response(bodies, grounds))
    elif plain:
        fit = _plain_fit(Search(targets, data, cover, robust, watch), starts)
    elif isinstance(data, AemData):
        fit = fit_conductors(targets, data, cover, robust, starts, watch)
    elif isinstance(data, MagneticData):
        movable = [target.body for target in targets if target.free]
        site = MagneticSite(data, movable, robust, cells_for(movable))
        fit = _fit_with_background(Inference(targets, site, watch), starts)
    return with_em_cautions(fit, data, plain) if isinstance(data, AemData) else fit


def check_enough(data: Data, variables: int) -> None:
    counts = np.isfinite(data.observed).sum(axis=1)
    terms = regional_terms(data.regional)
    if counts.min() <= terms or (counts - terms).sum() <= variables:
        raise ValueError(
            f"There are too few data to fit {variables} parameters and the regional: "
            f"{data.names[counts.argmin()]} has {counts.min()} values here"
        )


def _plain_fit(search: Search, starts: int) -> Fit:
    stopped = False
    try:
        search.explore(starts)
        search.polish()
    except StopFitError:
        stopped = True
    return dataclasses.replace(search.result(search.drop_endless_lengths()), stopped=stopped)


def _fit_with_background(inference: Inference, starts: int) -> Fit:
    try:
        inference.search(starts)
        rivals = rivals_of(inference)
        evidence = evidence_of_bodies(rivals[0])
        fit = pooled_fit(on_all_stations(rivals), SAMPLES, evidence)
    except StopFitError:
        fit = stopped_fit(inference)
    return dataclasses.replace(fit, improved=inference.has_improved())


def _misfits_of_start(targets: Sequence[Target], data: Data) -> dict[str, Misfit]:
    try:
        modelled = data.response([t.given for t in targets], [t.ground for t in targets])
    except ValueError:
        return {}
    return data.reported_misfits(data.channel_misfits(modelled))


def _targets(
    bodies: Sequence[Body],
    data: Data,
    free: Iterable[str] | Sequence[Iterable[str]],
    bounds: Mapping[str, Bounds] | Sequence[Mapping[str, Bounds]] | None,
    ground: float | Sequence[float],
) -> tuple[list[Target], Bounds | None, list[str]]:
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
    targets: list[Target] = []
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
            warnings.append(
                f"{label_of(bodies, len(targets))} has no {', '.join(empty)} to start from, "
                "so none is fitted."
            )
        movable = tuple(name for name in kept if name not in empty)
        targets.append(Target(body, float(level), movable, own, sheet_depth=sheet_depth))
    cover = None
    if isinstance(data, AemData) and any("conductance" in names for names in frees):
        cover = next((own["conductance"] for own in limits if "conductance" in own), (0, math.inf))
    if cover is None and not any(target.free for target in targets):
        raise ValueError("Nothing is free: name parameters that these bodies have")
    return targets, cover, warnings
