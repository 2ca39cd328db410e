"""A failed import is blamed on its real cause."""

import importlib
import sys

import pytest

from lodestone.plugin.import_failure import import_failure


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (None, "needs the Python package matplotlib, which this QGIS lacks"),
        ("__version__ = '3.1.2'", "needs matplotlib 3.3 or later, and this QGIS has 3.1.2"),
        ("__version__ = '3.9.0'", "matplotlib 3.9.0 failed (ModuleNotFoundError: No module named"),
        ("raise ValueError('dtype size changed')", "matplotlib failed (ValueError: dtype size"),
        ("import a_lost_dependency", "needs the Python package a_lost_dependency"),
    ],
)
def test_a_package_that_is_missing_old_or_broken(tmp_path, monkeypatch, source, words):
    for name in ["matplotlib", *(each for each in sys.modules if each.startswith("matplotlib."))]:
        monkeypatch.setitem(sys.modules, name, None)
        monkeypatch.delitem(sys.modules, name)
    if source is not None:
        (tmp_path / "matplotlib").mkdir()
        (tmp_path / "matplotlib" / "__init__.py").write_text(source)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "path", [str(tmp_path)])
        with pytest.raises((ImportError, ValueError)) as raised:
            importlib.import_module("matplotlib.figure")
    assert words in import_failure(raised.value)


def test_a_file_of_lodestones_own():
    with pytest.raises(ImportError) as raised:
        importlib.import_module("lodestone.core.lost")
    assert "install it again" in import_failure(raised.value)
