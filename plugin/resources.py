"""Icons and the plugin's own description."""

from __future__ import annotations

import configparser
from collections.abc import Mapping
from pathlib import Path

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QSize, QTranslator
from qgis.PyQt.QtGui import QIcon, QImage, QImageReader

ROOT = Path(__file__).resolve().parent.parent


def icon(name: str) -> QIcon:
    """The icon of this name, or the plugin's own where there is none."""
    path = ROOT / "resources" / "icons" / f"{name}.svg"
    return QIcon(str(path if path.exists() else path.with_name("lodestone.svg")))


def read_scaled(reader: QImageReader, size: QSize) -> QImage:
    """A picture file, smoothly scaled to this size.

    QImage's own scaling waits for Qt's thread pool while it holds Python's lock, which the tasks in
    that pool wait for in turn. A reader lets go of the lock.
    """
    reader.setScaledSize(size)
    return reader.read()


def version() -> str:
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    return metadata["general"]["version"]


def stamped(record: Mapping[str, str]) -> dict[str, str]:
    """What an output records, with the version that made it."""
    return {"LODESTONE_VERSION": version(), **record}


def install_translation() -> QTranslator:
    """Installs the translation into QGIS's language, if resources/i18n has a compiled one."""
    translator = QTranslator()
    if translator.load(f"lodestone_{QgsApplication.locale()}", str(ROOT / "resources" / "i18n")):
        QgsApplication.installTranslator(translator)
    return translator
