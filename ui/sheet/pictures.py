"""A page's pictures, as PNGs: three images, the stacked profiles, and the section."""

from __future__ import annotations

import io
import itertools
import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, to_rgba
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from ...core.constants import Array
from ...core.data.drilled_hole import DrilledHole
from ...core.drilling.hole import section_azimuth
from ...core.orientation import direction
from ...core.rounding import rounded_text
from ...plugin.drilling.drilled_layer import INTERCEPT_COLOUR
from ...plugin.drilling.mine_grid import MineGrid
from ...plugin.images.close_up import CloseUp
from ...plugin.images.colours import RAINBOW
from ...plugin.images.views import view_titles
from ...plugin.messages import tr
from ...plugin.model.ground import Terrain
from ...plugin.model.outline_layer import plan_rings
from ...plugin.runs.stack import Stack
from ..plots.theme import Theme, literal
from .page import Page, short

IMAGE, PLOT = (62.0, 72.0), (94.0, 68.0)  # mm across and down
_DPI = 220
_FONT = 6.5  # points
_THEME = Theme.on_paper()
_BODY, _ENTRY = "#00695c", "#f0a800"
_CASING = [withStroke(linewidth=2.2, foreground="white")]
_SAMPLES_DRAWN = 24
_LONGEST_LABEL = 8  # letters
_MOST_NAMED = 6  # drilled holes
_LABELLED = 0.78  # of an image's width
_LABEL_LENGTH = 0.3  # likewise: the room that a coordinate's label takes
_NAME_LENGTH = 0.18  # likewise: that which a hole's name takes
_UP = np.array([0.0, 0.0, -1.0])


def _axes(size: tuple[float, float], box: tuple[float, float, float, float], title: str) -> Any:
    """`box` is the left, bottom, width and height in mm."""
    figure = Figure(np.divide(size, 25.4), _DPI, facecolor="white")
    FigureCanvasAgg(figure)
    axes = figure.add_axes(np.divide(box, [*size, *size]))
    axes.set_title(literal(title), loc="left", size=_FONT + 1.5, weight="bold", pad=3)
    _dress(axes)
    return axes


def _dress(axes: Any) -> None:
    axes.tick_params(labelsize=_FONT, length=2, pad=1.5, width=0.5)
    for spine in axes.spines.values():
        spine.set(linewidth=0.5, color="#606060")


def _png(axes: Any) -> bytes:
    file = io.BytesIO()
    axes.figure.savefig(file, format="png", dpi=_DPI)
    return file.getvalue()


def _in_metres(axes: Any, x_label: str, y_label: str = "") -> None:
    axes.set_xlabel(literal(x_label), size=_FONT, labelpad=1.5)
    axes.set_ylabel(literal(y_label), size=_FONT, labelpad=1.5)
    axes.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))


def images(page: Page, near: CloseUp, grid: MineGrid, label: str, unit: str) -> dict[str, bytes]:
    """The observed and the modelled share a scale. The residual's is at least a fifth of it."""
    residual = near.observed - near.modelled
    low, high = np.nanquantile(near.observed, [0.001, 0.9995])
    most = max(float(np.nanquantile(np.abs(residual), 0.999)), (high - low) / 10)
    field = {"cmap": LinearSegmentedColormap.from_list("", RAINBOW), "vmin": low, "vmax": high}
    styles = (field, field, {"cmap": "RdBu_r", "vmin": -most, "vmax": most})
    rms = "" if near.misfit is None else tr(", RMS {rms} here", rms=rounded_text(near.misfit.rms))
    of_model = tr("with the regional, {unit}", unit=unit) if near.has_regional else unit
    keys = (f"{label}, {unit}", of_model, f"{unit}{rms}")
    grids = (near.observed, near.modelled, residual)
    return {
        view: _image(page, near, grid, _axes(IMAGE, (5, 16, 51, 51), title), values, style, key)
        for (view, title), values, style, key in zip(view_titles().items(), grids, styles, keys)
    }


def _image(
    page: Page, near: CloseUp, grid: MineGrid, axes: Any, values: Array, style: Any, key: str
) -> bytes:
    nodes = near.nodes
    left, top = nodes.left - nodes.cell / 2, nodes.top + nodes.cell / 2
    extent = (left, left + nodes.columns * nodes.cell, top - nodes.rows * nodes.cell, top)
    drawn = axes.imshow(values, extent=extent, interpolation="bilinear", **style)
    axes.add_collection(
        LineCollection([each.T for each in near.lines], colors="#00000050", lw=0.25)
    )
    body = page.prospect.body
    axes.plot(*grid.places(*plan_rings(body)[0]), color="black", lw=0.7, path_effects=_CASING)
    if not body.is_solid:
        axes.plot(*page.at, "+", color="black", ms=5, path_effects=_CASING)
    collars = []
    planned = {each.name for each in page.holes}
    for each in page.drilled:
        _draw_drilled(axes, each, lambda points: grid.places(*points[:2]))
        if len(page.drilled) <= _MOST_NAMED and each.name not in planned:
            x, y = grid.places(*each.trace[:2, :1])
            collars.append((x[0], y[0], each.name))
    for name, hole, *_ in page.holes:
        x, y = grid.places(*hole.trace[:2])
        axes.plot(x, y, color="black", lw=1, path_effects=_CASING)
        axes.plot(x[0], y[0], "o", color="black", mfc="white", ms=3.2, mew=0.8)
        collars.append((x[0], y[0], name))
    reach = near.radius / grid.metres_per_unit
    axes.set(
        xlim=page.at[0] + reach * np.array([-1, 1]), ylim=page.at[1] + reach * np.array([-1, 1])
    )
    _name_collars(axes, collars)
    for axis, middle, letter in zip((axes.xaxis, axes.yaxis), page.at, (tr("E"), tr("N"))):
        # These labels are long, and would stick out at the corners.
        inner = middle + _LABELLED * reach * np.array([-1, 1])
        ticks = MaxNLocator(3, steps=[1, 2, 5, 10], min_n_ticks=2).tick_values(*inner)
        stride = math.ceil(_LABEL_LENGTH * 2 * reach / (ticks[1] - ticks[0]))
        axis.set_ticks(ticks[(ticks >= inner[0]) & (ticks <= inner[1])][::stride])
        axis.set_major_formatter(f"{{x:.9g}} {letter}")
    axes.tick_params(axis="y", labelrotation=90)
    for text in axes.get_yticklabels():
        text.set_va("center")
    bar = axes.figure.add_axes(np.divide((5, 8, 51, 2.2), [*IMAGE, *IMAGE]))
    ticks = MaxNLocator(5, steps=[1, 2, 5, 10])
    axes.figure.colorbar(drawn, bar, orientation="horizontal", ticks=ticks, format="%.6g")
    bar.set_xlabel(literal(key), size=_FONT, labelpad=1.5)
    _dress(bar)
    return _png(axes)


def _draw_drilled(axes: Any, hole: DrilledHole, placed: Callable[[Array], Any]) -> None:
    """Draws a drilled hole's trace, with its intercepts thick."""
    x, y = placed(hole.trace)
    axes.plot(x, y, color="#404040", lw=0.6)
    axes.plot(x[0], y[0], "o", color="#404040", ms=2)
    for each in hole.intercepts:
        span = placed(hole.at(hole.stations_between(*each)))
        axes.plot(*span, color=INTERCEPT_COLOUR, lw=2.2, solid_capstyle="butt", zorder=3)


def _name_collars(axes: Any, collars: list[tuple[float, float, str]]) -> None:
    """Labels collars, each an x, a y and a name, so that no name can be taken for another's.

    A body's holes start close together. So the names point away from the middle of the group, in
    two columns, and each has a line to its collar. A name near the frame points inward.
    """
    ordered, limits = sorted(collars), axes.get_xlim()
    half = len(ordered) // 2
    for outward, side in ((-1, ordered[:half]), (1, ordered[half:])):
        for row, (x, y, name) in enumerate(sorted(side, key=lambda collar: collar[1])):
            room = abs(limits[int(outward > 0)] - x) / np.ptp(limits)
            across = outward if room > _NAME_LENGTH else -outward
            axes.annotate(
                literal(short(name)),
                (x, y),
                (9 * across, 7 + 1.3 * _FONT * row),
                textcoords="offset points",
                ha="left" if across > 0 else "right",
                va="center",
                size=_FONT,
                weight="bold",
                path_effects=_CASING,
                arrowprops={
                    "arrowstyle": "-",
                    "lw": 0.5,
                    "shrinkA": 0,
                    "relpos": (across < 0, 0.5),
                },
            )


def profiles(stack: Stack | None, labels: dict[str, str]) -> bytes:
    """`labels` are what the user knows the channels or windows by."""
    axes = _axes(PLOT, (14, 8, 78, 55), tr("Profiles"))
    if stack is None or not stack.wiggles:
        axes.set_axis_off()
        axes.text(0.5, 0.5, tr("No flight line crosses the body."), ha="center", size=_FONT)
        return _png(axes)
    for index, wiggle in enumerate(stack.wiggles):
        axes.axhline(index, color="#d8d8d8", lw=0.4)
        seen = axes.plot(wiggle.along, wiggle.observed + index, color=_THEME.ink, lw=1.1)
        modelled = axes.plot(wiggle.along, wiggle.modelled + index, color=_THEME.modelled, lw=0.8)
    axes.axvline(0, color="#d8d8d8", lw=0.4, zorder=0)
    axes.set_yticks(range(len(stack.wiggles)))
    axes.set_yticklabels(
        [literal(_short(w.name, labels.get(w.name, w.name))) for w in stack.wiggles]
    )
    axes.margins(x=0, y=0.04)
    by_line = tr(
        "m along the lines; less the regional, {step:g} {unit} from line to line",
        step=float(f"{stack.scale:.2g}"),
        unit=stack.unit,
    )
    by_window = tr("m along the nearest line; less the cover, each at its own scale")
    _in_metres(axes, by_window if math.isnan(stack.scale) else by_line)
    _legend(axes, [*seen, *modelled], [tr("observed"), tr("modelled")])
    return _png(axes)


def _legend(axes: Any, handles: list[Any], labels: list[str]) -> None:
    place = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0.2, "borderpad": 0}
    spacing = {"ncol": len(labels), "handlelength": 1.3, "columnspacing": 0.9, "handletextpad": 0.5}
    axes.legend(handles, labels, fontsize=_FONT, frameon=False, **place, **spacing)


def section(page: Page, terrain: Terrain) -> bytes:
    """At true scale, through the first hole or else the body. Distances are from the body."""
    body, ground = page.prospect.body, page.prospect.row.ground
    hole = page.holes[0].hole if page.holes else None
    azimuth = section_azimuth(hole, body) % 360
    along = direction(azimuth, 0)
    view = np.array([along, _UP])
    through = (
        np.zeros(3)
        if hole is None
        else np.array([hole.north - body.north, hole.east - body.east, 0])
    )
    aside = through - through @ along * along
    box = (14, 8, 78, 55)
    axes = _axes(PLOT, box, tr("Section"))

    def placed(east: Any, north: Any, up: Any) -> Array:
        return np.array([(north - body.north) * along[0] + (east - body.east) * along[1], up])

    def rings(each: Any, is_cut: bool) -> list[Array]:
        to_plane = aside - np.array([each.north - body.north, each.east - body.east, 0])
        own = each.cut(view, to_plane) if is_cut else each.outlines(view)[:1]
        return [ring + placed(each.east, each.north, each.elevation)[:, None] for ring in own]

    (outline,) = rings(body, is_cut=False)
    sensor = max(terrain.at(body.east, body.north)[0], ground)
    traces = [placed(*each.hole.trace) for each in page.holes]
    base = max(outline[1].min(), sensor - 3.5 * (sensor - body.top))
    seen = np.hstack([[[0, 0], [base, sensor]], outline[:, outline[1] >= base], *traces[:1]])
    width = 0.0 if body.is_long else np.ptp(seen[0])
    height = 1.2 * max(
        sensor - seen[1].min(), max(width, *(np.ptp(t[0]) for t in traces), 0) * box[3] / box[2]
    )
    middle = (
        (seen[0].min() + seen[0].max()) / 2
        if width
        else np.mean([0, *(t[0, 0] for t in traces[:1])])
    )
    # The collars' names are stacked in two columns above the ground, and must stay in the frame.
    names = len({each.name for each in page.holes} | {e.name for e in page.drilled[:_MOST_NAMED]})
    for_names = (7 + 1.3 * _FONT * math.ceil(names / 2)) * 25.4 / 72 / box[3] if names else 0.0
    bottom = sensor - 0.92 * height
    height = max(height, (ground - bottom) / (1 - min(for_names, 0.5)))
    top = bottom + height
    distance = middle + np.linspace(-0.5, 0.5, 60) * height * box[2] / box[3]
    north, east, _ = (aside + np.outer(distance, along)).T
    surface = terrain.ground_or(ground)(body.east + east, body.north + north)
    axes.fill_between(distance, surface, top - height, color=_THEME.rock, lw=0)
    axes.plot(distance, surface, color="#8a7350", lw=0.8)
    keys = {
        tr("sensor"): axes.plot(
            distance, surface + sensor - ground, ":", color=_THEME.residual, lw=0.7
        )[0]
    }

    samples = page.prospect.samples
    for sample in itertools.chain(*samples[:: 1 + len(samples) // _SAMPLES_DRAWN]):
        for ring in rings(sample, body.is_solid):
            axes.plot(*ring, "-" if np.ptp(ring) else ".", color=_BODY, alpha=0.3, lw=0.4)
    cut = rings(body, is_cut=True)
    if not (cut and body.is_shown_by_cut):
        axes.plot(*outline, "--" if body.is_solid else "o-", color=_BODY, lw=0.7, ms=2)
    for number, ring in enumerate(cut):
        is_hollow = number and not body.is_shown_by_cut
        axes.fill(*ring, fc=_THEME.rock if is_hollow else to_rgba(_BODY, 0.45), ec=_BODY, lw=1)
    for ring in body.outlines(view)[1:] if body.is_sheet else ():
        axes.plot(ring[0], ring[1] + body.elevation, color=_BODY, lw=1.4)

    collars = {each.name: trace[:, 0] for each, trace in zip(page.holes, traces)}
    for drilled in page.drilled:
        _draw_drilled(axes, drilled, lambda points: placed(*points))
        if len(page.drilled) <= _MOST_NAMED:
            collars.setdefault(drilled.name, placed(*drilled.at(0)))
    if any(each.intercepts for each in page.drilled):
        (keys[tr("drilled")],) = axes.plot([], [], color=INTERCEPT_COLOUR, lw=2.2)
    for (_, each, outlook, _), trace in zip(page.holes, traces):
        is_first = each is hole
        axes.plot(*trace, "-" if is_first else "--", color="black", lw=1.2 if is_first else 0.6)
        axes.plot(*trace[:, 0], "o", color="black", mfc="white", ms=3.5, mew=0.8)
        if is_first and outlook and (entry := outlook.forecast.entry) and math.isfinite(entry.low):
            span = placed(*np.column_stack([each.at(entry.low), each.at(entry.high)]))
            style = {"color": _ENTRY, "lw": 3.5, "solid_capstyle": "butt", "zorder": 1.9}
            (keys[tr("entry, 90%")],) = axes.plot(*span, **style)
    axes.set(xlim=distance[[0, -1]], ylim=(top - height, top))
    in_view = {name: at for name, at in collars.items() if distance[0] < at[0] < distance[-1]}
    _name_collars(axes, [(at[0], at[1], name) for name, at in in_view.items()])
    toward = tr("m toward {azimuth:03.0f}° true, at true scale", azimuth=azimuth)
    _in_metres(axes, toward, tr("elevation, m"))
    _legend(axes, list(keys.values()), list(keys))
    return _png(axes)


def _short(name: str, label: str) -> str:
    """A line's or a window's label, cut where the margin has no room for all of it."""
    if len(label) <= _LONGEST_LABEL:
        return label
    number = re.search(r"\d+(?=\D*$)", label)
    if number and re.fullmatch(r"[xyz]_\d+", name):
        return f"{name[0].upper()} {number[0]}"
    return "…" + label[2 - _LONGEST_LABEL :]
