"""The list of the model's bodies, the selected one's form, and the choice of the model layer."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QIcon, QPixmap
from qgis.PyQt.QtWidgets import (
    QLabel,
    QListWidget,
    QListWidgetItem,
    QPushButton,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ...core.bodies import KINDS
from ...plugin.messages import tr
from ...plugin.model.edits import why_not_editable
from ...plugin.model.rows import is_body_layer
from ..actions.body_actions import BodyActions
from ..session import Session
from ..state.model_state import BodyEntry
from ..widgets import Combo, lock_button, quietly, side_by_side, stacked
from .body_form import BodyForm

_VISIBLE_ROWS = 4


def _is_locked(entry: BodyEntry) -> bool:
    return entry.body is not None and entry.row.is_locked


class BodyList(QWidget):
    """The list with its buttons. Its tab places the `editor` and the `layer_row`."""

    chosen = pyqtSignal()
    """Emitted when the user picks a body in the list."""

    def __init__(
        self,
        session: Session,
        actions: BodyActions,
        options: dict[str, Any],
        new_model: Callable[[], None],
    ) -> None:
        super().__init__()
        self._session = session
        self._actions = actions
        self._options = options
        guard = session.notices.guard
        model = session.model
        self.layer = Combo()
        self.list = QListWidget()
        self.copy = QPushButton(tr("Copy to GeoPackage"))
        self.forms: dict[str, BodyForm] = {}
        self.buttons: dict[str, QToolButton] = {}
        for name, text, theme_icon, tip, action in (
            ("new", "", "mActionFileNew", tr("New model…"), new_model),
            ("save", "", "mActionFileSave", tr("Save the model"), session.setups.save_models),
            ("duplicate", "", "mActionEditCopy", tr("Duplicate the body"), actions.duplicate),
            ("delete", "", "mActionDeleteSelected", tr("Delete the body"), actions.delete),
            ("zone", tr("Add a zone"), "", tr("Add a ring around this pipe"), actions.add_zone),
            (
                "section",
                tr("Add a section below"),
                "",
                tr("Continue this pipe downward with another"),
                actions.add_section,
            ),
        ):
            self.buttons[name] = button = QToolButton()
            button.setText(text or tip)
            button.setToolTip(tip)
            if theme_icon:
                button.setIcon(QgsApplication.getThemeIcon(f"/{theme_icon}.svg"))
            button.clicked.connect(guard(action))
        self.lock = lock_button(tr("Lock the body, so that no fit or drag changes it"))
        self.lock.clicked.connect(guard(actions.lock, 1))

        new, save, duplicate, delete, zone, section = self.buttons.values()
        self.layer_row = side_by_side(self.layer, new)
        self.editor = stacked(side_by_side(zone, section, QWidget(), stretch=2))
        self.editor.layout().setContentsMargins(0, 0, 0, 0)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(2)
        title = QLabel(tr("Bodies"))
        for widget in (
            side_by_side(title, duplicate, delete, self.lock, save),
            self.list,
            self.copy,
        ):
            column.addWidget(widget)

        self.layer.chosen.connect(
            guard(lambda layer_id: model.set_layer(session.project.mapLayer(layer_id or "")), 1)
        )
        self.copy.clicked.connect(guard(lambda: actions.new_model(model.crs, copy=True)))
        self.list.currentRowChanged.connect(
            guard(lambda row: model.select(model.entries[row].id) if row >= 0 else None, 1)
        )
        for signal in (self.list.currentRowChanged, self.list.itemClicked):
            signal.connect(lambda _: self.chosen.emit())
        self.list.itemChanged.connect(guard(self._switch, 1))

    @property
    def form(self) -> BodyForm | None:
        current = self._session.model.current
        return None if current is None else self.forms.get(current.row.kind_name)

    def _switch(self, item: QListWidgetItem) -> None:
        entry = self._session.model.entries[self.list.row(item)]
        self._actions.set_values(entry, active=item.checkState() == Qt.CheckState.Checked)

    def refresh(self) -> None:
        model = self._session.model
        layer = self._session.model.layer
        layers = [
            v for v in self._session.project.mapLayers().values() if is_body_layer(v) or v is layer
        ]
        self.layer.offer(
            [(tr("None yet"), None), *((each.name(), each.id()) for each in layers)], model.layer_id
        )
        problem = (
            None
            if layer is None or (model.problems and not model.entries)
            else why_not_editable(layer)
        )
        self.copy.setVisible(problem is not None)
        self.copy.setToolTip(tr("This layer cannot be edited safely, but a copy can."))
        current = model.current
        body = None if current is None else current.body
        self._fill_list()
        self.setVisible(layer is not None)
        for name in ("duplicate", "delete"):
            self.buttons[name].setEnabled(current is not None)
        self.lock.setEnabled(body is not None)
        self.lock.setChecked(current is not None and _is_locked(current))
        for name in ("zone", "section"):
            self.buttons[name].setVisible(body is not None and body.has_zones)
        self.buttons["save"].setEnabled(layer is not None)

        kind = None if current is None else current.row.kind_name
        if kind in KINDS and kind not in self.forms:
            self.forms[kind] = BodyForm(KINDS[kind], self._session, self._actions, self._options)
            self.editor.layout().insertWidget(0, self.forms[kind])
        for name, form in self.forms.items():
            form.setVisible(name == kind)
        if current is not None and self.form is not None:
            self.form.show_entry(current)

    def _fill_list(self) -> None:
        model = self._session.model
        with quietly(self.list):
            while self.list.count() > len(model.entries):
                self.list.takeItem(self.list.count() - 1)
            for index, entry in enumerate(model.entries):
                item = self.list.item(index) or QListWidgetItem(self.list)
                named = entry.row.name.lower().startswith(entry.row.kind_name)
                item.setText(
                    entry.row.name if named else f"{entry.row.name} ({entry.row.kind_name})".strip()
                )
                if _is_locked(entry):
                    item.setText(tr("{name}, locked", name=item.text()))
                item.setCheckState(
                    Qt.CheckState.Checked if entry.active else Qt.CheckState.Unchecked
                )
                swatch = QPixmap(10, 10)
                swatch.fill(QColor(entry.colour))
                item.setIcon(
                    QgsApplication.getThemeIcon("/mIconWarning.svg")
                    if entry.problem
                    else QIcon(swatch)
                )
            rows = min(max(len(model.entries), 1), _VISIBLE_ROWS)
            self.list.setFixedHeight(rows * (self.fontMetrics().height() + 4) + 6)
            current = model.current
            self.list.setCurrentRow(
                next((i for i, entry in enumerate(model.entries) if entry is current), -1)
            )
