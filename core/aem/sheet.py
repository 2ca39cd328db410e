"""The overburden's own response: the transmitter's mirror image, sinking at v = 2/(μ0 S).

After a step-off, the image's field at horizontal offset ρ and height Z above it is

    H = (1/4π) ∫ k² exp(−kZ) [A J₀(kρ) + B J₁(kρ) + C J₁(kρ)/kρ] exp(−vkt) dk

so each wavenumber is one exponential in time, whose windows are known exactly. The sum runs over
rates λ = vk evenly spaced in log λ. Late windows come from small k alone, with no cancelling.
A loop of radius a multiplies each wavenumber by 2 J₁(ka)/ka.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.special import j0, j1

from ..constants import MU0, Array
from .geometry import Coils
from .system import AemSystem

_NARROWEST = 2e-3  # The least angle between the receiver and the image, from the horizontal.


def sinking_speed(conductance: Array | float) -> Array:
    return 2 / (MU0 * np.asarray(conductance))


def sheet_response(system: AemSystem, coils: Coils, height: Array, conductance: Array) -> Array:
    """H as (station, window, component), for a transmitter at `height` above conductance > 0."""
    timing = system.timing
    uniform = conductance.min() == conductance.max()
    speed = sinking_speed(conductance[:1] if uniform else conductance)
    above_image = 2 * height + coils.offset[2]
    across = np.hypot(coils.offset[0], coils.offset[1]).max() + system.loop_radius
    nearest = above_image + speed * timing.settled
    angle = math.atan2(nearest.min(), across)
    if angle < _NARROWEST or not nearest.all():
        raise ValueError(
            "The transmitter and the receiver are level with the overburden. Give them a height "
            "above it"
        )
    # The Bessel functions grow off the real axis, which narrows the step that the sum needs.
    step = 0.35 / math.ceil(2 * math.pi / angle) * 4
    fastest = 30 * (speed / nearest).max()
    slowest = 3e-3 * (speed / (above_image + across + speed * timing.longest)).min()
    first, last = (math.log(rate) / step / 4 for rate in (slowest, fastest))
    rates, windows = timing.decays(step, 4 * math.floor(first), 4 * math.ceil(last))

    k = rates / speed[:, None]
    falloff = np.exp(-k * above_image[:, None])
    # A step-off is I′ = −δ, hence the sign.
    kernel = -step / (4 * math.pi) * k * k * k * _angular(k, coils)
    if system.loop_radius:
        kernel *= 2 * j1(k * system.loop_radius) / (k * system.loop_radius)
    if kernel.shape[1] == 1:
        weights = np.einsum("wk,ck->kwc", windows, kernel[:, 0]).reshape(len(rates), -1)
        return np.asarray(falloff @ weights).reshape(len(height), -1, 3)
    return np.moveaxis(falloff * kernel @ windows.T, 0, -1)


def _angular(k: Array, coils: Coils) -> Array:
    """A J₀ + B J₁ + C J₁/kρ as (component, station, rate)."""
    up = np.array([[0.0], [0.0], [1.0]])
    horizontal, vertical = -coils.moment * (1 - up), coils.moment[2]
    across = np.hypot(coils.offset[0], coils.offset[1])
    if not across.any():
        return np.asarray((vertical * up - horizontal / 2)[:, :, None] * np.ones_like(k))
    across = np.maximum(across, 1e-100)
    radial = coils.offset * (1 - up) / across
    along = (radial * horizontal).sum(axis=0)
    a, b = vertical * up - along * radial, vertical * radial + along * up
    c = 2 * along * radial - horizontal
    k_rho = k * across[:, None]
    first = j1(k_rho)
    bessels = np.stack([j0(k_rho), first, first / k_rho], axis=1)
    return np.moveaxis(np.array([a, b, c]).T @ bessels, 1, 0)
