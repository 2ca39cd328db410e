"""Looks for a lag and shifts in level in each close-lined survey, and corrects them on request."""

from __future__ import annotations

import dataclasses
from functools import partial

from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...core.images.passes import PassCorrection
from ...plugin.files.layers import open_vector
from ...plugin.files.location import Location
from ...plugin.files.staging import unused_path
from ...plugin.files.survey_notes import SurveyNotes
from ...plugin.files.write.vector_output import vector_file
from ...plugin.frame import LocalFrame
from ...plugin.messages import Progress, tr
from ...plugin.model.placed_model import local_positions
from ...plugin.survey.choices import confirmed_choices
from ...plugin.survey.corrected_passes import (
    find_correction,
    findings,
    levelled_name,
    write_corrected,
)
from ...plugin.targets.lag_comparison import Place, compare_targets, falloff_of
from ...plugin.targets.target_rows import REJECTED
from ..project.project_files import add_layer, position_above, working_folder
from ..session import Session

_LOOKING, _COMPARING, _WRITING = "passes", "compare passes", "correct passes"
_WIDEST = 60.0  # m between lines. Aircraft fly wider, and their contractors correct the lag.


class PassCorrector(QObject):
    compared = pyqtSignal(list)
    """Emitted with a `TargetChange` for each target, for the user to keep the correction or not."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.found: PassCorrection | None = None
        """What the survey on show needs, if anything."""
        self._announced: set[tuple[str | None, str]] = set()
        session.survey.loaded.connect(session.notices.guard(self._look))

    @property
    def _field(self) -> str | None:
        choices = self._session.survey.choices
        return None if choices.is_em else next(iter(choices.observed.values()), None)

    def _look(self) -> None:
        session = self._session
        data, field = session.survey.data, self._field
        self.found = None
        session.tasks.cancel(_LOOKING, _COMPARING)
        if data is None or not field or not data.stations.are_features:
            return
        if not 0 < data.line_spacing <= _WIDEST:
            return

        def work(progress: Progress) -> PassCorrection | None:
            try:
                return find_correction(data.stations, field, progress)
            except ValueError:  # The lines cannot show a lag, and nobody has asked for one.
                return None

        def done(found: PassCorrection | None) -> None:
            if found is not None and found.is_needed:
                self.found = found
                session.changed.emit()
                if (subject := (session.survey.choices.layer, field)) not in self._announced:
                    self._announced.add(subject)
                    session.notices.offer(
                        findings(found), tr("Correct lag and level…"), self.compare
                    )

        session.tasks.start(_LOOKING, tr("Comparing neighbouring lines"), work, done)

    def compare(self) -> None:
        """Fits the survey's targets with and without the correction, and emits `compared`."""
        session = self._session
        data, found, field = session.survey.data, self.found, self._field
        if data is None or found is None or field is None:
            return
        session.notices.withdraw(findings(found))
        choices = session.survey.choices
        falloff = falloff_of(next(iter(choices.observed)), choices.baseline)
        listed = self._listed(data.frame)
        survey = (data.stations, data.sensors.up, data.frame, field)
        work = partial(compare_targets, *survey, found, listed, falloff)
        session.tasks.start(_COMPARING, tr("Comparing the targets"), work, self.compared.emit)

    def _listed(self, frame: LocalFrame) -> list[Place]:
        """The targets of the current list that are not rejected, in the survey's frame."""
        state = self._session.targets
        targets = [each for each in state.targets if each.row.verdict != REJECTED]
        if not targets or state.layer is None:
            return []
        places = local_positions([each.row for each in targets], state.layer.crs(), frame)
        return [Place(each.row.name, *at, each.radius) for each, at in zip(targets, places)]

    def correct(self) -> None:
        """Writes a corrected copy beside the survey, and shows that with the same set-up."""
        session = self._session
        data, layer, found, field = (
            session.survey.data,
            session.survey.layer,
            self.found,
            self._field,
        )
        if data is None or layer is None or found is None or field is None:
            return
        if session.tasks.running(_WRITING):
            return
        source = Location.of(layer)
        stem = "survey" if source is None else source.path.stem
        target = Location(
            unused_path(working_folder(session.project), f"{stem}_corrected", ".gpkg")
        )
        choices = session.survey.choices
        if found.level or found.line_levels:
            first = {next(iter(choices.observed)): levelled_name(data.stations, field)}
            choices = dataclasses.replace(choices, observed={**choices.observed, **first})
        notes = SurveyNotes.of(layer)
        notes = dataclasses.replace(notes, choices=notes.choices | confirmed_choices(choices))
        setup = dataclasses.replace(session.setups.state().shown, choices=choices)
        earlier = layer.id()

        def done(_: None) -> None:
            copy = open_vector(target.source, target.path.stem)
            original = session.project.mapLayer(earlier)
            position = 0 if original is None else position_above(session.project, original)
            add_layer(session.project, session.made, copy, position)
            session.setups.choose_survey(copy, like=setup)
            text = tr("The corrected copy, '{layer}', is now the survey. Fit any bodies again.")
            session.notices.info(text.format(layer=copy.name()))

        open_layer = partial(vector_file, target)
        work = partial(write_corrected, open_layer, data.stations, data.frame, field, found, notes)
        session.tasks.start(_WRITING, tr("Correcting {layer}", layer=layer.name()), work, done)

    def cautions(self) -> list[str]:
        return [] if self.found is None else [findings(self.found)]
