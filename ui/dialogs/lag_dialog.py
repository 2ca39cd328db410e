"""Shows each target before and after a lag correction, for the user to keep it or not."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import (
    QAbstractItemView,
    QDialog,
    QDialogButtonBox,
    QHeaderView,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)
from scipy.spatial import cKDTree

from ...plugin.messages import tr
from ...plugin.targets.lag_comparison import TargetChange, verdict
from ..plots.compat import FigureCanvasQTAgg
from ..widgets import plain_label

_PIXELS = 120
_PICTURE_HEIGHT = 190
_WORSE_GROUND, _WORSE_TEXT = "#ffe9a8", "#3a2c00"


class LagDialog(QDialog):
    def __init__(self, findings: str, changes: Sequence[TargetChange], parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Correct lag and level"))
        self._changes = changes
        self.verdict = plain_label(verdict(changes))
        self.verdict.setStyleSheet("font-weight: bold")
        self.table = _table_of(changes)
        self.canvas = FigureCanvasQTAgg(Figure())
        self.canvas.setFixedHeight(_PICTURE_HEIGHT)
        buttons = QDialogButtonBox()
        roles = QDialogButtonBox.ButtonRole
        self.keep = buttons.addButton(tr("Save as a corrected layer"), roles.AcceptRole)
        self.decline = buttons.addButton(tr("Do not correct"), roles.RejectRole)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        column = QVBoxLayout(self)
        for widget in (plain_label(findings), self.verdict, self.table, self.canvas, buttons):
            column.addWidget(widget)
        self.table.currentCellChanged.connect(self._draw)
        if not changes:
            self.table.hide()
            self.canvas.hide()
            return
        self.resize(680, 520)
        worst = min(range(len(changes)), key=lambda row: min(changes[row].gain, 0))
        self.table.setCurrentCell(worst, 0)

    def _draw(self, row: int, *_: int) -> None:
        """Pictures the nearest reading to each pixel, as gridding would smooth the stripes away."""
        change = self._changes[row]
        place = change.place
        figure = self.canvas.figure
        figure.clear()
        figure.subplots_adjust(0.02, 0.02, 0.98, 0.87, 0.05)
        offsets = np.linspace(-place.radius, place.radius, _PIXELS)
        east, north = np.meshgrid(offsets, offsets)
        pixels = np.dstack([place.east + east, place.north + north])
        middle = float(np.median(change.after.values))
        reach = float(np.percentile(np.abs(change.after.values - middle), 98)) or 1.0
        titles = (tr("Before: R² {r2:.2f}"), tr("After: R² {r2:.2f}"))
        for axes, fitted, title in zip(
            figure.subplots(1, 2), (change.before, change.after), titles
        ):
            distance, nearest = cKDTree(fitted.stations[:2].T).query(pixels)
            is_blank = (np.hypot(east, north) > place.radius) | (distance > place.radius / 3)
            axes.imshow(
                np.where(is_blank, np.nan, fitted.values[nearest]),
                cmap="RdBu_r",
                vmin=middle - reach,
                vmax=middle + reach,
                origin="lower",
                extent=(-place.radius, place.radius) * 2,
            )
            axes.plot(fitted.source.east - place.east, fitted.source.north - place.north, "k+")
            axes.set_title(title.format(r2=fitted.source.r2), fontsize=9)
            axes.set_axis_off()
        across = tr("{width:.2g} m across", width=2 * place.radius)
        figure.text(0.5, 0.03, across, ha="center", fontsize=8)
        self.canvas.draw()


def _table_of(changes: Sequence[TargetChange]) -> QTableWidget:
    headings = (tr("Target"), tr("R² of a dipole"), tr("Depth below sensor, m"), tr("Moves by, m"))
    table = QTableWidget(len(changes), len(headings))
    table.setHorizontalHeaderLabels(headings)
    table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
    table.horizontalHeader().setSectionResizeMode(1, QHeaderView.ResizeMode.Stretch)
    table.verticalHeader().hide()
    table.verticalHeader().setDefaultSectionSize(table.fontMetrics().height() + 4)
    table.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
    table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
    table.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
    for row, change in enumerate(changes):
        before, after = change.before.source, change.after.source
        texts = (
            change.place.name,
            f"{before.r2:.2f} → {after.r2:.2f}",
            f"{before.depth:.2f} → {after.depth:.2f}",
            f"{change.shift:.2f}",
        )
        for column, text in enumerate(texts):
            item = QTableWidgetItem(text)
            if change.gain < 0:
                item.setBackground(QColor(_WORSE_GROUND))
                item.setForeground(QColor(_WORSE_TEXT))
            table.setItem(row, column, item)
    return table
