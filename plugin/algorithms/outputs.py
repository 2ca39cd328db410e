"""An algorithm's destinations: checked before the work, and loaded only after it succeeds."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDataSourceUri,
    QgsMapLayer,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProperty,
)

from ...core.constants import Array
from ..geopackage import tables_in
from ..grid_run import GridRun
from ..layers import drop_stand_in_crs, layers_on
from ..location import Location
from ..magnetic import misfit_outputs
from ..messages import Progress, tr
from ..resources import stamped
from ..screening import ScreenedSurvey
from ..staging import refuse_overwriting, require_replaceable
from ..station_output import LEFT_OUT, StationOutput
from ..styles import mark_left_out, style_stations
from ..vector_output import (
    SHAPEFILE_NAME,
    Rows,
    Schema,
    layer_metadata,
    new_fields,
    point_feature,
    table_to_replace,
    vector_file,
)
from .inputs import Inputs

_PROVIDER = re.compile(r"(\w{2,}):")  # One letter is a Windows drive.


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
        self._inputs, self._name = inputs, name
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


class RasterDestination(_Destination):
    def __init__(self, inputs: Inputs, name: str = "OUTPUT") -> None:
        super().__init__(inputs, name)
        if self.source == QgsProcessing.TEMPORARY_OUTPUT:
            self.source = QgsProcessingUtils.generateTempFilename(f"{name}.tif")
        self.path = self._file()
        refuse_overwriting(Location(self.path), inputs.locations)
        require_replaceable(self.path)
        inputs.written.append(Location(self.path))

    def write(self, run: GridRun, record: dict[str, str], progress: Progress) -> dict[str, Any]:
        """The algorithm's outputs."""
        regional = run.write(self.path, stamped(record), progress)
        first, unit = next(iter(run.units.items()))
        title = tr("Modelled {channel}", channel=run.shown or first)
        outputs = {"OUTPUT": self.finish_styled(title)}
        return outputs if regional is None else outputs | misfit_outputs(regional, unit, progress)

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
            refuse_overwriting(self._location, inputs.locations)
            if self._location.layer is None:
                self._location = self._in_file(self._location.path)
            inputs.written.append(self._location)

    def _in_file(self, path: Path) -> Location:
        """The whole file, or only the output's own table of a GeoPackage that must stay."""
        is_loaded = bool(layers_on(self._inputs.context.project(), Location(path)))
        location = Location(path, table_to_replace(path, is_loaded))
        if location.layer is None:
            require_replaceable(path)
        elif len(tables_in(path)) > 1:
            self.source = location.source
        return location

    def write_stations(
        self,
        survey: ScreenedSurvey,
        results: dict[str, Array],
        record: dict[str, str],
        progress: Progress,
        shown: str | None = None,
    ) -> str:
        """The stations with their results, coloured by `shown` or else the first of them."""
        name = shown or next(iter(results))
        span = float(np.fmin.reduce(results[name])), float(np.fmax.reduce(results[name]))
        output = StationOutput(survey, results, progress)
        with self.open(output.schema, record, progress) as rows:
            output.write(rows)

        def style(layer: QgsMapLayer) -> None:
            style_stations(layer, name, *span)
            mark_left_out(layer, LEFT_OUT)

        return self.finish(tr("Modelled stations"), style)

    def write_points(
        self,
        columns: dict[str, type],
        points: Iterable[tuple[float, float, dict[str, Any]]],
        crs: QgsCoordinateReferenceSystem,
        record: dict[str, str],
        progress: Progress,
    ) -> None:
        """A small table: x, y and the values by column for each row."""
        fields = new_fields(columns)
        with self.open(Schema(fields, crs), record, progress) as rows:
            rows.add([point_feature(fields, *point) for point in points])

    @contextmanager
    def open(self, schema: Schema, record: dict[str, str], progress: Progress) -> Iterator[Rows]:
        location, record = self._location, stamped(record)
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
            yield Rows(sink)
            sink.flushBuffer()
        except BaseException:
            del sink
            context.temporaryLayerStore().removeMapLayer(self.source)
            raise
        if layer is not None:
            layer.setMetadata(layer_metadata(record))
