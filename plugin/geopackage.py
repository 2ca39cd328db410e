"""What QGIS has no call for in a GeoPackage: layer metadata, and replacing a layer atomically."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from osgeo import gdal

from .compat import close_dataset
from .gdal_errors import gdal_checked
from .messages import tr
from .table import Location


@contextmanager
def opened(path: Path, update: bool) -> Iterator[Any]:
    problem = tr("Cannot write to '{file}'") if update else tr("Cannot read '{file}'")
    with gdal_checked(problem.format(file=path)) as check:
        dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR | (gdal.OF_UPDATE if update else 0))
        check(dataset is not None)
        try:
            yield dataset
        finally:
            close_dataset(dataset)


def layer_in(dataset: Any, location: Location) -> Any:
    layer = dataset.GetLayerByName(location.layer) if location.layer else dataset.GetLayer(0)
    if layer is None:
        raise OSError(tr("'{file}' has no layer '{name}'", file=location.path, name=location.layer))
    return layer


def read_metadata(location: Location) -> dict[str, str]:
    with opened(location.path, update=False) as dataset:
        return dict(layer_in(dataset, location).GetMetadata())


def write_metadata(location: Location, items: dict[str, str]) -> None:
    with opened(location.path, update=True) as dataset:
        for key, value in items.items():
            layer_in(dataset, location).SetMetadataItem(key, value)
    if not items.items() <= read_metadata(location).items():
        raise OSError(tr("Cannot write to '{file}': it is locked or full.", file=location.path))


def feature_count(path: Path) -> int:
    """Of the first layer in a file of any vector format, counted on disk."""
    with opened(path, update=False) as dataset:
        return int(dataset.GetLayer(0).GetFeatureCount()) if dataset.GetLayerCount() else 0


def replace_layer(source: Path, target: Location) -> None:
    """Copies the one layer of `source` into an existing GeoPackage, in a single transaction."""
    options = ["-overwrite", "-ds_transaction", "-gt", "unlimited", "-nln", str(target.layer)]
    with opened(source, update=False) as origin, opened(target.path, update=True) as dataset:
        gdal.VectorTranslate(dataset, origin, options=options)
