"""planholes and exportbodies, read back from their files."""

import csv
import zipfile

import numpy as np
import pytest
from osgeo import ogr
from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingContext, QgsProject

from lodestone.core import Dipole, Pipe
from lodestone.core.drilling.hole import Hole
from lodestone.plugin.model.rows import stored_values
from support.drilling import depths_inside, enclosed_volume, is_closed
from support.layers import (
    ON_MERIDIAN,
    TYPED_FIELD,
    UTM,
    Log,
    csv_layer,
    read_layer,
    reproject,
    run,
    write_layer,
    write_raster,
)
from support.solids import AT, SOLIDS
from support.workbench import GROUND, LENS, at, magnetic_rows

OFF_MERIDIAN = ON_MERIDIAN + np.array([250_000, 0])


def model_of(path, bodies, place=ON_MERIDIAN, crs=UTM, ground=0.0):
    (point,) = reproject([place], UTM, crs)
    rows = [
        (point, {"kind": body.kind, "name": name} | stored_values(body, ground))
        for name, body in bodies.items()
    ]
    return write_layer(path, rows, crs)


def table(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def meshes_in(path):
    """Each body's triangles, as (triangle, corner, xyz)."""
    dataset, found = ogr.Open(str(path)), {}
    for feature in dataset.GetLayer(0):
        shape = feature.geometry()
        polygons = [shape] if shape.GetGeometryName() == "POLYGON" else list(shape)
        name = feature["Layer" if path.suffix == ".dxf" else "name"]
        found.setdefault(name, []).extend(
            each.GetGeometryRef(0).GetPoints()[:3] for each in polygons
        )
    return {name: np.array(triangles) for name, triangles in found.items()}


@pytest.mark.parametrize("ending", [".dxf", ".gpkg", ".geojson"])
def test_meshes_read_back_closed_outward_and_of_the_right_volume(tmp_path, ending):
    bodies = {name: body for name, (body, _) in SOLIDS.items()}
    bodies |= {"point": Dipole(**AT, azimuth=0, plunge=0), "endless": Pipe(**AT, radius=10)}
    model = model_of(tmp_path / "m.gpkg", bodies, crs="EPSG:4326")
    run("exportbodies", log := Log(), BODIES=model, OUTPUT=tmp_path / f"o{ending}")
    meshes = meshes_in(tmp_path / f"o{ending}")
    assert list(meshes) == [*SOLIDS, "endless"]
    for name, (body, volume) in SOLIDS.items():
        assert is_closed(meshes[name]), name
        assert enclosed_volume(meshes[name]) == pytest.approx(volume * 0.9996**2, rel=1e-5)
        assert meshes[name][:, :, 2].max() == pytest.approx(body.top, abs=0.6)
    # The dyke strikes 310° and dips 115°, so its base lies 250 tan 25° toward 220°.
    dyke = np.unique(meshes["dyke"].reshape(-1, 3), axis=0)
    lean = (
        250 * np.tan(np.radians(25)) * np.array([np.sin(np.radians(220)), np.cos(np.radians(220))])
    )
    assert dyke[dyke[:, 2] == -450, :2].mean(axis=0) == pytest.approx(ON_MERIDIAN + lean, abs=0.1)
    for words in ("Dipole 'point'", "ends 280 m below", "coordinates are in EPSG:32754"):
        assert log.warned(words)


def test_meshes_are_in_the_projects_crs_and_unit_if_it_is_true_to_scale(tmp_path):
    import processing

    pipe, volume = SOLIDS["pipe"]
    rows = [((-118.2, 34.1), {"kind": "pipe", "name": "p"} | stored_values(pipe, 0.0))]
    job = {"BODIES": write_layer(tmp_path / "m.gpkg", rows, "EPSG:4326")}
    project, context = QgsProject(), QgsProcessingContext()
    context.setProject(project)
    for crs, used, unit in (("2229", "2229", 1200 / 3937), ("3857", "32611", 1)):
        project.setCrs(QgsCoordinateReferenceSystem(f"EPSG:{crs}"))
        output = tmp_path / f"{crs}.gpkg"
        processing.run("lodestone:exportbodies", job | {"OUTPUT": str(output)}, context=context)
        assert read_layer(output)["_crs"].GetAuthorityCode(None) == used
        assert enclosed_volume(meshes_in(output)["p"]) * unit**3 == pytest.approx(volume, rel=2e-3)
    with pytest.raises(Exception, match="true to scale"):
        run("exportbodies", **job, CRS="EPSG:3857", OUTPUT=tmp_path / "o.dxf")
    with pytest.raises(Exception, match="cannot hold closed meshes"):
        run("exportbodies", **job, OUTPUT=tmp_path / "o.shp")


def test_any_name_makes_a_layer_of_its_own_in_a_dxf(tmp_path):
    names = ["=1+1", "_1+1", "a\nENDSEC", "Sjö 中", "", "LODESTONE_0_"]
    model = model_of(tmp_path / "m.gpkg", dict.fromkeys(names, SOLIDS["dyke"][0]))
    run("exportbodies", BODIES=model, OUTPUT=tmp_path / "o.dxf")
    meshes = meshes_in(tmp_path / "o.dxf")
    assert list(meshes)[:4] == ["_1+1", "_1+1_2", "a_ENDSEC", "Sjö \\U+4E2D"]
    assert [len(each) for each in meshes.values()] == [12] * len(names)


@pytest.fixture
def fitted(tmp_path_factory):
    """The lens, fitted once to its own anomaly with noise."""
    folder = tmp_path_factory.getbasetemp()
    if (folder / "fitted.gpkg").exists():
        return folder / "fitted.gpkg"
    noise = np.random.default_rng(0)
    rows = [(p, v | {"MAG_LEV": v["MAG_LEV"] + noise.normal(0, 5)}) for p, v in magnetic_rows()]
    job = {"INPUT": write_layer(folder / "s.gpkg", rows, UTM), "OBSERVED": "MAG_LEV"}
    job |= {"CLEARANCE_FIELD": "RadAlt", "GROUND_FIELD": "DTM", "STARTS": 1}
    job["BODIES"] = model_of(folder / "m.gpkg", {"=1+1": LENS.changed(dip=60)}, ground=GROUND)
    run("fitmagnetic", **job, **TYPED_FIELD, OUTPUT=folder / "fitted.gpkg")
    return folder / "fitted.gpkg"


def planned(bodies, folder, log=None, **options):
    return read_layer(
        run("planholes", log, BODIES=bodies, OUTPUT=folder / "h.gpkg", **options)["OUTPUT"]
    )


def test_a_planned_hole_meets_the_true_body_where_it_says(fitted, tmp_path):
    tables = {"COLLARS": tmp_path / "c.csv", "SURVEYS": tmp_path / "s.csv"}
    out = planned(fitted, tmp_path, MIN_DIP=55, MAX_DIP=65, **tables)
    east, north = (np.array([out["_x"][0], out["_y"][0]]) - at(0, 0)) / 0.9996
    hole = Hole(east, north, *(out[name][0] for name in ("elevation", "azimuth", "dip", "length")))
    inside = depths_inside(hole.changed(length=900), [LENS])
    assert (hole.elevation, out["status"][0]) == (GROUND, "ok")
    assert 55 <= hole.dip <= 65
    assert out["chance"][0] > 0.9
    assert out["lo_entry"][0] < inside[0] < out["hi_entry"][0] < hole.length
    assert out["lo_exit"][0] < inside[-1] < out["hi_exit"][0]
    (collar,), (top, end) = (table(path) for path in tables.values())
    assert (collar["hole_id"], collar["target"], collar["crs"]) == ("DH1", "'=1+1", UTM)
    assert [float(collar[axis]) for axis in "xyz"] == pytest.approx(
        [out["_x"][0], out["_y"][0], GROUND], abs=0.01
    )
    assert (float(top["depth"]), float(end["depth"])) == (0, hole.length)
    assert float(end["dip_negative_down"]) == -hole.dip


def test_no_good_hole_is_said_to_be_so(fitted, tmp_path):
    out = planned(fitted, tmp_path, log := Log(), MAX_LENGTH=50)
    assert (out["length"][0], out["chance"][0]) == (50, 0)
    assert log.warned("No hole within the limits has a good chance")
    assert "good chance" in out["status"][0]


def test_the_grid_azimuth_differs_by_the_convergence_and_the_collar_is_on_the_dem(tmp_path):
    model = model_of(tmp_path / "m.gpkg", {"p": SOLIDS["pipe"][0]}, OFF_MERIDIAN)
    slope = np.tile(0.1 * (np.arange(200) * 10 - 995), (200, 1))
    dem = write_raster(
        tmp_path / "d.tif", slope, *(OFF_MERIDIAN + np.array([-1000, 1000])), 10, UTM
    )
    out = planned(model, tmp_path, MAX_DIP=60, DEM=dem)
    ((longitude, latitude),) = reproject([OFF_MERIDIAN], UTM, "EPSG:4326")
    convergence = (longitude - 141) * np.sin(np.radians(latitude))
    turn = (out["azimuth_grid"][0] - out["azimuth"][0] + 180) % 360 - 180
    assert turn == pytest.approx(-convergence, abs=0.01)
    assert out["elevation"][0] == pytest.approx(0.1 * (out["_x"][0] - OFF_MERIDIAN[0]), abs=0.02)
    assert "has not been fitted" in out["status"][0]
    assert np.isnan(out["chance"][0])


@pytest.mark.parametrize(
    ("change", "is_stale"),
    [
        ("name = 'other'", False),
        ("dip = dip + 0.1", True),
        ("ground = 201", True),
        ("move", True),
        ("fit_samples = '{'", True),
    ],
)
def test_samples_are_stale_after_an_edit_by_any_means(fitted, tmp_path, change, is_stale):
    import processing

    copy = str(tmp_path / "copy.gpkg")
    shift = {"INPUT": str(fitted), "DELTA_X": 0.5 * (change == "move"), "OUTPUT": copy}
    processing.run("native:translategeometry", shift)
    if change != "move":
        ogr.Open(copy, 1).ExecuteSQL(f"UPDATE copy SET {change}")
    out = planned(copy, tmp_path)
    assert ("stale" in out["status"][0], np.isnan(out["chance"][0])) == (is_stale, is_stale)


@pytest.mark.parametrize("name", ["degrees.gpkg", "text.csv"])
def test_samples_outlast_another_crs_or_format(fitted, tmp_path, name):
    import processing

    copy = tmp_path / name
    if name.endswith("gpkg"):
        processing.run(
            "native:reprojectlayer",
            {"INPUT": str(fitted), "TARGET_CRS": "EPSG:4326", "OUTPUT": str(copy)},
        )
    else:
        saving = {"INPUT": str(fitted), "LAYER_OPTIONS": "GEOMETRY=AS_XY", "OUTPUT": str(copy)}
        processing.run("native:savefeatures", saving)
        copy = csv_layer(copy, "X", "Y", UTM)
    assert planned(copy, tmp_path)["chance"][0] > 0.9


@pytest.mark.parametrize("ending", [".csv", ".ods", ".xlsx"])
def test_names_are_never_formulas(tmp_path, ending):
    names = ["=1+1", "of:=1+1", "@SUM(A1)", "-2+3", "-12.5", "plain"]
    model = model_of(tmp_path / "m.gpkg", dict.fromkeys(names, SOLIDS["pipe"][0]))
    output = tmp_path / f"o{ending}"
    run("bodyproperties", BODIES=model, **TYPED_FIELD, OUTPUT=output)
    if ending == ".csv":
        assert [row["name"] for row in table(output)] == [f"'{n}" for n in names[:4]] + names[4:]
    else:
        with zipfile.ZipFile(output) as archive:
            contents = b"".join(map(archive.read, archive.namelist()))
        assert b"1+1" in contents
        assert b"table:formula" not in contents
        assert b"<f>" not in contents


def test_a_guarded_name_reads_back_as_it_was(tmp_path):
    (tmp_path / "m.csv").write_text("x,y,kind,name,depth,radius\n0,0,pipe,'=1+1,50,20\n")
    assert planned(csv_layer(tmp_path / "m.csv", "x", "y"), tmp_path)["body"].tolist() == ["=1+1"]
