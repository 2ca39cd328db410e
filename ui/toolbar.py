"""The toolbar and the menu. The workbench, and matplotlib with it, load when first needed."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from qgis.core import QgsProject
from qgis.PyQt.QtWidgets import QAction, QMenu

from ..core.bodies import KINDS
from ..plugin.import_failure import import_failure
from ..plugin.messages import tr
from ..plugin.project.state import has_state
from ..plugin.provider import ALGORITHMS
from ..plugin.resources import icon
from .connections import Connections
from .notices import Notices

if TYPE_CHECKING:
    from .workbench import Workbench

_MENU = "&Lodestone"


class Toolbar:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._notices = Notices(iface.messageBar())
        self.workbench: Workbench | None = None
        self.bar = iface.addToolBar(tr("Lodestone"))
        self.bar.setObjectName("LodestoneToolbar")
        self.buttons: dict[str, QAction] = {}
        self._add("lodestone", tr("Workbench"), self._toggle, checkable=True)
        self._add("import", tr("Import a survey or grid…"), lambda: self.open().import_file())
        self._add("new", tr("New model…"), lambda: self.open().new_model())
        self.bar.addSeparator()
        self._add_tool("interpret", tr("Interpret: click an anomaly to find its bodies"))
        self._add_tool("edit", tr("Select, move, size and turn bodies and holes"))
        for name, kind in KINDS.items():
            self._add_tool(name, tr("Place: {kind}", kind=tr(name)))
            if kind.placing_hint:
                self.buttons[name].setToolTip(
                    f"{self.buttons[name].text()}\n{tr(kind.placing_hint)}"
                )
        self._add(
            "polygons",
            tr("Prisms from the selected polygons"),
            lambda: self.open().add_selected_polygons(),
            on_bar=False,
        )
        self._add(
            "propose",
            tr("Fit on click: a placed body is proposed from the anomaly"),
            lambda: None,
            checkable=True,
        )
        self.bar.addSeparator()
        self._add_tool("track", tr("Pick a line, or drag a free profile"))
        self._add_tool("window", tr("Fit window: drag out a new one, or move or size it"))
        self._add("fit", tr("Fit, or stop fitting"), lambda: self.open().fit_tab.fit_or_stop())
        self.bar.addSeparator()
        self._add("targets", tr("Find targets"), lambda: self.open().find_targets())
        self._add_tool("hole", tr("Draw a hole: click, or drag from its collar to above its end"))
        self._add("sheet", tr("Target sheet…"), lambda: self.open().output_tab.ask_for_sheet())
        self.bar.addSeparator()
        self._add_algorithms()
        self._add("example", tr("Open example"), self._open_example, on_bar=False)
        for name in ("lodestone", "import", "new", "polygons", "run", "example"):
            iface.addPluginToMenu(_MENU, self.buttons[name])

        self._connections = Connections()
        self._connections.add(QgsProject.instance().readProject, self._notices.guard(self._restore))
        self._notices.guard(self._restore)()

    def _add(
        self,
        name: str,
        text: str,
        action: Callable[[], object],
        checkable: bool = False,
        on_bar: bool = True,
    ) -> None:
        self.buttons[name] = button = QAction(icon(name), text, self.bar)
        button.setCheckable(checkable)
        button.triggered.connect(self._notices.guard(action))
        if on_bar:
            self.bar.addAction(button)

    def _add_tool(self, name: str, text: str) -> None:
        self._add(name, text, lambda: self.open().use_tool(name), checkable=True)

    def _add_algorithms(self) -> None:
        self._add("run", tr("Run an algorithm"), lambda: None)
        menu = QMenu(self.bar)
        for algorithm in (each() for each in ALGORITHMS):
            action = menu.addAction(algorithm.displayName() + "…")
            action.triggered.connect(self._notices.guard(partial(self._run, algorithm.name())))
        self.buttons["run"].setMenu(menu)
        # Qt makes this button, so PyQt may give it the wrapper of a dead widget at its address.
        self.bar.widgetForAction(self.buttons["run"]).setProperty("popupMode", "InstantPopup")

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
        for button in self.buttons.values():
            self._iface.removePluginMenu(_MENU, button)
        self._iface.mainWindow().removeToolBar(self.bar)
        self.bar.setParent(None)
        self.bar.deleteLater()
