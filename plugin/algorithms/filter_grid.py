"""The algorithm filtergrid: a filter of a grid, or a component that is derived from it."""

from __future__ import annotations

import dataclasses
from typing import Any

from qgis.core import QgsProcessingParameterRasterDestination, QgsProcessingParameterRasterLayer

from ..files.read.table import Table
from ..frame import LocalFrame
from ..images.colours import write_image
from ..images.filters import (
    COMPONENTS,
    DERIVED_FROM,
    FILTERS,
    REDUCTION_TO_POLE,
    TILT_ANGLE,
    UPWARD_CONTINUATION,
    Filter,
    measured_channels,
    require_filterable,
)
from ..images.grid_channel import (
    channel_in,
    is_in_nanotesla,
    reduced_grid_cautions,
    require_potential_field,
    require_total_field,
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
            tr(
                "The normalised source strength and the components b_n to b_dd are derived from a "
                "grid of the total field in nT, and need the ambient field too. The tilt angle "
                "serves gravity as well; over strong magnetic anomalies the ambient field makes it "
                "exact. Bands that are named as the tensor's channels give the source strength and "
                "the tilt angle directly."
            ),
            tr(
                "To chain filters, filter the result again. The total gradient, the source "
                "strength and the tilt angle must come last."
            ),
        )

    def initAlgorithm(self, config: Any = None) -> None:
        self.addParameter(QgsProcessingParameterRasterLayer("INPUT", tr("Grid")))
        self.addParameter(define.choice("FILTER", tr("Filter"), [*FILTERS, *COMPONENTS]))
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
        bands = Table.of_grid(inputs.read("RasterLayer", "INPUT"), inputs.transforms).bands
        channel = channel_in(raster)
        chosen = Filter(name, height, None, channel, measured_channels(name, channel, bands))
        if chosen.is_derived:
            require_total_field(raster, DERIVED_FROM)
        if not chosen.measured:
            require_potential_field(raster)
        needs_field = name == REDUCTION_TO_POLE or (chosen.is_derived and channel != "b_d")
        given = None
        is_total_field = channel == "tmi" and is_in_nanotesla(raster) and not chosen.measured
        if needs_field or (name == TILT_ANGLE and is_total_field):
            given = magnetic.read_ambient_field(inputs, ModelSettings(), progress)
        if needs_field and given is None:
            raise ValueError(
                tr("The filter {name} needs the ambient field: type it, or give a DATE.", name=name)
            )
        destination = RasterDestination(inputs)
        transforms = inputs.transforms

        def job() -> dict[str, Any]:
            grid = raster.grid
            field = None
            if given is not None:
                centre = LocalFrame(*grid.middle, grid.crs, transforms).centre
                field = magnetic.resolve_field(given, centre, 0.0, progress)
            in_field = dataclasses.replace(chosen, field=field)
            read = {each: bands[each] for each in chosen.measured} or {channel: raster}
            cells = {each: band.cells(1, progress.part(0, 0.1)) for each, band in read.items()}
            cautions = [caution for band in read.values() for caution in band.cautions()]
            if field is not None:
                cautions += reduced_grid_cautions(raster, field)
            for caution in dict.fromkeys(cautions + in_field.cautions()):
                progress.warn(caution)
            if chosen.measured:
                progress.info(tr("Using the bands {names}.", names=", ".join(chosen.measured)))
                image = Image(grid, chosen.of_measured(cells), transforms)
            else:
                image = in_field.of(
                    Image(grid, cells[channel], transforms), progress.part(0.1, 0.95)
                )
            image = image.north_up()
            record = {"LODESTONE_FILTER": chosen.title} | (field_record(field) if field else {})
            scale = chosen.colouring(image, raster.unit, equalised=True, of_residuals=False).scale()
            write_image(destination.path, image, name, scale, record)
            return {"OUTPUT": destination.finish_styled(f"{raster.name}, {chosen.title}")}

        return job
