"""What differs between matplotlib 3.3, which QGIS for macOS ships, and later versions."""

from __future__ import annotations

import matplotlib

# matplotlib takes the Qt binding that is already loaded, so QGIS's must come first.
import qgis.PyQt.QtCore  # noqa: F401

if hasattr(matplotlib, "colormaps"):  # from 3.5, which also has one backend for Qt 5 and Qt 6
    from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg

    TURBO = matplotlib.colormaps["turbo"]
else:
    from matplotlib import cm
    from matplotlib.backends.backend_qt5agg import FigureCanvasQTAgg

    TURBO = cm.get_cmap("turbo")

__all__ = ["TURBO", "FigureCanvasQTAgg"]
