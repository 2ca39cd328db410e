"""How a survey was laid out: how far apart its lines are, and which of them are ties."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ..constants import Array, Complex, Indices, Mask
from ..regional import is_one_line
from .ties import ACROSS, Crossings, is_parallel

_REACH = 1.5  # line spacings
_SAME_HEADING = np.radians(10)
_THIN = 0.2  # The most that a line's width is, as a share of its length.
_FEWEST_ON_A_LINE = 4
_SLABS = 40  # across the lines, in each of which their spacing is measured
_RIBBON = 0.01  # of a single line's length, which stands in for its spacing
_TOO_FAR = 0.5  # of the longest line: lines further apart are each a ribbon
_PROBES = 2000


@dataclass(frozen=True)
class LineLayout:
    """Lengths are in the units of the positions."""

    spacing: float
    reach: float
    """How far from the stations a grid still means something."""
    is_tie: Mask
    """The stations on tie lines, where the survey's own lines cover the same ground."""
    is_ribbons: bool = False
    """Whether there is one line, or lines too far apart to say what lies between them."""
    is_scattered: bool = False


def line_layout(x: Array, y: Array, line: Indices) -> LineLayout:
    """The layout of stations that all have a position, in any order within their lines."""
    points = (x - x.mean()) + 1j * (y - y.mean())
    no_ties = np.zeros(len(x), dtype=bool)
    if not (size := float(np.hypot(np.ptp(x), np.ptp(y)))):
        raise ValueError("The stations all lie at one place, so they cannot be gridded")
    some = points[:: 1 + len(x) // 100_000]
    if is_one_line(some.real, some.imag):
        return _ribbons(size, len(x), no_ties)

    counts, direction, length = _lines(points, line)
    has_lines = counts[length > 0].sum() > len(x) / 2
    layout = None
    if has_lines:
        main = _main_direction(direction, length)
        is_along = (is_parallel(direction, main) & (length > 0))[line]
        gaps = _gaps(points[is_along] * np.exp(-1j * main), line[is_along])
        if gaps.size and (spacing := _rounded(float(np.median(gaps)))):
            layout = LineLayout(spacing, _reach(spacing, gaps), no_ties)
            if not is_parallel(direction[length > 0], main).all():
                layout = _crossed_layout(points, line, counts, direction, length, spacing)
    if layout is None:
        spacing = _rounded(_scattered_spacing(some) or size / np.sqrt(len(x)))
        layout = LineLayout(spacing, _REACH * spacing, no_ties, is_scattered=True)
    if has_lines and layout.spacing > _TOO_FAR * length.max():
        return _ribbons(float(length.max()), int(counts[length.argmax()]), no_ties)
    return layout


def _crossed_layout(
    points: Complex, line: Indices, counts: Indices, direction: Array, length: Array, spacing: float
) -> LineLayout:
    """The layout of lines that run in more than one direction, of which some may be ties."""
    is_line = length > 0
    on_line = is_line[line]
    step = max(spacing, float(np.median(length[is_line] / counts[is_line])))
    headings = _headings(direction, length)
    crossings = Crossings(points[on_line], line[on_line], direction, headings, spacing, step)
    gaps = crossings.survey_spacings()
    reach = _reach(spacing, gaps[gaps <= _TOO_FAR * length.max()])
    is_tie = np.zeros(len(points), dtype=bool)
    is_tie[on_line] = crossings.covered_ties(reach)
    return LineLayout(spacing, reach, is_tie)


def _reach(spacing: float, gaps: Array) -> float:
    """The reach of a grid. Where some lines are infill, it leaves no blanks between the rest."""
    widest = float(np.percentile(gaps, 90)) if gaps.size else 0.0
    return max(_REACH * spacing, 0.6 * widest)


def _ribbons(length: float, stations: int, no_ties: Mask) -> LineLayout:
    spacing = _rounded(max(_RIBBON * length, length / stations))
    return LineLayout(spacing, _REACH * spacing, no_ties, is_ribbons=True)


def _rounded(length: float) -> float:
    return float(f"{length:.2g}")


def _lines(points: Complex, line: Indices) -> tuple[Indices, Array, Array]:
    """Each line's stations, direction in radians, and length, which is 0 if it is no line."""
    counts = np.bincount(line)

    def means(values: Array) -> Array:
        return np.asarray(np.bincount(line, values) / np.maximum(counts, 1))

    offsets = points - (means(points.real) + 1j * means(points.imag))[line]
    squares = offsets**2
    axis = means(squares.real) + 1j * means(squares.imag)
    spread = means(np.abs(squares))
    along, across = spread + np.abs(axis), spread - np.abs(axis)
    is_line = (across < _THIN**2 * along) & (counts >= _FEWEST_ON_A_LINE)
    return counts, np.angle(axis) / 2, np.sqrt(6 * along) * is_line


def _commonest_direction(direction: Array, length: Array) -> float:
    """The direction in which most distance was flown, to the nearest degree."""
    degrees = np.rint(np.degrees(direction)).astype(np.int64) % 180
    flown = ndimage.gaussian_filter1d(np.bincount(degrees, length, 180), 3, mode="wrap")
    return float(np.radians(flown.argmax()))


def _main_direction(direction: Array, length: Array) -> float:
    is_near = np.cos(2 * (direction - _commonest_direction(direction, length))) > np.cos(ACROSS)
    return float(np.angle(np.sum(length * is_near * np.exp(2j * direction))) / 2)


def _headings(direction: Array, length: Array) -> Array:
    """The directions in which groups of lines were flown. Every line is close to one of them."""
    headings = []
    while length.any():
        headings.append(_commonest_direction(direction, length))
        is_near = np.cos(2 * (direction - headings[-1])) > np.cos(2 * _SAME_HEADING)
        length = np.where(is_near, 0.0, length)
    return np.array(headings)


def _gaps(points: Complex, line: Indices) -> Array:
    """Distances between neighbouring lines that run along the real axis.

    Each is the mean of a line's two sides, so that sensors towed in pairs count as evenly spread.
    """
    width = np.ptp(points.real) / _SLABS or 1.0
    slab = ((points.real - points.real.min()) / width).astype(np.int64)
    pieces, piece_of = np.unique(slab * (line.max() + 1) + line, return_inverse=True)
    across = np.bincount(piece_of, points.imag) / np.bincount(piece_of)
    slab_of_piece = pieces // (line.max() + 1)
    gaps = []
    for each in np.unique(slab_of_piece):
        steps = np.diff(np.sort(across[slab_of_piece == each]))
        if steps.size:
            # Two parts of one line, or a line flown twice, leave no gap worth the name.
            steps = steps[steps >= 0.1 * np.percentile(steps, 75)]
            gaps.append(steps if steps.size < 2 else (steps[1:] + steps[:-1]) / 2)
    return np.concatenate([np.empty(0), *gaps])


def _scattered_spacing(points: Complex) -> float:
    """The spacing of lines that would leave places as far from a station as these points do."""
    random = np.random.default_rng(0)
    ends = points[random.integers(len(points), size=(3, _PROBES))]
    probes = (ends * random.dirichlet(np.ones(3), _PROBES).T).sum(axis=0)
    tree = cKDTree(np.column_stack([points.real, points.imag]))
    distances = tree.query(np.column_stack([probes.real, probes.imag]))[0]
    # The furthest probes lie between blocks, or in the survey's bays.
    within = distances[distances <= 6 * np.percentile(distances, 25)]
    return 4 * float(np.median(within))
