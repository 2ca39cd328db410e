"""Reports a full disk as the cause of a failed write, which GDAL's drivers seldom do."""

from __future__ import annotations

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...messages import tr

_NO_ROOM = 1 << 16  # bytes; a failed write may leave a few blocks free


@contextmanager
def naming_a_full_disk(path: Path) -> Iterator[None]:
    """Rewords an OSError if the disk of `path` is full. Use it before scratch files are deleted."""
    try:
        yield
    except OSError as error:
        if not _is_full(path.parent):
            raise
        raise OSError(tr("Cannot write '{file}': the disk is full.", file=path)) from error


def not_written_whole(path: Path) -> OSError:
    return OSError(tr("'{file}' was not written completely. Is the disk full?", file=path.name))


def _is_full(folder: Path) -> bool:
    try:
        usage = shutil.disk_usage(folder)
    except OSError:
        return False
    # Some network drives report no size at all.
    return usage.total > 0 and usage.free < _NO_ROOM
