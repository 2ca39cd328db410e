"""Where a layer's data lie on disk."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from qgis.core import QgsMapLayer, QgsProviderRegistry, QgsVectorLayer

from ..compat import plain


@dataclass(frozen=True)
class Location:
    """The file that a layer comes from, and the layer's name in it."""

    path: Path
    layer: str | None = None

    @classmethod
    def of(cls, layer: QgsMapLayer | None, within: Path | None = None) -> Location | None:
        """The location of a layer, or None if it has no file or its file is not `within`."""
        if layer is None:
            return None
        parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
        if not parts.get("path") or not Path(parts["path"]).exists():
            return None
        if within is not None and not within.samefile(parts["path"]):
            return None
        name = plain(parts.get("layerName")) or None
        if name is None and isinstance(layer, QgsVectorLayer) and layer.providerType() == "ogr":
            opened = layer.dataProvider().subLayers()
            wanted = str(plain(parts.get("layerId")) or 0)
            rows = [row.split(layer.dataProvider().sublayerSeparator()) for row in opened]
            name = next((row[1] for row in rows if row[0] == wanted), None)
        return cls(Path(parts["path"]), name)

    def overlaps(self, other: Location) -> bool:
        """Whether two locations are in the same file, and are not different tables of it."""
        if not (self.path.exists() and other.path.exists() and self.path.samefile(other.path)):
            return False
        return not (self.layer and other.layer) or self.layer.lower() == other.layer.lower()

    @property
    def source(self) -> str:
        """The data source string with which QGIS opens this location."""
        return str(self.path) if self.layer is None else f"{self.path}|layername={self.layer}"

    @property
    def is_geopackage(self) -> bool:
        return self.path.suffix.lower() == ".gpkg"
