"""Real layers on disk, and runs through Processing."""

import numpy as np
from osgeo import gdal, ogr, osr
from qgis.core import QgsProcessingFeedback, QgsVectorLayer

from support import shared_file
from support.surveys import CABER_GATES

TYPED_FIELD = {"INTENSITY": 52000, "INCLINATION": -53, "DECLINATION": 6.5}
LENS = {"kind": "ellipsoid", "name": "lens", "depth": 300, "a": 250, "b": 120, "c": 40}
LENS |= {"strike": 30, "dip": 60, "rake": 20, "susceptibility": 0.8}
UTM = "EPSG:32754"
ON_MERIDIAN = np.array([500_000.0, 7_556_000.0])
"""A place in UTM where grid north is true north, and a grid metre is 1/0.9996 true metres."""


class Log(QgsProcessingFeedback):
    def __init__(self, cancel_at=None):
        super().__init__(False)
        self.infos, self.warnings, self.steps = [], [], []
        self.progressChanged.connect(self.steps.append)
        if cancel_at is not None:
            self.progressChanged.connect(lambda percent: percent >= cancel_at and self.cancel())

    def pushInfo(self, text):
        self.infos.append(text)

    def pushWarning(self, text):
        self.warnings.append(text)

    def warned(self, words):
        return any(words in warning for warning in self.warnings)


def run(algorithm, log=None, **parameters):
    import processing

    as_text = {k: str(v) if hasattr(v, "__fspath__") else v for k, v in parameters.items()}
    return processing.run(f"lodestone:{algorithm}", as_text, feedback=log or Log())


def reference(crs):
    srs = osr.SpatialReference()
    srs.SetFromUserInput(crs)
    srs.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return srs


def reproject(points, source, target):
    transform = osr.CoordinateTransformation(reference(source), reference(target))
    return np.array(transform.TransformPoints(np.asarray(points, dtype=float).tolist()))[:, :2]


def write_layer(path, rows, crs=None, geometry=None):
    """Each row is (WKT or coordinates or None, attributes)."""
    shapes = [
        shape
        if shape is None or isinstance(shape, str)
        else f"POINT ({' '.join(map(repr, map(float, shape)))})"
        for shape, _ in rows
    ]
    shapes = [shape and ogr.CreateGeometryFromWkt(shape) for shape in shapes]
    kind = geometry or next((shape.GetGeometryType() for shape in shapes if shape), ogr.wkbPoint)
    driver = {".gpkg": "GPKG", ".shp": "ESRI Shapefile", ".geojson": "GeoJSON"}[path.suffix]
    dataset = ogr.GetDriverByName(driver).CreateDataSource(str(path))
    options = ["FID=row", "GEOMETRY_NAME=at"] if any("fid" in values for _, values in rows) else []
    layer = dataset.CreateLayer(path.stem, crs and reference(crs), kind, options)
    columns = {
        name: value for _, values in rows for name, value in values.items() if value is not None
    }
    for name, value in columns.items():
        layer.CreateField(
            ogr.FieldDefn(name, ogr.OFTString if isinstance(value, str) else ogr.OFTReal)
        )
    layer.StartTransaction()
    for shape, (_, values) in zip(shapes, rows):
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(shape)
        for index, name in enumerate(columns):
            if values.get(name) is not None:
                feature.SetField(
                    index, values[name] if isinstance(values[name], str) else float(values[name])
                )
        layer.CreateFeature(feature)
    layer.CommitTransaction()
    return str(path)


def csv_layer(path, x, y, crs=""):
    layer = QgsVectorLayer(
        f"{path.as_uri()}?xField={x}&yField={y}&crs={crs}", path.stem, "delimitedtext"
    )
    assert layer.isValid()
    return layer


_NOWHERE = (np.nan,) * 3


def read_layer(source):
    """Columns as arrays, read with OGR; NULL numbers are NaN. The geometry is in _x, _y and _z."""
    path, _, name = str(source).partition("|layername=")
    dataset = ogr.Open(path)
    layer = dataset.GetLayerByName(name) if name else dataset.GetLayer(0)
    features = list(layer)
    columns = {
        field.name: np.array(
            [feature.GetField(field.name) for feature in features],
            dtype=float if field.type == ogr.OFTReal else object,
        )
        for field in layer.schema
    }
    shapes = [feature.geometry() for feature in features]
    points = [
        shape.GetPoint() if shape and shape.GetDimension() < 2 and not shape.IsEmpty() else _NOWHERE
        for shape in shapes
    ]
    columns |= dict(zip(("_x", "_y", "_z"), np.reshape(points, (-1, 3)).T))
    return columns | {"_metadata": layer.GetMetadata(), "_crs": layer.GetSpatialRef()}


def write_raster(path, values, left, top, cell, crs=None, no_data=None, kind=gdal.GDT_Float64):
    dataset = gdal.GetDriverByName("GTiff").Create(
        str(path), values.shape[1], values.shape[0], 1, kind
    )
    dataset.SetGeoTransform((left, cell, 0, top, 0, -cell))
    if crs:
        dataset.SetSpatialRef(reference(crs))
    if no_data is not None:
        dataset.GetRasterBand(1).SetNoDataValue(no_data)
    dataset.GetRasterBand(1).WriteArray(values)
    return str(path)


def read_raster(path):
    """Bands by name, and the cells' centres in _x and _y."""
    dataset = gdal.Open(str(path))
    bands = [dataset.GetRasterBand(i + 1) for i in range(dataset.RasterCount)]
    left, width, _, top, _, height = dataset.GetGeoTransform()
    x, y = np.meshgrid(np.arange(dataset.RasterXSize) + 0.5, np.arange(dataset.RasterYSize) + 0.5)
    values = {band.GetDescription(): band.ReadAsArray().astype(float) for band in bands}
    return values | {"_x": left + width * x, "_y": top + height * y}


def files_in(folder):
    """SQLite's side files come and go as QGIS reads."""
    return {
        f.name: f.is_file() and f.read_bytes()
        for f in folder.iterdir()
        if f.name[-4:] not in ("-wal", "-shm")
    }


def caber_survey():
    """The parameters that give an EM algorithm Caber's stations and late windows."""
    return {
        "INPUT": csv_layer(shared_file("surveys/caber/caber_sfz.csv"), "x", "y", "EPSG:26917"),
        "CONDUCTANCE": 0,
        "CLEARANCE_FIELD": "radarb",
        "GROUND": 0,
        "LINE_FIELD": "line_id",
        "WINDOWS": ",".join(str(gate - 13) for gate in CABER_GATES),
        "OBSERVED_Z": [f"SFz[{gate}]" for gate in CABER_GATES],
    }
