"""Outlines with many vertices, and those that are awkward to check or to cut into triangles."""

import itertools

import numpy as np
import pytest

from lodestone.core import Pipe, Prism, forward, polygon
from lodestone.core.polygon import crossing_sides, signed_area, triangles_of
from support.drilling import is_closed
from support.physics import FIELD
from support.solids import AT


def ring(radii):
    turns = 2 * np.pi * np.arange(len(radii)) / len(radii)
    return np.column_stack([radii * np.cos(turns), radii * np.sin(turns)])


def meeting_sides(vertices):
    """Every pair that meets and shares no vertex, by solving for the place where they do."""
    sides = np.roll(vertices, -1, axis=0) - vertices
    pairs = set()
    for i, j in itertools.combinations(range(len(vertices)), 2):
        if 1 < j - i < len(vertices) - 1:
            shares = np.linalg.solve(np.array([sides[i], -sides[j]]).T, vertices[j] - vertices[i])
            if ((shares >= 0) & (shares <= 1)).all():
                pairs.add((i, j))
    return pairs


@pytest.mark.parametrize("seed", range(20))
def test_crossing_sides_are_found_in_batches_of_any_size(seed, monkeypatch):
    random = np.random.default_rng(seed)
    vertices = ring(random.uniform(1, 2, 30)) + random.normal(0, 0.08, (30, 2))
    right = meeting_sides(vertices)
    assert crossing_sides(vertices) == min(right, default=None)
    monkeypatch.setattr(polygon, "_AT_ONCE", 3)
    assert crossing_sides(vertices) in (right or {None})


def comb(teeth):
    """It has a vertex at each unit of its straight back, in line with the roots of its teeth."""
    tooth = np.array([(0, 9), (1, 9), (1, 1), (2, 1)])
    back = [(x, 0) for x in range(2 * teeth, -1, -1)]
    return np.vstack([*(tooth + np.array([2 * n, 0]) for n in range(teeth)), back]).astype(float)


def spiral(count):
    turns = np.linspace(2, 30, count)
    path = np.concatenate([turns * np.exp(1j * turns), ((turns + 3) * np.exp(1j * turns))[::-1]])
    return np.column_stack([path.real, path.imag])


@pytest.mark.parametrize(
    "vertices",
    [
        comb(40),
        comb(40) @ np.array([[0.6, 0.8], [-0.8, 0.6]]),
        spiral(200),
        ring(np.random.default_rng(0).uniform(0.1, 1, 500)),
    ],
    ids=["comb", "turned comb", "spiral", "star"],
)
def test_triangles_cover_an_outline_once(vertices):
    areas = np.array([signed_area(each) for each in vertices[triangles_of(vertices)]])
    assert len(areas) == len(vertices) - 2
    assert areas.min() > 1e-9
    assert areas.sum() == pytest.approx(abs(signed_area(vertices)), rel=1e-12)


def test_a_prism_of_ten_thousand_vertices_on_a_circle_is_a_pipe():
    prism = Prism(**AT, vertices=ring(np.full(10_000, 60.0)), height=300, remanence=2, rem_inc=40)
    pipe = Pipe(**AT, radius=60, length=300, remanence=2, rem_inc=40)
    stations = (np.array([-200.0, 30, 150]), 10, 0)
    fields = [forward([body], stations, FIELD)["tmi"] for body in (prism, pipe)]
    assert fields[0] == pytest.approx(fields[1], rel=1e-6)
    mesh = prism.mesh()
    assert is_closed(mesh.vertices[mesh.triangles])
    assert mesh.volume == pytest.approx(np.pi * 60**2 * 300, rel=1e-6)


def test_too_many_vertices_are_refused():
    with pytest.raises(ValueError, match=r"vertices number 20,001.* at most 20,000"):
        Prism(**AT, vertices=ring(np.ones(20_001)), height=300)


def test_an_outline_that_is_star_shaped_has_no_sides_that_meet():
    rng = np.random.default_rng(0)
    stack = ring(np.ones(7)) + rng.normal(0, 0.4, (300, 7, 2))
    stack[::2] = stack[::2, ::-1]
    is_star = polygon.is_star_shaped(stack)
    assert 50 < is_star.sum() < 250
    assert not any(map(meeting_sides, stack[is_star]))
    pentagram = ring(np.ones(5))[[0, 2, 4, 1, 3]]
    assert not polygon.is_star_shaped(pentagram[None])[0]
