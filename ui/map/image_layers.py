"""Keeps the survey's image on the map as ordinary layers: its colours, shading and lines."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsMapLayer,
    QgsRasterLayer,
    QgsRectangle,
)
from qgis.gui import QgsMapCanvas

from ...plugin.files.layers import open_raster
from ...plugin.images.line_layer import draw_lines, new_line_layer
from ...plugin.messages import tr
from ...plugin.project.made import result_role
from ...plugin.survey.loaded_survey import LoadedSurvey
from ..connections import Connections, DebouncedCall
from ..project.drilled_keeper import ROLE as DRILLED_ROLE
from ..project.project_files import add_layer, position_above, position_below
from ..project.scratch_layers import mark_as_rebuilt
from ..session import Session
from ..state.image_state import ShownImage
from .image_store import ImageStore

_LINES, _SHADING, _IMAGE = _ROLES = ("lines", "shading", "image")
_MOST_POINTS, _MOST_DOTS = 5000, 200_000  # stations that are drawn over an image, and without one


class ImageLayers:
    def __init__(self, canvas: QgsMapCanvas, session: Session) -> None:
        self._canvas = canvas
        self._session = session
        self._project = session.project
        self._survey_id: str | None = None
        """The survey that the layers show; None for those of a project that has just opened."""
        self._shown: ShownImage | None = None
        self._lines_of: LoadedSurvey | None = None
        self._store = ImageStore(session.project, session.notices)
        self._is_removing = False
        self._changed_while_drawing = False
        session.images.visible_extent = self._visible_extent
        guard = session.notices.guard
        self._changes: dict[str, Any] = {}
        self._change_soon = DebouncedCall(session.context, guard(self._follow_removal))
        self._connections = Connections()
        self._connections.add(session.images.changed, guard(self._update))
        self._connections.add(session.changed, guard(self._update_shading))
        self._connections.add(canvas.mapCanvasRefreshed, guard(self._repaint_if_overtaken))
        self._connections.add(canvas.extentsChanged, session.images.mapMoved.emit)
        self._connections.add(session.restored, self._start_afresh)
        self._connections.add(self._project.layersWillBeRemoved, guard(self._note_removal, 1))

    def close(self) -> None:
        self._connections.clear()
        self._change_soon.stop()
        self._store.close()

    def bring_into_view(self) -> None:
        """Ticks the image, and unticks the raster of the model that may lie over it."""
        made = self._session.made
        self._tick(made.layer(result_role("grid", self._session.survey.choices.layer)), False)
        for role in (_IMAGE, _SHADING):
            self._tick(made.layer(role), True)

    def _tick(self, layer: QgsMapLayer | None, is_ticked: bool) -> None:
        node = None if layer is None else self._project.layerTreeRoot().findLayer(layer.id())
        if node is not None:
            node.setItemVisibilityChecked(is_ticked)

    def _visible_extent(self, crs: QgsCoordinateReferenceSystem) -> QgsRectangle:
        settings = self._canvas.mapSettings()
        transform = QgsCoordinateTransform(settings.destinationCrs(), crs, self._project)
        try:
            return transform.transformBoundingBox(settings.visibleExtent())
        except QgsCsException:
            return settings.visibleExtent()

    def _start_afresh(self) -> None:
        self._survey_id = self._shown = self._lines_of = None
        self._changes = {}

    def _update(self) -> None:
        session = self._session
        images = session.images
        survey = session.survey
        if self._survey_id not in (None, survey.choices.layer):
            self._remove(_ROLES)
        self._survey_id = survey.choices.layer
        is_being_read = survey.layer is not None and survey.data is None and not survey.problem
        if images.shown is not None and survey.data is not None:
            self._show(images.shown)
            self._show_stations(survey.data, images.views is not None and images.views.has_lines)
            self._update_shading()
        elif is_being_read:
            return  # The last image stays until the next is there.
        elif images.problem or not (survey.data and images.settings.view and images.name()):
            self._show_no_image()
        elif survey.data is not None and session.made.layer(_IMAGE) is None:
            self._tick(survey.layer, False)  # Drawing its stations would hold the image up.

    def _show_no_image(self, was_shown: bool = False) -> None:
        """Leaves the survey's stations in the image's place, or only its lines if they are many."""
        session = self._session
        data = session.survey.data
        has_lines = data is self._lines_of and session.made.layer(_LINES) is not None
        if data is not None and has_lines and len(data.stations) > _MOST_DOTS:
            self._remove([_SHADING, _IMAGE])
        elif self._remove(_ROLES) or was_shown or session.images.problem:
            self._tick(session.survey.layer, True)

    def _show(self, shown: ShownImage) -> None:
        layer = self._session.made.layer(_IMAGE)
        if layer is None:
            self._remove([_SHADING])
            layer = open_raster(self._store.new_file(shown.geotiff), shown.rendering.title)
            shown.rendering.scale.colour(layer)
            above = [
                self._session.survey.layer,
                *map(self._session.made.layer, (_LINES, DRILLED_ROLE)),
            ]
            self._add(_IMAGE, layer, position_below(self._project, above))
            self._tick(self._session.survey.layer, False)
        elif shown is not self._shown:
            self._replace(layer, shown)
        self._shown = shown

    def _replace(self, layer: QgsRasterLayer, shown: ShownImage) -> None:
        """Gives the layers a new image. Their colours and name stay, unless those must change."""
        project = self._project
        file = Path(layer.source())
        is_recoloured = self._shown is not None and self._shown.geotiff is shown.geotiff
        is_same = file.is_file() and (is_recoloured or file.read_bytes() == shown.geotiff)
        has_just_opened = self._shown is None and is_same
        was_dirty = project.isDirty()
        node = project.layerTreeRoot().findLayer(layer.id())
        is_open = node is not None and node.isExpanded()
        shading = self._session.made.layer(_SHADING)
        if not (is_same and self._store.is_cached(layer)):
            file = self._store.new_file(shown.geotiff)
            for each in (layer,) if shading is None else (layer, shading):
                self._store.move(each, file)
            self._store.drop_unused()
        self._changed_while_drawing |= self._canvas.isDrawing()
        new = shown.rendering
        old = None if self._shown is None else self._shown.rendering
        old = new if has_just_opened else old
        # A project may open in a window of another size, and so on another view.
        is_view_new = has_just_opened and self._session.images.settings.stretched
        if old is None or new.scale != old.scale or is_view_new:
            new.scale.colour(layer)
            if shading is not None:
                new.scale.shade(shading)
        if old is None or new.title != old.title:
            layer.setName(new.title)
        if is_open:
            # The Layers panel closes a legend whose entries are replaced.
            node.setExpanded(False)
            node.setExpanded(True)
        if has_just_opened or is_recoloured:
            project.setDirty(was_dirty)

    def _repaint_if_overtaken(self) -> None:
        """A drawing that was under way leaves the earlier image in the map's cache."""
        if self._changed_while_drawing:
            self._changed_while_drawing = False
            for role in (_IMAGE, _SHADING):
                if (layer := self._session.made.layer(role)) is not None:
                    layer.triggerRepaint()

    def _update_shading(self) -> None:
        image: QgsRasterLayer | None = self._session.made.layer(_IMAGE)
        if image is None or self._shown is None or self._changes:
            return
        if not self._session.images.settings.shaded:
            self._remove([_SHADING])
        elif self._session.made.layer(_SHADING) is None:
            layer = open_raster(Path(image.source()), tr("Sun shading"))
            self._shown.rendering.scale.shade(layer)
            self._add(_SHADING, layer, position_above(self._project, image))

    def _show_stations(self, survey: LoadedSurvey, has_lines: bool) -> None:
        """Shows where the data are: as lines, or else as its own points if they are few."""
        if survey is self._lines_of:
            return
        if has_lines:
            self._show_lines(survey)
        else:
            self._remove([_LINES])
            if survey.stations.cells is None and len(survey.stations) <= _MOST_POINTS:
                self._tick(self._session.survey.layer, True)
        self._lines_of = survey

    def _show_lines(self, survey: LoadedSurvey) -> None:
        made = self._session.made
        layer = made.layer(_LINES)
        if layer is None:
            layer = new_line_layer()
            layer.setCrs(survey.frame.crs)
            top = made.layer(_SHADING) or made.layer(_IMAGE)
            self._add(_LINES, layer, position_above(self._project, top))
        mark_as_rebuilt(layer)
        draw_lines(layer, survey)

    def _add(self, role: str, layer: QgsMapLayer, position: int) -> None:
        session = self._session
        session.made.note_layer(role, layer, by_id_alone=role != _LINES)
        add_layer(self._project, session.made, layer, position)
        self._project.layerTreeRoot().findLayer(layer.id()).setExpanded(False)
        session.madeChanged.emit()

    def _remove(self, roles: Sequence[str]) -> bool:
        """Removes these layers, and says whether there were any."""
        made = self._session.made
        ids = [layer.id() for layer in map(made.layer, roles) if layer is not None]
        if _LINES in roles:
            self._lines_of = None
        if ids:
            self._is_removing = True
            try:
                self._project.removeMapLayers(ids)
            finally:
                self._is_removing = False
        return bool(ids)

    def _note_removal(self, ids: list[str]) -> None:
        """An image or a shading that the user removes stays away until it is asked for again."""
        session = self._session
        if self._is_removing or session.survey.choices.layer in ids:
            return
        for role, change in ((_IMAGE, {"view": None}), (_SHADING, {"shaded": False})):
            if (layer := session.made.layer(role)) is not None and layer.id() in ids:
                self._changes |= change
                self._change_soon()

    def _follow_removal(self) -> None:
        changes, self._changes = self._changes, {}
        if changes:
            self._session.images.change(**changes)
        if "view" in changes:
            self._show_no_image(was_shown=True)
