"""The mouse and keys on the profile: drags, zooming and panning, and stepping through lines."""

from __future__ import annotations

import contextlib
from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...core.bodies import Body
from ...core.bodies.records import Grip
from ...core.constants import Array
from ...core.drilling.hole import Hole
from ...core.regional_surface import Plane
from ...plugin.messages import tr
from ...plugin.runs.profile import Track
from ..actions.body_actions import BodyActions
from ..actions.hole_actions import HoleActions
from ..session import Session
from .hole_marks import HoleInSection
from .profile_figure import ProfileFigure
from .section_axes import SectionAxes
from .section_window import Span, Window
from .silhouette import Silhouette

_STEPS = {"up": -1, "pageup": -1, "down": 1, "pagedown": 1}
_DRAG = 3  # pixels
_LEFT_BUTTON, _MIDDLE_BUTTON = 1, 2
_WHEEL = 0.8  # of the view, after one step of the wheel
_NARROWEST, _WIDEST = 1e-4, 5  # of the track's length: the limits of a zoom


def _station_under(event: Any, axes: Any, track: Track) -> int:
    distance = axes.transData.inverted().transform((event.x, event.y))[0]
    return int(np.nanargmin(np.abs(track.distance - distance)))


class ProfileGestures(QObject):
    cursorMoved = pyqtSignal(object)
    """The station under the pointer, or None."""
    zoomed = pyqtSignal()
    channelPicked = pyqtSignal(str)
    """The channel whose tile was clicked."""
    stationClicked = pyqtSignal(int)
    """The station at which the curves were clicked without a drag."""

    def __init__(
        self, figure: ProfileFigure, session: Session, actions: BodyActions, holes: HoleActions
    ) -> None:
        super().__init__(figure)
        self._figure = figure
        self._session = session
        self._actions = actions
        self._holes = holes
        self._held_hole: tuple[HoleInSection, bool] | None = None
        self._pressed: tuple[float, float] | None = None
        self._is_click = False
        """Whether the left button went down on the curves, and has not been dragged since."""
        self._held: Silhouette | None = None
        self._held_regional: tuple[str, Array, int] | None = None
        """A channel, the distances of its regional's handles, and the index of the one held."""
        self._grip: Grip | None = None
        self._to_data: Any = None
        self._limits = (0.0, 1.0)
        self._panned: Window | None = None
        """The section's window when it was taken hold of to be panned by itself."""
        for event, handler in (
            ("button_press_event", self._press),
            ("motion_notify_event", self._move),
            ("button_release_event", self._release),
            ("scroll_event", self._scroll),
            ("key_press_event", self._key),
            ("figure_leave_event", lambda _: self.cursorMoved.emit(None)),
        ):
            figure.mpl_connect(event, session.notices.guard(handler, 1))

    def _press(self, event: Any) -> None:
        self._abandon()
        figure = self._figure
        if (section := figure.section) is None or event.button not in (
            _LEFT_BUTTON,
            _MIDDLE_BUTTON,
        ):
            return
        if figure.tiles is not None and (channel := figure.tiles.name_at(event.inaxes)) is not None:
            self.channelPicked.emit(channel)
            return
        is_in_section = event.inaxes is section.axes
        is_own = is_in_section and figure.is_section_apart
        if event.dblclick:
            if is_own:
                self.zoom_section(None)
            else:
                self.zoom(None)
            return
        self._pressed = (event.x, event.y)
        under = section.axes if is_in_section else figure.column[0]
        self._to_data = under.transData.inverted().frozen()
        self._limits = figure.column[0].get_xlim()
        self._panned = section.window if is_own else None
        # The middle button only pans, as on the map, so it serves where a body fills the view.
        if event.button == _LEFT_BUTTON:
            self._is_click = event.inaxes in figure.column
            self._take_hold(event, section if is_in_section else None)

    def _take_hold(self, event: Any, section: SectionAxes | None) -> None:
        """Takes the handle, hole or body under the pointer. `section` is None outside it."""
        if section is None:
            if (handle := self._figure.regional_handle_at(event.x, event.y)) is not None:
                panel, index = handle
                self._held_regional = (panel.name, np.array(panel.handles.get_xdata()), index)
                self._to_data = panel.axes.transData.inverted().frozen()
        elif (held_hole := section.holes.under(event.x, event.y)) is not None:
            # The section may turn to follow the first hole selected, so that press only selects.
            if self._session.holes.current is None:
                self._pressed = None
            else:
                self._held_hole = held_hole
                self._figure.holds_section = True
            self._session.holes.watched.select(held_hole[0].entry.id)
        # A target's proposal is not in the model, and cannot be dragged.
        elif (hit := section.under(event.x, event.y)) is not None and hit[0].entry.body:
            self._held, self._grip = hit
            self._figure.holds_section = True
            self._session.model.select(hit[0].entry.id)

    def _shift(self, event: Any) -> tuple[float, float] | None:
        """The drag so far in distance and elevation; None until the pointer has really moved."""
        if (
            self._pressed is None
            or np.hypot(*np.subtract((event.x, event.y), self._pressed)) < _DRAG
        ):
            return None
        along, up = self._to_data.transform((event.x, event.y)) - self._to_data.transform(
            self._pressed
        )
        return float(along), float(up)

    def _dragged(self, event: Any) -> Body | None:
        shift = self._shift(event)
        if shift is None or self._held is None:
            return None
        if self._grip is None:
            return self._held.shifted(*shift)
        return self._held.pulled(self._grip, *shift)

    def _dragged_hole(self, event: Any) -> Hole | None:
        shift = self._shift(event)
        if shift is None or self._held_hole is None:
            return None
        held, is_end = self._held_hole
        north, east, _ = (shift[0] * held.along).tolist()
        return self._holes.moved(held.hole, (east, north), is_end, shift[1])

    def _dragged_regional(self, event: Any) -> Plane | None:
        """The plane that a drag adds. The middle handle lifts; an end turns about the other."""
        shift, curves = self._shift(event), self._figure.curves
        if shift is None or curves is None or self._held_regional is None:
            return None
        _, distances, index = self._held_regional
        track, known = curves.track, np.isfinite(curves.track.distance)
        places = self._session.regional.current(with_proposal=True).local(track.sensors.on_map)
        east, north = (np.interp(distances, track.distance[known], each[known]) for each in places)
        pivot = len(distances) - 1 - index
        arm = np.array([east[index] - east[pivot], north[index] - north[pivot]])
        if track.is_downhole or not arm.any():
            return Plane(0.0, 0.0, shift[1])
        return Plane(
            float(east[pivot]), float(north[pivot]), 0.0, *(shift[1] * arm / (arm @ arm)).tolist()
        )

    def _move(self, event: Any) -> None:
        curves = self._figure.curves
        section = self._figure.section
        if curves is None or section is None:
            return
        self._is_click &= self._shift(event) is None
        if self._held_regional is not None:
            if (plane := self._dragged_regional(event)) is not None:
                self._session.regional.show_shift(self._held_regional[0], plane)
        elif self._held_hole is not None:
            with contextlib.suppress(ValueError):
                if (hole := self._dragged_hole(event)) is not None:
                    self._session.holes.show_draft(hole)
        elif self._held is not None:
            # Only where a handle is let go must the body be valid.
            with contextlib.suppress(ValueError):
                if (body := self._dragged(event)) is not None:
                    self._session.model.show_draft({self._held.entry.id: body})
        elif (shift := self._shift(event)) is not None:
            if self._panned is not None:
                self.zoom_section(self._panned.moved(-shift[0], -shift[1]))
            elif self._figure.limits is not None:
                self.zoom((self._limits[0] - shift[0], self._limits[1] - shift[0]))
        elif self._pressed is None:
            axes = section.axes if event.inaxes is section.axes else self._figure.column[0]
            if axes.bbox.containsx(event.x):
                self.cursorMoved.emit(_station_under(event, axes, curves.track))

    def _release(self, event: Any) -> None:
        held, curves = self._held, self._figure.curves
        if self._is_click and self._shift(event) is None and curves is not None:
            self._abandon()
            self.stationClicked.emit(_station_under(event, self._figure.column[0], curves.track))
            return
        text = tr("Move {name}") if self._grip is None else tr("Resize {name}")
        try:
            if self._held_regional is not None and (plane := self._dragged_regional(event)):
                self._session.regional.shift(self._held_regional[0], plane)
            elif self._held_hole is not None and (hole := self._dragged_hole(event)) is not None:
                self._holes.change(self._held_hole[0].entry, hole)
            elif held is not None and (body := self._dragged(event)) is not None:
                self._actions.change(held.entry, body, text.format(name=held.entry.row.name))
        finally:
            self._abandon()

    def _abandon(self) -> None:
        held = self._held
        self._pressed = None
        self._is_click = False
        self._held = None
        self._held_hole = None
        if self._figure.holds_section:
            self._figure.holds_section = False
            self.zoomed.emit()
        if self._held_regional is not None:
            self._session.regional.show_shift(self._held_regional[0], None)
            self._held_regional = None
        if self._session.holes.draft is not None:
            self._session.holes.show_draft(None)
        if held is not None and self._session.model.draft:
            self._session.model.show_draft({})

    def _scroll(self, event: Any) -> None:
        figure = self._figure
        if figure.section is None or figure.curves is None or self._pressed is not None:
            return
        factor, length = _WHEEL**event.step, float(np.nanmax(figure.curves.track.distance))
        if event.inaxes is figure.section.axes and figure.has_section:
            window = figure.section.window.scaled(factor, event.xdata, event.ydata)
            if (
                window.width > _NARROWEST * length
                if factor < 1
                else window.width < _WIDEST * length
            ):
                self.zoom_section(window)
            return
        is_tile = figure.tiles is not None and figure.tiles.name_at(event.inaxes)
        under = event.inaxes if is_tile else figure.column[0]
        at = under.transData.inverted().transform((event.x, event.y))[0]
        low, high = at + (np.array(figure.column[0].get_xlim()) - at) * factor
        if factor > 1 or high - low > _NARROWEST * length:
            self.zoom((float(low), float(high)))

    def zoom_section(self, window: Window | None) -> None:
        """Shows a window of the section and leaves the curves alone. None undoes that."""
        self._figure.reset_section()
        self._figure.section_window = window
        self._figure.rescale()

    def zoom(self, limits: Span | None) -> None:
        """Shows the curves between two distances, or for None as they first opened."""
        if (curves := self._figure.curves) is not None:
            length = float(np.nanmax(curves.track.distance))
            if limits is not None and limits[1] - limits[0] >= length:
                # Projected soundings open on a part of the track, to which None would spring back.
                limits = None if curves.soundings is None else (0.0, length)
            self._figure.limits = limits
            self.zoomed.emit()

    def _key(self, event: Any) -> None:
        if event.key == "escape":
            self._abandon()
        elif (
            event.key in _STEPS and self._session.profile.line is not None and self._pressed is None
        ):
            self._session.profile.show_line(self._session.profile.line + _STEPS[event.key])
