"""The report as a print layout: labels, tables and pictures that flow down A4 pages."""

from __future__ import annotations

import base64
import datetime
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import (
    QgsLayoutExporter,
    QgsLayoutFrame,
    QgsLayoutItemLabel,
    QgsLayoutItemManualTable,
    QgsLayoutItemPage,
    QgsLayoutItemPicture,
    QgsLayoutItemShape,
    QgsLayoutPoint,
    QgsLayoutRenderContext,
    QgsLayoutSize,
    QgsPrintLayout,
    QgsProject,
    QgsSimpleFillSymbolLayer,
    QgsTableCell,
    QgsTextFormat,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor, QFont

from ...plugin.compat import set_label_font, text_as_text
from ...plugin.files.staging import staged
from ...plugin.messages import tr
from ...plugin.resources import version
from .figure import Box, Picture, shortened
from .tables import CELL_MARGIN, FONT_SIZE, FittedRow, Table, Type
from .title_block import LOGO_BOX, TitleBlock

_PAGE = (210.0, 297.0)  # mm
_LEFT, _WIDTH, _TOP, _BOTTOM = 10.0, 190.0, 9.0, 285.0
_CREDITS, _KEY_NUMBER = 58.0, 36.0  # mm across
_GAP, _HEADING_HEIGHT = 2.5, 5.2
_INK, _ACCENT, _GREY, _PALE = "#202020", "#00574b", "#606060", "#eef3f2"
_HEADING, _SMALL = Type(8.5, is_bold=True), Type(6.0)
_LONGEST_TITLE = 200  # letters
_KEPT_TOGETHER = 40.0  # mm at the start of a table, so that a short one is never split


class KeyNumber(NamedTuple):
    caption: str
    value: str
    detail: str = ""


class ReportLayout:
    """Writes a report from the top of its first page down, and starts new pages as they fill.

    An item's id is its chapter's key and its own name, such as "T1: section". Boxes are the left,
    top, width and height on the present page, in mm.
    """

    def __init__(
        self, project: QgsProject, block: TitleBlock, logo: Picture | None, footer: str
    ) -> None:
        self._layout = QgsPrintLayout(project)
        self._layout.undoStack().blockCommands(True)
        self._block, self._logo, self._footer = block, logo, footer
        self._key = self._title = self._subtitle = ""
        self._page, self._top = -1, _TOP

    def chapter(self, key: str, title: str, subtitle: str) -> None:
        """Starts a page, whose title also heads the pages that follow it."""
        self._key, self._subtitle = key, subtitle
        self._title = shortened(title, _LONGEST_TITLE)
        self._new_page(self._title)

    def finished(self) -> QgsPrintLayout:
        """The layout, with its pages numbered."""
        count = self._page + 1
        for self._page in range(count):
            text = tr("Page {page} of {count}", page=self._page + 1, count=count)
            number = self._text("", text, _LEFT + _WIDTH - 30, _BOTTOM + 3, 30, _SMALL, _GREY)
            number.setHAlign(Qt.AlignmentFlag.AlignRight)
        self._layout.undoStack().blockCommands(False)
        return self._layout

    def _new_page(self, title: str) -> None:
        page = QgsLayoutItemPage(self._layout)
        page.setPageSize(QgsLayoutSize(*_PAGE))
        self._layout.pageCollection().addPage(page)
        self._page += 1
        right, bottom = _LEFT + _WIDTH, _TOP
        if self._logo is not None:
            right -= self._logo.width
            self._picture("logo", self._logo, right, _TOP + (LOGO_BOX[1] - self._logo.height) / 2)
            right, bottom = right - 4, _TOP + LOGO_BOX[1]
        credits = [
            tr("Client: {name}", name=self._block.client) if self._block.client else "",
            tr("Author: {name}", name=self._block.author) if self._block.author else "",
            datetime.date.today().isoformat(),
        ]
        text = "\n".join(shortened(each, _LONGEST_TITLE) for each in credits if each)
        across = min(Type().width(text) + 1, _CREDITS)
        label = self._text("credits", text, right - across, _TOP + 1.5, across, Type(), _INK)
        label.setHAlign(Qt.AlignmentFlag.AlignRight)
        bottom = max(bottom, _TOP + 1.5 + label.rect().height())
        width = right - across - 4 - _LEFT
        style = Type(16, is_bold=True).shrunk_to(title, width, 10)
        name = "title" if title == self._title else ""
        top = _TOP + self._text(name, title, _LEFT, _TOP, width, style, _ACCENT).rect().height()
        label = self._text("subtitle", self._subtitle, _LEFT, top, width, Type(8), _GREY)
        bottom = max(bottom, top + label.rect().height()) + 1
        self._fill((_LEFT, bottom, _WIDTH, 0.5), _ACCENT)
        self._top = bottom + 0.5 + _GAP
        footer = tr("{text}  ·  Lodestone {version}", text=self._footer, version=version())
        self._text("footer", footer, _LEFT, _BOTTOM + 3, _WIDTH - 30, _SMALL, _GREY)

    def _make_room(self, height: float) -> None:
        if self._top + height > _BOTTOM:
            self._new_page(tr("{title}, continued", title=self._title))

    def verdict(self, headline: str, colour: str, warning: str) -> None:
        """A band in the verdict's colour, with the most serious warning."""
        large, left, width = Type(11, is_bold=True), _LEFT + 4, _WIDTH - 6
        lines = len(Type(8).wrapped(warning, width)) if warning else 0
        height = 2.4 + large.line_height + lines * Type(8).line_height
        self._fill((_LEFT, self._top, _WIDTH, height), _tint(colour))
        self._fill((_LEFT, self._top, 1.6, height), colour)
        self._text("verdict", headline, left, self._top + 1.2, width, large, colour)
        if warning:
            top = self._top + 1.2 + large.line_height
            self._text("warning", warning, left, top, width, Type(8), _INK)
        self._top += height + _GAP

    def key_numbers(self, numbers: Mapping[str, KeyNumber]) -> None:
        """A row of large numbers, by their names in the layout."""
        large, left, bottom = Type(12, is_bold=True), _LEFT, self._top
        needs = [max(large.width(each.value), _KEY_NUMBER) for each in numbers.values()]
        for (name, number), need in zip(numbers.items(), needs):
            step = _WIDTH * need / sum(needs)
            top, width = self._top, step - 5
            for part, text, style, colour in (
                ("caption", number.caption, Type(), _GREY),
                ("", number.value, large, _INK),
                ("detail", number.detail, Type(), _GREY),
            ):
                if text:
                    fitting = style.shrunk_to(text, width, _SMALL.size)
                    own = f"{name} {part}".strip()
                    label = self._text(own, text, left, top, width, fitting, colour)
                    top += max(label.rect().height(), style.line_height)
            left, bottom = left + step, max(bottom, top)
        self._top = bottom + _GAP

    def pictures(self, pictures: Mapping[str, Picture], title: str = "") -> None:
        """A row of pictures, by their names in the layout."""
        height = max(each.height for each in pictures.values())
        self._make_room(height + _HEADING_HEIGHT * bool(title))
        if title:
            self._top = self._heading(title, _LEFT, self._top, _WIDTH)
        spare = _WIDTH - sum(each.width for each in pictures.values())
        left = _LEFT
        for name, each in pictures.items():
            self._picture(name, each, left, self._top)
            left += each.width + spare / max(len(pictures) - 1, 1)
        self._top += height + 1

    def table(self, table: Table) -> None:
        """A table across the page, unless it is empty. Its header is repeated on further pages."""
        if not table.rows:
            return
        widths, rows = table.fitted(_WIDTH)
        header, rows = rows[: bool(table.header)], rows[bool(table.header) :]
        while rows:
            least = max(_height(header + rows[:1]), min(_height(header + rows), _KEPT_TOGETHER))
            self._make_room(_HEADING_HEIGHT + least)
            top = self._heading(table.title, _LEFT, self._top, _WIDTH)
            count = 1
            while count < len(rows) and top + _height(header + rows[: count + 1]) <= _BOTTOM:
                count += 1
            self._top = self._table(table, widths, header + rows[:count], _LEFT, top) + _GAP
            rows = rows[count:]

    def closing_table(self, table: Table) -> None:
        """A table of titled sentences, or the sentences in small print if that saves a page."""
        text = " ".join(" ".join(row[-1] for row in table.rows).split())
        small = len(_SMALL.wrapped(text, _WIDTH)) * _SMALL.line_height
        room = _BOTTOM - self._top - _HEADING_HEIGHT
        # Small print may reach into the gap above the footer.
        if small - _GAP <= room < _height(table.fitted(_WIDTH)[1]):
            top = self._heading(table.title, _LEFT, self._top, _WIDTH) + CELL_MARGIN
            self._text(table.name, text, _LEFT, top, _WIDTH, _SMALL, _INK)
            self._top = top + small + _GAP
        else:
            self.table(table)

    def columns(
        self, first: Table, middle: Sequence[Table], title: str, picture: Picture, last: Table
    ) -> None:
        """A short table, others one below another, and a titled picture, side by side.

        The `last` table follows them, or goes beside the first or among the others if that
        takes less room.
        """
        room = _WIDTH - picture.width - 4 * _GAP
        left, right = 0.54 * room, 0.46 * room
        beside = _WIDTH - left - 2 * _GAP
        upper = max(_stack_height(middle, right), _HEADING_HEIGHT + picture.height + _GAP)
        height = max(_stack_height([first], left), upper)
        with_last = max(height, upper + _stack_height([last], beside))
        across = height + _stack_height([last], _WIDTH)
        among = max(height, _stack_height([*middle, last], right))
        is_among = among < min(with_last, across, _PAGE[1] / 2)
        is_beside = not is_among and with_last < min(across, _PAGE[1] / 2)
        if is_among:
            middle, height = [*middle, last], among
        elif is_beside:
            height = with_last
        self._make_room(height - _GAP)
        self._stack([first], _LEFT, self._top, left)
        self._stack(middle, _LEFT + _WIDTH - beside, self._top, right)
        edge = _LEFT + _WIDTH - picture.width
        top = self._heading(title, edge, self._top, picture.width)
        self._picture("location", picture, edge, top + 0.5)
        if is_beside:
            self._stack([last], _LEFT + _WIDTH - beside, self._top + upper, beside)
        self._top += height
        if not (is_beside or is_among):
            self.table(last)

    def _stack(self, tables: Sequence[Table], left: float, top: float, width: float) -> None:
        for each in tables:
            top = self._heading(each.title, left, top, width)
            top = self._table(each, *each.fitted(width), left, top) + _GAP

    def _heading(self, title: str, left: float, top: float, width: float) -> float:
        """Writes a heading of one line, and returns where what it heads can start."""
        while _HEADING.width(title) > width:
            title = shortened(title, len(title) - 2)
        self._text("", title, left, top, width, _HEADING, _ACCENT)
        self._fill((left, top + _HEADING_HEIGHT - 0.9, width, 0.2), _ACCENT)
        return top + _HEADING_HEIGHT - 0.5

    def _table(
        self, table: Table, widths: list[float], rows: list[FittedRow], left: float, top: float
    ) -> float:
        """Writes rows of a table, and returns where they end."""
        item = QgsLayoutItemManualTable.create(self._layout)
        self._layout.addMultiFrame(item)
        item.setShowGrid(False)
        item.setCellMargin(CELL_MARGIN)
        item.setBackgroundColor(QColor(Qt.GlobalColor.transparent))
        item.setContentTextFormat(_text_format(_INK))
        grey = _text_format(_GREY)
        contents = []
        for number, row in enumerate(rows):
            cells = [QgsTableCell(text) for text in row.cells]
            for column, cell in enumerate(cells):
                cell.setVerticalAlignment(Qt.AlignmentFlag.AlignTop)
                if (number == 0) if table.header else (column == 0 and len(cells) > 1):
                    cell.setTextFormat(grey)
                if table.header and number % 2:
                    cell.setBackgroundColor(QColor(_PALE))
            contents.append(cells)
        item.setTableContents(contents)
        item.setColumnWidths(widths)
        item.setRowHeights([row.height for row in rows])
        frame = QgsLayoutFrame(self._layout, item)
        frame.setId(f"{self._key}: {table.name}")
        width = sum(widths) + 2 * CELL_MARGIN * len(widths)
        # QGIS silently leaves out a row that overruns its frame by any amount.
        frame.attemptResize(QgsLayoutSize(width, _height(rows) + 0.5))
        item.addFrame(frame)
        frame.attemptMove(QgsLayoutPoint(left, top), page=self._page)
        return top + _height(rows)

    def _add(self, item: Any, name: str, box: Box) -> None:
        item.setId(name and f"{self._key}: {name}")
        item.attemptResize(QgsLayoutSize(*box[2:]))
        item.attemptMove(QgsLayoutPoint(*box[:2]), page=self._page)
        self._layout.addLayoutItem(item)

    def _text(
        self, name: str, text: str, left: float, top: float, width: float, style: Type, colour: str
    ) -> Any:
        """A label that is as high as its wrapped text. It reads no HTML and no expression."""
        lines = style.wrapped(text, width)
        label = QgsLayoutItemLabel(self._layout)
        font = QFont()
        font.setBold(style.is_bold)
        set_label_font(label, font, style.size, QColor(colour))
        label.setText(_as_written("\n".join(lines)))
        label.setMargin(0)
        label.setHAlign(Qt.AlignmentFlag.AlignLeft)
        self._add(label, name, (left, top, width, len(lines) * style.line_height))
        return label

    def _fill(self, box: Box, colour: str) -> None:
        shape = QgsLayoutItemShape(self._layout)
        fill = QgsSimpleFillSymbolLayer(QColor(colour), strokeStyle=Qt.PenStyle.NoPen)
        symbol = shape.symbol().clone()
        symbol.changeSymbolLayer(0, fill)
        shape.setSymbol(symbol)
        self._add(shape, "", box)

    def _picture(self, name: str, picture: Picture, left: float, top: float) -> None:
        """The picture is kept in the layout itself, which then needs no file."""
        item = QgsLayoutItemPicture(self._layout)
        self._add(item, name, (left, top, picture.width, picture.height))
        source = f"base64:{base64.b64encode(picture.png).decode()}"
        item.setPicturePath(source, QgsLayoutItemPicture.Format.FormatRaster)


def _height(rows: Sequence[FittedRow]) -> float:
    return sum(row.height + 2 * CELL_MARGIN for row in rows)


def _stack_height(tables: Sequence[Table], width: float) -> float:
    return sum(_HEADING_HEIGHT + _height(each.fitted(width)[1]) + _GAP for each in tables)


def _text_format(colour: str) -> QgsTextFormat:
    style = QgsTextFormat()
    style.setFont(QFont())
    style.setSize(FONT_SIZE)
    style.setColor(QColor(colour))
    return style


def _tint(colour: str) -> str:
    """A tenth of the colour on white."""
    return str(QColor(*(255 - (255 - part) // 10 for part in QColor(colour).getRgb()[:3])).name())


def _as_written(text: str) -> str:
    """The text with what a label would take for an expression, or for the date, made harmless."""
    return text.replace("[%", "[% '[' %]%").replace("$CURRENT_DATE", "[% '$' %]CURRENT_DATE")


def export_pdf(layout: QgsPrintLayout, path: Path) -> None:
    settings = QgsLayoutExporter.PdfExportSettings()
    settings.appendGeoreference = False
    settings.flags |= QgsLayoutRenderContext.Flag.FlagLosslessImageRendering
    settings.textRenderFormat = text_as_text()
    with staged(path) as scratch:
        result = QgsLayoutExporter(layout).exportToPdf(str(scratch), settings)
        # QGIS reports success even where a full disk has cut the file short.
        is_whole = scratch.exists() and scratch.read_bytes().rstrip().endswith(b"%%EOF")
        if result != QgsLayoutExporter.ExportResult.Success or not is_whole:
            raise OSError(tr("QGIS could not write '{file}'. Is the disk full?", file=path))
