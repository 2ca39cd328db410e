import os
from pathlib import Path

import pytest
from hypothesis import settings

import checkout

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("PYTEST_QT_API", "pyqt5")
checkout.register()

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def plugin(qgis_processing, qgis_new_project, monkeypatch):
    """The plugin as qgis_process loads it."""
    from processing.gui import Postprocessing

    import lodestone

    # As there, results are loaded with no window. pytest-qgis's stand-in is too bare for 3.40.
    monkeypatch.setattr(Postprocessing, "iface", None, raising=False)
    loaded = lodestone.classFactory(None)
    loaded.initProcessing()
    yield loaded
    loaded.unload()


@pytest.fixture
def windows(monkeypatch):
    """As on Windows, a file that this process has open can be neither replaced nor deleted."""

    def refusing(function, paths):
        def call(*arguments, **options):
            descriptors = Path("/proc/self/fd").iterdir()
            opened = {os.path.realpath(descriptor) for descriptor in descriptors}
            for path in arguments[:paths]:
                if os.path.realpath(path) in opened:
                    raise PermissionError(13, "The file is being used by another process", path)
            return function(*arguments, **options)

        return call

    for name, paths in (("replace", 2), ("rename", 2), ("unlink", 1)):
        monkeypatch.setattr(os, name, refusing(getattr(os, name), paths))
