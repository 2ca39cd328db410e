"""The workbench's settings, as one versioned entry of a QGIS project."""

from __future__ import annotations

import json
from typing import Any

from qgis.core import QgsProject

from .messages import tr

FORMAT_VERSION = 1
_ENTRY = ("lodestone", "workbench")


def has_state(project: QgsProject) -> bool:
    return bool(project.readEntry(*_ENTRY)[0])


def read_state(project: QgsProject) -> dict[str, Any]:
    state: dict[str, Any] = json.loads(project.readEntry(*_ENTRY)[0] or "{}")
    if state.get("format_version", FORMAT_VERSION) != FORMAT_VERSION:
        raise ValueError(
            tr("This project was saved by a newer Lodestone. Update Lodestone to work on it.")
        )
    return state


def write_state(project: QgsProject, state: dict[str, Any]) -> None:
    """A newer version's entry is never written over."""
    text = json.dumps({"format_version": FORMAT_VERSION} | state)
    if json.loads(text) != read_state(project):
        project.writeEntry(*_ENTRY, text)
