"""Shows and edits an AEM system, with a plot of its waveform and windows."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from qgis.PyQt.QtCore import QLocale, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QGridLayout,
    QLabel,
    QLineEdit,
    QPlainTextEdit,
    QWidget,
)

from ...core import AemSystem
from ...core.aem.system import UNITS, notes_once_offset_is_set, read_system
from ...core.formats.aem_systems.system_file import system_json
from ...core.formats.aem_systems.waveform import (
    likely_time_zero,
    one_half_cycle,
    read_waveform,
    turn_off_end,
)
from ...core.formats.numbers import parse_number
from ...plugin.files.staging import staged
from ...plugin.messages import tr
from ..notices import in_words
from ..plots.compat import FigureCanvasQTAgg
from ..plots.theme import FONT_SIZE, Theme
from ..widgets import (
    Combo,
    NumberBox,
    WarningNote,
    form_in,
    number_text,
    plain_label,
    quietly,
    side_by_side,
)
from .file_prompts import ask_where_to_save, last_folder

_VECTORS = ("receiver_offset", "moment_direction", "scale")
_DEFAULTS: dict[str, Any] = {"moment_direction": (0.0, 0.0, 1.0), "scale": (1.0, 1.0, 1.0)}
_SCALES = {"windows": (1e3, 1e3), "waveform": (1e3, 1.0), "filters": (1e-3, 1.0)}
"""Times are shown in ms, and frequencies in kHz."""


def ask_for_system(parent: QWidget) -> AemSystem | None:
    """The system in a file that the user chooses, or None if they cancel."""
    name, _ = QFileDialog.getOpenFileName(
        parent, tr("Load an EM system"), last_folder(), tr("EM systems (*.json *.stm *.tem)")
    )
    return read_system(Path(name)) if name else None


class SystemDialog(QDialog):
    """`offset_note` says so where the survey's fields take the place of the receiver's offset."""

    applied = pyqtSignal(object)

    def __init__(
        self, system: AemSystem, parent: QWidget | None = None, offset_note: str = ""
    ) -> None:
        super().__init__(parent)
        self._offset_note = offset_note
        self.setWindowTitle(tr("Airborne EM system"))
        self.resize(940, 620)
        self._values: dict[str, Any] = {}
        self.system: AemSystem | None = None
        self.name = QLineEdit()
        self.message = plain_label()
        self.warnings = WarningNote()
        self.time_zero = NumberBox(step=0.01)
        self._shift = 0.0
        """The time zero that has been taken from the waveform's times so far, in ms."""
        self._missing: Sequence[str] = ()
        self._shift_is_guess = False
        self.plot = FigureCanvasQTAgg(Figure(figsize=(7, 1.9)))
        self.numbers = {
            "moment": NumberBox(),
            "base_frequency": NumberBox(empty=tr("Ideal step")),
            "loop_radius": NumberBox(empty=tr("Point dipole")),
        }
        self.taper = QCheckBox(tr("Windows have a linear taper"))
        self.vectors = {name: [NumberBox() for _ in range(3)] for name in _VECTORS}
        self.tables = {name: QPlainTextEdit() for name in _SCALES}
        self.unit = Combo(
            [
                (f"{'B' if q == 'b' else 'dB/dt'}, {unit}", (q, unit))
                for q in UNITS
                for unit in UNITS[q]
            ]
        )
        self.buttons = QDialogButtonBox(
            QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel
        )
        self._lay_out()

        self.name.textEdited.connect(lambda text: self._change(lambda: {"name": text}))
        self.unit.chosen.connect(
            lambda pair: self._change(lambda: dict(zip(("quantity", "unit"), pair)))
        )
        self.taper.clicked.connect(lambda is_on: self._change(lambda: {"taper": is_on}))
        self.time_zero.edited.connect(lambda zero: self._change(lambda: self._shifted(zero or 0.0)))
        for name, box in self.numbers.items():
            box.edited.connect(lambda value, name=name: self._change(lambda: {name: value}))
        for name, boxes in self.vectors.items():
            for box in boxes:
                box.edited.connect(lambda _, name=name: self._change(lambda: self._vector(name)))
        for table in self.tables.values():
            table.textChanged.connect(lambda: self._change(dict))
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        self.accepted.connect(lambda: self.applied.emit(self.system))
        self.show_system(system)

    def _lay_out(self) -> None:
        left = QWidget()
        form = form_in(left)
        form.addRow(tr("Name"), self.name)
        form.addRow(tr("Moment, A·m²"), self.numbers["moment"])
        form.addRow(tr("Base frequency, Hz"), self.numbers["base_frequency"])
        form.addRow(tr("Time zero, ms"), self.time_zero)
        self.time_zero.setToolTip(
            tr("The time on the loaded waveform from which the window times are measured.")
        )
        form.addRow(tr("Loop radius, m"), self.numbers["loop_radius"])
        form.addRow(tr("Data and unit"), self.unit)
        form.addRow(
            "", side_by_side(*map(QLabel, (tr("forward"), tr("left"), tr("up"))), stretch=-1)
        )
        for name, label in zip(
            _VECTORS, (tr("Receiver offset, m"), tr("Moment direction"), tr("Scale and polarity"))
        ):
            form.addRow(label, side_by_side(*self.vectors[name], stretch=-1))
        form.addRow(self.taper)
        for label, action in (
            (tr("Load a system file…"), self._ask_import),
            (tr("Waveform from CSV…"), self._ask_waveform),
            (tr("Save as…"), self._ask_save),
        ):
            button = self.buttons.addButton(label, QDialogButtonBox.ButtonRole.ActionRole)
            button.setAutoDefault(False)
            button.clicked.connect(lambda _, action=action: self._attempt(action))
        grid = QGridLayout(self)
        grid.addWidget(left, 0, 0, 2, 1)
        titles = (
            tr("Windows\nstart and end, ms"),
            tr("Waveform\nms, current / peak"),
            tr("Low-pass filters\nkHz, order"),
        )
        for column, (title, table) in enumerate(zip(titles, self.tables.values()), start=1):
            grid.addWidget(QLabel(title), 0, column)
            table.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
            table.setTabStopDistance(table.fontMetrics().horizontalAdvance("00"))
            grid.addWidget(table, 1, column)
        grid.setColumnMinimumWidth(0, 380)
        grid.setRowStretch(2, 1)
        for row, widget in enumerate(
            (self.plot, self.warnings, self.message, self.buttons), start=2
        ):
            grid.addWidget(widget, row, 0, 1, 4)

    def show_system(self, system: AemSystem) -> None:
        self.show_values(system.to_dict())

    def show_values(self, values: Mapping[str, Any], missing: Sequence[str] = ()) -> None:
        """Shows a system's values, which may lack those that `missing` asks the user for."""
        self._values = _DEFAULTS | dict(values)
        self._missing = missing
        self._set_shift(0.0)
        self.name.setText(values.get("name", ""))
        self.name.setCursorPosition(0)
        self.taper.setChecked(values.get("taper", False))
        self.unit.set_value((values.get("quantity"), values.get("unit")))
        for name, box in self.numbers.items():
            box.set_value(values.get(name))
        for name, boxes in self.vectors.items():
            for box, value in zip(boxes, self._values.get(name, [None] * 3)):
                box.set_value(value)
        for name in self.tables:
            self._show_table(name)
        self.plot.figure.clear()
        self.plot.draw_idle()
        self._change(dict)

    def _set_shift(self, zero: float, is_guess: bool = False) -> None:
        self._shift, self._shift_is_guess = zero, is_guess
        self.time_zero.set_value(zero)

    def _shifted(self, zero: float) -> dict[str, Any]:
        """Moves the waveform in its table so that the time `zero`, in ms as loaded, is at 0."""
        if self.tables["waveform"].document().isModified():
            self._values["waveform"] = self._read_table("waveform")
        if self._values.get("waveform"):
            moved = np.array(self._values["waveform"]) - [(zero - self._shift) / 1e3, 0]
            self._values["waveform"] = moved.round(12).tolist()
            self._show_table("waveform")
        self._set_shift(zero)
        return {}

    def _cautions(self) -> list[str]:
        cautions = []
        if self._missing:
            text = tr(
                "The file's header does not give {missing}. Take them from the survey's report."
            )
            cautions.append(text.format(missing="; ".join(self._missing)))
        if self._shift_is_guess:
            text = tr(
                "Windows fell in this waveform's on-time, so time zero has been moved to the "
                "end of its turn-off, at {zero} ms. Check that against the survey's report."
            )
            cautions.append(text.format(zero=number_text(self._shift)))
        if self.system is not None and self.system.mostly_on_time:
            end = self._shift + 1e3 * turn_off_end(np.array(self.system.waveform))
            text = tr(
                "Most windows lie in the on-time. If they are timed from the end of the turn-off, "
                "set Time zero to {zero} ms."
            )
            cautions.append(text.format(zero=number_text(round(end, 6) + 0.0)))
        return cautions

    def _show_table(self, name: str) -> None:
        rows = np.reshape(self._values.get(name) or [], (-1, 2)) * _SCALES[name]
        with quietly(self.tables[name]):
            self.tables[name].setPlainText(
                "\n".join("  ".join(number_text(v, 10) for v in row) for row in rows.tolist())
            )
        self.tables[name].document().setModified(False)

    def _vector(self, name: str) -> dict[str, Any]:
        notes = self._values.get("notes", [])
        if name == "receiver_offset":
            notes = notes_once_offset_is_set(notes)
        return {name: [box.value() or 0.0 for box in self.vectors[name]], "notes": notes}

    def _read_table(self, name: str) -> Any:
        rows = []
        for number, line in enumerate(self.tables[name].toPlainText().splitlines(), start=1):
            try:
                rows += (
                    [[parse_number(cell, QLocale().decimalPoint()) for cell in line.split()]]
                    if line.strip()
                    else []
                )
                if line.strip() and len(rows[-1]) != 2:
                    raise ValueError(tr("it needs two numbers"))
            except ValueError as error:
                raise ValueError(
                    tr("{table}, row {number}: {why}", table=name, number=number, why=error)
                ) from None
        return (np.array(rows) / _SCALES[name]).tolist() if rows else None

    def _change(self, changes: Callable[[], dict[str, Any]]) -> None:
        def rebuild() -> None:
            self._values |= changes()
            self._values |= {
                name: self._read_table(name)
                for name, table in self.tables.items()
                if table.document().isModified()
            }
            self.system = AemSystem.from_dict(self._values)
            notes = self.system.notes
            if self._offset_note:
                notes = (self._offset_note, *notes_once_offset_is_set(notes))
            self.message.setText(" ".join([*notes, self.system.source]))
            self._draw(self.system)

        self.system = None
        self._attempt(rebuild)
        self.warnings.show_warnings(self._cautions())
        self.time_zero.setEnabled(bool(self._values.get("waveform")))
        self.buttons.button(QDialogButtonBox.StandardButton.Ok).setEnabled(self.system is not None)

    def _attempt(self, action: Callable[[], None]) -> None:
        try:
            action()
        except Exception as error:
            self.message.setText("⚠ " + in_words(error))

    def _draw(self, system: AemSystem) -> None:
        theme = Theme.current()
        figure = self.plot.figure
        figure.clear()
        figure.set_facecolor(theme.paper)
        axes = figure.add_axes((0.07, 0.27, 0.91, 0.67))
        theme.dress(axes, tr("current"))
        axes.set_xlabel(tr("time, ms"), color=theme.ink, size=FONT_SIZE)
        windows = 1e3 * np.array(system.windows)
        times, currents = np.array(system.waveform or [(-windows.max() / 5e3, 1), (0, 1), (0, 0)]).T
        if system.base_frequency is not None:
            half = 0.5 / system.base_frequency
            times = np.append(times, times + half)
            currents = np.append(currents, -currents)
        axes.plot(
            [*1e3 * times, max(windows.max(), 1e3 * times[-1])],
            [*currents, currents[-1]],
            color=theme.modelled,
        )
        for index, (start, end) in enumerate(windows):
            axes.axvspan(
                start, end, color=theme.residual, alpha=0.15 + 0.2 * (index % 2), linewidth=0.5
            )
        axes.vlines(windows.mean(axis=1), -0.08, 0.08, color=theme.residual, linewidth=1)
        axes.set_xlim(right=windows.max() + 0.25 * (windows.max() - 1e3 * times[0]))
        self.plot.draw_idle()

    def _ask_import(self) -> None:
        if (system := ask_for_system(self)) is not None:
            self.show_system(system)

    def _ask_waveform(self) -> None:
        if name := QFileDialog.getOpenFileName(
            self,
            tr("Load a waveform: time and current"),
            last_folder(),
            tr("Tables (*.csv *.txt *.cfm)"),
        )[0]:
            self.load_waveform(Path(name))

    def load_waveform(self, path: Path) -> None:
        """Reads a waveform, and puts it on the windows' clock.

        Times too long for seconds are taken in the first unit that fits a cycle.
        """
        waveform = read_waveform(path)
        frequency = self._values.get("base_frequency") or 25.0
        while np.ptp(waveform[:, 0]) > 1.02 / frequency:
            waveform[:, 0] /= 1e3
        waveform = one_half_cycle(waveform, frequency)
        earlier = self._values.get("waveform")
        windows = np.array(self._values.get("windows") or [])
        zero = likely_time_zero(waveform, windows, np.array(earlier) if earlier else None)
        self._set_shift(1e3 * zero, is_guess=bool(zero))
        self._values |= {"waveform": (waveform - [zero, 0]).tolist(), "base_frequency": frequency}
        self.numbers["base_frequency"].set_value(frequency)
        self._show_table("waveform")
        self._change(dict)

    def _ask_save(self) -> None:
        endings = {tr("EM systems (*.json)"): ".json"}
        if path := ask_where_to_save(self, tr("Save the system"), "", endings):
            self.save(path)

    def save(self, path: Path) -> None:
        with staged(path) as scratch:
            scratch.write_text(
                system_json(AemSystem.from_dict(self._values).to_dict()), encoding="utf-8"
            )
