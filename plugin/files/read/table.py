"""A snapshot of a layer's features or bands, which a background task may safely read."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsFeatureRequest,
    QgsFields,
    QgsMapLayer,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
    QgsWkbTypes,
)

from ...compat import new_field
from ...messages import Progress, tr
from ..geopackage import count_on_disk
from ..location import Location
from ..staging import unused_name
from ..survey_notes import SurveyNotes
from .raster_input import Raster

_REPORT_EVERY = 2048


@dataclass(frozen=True)
class Table:
    """The features of a layer, or the subset of them that an algorithm was given."""

    name: str
    crs: QgsCoordinateReferenceSystem
    fields: QgsFields
    wkb_type: Any
    count: int
    source: Any
    # The remaining fields describe the whole layer, and keep their defaults if there is none.
    location: Location | None = None
    keys: tuple[int, ...] = ()
    layer_id: str = ""
    layer_count: int = -1
    provider: str = ""
    uri: str = ""
    filter: str = ""
    is_edited: bool = False
    bands: Mapping[str, Raster] = dataclasses.field(default_factory=dict)
    """For a raster, which has no features: its bands, by the field names that represent them."""
    units: Mapping[str, str] = dataclasses.field(default_factory=dict)
    """For a survey: the unit of each field whose file states one, in that file's spelling."""

    @classmethod
    def of(cls, layer: QgsVectorLayer | None, source: Any = None) -> Table:
        """A snapshot of a layer with its unsaved edits, or of a Processing feature `source`."""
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
            is_edited=layer.isModified(),
        )

    @classmethod
    def of_grid(cls, layer: QgsRasterLayer, context: QgsCoordinateTransformContext) -> Table:
        bands: dict[str, Raster] = {}
        fields = QgsFields()
        for number in range(1, max(Raster(layer, context).band_count, 1) + 1):
            band = Raster(layer, context, number)
            name = unused_name(band.band_name, bands)
            bands[name] = band
            fields.append(new_field(name))
        no_geometry = QgsWkbTypes.Type.NoGeometry
        table = cls(layer.name(), layer.crs(), fields, no_geometry, 0, None, Location.of(layer))
        units = {name: band.unit for name, band in bands.items() if band.unit}
        return replace(table, layer_id=layer.id(), bands=bands, units=units)

    def with_units_of(self, layer: QgsVectorLayer | None) -> Table:
        """The snapshot with the units that were stored with its layer."""
        return self if layer is None else replace(self, units=SurveyNotes.of(layer).units)

    def band(self, field: str) -> Raster:
        return list(self.bands.values())[self.index_of(field)]

    @classmethod
    def unfiltered(cls, layer: QgsVectorLayer) -> Table | None:
        """A snapshot of the layer without its filter, or None if it has no filter to remove."""
        if not layer.subsetString():
            return None
        whole = layer.clone()
        return cls.of(whole) if whole.setSubsetString("") and whole.isValid() else None

    def is_as_stored(self, indices: Iterable[int]) -> bool:
        """Whether this is a whole, unedited GeoPackage layer whose file holds these fields."""
        in_file = QgsFields.FieldOrigin.OriginProvider
        return (
            self.provider == "ogr"
            and self.location is not None
            and self.location.is_geopackage
            and not (self.is_edited or self.filter)
            and 0 < self.count == self.layer_count
            and all(self.fields.fieldOrigin(index) == in_file for index in indices)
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
        """Raises ValueError if QGIS returned only part of a GeoPackage, as it can during a write.

        QGIS's feature count may be an estimate, so the features are counted in the file.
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


def table_of(layer: QgsMapLayer, context: QgsCoordinateTransformContext) -> Table:
    """A snapshot of a survey, which is a vector layer or a raster."""
    if isinstance(layer, QgsRasterLayer):
        return Table.of_grid(layer, context)
    return Table.of(layer).with_units_of(layer)
