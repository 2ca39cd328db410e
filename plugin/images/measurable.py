"""The smallest responses that are worth drawing: well below the noise of the best instruments."""

from __future__ import annotations

from ...core.constants import MU0
from ..runs.aem import AemRun
from ..runs.run import Run

_LEAST = {"nT": 1e-3, "nT/m": 1e-5, "nT·m": 1e-2, "mGal": 1e-4, "E": 1e-2}
# EM data come in many units, some normalised, so these are in T and T/s for each A·m² of the
# transmitter. With 10⁶ A·m² they are 0.01 fT and 0.001 nT/s.
_LEAST_FOR_MOMENT = {"b": 1e-23, "dbdt": 1e-18}


def least_drawn(run: Run, name: str) -> float:
    """The size below which a channel or an EM window counts as nothing, in its own unit."""
    if not isinstance(run, AemRun):
        return _LEAST[run.units[name]]
    system = run.setup.system
    component = next(window.component for window in run.windows if window.name == name)
    field = _LEAST_FOR_MOMENT[system.quantity] * abs(system.moment) / MU0
    return field * abs(float(system.output_factors[component]))
