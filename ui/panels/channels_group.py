"""The Survey tab's channels: each one's observed field and unit, and the axes that they share."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

from qgis.PyQt.QtWidgets import QGridLayout, QLabel, QVBoxLayout, QWidget

from ...core.channels import CHANNELS, GRADIOMETER
from ...core.components.conventions import AXES, NORTHS, Conventions
from ...plugin.messages import tr
from ...plugin.survey.guessing.observed import field_for
from ..channel_combo import ChannelCombo, unit_options
from ..form_rows import form_of, show_row
from ..session import Session
from ..widgets import Combo, NumberBox


class ChannelRow(NamedTuple):
    channel: ChannelCombo
    field: Combo
    unit: Combo


class ChannelsGroup(QWidget):
    """It has a row for each channel, and one more with which to add another."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._fields: Sequence[str] = ()
        guard = session.notices.guard
        self.rows: list[ChannelRow] = []
        self._grid = QGridLayout()
        self._grid.setSpacing(3)
        self._grid.setColumnStretch(1, 1)
        for place, heading in enumerate((tr("Channel"), tr("Column"), tr("Unit"))):
            self._grid.addWidget(QLabel(heading), 0, place)

        self.axes = Combo([(tr(words), name) for name, words in AXES.items()])
        self.north = Combo(list(zip((tr("true north"), tr("grid north")), NORTHS)))
        self.baseline = NumberBox(0.1)
        self.axes.chosen.connect(guard(lambda axes: self._use(self._given().with_axes(axes)), 1))
        self.north.chosen.connect(
            guard(lambda north: self._use(dataclasses.replace(self._given(), north=north)), 1)
        )
        self.baseline.edited.connect(guard(self._change_baseline, 1))
        shared = form_of(
            (
                tr("Axes x, y, z"),
                self.axes,
                tr(
                    "The directions of the file's x, y and z. Lodestone shows north, east and down."
                ),
            ),
            (
                tr("North is"),
                self.north,
                tr("Whether the file's north is true north, or the map grid's."),
            ),
            (
                tr("Baseline, m"),
                self.baseline,
                tr(
                    "The height of the upper sensor above the lower. The survey's heights are the "
                    "lower sensor's, and its readings are lower minus upper, in nT/m."
                ),
            ),
        )
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(3)
        column.addLayout(self._grid)
        column.addWidget(shared)

    def _add_row(self) -> None:
        index, guard = len(self.rows), self._session.notices.guard
        row = ChannelRow(ChannelCombo(), Combo(), Combo(letters=4))
        row.channel.chosen.connect(guard(lambda name: self._change_channel(index, name), 1))
        row.field.chosen.connect(guard(lambda name: self._change_field(index, name), 1))
        row.unit.chosen.connect(guard(lambda unit: self._change_unit(index, unit), 1))
        row.unit.setToolTip(
            tr(
                "The unit of the readings; a minus reverses their sign. "
                "Plots and results are converted to nT, nT/m, mGal or E."
            )
        )
        for place, combo in enumerate(row):
            self._grid.addWidget(combo, index + 1, place)
        self.rows.append(row)

    def refresh(self, fields: Sequence[str]) -> None:
        survey = self._session.survey
        self._fields = fields
        chosen, given = self._pairs(), survey.delivery().conventions
        while len(self.rows) <= len(chosen):
            self._add_row()
        for index, row in enumerate(self.rows):
            channel, field = chosen[index] if index < len(chosen) else (None, None)
            nothing = tr("Add…") if channel is None else tr("Remove") if len(chosen) > 1 else ""
            row.channel.offer_channels(channel, nothing)
            row.channel.setVisible(index <= len(chosen))
            row.field.offer([(tr("Not measured"), None), *zip(fields, fields)], field)
            row.field.setToolTip(field or "")
            row.field.setVisible(channel is not None)
            row.unit.setVisible(channel is not None)
            if channel is not None:
                row.unit.offer(unit_options(channel), given.unit_of(channel))
        self.axes.set_value(given.axes)
        self.north.set_value(given.north)
        # Gravity alone is a gravimeter's, which has no axes to choose.
        has_axes = any(CHANNELS[c].axes and c != "g_d" for c in given.fields)
        for combo in (self.axes, self.north):
            show_row(combo, has_axes)
        show_row(self.baseline, GRADIOMETER in dict(chosen))
        self.baseline.show_value(survey.choices.baseline)

    def _pairs(self) -> list[tuple[str, str | None]]:
        return list(self._session.survey.choices.observed.items())

    def _given(self) -> Conventions:
        return self._session.survey.choices.conventions

    def _use(self, conventions: Conventions) -> None:
        survey = self._session.survey
        survey.set(survey.choices.with_conventions(conventions))

    def _observe(self, pairs: Sequence[tuple[str, str | None]]) -> None:
        survey = self._session.survey
        survey.set(survey.choices.with_observed(dict(pairs)))
        self.refresh(self._fields)  # A choice that changed nothing must not stay on show.

    def _change_channel(self, index: int, channel: str | None) -> None:
        """Adds, removes or changes a row's channel. Another row that has it takes this one's."""
        pairs = self._pairs()
        if channel is None:
            del pairs[index : index + 1]
        elif index < len(pairs):
            old, field = pairs[index]
            pairs = [(old if name == channel else name, each) for name, each in pairs]
            pairs[index] = (channel, field)
        elif channel not in dict(pairs):
            survey = self._session.survey
            free = [name for name in self._fields if name not in dict(pairs).values()]
            pairs.append((channel, field_for(channel, free, survey.choices.axes)))
        self._observe(pairs)

    def _change_field(self, index: int, field: str | None) -> None:
        """Changes a row's field. Another row that has it takes this one's."""
        pairs = self._pairs()
        channel, old = pairs[index]
        pairs = [(name, old if field and each == field else each) for name, each in pairs]
        pairs[index] = (channel, field)
        self._observe(pairs)

    def _change_unit(self, index: int, unit: str) -> None:
        self._use(self._given().with_unit(self._pairs()[index][0], unit))

    def _change_baseline(self, baseline: float | None) -> None:
        if baseline is not None and baseline <= 0:
            self.baseline.set_value(self._session.survey.choices.baseline)
            raise ValueError(tr("The baseline must be greater than 0."))
        self._session.survey.change(baseline=baseline)
