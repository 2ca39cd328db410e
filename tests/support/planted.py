"""Known bodies planted in the real Osborne survey, whose other anomalies are the noise."""

import dataclasses
import functools
import lzma
from dataclasses import dataclass

import numpy as np

from lodestone.core import (
    AmbientField,
    Dipole,
    Ellipsoid,
    MagneticData,
    Pipe,
    Tabular,
    forward,
    propose_body,
)
from lodestone.core.images.gridding import Nodes, gridded
from lodestone.core.images.layout import line_layout
from support import shared_file
from support.surveys import ground_survey, metres

FIELD = AmbientField(52000, -53.2, 6.7)
CLEARANCE = 80.0
_CENTRE = (140.67, -21.95)


@dataclass(frozen=True)
class Case:
    """The first body is the one to find. Any others make it irregular."""

    bodies: list
    data: MagneticData
    click: tuple
    ground: float
    scale: float = 1.0
    """The survey's size beside Osborne's."""
    anomaly: object = None
    """The planted anomaly at each station, where the bodies are not Lodestone's."""

    @property
    def top(self):
        return self.ground - max(body.top for body in self.bodies)

    @property
    def below_sensor(self):
        return self.top + CLEARANCE * self.scale


@functools.cache
def whole_survey():
    with lzma.open(shared_file("surveys/osborne/osborne_whole.csv.xz"), "rt") as file:
        line, longitude, latitude, up, tmi = np.loadtxt(file, delimiter=",", skiprows=1).T
    return np.array([*metres(longitude, latitude, _CENTRE), up, tmi, line])


def write_real_dyke(path):
    """The part of the survey that a real dyke crosses, and a place on it, in degrees."""
    east, north, up, tmi, line = whole_survey()
    near = (np.abs(east - 9800) < 3500) & (np.abs(north + 18400) < 2500)
    a_degree = np.ravel(metres(*np.add(_CENTRE, 0.01)[:, None], _CENTRE)) / 0.01
    degrees = np.column_stack([east, north]) / a_degree + _CENTRE
    table = np.column_stack([line, degrees, up, tmi])[near]
    np.savetxt(path, table, "%.9g", ",", header="line,longitude,latitude,height,tmi", comments="")
    return np.array([9800, -18400]) / a_degree + _CENTRE


def _body(kind, ground, rng, dips=(35, 90)):
    rock = {"east": 0, "north": 0, "elevation": 0, "susceptibility": 10 ** rng.uniform(-2, 0)}
    if kind is Pipe:
        body = Pipe(**rock, radius=rng.uniform(70, 220), length=rng.uniform(400, 1200))
    elif kind is Tabular:
        sizes = {"width": 10 * 12 ** rng.uniform(), "strike_length": rng.uniform(800, 2500)}
        angles = {"strike": rng.uniform(0, 360), "dip": rng.uniform(40, 90)}
        body = Tabular(**rock, **sizes, **angles, height=rng.uniform(300, 1200))
    else:
        a = rng.uniform(200, 450)
        shape = {"a": a, "b": a * rng.uniform(0.4, 0.8), "c": a * rng.uniform(0.15, 0.35)}
        angles = {"strike": rng.uniform(0, 360), "dip": rng.uniform(*dips)}
        body = Ellipsoid(**rock, **shape, **angles, rake=rng.uniform(0, 40))
    return body.changed(elevation=ground - rng.uniform(50, 250) - body.top)


def _lumps(body, rng):
    """Four smaller masses about a body's upper part, none of which rises above its top."""
    size = body.radius if isinstance(body, Pipe) else body.b
    lumps = []
    for _ in range(4):
        a, b, c = size * rng.uniform(0.3, 0.8, 3)
        east, north = rng.normal(0, 0.6 * size, 2)
        lump = Ellipsoid(
            east=east,
            north=north,
            elevation=0,
            a=a,
            b=b,
            c=c,
            strike=rng.uniform(0, 360),
            dip=rng.uniform(0, 90),
            susceptibility=body.susceptibility * rng.uniform(0.3, 1),
        )
        lumps.append(lump.changed(elevation=body.top - rng.uniform(0, size) - lump.top))
    return lumps


def planted(seed, irregular=False, remanent=False, kind=None, endless=False, dips=(35, 90)):
    """A body 10 to 60 times as strong as its surroundings; by default a pipe for an even seed.

    An `endless` dyke runs far beyond the data, and is clicked on near its middle. `dips` has the
    range of an ellipsoid's.
    """
    rng = np.random.default_rng(seed)
    survey = whole_survey()
    while True:
        site = survey[:2, rng.integers(survey.shape[1])] + rng.uniform(-100, 100, 2)
        near = survey[:, np.abs(survey[0] - site[0]) < 2600]
        near = near[:, np.abs(near[1] - site[1]) < 2600]
        east, north = near[:2] - site[:, None]
        up, tmi, line = near[2:]
        distance = np.hypot(east, north)
        close = distance < 1000
        plane = np.array([np.ones(close.sum()), east[close], north[close]]).T
        rms = np.std(tmi[close] - plane @ np.linalg.lstsq(plane, tmi[close], rcond=None)[0])
        ground = up[distance.argmin()] - CLEARANCE
        bodies = [_body(kind or (Ellipsoid if seed % 2 else Pipe), ground, rng, dips)]
        if remanent:
            bodies[0] = bodies[0].changed(
                remanence=41 * bodies[0].susceptibility * rng.uniform(1, 3),
                rem_dec=rng.uniform(0, 360),
                rem_inc=np.degrees(np.arcsin(rng.uniform(-1, 1))),
            )
        if endless:
            bodies[0] = bodies[0].changed(strike_length=20_000)
        bodies += _lumps(bodies[0], rng) if irregular else []
        anomaly = forward(bodies, (east, north, up), FIELD)["tmi"]
        if 10 < np.ptp(anomaly) / rms < 60:
            break
    peak = np.abs(anomaly * (distance < 600 if endless else 1)).argmax()
    click = np.array([east[peak], north[peak]]) + rng.normal(0, 22, 2)
    kept = np.hypot(east - click[0], north - click[1]) < (np.inf if kind is Tabular else 2200)
    stations = (east[kept], north[kept], up[kept])
    data = MagneticData(stations, FIELD, {"tmi": (tmi + anomaly)[kept]}, lines=line[kept])
    return Case(bodies, data, tuple(click), ground)


def planted_in_walk(seed):
    """A dipole planted in the walked survey, likewise 10 to 60 times as strong."""
    rng = np.random.default_rng(seed)
    survey = ground_survey()
    while True:
        east, north, _ = survey.table[:, rng.integers(len(survey))] + rng.uniform(-0.25, 0.25, 3)
        dipole = Dipole(
            east=east,
            north=north,
            elevation=-rng.uniform(0.3, 1.5),
            moment=10 ** rng.uniform(-1.5, 1),
            azimuth=rng.uniform(0, 360),
            plunge=rng.uniform(-30, 90),
        )
        data = survey.take(survey.distance_from(east, north) < 14)
        anomaly = data.response([dipole], [0])
        close = data.take(data.distance_from(east, north) < 6)
        if 10 < np.ptp(anomaly) / close.misfit(0 * close.observed).rms < 60:
            break
    data.observed = data.observed + anomaly
    click = data.table[:2, np.abs(anomaly[0]).argmax()] + rng.normal(0, 0.15, 2)
    return Case([dipole], data, tuple(click), 0.0, scale=0.5 / CLEARANCE)


def as_grid(case, cell=50):
    """The case as a user with only its grid has it: every cell a station, at one flying height."""
    data = case.data
    east, north = data.table[:2]
    layout = line_layout(east, north, np.unique(data.lines, return_inverse=True)[1])
    nodes = Nodes.covering(east, north, layout.reach, cell)
    values = gridded(east, north, data.observed[0], layout, nodes)
    row, column = np.indices(values.shape)
    east, north = nodes.left + cell * column, nodes.top - cell * row
    kept = np.isfinite(values) & (np.hypot(east - case.click[0], north - case.click[1]) < 2100)
    stations = (east[kept], north[kept], case.ground + CLEARANCE)
    cells = MagneticData(stations, FIELD, {"tmi": values[kept]}, lines=row[kept])
    return dataclasses.replace(case, data=cells)


def click(case, **options):
    return propose_body(type(case.bodies[0]), case.data, *case.click, ground=case.ground, **options)


def dyke_scores(truth, body, intervals):
    if not isinstance(truth, Tabular) or not isinstance(body, Tabular):
        return {}
    turn = (body.strike - truth.strike + 180) % 360 - 180
    dip = truth.dip if abs(turn) < 90 else 180 - truth.dip
    true = {"dip": dip, "k_thickness": truth.k_thickness}
    return {
        "dip_error": abs(body.dip - dip),
        "strike_error": min(abs(turn), 180 - abs(turn)),
        "product_error": abs((body.k_thickness or 0) / truth.k_thickness - 1),
    } | {n: n in intervals and intervals[n][0] <= v <= intervals[n][1] for n, v in true.items()}


def scores(case, fit):
    """How one fit compares with the truth."""
    (body,), (intervals,) = fit.bodies, fit.intervals
    truth = case.bodies[0]
    true = {"east": truth.east, "north": truth.north, "depth_to_top": case.top}
    hole = np.linspace(case.ground, case.ground - 2000 * case.scale, 2000)
    return (
        dyke_scores(truth, body, intervals)
        | {
            "error": abs(case.ground - body.top - case.top) / case.below_sensor,
            "astray": np.hypot(body.east - truth.east, body.north - truth.north) > 500 * case.scale,
            "width": np.ptp(intervals["depth_to_top"]) / case.below_sensor,
            "hit": any(each.contains(body.east, body.north, hole).any() for each in case.bodies),
        }
        | {name: intervals[name][0] <= value <= intervals[name][1] for name, value in true.items()}
    )


def planted_over_survey(seed, count=40):
    """The whole survey with bodies 20 to 60 times their surroundings, at least 2 km apart."""
    rng = np.random.default_rng(seed)
    survey = whole_survey()
    east, north, up, quiet, _ = survey
    planted = survey.copy()
    bodies = []
    while len(bodies) < count:
        site = survey[:2, rng.integers(survey.shape[1])] + rng.uniform(-100, 100, 2)
        if any(np.hypot(*(site - (body.east, body.north))) < 2000 for body in bodies):
            continue
        distance = np.hypot(east - site[0], north - site[1])
        close = np.flatnonzero(distance < 1000)
        stations = survey[:3, close]
        plane = np.array([np.ones(len(close)), *(stations[:2] - site[:, None])]).T
        rms = np.std(quiet[close] - plane @ np.linalg.lstsq(plane, quiet[close], rcond=None)[0])
        body = _body(Ellipsoid if len(bodies) % 2 else Pipe, up[distance.argmin()] - CLEARANCE, rng)
        body = body.changed(east=site[0], north=site[1])
        if 20 < np.ptp(forward([body], stations, FIELD)["tmi"]) / rms < 60:
            near = distance < 8000
            planted[3, near] += forward([body], survey[:3, near], FIELD)["tmi"]
            bodies.append(body)
    return bodies, planted


def in_degrees(east, north):
    """The reverse of `in_metres`, as rows."""
    latitude = _CENTRE[1] + north / in_metres(_CENTRE[0], _CENTRE[1] + 1)[1]
    return np.column_stack([_CENTRE[0] + east / in_metres(_CENTRE[0] + 1, latitude)[0], latitude])


def in_metres(longitude, latitude):
    return metres(longitude, latitude, _CENTRE)
