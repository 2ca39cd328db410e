"""A vector layer's features and description, in a form that a background task may read."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsFields,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
)
from qgis.PyQt.QtCore import QUrl, QUrlQuery

from ..core.constants import Array
from ..core.formats.numbers import AmbiguousNumberError, decimal_mark, is_blank, parse_number
from .compat import plain
from .geopackage import count_on_disk
from .location import Location
from .messages import Progress, tr

_DUMMY = 1e30  # Geosoft writes −1e32 for no value.
_REPORT_EVERY = 2048


@dataclass(frozen=True)
class Table:
    name: str
    crs: QgsCoordinateReferenceSystem
    fields: QgsFields
    wkb_type: Any
    count: int
    location: Location | None
    keys: tuple[int, ...]
    source: Any
    text_uri: str = ""
    """Where it is an unfiltered delimited text layer."""
    text_rows: int = 0
    layer_id: str = ""
    whole_layer_filter: str | None = None
    """The layer's own filter, or None where the features are only a choice from the layer."""

    @classmethod
    def of(cls, layer: QgsVectorLayer | None, source: Any = None) -> Table:
        """A snapshot of the layer with its unsaved edits, or else Processing's `source` on it."""
        described: Any = layer if source is None else source
        is_text = (
            layer is not None
            and layer.providerType() == "delimitedtext"
            and not layer.subsetString()
        )
        is_whole = layer is not None and described.featureCount() == layer.featureCount()
        return cls(
            name=described.sourceName(),
            crs=described.sourceCrs(),
            fields=described.fields(),
            wkb_type=described.wkbType(),
            count=max(described.featureCount(), 0),
            location=Location.of(layer),
            keys=() if layer is None else tuple(layer.primaryKeyAttributes()),
            source=QgsVectorLayerFeatureSource(layer) if source is None else source,
            text_uri=layer.source() if layer is not None and is_text else "",
            text_rows=layer.featureCount() if layer is not None and is_text else 0,
            layer_id="" if layer is None else layer.id(),
            whole_layer_filter=layer.subsetString() if layer is not None and is_whole else None,
        )

    def left_out(self) -> str:
        """QGIS drops a text file's rows whose coordinates it cannot read, and only logs that."""
        if not self.text_uri:
            return ""
        if self._has_joined_rows():
            return tr(
                "QGIS joined rows of '{layer}', whose line ends are mixed. Save the file again.",
                layer=self.name,
            )
        url = QUrl.fromEncoded(self.text_uri.encode())
        query = QUrlQuery(url)
        # Without its CRS, too, as this may run in a task.
        for key in (*(f"{axis}Field" for axis in (*"xyzm", "wkt")), "geomType", "watchFile", "crs"):
            query.removeAllQueryItems(key)
        query.addQueryItem("geomType", "none")
        url.setQuery(query)
        every_row = QgsVectorLayer(bytes(url.toEncoded()).decode(), "", "delimitedtext")
        if (count := every_row.featureCount() - self.text_rows) <= 0:
            return ""
        return tr(
            "QGIS left {count} rows out of '{layer}', as it cannot read their coordinates. "
            "Mend them in the file.",
            count=count,
            layer=self.name,
        )

    def _has_joined_rows(self) -> bool:
        """QGIS splits only at the first kind of line end, and numbers the surplus columns."""
        if self.location is None or not re.fullmatch(r"field_[0-9]+", self.fields.names()[-1]):
            return False
        with self.location.path.open(encoding="latin-1") as file:
            if "\0" in file.readline(1000):  # In UTF-16 a CR LF would look like two kinds.
                return False
            while file.read(1 << 20):
                pass
            return isinstance(file.newlines, tuple)

    def index_of(self, field: str) -> int:
        index: int = self.fields.lookupField(field)
        if index < 0:
            raise ValueError(
                tr(
                    "Layer '{layer}' has no field '{field}'. Its fields are: {fields}",
                    layer=self.name,
                    field=field,
                    fields=", ".join(self.fields.names()),
                )
            )
        return index

    def features(
        self, progress: Progress, indices: Sequence[int] | None = None
    ) -> Iterator[QgsFeature]:
        """Every feature, with all its attributes or only those at `indices`."""
        request = QgsFeatureRequest()
        if indices is not None:
            request.setSubsetOfAttributes(list(indices))
        done = 0
        for feature in self.source.getFeatures(request):
            if not done % _REPORT_EVERY:
                progress.reach(done / max(self.count, 1))
            done += 1
            yield feature
        if done < self.count:
            self._require_whole(done)

    def _require_whole(self, done: int) -> None:
        """QGIS reads a GeoPackage without locking it, and stops short if it is being written.

        Its own count may be an estimate, so the file is asked.
        """
        location, subset = self.location, self.whole_layer_filter
        if location is None or not location.is_geopackage or subset is None:
            return
        try:
            is_short = done < count_on_disk(location, subset)
        except OSError:
            is_short = True
        if is_short:
            raise ValueError(
                tr(
                    "Only {done} of the {count} features of '{layer}' could be read. If the file "
                    "is being written, wait; then reload the layer.",
                    done=done,
                    count=self.count,
                    layer=self.name,
                )
            )


def as_numbers(values: Sequence[Any], field: str, progress: Progress) -> Array:
    """A field's values as floats, with NaN where there is none. Text is read as numbers."""
    if set(map(type, values)) <= {float, int}:
        numbers = np.array(values, dtype=float)
    else:
        numbers = _mixed_numbers([plain(value) for value in values], field, progress)
    numbers[~(np.abs(numbers) < _DUMMY)] = np.nan
    return numbers


def _mixed_numbers(values: list[Any], field: str, progress: Progress) -> Array:
    texts = {value for value in values if isinstance(value, str)}
    mark = decimal_mark(texts) if any("," in text for text in texts) else "."
    parsed, unreadable = dict.fromkeys(texts, math.nan), set()
    for text in texts:
        try:
            parsed[text] = parse_number(text, mark)
        except AmbiguousNumberError as error:
            raise ValueError(
                tr(
                    "In field '{field}', {problem}. Store the field as a number.",
                    field=field,
                    problem=error,
                )
            ) from None
        except ValueError:
            if not is_blank(text):
                unreadable.add(text)
    if unreadable:
        progress.warn(
            tr(
                "Field '{field}' has {count} values that are not numbers, such as '{example}'. "
                "They count as missing.",
                field=field,
                count=sum(isinstance(value, str) and value in unreadable for value in values),
                example=min(unreadable),
            )
        )
    try:
        return np.array([parsed[v] if isinstance(v, str) else v for v in values], dtype=float)
    except (TypeError, ValueError):
        raise ValueError(tr("Field '{field}' does not hold numbers.", field=field)) from None


def as_attribute(value: Any) -> Any:
    """As `as_attributes`, for one value of any type."""
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_attributes(values: Array) -> list[float | None]:
    """Plain floats, with None for NaN: a GeoPackage silently stores numpy's floats as NULL."""
    attributes: list[float | None] = values.tolist()
    for index in np.flatnonzero(~np.isfinite(values)).tolist():
        attributes[index] = None
    return attributes
