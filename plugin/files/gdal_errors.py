"""Turns GDAL's failures into OSError, whether or not another plugin has switched exceptions on."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from osgeo import gdal, ogr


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

    with ExitStack() as stack:
        # From 3.7 GDAL warns unless its exception mode is set. Set it for this thread only, so that
        # the rest of QGIS is unaffected.
        for module in (gdal, ogr):
            if hasattr(module, "ExceptionMgr"):
                stack.enter_context(module.ExceptionMgr(useExceptions=False))
        gdal.PushErrorHandler(collect)
        stack.callback(gdal.PopErrorHandler)
        try:
            yield check
            check()
        except RuntimeError as error:
            raise OSError(f"{action}: {error}") from error
