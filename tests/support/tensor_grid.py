"""Rasters with a band for each of several channels."""

import numpy as np
from osgeo import gdal

from lodestone.core import forward
from support.layers import ON_MERIDIAN, UTM, reference
from support.physics import FIELD

CELL, SIDE = 40, 80


def modelled_cells(bodies, channels, up):
    """The channels on the cells of `write_bands`, about the middle of its UTM zone."""
    across = (np.arange(SIDE) - (SIDE - 1) / 2) * CELL / 0.9996
    return forward(bodies, (*np.meshgrid(across, -across), up), FIELD, channels)


def write_bands(path, bands, unit=""):
    dataset = gdal.GetDriverByName("GTiff").Create(
        str(path), SIDE, SIDE, len(bands), gdal.GDT_Float64
    )
    x, y = ON_MERIDIAN + SIDE * CELL / 2 * np.array([-1, 1])
    dataset.SetGeoTransform((x, CELL, 0, y, 0, -CELL))
    dataset.SetSpatialRef(reference(UTM))
    for number, (name, values) in enumerate(bands.items(), 1):
        band = dataset.GetRasterBand(number)
        band.SetDescription(name)
        band.SetUnitType(unit)
        band.WriteArray(values)
    return str(path)


def tilt_of(north, east, down):
    return np.degrees(np.arcsin(down / np.sqrt(north**2 + east**2 + down**2)))
