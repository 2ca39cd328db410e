"""Lodestone's physics, without QGIS. The names here are the public Python interface."""

from .aem.geometry import AemGeometry
from .aem.system import AemSystem
from .ambient import AmbientField
from .bodies import Conductor, Dipole, Ellipsoid, Pipe, Plate, Prism, Shell, Splinter, Tabular
from .data.aem import AemData
from .data.drilled_hole import DrilledHole
from .data.magnetic import MagneticData
from .direction import magnetization_direction
from .drilling.for_fits import hit_chance, plan_hole
from .drilling.hole import Hole
from .em_fields import aem_response
from .fitting.jobs.fit import fit_bodies
from .fitting.jobs.interpret import interpret
from .fitting.jobs.propose import propose_body
from .fitting.jobs.target_list import fit_target
from .orientation import from_clark
from .overburden.estimate import find_cover
from .potential_fields import forward
from .properties import describe

__all__ = [
    "AemData",
    "AemGeometry",
    "AemSystem",
    "AmbientField",
    "Conductor",
    "Dipole",
    "DrilledHole",
    "Ellipsoid",
    "Hole",
    "MagneticData",
    "Pipe",
    "Plate",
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
    "hit_chance",
    "interpret",
    "magnetization_direction",
    "plan_hole",
    "propose_body",
]
