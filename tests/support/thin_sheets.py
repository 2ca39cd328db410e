"""Thin sheets that the product cannot model: one with a straight edge, and a polarisable one.

Both are solved here from Faraday's law, for a level system with a vertical dipole. Responses are
(station, window, component), in the system's unit.
"""

import numpy as np
from scipy.linalg import eigh
from scipy.special import j0, j1

from lodestone.core.constants import MU0

_CELLS, _CELL = 192, 35.0  # across strike; m
_ALONG_STRIKE = np.geomspace(2e-5, 4e-2, 12)  # wavenumbers, 1/m
_RATE_STEP = 0.1


def over_edge(system, clearance, conductance_at, along):
    """The response at distances `along` a line that crosses the strike of a sheet S(x).

    With the current as the curl of a stream function ψ, −∇·(∇ψ/S) = −∂Bz/∂t, and ψ's own field is
    Bz = μ0|k|ψ/2. For each wavenumber along strike that is an eigenproblem across it. The sheet
    repeats every 6.7 km.
    """
    x = (np.arange(_CELLS) - _CELLS / 2) * _CELL
    kx = 2 * np.pi * np.fft.fftfreq(_CELLS, _CELL)
    waves = np.exp(-1j * np.outer(kx, x))
    resistance = waves / conductance_at(x) @ waves.conj().T / _CELLS
    behind, _, below = system.receiver_offset
    rates, windows = system.timing.decays(_RATE_STEP, -30, 170)
    widths = _ALONG_STRIKE * np.log(_ALONG_STRIKE[1] / _ALONG_STRIKE[0])
    widths[0] += _ALONG_STRIKE[0]
    response = np.zeros((len(along), len(windows), 3))
    for ky, width in zip(_ALONG_STRIKE, widths):
        k = np.hypot(kx, ky)
        root = np.sqrt(MU0 * k / 2)
        decay, modes = eigh(resistance * (np.outer(kx, kx) + ky**2) / np.outer(root, root))
        modes = modes / root[:, None]
        primary = MU0 * k / 2 * np.exp(-k * clearance - 1j * np.outer(along, kx))
        excited = primary @ modes.conj()
        upward = np.exp(-k * (clearance + below) + 1j * np.outer(along + behind, kx)) / 2
        in_windows = np.array([np.interp(np.log(decay), np.log(rates), row) for row in windows])
        for component, factor in ((0, -1j * kx), (2, k)):
            strengths = (excited * (upward * factor @ modes)).real
            response[..., component] -= width / (np.pi * _CELLS * _CELL) * strengths @ in_windows.T
    return response * system.moment * system.output_factors


def over_polarisable(system, clearance, conductance, chargeability, relaxation):
    """The response of a uniform sheet with a Cole-Cole conductance S(1 − m/(1 + √(sτ))).

    There is one station for each chargeability m. `relaxation` is τ, in s.
    """
    s, weights = system.timing.contour
    k = np.geomspace(1e-6, 0.2, 160)
    behind, _, below = system.receiver_offset
    kernel = k**3 * np.log(k[1] / k[0]) * np.exp(-k * (2 * clearance + below)) / (4 * np.pi)
    bessels = np.column_stack([j1(k * behind), 0 * k, j0(k * behind)]) * kernel[:, None]
    induction = (
        s * MU0 * conductance * (1 - np.outer(chargeability, 1 / (1 + np.sqrt(s * relaxation))))
    )
    reflected = -induction[..., None] / (induction[..., None] + 2 * k) @ bessels
    return (weights @ reflected).real * system.moment * system.output_factors
