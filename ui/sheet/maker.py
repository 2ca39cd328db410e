"""Makes the target sheet: pictures in the background, then the layout and its PDF."""

from __future__ import annotations

import base64
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsFeature,
    QgsMarkerSymbol,
    QgsPrintLayout,
    QgsProperty,
    QgsRectangle,
    QgsSingleSymbolRenderer,
    QgsSymbolLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices

from ...plugin.drilling.mine_grid import MineGrid
from ...plugin.files.staging import require_replaceable, unused_name
from ...plugin.files.write.vector_output import point_feature
from ...plugin.frame import Transform
from ...plugin.images.close_up import close_up
from ...plugin.messages import Progress, tr
from ...plugin.project.made import PAGES
from ...plugin.survey.loaded_survey import LoadedSurvey
from ..actions.hand_over import listed_holes
from ..project.project_files import add_new_points, path_beside
from ..session import Session
from ..state.model_state import BodyEntry
from . import pictures
from .layout import PICTURES, SheetLayout, export_pdf
from .page import Page, page_of

TASK = "sheet"
_IS_THIS_PAGE = "coalesce(@atlas_featureid, $id) = $id"


class SheetMaker:
    """`open_layout` shows a layout in QGIS's designer."""

    def __init__(self, session: Session, open_layout: Callable[[QgsPrintLayout], Any]) -> None:
        self._session = session
        self._open_layout = open_layout

    def subjects(self, every: bool) -> list[BodyEntry]:
        """The active bodies that these data respond to, or only the selected one."""
        session = self._session
        session.runs.require_settled_model()
        if session.survey.data is None or not session.channels.observed_fields():
            raise ValueError(tr("A target sheet needs a survey with an observed field."))
        if session.survey.data.is_downhole:
            raise ValueError(tr("Readings down a hole make no map. Show another survey first."))
        if session.tasks.running(TASK):
            raise ValueError(tr("Wait until the last target sheet has been made."))
        shown = [entry for entry, _ in session.model.shown(session.survey.uses_kind)]
        if not (chosen := [each for each in shown if every or each is session.model.current]):
            raise ValueError(
                tr("Select a body that is fitted to this survey first.")
                if shown
                else tr("Place a body first.")
            )
        return chosen

    def make(self, ids: Sequence[int], path: Path) -> None:
        """A page for the body of each of these features. Earlier sheets stay as they are."""
        session = self._session
        entries = [entry for entry in self.subjects(every=True) if entry.id in ids]
        require_replaceable(path)
        survey: Any = session.survey.data
        model, grid, holes = (
            session.images.explanation(),
            session.holes.grid(),
            listed_holes(session),
        )
        run = model.run
        pages = [
            page_of(session, e, e.body, run, holes, grid) for e in entries if e.body is not None
        ]
        fields = session.channels.observed_fields()
        name = session.images.name() or run.shown
        labels = {each: session.channels.label_of(each) for each in fields}
        terrain = session.survey.terrain(run.model.frame)
        to_map = Transform(survey.frame.crs, grid.crs, survey.frame.context)

        def work(progress: Progress) -> list[dict[str, str]]:
            contents = []
            for number, page in enumerate(pages):
                progress.reach(number / len(pages))
                near = close_up(survey, model, page.prospect.body, fields, name, to_map)
                drawn = pictures.images(
                    page, near, grid, run.anomaly_title(labels[name]), run.units[name]
                )
                drawn["profiles"] = pictures.profiles(near.stack, labels)
                drawn["section"] = pictures.section(page, terrain)
                encoded = {
                    key: f"base64:{base64.b64encode(png).decode()}" for key, png in drawn.items()
                }
                contents.append(page.texts | encoded)
            return contents

        done = partial(self._lay_out, pages, grid, _extent(survey, to_map), path)
        session.tasks.start(TASK, tr("Making the target sheet"), work, done)

    def _lay_out(
        self,
        pages: list[Page],
        grid: MineGrid,
        extent: QgsRectangle,
        path: Path,
        contents: list[dict[str, str]],
    ) -> None:
        session = self._session
        manager = session.project.layoutManager()
        title = unused_name(path.stem, [each.name() for each in manager.layouts()])
        layer = self._page_layer(title, pages, contents, grid)
        backdrop = [each for each in [session.made.layer("image")] if each is not None]
        longest = max(len(each["assumptions"]) for each in contents)
        layout = SheetLayout(session.project, contents[0], layer, backdrop, extent, longest).layout
        layout.setName(title)
        manager.addLayout(layout)
        session.madeChanged.emit()
        export_pdf(layout, path)
        text = tr("The sheet is in {file}. Its layout is '{name}'.", file=path, name=title)
        if title != path.stem:
            text += " " + tr("Edits to '{name}' stay in that layout.", name=path.stem)
        session.notices.tell_of(
            " ".join([*grid.notes, text]),
            {
                tr("Open the PDF"): lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(str(path))),
                tr("Edit the layout"): partial(self._edit, title),
            },
        )

    def _edit(self, title: str) -> None:
        if (layout := self._session.project.layoutManager().layoutByName(title)) is None:
            raise ValueError(tr("This project has no layout '{name}'.", name=title))
        self._open_layout(layout).setAtlasPreviewEnabled(layout.atlas().enabled())

    def _page_layer(
        self, title: str, pages: list[Page], contents: list[dict[str, str]], grid: MineGrid
    ) -> QgsVectorLayer:
        """A point for each page, with what an atlas shows on it. Only layouts draw it."""
        session = self._session
        project = session.project
        names = [*pages[0].texts, *PICTURES] if pages[1:] else ["title"]
        file = path_beside(session.model.layer, project, "sheet", ".gpkg")
        name = tr("Pages of {sheet}", sheet=title)
        layer = add_new_points(
            project, session.made, file, dict.fromkeys(names, str), grid.crs, name
        )
        features: list[QgsFeature] = [
            point_feature(layer.fields(), *page.at, content)
            for page, content in zip(pages, contents)
        ]
        if not layer.dataProvider().addFeatures(features)[0]:
            raise OSError(tr("Cannot write to '{file}'", file=file))
        layer.updateExtents()
        symbol = QgsMarkerSymbol.createSimple({"color": "white", "outline_width": "0.4"})
        size = QgsProperty.fromExpression(f"if({_IS_THIS_PAGE}, 3.2, 1)")
        symbol.symbolLayer(0).setDataDefinedProperty(QgsSymbolLayer.Property.PropertySize, size)
        layer.setRenderer(QgsSingleSymbolRenderer(symbol))
        project.layerTreeRoot().findLayer(layer.id()).setItemVisibilityChecked(False)
        session.made.note_layer(f"{PAGES} {layer.id()}", layer)
        return layer


def _extent(survey: LoadedSurvey, to_map: Transform) -> QgsRectangle:
    box = survey.extent
    x, y = to_map(
        *np.array(
            [[box.xMinimum(), box.xMaximum()] * 2, [box.yMinimum()] * 2 + [box.yMaximum()] * 2]
        )
    )
    extent = QgsRectangle(x.min(), y.min(), x.max(), y.max())
    return extent.buffered(0.05 * max(extent.width(), extent.height()))
