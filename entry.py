"""The plugin object. It sits above both packages, so that `plugin` never imports `ui`."""

from __future__ import annotations

import html
import traceback
from typing import Any

from qgis.core import Qgis, QgsApplication, QgsMessageLog

from .plugin.import_failure import import_failure
from .plugin.resources import install_translation


class LodestonePlugin:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._translator = install_translation()
        self._provider: Any = None
        self._problem = ""
        self.toolbar: Any = None

    def initProcessing(self) -> None:
        if self._provider is not None:
            return
        try:
            from .plugin.provider import Provider
        except Exception as error:  # A package built for another numpy may raise anything.
            self._note_failure(error)
            return
        self._provider = Provider()
        QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()
        if not self._problem:
            try:
                from .ui.toolbar import Toolbar
            except Exception as error:
                self._note_failure(error)
            else:
                self.toolbar = Toolbar(self._iface)
                return
        self._iface.messageBar().pushMessage(
            "Lodestone", html.escape(self._problem, quote=False), Qgis.MessageLevel.Critical, 0
        )

    def _note_failure(self, error: Exception) -> None:
        self._problem = import_failure(error)
        details = f"{self._problem}\n{traceback.format_exc()}"
        QgsMessageLog.logMessage(details, "Lodestone", Qgis.MessageLevel.Critical)

    def unload(self) -> None:
        if self.toolbar is not None:
            self.toolbar.remove()
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider("lodestone")
        QgsApplication.removeTranslator(self._translator)
        self.toolbar = self._provider = None
