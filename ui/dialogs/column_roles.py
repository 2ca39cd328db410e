"""The import dialog's choice of the line, height and data columns."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from functools import partial
from typing import Any

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QLabel, QWidget

from ...plugin.messages import tr
from ...plugin.survey.choices import ASSUMED_CLEARANCE, SurveyChoices
from ...plugin.survey.guessing.first_choices import completed
from ...plugin.survey.guessing.sample import SurveySample
from ...plugin.survey.heights import METRES_PER_UNIT
from ...plugin.survey.readings import Delivery, symbol_of
from ..channel_combo import ChannelCombo, unit_options
from ..widgets import Combo, ValueChoiceBox, form_in, plain_label, side_by_side

_HEIGHTS = ("elevation", "clearance", "ground")


class ColumnRoles(QWidget):
    """Shows the guesses, and keeps what the user changes of them until `forget`."""

    edited = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.choices = SurveyChoices()
        self._guessed = self.choices
        self._sample = SurveySample([])
        self._changes: dict[str, Any] = {}
        self.line_field = Combo(letters=8)
        self.channel = ChannelCombo()
        self.observed = Combo(letters=8)
        self.channel_unit = Combo(letters=4)
        self.channel_unit.setToolTip(tr("The unit of the readings; a minus reverses their sign."))
        self.more_channels = QLabel()
        self.windows = plain_label()
        self.elevation = ValueChoiceBox(tr("Not given"))
        self.clearance = ValueChoiceBox(tr("Not given"), ASSUMED_CLEARANCE["airborne"])
        self.ground = ValueChoiceBox(tr("Not given"))
        self.unit, self.ground_unit = (
            Combo(list(zip((tr("m"), tr("ft")), METRES_PER_UNIT))) for _ in range(2)
        )
        form = form_in(self)
        form.setContentsMargins(0, 0, 0, 0)
        data = (self.observed, self.channel, self.channel_unit, self.more_channels, self.windows)
        form.addRow(tr("Readings"), side_by_side(*data))
        form.addRow(tr("Line names"), self.line_field)
        form.addRow(tr("Sensor's elevation"), side_by_side(self.elevation, self.unit))
        form.addRow(tr("Clearance"), self.clearance)
        form.addRow(tr("Ground's elevation"), side_by_side(self.ground, self.ground_unit))
        self.clearance.setToolTip(tr("The sensor's height above the ground. Depths depend on it."))

        for name in ("line_field", "unit", "ground_unit"):
            getattr(self, name).chosen.connect(partial(self._change, name))
        for name in _HEIGHTS:
            getattr(self, name).edited.connect(partial(self._change, name))
        for combo in (self.channel, self.observed):
            combo.chosen.connect(lambda _: self._change_first_channel())
        self.channel_unit.chosen.connect(self._change_unit)

    def forget(self) -> None:
        self._changes = {}

    def offer(self, guessed: SurveyChoices, sample: SurveySample) -> None:
        self._guessed = guessed
        self._sample = sample
        self._show()

    def take_typed(self) -> None:
        """Takes up a number that is still being typed."""
        for name in _HEIGHTS:
            getattr(self, name).number.editingFinished.emit()

    def _change_first_channel(self) -> None:
        """Replaces the channel that is shown, and keeps any others that the file states."""
        channel, field = self.channel.value(), self.observed.value()
        others = list(self.choices.observed.items())[1:]
        kept = {other: own for other, own in others if other != channel and own != field}
        choices = self.choices.with_observed({channel: field} | kept)
        self._changes["observed_units"] = choices.observed_units
        self._change("observed", choices.observed)

    def _change_unit(self, unit: str) -> None:
        self._change("observed_units", self.choices.observed_units | {self.channel.value(): unit})

    def _change(self, name: str, value: Any) -> None:
        self._changes[name] = value
        # A column holds one thing, so it leaves the height that it was taken for.
        for other in _HEIGHTS:
            taken = getattr(self.choices, other)
            own = [value, *(("field", each) for each in _fields_in(value))]
            if other != name and taken is not None and taken[0] == "field" and taken in own:
                self._changes[other] = None
        self._show()
        self.edited.emit()

    def _show(self) -> None:
        guessed = self._guessed
        # What only stood in for a missing height is worked out again.
        stand_ins: dict[str, Any] = {
            name: None for name in _HEIGHTS if (getattr(guessed, name) or "?")[0] == "constant"
        }
        changed = stand_ins | {"clearance_is_guess": False} | self._changes
        self.choices = choices = completed(dataclasses.replace(guessed, **changed), self._sample)
        numeric = list(self._sample.values)
        names = self._sample.names
        self.line_field.offer(
            [(tr("Split at gaps and turns"), None), *zip(names, names)], choices.line_field
        )
        (channel, field), *others = choices.observed.items()
        self.channel.offer_channels(channel)
        self.observed.offer([(tr("None"), None), *zip(numeric, numeric)], field)
        delivered = Delivery.of(choices.conventions, self._sample.units).conventions
        self.channel_unit.offer(unit_options(channel), delivered.unit_of(channel))
        starts = ", ".join(f"{start}…" for start in choices.observed_windows.values())
        self.windows.setText(tr("EM windows: {names}", names=starts))
        self.more_channels.setText(f"+{len(others)}")
        self.more_channels.setToolTip(
            "\n".join(f"{own}: {symbol_of(other)}" for other, own in others)
        )
        self.more_channels.setVisible(bool(others) and not choices.is_em)
        for widget in (self.channel, self.observed, self.channel_unit, self.windows):
            widget.setVisible(choices.is_em == (widget is self.windows))
        for name in _HEIGHTS:
            getattr(self, name).offer(getattr(choices, name), numeric)
        self.unit.set_value(choices.unit)
        self.ground_unit.set_value(choices.ground_unit)


def _fields_in(value: Any) -> Sequence[Any]:
    """The fields that a choice of lines or of data names."""
    return list(value.values()) if isinstance(value, dict) else [value]
