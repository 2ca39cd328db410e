"""When a survey was flown, from its own fields, for the IGRF."""

from __future__ import annotations

import datetime
import re
from itertools import islice
from typing import Any

from ..compat import plain
from ..files.read.table import Table
from ..messages import Progress

_FIRST_FEATURES = 200
_DATED = re.compile(r"date|datum|year|epoch|timestamp|utc|^time$|^yyyy|^ymd$")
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
    """The first date in a field that is named or typed as one."""
    dated = {
        index: field.name().lower()
        for index, field in enumerate(table.fields)
        if (field.isDateOrTime() or _DATED.search(field.name().lower()))
        and not _NOT_THE_FLIGHT.search(field.name().lower())
    }
    features = islice(table.features(Progress(), list(dated)), _FIRST_FEATURES) if dated else ()
    for feature in features:
        for index, name in dated.items():
            may_be_year = bool(re.search("date|year|yyyy", name))
            if date := as_date(plain(feature[index]), may_be_year):
                return date
    return None


def as_date(value: Any, may_be_year: bool) -> datetime.date | None:
    """The date in a cell, if any. Where only the year is known, it is the year's middle."""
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
