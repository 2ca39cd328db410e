"""Where the images' files lie: in a cache while QGIS runs, and attached to a project that is saved.

Layers cannot stay on the attachments themselves. QGIS takes those for temporary files, warns of
their loss at every closing, and from 3.40 deletes one along with any layer that shows it.
"""

from __future__ import annotations

import contextlib
import shutil
import time
import uuid
from pathlib import Path

from qgis.core import QgsMapLayer, QgsProject
from qgis.PyQt.QtXml import QDomDocument, QDomElement

from ...plugin.files.layers import repoint
from ..connections import Connections
from ..notices import Notices
from ..project.project_files import profile_folder

_ABANDONED_AFTER = 7 * 86_400  # s; a cache that is this old was left by a crash


class ImageStore:
    def __init__(self, project: QgsProject, notices: Notices) -> None:
        self._project = project
        self._folder = profile_folder() / "images" / uuid.uuid4().hex
        self._attached: dict[str, str] = {}
        """Each layer's attachment, by the layer's id."""
        self._connections = Connections()
        self._connections.add(project.writeMapLayer, notices.guard(self._write_layer, 3))
        self._connections.add(project.layersRemoved, notices.guard(self._detach, 1))
        with contextlib.suppress(OSError):
            for folder in self._folder.parent.iterdir():
                if time.time() - folder.stat().st_mtime > _ABANDONED_AFTER:
                    shutil.rmtree(folder)

    def close(self) -> None:
        """Leaves the layers on attachments, so that the project stays whole without Lodestone."""
        self._connections.clear()
        for layer in self._cached_layers():
            with contextlib.suppress(OSError):
                repoint(layer, self._attachment(layer), keep_crs=False)
        shutil.rmtree(self._folder, ignore_errors=True)

    def new_file(self, data: bytes) -> Path:
        """A new one each time, as the last may still be being drawn."""
        self._folder.mkdir(parents=True, exist_ok=True)
        path = self._folder / f"{uuid.uuid4().hex[:8]}.tif"
        path.write_bytes(data)
        return path

    def is_cached(self, layer: QgsMapLayer) -> bool:
        return layer.providerType() == "gdal" and Path(layer.source()).parent == self._folder

    def move(self, layer: QgsMapLayer, path: Path) -> None:
        """Points a layer at a file of the cache."""
        if layer.source() in self._project.attachedFiles():
            self._attached[layer.id()] = layer.source()
        repoint(layer, path.as_posix(), keep_crs=False)

    def drop_unused(self) -> None:
        """Deletes earlier images, but for any that a layer such as a duplicate still shows."""
        used = {Path(layer.source()) for layer in self._cached_layers()}
        for path in set(self._folder.glob("*.tif")) - used:
            with contextlib.suppress(OSError):  # Windows holds one that is still being drawn.
                path.unlink()

    def _cached_layers(self) -> list[QgsMapLayer]:
        return [layer for layer in self._project.mapLayers().values() if self.is_cached(layer)]

    def _attachment(self, layer: QgsMapLayer) -> str:
        """The layer's attachment, brought up to date."""
        if self._attached.get(layer.id()) not in self._project.attachedFiles():
            self._attached[layer.id()] = self._project.createAttachedFile("image.tif")
        shutil.copyfile(layer.source(), self._attached[layer.id()])
        return self._attached[layer.id()]

    def _write_layer(self, layer: QgsMapLayer, element: QDomElement, _: QDomDocument) -> None:
        if self.is_cached(layer):
            stored = self._project.pathResolver().writePath(self._attachment(layer))
            element.firstChildElement("datasource").firstChild().setNodeValue(stored)

    def _detach(self, ids: list[str]) -> None:
        for layer_id in self._attached.keys() & set(ids):
            self._project.removeAttachedFile(self._attached.pop(layer_id))
        self.drop_unused()
