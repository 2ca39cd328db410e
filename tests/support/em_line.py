"""One GEOTEM line as a layer's rows, with a true anomaly and a false one."""

import numpy as np

from lodestone.core import AemSystem, aem_response
from support import thin_sheets
from support.workbench import GROUND, PLATE, at

GEOTEM = AemSystem.read("geotem")


def rows_over_conductor_and_edge():
    """A conductor at 0, and the overburden's edge at 2,000 m. The fiducial is 9,000 + east."""
    east = np.arange(-1500.0, 3500, 25)
    along = (east - 2000).clip(-1500, 1500)
    response = thin_sheets.over_edge(GEOTEM, 120, lambda x: np.where(x < 0, 1.5, 10), along)
    response += aem_response(
        [PLATE], (east, 0, GROUND + 120), 90, GEOTEM, 0, covers=[(1.5, GROUND)]
    )
    response += np.random.default_rng(0).normal(0, 3, response.shape)
    return [
        (
            at(x, 0),
            {"line": "L10", "radar": 120, "dem": GROUND, "Fiducial": 9000 + x}
            | {f"EM{'XYZ'[c]}[{w}]": values[w, c] for c in (0, 2) for w in range(16)},
        )
        for x, values in zip(east, response)
    ]
