"""A fitted body from one click on an anomaly."""

from __future__ import annotations

import numpy as np

from ..bodies import Body
from .click import Click
from .data import Data, MagneticData
from .em.data import AemData
from .em.propose import proposed_conductor
from .plain_proposal import plain_proposal
from .result import Fit
from .variables import Watcher
from .window import Circle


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

    It has a remanence, a plunge or a dipole's length only where the evidence is for one.

    Parameters
    ----------
    kind : type
        The class of the body, such as `Pipe`. EM data take a `Conductor`.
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
    if kind.is_conductor != isinstance(data, AemData):
        raise ValueError("EM data take a conductor, and magnetic or gravity data any other kind")
    click = Circle(east, north, radius or 0.0)
    given = {"name": name, "demagnetize": demagnetize}
    if not plain and isinstance(data, AemData):
        with np.errstate(all="ignore"):
            return proposed_conductor(data, click, ground, name, watch)
    if plain or not isinstance(data, MagneticData):
        return plain_proposal(kind, data, click, ground, given, watch)
    with np.errstate(all="ignore"):
        found = Click([kind], data, (east, north), ground, given, watch).found(radius)
        return found.fit(found.rivals)
