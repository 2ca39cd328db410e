"""Explains why a part of Lodestone could not be imported. It needs only QGIS itself."""

from __future__ import annotations

import re
import sys
import traceback

from .messages import tr

_OLDEST = {"numpy": (1, 20), "scipy": (1, 5), "matplotlib": (3, 3), "osgeo": (3, 3)}
"""The oldest supported version of each package that QGIS is expected to ship."""
_INSTALLED_AS = {"osgeo": "gdal"}
_OWN = __name__.partition(".")[0]


def import_failure(error: Exception) -> str:
    """The cause of an error that an import raised, and what to do about it."""
    problem = f"{type(error).__name__}: {error}"
    package = _package_at_fault(error)
    if package == _OWN:
        return tr(
            "Lodestone could not load ({problem}). Its files may be damaged: install it again, "
            "and restart QGIS.",
            problem=problem,
        )
    name = _INSTALLED_AS.get(package, package)
    if isinstance(error, ModuleNotFoundError) and sys.modules.get(package) is None:
        return tr(
            "Lodestone needs the Python package {name}, which this QGIS lacks. On Linux install "
            "python3-{name} with the system's package manager; on Windows choose python3-{name} in "
            "the OSGeo4W installer. Then restart QGIS.",
            name=name,
        )
    version = str(getattr(sys.modules.get(package), "__version__", ""))
    numbers = tuple(map(int, re.findall(r"\d+", version)[:2]))
    if numbers and numbers < _OLDEST.get(package, ()):
        return tr(
            "Lodestone needs {name} {oldest} or later, and this QGIS has {version} ({problem}). "
            "Install a newer QGIS.",
            name=name,
            oldest=".".join(map(str, _OLDEST[package])),
            version=version,
            problem=problem,
        )
    return tr(
        "Lodestone could not load, as the Python package {name} failed ({problem}). A package that "
        "was installed with pip may be hiding the one that came with QGIS.",
        name=f"{name} {version}".strip(),
        problem=problem,
    )


def _package_at_fault(error: Exception) -> str:
    """The top-level package that is missing or lacks a name, or else whose code raised."""
    modules = [
        frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_tb(error.__traceback__)
    ]
    packages = [name.partition(".")[0] for name in modules if not name.startswith("importlib")]
    if isinstance(error, ImportError) and error.name:
        named = error.name.partition(".")[0]
        # A compiled module that fails to load is named without its package.
        if isinstance(error, ModuleNotFoundError) or named in sys.modules:
            return named
    return packages[-1] if packages else _OWN
