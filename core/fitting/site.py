"""What a search needs of a fit's data and of their background, whether magnetic or EM."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Protocol

from ..bodies import Body
from ..constants import Array
from .data import Data
from .problem import Problem
from .variables import Target


class Learnt(Protocol):
    """A background, as it was learnt for some bodies."""

    @property
    def data(self) -> Data:
        """The cells, with their readings as averaged for those bodies."""

    @property
    def log_volume(self) -> float:
        """Half the logarithm of its covariance's determinant."""

    @property
    def is_correlated(self) -> bool: ...

    def whitened(self, rows: Array) -> Array:
        """Independent residuals of unit variance, from rows like the cells' on the last axes."""


class Site(Protocol):
    """The data of one fit, reduced to cells."""

    @property
    def data(self) -> Data: ...

    @property
    def cell_data(self) -> Data: ...

    def unlearnt(self) -> Learnt:
        """A background under which bodies explain all that they can."""

    def learn(self, bodies: Sequence[Body], slopes: Array, earlier: Any, steps: int) -> Learnt:
        """The background that these bodies leave, from an `earlier` one or from None.

        `slopes` are the bodies' derivatives at the cells.
        """

    def rough_problem(self, targets: Sequence[Target]) -> Problem:
        """The problem on which starts are compared, before they have a background."""

    def for_independent_noise(self, bodies: Sequence[Body], learnt: Any) -> Site | None:
        """The site with finer cells, if that is worth having under a background of only noise."""
