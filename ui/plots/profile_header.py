"""The line above the profile's curves: its title and its legend."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from ...core.regional import Misfit
from ...core.rounding import rounded_text
from ...plugin.messages import tr
from ...plugin.runs.profile import Curves
from .curve_axes import BACKGROUND_COLOUR
from .theme import FONT_SIZE, Theme


def has_background(curves: Curves) -> bool:
    return any(panel.background is not None for panel in curves.panels)


def rms_text(misfit: Misfit | None, unit: str) -> str:
    if misfit is None or not math.isfinite(misfit.rms):
        return ""
    return "    " + tr("RMS misfit {rms} {unit}", rms=rounded_text(misfit.rms), unit=unit)


def title_text(curves: Curves, zoomed: bool, less_cover: bool) -> str:
    """The track's name, and the misfit of the main curves over the distances in view."""
    name = curves.title
    is_free = curves.track.rows is None and curves.soundings is None
    if is_free and any(np.isfinite(panel.observed).any() for panel in curves.panels):
        name = tr("{name}, data interpolated", name=name)
    if less_cover and curves.cover:
        name = tr("{name}, overburden subtracted", name=name)
    rms = rms_text(curves.misfit, curves.panels[0].unit)
    return name + (tr("{rms} in view", rms=rms) if zoomed and rms else rms)


def add_legend(figure: Any, theme: Theme, curves: Curves) -> None:
    keys = [(tr("modelled"), theme.modelled, "-")]
    if curves.misfits:
        keys.insert(0, (tr("observed"), theme.ink, "-"))
    if curves.misfits and curves.times is None:
        keys.append((tr("regional"), theme.faint, "--"))
    if has_background(curves):
        keys.append((tr("background"), BACKGROUND_COLOUR, "-."))
    figure.legend(
        [Line2D([], [], color=colour, linestyle=style) for _, colour, style in keys],
        [label for label, _, _ in keys],
        loc="upper right",
        ncol=len(keys),
        borderpad=0,
        borderaxespad=0.25,
        handlelength=1.4,
        columnspacing=1,
        frameon=False,
        fontsize=FONT_SIZE,
        labelcolor=theme.ink,
    )
