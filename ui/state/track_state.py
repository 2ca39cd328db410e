"""The track that the profile shows: one of the survey's lines, or a free profile."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from ...core.constants import Array
from ...plugin.files.read.table import Table
from ...plugin.frame import LocalFrame
from ...plugin.runs.profile import (
    Comparison,
    Curves,
    Track,
    field_at,
    free_track,
    line_track,
    resampled,
    soundings_for,
    track_beside,
)
from ...plugin.runs.run import Run
from ...plugin.setups.survey_source import ReadSurvey
from ...plugin.survey.heights import Surface
from ...plugin.survey.loaded_survey import LoadedSurvey
from ...plugin.survey.regional import SurveyRegional
from .channels import Channels
from .context import StateContext
from .fit_state import FitState
from .image_state import ImageState
from .joint_state import JointState
from .model_state import ModelState
from .regional_state import RegionalState
from .runs import Runs
from .survey_state import SurveyState


class TrackState:
    def __init__(
        self,
        context: StateContext,
        survey: SurveyState,
        model: ModelState,
        channels: Channels,
        fits: FitState,
        joint: JointState,
        runs: Runs,
        regional: RegionalState,
        images: ImageState,
    ) -> None:
        self._context = context
        self._survey = survey
        self._model = model
        self._channels = channels
        self._fits = fits
        self._joint = joint
        self._runs = runs
        self._regional = regional
        self._images = images
        self.line: int | None = None
        self.free_path: list[float] | None = None
        """The x and y of a free profile's ends, in the frame's CRS.

        It is shown instead of `line`.
        """
        self.free_name = ""
        self._line_name: str | None = None
        self._track: tuple[object, Track | None] = (None, None)
        self._curve_cache: dict[Any, Any] = {}
        self._soundings: Track | None = None
        self._sounding_cache: dict[Any, Any] = {}
        self._trends: dict[Track, tuple[SurveyRegional, dict[str, Array]]] = {}
        self._beside: dict[ReadSurvey, tuple[Track | None, dict[Any, Any]]] = {}
        """For each other survey, its stations along the track, and the cache of its curves."""

    def reset(self, line: int | None, free_path: list[float] | None) -> None:
        """Sets the line and the free profile from a stored set-up, without emitting a signal."""
        self.line = line
        self.free_path = free_path
        self.free_name = ""
        self._line_name = None

    def show_line(self, line: int) -> None:
        if (data := self._survey.data) is not None:
            self.line = line % len(data.line_names)
            self._line_name = data.line_names[self.line]
            self.free_path = None
            self._context.changed.emit()

    def show_line_at(self, east: float, north: float, frame: LocalFrame) -> None:
        if (data := self._survey.data) is not None:
            x, y = frame.from_local(np.array([east]), np.array([north]))
            self.show_line(int(data.line[data.nearest(x[0], y[0])]))

    def show_free_profile(self, path: list[float], name: str = "") -> None:
        self.free_path = path
        self.free_name = name
        self._context.changed.emit()

    @property
    def is_drawn_by_user(self) -> bool:
        """Whether the profile is one that the user drew, and not a flight line or a hole's."""
        return self.free_path is not None and not self.free_name

    def keep_line(self, data: LoadedSurvey) -> None:
        """Finds the current line by name after a reload, as a filter may have changed its index."""
        names = data.line_names
        line = self.line if self.line is not None and self.line < len(names) else None
        if self._line_name is not None and (line is None or names[line] != self._line_name):
            line = names.index(self._line_name) if self._line_name in names else None
        if line is None:
            fields = data.stations.table.fields.names()
            line = data.strongest_line(sorted(self._survey.choices.observed_fields(fields)))
        self.line = line
        self._line_name = names[line]

    def track(self) -> Track | None:
        data = self._survey.data
        frame = self._model.frame
        image = self._images.observed() if self.free_path else None
        system = self._model.settings.system
        free = (self.free_path, self.free_name)
        key = (
            data,
            frame,
            self.line,
            free,
            self._survey.choices,
            system,
            image,
            self._survey.common_ground,
        )
        if key != self._track[0]:
            track = None
            if frame is not None and self.free_path is not None:
                track = free_track(
                    self.free_path,
                    frame,
                    self._survey.draped_heights(),
                    self._surfaces(),
                    self.free_name,
                )
            elif frame is not None and data is not None and self.line is not None:
                track = line_track(data, self.line, frame, self._channels.observed_fields())
            if frame is not None and track is not None and self._survey.common_ground is not None:
                heights, places = self._survey.terrain(frame).heights, track.sensors.on_map
                track.ground = heights.resolve(places)[1]
            self._soundings = None if track is None else self._soundings_for(track)
            self._track, self._trends, self._beside = (key, track), {}, {}
        return self._track[1]

    def _soundings_for(self, track: Track) -> Track | None:
        """The EM soundings to show above a free profile, which has none of its own."""
        data, frame = self._survey.data, self._model.frame
        if (
            data is None
            or frame is None
            or self.free_path is None
            or not self._survey.choices.is_em
        ):
            return None
        fields = self._channels.observed_fields()
        return soundings_for(track, data, frame, fields) if fields else None

    def plottable_fields(self) -> list[str]:
        """The survey's numeric fields, other than those that the profile already shows."""
        layer = self._survey.layer
        if layer is None or self._survey.is_grid:
            return []
        shown = set(self._channels.usable_fields().values())
        return [f.name() for f in layer.fields() if f.isNumeric() and f.name() not in shown]

    def field_along(self, name: str) -> tuple[str, Array] | None:
        """A field's name and its values along the track; None if no stations lie along that."""
        track, data = self.track(), self._survey.data
        stations = self._soundings or track
        if track is None or data is None or stations is None or stations.rows is None:
            return None
        ids = data.stations.feature_ids[data.stations.row[stations.rows]]
        return name, resampled(field_at(Table.of(self._survey.layer), name, ids), stations, track)

    def _surfaces(self) -> dict[str, Surface]:
        """The gridded data for a free profile, by channel: the chosen grid, else the image."""
        image = self._images.observed()
        surfaces: dict[str, Surface] = dict([image] if image else [])
        if (grid := self._survey.observed_grid()) is not None:
            surfaces[self._channels.gridded_name()] = grid
        for channel in list(self._survey.choices.observed)[1:]:
            if (grid := self._survey.observed_grid(channel)) is not None:
                surfaces[channel] = grid
        return surfaces

    def curves(
        self,
        with_shares: bool,
        span: tuple[float, float] | None = None,
        with_background: bool = False,
    ) -> Curves | None:
        if (track := self.track()) is None:
            return None
        background = self._fits.background_along(track) if with_background else {}
        run = self.run(with_proposal=True)
        trends = self._trends_along(track, self._regional.current(with_proposal=True), run)
        curves = run.curves(
            track, Comparison(trends, with_shares, span, background), self._curve_cache
        )
        if (soundings := self._soundings) is not None:
            flown = self._runs.run(with_proposal=True)
            trends = self._trends_along(
                soundings, self._regional.current(with_proposal=True), flown
            )
            comparison = Comparison(trends, with_shares, span)
            curves = curves.with_panels_of(
                flown.curves(soundings, comparison, self._sounding_cache)
            )
        beside = ((each.name, self._curves_of(each, track, span)) for each in self._joint.read())
        return dataclasses.replace(curves, others=[(name, own) for name, own in beside if own])

    def _trends_along(self, track: Track, regional: SurveyRegional, run: Run) -> dict[str, Array]:
        if track not in self._trends or self._trends[track][0] is not regional:
            self._trends[track] = (regional, regional.at(track.sensors.on_map, run.units))
        return self._trends[track][1]

    def _curves_of(
        self, other: ReadSurvey, track: Track, span: tuple[float, float] | None
    ) -> Curves | None:
        """Another survey's curves at those of its stations that lie along the track, if any do."""
        run = other.run(self._runs.model(lambda _: True, with_proposal=True))
        if other not in self._beside:
            self._beside[other] = (
                track_beside(track, other.data, run.model.frame, other.fields),
                {},
            )
        beside, cache = self._beside[other]
        if beside is None:
            return None
        trends = self._trends_along(beside, self._regional.of_other(other, run), run)
        return run.curves(beside, Comparison(trends, span=span), cache)

    def section_ends(self) -> list[float] | None:
        """The x and y of the track's ends, in the survey's CRS; None for a hole or no track."""
        track = self.track()
        if track is None or track.is_downhole:
            return None
        on_map = track.sensors.on_map
        ends = np.flatnonzero(np.isfinite(track.distance))[[0, -1]]
        return [float(each) for end in ends for each in (on_map.x[end], on_map.y[end])]

    def run(self, with_proposal: bool = False) -> Run:
        return (self._runs.run_anywhere if self.free_path else self._runs.run)(with_proposal)
