"""Holes checked against bodies by their own `contains`, which shares no code with a forecast."""

import numpy as np


def depths_inside(hole, bodies, count=4000):
    depths = np.linspace(0, hole.length, count)
    collar, end = hole.trace.T
    points = collar[:, None] + np.outer(end - collar, depths / hole.length)
    return depths[np.any([body.contains(*points) for body in bodies], axis=0)]


def hits(hole, bodies):
    """A conductor's plate is hit where the hole changes sides of its plane, within the sphere."""
    inside = depths_inside(hole, bodies)
    if inside.size and bodies[0].is_conductor:
        (body,) = bodies
        east, north, up = np.column_stack([hole.at(inside[0]), hole.at(inside[-1])])
        sides = body.plane()[2] @ [north - body.north, east - body.east, body.elevation - up]
        return bool(sides.prod() < 0)
    return bool(inside.size)


def moved_to(hole, wanted, chance_of, bearing):
    """The hole moved aside until its stated chance is about the one wanted, and that chance."""
    near, far = 0.0, 20 * hole.length
    for _ in range(12):
        aside = (near + far) / 2
        east, north = hole.east + aside * np.sin(bearing), hole.north + aside * np.cos(bearing)
        moved = hole.changed(east=east, north=north)
        chance = chance_of(moved) or 0.0
        near, far = (aside, far) if chance > wanted else (near, aside)
    return moved, chance


def is_closed(triangles):
    """Whether each edge of these (triangle, corner, xyz) is met once in each direction."""
    corners = [list(map(tuple, each)) for each in np.asarray(triangles).tolist()]
    edges = [(each[i], each[(i + 1) % 3]) for each in corners for i in range(3)]
    return len(set(edges)) == len(edges) and set(edges) == {edge[::-1] for edge in edges}


def enclosed_volume(triangles):
    """By the divergence theorem: negative if they face inward."""
    first, second, third = (triangles - np.mean(triangles, axis=(0, 1))).transpose(1, 0, 2)
    return (first * np.cross(second, third)).sum() / 6
