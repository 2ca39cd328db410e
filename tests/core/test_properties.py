import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lodestone.core import (
    AmbientField,
    Conductor,
    Dipole,
    Ellipsoid,
    Pipe,
    Shell,
    describe,
    from_clark,
)
from lodestone.core.orientation import plane_axes
from support.physics import ORIGIN, assert_close, vector

FIELD = AmbientField(40 * 400 * np.pi, 60, 10)  # H0 = 40 A/m
AT_DEPTH = {"east": 0, "north": 0, "elevation": -100}


def check(body, ground=0.0, **expected):
    described = describe(body, FIELD, ground)
    assert {name: described[name] for name in expected} == pytest.approx(expected)


def test_a_sphere():
    volume = 4 / 3 * np.pi * 1000
    check(
        Ellipsoid(**AT_DEPTH, a=10, b=10, c=10, susceptibility=3),
        ground=20,
        volume=volume,
        depth_to_top=110,
        n_a=1 / 3,
        n_c=1 / 3,
        magnetization=60,
        mag_inc=60,
        mag_dec=10,
        koenigsberger=0,
        total_moment=60 * volume,
        polarizability_1=1.5 * volume,
        ferrous_volume=volume / 2,
        demag_error=1,
        demag_error_bound=1,
        time_constant=None,
    )


def test_a_remanent_ring():
    ring = Pipe(**AT_DEPTH, radius=5, inner_radius=3, length=10, plunge=60, susceptibility=0.1,
                remanence=12, rem_inc=-60, rem_dec=190)  # fmt: skip
    check(
        ring,
        volume=160 * np.pi,
        depth_to_top=97.5,
        koenigsberger=3,
        magnetization=8,
        mag_inc=-60,
        mag_dec=190,
    )
    check(dataclasses.replace(ring, length=None), volume=None, total_moment=None, magnetization=8)


def test_a_dipole_and_a_conductor():
    dipole = Dipole(**AT_DEPTH, azimuth=10, plunge=0, moment=1, polarizability=0.1, length=4)
    check(
        dipole,
        total_moment=3,
        koenigsberger=0.5,
        ferrous_volume=0.025,
        polarizability_2=0,
        volume=None,
    )
    conductor = Conductor(**AT_DEPTH, radius=60, conductivity=1.8367)
    check(
        conductor,
        conductivity_radius2=6612.12,
        time_constant=4e-7 * 6612.12 / np.pi,
        depth_to_top=40,
    )


def test_a_weak_shell_has_the_polarizability_of_its_wall():
    shell = Shell(**AT_DEPTH, radius=2, inner_radius=1, susceptibility=1e-8)
    check(shell, volume=28 / 3 * np.pi, polarizability_3=28e-8 / 3 * np.pi)


def test_the_moment_is_that_of_the_far_field_and_the_error_keeps_its_bound():
    lens = Ellipsoid(
        **ORIGIN,
        a=9,
        b=4,
        c=1,
        strike=30,
        dip=70,
        rake=20,
        susceptibility=2,
        k2=1,
        k3=0.4,
        k_dip=35,
        remanence=30,
        rem_inc=-10,
    )
    d = describe(lens, FIELD)
    dipole = Dipole(**ORIGIN, moment=d["total_moment"], azimuth=d["mag_dec"], plunge=d["mag_inc"])
    far = [3e4, 2e4, -1e4]
    assert_close(vector([lens], far, field=FIELD), vector([dipole], far, field=FIELD), 1e-6)
    assert 0 < d["demag_error"] < d["demag_error_bound"]
    assert d["n_a"] + d["n_b"] + d["n_c"] == pytest.approx(1)


def test_the_top_of_a_tilted_ellipsoid_touches_it():
    lens = Ellipsoid(**ORIGIN, a=90, b=40, c=10, strike=30, dip=50, rake=60)
    axis = np.linspace(-90, 90, 901)
    assert lens.contains(axis, axis[:, None], lens.top - 0.05).any()
    assert not lens.contains(axis, axis[:, None], lens.top + 1e-6).any()


@given(st.integers(0, 360), st.integers(-90, 90), st.integers(-90, 90))
def test_clarks_angles_give_the_axes_of_equations_3_to_5(alpha, delta, gamma):
    (ca, cd, cg), (sa, sd, sg) = (f(np.radians([alpha, delta, gamma])) for f in (np.cos, np.sin))
    published = [
        [-ca * cd, -sa * cd, -sd],
        [ca * cg * sd + sa * sg, sa * cg * sd - ca * sg, -cg * cd],
        [sa * cg - ca * sg * sd, -ca * cg - sa * sg * sd, sg * cd],
    ]
    strike, dip, rake = from_clark(alpha, delta, gamma)
    assert np.abs(plane_axes(strike, dip, rake) @ np.transpose(published)) == pytest.approx(
        np.eye(3), abs=1e-9
    )
    assert 0 <= dip <= 90
