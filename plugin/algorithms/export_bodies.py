"""The algorithm exportbodies: closed meshes, for mine software and the 3D view."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessing, QgsProcessingParameterFeatureSink

from ..drilling.plate_table import write_plate_table
from ..drilling.solids import solids_of, style_solids, write_drawing, write_polygons
from ..messages import Progress, tr
from ..model.placed_model import Model
from .base import Algorithm, Job
from .parameters.bodies import add_bodies
from .parameters.help import paragraphs
from .parameters.inputs import Inputs
from .parameters.mine_grid import add_grid_crs, read_grid_crs
from .parameters.outputs import VectorDestination

# Others lose the heights, or turn triangles over as a shapefile does.
_ENDINGS = (".dxf", ".gpkg", ".fgb", ".geojson", ".csv", "")


class ExportBodies(Algorithm):
    def name(self) -> str:
        return "exportbodies"

    def displayName(self) -> str:
        return tr("Export bodies as meshes")

    def shortHelpString(self) -> str:
        return paragraphs(
            tr(
                "Writes each active body as a closed mesh of triangles that face outward. A .dxf "
                "has a layer of 3D faces for each, for mine software. A GeoPackage or a scratch "
                "layer has 3D polygons, for QGIS's 3D view. A .csv lists the plates, with "
                "Maxwell's parameters and their corners."
            ),
            tr(
                "Coordinates are in the project's CRS if that is true to scale; otherwise in the "
                "bodies' CRS, or in UTM. Heights are in the same unit. Dipoles and splinters have "
                "no volume, and are left out."
            ),
        )

    def initAlgorithm(self, config: Any = None) -> None:
        add_bodies(self)
        add_grid_crs(self)
        kind = QgsProcessing.SourceType.TypeVectorPolygon
        self.addParameter(QgsProcessingParameterFeatureSink("OUTPUT", tr("Meshes"), kind))

    def plan(self, inputs: Inputs, progress: Progress) -> Job:
        bodies = inputs.table("BODIES")
        grid_for = read_grid_crs(inputs, bodies, progress)
        destination = VectorDestination(inputs)
        if destination.ending not in _ENDINGS:
            raise ValueError(
                tr(
                    "A {ending} file cannot hold closed meshes. Use .dxf or .gpkg.",
                    ending=destination.ending,
                )
            )
        transforms = inputs.transforms

        def job() -> dict[str, Any]:
            model = Model.read(bodies, lambda _: True, bodies.crs, transforms, progress.part(0, 0))
            grid = grid_for(model.frame)
            if destination.path is not None and destination.ending == ".csv":
                write_plate_table(destination.path, model, grid, progress)
                return {"OUTPUT": destination.finish(tr("Plates"))}
            solids = solids_of(model, grid, progress)
            if destination.path is not None and destination.ending == ".dxf":
                write_drawing(destination.path, solids, progress)
                return {"OUTPUT": destination.finish(tr("Meshes"), lambda v: v.setCrs(grid.crs))}
            write_polygons(destination.open, solids, model, grid, progress)
            return {"OUTPUT": destination.finish(tr("Meshes"), style_solids)}

        return job
