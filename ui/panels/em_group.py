"""The Survey tab's part for airborne EM: the system, the observed windows and the overburden."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.PyQt.QtWidgets import QGroupBox, QLineEdit, QToolButton, QVBoxLayout, QWidget

from ...core import AemSystem
from ...core.aem.system import preset_systems
from ...plugin.messages import tr
from ...plugin.model.model_file import CONDUCTANCE
from ...plugin.runs.aem_windows import COMPONENTS
from ...plugin.survey.choices import numbered_groups
from ..dialogs.system_dialog import SystemDialog
from ..state.session import Session
from ..widgets import Combo, ValueChoiceBox, form_in, plain_label, side_by_side


class EmGroup(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        guard = session.notices.guard
        survey = session.survey
        self._presets = preset_systems()
        self.system = Combo()
        self.edit = QToolButton()
        self.windows = QLineEdit()
        self.notes = plain_label()
        self.observed = {letter: Combo() for letter in COMPONENTS}
        self.position = Combo(
            [
                (tr("Transmitter"), "transmitter"),
                (tr("Receiver"), "receiver"),
                (tr("Midpoint"), "midpoint"),
            ]
        )
        self.cover = ValueChoiceBox(tr("None"), 1.0)
        self.dialog: SystemDialog | None = None
        self.edit.setText(tr("Edit…"))
        self.edit.setToolTip(tr("See, change, import or save the system."))
        self.windows.setPlaceholderText(tr("All, or such as 4-10"))
        self.position.setToolTip(
            tr("The part of the system that the survey's coordinates describe.")
        )
        self.cover.setToolTip(tr("Conductance of the overburden, in siemens."))

        group = QGroupBox(tr("Airborne EM"))
        form = form_in(group)
        form.addRow(tr("System"), side_by_side(self.system, self.edit))
        form.addRow(self.notes)
        form.addRow(tr("Windows"), self.windows)
        for letter, combo in self.observed.items():
            form.addRow(tr("Observed {component}", component=letter.upper()), combo)
            combo.chosen.connect(guard(self._change_observed))
        form.addRow(tr("Positions of"), self.position)
        form.addRow(tr("Overburden, S"), self.cover)
        column = QVBoxLayout(self)
        column.setContentsMargins(4, 0, 4, 0)
        column.addWidget(group)

        self.system.chosen.connect(guard(self._change_system, 1))
        self.edit.clicked.connect(guard(self._open_dialog))
        self.windows.editingFinished.connect(
            guard(lambda: survey.change(windows=self.windows.text().strip()))
        )
        self.position.chosen.connect(guard(lambda part: survey.change(position=part), 1))
        self.cover.edited.connect(guard(self._change_cover, 1))

    def refresh(self, fields: Sequence[str], rasters: Sequence[Any]) -> None:
        choices = self._session.survey.choices
        settings = self._session.model.settings
        own = [settings.system] if settings.system not in (None, *self._presets) else []
        self.system.offer(
            [(s.name or tr("Unnamed"), s) for s in (*own, *self._presets) if s], settings.system
        )
        notes = list(settings.system.notes) if settings.system else []
        if settings.system in self._presets:
            notes.append(tr("A nominal system: check it against the survey's report."))
        self.notes.setText(" ".join(notes))
        self.notes.setVisible(bool(notes))
        groups = [
            (f"{start} ({len(names)})", start) for start, names in numbered_groups(fields).items()
        ]
        for letter, combo in self.observed.items():
            combo.offer([(tr("Not observed"), None), *groups], choices.observed_windows.get(letter))
        if not self.windows.hasFocus():
            self.windows.setText(choices.windows)
        self.position.set_value(choices.position)
        constant = ("constant", settings.conductance) if settings.conductance else None
        self.cover.offer(choices.cover or constant, fields, rasters)

    def _change_observed(self) -> None:
        chosen = {
            letter: combo.value()
            for letter, combo in self.observed.items()
            if combo.value() is not None
        }
        self._session.survey.change(observed_windows=chosen)

    def _change_cover(self, source: Any) -> None:
        uneven = source is not None and source[0] != "constant"
        if not uneven:
            self._session.model.change_settings(
                conductance=CONDUCTANCE.check(source[1] if source else 0)
            )
        self._session.survey.change(cover=source if uneven else None)

    def _change_system(self, system: AemSystem) -> None:
        self._session.model.change_settings(system=system)

    def _open_dialog(self) -> None:
        self.dialog = SystemDialog(self._session.model.settings.system or self._presets[0], self)
        self.dialog.applied.connect(self._session.notices.guard(self._change_system, 1))
        self.dialog.open()
