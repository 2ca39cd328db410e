"""What an exported profile says of itself, and its values as CSV."""

from __future__ import annotations

import csv
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...core.bodies import Body
from ...core.rounding import rounded_text
from ..crs import is_undefined
from ..files.spreadsheet_text import guarded
from ..files.staging import staged
from ..messages import tr
from ..model.verdict import is_centred
from .profile import Curves
from .run import Run

_MOST_NAMED = 8  # bodies


def depth_text(body: Body, ground: float) -> str:
    """The depth to a body's top, or to its centre if it is a dipole or stands for one."""
    if is_centred(body):
        return tr("centre {depth} m deep", depth=rounded_text(ground - body.elevation))
    return tr("top {depth} m deep", depth=rounded_text(ground - body.top))


@dataclass(frozen=True)
class ProfileExport:
    """`survey` and `model` are the names of their layers."""

    curves: Curves
    run: Run
    survey: str
    model: str

    @property
    def _ends(self) -> list[int]:
        return list(np.flatnonzero(np.isfinite(self.curves.track.distance))[[0, -1]])

    @property
    def _azimuth(self) -> float:
        """That in which the distance grows, from true north."""
        sensors = self.curves.track.sensors
        east, north = sensors.east[self._ends], sensors.north[self._ends]
        turn = self.run.model.frame.convergence(east, north).mean()
        return round(math.degrees(math.atan2(np.diff(east)[0], np.diff(north)[0])) + turn, 1) % 360

    @property
    def _crs(self) -> str:
        crs = self.curves.track.sensors.on_map.crs
        return tr("local metres") if is_undefined(crs) else crs.authid() or crs.description()

    def _model(self) -> str:
        model = self.run.model
        bodies = [
            f"{row.label}, {depth_text(body, row.ground)}"
            for row, body in list(zip(model.rows, model.bodies))[:_MOST_NAMED]
        ]
        more = tr("and {count} more", count=len(model.rows) - _MOST_NAMED)
        listed = "; ".join(bodies + [more] * (len(model.rows) > _MOST_NAMED))
        return f"{self.model}: {listed}" if bodies else tr("the model: none")

    def notes(self) -> list[str]:
        track = self.curves.track
        on_map = track.sensors.on_map
        decimals = 5 if on_map.crs.isGeographic() else int(np.nanmax(track.distance) < 200)
        start, end = (f"{on_map.x[i]:.{decimals}f}, {on_map.y[i]:.{decimals}f}" for i in self._ends)
        where = tr(
            "{title}, from {track.ends[0]} to {track.ends[1]}, toward {azimuth:05.1f}° true. "
            "It runs from 0 m at {start} to {length} m at {end}, in {crs}.",
            title=self.curves.title,
            track=track,
            azimuth=self._azimuth,
            start=start,
            length=rounded_text(track.distance[self._ends[1]], 5),
            end=end,
            crs=self._crs,
        )
        survey = [tr("Survey {name}.", name=self.survey)] * bool(self.survey)
        return [
            where,
            " ".join([*survey, tr("Bodies of {model}.", model=self._model()), self.run.setting()]),
        ]

    def write_csv(self, path: Path) -> None:
        """The line, its direction, the CRS and the model are columns, so that any reader copes."""
        columns = self._numbers()
        said = {"line": self.curves.title, "crs": self._crs, "model": self._model()}
        same = [self._azimuth, *map(guarded, said.values())]
        with staged(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file)
            writer.writerow([*columns, "azimuth_true", *said])
            for row in np.array(list(columns.values())).T.tolist():
                writer.writerow([*(value if value == value else "" for value in row), *same])

    def _numbers(self) -> dict[str, np.ndarray]:
        curves = self.curves
        sensors = curves.track.sensors
        columns = {
            "distance": curves.track.distance,
            "x": sensors.on_map.x,
            "y": sensors.on_map.y,
            "elevation": sensors.up,
        }
        if (cover := curves.cover) is not None:
            columns["cover_conductance"] = cover.conductance
            columns["cover_elevation"] = cover.elevation
            columns["decay_ms"] = 1e3 * cover.decay_constant
        if curves.other_field is not None:
            name, values = curves.other_field
            columns[f"field_{name}"] = values
        for panel in curves.panels:
            parts = {
                "obs": panel.observed,
                "mod": panel.modelled,
                "regional": panel.regional,
                "res": panel.residual,
            }
            parts |= {} if panel.cover is None else {"cover": panel.cover}
            parts |= {} if panel.background is None else {"background": panel.background[None]}
            for row, name in enumerate(panel.names):
                columns |= {f"{prefix}_{name}": values[row] for prefix, values in parts.items()}
        return columns
