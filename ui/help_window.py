"""The manual, shown from the Markdown files that are installed with the plugin."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices, QImageReader, QTextBlock, QTextCursor
from qgis.PyQt.QtWidgets import (
    QDialog,
    QHBoxLayout,
    QLineEdit,
    QPushButton,
    QTextBrowser,
    QVBoxLayout,
    QWidget,
)

from ..plugin.messages import tr
from ..plugin.resources import ROOT, read_scaled

CONTENTS = ROOT / "docs" / "index.md"
_SIZE = (860, 620)  # pixels
_PICTURE_WIDTH = 800


def anchor_of(heading: str) -> str:
    """A heading's anchor, as GitHub forms it."""
    return re.sub(r"[^\w\- ]", "", heading.strip().lower()).replace(" ", "-")


class Page(QTextBrowser):
    """One file of the manual, whose links lead to the others."""

    def __init__(self) -> None:
        super().__init__()
        self.path = CONTENTS
        self._visited: list[tuple[Path, int]] = []
        self.setOpenLinks(False)
        self.anchorClicked.connect(self.follow)

    def follow(self, link: QUrl) -> None:
        path = (self.path.parent / link.path()).resolve() if link.path() else self.path
        if link.scheme():
            QDesktopServices.openUrl(link)
        elif path.suffix != ".md":
            QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))
        else:
            self.visit(path, link.fragment())

    def visit(self, path: Path, anchor: str = "") -> None:
        self._visited.append((self.path, self.verticalScrollBar().value()))
        self.load(path)
        for block in self._headings() if anchor else ():
            if anchor_of(block.text()) == anchor:
                self.setTextCursor(QTextCursor(block))
                top = self.document().documentLayout().blockBoundingRect(block).top()
                self.verticalScrollBar().setValue(round(top))
                break

    def go_back(self) -> None:
        if self._visited:
            path, scrolled = self._visited.pop()
            self.load(path)
            self.verticalScrollBar().setValue(scrolled)

    def load(self, path: Path) -> None:
        self.path = path
        try:
            text = path.read_text(encoding="utf-8")
        except OSError:
            text = tr("This page is missing from the installed plugin: {file}", file=path)
        if not hasattr(self, "setMarkdown"):  # before Qt 5.14
            self.setPlainText(text)
            return
        self.setMarkdown(text)
        for block in self._headings():
            spacing = block.blockFormat()
            spacing.setTopMargin(self.fontMetrics().height())
            QTextCursor(block).setBlockFormat(spacing)
        self.document().size()  # Lays the whole page out, so that it can be scrolled at once.

    def _headings(self) -> list[QTextBlock]:
        document = self.document()
        blocks = map(document.findBlockByNumber, range(document.blockCount()))
        return [each for each in blocks if each.blockFormat().headingLevel()]

    def loadResource(self, kind: int, name: QUrl) -> Any:
        """A picture beside the page, no wider than the window's usual width."""
        reader = QImageReader(str(self.path.parent / name.path()))
        size = reader.size()
        return read_scaled(reader, size * min(_PICTURE_WIDTH / max(size.width(), 1), 1.0))

    def find_next(self, words: str) -> None:
        if not self.find(words):
            self.moveCursor(QTextCursor.MoveOperation.Start)
            self.find(words)


class HelpWindow(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Lodestone manual"))
        self.resize(*_SIZE)
        self.page = Page()
        self.back = QPushButton(tr("Back"))
        self.contents = QPushButton(tr("Contents"))
        self.search = QLineEdit()
        self.search.setPlaceholderText(tr("Find on this page"))
        row = QHBoxLayout()
        for button in (self.back, self.contents):
            button.setAutoDefault(False)
            row.addWidget(button)
        row.addWidget(self.search, 1)
        column = QVBoxLayout(self)
        column.addLayout(row)
        column.addWidget(self.page)
        self.back.clicked.connect(lambda: self.page.go_back())
        self.contents.clicked.connect(lambda: self.page.visit(CONTENTS))
        self.search.returnPressed.connect(lambda: self.page.find_next(self.search.text()))
        self.page.load(CONTENTS)
