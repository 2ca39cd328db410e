"""A contractor's file of line data as a point layer: what the algorithm and the dock both call."""

from __future__ import annotations

import math
import re
from itertools import chain
from pathlib import Path

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsGeometry,
    QgsPoint,
)

from ...core.formats.coordinates import Coordinates, Pair
from ...core.formats.numbers import parse_number
from ...core.formats.open_survey import open_survey
from ...core.formats.survey import ReadOptions
from ..crs import crs_from, is_local
from ..frame import to_degrees
from ..messages import Progress, tr
from .field_values import as_attributes
from .vector_output import LayerOpener, RowWriter, Schema, new_fields

_BEYOND_BOUNDS = 5.0  # degrees; zones are often used well past their edges
_AT_A_TIME = 2000  # rows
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


class SurveyImport:
    """The import of one file. Opening it reads only the first block, which is in `sample`."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self._path = path
        self.file = open_survey(path, options)
        self._blocks = self.file.blocks()
        self.sample = next(self._blocks, [])
        if not self.sample:
            raise ValueError(tr("'{file}' has no complete row.", file=path.name))
        self.coordinates = Coordinates(self.file.columns, self.sample, self.file.crs)
        self.fields = new_fields({c.name: str if c.is_text else float for c in self.file.columns})

    def locate(
        self, x: str | None, y: str | None, crs: QgsCoordinateReferenceSystem, progress: Progress
    ) -> tuple[Pair, QgsCoordinateReferenceSystem]:
        """The coordinates and their CRS: those given, else those that the file makes clear."""
        if bool(x) != bool(y):
            raise ValueError(tr("Give both X_FIELD and Y_FIELD, or neither."))
        if x and y:
            found = self.coordinates
            pair = found.pair(found.index_of(x, "X_FIELD"), found.index_of(y, "Y_FIELD"))
        else:
            geographic = crs.isGeographic() if crs.isValid() else None
            pair = self.coordinates.choose(self.file.no_header, crs.authid(), geographic)
        if pair.x == pair.y:
            raise ValueError(tr("X_FIELD and Y_FIELD must be different columns."))
        stated = crs_from(pair.crs)
        if crs.isValid() and stated.isValid() and crs != stated:
            progress.warn(
                tr(
                    "The file states {stated}, but {used} is used as given.",
                    stated=stated.userFriendlyIdentifier(),
                    used=crs.userFriendlyIdentifier(),
                )
            )
        crs = crs if crs.isValid() else stated
        if not crs.isValid() and pair.geographic:
            progress.warn(tr("The file states no datum, so WGS 84 is assumed. See CRS."))
            crs = crs_from("EPSG:4326")
        elif not crs.isValid():
            progress.warn(
                tr("The file states no CRS that is known, so it is in local metres. See CRS.")
            )
        self._check_place(pair, crs, progress)
        names = [self.file.columns[index].name for index in (pair.x, pair.y)]
        progress.info(
            tr(
                "Coordinates: {x} and {y}. {crs}",
                x=names[0],
                y=names[1],
                crs=crs.userFriendlyIdentifier(),
            )
        )
        return pair, crs

    def _check_place(
        self, pair: Pair, crs: QgsCoordinateReferenceSystem, progress: Progress
    ) -> None:
        x, y = np.asarray(self.sample[pair.x], float), np.asarray(self.sample[pair.y], float)
        if is_local(crs) or not np.isfinite(x + y).any():
            return
        longitude, latitude = to_degrees(x, y, crs, QgsCoordinateTransformContext())
        name = crs.userFriendlyIdentifier()
        if np.isnan(longitude).all() or (pair.geographic and not crs.isGeographic()):
            raise ValueError(
                tr(
                    "These coordinates cannot be in {crs}. Check X_FIELD, Y_FIELD and CRS.",
                    crs=name,
                )
            )
        bounds = crs.bounds()
        middle = np.nanmedian(longitude), np.nanmedian(latitude)
        if not bounds.isEmpty() and not bounds.buffered(_BEYOND_BOUNDS).contains(
            *map(float, middle)
        ):
            progress.warn(
                tr("The stations lie outside the area of {crs}. Are X and Y swapped?", crs=name)
            )

    def write(
        self,
        open_layer: LayerOpener,
        pair: Pair,
        crs: QgsCoordinateReferenceSystem,
        progress: Progress,
    ) -> int:
        """Writes the file as a point layer, placed as `locate` says, and counts its rows."""
        record = {"LODESTONE_SOURCE": self._path.name}
        with open_layer(Schema(self.fields, crs), record, progress) as rows:
            self._write_rows(rows, pair, progress)
        return rows.count

    def _write_rows(self, rows: RowWriter, pair: Pair, progress: Progress) -> None:
        unplaced = 0
        for block in chain([self.sample], self._blocks):
            progress.reach(self.file.text.fraction_read)
            columns = [as_attributes(v) if isinstance(v, np.ndarray) else v for v in block]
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
                    progress.reach(self.file.text.fraction_read)
                    features = []
            rows.add(features)
        progress.reach(1)
        progress.info(tr("Read {count} rows.", count=rows.count))
        for note in self.file.notes():
            progress.info(note)
        for warning in self.file.warnings():
            progress.warn(warning)
        if unplaced:
            progress.warn(tr("{count} rows have no position, and no geometry.", count=unplaced))
