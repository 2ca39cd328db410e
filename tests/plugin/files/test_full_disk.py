"""Vector files that a full disk cuts short as they are closed, when QGIS reports nothing."""

import os
import shutil
from types import SimpleNamespace

import pytest
from qgis.PyQt import sip

from lodestone.plugin.crs import crs_from
from lodestone.plugin.files.location import Location
from lodestone.plugin.files.write.vector_output import (
    Schema,
    new_fields,
    point_feature,
    vector_file,
)
from support.layers import UTM, read_layer


def write(path, value):
    fields = new_fields({"value": float})
    with vector_file(Location(path), Schema(fields, crs_from(UTM)), {}) as rows:
        rows.add([point_feature(fields, n, n, {"value": value}) for n in range(500)])


def cut_on_closing(monkeypatch, folder, name):
    close = sip.delete

    def close_and_cut(writer):
        close(writer)
        (file,) = folder.glob(f".*/{name}")
        os.truncate(file, file.stat().st_size - 2000)

    monkeypatch.setattr(sip, "delete", close_and_cut)


@pytest.mark.parametrize(
    ("name", "cut"),
    [("o.fgb", "o.fgb"), ("o.shp", "o.shp"), ("o.shp", "o.dbf"), ("o.geojson", "o.geojson")],
)
def test_a_file_that_was_cut_short_replaces_nothing(tmp_path, monkeypatch, name, cut):
    write(tmp_path / name, 1.5)
    cut_on_closing(monkeypatch, tmp_path, cut)
    with pytest.raises(OSError, match=f"'{name}' was not written completely"):
        write(tmp_path / name, 2.5)
    assert read_layer(tmp_path / name)["value"].tolist() == [1.5] * 500


def test_a_disk_with_no_room_is_named_as_the_cause(tmp_path, monkeypatch):
    cut_on_closing(monkeypatch, tmp_path, "o.csv")
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(total=10**9, free=0))
    with pytest.raises(OSError, match=r"Cannot write .*o\.csv': the disk is full"):
        write(tmp_path / "o.csv", 2.5)
    assert not os.listdir(tmp_path)
