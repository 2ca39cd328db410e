"""Writes results onto the survey layer itself: all or nothing, over only Lodestone's own fields."""

from __future__ import annotations

import json
import shutil
from collections.abc import Mapping
from typing import Any

from osgeo import ogr
from qgis.core import QgsVectorDataProvider, QgsVectorLayer

from ..core.constants import Array, Indices
from .compat import new_field
from .gdal_errors import gdal_checked
from .geopackage import layer_in, opened, read_metadata
from .messages import Progress, tr
from .staging import scratch_folder
from .stations import Stations
from .table import Location, as_attributes
from .vector_output import SHAPEFILE_FIELDS, SHAPEFILE_NAME, unused_name

OWN_FIELDS = "LODESTONE_FIELDS"
_SMALLEST_IN_SHAPEFILE = 1e-9  # Its 15 decimals then keep six figures of a field's largest value.


class CannotWriteBackError(ValueError):
    """The layer cannot take the fields, but a copy of it could."""


class WriteBack:
    """Made and finished on the main thread. `write` may run in the background."""

    def __init__(self, layer: QgsVectorLayer, stations: Stations) -> None:
        self._layer, self._ids = layer, stations.feature_ids
        self._location, self._name = Location.of(layer), layer.name()
        self._in_memory = layer.providerType() == "memory"
        if problem := _why_not(layer, stations, self._location):
            raise CannotWriteBackError(
                tr("'{layer}' cannot take the fields: {why}", layer=self._name, why=problem)
            )
        recorded = layer.customProperty(OWN_FIELDS, "[]")
        if self._location is not None and self._location.is_geopackage:
            recorded = read_metadata(self._location).get(OWN_FIELDS, "[]")
        self._earlier = [name for name in json.loads(recorded) if name in layer.fields().names()]
        self._others = [name for name in layer.fields().names() if name not in self._earlier]
        self.results: dict[str, Array] = {}

    def write(
        self, results: Mapping[str, Array], record: Mapping[str, str], progress: Progress
    ) -> None:
        """A result whose name the user already has gets a number after it."""
        self.results = {unused_name(name, self._others): values for name, values in results.items()}
        if self._in_memory or self._location is None:
            return
        try:
            if self._location.is_geopackage:
                self._write_geopackage(self._location, record, progress)
            else:
                self._write_shapefile(self._location, progress)
        except OSError as error:
            raise CannotWriteBackError(str(error)) from None

    def finish(self) -> None:
        layer = self._layer
        if self._in_memory:
            provider = layer.dataProvider()
            provider.deleteAttributes(
                [provider.fields().lookupField(name) for name in self._earlier]
            )
            first = len(provider.fields())
            provider.addAttributes([new_field(name) for name in self.results])
            rows = zip(self._ids.tolist(), zip(*map(as_attributes, self.results.values())))
            provider.changeAttributeValues({fid: dict(enumerate(row, first)) for fid, row in rows})
        else:
            layer.dataProvider().reloadData()
        layer.setCustomProperty(OWN_FIELDS, json.dumps(list(self.results)))
        layer.updateFields()
        layer.triggerRepaint()

    def _write_geopackage(
        self, location: Location, record: Mapping[str, str], progress: Progress
    ) -> None:
        with opened(location.path, update=True) as dataset:
            layer = layer_in(dataset, location)
            dataset.StartTransaction()
            try:
                _replace_fields(layer, self._earlier, self._ids, self.results, progress)
            except BaseException:
                dataset.RollbackTransaction()
                raise
            if dataset.CommitTransaction() == ogr.OGRERR_NONE:
                for key, value in {**record, OWN_FIELDS: json.dumps(list(self.results))}.items():
                    layer.SetMetadataItem(key, value)

    def _write_shapefile(self, location: Location, progress: Progress) -> None:
        """A shapefile has no transactions, so its table is rebuilt in a copy and swapped in."""
        too_long = [name for name in self.results if len(name) > SHAPEFILE_NAME]
        tiny = [
            n
            for n, v in self.results.items()
            if 0 < abs(v[v == v]).max(initial=0) < _SMALLEST_IN_SHAPEFILE
        ]
        if too_long or tiny or len(self._others) + len(self.results) > SHAPEFILE_FIELDS:
            raise OSError(
                tr(
                    "'{layer}' is a shapefile, which holds 255 fields, names of 10 characters and "
                    "no tiny numbers. {names}",
                    layer=self._name,
                    names=", ".join(too_long + tiny),
                )
            )
        path = location.path
        with scratch_folder(path) as folder:
            for part in path.parent.iterdir():
                if part.stem == path.stem and part.suffix.lower() in (
                    ".shp",
                    ".shx",
                    ".dbf",
                    ".cpg",
                ):
                    shutil.copy(part, folder)
            with opened(folder / path.name, update=True) as dataset:
                _replace_fields(
                    dataset.GetLayer(0), self._earlier, self._ids, self.results, progress
                )
            table = next(part for part in folder.iterdir() if part.suffix.lower() == ".dbf")
            table.replace(path.with_name(table.name))


def _why_not(layer: QgsVectorLayer, stations: Stations, location: Location | None) -> str | None:
    is_file = location is not None and location.path.suffix.lower() in (".gpkg", ".shp")
    changeable = (
        layer.dataProvider().capabilities() & QgsVectorDataProvider.Capability.AddAttributes
    )
    if not stations.are_features:
        return tr("its features are lines or groups, not single stations.")
    if not is_file and layer.providerType() != "memory":
        return tr(
            "only GeoPackages, shapefiles and scratch layers can be changed safely, and not CSV."
        )
    if layer.readOnly() or not changeable:
        return tr("it is read-only.")
    if layer.isEditable():
        return tr("it is being edited. Save or discard the edits first.")
    return None


def _replace_fields(
    layer: Any, earlier: list[str], ids: Indices, results: Mapping[str, Array], progress: Progress
) -> None:
    with gdal_checked(
        tr("'{layer}' is locked or cannot be written", layer=layer.GetName())
    ) as check:
        for name in earlier:
            layer.DeleteField(layer.GetLayerDefn().GetFieldIndex(name))
            check()
        first = layer.GetLayerDefn().GetFieldCount()
        for name in results:
            layer.CreateField(ogr.FieldDefn(name, ogr.OFTReal))
            check()
        for start in range(0, len(ids), 4096):
            progress.reach(start / len(ids))
            columns = [as_attributes(values[start : start + 4096]) for values in results.values()]
            for feature_id, values in zip(ids[start : start + 4096].tolist(), zip(*columns)):
                feature = layer.GetFeature(feature_id)
                check(feature is not None)
                for index, value in enumerate(values, first):
                    if value is not None:
                        feature.SetField(index, value)
                layer.SetFeature(feature)
        progress.reach(1)
