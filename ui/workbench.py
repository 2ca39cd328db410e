"""Puts the session, the docks and the map tools together, and takes them down again."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

from qgis.core import QgsProject
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QAction, QDialog, QFrame, QScrollArea, QTabWidget

from ..core.bodies import KINDS, Body, Prism
from ..plugin.messages import tr
from ..plugin.model.rows import is_body_layer
from .actions.algorithm_form import starting_values
from .actions.body_actions import BodyActions
from .actions.fit_runner import FitRunner
from .actions.hole_actions import HoleActions
from .actions.imports import Imports
from .actions.pass_corrector import PassCorrector
from .actions.target_review import TargetReview
from .connections import Connections, DebouncedCall
from .dialogs.file_prompts import ask_where_to_save
from .dialogs.import_dialog import ImportDialog
from .map.hole_tool import HoleTool
from .map.image_layers import ImageLayers
from .map.map_tools import EditTool, GestureTool, TrackTool
from .map.map_view import MapView, Overlay
from .map.place_tools import ClickTool, OutlineTool, PlaceTool
from .map.preview import Preview
from .map.survey_follower import SurveyFollower
from .map.window_tool import WindowTool
from .notices import Notices
from .panels.drill_tab import DrillTab
from .panels.exports import Exports
from .panels.image_button import ImageButton
from .panels.model_tab import ModelTab
from .panels.profile_dock import ProfileDock
from .panels.survey_tab import SurveyTab, grid_layers, line_layers
from .panels.targets_tab import TargetsTab
from .project.drilled_keeper import DrilledKeeper
from .project.ground_follower import GroundFollower
from .project.outline_keeper import OutlineKeeper
from .project.project_files import crs_for_new_layer
from .project.project_link import ProjectLink
from .project.scratch_layers import ScratchLayerGuard
from .report.maker import ReportMaker
from .scene.window import SceneWindow
from .session import Session
from .suited import kinds_to_place

_AROUND_BODY = 3.0  # depths below the sensor


def _refit_advice() -> str:
    return tr("The result is recorded. Fit the model to it before you plan the next hole.")


class Workbench:
    """The whole workbench. `buttons` are the toolbar's actions, by name."""

    def __init__(self, iface: Any, notices: Notices, buttons: Mapping[str, QAction]) -> None:
        self._iface = iface
        self._canvas = iface.mapCanvas()
        self._buttons = buttons
        self.session = session = Session(QgsProject.instance(), notices)
        self.actions = BodyActions(session, iface.setActiveLayer)
        self.hole_actions = HoleActions(session, iface.setActiveLayer)
        self.review = TargetReview(session, self.actions)
        self.reports = ReportMaker(session, lambda layout: iface.openLayoutDesigner(layout))
        self.options: dict[str, Any] = {}
        self.link = ProjectLink(session, self.options, iface.actionSaveProject().trigger)
        self._outlines = OutlineKeeper(session)
        self._drilled_keeper = DrilledKeeper(session)
        self._scratch_guard = ScratchLayerGuard(session)
        self._image_layers = ImageLayers(self._canvas, session)
        self._ground_follower = GroundFollower(session)
        self.view = MapView(self._canvas, session)
        self.overlay = Overlay(self.view, session)
        self.preview = Preview(self._canvas, session, self.options)
        self.runner = FitRunner(session, self.actions)
        self._survey_follower = SurveyFollower(session, iface)
        self._imports = Imports(session, self._survey_follower.zoom_to)
        self.import_dialog: ImportDialog | None = None
        self.report_dialog: QDialog | None = None
        self.scene: SceneWindow | None = None
        self._is_reviewing = False
        self.tools = self._make_tools()

        self.survey_tab = SurveyTab(session, self.options, self.import_file, PassCorrector(session))
        self.targets_tab = TargetsTab(session, self.review)
        self.model_tab = ModelTab(
            session, self.actions, self.runner, self.options, buttons, self._plan_hole
        )
        self.drill_tab = DrillTab(session, self.hole_actions, buttons["hole"], buttons["report"])
        self.tabs = QTabWidget()
        self.dock = QgsDockWidget(tr("Lodestone"))
        self.exports = Exports(session, self.dock, buttons)
        self.image_button = ImageButton(session, self._image_layers.bring_into_view, self.options)
        self.profile = ProfileDock(
            session,
            self.actions,
            self.hole_actions,
            self.view,
            self.overlay,
            self.options,
            self.image_button,
        )
        self._add_docks()

        self._refresh_soon = DebouncedCall(self.dock, notices.guard(self.refresh))
        self._draft_soon = DebouncedCall(
            self.dock, notices.guard(self.model_tab.bodies.refresh), 150
        )
        self._connections = Connections()
        for signal in (
            session.changed,
            session.model.selected,
            session.drilled.changed,
            session.project.layersAdded,
            session.project.layersRemoved,
        ):
            self._connections.add(signal, self._refresh_soon)
        self._connections.add(self.dock.openedStateChanged, self._show_on_map)
        self._connections.add(session.model.drafted, self._draft_soon)
        self._connections.add(self.runner.proposed, notices.guard(self.profile.zoom_to_current))
        self._connections.add(self.profile.placeClicked, notices.guard(self._click_profile, 2))
        self._connections.add(self.runner.reported, self._show_report)
        self._visit_soon = DebouncedCall(self.dock, notices.guard(self._visit_target))
        self._connections.add(session.targets.visited, self._visit_soon)
        self._connections.add(session.holes.changed, self.overlay.update)
        self._connections.add(session.holes.bodyChosen, notices.guard(self._visit_body))
        self._connections.add(self.model_tab.bodies.chosen, notices.guard(self._return_to_body))
        self._connections.add(self.tabs.currentChanged, notices.guard(self._leave_targets))
        self._connections.add(self.drill_tab.recorded, self._offer_to_fit)
        self._connections.add(self.survey_tab.interpretAsked, buttons["interpret"].trigger)
        self.refresh()

    def _offer_to_fit(self) -> None:
        self.session.notices.tell_of(_refit_advice(), {tr("Fit now"): self.runner.fit})

    def _show_report(self) -> None:
        self.session.notices.withdraw(_refit_advice())
        self.show_tab(self.model_tab)
        self.tabs.currentWidget().verticalScrollBar().setValue(0)

    def _make_tools(self) -> dict[str, GestureTool]:
        parts = (self.view, self.overlay, self.session)
        tools: dict[str, GestureTool] = {
            "edit": EditTool(*parts, self.actions, self.hole_actions),
            "track": TrackTool(*parts),
            "window": WindowTool(*parts),
        }
        placing = {"interpret": ClickTool(*parts, partial(self._propose, None))}
        for name, kind in KINDS.items():
            tool = OutlineTool if kind.outline_parameter() else PlaceTool
            placing[name] = tool(*parts, partial(self._propose, kind), kind, self.actions)
        for placer in placing.values():
            placer.placed.connect(self._after_placing)
        drilling = HoleTool(*parts, self.hole_actions)
        drilling.placed.connect(self._after_drawing_hole)
        tools |= placing | {"hole": drilling}
        for name, each in tools.items():
            each.setAction(self._buttons[name])
        return tools

    def _add_docks(self) -> None:
        self._pages: dict[str, Any] = {
            tr("Survey"): self.survey_tab,
            tr("Targets"): self.targets_tab,
            tr("Model"): self.model_tab,
            tr("Drill"): self.drill_tab,
        }
        for title, page in self._pages.items():
            scroll = QScrollArea()
            scroll.setWidget(page)
            scroll.setWidgetResizable(True)
            scroll.setFrameShape(QFrame.Shape.NoFrame)
            self.tabs.addTab(scroll, title)
        self.tabs.setUsesScrollButtons(False)
        self.tabs.setMinimumWidth(26 * self.tabs.fontMetrics().horizontalAdvance("M"))
        self.dock.setObjectName("LodestoneWorkbench")
        self.dock.setWidget(self.tabs)
        # The keys work anywhere in the window, for as long as either dock is open.
        for dock in (self.dock, self.profile):
            dock.addActions([self.image_button.flip, self.image_button.next_survey])
        self._iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.dock)
        self._iface.addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, self.profile)
        self.profile.take_height()

    def _show_on_map(self, is_open: bool) -> None:
        self.overlay.setVisible(is_open)
        self.preview.set_enabled(is_open)

    def refresh(self) -> None:
        for tab in self._pages.values():
            tab.refresh()
        self.exports.refresh()
        self.image_button.refresh()
        self.overlay.update()

    def show_tab(self, page: Any) -> None:
        self.tabs.setCurrentWidget(page.parentWidget().parentWidget())

    def show(self) -> None:
        """Opens on the layer in hand, or on the only one that could be meant."""
        session = self.session
        active = self._iface.activeLayer()
        for dock in (self.dock, self.profile):
            dock.setUserVisible(True)
        surveys = line_layers(session) or grid_layers(session)
        if session.survey.layer is None and (active in surveys or len(surveys) == 1):
            session.setups.choose_survey(active if active in surveys else surveys[0])
        models = list(filter(is_body_layer, session.project.mapLayers().values()))
        models = [each for each in models if each is not session.targets.layer]
        is_claimed = any(setup.model for setup in session.setups.state().surveys.values())
        if not is_claimed and len(models) == 1:
            session.model.set_layer(models[0])

    def hide(self) -> None:
        self.drill_tab.dialog.hide()
        self.image_button.components.hide()
        if self.scene is not None:
            self.scene.hide()
        for tool in self.tools.values():
            self._canvas.unsetMapTool(tool)
        for dock in (self.dock, self.profile):
            dock.hide()

    def use_tool(self, name: str) -> None:
        self._canvas.setMapTool(self.tools[name])
        self._buttons[name].setChecked(True)

    def _propose(self, kind: Any, place: tuple[float, float], frame: Any) -> bool:
        if wanted := kind is None or self._buttons["propose"].isChecked():
            self.runner.propose(kind, place, frame)
        return bool(wanted)

    def _click_profile(self, place: tuple[float, float], frame: Any) -> None:
        if self._canvas.mapTool() is self.tools["interpret"]:
            self._propose(None, place, frame)
            self._after_placing()

    def _after_placing(self) -> None:
        self.use_tool("edit")
        if not self.runner.running:
            self.model_tab.editor.set_open(True)
            self.show_tab(self.model_tab)

    def _after_drawing_hole(self) -> None:
        self.use_tool("edit")
        self.show_tab(self.drill_tab)

    def add_selected_polygons(self) -> None:
        self.actions.add_selected_polygons(Prism, self._iface.activeLayer())
        self._after_placing()

    def kinds_to_place(self) -> list[type[Body]]:
        return kinds_to_place(self.session)

    def _plan_hole(self) -> None:
        self.hole_actions.plan()
        self.show_tab(self.drill_tab)

    def show_scene(self) -> None:
        self.scene = self.scene or SceneWindow(self.session, self._iface.mainWindow())
        self.scene.show()

    def ask_for_report(self) -> None:
        self.report_dialog = self.reports.ask(self.dock)

    def _visit_target(self) -> None:
        """Takes the map and the profile to the selected target, while its list is in view."""
        session = self.session
        target, frame = session.targets.current, session.model.frame
        if target is None or frame is None or not session.targets.is_in_view:
            return
        if math.isfinite(target.east + target.north):
            if (own := session.targets.own_body(target)) is not None:
                session.model.select(own.id)
            self.options.setdefault("stack", not session.survey.choices.is_em)
            self._visit(target.east, target.north, target.radius, frame)

    def _leave_targets(self) -> None:
        """Goes back to the selected body, as the review of targets has usually gone on past it."""
        was_reviewing, self._is_reviewing = self._is_reviewing, self.targets_tab.isVisible()
        if was_reviewing and not self.survey_tab.isVisible() and self.session.targets.current:
            self._return_to_body()

    def _return_to_body(self) -> None:
        """Takes the map and the profile to the selected body, unless its line is already shown."""
        entry, curves = self.session.model.current, self.profile.figure.curves
        if entry is None or (body := entry.body) is None or curves is None:
            return
        track, station = curves.track, curves.track.nearest(body.east, body.north)
        east, north, up = (
            each[station] for each in (track.sensors.east, track.sensors.north, track.sensors.up)
        )
        start, end = self.profile.figure.limits or (-math.inf, math.inf)
        is_over = math.hypot(east - body.east, north - body.north) < abs(up - body.elevation)
        if not (is_over and start <= track.distance[station] <= end):
            self._visit_body()

    def _visit_body(self) -> None:
        entry, frame = self.session.model.current, self.session.model.frame
        if entry is not None and (body := entry.body) is not None and frame is not None:
            below = self.session.survey.surface_at(body.east, body.north, frame)[0] - body.elevation
            self._visit(body.east, body.north, _AROUND_BODY * abs(below), frame)

    def _visit(self, east: float, north: float, reach: float, frame: Any) -> None:
        self._survey_follower.show_place(east, north, reach, frame)
        if self.session.survey.data is not None:
            self.session.profile.show_line_at(east, north, frame)
        self.profile.refresh()
        self.profile.zoom_to(east, north, 1.3 * reach)

    def new_model(self) -> None:
        folder = self.session.project.absolutePath()
        endings = {tr("GeoPackage (*.gpkg)"): ".gpkg"}
        if path := ask_where_to_save(self.dock, tr("New model"), folder, endings):
            frame = self.session.model.frame
            crs = self._canvas.mapSettings().destinationCrs()
            if frame is not None:
                crs = crs_for_new_layer(self.session.project, frame)
            self.actions.new_model(crs, path)
            self.show_tab(self.model_tab)

    def import_file(self) -> None:
        self.import_dialog = ImportDialog(self._imports, self.dock)
        self.import_dialog.accepted.connect(lambda: self.show_tab(self.survey_tab))
        self.import_dialog.open()

    def starting_values(self, algorithm: str) -> dict[str, Any]:
        return starting_values(self.session, algorithm)

    def close(self) -> None:
        self.hide()
        self._connections.clear()
        self.review.close()
        if self.scene is not None:
            self.scene.close_down()
        keepers = (self._outlines, self._drilled_keeper, self._scratch_guard, self._image_layers)
        for part in (self.link, *keepers, self.runner, self.preview, self.session):
            part.close()
        of_tabs = (self.targets_tab.refresh_soon, self.drill_tab.refresh_soon)
        for timer in (self._refresh_soon, self._draft_soon, self._visit_soon, *of_tabs):
            timer.stop()
        self.profile.close_down()
        self.overlay.remove()
        for tool in self.tools.values():
            tool.deleteLater()
        for dock in (self.dock, self.profile):
            self._iface.removeDockWidget(dock)
            dock.setParent(None)
            dock.deleteLater()
