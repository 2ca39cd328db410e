"""The window that shows a survey's channels side by side, and follows the model while open."""

from __future__ import annotations

from functools import partial

import numpy as np
from qgis.core import QgsPointXY, QgsRectangle
from qgis.PyQt.QtCore import QEvent, Qt
from qgis.PyQt.QtWidgets import QDialog, QVBoxLayout, QWidget

from ...plugin.images.component_maps import ComponentMaps, component_maps
from ...plugin.messages import CancelledError, tr
from ...plugin.survey.loaded_survey import LoadedSurvey
from ..connections import Connections, DebouncedCall
from ..notices import in_words
from ..plots.component_figure import ComponentFigure
from ..session import Session
from ..widgets import plain_label

TASK = "component maps"
_COLUMN, _HEIGHT = 210, 680  # pixels
_MOST_OF_SCREEN = 0.9


class ComponentWindow(QDialog):
    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Channels side by side"))
        self.setWindowFlag(Qt.WindowType.WindowMaximizeButtonHint)
        self._session = session
        self.caption = plain_label()
        self.figure = ComponentFigure()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(4, 4, 4, 4)
        layout.addWidget(self.caption)
        layout.addWidget(self.figure, 1)
        self._requested: object = None
        self._connections = Connections()
        self._update_soon = DebouncedCall(self, session.notices.guard(self._update), 20)

    def bring_up(self) -> None:
        if not self.isVisible():
            screen = self.parentWidget().screen().availableGeometry().size() * _MOST_OF_SCREEN
            width = _COLUMN * len(self._session.channels.usable_fields())
            self.resize(min(width, screen.width()), min(_HEIGHT, screen.height()))
        self.show()
        self.raise_()
        self.activateWindow()

    def showEvent(self, event: QEvent) -> None:
        session = self._session
        self._connections.clear()
        for signal in (
            session.changed,
            session.model.drafted,
            session.model.selected,
            session.images.mapMoved,
        ):
            self._connections.add(signal, self._update_soon)
        self._update_soon()
        super().showEvent(event)

    def hideEvent(self, event: QEvent) -> None:
        self._connections.clear()
        self._update_soon.stop()
        self._show_nothing("")
        super().hideEvent(event)

    def _update(self) -> None:
        session = self._session
        survey, fields = session.survey.data, session.channels.usable_fields()
        if survey is None:
            self._show_nothing(session.survey.problem or tr("No survey is loaded."))
            return
        if session.survey.choices.is_em or survey.is_downhole or not fields:
            self._show_nothing(tr("These maps need magnetic or gravity data over an area."))
            return
        if session.model.draft and session.tasks.running(TASK):
            return  # Restarting at every step of a drag would never let the maps finish.
        try:
            model = session.images.explanation(with_proposal=True)
        except ValueError as error:
            self._fail(error)
            return
        area, is_window = self._area(survey)
        if (request := (survey, fields, model, area)) == self._requested:
            return
        self._requested = request
        channels = session.channels
        headings = {name: (channels.label_of(name), channels.unit_of(name)) for name in fields}

        def done(maps: ComponentMaps) -> None:
            where = tr("In the fit's window.") if is_window else tr("In the map's view.")
            regional = tr("The regional is removed.") if maps.has_regional else ""
            self.caption.setText(f"{where} {regional}".strip())
            self.figure.show_maps(maps, headings)
            if session.model.draft:
                self._update_soon()

        work = partial(component_maps, survey, fields, model, area, is_window)
        session.tasks.start(TASK, tr("Mapping the channels"), work, done, self._fail)

    def _area(self, survey: LoadedSurvey) -> tuple[QgsRectangle, bool]:
        """The area to show, in the survey's CRS, and whether it is the fit's window.

        That is shown while it is on the map. Of several circles, the selected body's is.
        """
        session = self._session
        visible_extent, frame = session.images.visible_extent, session.model.frame
        view = survey.extent if visible_extent is None else visible_extent(survey.frame.crs)
        if frame is None:
            return view, False
        circles = session.fits.shown_circles(frame)
        body = None if session.model.current is None else session.model.current.body
        own = [each for each in circles if body is not None and each.holds(body)]
        for east, north, radius in own + circles:
            rim = complex(east, north) + radius * np.exp(2j * np.pi * np.arange(36) / 36)
            x, y = frame.from_local(rim.real, rim.imag)
            if view.contains(QgsPointXY(x.mean(), y.mean())):
                return QgsRectangle(x.min(), y.min(), x.max(), y.max()), True
        return view, False

    def _show_nothing(self, why: str) -> None:
        self._session.tasks.cancel(TASK)
        self._requested = None
        self.caption.setText(why)
        self.figure.show_maps(None, {})

    def _fail(self, error: Exception) -> None:
        is_cancelled = isinstance(error, CancelledError)
        self._show_nothing(tr("Mapping was cancelled.") if is_cancelled else in_words(error))
