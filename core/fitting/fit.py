"""The entrance to fitting: checks what is asked for, and runs the search."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..bodies import KINDS, Body
from .coordinates import Bounds
from .data import AemData, Data
from .problem import StopFitError, Target
from .search import Fit, Search, Watcher, label_of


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
    watch: Watcher | None = None,
) -> Fit:
    """Adjusts bodies by least squares to fit the data, together with a regional.

    Parameters
    ----------
    bodies : sequence of bodies
        The model to start from.
    data : MagneticData or AemData
        The survey.
    free : names, or a sequence of names for each body
        The parameters that may change, with "depth" for the elevation, and "conductance" for an
        EM survey's overburden.
    bounds : dict, or a sequence with one for each body, optional
        (least, most) by a parameter's name, in its own unit.
    ground : float, or a sequence with one for each body, default 0
        Elevation of the ground, in m. Depths are below it, and bodies are kept under it.
    robust : bool, default False
        Whether to limit the pull of outliers, with Huber's loss.
    starts : int, default 4
        Above 1, other places, shapes and directions are tried too.
    watch : callable, optional
        Called with each improved state; it stops the fit there by raising StopFitError. It is no
        part of the promised interface.

    Returns
    -------
    Fit
        The fitted `bodies`; their `deviations`, by parameter and in its unit; `rms` in the data's
        unit, and `r2`, over `count` stations; whether the start was `improved`; `warnings`; and
        where the overburden was free, `conductance` and `sd_conductance` in S.
    """
    targets, cover, warnings = _targets(bodies, data, free, bounds, ground)
    with np.errstate(all="ignore"):
        search = Search(targets, data, cover, robust, watch)
        stopped = False
        try:
            search.explore(starts)
            search.polish()
        except StopFitError:
            warnings.append("The fit was stopped before it had converged.")
            stopped = True
        fit = search.result(warnings + search.drop_endless_lengths())
    return dataclasses.replace(fit, stopped=stopped)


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
    for body, names, own, level in zip(bodies, frees, limits, grounds):
        if unknown := [name for name in (*names, *own) if name not in known]:
            raise ValueError(
                f"{unknown[0]!r} is not a parameter that can be fitted; for {body.label} they are "
                + ", ".join(free_parameters(type(body)))
            )
        kept = [name for name in free_parameters(type(body)) if name in names]
        if empty := [name for name in kept if getattr(body, name, 0) is None]:
            warnings.append(
                f"{label_of(bodies, len(targets))} has no {', '.join(empty)} to start from, "
                "so none is fitted."
            )
        targets.append(Target(body, float(level), tuple(n for n in kept if n not in empty), own))
    cover = None
    if isinstance(data, AemData) and any("conductance" in names for names in frees):
        cover = next((own["conductance"] for own in limits if "conductance" in own), (0, math.inf))
    if cover is None and not any(target.free for target in targets):
        raise ValueError("Nothing is free: name parameters that these bodies have")
    return targets, cover, warnings
