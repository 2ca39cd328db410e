"""Writes output in a temporary folder, and moves it to its destination only when complete."""

from __future__ import annotations

import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..messages import tr

# These sidecar files describe the file being replaced, and would be misread as the new one's.
_STALE_ENDINGS = ("-wal", "-shm", "-journal", ".aux.xml", ".ovr")
_STALE_SHAPEFILE_PARTS = (".prj", ".qix", ".sbn", ".sbx", ".cpg")
_DATA_PARTS = {".shp": (".dbf", ".shx"), ".tab": (".dat", ".map", ".id")}
# Files with the same stem share these sidecars, so an existing one may belong to another file.
_SHARED_SIDECARS = (".qml", ".qmd")


def with_ending(path: Path, *endings: str) -> Path:
    """The path, with the first of `endings` appended unless it already has one of them.

    The ending is appended and not substituted, so that `block.v2` keeps its `.v2`.
    """
    return path if path.suffix.lower() in endings else path.with_name(path.name + endings[0])


def unused_name(name: str, taken: Iterable[str]) -> str:
    """The name, numbered if necessary so that it differs from all those `taken`, ignoring case."""
    lowered = {other.lower() for other in taken}
    numbered = (f"{name}_{number}" for number in range(2, len(lowered) + 2))
    return next(each for each in (name, *numbered) if each.lower() not in lowered)


def unused_names(names: Iterable[str]) -> list[str]:
    """The names, numbered where they repeat. Like repeated `unused_name`, but in linear time."""
    distinct: dict[str, str] = {}
    last_numbers: dict[str, int] = {}
    for name in names:
        candidate, number = name, last_numbers.get(name.lower(), 1)
        while candidate.lower() in distinct:
            number += 1
            candidate = f"{name}_{number}"
        distinct[candidate.lower()] = candidate
        last_numbers[name.lower()] = number
    return list(distinct.values())


def unused_path(folder: Path, stem: str, ending: str, reserved: Iterable[Path] = ()) -> Path:
    """A path for a new file. `reserved` are files that are still being written."""
    files = [*folder.iterdir(), *(path for path in reserved if path.parent == folder)]
    taken = [file.stem for file in files if file.suffix.lower() == ending]
    # QGIS reads "|" in a layer's source as the end of the file name.
    return folder / (unused_name(stem.replace("|", "_"), taken) + ending)


def is_held(path: Path) -> bool:
    """Whether the file is open and so cannot be replaced, as on Windows."""
    try:
        os.replace(path, path)
    except OSError as error:
        return isinstance(error, PermissionError)
    return False


def require_replaceable(path: Path) -> None:
    """Raises OSError if `path` cannot be written, so that a run fails before it does any work."""
    parts = [path.with_suffix(ending) for ending in _DATA_PARTS.get(path.suffix.lower(), ())]
    for file in (path, *parts):
        if file.exists() and not (file.is_file() and os.access(file, os.W_OK)):
            raise OSError(tr("Cannot replace '{file}': it is read-only or a folder.", file=file))
        if is_held(file):
            raise OSError(
                tr(
                    "Cannot replace '{file}', as it is open. Remove it from the project and close "
                    "it in other programs, or choose a new name.",
                    file=file,
                )
            )
    with scratch_folder(path):
        pass


@contextmanager
def scratch_folder(beside: Path) -> Iterator[Path]:
    """Yields a temporary folder next to `beside`, so that moving a file out of it is atomic.

    tempfile is not used: on Windows its files stay private to their owner, and it retries an
    unwritable folder forever.
    """
    folder = beside.parent / f".lodestone-{uuid.uuid4().hex[:8]}"
    try:
        folder.mkdir()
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
    """Yields a temporary path to write. On success it and its sidecar files replace `path`."""
    require_replaceable(path)
    with scratch_folder(path) as folder:
        yield folder / path.name
        move_into_place(folder / path.name, path)


def move_into_place(written: Path, path: Path, even_if_open: bool = False) -> None:
    """Moves `written` to `path`, along with the sidecar files in its folder, renamed to match."""
    if not even_if_open:
        require_replaceable(path)
    stale = [path.with_name(path.name + ending) for ending in _STALE_ENDINGS]
    if path.suffix.lower() == ".shp":
        stale += [path.with_suffix(suffix) for suffix in _STALE_SHAPEFILE_PARTS]
    is_new = not path.exists()
    try:
        # The main file goes first: if it is in use, nothing else has been touched.
        replace_contents(written, path)
        for file in stale:
            file.unlink(missing_ok=True)
        for file in list(written.parent.iterdir()):
            target = path.with_name(path.stem + file.name.removeprefix(written.stem))
            if not (is_new and target.suffix in _SHARED_SIDECARS and target.exists()):
                os.replace(file, target)
    except OSError as error:
        raise OSError(
            tr(
                "Cannot replace '{file}': {why}. If it is open, close it or choose a new name.",
                file=path,
                why=error.strerror,
            )
        ) from None


def replace_contents(written: Path, path: Path) -> None:
    """Replaces one file, even while QGIS has it open.

    Windows lets an open file be written but not replaced, so there its contents are overwritten,
    and restored from a backup if that fails.
    """
    if not is_held(path):
        os.replace(written, path)
        return
    backup = written.with_name(written.name + ".before")
    shutil.copyfile(path, backup)
    try:
        _write_over(path, written)
    except OSError:
        _write_over(path, backup)
        raise
    finally:
        backup.unlink()
    written.unlink()


def _write_over(path: Path, source: Path) -> None:
    with source.open("rb") as contents, path.open("r+b") as file:
        shutil.copyfileobj(contents, file)
        file.truncate()
        file.flush()
        os.fsync(file.fileno())
