"""The grids of an import: those that were chosen, and a tick for the other components' grids."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem
from qgis.PyQt.QtWidgets import QCheckBox

from ...core.constants import Array, Indices
from ...core.formats.grids.component_sets import common_name
from ...plugin.crs import crs_from
from ...plugin.importing.grid_file import GridFile
from ...plugin.importing.grid_import import own_crs
from ...plugin.importing.grid_set import companions_of, require_matching
from ...plugin.importing.open_grid import open_grid
from ...plugin.messages import tr
from ..widgets import quietly

_NODES_SHOWN = 75  # each way
_MOST_PREVIEWED = 30_000_000  # cells. Reading more would hold up the dialog.
_STRIP = 256  # cells


class GridChoice(QCheckBox):
    """A tick that is shown only for a grid that has companions."""

    def __init__(self) -> None:
        super().__init__()
        self.crs: str | None = None
        """The CRS that the chosen grids state or imply."""
        self._crs_warning = ""
        self._chosen: list[GridFile] = []
        self._companions: list[GridFile] = []
        self._left_out: list[Path] = []
        self._values: Array | None = None

    def forget(self) -> None:
        self._chosen, self._companions, self._left_out = [], [], []
        self.hide()

    def open(self, paths: Sequence[Path]) -> None:
        """Takes the user's files. Companions are offered only if there is just one."""
        chosen = [open_grid(path) for path in paths]
        companions, self._left_out = companions_of(chosen[0]) if len(chosen) == 1 else ([], [])
        self._values = _sampled(chosen[0])
        # Without their bands the grids hold no file open, which on Windows would lock it.
        self._chosen, self._companions = (
            [replace(grid, bands=[]) for grid in grids] for grids in (chosen, companions)
        )
        self.crs, self._crs_warning = own_crs(chosen + companions)
        self.setText(
            tr(
                "Import all {count} components in this folder as one survey",
                count=len(companions) + 1,
            )
        )
        self.setToolTip("\n".join(grid.path.name for grid in chosen + companions))
        with quietly(self):
            self.setChecked(True)
        self.setVisible(bool(companions))

    def _grids(self) -> list[GridFile]:
        if not self._chosen:
            raise ValueError(tr("Choose a grid that can be read."))
        return self._chosen + (self._companions if self.isChecked() else [])

    def paths(self) -> list[Path]:
        return [grid.path for grid in self._grids()]

    def name(self) -> str:
        return common_name(self.paths())

    def checked_message(self, crs: QgsCoordinateReferenceSystem) -> str:
        """The message for importing the grids in `crs`. Raises ValueError if they differ."""
        grids = self._grids()
        is_own_crs = crs == crs_from(self.crs)
        require_matching(grids, compare_crs=is_own_crs or not crs.isValid())
        said = list(dict.fromkeys(remark for grid in grids for remark in grid.remarks))
        if is_own_crs and self._crs_warning:
            said.append(self._crs_warning)
        if self._left_out:
            text = tr("Left out, as they cannot be read or their cells or CRS differ: {files}.")
            said.append(text.format(files=", ".join(path.name for path in self._left_out)))
        text = (
            tr("{count} grids of {rows} rows and {columns} columns. Give their flying height.")
            if len(grids) > 1
            else tr(
                "A grid of {rows} rows and {columns} columns. Give its flying height, or leave "
                "that empty if it is a DEM."
            )
        )
        size = text.format(count=len(grids), rows=grids[0].rows, columns=grids[0].columns)
        return " ".join([*said, size])

    def nodes(self) -> tuple[Array, Array, Array | None]:
        """The x, y and values of some of the first grid's cells, in rows from edge to edge."""
        grid = self._grids()[0]
        column, row = np.meshgrid(_shown(grid.columns) + 0.5, _shown(grid.rows) + 0.5)
        x, y = np.tensordot(
            np.reshape(grid.transform, (2, 3)), [np.ones(row.shape), column, row], 1
        )
        return x, y, self._values


def _shown(count: int) -> Indices:
    return np.linspace(0, count - 1, min(count, _NODES_SHOWN)).round().astype(np.int64)


def _sampled(grid: GridFile) -> Array | None:
    """The first band's values in the cells that are shown; None if the grid is too large."""
    if grid.rows * grid.columns > _MOST_PREVIEWED:
        return None
    rows, columns = _shown(grid.rows), _shown(grid.columns)
    values = np.full((len(rows), len(columns)), np.nan)
    for left, top, strip in grid.bands[0].strips(_STRIP):
        down = (rows >= top) & (rows < top + strip.shape[0])
        across = (columns >= left) & (columns < left + strip.shape[1])
        values[np.ix_(down, across)] = strip[np.ix_(rows[down] - top, columns[across] - left)]
    return values
