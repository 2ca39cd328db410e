"""An algorithm's destinations: checked before the work, and loaded only after it succeeds."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ClassVar

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDataSourceUri,
    QgsMapLayer,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameterFeatureSink,
    QgsProcessingUtils,
    QgsProperty,
)

from ...files.geopackage import tables_in
from ...files.layers import drop_stand_in_crs
from ...files.location import Location
from ...files.write.destination import checked_destination
from ...files.write.mapinfo import MAPINFO_ENDINGS
from ...files.write.vector_output import (
    SHAPEFILE_NAME,
    SPREADSHEETS,
    RowWriter,
    Schema,
    layer_metadata,
    new_fields,
    point_feature,
    vector_file,
)
from ...messages import Progress, tr
from ...model.rows import SAMPLES
from ...resources import stamped
from ...runs.grid_run import GridRun
from ...runs.run import LineResults
from ...runs.station_output import station_styler, write_stations
from ...survey.screening import ScreenedSurvey
from .comparison import misfit_outputs
from .inputs import Inputs

_PROVIDER = re.compile(r"(\w{2,}):")  # One letter is a Windows drive.
_LONGEST_TEXT = 254  # bytes, in a shapefile or a MapInfo table


def add_station_output(algorithm: QgsProcessingAlgorithm) -> None:
    add_point_output(algorithm, tr("Modelled stations"))


def add_point_output(algorithm: QgsProcessingAlgorithm, label: str) -> None:
    kind = QgsProcessing.SourceType.TypeVectorPoint
    algorithm.addParameter(QgsProcessingParameterFeatureSink("OUTPUT", label, kind))


class _Styler(QgsProcessingLayerPostProcessorInterface):
    # QGIS calls this after the algorithm is gone, so Python has to keep it until then.
    waiting: ClassVar[set[_Styler]] = set()

    def __init__(self, style: Callable[[Any], object]) -> None:
        super().__init__()
        self._style = style
        self.waiting.add(self)

    def postProcessLayer(self, layer: QgsMapLayer, context: Any, feedback: Any) -> None:
        self.waiting.discard(self)
        drop_stand_in_crs(layer)
        self._style(layer)


class _Destination:
    def __init__(self, inputs: Inputs, name: str) -> None:
        self._inputs = inputs
        self._name = name
        self._parameter = inputs.algorithm.parameterDefinition(name)
        value = inputs.parameters.get(name)
        self._loading = value if isinstance(value, QgsProcessingOutputLayerDefinition) else None
        if self._loading is not None:
            value = self._loading.sink
        if isinstance(value, QgsProperty):
            value = value.valueAsString(inputs.context.expressionContext())[0]
        self.source = str(value or QgsProcessing.TEMPORARY_OUTPUT)

    def _file(self) -> Path:
        path = Path(self.source)
        if not path.suffix:
            path = path.with_name(f"{path.name}.{self._parameter.defaultFileExtension()}")
        self.source = str(path)
        return path.absolute()

    def _checked(self, target: Location) -> Location:
        location = checked_destination(
            target, self._inputs.locations, self._inputs.context.project()
        )
        self._inputs.written.append(location)
        return location

    def finish(self, title: str, style: Callable[[Any], object] = lambda _: None) -> str:
        """Has the result loaded and styled, if the user asked for that, and gives its source."""
        if self._loading is not None and self._loading.destinationProject is not None:
            details = QgsProcessingContext.LayerDetails(
                self._loading.destinationName or title, self._loading.destinationProject, self._name
            )
            self._inputs.context.addLayerToLoadOnCompletion(self.source, details)
            loading = self._inputs.context.layerToLoadOnCompletionDetails(self.source)
            loading.setPostProcessor(_Styler(style))
        return self.source


class FileDestination(_Destination):
    """A file that is no layer."""

    def __init__(self, inputs: Inputs, name: str) -> None:
        super().__init__(inputs, name)
        if self.source == QgsProcessing.TEMPORARY_OUTPUT:
            self.source = QgsProcessingUtils.generateTempFilename(name.lower())
        self.path = self._file()
        self._checked(Location(self.path))


class RasterDestination(_Destination):
    def __init__(self, inputs: Inputs, name: str = "OUTPUT") -> None:
        super().__init__(inputs, name)
        if self.source == QgsProcessing.TEMPORARY_OUTPUT:
            self.source = QgsProcessingUtils.generateTempFilename(f"{name}.tif")
        self.path = self._file()
        self._checked(Location(self.path))

    def write(self, cells: GridRun, progress: Progress) -> dict[str, Any]:
        """Writes the grid, and gives the algorithm's outputs."""
        misfit = cells.write(self.path, progress)
        return {"OUTPUT": self.finish_styled(cells.title)} | misfit_outputs([misfit])

    def finish_styled(self, title: str) -> str:
        style = str(self.path.with_suffix(".qml"))
        return self.finish(title, lambda layer: layer.loadNamedStyle(style))


class VectorDestination(_Destination):
    """A file, a layer in a GeoPackage, or whatever else QGIS can make a sink of."""

    def __init__(self, inputs: Inputs, name: str = "OUTPUT") -> None:
        super().__init__(inputs, name)
        self._location: Location | None = None
        if self.source.startswith("ogr:"):
            uri = QgsDataSourceUri(self.source[len("ogr:") :])
            path = Path(uri.database() or self.source[len("ogr:") :]).absolute()
            self._location = Location(path, uri.table() or None)
            self.source = self._location.source
        elif self.source != QgsProcessing.TEMPORARY_OUTPUT and not _PROVIDER.match(self.source):
            self._location = Location(self._file())
        if self._location is not None:
            self._location = self._checked(self._location)
            if len(tables_in(self._location.path)) > 1:
                self.source = self._location.source

    @property
    def path(self) -> Path | None:
        return None if self._location is None else self._location.path

    @property
    def ending(self) -> str:
        return "" if self.path is None else self.path.suffix.lower()

    def outlast_cancelling(self) -> None:
        """Turns a scratch layer, which QGIS drops from a cancelled run, into a temporary file."""
        if self._location is None:
            self.source = QgsProcessingUtils.generateTempFilename(f"{self._name}.gpkg")
            self._location = Location(Path(self.source))

    def write_stations(
        self,
        survey: ScreenedSurvey,
        results: LineResults,
        record: dict[str, str],
        progress: Progress,
    ) -> dict[str, Any]:
        """Writes the stations with their results, and gives the algorithm's outputs."""
        write_stations(self.open, survey, results, record, progress)
        source = self.finish(tr("Modelled stations"), station_styler(results))
        return {"OUTPUT": source} | misfit_outputs(results.misfits.values())

    def write_points(
        self,
        columns: dict[str, type],
        points: Iterable[tuple[float, float, dict[str, Any]]],
        crs: QgsCoordinateReferenceSystem,
        record: dict[str, str],
        progress: Progress,
    ) -> None:
        """A small table: x, y and the values by column for each row."""
        points = list(points)
        is_cut = self.ending in (".shp", *MAPINFO_ENDINGS)
        if SAMPLES in columns and (is_cut or self.ending in SPREADSHEETS):
            columns = {name: kind for name, kind in columns.items() if name != SAMPLES}
            progress.info(
                tr(
                    "A {ending} file cannot store the fit's samples, which are needed to plan "
                    "holes.",
                    ending=self.ending,
                )
            )
        for _, _, values in points if is_cut else ():
            for name, value in values.items():
                if name.endswith("vertices") and len((value or "").encode()) > _LONGEST_TEXT:
                    raise ValueError(
                        tr(
                            "A {ending} file would cut {name} short. Use .gpkg.",
                            ending=self.ending,
                            name=name,
                        )
                    )
        fields = new_fields(columns)
        with self.open(Schema(fields, crs), record, progress) as rows:
            rows.add([point_feature(fields, *point) for point in points])

    @contextmanager
    def open(
        self, schema: Schema, record: dict[str, str], progress: Progress
    ) -> Iterator[RowWriter]:
        location = self._location
        if location is not None:
            cut = [name for name in schema.fields.names() if len(name) > SHAPEFILE_NAME]
            if cut and location.path.suffix.lower() == ".shp":
                progress.warn(
                    tr(
                        "A shapefile cuts these names to 10 characters: {names}",
                        names=", ".join(cut),
                    )
                )
            with vector_file(location, schema, record, progress) as rows:
                yield rows
            return
        context = self._inputs.context
        sink, self.source = self._inputs.algorithm.parameterAsSink(
            {self._name: self.source},
            self._name,
            context,
            schema.fields,
            schema.wkb_type,
            schema.crs,
        )
        layer = context.temporaryLayerStore().mapLayer(self.source)
        try:
            yield RowWriter(sink)
            sink.flushBuffer()
        except BaseException:
            del sink
            context.temporaryLayerStore().removeMapLayer(self.source)
            raise
        if layer is not None:
            layer.setMetadata(layer_metadata(stamped(record)))
