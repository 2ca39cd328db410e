"""Turns GDAL's failures into OSError, whether or not another plugin has switched exceptions on."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from osgeo import gdal


@contextmanager
def gdal_checked(action: str) -> Iterator[Callable[..., None]]:
    """Yields `check(ok=True)`, which raises if GDAL has failed; it runs at the end too."""
    failures: list[str] = []

    def collect(level: int, _number: int, message: str) -> None:
        if level >= gdal.CE_Failure:
            failures.append(message)

    def check(ok: bool = True) -> None:
        if failures or not ok:
            raise OSError(f"{action}: {failures[0]}" if failures else action)

    gdal.PushErrorHandler(collect)
    try:
        yield check
        check()
    except RuntimeError as error:
        raise OSError(f"{action}: {error}") from error
    finally:
        gdal.PopErrorHandler()
