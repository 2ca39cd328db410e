"""The Survey tab's part for airborne EM: the system, the observed windows and the overburden."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from qgis.PyQt.QtWidgets import QCheckBox, QLineEdit, QPushButton, QToolButton

from ...core import AemSystem
from ...core.aem.system import preset_systems
from ...core.formats.aem_systems.stm import NO_OFFSET_NOTE
from ...plugin.messages import tr
from ...plugin.model.model_file import CONDUCTANCE, COVER_DEPTH
from ...plugin.project.state import ACCEPTED_SYSTEMS
from ...plugin.runs.aem_windows import COMPONENTS, format_windows, parse_windows
from ...plugin.survey.choices import numbered_groups
from ...plugin.survey.flown_geometry import OFFSETS, geometry_titles
from ..dialogs.system_dialog import SystemDialog, ask_for_system
from ..form_rows import form_of, show_row
from ..session import Session
from ..widgets import Combo, Fold, ValueChoiceBox, plain_label, side_by_side
from .survey_warnings import Harm, SurveyWarning

_FOUND = ("found", "")


class EmGroup:
    """The tab lays out its `channels`, `folds` and `remedies`. The project stores `options`."""

    def __init__(self, session: Session, options: dict[str, Any]) -> None:
        self._options = options
        self._session = session
        self._presets = preset_systems()
        self.system = Combo()
        self.edit = QToolButton()
        self.windows = QLineEdit()
        self.all_windows = QCheckBox(tr("Plot every window"))
        self.notes = plain_label()
        self.mend = QPushButton()
        self.load = QPushButton(tr("Load a system file…"))
        self.confirm = QPushButton(tr("Keep it"))
        self.complete = QPushButton(tr("Complete the EM system…"))
        self._choice = side_by_side(self.load, self.confirm)
        self.remedies = (self.mend, self._choice, self.complete)
        self.observed = {letter: Combo() for letter in COMPONENTS}
        parts = (tr("Transmitter"), tr("Receiver"), tr("Midpoint"))
        self.position = Combo(list(zip(parts, ("transmitter", "receiver", "midpoint"))))
        self.cover = ValueChoiceBox(tr("None"), 1.0)
        self.cover_depth = ValueChoiceBox(tr("At the ground"), 10.0)
        self.find_cover = QToolButton()
        self.cover_status = plain_label()
        self.geometry_fields = {part: Combo() for part in geometry_titles()}
        self.dialog: SystemDialog | None = None
        self._explain()
        self._lay_out()
        self._connect()

    def _explain(self) -> None:
        self.edit.setText(tr("Edit…"))
        self.edit.setToolTip(tr("See, change, import or save the system."))
        self.load.setToolTip(tr("The survey's own system, from a .stm, .tem or .json file."))
        self.all_windows.setToolTip(
            tr("Otherwise the profile plots a few of the windows. The fit is the same either way.")
        )
        self.find_cover.setText(tr("Find"))
        self.find_cover.setToolTip(
            tr("Estimate the overburden's conductance and depth at every station, from the data.")
        )

    def _lay_out(self) -> None:
        of_columns = tr("The columns that hold this component's windows.")
        self.channels = form_of(
            *(
                (tr("{component} data", component=letter.upper()), combo, of_columns)
                for letter, combo in self.observed.items()
            ),
            (
                tr("Windows"),
                self.windows,
                tr("The windows to model and fit, by the numbers in their columns' names."),
            ),
        )
        self.channels.layout().addRow(self.all_windows)
        overburden = form_of(
            (
                tr("Conductance, S"),
                side_by_side(self.cover, self.find_cover),
                tr("With none, it is estimated from the data when you interpret an anomaly."),
            ),
            (tr("Depth, m"), self.cover_depth, tr("Of the overburden sheet, below the ground.")),
            labels_above=True,
        )
        of_sign = tr("To reverse a column's sign, choose it and then the entry below it.")
        geometry = form_of(
            (
                tr("Coordinates are those of the"),
                self.position,
                tr("The part of the system whose position the survey records."),
            ),
            *(
                (title, self.geometry_fields[part], of_sign)
                for part, title in geometry_titles().items()
            ),
            labels_above=True,
        )
        self.system_fold = Fold(tr("EM system"), side_by_side(self.system, self.edit), self.notes)
        self.flown = Fold(tr("Flight geometry"), geometry)
        self.overburden_fold = Fold(tr("Overburden"), overburden, self.cover_status)
        self.folds = (self.system_fold, self.flown, self.overburden_fold)

    def _connect(self) -> None:
        session = self._session
        guard = session.notices.guard
        self.system.chosen.connect(guard(self._change_system, 1))
        self.edit.clicked.connect(guard(self._open_dialog))
        self.complete.clicked.connect(guard(self._open_dialog))
        self.load.clicked.connect(guard(self._load_system))
        self.confirm.clicked.connect(guard(self._accept_system))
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
        for part in (self.channels, *self.folds):
            part.setVisible(choices.is_em)
        self._show_system()
        groups = [
            (f"{start} ({len(names)})", start) for start, names in numbered_groups(fields).items()
        ]
        for letter, combo in self.observed.items():
            combo.offer([(tr("Not measured"), None), *groups], choices.observed_windows.get(letter))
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
            options: list[tuple[str, Any]] = [(tr("As in the EM system"), None)]
            for name in fields:
                options.append((name, (name, False)))
                if name == chosen:
                    options.append((tr("{field}, sign reversed", field=name), (name, True)))
            combo.offer(options, chosen and (chosen, chosen in choices.reversed_fields))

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
        self.confirm.setVisible(self._is_guess and not self._window_problem())
        mismatch = session.overburden.mismatch
        self.mend.setText(tr("Use {change}", change=mismatch.change) if mismatch else "")

    @property
    def _is_guess(self) -> bool:
        """Whether the system is a preset that the user has neither chosen nor accepted."""
        system, layer = self._session.model.settings.system, self._session.survey.choices.layer
        if system is None or layer is None or system not in self._presets:
            return False
        return bool(self._options.get(ACCEPTED_SYSTEMS, {}).get(layer) != system.name)

    def _window_problem(self) -> str:
        """The reason, if any, why the system's windows cannot be paired with the survey's."""
        try:
            self._session.channels.em_windows()
        except ValueError as error:
            return str(error)
        return ""

    def warnings(self) -> list[SurveyWarning]:
        overburden = self._session.overburden
        warnings = self._system_warnings()
        if (mismatch := overburden.mismatch) is None:
            return warnings + [SurveyWarning(Harm.OVERBURDEN, t) for t in overburden.cautions()]
        if mismatch.system is None:
            return [
                *warnings,
                SurveyWarning(Harm.MISREAD_DATA, mismatch.text, fold=self.system_fold),
            ]
        return [*warnings, SurveyWarning(Harm.MISREAD_DATA, mismatch.text, self.mend)]

    def _system_warnings(self) -> list[SurveyWarning]:
        session = self._session
        if session.model.settings.system is None:
            text = tr("Choose the EM system below, or load the survey's own.")
            if not (missing := (session.survey.choices.header_system or {}).get("missing")):
                return [SurveyWarning(Harm.CANNOT_MODEL, text, self._choice, self.system_fold)]
            text = tr(
                "The file's header does not give {missing}. Complete the EM system from the "
                "survey's report, or choose another below.",
                missing="; ".join(missing),
            )
            return [SurveyWarning(Harm.CANNOT_MODEL, text, self.complete, self.system_fold)]
        if problem := self._window_problem():
            return [SurveyWarning(Harm.CANNOT_MODEL, problem, self._choice, self.system_fold)]
        if NO_OFFSET_NOTE in session.overburden.bare_em_setup().notes:
            return [SurveyWarning(Harm.SYSTEM_OR_FIELD, NO_OFFSET_NOTE, self.complete)]
        if self._is_guess:
            text = tr(
                "The EM system is a guess, and depths depend on it. Load the survey's own, or "
                "check this one against its report."
            )
            return [SurveyWarning(Harm.SYSTEM_OR_FIELD, text, self._choice)]
        return []

    def _show_windows(self) -> None:
        """The project keeps windows counted from 1, and the user sees the contractor's numbers."""
        text = self._session.survey.choices.windows
        if numbers := self._session.channels.window_numbers():
            example = f"{numbers[len(numbers) // 3]}-{numbers[-1]}"
            self.windows.setPlaceholderText(tr("All, or e.g. {example}", example=example))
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
        show_row(self.cover_depth, given is not None and not choices.finds_cover)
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
                tr("The clearance and the flight geometry were changed to suit these windows.")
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
        self._accept_system()

    def _accept_system(self) -> None:
        session = self._session
        system, layer = session.model.settings.system, session.survey.choices.layer
        if system is not None and layer is not None and self._is_guess:
            self._options[ACCEPTED_SYSTEMS] = self._options.get(ACCEPTED_SYSTEMS, {}) | {
                layer: system.name
            }
            session.changed.emit()

    def _load_system(self) -> None:
        if (system := ask_for_system(self.system_fold)) is not None:
            self._change_system(system)

    def _offset_note(self) -> str:
        geometry = self._session.survey.choices.geometry
        fields = ", ".join(geometry[part] for part in OFFSETS if part in geometry)
        note = tr(
            "The receiver's offset is taken from {fields}, under Flight geometry.", fields=fields
        )
        return note if fields else ""

    def _open_dialog(self) -> None:
        system = self._session.model.settings.system
        stated = self._session.survey.choices.header_system
        self.dialog = SystemDialog(
            system or self._presets[0], self.system_fold, self._offset_note()
        )
        if system is None and stated is not None:
            self.dialog.show_values(stated["values"], stated["missing"])
        self.dialog.applied.connect(self._session.notices.guard(self._change_system, 1))
        self.dialog.open()


def _chosen(combos: Mapping[str, Combo]) -> dict[str, str]:
    return {key: combo.value() for key, combo in combos.items() if combo.value() is not None}
