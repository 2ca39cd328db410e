"""When a survey was flown, from its own fields, for the IGRF."""

from __future__ import annotations

import datetime
import re
from itertools import islice
from typing import Any

import numpy as np

from ...core.formats.line_data.serial_dates import are_serial_dates, are_serial_times, serial_date
from ...core.formats.numbers import is_number, parse_number
from ..compat import plain
from ..files.read.table import Table
from ..messages import Progress

_FIRST_FEATURES = 200
_DATED = re.compile(r"date|datum|year|epoch|timestamp|utc|^time$|^yyyy|^ymd$")
_TIMED = re.compile(r"time|zeit")
_LAST_EPSG_CODE = 32_766  # of a map grid, which a field called datum may hold
# These tell when the file was worked on, or name a coordinate.
_NOT_THE_FLIGHT = re.compile(r"creat|modif|edit|updat|process|load|import|export|valid|north|east")
_YEAR = r"(?P<year>19[0-9]{2}|20[0-2][0-9])"
_FORMS = [
    re.compile(form)
    for form in (
        _YEAR + r"(?P<month>0[1-9]|1[0-2])(?P<day>[0-3][0-9])(?:[0-9]{6})?(?![0-9])",
        _YEAR + r"[-/.](?P<month>0?[1-9]|1[0-2])[-/.](?P<day>[0-3]?[0-9])",
        # Day or month first: the year alone is sure, and moves the field little.
        r"[0-3]?[0-9][-/. ](?:[0-3]?[0-9]|[A-Za-z]{3,9})[-/. ]" + _YEAR + r"(?![0-9])",
    )
]
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH_AND_YEAR = re.compile(rf"({'|'.join(_MONTHS)})[a-z]*[-/., ]+{_YEAR}$", re.IGNORECASE)
_YEAR_ALONE = re.compile(_YEAR + r"(\.[0-9]*)?$")


def survey_date(table: Table) -> datetime.date | None:
    """The first date in a field that is named or typed as one; else a spreadsheet's serial date."""
    names = {
        index: field.name().lower()
        for index, field in enumerate(table.fields)
        if not _NOT_THE_FLIGHT.search(field.name().lower())
    }
    dated = [i for i in names if table.fields.at(i).isDateOrTime() or _DATED.search(names[i])]
    wanted = [index for index in names if index in dated or _TIMED.search(names[index])]
    features = islice(table.features(Progress(), wanted), _FIRST_FEATURES) if wanted else ()
    rows = [{index: plain(feature[index]) for index in wanted} for feature in features]
    for row in rows:
        for index in dated:
            may_be_year = bool(re.search("date|year|yyyy", names[index]))
            if date := _written_date(row[index], may_be_year):
                return date
    serial = (_serial_date_in(names[index], [row[index] for row in rows]) for index in wanted)
    return next(filter(None, serial), None)


def _serial_date_in(name: str, cells: list[Any]) -> datetime.date | None:
    """The date of a field that holds serial dates. A field of times may hold seconds instead."""
    texts = [str(cell).strip() for cell in cells]
    # A leading zero belongs to a code such as YYMMDD.
    days = np.array([parse_number(t, ".") for t in texts if is_number(t) and t[0] != "0"])
    if "datum" in name:
        days = days[days > _LAST_EPSG_CODE]
    is_serial = are_serial_dates(days) if re.search("date|datum", name) else are_serial_times(days)
    return serial_date(np.median(days[days > 0])) if is_serial else None


def as_date(value: Any, may_be_year: bool) -> datetime.date | None:
    """The date that is typed or in a cell, if any. A year alone stands for its middle."""
    return _written_date(value, may_be_year) or _serial_date_in("date", [value])


def _written_date(value: Any, may_be_year: bool) -> datetime.date | None:
    text = value.toString("yyyyMMdd") if hasattr(value, "toString") else str(value).strip()
    if named := _MONTH_AND_YEAR.match(text):
        return datetime.date(int(named["year"]), _MONTHS.index(named[1].lower()) + 1, 15)
    forms = [*_FORMS, _YEAR_ALONE] if may_be_year else _FORMS
    match = next(filter(None, (form.match(text) for form in forms)), None)
    if match is None:
        return None
    parts = {"month": "7", "day": "1"} | match.groupdict()
    try:
        return datetime.date(int(parts["year"]), int(parts["month"]), int(parts["day"]))
    except ValueError:
        return None
