"""The algorithm filtergrid: a derivative, continuation or reduction to the pole of a grid."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameterRasterDestination, QgsProcessingParameterRasterLayer

from ..frame import LocalFrame
from ..images.colours import ColourScale, write_image
from ..images.filters import (
    FILTERS,
    REDUCTION_TO_POLE,
    UPWARD_CONTINUATION,
    Filter,
    require_filterable,
)
from ..images.image import Image
from ..messages import Progress, tr
from ..model.model_file import ModelSettings
from ..runs.magnetic import field_record
from .base import Algorithm, Job
from .parameters import definitions as define
from .parameters import magnetic
from .parameters.help import paragraphs
from .parameters.inputs import Inputs
from .parameters.outputs import RasterDestination


class FilterGrid(Algorithm):
    def name(self) -> str:
        return "filtergrid"

    def displayName(self) -> str:
        return tr("Filter a grid")

    def shortHelpString(self) -> str:
        return paragraphs(
            tr(
                "Filters the first band of a magnetic or gravity grid, on the same cells. Its "
                "edges and holes are padded, and stay blank. Lengths are true metres, whatever "
                "the CRS."
            ),
            tr(
                "The vertical derivative is positive downward, as the channel tmi_d is. The total "
                "gradient is also called the analytic signal. Upward continuation needs a height."
            ),
            tr(
                "Reduction to the pole needs the ambient field, typed or as a date for the IGRF. "
                "It takes all magnetisation to be induced, and is unreliable at low latitudes."
            ),
        )

    def initAlgorithm(self, config: Any = None) -> None:
        self.addParameter(QgsProcessingParameterRasterLayer("INPUT", tr("Grid")))
        self.addParameter(define.choice("FILTER", tr("Filter"), list(FILTERS)))
        self.addParameter(define.number("HEIGHT", tr("Height to continue upward by (m)")))
        magnetic.add_ambient_field(self, has_model=False)
        self.addParameter(QgsProcessingParameterRasterDestination("OUTPUT", tr("Filtered grid")))

    def plan(self, inputs: Inputs, progress: Progress) -> Job:
        raster = inputs.raster("INPUT")
        if raster is None:
            raise ValueError(tr("Give the grid to filter as INPUT."))
        require_filterable(raster.grid)
        name = inputs.choice("FILTER")
        height = inputs.number("HEIGHT", positive=True) if name == UPWARD_CONTINUATION else 0.0
        if height is None:
            raise ValueError(tr("Upward continuation needs HEIGHT, in metres."))
        given = None
        if name == REDUCTION_TO_POLE:
            given = magnetic.read_ambient_field(inputs, ModelSettings(), progress)
            if given is None:
                raise ValueError(
                    tr("Reduction to the pole needs the ambient field: type it, or give a DATE.")
                )
        destination = RasterDestination(inputs)
        transforms = inputs.transforms

        def job() -> dict[str, Any]:
            grid = raster.grid
            field = None
            if given is not None:
                centre = LocalFrame(*grid.middle, grid.crs, transforms).centre
                field = magnetic.resolve_field(given, centre, 0.0, progress)
            chosen = Filter(name, height, field)
            image = Image(grid, raster.cells(1, progress.part(0, 0.1)), transforms)
            for caution in raster.cautions() + chosen.cautions():
                progress.warn(caution)
            image = chosen.of(image, progress.part(0.1, 0.95)).north_up()
            record = {"LODESTONE_FILTER": chosen.title} | (field_record(field) if field else {})
            scale = ColourScale.of(image, chosen.unit(raster.unit))
            write_image(destination.path, image, name, scale, record)
            return {"OUTPUT": destination.finish_styled(f"{raster.name}, {chosen.title}")}

        return job
