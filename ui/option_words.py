"""Messages with the names of controls in place of the algorithms' parameters."""

from __future__ import annotations

import re

from ..plugin.messages import tr


def in_dialog_words(text: str) -> str:
    """A message for the import dialog."""
    controls = {
        "set SKIP_BAD_ROWS": tr("tick “Skip malformed rows”"),
        "X_FIELD": tr("“Easting or longitude”"),
        "Y_FIELD": tr("“Northing or latitude”"),
        "DECIMAL": tr("the decimal mark, under “File format”"),
        "DUMMIES": tr("“Dummy values”"),
        "See ENCODING.": tr("The algorithm Import survey can read other encodings."),
        " See CRS.": " " + tr("If that is wrong, choose the CRS."),
    }
    return _reworded(text, controls)


def in_tab_words(text: str) -> str:
    """A message for the Survey tab."""
    controls = {
        "See HEIGHT_UNIT.": tr("If Z is in feet, choose ft under Heights."),
        "See HEADING.": tr("Check the line names under Lines."),
        "See CRS.": tr("If that is wrong, set the layer's CRS."),
    }
    return _reworded(text, controls)


def _reworded(text: str, controls: dict[str, str]) -> str:
    # A column of one of these names is in quotes.
    names = "|".join(map(re.escape, controls))
    return re.sub(rf"(?<!')({names})(?!')", lambda match: controls[match[1]], text)
