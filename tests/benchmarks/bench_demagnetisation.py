"""The error of self-demagnetisation, against stored fields of interacting cells."""

from report import heading, row
from support.flat_faced import REFERENCES, errors_against_cells


def main():
    heading("The peak's error against interacting cells")
    for case in REFERENCES["interacting"]:
        for k in (1.0, 3.0):
            peak, anywhere = errors_against_cells(case, k)
            ignored, _ = errors_against_cells(case, k, demagnetize=False)
            detail = f"anywhere {anywhere:.1%}; without, {ignored:.0%}"
            most = 5 if k <= 1 else None
            is_long = "5 diameters long" in case["name"]
            reason = "A long pipe's poles spread down its sides." if is_long else ""
            what = f"{case['name']}, k = {k:g}"
            row(what, 100 * abs(peak), "%", at_most=most, detail=detail, expected_miss=reason)
