"""Bodies that no single kind matches, planted in the real Osborne survey.

Twins are two pipes under one anomaly. Intrusions, folds and sills are sums of small magnetised
cells, whose fields are computed here from the formula of a dipole, with none of Lodestone's code.
"""

import dataclasses
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter

from lodestone.core import MagneticData, Pipe, forward
from support.planted import CLEARANCE, FIELD, Case, whole_survey

_INDUCING = 41.4  # A/m
_MERGED_BEYOND = 4.0  # sides of a block: the distance from which its cells act as one dipole


def unit_vector(declination, inclination):
    """As east, north and up."""
    declination, inclination = np.radians([declination, inclination])
    level = np.cos(inclination)
    return np.array(
        [level * np.sin(declination), level * np.cos(declination), -np.sin(inclination)]
    )


AMBIENT = unit_vector(FIELD.declination, FIELD.inclination)


@dataclass(frozen=True, eq=False)
class Cells:
    """A body of cubic cells, centred under the origin. It answers `contains` as a body does."""

    magnetisation: np.ndarray
    """In A/m, by east, north and depth, and 0 outside the body."""
    side: float
    top: float
    direction: np.ndarray
    east = north = 0.0
    is_conductor = False

    def contains(self, east, north, up):
        shape = np.array(self.magnetisation.shape)[:, None]
        places = np.reshape(np.broadcast_arrays(east, north, self.top - up), (3, -1))
        index = np.floor(places / self.side + shape * [[0.5], [0.5], [0]]).astype(int)
        is_in_grid = ((index >= 0) & (index < shape)).all(axis=0)
        return is_in_grid & (self.magnetisation[tuple(index.clip(0, shape - 1))] > 0)

    def _dipoles(self, least_distance):
        """Rows of east, north, up and moment. Cells far from the sensor are merged into blocks."""
        index = np.array(np.nonzero(self.magnetisation))
        moments = self.magnetisation[tuple(index)] * self.side**3
        middle = np.array(self.magnetisation.shape)[:, None] * [[0.5], [0.5], [0]]
        east, north, down = (index + 0.5 - middle) * self.side
        sides = (least_distance + down) / (_MERGED_BEYOND * self.side)
        level = np.log2(np.maximum(sides, 1)).astype(int)
        block = np.unique(np.vstack([index >> level, level]), axis=1, return_inverse=True)[
            1
        ].ravel()
        total = np.bincount(block, moments)
        places = [np.bincount(block, moments * each) / total for each in (east, north, -down)]
        return np.array([places[0], places[1], self.top + places[2], total])

    def field(self, stations):
        """The anomalous field in nT, as rows of east, north and up."""
        half_width = self.side * len(self.magnetisation) / 2
        aside = np.maximum(np.abs(stations[:2]).max(axis=0) - half_width, 0)
        distance = np.hypot(aside, stations[2] - self.top)
        rings = np.log2(distance / distance.min()).astype(int)
        field = np.zeros(stations.shape)
        for ring in np.unique(rings):
            *places, moments = self._dipoles(distance[rings == ring].min())
            rows = np.flatnonzero(rings == ring)
            for some in np.array_split(rows, 1 + len(rows) * len(moments) // 50_000):
                offsets = stations[:, some, None] - np.array(places)[:, None]
                r2 = np.einsum("ijk,ijk->jk", offsets, offsets)
                strength = 100 * moments / (r2 * np.sqrt(r2))
                radial = 3 * np.einsum("i,ijk->jk", self.direction, offsets) * strength / r2
                field[:, some] = np.einsum("ijk,jk->ij", offsets, radial)
                field[:, some] -= np.outer(self.direction, strength.sum(axis=1))
        return field


@dataclass(frozen=True)
class Site:
    """The real stations about a place, which is the origin."""

    stations: np.ndarray
    tmi: np.ndarray
    lines: np.ndarray

    @classmethod
    def drawn(cls, rng, radius):
        survey = whole_survey()
        place = survey[:2, rng.integers(survey.shape[1])] + rng.uniform(-100, 100, 2)
        return cls.at(place, radius)

    @classmethod
    def at(cls, place, radius):
        survey = whole_survey()
        near = survey[:, np.hypot(*(survey[:2] - place[:, None])) < radius]
        return cls(near[:3] - np.append(place, 0)[:, None], near[3], near[4])

    @property
    def distances(self):
        return np.hypot(*self.stations[:2])

    @property
    def ground(self):
        return self.stations[2, self.distances.argmin()] - CLEARANCE

    def background(self, radius):
        """The RMS of the survey within a radius, after a plane."""
        close = self.distances < radius
        plane = np.array([np.ones(close.sum()), *self.stations[:2, close]]).T
        tmi = self.tmi[close]
        return np.std(tmi - plane @ np.linalg.lstsq(plane, tmi, rcond=None)[0])

    def case(self, bodies, anomaly, radius, click=None):
        """The case with the stations within a radius of the click, by default on the peak."""
        click = self.stations[:2, np.abs(anomaly).argmax()] if click is None else click
        kept = np.hypot(*(self.stations[:2] - click[:, None])) < radius
        observed = {"tmi": (self.tmi + anomaly)[kept]}
        data = MagneticData(self.stations[:, kept], FIELD, observed, lines=self.lines[kept])
        return Case(bodies, data, tuple(click), self.ground, anomaly=anomaly[kept])


def twins(seed):
    """Two vertical pipes, 1.1 to 1.9 times their distance below the sensor apart."""
    rng = np.random.default_rng(seed)
    while True:
        site = Site.drawn(rng, 2600)
        depth, bearing = rng.uniform(60, 160), rng.uniform(0, 2 * np.pi)
        spacing = rng.uniform(1.1, 1.9) * (depth + CLEARANCE)
        susceptibility = 10 ** rng.uniform(-2, 0)
        pipes = [
            Pipe(
                east=side * spacing * np.sin(bearing),
                north=side * spacing * np.cos(bearing),
                elevation=site.ground - depth,
                radius=spacing / 4.5,
                length=700,
                susceptibility=share * susceptibility,
            )
            for side, share in ((0.5, 1.0), (-0.5, 0.8))
        ]
        anomaly = forward(pipes, site.stations, FIELD)["tmi"]
        if 25 < np.ptp(anomaly) / site.background(1000) < 60:
            return site.case(pipes, anomaly, 2200)


def _lattice(half_width, height, side):
    across = (np.arange(-(count := int(half_width / side) + 1), count) + 0.5) * side
    return np.meshgrid(
        across, across, (np.arange(round(height / side)) + 0.5) * side, indexing="ij"
    )


def _texture(rng, shape, side):
    """A log-normal factor with σ = 0.5, smoothed over 150 m across and 300 m down."""
    smooth = gaussian_filter(rng.normal(size=shape), np.array([150, 150, 300]) / side)
    return np.exp(0.5 * (smooth - smooth.mean()) / smooth.std())


def _with_cells(rng, magnetisation, side, depth, direction, background_radius, radius):
    """The case of these cells at a random site, scaled to 20 to 60 times its background."""
    while True:
        site = Site.drawn(rng, radius + 1000)
        cells = Cells(magnetisation, side, site.ground - depth, direction)
        close = site.stations[:, site.distances < background_radius][:, ::20]
        wanted = rng.uniform(20, 60) * site.background(background_radius)
        factor = wanted / np.ptp(AMBIENT @ cells.field(close))
        if factor < _INDUCING and site.stations[2].min() > cells.top + 1.5 * side:
            break
    cells = dataclasses.replace(cells, magnetisation=factor * magnetisation)
    total = FIELD.intensity * AMBIENT[:, None] + cells.field(site.stations)
    return site.case([cells], np.linalg.norm(total, axis=0) - FIELD.intensity, radius)


def intrusion(seed):
    """A flat-topped stock with an uneven outline and magnetisation, remanent for an odd seed."""
    rng = np.random.default_rng(seed)
    depth, radius, height = rng.uniform(40, 220), rng.uniform(350, 800), rng.uniform(700, 1500)
    east, north, _ = _lattice(1.7 * radius, height, 50.0)
    turned = (east + 1j * north) * np.exp(2j * np.pi * rng.uniform())
    stretch = np.exp(rng.normal(0, 0.2))
    scaled = turned.real / stretch + 1j * turned.imag * stretch
    orders = np.arange(2, 8)
    waves = (rng.normal(size=6) + 1j * rng.normal(size=6)) / orders
    waves *= 0.12 / np.sqrt((np.abs(waves) ** 2).sum() / 2)
    wander = (np.exp(1j * np.angle(scaled)[..., None] * orders) @ waves).real
    outward = np.abs(scaled) / (radius * (1 + wander))
    zoning = np.exp(rng.uniform(-1, 1) * (outward**2 - 0.5))
    magnetisation = (outward < 1) * zoning * _texture(rng, east.shape, 50.0)
    aside = np.cross(AMBIENT, rng.normal(size=3))
    angle = np.radians(rng.uniform(25, 70)) * (seed % 2)
    direction = np.cos(angle) * AMBIENT + np.sin(angle) * aside / np.linalg.norm(aside)
    return _with_cells(rng, magnetisation, 50.0, depth, direction, 3 * radius, 4000)


def fold(seed):
    """A steep band of uneven rock that curves through 90° to 180°, and thins toward both ends."""
    rng = np.random.default_rng(seed)
    depth, radius, height = rng.uniform(50, 200), rng.uniform(250, 500), rng.uniform(400, 800)
    half_angle, thickest = rng.uniform(0.25, 0.5) * np.pi, rng.uniform(80, 160)
    east, north, down = _lattice(1.5 * radius + 400, height, 25.0)
    turned = (east + 1j * north) * np.exp(2j * np.pi * rng.uniform())
    from_axis = turned + 0.7 * radius - down / np.tan(np.radians(rng.uniform(65, 115)))
    thickness = thickest * np.sqrt(np.maximum(1 - (np.angle(from_axis) / half_angle) ** 2, 0))
    is_inside = np.abs(np.abs(from_axis) - radius) < thickness / 2
    magnetisation = is_inside * _texture(rng, east.shape, 25.0)
    return _with_cells(rng, magnetisation, 25.0, depth, AMBIENT, 1500, 3000)


def sill(seed):
    """A gently dipping sheet of uneven rock, which thins toward its oval rim."""
    rng = np.random.default_rng(seed)
    depth, radius, thickest = rng.uniform(50, 200), rng.uniform(250, 500), rng.uniform(60, 150)
    slope, stretch = np.tan(np.radians(rng.uniform(0, 30))), np.exp(rng.normal(0, 0.2))
    east, north, down = _lattice(1.7 * radius, 4 * radius * slope + 2 * thickest, 25.0)
    turned = (east + 1j * north) * np.exp(2j * np.pi * rng.uniform())
    outward = np.hypot(turned.real / stretch, turned.imag * stretch) / radius
    thickness = thickest * np.sqrt(np.maximum(1 - outward**4, 0))
    is_inside = np.abs(down - down.mean() - slope * turned.real) < thickness / 2
    magnetisation = (is_inside * _texture(rng, east.shape, 25.0))[..., is_inside.any(axis=(0, 1))]
    return _with_cells(rng, magnetisation, 25.0, depth, AMBIENT, 1500, 3000)


def barren(seed):
    """A click on the highest place of a random field along real flight lines, with no body.

    The seed chooses between independent noise, and smooth fields of three correlation lengths.
    """
    rng = np.random.default_rng(seed)
    site = Site.drawn(rng, 2600)
    tmi = rng.normal(size=len(site.tmi))
    if length := (0, 100, 200, 400)[seed % 4]:
        # The spectrum of a layer of random sources this far below the sensor.
        wavenumbers = rng.gamma(2, 1 / length, 2000) * np.exp(2j * np.pi * rng.uniform(size=2000))
        for some in np.split(wavenumbers, 20):
            phases = np.outer(some.real, site.stations[0]) + np.outer(some.imag, site.stations[1])
            tmi += 0.6 * np.cos(phases + rng.uniform(0, 2 * np.pi, (len(some), 1))).sum(axis=0)
        tmi += rng.normal(0, 2, int(site.lines.max()) + 1)[site.lines.astype(int)]
    click = site.stations[:2, np.where(site.distances < 600, tmi, -np.inf).argmax()]
    return dataclasses.replace(site, tmi=tmi).case([], 0 * tmi, 2200, click)


def quiet(seed):
    """A click at a random place with nothing planted, where the survey's RMS is under 10 nT."""
    rng = np.random.default_rng(seed)
    while (site := Site.drawn(rng, 2200)).background(1000) > 10:
        pass
    return site.case([], 0 * site.tmi, 2200, click=np.zeros(2))


def real_site(east, north):
    """The case of a click at a place in the real survey, with nothing planted."""
    site = Site.at(np.array([east, north]), 4000)
    return site.case([], 0 * site.tmi, 4000, click=np.zeros(2))
