"""Output is written beside its destination and moved into place only when it is whole."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from .messages import tr
from .table import Location

# These describe the file that is being replaced, and would be misread as the new one's.
_STALE_ENDINGS = ("-wal", "-shm", "-journal", ".aux.xml", ".ovr")
_STALE_SHAPEFILE_PARTS = (".prj", ".qix", ".sbn", ".sbx", ".cpg")


@contextmanager
def scratch_folder(beside: Path) -> Iterator[Path]:
    """On the same disk as `beside`, so that moving a file out of it is atomic."""
    try:
        folder = Path(tempfile.mkdtemp(prefix=".lodestone-", dir=beside.parent))
    except OSError as error:
        raise OSError(
            tr("Cannot write in '{folder}': {why}", folder=beside.parent, why=error.strerror)
        ) from None
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def staged(path: Path) -> Iterator[Path]:
    """Yields the path to write. It and its companion files replace `path` if nothing is raised."""
    if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
        raise OSError(tr("Cannot replace '{file}': it is read-only or a folder.", file=path))
    with scratch_folder(path) as folder:
        yield folder / path.name
        try:
            _move_into_place(folder, path)
        except OSError as error:
            raise OSError(
                tr(
                    "Cannot replace '{file}': {why}. If it is open, close it or choose a new name.",
                    file=path,
                    why=error.strerror,
                )
            ) from None


def _move_into_place(folder: Path, path: Path) -> None:
    stale = [path.with_name(path.name + ending) for ending in _STALE_ENDINGS]
    if path.suffix.lower() == ".shp":
        stale += [path.with_suffix(suffix) for suffix in _STALE_SHAPEFILE_PARTS]
    # The main file goes first: if it is in use, nothing else has been touched.
    written = sorted(folder.iterdir(), key=lambda file: file.name != path.name)
    written[0].replace(path.with_name(written[0].name))
    for file in stale:
        file.unlink(missing_ok=True)
    for file in written[1:]:
        file.replace(path.with_name(file.name))


def refuse_overwriting(target: Location, inputs: Iterable[Location | None]) -> None:
    """Another layer of an input's GeoPackage may be written, but never the input or its file."""
    for source in inputs:
        if source is None or not target.path.exists() or not source.path.samefile(target.path):
            continue
        if not (target.layer and source.layer) or target.layer.lower() == source.layer.lower():
            raise ValueError(
                tr("The output '{file}' is also an input. Choose another name.", file=target.path)
            )
