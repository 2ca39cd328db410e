"""The shortest hole that has nearly the best chance of hitting a body."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..bodies import Body
from ..bodies.stack import with_values
from ..constants import Array, Indices
from .hole import Hole, Samples, passages

Ground = Callable[[Array, Array], Array]
"""The ground's elevation at any east and north."""

_NEAR_BEST = 0.03  # of chance
_PLANNED_ON = 192  # bodies
_DOUBT = 0.05  # of the depth of a body's upper part: the least that its place is doubted by
_OVERRUN = 1.1  # times the length to the last of the entries that count
_AIMS, _AZIMUTHS, _DIP_STEP = 48, 12, 10.0
_TRIED_AGAIN, _KEPT, _ROUNDS = 1000, 20, 2
_INCLINED, _OFF_CENTRE = 0.1, 0.05  # of the length: what each costs, so that ties go to plain holes
_GROUNDINGS = 4
_DECIMALS = 6
_ON_GROUND = 0.02  # of a hole's depth


@dataclass(frozen=True)
class Limits:
    """What the rig can drill, in degrees below the horizontal and in m."""

    least_dip: float = 60.0
    most_dip: float = 90.0
    longest: float = math.inf

    def __post_init__(self) -> None:
        if not 0 < self.least_dip <= self.most_dip <= 90:
            raise ValueError(
                "The limits on the dip are positive downward, at most 90°, and the least comes "
                f"first: not {self.least_dip:g} to {self.most_dip:g}"
            )
        if not self.longest > 0:
            raise ValueError(f"The greatest length must be above 0, not {self.longest:g}")


def planned_hole(body: Body, samples: Samples, ground: Ground, limits: Limits) -> Hole:
    """A body with no volume, or that is out of reach, gets the steepest hole toward it.

    The shortest hole that hits the very samples would graze their edges. So it is planned on
    more of them, each moved by about as much as they differ.
    """
    rng = np.random.default_rng(0)
    level = float(ground(np.array([body.east]), np.array([body.north]))[0])
    if not body.is_solid:
        return _toward(body, level, ground, limits)
    aims = _aims(body, samples or [[body]], level, rng)
    scale = max(level - float(np.median(aims[2])), body.top - float(np.median(aims[2])))
    cloud = _widened(body, samples or [[body]], _DOUBT * scale, rng)
    tried = _every_way(aims, limits)
    for round_ in range(_ROUNDS + 1):
        holes, costs = _judged(tried, cloud, body, ground, limits)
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


def _aims(body: Body, samples: Samples, level: float, rng: np.random.Generator) -> Array:
    """Points, as rows of east, north and elevation, that are shallow and in many samples."""
    shares = rng.uniform(size=(3, 2000))
    offsets = body.filled(shares)
    north, east, down = np.zeros((3, 1)) if offsets is None else offsets
    points = np.array([body.east + east, body.north + north, body.elevation - down])
    counts = sum(np.any([each.contains(*points) for each in own], axis=0) for own in samples)
    depths = np.abs(level - points[2]) + 1e-9
    surest, shallowest = (_ranked(-each)[:_AIMS] for each in (counts, counts / depths))
    return np.asarray(points[:, [*surest[: _AIMS // 3], *shallowest[: 2 * _AIMS // 3]]])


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
    others[:3] += 0.1 * scale * rng.normal(size=(3, _TRIED_AGAIN))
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


def _judged(
    tried: Array, cloud: Samples, body: Body, ground: Ground, limits: Limits
) -> tuple[Array, Array]:
    """The holes, as rows of a Hole's values, and costs: infinite far from the best chance."""
    collars, steps = _collared(tried, ground)
    is_placed = np.isfinite(collars[0])
    entries = np.sort(passages(cloud, np.nan_to_num(collars), steps)[0], axis=0)
    entries[(entries >= limits.longest) | ~is_placed] = np.inf
    most = int(np.isfinite(entries).sum(axis=0).max())
    needed = max(most - round(_NEAR_BEST * len(cloud)), (most + 1) // 2, 1)
    depths = np.abs(collars[2] - tried[2])
    lengths = np.fmax(_OVERRUN * entries[needed - 1], 0.1 * depths)
    aside = np.hypot(tried[0] - body.east, tried[1] - body.north)
    costs = lengths * (1 + _INCLINED * (tried[4] < 90)) + _OFF_CENTRE * aside
    return np.vstack([collars, tried[3:], lengths]), costs


def _toward(body: Body, level: float, ground: Ground, limits: Limits) -> Hole:
    aim = np.array([[body.east, body.north, body.elevation, 0.0, limits.most_dip]]).T
    collars, steps = _collared(aim, ground)
    if not np.isfinite(collars).all():
        collars, steps = _collared(aim, lambda east, _: np.full(len(east), level))
    if not (depth := collars[2, 0] - body.elevation) > 0:
        raise ValueError("No hole can reach a body that lies on or above the ground")
    return _rounded(np.append(collars, [*aim[3:, 0], _OVERRUN * depth / steps[2, 0]]), limits)


def _rounded(values: Array, limits: Limits) -> Hole:
    east, north, elevation, azimuth, dip, length = values.tolist()
    unit = 10.0 ** math.floor(math.log10(length) - 1)
    length = min(float(f"{math.ceil(length / unit) * unit:.3g}"), limits.longest)
    return Hole(east, north, round(elevation, 2), azimuth * (dip < 90), dip, length)
