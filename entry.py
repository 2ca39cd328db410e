"""The plugin object. It sits above both packages, so that `plugin` never imports `ui`."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication

from .plugin.provider import Provider


class LodestonePlugin:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._provider: Provider | None = None
        self.toolbar: Any = None

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        from .ui.toolbar import Toolbar

        self.initProcessing()
        self.toolbar = Toolbar(self._iface)

    def unload(self) -> None:
        if self.toolbar is not None:
            self.toolbar.remove()
            self.toolbar = None
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider("lodestone")
            self._provider = None
