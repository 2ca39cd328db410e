"""Models every cell of a grid into a GeoTIFF, and compares it with an observed raster."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from ...core.constants import Array
from ...core.regional import Misfit, Regional, RegionalFit
from ..files.grid import Grid
from ..files.read.raster_input import Raster
from ..files.write.raster_output import Bands, geotiff
from ..frame import Transform
from ..messages import Progress, tr
from ..survey.heights import Heights, MapPoints, SensorPositions
from ..survey.observed_grid import ObservedGrid
from ..survey.regional import RegionalChoice
from .misfit_text import log_misfits
from .run import Run, level_heading
from .station_checks import StationChecks, ground_cautions


@dataclass(frozen=True)
class GridRun:
    """A run on a grid's cells, all flown on one heading, and compared with an observed raster."""

    run: Run
    grid: Grid
    heights: Heights
    heading: float = 0.0
    observed: ObservedGrid | None = None
    regional: RegionalChoice = 1

    @property
    def title(self) -> str:
        return tr("Modelled {channel}", channel=self.run.shown)

    def write(self, path: Path, progress: Progress) -> Misfit | None:
        """Writes the GeoTIFF. With observed data, its bands end with the residual and regional."""
        first, unit = next(iter(self.run.units.items()))
        compared = {} if self.observed is None else {"residual": unit, "regional": unit}
        solved = None
        with geotiff(path, self.grid, self.run.units | compared, self.run.shown) as bands:
            bands.describe(self.run.record())
            fit = self._model_cells(bands, first, progress.part(0, 0.6 if compared else 1))
            if self.observed is not None:
                solved = fit.solve()
                self._compare(bands, first, self.observed, solved, progress.part(0.6, 1))
                log_misfits({first: solved}, self.run.units, progress)
            progress.reach(1)
        return solved

    def _given_regional(self, name: str, places: MapPoints) -> Array | float:
        """The survey's own regional at places, or 0 where one is to be solved over the cells."""
        return 0.0 if isinstance(self.regional, int) else self.regional.at(places, [name])[name]

    def _local(self, x: Array, y: Array) -> tuple[Array, Array]:
        frame = self.run.model.frame
        return frame.to_local(*Transform(self.grid.crs, frame.crs, frame.context)(x, y))

    def _model_cells(self, bands: Bands, first: str, progress: Progress) -> RegionalFit:
        checks = StationChecks(self.run.model)
        fit = RegionalFit(self.regional if isinstance(self.regional, int) else -1)
        cautions: dict[int, str] = {}
        of_ground: list[str] = []
        for block, done in self.grid.blocks():
            x, y = self.grid.centres(block)
            places = MapPoints(x, y, self.grid.crs, {})
            cells = SensorPositions(places, *self._local(x, y), *self.heights.resolve(places))
            heading = level_heading(cells, self.heading)
            cautions = self.run.cautions_at(cells, heading) | cautions
            of_ground = of_ground or ground_cautions(cells, self.run.model.grounds)
            modelled = self.run.response(cells, heading, progress.part(done, done))
            for name, values in modelled.items():
                bands.write(name, block, values)
            checks.add(cells, modelled[first])
            if self.observed is not None:
                observed = self.observed.at(x, y, self.grid.crs) - self._given_regional(
                    first, places
                )
                cover = self.run.without_bodies(cells, heading, progress.part(done, done))[first]
                fit.add(cells.east, cells.north, observed - cover, modelled[first] - cover)
        checks.report(progress)
        for caution in (*cautions.values(), *of_ground):
            progress.warn(caution)
        for source in (self.observed, self.heights.ground):
            for caution in source.cautions() if isinstance(source, (Raster, ObservedGrid)) else ():
                progress.warn(caution)
        return fit

    def _compare(
        self, bands: Bands, first: str, observed: ObservedGrid, solved: Regional, progress: Progress
    ) -> None:
        for block, done in self.grid.blocks():
            progress.reach(done)
            x, y = self.grid.centres(block)
            given = self._given_regional(first, MapPoints(x, y, self.grid.crs, {}))
            trend = given + solved.at(*self._local(x, y))
            left = observed.at(x, y, self.grid.crs) - bands.read(first, block)
            bands.write("residual", block, left - trend)
            bands.write("regional", block, trend)
