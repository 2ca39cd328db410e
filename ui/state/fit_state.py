"""A fit's options, its window, and the results that the model layer does not store."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...core.constants import Array
from ...core.fitting.report.result import Alternative, Fit
from ...core.fitting.starts.window import Circle
from ...core.fitting.terms.smooth_background import SmoothBackground
from ...plugin.frame import LocalFrame
from ...plugin.model.kept_fit import KeptFit, kept_fit
from ...plugin.model.model_file import ModelSettings
from ...plugin.model.rows import ANNOTATIONS
from ...plugin.runs.fit_window import Window
from ...plugin.runs.profile import Track
from ...plugin.survey.choices import SurveyChoices
from .context import StateContext
from .drilled_state import DrilledState
from .joint_state import JointState
from .model_state import BodyEntry, ModelState
from .survey_state import SurveyState

SCOPES = ("near", "all", "line", "selection")
_ANNOTATION_COLUMNS = ANNOTATIONS - {"active"}  # No result depends on these.
# Earlier fits are remembered too, so that undoing a fit restores the state of the one before. The
# limit counts bodies.
_MAX_REMEMBERED = 200


@dataclass(frozen=True)
class FitSettings:
    scope: str = "near"
    within: float | None = None
    noise: str = ""
    robust: bool = False
    other_starts: bool = True
    conductance: bool = False
    plain: bool = False
    circles: Sequence[Sequence[float]] = dataclasses.field(default_factory=list)
    """The circles of the fit window, each as x and y in the survey's CRS and a radius in m."""
    drawn: bool = False
    """Whether the user has drawn or dragged the window."""

    def window(self, frame: LocalFrame) -> Window:
        """The window in a frame, whose CRS must be the survey's."""
        x, y, radii = np.reshape(self.circles, (-1, 3)).T
        circles = np.array([*frame.to_local(x, y), radii]).T.tolist() if len(x) else []
        return Window(tuple(Circle(*each) for each in circles), self.drawn, self.within)


def stored_circles(circles: Sequence[Circle], frame: LocalFrame) -> list[list[float]]:
    """Circles in a frame, as `FitSettings` has them."""
    east, north, radii = np.reshape(circles, (-1, 3)).T
    return list(np.array([*frame.from_local(east, north), radii]).T.tolist())


class Interpretation(NamedTuple):
    """The models that the data allow at one anomaly, the index of that in use, and their frame."""

    alternatives: Sequence[Alternative]
    chosen: int
    frame: LocalFrame


class _Setup(NamedTuple):
    """What a fit depends on of one survey, whose stations are counted only while it is shown."""

    choices: SurveyChoices
    settings: ModelSettings
    stations: int | None

    @classmethod
    def of(cls, choices: SurveyChoices, settings: ModelSettings, stations: int | None) -> _Setup:
        # Confirming a guess, or locking the regional as it was fitted, must not outdate a fit.
        locked = choices.locked_regional
        locked = None if locked is None or locked["as_fitted"] else locked
        choices = dataclasses.replace(choices, clearance_is_guess=False, locked_regional=locked)
        return cls(choices, dataclasses.replace(settings, field_is_guess=False), stations)

    def differs_from(self, other: _Setup | None) -> bool:
        if other is None:
            return False
        return self[:2] != other[:2] or len({self.stations, other.stations} - {None}) > 1


class FitState:
    """Remembers what each fit depended on, so that outdated results can be recognised."""

    def __init__(
        self,
        context: StateContext,
        survey: SurveyState,
        model: ModelState,
        joint: JointState,
        drilled: DrilledState,
    ) -> None:
        self._joint = joint
        self._drilled = drilled
        self._context = context
        self._survey = survey
        self._model = model
        self.options: dict[str, Any] = {}
        """The `FitSettings` as a dictionary, which is stored in the project."""
        self._setups: dict[object, dict[str, _Setup]] = {}
        """The set-up of each survey that a body was fitted to, by `body_key` and the layer's id."""
        self._interpretations: dict[object, Interpretation] = {}
        self._background: tuple[object, SmoothBackground, LocalFrame] | None = None
        self._along: tuple[Track | None, dict[str, Array]] = (None, {})

    @property
    def settings(self) -> FitSettings:
        return FitSettings(**self.options)

    def change(self, **changes: Any) -> None:
        self.options = dataclasses.asdict(dataclasses.replace(self.settings, **changes))
        self._context.changed.emit()

    def window(self, frame: LocalFrame) -> Window:
        return self.settings.window(frame)

    def set_window(self, circles: Sequence[Circle], frame: LocalFrame, drawn: bool) -> None:
        """Sets the window of the shown survey, and of those that are fitted with it."""
        for key in self._joint.ticked():
            setup, layer = self._joint.setups[key], self._context.project.mapLayer(key)
            window = {
                "circles": stored_circles(circles, frame.for_crs(layer.crs())),
                "drawn": drawn,
            }
            self._joint.setups[key] = dataclasses.replace(setup, fit=setup.fit | window)
        stored = stored_circles(circles, frame)
        self.change(circles=stored, drawn=drawn, scope="near" if drawn else self.settings.scope)

    def shown_circles(self, frame: LocalFrame) -> list[Circle]:
        """The circles of the fit window that the next fit would start from."""
        if self.settings.scope != "near":
            return []
        window = self.window(frame)
        bodies = [body for _, body in self._model.shown(self._survey.uses_kind)]
        return [each for each in window.circles if window.drawn or any(map(each.holds, bodies))]

    def subject(self) -> object:
        """A snapshot of the bodies and the set-up. A fit's result is current while it is equal."""
        return list(map(body_key, self._model.entries)), self.setup()

    def setup(self) -> object:
        """A snapshot of the shown survey's choices and the model's settings that affect a fit."""
        return self._setup_of(self._survey.choices.layer or "")

    def _setup_of(self, layer_id: str) -> _Setup | None:
        survey = self._survey
        if layer_id == (survey.choices.layer or ""):
            stations = None if survey.data is None else len(survey.data.stations)
            return _Setup.of(survey.choices, self._model.settings, stations)
        other = self._joint.setups.get(layer_id)
        return None if other is None else _Setup.of(other.choices, other.settings, None)

    def is_outdated(self, entry: BodyEntry) -> bool:
        """Whether this body is unedited since its fit, but a survey that it took has changed."""
        kept = self._setups.get(body_key(entry), {})
        return any(setup.differs_from(self._setup_of(key)) for key, setup in kept.items())

    def interpretation(self, entry: BodyEntry) -> Interpretation | None:
        """The interpretation that gave this body, unless its bodies or the set-up have changed."""
        found = None if self.is_outdated(entry) else self._interpretations.get(body_key(entry))
        if found is None:
            return None
        count = len(found.alternatives[found.chosen].fit.bodies)
        return found if len(self.entries_of(found)) == count else None

    def entries_of(self, interpretation: Interpretation) -> list[BodyEntry]:
        """The model's bodies that are as this interpretation gave them."""
        given = self._interpretations
        return [e for e in self._model.entries if given.get(body_key(e)) is interpretation]

    def remember(
        self,
        fit: Fit,
        ids: Sequence[int],
        frame: LocalFrame,
        interpretation: Interpretation | None = None,
        others: Sequence[str] = (),
    ) -> None:
        """Records the set-ups and the background of a fit that was just stored in the rows `ids`.

        `others` are the ids of the surveys that it took besides the shown one.
        """
        fitted = [
            feature_id
            for index, feature_id in enumerate(ids)
            if fit.deviations[index] and index not in fit.details.held
        ]
        self.record_setups(fitted, others)
        for entry in self._model.entries:
            if entry.id in fitted and interpretation is not None:
                self._interpretations[body_key(entry)] = interpretation
        self._interpretations = {
            key: each for key, each in self._interpretations.items() if key in self._setups
        }
        background = fit.details.background
        self._background = None if background is None else (self.subject(), background, frame)
        self._along = (None, {})
        self._context.changed.emit()

    def record_setups(self, ids: Sequence[int], others: Sequence[str] = ()) -> None:
        """Records that the bodies in these rows were fitted under the surveys' present set-ups."""
        surveys = (self._survey.choices.layer or "", *others)
        setups = {key: own for key in surveys if (own := self._setup_of(key)) is not None}
        self._setups |= {body_key(each): setups for each in self._model.entries if each.id in ids}
        self._setups = dict(list(self._setups.items())[-_MAX_REMEMBERED:])

    def kept(self, entry: BodyEntry) -> KeptFit | None:
        """The fit stored in a body's row. It is marked as stale if the set-up has changed."""
        model = self._model
        if entry.body is None or model.frame is None:
            return None
        if self.is_outdated(entry):
            return KeptFit(is_stale=True, has_other_setup=True)
        kept = kept_fit(entry.row, entry.body, model.crs, model.frame)
        if (
            kept is None
            or (summary := self._drilled.summary_near(entry.body, entry.row.ground)) is None
        ):
            return kept
        return kept.knowing(summary)

    @property
    def has_background(self) -> bool:
        """Whether the last fit estimated a background, and the model and data are unchanged."""
        return self._background is not None and self._background[0] == self.subject()

    def background_along(self, track: Track) -> dict[str, Array]:
        """The last fit's estimated background at the track's stations, by channel."""
        if self._background is None or not self.has_background:
            return {}
        if self._along[0] is not track:
            _, background, frame = self._background
            sensors = track.sensors
            east, north = frame.to_local(sensors.on_map.x, sensors.on_map.y)
            self._along = (track, background.along(east, north, sensors.up))
        return self._along[1]


def body_key(entry: BodyEntry) -> object:
    """A hashable key of the position and values of a body's row that affect results."""
    row = entry.row
    values = {k: v for k, v in row.values.items() if v is not None and k not in _ANNOTATION_COLUMNS}
    return row.x, row.y, frozenset((name, str(value)) for name, value in values.items())
