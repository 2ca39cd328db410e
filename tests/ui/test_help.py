"""The Help button opens the manual, whose links and pictures work inside QGIS."""

import re

from qgis.PyQt.QtCore import QUrl

from checkout import ROOT
from lodestone.ui.help_window import CONTENTS, anchor_of


def test_every_link_and_picture_of_the_manual_works(driver):
    driver.press("help")
    window = driver.plugin.toolbar.help
    page = window.page
    assert (window.isVisible(), page.path, driver.bench) == (True, CONTENTS, None)
    for path in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]:
        for mark, target in set(re.findall(r"(!?)\[[^\]]*\]\(([^):]+)\)", path.read_text())):
            page.path = path
            if mark:
                assert 0 < page.loadResource(2, QUrl(target)).width() <= 800, (path, target)
            elif ".md" in target or target.startswith("#"):
                page.follow(QUrl(target))
                assert "is missing from" not in page.toPlainText()[:40], (path, target)
                if anchor := target.partition("#")[2]:
                    assert anchor_of(page.textCursor().block().text()) == anchor, (path, target)
                window.back.click()
                assert page.path == path
