"""What a hole is expected to meet in a model, as columns and in words."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.bodies import Body
from ...core.data.drilled_hole import DrilledHole
from ...core.drilling.hole import GOOD_CHANCE, Depth, Forecast, Hole, Samples, forecast
from ...core.rounding import rounded_text
from ..messages import tr
from ..model.hole_record import hole_summary
from ..model.kept_fit import KeptFit, kept_fit
from ..model.placed_model import Model
from ..model.rows import BodyRow
from .mine_grid import MineGrid

_DEPTHS = [f"{end}{name}" for name in ("entry", "exit") for end in ("", "lo_", "hi_")]
OUTLOOK_COLUMNS: dict[str, type] = {
    "azimuth_grid": float,
    "grid_crs": str,
    **dict.fromkeys(["chance", *_DEPTHS], float),
    "status": str,
}
_SUREST = 0.955  # So few samples cannot tell higher chances apart.
_WORTH_LISTING = 0.05  # chance
_REACH = 2.0  # times a hole's length, so that one that stops a little short is still told so
_WITHIN = 25.0  # times a body's depth, and the hole's length, beyond which it is not looked at


@dataclass(frozen=True)
class Prospect:
    """A body to drill, with what its row keeps of its fit."""

    row: BodyRow
    body: Body
    kept: KeptFit | None

    @property
    def samples(self) -> Samples:
        """The fit's samples, or none where they would give a chance that means nothing."""
        kept = self.kept
        if kept is None or kept.has_fixed_geometry or kept.rules_out_chance:
            return ()
        return kept.samples

    def cautions(self) -> list[str]:
        """Why the chance is missing or doubtful, and then the fit's serious warnings."""
        of_chance = [self._about_chance().format(body=self.row.label)]
        of_fit = [] if self.kept is None else self.kept.serious_warnings
        if self.kept is not None and self.kept.rules_out_chance:
            return [" ".join([*of_chance, of_fit[0]]), *of_fit[1:]]
        return [*filter(None, of_chance), *of_fit]

    def _about_chance(self) -> str:
        kept = self.kept
        if not self.body.is_solid:
            return tr("{body} has no size, so there is no chance of hitting it. Fit a solid shape.")
        if kept is None:
            return tr("{body} has not been fitted, so the chance is not known.")
        if kept.is_damaged:
            return tr("The saved fit of {body} is empty or damaged, and so stale. Fit it again.")
        if kept.has_other_setup:
            return tr("A survey's set-up has changed since {body} was fitted. Fit it again.")
        if kept.has_other_holes:
            return tr("The drilling near {body} has changed since its fit. Fit it again.")
        if kept.is_stale:
            return tr("{body} has changed, so its fit is stale. Fit it again.")
        if kept.rules_out_chance:
            return tr("No chance is given, as the fit of {body} cannot be relied on.")
        if kept.has_fixed_geometry:
            return tr("The place and shape of {body} were not fitted, so the chance is not known.")
        if kept.is_plain:
            return tr("{body} has a plain fit, whose chances on real data are far too high.")
        return ""


def prospects_of(model: Model, holes: Sequence[DrilledHole] = ()) -> list[Prospect]:
    """Each body with its kept fit, which is stale if it did not know some of these holes."""
    prospects = []
    for row, body in zip(model.rows, model.bodies):
        kept = kept_fit(row, body, model.crs, model.frame)
        if kept is not None and holes:
            kept = kept.knowing(hole_summary(holes, body, row.ground))
        prospects.append(Prospect(row, body, kept))
    return prospects


@dataclass(frozen=True)
class Outlook:
    """One hole toward one body."""

    hole: Hole
    prospect: Prospect
    forecast: Forecast
    result: DrilledHole | None = None
    """What the hole met, once it has been drilled. It then has no forecast."""

    @classmethod
    def of(cls, hole: Hole, prospect: Prospect) -> Outlook:
        return cls(hole, prospect, forecast(hole, prospect.body, prospect.samples))

    def drilled(self, result: DrilledHole) -> Outlook:
        return Outlook(self.hole, self.prospect, Forecast(None, None, None), result)

    @property
    def may_hit(self) -> bool:
        """Whether the hole has some chance; or, where none is given, enters the body as it is."""
        chance, entry = self.forecast.chance, self.forecast.entry
        if chance is not None:
            return chance >= _WORTH_LISTING
        return entry is not None and entry.expected < self.hole.length

    @property
    def is_within_reach(self) -> bool:
        """Whether a hole of about this length from this collar could meet the body at all."""
        hole = self.hole
        apart = self.prospect.body.distance_in_plan(np.array([hole.east]), np.array([hole.north]))
        return self.result is not None or self.may_hit or apart[0] <= _REACH * hole.length

    def cautions(self, is_planned: bool = False) -> list[str]:
        """A hole that `is_planned` is the best that the limits allow."""
        chance, entry = self.forecast.chance, self.forecast.entry
        cautions = self.prospect.cautions()
        if chance is not None and chance < GOOD_CHANCE and is_planned:
            text = tr("No hole within the limits has a good chance: this one has {chance:.0%}.")
            cautions.append(text.format(chance=chance))
        if entry is not None and entry.expected >= self.hole.length:
            cautions.append(tr("The hole stops short of {body}.", body=self.prospect.row.label))
        return cautions

    def values(self, grid: MineGrid, is_planned: bool = False) -> dict[str, Any]:
        ends = (self.forecast.entry, self.forecast.exit)
        depths = [value for depth in ends for value in depth or Depth(math.nan)]
        chance = self.forecast.chance
        return {
            "body": self.prospect.row.name,
            "azimuth_grid": grid.azimuth_of(self.hole),
            "grid_crs": grid.name,
            "chance": None if chance is None else round(chance, 3),
            **{name: float(f"{value:.4g}") for name, value in zip(_DEPTHS, depths)},
            "status": self._status(is_planned),
        }

    def _status(self, is_planned: bool) -> str:
        if self.result is not None:
            return tr("drilled: {result}", result=result_in_words(self.result))
        return " ".join(self.cautions(is_planned)) or "ok"

    def rows(self) -> list[tuple[str, str, str]]:
        """The chance, the entry and the exit: each a name, a value and an interval."""
        if self.result is not None:
            return [(tr("drilled"), result_in_words(self.result), "")]
        chance = self.forecast.chance
        kept = self.prospect.kept
        unknown = tr("out of date") if kept is not None and kept.is_stale else tr("not known")
        rows = [(tr("chance of hitting"), unknown if chance is None else chance_text(chance), "")]
        if self.forecast.entry is None or self.forecast.exit is None:
            return rows + [(tr("entry"), tr("it misses"), "")] * self.prospect.body.is_solid
        is_past = self.hole.length < self.forecast.exit.expected < math.inf
        exit_name = tr("exit, if drilled on") if is_past else tr("exit")
        ends = ((tr("entry"), self.forecast.entry), (exit_name, self.forecast.exit))
        return rows + [(name, *_depth_texts(depth)) for name, depth in ends]


def result_in_words(hole: DrilledHole) -> str:
    """What a drilled hole met, as it is shown wherever a person reads it."""
    if not hole.intercepts:
        return tr("missed")
    spans = ", ".join(f"{first:g}–{last:g}" for first, last in hole.intercepts)
    text = tr("hit {spans} m, ending inside") if hole.ends_inside else tr("hit {spans} m")
    return text.format(spans=spans)


def chance_text(chance: float) -> str:
    """A hole's chance of hitting, as it is shown wherever a person reads it."""
    return tr("over 95%") if chance >= _SUREST else f"{chance:.0%}"


def _depth_texts(depth: Depth) -> tuple[str, str]:
    expected, low, high = map(rounded_text, depth)
    value = tr("none") if math.isinf(depth.expected) else f"{expected} m"
    if not math.isfinite(depth.low):
        return value, ""
    text = tr("{low} or more") if math.isinf(depth.high) else tr("{low} to {high}")
    return value, text.format(low=low, high=high)


def outlooks(
    hole: Hole, prospects: Sequence[Prospect], meant: str = "", result: DrilledHole | None = None
) -> list[Outlook]:
    """The outlooks toward the bodies that a hole may hit, and toward the one it was `meant` for.

    Those that it may hit come first: the meant one, and then the likeliest. If that leaves none,
    the nearest body is taken. A hole that has a `result` has one outlook, which gives only that.
    """
    if result is not None:
        own = [each for each in prospects if meant and each.row.name == meant] or prospects
        return [each.drilled(result) for each in outlooks(hole, own, meant)[:1]]

    def apart(prospect: Prospect) -> float:
        east, north = hole.at(hole.length)[:2, None]
        return float(prospect.body.distance_in_plan(east, north)[0])

    def is_near(prospect: Prospect) -> bool:
        reach = abs(hole.elevation - prospect.body.elevation) + hole.length
        return apart(prospect) < _WITHIN * reach

    def is_meant(outlook: Outlook) -> bool:
        return bool(meant) and outlook.prospect.row.name == meant

    every = [Outlook.of(hole, each) for each in prospects if is_near(each)]
    listed = [each for each in every if each.may_hit or is_meant(each)]
    listed.sort(
        key=lambda each: (
            not each.may_hit,
            not is_meant(each),
            -(0.5 if each.forecast.chance is None else each.forecast.chance),
        )
    )
    if listed or not prospects:
        return listed
    return [Outlook.of(hole, prospects[int(np.argmin(list(map(apart, prospects))))])]
