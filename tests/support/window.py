"""A main window of real QGIS widgets, with the part of `iface` that the plugin uses."""

from qgis.core import QgsProject
from qgis.gui import QgsLayerTreeMapCanvasBridge, QgsMapCanvas, QgsMessageBar
from qgis.PyQt.QtWidgets import QAction, QMainWindow, QVBoxLayout, QWidget


class Window(QMainWindow):
    def __init__(self):
        super().__init__()
        self._canvas, self._bar, self._active = QgsMapCanvas(), QgsMessageBar(), None
        self._bar.setFixedWidth(700)
        self._bridge = QgsLayerTreeMapCanvasBridge(
            QgsProject.instance().layerTreeRoot(), self._canvas, self._canvas
        )
        self._bridge.setAutoSetupOnFirstLayer(False)
        self.setCentralWidget(QWidget())
        QVBoxLayout(self.centralWidget()).addWidget(self._canvas)
        self._bar.setParent(self.centralWidget())
        self._plugins = self.menuBar().addMenu("Plugins")
        self._save = QAction(self)
        self._save.triggered.connect(lambda: QgsProject.instance().write())
        # Taller than a laptop's screen, so that a pixel of the map is a few metres.
        self.resize(1366, 880)
        self.show()

    def mainWindow(self):
        return self

    def actionSaveProject(self):
        return self._save

    def mapCanvas(self):
        return self._canvas

    def messageBar(self):
        return self._bar

    def activeLayer(self):
        return QgsProject.instance().mapLayer(self._active or "")

    def setActiveLayer(self, layer):
        self._active = layer.id()

    def addPluginToMenu(self, _, action):
        self._plugins.addAction(action)

    def removePluginMenu(self, _, action):
        self._plugins.removeAction(action)
