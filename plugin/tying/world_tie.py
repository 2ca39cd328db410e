"""A local grid's tie to the world, and what may be wrong with it."""

from __future__ import annotations

import dataclasses
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext, QgsRectangle

from ...core import AmbientField
from ...core.constants import Array, Complex
from ...core.rigid_tie import RigidTie, principal_spreads
from ..crs import is_local, metres_per_local_unit
from ..drilling.mine_grid import MineGrid
from ..frame import LocalFrame, to_degrees
from ..messages import tr

FOOT = 0.3048  # m
_TAPE_ERROR = 0.01  # of a length: more than a tape or a gentle slope explains
_WRONG_SCALE = 1.25
_LARGE_RESIDUAL = 0.3  # m, which would put a spade beside a small item
_CLEARLY = 3.0  # times the RMS residual
_IN_LINE = 0.02  # of the points' spread along their line
_FAR_REACH = 5.0  # times the points' spread


@dataclass(frozen=True)
class KnownPoints:
    """Rows of the grid's x and y and the world's, with what the user says of both."""

    rows: Array
    crs: QgsCoordinateReferenceSystem
    is_mirrored: bool = False
    is_in_feet: bool = False


class WorldTie:
    """Takes a local grid's coordinates into `crs`.

    The tie is fitted in true metres and to true north, so that no projection's scale factor or
    convergence enters it. `crs` is the first that is true to scale of the points' own CRS, those
    `preferred` and UTM.
    """

    def __init__(
        self,
        points: KnownPoints,
        grid_crs: QgsCoordinateReferenceSystem,
        context: QgsCoordinateTransformContext,
        preferred: Sequence[QgsCoordinateReferenceSystem] = (),
    ) -> None:
        if not is_local(grid_crs):
            raise ValueError(tr("The survey has a CRS already. Only a local grid can be tied."))
        if is_local(points.crs):
            raise ValueError(tr("Choose the CRS of the points' map coordinates."))
        if len(points.rows) < 2:
            raise ValueError(
                tr("Give at least two points, each with local grid and map coordinates.")
            )
        self.points = points
        self._metres = FOOT if points.is_in_feet else metres_per_local_unit(grid_crs)
        self.keeps_shapes = not points.is_mirrored and math.isclose(
            self._metres, metres_per_local_unit(grid_crs), rel_tol=1e-5
        )
        """Whether a body that was fitted on the grid needs only to be turned and moved."""
        grid_x, grid_y, x, y = points.rows.T
        _require_on_earth(x, y, points.crs, context)
        frame = LocalFrame(x, y, points.crs, context)
        east, north = frame.to_local(x, y)
        self._on_grid, self._on_ground = self._in_metres(grid_x, grid_y), east + 1j * north
        self.rigid = RigidTie.fit(self._on_grid, self._on_ground, points.is_mirrored)
        true_to_scale = MineGrid.first_true([points.crs, *preferred], frame)
        self.crs = true_to_scale.crs
        self.frame = frame.for_crs(self.crs)

    def _in_metres(self, x: Array, y: Array) -> Complex:
        return np.asarray((x + 1j * y) * self._metres, complex)

    def __call__(self, x: Array, y: Array) -> tuple[Array, Array]:
        places = self.rigid.places(self._in_metres(x, y))
        return self.frame.from_local(places.real, places.imag)

    def turned_field(self, field: AmbientField) -> AmbientField:
        """An ambient field whose declination was from the y axis, with that from true north."""
        declination = round(self.rigid.azimuth(field.declination), 3)
        return dataclasses.replace(field, declination=declination)

    def summary(self) -> str:
        longitude, latitude = self.frame.centre or (0.0, 0.0)
        return tr(
            "RMS residual {tie.rms:.2f} m. The y axis bears {tie.bearing:.2f}° from true north. "
            "Scale {tie.scale:.4f}, not applied. The grid lies at {latitude:.4f}° {side}, "
            "{longitude:.4f}° {way}, and its copy is in {crs}.",
            tie=self.rigid,
            latitude=abs(latitude),
            side=tr("S") if latitude < 0 else tr("N"),
            longitude=abs(longitude),
            way=tr("W") if longitude < 0 else tr("E"),
            crs=self.crs.userFriendlyIdentifier(),
        )

    def metadata(self) -> dict[str, str]:
        """The record of the tie that a copy keeps."""
        record = {
            "points": self.points.rows.tolist(),
            "crs": self.points.crs.authid() or self.points.crs.toProj(),
            "metres_per_unit": self._metres,
            "mirrored": self.points.is_mirrored,
            "bearing": self.rigid.bearing,
            "rms": self.rigid.rms,
        }
        return {"LODESTONE_TIE": json.dumps(record)}

    def require_sound(self) -> None:
        """Raises ValueError if the points show that the grid is not as it was said to be."""
        scale = self.rigid.scale
        if not 1 / _WRONG_SCALE < scale < _WRONG_SCALE:
            advice = tr("Check the coordinates, their order and their CRS.")
            if not self.points.is_in_feet and abs(scale * self._metres / FOOT - 1) < 0.1:
                advice = tr("The grid seems to be in feet. If so, tick that option.")
            elif self.points.is_in_feet and abs(scale * FOOT - 1) < 0.1:
                advice = tr("The grid seems to be in metres, not feet.")
            text = tr(
                "The points are {scale:.3g} times as far apart on the map as on the local grid."
            )
            raise ValueError(f"{text.format(scale=scale)} {advice}")
        if self._shows_handedness() and self._reflected().rms < self.rigid.rms:
            text = tr(
                "The points fit only as a mirror image, with an RMS of {rms:.2f} m. Either two "
                "columns or two points are exchanged here, or the grid itself is mirrored."
            )
            if self.points.is_mirrored:
                text = tr("The grid is not mirrored: as it is, the RMS is {rms:.2f} m.")
            raise ValueError(text.format(rms=self._reflected().rms))

    def _reflected(self) -> RigidTie:
        return RigidTie.fit(self._on_grid, self._on_ground, not self.points.is_mirrored)

    def _shows_handedness(self) -> bool:
        """Whether the points lie further from one line than their errors could put them."""
        along, across = principal_spreads(self._on_grid)
        error = min(self.rigid.rms, self._reflected().rms)
        return across > max(_CLEARLY * error, _IN_LINE * along)

    def cautions(self, extent: QgsRectangle) -> list[str]:
        """Doubts about the tie of a survey that has this extent on the grid."""
        cautions = []
        rigid = self.rigid
        if abs(rigid.scale - 1) > _TAPE_ERROR:
            longer = tr("Distances on the map are {share:.1%} longer than on the local grid.")
            shorter = tr("Distances on the map are {share:.1%} shorter than on the local grid.")
            text = (longer if rigid.scale > 1 else shorter).format(share=abs(rigid.scale - 1))
            cautions.append(f"{text} " + tr("Suspect a blunder, a poor GPS fix or a steep slope."))
        if (largest := rigid.residuals.max()) > _LARGE_RESIDUAL:
            text = tr("Residuals reach {metres:.2f} m, and targets may be misplaced by as much.")
            advice = tr("Look for a mistyped number, first where the residual is largest.")
            cautions.append(f"{text.format(metres=largest)} {advice}")
        along, across = principal_spreads(self._on_grid)
        if across <= _IN_LINE * along or not (self._shows_handedness() or cautions):
            cautions.append(
                tr(
                    "Points in one line cannot reveal a mirrored grid, with x and y exchanged, "
                    "and two points give no check on the bearing. Add a point off that line."
                )
            )
        x, y = np.meshgrid(
            [extent.xMinimum(), extent.xMaximum()], [extent.yMinimum(), extent.yMaximum()]
        )
        reach = np.abs(self._in_metres(x, y) - self._on_grid.mean()).max()
        if reach > _FAR_REACH * math.hypot(along, across):
            text = tr(
                "The survey extends {metres:.0f} m from the middle of the points, so their errors "
                "are magnified several times. Use points near its corners."
            )
            cautions.append(text.format(metres=reach))
        return cautions


def _require_on_earth(
    x: Array, y: Array, crs: QgsCoordinateReferenceSystem, context: QgsCoordinateTransformContext
) -> None:
    longitude, _ = to_degrees(x, y, crs, context)
    if (outside := np.flatnonzero(~np.isfinite(longitude))).size:
        raise ValueError(
            tr(
                "Point {number} lies outside {crs}. Check the CRS, and that the longitude or "
                "easting comes first.",
                number=outside[0] + 1,
                crs=crs.userFriendlyIdentifier(),
            )
        )
