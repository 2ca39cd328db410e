"""Lodestone's physics, without QGIS. The names here are the public Python interface."""

from .aem.geometry import AemGeometry
from .aem.response import aem_response
from .aem.system import AemSystem
from .ambient import AmbientField
from .bodies import Conductor, Dipole, Ellipsoid, Pipe, Prism, Shell, Splinter, Tabular
from .direction import magnetization_direction
from .fitting.data import MagneticData
from .fitting.em.cover import find_cover
from .fitting.em.data import AemData
from .fitting.fit import fit_bodies
from .fitting.propose import propose_body
from .fitting.targets import fit_target
from .orientation import from_clark
from .potential_fields import forward
from .properties import describe

__all__ = [
    "AemData",
    "AemGeometry",
    "AemSystem",
    "AmbientField",
    "Conductor",
    "Dipole",
    "Ellipsoid",
    "MagneticData",
    "Pipe",
    "Prism",
    "Shell",
    "Splinter",
    "Tabular",
    "aem_response",
    "describe",
    "find_cover",
    "fit_bodies",
    "fit_target",
    "forward",
    "from_clark",
    "magnetization_direction",
    "propose_body",
]
