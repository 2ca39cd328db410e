"""The report gives what a warning finds, once, and none of its advice."""

import pytest

from lodestone.ui.report.findings import findings


@pytest.mark.parametrize(
    "finding",
    [
        "Prism 'Mt. Isa No. 2' has a susceptibility of 1.24 SI.",
        "Plate 'O'Neil. East' is seen on only one line.",
        "The body's top is above the survey's ground.",
        "The model misses the intercepts in St. Ives 4.",
        "The clearance of St. Ives 4 is a guess.",
    ],
)
def test_advice_is_cut_and_names_stay_whole(finding):
    for advice in ("", " Check the system's heights. Then fit 'it' again."):
        assert findings([finding + advice], ["St. Ives 4", "T1"]) == [finding]


def test_no_finding_is_repeated():
    warnings = [
        "Nothing stands out. Widen the window.",
        "The field is a guess. Set it.",
        "No chance is given. Nothing stands out. Widen the window.",
        "The field is a guess, and may be out. Set it.",
        "Nothing stands out.",
    ]
    assert findings(warnings, []) == [
        "Nothing stands out.",
        "The field is a guess, and may be out.",
        "No chance is given.",
    ]
