"""Works the workbench with real mouse and key events, in a test or on the real desktop."""

import time

import numpy as np
from qgis.core import QgsApplication, QgsPointXY
from qgis.gui import QgsMessageBarItem
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEvent, QPoint, QPointF, Qt, QThreadPool
from qgis.PyQt.QtGui import QMouseEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QAction, QApplication

from lodestone.core.channels import CHANNELS

LEFT, RIGHT, NO_BUTTON, NO_KEYS = (
    Qt.MouseButton.LeftButton,
    Qt.MouseButton.RightButton,
    Qt.MouseButton.NoButton,
    Qt.KeyboardModifier.NoModifier,
)


def wait_until(condition, seconds=300):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end, "timed out"
        QApplication.processEvents()
        time.sleep(0.005)  # Lets background tasks have the interpreter.


def pause(seconds):
    end = time.monotonic() + seconds
    wait_until(lambda: time.monotonic() > end)


def expire_threads():
    """Ends the idle threads, as half a minute's pause does. What was made in them dies."""
    manager = QgsApplication.taskManager()
    own_pool = [manager.threadPool()] if hasattr(manager, "threadPool") else []
    for pool in (QThreadPool.globalInstance(), *own_pool):
        pool.waitForDone()


def move(widget, point, buttons=NO_BUTTON):
    """QTest's own move carries no buttons on Qt 5."""
    QApplication.sendEvent(
        widget, QMouseEvent(QEvent.Type.MouseMove, QPointF(point), NO_BUTTON, buttons, NO_KEYS)
    )


def drag(widget, start, end, release=True):
    QTest.mousePress(widget, LEFT, NO_KEYS, start)
    for share in (0.5, 1.0):
        move(widget, start + (end - start) * share, LEFT)
    if release:
        QTest.mouseRelease(widget, LEFT, NO_KEYS, end)


def reveal(widget):
    """Opens the folds around a widget, and the Survey tab's other warnings if it is with those."""
    from lodestone.ui.panels.survey_warnings import WarningSteps
    from lodestone.ui.widgets import Fold

    inner = widget
    while not inner.isWindow():
        outer = inner.parentWidget()
        if isinstance(outer, Fold) and inner is not outer.heading:
            outer.set_open(True)
        elif isinstance(outer, WarningSteps) and inner.isHidden():
            outer.note.more.setChecked(True)
        inner = outer
    QApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)


def type_into(box, text):
    reveal(box)
    box.selectAll()
    QTest.keyClick(box, Qt.Key.Key_Backspace)
    QTest.keyClicks(box, text)
    QTest.keyClick(box, Qt.Key.Key_Return)


def choose(combo, label):
    """Picks an entry by its text, or a channel by its name."""
    index = combo.findText(label)
    if index < 0 and label in CHANNELS:
        index = combo.findText(f"({CHANNELS[label].symbol})", Qt.MatchFlag.MatchEndsWith)
    assert index >= 0, (label, [combo.itemText(i) for i in range(combo.count())])
    combo.setCurrentIndex(index)
    combo.activated.emit(index)


def table_rows(view):
    """The text of each row of a table, by the heads of its columns."""
    model = view.model()
    heads = [model.headerData(n, Qt.Orientation.Horizontal) for n in range(model.columnCount())]
    return [
        {head: model.index(row, n).data() for n, head in enumerate(heads)}
        for row in range(model.rowCount())
    ]


class Driver:
    def __init__(self, iface, plugin):
        self.iface, self.plugin, self.canvas = iface, plugin, iface.mapCanvas()
        self.messages = []
        iface.messageBar().widgetAdded.connect(self._heard)

    def _heard(self, item):
        self.messages.append(sip.cast(item, QgsMessageBarItem).text())

    @property
    def bench(self):
        return self.plugin.toolbar.workbench

    @property
    def session(self):
        return self.bench.session

    @property
    def body(self):
        return self.session.model.current.body

    @property
    def curves(self):
        return self.bench.profile.figure.curves

    def heard(self, words):
        return any(words in message for message in self.messages)

    def settle(self):
        """Until the timers have fired, and the tasks that they started and their threads ended."""
        last_turn = last_busy = time.monotonic()

        def is_quiet():
            nonlocal last_turn, last_busy
            now = time.monotonic()
            # A long turn of the event loop has done some work, which may have started a timer.
            if now - last_turn > 0.02 or (self.bench is not None and self.session.tasks.running()):
                last_busy = now
            last_turn = now
            return now - last_busy > 0.055

        wait_until(is_quiet)
        expire_threads()
        QApplication.processEvents()

    def press(self, button):
        """A button of the toolbar or its menus by name, "fit", "targets", or any other button."""
        if isinstance(button, QAction):
            assert button.isVisible(), button.text()
            button.trigger()
            self.settle()
            return
        toolbar = self.plugin.toolbar
        if button == "fit":
            button = toolbar.open().model_tab.button
        elif button == "targets":
            toolbar.open().show_tab(self.bench.targets_tab)
            button = self.bench.targets_tab.find_button
        widget = button
        if isinstance(button, str):
            action = toolbar.buttons[button]
            if (widget := toolbar.bar.widgetForAction(action)) is None:
                action.trigger()  # It is an entry of a menu.
                self.settle()
                return
        reveal(widget)
        QTest.mouseClick(widget, LEFT, NO_KEYS, QPoint(6, widget.height() // 2))
        self.settle()

    def pixel(self, x, y):
        """Of a point in the map's CRS."""
        at = self.canvas.getCoordinateTransform().transform(QgsPointXY(float(x), float(y)))
        return QPoint(round(at.x()), round(at.y()))

    def click_map(self, x, y, button=LEFT):
        QTest.mouseClick(self.canvas.viewport(), button, NO_KEYS, self.pixel(x, y))
        self.settle()

    def drag_map(self, start, end, release=True):
        start, end = (p if isinstance(p, QPoint) else self.pixel(*p) for p in (start, end))
        drag(self.canvas.viewport(), start, end, release)
        self.settle()

    def handle(self, name):
        handles = self.bench.view.handles(self.body, self.session.model.frame)
        return QPoint(
            *(round(v) for v in next(handle.at for handle in handles if handle.name == name))
        )

    def section_pixel(self, distance, elevation):
        figure = self.bench.profile.figure
        x, y = (
            figure.section.axes.transData.transform((distance, elevation))
            / figure.device_pixel_ratio
        )
        return QPoint(round(x), round(figure.height() - y))

    def drag_section(self, along, up, release=True):
        figure, current = self.bench.profile.figure, self.session.model.current
        centre = next(
            each.centre for each in figure.section.silhouettes if each.entry.id == current.id
        )
        drag(
            figure,
            self.section_pixel(*centre),
            self.section_pixel(*(centre + np.array([along, up]))),
            release,
        )
        self.settle()

    def type(self, name, text):
        type_into(self.bench.model_tab.bodies.form.boxes[name], text)
        self.settle()

    def choose(self, combo, label):
        reveal(combo)
        choose(combo, label)
        self.settle()

    def image_action(self, *labels):
        """An entry of the image's menu, after those of the submenus that lead to it."""
        menu = self.bench.image_button.menu()
        menu.aboutToShow.emit()
        for label in labels:
            action = next(each for each in menu.actions() if each.text() == label)
            menu = action.menu()
        return action

    def choose_image(self, *labels):
        self.image_action(*labels).trigger()
        self.settle()
