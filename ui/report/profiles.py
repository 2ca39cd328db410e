"""The report's plots of observed and modelled profiles."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from matplotlib.figure import Figure

from ...core.rounding import rounded_text
from ...plugin.images.close_up import CloseUp
from ...plugin.messages import tr
from ...plugin.runs.stack import Stack
from ..plots.theme import literal
from .figure import (
    FONT,
    THEME,
    add_legend,
    azimuth_of,
    label_ends,
    number_label,
    plot_axes,
    round_ticks,
    set_caption,
    shortened,
)
from .target import Survey

_LONGEST_LABEL = 8  # letters


def main_profiles(survey: Survey, near: CloseUp, is_wide: bool) -> Figure:
    """The lines that cross the body or, for EM, the later windows on the nearest line."""
    stack = near.stack
    if stack is None or not stack.wiggles:
        axes = plot_axes(tr("Profiles"), is_wide)
        axes.set(xticks=[], yticks=[])
        axes.text(0.5, 0.5, tr("No survey line crosses the body."), ha="center", size=FONT)
    elif survey.is_em:
        axes = plot_axes(_line_title(near.line), is_wide)
        caption = tr("Distance, m. Overburden removed; each window at its own scale")
        _draw_stack(axes, stack, survey.labels, caption, near.direction)
    elif near.is_scattered:
        axes = plot_axes(tr("Nearest stations"), is_wide)
        _draw_stations(axes, survey, stack, near.direction)
    else:
        axes = plot_axes(tr("Survey lines") if near.lines else tr("Profiles"), is_wide)
        caption = tr("Distance, m. Regional removed; one step up the axis is {step} {unit}")
        caption = caption.format(step=rounded_text(stack.scale, 2), unit=stack.unit)
        _draw_stack(axes, stack, {}, caption, near.direction)
    return axes.figure


def _line_title(name: str) -> str:
    return tr("Line {name}", name=shortened(name, 20)) if name else tr("Nearest line")


def _draw_stations(axes: Any, survey: Survey, stack: Stack, direction: complex) -> None:
    """The readings of scattered stations near a line over the body, against a scale of values."""
    (wiggle,) = stack.wiggles
    (seen,) = axes.plot(wiggle.along, wiggle.observed * stack.scale, "o", color=THEME.ink, ms=2.5)
    (modelled,) = axes.plot(
        wiggle.along, wiggle.modelled * stack.scale, "+", c=THEME.modelled, ms=4
    )
    axes.set_ylabel(literal(stack.unit), size=FONT, labelpad=1.5)
    axes.margins(x=0.03, y=0.12)
    round_ticks(axes, 0, number_label)
    label_ends(axes, azimuth_of(direction))
    set_caption(axes, tr("Distance, m. {name} with the regional removed", name=survey.label))
    add_legend(axes, {tr("observed"): seen, tr("modelled"): modelled})


def channel_profiles(
    survey: Survey, stack: Stack, direction: complex | None, is_wide: bool
) -> Figure:
    """Several channels or windows on the nearest line or, with no `direction`, down a hole."""
    title = tr("Other component") if survey.is_em else tr("All channels")
    caption = tr("Distance along the nearest line, m. Each curve at its own scale")
    if direction is None:
        title, caption = (
            tr("Nearest hole"),
            tr("Distance down from the first reading, m. Each curve at its own scale"),
        )
    axes = plot_axes(title, is_wide)
    _draw_stack(axes, stack, survey.labels, caption, direction)
    return axes.figure


def _draw_stack(
    axes: Any, stack: Stack, labels: Mapping[str, str], caption: str, direction: complex | None
) -> None:
    """`labels` are what the user knows channels or windows by. `direction` is east + i north."""
    handles = {}
    for index, wiggle in enumerate(stack.wiggles):
        axes.axhline(index, color="#d8d8d8", lw=0.4)
        (handles[tr("observed")],) = axes.plot(
            wiggle.along, wiggle.observed + index, color=THEME.ink, lw=1.1
        )
        (handles[tr("modelled")],) = axes.plot(
            wiggle.along, wiggle.modelled + index, color=THEME.modelled, lw=0.7
        )
    axes.set_yticks(range(len(stack.wiggles)))
    axes.set_yticklabels(
        [literal(_short(each.name, labels.get(each.name, each.name))) for each in stack.wiggles]
    )
    axes.margins(x=0, y=0.04)
    low, high = axes.get_ylim()
    axes.set(xlim=axes.get_xlim(), ylim=(low, high + 0.07 * (high - low)))
    round_ticks(axes, 0, number_label)
    if direction is not None:
        axes.axvline(0, color="#d8d8d8", lw=0.4, zorder=0)
        label_ends(axes, azimuth_of(direction))
    set_caption(axes, caption)
    add_legend(axes, handles)


def _short(name: str, label: str) -> str:
    """A line's or a window's label, cut where the margin has no room for all of it."""
    number = re.search(r"\d+(?=\D*$)", label)
    if len(label) > _LONGEST_LABEL and number and re.fullmatch(r"[xyz]_\d+", name):
        return f"{name[0].upper()} {number[0]}"
    return shortened(label, _LONGEST_LABEL)
