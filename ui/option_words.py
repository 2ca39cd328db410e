"""Messages about an import, with the dialog's controls in place of the algorithm's parameters."""

from __future__ import annotations

import re

from ..plugin.messages import tr


def in_dialog_words(text: str) -> str:
    controls = {
        "set SKIP_BAD_ROWS": tr("tick “Skip malformed rows”"),
        "X_FIELD": tr("“Easting or longitude”"),
        "Y_FIELD": tr("“Northing or latitude”"),
        "DECIMAL": tr("the decimal mark, under “Reading”"),
        "DUMMIES": tr("“Dummy values”"),
        "See ENCODING.": tr("The algorithm Import survey can read other encodings."),
        " See CRS.": " " + tr("If that is wrong, choose the CRS."),
    }
    # A column of one of these names is in quotes.
    names = "|".join(map(re.escape, controls))
    return re.sub(rf"(?<!')({names})(?!')", lambda match: controls[match[1]], text)
