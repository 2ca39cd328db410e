"""A survey's lag and shifts in level: finding them, saying so, and writing a copy without them."""

from __future__ import annotations

from itertools import islice

import numpy as np
from qgis.core import QgsFields

from ...core.images.passes import PassCorrection, pass_correction
from ..compat import new_field
from ..files.field_values import as_attribute
from ..files.staging import unused_name
from ..files.write.stored_rows import changed_meanwhile
from ..files.write.vector_output import LayerOpener, Schema
from ..frame import LocalFrame
from ..messages import Progress, tr
from .layer_stations import LayerStations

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
    heading = tr("Passes toward {toward:03.0f}° read {level:.2g} higher than the opposite ones.")
    uneven = tr("Single lines are off in level by about {level:.2g}.")
    said = (
        (
            lag,
            (late if lag > 0 else early).format(
                metres=abs(lag), readings=abs(lag) / correction.interval
            ),
        ),
        (correction.level, heading.format(toward=round(toward) % 360, level=abs(correction.level))),
        (correction.line_levels, uneven.format(level=correction.line_levels)),
    )
    nothing = tr("Neighbouring lines show no clear lag, and no shift in level.")
    return " ".join(text for size, text in said if size) or nothing


def levelled_name(stations: LayerStations, field: str) -> str:
    return unused_name(f"{field}_levelled", stations.table.fields.names())


def write_corrected(
    open_layer: LayerOpener,
    stations: LayerStations,
    frame: LocalFrame,
    field: str,
    correction: PassCorrection,
    record: dict[str, str],
    progress: Progress,
) -> None:
    """Copies the stations, moved to where they were read, with the levelled readings added."""
    table = stations.table
    fields = QgsFields(table.fields)
    fields.append(new_field(levelled_name(stations, field)))
    levelled = (stations.columns[field] - correction.offsets).tolist()
    shift = correction.shift
    x, y = frame.from_local(stations.east + shift.real, stations.north + shift.imag)
    is_moved = (shift != 0) & np.isfinite(x + y)
    record = record | {
        "LODESTONE_LAG": str(correction.lag),
        "LODESTONE_LEVEL": str(correction.level),
    }
    features = enumerate(table.features(progress))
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
