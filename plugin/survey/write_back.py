"""Writes results onto the survey layer itself: all or nothing, over only Lodestone's own fields."""

from __future__ import annotations

import json
import shutil
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from osgeo import ogr
from qgis.core import QgsVectorDataProvider, QgsVectorLayer

from ...core.constants import Array
from ..compat import new_field
from ..files.field_values import as_attributes
from ..files.gdal_errors import gdal_checked
from ..files.geopackage import layer_in, opened, read_metadata
from ..files.location import Location
from ..files.staging import replace_contents, scratch_folder, unused_name
from ..files.write.vector_output import SHAPEFILE_FIELDS, SHAPEFILE_NAME
from ..messages import Progress, tr
from ..resources import stamped
from .layer_stations import LayerStations

_OWN_FIELDS = "LODESTONE_FIELDS"
_BATCH = 4096
_SMALLEST_IN_SHAPEFILE = 1e-9  # Its 15 decimals then keep six figures of a field's largest value.


class CannotWriteBackError(ValueError):
    """The layer cannot take the fields, but a copy of it could."""


class WriteBack:
    """The writing of result fields onto a survey layer.

    Made and finished on the main thread. `write` may run in the background.

    `recorded` names the fields of earlier runs; a GeoPackage records those itself. Rows that a
    filter hides keep their earlier results.
    """

    def __init__(
        self, layer: QgsVectorLayer, stations: LayerStations, recorded: Sequence[str] = ()
    ) -> None:
        self._layer = layer
        self._ids = stations.feature_ids
        self._location = Location.of(layer)
        self._name = layer.name()
        self._in_memory = layer.providerType() == "memory"
        self.is_filtered = bool(layer.subsetString())
        if problem := _why_not(layer, stations, self._location):
            raise CannotWriteBackError(
                tr("'{layer}' cannot take the fields: {why}", layer=self._name, why=problem)
            )
        if self._location is not None and self._location.is_geopackage:
            recorded = json.loads(read_metadata(self._location).get(_OWN_FIELDS, "[]"))
        earlier = [name for name in recorded if name in layer.fields().names()]
        self._kept = earlier if self.is_filtered else []
        self._dropped = set(earlier) - set(self._kept)
        self._others = [name for name in layer.fields().names() if name not in earlier]
        self.results: dict[str, Array] = {}

    @property
    def own_fields(self) -> list[str]:
        """Lodestone's fields after the write. Under a filter the earlier ones stay, in order."""
        return list(dict.fromkeys([*self._kept, *self.results]))

    def _columns(self) -> dict[str, Array]:
        """The rows that are shown lose what an earlier model left in fields that stay."""
        nothing = np.full(len(self._ids), np.nan)
        return {name: self.results.get(name, nothing) for name in self.own_fields}

    def write(
        self, results: Mapping[str, Array], record: Mapping[str, str], progress: Progress
    ) -> None:
        """A result whose name the user already has gets a number after it."""
        self.results = {unused_name(name, self._others): values for name, values in results.items()}
        if self._in_memory or self._location is None:
            return
        try:
            if self._location.is_geopackage:
                self._write_geopackage(self._location, stamped(record), progress)
            else:
                self._write_shapefile(self._location, progress)
        except OSError as error:
            raise CannotWriteBackError(str(error)) from None

    def finish(self) -> None:
        layer = self._layer
        if self._in_memory:
            provider = layer.dataProvider()
            columns = self._columns()
            provider.deleteAttributes(
                [provider.fields().lookupField(name) for name in self._dropped]
            )
            provider.addAttributes([new_field(name) for name in columns if name not in self._kept])
            indices = [provider.fields().lookupField(name) for name in columns]
            rows = zip(self._ids.tolist(), zip(*map(as_attributes, columns.values())))
            provider.changeAttributeValues({fid: dict(zip(indices, row)) for fid, row in rows})
        else:
            layer.dataProvider().reloadData()
        layer.updateFields()
        layer.triggerRepaint()

    def _write_geopackage(
        self, location: Location, record: Mapping[str, str], progress: Progress
    ) -> None:
        with opened(location.path, update=True) as dataset:
            layer = layer_in(dataset, location)
            dataset.StartTransaction()
            try:
                self._replace_fields(layer, progress)
            except BaseException:
                dataset.RollbackTransaction()
                raise
            with gdal_checked(tr("Cannot write to '{file}'", file=location.path)) as check:
                check(dataset.CommitTransaction() == ogr.OGRERR_NONE)
            for key, value in {**record, _OWN_FIELDS: json.dumps(self.own_fields)}.items():
                layer.SetMetadataItem(key, value)

    def _write_shapefile(self, location: Location, progress: Progress) -> None:
        """A shapefile has no transactions, so its table is rebuilt in a copy and swapped in."""
        too_long = [name for name in self.results if len(name) > SHAPEFILE_NAME]
        tiny = [
            n
            for n, v in self.results.items()
            if 0 < abs(v[v == v]).max(initial=0) < _SMALLEST_IN_SHAPEFILE
        ]
        if too_long or tiny or len(self._others) + len(self.own_fields) > SHAPEFILE_FIELDS:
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
                self._replace_fields(dataset.GetLayer(0), progress)
            table = next(part for part in folder.iterdir() if part.suffix.lower() == ".dbf")
            replace_contents(table, path.with_name(table.name))

    def _replace_fields(self, layer: Any, progress: Progress) -> None:
        problem = tr("'{layer}' is locked or cannot be written", layer=layer.GetName())
        ids = self._ids
        columns = self._columns()
        with gdal_checked(problem) as check:
            for name in self._dropped:
                layer.DeleteField(layer.GetLayerDefn().GetFieldIndex(name))
                check()
            for name in (name for name in columns if name not in self._kept):
                layer.CreateField(ogr.FieldDefn(name, ogr.OFTReal))
                check()
            indices = [layer.GetLayerDefn().GetFieldIndex(name) for name in columns]
            for start in range(0, len(ids), _BATCH):
                progress.reach(start / len(ids))
                batch = [as_attributes(each[start : start + _BATCH]) for each in columns.values()]
                for feature_id, values in zip(ids[start : start + _BATCH].tolist(), zip(*batch)):
                    feature = layer.GetFeature(feature_id)
                    check(feature is not None)
                    for index, value in zip(indices, values):
                        if value is None:
                            feature.SetFieldNull(index)
                        else:
                            feature.SetField(index, value)
                    layer.SetFeature(feature)
            progress.reach(1)


def _why_not(
    layer: QgsVectorLayer, stations: LayerStations, location: Location | None
) -> str | None:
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
    if layer.subsetString().lstrip().lower().startswith("select"):
        return tr("its filter is a whole query, whose rows may not be the table's.")
    if layer.isEditable():
        return tr("it is being edited. Save or discard the edits first.")
    return None
