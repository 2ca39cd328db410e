"""How large a level in each EM window can be without being part of a conductor's anomaly."""

from __future__ import annotations

import numpy as np

from ..constants import Array, Mask
from ..data.aem import AemData
from .noise import row_medians
from .sheet_table import trial_sheets

_CONDUCTANCES = np.geomspace(0.02, 200, 41)  # S
_DEPTHS = (0.0, 25.0, 60.0)  # m; a deeper sheet would pass for a bedrock conductor
_LAYERING = 1.5  # the factor by which a sheet may exceed the layered ground that it stands for
_MARGIN = 2.0  # of the noise
_FEWEST_FAR = 8  # soundings


def ground_levels(data: AemData, noise: Array, is_far: Mask) -> Array:
    """For each row, the size of a constant that the ground could add to the modelled overburden.

    It could give what any overburden gives that stays under the usual reading in every window,
    which falls far faster with time than a conductor's anomaly does. It can also give whatever
    level persists at soundings that are far from the bodies.
    """
    sheets = np.abs(trial_sheets(data, _CONDUCTANCES, _DEPTHS).sheet)
    most = _LAYERING * row_medians(np.abs(data.observed)) + _MARGIN * noise
    is_main = data.components == data.main_component
    is_possible = (sheets <= most[:, None])[is_main].all(axis=0)
    of_ground = np.maximum(
        sheets[:, is_possible].max(axis=1, initial=0.0), row_medians(np.abs(data.sheet))
    )
    far = (data.observed - data.sheet)[:, is_far if is_far.sum() >= _FEWEST_FAR else []]
    return np.asarray(np.hypot(of_ground, row_medians(far)))
