"""The sheet as a print layout. Of one page it holds its own texts; of several it is an atlas."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsLayoutExporter,
    QgsLayoutItemLabel,
    QgsLayoutItemMap,
    QgsLayoutItemPicture,
    QgsLayoutItemShape,
    QgsLayoutObject,
    QgsLayoutPoint,
    QgsLayoutRenderContext,
    QgsLayoutSize,
    QgsMapLayer,
    QgsPrintLayout,
    QgsProject,
    QgsProperty,
    QgsRectangle,
    QgsSimpleFillSymbolLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor, QFont

from ...plugin.compat import set_label_font, text_as_text
from ...plugin.files.staging import staged
from ...plugin.messages import tr
from . import tables
from .pictures import IMAGE, PLOT

Box = tuple[float, float, float, float]
"""The left, top, width and height, in mm."""

_PAGE = (210.0, 297.0)
_LEFT, _WIDTH = 10.0, 190.0
_TABLES, _ASSUMPTIONS, _WARNINGS = 172.0, 231.0, 257.0  # mm from the top
_ASSUMPTIONS_ROOM = 850  # letters, at the usual size
_INK, _ACCENT, _GREY = "#202020", "#00574b", "#606060"
_SMALL, _HEADING = tables.FONT_SIZE, 8.5  # points

PICTURES: dict[str, Box] = {
    "observed": (_LEFT, 27, *IMAGE),
    "modelled": (_LEFT + 64, 27, *IMAGE),
    "residual": (_LEFT + 128, 27, *IMAGE),
    "profiles": (_LEFT, 101, *PLOT),
    "section": (_LEFT + 96, 101, *PLOT),
}
_TEXTS: dict[str, Box] = {
    # A column's label is wider than its text can be, so that QGIS never wraps it.
    **{
        f"{table.name}_{column}": (
            _LEFT + left,
            _TABLES + 5.5,
            table.edges[-1] - left + 10,
            tables.HEIGHT,
        )
        for table in (tables.BODY_TABLE, tables.HOLE_TABLE)
        for column, left in zip(tables.COLUMNS, table.edges)
    },
    "assumptions": (_LEFT, _ASSUMPTIONS + 5.5, _WIDTH, _WARNINGS - _ASSUMPTIONS - 5.5),
    "warnings": (_LEFT, _WARNINGS + 5.5, _WIDTH, 26),
}


class SheetLayout:
    """`first` has the first page's texts, and its pictures as "base64:" text.

    `pages` has a point and those fields for each page, and `backdrop` is shown beneath it.
    `longest_assumptions` is the most letters that any page has under that heading.
    """

    def __init__(
        self,
        project: QgsProject,
        first: Mapping[str, str],
        pages: QgsVectorLayer,
        backdrop: Sequence[QgsMapLayer],
        extent: QgsRectangle,
        longest_assumptions: int,
    ) -> None:
        self.layout = layout = QgsPrintLayout(project)
        self._first = first
        self._is_atlas = pages.featureCount() > 1
        layout.initializeDefaults()
        layout.pageCollection().page(0).setPageSize(QgsLayoutSize(*_PAGE))
        self._content("title", (_LEFT, 9, _WIDTH, 9), 17, _ACCENT, is_bold=True)
        self._content("subtitle", (_LEFT, 18, _WIDTH, 5), _HEADING, _GREY)
        self._rule(_LEFT, 23.5, _WIDTH, 0.5)
        for name, box in PICTURES.items():
            self._picture(name, box)
        body, hole = tables.BODY_TABLE.edges, tables.HOLE_TABLE.edges
        for title, interval, left, top, width in (
            (tr("Body"), body[2], body[0], _TABLES, body[3] - body[0]),
            (tr("Hole"), hole[2], hole[0], _TABLES, hole[3] - hole[0]),
            (tr("Location"), None, 147, _TABLES, 43),
            (tr("Warnings"), None, 0, _WARNINGS, _WIDTH),
            (tr("Assumptions"), None, 0, _ASSUMPTIONS, _WIDTH),
        ):
            self._label(title, (_LEFT + left, top, 40, 4.5), _HEADING, _ACCENT, is_bold=True)
            self._rule(_LEFT + left, top + 4.4, width, 0.2)
            if interval is not None:
                box = (_LEFT + interval, top + 0.8, 20, 3.5)
                self._label(tr("90% interval"), box, _SMALL, _GREY)
        # Many surveys and holes make the assumptions long, and they must not run into the warnings.
        crowding = max(longest_assumptions / _ASSUMPTIONS_ROOM, 1.0)
        for name, box in _TEXTS.items():
            size = _SMALL / math.sqrt(crowding) if name == "assumptions" else _SMALL
            self._content(name, box, size, _GREY if name.endswith("names") else _INK)
        footer = self._content("footer", (_LEFT, 289, _WIDTH, 4), _SMALL - 1, _GREY)
        footer.setHAlign(Qt.AlignmentFlag.AlignRight)
        self._location_map(pages, backdrop, extent)
        if self._is_atlas:
            atlas = layout.atlas()
            atlas.setCoverageLayer(pages)
            atlas.setPageNameExpression('"title"')
            atlas.setEnabled(True)
            layout.setCustomProperty("singleFile", True)

    def _add(self, item: Any, name: str, box: Box) -> None:
        item.setId(name)
        self.layout.addLayoutItem(item)
        item.attemptMove(QgsLayoutPoint(*box[:2]))
        item.attemptResize(QgsLayoutSize(*box[2:]))

    def _label(self, text: str, box: Box, size: float, colour: str, is_bold: bool = False) -> Any:
        label = QgsLayoutItemLabel(self.layout)
        font = QFont()
        font.setBold(is_bold)
        set_label_font(label, font, size, QColor(colour))
        label.setText(text)
        label.setMargin(0)
        label.setHAlign(Qt.AlignmentFlag.AlignLeft)
        self._add(label, "", box)
        return label

    def _content(self, name: str, box: Box, size: float, colour: str, is_bold: bool = False) -> Any:
        """A label reads no HTML, and an atlas's field is never read for expressions."""
        text = f'[% "{name}" %]' if self._is_atlas else _as_written(self._first[name])
        label = self._label(text, box, size, colour, is_bold)
        label.setId(name)
        return label

    def _rule(self, left: float, top: float, width: float, thickness: float) -> None:
        rule = QgsLayoutItemShape(self.layout)
        fill = QgsSimpleFillSymbolLayer(QColor(_ACCENT), strokeStyle=Qt.PenStyle.NoPen)
        symbol = rule.symbol().clone()
        symbol.changeSymbolLayer(0, fill)
        rule.setSymbol(symbol)
        self._add(rule, "", (left, top, width, thickness))

    def _picture(self, name: str, box: Box) -> None:
        picture = QgsLayoutItemPicture(self.layout)
        self._add(picture, name, box)
        if self._is_atlas:
            source = QgsLayoutObject.DataDefinedProperty.PictureSource
            picture.dataDefinedProperties().setProperty(source, QgsProperty.fromField(name))
        else:
            picture.setPicturePath(self._first[name], QgsLayoutItemPicture.Format.FormatRaster)

    def _location_map(
        self, pages: QgsVectorLayer, backdrop: Sequence[QgsMapLayer], extent: QgsRectangle
    ) -> None:
        item = QgsLayoutItemMap(self.layout)
        width, height = 43, 43
        self._add(item, "location", (_LEFT + 147, _TABLES + 6, width, height))
        item.setCrs(pages.crs())
        item.setLayers([pages, *backdrop])
        item.setKeepLayerSet(True)
        across = max(extent.width(), extent.height() * width / height)
        item.setExtent(
            QgsRectangle.fromCenterAndSize(extent.center(), across, across * height / width)
        )


def _as_written(text: str) -> str:
    """The text with what a label would take for an expression, or for the date, made harmless."""
    return text.replace("[%", "[% '[' %]%").replace("$CURRENT_DATE", "[% '$' %]CURRENT_DATE")


def export_pdf(layout: QgsPrintLayout, path: Path) -> None:
    settings = QgsLayoutExporter.PdfExportSettings()
    settings.appendGeoreference = False
    settings.flags |= QgsLayoutRenderContext.Flag.FlagLosslessImageRendering
    settings.textRenderFormat = text_as_text()
    with staged(path) as scratch:
        if layout.atlas().enabled():
            result, _ = QgsLayoutExporter.exportToPdf(layout.atlas(), str(scratch), settings)
        else:
            result = QgsLayoutExporter(layout).exportToPdf(str(scratch), settings)
        # QGIS reports success even where a full disk has cut the file short.
        is_whole = scratch.exists() and scratch.read_bytes().rstrip().endswith(b"%%EOF")
        if result != QgsLayoutExporter.ExportResult.Success or not is_whole:
            raise OSError(tr("QGIS could not write '{file}'. Is the disk full?", file=path))
