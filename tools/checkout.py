"""Makes this checkout importable as `lodestone`, whatever its folder is called."""

from __future__ import annotations

import importlib.util
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def register() -> None:
    if "lodestone" in sys.modules:
        return
    spec = importlib.util.spec_from_file_location(
        "lodestone", ROOT / "__init__.py", submodule_search_locations=[str(ROOT)]
    )
    if spec is None or spec.loader is None:
        raise ImportError(f"{ROOT} is not a Lodestone checkout")
    sys.modules["lodestone"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules["lodestone"])
