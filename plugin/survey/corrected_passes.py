"""A survey's lag and shifts in level: finding them, saying so, and writing a copy without them."""

from __future__ import annotations

import dataclasses
from itertools import islice

import numpy as np
from qgis.core import QgsFields

from ...core.images.passes import PassCorrection, pass_correction
from ..compat import new_field
from ..files.field_values import as_attribute
from ..files.staging import unused_name
from ..files.survey_notes import SurveyNotes
from ..files.write.stored_rows import changed_meanwhile
from ..files.write.vector_output import LayerOpener, Schema
from ..frame import LocalFrame
from ..messages import Progress, tr
from .layer_stations import LayerStations
from .stations import read_stations

_BATCH = 4096


def find_correction(stations: LayerStations, field: str, progress: Progress) -> PassCorrection:
    if not stations.are_features:
        raise ValueError(tr("A lag can be corrected only in a layer of single points."))
    values = stations.columns[field]
    return pass_correction(stations.east, stations.north, values, stations.line, progress.reach)


def findings(correction: PassCorrection) -> str:
    """What was found, in words. Levels are in the data's own unit."""
    lag = correction.lag
    toward = (correction.azimuth + 180 * (correction.level < 0)) % 360
    late = tr("Readings lag their positions by {metres:.2g} m ({readings:.1f} readings).")
    early = tr("Readings lead their positions by {metres:.2g} m ({readings:.1f} readings).")
    heading = tr(
        "Lines run toward {toward:03.0f}° read {level:.2g} higher than those run the opposite way."
    )
    uneven = tr("Individual lines have level errors of about {level:.2g}.")
    of_lag = (late if lag > 0 else early).format(
        metres=abs(lag), readings=abs(lag) / correction.interval
    )
    if correction.lag_range is not None:
        of_lag = tr(
            "Readings lag their positions by {low:.2f} to {high:.2f} m, from place to place.",
            low=correction.lag_range[0],
            high=correction.lag_range[1],
        )
    said = (
        (lag or correction.lag_range, of_lag),
        (correction.level, heading.format(toward=round(toward) % 360, level=abs(correction.level))),
        (correction.line_levels, uneven.format(level=correction.line_levels)),
    )
    nothing = tr("Neighbouring lines show no clear lag, and no shift in level.")
    return " ".join(text for size, text in said if size) or nothing


def levelled_name(stations: LayerStations, field: str) -> str:
    return unused_name(f"{field}_levelled", stations.table.fields.names())


def _levelled_as_stored(
    stations: LayerStations,
    frame: LocalFrame,
    field: str,
    correction: PassCorrection,
    progress: Progress,
) -> list[float]:
    """The levelled readings in the layer's own unit and sign, which loading may have converted."""
    loaded = stations.columns[field]
    again = read_stations(stations.table, frame, [field], None, None, progress.unlogged())
    stored = again.columns[field]
    if len(stored) != len(loaded):
        raise changed_meanwhile(stations.table.name)
    known = np.isfinite(loaded) & (loaded != 0)
    factor = np.median(stored[known] / loaded[known]) if known.any() else 1.0
    levelled = np.where(np.isfinite(loaded), stored - factor * correction.offsets, np.nan)
    return list(levelled.tolist())


def _with_levelled(
    notes: SurveyNotes, field: str, levelled: str, correction: PassCorrection
) -> SurveyNotes:
    """The notes with the levelled field in the unit of its source, and observed if it differs."""
    units, choices = dict(notes.units), dict(notes.choices)
    if field in units:
        units[levelled] = units[field]
    if correction.offsets.any() and isinstance(observed := choices.get("observed"), dict):
        choices["observed"] = {c: levelled if f == field else f for c, f in observed.items()}
    return dataclasses.replace(notes, units=units, choices=choices)


def write_corrected(
    open_layer: LayerOpener,
    stations: LayerStations,
    frame: LocalFrame,
    field: str,
    correction: PassCorrection,
    notes: SurveyNotes,
    progress: Progress,
) -> None:
    """Copies the stations, moved to where they were read, with the levelled readings added."""
    table = stations.table
    fields = QgsFields(table.fields)
    name = levelled_name(stations, field)
    fields.append(new_field(name))
    levelled = _levelled_as_stored(stations, frame, field, correction, progress.part(0, 0.2))
    shift = correction.shift
    x, y = frame.from_local(stations.east + shift.real, stations.north + shift.imag)
    is_moved = (shift != 0) & np.isfinite(x + y)
    record = _with_levelled(notes, field, name, correction).metadata() | {
        "LODESTONE_LAG": str(correction.lag),
        "LODESTONE_LEVEL": str(correction.level),
    }
    if correction.lag_range is not None:
        record["LODESTONE_LAG_RANGE"] = "{} to {}".format(*correction.lag_range)
    features = enumerate(table.features(progress.part(0.2, 1)))
    schema = Schema(fields, table.crs, table.wkb_type, stations.key)
    with open_layer(schema, record, progress) as rows:
        while batch := list(islice(features, _BATCH)):
            for row, feature in batch:
                if row >= len(stations) or feature.id() != stations.feature_ids[row]:
                    raise changed_meanwhile(table.name)
                feature.setAttributes([*feature.attributes(), as_attribute(levelled[row])])
                if is_moved[row]:
                    geometry = feature.geometry()
                    point = geometry.vertexAt(0)
                    point.setX(float(x[row]))
                    point.setY(float(y[row]))
                    geometry.moveVertex(point, 0)
                    feature.setGeometry(geometry)
            rows.add([feature for _, feature in batch])
