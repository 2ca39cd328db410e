"""Lodestone: magnetic, gravity and airborne EM modelling in QGIS."""

from __future__ import annotations

from typing import Any


def classFactory(iface: Any) -> Any:
    """QGIS's entry point. The import waits until here so that `lodestone.core` needs no QGIS."""
    from .entry import LodestonePlugin

    return LodestonePlugin(iface)
