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
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation
from qgis.PyQt.QtCore import Qt

from ...core.bodies import Body
from ...core.constants import Array
from ...core.regional import ALL_WINDOWS
from ...plugin.files.staging import staged
from ...plugin.messages import tr
from ...plugin.runs.misfit_text import misfit_text, misfits_text
from ...plugin.runs.profile import Curves, Panel, Track
from ...plugin.runs.stack import Stack
from ..hits import grabbed
from ..state.model_state import BodyEntry
from .channel_tiles import FEWEST_TILED, ChannelTiles
from .compat import FigureCanvasQTAgg
from .curve_axes import BACKGROUND_COLOUR, DecayAxes, PanelAxes, ResidualAxes, ValueAxes
from .hole_marks import HoleView
from .lane_axes import LaneAxes
from .log_axes import LogAxes
from .section_axes import SectionAxes
from .stack_axes import StackAxes
from .theme import FONT_SIZE, Theme, literal
from .window_view import WindowView

_LEFT, _RIGHT, _TOP, _BOTTOM, _GAP = 54, 16, 17, 15, 8  # points
_DECAY, _STACK = 180, 300  # points across
_TILES = 0.45  # of the figure's width
_LETTER = 0.58  # of the font's size: a letter's usual width
_GRAB = 7  # pixels
_TICK = 60  # points between distance labels


class ProfileFigure(FigureCanvasQTAgg):
    def __init__(self) -> None:
        super().__init__(Figure())
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setMinimumSize(300, 150)
        self.curves: Curves | None = None
        self.section: SectionAxes | None = None
        self.logarithmic = False
        self.with_residual = True
        self.channel: str | None = None
        """The one to show large, where there are so many channels that each gets a tile."""
        self.window_view = WindowView()
        self.limits: tuple[float, float] | None = None
        self.station: int | None = None
        self._track_name = ""  # It outlives the curves, so that a reloaded line keeps its zoom.
        self._layout: object = None
        self._panels: list[PanelAxes | LaneAxes] = []
        self.others: list[PanelAxes] = []
        """The axes of the other surveys' curves."""
        self._residual: ResidualAxes | None = None
        self._decay: DecayAxes | None = None
        self._values: list[ValueAxes] = []
        self.stack: StackAxes | None = None
        self.tiles: ChannelTiles | None = None
        self._column: list[tuple[Any, float]] = []
        self._cursors: list[Any] = []
        self.end_labels: list[Any] = []
        self._background: Any = None
        self._exporting = False
        self.mpl_connect("draw_event", self._keep_background)
        self.mpl_connect("resize_event", self._resized)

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
        optional = (_has_background(curves), list(self._values_of(curves)))
        drawn = self._drawn(curves)
        layout = (
            theme,
            self.window_view,
            compared,
            optional,
            curves.times is None,
            stack is None,
            holes.current is None,
            [(p.title, p.unit, p.names) for p in (*drawn.panels, *curves.panels)],
            [(name, panel.names) for name, _, panel in _other_panels(curves)],
            curves.track.is_downhole,
        )
        if layout != self._layout:
            tiled = [each.title for each in curves.panels] if _is_tiled(curves) else []
            self._build(drawn, tiled, stack is not None, holes.current is not None, theme)
            self._layout = layout
            quick = False
        if not self.shows(curves.track):
            self.limits = None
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
            if len(drawn.misfits) > 1 and isinstance(axes, PanelAxes):
                misfit = curves.misfits.get(panel.title)
                axes.misfit.set_text("" if misfit is None else misfit_text(misfit, panel.unit))
        for axes, (name, other, panel) in zip(self.others, _other_panels(curves)):
            axes.update(other.track.distance, panel, ())
            misfit = other.misfits.get(panel.title, other.misfits.get(ALL_WINDOWS))
            figures = "" if misfit is None else f": {misfit_text(misfit, panel.unit)}"
            axes.misfit.set_text(literal(name + figures))
        self._show_regional_handles(drawn)
        if self._residual is not None:
            self._residual.update(drawn)
        if self.tiles is not None:
            self.tiles.update(curves)
        if self.stack is not None and stack is not None:
            self.stack.update(stack)
        if self.section is not None:
            self.section.update(curves.track, bodies, current)
            self.section.show_samples(curves.track, sampled)
            self.section.show_holes(curves.track, holes)
        self._title.set_text(
            literal(_caption(drawn, self.limits is not None, self.window_view.less_cover))
        )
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

    def _values_of(self, curves: Curves) -> dict[tuple[str, str], Array]:
        """The values of each lane below the panels, by its axis's label and its field's name."""
        lanes = {}
        cover = curves.cover if self.window_view.less_cover else None
        if cover is not None and np.isfinite(cover.decay_constant).any():
            lanes[tr("decay\nms"), ""] = 1e3 * cover.decay_constant
        if curves.other_field is not None:
            name, values = curves.other_field
            lanes["", name] = values
        return lanes

    def rescale(self) -> None:
        if (curves := self.curves) is None or self.section is None:
            return
        distance = curves.track.distance
        visible = self._visible(distance)
        self.section.axes.set_xlim(self.limits or (0.0, float(np.nanmax(distance)) or 1.0))
        drawn = self._drawn(curves)
        for axes, panel in zip(self._panels, drawn.panels):
            axes.rescale(distance, panel, visible, self.logarithmic)
        for axes, (_, other, panel) in zip(self.others, _other_panels(curves)):
            along = other.track.distance
            axes.rescale(along, panel, self._visible(along), logarithmic=other.times is not None)
            axes.mark_stations(along, panel, self._visible(along))
        self._show_regional_handles(drawn)
        if self._residual is not None:
            self._residual.rescale(drawn, visible)
        for lane, values in zip(self._values, self._values_of(curves).values()):
            lane.rescale(distance, values, visible)
        if self._decay is not None:
            self._decay.rescale(curves)
        if self.stack is not None:
            self.stack.rescale()
        if self.tiles is not None:
            self.tiles.rescale(curves, self.section.axes.get_xlim(), visible)
        for label, text in zip(self.end_labels, curves.track.ends):
            label.set_text(text)
        self.section.rescale(curves.track)
        self.section.show_cover(curves.track, curves.cover, visible)
        self.section.show_handles()
        self.section.note_exaggeration()
        self._background = None
        self.draw_idle()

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

    def _visible(self, distance: Array) -> Any:
        low, high = self.limits or (-np.inf, np.inf)
        visible = (distance >= low) & (distance <= high)
        return visible if visible.any() else np.ones(len(distance), bool)

    def _strongest(self, curves: Curves) -> int:
        last = curves.panels[-1]
        size = np.abs(np.fmax(last.observed, last.modelled)[len(last.names) // 2])
        return int((np.nan_to_num(size) * self._visible(curves.track.distance)).argmax())

    def export(self, path: Path, notes: Sequence[str]) -> None:
        """The format follows the file's ending. The notes go below the plots."""
        self._exporting = True
        letters = int(self.figure.get_figwidth() * 72 / (_LETTER * FONT_SIZE))
        text = "\n".join(textwrap.fill(note, letters) for note in notes)
        below = self.figure.transFigure + _shift(self.figure, _GAP, -_GAP)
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
        return [*artists, *self._cursors, self._title] if artists else []

    def _draw_moving(self) -> None:
        for artist in self._moving():
            self.figure.draw_artist(artist)

    def _resized(self, _: object) -> None:
        # matplotlib rounds 827.9999 pixels down, and then paints a last column that it never drew.
        self.figure.set_size_inches(self.figure.get_size_inches() + 1e-6, forward=False)
        self._place_axes()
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
        self._column = []
        self._cursors = []
        self._values = []
        self._residual = self._decay = self.stack = self.tiles = self.section = None
        self._layout = self.curves = self._background = None

    def _build(
        self, curves: Curves, tiled: Sequence[str], with_stack: bool, with_hole: bool, theme: Theme
    ) -> None:
        self._clear(theme)

        def stacked(height: float) -> Any:
            axes = self.figure.add_axes(
                (0, 0, 1, 1), sharex=self._column[0][0] if self._column else None
            )
            axes.tick_params(labelbottom=False)
            axes.xaxis.set_label_coords(0.5, 0)
            axes.yaxis.set_label_coords(0, 0.5, axes.transAxes + _shift(self.figure, -_LEFT + 22))
            self._column.append((axes, height))
            return axes

        view = self.window_view
        kind: type[LaneAxes | PanelAxes] = LaneAxes if view.has_lanes else PanelAxes
        self._panels = [
            kind(stacked(3.2), theme, each, view.labels(each)) for each in curves.panels
        ]
        self.others = [
            PanelAxes(stacked(2.0), theme, each, ()) for *_, each in _other_panels(curves)
        ]
        self._values = [ValueAxes(stacked(1.5), theme, *each) for each in self._values_of(curves)]
        if curves.misfit is not None and self.with_residual:
            self._residual = ResidualAxes(stacked(1.5), theme, curves)
        if curves.track.is_downhole:
            self.section = LogAxes(stacked(1.5), theme)
        else:
            self.section = SectionAxes(
                stacked((6.0 if with_hole else 2.6) + len(self.others)), theme
            )
        self.section.axes.tick_params(labelbottom=True)
        self.section.axes.xaxis.set_major_formatter("{x:.7g} m")
        if with_stack:
            self.stack = StackAxes(self.figure.add_axes((0, 0, 1, 1)), theme)
        elif tiled:
            self.tiles = ChannelTiles(self.figure, theme, tiled, curves.panels[0].title)
        elif curves.times is not None:
            self._decay = DecayAxes(self.figure.add_axes((0, 0, 1, 1)), theme, curves)
        self._cursors = [
            axes.axvline(0, color=theme.modelled, linewidth=0.7, animated=True)
            for axes, _ in self._column
        ]
        top = self._column[0][0]
        style = {"va": "top", "size": FONT_SIZE + 1, "weight": "bold", "color": theme.ink}
        self.end_labels = [
            top.text(x, 1, "", ha=side, transform=top.transAxes, **style)
            for x, side in ((0.005, "left"), (0.995, "right"))
        ]
        corner = self._column[0][0].transAxes + _shift(self.figure, 0, 4)
        self._title = self.figure.text(
            0, 1, "", transform=corner, color=theme.ink, size=FONT_SIZE + 1, animated=True
        )
        keys = [(tr("modelled"), theme.modelled, "-")]
        if curves.misfits:
            keys.insert(0, (tr("observed"), theme.ink, "-"))
        if curves.misfits and curves.times is None:
            keys.append((tr("regional"), theme.faint, "--"))
        if _has_background(curves):
            keys.append((tr("background"), BACKGROUND_COLOUR, "-."))
        self.figure.legend(
            [Line2D([], [], color=colour, linestyle=style) for _, colour, style in keys],
            [label for label, _, _ in keys],
            loc="upper right",
            ncol=len(keys),
            borderpad=0,
            borderaxespad=0.4,
            handlelength=1.4,
            columnspacing=1,
            frameon=False,
            fontsize=FONT_SIZE,
            labelcolor=theme.ink,
        )
        self._place_axes()

    def _place_axes(self) -> None:
        """Places the axes by fixed margins, as matplotlib's layouts take longer than drawing."""
        if self.section is None:
            return
        width, height = self.figure.get_size_inches() * 72
        beside = self.stack or self._decay
        side = 0 if beside is None else min(_DECAY if self.stack is None else _STACK, width / 3)
        if self.tiles is not None:
            side = _TILES * width
            self.tiles.place(width - side, _GAP / 2, side - _GAP / 2, height - _TOP - _GAP / 2)
        room = max(height - _TOP - _BOTTOM - _GAP * (len(self._column) - 1), 20)
        ticks = int(max((width - _LEFT - _RIGHT - side) / _TICK, 2))
        self.section.axes.locator_params(axis="x", nbins=ticks)
        top = height - _TOP
        total = sum(share for _, share in self._column)
        for axes, share in self._column:
            tall = room * share / total
            axes.set_position(
                (
                    _LEFT / width,
                    (top - tall) / height,
                    (width - _LEFT - _RIGHT - side) / width,
                    tall / height,
                )
            )
            top -= tall + _GAP
        if beside is not None:
            bottom = 26 if self.stack is None else _BOTTOM
            box = (
                (width - side + 38) / width,
                bottom / height,
                (side - 38 - _RIGHT) / width,
                max(height - bottom - _TOP, 9) / height,
            )
            beside.axes.set_position(box)
        self.section.note_exaggeration()
        self._background = None


def _shift(figure: Any, right: float, up: float = 0) -> Any:
    return ScaledTranslation(right / 72, up / 72, figure.dpi_scale_trans)


def _other_panels(curves: Curves) -> list[tuple[str, Curves, Panel]]:
    """Each other survey's name and curves, with its few channels or its last EM component."""
    return [
        (name, other, WindowView().of(panel))
        for name, other in curves.others
        for panel in (
            other.panels[-1:]
            if other.times is not None
            else other.panels[: 1 if _is_tiled(other) else None]
        )
    ]


def _is_tiled(curves: Curves) -> bool:
    return curves.times is None and len(curves.panels) >= FEWEST_TILED


def _has_background(curves: Curves) -> bool:
    return any(panel.background is not None for panel in curves.panels)


def _caption(curves: Curves, zoomed: bool, less_cover: bool) -> str:
    """The track's name, and its misfit unless each of several channels shows its own."""
    name = curves.title
    name = tr("{name}, less the cover", name=name) if less_cover and curves.cover else name
    if not curves.misfits:
        return name
    name = tr("{name}, as shown", name=name) if zoomed else name
    units = {panel.title: panel.unit for panel in curves.panels}
    return name if len(curves.misfits) > 1 else f"{name}    {misfits_text(curves.misfits, units)}"
