"""The warning that a body's ground elevation is not the survey's."""

from types import SimpleNamespace

import pytest

from lodestone.core import Dipole
from lodestone.plugin.model.ground import Terrain


class LevelTerrain(Terrain):
    def at(self, east, north):
        return 265.5, 265.0


@pytest.mark.parametrize(
    ("ground", "words"), [(265.01, None), (265.2, "0.2 m above"), (262.0, "3 m below")]
)
def test_it_gives_the_difference_unless_that_is_negligible(ground, words):
    body = Dipole(east=0, north=0, elevation=ground - 0.3, moment=1, azimuth=0, plunge=60)
    model = SimpleNamespace(rows=[SimpleNamespace(label="Dipole", ground=ground)], bodies=[body])
    cautions = LevelTerrain(None, None).cautions(model)
    assert [words in each for each in cautions] == ([True] if words else [])
