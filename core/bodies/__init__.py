"""The kinds of body. Each is one file, which answers the questions in `base.Body`."""

from __future__ import annotations

from .base import Body
from .conductor import Conductor
from .dipole import Dipole
from .ellipsoid import Ellipsoid
from .pipe import Pipe
from .plate import Plate
from .prism import Prism
from .shell import Shell
from .splinter import Splinter
from .tabular import Tabular

KINDS: dict[str, type[Body]] = {
    body.kind: body
    for body in (Ellipsoid, Pipe, Tabular, Prism, Dipole, Splinter, Shell, Conductor, Plate)
}

# The roles of the kinds in `interpret`, whose engine names none of them.
COMMON_SOLIDS: tuple[type[Body], ...] = (Ellipsoid, Pipe, Tabular)
"""The kinds that are tried on every magnetic or gravity anomaly."""
SIMPLEST_SOLID: type[Body] = Pipe
"""The kind of the two bodies that one is split into."""
FREE_OUTLINE: type[Body] = Prism
"""The kind that is tried for a wide body."""
STEEL_OBJECT: type[Body] = Dipole
"""The kind that is tried too where the sensor is near the ground."""
COMMON_CONDUCTORS: tuple[type[Body], ...] = (Plate, Conductor)
"""The kinds that are tried on an EM anomaly."""
SIMPLEST_CONDUCTOR: type[Body] = Conductor
"""The kind that finds an EM anomaly, from which the others start."""

ORDNANCE: tuple[type[Body], ...] = (Splinter, Shell)
"""The kinds that stand for steel items, and that only a survey near the ground can resolve."""

__all__ = [
    "KINDS",
    "Body",
    "Conductor",
    "Dipole",
    "Ellipsoid",
    "Pipe",
    "Plate",
    "Prism",
    "Shell",
    "Splinter",
    "Tabular",
]
