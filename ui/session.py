"""One interpretation: a survey, a model and a track, and the runs that they make together."""

from __future__ import annotations

import datetime
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsPointXY,
    QgsProject,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ..core import AemSystem, AmbientField
from ..core.bodies import Body
from ..core.formats.system_file import PRESETS, read_system
from ..plugin.aem import AemRun, AemSetup, is_conductor
from ..plugin.aem_windows import Window, choose_windows
from ..plugin.frame import LocalFrame, Transform, is_local
from ..plugin.heights import Heights, Places
from ..plugin.magnetic import MagneticRun, is_magnetic
from ..plugin.messages import Progress, tr
from ..plugin.profile import Curves, EmCurves, Span, Track, free_track, line_track, magnetic_curves
from ..plugin.styles import style_observed
from ..plugin.survey_choices import SurveyChoices, guess_choices, guess_date
from ..plugin.table import Table
from .model_state import ModelState
from .notices import Notices
from .survey_state import SurveyState
from .tasks import Tasks

_UNPLACED_FIELD = AmbientField(50_000, 60, 0)
_LAST_IGRF_DATE = datetime.date(2030, 1, 1)


class Session(QObject):
    changed = pyqtSignal()
    """Anything that the curves depend on."""

    def __init__(self, project: QgsProject, notices: Notices) -> None:
        super().__init__()
        self.project, self.notices = project, notices
        self.tasks = Tasks(notices)
        self.survey = SurveyState(project, self.tasks, notices)
        self.model = ModelState(project, notices)
        self.line: int | None = None
        self.free_path: list[float] | None = None
        """x and y of a free profile's ends, in the frame's CRS. It is shown instead of `line`."""
        self._track: tuple[object, Track | None] = (None, None)
        self._em_curves = EmCurves()
        self._to_colour: str | None = None
        self.survey.loaded.connect(notices.guard(self._survey_loaded))
        self.survey.choicesChanged.connect(notices.guard(self._choices_changed))
        for signal in (self.model.changed, self.model.settingsChanged):
            signal.connect(self.changed)

    def choose_survey(self, layer: QgsVectorLayer | None, colour: bool = False) -> None:
        """With `colour` the layer is styled by its observed field, once that has been read."""
        self.line = self.free_path = None
        self._to_colour = layer.id() if colour and layer is not None else None
        if layer is None:
            self.survey.set(SurveyChoices(grid=self.survey.choices.grid))
            return
        names, has_z = layer.fields().names(), QgsWkbTypes.hasZ(layer.wkbType())
        on_foot = (
            is_local(layer.crs()) and max(layer.extent().width(), layer.extent().height()) < 1000
        )
        choices = vars(guess_choices(layer.id(), names, has_z, on_foot))
        dated = [index for index, name in enumerate(names) if "date" in name.lower()]
        first = next(Table.of(layer).features(Progress(), dated), None) if dated else None
        date = None if first is None else guess_date([first[index] for index in dated])
        self.survey.set(SurveyChoices(**choices | {"date": date and date.isoformat()}))

    def show_line(self, line: int) -> None:
        if self.survey.data is not None:
            self.line, self.free_path = line % len(self.survey.data.line_names), None
            self.changed.emit()

    def show_free_profile(self, path: list[float]) -> None:
        self.free_path = path
        self.changed.emit()

    def _survey_loaded(self) -> None:
        data = self.survey.data
        if data is not None and (self.line is None or self.line >= len(data.line_names)):
            observed = set(self.survey.choices.fields(data.stations.table.fields.names())) - set(
                data.heights.fields
            )
            self.line = data.strongest_line(sorted(observed))
            if observed and self._to_colour == self.survey.choices.layer:
                name = sorted(observed)[len(observed) // 2]
                style_observed(self.survey.layer, name, data.stations.columns[name])
        if data is not None or self.survey.layer is None:
            self.model.anchor(self._grid_frame() if data is None else data.frame)
            self.fill_settings()
        self.changed.emit()

    def _choices_changed(self) -> None:
        if self.survey.layer is None:
            self._survey_loaded()
        self.changed.emit()

    def _grid_frame(self) -> LocalFrame | None:
        if (raster := self.survey.raster(self.survey.choices.grid)) is None:
            return None
        grid = raster.grid
        x, y = (
            grid.left + grid.columns * grid.cell_width / 2,
            grid.top - grid.rows * grid.cell_height / 2,
        )
        return LocalFrame(np.array([x]), np.array([y]), grid.crs, self.project.transformContext())

    def fill_settings(self) -> None:
        """Gives the model what it lacks to be computed. The Survey tab shows each value."""
        settings, choices = self.model.settings, self.survey.choices
        changes: dict[str, Any] = {}
        if settings.field is None and self.model.frame is not None:
            changes["field"] = _UNPLACED_FIELD if self.model.frame.centre is None else self.igrf()
        if choices.is_em and settings.conductance is None:
            changes["conductance"] = 0.0
        if choices.is_em and settings.system is None:
            changes["system"] = self._likely_system()
        self.model.change_settings(**changes)

    def _likely_system(self) -> AemSystem:
        layer = self.survey.layer
        groups = self.survey.choices.window_fields([] if layer is None else layer.fields().names())
        counts = {len(group) for group in groups.values()}
        presets = [read_system(path) for path in reversed(PRESETS.values())]
        return next((system for system in presets if len(system.windows) in counts), presets[0])

    @property
    def date(self) -> datetime.date:
        chosen = self.survey.choices.date
        return (
            datetime.date.fromisoformat(chosen)
            if chosen
            else min(datetime.date.today(), _LAST_IGRF_DATE)
        )

    def igrf(self) -> AmbientField:
        """At the bodies, or else at the survey."""
        frame, data = self.model.frame, self.survey.data
        if frame is None or frame.centre is None:
            raise ValueError(
                tr("The IGRF needs layers with a CRS. Type the ambient field instead.")
            )
        elevation = 0.0 if data is None else float(np.nanmedian(data.sites.up))
        field = AmbientField.igrf(*frame.centre, elevation, self.date)
        return AmbientField(
            round(field.intensity), round(field.inclination, 2), round(field.declination, 2)
        )

    @property
    def field(self) -> AmbientField:
        return self.model.settings.field or _UNPLACED_FIELD

    @property
    def takes(self) -> Callable[[type[Body]], bool]:
        return is_conductor if self.survey.choices.is_em else is_magnetic

    def frame_at(self, point: QgsPointXY, crs: QgsCoordinateReferenceSystem) -> LocalFrame:
        """The model's frame; with no survey and no body yet, one at this point."""
        if self.model.frame is None:
            x, y = np.array([point.x()]), np.array([point.y()])
            self.model.anchor(LocalFrame(x, y, crs, self.project.transformContext()))
            self.fill_settings()
        return self.model.frame or self.model.model(self.takes).frame

    def between(
        self, source: QgsCoordinateReferenceSystem, target: QgsCoordinateReferenceSystem
    ) -> Transform:
        """As on the map: if either CRS has no place on the Earth, coordinates pass unchanged."""
        unplaced = is_local(source) or is_local(target)
        return Transform(source, source if unplaced else target, self.project.transformContext())

    def draped_heights(self) -> Heights:
        """The heights anywhere, and not only at the stations."""
        if self.survey.data is not None:
            return self.survey.data.draped
        heights = self.survey.heights()
        if self.survey.layer is not None or heights.fields:
            raise ValueError(self.survey.problem or tr("The survey is still being read."))
        return heights if heights != Heights() else Heights(clearance=80.0, ground=0.0)

    def surface_at(self, east: float, north: float, frame: LocalFrame) -> tuple[float, float]:
        """The elevations of the sensor and of the ground."""
        places = Places(*frame.from_local(np.array([east]), np.array([north])), frame.crs, {})
        up, ground = self.draped_heights().resolve(places)
        level = min(float(up[0]), 0.0) if ground is None else float(ground[0])
        if not math.isfinite(up[0] + level):
            raise ValueError(tr("The DEM has no value at this place."))
        return float(up[0]), round(level, 2)

    def em_windows(self) -> tuple[list[Window], dict[Window, str]]:
        choices, layer, system = self.survey.choices, self.survey.layer, self.model.settings.system
        fields = choices.window_fields([] if layer is None else layer.fields().names())
        count = 0 if system is None else len(system.windows)
        try:
            return choose_windows(count, choices.windows, fields, [] if fields else ["x", "z"])
        except ValueError:
            choose_windows(count, choices.windows, {}, [])
            raise ValueError(
                tr(
                    "The system has {count} windows, but the survey has {given}. Choose the right "
                    "system, or list under Windows the ones that the survey holds.",
                    count=count,
                    given=max(map(len, fields.values())),
                )
            ) from None

    def observed_fields(self) -> dict[str, str]:
        """By channel or window."""
        if self.survey.choices.is_em:
            return {window.name: field for window, field in self.em_windows()[1].items()}
        return {channel: field for channel, field in self.survey.choices.observed.items() if field}

    def run(self) -> MagneticRun | AemRun:
        choices, settings, model = (
            self.survey.choices,
            self.model.settings,
            self.model.model(self.takes),
        )
        if not choices.is_em:
            return MagneticRun(model, self.field, list(choices.observed))
        if settings.system is None:
            raise ValueError(tr("Choose an EM system in the Survey tab."))
        cover = self.survey.values(choices.cover) or float(settings.conductance or 0)
        setup = AemSetup(settings.system, cover, position=choices.position)
        return AemRun(model, setup, self.draped_heights(), self.em_windows()[0])

    def track(self) -> Track | None:
        data, frame, choices = self.survey.data, self.model.frame, self.survey.choices
        key = (data, frame, self.line, self.free_path, choices, self.model.settings.system)
        if key != self._track[0]:
            track = None
            if frame is not None and self.free_path is not None:
                name = (
                    self.em_windows()[0][0].name if choices.is_em else next(iter(choices.observed))
                )
                track = free_track(
                    self.free_path,
                    frame,
                    self.draped_heights(),
                    self.survey.raster(choices.grid),
                    name,
                )
            elif frame is not None and data is not None and self.line is not None:
                track = line_track(data, self.line, frame, self.observed_fields())
            self._track = (key, track)
        return self._track[1]

    def curves(self, with_shares: bool, span: Span = None) -> Curves | None:
        if (track := self.track()) is None:
            return None
        run, order = self.run(), self.survey.choices.regional
        if isinstance(run, MagneticRun):
            return magnetic_curves(track, run, order, with_shares, span)
        return self._em_curves(
            track, self.off_line(run) if self.free_path else run, order, with_shares, span
        )

    def off_line(self, run: AemRun) -> AemRun:
        """The run for places between the stations, where a conductance field becomes a surface."""
        cover, data = run.setup.conductance, self.survey.data
        if not isinstance(cover, str) or data is None:
            return run
        return run.with_conductance(data.drape_of(cover))

    def close(self) -> None:
        self.tasks.cancel_all()
        self.survey.close()
        self.model.close()
