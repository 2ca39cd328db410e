"""The Survey tab's part for magnetics and gravity: the channels and the ambient field."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from functools import partial

from qgis.PyQt.QtWidgets import QLineEdit, QPushButton, QToolButton

from ...core import AmbientField
from ...core.channels import GRADIOMETER
from ...core.parameters import parameters_of
from ...plugin.messages import tr
from ...plugin.setups.first_settings import local_igrf
from ...plugin.survey.flight_date import as_date
from ..form_rows import form_of, show_row
from ..session import Session
from ..widgets import Fold, NumberBox, side_by_side
from .channels_group import ChannelsGroup
from .survey_warnings import Harm, SurveyWarning


class MagneticGroup:
    """The tab lays out its `channels`, its `fold` and the `remedy` for a guessed ambient field."""

    def __init__(self, session: Session) -> None:
        self._session = session
        guard = session.notices.guard
        self.channels = ChannelsGroup(session)
        self.values = {}
        rows = []
        for parameter in parameters_of(AmbientField):
            self.values[parameter.name] = box = NumberBox(100 if parameter.unit == "nT" else 1)
            box.edited.connect(
                guard(lambda value, name=parameter.name: self._change_field(name, value), 1)
            )
            label = f"{tr(parameter.name.capitalize())}, {parameter.unit}"
            rows.append((label, box, tr(parameter.help)))
        self._typed: set[tuple[str | None, str]] = set()
        self.date, self.true_date = QLineEdit(), QLineEdit()
        of_date = tr("Such as 1990-07-15, or 1990. The field is then taken from the IGRF.")
        self.true_date.setToolTip(of_date)
        for edit in (self.date, self.true_date):
            edit.setPlaceholderText(tr("Date or year"))
            edit.editingFinished.connect(guard(partial(self._take_date, edit)))
        self.igrf = QToolButton()
        self.igrf.setText(tr("IGRF"))
        self.igrf.setToolTip(tr("Set the ambient field from the IGRF on this date."))
        self.igrf.clicked.connect(guard(partial(self._use_igrf, self.date)))
        self._date_row = side_by_side(self.date, self.igrf)
        self.fold = Fold(
            tr("Ambient field"), form_of(*rows, (tr("Survey date"), self._date_row, of_date))
        )
        self.confirm = QPushButton(tr("Keep this field"))
        self.confirm.clicked.connect(guard(lambda: session.model.set_field(session.model.field)))
        self.remedy = side_by_side(self.true_date, self.confirm)

    @property
    def _is_local(self) -> bool:
        frame = self._session.model.frame
        return frame is None or frame.centre is None

    def refresh(self, fields: Sequence[str]) -> None:
        session = self._session
        choices = session.survey.choices
        self.channels.setVisible(not choices.is_em)
        self.fold.setVisible(not (choices.is_em or choices.is_gravity))
        self.channels.refresh(fields)
        for name, box in self.values.items():
            box.show_value(getattr(session.model.field, name))
        if not self.date.isModified():
            self.date.setText(choices.date or "")
        show_row(self._date_row, not self._is_local)
        self.true_date.setVisible(not self._is_local)
        label, tip = tr("Declination, °"), tr("Angle clockwise from true north.")
        if self._is_local:
            label = tr("Declination from\nthe grid's y axis, °")
            tip = tr("Angle clockwise from the local grid's y axis to magnetic north.")
        show_row(self.values["declination"], True, label)
        self.values["declination"].setToolTip(tip)

    def warnings(self, channels: Fold) -> list[SurveyWarning]:
        """`channels` is the fold in which the tab has put the channels."""
        choices = self._session.survey.choices
        warnings = []
        if GRADIOMETER in choices.observed and choices.baseline is None:
            text = tr("Give the gradiometer's baseline, the distance between its two sensors.")
            warnings.append(SurveyWarning(Harm.CANNOT_MODEL, text, fold=channels))
        if self._session.model.settings.field_is_guess and not choices.is_gravity:
            text = tr("The ambient field is a guess. Give the survey's date, to use the IGRF.")
            if self._is_local:
                text = tr(
                    "The ambient field is a guess, as there is no CRS. Type its values below."
                )
            fold = self.fold if self._is_local else None
            warnings.append(SurveyWarning(Harm.SYSTEM_OR_FIELD, text, self.remedy, fold))
        return warnings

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

    def _take_date(self, edit: QLineEdit) -> None:
        if edit.isModified() and edit.text().strip():
            self._use_igrf(edit)

    def _use_igrf(self, edit: QLineEdit) -> None:
        session = self._session
        text = edit.text().strip()
        edit.setModified(False)
        self.true_date.clear()
        if (date := as_date(text, may_be_year=True)) is None:
            self.date.setText(session.survey.choices.date or "")
            raise ValueError(
                tr("Give the survey's date as 1990-07-15 or 1990, not '{text}'.", text=text)
            )
        field = local_igrf(session.model.frame, session.survey.data, date)
        session.survey.change(date=date.isoformat())
        session.model.set_field(field)
