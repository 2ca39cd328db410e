"""Nothing outside a kind's file knows the kind: a copy of the file behaves as the original does."""

import inspect
import sys
import types

import numpy as np
import pytest

from lodestone.core import (
    AemData,
    AemSystem,
    Conductor,
    Ellipsoid,
    MagneticData,
    aem_response,
    forward,
    propose_body,
)
from lodestone.core.bodies import KINDS
from support.physics import FIELD

STATIONS = (*np.reshape(np.mgrid[-700:701:70, -700:701:140], (2, -1)), 100)
AT = {"east": 0, "north": 0, "elevation": -220}


def registered_copy(kind, monkeypatch):
    module = types.ModuleType(f"{kind.__module__}_copy")
    module.__package__ = "lodestone.core.bodies"
    monkeypatch.setitem(sys.modules, module.__name__, module)
    source = inspect.getsource(sys.modules[kind.__module__])
    exec(source.replace(f'kind = "{kind.kind}"', 'kind = "copy"'), vars(module))
    monkeypatch.setitem(KINDS, "copy", getattr(module, kind.__name__))
    return KINDS["copy"]


def data_for(kind):
    if not kind.is_conductor:
        lens = Ellipsoid(**AT, a=150, b=90, c=50, dip=50, susceptibility=0.3)
        return MagneticData(STATIONS, FIELD, forward([lens], STATIONS, FIELD))
    system, plate = AemSystem.read("geotem"), Conductor(**AT, radius=60, conductivity=5)
    response = aem_response([plate], STATIONS, 90, system, 0)
    return AemData(STATIONS, 90, system, 0, {f"z_0{w + 1}": response[:, w, 2] for w in (2, 5)})


@pytest.mark.slow
@pytest.mark.parametrize("name", list(KINDS))
def test_a_copy_is_fitted_like_its_original(name, monkeypatch):
    kind = KINDS[name]
    copy = registered_copy(kind, monkeypatch)
    assert not issubclass(copy, kind)
    original, copied = (propose_body(each, data_for(kind), 30, 60) for each in (kind, copy))
    assert vars(copied.bodies[0]) == vars(original.bodies[0])
    assert copied.bodies[0].usually_free() == original.bodies[0].usually_free()
    assert copied.r2 > 0.8
