"""The shortest hole that has nearly the best chance of passing through a body."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..bodies import Body
from ..bodies.stack import with_values
from ..constants import Array, Indices, Mask
from ..rounding import rounded_text
from .hole import Hole, Samples, passages

Ground = Callable[[Array, Array], Array]
"""The ground's elevation at any east and north."""

_NEAR_BEST = 0.03  # of chance
_PLANNED_ON = 192  # bodies
_DOUBT = 0.05  # of the depth of a body's upper part: the least that its place is doubted by
_OVERRUN = 1.05  # times the length to the last of the exits that count
_PAST_POINT = 1.1  # times the length to a body that no hole can pass through
_LEFT_BY = 0.8  # of the samples that a hole enters: so many it also leaves
_LEAST_CHORD = 0.5  # of a sample's short chord; a hole that cuts less only grazes it
_SHORT_CHORD = (
    0.25  # a quantile, since the median chord of a sheet is far longer than one across it
)
_ENDLESS_CHORD = 2.0  # depths of the body's upper part: how far a hole follows a bottomless body
_NEVER_LEAVES = 3.0  # the factor on such a hole's cost, so that one which crosses the body wins
_OFF_DEPTH = 10.0  # m of hole that each metre between the wanted depth and the entry costs
_APART = 0.3  # of the depth of the body's upper part: the least step from an existing hole
_AIMS, _AZIMUTHS, _DIP_STEP = 48, 12, 10.0
_TRIED_AGAIN, _KEPT, _ROUNDS = 1000, 20, 2
_INCLINED, _OFF_CENTRE = 0.1, 0.05  # of the length: what each costs, so that ties go to plain holes
_GROUNDINGS = 4
_DECIMALS = 6
_LOOKED_AT = 20.0  # depths of the body's upper part, within which existing holes count
_MOST_POINTS = 2000  # along an existing hole
_ON_GROUND = 0.02  # of a hole's depth


@dataclass(frozen=True)
class Limits:
    """What the rig can drill, and where the hole is wanted: in degrees down, and in m."""

    least_dip: float = 60.0
    most_dip: float = 90.0
    longest: float = math.inf
    depth: float | None = None
    """The depth below the ground at which to meet the body; None for the cheapest."""

    def __post_init__(self) -> None:
        if not 0 < self.least_dip <= self.most_dip <= 90:
            raise ValueError(
                "The dip limits must be positive downward, at most 90°, with the minimum first; "
                f"not {self.least_dip:g} to {self.most_dip:g}"
            )
        if not self.longest > 0:
            raise ValueError(f"The maximum length must be greater than 0, not {self.longest:g}")
        if self.depth is not None and not 0 < self.depth < math.inf:
            raise ValueError(f"The target depth must be greater than 0, not {self.depth:g}")


def planned_hole(
    body: Body, samples: Samples, ground: Ground, limits: Limits, existing: Sequence[Array] = ()
) -> Hole:
    """A hole through a body that keeps away from the `existing` traces, each as rows of points.

    The shortest hole that hits the very samples would graze their edges. So it is planned on
    more of them, each moved by about as much as they differ. A body with no volume, or that is out
    of reach, gets the steepest hole toward it.
    """
    rng = np.random.default_rng(0)
    level = float(ground(np.array([body.east]), np.array([body.north]))[0])
    if not body.is_solid:
        return _toward(body, level, ground, limits)
    aims = _aims(body, samples or [[body]], level, limits.depth, rng)
    scale = max(level - float(np.median(aims[2])), body.top - float(np.median(aims[2])))
    cloud = _widened(body, samples or [[body]], _DOUBT * scale, rng)
    judge = _Judge(body, cloud, ground, limits, scale, existing)
    tried = _every_way(aims, limits)
    for round_ in range(_ROUNDS + 1):
        holes, costs = judge.judged(tried)
        best = _ranked(costs / scale)[:_KEPT]
        best = best[np.isfinite(costs[best])]
        if not best.size:
            return _toward(body, level, ground, limits)
        tried = _varied(tried[:, best], scale / 2**round_, limits, rng)
    return _rounded(holes[:, best[0]], limits)


def _ranked(values: Array) -> Indices:
    """The indices from the least value up. Those that differ only by rounding keep their order.

    Symmetric holes tie, and numpy's default sort breaks ties differently from version to version.
    """
    return np.argsort(values.round(_DECIMALS), kind="stable")


def _aims(
    body: Body, samples: Samples, level: float, depth: float | None, rng: np.random.Generator
) -> Array:
    """Points, as rows of east, north and elevation, that are shallow and in many samples.

    If a `depth` is wanted they all lie at it.
    """
    shares = rng.uniform(size=(3, 2000))
    # Where most samples are of several bodies, the one fitted may lie in the gap between them.
    split = [own for own in samples if len(own) > 1]
    solids = [body, *split[0]] if 2 * len(split) > len(samples) else [body]
    points = np.hstack([_points_in(each, shares) for each in solids])
    if depth is not None:
        points = _at_depth(body, points, level, depth)
    counts = sum(np.any([each.contains(*points) for each in own], axis=0) for own in samples)
    depths = np.abs(level - points[2]) + 1e-9
    surest, shallowest = (_ranked(-each)[:_AIMS] for each in (counts, counts / depths))
    return np.asarray(points[:, [*surest[: _AIMS // 3], *shallowest[: 2 * _AIMS // 3]]])


def _points_in(body: Body, shares: Array) -> Array:
    offsets = body.filled(shares)
    north, east, down = np.zeros((3, 1)) if offsets is None else offsets
    return np.array([body.east + east, body.north + north, body.elevation - down])


def _at_depth(body: Body, points: Array, level: float, depth: float) -> Array:
    """Those of a body's points that are nearest a depth below the ground, moved to that depth."""
    top, base = level - body.top, level - float(points[2].min())
    if not top <= depth <= base:
        raise ValueError(
            f"No hole can intersect {body.label} at a depth of {rounded_text(depth)} m, as it "
            f"extends from {rounded_text(top)} to about {rounded_text(base)} m"
        )
    near = points[:, _ranked(np.abs(level - depth - points[2]))[: 2 * _AIMS]]
    near[2] = level - depth
    return near


def _widened(body: Body, samples: Samples, least: float, rng: np.random.Generator) -> Samples:
    """More samples, each of which is one of these moved by about as much as they differ."""
    alike = [first for first, *_ in samples if first.kind == body.kind] or [body]
    places = np.array([(each.east, each.north, each.top) for each in alike])
    # The median keeps a distant competing optimum from blurring the rest.
    spread = np.hypot(np.median(np.abs(places - np.median(places, axis=0)), axis=0), least)
    # A dyke's place along its strike is loose, which says nothing of its place across it.
    spread[:2] = least if body.is_long else spread[:2].min()
    shifts = spread * rng.normal(size=(_PLANNED_ON, 3))
    return [
        [
            with_values(b, {"east": b.east + east, "north": b.north + north}).lowered(drop)
            for b in own
        ]
        for own, (east, north, drop) in zip(list(samples) * _PLANNED_ON, shifts.tolist())
    ]


def _every_way(aims: Array, limits: Limits) -> Array:
    """Holes to try, as rows: the east, north and elevation of an aim, an azimuth and a dip."""
    dips = {limits.least_dip, *np.arange(limits.most_dip, limits.least_dip, -_DIP_STEP).tolist()}
    ways = [
        (azimuth, dip)
        for dip in sorted(dips)
        for azimuth in range(0, 1 if dip == 90 else 360, 360 // _AZIMUTHS)
    ]
    return np.vstack([np.tile(aims, len(ways)), np.repeat(np.array(ways).T, aims.shape[1], axis=1)])


def _varied(best: Array, scale: float, limits: Limits, rng: np.random.Generator) -> Array:
    """These holes, and others near them, in steps of 5°."""
    others = best[:, rng.integers(best.shape[1], size=_TRIED_AGAIN)]
    moved = 3 if limits.depth is None else 2
    others[:moved] += 0.1 * scale * rng.normal(size=(moved, _TRIED_AGAIN))
    others[3] = (others[3] + 5 * rng.integers(-3, 4, _TRIED_AGAIN)) % 360
    others[4] += 5 * rng.integers(-1, 2, _TRIED_AGAIN)
    others[4] = others[4].clip(limits.least_dip, limits.most_dip)
    return np.hstack([best, others])


def _collared(tried: Array, ground: Ground) -> tuple[Array, Array]:
    """Where each hole comes out of the ground, or NaN on too steep a slope; and its step."""
    azimuth, dip = np.radians(tried[3:])
    steps = np.array([np.cos(dip) * np.cos(azimuth), np.cos(dip) * np.sin(azimuth), np.sin(dip)])
    east, north = tried[:2]
    for _ in range(_GROUNDINGS):
        up = ground(east, north)
        east, north = tried[:2] - steps[1::-1] * (up - tried[2]) / steps[2]
    collars = np.array([east, north, ground(east, north)])
    is_settled = np.abs(collars[2] - up) <= _ON_GROUND * np.abs(up - tried[2])
    return np.where(is_settled, collars, np.nan), steps


class _Judge:
    """Gives holes their lengths and costs. `scale` is the depth of the body's upper part."""

    def __init__(
        self,
        body: Body,
        cloud: Samples,
        ground: Ground,
        limits: Limits,
        scale: float,
        existing: Sequence[Array],
    ) -> None:
        self._body, self._cloud, self._ground, self._limits = body, cloud, ground, limits
        self._scale = scale
        self._least_chords: Array | None = None
        near = (
            t
            for t in existing
            if body.distance_in_plan(*t[:2]).min() < _LOOKED_AT * scale + np.ptp(t, axis=1).sum()
        )
        points = [_points_along(trace, _APART * scale / 4) for trace in near]
        self._existing = cKDTree(np.hstack(points).T) if points else None

    def judged(self, tried: Array) -> tuple[Array, Array]:
        """The holes, as rows of a Hole's values, and costs: infinite far from the best chance."""
        collars, steps = _collared(tried, self._ground)
        entries, exits = passages(self._cloud, np.nan_to_num(collars), steps)
        is_hit = (entries < self._limits.longest) & np.isfinite(collars[0])
        is_endless = is_hit & np.isinf(exits)
        exits = np.where(is_endless, entries + _ENDLESS_CHORD * self._scale, exits)
        is_hit &= self._is_well_inside(is_hit, entries, exits)
        entry, exit_ = (_quantile(each, is_hit, 0.5) for each in (entries, exits))
        is_hit &= ~self._repeats(collars, steps, entry, exit_)

        counts = is_hit.sum(axis=0)
        most = int(counts.max())
        needed = max(most - round(_NEAR_BEST * len(self._cloud)), (most + 1) // 2, 1)
        last_entry = np.sort(np.where(is_hit, entries, np.inf), axis=0)[needed - 1]
        lengths = _OVERRUN * np.maximum(last_entry, _quantile(exits, is_hit, _LEFT_BY))
        costs = lengths * (1 + _INCLINED * (tried[4] < 90))
        costs *= np.where(2 * (is_endless & is_hit).sum(axis=0) > counts, _NEVER_LEAVES, 1.0)
        costs += _OFF_CENTRE * np.hypot(tried[0] - self._body.east, tried[1] - self._body.north)
        if self._limits.depth is not None:
            costs += _OFF_DEPTH * np.abs(collars[2] - entry * steps[2] - tried[2])
        return np.vstack([collars, tried[3:], lengths]), np.nan_to_num(
            costs, nan=np.inf, posinf=np.inf
        )

    def _is_well_inside(self, is_hit: Mask, entries: Array, exits: Array) -> Mask:
        """Whether each hole does more than graze each sample.

        A sample's short chord is found from the first holes judged, which run every way.
        """
        chords = np.where(is_hit, exits, 0.0) - np.where(is_hit, entries, 0.0)
        if self._least_chords is None:
            self._least_chords = _LEAST_CHORD * _quantile(chords.T, is_hit.T, _SHORT_CHORD)[:, None]
        return np.asarray((chords >= self._least_chords) | np.isinf(self._least_chords))

    def _repeats(self, collars: Array, steps: Array, entry: Array, exit_: Array) -> Mask:
        """Whether each hole's entry, or its intercept's middle, is close to an existing hole."""
        if self._existing is None:
            return np.zeros(len(entry), dtype=bool)
        ways = np.array([steps[1], steps[0], -steps[2]])
        along = np.nan_to_num([entry, (entry + exit_) / 2], posinf=0.0)
        points = np.nan_to_num(collars.T + along[:, :, None] * ways.T)
        apart = self._existing.query(points)[0].min(axis=0)
        # A body that is small for its depth has no room for a whole step.
        room = np.quantile(apart[along[1] > 0], 0.75) if along[1].any() else 0.0
        return np.asarray(apart < min(_APART * self._scale, room))


def _quantile(values: Array, is_counted: Mask, share: float) -> Array:
    """The quantile of the counted values in each column; infinite where there are none."""
    ordered = np.sort(np.where(is_counted, values, np.inf), axis=0)
    rows = (share * np.maximum(is_counted.sum(axis=0) - 1, 0)).round().astype(int)
    return np.asarray(ordered[rows, np.arange(len(rows))])


def _points_along(trace: Array, step: float) -> Array:
    """Points at most a step apart along a trace, as rows like its own."""
    along = np.append(0.0, np.cumsum(np.linalg.norm(np.diff(trace), axis=0)))
    wanted = np.linspace(0, along[-1], min(int(along[-1] / step) + 2, _MOST_POINTS))
    return np.array([np.interp(wanted, along, row) for row in trace])


def _toward(body: Body, level: float, ground: Ground, limits: Limits) -> Hole:
    aim = np.array([[body.east, body.north, body.elevation, 0.0, limits.most_dip]]).T
    collars, steps = _collared(aim, ground)
    if not np.isfinite(collars).all():
        collars, steps = _collared(aim, lambda east, _: np.full(len(east), level))
    if not (depth := collars[2, 0] - body.elevation) > 0:
        raise ValueError("No hole can reach a body that lies on or above the ground")
    return _rounded(np.append(collars, [*aim[3:, 0], _PAST_POINT * depth / steps[2, 0]]), limits)


def _rounded(values: Array, limits: Limits) -> Hole:
    east, north, elevation, azimuth, dip, length = values.tolist()
    unit = 10.0 ** math.floor(math.log10(length) - 1)
    length = min(float(f"{math.ceil(length / unit) * unit:.3g}"), limits.longest)
    return Hole(east, north, round(elevation, 2), azimuth * (dip < 90), dip, length)
