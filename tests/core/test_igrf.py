import csv
import datetime

import numpy as np
import pytest

from lodestone.core import AmbientField
from support import shared_file


def test_the_british_geological_surveys_values():
    with shared_file("reference/igrf14_bgs.csv").open() as file:
        rows = list(csv.DictReader(file))
    errors = []
    for row in rows:
        place = (float(row[key]) for key in ("longitude", "latitude", "height_m"))
        expected = [float(row["north_nT"]), float(row["east_nT"]), -float(row["up_nT"])]
        errors.append(np.abs(AmbientField.igrf(*place, row["date"]).vector - expected).max())
    assert len(errors) == 2812
    assert max(errors) < 2


def test_the_field_of_the_osborne_survey():
    field = AmbientField.igrf(140.575, -22.095, 350, datetime.date(1990, 7, 1))
    assert field.intensity == pytest.approx(52084, abs=10)
    assert (field.inclination, field.declination) == pytest.approx((-53.4, 6.7), abs=0.06)


def test_dates_in_any_form():
    forms = ("2020-07-02", datetime.date(2020, 7, 2), datetime.datetime(2020, 7, 2, 9), 2020.5)
    assert len({AmbientField.igrf(-49, -28, 0, date) for date in forms}) == 1
    assert AmbientField.igrf(-49, -28, 0, 2010).declination < 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0, 0, 0, "1899-12-31"), "from 1900-01-01 to 2030-01-01"),
        ((0, 0, 0, "2030-01-02"), "from 1900-01-01 to 2030-01-01"),
        ((0, 0, 0, "7/1/1990"), "date must be"),
        ((-22, 140, 0, 1990), "latitude must be between -90 and 90"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ValueError, match=message):
        AmbientField.igrf(*arguments)
