"""The Survey tab's part for airborne EM: the system, the observed windows and the overburden."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QGroupBox,
    QLineEdit,
    QPushButton,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ...core import AemSystem
from ...core.aem.system import preset_systems
from ...plugin.messages import tr
from ...plugin.model.model_file import CONDUCTANCE, COVER_DEPTH
from ...plugin.runs.aem_windows import COMPONENTS, format_windows, parse_windows
from ...plugin.setups.parts import missing_system_text
from ...plugin.survey.choices import numbered_groups
from ...plugin.survey.flown_geometry import OFFSETS, geometry_titles
from ..dialogs.system_dialog import SystemDialog
from ..session import Session
from ..widgets import (
    Combo,
    ValueChoiceBox,
    WarningNote,
    form_in,
    plain_label,
    side_by_side,
    stacked,
)

_FOUND = ("found", "")


class EmGroup(QWidget):
    """`options` are the settings of the profile's view."""

    def __init__(self, session: Session, options: dict[str, Any]) -> None:
        super().__init__()
        self._options = options
        self._session = session
        self._presets = preset_systems()
        self.system = Combo()
        self.edit = QToolButton()
        self.windows = QLineEdit()
        self.all_windows = QCheckBox(tr("Draw them all"))
        self.notes = plain_label()
        self.warnings = WarningNote()
        self.mend = QPushButton()
        self.observed = {letter: Combo() for letter in COMPONENTS}
        parts = (tr("Transmitter"), tr("Receiver"), tr("Midpoint"))
        self.position = Combo(list(zip(parts, ("transmitter", "receiver", "midpoint"))))
        self.cover = ValueChoiceBox(tr("None"), 1.0)
        self.cover_depth = ValueChoiceBox(tr("At the ground"), 10.0)
        self.find_cover = QToolButton()
        self.cover_status = plain_label()
        self.flown = QgsCollapsibleGroupBoxBasic(tr("As flown"))
        self.geometry_fields = {part: Combo() for part in geometry_titles()}
        self.dialog: SystemDialog | None = None
        self._explain()
        self._lay_out()
        self._connect()

    def _explain(self) -> None:
        self.edit.setText(tr("Edit…"))
        self.edit.setToolTip(tr("See, change, import or save the system."))
        self.windows.setToolTip(tr("Those to model and fit, by the numbers in the fields' names."))
        self.all_windows.setToolTip(tr("The profile draws a few of them, though all are fitted."))
        self.position.setToolTip(
            tr("The part of the system that the survey's coordinates describe.")
        )
        self.cover.setToolTip(tr("Conductance of the overburden, in siemens."))
        self.cover_depth.setToolTip(tr("Depth of the overburden's sheet below the ground."))
        for combo in self.geometry_fields.values():
            combo.setToolTip(
                tr("To reverse a field's sign, choose it and then the entry below it.")
            )
        self.find_cover.setText(tr("Find"))
        self.find_cover.setToolTip(
            tr("Find the overburden's conductance and depth at every station, from the data.")
        )

    def _lay_out(self) -> None:
        system, cover, data = QWidget(), QWidget(), QWidget()
        form = form_in(system)
        form.addRow(tr("System"), side_by_side(self.system, self.edit))
        self._form = form = form_in(cover)
        form.addRow(tr("Overburden, S"), side_by_side(self.cover, self.find_cover))
        form.addRow(tr("Its depth, m"), self.cover_depth)
        form = form_in(data)
        for letter, combo in self.observed.items():
            form.addRow(tr("Observed {component}", component=letter.upper()), combo)
        form.addRow(tr("Windows"), self.windows)
        form.addRow("", self.all_windows)
        form.addRow(tr("Positions of"), self.position)
        form = form_in(self.flown)
        form.setRowWrapPolicy(form.RowWrapPolicy.WrapAllRows)
        for part, title in geometry_titles().items():
            form.addRow(title, self.geometry_fields[part])
        self.flown.setCollapsed(True)
        group = QGroupBox(tr("Airborne EM"))
        inner = QVBoxLayout(group)
        inner.setContentsMargins(0, 0, 0, 0)
        inner.setSpacing(0)
        notes = stacked(self.warnings, self.mend, self.notes)
        for part in (system, notes, cover, stacked(self.cover_status), data):
            inner.addWidget(part)
        column = QVBoxLayout(self)
        column.setContentsMargins(4, 0, 4, 0)
        column.addWidget(group)
        column.addWidget(self.flown)

    def _connect(self) -> None:
        session = self._session
        guard = session.notices.guard
        self.system.chosen.connect(guard(self._change_system, 1))
        self.edit.clicked.connect(guard(self._open_dialog))
        self.mend.clicked.connect(guard(session.overburden.take_fitting_system))
        self.windows.editingFinished.connect(guard(self._change_windows))
        self.all_windows.clicked.connect(guard(self._change_drawing, 1))
        self.position.chosen.connect(guard(lambda part: session.survey.change(position=part), 1))
        self.cover.edited.connect(guard(self._change_cover, 1))
        self.cover_depth.edited.connect(guard(self._change_cover_depth, 1))
        self.find_cover.clicked.connect(guard(session.overburden.find))
        for combo in self.observed.values():
            combo.chosen.connect(guard(self._change_observed))
        for part, combo in self.geometry_fields.items():
            combo.chosen.connect(guard(partial(self._change_geometry, part), 1))

    def refresh(self, fields: Sequence[str], rasters: Sequence[Any]) -> None:
        choices = self._session.survey.choices
        self._show_system()
        groups = [
            (f"{start} ({len(names)})", start) for start, names in numbered_groups(fields).items()
        ]
        for letter, combo in self.observed.items():
            combo.offer([(tr("Not observed"), None), *groups], choices.observed_windows.get(letter))
        if not self.windows.hasFocus():
            self._show_windows()
        self.all_windows.setChecked(self._options.get("all_windows", False))
        self.position.set_value(choices.position)
        self._show_cover(fields, rasters)
        self._show_geometry(fields)

    def _show_geometry(self, fields: Sequence[str]) -> None:
        """Lists the fields for each part, with the chosen one followed by its negative."""
        choices = self._session.survey.choices
        for part, combo in self.geometry_fields.items():
            chosen = choices.geometry.get(part)
            options: list[tuple[str, Any]] = [(tr("As the system states"), None)]
            for name in fields:
                options.append((name, (name, False)))
                if name == chosen:
                    options.append((tr("{field}, sign reversed", field=name), (name, True)))
            combo.offer(options, chosen and (chosen, chosen in choices.reversed_fields))
        used = tr("As flown: {count} fields", count=len(choices.geometry))
        self.flown.setTitle(used if choices.geometry else tr("As flown"))

    def _show_system(self) -> None:
        session = self._session
        system = session.model.settings.system
        own = [system] if system not in (None, *self._presets) else []
        self.system.offer(
            [(s.name or tr("Unnamed"), s) for s in (*own, *self._presets) if s], system
        )
        notes = list(session.overburden.bare_em_setup().notes) if system else []
        notes += filter(None, [self._offset_note()])
        if system in self._presets:
            notes.append(tr("A nominal system: check it against the survey's report."))
        self.notes.setText(" ".join(notes))
        self.notes.setVisible(bool(notes))
        choices = session.survey.choices
        is_asked = system is None and choices.header_system is not None
        self.warnings.show_warnings(
            [missing_system_text(choices)] if is_asked else session.overburden.cautions()
        )
        mismatch = session.overburden.mismatch
        self.mend.setVisible(mismatch is not None and mismatch.system is not None)
        self.mend.setText(tr("Use {change}", change=mismatch.change) if mismatch else "")

    def _show_windows(self) -> None:
        """The project keeps windows counted from 1, and the user sees the contractor's numbers."""
        text = self._session.survey.choices.windows
        if numbers := self._session.channels.window_numbers():
            example = f"{numbers[len(numbers) // 3]}-{numbers[-1]}"
            self.windows.setPlaceholderText(tr("All, or such as {example}", example=example))
            with contextlib.suppress(ValueError):  # The profile says that they are out of range.
                text = format_windows(parse_windows(text, range(1, len(numbers) + 1)), numbers)
        self.windows.setText(text)

    def _show_cover(self, fields: Sequence[str], rasters: Sequence[Any]) -> None:
        session = self._session
        choices = session.survey.choices
        settings = session.model.settings
        given = choices.cover or (
            ("constant", settings.conductance) if settings.conductance else None
        )
        found = [(tr("From the data"), _FOUND)]
        self.cover.offer(_FOUND if choices.finds_cover else given, fields, rasters, others=found)
        depth = ("constant", settings.cover_depth) if settings.cover_depth else None
        self.cover_depth.offer(choices.cover_depth or depth, fields)
        for widget in (self.cover_depth, self._form.labelForField(self.cover_depth)):
            widget.setVisible(given is not None and not choices.finds_cover)
        self.find_cover.setVisible(session.overburden.found is None)
        self.cover_status.setVisible(choices.finds_cover)
        self.cover_status.setText(session.overburden.status() if choices.finds_cover else "")

    def _change_windows(self) -> None:
        numbers = self._session.channels.window_numbers()
        try:
            indices = parse_windows(self.windows.text().strip(), numbers, tr("Windows"))
        except ValueError:
            self._show_windows()
            raise
        self._session.survey.change(windows=format_windows(indices, range(1, len(numbers) + 1)))

    def _change_drawing(self, shows_all: bool) -> None:
        self._options["all_windows"] = shows_all
        self._session.changed.emit()

    def _change_observed(self) -> None:
        survey = self._session.survey
        before = survey.choices
        survey.set(before.with_windows(_chosen(self.observed), survey.field_names))
        after = survey.choices
        if (after.clearance, after.geometry) != (before.clearance, before.geometry):
            self._session.notices.info(
                tr("The clearance, and the fields under As flown, now go with these windows.")
            )

    def _change_geometry(self, part: str, chosen: tuple[str, bool] | None) -> None:
        survey = self._session.survey
        geometry = {key: name for key, name in survey.choices.geometry.items() if key != part}
        reversed_fields = set(survey.choices.reversed_fields)
        if chosen is not None:
            name, is_reversed = chosen
            geometry[part] = name
            reversed_fields = reversed_fields | {name} if is_reversed else reversed_fields - {name}
        survey.change(geometry=geometry, reversed_fields=tuple(sorted(reversed_fields)))

    def _change_cover(self, source: Any) -> None:
        if source == _FOUND:
            self._session.overburden.find()
            return
        uneven = source is not None and source[0] != "constant"
        if not uneven:
            self._session.model.change_settings(
                conductance=CONDUCTANCE.check(source[1] if source else 0)
            )
        self._session.survey.change(cover=source if uneven else None, finds_cover=False)

    def _change_cover_depth(self, source: Any) -> None:
        uneven = source is not None and source[0] != "constant"
        if not uneven:
            self._session.model.change_settings(
                cover_depth=COVER_DEPTH.check(source[1] if source else 0)
            )
        self._session.survey.change(cover_depth=source if uneven else None)

    def _change_system(self, system: AemSystem) -> None:
        self._session.model.change_settings(system=system)

    def _offset_note(self) -> str:
        geometry = self._session.survey.choices.geometry
        fields = ", ".join(geometry[part] for part in OFFSETS if part in geometry)
        note = tr("The receiver's offset is taken from {fields}, under As flown.", fields=fields)
        return note if fields else ""

    def _open_dialog(self) -> None:
        system = self._session.model.settings.system
        stated = self._session.survey.choices.header_system
        self.dialog = SystemDialog(system or self._presets[0], self, self._offset_note())
        if system is None and stated is not None:
            self.dialog.show_values(stated["values"], stated["missing"])
        self.dialog.applied.connect(self._session.notices.guard(self._change_system, 1))
        self.dialog.open()


def _chosen(combos: Mapping[str, Combo]) -> dict[str, str]:
    return {key: combo.value() for key, combo in combos.items() if combo.value() is not None}
