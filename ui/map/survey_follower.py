"""Takes the map, and QGIS's active layer, along to another survey, a target or a hole."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsMapLayer, QgsRectangle

from ...plugin.crs import is_local
from ...plugin.frame import LocalFrame
from ...plugin.messages import tr
from ...plugin.survey.loaded_survey import LoadedSurvey
from ..connections import DebouncedCall
from ..session import Session
from .utm_project import is_new, zone_for

_MOST_PLACES = 5000  # stations that are transformed to find a survey's extent on the map
_NARROWEST = 0.01  # of a view's longer side
_CELLS, _SPARSE = 16, 0.15  # along a survey's longer side, and the share of cells with a station
_APART = 0.25  # of a line's length


def is_lone_line(survey: LoadedSurvey, line: int) -> bool:
    """Whether a line is far from any other, in a survey whose lines cover little of its extent."""
    places = np.column_stack([survey.sensors.east, survey.sensors.north])
    is_placed = np.isfinite(places).all(axis=1)
    places, is_own = places[is_placed], survey.line[is_placed] == line
    if survey.is_downhole or is_own.all() or not is_own.any():
        return False
    own = places[is_own]
    length = np.hypot(*np.ptp(own, axis=0))
    if not 0 < _APART * length < np.hypot(*(places[~is_own] - own[len(own) // 2]).T).min():
        return False
    sides = np.ptp(places, axis=0)
    cells = np.ceil(_CELLS * sides / sides.max()).clip(1).astype(int)
    counts = np.histogramdd(places, cells)[0]
    return bool((counts > 0).mean() < _SPARSE)


class SurveyFollower:
    def __init__(self, session: Session, iface: Any) -> None:
        self._session = session
        self._iface = iface
        self._survey_id: str | None = None
        self._model_id: str | None = None
        self._hole_name: object = None
        self._line: tuple[str | None, int | None] = (None, None)
        """The survey and the line that the profile last showed."""
        self._is_opening = False
        self._just_opened = False
        self._may_set_crs = is_new(session.project)
        guard = session.notices.guard
        # QGIS gives a project its first layer's CRS on a timer, and this must come after that.
        self._use_metres_soon = DebouncedCall(session.context, guard(self._use_metres))
        session.restored.connect(self._keep_saved_view)
        session.survey.loaded.connect(guard(self._show_survey))
        session.survey.loaded.connect(self._use_metres_soon)
        self._show_line_soon = DebouncedCall(session.context, guard(self._show_lone_line))
        session.changed.connect(self._show_line_soon)
        session.survey.loaded.connect(self._show_line_soon)
        session.model.changed.connect(guard(self._activate_model))
        session.holes.changed.connect(guard(self._show_hole))

    def zoom_to(self, layer: QgsMapLayer, within_layer: QgsRectangle) -> None:
        self._zoom(self._on_map(layer, within_layer))

    def _zoom(self, box: QgsRectangle) -> None:
        # QGIS takes the box of a line due east or north for a point, and zooms right in on it.
        box = box.buffered(_NARROWEST / 2 * max(box.width(), box.height()))
        self._iface.mapCanvas().zoomToFeatureExtent(box)

    def _use_metres(self) -> None:
        """Puts a new project in the UTM zone of its first survey, if that is in degrees."""
        session, canvas = self._session, self._iface.mapCanvas()
        layer, data = session.survey.layer, session.survey.data
        if not self._may_set_crs or layer is None or data is None or is_local(data.frame.crs):
            return
        self._may_set_crs = False
        if session.model.layer is not None or (zone := zone_for(session.project, data)) is None:
            return
        shows_all = canvas.extent().contains(self._on_map(layer, data.extent))
        is_placed = canvas.mapSettings().destinationCrs().isValid()
        session.project.setCrs(zone, True)
        canvas.setDestinationCrs(zone)
        # A view in degrees across the antimeridian or a pole has no like in the zone.
        if shows_all or not is_placed:
            self._zoom(self._extent_on_map(data))
            self._line, self._is_opening = (None, None), True
            self._show_line_soon()
        text = tr("The project is now in {zone}, so that positions are in metres.")
        session.notices.info(text.format(zone=zone.description()))

    def _show_lone_line(self) -> None:
        """Goes to the profile's line where lines are so far apart that all together are slivers."""
        data, line = self._session.survey.data, self._session.profile.line
        if data is None or line is None or (self._survey_id, line) == self._line:
            return
        is_same_survey = self._line[0] == self._survey_id
        is_opening, self._is_opening, self._line = self._is_opening, False, (self._survey_id, line)
        if (is_opening or is_same_survey) and is_lone_line(data, line):
            box, view = self._extent_on_map(data, line), self._iface.mapCanvas().extent()
            if not view.intersects(box) or (is_opening and view.contains(box)):
                self._zoom(box)

    def _extent_on_map(self, survey: LoadedSurvey, line: int | None = None) -> QgsRectangle:
        on_map = self._iface.mapCanvas().mapSettings().destinationCrs()
        stations = survey.stations
        rows = np.flatnonzero(np.isfinite(survey.sensors.east + survey.sensors.north))
        rows = rows if line is None else rows[survey.line[rows] == line]
        rows = rows[:: 1 + rows.size // _MOST_PLACES]
        to_map = self._session.coordinates.map_transform(survey.frame.crs, on_map)
        x, y = to_map(stations.x[rows], stations.y[rows])
        return QgsRectangle(np.nanmin(x), np.nanmin(y), np.nanmax(x), np.nanmax(y))

    def show_place(self, east: float, north: float, reach: float, frame: LocalFrame) -> None:
        """Zooms to a place of the frame, with so many metres about it."""
        if (box := self._box(east, north, reach, frame)).isFinite():
            self._iface.mapCanvas().setExtent(box)
            self._iface.mapCanvas().refresh()

    def _box(self, east: float, north: float, reach: float, frame: LocalFrame) -> QgsRectangle:
        on_map = self._iface.mapCanvas().mapSettings().destinationCrs()
        corners = frame.from_local(*np.add.outer([east, north], [-reach, reach]))
        x, y = self._session.coordinates.map_transform(frame.crs, on_map)(*corners)
        return QgsRectangle(x[0], y[0], x[1], y[1])

    def _show_hole(self) -> None:
        """Goes to a hole that has just been selected, if it is out of view."""
        entry, frame = self._session.holes.current, self._session.model.frame
        earlier, self._hole_name = self._hole_name, entry and entry.row.name
        if entry is None or entry.hole is None or frame is None or self._hole_name == earlier:
            return
        hole = entry.hole
        collar = self._box(hole.east, hole.north, 0.0, frame).center()
        if not self._iface.mapCanvas().extent().contains(collar):
            self.show_place(hole.east, hole.north, 3 * hole.length, frame)

    def _on_map(self, layer: QgsMapLayer, within_layer: QgsRectangle) -> QgsRectangle:
        return self._iface.mapCanvas().mapSettings().layerExtentToOutputExtent(layer, within_layer)

    def _keep_saved_view(self) -> None:
        self._survey_id, self._line = None, (None, None)
        self._may_set_crs = is_new(self._session.project)
        self._just_opened = bool(self._session.project.mapLayers())

    def _show_survey(self) -> None:
        """Zooms to a survey that has just been chosen, if none of it is in view."""
        layer = self._session.survey.layer
        data = self._session.survey.data
        if layer is None or data is None or layer.id() == self._survey_id:
            return
        self._survey_id = layer.id()
        in_view = self._iface.mapCanvas().extent().intersects(self._on_map(layer, data.extent))
        if not (in_view or self._just_opened):
            self.zoom_to(layer, data.extent)
        self._is_opening, self._just_opened = not self._just_opened, False

    def _activate_model(self) -> None:
        """Leaves the last survey's model, as Undo acts on the active layer and would go unseen."""
        session = self._session
        earlier = self._model_id
        self._model_id = session.model.layer_id
        active = self._iface.activeLayer()
        following = session.survey.layer if session.model.layer is None else session.model.layer
        is_stale = earlier != self._model_id and active is not None and active.id() == earlier
        if is_stale and following is not None:
            self._iface.setActiveLayer(following)
