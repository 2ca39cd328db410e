"""The process of one part of the benchmarks: calls `main()` of the script that it is given."""

import importlib
import os
import sys
import traceback
from pathlib import Path

import report


def main():
    script = Path(sys.argv[1])
    sys.path.append(str(script.parent))
    status = 0
    try:
        with report.needing_data("the rest of the part"):
            # Imported by name, so that worker processes can find its functions.
            importlib.import_module(script.stem).main()
        report.record(report.FINISHED)
    except Exception as error:
        traceback.print_exc()
        report.record(report.CRASHED, f"{type(error).__name__}: {error}")
        status = 1
    if "qgis.core" in sys.modules:
        # QGIS 3.22 can crash while Python shuts down, which would fail a part that has finished.
        sys.stdout.flush()
        os._exit(status)
    sys.exit(status)
