"""Text, ZMap and ER Mapper grids in their many spellings. Each node's value tells its place."""

import re

import numpy as np
import pytest
from osgeo import gdal, osr
from qgis.core import QgsProcessingException

from checkout import ROOT
from lodestone.core.formats.grids.er_mapper_crs import er_mapper_crs
from support.files import geosoft_grid
from support.layers import Log, run, write_raster

FAULTS = ROOT / "tests" / "data" / "faults"
WEST, SOUTH, WIDTH, HEIGHT = 431_200, 6_733_400, 50, 20
PLACE = (WEST - 25, WIDTH, 0, SOUTH + 50, 0, -HEIGHT)
VALUES = np.array([[20.5, 21.5, 22.5, 23.5], [10.5, np.nan, 12.5, 13.5], [0.5, 1.5, 2.5, 3.5]])
NODES = [
    (WEST + WIDTH * column, SOUTH + HEIGHT * (2 - row), VALUES[row, column])
    for row, column in np.ndindex(3, 4)
]


@pytest.fixture
def imported(tmp_path):
    def of(name, text=None, encoding="utf-8", **parameters):
        if text is not None:
            (tmp_path / name).write_text(text, encoding)
        of.log = Log()
        run("importgrid", of.log, INPUT=tmp_path / name, OUTPUT=tmp_path / "o.tif", **parameters)
        return gdal.Open(str(tmp_path / "o.tif"))

    return of


def check(dataset, place=PLACE, values=VALUES):
    np.testing.assert_allclose(dataset.GetGeoTransform(), place, rtol=0, atol=1e-7)
    np.testing.assert_array_equal(dataset.GetRasterBand(1).ReadAsArray(), values)


def bands(dataset):
    each = map(dataset.GetRasterBand, range(1, dataset.RasterCount + 1))
    return [(band.GetDescription(), band.GetUnitType()) for band in each]


def epsg(dataset):
    return (reference := dataset.GetSpatialRef()) and reference.GetAuthorityCode(None)


def table(header, row, blank="*", nodes=NODES):
    rows = [
        row.format(x=x, y=y, v=blank if v != v else v, h=380 + n % 3, n=n + 1)
        for n, (x, y, v) in enumerate(nodes)
    ]
    return "\n".join([header, *np.random.default_rng(0).permutation(rows), ""])


@pytest.mark.parametrize(
    ("header", "row", "named"),
    [
        ("", "{x} {y} {v}", [("g", "")]),
        ("a b c", "{x} {y} {v}", [("g", "")]),
        ("Y,X,Z", "{y},{x},{v}", [("g", "")]),
        ("x,y,elevation", "{x},{y},{v}", [("g", "")]),
        ("TMI (nT);North;East", "{v};{y};{x}", [("TMI", "nT")]),
        ("/ X Y Z MAG", "{x} {y} {h} {v}", [("MAG", ""), ("Z", "")]),
        ("id,x,y,Alt [m],K", "{n},{x},{y},{h},{v}", [("K", ""), ("Alt", "m")]),
        ("x,y,dem,Gzz,Gxx", "{x},{y},{h},{v},1", [("Gzz", ""), ("dem", ""), ("Gxx", "")]),
        ("x y mag_height mag", "{x} {y} {h} {v}", [("mag", ""), ("mag_height", "")]),
        ("x y tmi_err tmi", "{x} {y} {h} {v}", [("tmi", ""), ("tmi_err", "")]),
    ],
)
def test_a_tables_columns(imported, header, row, named):
    dataset = imported("g.xyz", table(header, row))
    check(dataset)
    assert bands(dataset) == named


@pytest.mark.parametrize("header", ["", "X Y Z"])
def test_a_northing_that_is_first_but_not_named_so(imported, header):
    with pytest.raises(QgsProcessingException, match="may be swapped"):
        imported("g.xyz", table(header, "{y} {x} {v}"))
    check(imported("g.xyz", CRS="EPSG:28353"))
    check(imported("g.xyz", X_FIELD="2", Y_FIELD="1"))
    # In a Californian state plane, in feet, the eastings are the larger.
    assert imported("g.xyz", CRS="EPSG:2230").GetGeoTransform()[0] == SOUTH - 10


@pytest.mark.parametrize("blank", ["NA", "", "NaN", "#N/A", "-9999", "-32767", "1.70141e38", "?"])
def test_a_tables_blanks(imported, blank):
    check(imported("g.csv", table("x,y,z", "{x},{y},{v}", blank)))


def test_a_table_with_decimal_commas_and_missing_nodes(imported):
    nodes = [node for node in NODES if node[2] == node[2] and node[0] != WEST + 2 * WIDTH]
    text = table("x;y;z", "{x:.1f};{y:.1f};{v}", nodes=nodes).replace(".", ",")
    check(imported("g.dat", text, "utf-16"), values=VALUES + np.array([0, 0, np.nan, 0]))


@pytest.mark.parametrize("blank", ["*", "", "NoData"])
def test_a_table_whose_first_rows_are_all_blank(imported, blank):
    rows = [f"{x},{y},{blank if y < 19 else x}" for y in range(20) for x in range(20)]
    dataset = imported("g.csv", "\n".join(["x,y,z", *rows, ""]))
    assert dataset.ReadAsArray()[0].tolist() == list(range(20))


def test_a_reading_that_cannot_be_told_is_asked_for(imported):
    with pytest.raises(QgsProcessingException, match="column_3, column_4. Set FIELD"):
        imported("g.txt", table("", "{x} {y} {h} {v}"))
    check(imported("g.txt", FIELD="4"))


@pytest.mark.parametrize(
    "nodes",
    [
        [(x + n * n % 17, y + n % 7, v) for n, (x, y, v) in enumerate(NODES)],
        [*NODES, (WEST, SOUTH, 9)],
    ],
)
def test_points_that_are_not_a_grid(imported, nodes):
    with pytest.raises(QgsProcessingException, match="Import it as a survey"):
        imported("g.csv", table("x,y,z", "{x},{y},{v}", nodes=nodes))


@pytest.mark.parametrize(("header", "row"), [("lat lon z", "{y} {x} {v}"), ("", "{y} {x} {v}")])
def test_a_table_in_degrees(imported, header, row):
    nodes = [(135 + (x - WEST) / 5e3, -27 + (y - SOUTH) / 2e3, v) for x, y, v in NODES]
    dataset = imported("g.xyz", table(header, row, nodes=nodes))
    check(dataset, (134.995, 0.01, 0, -26.975, 0, -0.01))
    assert (epsg(dataset), imported.log.warned("WGS 84 is assumed")) == ("4326", True)


def body(values, blank="*", form="{}"):
    rows = ("".join(form.format(blank if v != v else str(v)) for v in row) for row in values)
    return "\n".join([*rows, ""])


ROWS, UPWARD = body(VALUES, form="{} "), body(VALUES[::-1], form="{} ")
ESRI = f"ncols 4\nnrows 3\nxllcorner {WEST - 25}\nyllcenter {SOUTH}\ndx 50\ndy 20\n"
GRASS = f"north: {SOUTH + 50}\nsouth: {SOUTH - 10}\neast: {WEST + 175}\nwest: {WEST - 25}\n"
ZMAP = (
    f"! A grid\n@g, GRID, 4\n{{}}\n3, 4, {WEST}, {WEST + 150}, {SOUTH}, {SOUTH + 40}\n0, 0, 0\n@\n"
)
GXF = {"POINTS": 4, "ROWS": 3, "PTSEPARATION": 50, "RWSEPARATION": 20, "SENSE": 1, "GTYPE": 0}
GXF |= {"XORIGIN": WEST, "YORIGIN": SOUTH, "ROTATION": 0, "DUMMY": -1, "TRANSFORM": "1, 0"}
WITH_HEADERS = {
    "esri.asc": ESRI + ROWS,
    "upper.txt": ESRI.upper() + ROWS.replace("*", "NA"),
    "commas.asc": ESRI + "NODATA_value -99,5\n" + ROWS.replace("*", "-99.5").replace(".", ","),
    "single.asc": ESRI + "NODATA_value -99999.9\n" + ROWS.replace("*", "-99999.8984375"),
    "grass.asc": GRASS + "rows: 3\ncols: 4\n" + ROWS,
    "surfer.grd": f"DSAA\n4 3\n{WEST} {WEST + 150}\n{SOUTH} {SOUTH + 40}\n0 24\n{UPWARD}",
    "plain.zmap": ZMAP.format("9, -99.0, , 4, 1") + body(VALUES.T, "-99.0", "{:>9}"),
    "touching.dat": ZMAP.format("4, , null, 1, 1") + body(VALUES.T, "null", "{:>4}"),
    "implied.zmap": ZMAP.format("5, -99, , 1, 1") + body(VALUES.T, "-99", "{:>6}").replace(".", ""),
    "quoted.gxf": "".join(f'#{k}\n"{v}"\n' for k, v in GXF.items()) + f"#GRID\n{UPWARD}",
    "one_line.txt": "".join(f"#{k} '{v}'\n" for k, v in GXF.items()) + f"#GRID\n{UPWARD}",
}


@pytest.mark.parametrize("name", WITH_HEADERS)
def test_text_grids_with_headers(imported, name):
    for encoding in ("utf-8", "utf-8-sig", "utf-16"):
        check(imported(name, WITH_HEADERS[name], encoding))


def test_a_text_grid_that_is_cut_short(imported):
    with pytest.raises(QgsProcessingException, match="has 11 values, but its header specifies 12"):
        imported("g.asc", ESRI + ROWS[:-5])


@pytest.mark.parametrize("is_point", ["FALSE", "TRUE"])
def test_a_zmap_that_gdal_wrote_is_not_shifted(imported, tmp_path, is_point):
    source = write_raster(tmp_path / "t.tif", np.nan_to_num(VALUES), 100, 500, 10)
    gdal.SetConfigOption("ZMAP_PIXEL_IS_POINT", is_point)
    try:
        gdal.GetDriverByName("ZMap").CreateCopy(str(tmp_path / "g.zmap"), gdal.Open(source))
        check(imported("g.zmap"), (100, 10, 0, 500, 0, -10), np.nan_to_num(VALUES))
    finally:
        gdal.SetConfigOption("ZMAP_PIXEL_IS_POINT", None)


def test_crs_and_units_survive_a_byte_order_mark(imported, tmp_path):
    (tmp_path / "g.PRJ").write_text("Projection UTM\nZone 17\nDatum NAD83\nUnits METERS\n")
    assert imported("g.asc", ESRI + ROWS, "utf-8-sig").GetSpatialRef().GetUTMZone() == 17
    projection = (
        '#MAP_PROJECTION\n"NAD83 / UTM zone 17N"\n"NAD83","6378137","0.081819191","0"\n'
        '"Transverse Mercator","0","-81","0.9996","500000","0"\n'
    )
    text = projection + WITH_HEADERS["quoted.gxf"].replace('"1, 0"', '"1","0","µGal"')
    dataset = imported("h.gxf", text, "utf-8-sig")
    assert (dataset.GetSpatialRef().GetUTMZone(), bands(dataset)) == (17, [("h", "µGal")])


def test_the_units_of_geosoft_and_netcdf_grids(imported, tmp_path):
    (tmp_path / "g.grd").write_bytes(geosoft_grid(np.ones((3, 4))))
    (tmp_path / "g.grd.xml").write_text('<geo:unitofmeasurement a="b">Eo</geo:unitofmeasurement>')
    assert bands(imported("g.grd")) == [("g", "Eo")]
    for names in (("easting", "northing"), ("lon", "lat")):
        dataset = gdal.GetDriverByName("netCDF").CreateMultiDimensional(
            str(tmp_path / f"{names[0]}.nc")
        )
        root, double = dataset.GetRootGroup(), gdal.ExtendedDataType.Create(gdal.GDT_Float64)
        axes = [root.CreateDimension(name, None, None, 3) for name in names]
        for axis, unit in zip(axes, ("degrees_east", "degrees_north")):
            array = root.CreateMDArray(axis.GetName(), [axis], double)
            array.SetUnit(unit if "lon" in names else "m")
            array.Write(np.arange(3.0))
        array = root.CreateMDArray("gravity", axes[::-1], double)
        array.SetUnit("um/s^2")
        array.Write(np.ones((3, 3)))
        del dataset, root, axes, axis, array
        dataset = imported(f"{names[0]}.nc")
        assert bands(dataset) == [(names[0], "um/s^2")]
        assert epsg(dataset) == ("4326" if "lon" in names else None)


def er_mapper(folder, registration, space="", more="", cells=VALUES[:, None], order="<"):
    (folder / "G").write_bytes(np.nan_to_num(cells, nan=-99999.9).astype(order + "f4").tobytes())
    return (
        f"DatasetHeader Begin\nDataSetType = ERStorage\nDataType = Raster\n"
        f"ByteOrder = {'L' if order == '<' else 'M'}SBFirst\n"
        f"CoordinateSpace Begin\n{space}\nCoordinateSpace End\nRasterInfo Begin\n"
        f"CellType = IEEE4ByteReal\nNullCellValue = -99999.9\nNrOfLines = 3\nNrOfCellsPerLine = 4\n"
        f"NrOfBands = {cells.shape[1]}\nCellInfo Begin\nXdimension = 50\nYdimension = 20\n"
        f"CellInfo End\nRegistrationCoord Begin\n{registration}\nRegistrationCoord End\n{more}\n"
        f"RasterInfo End\nDatasetHeader End\n"
    )


@pytest.mark.parametrize("names", [("Eastings", "Northings"), ("MetersX", "MetersY")])
@pytest.mark.parametrize(("written", "angle"), [("0:0:0.0", 0), ("-0:30:0", -0.5), ("30", 30)])
def test_er_mapper_turns_about_its_registration_cell(imported, tmp_path, names, written, angle):
    header = er_mapper(
        tmp_path,
        f"{names[0]} = {WEST}\n{names[1]} = {SOUTH}",
        f"Rotation = {written}",
        "RegistrationCellX = 0.5\nRegistrationCellY = 2.5",
    )
    dataset = imported("g.ERS", header, "utf-8-sig")
    np.testing.assert_array_equal(dataset.ReadAsArray(), VALUES)
    north_east = WEST + 1j * SOUTH + (150 + 40j) * np.exp(1j * np.radians(angle))
    for cell, place in (((0.5, 2.5), WEST + 1j * SOUTH), ((3.5, 0.5), north_east)):
        assert (
            abs(complex(*gdal.ApplyGeoTransform(dataset.GetGeoTransform(), *cell)) - place) < 1e-6
        )
    assert imported.log.warned("check where it lands") == bool(angle)


def test_er_mapper_bands_in_degrees(imported, tmp_path):
    named = (
        f'BandId Begin\nValue = "{name}"\nUnits = "{unit}"\nBandId End\n'
        for name, unit in (("Gzz", "Eo"), ("gD", "um/s2"))
    )
    header = er_mapper(
        tmp_path,
        "Longitude = 135:30:0\nLatitude = -0:15:36",
        'Datum = "GDA94"\nProjection = "GEODETIC"',
        "".join(named),
        np.stack([VALUES, -VALUES], axis=1),
        ">",
    )
    dataset = imported("g.ers", re.sub("dimension = ", "dimension = 0.0", header))
    check(dataset, (135.5, 0.05, 0, -0.26, 0, -0.02))
    np.testing.assert_array_equal(dataset.ReadAsArray()[1], -VALUES)
    assert (epsg(dataset), bands(dataset)) == ("4283", [("Gzz", "Eo"), ("gD", "um/s2")])
    (tmp_path / "G").write_bytes(b"1234")
    with pytest.raises(QgsProcessingException, match="truncated"):
        imported("g.ers")


@pytest.mark.parametrize(
    ("datum", "projection", "in_proj"),
    [
        ("GDA94", "MGA53", "GDA94 / MGA zone 53"),
        ("GDA2020", "MGA50", "GDA2020 / MGA zone 50"),
        ("EPSG:1168", "MGA54", "GDA2020 / MGA zone 54"),
        ("EPSG:1168", "EPSG:7854", "GDA2020 / MGA zone 54"),
        ("AGD66", "TMAMG55", "AGD66 / AMG zone 55"),
        ("AGD84", "tmamg51", "AGD84 / AMG zone 51"),
        ("WGS84", "NUTM05", "WGS 84 / UTM zone 5N"),
        ("EPSG:6326", "SUTM35", "WGS 84 / UTM zone 35S"),
        ("NAD83", "NUTM17", "NAD83 / UTM zone 17N"),
        ("NAD27", "NUTM11", "NAD27 / UTM zone 11N"),
        ("ED50", "NUTM30", "ED50 / UTM zone 30N"),
        ("SAD69", "SUTM23", "SAD69 / UTM zone 23S"),
        ("SAD69", "NUTM20", "SAD69 / UTM zone 20N"),
        ("PSAD56", "SUTM19", "PSAD56 / UTM zone 19S"),
        ("PSAD56", "NUTM20", "PSAD56 / UTM zone 20N"),
        ("ARC1950", "SUTM35", "Arc 1950 / UTM zone 35S"),
        ("ARC1960", "SUTM36", "Arc 1960 / UTM zone 36S"),
        ("ARC1960", "NUTM37", "Arc 1960 / UTM zone 37N"),
        ("WGS72DOD", "SUTM50", "WGS 72 / UTM zone 50S"),
        ("NZGD2000", "SUTM59", "NZGD2000 / UTM zone 59S"),
        ("NZGD49", "SUTM60", "NZGD49 / UTM zone 60S"),
        ("NZGD49", "NZMG", "NZGD49 / New Zealand Map Grid"),
        ("NZGD2000", "NZTM", "NZGD2000 / New Zealand Transverse Mercator 2000"),
        ("WGS84", "GEODETIC", "WGS 84"),
        ("EPSG:6283", "GEODETIC", "GDA94"),
        ("RAW", "RAW", None),
        ("WGS84", "LOCAL", None),
        ("NAD83", "NUTM11_FT", None),
        ("GDA94", "MGA12", None),
    ],
)
def test_er_mapper_names_against_those_of_proj(datum, projection, in_proj):
    reference = osr.SpatialReference()
    if definition := er_mapper_crs(datum, projection):
        reference.SetFromUserInput(definition)
    assert (definition and reference.GetName()) == in_proj


@pytest.mark.parametrize(
    "name",
    [
        "grid_nodes.zmap",
        "grid_rotated.ers",
        "grid_meters_xy.ers",
        "grid_star_dummy.xyz",
        "grid_reading_in_fourth_column.csv",
    ],
)
def test_a_grid_that_qgis_misreads_is_refused_as_a_layer(tmp_path, name):
    for file in FAULTS.glob(name.partition(".")[0] + "*"):
        (tmp_path / file.name).write_bytes(file.read_bytes())
    with pytest.raises(QgsProcessingException, match="Bring it in with Import grid"):
        run("filtergrid", INPUT=tmp_path / name, OUTPUT=tmp_path / "o.tif")


@pytest.mark.parametrize(
    ("west", "north", "cell", "code"), [(135.2, -27.4, 0.002, "4326"), (0, 20, 0.25, None)]
)
def test_a_grid_with_no_crs(imported, tmp_path, west, north, cell, code):
    source = write_raster(tmp_path / "g.tif", np.ones((80, 200)), west, north, cell)
    assert epsg(imported("g.tif")) == code
    log = Log()
    run("filtergrid", log, INPUT=source, OUTPUT=tmp_path / "f.tif")
    assert log.warned("like degrees") == imported.log.warned("like degrees") == bool(code)
