"""A dig list: what a field crew needs to know of each target, with a word for its quality."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core import AmbientField, describe
from ...core.bodies import Body, Dipole
from ..frame import LocalFrame
from ..messages import tr
from ..model.kept_fit import KeptFit, kept_fit
from ..model.placed_model import local_positions
from ..model.verdict import (
    NOT_FITTED,
    OUT_OF_DATE,
    FittedBody,
    Guesses,
    depths_of,
    has_known_moment,
    is_centred,
    number_in,
    verdict_of,
)
from .proposals import FERROUS_VOLUME, Proposal, is_of_other_survey
from .target_fit import names_for
from .target_rows import ACCEPTED, PEAK, REJECTED, SAME_BODY_RADII, Target

IRON_DENSITY = 7870.0  # kg/m³
_MOST_INDUCED_ANGLE = 65.0  # degrees from the ambient field, for the longest steel items
_OWN_BODY_RADII = 3.0  # A body of a target's name that lies farther off is of an earlier list.


class OutOfDate:
    """Stands for the fit of a target whose survey, set-up or position has changed since."""


Outcome = Callable[[Target], "Proposal | OutOfDate | str | None"]
"""Gives a target's proposal; or the reason why its fit failed; or None if it has had none."""


@dataclass(frozen=True)
class Dig:
    """One row of a dig list. It is placed in the local frame, and unknown numbers are NaN."""

    name: str
    east: float
    north: float
    peak: float
    quality: str
    notes: str
    depth: float = math.nan
    """In m below the ground: to a dipole's centre, or to the top of any other body."""
    interval: tuple[float, float] = (math.nan, math.nan)
    iron: float = math.nan
    """The equivalent mass of iron, in kg."""
    depth_to: str = ""
    """What the depth is measured to: its centre or its top."""


def bodies_of(proposal: Proposal, frame: LocalFrame) -> list[FittedBody]:
    fitted = []
    places = local_positions(proposal.rows, proposal.crs, frame)
    for row, place, columns in zip(proposal.rows, places, proposal.columns):
        body = row.body(*place)
        fitted.append(FittedBody(row, body, kept_fit(row, body, proposal.crs, frame), columns))
    return fitted


@dataclass(frozen=True)
class DigList:
    """Makes the rows for targets in a frame."""

    frame: LocalFrame
    field: AmbientField | None
    guesses: Guesses
    setup: str | None = None
    """The digest of the survey's set-up as it is now, if that is known."""
    readings: str | None = None
    """That of its readings."""

    def rows(
        self, targets: Sequence[Target], outcome: Outcome, model: Sequence[FittedBody]
    ) -> list[Dig]:
        """A row for each body of each target that is not rejected, or for a target with none.

        A target's bodies in the `model` stand in for its proposal.
        """
        wanted = [each for each in targets if each.row.verdict != REJECTED]
        if not wanted:
            raise ValueError(tr("The list has no target that is not rejected."))
        owned = _owned_bodies(wanted, model)
        digs = []
        for target, own in zip(wanted, owned):
            if not math.isfinite(target.east + target.north):
                text = tr("Target '{name}' has no position. Give it one, or reject it.")
                raise ValueError(text.format(name=target.row.name))
            digs += self._of_target(target, outcome(target), own)
        return digs

    def _of_target(
        self, target: Target, outcome: Proposal | OutOfDate | str | None, own: list[FittedBody]
    ) -> list[Dig]:
        measured = outcome.measured if isinstance(outcome, Proposal) else {}
        name, peak = target.row.name, target.row.peak
        peak = peak if math.isfinite(peak) else number_in(measured.get(PEAK))
        bare = Dig(name, target.east, target.north, peak, NOT_FITTED, "")
        volume = math.nan
        if not own and isinstance(outcome, Proposal):
            own, volume = bodies_of(outcome, self.frame), number_in(measured.get(FERROUS_VOLUME))
        if own:
            named = (replace(bare, name=each) for each in names_for(name))
            return [self._of_body(dig, fitted, volume) for dig, fitted in zip(named, own)]
        if isinstance(outcome, OutOfDate):
            why = tr("The survey, its set-up or the target has changed since the fit.")
            return [replace(bare, quality=OUT_OF_DATE, notes=why)]
        return [replace(bare, notes=outcome if isinstance(outcome, str) else "")]

    def _of_body(self, dig: Dig, fitted: FittedBody, volume: float) -> Dig:
        """`volume` is the ferrous volume that its fit gave, which serves if no field is known."""
        body = fitted.body
        if is_of_other_survey(fitted.row, self.setup, self.readings):
            fitted = fitted._replace(kept=KeptFit(is_stale=True, has_other_setup=True))
        quality, warnings = verdict_of(fitted, self.guesses)
        notes = list(warnings)
        dig = replace(dig, east=body.east, north=body.north, quality=quality, notes=" ".join(notes))
        if quality in (OUT_OF_DATE, NOT_FITTED):
            return dig
        if self.field is not None and not body.is_conductor:
            volume = number_in(describe(body, self.field)[FERROUS_VOLUME])
        depth, low, high = depths_of(fitted)
        iron = IRON_DENSITY * volume if volume > 0 and has_known_moment(fitted) else math.nan
        if isinstance(body, Dipole) and not has_known_moment(fitted):
            notes.append(tr("Its mass is not estimated."))
        if iron > 0 and self.field is not None and _is_remanent(body, self.field):
            notes.append(tr("It is remanent, so its mass may be far off."))
        depth_to = "centre" if is_centred(body) else "top"
        return replace(
            dig,
            depth=depth,
            depth_to=depth_to,
            interval=(low, high),
            iron=iron,
            notes=" ".join(notes),
        )


def _is_remanent(body: Body, field: AmbientField) -> bool:
    if (moment := body.dipole_moment(field)) is None:
        return False
    least = math.cos(math.radians(_MOST_INDUCED_ANGLE)) * np.linalg.norm(moment) * field.intensity
    return bool(moment @ field.vector < least)


def _owned_bodies(targets: Sequence[Target], model: Sequence[FittedBody]) -> list[list[FittedBody]]:
    """The model's bodies of each target. No body goes to two targets.

    An accepted target has those that bear its name. Any other body goes to the nearest target that
    it lies right under, and that has none.
    """
    owned: list[list[FittedBody]] = [[] for _ in targets]
    by_name: dict[str, list[int]] = {}
    for index, target in enumerate(targets):
        for name in names_for(target.row.name) if target.row.verdict == ACCEPTED else ():
            by_name.setdefault(name, []).append(index)

    def nearest(body: Body, among: Iterable[int], radii: float) -> int | None:
        distances = {index: targets[index].distance_to(body) for index in among}
        # A target with no radius is near any body of its name, and under none.
        limits = {index: radii * targets[index].radius for index in distances}
        near = [i for i in distances if not distances[i] > limits[i]]
        return min(near, key=distances.__getitem__) if near else None

    unnamed = []
    for fitted in sorted(model, key=lambda each: each.row.name):
        owner = nearest(fitted.body, by_name.get(fitted.row.name, ()), _OWN_BODY_RADII)
        if owner is None:
            unnamed.append(fitted)
        else:
            owned[owner].append(fitted)
    for fitted in unnamed:
        free = (i for i, each in enumerate(targets) if not owned[i] and each.radius > 0)
        if (owner := nearest(fitted.body, free, SAME_BODY_RADII)) is not None:
            owned[owner].append(fitted)
    return owned
