"""Parameters of magnetic runs: the ambient field and the channels."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from dataclasses import dataclass

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsProcessingAlgorithm,
    QgsProcessingParameterDateTime,
    QgsProcessingParameterEnum,
)

from ....core import AmbientField
from ....core.ambient import ANY_FIELD
from ....core.channels import CHANNELS, GRADIOMETER, needs_field
from ....core.components.conventions import Conventions
from ...files.read.table import Table
from ...messages import Progress, tr
from ...model.model_file import ModelSettings
from ...model.placed_model import Model
from ...runs.magnetic import MagneticRun, is_magnetic
from ...survey.guessing.observed import channel_named_by
from .definitions import number
from .inputs import Inputs

TARGET_CHANNELS = sorted(CHANNELS, key=lambda name: (name.endswith("uv"), not needs_field([name])))
"""Magnetics, gravity and then the curvatures, so that each keeps the place scripts know it by."""
_TYPED = ("INTENSITY", "INCLINATION", "DECLINATION")


def add_ambient_field(algorithm: QgsProcessingAlgorithm, has_model: bool = True) -> None:
    or_stored = tr("Ambient field: intensity (nT; empty: from the model)")
    for parameter in (
        number("INTENSITY", or_stored if has_model else tr("Ambient field: intensity (nT)")),
        number("INCLINATION", tr("Ambient field: inclination (°, down positive)")),
        number("DECLINATION", tr("Ambient field: declination (° from true north)")),
        QgsProcessingParameterDateTime(
            "DATE",
            tr("Ambient field: survey date, to use the IGRF instead"),
            QgsProcessingParameterDateTime.Type.Date,
            optional=True,
        ),
    ):
        algorithm.addParameter(parameter)


def add_channels(algorithm: QgsProcessingAlgorithm) -> None:
    algorithm.addParameter(
        QgsProcessingParameterEnum(
            "CHANNELS", tr("Channels"), list(CHANNELS), True, ["tmi"], False, True
        )
    )
    add_baseline(algorithm)


def check_fields(given: Conventions, parameter: str, progress: Progress) -> None:
    """Checks the name of each channel's observed field against that channel.

    The default channel is `tmi`, so gravity is fitted as nanotesla unless the user is stopped.
    """
    for channel, field in given.fields.items():
        if (named := channel_named_by(field, given.axes)) is None:
            continue
        is_other_kind = needs_field([named]) != needs_field([channel])
        # A name such as "mag_gradient" only hints at the total field, but a component's is exact.
        if not (is_other_kind or (len(CHANNELS[named].axes) == 2 and named != channel)):
            continue
        text = tr(
            "The name '{field}' suggests {named}, in {unit}, but {parameter} is {channel}. Set "
            "{parameter}, or rename the field.",
            field=field,
            named=named,
            unit=CHANNELS[named].unit,
            parameter=parameter,
            channel=channel,
        )
        if channel == "tmi" and is_other_kind:
            raise ValueError(text)
        progress.warn(text)


def add_baseline(algorithm: QgsProcessingAlgorithm) -> None:
    label = tr("For a gradiometer: height of its upper sensor above the lower (m)")
    algorithm.addParameter(number("BASELINE", label))


def read_baseline(inputs: Inputs, channels: Sequence[str]) -> float | None:
    baseline = inputs.number("BASELINE", positive=True)
    if baseline is None and GRADIOMETER in channels:
        raise ValueError(
            tr("The gradiometer channel needs BASELINE, the distance between its two sensors.")
        )
    return baseline


def read_ambient_field(
    inputs: Inputs, stored: ModelSettings, progress: Progress
) -> AmbientField | datetime.date | None:
    """The typed field, else the date for the IGRF, else the model's own field."""
    typed = {name.lower(): value for name in _TYPED if (value := inputs.number(name)) is not None}
    date = inputs.date("DATE")
    if not typed:
        for caution in stored.cautions() if date is None else ():
            progress.warn(caution)
        return date or stored.field
    if missing := [name for name in _TYPED if name.lower() not in typed]:
        raise ValueError(tr("The ambient field also needs {missing}.", missing=", ".join(missing)))
    if date is not None:
        progress.warn(tr("The typed ambient field is used, and DATE ignored."))
    return AmbientField(**typed)


def resolve_field(
    given: AmbientField | datetime.date | None,
    centre: tuple[float, float] | None,
    elevation: float,
    progress: Progress,
) -> AmbientField:
    if given is None:
        raise ValueError(
            tr(
                "There is no ambient field. Give its intensity, inclination and declination, "
                "or a date for the IGRF, or use a model that stores one."
            )
        )
    if isinstance(given, datetime.date):
        if centre is None:
            raise ValueError(
                tr("The IGRF needs layers with a CRS. Type the ambient field instead.")
            )
        given = AmbientField.igrf(*centre, elevation, given)
    progress.info(
        tr(
            "Ambient field: {field.intensity:.0f} nT, inclination {field.inclination:.2f}°, "
            "declination {field.declination:.2f}°.",
            field=given,
        )
    )
    return given


@dataclass(frozen=True)
class MagneticInputs:
    bodies: Table
    stored: ModelSettings
    field: AmbientField | datetime.date | None
    channels: list[str]
    baseline: float | None
    transforms: QgsCoordinateTransformContext

    @classmethod
    def of(cls, inputs: Inputs, progress: Progress) -> MagneticInputs:
        bodies = inputs.table("BODIES")
        channels = inputs.choices("CHANNELS")
        stored = inputs.settings_of(bodies)
        is_gravity = not needs_field(channels)
        field = read_ambient_field(inputs, stored, Progress() if is_gravity else progress)
        if field is None and is_gravity:
            field = ANY_FIELD
        return cls(
            bodies, stored, field, channels, read_baseline(inputs, channels), inputs.transforms
        )

    def run(self, crs: QgsCoordinateReferenceSystem, progress: Progress) -> MagneticRun:
        """The run of these bodies for stations in `crs`. Its cautions are logged."""
        model = Model.read(self.bodies, is_magnetic, crs, self.transforms, progress)
        field = ANY_FIELD
        if self.field is not ANY_FIELD:
            field = resolve_field(self.field, model.frame.centre, model.mean_ground, progress)
        run = MagneticRun(model, field, self.channels, self.baseline)
        for caution in run.cautions():
            progress.warn(caution)
        return run
