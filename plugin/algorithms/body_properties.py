"""The algorithm bodyproperties: each body's derived values."""

from __future__ import annotations

from typing import Any

from ...core import describe
from ...core.ambient import ANY_FIELD
from ...core.bodies import KINDS
from ...core.properties import properties_of
from ..messages import Progress, tr
from ..model.placed_model import Model
from ..runs.magnetic import field_record, is_magnetic
from .base import Algorithm, Job
from .parameters import magnetic
from .parameters.bodies import add_bodies
from .parameters.help import field_help, paragraphs
from .parameters.inputs import Inputs
from .parameters.outputs import VectorDestination, add_point_output


def _every_property() -> dict[str, tuple[str, str]]:
    return {name: each for kind in KINDS.values() for name, each in properties_of(kind).items()}


class BodyProperties(Algorithm):
    def name(self) -> str:
        return "bodyproperties"

    def displayName(self) -> str:
        return tr("Properties of bodies")

    def shortHelpString(self) -> str:
        return paragraphs(
            tr(
                "Writes a row of derived properties for each active body. Those that do not apply "
                "to a body are NULL."
            ),
            "<br>".join(
                f"{name}: {tr(text)}" + (f" ({unit})" if unit else "")
                for name, (unit, text) in _every_property().items()
            ),
            field_help(),
        )

    def initAlgorithm(self, config: Any = None) -> None:
        add_bodies(self)
        magnetic.add_ambient_field(self)
        add_point_output(self, tr("Properties"))

    def plan(self, inputs: Inputs, progress: Progress) -> Job:
        bodies = inputs.table("BODIES")
        given = magnetic.read_ambient_field(inputs, inputs.settings_of(bodies), progress)
        destination = VectorDestination(inputs)
        transforms = inputs.transforms

        def job() -> dict[str, Any]:
            model = Model.read(bodies, lambda _: True, bodies.crs, transforms, progress)
            field = ANY_FIELD
            if any(is_magnetic(row) for row in model.rows):
                field = magnetic.resolve_field(
                    given, model.frame.centre, model.mean_ground, progress
                )
            points = [
                (
                    row.x,
                    row.y,
                    {"kind": body.kind, "name": body.name} | describe(body, field, row.ground),
                )
                for row, body in zip(model.rows, model.bodies)
            ]
            columns: dict[str, type] = {"kind": str, "name": str}
            columns |= dict.fromkeys(_every_property(), float)
            record = model.record() | field_record(field)
            destination.write_points(columns, points, bodies.crs, record, progress)
            return {"OUTPUT": destination.finish(tr("Properties"))}

        return job
