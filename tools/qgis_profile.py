"""A QGIS profile of its own with Lodestone enabled, which leaves the user's untouched."""

from __future__ import annotations

import shutil
import sys
import zipfile
from pathlib import Path

from package import package

_SETTINGS = """[PythonPlugins]
lodestone=true
processing=true

[core]
NewsFeed\\httpsfeedqgisorg\\disabled=true

[fonts]
downloadMissingFonts=false
"""


def empty_profile(root: Path) -> Path:
    """For `qgis --profiles-path root`. Returns where the plugin's folder goes."""
    profile = root / "profiles" / "default"
    (profile / "QGIS").mkdir(parents=True, exist_ok=True)
    (profile / "QGIS" / "QGIS3.ini").write_text(_SETTINGS, encoding="utf-8")
    shutil.rmtree(profile / "python" / "plugins", ignore_errors=True)
    (profile / "python" / "plugins").mkdir(parents=True)
    return profile / "python" / "plugins"


def packaged_profile(root: Path) -> None:
    plugins = empty_profile(root)
    with zipfile.ZipFile(package(root)) as archive:
        archive.extractall(plugins)


def main() -> None:
    packaged_profile(Path(sys.argv[1]))
