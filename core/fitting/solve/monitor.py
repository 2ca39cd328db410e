"""How a caller follows a fit, and stops it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from ...bodies import Body
from ...constants import Array
from ..parameters.model import Model

_STEP_SHARE = 0.06  # of what is left of a stage, which each step of the optimiser counts for


class StopFitError(Exception):
    """Raised by a watcher to end a fit at the best state so far."""


@dataclass(frozen=True)
class State:
    """The best bodies so far, and the share of the work that is done."""

    bodies: tuple[Body, ...]
    progress: float


Watcher = Callable[[State], None]


class Monitor:
    """Tells a watcher of each step of a fit.

    A job divides its work into stages. The number of steps in a stage is not known ahead, so the
    progress nears the stage's end ever more slowly, and reaches it when the next begins.
    """

    def __init__(self, watch: Watcher | None = None) -> None:
        self._watch = watch
        self._progress = self._end = 0.0
        self._part = (0.0, 1.0)
        self._bodies: tuple[Body, ...] | None = ()
        self.shown: tuple[Model, Array] | None = None
        """The model and the variables that the watcher was last given."""

    def begin_part(self, end: float) -> None:
        """Makes the stages that follow span the progress from here up to this share of the job."""
        self._part = (self._end, end)

    def begin_stage(self, end: float) -> None:
        """Ends the present stage, and begins one that runs up to this share of the part."""
        end = self._part[0] + end * (self._part[1] - self._part[0])
        if end > self._end:
            self._progress, self._end = self._end, end

    def without_showing(self) -> Monitor:
        """A monitor whose steps are this one's, but whose models the watcher is never shown."""
        return Monitor(self._watch and (lambda _: self.step()))

    def show(self, model: Model, x: Array) -> None:
        """Takes these variables for the best so far."""
        self.shown, self._bodies = (model, x.copy()), None

    def step(self) -> None:
        """Calls the watcher, which may raise an error to stop the fit."""
        if self._watch is None:
            return
        if self._bodies is None and self.shown is not None:
            model, x = self.shown
            self._bodies = model.bodies_at(x[None])[0]
        self._progress += _STEP_SHARE * (self._end - self._progress)
        self._watch(State(self._bodies or (), self._progress))
