"""The axes of observed, modelled and residual curves, and of an EM decay."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import getp
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from ...core.constants import Array
from ...plugin.messages import tr
from ...plugin.runs.profile import Curves, Panel
from ...plugin.survey.readings import symbol_of
from .compat import TURBO
from .labels import LabelSpace, corner, corner_label, ever_shorter
from .section_window import within
from .theme import FONT_SIZE, EvenTicks, Theme, literal, with_room
from .window_view import FEW

BACKGROUND_COLOUR = "#b8860b"
_HANDLES_AT = (0.08, 0.5, 0.92)  # of the way across
_MOST_DOTS = 60
_WINDOW_COLOURS = ["#7b4fc9", "#2a7fdc", "#10a5a0", "#4fa32a", "#e08a00", "#d8321e"]
_COMPONENT_STYLES = (("o", "-"), ("x", "--"), ("+", ":"))  # from the last, which is usually Z
_KEY_STYLE = ("color", "linestyle", "linewidth", "marker", "markersize")
_PLAIN = FuncFormatter(lambda value, _: f"{value:.6g}".replace("-", "−"))


def _segments(distance: Array, rows: Array) -> list[Array]:
    """A NaN breaks its line, so missing data are gaps."""
    return [np.column_stack([distance, row]) for row in rows]


def _lines(axes: Any, **style: Any) -> Any:
    return axes.add_collection(LineCollection([], animated=True, **style), autolim=False)


def _colours(panel: Panel, single: str) -> Any:
    count = len(panel.names)
    if count == 1:
        return single
    return _WINDOW_COLOURS[:count] if count <= FEW else TURBO(np.linspace(0.08, 0.92, count))


def _fit_axis(axes: Any, values: Array, logarithmic: bool, headroom: float = 0.0) -> None:
    """Scales the axes to some rows of values, with so many points above them for a label."""
    finite = values[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if finite.size else (0.0, 0.0)
    peak = max(-low, high)
    if logarithmic and peak:
        # The scale turns linear at the size of the weakest curve.
        weakest = np.fmax.reduce(np.abs(np.nan_to_num(values)), axis=-1)
        knee = 10 ** np.floor(np.log10(max(weakest[weakest > 0].min(), 1e-4 * peak)))
        axes.set_yscale("symlog", linthresh=knee, linscale=0.6)
        axes.set_ylim(1.3 * low if low < 0 else low / 1.3, 1.3 * high if high > 0 else high / 1.3)
        _raise_top(axes, headroom)
        decades = knee * 10.0 ** np.arange(6, -1, -1)
        axes.set_yticks(with_room(axes, (0.0, *decades, *-decades)))
        axes.yaxis.set_minor_locator(NullLocator())
    else:
        margin = 0.08 * (high - low) or peak or 1.0
        axes.set_yscale("linear")
        axes.yaxis.set_major_locator(EvenTicks())
        axes.set_ylim(low - margin, high + margin)
        _raise_top(axes, headroom)
    axes.yaxis.set_major_formatter(_PLAIN)


def _raise_top(axes: Any, points: float) -> None:
    if points:
        box = axes.bbox
        share = min(points * axes.figure.dpi / 72 / box.height, 0.25)
        top = axes.transData.inverted().transform((box.x0, box.y0 + box.height / (1 - share)))[1]
        axes.set_ylim(top=top)


class PanelAxes:
    """What follows the model is animated, and is drawn over a kept picture of the rest."""

    def __init__(self, axes: Any, theme: Theme, panel: Panel, labels: Sequence[str]) -> None:
        self.axes = axes
        self.name = panel.names[0]
        self._ink = theme.ink
        theme.dress(axes, f"{symbol_of(panel.title)}\n{panel.unit}")
        colours = _colours(panel, theme.modelled)
        numbers = [
            axes.annotate(
                label,
                (0, 1),
                (24 + 19 * index, -1),
                xycoords="axes fraction",
                textcoords="offset points",
                va="top",
                size=FONT_SIZE,
                weight="bold",
                color=colours if isinstance(colours, str) else colours[index],
                bbox={"facecolor": theme.paper, "alpha": 0.8, "linewidth": 0, "pad": 1},
                animated=True,
            )
            for index, label in enumerate(labels)
        ]
        self._headroom = FONT_SIZE if labels else 0
        many = len(panel.names) > 1
        self._observed = _lines(axes, colors=theme.ink, linewidths=0.7 if many else 2.4, alpha=0.7)
        self._observed.set_animated(False)
        self._regional = _lines(axes, colors=theme.faint, linewidths=0.9, linestyles="--")
        style = {"markersize": 4, "color": theme.faint, "mfc": theme.paper, "animated": True}
        (self.handles,) = axes.plot([], [], "s", zorder=5, **style)
        """Those of the regional: one to lift it, between two that tilt it."""
        (self._stations,) = axes.plot([], [], "o", markersize=2.5, color=theme.ink)
        self._background = _lines(axes, colors=BACKGROUND_COLOUR, linewidths=1.4, linestyles="-.")
        self._shares = _lines(axes, linewidths=0.9)
        self._modelled = _lines(axes, colors=colours, linewidths=1.0 if many else 1.3)
        self.moving = [self._regional, self._background, self._shares, self._modelled]
        self.moving += [self.handles, *numbers]

    def show_handles(self, distance: Array, panel: Panel) -> None:
        """Puts the regional's handles on the part of it that is in view."""
        regional = panel.regional[0]
        known = np.isfinite(distance + regional)
        if len(panel.names) > 1 or not regional[known].any():
            self.handles.set_data([], [])
            return
        low, high = np.clip(self.axes.get_xlim(), distance[known].min(), distance[known].max())
        along = low + np.array(_HANDLES_AT) * (high - low)
        self.handles.set_data(along, np.interp(along, distance[known], regional[known]))

    def mark_stations(self, distance: Array, panel: Panel, visible: Any) -> None:
        """Draws a dot for each reading of a single channel, where they are few."""
        is_few = len(panel.names) == 1 and np.count_nonzero(visible) <= _MOST_DOTS
        self._stations.set_data(*((distance, panel.observed[0]) if is_few else ([], [])))
        if is_few:
            self._observed.set_linewidth(0.6)

    def update(self, distance: Array, panel: Panel, colours: Sequence[str]) -> None:
        self._modelled.set_segments(_segments(distance, panel.modelled + panel.regional))
        shows_regional = len(panel.names) == 1 and panel.regional.any()
        self._regional.set_segments(_segments(distance, panel.regional) if shows_regional else [])
        background = [] if panel.background is None else _segments(distance, panel.background[None])
        self._background.set_segments(background)
        base = panel.regional[len(panel.names) // 2]
        self._shares.set_segments(
            _segments(distance, np.array([share + base for share in panel.shares]))
        )
        self._shares.set_color(list(colours) or "none")

    def rescale(self, distance: Array, panel: Panel, visible: Any, logarithmic: bool) -> None:
        self._observed.set_segments(_segments(distance, panel.observed))
        if len(panel.names) > 1:
            # A free profile has one observed window, which only its colour can tell from the rest.
            is_lone = np.isfinite(panel.observed).any(axis=1).sum() == 1
            self._observed.set_color(_colours(panel, self._ink) if is_lone else self._ink)
            self._observed.set_linewidth(3.0 if is_lone else 0.7)
        rows = [panel.observed, panel.modelled + panel.regional]
        if panel.background is not None:
            rows.append(panel.background[None])
        _fit_axis(self.axes, np.vstack(rows)[:, visible], logarithmic, self._headroom)


class OtherSurveyAxes(PanelAxes):
    """A strip with another survey's curves. It is too low for a title beside it."""

    def __init__(self, axes: Any, theme: Theme, panel: Panel) -> None:
        super().__init__(axes, theme, panel, ())
        axes.set_ylabel("")
        self.caption = corner_label(axes, theme, "upper left", animated=True, bbox=None)
        self.moving.append(self.caption)

    def place_caption(self, distance: Array, panel: Panel) -> None:
        """Puts the caption in the upper corner that is further from the curve's peak."""
        left, right = self.axes.get_xlim()
        values = np.where(within(distance, (left, right)), panel.observed[0], np.nan)
        peak = distance[np.nan_to_num(values, nan=-np.inf).argmax()]
        side = corner("upper left" if peak > (left + right) / 2 else "upper right")
        choices = (side | each for each in ever_shorter(self.caption.get_text()))
        LabelSpace(self.axes.bbox, self.axes.figure).place(self.caption, choices)


class ResidualAxes:
    """The residual of the main channel, or those of every EM window."""

    def __init__(self, axes: Any, theme: Theme, curves: Curves) -> None:
        self.axes = axes
        theme.dress(axes)
        corner_label(axes, theme, "upper left", tr("residual"))
        axes.axhline(0, color=theme.faint, linewidth=0.6)
        self.moving = [
            _lines(axes, colors=_colours(curves.panels[0], theme.residual), linewidths=0.9)
        ]

    @staticmethod
    def _rows(curves: Curves) -> Array:
        return np.vstack([panel.residual for panel in curves.panels])

    def update(self, curves: Curves) -> None:
        self.moving[0].set_segments(_segments(curves.track.distance, self._rows(curves)))

    def rescale(self, curves: Curves, visible: Any) -> None:
        _fit_axis(self.axes, self._rows(curves)[:, visible], logarithmic=False)


class ValueAxes:
    """One value at each station that no model changes: the decay constant, or a survey's field."""

    def __init__(self, axes: Any, theme: Theme, name: str) -> None:
        self.axes = axes
        theme.dress(axes)
        corner_label(axes, theme, "upper left", literal(name))
        (self._line,) = axes.plot([], [], color=theme.ink, linewidth=1)

    def rescale(self, distance: Array, values: Array, visible: Any) -> None:
        self._line.set_data(distance, values)
        _fit_axis(self.axes, values[visible], logarithmic=False)


class DecayAxes:
    """The windows at one station, against time: marks are observed, and lines modelled.

    The colours are those of the figure's legend, so the components differ only in style.
    """

    def __init__(self, axes: Any, theme: Theme, curves: Curves) -> None:
        self.axes = axes
        theme.dress(axes)
        axes.set_xlabel(tr("decay at the cursor (ms)"), color=theme.ink, size=FONT_SIZE, labelpad=1)
        self._pairs: list[tuple[Any, Any]] = []
        for marker, dashes in _COMPONENT_STYLES[: len(curves.panels)]:
            (line,) = axes.plot([], [], dashes, color=theme.modelled, linewidth=1.2, animated=True)
            (dots,) = axes.plot([], [], marker, color=theme.ink, markersize=3, animated=True)
            self._pairs.insert(0, (dots, line))
        self.moving = [artist for pair in self._pairs for artist in pair]
        # A legend copies its handles' style, and what is animated is left out of the kept picture.
        keys = [
            tuple(Line2D([], [], **{n: getp(each, n) for n in _KEY_STYLE}) for each in pair[::-1])
            for pair in self._pairs
        ]
        axes.legend(
            keys,
            [panel.title for panel in curves.panels],
            fontsize=FONT_SIZE,
            frameon=False,
            labelcolor=theme.ink,
            loc="lower left",
            handlelength=2.2,
        )

    def update(self, curves: Curves, station: int) -> None:
        times = 1e3 * np.asarray(curves.times)
        for (dots, line), panel in zip(self._pairs, curves.panels):
            dots.set_data(times, panel.observed[:, station])
            line.set_data(times, (panel.modelled + panel.regional)[:, station])

    def rescale(self, curves: Curves) -> None:
        times = 1e3 * np.asarray(curves.times)
        self.axes.set_xscale("log" if times.min() > 0 else "linear")
        self.axes.set_xlim(
            times.min() - 0.2 * abs(times.min()), times.max() + 0.2 * abs(times.max()) + 1e-9
        )
        if times.min() > 0 and times.max() < 30 * times.min():
            self.axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        self.axes.xaxis.set_major_formatter(_PLAIN)
        self.axes.xaxis.set_minor_formatter("")
        rows = [
            rows
            for panel in curves.panels
            for rows in (panel.observed, panel.modelled + panel.regional)
        ]
        _fit_axis(self.axes, np.vstack(rows), logarithmic=True)
