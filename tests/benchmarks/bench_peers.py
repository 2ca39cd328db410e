"""The core beside its open peers. Runs in .venv-bench, on numpy 2 and without QGIS."""

import contextlib
import dataclasses
import io
import tracemalloc
import warnings

import harmonica
import magpylib
import numpy as np
from utils.sphere_response import SphereResponse  # the sphereob package

from flat_faced_references import mesh
from lodestone.core import (
    AemSystem,
    AmbientField,
    Conductor,
    Dipole,
    Ellipsoid,
    Pipe,
    Prism,
    Tabular,
    aem_response,
    forward,
)
from lodestone.core.aem import sphere
from lodestone.core.constants import MU0
from report import heading, row
from timing import best_times

FIELD = AmbientField(52000, -53, 6.5)
VECTOR = ["b_n", "b_e", "b_d"]
TENSOR = ["b_nn", "b_ne", "b_nd", "b_ee", "b_ed", "b_dd"]
BODIES = {
    "ellipsoid": Ellipsoid(
        east=0,
        north=0,
        elevation=-500,
        a=490.7,
        b=69.7,
        c=30,
        strike=-34,
        dip=66.1,
        rake=45,
        susceptibility=1.69,
    ),
    "pipe": Pipe(east=0, north=0, elevation=-100, radius=100, length=600, remanence=5, rem_inc=30),
    "dipole": Dipole(east=0, north=0, elevation=-100, moment=1e6, azimuth=0, plunge=30),
}


def grid(count):
    """A survey 4 km square, as flat arrays."""
    axis = np.linspace(-2000, 2000, round(count**0.5))
    east, north = (values.ravel() for values in np.meshgrid(axis, axis))
    return east, north, np.full(east.size, 80.0)


def magnetics():
    stations = grid(10**6)
    along = np.array([0, np.cos(np.radians(30)), -np.sin(np.radians(30))])
    cylinder = magpylib.magnet.Cylinder(
        polarization=MU0 * 5 * along, dimension=(200, 600), position=(0, 0, -400)
    )
    observers = np.column_stack(stations)

    def numba_dipole():
        return harmonica.dipole_magnetic(stations, ([0], [0], [-100]), 1e6 * along[:, None], "b")

    # The peers must be computing the same thing.
    for name, east in (
        ("pipe", 1e9 * cylinder.getB(observers)[:, 0]),
        ("dipole", numba_dipole()[0]),
    ):
        ours = forward([BODIES[name]], stations, FIELD, "b_e")["b_e"]
        np.testing.assert_allclose(ours, east, atol=1e-6 * np.abs(east).max())

    heading("Three components at a million stations: times faster than the peer")
    for name, peer_name, peer, floor in (
        ("ellipsoid", "Magpylib's cylinder", lambda: cylinder.getB(observers), 7),
        ("pipe", "Magpylib's cylinder", lambda: cylinder.getB(observers), 5),
        ("dipole", "Harmonica's numba dipole", numba_dipole, 0.4),
    ):
        theirs, vector, tensor = best_times(
            peer,
            *(
                lambda c=c, n=name: forward([BODIES[n]], stations, FIELD, c)
                for c in (VECTOR, TENSOR)
            ),
            repeats=7,
        )
        row(
            f"{name} against {peer_name}",
            theirs / vector,
            "×",
            floor,
            detail=f"{1e3 * vector:.1f} and {1e3 * theirs:.1f} ms",
        )
        row(f"{name}: the tensor's cost over the vector's", tensor / vector, "×", at_most=2.5)


def flat_faced():
    stations = grid(10**6)
    sizes = {"width": 40, "strike_length": 1500, "height": 600}
    vertical = Tabular(east=0, north=0, elevation=-100, **sizes, susceptibility=0.5)
    dipping = vertical.changed(dip=45)
    corners = [(x + z, y, -100 - z) for x in (-20, 20) for y in (-750, 750) for z in (0, 600)]

    def east_north_up(body):
        return body.magnetization(FIELD)[[1, 0, 2]] * [1, 1, -1]

    magnet = mesh(np.array(corners, dtype=float), east_north_up(dipping))

    def by_mesh():
        """In parts, as all at once it needs several GB."""
        parts = np.array_split(np.column_stack(stations), 50)
        return 1e9 * np.vstack([magnet.getB(part) for part in parts]).T

    def by_prism():
        prism, magnetization = [-20, 20, -750, 750, -700, -100], east_north_up(vertical)[:, None]
        return harmonica.prism_magnetic(stations, prism, tuple(magnetization), "b")

    heading("A tabular body, likewise")
    for what, body, peer, floor, repeats in (
        ("dipping, against Magpylib's mesh", dipping, by_mesh, 10, 2),
        ("vertical, against Harmonica's numba prism", vertical, by_prism, 0.7, 7),
    ):
        east = peer()[0]
        ours = forward([body], stations, FIELD, "b_e")["b_e"]
        np.testing.assert_allclose(ours, east, atol=1e-6 * np.abs(east).max())
        theirs, vector, tensor = best_times(
            peer,
            *(lambda c=c, b=body: forward([b], stations, FIELD, c) for c in (VECTOR, TENSOR)),
            repeats=repeats,
        )
        detail = f"{1e3 * vector:.0f} and {1e3 * theirs:.0f} ms"
        row(what, theirs / vector, "×", floor, detail=detail)
    row("the tensor's cost over the vector's", tensor / vector, "×", at_most=2.5)
    turns = np.arange(60) * np.pi / 30
    ring = 300 * np.column_stack([np.sin(turns), np.cos(turns)])
    prism = Prism(east=0, north=0, elevation=-100, vertices=ring, height=500, remanence=2)
    memory = working_memory([dipping, prism], stations)
    row("working memory, with a prism of 60 sides", memory, "MB", at_most=100)


def working_memory(model, stations):
    tracemalloc.start()
    output = forward(model, stations, FIELD, [*VECTOR, *TENSOR, "tmi", "nss"])
    working = tracemalloc.get_traced_memory()[1] - sum(values.nbytes for values in output.values())
    tracemalloc.stop()
    return working / 1e6


def scaling():
    heading("Scaling")
    small, large, model = grid(10**6), grid(10**7), list(BODIES.values())
    one, more_stations, more_bodies = best_times(
        lambda: forward(model, small, FIELD, VECTOR),
        lambda: forward(model, large, FIELD, VECTOR),
        lambda: forward(model * 10, small, FIELD, VECTOR),
        repeats=3,
    )
    row("ten times the stations", more_stations / one, "×", at_most=12)
    row("ten times the bodies", more_bodies / one, "×", at_most=12)
    row("working memory at ten million stations", working_memory(model, large), "MB", at_most=100)


def airborne_em():
    def peer():
        model = SphereResponse()
        model.PlottingPoint, model.rsp = "Tx", np.array([0, 0, -200])
        with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
            model.calculate()

    # sphereob's own default profile
    conductor = Conductor(east=0, north=0, elevation=-200, radius=60, conductivity=0.5)
    values = {"moment": 1847300, "receiver_offset": [-12.5, 0, -56], "quantity": "b"}
    values["windows"] = [(t, t) for t in SphereResponse().wc]

    def profile(count, system=None, body=conductor):
        if system is None:
            sphere._kept_response.cache_clear()
            vars(sphere._IMAGES).pop("fit", None)
            system = AemSystem.from_dict(values)
        return aem_response([body], (np.linspace(-500, 500, count), 0, 120), 90, system, 2 / 30)

    heading("Airborne EM, 15 windows, second order against sphereob's first")
    theirs, short, long = best_times(peer, lambda: profile(101), lambda: profile(20_000))
    row(
        "101 stations with nothing cached",
        theirs / short,
        "×",
        100,
        detail=f"{1e3 * short:.1f} and {1e3 * theirs:.0f} ms",
    )
    row(
        "per station, on 20,000 stations",
        theirs / 101 / (long / 20_000),
        "×",
        1000,
        detail=f"{50 * long:.2f} µs",
    )
    real, sizes = AemSystem.read("vtem"), iter(np.linspace(40, 80, 9))
    profile(101, real)
    (changed,) = best_times(
        lambda: profile(101, real, dataclasses.replace(conductor, radius=next(sizes)))
    )
    row(
        "a real waveform and 34 windows, after a conductor changes", 1e3 * changed, "ms", at_most=30
    )


def main():
    print(
        f"numpy {np.__version__}, Magpylib {magpylib.__version__}, "
        f"Harmonica {harmonica.__version__}"
    )
    magnetics()
    flat_faced()
    scaling()
    airborne_em()
