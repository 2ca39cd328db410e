import datetime

import pytest

from lodestone.plugin.files.layers import open_vector
from lodestone.plugin.files.read.table import Table
from lodestone.plugin.survey.flight_date import survey_date
from support.layers import UTM, write_layer


@pytest.mark.parametrize(
    ("name", "value", "date"),
    [
        ("Date", 19900731, "1990-07-31"),
        ("flight_date", "1990/7/4", "1990-07-04"),
        ("UTC", "2009-12-02T10:00:00", "2009-12-02"),
        ("DATE", "04/05/2010", "2010-07-01"),
        ("date", "4-Mar-1996", "1996-07-01"),
        ("Year", 1985, "1985-07-01"),
        ("utc", 2010.5, None),
        ("date", 99999999, None),
        ("last_edited_date", "2024-01-01", None),
        ("fiducial", 19900731, None),
        ("Date", 36526, "2000-01-01"),
        ("DateTime", 44197.75, "2021-01-01"),
        ("Datum", "44197,75", "2021-01-01"),
        ("date", 40312.5, "2010-05-14"),
        ("date", 40312, None),  # or 12 March 2004
        ("date", "040399", None),
        ("date", 210101, None),
        ("julian_date", 21123, None),
        ("date", 123, None),
        ("datum", 28354, None),
        ("time", 44197.5, None),
        ("fid", 44197, None),
    ],
)
def test_a_date_is_found_past_empty_rows(tmp_path, name, value, date):
    source = write_layer(tmp_path / "s.gpkg", [((0, 0), {}), ((1, 1), {name: value})], UTM)
    layer = open_vector(source, "s")
    assert survey_date(Table.of(layer)) == (date and datetime.date.fromisoformat(date))


@pytest.mark.parametrize(("step", "date"), [(1 / 86_400, datetime.date(2021, 1, 1)), (0.1, None)])
def test_times_that_are_serial_dates_and_not_seconds(tmp_path, step, date):
    rows = [((tick, 0), {"GPS_Time": 44197.5 + tick * step}) for tick in range(9)]
    layer = open_vector(write_layer(tmp_path / "s.gpkg", rows, UTM), "s")
    assert survey_date(Table.of(layer)) == date
