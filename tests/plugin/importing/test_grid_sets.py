"""Several grids, one for each component, as the bands of one GeoTIFF."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException

from lodestone.plugin.importing.grid_set import companions_of
from lodestone.plugin.importing.open_grid import open_grid
from support import shared_file
from support.layers import UTM, run, write_raster


def test_canobie_is_read_as_gdal_reads_it(tmp_path):
    first = shared_file("surveys/canobie/FSF_GNE_2p67_final.ERS")
    companions, left_out = companions_of(open_grid(first))
    assert (len(companions), left_out) == (7, [])
    more = [grid.path for grid in companions]
    run("importgrid", INPUT=first, MORE_GRIDS=list(map(str, more)), OUTPUT=tmp_path / "o.tif")
    dataset = gdal.Open(str(tmp_path / "o.tif"))
    assert dataset.GetSpatialRef().GetAuthorityCode(None) == "7854"
    for number, path in enumerate([first, *more], start=1):
        source, band = gdal.Open(str(path)), dataset.GetRasterBand(number)
        assert (band.GetDescription(), dataset.GetGeoTransform()) == (
            path.stem,
            source.GetGeoTransform(),
        )
        is_known = source.GetRasterBand(1).GetMaskBand().ReadAsArray() > 0
        right = np.where(is_known, source.ReadAsArray(), np.nan)
        np.testing.assert_array_equal(band.ReadAsArray(), right)


@pytest.mark.parametrize(
    ("shape", "west", "crs", "message"),
    [
        ((3, 5), 100, UTM, "same cells.*4 by 3 cells.*5 by 3 cells"),
        ((3, 4), 105, UTM, "same cells.*from 100, 500.*from 105, 500"),
        ((3, 4), 100, "EPSG:32611", "same CRS.*'a_Bx.tif'.*'a_By.tif' in EPSG:32611"),
    ],
)
def test_grids_that_differ_are_not_joined(tmp_path, shape, west, crs, message):
    first = write_raster(tmp_path / "a_Bx.tif", np.ones((3, 4)), 100, 500, 10, crs=UTM)
    other = write_raster(tmp_path / "a_By.tif", np.ones(shape), west, 500, 10, crs=crs)
    assert companions_of(open_grid(tmp_path / "a_Bx.tif")) == ([], [tmp_path / "a_By.tif"])
    with pytest.raises(QgsProcessingException, match=message):
        run("importgrid", INPUT=first, MORE_GRIDS=[other], OUTPUT=tmp_path / "o.tif")


def test_a_further_grid_is_not_overwritten(tmp_path):
    first, other = (write_raster(tmp_path / f"{n}.tif", np.ones((3, 4)), 0, 9, 3) for n in "ab")
    with pytest.raises(QgsProcessingException, match="b.tif"):
        run("importgrid", INPUT=first, MORE_GRIDS=[other], OUTPUT=other)
