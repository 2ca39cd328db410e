"""A fitted body from one click on an anomaly, in data of any kind."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...bodies import Body
from ...data.aem import AemData
from ...data.base import Data
from ...data.magnetic import MagneticData
from ..report.result import Fit
from ..solve.monitor import Monitor, Watcher
from ..solve.search import CLICKING, USUAL
from ..starts.solid_revisions import GroundAt
from ..starts.window import Circle
from .click import Click
from .em_click import EmClick
from .plain_click import plain_click


def propose_body(
    kind: type[Body],
    data: Data,
    east: float,
    north: float,
    *,
    ground: float = 0.0,
    radius: float | None = None,
    name: str = "",
    plain: bool = False,
    demagnetize: bool | None = None,
    watch: Watcher | None = None,
) -> Fit:
    """Fits a new body to the anomaly at a point, with no guess of its shape or strength.

    It has a remanence, a plunge, a dipole's length or a plate's thickness only where the evidence
    is for one. Where two bodies would fit much better, it has a warning, and no hole into it is
    given a chance.

    Parameters
    ----------
    kind : type
        The class of the body, such as `Pipe`. EM data take a `Plate` or a `Conductor`.
    data : MagneticData or AemData
        The survey.
    east, north : float
        A point on the anomaly, in m.
    ground : float, default 0
        Elevation of the ground, in m, below which the body is kept.
    radius : float, optional
        Only stations within this many metres of the point are used. Without it, those that the
        anomaly covers.
    name : str, optional
        The body's name.
    plain : bool, default False
        Whether to fit by ordinary least squares, with no background or priors.
    demagnetize : bool, optional
        Whether the body allows for self-demagnetisation, where its kind can. Without it, as its
        kind does by default.
    watch : callable, optional
        How the dock follows a fit. It is no part of the promised interface.

    Returns
    -------
    Fit
        As from `fit_bodies`, with one body.

    Raises
    ------
    ValueError
        If too few stations lie there, or nothing there stands out from the background.
    """
    keywords = {"name": name, "demagnetize": demagnetize}
    return propose(kind, data, (east, north), lambda *_: ground, radius, keywords, plain, watch)


def propose(
    kind: type[Body],
    data: Data,
    place: tuple[float, float],
    ground_at: GroundAt,
    radius: float | None,
    keywords: dict[str, Any],
    plain: bool = False,
    watch: Watcher | None = None,
    insists: bool = False,
) -> Fit:
    """Fits one new body at a place, under ground whose elevation may vary from place to place.

    With `insists`, the best body is given with a warning even where nothing stands out.
    """
    if kind.is_conductor != isinstance(data, AemData):
        raise ValueError(
            "EM data need a plate or a conductor; magnetic and gravity data need one of the other "
            "shapes"
        )
    circle, monitor = Circle(*place, radius or 0.0), Monitor(watch)
    with np.errstate(all="ignore"):
        if isinstance(data, MagneticData) and not plain:
            effort = USUAL if kind.outline_parameter() else CLICKING
            job = Click([kind], data, place, ground_at, keywords, monitor, effort)
            return job.fit(radius, insists)
        if isinstance(data, AemData) and not plain:
            click = EmClick([kind], data, circle, ground_at(*place), keywords.get("name", ""))
            return click.fit(monitor, insists)
        return plain_click(kind, data, circle, ground_at, keywords, monitor)
