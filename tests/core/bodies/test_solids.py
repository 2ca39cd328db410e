"""Bodies as meshes, and the rays that pass through them."""

import numpy as np
import pytest

from lodestone.core import Conductor, Dipole, Pipe, Prism
from lodestone.core.orientation import direction
from support.drilling import enclosed_volume, is_closed
from support.solids import AT, SOLIDS


@pytest.mark.parametrize("name", SOLIDS)
def test_a_mesh_is_closed_and_has_the_bodys_volume_and_surface(name):
    body, volume = SOLIDS[name]
    mesh = body.mesh()
    triangles = mesh.vertices[mesh.triangles]
    assert is_closed(triangles)
    assert enclosed_volume(triangles) == pytest.approx(volume, rel=1e-9)
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    for side, is_inside in ((-1.0, True), (1.0, False)):
        north, east, down = (triangles.mean(axis=1) + side * normals).T
        inside = body.contains(body.east + east, body.north + north, body.elevation - down)
        # A shell's cavity counts as inside it.
        assert np.mean(inside == is_inside) >= (0.5 if name == "shell" else 1)


@pytest.mark.parametrize("seed", range(5))
def test_the_caps_of_a_ragged_prism_cover_it_once(seed):
    rng = np.random.default_rng(seed)
    turns, radii = np.linspace(0, 2 * np.pi, 60, endpoint=False), rng.uniform(5, 100, 60)
    vertices = (radii * [np.cos(turns), np.sin(turns)]).T
    area = (radii * np.roll(radii, 1)).sum() * np.sin(turns[1]) / 2
    mesh = Prism(**AT, vertices=vertices, height=10).mesh()
    triangles = mesh.vertices[mesh.triangles]
    top = triangles[(triangles[:, :, 2] == 0).all(axis=1)]
    areas = np.cross(top[:, 1] - top[:, 0], top[:, 2] - top[:, 0])[:, 2] / 2
    assert is_closed(triangles)
    assert (areas < 0).all()
    assert -areas.sum() == pytest.approx(area)


@pytest.mark.parametrize("name", SOLIDS)
def test_a_ray_enters_and_leaves_where_its_points_are_inside(name):
    body, _ = SOLIDS[name]
    rng = np.random.default_rng(0)
    ways = [(rng.uniform(0, 360), dip) for dip in [*rng.uniform(5, 90, 150), *[90] * 50]]
    steps = np.array([direction(*way) for way in ways]).T
    starts = rng.normal(0, 60, (3, 200)) - steps * rng.uniform(0, 400, 200)
    entries, exits = body.passage(starts, steps)
    along = np.arange(0, 1000, 0.1)
    for start, step, entry, exit_ in zip(starts.T, steps.T, entries, exits):
        north, east, down = start[:, None] + np.outer(step, along)
        inside = along[body.contains(body.east + east, body.north + north, body.elevation - down)]
        if inside.size:
            assert (entry, exit_) == pytest.approx((inside[0], inside[-1]), abs=0.11)
        else:
            assert np.isinf(entry) or exit_ - entry < 0.1
    assert 20 < np.isfinite(entries).sum() < 195


def test_lines_that_pass_outside_a_hollow_pipe_miss_it():
    rng = np.random.default_rng(0)
    starts = np.array([np.full(200, -150.0), rng.uniform(200, 900, 200), np.full(200, -50.0)])
    steps = direction(np.zeros(200), rng.uniform(45, 80, 200)).T
    assert np.isinf(Pipe(**AT, radius=70, inner_radius=30).passage(starts, steps)).all()


def test_bodies_with_no_base_no_size_or_a_plane():
    down, start = np.array([[0.0], [0.0], [1.0]]), np.array([[0.0], [10.0], [-100.0]])
    assert Pipe(**AT, radius=50).passage(start, down).ravel().tolist() == [100, np.inf]
    dipole = Dipole(**AT, azimuth=0, plunge=90)
    assert dipole.mesh() is None
    assert np.isinf(dipole.passage(0 * start, down)).all()
    plate = Conductor(**AT, radius=70, conductivity=3, strike=0, dip=45)
    assert plate.passage(start, down).ravel() == pytest.approx([110, 110], abs=0.1)
    assert np.isinf(plate.changed(dip=90).passage(start, down)).all()
