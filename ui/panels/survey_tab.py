"""The Survey tab: the layer, what was read, one warning at a time, and the settings in folds."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Any

from qgis.core import QgsRasterLayer, QgsVectorLayer, QgsWkbTypes
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QPushButton, QVBoxLayout, QWidget

from ...plugin.drilling.hole_rows import is_hole_layer
from ...plugin.messages import tr
from ...plugin.model.rows import is_body_layer
from ...plugin.survey.choices import ASSUMED_CLEARANCE
from ...plugin.survey.heights import METRES_PER_UNIT
from ...plugin.survey.loaded_survey import LoadedSurvey
from ...plugin.targets.lag_comparison import TargetChange
from ...plugin.targets.target_rows import is_found_list
from ...plugin.tying.known_points import is_peg_layer
from ..actions.pass_corrector import PassCorrector
from ..dialogs.lag_dialog import LagDialog
from ..dialogs.tie_dialog import TieDialog
from ..form_rows import form_of, show_row
from ..option_words import in_tab_words
from ..session import Session
from ..state.default_settings import fill_settings
from ..widgets import (
    Combo,
    Fold,
    NumberBox,
    ValueChoiceBox,
    number_text,
    plain_label,
    side_by_side,
)
from .em_group import EmGroup
from .magnetic_group import MagneticGroup
from .regional_row import RegionalRows
from .survey_status import survey_status
from .survey_warnings import Harm, SurveyWarning, WarningSteps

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
    interpretAsked = pyqtSignal()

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
        self.unused_clearance = plain_label(
            tr("The clearance is not used, as the sensor's and the ground's elevations are given.")
        )
        self.mend = QPushButton(tr("Make this change"))
        self.true_height = NumberBox()
        self.true_height.setButtonSymbols(NumberBox.ButtonSymbols.NoButtons)
        self.confirm = QPushButton()
        self._height_remedy = side_by_side(self.true_height, self.confirm)
        self.select_left_out = QPushButton(tr("Select the stations that are left out"))
        self.correct = QPushButton(tr("Correct lag and level…"))
        self.lag_dialog: LagDialog | None = None
        self.interpret = QPushButton(tr("Interpret an anomaly"))
        self.interpret.setToolTip(tr("Then click the anomaly on the map, to fit bodies to it."))
        self.interpret.setStyleSheet("QPushButton { font-weight: bold; padding: 6px; }")
        self.tie = QPushButton(tr("Tie to the world…"))
        self.tie.setToolTip(tr("Place this local grid on the map, by two or more known points."))
        self.tie_dialog: TieDialog | None = None
        self._layer_to_tie: str | None = None
        self.magnetic = MagneticGroup(session)
        self.em = EmGroup(session, options)
        remedies = (self.mend, self._height_remedy, self.correct, self.select_left_out)
        self._steps = WarningSteps([*remedies, self.magnetic.remedy, *self.em.remedies])
        self.warnings = self._steps.note
        self._warned_of: str | None = None
        self._lay_out()
        self._connect(import_survey)

    def _connect(self, import_survey: Callable[[], None]) -> None:
        session, corrector = self._session, self._corrector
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
        self.true_height.edited.connect(guard(self._take_height, 1))
        self.interpret.clicked.connect(guard(self.interpretAsked.emit))
        self.data.chosen.connect(guard(self._change_data, 1))
        self.spacing.edited.connect(
            guard(lambda value: survey.change(spacing=abs(value or 0) or 25.0), 1)
        )

    def _lay_out(self) -> None:
        self.layer.setToolTip(tr("The survey to interpret: a layer of stations, or a grid."))
        kind = form_of((tr("Survey type"), self.data, tr("What the survey measured.")))
        heights = form_of(
            (
                tr("Clearance"),
                self.clearance,
                tr("The sensor's height above the ground, in the same unit as its elevation."),
            ),
            (
                tr("Sensor's elevation"),
                side_by_side(self.elevation, self.unit),
                tr(
                    "Above the datum. "
                    "With neither this nor a clearance, the points' Z values are used."
                ),
            ),
            (
                tr("Ground's elevation"),
                side_by_side(self.ground, self.ground_unit),
                tr("If not given, it is the sensor's elevation minus the clearance."),
            ),
            labels_above=True,
        )
        lines = form_of(
            (tr("Line names"), self.line_field, tr("The column that names each station's line.")),
            (
                tr("Spacing, m"),
                self.spacing,
                tr("The distance between the stations that are sampled along each line."),
            ),
            (
                tr("Grid"),
                self.grid,
                tr(
                    "The contractor's grid of these lines, for profiles that are drawn across them."
                ),
            ),
        )
        self.channels_fold = Fold(tr("Channels"), kind, self.magnetic.channels, self.em.channels)
        self.heights_fold = Fold(tr("Heights"), heights, self.unused_clearance)
        self.lines_fold = Fold(tr("Lines"), lines)
        self.regional_fold = Fold(tr("Regional"), self.regional.choice, self.regional.values)
        self._settings = QWidget()
        folds = QVBoxLayout(self._settings)
        folds.setContentsMargins(0, 0, 0, 0)
        folds.setSpacing(2)
        for part in (
            self.channels_fold,
            self.heights_fold,
            self.magnetic.fold,
            *self.em.folds,
            self.regional_fold,
            self.lines_fold,
            self.tie,
        ):
            folds.addWidget(part)
        column = QVBoxLayout(self)
        column.setContentsMargins(6, 6, 6, 6)
        column.setSpacing(8)
        layer = side_by_side(self.layer, self.import_button)
        for part in (layer, self.status, self._steps, self.interpret, self._settings):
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

    def _take_height(self, height: float | None) -> None:
        self.true_height.set_value(None)
        if height is not None and height < 0:
            raise ValueError(tr("The sensor's height above the ground cannot be negative."))
        if height is not None:
            self._session.survey.change(clearance=("constant", height), clearance_is_guess=False)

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
        self.layer.offer([(tr("No survey"), None), *surveys], choices.layer)
        self.layer.setVisible(bool(surveys))
        self.grid.offer([(tr("None"), None), *((r.name(), r.id()) for r in rasters)], choices.grid)
        self.line_field.offer(
            [(tr("Split at gaps and turns"), None), *zip(fields, fields)], choices.line_field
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
        self.magnetic.refresh(fields)
        self.em.refresh(fields, rasters)
        self._show_what_applies()
        self.status.setText(survey_status(session))
        warnings = self._warnings()
        # A survey is read again after most changes. Its warnings stay, so that nothing jumps.
        is_reading = survey.layer is not None and survey.data is None and not survey.problem
        if not (is_reading and choices.layer == self._warned_of):
            self._steps.show_warnings(warnings)
        self._warned_of = choices.layer
        is_blocked = any(each.harm == Harm.CANNOT_MODEL for each in warnings)
        self.interpret.setEnabled(survey.data is not None and not is_blocked)

    def _show_what_applies(self) -> None:
        survey = self._session.survey
        layer, data, choices = survey.layer, survey.data, survey.choices
        has_lines = isinstance(layer, QgsVectorLayer)
        # Bodies can be modelled with no survey, and then need its heights and ambient field.
        self._settings.setVisible(layer is not None or self._session.model.layer is not None)
        self.interpret.setVisible(layer is not None)
        self.lines_fold.setVisible(has_lines)
        self.regional_fold.setVisible(layer is not None)
        self.tie.setVisible(data is not None and data.frame.centre is None)
        self.unused_clearance.setVisible(
            data is not None and choices.clearance is not None and not data.heights.uses_clearance
        )
        show_row(self.spacing, isinstance(layer, QgsVectorLayer) and layer.geometryType() == _LINES)
        show_row(self.grid, self.grid.count() > 1)
        height = tr("Flying height") if survey.is_grid else tr("Clearance")
        show_row(self.clearance, True, height)
        unit = self.unit.currentText()
        self.true_height.lineEdit().setPlaceholderText(f"{height}, {unit}")
        guess = number_text(self.clearance.number.value() or 0.0)
        self.confirm.setText(tr("Keep {height} {unit}", height=guess, unit=unit))
        self.confirm.setVisible(choices.clearance_is_guess)

    def _select_left_out(self) -> None:
        survey = self._session.survey
        if survey.data is not None and survey.layer is not None:
            stations = survey.data.stations
            rows = survey.data.screened.faulty_rows
            survey.layer.selectByIds(stations.feature_ids[stations.row[rows]].tolist())

    def _warnings(self) -> list[SurveyWarning]:
        survey = self._session.survey
        if survey.problem:
            return [SurveyWarning(Harm.CANNOT_MODEL, in_tab_words(survey.problem))]
        if survey.layer is None:
            return [] if self._session.model.layer is None else self._method_warnings()
        if (data := survey.data) is None:
            return []
        warnings = []
        if not survey.choices.observed_fields(survey.field_names):
            text = tr("There are no readings to interpret. Choose their column under Channels.")
            warnings.append(SurveyWarning(Harm.CANNOT_MODEL, text, fold=self.channels_fold))
        return (
            warnings
            + self._data_warnings(data)
            + self._height_warnings(data)
            + self._method_warnings()
        )

    def _method_warnings(self) -> list[SurveyWarning]:
        if self._session.survey.choices.is_em:
            return self.em.warnings()
        return self.magnetic.warnings(self.channels_fold)

    def _data_warnings(self, data: LoadedSurvey) -> list[SurveyWarning]:
        survey = self._session.survey
        warnings = [
            SurveyWarning(Harm.MISREAD_DATA, text, fold=self.channels_fold)
            for text in data.screened.delivery_cautions
        ]
        if survey.agreeing_conventions is not None:
            warnings[0] = warnings[0]._replace(remedy=self.mend, fold=None)
        faults = len(data.screened.faults)  # Their cautions come first, one for each.
        select = None if survey.is_grid else self.select_left_out
        warnings += [SurveyWarning(Harm.LEFT_OUT, text, select) for text in data.cautions[:faults]]
        warnings += [
            SurveyWarning(Harm.MISREAD_DATA, in_tab_words(text)) for text in data.cautions[faults:]
        ]
        advice = tr("Correct this before you interpret.")
        return warnings + [
            SurveyWarning(Harm.LAG, f"{text} {advice}", self.correct)
            for text in self._corrector.cautions()
        ]

    def _height_warnings(self, data: LoadedSurvey) -> list[SurveyWarning]:
        survey = self._session.survey
        is_guess = survey.choices.clearance_is_guess and data.heights.uses_clearance
        text = ""
        if data.sensors.ground is None:
            text = tr(
                "The ground is unknown, so depths are measured from the datum. "
                "Give the sensor's height above the ground."
            )
        elif is_guess and survey.is_grid:
            text = tr("How high above the ground was this grid flown? Every depth depends on it.")
        elif is_guess:
            text = tr(
                "The clearance is a guess, and every depth depends on it. "
                "Give the sensor's height above the ground."
            )
        warnings = [SurveyWarning(Harm.HEIGHTS, text, self._height_remedy)] if text else []
        if datum := survey.datum_caution():
            warnings.append(SurveyWarning(Harm.HEIGHTS, datum, fold=self.heights_fold))
        return warnings
