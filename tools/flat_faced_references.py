"""Writes tests/data/flat_faced.json from Magpylib and Harmonica, with no help from Lodestone.

    .venv-bench/bin/python tools/flat_faced_references.py

Points and vectors here are east, north, up. Those that are written are north, east, down.
"""

from __future__ import annotations

import itertools
import json
from pathlib import Path
from typing import Any

import choclo
import harmonica
import magpylib
import numpy as np
from scipy.spatial import ConvexHull

Case = dict[str, Any]
Array = Any

TARGET = Path(__file__).resolve().parents[1] / "tests" / "data" / "flat_faced.json"
MU0 = 4e-7 * np.pi
TO_NED = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]])
AT = {"east": 30, "north": -20, "elevation": -60}
ROCK = {"remanence": 4, "rem_inc": -35, "rem_dec": 140, "density": 450}
ELL = [(-80, -60), (120, -60), (120, 10), (-10, 10), (-10, 150), (-80, 150)]
ELL_BOXES = [(-80, 120, -60, 10), (-80, -10, 10, 150)]
CLAW = [(0, 0), (-70, 130), (-110, -40), (20, -120), (140, -20), (90, 110)]
CLAW_PIECES = [(0, 1, 2), (0, 2, 3), (0, 3, 4), (0, 4, 5)]
FIELD = {"intensity": 52000, "inclination": -53, "declination": 6.5}
SUSCEPTIBILITIES = (0.5, 1.0, 3.0)


def unit(azimuth: float, plunge: float) -> Array:
    a, p = np.radians([azimuth, plunge])
    return np.array([np.cos(p) * np.sin(a), np.cos(p) * np.cos(a), -np.sin(p)])


def place(body: Case) -> Array:
    return np.array([body["east"], body["north"], body["elevation"]])


def descent(height: float, azimuth: float, plunge: float) -> Array:
    return height * unit(azimuth, plunge) / np.sin(np.radians(plunge))


def block_edges(body: Case) -> Array:
    """A tabular body's three edges, as rows."""
    strike = body["strike"]
    level = [body["strike_length"] * unit(strike, 0), body["width"] * unit(strike + 90, 0)]
    return np.array([*level, descent(body["height"], strike + 90, body["dip"])])


def block_corners(body: Case) -> Array:
    shares = np.array(list(itertools.product((-0.5, 0.5), (-0.5, 0.5), (0, 1))))
    return place(body) + shares @ block_edges(body)


def swept_corners(body: Case, vertices: list[tuple[int, int]]) -> Array:
    top = place(body) + np.column_stack([vertices, np.zeros(len(vertices))])
    return np.vstack([top, top + descent(body["height"], body["azimuth"], body["plunge"])])


def mesh(corners: Array, magnetization: Array) -> Any:
    """The faces are turned outward here, as Magpylib turns those of a very flat body inward."""
    hull = ConvexHull(corners)
    first, second, third = corners[hull.simplices.T]
    outward = (np.cross(second - first, third - first) * hull.equations[:, :3]).sum(axis=1) > 0
    faces = np.where(outward[:, None], hull.simplices, hull.simplices[:, ::-1])
    return magpylib.magnet.TriangularMesh(
        vertices=corners,
        faces=faces,
        polarization=MU0 * magnetization,
        check_selfintersecting="skip",
        reorient_faces="skip",
    )


def stations_about(pieces: list[Array]) -> Array:
    """Above, beside, below and far from the body, and within each of its convex pieces."""
    rng = np.random.default_rng(0)
    centre = np.vstack(pieces).mean(axis=0)
    around = centre + rng.normal(size=(14, 3)) * np.geomspace(100, 1500, 14)[:, None]
    inside = [rng.dirichlet(np.full(len(each), 3)) @ each for each in pieces]
    return np.vstack([around, inside]).round(3)


def by_meshes(name: str, body: Case, pieces: list[Array]) -> Case:
    """The tensor is Magpylib's field, differenced to the fourth order."""
    magnetization = body["remanence"] * unit(body["rem_dec"], body["rem_inc"])
    meshes = magpylib.Collection([mesh(corners, magnetization) for corners in pieces])
    stations = stations_about(pieces)

    def b(shift: Array) -> Array:
        return 1e9 * meshes.getB(stations + shift) @ TO_NED

    step = 0.1
    slopes = [(8 * (b(h) - b(-h)) - b(2 * h) + b(-2 * h)) / (12 * step) for h in step * TO_NED]
    values = {"b": b(np.zeros(3)), "b_tensor": np.stack(slopes, axis=1)}
    return written(f"Magpylib: {name}", body, stations, values)


def by_prisms(name: str, body: Case, boxes: list[tuple[int, int, int, int]]) -> Case:
    prisms = np.array([[*box, -body["height"], 0] for box in boxes]) + np.repeat(place(body), 2)
    pieces = [np.array(list(itertools.product(*each.reshape(3, 2)))) for each in prisms]
    stations = stations_about(pieces)
    coordinates = tuple(stations.T)
    densities = np.full(len(prisms), body["density"])
    magnetization = body["remanence"] * unit(body["rem_dec"], body["rem_inc"])

    def gravity(*axes: str) -> Array:
        field = "g_" + "".join(sorted(axes))
        return harmonica.prism_gravity(coordinates, prisms, densities, field)

    def slope(*axes: str) -> Array:
        function = getattr(choclo.prism, "magnetic_" + "".join(sorted(axes)))
        each = [[function(*at, *box, *magnetization) for box in prisms] for at in stations]
        return 1e9 * (-1) ** axes.count("u") * np.sum(each, axis=1)

    magnetizations = tuple(np.outer(magnetization, np.ones(len(prisms))))
    b = np.transpose(harmonica.prism_magnetic(coordinates, prisms, magnetizations, "b")) @ TO_NED
    values = {
        "b": b,
        "b_tensor": np.transpose([[slope(i, j) for i in "neu"] for j in "neu"]),
        "g": np.transpose([gravity(axis) for axis in "nez"]),
        "g_tensor": np.transpose([[gravity(i, j) for i in "nez"] for j in "nez"]),
    }
    return written(f"Harmonica: {name}", body, stations, values)


def written(name: str, body: Case, stations: Array, values: dict[str, Array]) -> Case:
    """Harmonica has no magnetic field inside a prism, and gives NaN: that becomes null."""
    rows = {
        quantity: [rounded(row) if np.isfinite(row).all() else None for row in each]
        for quantity, each in values.items()
    }
    return {"name": name, "body": body, "stations": rounded(stations @ TO_NED)} | rows


def rounded(values: Array) -> Any:
    return np.vectorize(lambda value: float(f"{value:.11g}"))(values).tolist()


def uniform_cases() -> list[Case]:
    sheet = AT | ROCK | {"kind": "tabular", "width": 40, "strike_length": 700, "height": 300}
    prism = AT | ROCK | {"kind": "prism", "height": 250}
    cases = []
    for strike, dip in ((35, 55), (200, 130), (100, 8)):
        body = sheet | {"strike": strike, "dip": dip}
        cases.append(by_meshes(f"a sheet that dips {dip}°", body, [block_corners(body)]))
    for order, azimuth, plunge in ((1, 0, 90), (1, 250, 40), (-1, 20, 65)):
        body = prism | {"vertices": CLAW[::order], "azimuth": azimuth, "plunge": plunge}
        pieces = [swept_corners(body, [CLAW[i] for i in piece]) for piece in CLAW_PIECES]
        cases.append(by_meshes(f"a concave prism that plunges {plunge}°", body, pieces))
    vertical = sheet | {"strike": 90, "dip": 90}
    cases.append(by_prisms("a vertical sheet", vertical, [(-350, 350, -20, 20)]))
    cases.append(by_prisms("an L", prism | {"vertices": ELL}, ELL_BOXES))
    return cases


def graded(count: int) -> Array:
    """Divisions from 0 to 1, finest at the ends, where the magnetisation is least even."""
    return (1 - np.cos(np.linspace(0, np.pi, count + 1))) / 2


def block_cells(body: Case) -> list[Array]:
    spans = (itertools.pairwise(each) for each in (graded(12) - 0.5, graded(6) - 0.5, graded(12)))
    return [
        place(body) + np.array(list(itertools.product(*cell))) @ block_edges(body)
        for cell in itertools.product(*spans)
    ]


def pipe_cells(body: Case) -> list[Array]:
    """Sectors of a 16-sided prism that has the pipe's area."""
    sides = 16
    radius = body["radius"] * np.sqrt(2 * np.pi / sides / np.sin(2 * np.pi / sides))
    rings = radius * np.sin(np.linspace(0, np.pi / 2, 5))
    turns = np.linspace(0, 2 * np.pi, sides + 1)
    along = unit(body["azimuth"], body["plunge"])
    level = unit(body["azimuth"] + 90, 0)
    axes = np.array([level, np.cross(along, level), along])
    spans = map(itertools.pairwise, (rings, turns, body["length"] * graded(14)))
    cells = []
    for cell in itertools.product(*spans):
        corners = [(r * np.cos(t), r * np.sin(t), z) for r, t, z in itertools.product(*cell)]
        cells.append(place(body) + np.unique(np.round(corners, 9) + 0.0, axis=0) @ axes)
    return cells


def interacting_case(name: str, body: Case) -> Case:
    """Each cell has M = k (H0 + H), where H is the field of all the cells at its centre."""
    cells = block_cells(body) if body["kind"] == "tabular" else pipe_cells(body)
    across = np.linspace(-300, 300, 13)
    stations = np.array([(east, north, 0) for east in across for north in across])
    centres = np.array([mesh(cell, np.ones(3)).centroid for cell in cells])
    points = np.vstack([centres, stations])
    fields = []
    for cell in cells:
        magnet = mesh(cell, np.ones(3))
        for axis in np.eye(3):
            magnet.polarization = MU0 * axis
            fields.append(magnet.getH(points).ravel())
    at_cells, at_stations = np.split(np.transpose(fields), [3 * len(cells)])
    ambient = FIELD["intensity"] * unit(FIELD["declination"], FIELD["inclination"])
    inducing = np.tile(1e-9 * ambient / MU0, len(cells))
    anomalies = {}
    for k in SUSCEPTIBILITIES:
        magnetization = np.linalg.solve(np.eye(len(inducing)) - k * at_cells, k * inducing)
        b = 1e9 * MU0 * (at_stations @ magnetization).reshape(-1, 3)
        tmi = np.linalg.norm(ambient + b, axis=1) - FIELD["intensity"]
        anomalies[str(k)] = tmi.round(2).tolist()
    ned = rounded(stations @ TO_NED)
    return {"name": name, "body": body, "cells": len(cells), "stations": ned, "tmi": anomalies}


def interacting_cases() -> list[Case]:
    at = {"east": 0, "north": 0, "elevation": -150}
    pipe = at | {"kind": "pipe", "radius": 100, "length": 300, "azimuth": 0, "plunge": 90}
    sheet = at | {"kind": "tabular", "width": 40, "strike_length": 1000, "height": 500}
    bodies = {
        "a pipe 1.5 diameters long": pipe,
        "a pipe 5 diameters long": pipe | {"length": 1000},
        "a plunging pipe 5 diameters long": pipe | {"length": 1000, "azimuth": 120, "plunge": 60},
        "a dipping dyke": sheet | {"strike": 70, "dip": 60},
        "a thick block": sheet | {"width": 250, "strike_length": 500, "strike": 0, "dip": 90},
    }
    return [interacting_case(name, body) for name, body in bodies.items()]


def main() -> None:
    about = f"Magpylib {magpylib.__version__}, Harmonica {harmonica.__version__}"
    stored = {"source": about, "field": FIELD, "uniform": uniform_cases()}
    stored["interacting"] = interacting_cases()
    TARGET.write_text(json.dumps(stored, separators=(",", ":")) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
