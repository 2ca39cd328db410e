"""Signal connections to objects that outlive the plugin, kept so that they can be undone."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import Any

from qgis.PyQt.QtCore import QObject, QTimer


class Connections:
    def __init__(self) -> None:
        self._made: list[Any] = []

    def add(self, signal: Any, slot: Callable[..., object]) -> None:
        self._made.append(signal.connect(slot))

    def clear(self) -> None:
        while self._made:
            with contextlib.suppress(TypeError, RuntimeError):  # The sender may be gone.
                QObject.disconnect(self._made.pop())


class DebouncedCall:
    """Calls `action` once after a delay, however often it is asked to meanwhile."""

    def __init__(
        self, parent: QObject, action: Callable[[], object], milliseconds: int = 0
    ) -> None:
        self._timer = QTimer(parent)
        self._timer.setSingleShot(True)
        self._timer.setInterval(milliseconds)
        self._timer.timeout.connect(action)

    def __call__(self, *_: object) -> None:
        if not self._timer.isActive():
            self._timer.start()

    def stop(self) -> None:
        self._timer.stop()
