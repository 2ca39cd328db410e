"""The plugin object. It sits above both packages, so that `plugin` never imports `ui`."""

from __future__ import annotations

from typing import Any

from qgis.core import Qgis, QgsApplication, QgsMessageLog

from .plugin.resources import install_translation, missing_package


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
        except ModuleNotFoundError as error:
            self._problem = missing_package(error)
            QgsMessageLog.logMessage(self._problem, "Lodestone", Qgis.MessageLevel.Critical)
            return
        self._provider = Provider()
        QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()
        if self._problem:
            self._iface.messageBar().pushMessage(
                "Lodestone", self._problem, Qgis.MessageLevel.Critical, 0
            )
            return
        from .ui.toolbar import Toolbar

        self.toolbar = Toolbar(self._iface)

    def unload(self) -> None:
        if self.toolbar is not None:
            self.toolbar.remove()
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider("lodestone")
        QgsApplication.removeTranslator(self._translator)
        self.toolbar = self._provider = None
