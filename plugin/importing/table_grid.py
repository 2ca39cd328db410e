"""Opens a text table that has a row for each node of a grid, with the reader of text surveys."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext

from ...core.constants import Array
from ...core.dummies import dummies_beyond_range
from ...core.formats.grids.component_sets import names_component
from ...core.formats.grids.degrees import looks_like_degrees
from ...core.formats.grids.grid_reader import MOST_HELD_CELLS, Strips, require_grid_size, strips_of
from ...core.formats.grids.lattice import Lattice, find_lattice
from ...core.formats.grids.reading_columns import (
    is_bookkeeping,
    is_reading,
    likeliest_reading,
    split_unit,
)
from ...core.formats.line_data.coordinates import Pair, axis_of
from ...core.formats.line_data.open_survey import open_survey
from ...core.formats.line_data.survey import ReadOptions
from ..crs import crs_from, is_local
from ..frame import to_degrees
from ..messages import Progress, tr
from .grid_file import GridBand, GridFile
from .survey_place import SurveyPlace

_NOTABLE_MISFIT = 0.02  # cells
_BEYOND_AREA = 5.0  # degrees; zones are often used well past their edges


@dataclass(frozen=True)
class TableOptions:
    """The user's answers about a table. Columns are given by name, or by number from 1."""

    x: str | None = None
    y: str | None = None
    reading: str | None = None
    read: ReadOptions = field(default_factory=ReadOptions)
    crs: QgsCoordinateReferenceSystem | None = None


def table_grid(path: Path, options: TableOptions, progress: Progress) -> GridFile:
    return _Table(path, options, progress).grid()


class _Table:
    def __init__(self, path: Path, options: TableOptions, progress: Progress) -> None:
        self._path = path
        self._options = options
        self._file = file = open_survey(path, options.read)
        self._names = [column.name for column in file.columns]
        if len(file.columns) == 3 and not is_bookkeeping(self._names[2]):
            # A grid's first rows are often all blank, so they cannot show the column's type.
            file.columns[2].is_text = False
        numeric = [index for index, column in enumerate(file.columns) if not column.is_text]
        parts: dict[int, list[Array]] = {index: [] for index in numeric}
        sample = None
        for block in file.blocks():
            sample = sample or block
            for index in numeric:
                parts[index].append(np.asarray(block[index], dtype=float))
            progress.reach(file.text.fraction_read)
        if sample is None or len(numeric) < 3:
            raise ValueError(
                tr("'{file}' is not a grid: it needs columns of x, y and a value.", file=path.name)
            )
        self._values = {index: np.concatenate(parts.pop(index)) for index in numeric}
        self._place = SurveyPlace(file, sample)
        self._remarks = file.warnings()

    def grid(self) -> GridFile:
        pair, lattice = self._nodes()
        columns, rows = lattice.x.count, lattice.y.count
        require_grid_size(columns, rows, self._path.name, MOST_HELD_CELLS)
        if lattice.misfit > _NOTABLE_MISFIT:
            text = tr(
                "The coordinates are rounded: points were moved by up to {share:.0%} of a cell."
            )
            self._remarks.append(text.format(share=lattice.misfit))
        is_placed = self._is_placed(pair)
        if not is_placed.all():
            text = tr("{count} rows have no position, and are left out.")
            self._remarks.append(text.format(count=np.count_nonzero(~is_placed)))
        indices = self._data_columns(pair)
        bands = [self._band(index, is_placed, lattice) for index in indices]
        is_named_degrees = pair.geographic and not pair.is_unnamed_degrees
        return GridFile(
            self._path,
            lattice.transform,
            columns,
            rows,
            bands,
            crs=pair.crs if pair.geographic else self._place.crs_of(pair),
            is_double=True,
            remarks=self._remarks,
            is_geographic=is_named_degrees or None,
            lone_band_name=bands[0].name if _says_more(bands[0].name, self._path.stem) else "",
        )

    def _is_placed(self, pair: Pair) -> np.ndarray:
        return np.isfinite(self._values[pair.x] + self._values[pair.y])

    def _candidates(self) -> list[Pair]:
        """The pairs of columns that may be the coordinates, the likeliest first."""
        found, options = self._place.coordinates, self._options
        if bool(options.x) != bool(options.y):
            raise ValueError(tr("Give both X_FIELD and Y_FIELD, or neither."))
        if options.x and options.y:
            x, y = found.index_of(options.x, "X_FIELD"), found.index_of(options.y, "Y_FIELD")
            return [found.pair(x, y)]
        if self._place.pairs:
            return sorted(self._place.pairs, key=lambda pair: not found.is_far_from_origin(pair))
        usable = [index for index in self._values if not is_bookkeeping(self._names[index])]
        pairs = [found.pair(x, y) for x, y in zip(usable, usable[1:])]
        for place, pair in enumerate(pairs):
            if (axis_of(self._names[pair.x]) or "?")[0] == "y":
                pairs[place] = found.pair(pair.y, pair.x)
        # Numbers of rows and columns form a lattice too, so map-sized values come first.
        return sorted(
            pairs, key=lambda pair: len(usable) > 3 and not found.is_far_from_origin(pair)
        )

    def _nodes(self) -> tuple[Pair, Lattice]:
        """The first pair of columns whose points lie on a grid, and that grid."""
        for pair in self._candidates():
            is_placed = self._is_placed(pair)
            lattice = find_lattice(self._values[pair.x][is_placed], self._values[pair.y][is_placed])
            if lattice is None:
                continue
            if not self._options.x and self._is_northing_first(pair, lattice):
                pair = self._place.coordinates.pair(pair.y, pair.x)
                lattice = Lattice(lattice.y, lattice.x)
                text = tr(
                    "By their values, '{x}' is taken as the easting or longitude and '{y}' as the "
                    "northing or latitude. See X_FIELD and Y_FIELD."
                )
                self._remarks.append(text.format(x=self._names[pair.x], y=self._names[pair.y]))
            return pair, lattice
        raise ValueError(
            tr(
                "The points of '{file}' are not the nodes of a regular, unrotated grid. Import it "
                "as a survey, with Import survey.",
                file=self._path.name,
            )
        )

    def _is_northing_first(self, pair: Pair, lattice: Lattice) -> bool:
        """Whether the values show that columns such as X and Y are in the other order."""
        as_written, swapped = (
            looks_like_degrees(each.transform, each.x.count, each.y.count)
            for each in (lattice, Lattice(lattice.y, lattice.x))
        )
        if swapped and pair.is_unnamed_degrees:
            return self._place.ordered(pair).x != pair.x
        if pair.geographic or not pair.looks_swapped:
            return swapped and not as_written and not pair.crs
        if "east" in self._names[pair.x].lower():
            return False
        # The values suit UTM with the northing first, but also some other CRSs as they stand.
        crs = self._options.crs if self._options.crs is not None else crs_from(None)
        crs = crs if crs.isValid() else crs_from(pair.crs)
        x, y = lattice.x.first, lattice.y.first
        if is_local(crs) or not (_is_in_area(x, y, crs) or _is_in_area(y, x, crs)):
            raise ValueError(
                tr(
                    "{names} may be swapped: the first has the values of a northing. Give the CRS, "
                    "or set X_FIELD to the easting and Y_FIELD to the northing.",
                    names=self._place.coordinates.names(pair),
                )
            )
        return not _is_in_area(x, y, crs)

    def _data_columns(self, pair: Pair) -> list[int]:
        """The columns that become bands, the reading first."""
        if self._options.reading:
            return [self._place.coordinates.index_of(self._options.reading, "FIELD")]
        positions = {index for each in (pair, *self._place.pairs) for index in (each.x, each.y)}
        others = [index for index in self._values if index not in positions]
        indices = [index for index in others if not is_bookkeeping(self._names[index])] or others
        names = [self._names[index] for index in indices]
        first = likeliest_reading(names)
        if first is None:
            raise ValueError(
                tr(
                    "Which column of '{file}' holds the reading: {names}? Set FIELD to its name, "
                    "or to its number counted from 1.",
                    file=self._path.name,
                    names=", ".join(names),
                )
            )
        indices.insert(0, indices.pop(first))
        return indices

    def _band(self, index: int, is_placed: np.ndarray, lattice: Lattice) -> GridBand:
        column = self._file.columns[index]
        values = self._values[index][is_placed]
        if self._options.read.dummies is None:
            # The reader judges block by block, but the whole grid shows more, such as −32767.
            is_dummy = dummies_beyond_range(values)
            for dummy in np.unique(values[is_dummy]):
                text = tr("'{name}': values of {value:.10g} are taken as blanks. See DUMMIES.")
                self._remarks.append(text.format(name=column.name, value=dummy))
            values[is_dummy] = np.nan
        is_known = np.isfinite(values)
        cells, values = lattice.cells[is_known], values[is_known]
        shape = (lattice.y.count, lattice.x.count)
        if (_filled(shape, cells, values).ravel()[cells] != values).any():
            raise ValueError(
                tr(
                    "'{file}' has different values of '{name}' at the same node, so it is not one "
                    "grid. Import it as a survey, with Import survey.",
                    file=self._path.name,
                    name=column.name,
                )
            )
        name, unit = split_unit(column.name)
        return GridBand(name, column.unit or unit, partial(_strips, shape, cells, values))


def _is_in_area(x: float, y: float, crs: QgsCoordinateReferenceSystem) -> bool:
    """Whether a point is in or near the area in which a CRS is used, if that is known."""
    place = to_degrees(np.array([x]), np.array([y]), crs, QgsCoordinateTransformContext())
    area = crs.bounds()
    return area.isEmpty() or area.buffered(_BEYOND_AREA).contains(
        *(float(each[0]) for each in place)
    )


def _says_more(column: str, stem: str) -> bool:
    """Whether a lone column's name says more than its file's, as "tmi" does and "Z" does not."""
    if names_component(column) or names_component(stem):
        return names_component(column)
    return is_reading(column) and column.lower() not in ("value", "data", "reading")


def _filled(shape: tuple[int, int], cells: np.ndarray, values: Array) -> Array:
    grid = np.full(shape, np.nan)
    grid.ravel()[cells] = values
    return grid


def _strips(shape: tuple[int, int], cells: np.ndarray, values: Array, thickness: int) -> Strips:
    return strips_of(_filled(shape, cells, values), thickness)
