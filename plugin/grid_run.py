"""Models every cell of a grid into a GeoTIFF, and compares it with an observed raster."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ..core.constants import Array
from ..core.regional import Regional, RegionalFit
from .frame import Transform
from .grid import Grid
from .heights import Heights, Places, Sites
from .messages import Progress
from .model import Model
from .raster_input import Raster
from .raster_output import Bands, geotiff
from .station_checks import StationChecks


@dataclass(frozen=True)
class GridRun:
    """`response` gives an array for each name in `units`."""

    grid: Grid
    heights: Heights
    model: Model
    units: dict[str, str]
    response: Callable[[Sites, Progress], dict[str, Array]]
    observed: Raster | None = None
    regional_order: int = 1
    shown: str | None = None

    def write(self, path: Path, record: dict[str, str], progress: Progress) -> Regional | None:
        """With observed data, the bands end with the residual and the regional."""
        first, unit = next(iter(self.units.items()))
        compared = {} if self.observed is None else {"residual": unit, "regional": unit}
        regional = None
        with geotiff(path, self.grid, self.units | compared, self.shown or first) as bands:
            bands.describe(record)
            fit = self._model_cells(bands, first, progress.part(0, 0.6 if compared else 1))
            if self.observed is not None:
                regional = fit.solve()
                self._compare(bands, first, self.observed, regional, progress.part(0.6, 1))
            progress.reach(1)
        return regional

    def _local(self, x: Array, y: Array) -> tuple[Array, Array]:
        frame = self.model.frame
        return frame.to_local(*Transform(self.grid.crs, frame.crs, frame.context)(x, y))

    def _model_cells(self, bands: Bands, first: str, progress: Progress) -> RegionalFit:
        checks, fit = StationChecks(self.model), RegionalFit(self.regional_order)
        for window, done in self.grid.windows():
            x, y = self.grid.centres(window)
            places = Places(x, y, self.grid.crs, {})
            cells = Sites(places, *self._local(x, y), *self.heights.resolve(places))
            modelled = self.response(cells, progress.part(done, done))
            for name, values in modelled.items():
                bands.write(name, window, values)
            checks.add(cells, modelled[first])
            if self.observed is not None:
                observed = self.observed.at(x, y, self.grid.crs)
                fit.add(cells.east, cells.north, observed, modelled[first])
        checks.report(progress)
        for source in (self.observed, self.heights.ground):
            for caution in source.cautions() if isinstance(source, Raster) else ():
                progress.warn(caution)
        return fit

    def _compare(
        self, bands: Bands, first: str, observed: Raster, regional: Regional, progress: Progress
    ) -> None:
        for window, done in self.grid.windows():
            progress.reach(done)
            x, y = self.grid.centres(window)
            trend = regional.at(*self._local(x, y))
            left = observed.at(x, y, self.grid.crs) - bands.read(first, window)
            bands.write("residual", window, left - trend)
            bands.write("regional", window, trend)
