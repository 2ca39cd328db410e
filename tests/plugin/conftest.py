import pytest


@pytest.fixture(autouse=True)
def _loaded(plugin):
    """Every test here runs with the provider registered."""
