"""The parameter that gives the map grid of holes and meshes."""

from __future__ import annotations

from collections.abc import Callable

from qgis.core import QgsProcessingAlgorithm, QgsProcessingParameterCrs

from ...drilling.mine_grid import MineGrid
from ...files.read.table import Table
from ...frame import LocalFrame
from ...messages import Progress, tr
from .inputs import Inputs


def add_grid_crs(algorithm: QgsProcessingAlgorithm) -> None:
    label = tr("CRS of the mine grid (empty: same as the project)")
    algorithm.addParameter(QgsProcessingParameterCrs("CRS", label, optional=True))


def read_grid_crs(
    inputs: Inputs, bodies: Table, progress: Progress
) -> Callable[[LocalFrame], MineGrid]:
    """What gives the grid once there is a frame. A CRS that was asked for is never passed over."""
    asked = inputs.crs("CRS")
    project = inputs.context.project()
    candidates = [*([] if project is None else [project.crs()]), bodies.crs]
    if asked.isValid():
        inputs.require_crs("CRS", asked)

    def grid_for(frame: LocalFrame) -> MineGrid:
        grid = MineGrid.first_true([asked] if asked.isValid() else candidates, frame)
        if grid.notes and asked.isValid():
            raise ValueError(
                tr(
                    "CRS must be a map grid that is true to scale here, such as {fitting}.",
                    fitting=grid.title,
                )
            )
        for note in grid.notes:
            progress.warn(note)
        progress.info(tr("The grid is {grid.title}, in {grid.unit}.", grid=grid))
        return grid

    return grid_for
