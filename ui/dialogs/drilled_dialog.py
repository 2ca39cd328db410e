"""The dialog that chooses the tables of drilled holes, and what in them counts as the body."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from qgis.core import QgsVectorLayer, QgsWkbTypes
from qgis.gui import QgsProjectionSelectionWidget
from qgis.PyQt.QtCore import QEvent, QObject, Qt
from qgis.PyQt.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QLabel,
    QListWidget,
    QListWidgetItem,
    QPlainTextEdit,
    QPushButton,
    QWidget,
)

from ...plugin.messages import tr
from ...plugin.model.rows import is_body_layer
from ...plugin.survey.heights import METRES_PER_UNIT
from ..actions.drill_tables import add_readings, choose_table, table_layer
from ..session import Session
from ..state.drilled_state import TABLES, TASK
from ..widgets import Combo, NumberBox, WarningNote, form_in, plain_label, quietly, side_by_side

_READINGS = "readings"


class DrilledDialog(QDialog):
    """Each choice applies at once, so that the map and the list of problems show its effect."""

    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Drilled holes"))
        self._session = session
        self.tables = {name: Combo(letters=16) for name in (*TABLES, _READINGS)}
        self.column = Combo()
        self.values = QListWidget()
        self.threshold = NumberBox(empty=tr("no threshold"))
        units = zip(
            (tr("In the unit of the CRS"), tr("Metres"), tr("Feet")), (None, *METRES_PER_UNIT)
        )
        self.unit = Combo(list(units))
        self.north = Combo([(tr("Grid north"), False), (tr("True north"), True)])
        self.crs = QgsProjectionSelectionWidget()
        self.status = plain_label()
        self.warnings = WarningNote()
        self.problems = QPlainTextEdit()
        self._at_least = side_by_side(QLabel(tr("at least")), self.threshold, stretch=1)
        self._lay_out()
        # Qt makes these, so PyQt may give them the wrappers of dead objects of other classes, and
        # findChild would then miss the list.
        for child in self.crs.children():
            if child.inherits("QComboBox"):
                child.installEventFilter(self)

        guard, change = session.notices.guard, session.drilled.change
        for name, combo in self.tables.items():
            combo.chosen.connect(guard(partial(self._choose_id, name), 1))
        self.column.chosen.connect(
            guard(lambda name: change(column=name, values=(), threshold=None), 1)
        )
        self.values.itemChanged.connect(guard(self._store_values))
        self.threshold.edited.connect(guard(self._store_threshold, 1))
        self.unit.chosen.connect(guard(lambda unit: change(unit=unit), 1))
        self.north.chosen.connect(guard(lambda is_true: change(true_azimuths=is_true), 1))
        self.crs.crsChanged.connect(guard(lambda crs: change(crs=crs.authid() or crs.toWkt()), 1))
        for signal in (session.drilled.changed, session.tasks.changed):
            signal.connect(guard(self.refresh))

    def eventFilter(self, _: QObject, event: QEvent) -> bool:
        """Keeps the wheel from the list of CRSs, where a stray turn would move every hole."""
        return bool(event.type() == QEvent.Type.Wheel)

    def _lay_out(self) -> None:
        self._form = form = form_in(self)
        labels = (tr("Collars"), tr("Downhole surveys"), tr("Intervals"), tr("Magnetic readings"))
        rows = {}
        for label, (name, combo) in zip(labels, self.tables.items()):
            browse = QPushButton(tr("File…"))
            browse.setAutoDefault(False)
            browse.clicked.connect(self._session.notices.guard(partial(self._browse, name, label)))
            rows[name] = (label, side_by_side(combo, browse))
        self.tables[_READINGS].setToolTip(
            tr("A table of Bn, Be and Bd by hole and depth. It is added as a survey.")
        )
        self.unit.setToolTip(tr("A unit in a column's name, such as Depth (ft), overrides this."))
        self.values.setMaximumHeight(7 * self.fontMetrics().height())
        self.crs.setNotSetText(tr("None: a local grid in metres"))
        self.problems.setReadOnly(True)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        buttons.rejected.connect(self.reject)
        # Enter in the threshold's box must not close the dialog.
        buttons.button(QDialogButtonBox.StandardButton.Close).setAutoDefault(False)
        for row in (
            *(rows[name] for name in TABLES),
            (tr("Intercepts are given by"), self.column),
            ("", self.values),
            ("", self._at_least),
            (tr("Depths and elevations"), self.unit),
            (tr("Azimuths from"), self.north),
            (tr("CRS of the collars"), self.crs),
            rows[_READINGS],
            *((each,) for each in (self.status, self.warnings, self.problems, buttons)),
        ):
            form.addRow(*row)
        self.setMinimumWidth(40 * self.fontMetrics().horizontalAdvance("M"))

    def _browse(self, table: str, title: str) -> None:
        folder = self._session.project.absolutePath()
        if name := QFileDialog.getOpenFileName(self, title, folder, tr("All files (*)"))[0]:
            self.choose_file(table, Path(name))

    def choose_file(self, table: str, path: Path) -> None:
        self._choose_id(table, table_layer(self._session, path).id())

    def _choose_id(self, table: str, layer_id: str | None) -> None:
        layer = self._session.project.mapLayer(layer_id or "")
        try:
            if table != _READINGS:
                choose_table(self._session, table, layer)
            elif layer is not None:
                add_readings(self._session, layer)
                self.accept()
        finally:
            self.refresh()

    def _store_values(self) -> None:
        items = map(self.values.item, range(self.values.count()))
        values = [item.text() for item in items if item.checkState() == Qt.CheckState.Checked]
        self._session.drilled.change(column=self.column.value(), values=values, threshold=None)

    def _store_threshold(self, threshold: float | None) -> None:
        self._session.drilled.change(column=self.column.value(), values=(), threshold=threshold)

    def _offered(self) -> list[tuple[str, str]]:
        session = self._session
        kinds = (QgsWkbTypes.GeometryType.PointGeometry, QgsWkbTypes.GeometryType.NullGeometry)
        layers = (
            each
            for each in session.project.mapLayers().values()
            if isinstance(each, QgsVectorLayer) and each.geometryType() in kinds
        )
        tables = (each for each in layers if not (is_body_layer(each) or session.made.has(each)))
        return sorted((each.name(), each.id()) for each in tables)

    def showEvent(self, event: object) -> None:
        super().showEvent(event)
        self.refresh()

    def refresh(self) -> None:
        if not self.isVisible():
            return
        drilled = self._session.drilled
        settings, log = drilled.settings, drilled.log
        for name, combo in self.tables.items():
            layer = None if name == _READINGS else drilled.layer(name)
            nothing = tr("Add a table…") if name == _READINGS else tr("None")
            combo.offer([(nothing, None), *self._offered()], layer and layer.id())
        self.unit.set_value(settings.unit)
        self.north.set_value(settings.true_azimuths)
        with quietly(self.crs):
            crs = drilled.crs() if log is None else log.crs
            not_set = QgsProjectionSelectionWidget.CrsOption.CrsNotSet
            self.crs.setOptionVisible(not_set, not crs.isValid())
            self.crs.setCrs(crs)
        self.crs.setEnabled(log is None or not log.has_own_crs)
        is_reading = self._session.tasks.running(TASK)
        if not is_reading:
            self._show_rule()
        waiting = tr("Reading…") if is_reading else tr("Choose a table of collars.")
        self.status.setText(waiting if log is None or is_reading else log.summary())
        if log is not None and not (is_reading or log.has_own_crs):
            assumed = tr("The collars state no CRS, and are read in the one above.")
            self.status.setText(f"{log.summary()} {assumed}")
        self.status.setVisible(is_reading or not drilled.problem)
        self.warnings.show_warnings([*filter(None, [drilled.problem]), *drilled.cautions()])
        self.problems.setPlainText("" if log is None else "\n".join(log.problems))
        self.problems.setVisible(log is not None and bool(log.problems))

    def _show_rule(self) -> None:
        """Offers the interval table's columns, and the chosen one's values or a threshold."""
        log = self._session.drilled.log
        columns = {} if log is None else log.loggable
        rule = None if log is None else log.rule
        has_intervals = self._session.drilled.layer("intervals") is not None
        every = (tr("every interval; other holes are barren"), None)
        self.column.offer([*zip(columns, columns), every], rule and rule.column)
        for widget in (self.column, self._form.labelForField(self.column)):
            widget.setVisible(has_intervals)
        logged = columns.get(rule.column or "") if rule else None
        self._at_least.setVisible(logged is not None and logged.is_numeric)
        self.values.setVisible(logged is not None and bool(logged.values))
        if rule is None or logged is None:
            return
        self.threshold.show_value(rule.threshold)
        with quietly(self.values):
            if [
                self.values.item(row).text() for row in range(self.values.count())
            ] != logged.values:
                self.values.clear()
                self.values.addItems(logged.values)
            for row, value in enumerate(logged.values):
                item: QListWidgetItem = self.values.item(row)
                item.setCheckState(
                    Qt.CheckState.Checked if value in rule.values else Qt.CheckState.Unchecked
                )
