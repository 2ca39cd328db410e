"""An opened grid file of any format: its cells, its CRS and its bands."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from ...core.formats.grids.grid_reader import Strips


@dataclass(frozen=True)
class GridBand:
    """A band. `name` and `unit` are as the file states them, or empty.

    `strips` takes a thickness in cells, and reads the band.
    """

    name: str
    unit: str
    strips: Callable[[int], Strips]


@dataclass
class GridFile:
    path: Path
    transform: tuple[float, ...]
    columns: int
    rows: int
    bands: list[GridBand]
    crs: str | None
    """The CRS that the file states, as a definition for QGIS."""
    is_double: bool
    remarks: list[str] = field(default_factory=list)
    """Warnings for the user. Reading the bands may add to them."""
    is_geographic: bool | None = None
    """Whether the file says that its coordinates are degrees; None if it does not say."""
    is_picture: bool = False
    lone_band_name: str = ""
    """For a file of one band, a name that says more about it than the file's own does."""
