"""Turns values at a survey's stations into images, all on the same cells."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem

from ...core.constants import Array, Indices
from ...core.images.gridding import CELLS_A_SPACING, Nodes, cell_that_fits, gridded
from ...core.images.layout import line_layout
from ..crs import utm_at
from ..files.grid import Grid
from ..frame import LocalFrame, Transform
from ..messages import Progress, tr
from ..survey.layer_stations import LayerStations
from .image import Image, most_cells

_MOST_CELLS = 4_000_000


class LineGridder:
    """Grids stations by minimum curvature. Only those that have one of the `values` take part.

    The grid is in the stations' own CRS, or in UTM if that has degrees. `cell` is in its units.
    Without one, a cell is a quarter of the line spacing, or as much more as `at_most` cells need.
    """

    def __init__(
        self,
        stations: LayerStations,
        line: Indices,
        field: str,
        values: Array,
        frame: LocalFrame,
        cell: float | None = None,
        at_most: int | None = None,
    ) -> None:
        self._context = frame.context
        crs = projected_crs(stations, frame)
        x, y = Transform(stations.table.crs, crs, frame.context)(stations.x, stations.y)
        self._used = np.isfinite(x + y + values)
        if not self._used.any():
            raise ValueError(
                tr("No station has both a position and a value in '{field}'.", field=field)
            )
        self._places = places = (x[self._used], y[self._used])
        self.layout = layout = line_layout(*places, line[self._used])
        if cell is None:
            cell = layout.spacing / CELLS_A_SPACING
            if at_most is not None:
                cell = max(cell, cell_that_fits(*places, layout.reach, at_most))
        self._nodes = nodes = Nodes.covering(*places, layout.reach, cell)
        self._require_sensible(nodes)
        corner = (nodes.left - cell / 2, cell, 0, nodes.top + cell / 2, 0, -cell)
        self.grid = Grid(crs, corner, nodes.columns, nodes.rows)

    def _require_sensible(self, nodes: Nodes) -> None:
        if nodes.count > most_cells():
            raise ValueError(
                tr(
                    "A cell size of {cell:g} gives {rows:,} by {columns:,} cells, which is too "
                    "many for this machine's memory. A cell size of {fits:g} would do. Both are "
                    "in the units of the grid's CRS.",
                    cell=nodes.cell,
                    rows=nodes.rows,
                    columns=nodes.columns,
                    fits=cell_that_fits(*self._places, self.layout.reach, most_cells()),
                )
            )
        if nodes.cell > (size := max(np.ptp(each) for each in self._places)):
            raise ValueError(
                tr(
                    "A cell size of {cell:g} is wider than the survey's {size:.4g}.",
                    cell=nodes.cell,
                    size=size,
                )
            )

    def image(self, values: Array, progress: Progress) -> Image:
        grid = gridded(*self._places, values[self._used], self.layout, self._nodes, progress.reach)
        return Image(self.grid, grid, self._context)


class CellGridder:
    """Puts values back in the cells of a survey that is itself a grid."""

    def __init__(
        self, stations: LayerStations, grid: Grid, values: Array, frame: LocalFrame
    ) -> None:
        self.grid = grid
        self._context = frame.context
        self._used = np.isfinite(values)
        self._cells = stations.feature_ids[self._used]

    def image(self, values: Array, progress: Progress) -> Image:
        cells = np.full((self.grid.rows, self.grid.columns), np.nan)
        cells.flat[self._cells] = values[self._used]
        return Image(self.grid, cells, self._context)


def gridder_for(
    stations: LayerStations, line: Indices, field: str, values: Array, frame: LocalFrame
) -> LineGridder | CellGridder:
    """The one that suits a survey, with no more cells than can be worked on in seconds."""
    if stations.cells is None:
        return LineGridder(stations, line, field, values, frame, None, _MOST_CELLS)
    return CellGridder(stations, stations.cells, values, frame)


def projected_crs(stations: LayerStations, frame: LocalFrame) -> QgsCoordinateReferenceSystem:
    """The survey's own CRS, or the UTM zone of its middle if that CRS is in degrees."""
    if frame.centre is None or not stations.table.crs.isGeographic():
        return frame.crs
    middle = (np.array([np.nanmedian(each)]) for each in (stations.east, stations.north))
    centred = LocalFrame(*frame.from_local(*middle), frame.crs, frame.context)
    return utm_at(*centred.centre or frame.centre)
