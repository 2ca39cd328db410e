"""A body layer's active bodies, placed in the local frame."""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext

from ...core.bodies import Body
from ...core.constants import Array
from ...core.drilling.hole import Hole
from ...core.overlap import overlap_cautions
from ...core.rounding import rounded_text
from ..crs import is_local
from ..files.read.table import Table
from ..frame import LocalFrame, Transform, to_degrees
from ..messages import Progress, tr
from .rows import BodyRow, read_rows

_WIDEST = 100_000.0  # m; the ambient field turns by about 1° over this
_MOST_CONVERGENCE = 1.0  # degrees


@dataclass(frozen=True)
class Model:
    """Bodies in a frame, in step with the `rows` that they come from, which are in `crs`."""

    rows: list[BodyRow]
    bodies: list[Body]
    crs: QgsCoordinateReferenceSystem
    frame: LocalFrame

    @classmethod
    def read(
        cls,
        table: Table,
        uses_kind: Callable[[BodyRow], bool],
        crs: QgsCoordinateReferenceSystem,
        context: QgsCoordinateTransformContext,
        progress: Progress,
        otherwise: Callable[[], LocalFrame] | None = None,
    ) -> Model:
        """The active bodies whose rows `uses_kind` accepts, for stations in `crs`.

        With none it is an error, unless `otherwise` gives a frame for the empty model.
        """
        rows = [row for row in read_rows(table, progress) if row.active and uses_kind(row)]
        empty = tr("'{layer}' has no active body of a kind that this run uses.", layer=table.name)
        if rows:
            frame = frame_around(rows, table.crs, crs, context)
        elif otherwise is not None:
            progress.warn(empty)
            frame = otherwise()
        else:
            raise ValueError(empty)
        model = cls.place(rows, table.crs, frame)
        if model.frame.centre is None:
            progress.info(
                tr("The layers have no CRS: taking them as local metres, with north up the page.")
            )
        for caution in model.cautions():
            progress.warn(caution)
        return model

    @classmethod
    def place(
        cls, rows: Sequence[BodyRow], crs: QgsCoordinateReferenceSystem, frame: LocalFrame
    ) -> Model:
        bodies = [row.body(*at) for row, at in zip(rows, local_positions(rows, crs, frame))]
        return cls(list(rows), bodies, crs, frame)

    def of_kinds(self, uses_kind: Callable[[BodyRow], bool]) -> Model:
        """The model of only those bodies whose rows are accepted."""
        kept = [index for index, row in enumerate(self.rows) if uses_kind(row)]
        rows, bodies = [self.rows[i] for i in kept], [self.bodies[i] for i in kept]
        return dataclasses.replace(self, rows=rows, bodies=bodies)

    def layer_positions(self, bodies: Sequence[Body | Hole]) -> tuple[np.ndarray, np.ndarray]:
        """The x and y, in the body layer's CRS, of bodies or collars in this frame."""
        east, north = np.array([(body.east, body.north) for body in bodies], float).reshape(-1, 2).T
        return Transform(self.frame.crs, self.crs, self.frame.context)(
            *self.frame.from_local(east, north)
        )

    @property
    def grounds(self) -> list[float]:
        return [row.ground for row in self.rows]

    @property
    def mean_ground(self) -> float:
        return float(np.mean(self.grounds))

    def cautions(self) -> list[str]:
        cautions = []
        for row, body in zip(self.rows, self.bodies):
            cautions += [f"{row.label} {caution}" for caution in body.cautions()]
            if body.top > row.ground + 1e-3:
                cautions.append(
                    tr(
                        "{body} reaches {height} m above the ground. Move it deeper, or make it "
                        "smaller.",
                        body=row.label,
                        height=rounded_text(body.top - row.ground),
                    )
                )
            if unused := row.unused_columns():
                cautions.append(
                    tr(
                        "{body} ignores its values for {columns}.",
                        body=row.label,
                        columns=", ".join(unused),
                    )
                )
        cautions += overlap_cautions(self.bodies, [row.label for row in self.rows])
        east, north = np.array([(body.east, body.north) for body in self.bodies]).reshape(-1, 2).T
        return cautions + spread_cautions(self.frame, east, north)

    def record(self) -> dict[str, str]:
        """What an output keeps of the model that made it."""
        bodies = [
            {"kind": body.kind, "x": row.x, "y": row.y, "ground": row.ground}
            | dataclasses.asdict(body)
            for row, body in zip(self.rows, self.bodies)
        ]
        crs = self.crs.authid() or self.crs.toWkt()
        frame = self.frame.local_crs.toProj()
        return {"LODESTONE_MODEL": json.dumps({"crs": crs, "frame": frame, "bodies": bodies})}


def spread_cautions(frame: LocalFrame, east: Array, north: Array) -> list[str]:
    """The warning, if any, that bodies or targets here are too far apart for their one frame."""
    known = np.isfinite(east + north)
    if frame.centre is None or not known.any():
        return []
    east, north = east[known], north[known]
    width = float(np.hypot(np.ptp(east), np.ptp(north)))
    turn = np.abs(frame.convergence(east, north)).max()
    if width < 1 or (width <= _WIDEST and turn <= _MOST_CONVERGENCE):
        return []
    return [
        tr(
            "The bodies span {width:.0f} km, over which true north varies by {turn:.1f}°: too far "
            "for one model and one ambient field. Model each group on its own.",
            width=width / 1000,
            turn=turn,
        )
    ]


class _MapRow(Protocol):
    """The row of a body, a target or a hole, with its place in its layer's CRS."""

    @property
    def x(self) -> float: ...

    @property
    def y(self) -> float: ...


def local_positions(
    rows: Sequence[_MapRow], crs: QgsCoordinateReferenceSystem, frame: LocalFrame
) -> list[tuple[float, float]]:
    """The east and north of each row in the frame.

    They come by way of the stations' CRS, so that one datum shift serves bodies and stations,
    and the project's choice of transform between the two layers is the one used.
    """
    east, north = frame.to_local(*Transform(crs, frame.crs, frame.context)(*_positions(rows)))
    return list(zip(east.tolist(), north.tolist()))


def frame_around(
    rows: Sequence[BodyRow],
    rows_crs: QgsCoordinateReferenceSystem,
    crs: QgsCoordinateReferenceSystem,
    context: QgsCoordinateTransformContext,
) -> LocalFrame:
    """The frame centred on these bodies, for stations in `crs`."""
    x, y = _positions(rows)
    if not is_local(rows_crs):
        for row, *position in zip(rows, *to_degrees(x, y, rows_crs, context)):
            row.body(*position)  # Names a body that lies outside its CRS.
    return LocalFrame(*Transform(rows_crs, crs, context)(x, y), crs, context)


def _positions(rows: Sequence[_MapRow]) -> tuple[np.ndarray, np.ndarray]:
    return np.array([row.x for row in rows], float), np.array([row.y for row in rows], float)
