"""A conductive plate's response through the overburden sheet.

By reciprocity, the flux that a dipole m sends through a pattern of current is μ0 m·H, where H is
that pattern's field at the dipole. A mode with an inductance of μ0 and a time constant τ then
carries −m·H sτ/(1 + sτ). So only the patterns' fields are needed, by Biot and Savart's law, at the
images that stand for the way through the sheet.

The sheet also reflects the plate's own field back to it. That adds the mutual inductance M(s)
between the plate and its mirror images, and the admittance Y(s) becomes (1 + YM)⁻¹Y.

Vectors are in the plate's own axes, from its centre, unless they are said not to be.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..constants import MU0, AnyArray, Array, Complex
from .geometry import Coils
from .images import Images, loop_factor, transmission
from .plate_currents import Box, Currents, vertical_fields
from .plate_modes import Counts, basis_of, current_modes
from .soundings import GEOMETRY, Overburden, Soundings

_USUAL_CLEARANCE = 40.0  # m; a resolution that ignores the stations allows for sensors this low
_AT_ONCE = 400_000  # pairs of an image and a node, to stay in the cache
# A solid has many times the currents of a thin plate, and so gets fewer polynomials along a side.
_ALL_IN_SOLID, _MOST_IN_SOLID = 6, 9
_FEW_CURRENTS = 36  # With no more, finding the strongest patterns takes longer than it saves.
_SENSOR_CHUNK = 16_384
_FINITE_DIFFERENCE = 3e-4  # of a plate's distance to the sensor


class Resolution(NamedTuple):
    """How finely a plate is modelled.

    The number of polynomials or nodes along a side is a least number, plus so many for each time
    that the distance to the sensor goes into that side, up to a greatest number.
    """

    polynomials: tuple[int, float, int]
    across_thickness: tuple[int, float, int]
    nodes: tuple[int, float, int]
    patterns: tuple[int, float, int]
    """The most patterns of current whose fields are computed, likewise by area."""
    weakest: float
    """The least field of a pattern that is computed, as a share of the strongest one's."""
    images: Images
    mirror_images: Images
    frequencies: float
    """The number in a decade."""

    def orders(self, box: Box, distance: float) -> Counts:
        length, width, thickness = (side / distance for side in box.sides)
        along, down = _counted(self.polynomials, length), _counted(self.polynomials, width)
        if not thickness:
            return along, down, 0
        along, down = (min(n - (n > _ALL_IN_SOLID), _MOST_IN_SOLID) for n in (along, down))
        return along, down, _counted(self.across_thickness, thickness)

    def pattern_count(self, box: Box, distance: float) -> int:
        return _counted(self.patterns, box.sides[0] * box.sides[1] / distance**2)

    def node_counts(self, box: Box, distance: float) -> Counts:
        length, width, thickness = (side / distance for side in box.sides)
        across = _counted((self.nodes[0] // 2, *self.nodes[1:]), thickness) if thickness else 1
        return _counted(self.nodes, length), _counted(self.nodes, width), across


def _counted(rule: tuple[int, float, int], share: float) -> int:
    least, slope, most = rule
    return min(least + math.ceil(slope * share), most)


FINE = Resolution(
    polynomials=(6, 0.8, 26),
    across_thickness=(2, 2.5, 5),
    nodes=(4, 1.6, 36),
    patterns=(36, 1.2, 260),
    weakest=2e-3,
    images=Images(11, 0.3, 120),
    mirror_images=Images(6, 0.5, 30),
    frequencies=4.0,
)
"""The resolution of every response that is shown or written."""
ROUGH = Resolution(
    polynomials=(3, 0.45, 6),
    across_thickness=(1, 1.0, 2),
    nodes=(3, 1.2, 10),
    patterns=(25, 0, 25),
    weakest=1e-2,
    images=Images(7, 0.6, 40),
    mirror_images=Images(4, 0.8, 10),
    frequencies=2.7,
)
"""That of the thousands of trials in a fit, whose error is small beside the error of shape."""


class PlateResponse:
    """The response of a plate under a sheet, resolved for sensors that are `distance` away.

    It also serves plates that differ from its own by the step of a finite difference. They share
    its resolution, so that no derivative jumps, and its reflection, which takes the longest.
    """

    def __init__(
        self,
        box: Box,
        overburden: Overburden,
        soundings: Soundings,
        resolution: Resolution,
        distance: float,
    ) -> None:
        self.box, self.overburden, self.distance = box, overburden, distance
        self._resolution = resolution
        self._orders = resolution.orders(box, distance)
        system = soundings.system
        self._s, weights = system.timing.spectrum(resolution.frequencies)
        self._patterns, self._amounts = self._strongest_patterns()

        def path(conductance: float, loop_radius: float) -> tuple[Array, Complex]:
            if not (conductance or loop_radius):
                return np.zeros(1), np.ones((len(self._s), 1), dtype=complex)
            factors = transmission(self._s, conductance, distance) * loop_factor(
                loop_radius, distance
            )
            return distance * resolution.images.shifts, resolution.images.strengths(factors)

        on_way_up = overburden.conductance if soundings.order == 2 else 0.0
        self._down, strengths = path(overburden.conductance, system.loop_radius)
        self._driving = np.ascontiguousarray(strengths.T).view(float)
        self._up, strengths = path(on_way_up, 0.0)
        # With these, the real part of a complex product is a product of real matrices.
        received = np.ascontiguousarray((weights[:, None] * strengths.T).conj())
        self._windows = received.view(float).reshape(len(weights), -1).T
        self._reflection = self._reflected() if on_way_up else None
        self._own_admittance = self._admittance(box)

    def _strongest_patterns(self) -> tuple[Array | None, Array | None]:
        """The sums of basis currents that have the most field above the plate, as columns.

        The second matrix gives the amount of each that has the field of any basis current. Both
        are None where the basis is small enough as it is.
        """
        box, count = self.box, self._resolution.pattern_count(self.box, self.distance)
        if basis_of(self._orders).size <= _FEW_CURRENTS:
            return None, None
        modes = current_modes(box.sides, self._orders)
        normal = np.cross(box.up, np.eye(3)[np.abs(box.up[:2]).argmin()])
        normal /= np.linalg.norm(normal)
        level = np.array([normal, np.cross(normal, box.up)])
        spread = np.tan(np.linspace(-1.2, 1.2, math.ceil(math.sqrt(2.2 * count))))
        across, along = (np.abs(level) @ box.sides / 2 + self.distance)[:, None] * spread
        probes = np.reshape(np.meshgrid(across, along), (2, -1)).T @ level
        probes += (box.half_height + self.distance) * box.up
        counts = self._resolution.node_counts(box, self.distance)
        vertical = vertical_fields(box, self._orders, counts, probes) @ modes.currents
        # Far probes count as much as near ones, since a weak flank may be all that a line crosses.
        vertical *= box.distances(probes)[:, None] ** 3
        is_wide = vertical.shape[1] > len(vertical)
        powers, ways = np.linalg.eigh(vertical @ vertical.T if is_wide else vertical.T @ vertical)
        kept = np.flatnonzero(powers > self._resolution.weakest**2 * powers[-1])[-count:]
        ways = vertical.T @ ways[:, kept] / np.sqrt(powers[kept]) if is_wide else ways[:, kept]
        patterns = modes.currents @ ways
        return patterns, patterns.T @ modes.inductance

    def _reflected(self) -> Complex:
        """M(s)/μ0, as (frequency, pattern, pattern)."""
        box, images = self.box, self._resolution.mirror_images
        gap = 2 * box.burial_below(self.overburden)
        scale = gap + min(box.sides[:2]) / 4
        wanted = self._resolution.node_counts(box, 2 * scale)
        length, width, across = (min(n, order + 3) for n, order in zip(wanted, self._orders))
        currents = Currents(box, self._orders, (length, width, across), self._patterns)
        patch = math.sqrt(box.sides[0] * box.sides[1] / (length * width))
        heights = gap + 2 * box.half_height + scale * images.shifts
        inductances = currents.mutual_inductances(box.up, heights, patch / 2.5)
        strengths = images.strengths(1 - transmission(self._s, self.overburden.conductance, scale))
        return _real_mixed(strengths, inductances)

    def _admittance(self, box: Box) -> Complex:
        """The patterns' currents for a unit m·H on each, as (frequency, pattern, pattern)."""
        modes = current_modes(box.sides, self._orders)
        amounts = modes.currents if self._amounts is None else self._amounts @ modes.currents
        lag = np.outer(self._s, MU0 * box.conductance * modes.lengths)
        shares = lag / (1 + lag)
        real, imaginary = (np.array([shares.real, shares.imag])[:, :, None] * amounts) @ amounts.T
        admittance: AnyArray = real + 1j * imaginary
        if self._reflection is not None:
            coupling = admittance @ self._reflection + np.eye(len(amounts))
            admittance = np.linalg.solve(coupling, admittance)
        return -admittance

    def add_to(self, response: Array, box: Box, sensors: Sensors, is_graded: bool) -> None:
        """Adds a box's H, or its rate, to a response of (station, window, component).

        With `is_graded`, each station gets the number of nodes that suits its own distance.
        """
        is_own = box.sides == self.box.sides and box.conductance == self.box.conductance
        admittance = self._own_admittance if is_own else self._admittance(box)
        places = box.own(sensors.places)
        moments = sensors.moments @ box.axes.T
        distances = box.distances(places).min(axis=0)
        if is_graded:
            # The grades are those of the first box, so that no station changes its own.
            first = self.box.distances(self.box.own(sensors.places)).min(axis=0)
            longest = max(self.box.sides)
            grades = longest * 2 ** np.floor(np.log2(np.clip(first / longest, 1 / 32, 2)))
        else:
            grades = np.full(len(distances), self.distance)
        field = np.empty(response.shape)
        for grade in np.unique(grades).tolist():
            counts = self._resolution.node_counts(self.box, grade)
            currents = Currents(box, self._orders, counts, self._patterns)
            rows = np.flatnonzero(grades == grade)
            step = max(
                _AT_ONCE // (len(self._down) * max(math.prod(counts), 6 * len(admittance[0]))), 1
            )
            for start in range(0, len(rows), step):
                some = rows[start : start + step]
                field[some] = self._at(currents, admittance, box.up, places[:, some], moments[some])
        field[distances == 0] = np.nan
        response += sensors.coils.received(field @ (box.axes @ sensors.level_axes))

    def _at(
        self, currents: Currents, admittance: Complex, up: Array, places: Array, moments: Array
    ) -> Array:
        """H as (station, window, component), for the `places` of transmitters and receivers."""

        def at_images(points: Array, shifts: Array) -> Array:
            images = points[:, None] + np.outer(shifts, up)
            return currents.fields(images.reshape(-1, 3)).reshape(3, *images.shape[:2], -1)

        outward = at_images(places[1], self._up)
        is_coincident = len(self._up) == len(self._down) and np.array_equal(*places)
        inward = outward if is_coincident else at_images(places[0], self._down)
        fluxes = (np.einsum("nc,cnjp->npj", moments, inward) @ self._driving).view(complex)
        flowing = np.ascontiguousarray(fluxes.transpose(2, 0, 1)) @ admittance
        pairs = outward @ np.ascontiguousarray(flowing.transpose(1, 2, 0)).view(float)
        return np.asarray(pairs.reshape(3, len(moments), -1) @ self._windows).transpose(1, 2, 0)


def _real_mixed(weights: Complex, matrices: Array) -> Complex:
    """The sums of real matrices with each row of complex weights."""
    real, imaginary = np.tensordot([weights.real, weights.imag], matrices, 1)
    return np.asarray(real + 1j * imaginary)


class Sensors:
    """The coils at some soundings, in north, east and down."""

    def __init__(self, soundings: Soundings, rows: slice) -> None:
        table = soundings.table[:, rows]
        east, north, up, heading = table[:4]
        self.coils = coils = Coils(soundings.system, table[GEOMETRY])
        cos, sin = np.cos(np.radians(heading)), np.sin(np.radians(heading))
        zero = 0 * cos
        axes = np.array([[cos, sin, zero], [sin, -cos, zero], [zero, zero, zero - 1]])
        self.level_axes = np.ascontiguousarray(axes.transpose(2, 0, 1))
        """Forward, left and up at each station, as columns."""
        self.moments, offsets = (
            (axes * each).sum(axis=1).T for each in (coils.moment, coils.offset)
        )
        transmitters = np.column_stack([north, east, -up])
        self.places = np.array([transmitters, transmitters + offsets])
        """The transmitters and the receivers, as (2, station, 3)."""


def add_plates(
    responses: Array,
    soundings: Soundings,
    boxes: Sequence[Box],
    overburdens: Sequence[Overburden],
) -> None:
    """Adds each box's H, or its rate, to its own response of (station, window, component).

    Unless the soundings are rough, the resolution does not depend on which stations are asked for.
    """
    is_rough = soundings.is_rough
    resolution = ROUGH if is_rough else FINE
    shared: PlateResponse | None = None
    for start in range(0, responses.shape[1], _SENSOR_CHUNK):
        rows = slice(start, start + _SENSOR_CHUNK)
        sensors = Sensors(soundings, rows)
        for response, box, overburden in zip(responses, boxes, overburdens):
            if not (
                shared
                and math.isclose(
                    overburden.conductance, shared.overburden.conductance, rel_tol=1e-3
                )
                and box.is_next_to(shared.box, _FINITE_DIFFERENCE * shared.distance)
            ):
                distance = box.burial_below(overburden) + _USUAL_CLEARANCE
                if is_rough:
                    nearest = box.distances(box.own(sensors.places)).min()
                    distance = max(float(nearest), 1.0)
                shared = PlateResponse(box, overburden, soundings, resolution, distance)
            with np.errstate(divide="ignore", invalid="ignore"):
                shared.add_to(response[rows], box, sensors, is_graded=not is_rough)
