"""Makes the target report: its pictures in the background, then its layout and its PDF."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsPrintLayout
from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QWidget

from ...core.bodies import Body
from ...plugin.files.staging import require_replaceable, unused_name
from ...plugin.messages import tr
from ...plugin.survey.loaded_survey import LoadedSurvey
from ..session import Session
from ..state.model_state import BodyEntry
from .chapters import Report, TargetPictures
from .dialog import ReportDialog
from .figure import Picture
from .layout import ReportLayout, export_pdf
from .target import Survey, planned_holes, target_of, was_fitted_to
from .title_block import TitleBlock

TASK = "report"


class ReportMaker:
    """`open_layout` shows a layout in QGIS's designer."""

    def __init__(self, session: Session, open_layout: Callable[[QgsPrintLayout], Any]) -> None:
        self._session = session
        self._open_layout = open_layout

    def ask(self, parent: QWidget) -> ReportDialog:
        """Opens the dialog that makes a report. A ValueError says why there can be none."""
        session, entries = self._session, self.subjects()
        selected = next((each for each in entries if each is session.model.current), None)
        dialog = ReportDialog(parent, session.project, entries, selected, self.make)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.open()
        return dialog

    def subjects(self) -> list[BodyEntry]:
        """The active bodies that lie in the shown survey, or in one that was fitted with it."""
        session = self._session
        session.runs.require_settled_model()
        data = session.survey.data
        if data is None or not session.channels.observed_fields():
            raise ValueError(tr("A report needs a survey with an observed field."))
        if data.is_downhole:
            raise ValueError(tr("Readings down a hole make no map. Show another survey first."))
        if session.tasks.running(TASK):
            raise ValueError(tr("Wait until the last report has been made."))
        shown = session.model.shown()
        if not (entries := [entry for entry, body in shown if self._is_subject(entry, body, data)]):
            raise ValueError(
                tr("No body lies in this survey and responds in it. Show another, or place a body.")
                if shown
                else tr("Place a body first.")
            )
        return entries

    def _is_subject(self, entry: BodyEntry, body: Body, data: LoadedSurvey) -> bool:
        session = self._session
        if session.survey.uses_kind(entry.row):
            return self._lies_in(data, body.east, body.north)
        return any(
            entry.row.responds_in(is_em=other.em is not None)
            and was_fitted_to(session.fits.kept(entry), other.name)
            for other in session.joint.read()
        )

    def _lies_in(self, data: LoadedSurvey, east: float, north: float) -> bool:
        frame: Any = self._session.model.frame
        (x,), (y,) = frame.from_local(np.array([east]), np.array([north]))
        return data.covers(x, y)

    def make(self, ids: Sequence[int], path: Path) -> None:
        """Reports on the bodies of these features, with the project's title block.

        Earlier reports' layouts stay as they are.
        """
        session = self._session
        report = self._report(ids)
        require_replaceable(path)
        block = TitleBlock.of(session.project)
        done = partial(self._lay_out, report, block, block.logo_picture(), path)
        session.tasks.start(TASK, tr("Making the report"), report.draw, done)

    def _report(self, ids: Sequence[int]) -> Report:
        session = self._session
        every = self.subjects()
        if not (entries := [entry for entry in every if entry.id in ids]):
            raise ValueError(tr("Select a body that lies in this survey first."))
        fits = [session.fits.kept(entry) for entry in entries]
        if any(kept is not None and kept.survey_lines for kept in fits):
            session.joint.require_read()
        session.drilled.results()  # It raises unless they are read, so that none is left out.
        grid, holes = session.holes.grid(), planned_holes(session)
        shown = Survey.shown(session, grid)
        surveys = [shown] + [
            Survey.other(session, each, grid)
            for each in session.joint.read()
            if any(was_fitted_to(kept, each.name) for kept in fits)
        ]
        targets = [
            target_of(session, entry, entry.body, surveys, holes, grid)
            for entry in entries
            if entry.body is not None
        ]
        strays = [
            each
            for each, outlooks in (holes if len(entries) == len(every) else ())
            if not outlooks and self._lies_in(shown.data, each.hole.east, each.hole.north)
        ]
        choices, observed = session.survey.choices, session.images.observed()
        is_constant = choices.clearance is not None and choices.clearance[0] == "constant"
        return Report(
            targets,
            shown,
            observed[1] if observed is not None and observed[0] == shown.channel else None,
            grid,
            session.survey.terrain(shown.model.run.model.frame),
            strays,
            is_constant and choices.ground is None,
        )

    def _lay_out(
        self,
        report: Report,
        block: TitleBlock,
        logo: Picture | None,
        path: Path,
        drawn: tuple[Picture | None, list[TargetPictures]],
    ) -> None:
        session = self._session
        footer = tr("Coordinates: {crs}", crs=report.grid.title)
        pages = ReportLayout(session.project, block, logo, footer)
        report.write(pages, *drawn)
        layout, manager = pages.finished(), session.project.layoutManager()
        title = unused_name(path.stem, [each.name() for each in manager.layouts()])
        layout.setName(title)
        manager.addLayout(layout)
        export_pdf(layout, path)
        text = tr("The report is in {file}.", file=path)
        if title != path.stem:
            text += " " + tr("Edits to the earlier layout '{name}' are not in it.", name=path.stem)
        session.notices.tell_of(
            " ".join([*report.grid.notes, text]),
            {
                tr("Open the PDF"): lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(str(path))),
                tr("Edit the layout"): partial(self._edit, title),
            },
        )

    def _edit(self, title: str) -> None:
        if (layout := self._session.project.layoutManager().layoutByName(title)) is None:
            raise ValueError(tr("This project has no layout '{name}'.", name=title))
        self._open_layout(layout)
