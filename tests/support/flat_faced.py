"""The values that tools/flat_faced_references.py stores."""

import json
from pathlib import Path

import numpy as np

from lodestone.core import AmbientField
from lodestone.core.bodies import KINDS
from support.physics import channel

REFERENCES = json.loads((Path(__file__).parents[1] / "data" / "flat_faced.json").read_text())
ELL = [(-80, -60), (120, -60), (120, 10), (-10, 10), (-10, 150), (-80, 150)]


def body_of(case):
    values = dict(case["body"])
    return KINDS[values.pop("kind")](**values)


def errors_against_cells(case, susceptibility, demagnetize=True):
    """The error of the anomaly's peak, and the largest anywhere, as shares of the cells' peak."""
    body = body_of(case).changed(susceptibility=susceptibility, demagnetize=demagnetize)
    field = AmbientField(**REFERENCES["field"])
    expected = np.array(case["tmi"][str(susceptibility)])
    tmi = channel([body], np.transpose(case["stations"]), "tmi", field)
    return tmi.max() / expected.max() - 1, np.abs(tmi - expected).max() / expected.max()
