"""Runs `main()` of a script with this checkout importable as `lodestone`."""

from __future__ import annotations

import runpy
import sys
from pathlib import Path

import checkout

checkout.register()
sys.argv = sys.argv[1:]
sys.path += [str(Path(sys.argv[0]).parent), str(checkout.ROOT / "tests")]
runpy.run_path(sys.argv[0])["main"]()
