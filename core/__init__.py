"""Lodestone's physics, without QGIS. The names here are the public Python interface."""

from .aem.response import aem_response
from .aem.system import AemSystem
from .ambient import AmbientField
from .bodies import Conductor, Dipole, Ellipsoid, Pipe, Shell, Splinter
from .direction import magnetization_direction
from .orientation import from_clark
from .potential_fields import forward
from .properties import describe

__all__ = [
    "AemSystem",
    "AmbientField",
    "Conductor",
    "Dipole",
    "Ellipsoid",
    "Pipe",
    "Shell",
    "Splinter",
    "aem_response",
    "describe",
    "forward",
    "from_clark",
    "magnetization_direction",
]
