import numpy as np
import pytest
from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingException, QgsVectorLayer

from lodestone.core import AemSystem, AmbientField
from lodestone.core.bodies import KINDS
from lodestone.plugin.files.geopackage import write_metadata
from lodestone.plugin.files.location import Location
from lodestone.plugin.files.read import text_layer
from lodestone.plugin.files.read.table import Table
from lodestone.plugin.model.model_file import ModelSettings, create_model, read_settings
from support.layers import LENS, TYPED_FIELD, UTM, Log, csv_layer, read_layer, run, write_layer


@pytest.fixture
def properties(tmp_path):
    def of(bodies, log=None):
        if isinstance(bodies, list):
            path = tmp_path / f"{len(list(tmp_path.iterdir()))}.gpkg"
            bodies = write_layer(path, [((0, 0), body) for body in bodies])
        return read_layer(
            run("bodyproperties", log, BODIES=bodies, OUTPUT=tmp_path / "o.gpkg", **TYPED_FIELD)[
                "OUTPUT"
            ]
        )

    return of


def test_a_new_model_has_every_parameter_and_keeps_its_settings(tmp_path):
    settings = ModelSettings(AmbientField(52084, -53.4, 6.7), 0.43, AemSystem.read("geotem"))
    layer = QgsVectorLayer(
        create_model(tmp_path / "m.gpkg", QgsCoordinateReferenceSystem(UTM), settings)
    )
    declared = {parameter.name for kind in KINDS.values() for parameter in kind.parameters()}
    own = {"fid", "kind", "name", "active", "ground", "depth", "free", "bounds", "follow_ground"}
    own |= {"fit_samples", "measured", "locked"}
    assert set(layer.fields().names()) == own | declared - {"east", "north", "elevation"}
    assert layer.crs().authid() == UTM
    assert read_settings(Location.of(layer)) == settings
    assert read_layer(tmp_path / "m.gpkg")["_metadata"]["LODESTONE_FORMAT_VERSION"] == "3"


def test_a_newer_format_is_refused(properties, tmp_path):
    bodies = write_layer(tmp_path / "m.gpkg", [((0, 0), LENS)])
    write_metadata(Location(tmp_path / "m.gpkg"), {"LODESTONE_FORMAT_VERSION": "4"})
    with pytest.raises(QgsProcessingException, match="format version 4.*Update Lodestone"):
        properties(bodies)


def test_the_table_of_properties(properties):
    sphere = {
        "kind": "ellipsoid",
        "name": "ball",
        "ground": 250,
        "depth": 100,
        "a": 10,
        "b": 10,
        "c": 10,
        "susceptibility": 3,
    }
    conductor = {"kind": "conductor", "depth": 230, "radius": 60, "conductivity": 2}
    out = properties([sphere, conductor, LENS | {"active": 0, "a": -1}])
    assert out["name"].tolist() == ["ball", ""]
    assert out["depth_to_top"].tolist() == [90, 170]
    assert out["n_b"] == pytest.approx([1 / 3, np.nan], nan_ok=True)
    assert out["magnetization"][0] == pytest.approx(1.5 * 52000 / (400 * np.pi))
    assert out["conductivity_radius2"][1] == 7200


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (LENS | {"a": -5}, "Ellipsoid 'lens': a must be greater than 0 m, not -5"),
        (
            LENS | {"name": None, "dip": 200},
            r"Ellipsoid \(feature 1\): dip must be between 0 and 180°",
        ),
        (LENS | {"depth": None}, "'lens': depth is missing"),
        (LENS | {"c": "thin"}, "c must be greater than 0 m, but 'thin' is not a number"),
        (LENS | {"a": "1,250"}, "'1,250' could be 1.25 or 1250"),
        (LENS | {"active": "maybe"}, "active must be true or false, not 'maybe'"),
        (LENS | {"kind": "voxel"}, "Body 'lens': kind must be one of ellipsoid, pipe"),
        (LENS | {"kind": None}, "no column 'kind'"),
        (LENS | {"active": "no"}, "no active body"),
        (
            {"kind": "pipe", "name": "k1", "depth": 1, "radius": 5, "inner_radius": 6},
            "^Pipe 'k1': inner_radius must",
        ),
    ],
)
def test_an_invalid_body_is_named(properties, body, message):
    with pytest.raises(QgsProcessingException, match=message):
        properties([body])


def test_a_table_from_a_spreadsheet(properties, tmp_path):
    (tmp_path / "b.csv").write_text(
        "X,Y,Kind, Name ,ACTIVE,Depth,A,B,C,Strike,Dip,Rake,Susceptibility,Demagnetize\r\n"
        '0,0, Ellipsoid ,lens,TRUE,"300,000","2,5D2", 120 ,40,30,60,20,"0,8",\r\n'
        ",,,,,,,,,,,,,\r\n"
        "0,0,PIPE,off,FALSE,1,,,,,,,,\r\n",
        "utf-8-sig",
    )
    log = Log()
    typed, clean = properties(csv_layer(tmp_path / "b.csv", "X", "Y"), log), properties([LENS])
    assert [typed[name].tolist() for name in ("total_moment", "depth_to_top")] == [
        clean[name].tolist() for name in ("total_moment", "depth_to_top")
    ]
    assert log.warnings == []


def test_a_shapefiles_cut_names(properties, tmp_path):
    cut = properties(write_layer(tmp_path / "b.shp", [((0, 0), LENS)]))
    assert cut["total_moment"] == pytest.approx(properties([LENS])["total_moment"])


@pytest.mark.parametrize("column", ["suceptibility", "susc", "Susceptibility (SI)"])
def test_a_misspelt_column_gets_a_warning(properties, column):
    log = Log()
    properties([LENS | {"susceptibility": None, column: 1, "longitude": 3, "notes": "x"}], log)
    assert log.warnings == [
        f"Column '{column}' is not a parameter and is ignored. Did you mean 'susceptibility'?"
    ]


def test_values_that_a_kind_does_not_use_get_a_warning(properties):
    log = Log()
    properties([LENS | {"plunge": 40, "moment": 0}], log)
    assert log.warnings == ["Ellipsoid 'lens' ignores its values for plunge."]


def test_clarks_angles_stand_in_for_strike_dip_and_rake(properties):
    """With γ = 0, b lies in the vertical plane of a."""
    blank = dict.fromkeys(("strike", "dip", "rake"))
    out = properties(
        [
            LENS | blank | {"clark_alpha": 70, "clark_delta": 25},
            LENS | {"strike": 70, "dip": 90, "rake": 25},
        ]
    )
    assert out["mag_dec"][0] == pytest.approx(out["mag_dec"][1])
    assert out["depth_to_top"][0] == pytest.approx(out["depth_to_top"][1])


def test_rows_that_qgis_drops_from_a_text_file_are_reported(tmp_path):
    good = "x,y,kind,depth,moment,azimuth,plunge\n0,0,dipole,100,1e6,0,90\n,,,,,,\n"
    (tmp_path / "good.csv").write_text(good)
    (tmp_path / "bad é.csv").write_text(good + "n/a,0,dipole,100,1e6,0,90\n")
    good, bad = (csv_layer(tmp_path / name, "x", "y") for name in ("good.csv", "bad é.csv"))
    job = TYPED_FIELD | {"ELEVATION": 0, "OUTPUT": tmp_path / "o.gpkg"}
    with pytest.raises(QgsProcessingException, match="left 1 rows out"):
        run("magneticlines", INPUT=good, BODIES=bad, **job)
    for stations in (good, bad):
        run("magneticlines", log := Log(), INPUT=stations, BODIES=good, **job)
        assert log.warned("left 1 rows out") == (stations is bad)


@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_no_body_is_lost_to_mixed_line_ends(properties, tmp_path, end):
    row = f"0,0,dipole,100,1e6,0,90,text,note{end}"
    header = "x,y,kind,depth,moment,azimuth,plunge,name\r\n"
    (tmp_path / "b.csv").write_bytes((header + row * 2).encode())
    layer = csv_layer(tmp_path / "b.csv", "x", "y")
    if end == "\n":
        with pytest.raises(QgsProcessingException, match="line ends are mixed"):
            properties(layer)
    else:
        assert properties(layer)["total_moment"] == pytest.approx([1e6, 1e6])


def test_a_text_layer_is_searched_for_lost_rows_once_until_it_changes(tmp_path, monkeypatch):
    path, opened = tmp_path / "s.csv", []
    path.write_text("x,y\n0,0\nn/a,0\n")
    monkeypatch.setattr(
        text_layer, "QgsVectorLayer", lambda *a: opened.append(a) or QgsVectorLayer(*a)
    )
    layer = csv_layer(path, "x", "y")
    assert all("left 1 rows" in text_layer.lost_rows_message(Table.of(layer)) for _ in range(3))
    path.write_text("x,y\n0,0\nn/a,0\nn/a,1\n")
    assert "left 2 rows" in text_layer.lost_rows_message(Table.of(csv_layer(path, "x", "y")))
    assert len(opened) == 2
