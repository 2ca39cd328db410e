"""Finds the labels of a matplotlib figure that cover each other or are cut off."""

import itertools

from matplotlib.text import Text

_TOUCH = 0.5  # pixels: boxes are rounded outward, so labels may share this much


def _drawn_texts(figure):
    """Each text that a drawing of the figure shows, with its box. Unused ticks keep stale text."""
    drawn, draw = {}, Text.draw

    def record(text, renderer):
        draw(text, renderer)
        if text.figure is figure and text.get_visible() and text.get_text().strip():
            drawn[text] = Text.get_window_extent(text, renderer).frozen()

    Text.draw = record
    try:
        figure.canvas.draw()
    finally:
        Text.draw = draw
    return drawn


def overlapping_labels(figure):
    """A sentence for each two visible texts that overlap, and for each one that is cut off.

    `figure` is a matplotlib figure, or a canvas such as the profile's.
    """
    figure = figure.figure
    boxes = {text: box.padded(-_TOUCH) for text, box in _drawn_texts(figure).items()}
    found = [
        f"{first.get_text()!r} overlaps {second.get_text()!r}"
        for first, second in itertools.combinations(boxes, 2)
        if boxes[first].overlaps(boxes[second])
    ]
    for text, box in boxes.items():
        clip = text.get_clip_box() if text.get_clip_on() else None
        frames = [figure.bbox] if clip is None else [figure.bbox, clip]
        if not all(frame.contains(*point) for frame in frames for point in box.get_points()):
            found.append(f"{text.get_text()!r} is cut off")
    return found
