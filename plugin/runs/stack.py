"""The parts of the lines that cross a body, to be seen side by side."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...core.bodies import Body
from ...core.constants import Array, Complex, Indices
from ...core.lines import main_direction
from ..frame import LocalFrame
from ..messages import Progress
from ..model.outline_layer import plan_rings
from ..survey.loaded_survey import LoadedSurvey
from ..survey.observations import Observations
from ..survey.regional import RegionalChoice, compared
from .profile import runs_backward
from .run import Run

_MOST_LINES = 7
_BESIDE, _BEYOND = 1.5, 3.0  # depths below the sensor, past the body's outline
_LEAST_BESIDE = 1.25  # line spacings, so that a small body has its neighbours too
_PARALLEL = np.cos(np.radians(30))
_SWING = 1.6  # times the distance between the lines, for the whole range of the values


@dataclass(frozen=True)
class Wiggle:
    """One line's curves, less the regional, as shares of the distance between the lines."""

    name: str
    points: Complex
    """East and north of its stations."""
    along: Array
    """Their distances past the body, in m."""
    observed: Array
    modelled: Array


@dataclass(frozen=True)
class Stack:
    """Wiggles from the south or the east. `swing` is the step on the map for a value of 1."""

    wiggles: list[Wiggle]
    swing: complex
    scale: float
    """What a value of 1 stands for."""
    name: str
    unit: str


@dataclass(frozen=True, eq=False)
class CrossingLines:
    """The lines over a body. They hold still while it is dragged."""

    names: list[str]
    at: Observations
    ends: Indices
    """Where each line but the last ends among the stations."""
    centre: complex
    direction: complex
    gap: float

    @classmethod
    def of(
        cls, survey: LoadedSurvey, body: Body, frame: LocalFrame, fields: Mapping[str, str]
    ) -> CrossingLines | None:
        x, y = frame.from_local(np.array([body.east]), np.array([body.north]))
        east, north = survey.frame.to_local(x, y)
        offsets = survey.sensors.east - east + 1j * (survey.sensors.north - north)
        depth = abs(survey.sensors.up[survey.nearest(x[0], y[0])] - body.elevation)
        ring = plan_rings(body)[0]
        size = np.hypot(ring[0] - body.east, ring[1] - body.north).max()
        beside = max(size + _BESIDE * depth, _LEAST_BESIDE * survey.line_spacing)
        near = np.flatnonzero(np.abs(offsets) < np.hypot(size + _BEYOND * depth, beside))
        lines = [near[survey.line[near] == line] for line in np.unique(survey.line[near])]
        lines = [rows for rows in lines if offsets[rows[0]] != offsets[rows[-1]]]
        if not lines:
            return None
        chords = np.array([offsets[rows[-1]] - offsets[rows[0]] for rows in lines])
        direction = main_direction(chords)
        direction *= -1 if runs_backward(direction.real, direction.imag) else 1
        across = np.array([(offsets[rows] / direction).imag.mean() for rows in lines])
        is_parallel = np.abs((chords / direction).real) > _PARALLEL * np.abs(chords)
        # A line of another block may end nearby, and never come abreast of the body.
        short_by = np.array([np.abs((offsets[rows] / direction).real).min() for rows in lines])
        is_abreast = short_by <= size + _BESIDE * depth
        crossing = np.flatnonzero(is_parallel & is_abreast & (np.abs(across) <= beside))
        if not crossing.size:
            return None
        crossing = crossing[np.argsort(across[crossing], kind="stable")]
        # Of many lines, one in so many is taken, counted from the one that is nearest the body.
        stride = max(crossing.size // _MOST_LINES, 1)
        spread = crossing[np.abs(across[crossing]).argmin() % stride :: stride]
        chosen = spread[np.sort(np.abs(across[spread]).argsort(kind="stable")[:_MOST_LINES])]
        rows = [lines[index] for index in chosen]
        return cls(
            [survey.line_names[survey.line[each[0]]] for each in rows],
            survey.observations(np.concatenate(rows), frame, fields),
            np.cumsum([len(each) for each in rows])[:-1],
            complex(body.east, body.north),
            complex(direction),
            float(np.ptp(across[chosen]) / (len(chosen) - 1) if len(chosen) > 1 else depth),
        )

    def stack(self, run: Run, name: str, regional: RegionalChoice) -> Stack:
        """The curves of one channel or window, less the regional."""
        sensors = self.at.sensors
        modelled = run.response(sensors, self.at.heading, Progress())[name]
        observed = self.at.observed.get(name, np.nan * modelled)
        with contextlib.suppress(ValueError):  # Without data there is no regional.
            observed = observed - compared(regional, name, sensors, observed, modelled)[0]
        known = [each[np.isfinite(each)] for each in (observed, modelled, np.zeros(1))]
        sizing = next(each for each in known if each.size)
        level, scale = np.median(sizing), float(np.ptp(sizing)) / _SWING or 1.0
        points = sensors.east + 1j * sensors.north
        along = ((points - self.centre) / self.direction).real
        curves = ((each - level) / scale for each in (observed, modelled))
        parts = zip(self.names, *(np.split(a, self.ends) for a in (points, along, *curves)))
        swing = 1j * self.direction * self.gap
        return Stack([Wiggle(*part) for part in parts], swing, scale, name, run.units[name])
