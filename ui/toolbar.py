"""The toolbar and the menu. The workbench, and matplotlib with it, load when first needed."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction, QMenu

from ..core.bodies import KINDS, Prism
from ..plugin.import_failure import import_failure
from ..plugin.messages import tr
from ..plugin.project.state import has_state
from ..plugin.provider import ALGORITHMS
from ..plugin.resources import icon
from .connections import Connections
from .help_window import HelpWindow
from .notices import Notices

if TYPE_CHECKING:
    from .workbench import Workbench

_MENU = "&Lodestone"
_IN_MENU = ("lodestone", "import", "new", "run", "example", "help")
_ON_BAR = (
    *("lodestone", "import", ""),
    *("interpret", "add", "edit", "track", ""),
    *("scene", "report", "export", "help"),
)
"""The toolbar's buttons in order. An empty name is a separator."""
_NAMED = ("import", "interpret", "scene", "report")
"""The buttons of the usual way through, which show their names."""
_PLACING_HINT = "Click on the map, or drag to size it."


class Toolbar:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._notices = Notices(iface.messageBar())
        self.workbench: Workbench | None = None
        self.bar = iface.addToolBar(tr("Lodestone"))
        self.bar.setObjectName("LodestoneToolbar")
        self.buttons: dict[str, QAction] = {}
        self.help: HelpWindow | None = None
        self._add_actions()
        self._add_menus()
        for name in _ON_BAR:
            if name:
                self.bar.addAction(self.buttons[name])
                if name not in _NAMED:
                    self.buttons[name].setPriority(QAction.Priority.LowPriority)
            else:
                self.bar.addSeparator()
        self.bar.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.buttons["import"].setIconText(tr("Import"))
        for name in ("add", "export"):
            # Qt makes this button, so PyQt may give it the wrapper of a dead widget at its address.
            self.bar.widgetForAction(self.buttons[name]).setProperty("popupMode", "InstantPopup")
        for name in _IN_MENU:
            iface.addPluginToMenu(_MENU, self.buttons[name])

        self._connections = Connections()
        self._connections.add(QgsProject.instance().readProject, self._notices.guard(self._restore))
        self._notices.guard(self._restore)()

    def _add_actions(self) -> None:
        self._add("lodestone", tr("Workbench"), self._toggle, checkable=True)
        for name, text, action in (
            ("import", tr("Import a survey or grid…"), lambda: self.open().import_file()),
            ("new", tr("New model…"), lambda: self.open().new_model()),
            ("scene", tr("3D view"), lambda: self.open().show_scene()),
            ("report", tr("Report…"), lambda: self.open().ask_for_report()),
            ("help", tr("Help"), self._show_help),
            ("example", tr("Open example"), self._open_example),
            (
                "polygons",
                tr("Prisms from the selected polygons"),
                lambda: self.open().add_selected_polygons(),
            ),
        ):
            self._add(name, text, action)
        for name, text, tip in (
            ("interpret", tr("Interpret"), tr("Click an anomaly to find its bodies.")),
            ("edit", tr("Edit"), tr("Select, move, size and turn bodies and holes.")),
            ("track", tr("Profile"), tr("Click a flight line, or drag a profile of your own.")),
            ("window", tr("Fit window"), tr("Drag out a new one, or move or size it.")),
            ("hole", tr("Draw a hole"), tr("Click, or drag from its collar to above its end.")),
            *(
                (name, tr(name).capitalize(), tr(kind.placing_hint or _PLACING_HINT))
                for name, kind in KINDS.items()
            ),
        ):
            self._add(name, text, partial(self._use_tool, name), checkable=True)
            self.buttons[name].setToolTip(f"{text}\n{tip}")
        self._add("propose", tr("Fit each new body to the anomaly"), checkable=True)
        self.buttons["propose"].setIcon(QIcon())  # An icon would hide its tick.

    def _add_menus(self) -> None:
        self._add_menu("add", tr("Add a body")).aboutToShow.connect(
            self._notices.guard(self._list_shapes)
        )
        exports = self._add_menu("export", tr("Export"))
        for name, text in (
            ("meshes", tr("Bodies, for mine software or Maxwell…")),
            ("tables", tr("Holes, as collar and survey tables…")),
            ("rasters", tr("Model and residual, as rasters")),
            ("fields", tr("Model and residual, as fields of the survey")),
            ("copy", tr("Model and residual, in a copy of the survey")),
        ):
            self._add(name, text, partial(self._export, name))
            self.buttons[name].setIcon(QIcon())
            exports.addAction(self.buttons[name])
        algorithms = self._add_menu("run", tr("Processing algorithms"))
        for algorithm in (each() for each in ALGORITHMS):
            action = algorithms.addAction(algorithm.displayName() + "…")
            action.triggered.connect(self._notices.guard(partial(self._run, algorithm.name())))
        exports.addSeparator()
        exports.addAction(self.buttons["run"])

    def _add(
        self,
        name: str,
        text: str,
        action: Callable[[], object] | None = None,
        checkable: bool = False,
    ) -> None:
        self.buttons[name] = button = QAction(icon(name), text, self.bar)
        button.setCheckable(checkable)
        if action is not None:
            button.triggered.connect(self._notices.guard(action))

    def _add_menu(self, name: str, text: str) -> QMenu:
        self._add(name, text)
        menu = QMenu(self.bar)
        menu.setToolTipsVisible(True)
        self.buttons[name].setMenu(menu)
        return menu

    def _list_shapes(self) -> None:
        """Fills the menu of shapes with those that suit the survey."""
        names = [kind.kind for kind in self.open().kinds_to_place()]
        menu = self.buttons["add"].menu()
        menu.clear()
        menu.addActions([self.buttons[name] for name in names])
        if Prism.kind in names:
            menu.addAction(self.buttons["polygons"])
        menu.addSeparator()
        menu.addAction(self.buttons["propose"])

    def _use_tool(self, name: str) -> None:
        self.open().use_tool(name)

    def _export(self, name: str) -> None:
        self.open().exports.jobs[name]()

    def _show_help(self) -> None:
        self.help = self.help or HelpWindow(self._iface.mainWindow())
        self.help.show()
        self.help.raise_()

    def _run(self, name: str) -> None:
        from qgis import processing

        given = {} if self.workbench is None else self.workbench.starting_values(name)
        processing.execAlgorithmDialog(f"lodestone:{name}", given)

    def _built(self) -> Workbench:
        if self.workbench is None:
            try:
                from .workbench import Workbench
            except Exception as error:  # A package built for another numpy may raise anything.
                raise ValueError(import_failure(error)) from None
            self.workbench = Workbench(self._iface, self._notices, self.buttons)
            self.workbench.dock.openedStateChanged.connect(self.buttons["lodestone"].setChecked)
        return self.workbench

    def open(self) -> Workbench:
        self._built().show()
        self.buttons["lodestone"].setChecked(True)
        return self._built()

    def _toggle(self) -> None:
        if self.buttons["lodestone"].isChecked():
            self.open()
        else:
            self._built().hide()

    def _restore(self) -> None:
        if has_state(QgsProject.instance()):
            self._built().link.restore()
            self.open()

    def _open_example(self) -> None:
        from ..plugin.example import build_example, example_folder

        # This asks about unsaved work, and the user may say no.
        if self._iface.newProject(True):
            self._iface.addProject(str(build_example(example_folder())))

    def remove(self) -> None:
        self._connections.clear()
        if self.workbench is not None:
            self.workbench.close()
        if self.help is not None:
            self.help.close()
            self.help.deleteLater()
        for name in _IN_MENU:
            self._iface.removePluginMenu(_MENU, self.buttons[name])
        self._iface.mainWindow().removeToolBar(self.bar)
        self.bar.setParent(None)
        self.bar.deleteLater()
