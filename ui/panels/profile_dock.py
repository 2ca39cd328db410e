"""The dock below the map: the profile, its controls, and its cursor on the map."""

from __future__ import annotations

import dataclasses
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsPointXY
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import QEvent, QSize, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QAction,
    QCheckBox,
    QComboBox,
    QHBoxLayout,
    QStyle,
    QToolButton,
    QWidget,
)

from ...core.regional import channel_cautions
from ...plugin.messages import tr
from ...plugin.runs.profile import Curves
from ...plugin.runs.profile_export import ProfileExport
from ...plugin.runs.stack import CrossingLines, Stack
from ..actions.body_actions import BodyActions
from ..actions.hole_actions import HoleActions
from ..connections import Connections, DebouncedCall
from ..dialogs.file_prompts import ask_where_to_save
from ..map.map_view import MapView, Overlay
from ..notices import in_words
from ..plots.hole_marks import HoleView
from ..plots.profile_figure import ProfileFigure
from ..plots.profile_gestures import ProfileGestures
from ..plots.window_view import WindowView
from ..session import Session
from ..widgets import quietly
from .profile_controls import ProfileMenu, WarningBadge

_USUAL, _ENLARGED = 0.4, 0.72  # of the main window's height
_LEAST_USUAL, _LEAST_MAP = 420, 200  # pixels
_MOST_JUDGED = 2  # channels
_NEAR_TRACK = 25  # pixels
_ANOMALY_REACH = 4.0  # depths below the sensor


class ProfileDock(QgsDockWidget):
    """The profile's dock. `options` are the settings of the view, which the project keeps."""

    placeClicked = pyqtSignal(object, object)
    """The east and north of the station at which the curves were clicked, and their frame."""

    def __init__(
        self,
        session: Session,
        actions: BodyActions,
        holes: HoleActions,
        view: MapView,
        overlay: Overlay,
        options: dict[str, Any],
        image_button: QWidget,
    ) -> None:
        super().__init__(tr("Lodestone profile"))
        self.setObjectName("LodestoneProfile")
        self._session = session
        self._view = view
        self._overlay = overlay
        self._options = options
        self.figure = ProfileFigure()
        self.banner = WarningBadge()
        self.lines = QComboBox()
        self.true_scale = QCheckBox(tr("True scale"))
        self.menu = ProfileMenu()
        switches = self.menu.switches
        self.shares, self.logarithmic = switches["shares"], switches["log"]
        self.residual, self.stacked = switches["residual"], switches["stack"]
        self.less_cover, self.background = switches["less_cover"], switches["background"]
        self._field = ""
        self.enlarge = QToolButton()
        self._crossing: CrossingLines | None = None
        self._stacked_on = ""
        self._listed: object = None
        self._lay_out(image_button)
        self.gestures = ProfileGestures(self.figure, session, actions, holes)
        self.gestures.cursorMoved.connect(self._move_cursor)

        guard = session.notices.guard
        self._connections = Connections()
        self.refresh_soon = DebouncedCall(self, guard(self.refresh))
        self.gestures.zoomed.connect(self.refresh_soon)
        self.gestures.channelPicked.connect(guard(self._pick_channel, 1))
        self.lines.activated.connect(guard(self._choose_line, 1))
        self.gestures.stationClicked.connect(guard(self._pass_click_on, 1))
        for name, switch in switches.items():
            switch.triggered.connect(guard(partial(self._change_option, name), 1))
        self.true_scale.toggled.connect(guard(self._change_scale, 1))
        self.menu.fieldChosen.connect(guard(partial(self._change_option, "other_field"), 1))
        self.menu.export.triggered.connect(guard(self._ask_to_export))
        self._spare_map_soon = DebouncedCall(self, guard(self._spare_map))
        for watched in (view.canvas.window(), view.canvas):
            watched.installEventFilter(self)
        session.changed.connect(self.refresh_soon)
        session.model.selected.connect(self.refresh_soon)
        session.holes.changed.connect(self.refresh_soon)
        session.drilled.changed.connect(self.refresh_soon)
        for signal in (session.model.drafted, session.holes.drafted, session.regional.drafted):
            signal.connect(guard(lambda: self.refresh(quick=True)))
        self._connections.add(view.canvas.xyCoordinates, guard(self._follow_map, 1))
        self.refresh()

    def _lay_out(self, image_button: QWidget) -> None:
        """The controls are the dock's title bar, which leaves the plots one row more."""
        self.setTitleBarWidget(bar := QWidget())
        row = QHBoxLayout(bar)
        row.setContentsMargins(2, 0, 2, 1)
        row.setSpacing(3)
        guard = self._session.notices.guard
        self.lines.setMinimumWidth(120)
        self.lines.setMaxVisibleItems(20)
        self.lines.setPlaceholderText(tr("No line"))
        self.lines.setToolTip(tr("The flight line shown. The keys [ and ] step through the lines."))
        self.previous = QToolButton()
        self.next = QToolButton()
        for button, arrow, step, key, tip in (
            (self.previous, Qt.ArrowType.LeftArrow, -1, "[", tr("Previous line")),
            (self.next, Qt.ArrowType.RightArrow, 1, "]", tr("Next line")),
        ):
            button.setArrowType(arrow)
            button.setToolTip(tip)
            shortcut = QAction(tip, self)
            shortcut.setShortcut(key)
            shortcut.triggered.connect(button.click)
            self.addAction(shortcut)
            button.clicked.connect(
                guard(
                    lambda step=step: self._session.profile.show_line(
                        (self._session.profile.line or 0) + step
                    )
                )
            )
        self.true_scale.setToolTip(
            tr(
                "<p>Enlarges the section around the selected body, without vertical exaggeration. "
                "A line that crosses the strike obliquely shows the apparent dip.</p>"
                "<p>The wheel zooms the section, a drag pans it, and a double click resets it.</p>"
            )
        )
        self.enlarge.setArrowType(Qt.ArrowType.UpArrow)
        self.enlarge.setToolTip(
            tr("Enlarge the profile over the map, until this is pressed again.")
        )
        self.enlarge.setCheckable(True)
        self.enlarge.clicked.connect(guard(self.take_height))
        for widget in (
            image_button,
            self.previous,
            self.lines,
            self.next,
            self.true_scale,
            self.menu,
        ):
            row.addWidget(widget)
        row.addWidget(self.banner, 1)
        row.addWidget(self.enlarge)
        icons = QStyle.StandardPixmap
        for icon, tip, act in (
            (icons.SP_TitleBarNormalButton, tr("Float or dock the profile"), self._float_or_dock),
            (icons.SP_TitleBarCloseButton, tr("Close the profile"), self.close),
        ):
            button = QToolButton()
            button.setIcon(self.style().standardIcon(icon))
            button.setIconSize(QSize(12, 12))
            button.setAutoRaise(True)
            button.setToolTip(tip)
            button.clicked.connect(guard(act))
            row.addWidget(button)
        self.setWidget(self.figure)

    def _float_or_dock(self) -> None:
        self.setFloating(not self.isFloating())

    def take_height(self) -> None:
        """Takes the height that the plots need, but not the map's least unless it is enlarged."""
        whole = self.parentWidget().height()
        is_enlarged = self.enlarge.isChecked()
        height = max(int((_ENLARGED if is_enlarged else _USUAL) * whole), _LEAST_USUAL)
        if self.isFloating():
            self.resize(self.width(), height)
        else:
            self.parentWidget().resizeDocks([self], [height], Qt.Orientation.Vertical)
            self._spare_map_soon()

    def _spare_map(self) -> None:
        """Gives the map what it lacks of its least height."""
        window = self.parentWidget()
        if self.enlarge.isChecked() or self.isFloating() or not self.isVisible():
            return
        areas = (Qt.DockWidgetArea.BottomDockWidgetArea, Qt.DockWidgetArea.TopDockWidgetArea)
        window.layout().activate()
        lack = _LEAST_MAP - self._view.canvas.viewport().height()
        if lack > 0 and self._view.canvas.isVisible() and window.dockWidgetArea(self) in areas:
            window.resizeDocks([self], [self.height() - lack], Qt.Orientation.Vertical)

    def eventFilter(self, watched: Any, event: QEvent) -> bool:
        # The map is hidden until there is a project, and a theme changes the toolbars' heights.
        # The map's own resizing is left alone, as that may be the user's drag of the divider.
        is_resized = event.type() == QEvent.Type.Resize and watched.isWindow()
        if is_resized or event.type() in (QEvent.Type.Show, QEvent.Type.StyleChange):
            self._spare_map_soon()
        return False

    def showEvent(self, event: QEvent) -> None:
        super().showEvent(event)
        self._spare_map_soon()

    def close_down(self) -> None:
        self._connections.clear()
        self._view.canvas.window().removeEventFilter(self)
        self.refresh_soon.stop()
        self._spare_map_soon.stop()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and hasattr(self, "refresh_soon"):
            self.refresh_soon()
        super().changeEvent(event)

    def refresh(self, quick: bool = False) -> None:
        session = self._session
        if not quick:
            self._show_controls()
        curves: Curves | None = None
        stack: Stack | None = None
        try:
            span = self.figure.limits if self.figure.shows(session.profile.track()) else None
            curves = session.profile.curves(
                self.shares.isChecked(), span, self.background.isChecked()
            )
            stack = self._stack(quick) if curves is not None and self.stacked.isChecked() else None
            if curves is not None and self._field:
                curves = self._with_field(curves, quick)
            problem = ""
        except Exception as error:
            problem = in_words(error)
        if curves is not None:
            bodies, current = session.displayed.bodies(), session.displayed.current()
            sampled = session.displayed.sampled()
            self.figure.show_curves(curves, stack, bodies, sampled, current, self._holes(), quick)
        elif not quick:
            self.figure.show_text(problem or self._hint())
        if not quick:
            self.true_scale.setEnabled(self.figure.has_section)
            self.residual.setVisible(curves is not None and bool(curves.misfits))
            self.menu.export.setEnabled(curves is not None)
            self.banner.show_warnings([] if curves is None else self._cautions(curves))
        self._overlay.track = (
            None
            if curves is None
            else np.array([curves.track.sensors.east, curves.track.sensors.north])
        )
        self._overlay.stack = stack
        track = self._overlay.track
        station = self.figure.station
        self._overlay.cursor = None
        if track is not None and station is not None and station < track.shape[1]:
            self._overlay.cursor = track[:, [station]]
        self._overlay.update()

    def _with_field(self, curves: Curves, quick: bool) -> Curves:
        """The curves with the chosen field, which is not read again during a drag."""
        drawn = self.figure.curves
        if quick and drawn is not None and drawn.track is curves.track:
            return dataclasses.replace(curves, other_field=drawn.other_field)
        values = self._session.profile.field_along(self._field)
        return dataclasses.replace(curves, other_field=values)

    def _holes(self) -> HoleView:
        holes = self._session.holes
        entry = holes.current
        outlook = None
        if entry is not None and entry.hole is not None and not self._session.model.draft:
            outlook = next(iter(holes.outlooks(entry.row, holes.draft or entry.hole)), None)
        data = self._session.survey.data
        corridor = 0.0 if data is None else data.station_gap / 2
        return HoleView(holes.shown(), entry, outlook, self._session.drilled.holes(), corridor)

    def _stack(self, quick: bool) -> Stack | None:
        """The lines over the selected body, or else over the first."""
        session = self._session
        run = session.runs.run(with_proposal=True)
        survey = session.survey.data
        if not quick:
            shown, current = session.displayed.bodies(), session.displayed.current()
            chosen = [body for entry, body in shown if entry is current]
            self._crossing = None
            # While a target has no body yet, another's lines would be taken for its own.
            target = session.targets.current if session.targets.is_in_view else None
            is_awaited = target and not (
                session.targets.candidates or session.targets.own_body(target)
            )
            if survey is not None and shown and not is_awaited:
                body = chosen[0] if chosen else shown[0][1]
                self._stacked_on = body.name or body.kind
                fields = session.channels.observed_fields()
                self._crossing = CrossingLines.of(survey, body, run.model.frame, fields)
        if self._crossing is None:
            return None
        name = session.images.name() or run.shown
        stack = self._crossing.stack(run, name, session.regional.current(with_proposal=True))
        label = tr(
            "{body}, {data}", data=session.channels.label_of(name), body=self._stacked_on[:12]
        )
        return dataclasses.replace(stack, name=label)

    def zoom_to_current(self) -> None:
        """Shows the part of the track that the current body's anomaly covers, with its flanks."""
        self.refresh()
        curves = self.figure.curves
        entry = self._session.model.current
        if curves is not None and entry is not None and (body := entry.body) is not None:
            station = curves.track.nearest(body.east, body.north)
            reach = _ANOMALY_REACH * (curves.track.sensors.up[station] - body.elevation)
            frame = self._session.model.frame
            circles = [] if frame is None else self._session.fits.window(frame).circles
            reach = max(reach, min((c.radius for c in circles if c.holds(body)), default=0.0))
            self.zoom_to(body.east, body.north, reach)

    def zoom_to(self, east: float, north: float, reach: float) -> None:
        """Shows so many metres of the track on each side of the place nearest a point."""
        if (
            (curves := self.figure.curves) is not None
            and reach > 0
            and not curves.track.is_downhole
        ):
            middle = curves.track.distance[curves.track.nearest(east, north)]
            self.figure.reset_section()
            self.gestures.zoom((float(middle - reach), float(middle + reach)))

    def _cautions(self, curves: Curves) -> list[str]:
        """The warnings, most serious first: of the data, of the model, and then of the image."""
        session = self._session
        run = session.profile.run(with_proposal=True)
        sensors = curves.track.sensors
        cautions = session.model.problems + session.runs.cautions()
        # Interpret and Find targets estimate a missing overburden before they fit the first body.
        is_yet_to_come = session.overburden.is_missing and not run.model.bodies
        if session.overburden.mismatch is None and not is_yet_to_come:
            cautions += run.cautions_of(curves.soundings or curves)
        # On any one line some of a tensor's elements are near zero, and so have no R² to speak of.
        if curves.times is not None or len(curves.panels) <= _MOST_JUDGED:
            cautions += channel_cautions(curves.misfits)
        cautions += session.survey.terrain(run.model.frame).cautions(run.model)
        for row, body in () if curves.track.is_downhole else zip(run.model.rows, run.model.bodies):
            if body.contains(sensors.east, sensors.north, sensors.up).any():
                text = tr("The sensor passes through {body} on this line. Move the body deeper.")
                cautions.append(text.format(body=row.label))
        cautions += run.model.cautions() + run.cautions()
        cautions += run.cautions_at(sensors, curves.track.heading).values()
        return cautions + session.images.cautions()

    def _hint(self) -> str:
        survey = self._session.survey
        if survey.layer is None:
            return tr("Choose a survey layer in the Lodestone panel, or draw a profile on the map.")
        return survey.problem or tr("Reading {layer}…", layer=survey.layer.name())

    def _show_controls(self) -> None:
        session = self._session
        data = self._session.survey.data
        if data is not self._listed:
            self._listed = data
            self.lines.clear()
            text = "{name}" if data is not None and data.is_downhole else tr("Line {name}")
            self.lines.addItems(
                [text.format(name=name) for name in (data.line_names if data else ())]
            )
        count = len(data.line_names) if data else 0
        is_free = bool(session.profile.free_path)
        section = (session.profile.free_name or tr("Free profile")) if is_free else ""
        if self.lines.itemText(count) != section:
            self.lines.removeItem(count)
            self.lines.addItems([section] if section else [])
        line = count if is_free else session.profile.line
        self.lines.setCurrentIndex(-1 if line is None else line)
        for widget in (self.previous, self.lines, self.next):
            widget.setEnabled(data is not None)
        self.figure.logarithmic = self._options.get("log", session.survey.choices.is_em)
        self.figure.with_residual = self._options.get("residual", False)
        # The profile follows the map's channel, but a channel without data has no image.
        unobserved = (
            session.survey.choices.observed.keys() - session.channels.usable_fields().keys()
        )
        picked = self._options.get("channel")
        self.figure.channel = picked if picked in unobserved else session.images.name()
        self._show_em_controls()
        self.figure.true_scale = self._options.get("true_scale", False)
        with quietly(self.true_scale):
            self.true_scale.setChecked(self.figure.true_scale)
        for name, switch in self.menu.switches.items():
            switch.setChecked(self._options.get(name, False))
        self.logarithmic.setChecked(self.figure.logarithmic)
        self.background.setVisible(session.fits.has_background)
        has_lines = data is not None and len(data.line_names) > 1 and not data.is_downhole
        self.stacked.setVisible(has_lines or self.stacked.isChecked())
        self.shares.setVisible(len(session.displayed.bodies()) > 1 or self.shares.isChecked())

    def _show_em_controls(self) -> None:
        is_em = self._session.survey.choices.is_em
        shows_all, less_cover = (
            self._options.get(name, False) for name in ("all_windows", "less_cover")
        )
        numbers = self._session.channels.window_numbers()
        self.figure.window_view = (
            WindowView(shows_all, less_cover, numbers) if is_em else WindowView()
        )
        self.less_cover.setVisible(is_em)
        fields = self._session.profile.plottable_fields() if is_em else []
        chosen = self._options.get("other_field", "")
        self._field = chosen if chosen in fields else ""
        self.menu.offer_fields(fields, self._field)

    def _choose_line(self, index: int) -> None:
        """The entry after the survey's lines only names the section that is already shown."""
        if (data := self._session.survey.data) is not None and index < len(data.line_names):
            self._session.profile.show_line(index)

    def _pass_click_on(self, station: int) -> None:
        curves, frame = self.figure.curves, self._session.model.frame
        if curves is not None and curves.track is self._session.profile.track():
            sensors = curves.track.sensors
            place = (float(sensors.east[station]), float(sensors.north[station]))
            self.placeClicked.emit(place, frame)

    def _pick_channel(self, name: str) -> None:
        self._options["channel"] = name
        if name in self._session.channels.usable_fields():
            self._session.images.change(name=name)
        self._session.changed.emit()

    def _change_option(self, name: str, value: object) -> None:
        self._options[name] = value
        self._session.changed.emit()

    def _change_scale(self, is_true: bool) -> None:
        self.figure.reset_section()
        self._change_option("true_scale", is_true)

    def _move_cursor(self, station: int | None) -> None:
        if station != self.figure.station and (track := self._overlay.track) is not None:
            self.figure.move_cursor(station)
            self._overlay.cursor = None if station is None else track[:, [station]]
            self._overlay.update()

    def _follow_map(self, point: QgsPointXY) -> None:
        curves = self.figure.curves
        frame = self._session.model.frame
        if (
            curves is None
            or frame is None
            or self._overlay.track is None
            or self._session.model.draft
            or not self.isVisible()
        ):
            return
        place = self._view.local(point, frame)
        station = curves.track.nearest(*place)
        pixels = self._view.pixels(np.column_stack([place, self._overlay.track[:, station]]), frame)
        self._move_cursor(station if np.hypot(*np.diff(pixels))[0] < _NEAR_TRACK else None)

    def _ask_to_export(self) -> None:
        kinds = {
            tr("Image (*.png)"): ".png",
            tr("Vector drawing (*.svg)"): ".svg",
            tr("Table of values (*.csv)"): ".csv",
        }
        folder = self._session.project.absolutePath()
        if path := ask_where_to_save(self, tr("Export the profile"), folder, kinds):
            self.export(path)

    def export(self, path: Path) -> None:
        if self.figure.curves is None:
            raise ValueError(tr("There is no profile to export yet."))
        session = self._session
        names = (
            "" if each is None else each.name()
            for each in (session.survey.layer, session.model.layer)
        )
        export = ProfileExport(self.figure.curves, session.profile.run(with_proposal=True), *names)
        if path.suffix.lower() == ".csv":
            export.write_csv(path)
        else:
            self.figure.export(path, export.notes())
        self._session.notices.info(tr("The profile was saved as {file}.", file=path))
