"""The Survey tab's part for magnetics: channels, observed fields and the ambient field."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

from qgis.PyQt.QtWidgets import (
    QGroupBox,
    QLineEdit,
    QPushButton,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ...core import AmbientField
from ...core.parameters import parameters_of
from ...plugin.messages import tr
from ...plugin.setups.first_settings import local_igrf
from ...plugin.survey.flight_date import as_date
from ..session import Session
from ..widgets import NumberBox, WarningNote, form_in, side_by_side
from .channels_group import ChannelsGroup


class MagneticGroup(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        guard = session.notices.guard
        self.channels = ChannelsGroup(session)
        field = QGroupBox(tr("Ambient field"))
        form = form_in(field)
        self.values = {}
        for parameter in parameters_of(AmbientField):
            self.values[parameter.name] = box = NumberBox(100 if parameter.unit == "nT" else 1)
            box.setToolTip(tr(parameter.help))
            box.edited.connect(
                guard(lambda value, name=parameter.name: self._change_field(name, value), 1)
            )
            form.addRow(f"{tr(parameter.name.capitalize())}, {parameter.unit}", box)
        self.date = QLineEdit()
        self.igrf = QToolButton()
        self._typed: set[tuple[str | None, str]] = set()
        self.date.setPlaceholderText(tr("Date or year flown"))
        self.date.setToolTip(tr("Such as 1990-07-15, or 1990. It sets the field from the IGRF."))
        self.igrf.setText(tr("Set"))
        self.igrf.setToolTip(tr("Set the field from the IGRF at the model, on this date."))
        form.addRow(tr("IGRF on"), side_by_side(self.date, self.igrf))
        self.guessed = WarningNote()
        self.confirm = QPushButton(tr("The field is right as it is"))
        self.confirm.clicked.connect(guard(lambda: session.model.set_field(session.model.field)))
        self.date.editingFinished.connect(guard(self._take_date))
        self.igrf.clicked.connect(guard(self._use_igrf))

        column = QVBoxLayout(self)
        column.setContentsMargins(4, 0, 4, 0)
        column.addWidget(self.channels)
        column.addWidget(self.guessed)
        column.addWidget(field)
        column.addWidget(self.confirm)

    def refresh(self, fields: Sequence[str]) -> None:
        session = self._session
        self.channels.refresh(fields)
        for name, box in self.values.items():
            box.show_value(getattr(session.model.field, name))
        if not self.date.isModified():
            self.date.setText(session.survey.choices.date or "")
        is_guess = session.model.settings.field_is_guess and not session.survey.choices.is_gravity
        is_placed = session.model.frame is not None and session.model.frame.centre is not None
        advice = (
            tr("The ambient field is a guess. Give the survey's date, or type it.")
            if is_placed
            else tr("The ambient field is a guess, as the survey has no CRS. Type it.")
        )
        self.guessed.show_warnings([advice] if is_guess else [])
        self.confirm.setVisible(bool(is_guess))

    def _change_field(self, name: str, value: float) -> None:
        """Changes one value. A guessed field stays one until both of its angles have been typed."""
        session = self._session
        try:
            field = dataclasses.replace(session.model.field, **{name: value})
            survey = session.survey.choices.layer
            self._typed.add((survey, name))
            has_angles = self._typed >= {(survey, "inclination"), (survey, "declination")}
            is_guess = session.model.settings.field_is_guess and not has_angles
            session.model.change_settings(field=field, field_is_guess=is_guess)
        finally:
            self.values[name].set_value(getattr(session.model.field, name))

    def _take_date(self) -> None:
        if self.date.isModified() and self.date.text().strip():
            self._use_igrf()

    def _use_igrf(self) -> None:
        session = self._session
        text = self.date.text().strip()
        self.date.setModified(False)
        if (date := as_date(text, may_be_year=True)) is None:
            self.date.setText(session.survey.choices.date or "")
            raise ValueError(
                tr("Give the survey's date as 1990-07-15 or 1990, not '{text}'.", text=text)
            )
        field = local_igrf(session.model.frame, session.survey.data, date)
        session.survey.change(date=date.isoformat())
        session.model.set_field(field)
