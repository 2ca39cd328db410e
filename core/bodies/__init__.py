"""The kinds of body. Each is one file, which answers the questions in `base.Body`."""

from __future__ import annotations

from .base import Body
from .conductor import Conductor
from .dipole import Dipole
from .ellipsoid import Ellipsoid
from .pipe import Pipe
from .prism import Prism
from .shell import Shell
from .splinter import Splinter
from .tabular import Tabular

KINDS: dict[str, type[Body]] = {
    body.kind: body
    for body in (Ellipsoid, Pipe, Tabular, Prism, Dipole, Splinter, Shell, Conductor)
}

__all__ = [
    "KINDS",
    "Body",
    "Conductor",
    "Dipole",
    "Ellipsoid",
    "Pipe",
    "Prism",
    "Shell",
    "Splinter",
    "Tabular",
]
