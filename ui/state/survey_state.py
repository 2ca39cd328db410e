"""The current survey: the user's choices, and the stations that are loaded with them."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from qgis.core import QgsMapLayer, QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...core.components.conventions import Conventions
from ...plugin.files.layers import drop_stand_in_crs
from ...plugin.files.location import Location
from ...plugin.files.read.raster_input import Raster
from ...plugin.files.read.table import Table, table_of
from ...plugin.frame import LocalFrame
from ...plugin.messages import CancelledError, Progress, tr
from ...plugin.model.ground import Terrain
from ...plugin.model.rows import BodyRow
from ...plugin.runs.aem import is_conductor
from ...plugin.runs.magnetic import is_magnetic
from ...plugin.setups import parts
from ...plugin.setups.common_ground import CommonGround
from ...plugin.survey.choices import SurveyChoices
from ...plugin.survey.heights import Heights
from ...plugin.survey.loaded_survey import LoadedSurvey
from ...plugin.survey.observed_grid import ObservedGrid
from ...plugin.survey.readings import Delivery
from ..connections import Connections, DebouncedCall
from ..notices import Notices, in_words
from ..tasks import Tasks

_NEEDS_NO_STATIONS = {
    "regional",
    "locked_regional",
    "baseline",
    "date",
    "windows",
    "position",
    "finds_cover",
    "grid",
    "clearance_is_guess",
}


def survey_signals(layer: QgsMapLayer) -> list[Any]:
    """The signals after which a survey's stations must be read again."""
    signals = [layer.crsChanged, layer.dataSourceChanged, layer.dataChanged]
    if isinstance(layer, QgsVectorLayer):
        signals += [layer.layerModified, layer.subsetStringChanged]
        signals += [layer.afterCommitChanges, layer.afterRollBack]
    return signals


class SurveyState(QObject):
    choicesChanged = pyqtSignal()
    loaded = pyqtSignal()
    """Emitted when `data` has changed. It may now be None."""

    def __init__(self, project: QgsProject, tasks: Tasks, notices: Notices) -> None:
        super().__init__()
        self._project = project
        self._tasks = tasks
        self._notices = notices
        self.choices = SurveyChoices()
        self.data: LoadedSurvey | None = None
        self.problem = ""
        self.common_ground: CommonGround | None = None
        """The ground of another survey that shares the model, where that serves this one."""
        self._over_common_kept: tuple[object, tuple[Heights | None, str]] = (None, (None, ""))
        self._read_with: object = None
        self._bands: Mapping[str, Raster] = {}
        self.stated_units: Mapping[str, str] = {}
        """The unit of each field whose file states one."""
        self._being_written: list[Location] = []
        self._is_waiting = False
        self._watched = Connections()
        self._reread = DebouncedCall(self, notices.guard(self.reload), 300)

    @property
    def layer(self) -> QgsVectorLayer | QgsRasterLayer | None:
        layer = self._project.mapLayer(self.choices.layer or "")
        is_survey = isinstance(layer, (QgsVectorLayer, QgsRasterLayer)) and layer.isValid()
        return layer if is_survey else None

    @property
    def is_grid(self) -> bool:
        return isinstance(self.layer, QgsRasterLayer)

    @property
    def field_names(self) -> list[str]:
        """The names of the layer's fields, or of a grid's bands."""
        if (layer := self.layer) is None:
            return []
        return list(self._bands if self.is_grid else layer.fields().names())

    def delivery(self) -> Delivery:
        """The units and axes of the channels: as chosen, or else as the file states them."""
        return Delivery.of(self.choices.conventions, self.stated_units)

    @property
    def agreeing_conventions(self) -> Conventions | None:
        """Where the channels contradict each other, the units and axes under which they agree."""
        mismatch = None if self.data is None else self.data.screened.mismatch
        return None if mismatch is None else mismatch.fix

    def take_agreeing_conventions(self) -> None:
        if (conventions := self.agreeing_conventions) is not None:
            self.set(self.choices.with_conventions(conventions))

    def observed_grid(self, channel: str | None = None) -> ObservedGrid | None:
        """The raster of a channel, or of the first: the survey's own band, or the chosen one."""
        first = next(iter(self.choices.observed))
        if self.is_grid:
            band = self.choices.observed.get(channel or first) or ""
            return ObservedGrid(self._bands, band, self.delivery()) if band in self._bands else None
        if (raster := self.raster(self.choices.grid)) is None or channel not in (None, first):
            return None
        return ObservedGrid.beside(
            raster, "" if self.choices.is_em else first, self.delivery().conventions
        )

    def raster(self, layer_id: object) -> Raster | None:
        return parts.raster_in(self._project, layer_id)

    def heights(self) -> Heights:
        own = parts.heights_in(self._project, self.choices)
        return parts.over_ground(own, self.choices, self.common_ground)

    def set_common_ground(self, ground: CommonGround | None) -> bool:
        """Takes the ground of another survey of the model. Returns whether that is a change."""
        if ground is self.common_ground:
            return False
        self.common_ground = ground
        if not self.choices.has_datum:
            self._load()
        return True

    def datum_caution(self) -> str:
        """The warning, if any, that the survey's heights do not go with the common ground."""
        return self._over_common()[1]

    def _over_common(self) -> tuple[Heights | None, str]:
        """The draped heights over the common ground; or None, with any reason why not."""
        data, common = self.data, self.common_ground
        if data is None or common is None:
            return None, ""
        if self._over_common_kept[0] != (data, common):
            caution = common.disagreement(data)
            heights = None if caution else common.under(data.draped)
            self._over_common_kept = ((data, common), (heights, caution))
        return self._over_common_kept[1]

    @property
    def uses_kind(self) -> Callable[[BodyRow], bool]:
        """A predicate for the rows of the bodies that have a response in this survey's data."""
        return is_conductor if self.choices.is_em else is_magnetic

    def draped_heights(self) -> Heights:
        """The sensor and ground heights in a form that can be evaluated between the stations."""
        if self.data is not None:
            return self.data.draped
        heights = self.heights()
        if self.layer is not None or heights.fields:
            raise ValueError(self.problem or tr("The survey is still being read."))
        return heights if heights != Heights() else Heights(clearance=80.0, ground=0.0)

    def surface_at(self, east: float, north: float, frame: LocalFrame) -> tuple[float, float]:
        """The elevations of the sensor and of the ground at a point, in m."""
        terrain = self.terrain(frame)
        up, ground = terrain.at(east, north)
        if terrain.heights.ground is None and not terrain.heights.uses_clearance:
            ground = round(min(up, 0.0), 2)
        if not math.isfinite(up + ground):
            raise ValueError(tr("The DEM has no value at this place."))
        return up, ground

    def terrain(self, frame: LocalFrame) -> Terrain:
        return Terrain(self._over_common()[0] or self.draped_heights(), frame)

    def change(self, **changes: Any) -> None:
        self.set(dataclasses.replace(self.choices, **changes))

    def set(self, choices: SurveyChoices) -> None:
        changed = {
            name for name, value in vars(choices).items() if value != vars(self.choices)[name]
        }
        self.choices = choices
        if "layer" in changed:
            self.common_ground = None
            self._watch()
        if not changed <= _NEEDS_NO_STATIONS:
            self._load()
        if changed:
            self.choicesChanged.emit()

    def reload(self) -> None:
        self._read_with = None
        self._load()

    def keep_stations(self, changed_fields: Sequence[str]) -> None:
        """Cancels the reload that an edit of these fields triggers, unless the survey uses them."""
        self._reread.stop()
        if self.data is not None and self.data.as_read.columns.keys() & set(changed_fields):
            self.reload()

    def hold_reading(self, written: Location | None) -> Callable[[], None]:
        """Postpones reading a file that is being written, until the returned function is called.

        A GeoPackage that is read during a write silently returns only some of its rows.
        """
        files = [] if written is None else [Location(written.path)]
        self._being_written += files

        def release() -> None:
            for file in files:
                self._being_written.remove(file)
            if self._is_waiting:
                self.reload()

        return release

    def close(self) -> None:
        self._watched.clear()
        self._reread.stop()

    def _watch(self) -> None:
        self.close()
        self._read_with = None
        if (layer := self.layer) is not None:
            drop_stand_in_crs(layer)
            for signal in survey_signals(layer):
                self._watched.add(signal, self._reread)

    def _load(self) -> None:
        self._tasks.cancel("survey")
        earlier = self.data
        self.data = None
        self.problem = ""
        self._bands, self.stated_units = {}, {}
        layer = self.layer
        location = Location.of(self.layer)
        self._is_waiting = location is not None and any(map(location.overlaps, self._being_written))
        try:
            if layer is not None and not self._is_waiting:
                table = table_of(layer, self._project.transformContext())
                self._bands, self.stated_units = table.bands, table.units
                self._start(table, earlier)
        except (ValueError, OSError) as error:
            self.problem = str(error)
        self.loaded.emit()

    def _start(self, table: Table, earlier: LoadedSurvey | None) -> None:
        choices = self.choices
        heights = self.heights()
        context = self._project.transformContext()
        fields = choices.fields(table.fields.names())
        read_with = (choices.line_field, choices.spacing)
        if earlier is not None and not (
            read_with == self._read_with and earlier.as_read.columns.keys() >= set(fields)
        ):
            earlier = None
        # Lines that have no names are numbered, and a filter must not change their numbers.
        is_numbered = earlier is None and not (table.bands or choices.line_field)
        unfiltered = Table.unfiltered(self.layer) if is_numbered else None
        observed = choices.observed_fields(table.fields.names())
        delivery = self.delivery()

        def load(progress: Progress) -> LoadedSurvey:
            if earlier is not None:
                return LoadedSurvey(
                    earlier.as_read, earlier.frame, heights, observed, choices.is_em, delivery
                )
            return parts.load_survey(table, choices, heights, context, progress, unfiltered)

        def done(data: LoadedSurvey) -> None:
            self.data = data
            self._read_with = read_with
            self.loaded.emit()

        def failed(error: Exception) -> None:
            self.problem = (
                tr("Reading was cancelled.")
                if isinstance(error, CancelledError)
                else in_words(error)
            )
            self.loaded.emit()

        self._tasks.start("survey", tr("Reading {layer}", layer=table.name), load, done, failed)
