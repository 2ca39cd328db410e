"""The manual's examples run, its links lead somewhere, and it names everything public."""

import re

import pytest
from qgis.core import QgsApplication

from checkout import ROOT
from lodestone import core
from lodestone.core.channels import CHANNELS
from lodestone.plugin.example import build_example
from lodestone.plugin.model.rows import body_columns

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text(page):
    return (ROOT / "docs" / page).read_text(encoding="utf-8")


def missing(names, page):
    return [name for name in names if not re.search(rf"`{name}[`(]", text(page))]


@pytest.mark.parametrize("page", [p for p in PAGES if "```python" in text(p)], ids=lambda p: p.name)
def test_examples_print_what_their_comments_say(page, plugin, tmp_path, monkeypatch, capsys):
    code = "\n".join(re.findall(r"```python\n(.*?)```", text(page), re.DOTALL))
    if "processing" in code:
        build_example(tmp_path)
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*\)  # (.*)", code)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for name, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", text(page)):
        target = page.parent / name if name else page
        assert target.is_file()
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(target).lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_everything_public_is_in_the_manual(plugin):
    algorithms = QgsApplication.processingRegistry().providerById("lodestone").algorithms()
    names = [p.name() for algorithm in algorithms for p in algorithm.parameterDefinitions()]
    assert missing([*names, *(algorithm.name() for algorithm in algorithms)], "algorithms.md") == []
    assert missing([*CHANNELS, *body_columns()], "conventions.md") == []
    assert missing(core.__all__, "python.md") == []
    assert all(len(algorithm.shortHelpString()) > 100 for algorithm in algorithms)
