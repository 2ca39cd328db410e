import os

import pytest
from hypothesis import settings

import checkout

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("PYTEST_QT_API", "pyqt5")
checkout.register()

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def plugin(qgis_processing, qgis_new_project):
    """The plugin as qgis_process loads it."""
    import lodestone

    loaded = lodestone.classFactory(None)
    loaded.initProcessing()
    yield loaded
    loaded.unload()
