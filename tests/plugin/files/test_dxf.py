"""The DXF that exportbodies writes, read back with GDAL and tag by tag."""

import os
import resource
import signal
from contextlib import contextmanager

import numpy as np
import pytest
from osgeo import ogr
from qgis.core import QgsProcessingException

from lodestone.plugin.files.staging import unused_names
from lodestone.plugin.model.rows import stored_values
from support.drilling import enclosed_volume, is_closed
from support.layers import ON_MERIDIAN, UTM, run, write_layer
from support.solids import SOLIDS

DYKE, VOLUME = SOLIDS["dyke"]


def export(folder, names=("a",), body=DYKE, place=ON_MERIDIAN, crs=UTM):
    rows = [(place, {"kind": body.kind, "name": name} | stored_values(body, 0.0)) for name in names]
    run("exportbodies", BODIES=write_layer(folder / "m.gpkg", rows, crs), OUTPUT=folder / "o.dxf")
    return folder / "o.dxf"


def faces_by_layer(path):
    dataset, faces = ogr.Open(str(path)), {}
    for feature in dataset.GetLayer(0):
        corners = feature.geometry().GetGeometryRef(0).GetPoints()[:3]
        faces.setdefault(feature["Layer"], []).append(corners)
    return {name: np.array(each) for name, each in faces.items()}


def tags_in(path):
    lines = path.read_text("cp1252").splitlines()
    return list(zip(map(int, lines[::2]), lines[1::2]))


def variable(tags, name):
    return tags[tags.index((9, name)) + 1][1]


@pytest.mark.parametrize(
    ("crs", "place", "code", "metres"),
    [
        pytest.param(UTM, ON_MERIDIAN, "6", 1, id="metres"),
        pytest.param(None, (0, 0), "6", 1, id="no CRS"),
        pytest.param("EPSG:2222", (700_000, 900_000), "2", 0.3048, id="feet"),
        pytest.param("EPSG:2229", (6_500_000, 1_850_000), "21", 1200 / 3937, id="US survey feet"),
    ],
)
def test_a_drawing_declares_the_unit_that_it_is_in(tmp_path, crs, place, code, metres):
    path = export(tmp_path, place=place, crs=crs)
    assert variable(tags_in(path), "$INSUNITS") == code
    faces = faces_by_layer(path)["a"]
    assert np.ptp(faces[:, :, 2]) * metres == pytest.approx(DYKE.height, rel=1e-5)
    assert enclosed_volume(faces) * metres**3 == pytest.approx(VOLUME, rel=1e-3)


def test_every_handle_is_unique_and_every_layer_and_owner_is_defined(tmp_path):
    path = export(tmp_path, ["0", "a", "A", "a"])
    faces = faces_by_layer(path)
    assert list(faces) == ["0", "a", "A_2", "a_3"]
    assert all(map(is_closed, faces.values()))
    tags = tags_in(path)
    body = tags[tags.index((0, "ENDSEC")) :]
    handles = [int(value, 16) for code, value in body if code in (5, 105)]
    assert len(set(handles)) == len(handles)
    assert max(handles) < int(variable(tags, "$HANDSEED"), 16)
    assert {int(value, 16) for code, value in body if code in (330, 340, 350, 390)} <= {0, *handles}
    defined = [name for kind, (_, name) in zip(body, body[1:]) if kind[1] == "AcDbLayerTableRecord"]
    assert defined == list(faces)


def test_a_repeated_name_takes_the_first_number_that_is_free():
    assert unused_names(["a", "a_3", "A", "a", "a_2"]) == ["a", "a_3", "A_2", "a_4", "a_2_2"]


@contextmanager
def files_limited_to(size):
    """A limit on file size fails a write just as a full disk does."""
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


@pytest.mark.parametrize("share", [0.5, 0.999999], ids=["half way", "as it is closed"])
def test_a_full_disk_is_named_and_leaves_the_earlier_drawing(tmp_path, share):
    path = export(tmp_path, "abcdefgh", SOLIDS["lens"][0])
    earlier = path.read_bytes()
    refusal = pytest.raises(QgsProcessingException, match=r"Cannot write .*o\.dxf.*File too large")
    with refusal, files_limited_to(int(share * len(earlier))):
        run("exportbodies", BODIES=tmp_path / "m.gpkg", OUTPUT=path)
    assert path.read_bytes() == earlier
    assert not [name for name in os.listdir(tmp_path) if name.startswith(".")]
