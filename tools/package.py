"""Writes dist/lodestone-<version>.zip, as QGIS's plugin manager and repository take it."""

from __future__ import annotations

import configparser
import zipfile
from pathlib import Path

from checkout import ROOT

_SHIPPED = (
    "__init__.py",
    "entry.py",
    "metadata.txt",
    "LICENSE",
    "README.md",
    "CHANGELOG.md",
    "docs",
    "core",
    "plugin",
    "ui",
    "resources",
)


def package(folder: Path) -> Path:
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    folder.mkdir(exist_ok=True)
    target = folder / f"lodestone-{metadata['general']['version']}.zip"
    files = [path for name in _SHIPPED for path in (ROOT / name, *sorted((ROOT / name).rglob("*")))]
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in files:
            inside = path.relative_to(ROOT)
            if path.is_file() and not any(
                part.startswith((".", "__pycache__")) for part in inside.parts
            ):
                archive.write(path, Path("lodestone") / inside)
    return target


def main() -> None:
    print(package(ROOT / "dist"))
