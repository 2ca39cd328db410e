"""Imports a file of line data as a point layer, for both the algorithm and the dock."""

from __future__ import annotations

import dataclasses
import math
import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsFeature, QgsGeometry, QgsPoint

from ...core.aem.system import AemSystem
from ...core.ambient import AmbientField
from ...core.formats.aem_systems.maxwell_system import HeaderSystem, maxwell_system
from ...core.formats.line_data.columns import Values
from ...core.formats.line_data.coordinates import Pair
from ...core.formats.line_data.gps_gaps import GpsGaps
from ...core.formats.line_data.maxwell import MaxwellFile
from ...core.formats.line_data.open_survey import open_survey
from ...core.formats.line_data.survey import ReadOptions, SurveyFile
from ...core.formats.line_data.total_field import missing_totals
from ...core.formats.numbers import parse_number
from ..files.field_values import as_attributes
from ..files.survey_notes import SurveyNotes
from ..files.write.vector_output import LayerOpener, RowWriter, Schema, new_fields
from ..messages import Progress, tr
from .grid_north import grid_convergence
from .netcdf_survey import NetCdfSurvey, is_netcdf
from .survey_place import SurveyPlace

_AT_A_TIME = 2000  # rows
_NOT_CHANNELS = ("x", "y", "elevation", "ground", "easting", "easting_tenth")
_HORIZONTAL_GRADIENTS = {"g_nn", "g_ne", "g_nd", "g_ee", "g_ed", "g_uv"}
DECIMALS = {"auto": None, "point": ".", "comma": ","}


def parse_dummies(text: str | None) -> list[float] | None:
    if not text or text.strip().lower() == "none":
        return [] if text else None
    try:
        return [parse_number(cell) for cell in re.split(r"[;\s]+|,\s+", text.strip())]
    except ValueError as error:
        raise ValueError(
            tr("DUMMIES takes numbers between spaces, or none: {why}", why=error)
        ) from None


def _header_system(file: SurveyFile) -> HeaderSystem | None:
    """The EM system that a file states. It is a valid one unless something is listed as missing."""
    if not isinstance(file, MaxwellFile):
        return None
    stated = maxwell_system(file)
    try:
        if not stated.missing:
            AemSystem.from_dict(stated.values)
    except ValueError as error:
        stated.missing.append(tr("consistent values ({why})", why=error))
    return stated


class SurveyImport:
    """The import of one file. Opening it reads only the first block, which is in `sample`."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self._path = path
        self.file: SurveyFile = (
            NetCdfSurvey(path, options) if is_netcdf(path) else open_survey(path, options)
        )
        self._blocks = self.file.blocks()
        self.sample = next(self._blocks, [])
        if not self.sample:
            raise ValueError(tr("'{file}' has no complete row.", file=path.name))
        self.is_all_sampled = self.file.fraction_read >= 1
        self.place = SurveyPlace(self.file, self.sample)
        self._system = _header_system(self.file)
        self._totals = missing_totals(self.file.columns, self.sample)
        kinds: dict[str, type] = {c.name: str if c.is_text else float for c in self.file.columns}
        self.fields = new_fields(kinds | {total.name: float for total in self._totals})

    def with_totals(self, block: list[Values]) -> list[Values]:
        """A block of the file's columns, with the computed total-field columns appended."""
        return block + [total.of(block) for total in self._totals]

    def _gaps(self, pair: Pair) -> GpsGaps | None:
        """The interpolator for missing GPS fixes; None on a local grid, where 0, 0 is valid."""
        is_placed = self.place.coordinates.is_far_from_origin(pair)
        return GpsGaps(self.file.columns, self.sample, pair) if is_placed else None

    def preview(self, pair: Pair) -> tuple[list[Values], list[str]]:
        """The sample as it will be imported, and any warnings about its positions."""
        gaps = self._gaps(pair)
        if gaps is None:
            return self.with_totals(self.sample), []
        return self.with_totals(gaps.filled_copy(self.sample)), gaps.warnings()

    def stated_choices(self) -> dict[str, Any]:
        """The values of `SurveyChoices` that the file's format fixes, by name."""
        names = {role: self.fields.at(index).name() for role, index in self.file.roles.items()}
        choices: dict[str, Any] = {
            role: ("field", names[role]) for role in ("elevation", "ground") if role in names
        }
        if self._system is not None:
            if "ground" in choices:
                choices["clearance"] = None
            return choices | {
                "is_em": True,
                "observed_windows": self.file.window_prefixes,
                "header_system": dataclasses.asdict(self._system),
            }
        observed = {role: name for role, name in names.items() if role not in _NOT_CHANNELS}
        if observed.keys() & _HORIZONTAL_GRADIENTS:
            choices["north"] = "grid"
        return choices | {"observed": observed or {"tmi": None}} if names else {}

    def stated_units(self) -> dict[str, str]:
        """Each field's unit as the file spells it, for the fields that have one."""
        units = [column.unit for column in self.file.columns] + [t.unit for t in self._totals]
        return {name: unit for name, unit in zip(self.fields.names(), units) if unit}

    def system_warnings(self) -> list[str]:
        """Warnings of what the file's EM system lacks, or of what was assumed in reading it."""
        if self._system is None:
            return []
        if not self._system.missing:
            return list(self._system.values["notes"])
        text = tr(
            "The header does not give {missing}. Nothing is modelled until you complete the EM "
            "system, in the Survey tab.",
            missing="; ".join(self._system.missing),
        )
        return [text]

    def notes(self, pair: Pair, crs: QgsCoordinateReferenceSystem) -> list[str]:
        """Messages about what was skipped, set to NULL or added in the rows read so far."""
        added = tr("Added '{name}', the total of the three components.")
        totals = [added.format(name=total.name) for total in self._totals]
        return self.file.notes() + totals + self.field_notes(pair, crs)

    def ambient_field(self, pair: Pair, crs: QgsCoordinateReferenceSystem) -> AmbientField | None:
        """The ambient field that the file states, if any, with its declination from true north."""
        if (stated := self.file.ambient_field) is None:
            return None
        declination = math.remainder(stated.declination + self._convergence(pair, crs), 360)
        return dataclasses.replace(stated, declination=declination)

    def field_notes(self, pair: Pair, crs: QgsCoordinateReferenceSystem) -> list[str]:
        """Messages that describe the ambient field that the file states, if any."""
        stated, true = self.file.ambient_field, self.ambient_field(pair, crs)
        if stated is None or true is None:
            return []
        text = tr(
            "The file's header gives the ambient field: {f.intensity:g} nT, inclination "
            "{f.inclination:g}°, declination {f.declination:g}°."
        )
        notes = [text.format(f=stated)]
        if self._convergence(pair, crs):
            turned = tr("That is from grid north, and is {angle:g}° from true north.")
            notes.append(turned.format(angle=true.declination))
        return notes

    def direction_warnings(self, pair: Pair, crs: QgsCoordinateReferenceSystem) -> list[str]:
        """A warning if the readings are components along grid north or east."""
        roles = self.file.roles
        if roles.keys() & _HORIZONTAL_GRADIENTS and (turn := self._convergence(pair, crs)):
            text = tr(
                "The gradients are along the map grid's axes, {angle:g}° from true north. The "
                "Survey tab is set to grid north; choose that in an algorithm too."
            )
            return [text.format(angle=abs(turn))]
        channel = next((each for each in ("b_n", "b_e") if each in roles), None)
        if channel is None or not (turn := self._convergence(pair, crs)):
            return []
        text = tr(
            "The readings are along an axis of the map grid, which is {angle:g}° from the true "
            "direction in which {channel} is modelled."
        )
        return [text.format(angle=abs(turn), channel=channel)]

    def _convergence(self, pair: Pair, crs: QgsCoordinateReferenceSystem) -> float:
        """The azimuth of grid north at the survey, to 0.01°."""
        return round(grid_convergence(*self.place.coordinates.values(pair), crs), 2)

    def write(
        self,
        open_layer: LayerOpener,
        pair: Pair,
        crs: QgsCoordinateReferenceSystem,
        progress: Progress,
        choices: dict[str, Any] | None = None,
    ) -> int:
        """Writes the file as a point layer, and returns the number of rows.

        `pair` and `crs` locate the points. `choices` are the survey choices that the user
        confirmed, which are stored with the layer.
        """
        settled = self.stated_choices() | (choices or {})
        notes = SurveyNotes(settled, self.ambient_field(pair, crs), self.stated_units())
        record = {"LODESTONE_SOURCE": self._path.name} | notes.metadata()
        with open_layer(Schema(self.fields, crs), record, progress) as rows:
            self._write_rows(rows, pair, crs, progress)
        return rows.count

    def _write_rows(
        self, rows: RowWriter, pair: Pair, crs: QgsCoordinateReferenceSystem, progress: Progress
    ) -> None:
        unplaced = 0
        blocks: Iterator[list[Values]] = chain([self.sample], self._blocks)
        gaps = self._gaps(pair)
        for block in blocks if gaps is None else gaps.filled(blocks):
            progress.reach(self.file.fraction_read)
            columns = [
                as_attributes(values) if isinstance(values, np.ndarray) else values
                for values in self.with_totals(block)
            ]
            features = []
            for x, y, values in zip(
                np.asarray(block[pair.x]).tolist(),
                np.asarray(block[pair.y]).tolist(),
                zip(*columns),
            ):
                feature = QgsFeature()
                feature.setAttributes(list(values))
                if math.isnan(x + y):
                    unplaced += 1
                else:
                    feature.setGeometry(QgsGeometry(QgsPoint(x, y)))
                features.append(feature)
                if len(features) == _AT_A_TIME:
                    rows.add(features)
                    progress.reach(self.file.fraction_read)
                    features = []
            rows.add(features)
        progress.reach(1)
        progress.info(tr("Read {count} rows.", count=rows.count))
        for note in self.notes(pair, crs):
            progress.info(note)
        warnings = (
            self.file.warnings() + self.system_warnings() + self.direction_warnings(pair, crs)
        )
        for warning in warnings + (gaps.warnings() if gaps else []):
            progress.warn(warning)
        if unplaced > (gaps.unplaced if gaps else 0):
            progress.warn(tr("Rows with no position, and so no geometry: {count}.", count=unplaced))
