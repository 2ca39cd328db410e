"""The Survey tab: the layer, its heights and data, and the ambient field or EM system."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Any

from qgis.core import QgsRasterLayer, QgsVectorLayer, QgsWkbTypes
from qgis.PyQt.QtWidgets import QPushButton, QVBoxLayout, QWidget

from ...plugin.heights import METRES_PER_UNIT
from ...plugin.messages import tr
from ...plugin.outline_layer import ROLE
from ...plugin.survey_choices import ASSUMED_CLEARANCE
from ..session import Session
from .em_group import EmGroup
from .magnetic_group import MagneticGroup
from .widgets import Combo, NumberBox, SourceBox, form_in, plain_label, side_by_side


def is_body_layer(layer: Any) -> bool:
    names = {name.strip().lower() for name in layer.fields().names()}
    return (
        layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry
        and {"kind", "depth"} <= names
    )


def survey_layers(project: Any) -> list[QgsVectorLayer]:
    kinds = (QgsWkbTypes.GeometryType.PointGeometry, QgsWkbTypes.GeometryType.LineGeometry)
    return [
        layer
        for layer in project.layerTreeRoot().layerOrder()
        if isinstance(layer, QgsVectorLayer)
        and layer.geometryType() in kinds
        and not is_body_layer(layer)
    ]


class SurveyTab(QWidget):
    def __init__(self, session: Session, import_survey: Callable[[], None]) -> None:
        super().__init__()
        self._session = session
        self.layer, self.line_field, self.grid = Combo(), Combo(), Combo()
        self.import_button, self.status, self.spacing = (
            QPushButton(tr("Import…")),
            plain_label(),
            NumberBox(),
        )
        self.data = Combo([(tr("Magnetics, gravity"), False), (tr("Airborne EM"), True)])
        self.regional = Combo(
            [(tr("None"), -1), (tr("Level"), 0), (tr("Plane"), 1), (tr("Quadratic"), 2)]
        )
        self.elevation = SourceBox(tr("Not given"))
        self.clearance = SourceBox(tr("Not given"), ASSUMED_CLEARANCE["airborne"])
        self.ground = SourceBox(tr("Not given"))
        self.unit, self.ground_unit = (
            Combo(list(zip((tr("m"), tr("ft")), METRES_PER_UNIT))) for _ in range(2)
        )
        self.magnetic, self.em = MagneticGroup(session), EmGroup(session)
        self._lay_out()

        guard, survey = session.notices.guard, session.survey
        self.import_button.clicked.connect(guard(import_survey))
        self.layer.chosen.connect(
            guard(
                lambda layer_id: session.choose_survey(session.project.mapLayer(layer_id or "")), 1
            )
        )
        for name in ("line_field", "grid", "regional", "unit", "ground_unit"):
            getattr(self, name).chosen.connect(
                guard(lambda value, name=name: survey.change(**{name: value}), 1)
            )
        for name in ("elevation", "clearance", "ground"):
            getattr(self, name).edited.connect(
                guard(lambda value, name=name: survey.change(**{name: value}), 1)
            )
        self.data.chosen.connect(guard(self._change_data, 1))
        self.spacing.edited.connect(
            guard(lambda value: survey.change(spacing=abs(value or 0) or 25.0), 1)
        )

    def _lay_out(self) -> None:
        common = QWidget()
        self._form = form = form_in(common)
        form.addRow(tr("Layer"), side_by_side(self.layer, self.import_button))
        form.addRow(self.status)
        for label, widget, tip in (
            (tr("Data"), self.data, tr("What the survey measured.")),
            (tr("Lines"), self.line_field, tr("The field that names each station's line.")),
            (
                tr("Spacing, m"),
                self.spacing,
                tr("Distance between the stations sampled along each line."),
            ),
            (
                tr("Elevation"),
                side_by_side(self.elevation, self.unit),
                tr(
                    "Of the sensor, above the datum. "
                    "Without it or a clearance, the geometry's Z is used."
                ),
            ),
            (
                tr("Clearance"),
                self.clearance,
                tr("Of the sensor, above the ground, in the same unit as its elevation."),
            ),
            (
                tr("Ground"),
                side_by_side(self.ground, self.ground_unit),
                tr("Elevation of the ground. If not given it is the elevation less the clearance."),
            ),
            (
                tr("Regional"),
                self.regional,
                tr("The trend that is solved for together with the model."),
            ),
            (
                tr("Grid"),
                self.grid,
                tr("An observed grid, for free profiles and for the rasters' residual."),
            ),
        ):
            widget.setToolTip(tip)
            form.addRow(label, widget)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        for part in (common, self.magnetic, self.em):
            column.addWidget(part)
        column.addStretch()

    def _change_data(self, is_em: bool) -> None:
        survey = self._session.survey
        survey.set(dataclasses.replace(survey.choices, is_em=is_em, regional=0 if is_em else 1))
        self._session.fill_settings()

    def refresh(self) -> None:
        session, survey = self._session, self._session.survey
        choices, layer = survey.choices, survey.layer
        fields = [] if layer is None else layer.fields().names()
        rasters = [
            each
            for each in session.project.layerTreeRoot().layerOrder()
            if isinstance(each, QgsRasterLayer) and each.width() and not each.customProperty(ROLE)
        ]
        self.layer.offer(
            [(tr("None"), None), *((v.name(), v.id()) for v in survey_layers(session.project))],
            choices.layer,
        )
        self.grid.offer([(tr("None"), None), *((r.name(), r.id()) for r in rasters)], choices.grid)
        self.line_field.offer(
            [(tr("From gaps and turns"), None), *zip(fields, fields)], choices.line_field
        )
        self.elevation.offer(choices.elevation, fields)
        self.clearance.offer(choices.clearance, fields)
        self.ground.offer(choices.ground, fields, rasters)
        for combo, value in (
            (self.data, choices.is_em),
            (self.regional, choices.regional),
            (self.unit, choices.unit),
            (self.ground_unit, choices.ground_unit),
        ):
            combo.set_value(value)
        self.spacing.show_value(choices.spacing)
        sampled = (
            layer is not None and layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry
        )
        for widget in (self.spacing, self._form.labelForField(self.spacing)):
            widget.setVisible(sampled)
        self.magnetic.setVisible(not choices.is_em)
        self.em.setVisible(choices.is_em)
        self.magnetic.refresh(fields)
        self.em.refresh(fields, rasters)
        self.status.setText(self._status())

    def _status(self) -> str:
        survey = self._session.survey
        if survey.data is None:
            return survey.problem or (
                tr("Pick or import the flight lines.") if survey.layer is None else tr("Reading…")
            )
        data = survey.data
        text = tr(
            "{stations} stations on {lines} lines.",
            stations=len(data.stations),
            lines=len(data.line_names),
        )
        if data.incomplete:
            text += " " + tr("{count} lack a position or height.", count=data.incomplete)
        if data.frame.centre is None:
            text += " " + tr("No CRS: local metres, north up the page.")
        if survey.choices.clearance in [
            ("constant", usual) for usual in ASSUMED_CLEARANCE.values()
        ]:
            text += " " + tr("The clearance is a guess: check it.")
        return text
