"""The window of the 3D view, which follows the model for as long as it is open."""

from __future__ import annotations

from qgis.PyQt.QtCore import QEvent, Qt, QTimer
from qgis.PyQt.QtWidgets import QDialog, QHBoxLayout, QPushButton, QVBoxLayout, QWidget

from ...plugin.messages import tr
from ...plugin.resources import icon
from ..connections import Connections
from ..notices import in_words
from ..session import Session
from ..widgets import plain_label
from .builder import SceneBuilder
from .camera import Viewpoint
from .canvas import SceneCanvas

_SIZE, _LEAST_SIZE = (580, 580), (380, 340)
_PAUSE = 200  # ms without a change before the scene is rebuilt, so that a drag never waits for it
_INSET = 12  # pixels from the main window's right edge


class SceneWindow(QDialog):
    def __init__(self, session: Session, parent: QWidget | None) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("3D view"))
        self.setWindowIcon(icon("scene"))
        self.setWindowFlag(Qt.WindowType.WindowMaximizeButtonHint)
        self.setWindowFlag(Qt.WindowType.WindowContextHelpButtonHint, False)
        self._session = session
        self._builder = SceneBuilder(session, self._update_after_pause)
        self._connections = Connections()
        self._is_placed = False
        self._has_viewpoint = False
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self.refresh)

        self.canvas = SceneCanvas(session.notices)
        self.reset = QPushButton(tr("Reset view"))
        self.reset.setAutoDefault(False)
        self.reset.clicked.connect(self._reset_view)
        footer = QHBoxLayout()
        footer.setContentsMargins(6, 0, 4, 4)
        footer.addWidget(plain_label(tr("Drag to rotate. Scroll to zoom.")), 1)
        footer.addWidget(self.reset)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(4)
        layout.addWidget(self.canvas, 1)
        layout.addLayout(footer)
        self.setMinimumSize(*_LEAST_SIZE)
        self.resize(*_SIZE)

    def show(self) -> None:
        """Opens the window, or brings it to the front. At first it leaves the map in view."""
        if not self._is_placed and (parent := self.parentWidget()) is not None:
            main = parent.window().geometry().intersected(parent.screen().availableGeometry())
            if main.width() > self.width() and main.height() > self.height():
                self.move(
                    main.right() - self.width() - _INSET, main.center().y() - self.height() // 2
                )
        self._is_placed = True
        self.setWindowState(self.windowState() & ~Qt.WindowState.WindowMinimized)
        super().show()
        self.raise_()

    def close_down(self) -> None:
        """Closes the window for good."""
        self.hide()
        self._stop_following()
        self.deleteLater()

    def showEvent(self, event: QEvent) -> None:
        session = self._session
        self._connections.clear()
        for signal in (
            session.changed,
            session.madeChanged,
            session.model.drafted,
            session.model.selected,
            session.targets.changed,
            session.targets.visited,
            session.holes.changed,
            session.holes.drafted,
            session.drilled.changed,
            session.images.changed,
        ):
            self._connections.add(signal, self._update_after_pause)
        self._connections.add(session.restored, self._start_afresh)
        self.refresh()
        super().showEvent(event)

    def hideEvent(self, event: QEvent) -> None:
        self._stop_following()
        super().hideEvent(event)

    def changeEvent(self, event: QEvent) -> None:
        # The canvas has a palette of its own, and so does not hear of a new theme.
        if event.type() == QEvent.Type.PaletteChange and self.isVisible():
            self.canvas.draw_idle()
        super().changeEvent(event)

    def _stop_following(self) -> None:
        self._connections.clear()
        self._timer.stop()
        self._builder.forget()
        self.canvas.scene = None

    def _update_after_pause(self, *_: object) -> None:
        self._timer.start(_PAUSE)

    def _start_afresh(self) -> None:
        self._builder.forget()
        self._has_viewpoint = False
        self._update_after_pause()

    def _reset_view(self) -> None:
        self._builder.forget()
        self._has_viewpoint = False
        self.refresh()

    def refresh(self) -> None:
        self._timer.stop()
        try:
            scene = self._builder.build()
            hint = " ".join(self._session.model.problems[:1]) or tr(
                "There is no body to show yet. Click Interpret and then an anomaly on the map, "
                "or add a body."
            )
        except Exception as error:  # An earlier picture must not stand for the present model.
            scene, hint = None, in_words(error)
        if scene is not None and self._builder.subject is not None and not self._has_viewpoint:
            self.canvas.viewpoint = Viewpoint.showing(self._builder.subject)
            self._has_viewpoint = True
        self.reset.setEnabled(scene is not None)
        self.canvas.show_scene(scene, hint)
