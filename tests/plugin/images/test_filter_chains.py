"""Chains of filters against the fields that they should give, and the chains that are refused."""

import itertools

import numpy as np
import pytest
from qgis.core import QgsCoordinateTransformContext, QgsProcessingException

from lodestone.core import AmbientField, Ellipsoid, forward
from lodestone.core.direction import TENSOR
from lodestone.plugin.crs import crs_from
from lodestone.plugin.files.grid import Grid
from lodestone.plugin.images.filter_chain import FilterRules
from lodestone.plugin.images.filters import FILTERS, NOT_FIELDS
from lodestone.plugin.images.filters import REDUCTION_TO_POLE as POLE
from lodestone.plugin.images.filters import SOURCE_STRENGTH as STRENGTH
from lodestone.plugin.images.filters import TILT_ANGLE as TILT
from lodestone.plugin.images.filters import TOTAL_GRADIENT as TOTAL
from lodestone.plugin.images.filters import UPWARD_CONTINUATION as UP
from lodestone.plugin.images.filters import VERTICAL_DERIVATIVE as DERIVATIVE
from lodestone.plugin.images.image import Image
from lodestone.plugin.messages import Progress
from support.layers import Log, read_raster, run
from support.physics import FIELD
from support.tensor_grid import CELL, SIDE, tilt_of, write_bands

HEIGHT = 100
ACROSS = (np.arange(SIDE) - (SIDE - 1) / 2) * CELL
EAST, NORTH = np.meshgrid(ACROSS, -ACROSS)
SPHERE = Ellipsoid(east=0, north=0, elevation=-250, a=100, b=100, c=100, susceptibility=0.1)
AT_POLE = AmbientField(FIELD.intensity, 90, 0)
RULES = FilterRules("tmi", ["tmi"], FIELD, covers_area=True)


def truth(channels, names):
    field, up = AT_POLE if POLE in names else FIELD, HEIGHT if UP in names else 0
    return forward([SPHERE], (EAST, NORTH, up), field, channels)


def filtered(names):
    grid = Grid(crs_from(None), (0, CELL, 0, 0, 0, -CELL), SIDE, SIDE)
    image = Image(grid, truth(["tmi"], [])["tmi"], QgsCoordinateTransformContext())
    return RULES.chain(names, HEIGHT).of(image, Progress()).values


@pytest.mark.parametrize(
    ("names", "channel"),
    [
        ([POLE, DERIVATIVE], "tmi_d"),
        ([DERIVATIVE, UP], "tmi_d"),
        ([UP, POLE], "tmi"),
        ([POLE, UP, DERIVATIVE], "tmi_d"),
        ([POLE, UP, TOTAL], "total_gradient"),
        ([UP, STRENGTH], "nss"),
    ],
)
def test_a_chain_gives_the_field_that_would_be_measured_there(names, channel):
    expected = truth([channel], names)[channel]
    assert np.abs(filtered(names) - expected).max() < 0.01 * expected.max()


@pytest.mark.parametrize("names", [[UP, TILT], [POLE, TILT], [POLE, UP, TILT]])
def test_the_tilt_of_a_prepared_field(names):
    expected = tilt_of(*truth(["tmi_n", "tmi_e", "tmi_d"], names).values())
    assert np.abs(filtered(names) - expected)[np.hypot(EAST, NORTH) < 500].max() < 1


def test_no_order_of_choices_puts_a_filter_after_one_that_leaves_no_field():
    for choices in itertools.permutations(FILTERS, 3):
        names = []
        for name in choices:
            names = RULES.added(names, name)
        steps = RULES.chain(names, HEIGHT).steps
        assert (choices[-1] in steps, sorted(steps)) == (True, sorted(names))
        assert set(steps[:-1]).isdisjoint(NOT_FIELDS)
        assert not {POLE, STRENGTH} <= set(steps)


def test_only_what_suits_the_channel_is_applied():
    gravity = FilterRules("g_d", ["g_d"], FIELD, covers_area=True)
    assert gravity.chain([POLE, UP, TILT], 50).title == "continued up 50 m, tilt angle"
    assert not any(map(FilterRules("total_gradient", [], FIELD, True).suits, FILTERS))
    tensor = FilterRules("b_dd", TENSOR, FIELD, covers_area=True)
    assert tensor.added([UP], STRENGTH) == [STRENGTH]
    assert tensor.chain([UP, STRENGTH], 50).steps == (STRENGTH,)


def test_a_low_latitude_is_doubted_anywhere_in_a_chain():
    rules = FilterRules("tmi", ["tmi"], AmbientField(35000, 10, 0), covers_area=True)
    assert "low latitude" in rules.chain([POLE, DERIVATIVE], 0).cautions()[0]


def test_the_algorithm_filters_its_own_result_unless_that_is_no_field(tmp_path, qgis_processing):
    grid = write_bands(tmp_path / "g.tif", truth(["tmi"], []))
    for name in (UP, TOTAL):
        result = tmp_path / f"{name}.tif"
        run("filtergrid", Log(), INPUT=grid, FILTER=name, HEIGHT=HEIGHT, OUTPUT=result)
        grid = result
    expected = truth(["total_gradient"], [UP])["total_gradient"]
    assert np.abs(read_raster(grid)[TOTAL] - expected).max() < 0.01 * expected.max()
    with pytest.raises(QgsProcessingException, match="not a potential field"):
        run("filtergrid", Log(), INPUT=grid, FILTER=DERIVATIVE, OUTPUT=tmp_path / "o.tif")
