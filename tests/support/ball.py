"""A kind of body that Lodestone does not have, whole in one file."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from lodestone.core.bodies import Body
from lodestone.core.bodies.outline import ellipse
from lodestone.core.kernels.dipole import point_dipole_fields
from lodestone.core.kernels.fields import MAGNETIC, OrientedKernel, per_body
from lodestone.core.parameters import required


@dataclass(frozen=True, init=False)
class Ball(Body):
    """A sphere that is magnetised along the ambient field."""

    kind = "ball"
    free_shape = ("diameter",)

    diameter: float = required("m", "Width of the ball.", above=0)
    contrast: float = required("SI", "Its apparent susceptibility.", above=0)

    @property
    def top(self):
        return self.elevation + self.diameter / 2

    def kernels(self, field):
        moment = per_body(math.pi / 6 * self.diameter**3 * self.contrast) * field.magnetizing
        return [OrientedKernel(partial(point_dipole_fields, moment, self.diameter / 2), MAGNETIC)]

    def outlines(self, view):
        return [ellipse(view, self.diameter / 2 * np.eye(3))]

    def handles(self):
        return {"diameter": np.array([0.0, 0.5, 0.0])}

    @classmethod
    def typical(cls, depth, field):
        return {"diameter": depth, "contrast": 0.2}
