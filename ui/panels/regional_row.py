"""The Survey tab's rows for the regional: its kind, its lock, and its level and gradients."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from qgis.PyQt.QtWidgets import QGridLayout, QLabel, QWidget

from ...plugin.messages import tr
from ..project.project_files import crs_for_new_layer
from ..session import Session
from ..widgets import Combo, NumberBox, lock_button, number_text, plain_label, side_by_side

_PER_UNIT = {"level": 1.0, "to_east": 1000.0, "to_north": 1000.0}  # Gradients are shown per km.


class RegionalRows:
    """`choice` and `values` are laid out by the tab. They concern the channel on the map."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self.combo = Combo()
        self.combo.setToolTip(tr("The trend under the anomalies. It is fitted until you lock it."))
        self.lock = lock_button(tr("Lock the regional, so that no fit or edit changes it."))
        self.choice = side_by_side(self.combo, self.lock)
        self.values = QWidget()
        self.boxes = {name: NumberBox() for name in _PER_UNIT}
        grid = QGridLayout(self.values)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(2)
        guard = session.notices.guard
        labels = (tr("Level"), tr("East, /km"), tr("North, /km"))
        for column, (label, (name, box)) in enumerate(zip(labels, self.boxes.items())):
            box.setButtonSymbols(NumberBox.ButtonSymbols.NoButtons)
            box.edited.connect(guard(partial(self._type, name), 1))
            grid.addWidget(QLabel(label), 0, column)
            grid.addWidget(box, 1, column)
        self.note = plain_label()
        grid.addWidget(self.note, 2, 0, 1, len(labels))
        self.values.setToolTip(
            tr("Typing locks the regional as one plane. You can also drag it on the profile.")
        )
        self.combo.chosen.connect(guard(self._choose, 1))
        self.lock.clicked.connect(guard(self._lock, 1))

    def _name(self) -> str:
        names = [*self._session.regional.names(), ""]
        return self._session.images.name() or names[0]

    def _choose(self, choice: int | str) -> None:
        if isinstance(choice, int):
            self._session.regional.set_order(choice)
        else:
            self._session.regional.take_grid(self._name(), choice)

    def _lock(self, is_locked: bool) -> None:
        try:
            self._session.regional.lock(is_locked)
        finally:
            self.lock.setChecked(self._session.regional.is_locked)

    def _type(self, name: str, value: float | None) -> None:
        self._session.regional.set_plane(self._name(), **{name: (value or 0.0) / _PER_UNIT[name]})

    def refresh(self, rasters: Sequence[Any]) -> None:
        regional, choices = self._session.regional, self._session.survey.choices
        name = self._name()
        offered: list[tuple[str, Any]] = [
            *zip((tr("None"), tr("Level"), tr("Plane"), tr("Quadratic")), range(-1, 3))
        ]
        others = (
            each for each in rasters if name and each.id() not in (choices.layer, choices.grid)
        )
        offered += [(tr("Raster: {name}", name=each.name()), each.id()) for each in others]
        self.combo.offer(offered, regional.grid_of(name) or choices.regional)
        self.lock.setChecked(regional.is_locked)
        has_regional = choices.regional >= 0 or regional.is_locked
        self.lock.setEnabled(bool(name) and has_regional)
        is_shown = False
        if name and has_regional and regional.grid_of(name) is None:
            with contextlib.suppress(ValueError):  # The profile already shows what is wrong.
                self._show_plane(name)
                is_shown = True
        self.values.setVisible(is_shown)

    def _show_plane(self, name: str) -> None:
        regional = self._session.regional
        plane = regional.plane_of(name)
        for value, box in self.boxes.items():
            box.show_value(round(_PER_UNIT[value] * getattr(plane, value), 6) + 0.0)
        current = regional.current()
        shown = current.frame.for_crs(crs_for_new_layer(self._session.project, current.frame))
        place = shown.from_local(np.array([plane.east]), np.array([plane.north]))
        x, y = (number_text(each, 7) for each in np.ravel(place).tolist())
        text = tr("In {unit}, at {x}, {y}.")
        if name in current.surfaces and current.surfaces[name].patches:
            text += " " + tr("Near each fitted body, that fit's own regional is used.")
        self.note.setText(text.format(unit=self._session.channels.unit_of(name), x=x, y=y))
