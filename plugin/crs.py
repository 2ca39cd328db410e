"""Makes CRSs that last.

A CRS dies with the thread that made it, 30 s after a task ends, though it still says isValid().
QGIS caches CRSs by their text, so one made in a task also spoils those that the main thread makes
from the same text. Lodestone therefore makes none in a task's own thread.
"""

from __future__ import annotations

import functools
import queue
import threading
from concurrent.futures import Future

from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsUnitTypes


def crs_from(definition: str | None) -> QgsCoordinateReferenceSystem:
    """From "EPSG:…", WKT or "PROJ:…", on any thread. It is invalid for no text or a bad one."""
    if not definition:
        return QgsCoordinateReferenceSystem()
    if threading.current_thread() is threading.main_thread():
        return _make(definition)
    made: Future[QgsCoordinateReferenceSystem] = Future()
    _requests().put((definition, made))
    return made.result()


def _make(definition: str) -> QgsCoordinateReferenceSystem:
    crs = QgsCoordinateReferenceSystem(definition)
    if is_dead(crs):
        # Some other plugin's task made it first.
        QgsCoordinateReferenceSystem.invalidateCache()
        QgsCoordinateTransform.invalidateCache()
        crs = QgsCoordinateReferenceSystem(definition)
    return crs


@functools.cache
def _requests() -> queue.SimpleQueue[tuple[str, Future[QgsCoordinateReferenceSystem]]]:
    """The queue of a thread that never ends. The main one cannot serve: it may await the task."""
    requests: queue.SimpleQueue[tuple[str, Future[QgsCoordinateReferenceSystem]]]
    requests = queue.SimpleQueue()

    def serve() -> None:
        while True:
            definition, made = requests.get()
            try:
                made.set_result(_make(definition))
            except Exception as error:
                made.set_exception(error)

    threading.Thread(target=serve, name="Lodestone CRS", daemon=True).start()
    return requests


def is_dead(crs: QgsCoordinateReferenceSystem) -> bool:
    return bool(crs.isValid() and not crs.toWkt())


def revived(crs: QgsCoordinateReferenceSystem) -> QgsCoordinateReferenceSystem:
    """The CRS itself, or a new one like it if it has died."""
    return crs_from(crs.authid() or f"PROJ:{crs.toProj()}") if is_dead(crs) else crs


def is_local(crs: QgsCoordinateReferenceSystem) -> bool:
    """No CRS at all, a GeoPackage's stand-in for none, or a mine grid: no place on the Earth."""
    return is_undefined(crs) or crs.toWkt().startswith(("LOCAL_CS", "ENGCRS"))


def is_undefined(crs: QgsCoordinateReferenceSystem) -> bool:
    return not crs.isValid() or crs.description().lower().startswith("undefined")


def metres_per_local_unit(crs: QgsCoordinateReferenceSystem) -> float:
    if is_undefined(crs):
        return 1.0
    metres = QgsUnitTypes.DistanceUnit.DistanceMeters
    return float(QgsUnitTypes.fromUnitToUnitFactor(crs.mapUnits(), metres))
