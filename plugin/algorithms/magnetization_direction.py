"""magnetizationdirection"""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsProcessingOutputNumber

from ...core import magnetization_direction
from ...core.channels import CHANNELS
from ...core.direction import TENSOR, VECTOR
from ..frame import LocalFrame
from ..messages import Progress, tr
from .base import Algorithm, Job
from .parameters import definitions as define
from .parameters.flight_lines import FlightLines
from .parameters.heights import add_heights
from .parameters.help import heights_help, paragraphs
from .parameters.inputs import Inputs
from .parameters.outputs import VectorDestination, add_point_output

_POOR_MISFIT, _WIDE_GAP = 0.2, 0.6


def _assumptions() -> str:
    return tr(
        "This assumes one compact source that is uniformly magnetised and symmetric about a "
        "vertical axis, such as a sphere or a vertical pipe at least its radius below the sensor; "
        "and data in true north, east and down with the regional removed. The direction is that "
        "of the resultant magnetisation, induced and remanent together."
    )


class MagnetizationDirection(Algorithm):
    def name(self) -> str:
        return "magnetizationdirection"

    def displayName(self) -> str:
        return tr("Magnetisation direction from vector or tensor data")

    def shortHelpString(self) -> str:
        return paragraphs(
            tr(
                "Finds the peak of the normalised source strength near the strongest station, and "
                "reads the direction from the ratios of the components there. Give the three "
                "components, or five elements of the tensor. Select the stations around one "
                "anomaly to choose it."
            ),
            _assumptions(),
            heights_help(),
        )

    def initAlgorithm(self, config: Any = None) -> None:
        self.addParameter(define.points("INPUT", tr("Stations")))
        for name in (*VECTOR, *TENSOR):
            self.addParameter(define.field(name.upper(), tr(CHANNELS[name].description)))
        add_heights(self, with_fields=True)
        add_point_output(self, tr("Magnetisation direction"))
        self.addOutput(QgsProcessingOutputNumber("INCLINATION", tr("Inclination")))
        self.addOutput(QgsProcessingOutputNumber("DECLINATION", tr("Declination")))

    def plan(self, inputs: Inputs, progress: Progress) -> Job:
        lines = FlightLines.of(inputs, progress)
        fields = {
            name: field for name in (*VECTOR, *TENSOR) if (field := inputs.text(name.upper()))
        }
        destination = VectorDestination(inputs)
        transforms = inputs.transforms

        def job() -> dict[str, Any]:
            frame = lines.frame(transforms)
            read = lines.read(frame, list(fields.values()), progress.part(0, 0.8))
            stations = read.stations
            sensors = read.sensors
            data = {name: stations.columns[field] for name, field in fields.items()}
            if data:
                # North is true only at the frame's centre, so that goes on the anomaly.
                size = np.nan_to_num(sum(v**2 for v in data.values()) + 0 * stations.east)
                at = [np.argmax(size)]
                frame = LocalFrame(stations.x[at], stations.y[at], frame.crs, transforms)
            found = magnetization_direction(
                (*frame.to_local(stations.x, stations.y), sensors.up), data
            )

            progress.info(_assumptions())
            progress.info(
                tr("Inclination {d.inclination:.1f}°, declination {d.declination:.1f}°.", d=found)
            )
            if found.misfit > _POOR_MISFIT:
                progress.warn(
                    tr(
                        "No single potential field explains {share:.0%} of these data. Check the "
                        "fields' order and signs, and the noise.",
                        share=found.misfit,
                    )
                )
            if found.gap > _WIDE_GAP:
                progress.warn(tr("No station lies near the peak, so the direction is uncertain."))
            x, y = frame.from_local(np.array([found.east]), np.array([found.north]))
            columns: dict[str, type] = dict.fromkeys(
                ("inclination", "declination", "nss", "misfit"), float
            )
            destination.write_points(columns, [(x[0], y[0], vars(found))], frame.crs, {}, progress)
            return {
                "OUTPUT": destination.finish(tr("Magnetisation direction")),
                "INCLINATION": found.inclination,
                "DECLINATION": found.declination,
            }

        return job
