"""A local grid in Norway, near the edge of its UTM zone, where grid north is 2.5° from true."""

import numpy as np

from support.layers import reproject

BEARING = 117.0
ZONE = "EPSG:32632"
PEGS = np.array([(0, 0), (80, 0), (0, 30)], float)
_TRUE_METRES = "+proj=aeqd +lon_0=11.9 +lat_0=60.2 +datum=WGS84"


def in_world(on_grid, crs="EPSG:4326"):
    """Where points of the grid are, as its y axis bears `BEARING` from true north."""
    sine, cosine = np.sin(np.radians(BEARING)), np.cos(np.radians(BEARING))
    return reproject(np.array(on_grid) @ [[cosine, -sine], [sine, cosine]], _TRUE_METRES, crs)


def peg_rows(crs="EPSG:4326"):
    return np.hstack([PEGS, in_world(PEGS, crs)])
