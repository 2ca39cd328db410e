"""The profile's menu of what to draw, and its badge of warnings."""

from __future__ import annotations

import html
from collections.abc import Sequence

from qgis.PyQt.QtCore import QPoint, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QAction,
    QHBoxLayout,
    QMenu,
    QScrollArea,
    QToolButton,
    QWidget,
)

from ...plugin.messages import tr
from ..widgets import plain_label

_YELLOW = "background: #ffe9a8; color: #3a2c00;"
_POPUP_LETTERS, _POPUP_LINES = 75, 18


class ProfileMenu(QToolButton):
    """`switches` are its checkable entries, by their keys in the project's options."""

    fieldChosen = pyqtSignal(str)
    """The name of the field to plot, or an empty one for none."""

    def __init__(self) -> None:
        super().__init__()
        self.setText(tr("Options"))
        self.setToolTip(tr("What the profile shows, and its export."))
        self.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.setMenu(menu := QMenu(self))
        menu.setToolTipsVisible(True)
        self.switches: dict[str, QAction] = {}
        for key, text, tip in (
            (
                "less_cover",
                tr("Subtract the overburden"),
                tr("Late windows without the overburden's response, and the decay constant."),
            ),
            (
                "stack",
                tr("Stacked profiles"),
                tr("The lines that cross the selected body, here and on the map."),
            ),
            ("residual", tr("Residual"), tr("Observed minus modelled, below the curves.")),
            ("shares", tr("Each body's anomaly"), tr("A curve for each body, in its colour.")),
            (
                "background",
                tr("Fitted background"),
                tr("The field that the last fit put down to other rocks. It is not in the model."),
            ),
            ("log", tr("Logarithmic scale"), tr("It shows both positive and negative values.")),
        ):
            action = self.switches[key] = QAction(text, menu)
            action.setCheckable(True)
            action.setToolTip(tip)
            menu.addAction(action)
        self.fields = QMenu(tr("Plot another field"), menu)
        self.fields.triggered.connect(lambda action: self.fieldChosen.emit(action.data()))
        menu.addMenu(self.fields)
        menu.addSeparator()
        self.export = QAction(tr("Export the profile…"), menu)
        menu.addAction(self.export)

    def offer_fields(self, names: Sequence[str], chosen: str) -> None:
        if [action.data() for action in self.fields.actions()] != ["", *names]:
            self.fields.clear()
            for name in ("", *names):
                action = QAction(name.replace("&", "&&") or tr("None"), self.fields)
                action.setData(name)
                action.setCheckable(True)
                self.fields.addAction(action)
        for action in self.fields.actions():
            action.setChecked(action.data() == chosen)
        self.fields.menuAction().setVisible(bool(names))


class WarningBadge(QWidget):
    """The number of warnings. Its tooltip gives them, and a click opens them in a pop-up."""

    def __init__(self) -> None:
        super().__init__()
        self._warnings: list[str] = []
        self.button = QToolButton()
        self.button.setStyleSheet(f"QToolButton {{ {_YELLOW} border: none; padding: 1px 2px; }}")
        self.button.setCursor(Qt.CursorShape.PointingHandCursor)
        self.button.clicked.connect(lambda: self._open())
        # The room is kept while there is no warning, so that the first one moves nothing.
        self.setMinimumWidth(self.fontMetrics().horizontalAdvance("⚠ 99 MM"))
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 2, 0)
        row.addWidget(self.button, 0, Qt.AlignmentFlag.AlignRight)
        self.button.hide()
        self.popup = QScrollArea(self)
        self.popup.setWindowFlags(Qt.WindowType.Popup)
        self.popup.setWidgetResizable(True)
        self._all = plain_label()
        self._all.setStyleSheet(_YELLOW)
        self._all.setMargin(6)
        self._all.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.popup.setWidget(self._all)

    def text(self) -> str:
        """Every warning, one to a line."""
        return "\n".join(f"⚠\xa0{text}" for text in self._warnings)

    def show_warnings(self, warnings: Sequence[str]) -> None:
        """Takes the warnings, with the most serious first."""
        self._warnings = list(dict.fromkeys(warnings))
        self.button.setVisible(bool(warnings))
        self.button.setToolTip("".join(f"<p>{html.escape(text)}</p>" for text in self._warnings))
        self.button.setText(f"⚠ {len(self._warnings)}")

    def _open(self) -> None:
        self._all.setText(self.text().replace("\n", "\n\n"))
        metrics, frame = self.fontMetrics(), 2 * self.popup.frameWidth()
        width = _POPUP_LETTERS * metrics.averageCharWidth()
        height = min(self._all.heightForWidth(width), _POPUP_LINES * metrics.lineSpacing())
        # Without room for it, a scroll bar would wrap the text further and so make itself needed.
        bar = self.popup.verticalScrollBar().sizeHint().width()
        self.popup.resize(width + bar + frame, height + frame)
        corner = self.mapToGlobal(QPoint(self.width() - self.popup.width(), self.height()))
        screen = self.screen().availableGeometry()
        self.popup.move(
            max(corner.x(), screen.left()), min(corner.y(), screen.bottom() - self.popup.height())
        )
        self.popup.show()
