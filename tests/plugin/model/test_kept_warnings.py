"""The warnings that a body's row keeps of its fit, and how much they matter to a hole."""

import json

from lodestone.core import fit_bodies
from lodestone.core.fitting.report.warnings import Severity
from lodestone.plugin.model.kept_fit import samples_column, severity_by_wording
from support.synthetic import LENS, magnetic


def test_both_of_two_overlapping_bodies_keep_the_warning_and_only_their_own_others():
    pair = [LENS, LENS.changed(east=90, name="second")]
    bounds = [{"depth": (200, 300)}, {}]
    fit = fit_bodies(pair, magnetic(pair, noise=0.004), ["depth"], bounds=bounds, plain=True)
    first, second = (json.loads(*samples_column(fit, index, 0.0).values()) for index in (0, 1))
    assert (first["codes"], second["codes"]) == (["AT_BOUND", "OVERLAP"], ["OVERLAP"])
    assert second["warnings"] == [text for text in fit.warnings if "overlap" in text]


def test_warnings_as_release_0_2_stored_them_keep_their_weight():
    stored = {
        Severity.NO_CHANCE: [
            "Nothing here clearly stands out from the background: the data are about as likely "
            "without the fitted bodies."
        ],
        Severity.SERIOUS: [
            "Pipe rests against the ground, which holds it back: the data want it higher.",
            "The body explains only 12% of its window: other anomalies crowd it.",
            "The fit was stopped before it had converged.",
        ],
        Severity.ROUTINE: [
            "Pipe trades susceptibility against volume: the data fix their combined effect, not "
            "each alone.",
            "Pipe has values that the data do not resolve: length.",
            "Pipe has values that the prior set, not the data: length.",
        ],
    }
    for severity, warnings in stored.items():
        assert set(map(severity_by_wording, warnings)) == {severity}
