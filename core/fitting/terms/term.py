"""What the engine needs of a data set and its noise model."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from ...bodies import Body
from ...constants import Array
from ...data.aem import AemData
from ...data.base import Data
from .own_ground import Circles

T = TypeVar("T", bound="Term")


class Term:
    """One data set with its noise model. A term never changes: its methods return new terms.

    All the models in a search are compared on the same terms, and so on the same cells and under
    the same covariance.
    """

    stations: Data
    """The data that the term stands for."""
    cells: Data
    """The few places at which bodies are modelled, with the readings averaged there."""
    is_survey = True
    """Whether its readings are a field's, to which each body adds an anomaly."""
    has_barren_hole = False
    has_texture = False
    """Whether the noise includes the unevenness of the bodies themselves."""

    def whitened(self, rows: Array) -> Array:
        """Independent residuals of unit variance, with the regional projected out.

        The last two axes of `rows` are those of the cells' readings, and become one.
        """
        raise NotImplementedError

    @property
    def half_log_determinant(self) -> float:
        """Half the logarithm of the determinant of the noise's covariance."""
        return 0.0

    def with_noise_estimated(self: T, bodies: Sequence[Body], slopes: Array, steps: int) -> T:
        """The term with its noise estimated, in so many steps, from what these bodies leave.

        `slopes` are the derivatives of the modelled rows by each of the model's variables.
        """
        return self

    def with_first_noise(self: T) -> T:
        """The term with the noise model that it had before any bodies were fitted."""
        return self

    def averaged_about(self: T, bodies: Sequence[Body]) -> T:
        """The term with its cells averaged again, so as to keep the peak of these bodies."""
        return self

    def for_bodies(self: T, bodies: Sequence[Body]) -> T:
        """The term for a model of these bodies, where it holds something for each of a model's."""
        return self

    def pointing_at_strongest(self, bodies: Sequence[Body], index: int) -> Body:
        """The body at this index, with its point over the strongest part of any texture it has."""
        return bodies[index]

    def owning(self: T, circles: Circles, bodies: Sequence[Body]) -> T:
        """The term with the prior that bodies explain the anomaly in circles, if it takes one."""
        return self

    def hidden_top_error(self, body: Body) -> float:
        """The standard deviation in m of an error in a body's top that no residual can show.

        It is infinite for a term that has no bearing on that top.
        """
        return 0.0

    def rules_out(self, body: Body) -> bool:
        """Whether the data show for certain that there is no such body."""
        return False

    def unexplained_by(self, bodies: Sequence[Body]) -> float:
        """The share of the anomaly's variance that these bodies leave; 0 if it is not known."""
        return 0.0

    def without_priors(self: T) -> T:
        """The term with only the data's likelihood in its residuals."""
        return self

    def without_bodies(self: T, bodies: Sequence[Body], held: Sequence[Body]) -> T:
        """The term with its noise estimated as if, of these bodies, only the `held` existed."""
        return self

    def with_conductance(self: T, conductance: float) -> T:
        """The term under an overburden of this mean conductance in S, if its data are EM."""
        cells = self.cells
        return (
            self._with(cells=cells.with_conductance(conductance))
            if isinstance(cells, AemData)
            else self
        )

    def finer(self, bodies: Sequence[Body]) -> Term | None:
        """A term with more cells, where the noise model allows that and the data gain by it."""
        return None

    def residual_deviations(self, residuals: Array, variables: int) -> Array:
        """The true standard deviation of each whitened residual, after a fit of so many variables.

        It is 1 where the noise was estimated.
        """
        return np.ones(len(residuals))

    def _with(self: T, **attributes: Any) -> T:
        changed = copy.copy(self)
        vars(changed).update(attributes)
        return changed

    def _with_zeros_for_missing(self, rows: Array) -> Array:
        is_missing = np.isnan(self.cells.observed)
        return np.where(is_missing, 0.0, rows) if is_missing.any() else rows


def surveys_among(terms: Sequence[Term]) -> list[Term]:
    """Those of the terms that are surveys, and not drilled holes."""
    return [term for term in terms if term.is_survey]
