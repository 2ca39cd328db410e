"""A vector layer's features and description, in a form that a background task may read."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsFields,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
)

from ..messages import Progress, tr
from .geopackage import count_on_disk
from .location import Location

_REPORT_EVERY = 2048


@dataclass(frozen=True)
class Table:
    """The features of a layer, or the choice of them that an algorithm was given."""

    name: str
    crs: QgsCoordinateReferenceSystem
    fields: QgsFields
    wkb_type: Any
    count: int
    source: Any
    # The rest describe the layer as a whole, where there is one.
    location: Location | None = None
    keys: tuple[int, ...] = ()
    layer_id: str = ""
    layer_count: int = -1
    provider: str = ""
    uri: str = ""
    filter: str = ""

    @classmethod
    def of(cls, layer: QgsVectorLayer | None, source: Any = None) -> Table:
        """A snapshot of the layer with its unsaved edits, or else Processing's `source` on it."""
        described: Any = layer if source is None else source
        table = cls(
            name=described.sourceName(),
            crs=described.sourceCrs(),
            fields=described.fields(),
            wkb_type=described.wkbType(),
            count=max(described.featureCount(), 0),
            source=QgsVectorLayerFeatureSource(layer) if source is None else source,
        )
        if layer is None:
            return table
        return replace(
            table,
            location=Location.of(layer),
            keys=tuple(layer.primaryKeyAttributes()),
            layer_id=layer.id(),
            layer_count=layer.featureCount(),
            provider=layer.providerType(),
            uri=layer.source(),
            filter=layer.subsetString(),
        )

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
        if done < self.count == self.layer_count:
            self._require_whole(done)

    def _require_whole(self, done: int) -> None:
        """Raises if QGIS, which reads a GeoPackage unlocked, has stopped short during a write.

        Its own count may be an estimate, so the file is asked.
        """
        if self.location is None or not self.location.is_geopackage:
            return
        try:
            is_short = done < count_on_disk(self.location, self.filter)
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
