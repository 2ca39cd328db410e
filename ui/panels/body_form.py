"""The form of one kind of body, built from its declared parameters. Changes apply at once."""

from __future__ import annotations

import contextlib
import math
from typing import Any

from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QGridLayout,
    QLabel,
    QLineEdit,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from ...core import describe, from_clark
from ...core.bodies import ORDNANCE, Body
from ...core.formats.outline_text import outline_text
from ...core.parameters import ANISOTROPY, Parameter, in_words
from ...core.properties import properties_of
from ...plugin.crs import unit_of
from ...plugin.messages import tr
from ...plugin.model.rows import DEPTH, FOLLOW_GROUND, GROUND, own_parameters
from ...plugin.runs.freedom import free_names
from ..actions.body_actions import BodyActions
from ..session import Session
from ..state.model_state import BodyEntry
from ..suited import GRAVITY, MAGNETICS, fitted_methods, method_of
from ..widgets import (
    Combo,
    Fold,
    NumberBox,
    OutlineBox,
    form_in,
    number_text,
    plain_label,
    side_by_side,
)
from .angle_sketch import AngleSketch

_OTHER_UNITS = {"SI": "cgs", "A/m": "Q"}
_ANGLE_STEP = 5.0
# How the names of derived values begin.
_OF_STEEL = ("polarizability", "ferrous_")
_OF_MAGNETICS = ("mag", "koenigsberger", "total_moment", "n_", "demag_", "k_", "rem_")


class BodyForm(QWidget):
    """A body's form. Each row has a value, its unit, and a tick that frees it in a fit."""

    def __init__(
        self, kind: type[Body], session: Session, actions: BodyActions, options: dict[str, Any]
    ) -> None:
        super().__init__()
        self._session = session
        self._actions = actions
        self._options = options
        self._guard = session.notices.guard
        self._entry: BodyEntry | None = None
        self.name = QLineEdit()
        self.place = (NumberBox(figures=9), NumberBox(figures=9))
        self._place_units = (QLabel(), QLabel())
        self.sketch = AngleSketch()
        self.problem = plain_label()
        self.derived = plain_label()
        self.boxes: dict[str, Any] = {}
        self.free: dict[str, QCheckBox] = {}
        self.units: dict[str, Combo] = {}
        self._parameters = [DEPTH, GROUND, FOLLOW_GROUND, *own_parameters(kind)]
        self.name.editingFinished.connect(self._guard(self._rename))

        column = QVBoxLayout(self)
        column.setContentsMargins(6, 0, 0, 0)
        column.setSpacing(2)
        shape = [p for p in self._parameters if method_of(p) is None]
        for widget in (self.problem, self.sketch, self._grid(shape, with_name=True)):
            column.addWidget(widget)
        self._rock: dict[str, Fold] = {}
        """The fold of the rock's properties that each method senses."""
        self._sensed: set[str] | None = None
        for method, title in ((MAGNETICS, tr("Magnetic properties")), (GRAVITY, tr("Density"))):
            own = [p for p in self._parameters if method_of(p) == method and p.group != ANISOTROPY]
            if own:
                self._rock[method] = Fold(title, self._grid(own))
                column.addWidget(self._rock[method])
        if rare := [p for p in self._parameters if p.group == ANISOTROPY]:
            column.addWidget(Fold(tr("Anisotropy"), self._grid(rare)))
        if kind.has_clark_angles:
            column.addWidget(Fold(tr("Clark's angles"), self._clark()))
        column.addWidget(Fold(tr("Derived values"), self.derived))

    def _grid(self, parameters: list[Parameter], with_name: bool = False) -> QWidget:
        holder = QWidget()
        grid = QGridLayout(holder)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(3)
        grid.setColumnStretch(1, 1)
        if with_name:
            grid.addWidget(QLabel(tr("name")), 0, 0)
            grid.addWidget(self.name, 0, 1, 1, 2)
            grid.addWidget(QLabel(tr("Fit")), 0, 3)
            rows = zip((tr("east"), tr("north")), self.place, self._place_units)
            for row, (text, box, unit) in enumerate(rows, start=1):
                box.setButtonSymbols(NumberBox.ButtonSymbols.NoButtons)
                box.setToolTip(tr("In the coordinates of the model's layer."))
                box.edited.connect(self._guard(self._move))
                for column, part in enumerate((QLabel(text), box, unit)):
                    grid.addWidget(part, row, column)
            grid.addWidget(self._free_box("east"), 1, 3, 2, 1)
        for row, parameter in enumerate(parameters, start=3):
            label = QLabel(in_words(parameter.name))
            editor = self._editor(parameter)
            for widget in (label, editor):
                widget.setToolTip(tr(parameter.help))
            grid.addWidget(label, row, 0)
            grid.addWidget(editor, row, 1)
            grid.addWidget(self._unit(parameter), row, 2)
            if not parameter.is_switch and parameter is not GROUND:
                grid.addWidget(self._free_box(parameter.name), row, 3)
        return holder

    def _editor(self, parameter: Parameter) -> QWidget:
        change = self._guard(lambda value: self._change(parameter.name, value), 1)
        if parameter.is_switch:
            self.boxes[parameter.name] = box = QCheckBox()
            box.clicked.connect(change)
        elif parameter.is_outline:
            self.boxes[parameter.name] = box = OutlineBox()
            box.edited.connect(change)
        else:
            self.boxes[parameter.name] = box = NumberBox(
                _ANGLE_STEP if parameter.unit == "°" else None, tr("none")
            )
            box.edited.connect(change)
        return box

    def _unit(self, parameter: Parameter) -> QWidget:
        other = _OTHER_UNITS.get(parameter.unit)
        if other is None or parameter.group == ANISOTROPY:
            return QLabel(parameter.unit if other is None else "")
        self.units[parameter.name] = combo = Combo([(parameter.unit, False), (other, True)])
        combo.setMinimumContentsLength(3)
        combo.setToolTip(tr("cgs is SI/4π. Q is the remanent over the induced magnetisation."))
        combo.chosen.connect(
            self._guard(
                lambda on: (self._options.update({other: on}), self._session.changed.emit()), 1
            )
        )
        return combo

    def _free_box(self, name: str) -> QCheckBox:
        self.free[name] = box = QCheckBox()
        box.setToolTip(tr("Let a fit change this."))
        box.clicked.connect(self._guard(self._change_free))
        return box

    def _clark(self) -> QWidget:
        holder = QWidget()
        self.clark = [NumberBox(_ANGLE_STEP) for _ in range(3)]
        form = form_in(holder)
        self.use_clark = QPushButton(tr("Set strike, dip and rake"))
        form.addRow(
            side_by_side(
                *(w for letter, box in zip("αδγ", self.clark) for w in (QLabel(letter), box)),
                stretch=-1,
            )
        )
        form.addRow(self.use_clark)
        holder.setToolTip(
            tr("α and δ are the azimuth and plunge of a; γ turns b out of the vertical plane.")
        )

        def convert() -> None:
            angles = from_clark(*(box.value() or 0.0 for box in self.clark))
            self._set(**dict(zip(("strike", "dip", "rake"), angles)))

        self.use_clark.clicked.connect(self._guard(convert))
        return holder

    def _scale(self, name: str) -> float:
        """The number of a parameter's stored units in each unit that is shown."""
        body = None if self._entry is None else self._entry.body
        unit = next(parameter.unit for parameter in self._parameters if parameter.name == name)
        if unit == "SI" and self._options.get("cgs"):
            return 4 * math.pi
        if unit == "A/m" and self._options.get("Q") and body is not None:
            return body.induced_magnetization(self._session.model.field)
        return 1.0

    def show_entry(self, entry: BodyEntry) -> None:
        self._entry = entry
        row = entry.row
        body = self._session.model.draft.get(entry.id, entry.body)
        if not self.name.isModified():
            self.name.setText(row.name)
        self.problem.setText(entry.problem)
        self.problem.setVisible(bool(entry.problem))
        self.sketch.show_body(body, entry.colour)
        for place_box, unit, coordinate in zip(self.place, self._place_units, (row.x, row.y)):
            unit.setText(unit_of(self._session.model.crs))
            place_box.show_value(coordinate if math.isfinite(coordinate) else None)
        stored = (
            row.typed_values()
            if body is None
            else vars(body) | {"ground": row.ground, "depth": row.ground - body.elevation}
        )
        for parameter in self._parameters:
            value = stored.get(parameter.name)
            box = self.boxes[parameter.name]
            scale = self._scale(parameter.name)
            if parameter is FOLLOW_GROUND:
                box.setChecked(self._actions.follows_ground(entry))
            elif parameter.is_switch:
                box.setChecked(parameter.default if value is None else value)
            elif parameter.is_outline:
                box.show_value(outline_text(value) if isinstance(value, tuple) else value)
            else:
                box.show_value(value / scale if value is not None and scale else None)
            if parameter.name in self.units:
                in_other_unit = self._options.get(_OTHER_UNITS[parameter.unit])
                self.units[parameter.name].set_value(bool(in_other_unit))
        free = [] if entry.body is None else free_names(row, entry.body)
        for name, box in self.free.items():
            box.setChecked(name in free)
        if (sensed := fitted_methods(self._session)) != self._sensed:
            self._sensed = sensed
            for method, fold in self._rock.items():
                fold.set_open(method in sensed)
        self.derived.setText("" if body is None else self._derived(body, row.ground))

    def _derived(self, body: Body, ground: float) -> str:
        lines = []
        for name, value in describe(body, self._session.model.field, ground).items():
            if value is not None and self._suits(name, body):
                unit, text = properties_of(type(body))[name]
                lines.append(
                    f"{tr(text)}: {number_text(value, 4)}{'' if unit == '°' else ' '}{unit}"
                )
        return "\n".join(lines)

    def _suits(self, name: str, body: Body) -> bool:
        """Whether a derived value means something for this body in the surveys in hand."""
        if name.startswith(_OF_STEEL):
            return isinstance(body, ORDNANCE) or self._session.targets.is_walked()
        return MAGNETICS in (self._sensed or ()) or not name.startswith(_OF_MAGNETICS)

    def _change(self, name: str, value: Any) -> None:
        if name == FOLLOW_GROUND.name and self._entry is not None:
            self._actions.follow_ground(self._entry, value)
            return
        if not self._scale(name):
            self._set()
            raise ValueError(tr("A Q ratio needs a susceptibility. Give the remanence in A/m."))
        changes = {name: value * self._scale(name) if isinstance(value, float) else value}
        body = None if self._entry is None else self._entry.body
        self._set(**(changes if body is None else body.completed(changes)))

    def _move(self) -> None:
        x, y = (box.value() for box in self.place)
        try:
            if self._entry is not None and x is not None and y is not None:
                self._actions.move_to(self._entry, x, y)
        finally:
            self._set()

    def _change_free(self) -> None:
        names = [name for name, box in self.free.items() if box.isChecked()]
        self._set(
            free=", ".join(["east", "north", *names[1:]] if "east" in names else names) or "none"
        )

    def _rename(self) -> None:
        if self.name.isModified():
            self.name.setModified(False)
            self._set(name=self.name.text().strip())

    def _set(self, **values: Any) -> None:
        """A value that is refused gives way to the stored one again."""
        if (entry := self._entry) is None:
            return
        try:
            if values:
                self._actions.set_values(entry, **values)
        finally:
            with contextlib.suppress(StopIteration):
                self.show_entry(
                    next(each for each in self._session.model.entries if each.id == entry.id)
                )
