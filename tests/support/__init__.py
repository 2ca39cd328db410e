"""Helpers that several test files share."""

import json

import pytest

from checkout import ROOT


def reference_cases(name):
    return json.loads((ROOT / "tests" / "data" / name).read_text(encoding="utf-8"))


def shared_file(relative):
    """Other people's data, which is kept beside the checkout and not in it."""
    path = ROOT.parent / "shared" / relative
    if not path.exists():
        pytest.skip(f"{relative} is not in a folder called shared beside the checkout")
    return path
