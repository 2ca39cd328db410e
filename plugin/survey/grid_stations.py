"""A grid as a survey: each cell that has a value is a station, and each row a line."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

import numpy as np

from ..files.read.table import Table
from ..frame import LocalFrame
from ..messages import Progress, tr
from .layer_stations import LayerStations

MOST_STATIONS = 4_000_000
_FILTERED = re.compile(r"(?<![a-z])(rtp|rte|[12]vd|vd[12]|fvd|tilt|tdr|thd|anasig)(?![a-z])")


def read_grid_stations(
    table: Table, frame: LocalFrame, fields: Sequence[str], progress: Progress
) -> LayerStations:
    """The cells that have a value in any of these bands, or with none named, in the first."""
    bands = {name: table.band(name) for name in fields or list(table.bands)[:1]}
    whole = next(iter(bands.values())).grid
    stride = math.ceil(math.sqrt(whole.rows * whole.columns / MOST_STATIONS))
    if stride > 1:
        progress.warn(
            tr(
                "'{layer}' is so large that only one cell in {stride} is used each way. Clip it "
                "to the area of interest to use them all.",
                layer=table.name,
                stride=stride,
            )
        )
    cells = whole.part(whole.whole, stride)
    values = {name: band.cells(stride, progress).ravel() for name, band in bands.items()}
    used = np.flatnonzero(np.isfinite(list(values.values())).any(axis=0))
    if not used.size:
        raise ValueError(tr("'{layer}' has no cell with a value.", layer=table.name))
    for caution in dict.fromkeys(each for band in bands.values() for each in band.dummy_cautions()):
        progress.warn(caution)
    row, column = np.divmod(used, cells.columns)
    x, y = cells.places(column + 0.5, row + 0.5)
    east, north = frame.to_local(x, y)
    rows, line = np.unique(row, return_inverse=True)
    return LayerStations(
        table=table,
        feature_ids=used,
        row=np.arange(used.size),
        x=x,
        y=y,
        z=None,
        east=east,
        north=north,
        columns={name: band[used] for name, band in values.items()},
        line=line,
        distance=None,
        line_names=[str(number) for number in (stride * rows + 1).tolist()],
        sampled_heading=None,
        misplaced=np.zeros(used.size, dtype=bool),
        cells=cells,
    )


def grid_cautions(stations: LayerStations) -> list[str]:
    """Warnings that a grid may not hold the field as it was measured."""
    table = stations.table
    cautions = next(iter(table.bands.values())).crs_cautions() if table.bands else []
    names = " ".join([table.name, *stations.columns]).lower()
    if table.bands and (match := _FILTERED.search(names)):
        cautions.append(
            tr(
                "The '{word}' in its name suggests that '{layer}' has been filtered. Bodies must "
                "be fitted to the field as it was measured, or to the channel that the grid holds.",
                word=match[0],
                layer=table.name,
            )
        )
    if any(band.is_picture for band in table.bands.values()):
        cautions.append(
            tr("'{layer}' looks like a picture, whose values are only colours.", layer=table.name)
        )
    return cautions
