"""Reads a report back: its layout's texts and tables, and where its figures' texts lie."""

import itertools

from matplotlib.text import Text
from qgis.core import (
    QgsLayoutExporter,
    QgsLayoutFrame,
    QgsLayoutItemLabel,
    QgsLayoutItemPicture,
    QgsProject,
)


def made(driver, path):
    driver.bench.reports.make([entry.id for entry in driver.session.model.entries], path)
    driver.settle()
    assert driver.heard("The report is in"), driver.messages
    layout = QgsProject.instance().layoutManager().layoutByName(path.stem)
    assert path.read_bytes().count(b"/Type /Page\n") == layout.pageCollection().pageCount()
    assert_nothing_is_clipped(layout)
    return layout


def named(layout, name):
    """The items with this name in any chapter, from the first page down."""
    kinds = (QgsLayoutFrame, QgsLayoutItemLabel, QgsLayoutItemPicture)
    items = (each for each in layout.items() if isinstance(each, kinds))
    return sorted((e for e in items if e.id().endswith(f": {name}")), key=lambda e: e.pos().y())


def text(layout, name):
    return " | ".join(each.currentText().replace("\n", " ") for each in named(layout, name))


def rows(layout, name):
    """The rows of every table with this name, headers included."""
    tables = {each.uuid(): each for each in layout.multiFrames()}
    return [
        [(cell.content() or "").replace("\n", " ") for cell in row]
        for frame in named(layout, name)
        for row in tables[frame.multiFrame().uuid()].tableContents()
    ]


def words(layout, name):
    return " ".join(itertools.chain(*rows(layout, name)))


def assert_nothing_is_clipped(layout):
    """Every text fits its item, and no item meets another or leaves its page."""
    boxes = []
    for item in layout.items():
        if isinstance(item, QgsLayoutItemLabel):
            needed = item.sizeForText()
            assert needed.width() < item.rect().width() + 0.5, item.currentText()
        elif isinstance(item, QgsLayoutFrame):
            table = item.multiFrame()
            assert table.frameCount() == 1
            assert sum(table.rowHeights()) + 2 * table.cellMargin() * len(table.rowHeights()) < (
                item.rect().height()
            )
        elif not isinstance(item, QgsLayoutItemPicture):
            continue
        box = item.mapRectToScene(item.rect()).adjusted(0.3, 0.3, -0.3, -0.3)
        assert layout.pageCollection().page(item.page()).sceneBoundingRect().contains(box)
        boxes.append((box, item.id()))
    for (one, name), (other, others_name) in itertools.combinations(boxes, 2):
        assert not one.intersects(other), (name, others_name)


def assert_is_drawn(layout, names=("observed", "modelled", "residual", "profiles", "section")):
    """The first picture of each name has ink in its box."""
    for name in (*names, "location"):
        box = named(layout, name)[0].sceneBoundingRect()
        image = QgsLayoutExporter(layout).renderRegionToImage(box, dpi=25.4)
        pixels = itertools.product(range(image.width()), range(image.height()))
        assert len({image.pixel(x, y) for x, y in pixels}) > 20, name


def assert_texts_are_apart(figure):
    """No text of a drawn figure meets another, or sticks out of the figure."""
    texts = []
    for axes in figure.axes:
        texts += [*axes.texts, axes.xaxis.label, axes.yaxis.label, axes._left_title]
        texts += axes.get_legend().get_texts() if axes.get_legend() else []
        for axis in (axes.xaxis, axes.yaxis):
            low, high = sorted(axis.get_view_interval())
            ticks = zip(axis.get_majorticklocs(), axis.get_majorticklabels())
            texts += [label for at, label in ticks if low <= at <= high]
    renderer = figure.canvas.get_renderer()
    boxes = [(Text.get_window_extent(e, renderer), e.get_text()) for e in texts if e.get_text()]
    for box, said in boxes:
        assert figure.bbox.contains(*box.p0), said
        assert figure.bbox.contains(*box.p1), said
    for (one, said), (other, also_said) in itertools.combinations(boxes, 2):
        assert not one.overlaps(other), (said, also_said)
