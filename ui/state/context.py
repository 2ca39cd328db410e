"""The services and signals that the workbench's state objects share."""

from __future__ import annotations

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ..notices import Notices
from ..tasks import Tasks


class StateContext(QObject):
    """The QGIS project, the message bar, the background tasks, and the signals common to all."""

    changed = pyqtSignal()
    """Emitted when anything that the modelled curves depend on has changed."""
    heightsSettled = pyqtSignal()
    """Emitted once the survey is read, or none is chosen, so that `draped_heights` has a result."""
    madeChanged = pyqtSignal()
    """Emitted when the record of the layers and files that Lodestone made has changed."""
    restored = pyqtSignal()
    """Emitted while a project is opened or cleared: after its model is set, before its survey."""

    def __init__(self, project: QgsProject, notices: Notices) -> None:
        super().__init__()
        self.project = project
        self.notices = notices
        self.tasks = Tasks(notices)
