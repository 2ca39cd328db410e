"""Changes to a point layer, each as one step of QGIS's own undo.

It is a body layer, unless the types of the `columns` that may be written are given.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Optional

from qgis.core import QgsFeature, QgsGeometry, QgsPoint, QgsVectorDataProvider, QgsVectorLayer

from ..compat import field_holds, new_field
from ..files.field_values import as_attribute
from ..files.layers import start_editing
from ..files.write.vector_output import point_feature
from ..messages import tr
from .fit_columns import fit_column_types, is_fit_column
from .rows import body_columns, find_columns

Columns = Optional[Mapping[str, type]]
_RENEWS = "lodestone_renews_features"


def _known(layer: QgsVectorLayer, columns: Columns) -> dict[str, int]:
    if columns is None:
        return find_columns(layer.fields())
    return {name: index for name in columns if (index := layer.fields().lookupField(name)) >= 0}


def why_not_editable(layer: QgsVectorLayer, columns: Columns = None) -> str | None:
    can = QgsVectorDataProvider.Capability
    provider = layer.dataProvider()
    needed = (can.AddFeatures, can.ChangeAttributeValues, can.ChangeGeometries, can.AddAttributes)
    whole_numbers = any(
        (columns or body_columns()).get(name, float) is float
        and not field_holds(layer.fields().at(index), float)
        for name, index in _known(layer, columns).items()
    )
    if layer.readOnly() or not all(provider.capabilities() & each for each in needed):
        return tr("'{layer}' cannot be edited.", layer=layer.name())
    if whole_numbers or provider.storageType() in ("ESRI Shapefile", "CSV", "MapInfo File"):
        return tr("'{layer}' would round or cut what is written to it.", layer=layer.name())
    return None


class Edits:
    """The edits of a layer. Columns that it lacks are added as they are needed."""

    def __init__(self, layer: QgsVectorLayer, columns: Columns = None) -> None:
        self._layer = layer
        self._columns = columns

    def add(self, x: float, y: float, values: Mapping[str, Any]) -> int:
        """The new feature's id."""
        indices = self._indices(values)
        fields = self._layer.fields()
        feature = point_feature(
            fields, x, y, {fields.at(i).name(): values[n] for n, i in indices.items()}
        )
        added: list[int] = []
        self._layer.featureAdded.connect(note := added.append)
        try:
            self._require(self._layer.addFeature(feature))
        finally:
            self._layer.featureAdded.disconnect(note)
        return added[0]

    def change(
        self, feature_id: int, values: Mapping[str, Any], at: tuple[float, float] | None = None
    ) -> None:
        for name, index in self._indices(values).items():
            self._require(
                self._layer.changeAttributeValue(feature_id, index, as_attribute(values[name]))
            )
        if at is not None:
            self._require(
                self._layer.changeGeometry(feature_id, QgsGeometry(QgsPoint(*map(float, at))))
            )

    def delete(self, feature_id: int) -> None:
        self._require(self._layer.deleteFeature(feature_id))

    def no_fit(self) -> dict[str, None]:
        """The values that clear a row of a fit's uncertainties, which any other change outdates."""
        return dict.fromkeys(filter(is_fit_column, self._layer.fields().names()))

    def _indices(self, values: Mapping[str, Any]) -> dict[str, int]:
        known = _known(self._layer, self._columns)
        indices = {}
        for name, value in values.items():
            index = known.get(name, self._layer.fields().lookupField(name))
            if index < 0 and value is not None:
                types = self._columns or fit_column_types([name]) | body_columns()
                self._require(self._layer.addAttribute(new_field(name, types[name])))
                _renew_before_saving(self._layer)
                index = self._layer.fields().lookupField(name)
            if index >= 0:
                indices[name] = index
        return indices

    def _require(self, done: bool) -> None:
        if not done:
            raise ValueError(tr("QGIS could not change '{layer}'.", layer=self._layer.name()))


def _renew_before_saving(layer: QgsVectorLayer) -> None:
    """Has the layer's unsaved features added anew just before a save, if it has gained columns.

    QGIS 3.22 saves a new feature with only the fields that it was added with. What was written to
    a later column, such as a fit's intervals, would silently become NULL.
    """
    if layer.property(_RENEWS):
        return
    layer.setProperty(_RENEWS, True)

    def renew() -> None:
        added, fields = layer.editBuffer().addedFeatures(), layer.fields()
        if all(each.fields().names() == fields.names() for each in added.values()):
            return
        selected = set(layer.selectedFeatureIds())
        layer.beginEditCommand(tr("Save"))
        for old_id in sorted(added, reverse=True):  # Ids count down from −1.
            old, new = layer.getFeature(old_id), QgsFeature(fields)
            new.setGeometry(old.geometry())
            new.setAttributes(old.attributes())
            if layer.addFeature(new):
                layer.deleteFeature(old_id)
                if old_id in selected:
                    layer.select(new.id())
        layer.endEditCommand()

    layer.beforeCommitChanges.connect(lambda *_: renew())


@contextmanager
def editing(layer: QgsVectorLayer, text: str, columns: Columns = None) -> Iterator[Edits]:
    """Makes the edits inside it one undo step, or nothing if they raise."""
    problem = why_not_editable(layer, columns)
    if problem is None and not layer.isEditable() and not start_editing(layer):
        problem = tr("'{layer}' cannot be edited.", layer=layer.name())
    if problem is not None:
        for_bodies = tr("Use Copy to GeoPackage, in the Model tab.")
        for_others = tr("Save it as a GeoPackage, with Layer ▸ Save As, and choose that.")
        raise ValueError(f"{problem} {for_others if columns else for_bodies}")
    layer.beginEditCommand(text)
    try:
        yield Edits(layer, columns)
    except BaseException:
        layer.destroyEditCommand()
        raise
    layer.endEditCommand()


def save_edits(layer: QgsVectorLayer) -> None:
    if layer.isEditable() and layer.isModified() and not layer.commitChanges(False):
        raise OSError(
            tr(
                "'{layer}' could not be saved, and still has its edits. {why}",
                layer=layer.name(),
                why=" ".join(layer.commitErrors()),
            )
        )
