"""The manual's examples run, its links and controls exist, and it names everything public."""

import ast
import re

import pytest
from qgis.core import QgsApplication

from checkout import ROOT
from lodestone import core
from lodestone.core.bodies import KINDS
from lodestone.core.channels import CHANNELS
from lodestone.plugin.example import build_example
from lodestone.plugin.model.rows import body_columns

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(DOCS.rglob("*.md"))]
MOST_WORDS = 21_000
QGIS_CONTROLS = {"Plugins", "Manage and Install Plugins", "Install from ZIP", "Project", "Layouts"}
COMPOSED_LABELS = {
    "Lodestone": "&Lodestone",
    "Accept": "Accept (A)",
    "Reject": "Reject (X)",
    "Map: Observed": "Map: {view}",
    "Fit with Synthetic gravity": "Fit with {survey}",
}
"""Controls whose name in the manual is not their whole string in the source."""


def text(page):
    return (DOCS / page).read_text(encoding="utf-8")


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def links(page):
    """The file and the anchor of each relative link or picture."""
    found = re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", text(page))
    return [((page.parent / name).resolve() if name else page, anchor) for name, anchor in found]


def missing(names, page):
    return [name for name in names if not re.search(rf"`{name}[`(]", text(page))]


@pytest.mark.parametrize("page", [p for p in PAGES if "```python" in text(p)], ids=name_of)
def test_examples_print_what_their_comments_say(page, plugin, tmp_path, monkeypatch, capsys):
    code = "\n".join(re.findall(r"```python\n(.*?)```", text(page), re.DOTALL))
    if "processing" in code:
        build_example(tmp_path)
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*\)  # (.*)", code)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links(page):
    for target, anchor in links(page):
        assert target.is_file()
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(target).lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def bold_controls(page):
    """Each step of each bold menu path. Other bold text starts in lower case or is a sentence."""
    spans = re.findall(r"\*\*(.+?)\*\*", " ".join(text(page).split()))
    paths = [span for span in spans if not (span[0].islower() or span.endswith("."))]
    return {name for path in paths for name in path.split(" ▸ ")}


def test_controls_in_bold_are_in_the_source():
    labels = {kind.capitalize() for kind in KINDS} | QGIS_CONTROLS
    for path in [*ROOT.glob("ui/**/*.py"), *ROOT.glob("plugin/**/*.py")]:
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        labels |= {node.value for node in nodes if isinstance(node, ast.Constant)}
    pages = [ROOT / "README.md", *DOCS.glob("tutorials/*.md"), DOCS / "reference/workbench.md"]
    named = {(name_of(page), name) for page in pages for name in bold_controls(page)}
    assert ("README.md", "Plan a hole") in named
    assert {each for each in named if COMPOSED_LABELS.get(each[1], each[1]) not in labels} == set()


def test_the_contents_list_every_page():
    listed = {target for target, _ in links(DOCS / "index.md")}
    assert listed == {page.resolve() for page in PAGES if page != DOCS / "index.md"}


def test_every_picture_is_shown():
    shown = {target for page in PAGES for target, _ in links(page)}
    assert [path.name for path in DOCS.glob("images/*.png") if path.resolve() not in shown] == []


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_pages_are_plain_markdown(page):
    """The Help window shows neither HTML nor LaTeX, and only PNG pictures for certain."""
    prose = re.sub(r"```.*?```|`[^`]*`", "", text(page), flags=re.DOTALL)
    assert re.findall(r"<[a-zA-Z/!].*|\$.*", prose) == []
    assert all(name.endswith(".png") for name in re.findall(r"!\[[^]]*\]\(([^)]*)\)", prose))


def test_the_manual_is_short():
    """Words are counted as `wc -w` counts them, with tables and code."""
    assert sum(len(text(page).split()) for page in PAGES) <= MOST_WORDS


def test_everything_public_is_in_the_manual(plugin):
    algorithms = QgsApplication.processingRegistry().providerById("lodestone").algorithms()
    names = [p.name() for algorithm in algorithms for p in algorithm.parameterDefinitions()]
    assert (
        missing(
            [*names, *(algorithm.name() for algorithm in algorithms)], "reference/algorithms.md"
        )
        == []
    )
    assert missing([*CHANNELS, *body_columns()], "reference/bodies.md") == []
    assert missing(core.__all__, "reference/python.md") == []
    assert all(len(algorithm.shortHelpString()) > 100 for algorithm in algorithms)
