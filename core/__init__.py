"""Lodestone's physics, on numpy alone. The names here are the public Python interface."""

from .ambient import AmbientField
from .bodies import Dipole, Ellipsoid, Pipe, Shell, Splinter
from .potential_fields import forward

__all__ = ["AmbientField", "Dipole", "Ellipsoid", "Pipe", "Shell", "Splinter", "forward"]
