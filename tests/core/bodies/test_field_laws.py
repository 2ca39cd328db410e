"""Properties that any correct field has, on seeded random bodies."""

import dataclasses

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from lodestone.core import (
    AmbientField,
    Dipole,
    Ellipsoid,
    Pipe,
    Plate,
    Prism,
    Shell,
    Splinter,
    Tabular,
)
from lodestone.core.constants import NT_PER_A_M
from lodestone.core.orientation import direction, line_axes
from support.physics import FIELD, ORIGIN, assert_close, channel, gradient, tensor, vector


def between(low, high):
    return st.integers(0, 10**6).map(lambda i: low + (high - low) * i / 10**6)


def log_between(low, high):
    return between(np.log(low), np.log(high)).map(np.exp)


azimuths, plunges = between(0, 360), between(-90, 90)
origin = {name: st.just(value) for name, value in ORIGIN.items()}
rock = origin | {
    "susceptibility": log_between(1e-3, 5),
    "remanence": between(0, 20),
    "rem_inc": plunges,
    "rem_dec": azimuths,
    "density": between(100, 3000),
}
axial = origin | {"azimuth": azimuths, "plunge": plunges, "moment": log_between(1, 1e6)}
semi_axes = log_between(0.1, 100)
ellipsoids = st.builds(
    Ellipsoid,
    a=semi_axes,
    b=semi_axes,
    c=semi_axes,
    strike=azimuths,
    dip=between(0, 90),
    rake=azimuths,
    **rock,
)
pipes = st.builds(
    Pipe,
    radius=log_between(1, 60),
    length=log_between(1, 80),
    azimuth=azimuths,
    plunge=plunges,
    **rock,
)
tabulars = st.builds(
    Tabular,
    width=log_between(0.01, 40),
    strike_length=log_between(1, 100),
    height=log_between(1, 40),
    strike=azimuths,
    dip=between(40, 140),
    **rock,
)
stars = st.lists(between(2, 40), min_size=3, max_size=9).map(
    lambda radii: [r * direction(360 * i / len(radii), 0)[:2] for i, r in enumerate(radii)]
)
prisms = st.builds(
    Prism,
    vertices=stars,
    height=log_between(1, 35),
    azimuth=azimuths,
    plunge=between(40, 90),
    **rock,
)
plates = st.builds(
    Plate,
    strike_length=log_between(1, 80),
    dip_extent=log_between(1, 40),
    thickness=log_between(0.01, 30),
    strike=azimuths,
    dip=between(0, 180),
    rake=azimuths,
    conductivity_thickness=st.just(10),
    **rock,
)
solids = ellipsoids | pipes | tabulars | prisms | plates
dipoles = st.builds(Dipole, length=st.just(0) | log_between(1e-6, 200), **axial)
splinters = st.builds(Splinter, length=log_between(1e-6, 200), **axial)
shells = st.builds(
    Shell,
    radius=between(50, 100),
    inner_radius=between(0, 49),
    susceptibility=between(1, 500),
    **origin,
)
bodies = solids | dipoles | splinters | shells
directions = st.builds(direction, azimuths, plunges)
# Every body above lies within 100 m of the origin.
outside = st.builds(lambda r, unit: r * unit, log_between(120, 1e5), directions)


@given(bodies, outside)
def test_the_tensor_is_the_gradient_of_the_field(body, point):
    step = 2e-3 * (np.linalg.norm(point) - 100)
    assert_close(tensor([body], point), gradient(lambda p: vector([body], p), point, step), 2e-6)


@given(bodies, outside)
def test_the_field_is_minus_the_gradient_of_the_potential(body, point):
    step = 2e-3 * (np.linalg.norm(point) - 100)
    slope = gradient(lambda p: channel([body], p, "potential"), point, step)
    assert_close(vector([body], point), -slope, 2e-6)


@given(bodies, outside)
def test_laplaces_equation(body, point):
    step = 2e-3 * (np.linalg.norm(point) - 100)
    differenced = gradient(lambda p: vector([body], p), point, step)
    analytic = tensor([body], point)
    assert abs(np.trace(differenced)) <= 2e-6 * np.linalg.norm(differenced)
    assert abs(np.trace(analytic)) <= 1e-9 * np.linalg.norm(analytic)


@given(solids, outside)
def test_the_gravity_tensor_is_the_gradient_of_gravity(body, point):
    step = 2e-3 * (np.linalg.norm(point) - 100)
    eotvos_per_mgal_per_m = 1e4
    slope = gradient(lambda p: vector([body], p, "g"), point, step)
    assert_close(tensor([body], point, "g"), eotvos_per_mgal_per_m * slope, 2e-6)


@given(ellipsoids, st.builds(lambda r, unit: r * unit, between(120, 400), directions))
def test_tmi_gradients_are_those_of_the_exact_tmi(body, point):
    slope = gradient(lambda p: channel([body], p, "tmi"), point, 0.05)
    assert_close(vector([body], point, "tmi"), slope, 1e-6)
    assert channel([body], point, "total_gradient") == pytest.approx(np.linalg.norm(slope), 1e-6)


@given(bodies, outside)
def test_source_strength_follows_the_eigenvalues(body, point):
    low, middle, high = np.linalg.eigvalsh(tensor([body], point))
    assert channel([body], point, "nss") == pytest.approx(
        np.sqrt(-(middle**2) - low * high), 2e-7, abs=0
    )


@given(bodies, outside, azimuths)
def test_turning_everything_turns_the_field(body, point, angle):
    turned = {
        name: getattr(body, name) + angle
        for name in ("strike", "azimuth", "rem_dec")
        if hasattr(body, name)
    }
    field = dataclasses.replace(FIELD, declination=FIELD.declination + angle)
    cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    turn = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
    if isinstance(body, Prism):
        turned["vertices"] = body.vertices @ turn[:2, :2]
    moved = [dataclasses.replace(body, **turned)]
    assert_close(vector(moved, turn @ point, field=field), turn @ vector([body], point), 1e-8)
    assert_close(
        tensor(moved, turn @ point, field=field), turn @ tensor([body], point) @ turn.T, 1e-7
    )


@given(solids, outside, log_between(1e-3, 1e3))
def test_scaling_keeps_the_field_and_scales_gravity(body, point, factor):
    sizes = [parameter.name for parameter in body.parameters() if parameter.unit == "m"]
    scaled = [body.changed(**{name: np.multiply(factor, getattr(body, name)) for name in sizes})]
    assert_close(vector(scaled, factor * point), vector([body], point), 1e-8)
    assert_close(factor * tensor(scaled, factor * point), tensor([body], point), 1e-7)
    assert_close(vector(scaled, factor * point, "g"), factor * vector([body], point, "g"), 1e-8)


@given(ellipsoids, log_between(1e-2, 4000), outside)
def test_confocal_ellipsoids_of_equal_moment_agree(body, growth, point):
    small = dataclasses.replace(body, susceptibility=0, remanence=body.remanence + 1)
    a, b, c = np.sqrt(np.array([small.a, small.b, small.c]) ** 2 + growth)
    thinning = small.a * small.b * small.c / (a * b * c)
    large = dataclasses.replace(small, a=a, b=b, c=c, remanence=small.remanence * thinning)
    assert_close(vector([large], point), vector([small], point), 1e-10)
    assert_close(tensor([large], point), tensor([small], point), 1e-10)


@given(log_between(1e-2, 100), azimuths, plunges, outside)
def test_a_sphere_is_a_point_dipole(radius, azimuth, plunge, point):
    sphere = Ellipsoid(
        **ORIGIN, a=radius, b=radius, c=radius, remanence=3, rem_dec=azimuth, rem_inc=plunge
    )
    dipole = Dipole(**ORIGIN, moment=4 * np.pi * radius**3, azimuth=azimuth, plunge=plunge)
    assert_close(vector([sphere], point), vector([dipole], point), 1e-12)
    assert_close(tensor([sphere], point), tensor([dipole], point), 1e-12)


@given(st.sampled_from([Dipole, Splinter]), log_between(1e-12, 1), azimuths, plunges, outside)
def test_short_dipoles_tend_to_the_point(kind, length, azimuth, plunge, point):
    values = ORIGIN | {"moment": 5, "azimuth": azimuth, "plunge": plunge}
    limit = 3 * (length / np.linalg.norm(point)) ** 2 + 1e-12
    assert_close(
        vector([kind(**values, length=length)], point), vector([Dipole(**values)], point), limit
    )
    assert_close(
        tensor([kind(**values, length=length)], point), tensor([Dipole(**values)], point), limit
    )


@given(azimuths, between(0, 90), outside)
def test_a_thin_pipe_is_a_pair_of_poles(azimuth, plunge, point):
    radius, length = 1e-3, 90
    north, east, down = -length / 2 * direction(azimuth, plunge)
    axis = {"azimuth": azimuth, "plunge": plunge, "length": length}
    pipe = Pipe(
        east=east,
        north=north,
        elevation=-down,
        radius=radius,
        remanence=1,
        rem_dec=azimuth,
        rem_inc=plunge,
        **axis,
    )
    poles = Dipole(**ORIGIN, moment=np.pi * radius**2 * length, **axis)
    assert_close(vector([pipe], point), vector([poles], point), 1e-8)
    assert_close(tensor([pipe], point), tensor([poles], point), 1e-6)


def test_the_splinter_is_a_line_of_dipoles():
    nodes, weights = np.polynomial.legendre.leggauss(200)
    line = [
        Dipole(east=0, north=s, elevation=0, azimuth=0, plunge=0, moment=0.75 * w * (1 - s * s))
        for s, w in zip(nodes, weights)
    ]
    splinter = [Splinter(**ORIGIN, azimuth=0, plunge=0, moment=1, length=2)]
    for point in ([0.3, 0.2, 0.1], [1.2, 0, 0], [0, 0, 0.3], [40, 9, 3]):
        assert_close(vector(splinter, point), vector(line, point), 1e-10)
        assert_close(tensor(splinter, point), tensor(line, point), 1e-9)


@given(log_between(1e-3, 1e3), outside)
def test_a_shell_with_no_cavity_is_a_sphere(susceptibility, point):
    shell = Shell(**ORIGIN, radius=50, inner_radius=0, susceptibility=susceptibility)
    sphere = Ellipsoid(**ORIGIN, a=50, b=50, c=50, susceptibility=susceptibility)
    assert_close(vector([shell], point), vector([sphere], point), 1e-12)


@given(pipes, log_between(1e-3, 50), azimuths, st.booleans())
def test_fields_are_continuous_across_a_pipes_end_planes(pipe, radii, angle, bottom):
    assume(abs(radii - 1) > 0.01)
    axes, gap = line_axes(pipe.azimuth, pipe.plunge), 1e-10 * pipe.radius
    on_plane = radii * pipe.radius * direction(angle, 0) @ axes + bottom * pipe.length * axes[2]
    inward = -axes[2] if bottom else axes[2]
    before, after = on_plane - gap * inward, on_plane + gap * inward
    # Only the tangential part of μ0 M is gained on entering.
    m = NT_PER_A_M * pipe.magnetization(FIELD)
    jump = (m - axes[2] * (m @ axes[2])) * (radii < 1)
    assert_close(vector([pipe], after), vector([pipe], before) + jump, 1e-6)
    assert_close(tensor([pipe], after), tensor([pipe], before), 1e-5)
    assert_close(vector([pipe], after, "g"), vector([pipe], before, "g"), 1e-6)


@given(ellipsoids, directions)
def test_normal_b_and_tangential_h_cross_an_ellipsoids_surface(body, unit):
    axes, semi = body.axes(), np.array([body.a, body.b, body.c])
    surface, normal = semi * unit @ axes, unit / semi @ axes
    normal /= np.linalg.norm(normal)
    m = NT_PER_A_M * body.magnetization(FIELD)
    within, beyond = vector([body], surface * (1 - 1e-12)), vector([body], surface * (1 + 1e-12))
    assert_close(within, beyond + m - normal * (m @ normal), 0, floor=1e-5 * np.linalg.norm(m))


@given(
    pipes,
    between(0.05, 0.95),
    st.builds(lambda r, unit: r * unit, log_between(0.01, 300), directions),
)
def test_a_pipe_is_the_sum_of_its_zones_and_sections(pipe, share, point):
    north, east, down = share * pipe.length * direction(pipe.azimuth, pipe.plunge)
    upper = dataclasses.replace(pipe, length=share * pipe.length)
    parts = [
        dataclasses.replace(upper, radius=share * pipe.radius),
        dataclasses.replace(upper, inner_radius=share * pipe.radius),
        dataclasses.replace(
            pipe, east=east, north=north, elevation=-down, length=(1 - share) * pipe.length
        ),
    ]
    whole = vector([pipe], point)
    assume(np.isfinite(whole).all() and abs(point @ direction(pipe.azimuth, pipe.plunge)) > 1e-6)
    assert_close(vector(parts, point), whole, 1e-7)


def test_stations_on_the_boundaries_between_zones_and_sections_belong_to_one():
    rock = {"remanence": 2, "rem_inc": 20, "east": 0, "north": 0}
    whole = [Pipe(**rock, elevation=0, radius=100, length=200)]
    zoned = [
        Pipe(**rock, elevation=0, radius=40, length=200),
        Pipe(**rock, elevation=0, radius=100, inner_radius=40, length=200),
    ]
    stacked = [Pipe(**rock, elevation=top, radius=100, length=100) for top in (0, -100)]
    assert_close(vector(zoned, [40, 0, 70]), vector(whole, [40, 0, 70]), 1e-12)
    assert_close(vector(stacked, [30, 10, 100]), vector(whole, [30, 10, 100]), 1e-12)


@pytest.mark.parametrize(
    "body",
    [
        Ellipsoid(**ORIGIN, a=90, b=30, c=40, dip=20, density=700),
        Pipe(**ORIGIN, radius=50, density=700),
        Tabular(**ORIGIN, width=30, strike_length=90, height=50, dip=60, density=700),
        Prism(**ORIGIN, vertices=[(-20, -9), (30, -9), (0, 40)], height=50, density=700),
    ],
)
def test_poissons_equation_inside(body):
    assert np.trace(tensor([body], [5, 3, 10], "g")) == pytest.approx(
        -4 * np.pi * 6.6743e-11 * 700e9
    )


def test_the_field_inside_a_sphere():
    """b = (2/3) μ0 M, with M = χ H0/(1 + χ/3)."""
    field = AmbientField(50000, 90, 0)
    sphere = [Ellipsoid(**ORIGIN, a=9, b=9, c=9, susceptibility=3)]
    for point in ([0, 0, 0], [1, 2, 3]):
        assert_close(vector(sphere, point, field=field), [0, 0, 50000], 1e-13)
        assert not tensor(sphere, point, field=field).any()
