"""The Survey tab: the layer, its heights and data, and the ambient field or EM system."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Any

from qgis.core import QgsRasterLayer, QgsVectorLayer, QgsWkbTypes
from qgis.PyQt.QtWidgets import QLabel, QPushButton, QVBoxLayout, QWidget

from ...core.rounding import rounded_text
from ...plugin.drilling.hole_rows import is_hole_layer
from ...plugin.messages import tr
from ...plugin.model.rows import is_body_layer
from ...plugin.survey.choices import ASSUMED_CLEARANCE
from ...plugin.survey.heights import METRES_PER_UNIT
from ...plugin.targets.lag_comparison import TargetChange
from ...plugin.targets.target_rows import is_found_list
from ...plugin.tying.known_points import is_peg_layer
from ..actions.pass_corrector import PassCorrector
from ..dialogs.lag_dialog import LagDialog
from ..dialogs.tie_dialog import TieDialog
from ..session import Session
from ..state.default_settings import fill_settings
from ..widgets import (
    Combo,
    NumberBox,
    ValueChoiceBox,
    WarningNote,
    form_in,
    plain_label,
    side_by_side,
    stacked,
)
from .em_group import EmGroup
from .magnetic_group import MagneticGroup
from .regional_row import RegionalRows

_POINTS = QgsWkbTypes.GeometryType.PointGeometry
_LINES = QgsWkbTypes.GeometryType.LineGeometry


def line_layers(session: Session) -> list[QgsVectorLayer]:
    return [
        layer
        for layer in session.project.layerTreeRoot().layerOrder()
        if isinstance(layer, QgsVectorLayer)
        and layer.geometryType() in (_POINTS, _LINES)
        and not (is_body_layer(layer) or is_hole_layer(layer) or is_found_list(layer))
        and not is_peg_layer(layer)
        and layer is not session.drilled.layer("collars")
        and not (session.made.is_drawing(layer) or session.made.is_for_layouts(layer))
    ]


def grid_layers(session: Session) -> list[QgsRasterLayer]:
    return [
        layer
        for layer in session.project.layerTreeRoot().layerOrder()
        if isinstance(layer, QgsRasterLayer)
        and layer.width()
        and not session.made.is_drawing(layer)
    ]


class SurveyTab(QWidget):
    def __init__(
        self,
        session: Session,
        options: dict[str, Any],
        import_survey: Callable[[], None],
        corrector: PassCorrector,
    ) -> None:
        super().__init__()
        self._session = session
        self._corrector = corrector
        self.layer = Combo()
        self.line_field = Combo()
        self.grid = Combo()
        self.import_button = QPushButton(tr("Import…"))
        self.status = plain_label()
        self.spacing = NumberBox()
        self.data = Combo([(tr("Magnetics, gravity"), False), (tr("Airborne EM"), True)])
        self.regional = RegionalRows(session)
        self.elevation = ValueChoiceBox(tr("Not given"))
        self.clearance = ValueChoiceBox(tr("Not given"), ASSUMED_CLEARANCE["airborne"])
        self.ground = ValueChoiceBox(tr("Not given"))
        self.unit, self.ground_unit = (
            Combo(list(zip((tr("m"), tr("ft")), METRES_PER_UNIT))) for _ in range(2)
        )
        self.contradiction = WarningNote()
        self.mend = QPushButton(tr("Make this change"))
        self.warnings = WarningNote()
        self.confirm = QPushButton()
        self.select_left_out = QPushButton(tr("Select the stations that are left out"))
        self.stripes = WarningNote()
        self.correct = QPushButton(tr("Correct them…"))
        self.lag_dialog: LagDialog | None = None
        self.tie = QPushButton(tr("Tie to the world…"))
        self.tie.setToolTip(tr("Place this local grid on the map, by two or more known points."))
        self.tie_dialog: TieDialog | None = None
        self._layer_to_tie: str | None = None
        self.magnetic = MagneticGroup(session)
        self.em = EmGroup(session, options)
        self._lay_out()

        guard = session.notices.guard
        survey = session.survey
        self.import_button.clicked.connect(guard(import_survey))
        self.layer.chosen.connect(
            guard(
                lambda layer_id: session.setups.choose_survey(
                    session.project.mapLayer(layer_id or "")
                ),
                1,
            )
        )
        for name in ("line_field", "grid", "unit", "ground_unit"):
            getattr(self, name).chosen.connect(
                guard(lambda value, name=name: survey.change(**{name: value}), 1)
            )
        self.elevation.edited.connect(
            guard(lambda source: survey.set(survey.choices.with_elevation(source)), 1)
        )
        self.mend.clicked.connect(guard(survey.take_agreeing_conventions))
        self.select_left_out.clicked.connect(guard(self._select_left_out))
        self.correct.clicked.connect(guard(corrector.compare))
        corrector.compared.connect(guard(self._show_comparison, 1))
        self.tie.clicked.connect(guard(self._ask_for_tie))
        self.clearance.edited.connect(
            guard(lambda value: survey.change(clearance=value, clearance_is_guess=False), 1)
        )
        self.ground.edited.connect(guard(lambda value: survey.change(ground=value), 1))
        self.confirm.clicked.connect(guard(lambda: survey.change(clearance_is_guess=False)))
        self.data.chosen.connect(guard(self._change_data, 1))
        self.spacing.edited.connect(
            guard(lambda value: survey.change(spacing=abs(value or 0) or 25.0), 1)
        )

    def _lay_out(self) -> None:
        common = QWidget()
        self._form = form = form_in(common)
        layer = side_by_side(QLabel(tr("Layer")), self.layer, self.import_button, stretch=1)
        offers = (self.confirm, self.select_left_out, self.stripes, self.correct, self.tie)
        top = stacked(layer, self.status, self.contradiction, self.mend, self.warnings, *offers)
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
                tr("Grid"),
                self.grid,
                tr("A contractor's grid of these lines, for free profiles and Make rasters."),
            ),
        ):
            widget.setToolTip(tip)
            form.addRow(label, widget)
        self.regional.combo.setToolTip(
            tr("The trend under the anomalies. It is fitted until locked.")
        )
        form.addRow(tr("Regional"), self.regional.choice)
        form.addRow(self.regional.values)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 6, 0, 0)
        column.setSpacing(0)
        for part in (top, common, self.magnetic, self.em):
            column.addWidget(part)
        column.addStretch()

    def _show_comparison(self, changes: list[TargetChange]) -> None:
        if self.lag_dialog is not None:
            self.lag_dialog.deleteLater()
        self.lag_dialog = LagDialog(" ".join(self._corrector.cautions()), changes, self)
        self.lag_dialog.accepted.connect(self._session.notices.guard(self._corrector.correct))
        self.lag_dialog.open()

    def _ask_for_tie(self) -> None:
        # Another survey may be of another site, so it never starts with the last one's points.
        layer = self._session.survey.choices.layer
        if self.tie_dialog is None or layer != self._layer_to_tie:
            if self.tie_dialog is not None:
                self.tie_dialog.deleteLater()
            self.tie_dialog, self._layer_to_tie = TieDialog(self._session, self), layer
        self.tie_dialog.ask()

    def _change_data(self, is_em: bool) -> None:
        survey = self._session.survey
        survey.set(dataclasses.replace(survey.choices, is_em=is_em, regional=-1 if is_em else 1))
        fill_settings(self._session.model, self._session.survey)

    def refresh(self) -> None:
        session = self._session
        survey = self._session.survey
        choices = survey.choices
        fields = survey.field_names
        rasters = grid_layers(session)
        surveys = [(each.name(), each.id()) for each in line_layers(session)]
        surveys += [(tr("Grid: {name}", name=each.name()), each.id()) for each in rasters]
        self.layer.offer([(tr("None"), None), *surveys], choices.layer)
        self.grid.offer([(tr("None"), None), *((r.name(), r.id()) for r in rasters)], choices.grid)
        self.line_field.offer(
            [(tr("From gaps and turns"), None), *zip(fields, fields)], choices.line_field
        )
        self.elevation.offer(choices.elevation, fields)
        self.clearance.offer(choices.clearance, fields)
        self.ground.offer(choices.ground, fields, rasters)
        for combo, value in (
            (self.data, choices.is_em),
            (self.unit, choices.unit),
            (self.ground_unit, choices.ground_unit),
        ):
            combo.set_value(value)
        self.regional.refresh(rasters)
        self.spacing.show_value(choices.spacing)
        self._show_rows()
        self.magnetic.setVisible(not choices.is_em)
        self.em.setVisible(choices.is_em)
        self.magnetic.refresh(fields)
        self.em.refresh(fields, rasters)
        self.status.setText(self._status())
        data = survey.data
        self.warnings.show_warnings([] if data is None else data.cautions + self._height_cautions())
        self.contradiction.show_warnings([] if data is None else data.screened.delivery_cautions)
        self.mend.setVisible(survey.agreeing_conventions is not None)
        uses_clearance = data is not None and data.heights.uses_clearance
        self.confirm.setVisible(uses_clearance and choices.clearance_is_guess)
        has_faults = data is not None and bool(data.screened.faults)
        self.select_left_out.setVisible(has_faults and not survey.is_grid)
        self.stripes.show_warnings(self._corrector.cautions())
        self.correct.setVisible(self._corrector.found is not None)
        self.tie.setVisible(data is not None and data.frame.centre is None)

    def _show_rows(self) -> None:
        """Hides what does not apply to this kind of layer."""
        survey = self._session.survey
        layer = survey.layer
        has_lines = isinstance(layer, QgsVectorLayer)
        is_sampled = isinstance(layer, QgsVectorLayer) and layer.geometryType() == _LINES
        for row, is_shown in (
            (self.spacing, is_sampled),
            (self.line_field, not survey.is_grid),
            (self.grid, has_lines),
        ):
            for widget in (row, self._form.labelForField(row)):
                widget.setVisible(is_shown)
        label = tr("Flying height") if survey.is_grid else tr("Clearance")
        self._form.labelForField(self.clearance).setText(label)
        self.confirm.setText(tr("The {height} is right as it is", height=label.lower()))

    def _select_left_out(self) -> None:
        survey = self._session.survey
        if survey.data is not None and survey.layer is not None:
            stations = survey.data.stations
            rows = survey.data.screened.faulty_rows
            survey.layer.selectByIds(stations.feature_ids[stations.row[rows]].tolist())

    def _height_cautions(self) -> list[str]:
        choices = self._session.survey.choices
        data = self._session.survey.data
        if data is None:
            return []
        if data.sensors.ground is None:
            return [tr("There is no ground, so depths are below the datum. Give a clearance.")]
        if choices.clearance is not None and not data.heights.uses_clearance:
            return [tr("The clearance is not used, as the elevation and the ground are given.")]
        if choices.clearance_is_guess and self._session.survey.is_grid:
            return [tr("How high was this grid flown? Its flying height below is only a guess.")]
        if choices.clearance_is_guess:
            return [tr("The clearance is a guess: check it.")]
        return []

    def _status(self) -> str:
        survey = self._session.survey
        if survey.data is None:
            return survey.problem or (
                tr("Pick or import flight lines or a grid.")
                if survey.layer is None
                else tr("Reading…")
            )
        data = survey.data
        counts = {"stations": len(data.stations), "lines": len(data.line_names)}
        text = tr("{stations} stations on {lines} lines.", **counts)
        if counts["lines"] == 1:
            text = tr("{stations} stations on one line.", **counts)
        if (cells := data.stations.cells) is not None:
            text = tr("A grid of {grid.rows} rows and {grid.columns} columns.", grid=cells)
        if data.clearance is not None:
            text += " " + tr(
                "The sensor is {height} m above ground.", height=rounded_text(data.clearance)
            )
        if data.is_downhole:
            text = tr("{stations} readings down holes.", **counts)
        if (common := survey.common_ground) is not None and not survey.datum_caution():
            text += " " + tr("The ground is that of {survey}.", survey=common.name)
        if data.frame.centre is None:
            text += " " + tr("No CRS: local metres, north up the page.")
        return text
