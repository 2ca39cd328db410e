"""Lays out the profile's axes, and redraws only what moves while a body is dragged."""

from __future__ import annotations

import dataclasses
import math
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.transforms import ScaledTranslation
from qgis.PyQt.QtCore import Qt

from ...core.bodies import Body
from ...core.constants import Array
from ...core.regional import ALL_WINDOWS
from ...plugin.files.staging import staged
from ...plugin.messages import tr
from ...plugin.runs.profile import Curves, Panel, Track
from ...plugin.runs.stack import Stack
from ...plugin.survey.readings import symbol_of
from ..hits import grabbed
from ..state.model_state import BodyEntry
from .channel_tiles import FEWEST_TILED, ChannelTiles
from .compat import FigureCanvasQTAgg
from .curve_axes import (
    DecayAxes,
    OtherSurveyAxes,
    PanelAxes,
    ResidualAxes,
    ValueAxes,
)
from .hole_marks import HoleView
from .labels import LabelSpace, corner_label, ever_shorter, label_distances, shortened, text_width
from .lane_axes import LaneAxes
from .log_axes import LogAxes
from .profile_header import add_legend, has_background, rms_text, title_text
from .profile_layout import (
    AXIS_TITLE,
    BOTTOM,
    DISTANCE_LABELS,
    DPI,
    GAP,
    RIGHT,
    TICK_LABELS,
    TOP,
    column_heights,
)
from .section_axes import SectionAxes
from .section_window import Span, Window, within
from .stack_axes import StackAxes
from .theme import FONT_SIZE, Theme, literal
from .window_view import WindowView

_DECAY, _STACK = 250, 400  # pixels across, but a third of the figure at most
_TWO_TILES, _TILES, _SECTION = 0.25, 0.42, 0.5  # of the figure's width
_SIDE_LABELS, _DECAY_LABELS = 58, 34  # pixels, to the left of a side plot and below the decay
_LONGEST_NAME = 28  # letters
_LETTER = 0.58  # of the font's size: a letter's usual width
_GRAB = 7  # pixels
_BESIDE_DATA = 0.06  # of the distances that hold data, bodies or holes


class ProfileFigure(FigureCanvasQTAgg):
    """A column of curves, with the section below it and the stack, tiles or decay beside it.

    At true scale the section needs more height than that leaves, so it takes the place beside.
    """

    def __init__(self) -> None:
        super().__init__(Figure(dpi=DPI))
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setMinimumSize(300, 150)
        self.curves: Curves | None = None
        self.section: SectionAxes | None = None
        self.logarithmic = False
        self.with_residual = False
        self.true_scale = False
        self.channel: str | None = None
        """The one to show large, where there are several channels and each gets a tile."""
        self.window_view = WindowView()
        self.limits: Span | None = None
        """The distances to which the curves are zoomed."""
        self.section_window: Window | None = None
        """The part of the section to which it is zoomed by itself."""
        self.holds_section = False
        """Keeps the section's window as it is, while the mouse holds something in it."""
        self.station: int | None = None
        self._track_name = ""  # It outlives the curves, so that a reloaded line keeps its zoom.
        self._layout: object = None
        self._panels: list[PanelAxes | LaneAxes] = []
        self.others: list[OtherSurveyAxes] = []
        """The axes of the other surveys' curves."""
        self._residual: ResidualAxes | None = None
        self._decay: DecayAxes | None = None
        self._values: list[ValueAxes] = []
        self.stack: StackAxes | None = None
        self.tiles: ChannelTiles | None = None
        self.column: list[Any] = []
        """The axes of the curves, from the top. They share their distances."""
        self._bands: list[Any] = []
        self._tick_labels = TICK_LABELS
        self._cursors: list[Any] = []
        self.end_labels: list[Any] = []
        self._background: Any = None
        self._caption = ""
        self._exporting = False
        self.mpl_connect("draw_event", self._keep_background)
        self.mpl_connect("resize_event", self._resized)

    @property
    def main_curve_height(self) -> int:
        """The height of the main curve's axes in pixels, or of all the EM components' together."""
        return int(self.height() * sum(each.axes.get_position().height for each in self._panels))

    @property
    def has_section(self) -> bool:
        """Whether there is a section. Readings down a hole have that hole's log instead."""
        return self.section is not None and not isinstance(self.section, LogAxes)

    @property
    def is_section_apart(self) -> bool:
        """Whether the section has other distances than the curves."""
        return self.has_section and (self.true_scale or self.section_window is not None)

    def reset_section(self) -> None:
        self.section_window = None
        if self.section is not None:
            self.section.forget_window()

    def shows(self, track: Track | None) -> bool:
        return track is not None and track.name == self._track_name

    def show_text(self, text: str) -> None:
        theme = Theme.current()
        self._clear(theme)
        self.figure.text(
            0.5, 0.5, literal(text), ha="center", va="center", color=theme.ink, size=10, wrap=True
        )
        self.draw_idle()

    def show_curves(
        self,
        curves: Curves,
        stack: Stack | None,
        bodies: Sequence[tuple[BodyEntry, Body]],
        sampled: Sequence[tuple[BodyEntry, list[Body]]],
        current: BodyEntry | None,
        holes: HoleView,
        quick: bool,
    ) -> None:
        """Draws the curves and bodies.

        `quick` keeps the axes, so that they hold still under a drag.
        """
        theme = Theme.current()
        compared = (list(curves.misfits), self.with_residual)
        optional = (has_background(curves), list(self._values_of(curves)))
        drawn = self._drawn(curves)
        layout = (
            theme,
            self.window_view,
            compared,
            optional,
            curves.times is None,
            stack is None,
            self.true_scale,
            [(p.title, p.unit, p.names) for p in (*drawn.panels, *curves.panels)],
            [(name, panel.names) for name, _, panel in _other_panels(curves)],
            curves.track.is_downhole,
        )
        if layout != self._layout:
            tiled = [each.title for each in curves.panels] if _is_tiled(curves) else []
            self._build(drawn, tiled, stack is not None, theme)
            self._layout = layout
            quick = False
        if not self.shows(curves.track):
            self.limits = self.section_window = None
            self.holds_section = False
            self.station = None
            self._track_name = curves.track.name
        quick &= (
            self.curves is not None
            and self.curves.track is curves.track
            and self._background is not None
        )
        self.curves = curves
        for axes, panel in zip(self._panels, drawn.panels):
            axes.update(curves.track.distance, panel, [entry.colour for entry, _ in bodies])
        for axes, (name, other, panel) in zip(self.others, _other_panels(curves)):
            axes.update(other.track.distance, panel, ())
            misfit = other.misfits.get(panel.title, other.misfits.get(ALL_WINDOWS))
            text = f"{shortened(name, _LONGEST_NAME)}, {symbol_of(panel.title)}"
            text += rms_text(misfit, panel.unit) or f" ({panel.unit})"
            axes.caption.set_text(literal(text))
        self._show_regional_handles(drawn)
        if self._residual is not None:
            self._residual.update(drawn)
        if self.tiles is not None:
            self.tiles.update(curves)
        if self.stack is not None and stack is not None:
            self.stack.update(stack)
        if self.section is not None:
            self.section.with_dip = self.true_scale
            self.section.update(curves.track, bodies, current)
            self.section.show_samples(curves.track, sampled)
            self.section.show_holes(curves.track, holes)
        self._caption = title_text(drawn, self.limits is not None, self.window_view.less_cover)
        self.title.set_text(literal(self._caption))
        self.move_cursor(self.station, redraw=quick)
        if not quick:
            self.rescale()

    def _show_regional_handles(self, drawn: Curves) -> None:
        for axes, panel in zip(self._panels, drawn.panels):
            if isinstance(axes, PanelAxes):
                axes.show_handles(drawn.track.distance, panel)

    def regional_handle_at(self, x: float, y: float) -> tuple[PanelAxes, int] | None:
        """The axes that have a handle of the regional at a pixel, and that handle's index."""
        handles = (
            (math.dist(at, (x, y)), False, (each, index))
            for each in self._panels
            if isinstance(each, PanelAxes)
            for index, at in enumerate(each.axes.transData.transform(each.handles.get_xydata()))
        )
        return grabbed(handles, _GRAB)

    def _drawn(self, curves: Curves) -> Curves:
        """The curves of the main column: the chosen EM windows, or one of many channels."""
        if _is_tiled(curves):
            panel = next((p for p in curves.panels if p.title == self.channel), curves.panels[0])
            misfits = {name: own for name, own in curves.misfits.items() if name == panel.title}
            curves = dataclasses.replace(curves, panels=[panel], misfits=misfits)
        return dataclasses.replace(curves, panels=list(map(self.window_view.of, curves.panels)))

    def _values_of(self, curves: Curves) -> dict[str, Array]:
        """The values of each strip below the panels that no model changes, by its label."""
        strips = {}
        cover = curves.cover if self.window_view.less_cover else None
        if cover is not None and np.isfinite(cover.decay_constant).any():
            strips[tr("decay constant (ms)")] = 1e3 * cover.decay_constant
        if curves.other_field is not None:
            name, values = curves.other_field
            strips[shortened(name, _LONGEST_NAME)] = values
        return strips

    def rescale(self) -> None:
        if (curves := self.curves) is None or self.section is None:
            return
        span = self.limits or _opening_span(curves, self.section)
        self._place_axes()
        self._rescale_curves(curves, span)
        self._rescale_section(self.section, curves, span)
        if (width := self._width_of_tick_labels(self.section)) != self._tick_labels:
            self._tick_labels = width
            self._place_axes()
            self._rescale_section(self.section, curves, span)
        if self._decay is not None:
            self._decay.rescale(curves)
        if self.stack is not None:
            self.stack.rescale()
        if self.tiles is not None:
            self.tiles.rescale(curves, span, within(curves.track.distance, span))
        for label, text in zip(self.end_labels, curves.track.ends):
            label.set_text(text)
        header = LabelSpace(self.figure.bbox, self.figure)
        header.place(self.title, ever_shorter(literal(self._caption)))
        header.place(self.figure.legends[0])
        for axes, (_, other, panel) in zip(self.others, _other_panels(curves)):
            axes.place_caption(other.track.distance, panel)
        self._background = None
        self.draw_idle()

    def _rescale_curves(self, curves: Curves, span: Span) -> None:
        distance = curves.track.distance
        visible = within(distance, self.limits)
        self.column[0].set_xlim(span)
        drawn = self._drawn(curves)
        for axes, panel in zip(self._panels, drawn.panels):
            axes.rescale(distance, panel, visible, self.logarithmic)
        for axes, (_, other, panel) in zip(self.others, _other_panels(curves)):
            along = other.track.distance
            inside = within(along, self.limits)
            axes.rescale(along, panel, inside, logarithmic=other.times is not None)
            axes.mark_stations(along, panel, inside)
        self._show_regional_handles(drawn)
        if self._residual is not None:
            self._residual.rescale(drawn, visible)
        for strip, values in zip(self._values, self._values_of(curves).values()):
            strip.rescale(distance, values, visible)

    def _rescale_section(self, section: SectionAxes, curves: Curves, span: Span) -> None:
        is_true = self._is_section_beside
        window = self.section_window or (section.window if self.holds_section else None)
        if window is None:
            frame = section.window_at_true_scale if is_true else section.window_below
            window = frame(curves.track, curves.cover, span)
        elif is_true:
            window = window.with_aspect(section.aspect)
        section.show_window(curves.track, curves.cover, window)
        section.place_labels(curves.track.ends if is_true else ())
        for band in self._bands:
            band.set(x=window.left, width=window.width, visible=self.is_section_apart)

    def _width_of_tick_labels(self, section: SectionAxes) -> int:
        """The room that the longest label up the curves or the section needs, in pixels."""
        texts = (
            text
            for axes in (*self.column, section.axes)
            for text in axes.yaxis.get_major_formatter().format_ticks(axes.get_yticks())
        )
        width = text_width(max(texts, key=len, default=""), self.figure) * DPI / self.figure.dpi
        return max(math.ceil(width) + 4, TICK_LABELS)

    def move_cursor(self, station: int | None, redraw: bool = True) -> None:
        if (curves := self.curves) is None:
            return
        self.station = station = (
            None if station is None or station >= len(curves.track.distance) else station
        )
        for line in self._cursors:
            line.set(visible=station is not None, xdata=[curves.track.distance[station or 0]] * 2)
        if self._decay is not None:
            self._decay.update(curves, self._strongest(curves) if station is None else station)
        if redraw and self._background is not None:
            self.restore_region(self._background)
            self._draw_moving()
            self.blit()

    def _strongest(self, curves: Curves) -> int:
        last = curves.panels[-1]
        size = np.abs(np.fmax(last.observed, last.modelled)[len(last.names) // 2])
        return int((np.nan_to_num(size) * within(curves.track.distance, self.limits)).argmax())

    def export(self, path: Path, notes: Sequence[str]) -> None:
        """The format follows the file's ending. The notes go below the plots."""
        self._exporting = True
        letters = int(self.figure.get_figwidth() * 72 / (_LETTER * FONT_SIZE))
        text = "\n".join(textwrap.fill(note, letters) for note in notes)
        below = self.figure.transFigure + _shift(self.figure, 2 * GAP, -2 * GAP)
        style = {"va": "top", "size": FONT_SIZE, "color": Theme.current().ink}
        footer = self.figure.text(0, 0, literal(text), transform=below, **style)
        try:
            self.move_cursor(None, redraw=False)
            for artist in self._moving():
                artist.set_animated(False)
            with staged(path) as scratch:
                self.figure.savefig(
                    scratch, dpi=200, facecolor=self.figure.get_facecolor(), bbox_inches="tight"
                )
        finally:
            footer.remove()
            for artist in self._moving():
                artist.set_animated(True)
            self._exporting = False
            self.draw()

    def _moving(self) -> list[Any]:
        beside = (self._decay, self.stack, self.tiles)
        parts = (*self._panels, *self.others, self._residual, *beside, self.section)
        artists = [artist for part in parts if part is not None for artist in part.moving]
        return [*artists, *self._cursors, self.title] if artists else []

    def _draw_moving(self) -> None:
        for artist in self._moving():
            self.figure.draw_artist(artist)

    def _resized(self, _: object) -> None:
        # matplotlib rounds 827.9999 pixels down, and then paints a last column that it never drew.
        self.figure.set_size_inches(self.figure.get_size_inches() + 1e-6, forward=False)
        self.rescale()

    def _keep_background(self, _: object) -> None:
        if not self._exporting:
            self._background = self.copy_from_bbox(self.figure.bbox)
            self._draw_moving()

    def _clear(self, theme: Theme) -> None:
        self.figure.clear()
        self.figure.set_facecolor(theme.paper)
        self._panels = []
        self.others = []
        self.column = []
        self._bands = []
        self._cursors = []
        self._values = []
        self._residual = self._decay = self.stack = self.tiles = self.section = None
        self._layout = self.curves = self._background = None

    def _build(self, curves: Curves, tiled: Sequence[str], with_stack: bool, theme: Theme) -> None:
        self._clear(theme)
        # The new section has no window yet to hold.
        self.holds_section = False

        def new_axes(**sharing: Any) -> Any:
            # Before matplotlib 3.4, axes that are made alike are one and the same.
            return self.figure.add_axes((0, 0, 1, 1), label=str(len(self.figure.axes)), **sharing)

        def stacked() -> Any:
            self.column.append(new_axes(sharex=self.column[0] if self.column else None))
            return self.column[-1]

        view = self.window_view
        kind: type[LaneAxes | PanelAxes] = LaneAxes if view.has_lanes else PanelAxes
        self._panels = [kind(stacked(), theme, each, view.labels(each)) for each in curves.panels]
        self.others = [
            OtherSurveyAxes(stacked(), theme, each) for *_, each in _other_panels(curves)
        ]
        self._values = [ValueAxes(stacked(), theme, name) for name in self._values_of(curves)]
        if curves.misfit is not None and self.with_residual:
            self._residual = ResidualAxes(stacked(), theme, curves)
        label_distances(self.column[0])
        self.section = (LogAxes if curves.track.is_downhole else SectionAxes)(new_axes(), theme)
        if not self._is_section_beside:
            if with_stack:
                self.stack = StackAxes(new_axes(), theme)
            elif tiled:
                self.tiles = ChannelTiles(self.figure, theme, tiled, curves.panels[0].title)
            elif curves.times is not None:
                self._decay = DecayAxes(new_axes(), theme, curves)
        self._cursors = [
            axes.axvline(0, color=theme.modelled, linewidth=0.7, animated=True)
            for axes in (*self.column, self.section.axes)
        ]
        # These shade the distances that the section shows, when it has its own.
        style = {"color": theme.rock, "alpha": 0.6, "linewidth": 0, "zorder": 0}
        self._bands = [
            axes.add_artist(Rectangle((0, 0), 0, 1, transform=axes.get_xaxis_transform(), **style))
            for axes in self.column
        ]
        self._add_header(curves, theme)

    def _add_header(self, curves: Curves, theme: Theme) -> None:
        top = self.column[0]
        self.end_labels = [
            corner_label(top, theme, name, weight="bold") for name in ("upper left", "upper right")
        ]
        above = top.transAxes + _shift(self.figure, 0, 5)
        self.title = self.figure.text(
            0, 1, "", transform=above, color=theme.ink, size=FONT_SIZE, animated=True
        )
        add_legend(self.figure, theme, curves)

    @property
    def _is_section_beside(self) -> bool:
        return self.true_scale and self.has_section

    def _place_axes(self) -> None:
        """Places the axes by fixed margins, as matplotlib's layouts take longer than drawing."""
        if self.section is None:
            return
        width, height = size = self.figure.get_size_inches() * DPI

        def place(axes: Any, left: float, right: float, bottom: float, top: float) -> None:
            box = (left, bottom, max(right - left, 1), max(top - bottom, 1))
            axes.set_position(np.divide(box, [*size, *size]))
            title = axes.transAxes + _shift(self.figure, -self._tick_labels - 3)
            axes.yaxis.set_label_coords(0, 0.5, title)

        margin, top = AXIS_TITLE + self._tick_labels, height - TOP
        divide = width
        if self._is_section_beside:
            divide -= _SECTION * width
            place(self.section.axes, divide + margin, width - RIGHT, BOTTOM, top)
        elif self.tiles is not None:
            divide -= (_TILES if len(self.tiles.axes) > 2 else _TWO_TILES) * width
            self.tiles.place(*np.array([divide, GAP, width - divide - GAP, top - GAP]) * 72 / DPI)
        elif (beside := self.stack or self._decay) is not None:
            divide -= min(_DECAY if self.stack is None else _STACK, width / 3)
            bottom = _DECAY_LABELS if self.stack is None else BOTTOM
            place(beside.axes, divide + _SIDE_LABELS, width - RIGHT, bottom, top)

        below = [] if self._is_section_beside else [self.section.axes]
        gaps = [GAP] * (len(self.column) + len(below) - 1)
        if below and self.is_section_apart:
            gaps[-1] += DISTANCE_LABELS
        strips = len(self.column) - len(self._panels) + (not self.has_section)
        room = max(top - BOTTOM - sum(gaps), 1)
        heights = column_heights(room, len(self._panels), strips, bool(below) and self.has_section)
        for axes, tall, gap in zip(self.column + below, heights, [*gaps, 0]):
            place(axes, margin, divide - RIGHT, top - tall, top)
            top -= tall + gap
        for axes in self.column:
            axes.tick_params(labelbottom=self.is_section_apart and axes is self.column[-1])


def _opening_span(curves: Curves, section: SectionAxes) -> Span:
    """The whole track, or under projected soundings the part with data, bodies or holes."""
    length = float(np.nanmax(curves.track.distance)) or 1.0
    if curves.soundings is None:
        return 0.0, length
    parts = [curves.soundings.track.distance, *(each[:, 0] for each in section.outlines())]
    distances = np.concatenate(parts).clip(0, length)
    low, high = float(np.nanmin(distances)), float(np.nanmax(distances))
    margin = _BESIDE_DATA * (high - low) or length
    return max(low - margin, 0.0), min(high + margin, length)


def _shift(figure: Any, right: float, up: float = 0) -> Any:
    """A transform that moves by so many pixels of the screen."""
    return ScaledTranslation(right / DPI, up / DPI, figure.dpi_scale_trans)


def _other_panels(curves: Curves) -> list[tuple[str, Curves, Panel]]:
    """Each other survey's name and curves, with its first channel or its last EM component."""
    return [
        (name, other, WindowView().of(other.panels[0 if other.times is None else -1]))
        for name, other in curves.others
    ]


def _is_tiled(curves: Curves) -> bool:
    return curves.times is None and len(curves.panels) >= FEWEST_TILED
