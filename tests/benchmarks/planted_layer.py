"""The whole of Osborne as a layer, with planted bodies. Release 0.2.0 imports this too."""

import numpy as np

from in_qgis import save_as_geopackage
from support import planted
from support.layers import csv_layer

FIELD = {name.upper(): value for name, value in vars(planted.FIELD).items()}


def planted_survey(folder, count=40):
    """The planted bodies, and the parameters by which an algorithm reads their survey."""
    bodies, (east, north, up, tmi, line) = planted.planted_over_survey(0, count)
    table = np.column_stack([line, planted.in_degrees(east, north), up, tmi])
    np.savetxt(folder / "s.csv", table, "%.10g", ",", header="line,x,y,up,tmi", comments="")
    save_as_geopackage(csv_layer(folder / "s.csv", "x", "y", "EPSG:4326"), folder / "s.gpkg")
    survey = {"INPUT": folder / "s.gpkg", "OBSERVED": "tmi", "LINE_FIELD": "line"}
    survey |= {"ELEVATION_FIELD": "up", "CLEARANCE": planted.CLEARANCE}
    return bodies, survey
