"""What an interpreter reads off a body."""

from __future__ import annotations

import math

from .ambient import AmbientField
from .bodies import Body
from .constants import NT_PER_A_M, Array
from .orientation import azimuth_plunge

PROPERTIES = {
    "volume": ("m³", "Volume"),
    "depth_to_top": ("m", "Depth to top"),
    "magnetization": ("A/m", "Resultant magnetisation"),
    "mag_inc": ("°", "Magnetisation inclination"),
    "mag_dec": ("°", "Magnetisation declination"),
    "koenigsberger": ("", "Koenigsberger ratio"),
    "total_moment": ("A·m²", "Moment"),
    "n_a": ("", "Demagnetising factor along a"),
    "n_b": ("", "Demagnetising factor along b"),
    "n_c": ("", "Demagnetising factor along c"),
    "polarizability_1": ("m³", "Largest polarizability"),
    "polarizability_2": ("m³", "Middle polarizability"),
    "polarizability_3": ("m³", "Smallest polarizability"),
    "ferrous_volume": ("m³", "Equivalent ferrous volume"),
    "demag_error": ("", "Relative error if self-demagnetisation is ignored"),
    "demag_error_bound": ("", "Worst-case relative error if self-demagnetisation is ignored"),
    "time_constant": ("s", "Time constant"),
    "conductivity_radius2": ("S·m", "Conductivity × radius²"),
}
"""Each property's unit and description."""


def properties_of(kind: type[Body]) -> dict[str, tuple[str, str]]:
    """PROPERTIES, with the kind's own."""
    own = {each.name: (each.unit, each.label) for each in kind.derived}
    return PROPERTIES | own


def describe(body: Body, field: AmbientField, ground: float = 0.0) -> dict[str, float | None]:
    """The values that an interpreter reads off a body.

    Parameters
    ----------
    body : a body
        Of any kind.
    field : AmbientField
        The inducing field.
    ground : float, default 0
        Elevation of the ground above the body, in m.

    Returns
    -------
    dict
        "volume" (m³), "depth_to_top" (m), "magnetization" (A/m), "total_moment" (A·m²) and the
        other names in PROPERTIES, with None where the body has no such property. The ferrous
        volume is that of an iron sphere with the same induced moment, m/3H0. A tabular body also
        has its true "thickness" (m), and that times each strength, such as "k_thickness".
    """
    traits = body.traits(field)
    moment = _length(traits.moment)
    values: dict[str, float | None] = dict.fromkeys(PROPERTIES)
    values.update(
        volume=traits.volume,
        depth_to_top=ground - body.top if math.isfinite(body.top) else None,
        magnetization=_length(traits.magnetization),
        koenigsberger=traits.koenigsberger,
        total_moment=moment,
        ferrous_volume=None if moment is None else moment * NT_PER_A_M / (3 * field.intensity),
        demag_error=traits.demagnetization_error,
        demag_error_bound=traits.demagnetization_bound,
        time_constant=traits.time_constant,
        conductivity_radius2=traits.conductivity_radius2,
    )
    pointing = traits.moment if traits.magnetization is None else traits.magnetization
    if pointing is not None and pointing.any():
        values["mag_dec"], values["mag_inc"] = azimuth_plunge(pointing)
    if traits.demagnetizing_factors is not None:
        values.update(zip(("n_a", "n_b", "n_c"), traits.demagnetizing_factors))
    if traits.polarizability is not None:
        ordered = sorted(traits.polarizability, reverse=True)
        values.update({f"polarizability_{i}": value for i, value in enumerate(ordered, start=1)})
    values.update({each.name: getattr(body, each.name) for each in body.derived})
    return {name: None if value is None else float(value) for name, value in values.items()}


def _length(vector: Array | None) -> float | None:
    return None if vector is None else math.hypot(*vector)
