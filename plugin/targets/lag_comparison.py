"""Each target of a survey before and after the correction of its lag and levels."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...core.channels import CHANNELS, GRADIOMETER
from ...core.constants import Array
from ...core.images.passes import PassCorrection
from ...core.kernels.fields import Quantity
from ...core.lines import find_lines
from ...core.picking.gradient_peaks import gridded_anomalies
from ...core.picking.quick_dipole import Falloff, QuickDipole, quick_dipole
from ...core.picking.spikes import without_spikes
from ..frame import LocalFrame
from ..images.gridders import LineGridder
from ..messages import Progress, tr
from ..survey.layer_stations import LayerStations

_MOST_LISTED, _MOST_FOUND = 100, 20  # targets
_MOST_CELLS = 500_000
_CLEAR_CONTRAST = 5.0  # A pick with less may be only noise.
_NOTICEABLE = 0.01  # of R²
_MOST_NAMED = 3
_DEGREES = {Quantity.B_TENSOR: 3, Quantity.G: 1, Quantity.POTENTIAL: 1}


class Place(NamedTuple):
    """A target in the survey's frame, with the radius of its stations in m."""

    name: str
    east: float
    north: float
    radius: float


class Fitted(NamedTuple):
    """A target's stations, as rows of east, north and up, with their readings and their source."""

    stations: Array
    values: Array
    source: QuickDipole


@dataclass(frozen=True)
class TargetChange:
    place: Place
    before: Fitted
    after: Fitted

    @property
    def gain(self) -> float:
        """The rise in R²; 0 for a change that is too small to matter."""
        rise = self.after.source.r2 - self.before.source.r2
        return rise if abs(rise) >= _NOTICEABLE else 0.0

    @property
    def shift(self) -> float:
        """How far the fitted source moves in plan, in m."""
        before, after = self.before.source, self.after.source
        return math.hypot(after.east - before.east, after.north - before.north)


def falloff_of(channel: str, baseline: float | None) -> Falloff:
    """How a channel falls off from a point source. A gradiometer with no baseline is a gradient."""
    if channel == GRADIOMETER:
        return Falloff(2, baseline) if baseline else Falloff(3)
    return Falloff(next((n for each, n in _DEGREES.items() if each in CHANNELS[channel].needs), 2))


def compare_targets(
    stations: LayerStations,
    up: Array,
    frame: LocalFrame,
    field: str,
    correction: PassCorrection,
    listed: Sequence[Place],
    falloff: Falloff,
    progress: Progress,
) -> list[TargetChange]:
    """Quick fits of the first `listed` targets, or else of the strongest anomalies.

    Both fits of a target take the same readings. A target that has too few is left out.
    """
    recorded = np.array([stations.east, stations.north, up])
    moved = recorded + np.array([correction.shift.real, correction.shift.imag, 0 * up])
    readings = stations.columns[field]
    levelled = readings - correction.offsets
    places = listed[:_MOST_LISTED] or _strongest(
        stations, moved, frame, field, levelled, progress.part(0, 0.5)
    )
    usable = np.flatnonzero(np.isfinite(moved.sum(axis=0) + levelled))
    tree = cKDTree((recorded + moved)[:2, usable].T / 2, balanced_tree=False)
    changes = []
    for index, place in enumerate(places):
        progress.reach((1 + index / len(places)) / 2)
        if not math.isfinite(place.east + place.north):
            continue
        rows = usable[sorted(tree.query_ball_point([place.east, place.north], place.radius))]
        fits = []
        for at, values in ((recorded[:, rows], readings[rows]), (moved[:, rows], levelled[rows])):
            source = quick_dipole(at, values, place.east, place.north, place.radius, falloff)
            if source is not None:
                fits.append(Fitted(at, values, source))
        if len(fits) == 2:
            changes.append(TargetChange(place, *fits))
    return changes


def _strongest(
    stations: LayerStations,
    moved: Array,
    frame: LocalFrame,
    field: str,
    levelled: Array,
    progress: Progress,
) -> list[Place]:
    """The first targets of the corrected survey, as stripes would split an anomaly into several."""
    line = find_lines(stations.east, stations.north) if stations.line is None else stations.line
    x, y = frame.from_local(moved[0], moved[1])
    corrected = dataclasses.replace(stations, x=x, y=y, east=moved[0], north=moved[1])
    gridder = LineGridder(corrected, line, field, levelled, frame, None, _MOST_CELLS)
    if gridder.layout.is_ribbons:
        return []
    image = gridder.image(without_spikes(levelled, line), progress.part(0, 0.5))
    steps = image.steps()
    found = gridded_anomalies(image.values, steps, progress.part(0.5, 1).reach)[:_MOST_FOUND]
    offsets = np.reshape([(each.east, each.north) for each in found], (-1, 2)).T
    row, column = np.linalg.solve(steps.T, offsets) + 0.5
    east, north = frame.for_crs(image.grid.crs).to_local(*image.grid.places(column, row))
    # A number could be taken for that of another anomaly in a later target list.
    decimals = 6 if frame.crs.isGeographic() else 1
    names = [
        f"({x:.{decimals}f}, {y:.{decimals}f})" for x, y in zip(*frame.from_local(east, north))
    ]
    return [
        Place(names[index], float(east[index]), float(north[index]), each.radius)
        for index, each in enumerate(found)
        if each.contrast >= _CLEAR_CONTRAST
    ]


def verdict(changes: Sequence[TargetChange]) -> str:
    """What the correction does to the targets' fits, in one sentence.

    Of the targets that it harms, this names the first in rank and then those that lose the most.
    """
    if not changes:
        return tr("There is no compact anomaly by which to judge the correction.")
    worse = [each for each in changes if each.gain < 0]
    worse[1:] = sorted(worse[1:], key=lambda each: each.gain)
    named = [
        tr(
            "{name} from {before:.2f} to {after:.2f}",
            name=each.place.name,
            before=each.before.source.r2,
            after=each.after.source.r2,
        )
        for each in worse[:_MOST_NAMED]
    ]
    if len(worse) > _MOST_NAMED:
        named.append(tr("and {count} more", count=len(worse) - _MOST_NAMED))
    return tr(
        "The correction improves the R² of {better} of {count} targets, and worsens {worse}.",
        better=sum(each.gain > 0 for each in changes),
        count=len(changes),
        worse=", ".join(named) or tr("none"),
    )
