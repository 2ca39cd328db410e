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

_LAST_UTM_LATITUDE = 84
_Order = tuple[str, Future[QgsCoordinateReferenceSystem]]


def crs_from(definition: str | None) -> QgsCoordinateReferenceSystem:
    """The CRS of "EPSG:…", WKT or "PROJ:…", on any thread. It is invalid for bad text or none."""
    if not definition:
        return QgsCoordinateReferenceSystem()
    if threading.current_thread() is threading.main_thread():
        return _make(definition)
    made: Future[QgsCoordinateReferenceSystem] = Future()
    _orders().put((definition, made))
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
def _orders() -> queue.SimpleQueue[_Order]:
    """The queue of a thread that never ends. The main one cannot serve: it may await the task."""
    orders: queue.SimpleQueue[_Order] = queue.SimpleQueue()

    def serve() -> None:
        while True:
            definition, made = orders.get()
            try:
                made.set_result(_make(definition))
            except Exception as error:
                made.set_exception(error)

    threading.Thread(target=serve, name="Lodestone CRS", daemon=True).start()
    return orders


def utm_at(longitude: float, latitude: float) -> QgsCoordinateReferenceSystem:
    """The zone on WGS 84; near a pole, its stereographic one."""
    zone = 61 if abs(latitude) > _LAST_UTM_LATITUDE else int((longitude + 180) // 6) % 60 + 1
    return crs_from(f"EPSG:{(32600 if latitude >= 0 else 32700) + zone}")


def is_dead(crs: QgsCoordinateReferenceSystem) -> bool:
    return bool(crs.isValid() and not crs.toWkt())


def revived(crs: QgsCoordinateReferenceSystem) -> QgsCoordinateReferenceSystem:
    """The CRS itself, or a new one like it if it has died."""
    return crs_from(crs.authid() or f"PROJ:{crs.toProj()}") if is_dead(crs) else crs


def is_local(crs: QgsCoordinateReferenceSystem) -> bool:
    """Whether a CRS has no place on the Earth: none at all, a stand-in for none, or a mine grid."""
    return is_undefined(crs) or crs.toWkt().startswith(("LOCAL_CS", "ENGCRS"))


def is_undefined(crs: QgsCoordinateReferenceSystem) -> bool:
    return not crs.isValid() or crs.description().lower().startswith("undefined")


def metres_per_local_unit(crs: QgsCoordinateReferenceSystem) -> float:
    if is_undefined(crs):
        return 1.0
    metres = QgsUnitTypes.DistanceUnit.DistanceMeters
    return float(QgsUnitTypes.fromUnitToUnitFactor(crs.mapUnits(), metres))


def unit_of(crs: QgsCoordinateReferenceSystem) -> str:
    """The abbreviation of a CRS's unit. Coordinates with no CRS are in metres."""
    if crs.isGeographic():
        return "°"
    is_metric = metres_per_local_unit(crs) == 1
    return "m" if is_metric else str(QgsUnitTypes.toAbbreviatedString(crs.mapUnits()))
