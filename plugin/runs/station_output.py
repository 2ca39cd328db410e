"""Copies a survey's stations to an output, with modelled fields added."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import numpy as np
from qgis.core import (
    QgsFeature,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsPoint,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ...core.components.conventions import REVERSED
from ...core.constants import Array
from ..compat import new_field
from ..files.field_values import as_attributes
from ..files.staging import unused_name
from ..files.styles import mark_left_out, style_stations
from ..files.survey_notes import SurveyNotes
from ..files.write.stored_rows import StoredRows, changed_meanwhile
from ..files.write.vector_output import LayerOpener, RowWriter, Schema
from ..messages import Progress, tr
from ..survey.screening import ScreenedSurvey
from .run import LineResults

_LEFT_OUT = "left_out"
_BATCH = 4096


def write_stations(
    open_layer: LayerOpener,
    survey: ScreenedSurvey,
    results: LineResults,
    record: dict[str, str],
    progress: Progress,
) -> None:
    output = _StationOutput(survey, results.fields | results.of_flight, progress)
    # The readings are copied as they were delivered, so their units go with them.
    given = survey.delivery.conventions
    units = {
        name: given.units[c].lstrip(REVERSED)
        for c, name in given.fields.items()
        if c in given.units
    }
    notes = SurveyNotes(units={**survey.stations.table.units, **units})
    with open_layer(output.schema, record | notes.metadata(), progress) as rows:
        output.write(rows)


def station_styler(results: LineResults) -> Callable[[QgsVectorLayer], None]:
    """A function that colours the written layer by its results, and crosses what was left out."""
    name = results.shown
    lowest = float(np.fmin.reduce(results.fields[name]))
    highest = float(np.fmax.reduce(results.fields[name]))

    def style(layer: QgsVectorLayer) -> None:
        style_stations(layer, name, lowest, highest)
        mark_left_out(layer, _LEFT_OUT)

    return style


class _StationOutput:
    """The input's attributes and then the results, one row for each station.

    The results end with `distance` where lines are known, and `left_out` where any station is.
    """

    def __init__(
        self, survey: ScreenedSurvey, results: dict[str, Array], progress: Progress
    ) -> None:
        self._stations = stations = survey.stations
        self._progress = progress
        self._reasons = survey.reasons()
        self._results = dict(results)
        if stations.distance is not None:
            self._results["distance"] = stations.distance
        table = stations.table
        fields = self._fields()
        wkb_type = table.wkb_type
        if not stations.are_features:
            wkb_type = QgsWkbTypes.Type.Point if stations.z is None else QgsWkbTypes.Type.PointZ
        self.schema = Schema(fields, table.crs, wkb_type, stations.key)

    def _fields(self) -> QgsFields:
        fields = QgsFields()
        added: dict[str, type] = dict.fromkeys(self._results, float)
        added |= {_LEFT_OUT: str} if self._reasons else {}
        taken = [*self._stations.table.fields.names(), *added]
        for field in map(QgsField, self._stations.table.fields):
            if field.name().lower() in added:
                kept_as = unused_name(f"{field.name()}_input", taken)
                self._progress.info(
                    tr(
                        "The input's field '{name}' is kept as '{new}'.",
                        name=field.name(),
                        new=kept_as,
                    )
                )
                field.setName(kept_as)
            # An input's key repeats on the stations of one line.
            field.setConstraints(type(field.constraints())())
            fields.append(field)
        for name, kind in added.items():
            fields.append(new_field(name, kind))
        return fields

    def write(self, rows: RowWriter) -> None:
        if (stored := self._stored_rows()) is not None and rows.accept_bulk_copy(stored):
            return
        features = self._features()
        first = len(self._stations.table.fields)
        added = len(self.schema.fields) - first
        for start in range(0, len(self._stations), _BATCH):
            self._progress.reach(start / len(self._stations))
            batch = list(islice(features, _BATCH))
            for feature in batch:
                feature.padAttributes(added)
            for index, values in enumerate(self._results.values(), start=first):
                for feature, value in zip(batch, as_attributes(values[start : start + _BATCH])):
                    feature.setAttribute(index, value)
            for row in self._reasons.keys() & range(start, start + _BATCH):
                batch[row - start].setAttribute(first + added - 1, self._reasons[row])
            rows.add(batch)
        self._progress.reach(1)

    def _stored_rows(self) -> StoredRows | None:
        """The stations as rows of their GeoPackage, if they are just as that has them."""
        stations = self._stations
        table = stations.table
        is_as_stored = table.is_as_stored(range(len(table.fields)))
        if not is_as_stored or table.location is None or self.schema.key is None:
            return None
        if table.count != len(stations):
            raise changed_meanwhile(table.name)
        if stations.misplaced.any():
            return None  # The file's extent must cover their false positions too.

        def added(rows: slice) -> Iterator[list[Any]]:
            yield from (as_attributes(values[rows]) for values in self._results.values())
            if self._reasons:
                yield [self._reasons.get(row) for row in range(len(stations))[rows]]

        places = (stations.x, stations.y)
        extent = np.array([end.reduce(each) for end in (np.fmin, np.fmax) for each in places])
        names = table.fields.names()
        key = names[table.keys[0]]
        return StoredRows(
            table.location, key, stations.feature_ids, names, added, as_attributes(extent)
        )

    def _features(self) -> Iterator[QgsFeature]:
        """Each station's feature, read again so that the attributes are never all in memory."""
        stations = self._stations
        features = stations.table.features(Progress())
        edges = np.searchsorted(stations.row, np.arange(len(stations.feature_ids) + 1))
        own = stations.are_features
        for row, feature_id in enumerate(stations.feature_ids.tolist()):
            feature = next(features, None)
            if feature is None or feature.id() != feature_id:
                raise changed_meanwhile(stations.table.name)
            if own:
                yield feature
                continue
            for station in range(edges[row], edges[row + 1]):
                sample = QgsFeature(feature)
                sample.setGeometry(self._point(station))
                yield sample

    def _point(self, station: int) -> QgsGeometry:
        x = self._stations.x[station]
        y = self._stations.y[station]
        z = self._stations.z
        if not np.isfinite(x + y):
            return QgsGeometry()
        point = QgsPoint(float(x), float(y))
        if z is not None:
            point.addZValue(float(z[station]))
        return QgsGeometry(point)
