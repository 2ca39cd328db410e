import json

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException

from lodestone.core import AemSystem, Conductor, aem_response
from lodestone.plugin.files.location import Location
from lodestone.plugin.model.model_file import ModelSettings, write_settings
from support import reference_cases, shared_file
from support.layers import (
    LENS,
    Log,
    caber_survey,
    read_layer,
    read_raster,
    reproject,
    run,
    write_layer,
    write_raster,
)

PLATE = {
    "kind": "conductor",
    "name": "plate",
    "depth": 200,
    "radius": 70,
    "conductivity": 5,
    "strike": 20,
    "dip": 70,
}
BODY = Conductor(east=0, north=0, elevation=-200, radius=70, conductivity=5, strike=20, dip=70)
SYSTEM = AemSystem.read("megatem")
ALONG = np.arange(-400.0, 401, 50)


def windows(out, prefix="mod_", count=15):
    return np.moveaxis(
        [[out[f"{prefix}{c}_{w + 1:02d}"] for c in "xyz"] for w in range(count)], (0, 1), (-2, -1)
    )


def assert_same(actual, expected, share=1e-6):
    peaks = np.abs(expected).reshape(-1, *expected.shape[-2:]).max(axis=(0, 2))[:, None]
    assert np.all(np.abs(actual - expected) <= share * peaks)


@pytest.fixture
def fly(tmp_path):
    def flown(rows, log=None, bodies=(PLATE, LENS), **parameters):
        folder = tmp_path / str(len(list(tmp_path.iterdir())))
        folder.mkdir()
        result = run(
            "aemlines",
            log,
            INPUT=write_layer(folder / "s.gpkg", rows),
            BODIES=write_layer(folder / "b.gpkg", [((0, 0), body) for body in bodies]),
            OUTPUT=folder / "o.gpkg",
            **({"SYSTEM": "megatem", "CONDUCTANCE": 2, "CLEARANCE": 120, "GROUND": 0} | parameters),
        )
        return read_layer(result["OUTPUT"]) | result

    return flown


@pytest.mark.parametrize("case", reference_cases("aem.json"), ids=lambda case: case["name"])
def test_reference_cases_through_layers(tmp_path, case):
    (tmp_path / "system.json").write_text(json.dumps(case["system"]))
    bodies = [
        (
            (c["east"], c["north"]),
            {k: v for k, v in c.items() if k != "elevation"} | {"depth": -c["elevation"]},
        )
        for c in case["conductors"]
    ]
    run(
        "aemlines",
        INPUT=write_layer(tmp_path / "s.gpkg", [(xyz, {}) for xyz in case["stations"]]),
        BODIES=write_layer(tmp_path / "b.gpkg", [*bodies, ((0, 0), LENS)]),
        SYSTEM=tmp_path / "system.json",
        GROUND=0,
        CONDUCTANCE=case["conductance"],
        ORDER=case["order"],
        HEADING=case["heading"],
        OUTPUT=tmp_path / "o.gpkg",
    )
    expected = np.array(case["expected"])
    peaks = np.abs(expected).max(axis=(0, 2), keepdims=True)
    actual = windows(read_layer(tmp_path / "o.gpkg"), count=expected.shape[1])
    assert np.all(np.abs(actual - expected) <= 0.005 * peaks + 1e-6 * peaks.max())


@pytest.mark.parametrize("line_field", ["line", None])
def test_headings_at_line_ends_and_on_lines_flown_either_way(fly, line_field):
    east, north = np.concatenate([ALONG, ALONG[::-1]]), np.repeat([-60.0, 90], len(ALONG))
    out = fly([((x, y), {"line": y}) for x, y in zip(east, north)], LINE_FIELD=line_field)
    heading = np.repeat([90, 270], len(ALONG))
    assert out["flight_dir"] == pytest.approx(heading)
    assert_same(windows(out), aem_response([BODY], (east, north, 120), heading, SYSTEM, 2))


def test_a_line_layers_heading_is_its_geometrys(fly):
    out = fly(
        [("LINESTRING (-250 0, 0 0, 0 -250)", {}), ("LINESTRING (0 0, -3 3)", {})], SPACING=100
    )
    assert out["flight_dir"] == pytest.approx([90, 90, 90, 180, 180, 180, 315])


def test_headings_are_from_true_north(tmp_path):
    truth, crs = "+proj=aeqd +lon_0=20 +lat_0=70 +datum=WGS84", "EPSG:3413"
    places = reproject(np.column_stack([ALONG, 0 * ALONG]), truth, crs)
    bodies = write_layer(tmp_path / "b.gpkg", [((20, 70), PLATE | {"ground": 300})], "EPSG:4326")
    write_settings(Location(tmp_path / "b.gpkg"), ModelSettings(conductance=2, system=SYSTEM))
    run(
        "aemlines",
        INPUT=write_layer(tmp_path / "s.gpkg", [(p, {}) for p in places], crs),
        BODIES=bodies,
        ELEVATION=420,
        OUTPUT=tmp_path / "o.gpkg",
    )
    assert_same(
        windows(read_layer(tmp_path / "o.gpkg")),
        aem_response([BODY], (ALONG, 0, 120), 90, SYSTEM, 2),
        1e-4,
    )


@pytest.mark.parametrize(("position", "share"), [("receiver", 1), ("midpoint", 0.5)])
def test_positions_of_the_receiver_or_midpoint(fly, position, share):
    out = fly(
        [((0, y), {}) for y in ALONG],
        POSITION=position,
        HEIGHT_OF=position,
        RECEIVER_OFFSET="-100, 20, -40",
    )
    system = AemSystem.from_dict(SYSTEM.to_dict() | {"receiver_offset": [-100, 20, -40]})
    transmitter = (20 * share, ALONG + 100 * share, 120 + 40 * share)
    assert_same(windows(out), aem_response([BODY], transmitter, 0, system, 2))


def test_uneven_cover_from_a_field_or_a_raster(fly, tmp_path):
    conductance = 2 + ALONG / 400
    rows = [((x, 0), {"cover": s}) for x, s in zip(ALONG, conductance)]
    raster = write_raster(
        tmp_path / "s.tif", np.tile(2 + np.arange(-475, 500, 50) / 400, (4, 1)), -500, 100, 50
    )
    sheet = np.vstack(
        [aem_response([], (x, 0, 120), 90, SYSTEM, s) for x, s in zip(ALONG, conductance)]
    )
    sphere = np.subtract(
        *(aem_response(bodies, (ALONG, 0, 120), 90, SYSTEM, 2) for bodies in ([BODY], []))
    )
    assert_same(windows(fly(rows, CONDUCTANCE=None, CONDUCTANCE_FIELD="cover")), sheet + sphere)
    assert_same(windows(fly(rows, CONDUCTANCE=None, CONDUCTANCE_RASTER=raster)), sheet + sphere)


def test_observed_windows_give_residuals_and_a_misfit(fly):
    z = aem_response([BODY], (ALONG, 0, 120), 90, SYSTEM, 2)[:, 3:5, 2] + [30, -40]
    rows = [((x, 0), {"early": early, "late": late}) for x, (early, late) in zip(ALONG, z)]
    out = fly(rows, WINDOWS="4-5", COMPONENTS=["x"], OBSERVED_Z=["early", "late"])
    assert [name for name in out if name[:4] in ("mod_", "res_")] == [
        "mod_x_04", "mod_x_05", "mod_z_04", "mod_z_05", "res_z_04", "res_z_05",
    ]  # fmt: skip
    assert out["res_z_05"] == pytest.approx(-40)
    assert out["misfit"] == pytest.approx(np.sqrt(np.mean(([30, 40] / np.abs(z).max(axis=0)) ** 2)))
    assert (out["RMS"], out["R2"]) == pytest.approx((50 / 2**0.5, 1))


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        (
            {"bodies": [PLATE | {"depth": 60}]},
            "Conductor 'plate' reaches up to the overburden sheet",
        ),
        ({"GROUND": -150}, "Conductor 'plate' reaches up to the overburden sheet"),
        ({"CLEARANCE": 30}, "receiver is below the ground"),
        ({"CLEARANCE": -5}, "transmitter is below the ground"),
        ({"CONDUCTANCE": -1}, "conductance must be at least 0"),
        ({"CONDUCTANCE": None}, "Give the overburden's conductance"),
        ({"SYSTEM": None}, "Give an AEM system"),
        ({"SYSTEM": "skytem"}, "neither a file nor a preset"),
        ({"OBSERVED_Z": ["a"]}, "OBSERVED_Z has 1 fields, but there are 15 windows"),
        ({"WINDOWS": "3-16"}, "from 1 to 15"),
        ({"RECEIVER_OFFSET": "-120"}, "three numbers"),
        ({"LINE_FIELD": "a"}, "no heading. Give HEADING"),
    ],
)
def test_errors(fly, parameters, message):
    with pytest.raises(QgsProcessingException, match=message):
        fly([((x, 0), {"a": x}) for x in ALONG], **parameters)


def test_a_large_shallow_conductor_gets_a_warning(fly):
    log = Log()
    fly([((x, 0), {}) for x in ALONG], log, [PLATE | {"radius": 180}])
    assert log.warned("less than twice its radius")


def test_a_grid(tmp_path):
    run(
        "aemgrid",
        BODIES=write_layer(tmp_path / "b.gpkg", [((0, 0), PLATE)]),
        SYSTEM="megatem",
        CONDUCTANCE=2,
        HEADING=35,
        EXTENT="-400,400,-300,300",
        CELL_SIZE=50,
        ELEVATION=120,
        OUTPUT=tmp_path / "o.tif",
    )
    out, dataset = read_raster(tmp_path / "o.tif"), gdal.Open(str(tmp_path / "o.tif"))
    assert_same(windows(out, ""), aem_response([BODY], (out["_x"], out["_y"], 120), 35, SYSTEM, 2))
    assert dataset.GetRasterBand(45).GetUnitType() == "nT/s"
    assert json.loads(dataset.GetMetadataItem("LODESTONE_AEM"))["conductance"] == 2


def test_the_caber_deposit(tmp_path):
    system = json.loads(shared_file("surveys/caber/caber_system.json").read_text())
    (tmp_path / "vtem.json").write_text(
        json.dumps(system | {"unit": "pV/Am4", "scale": [1, 1, -1]})
    )
    conductor = {
        "kind": "conductor",
        "depth": 131,
        "radius": 35,
        "conductivity": 10,
        "strike": 113,
        "dip": 85,
    }
    result = run(
        "aemlines",
        BODIES=write_layer(tmp_path / "b.gpkg", [((710170, 5513475), conductor)], "EPSG:26917"),
        SYSTEM=tmp_path / "vtem.json",
        OUTPUT=tmp_path / "o.gpkg",
        **caber_survey(),
    )
    assert result["R2"] == pytest.approx(0.76, abs=0.015)


def test_the_geotem_line_in_its_own_ppm_and_polarity(tmp_path):
    """Away from conductors a sheet explains the data's sign, and their size in middle windows."""
    table = np.loadtxt(shared_file("surveys/geotem/Geotem_GSQ823.dat"))
    line = table[table[:, 1] == 10010][::20]
    rows = [((row[6], row[7]), {"radar": row[8]}) for row in line]
    common = {
        "INPUT": write_layer(tmp_path / "s.gpkg", rows, "EPSG:28354"),
        "BODIES": write_layer(tmp_path / "b.gpkg", [(line[0, 6:8], LENS)], "EPSG:28354"),
        "SYSTEM": shared_file("surveys/geotem/Geotem3-GSQ823.stm"),
        "CLEARANCE_FIELD": "radar",
        "GROUND": 0,
        "OUTPUT": tmp_path / "o.gpkg",
    }
    observed = np.median([line[:, 19:35], line[:, 39:55]], axis=1)[:, 3:10]
    ratios = []
    for conductance in np.geomspace(1, 40, 12).tolist():
        out = windows(
            read_layer(run("aemlines", CONDUCTANCE=conductance, **common)["OUTPUT"]), count=16
        )
        ratios.append(np.median(out, axis=0)[3:10, ::2].T / observed)
    assert np.min(ratios) > 0
    assert np.abs(np.log(ratios)).max(axis=(1, 2)).min() < np.log(2)
