"""Reads bodies from the rows of any point layer."""

from __future__ import annotations

import contextlib
import difflib
import functools
import math
import re
from dataclasses import dataclass
from typing import Any

from qgis.core import QgsFeature, QgsFields, QgsMapLayer, QgsVectorLayer, QgsWkbTypes

from ...core.bodies import KINDS, Body
from ...core.bodies.base import label_for
from ...core.formats.numbers import decimal_mark, is_blank, parse_number, parse_switch
from ...core.formats.outline_text import outline_text, parse_outline
from ...core.orientation import from_clark
from ...core.parameters import Parameter
from ..compat import plain
from ..files.read.table import Table
from ..files.read.text_layer import lost_rows_message
from ..files.spreadsheet_text import unguarded
from ..files.write.mapinfo import MAPINFO_ENDINGS
from ..messages import Progress, tr

ACTIVE = Parameter("active", "", "Whether the body is part of the model.", default=True)
LOCKED = Parameter(
    "locked", "", "Lock the body, so that fits and drags do not change it.", default=False
)
GROUND = Parameter("ground", "m", "Elevation of the ground above the body.", default=0.0)
FOLLOW_GROUND = Parameter(
    "follow_ground",
    "",
    "Take the ground elevation from the survey, wherever the body is moved.",
    default=False,
)
DEPTH = Parameter(
    "depth",
    "m",
    "Burial depth of the centre; for a pipe, a tabular body, a prism or a plate, of the top.",
    required=True,
)
SAMPLES = "fit_samples"
ANNOTATIONS = frozenset({"name", "active", "free", "bounds", "measured", "locked", "follow_ground"})
"""The columns that do not describe the body itself, so that changing one outdates no fit."""
_POSITION = ("east", "north", "elevation")
_SHAPEFILE_NAME = 10
_SECOND_OF_SAME_CUT = {"conducti_1": "conductivity_thickness"}  # as GDAL numbers it
_NEVER_MEANT = (SAMPLES, "measured", "locked")
_OF_TARGET_LISTS = (
    *("target_id", "rank", "score", "contrast", "amplitude", "fit_radius", "verdict", "status"),
    *("peak", "stations", "rms", "r2", "r2_point", "r2_physical", "set_by_prior"),
    *("length_justified", "physical_length", "ferrous_volume"),
)
"""The other columns that Lodestone writes in a body layer, which are no misspelt parameters."""


def own_parameters(kind: type[Body]) -> list[Parameter]:
    """A kind's parameters without its position, which the geometry, ground and depth give.

    The shape comes before the rock.
    """
    own = [parameter for parameter in kind.parameters() if parameter.name not in _POSITION]
    return sorted(own, key=lambda parameter: bool(parameter.group))


def body_columns() -> dict[str, type]:
    """The type of each column that a model has, for all the kinds that there are."""
    return _columns_of(tuple(KINDS.values()))


@functools.cache
def _columns_of(kinds: tuple[type[Body], ...]) -> dict[str, type]:
    parameters = [ACTIVE, GROUND, FOLLOW_GROUND, DEPTH]
    for kind in kinds:
        parameters += own_parameters(kind)
    declared = {p.name: bool if p.is_switch else str if p.is_outline else float for p in parameters}
    of_fits = {"free": str, "bounds": str, "measured": str, LOCKED.name: bool, SAMPLES: str}
    return {"kind": str, "name": str, **declared, **of_fits}


def _readable_columns() -> dict[str, type]:
    return body_columns() | {angle.name: float for angle in _CLARK}


def is_body_layer(layer: QgsMapLayer) -> bool:
    return (
        isinstance(layer, QgsVectorLayer)
        and layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry
        and {"kind", "depth"} <= {name.strip().lower() for name in layer.fields().names()}
    )


_CLARK = tuple(Parameter(f"clark_{angle}", "°", "", 0.0) for angle in ("alpha", "delta", "gamma"))
_ANGLES = ("strike", "dip", "rake")


@dataclass(frozen=True)
class BodyRow:
    """A feature of a body layer. (x, y) is in the layer's CRS, and `values` are as stored."""

    feature_id: int
    x: float
    y: float
    values: dict[str, Any]
    decimal_mark: str | None = None

    @property
    def kind_name(self) -> str:
        return str(self.values.get("kind") or "").strip().lower()

    @property
    def name(self) -> str:
        return name_in(self.values.get("name"))

    @property
    def label(self) -> str:
        kind = self.kind_name.capitalize() if self.kind_name in KINDS else tr("Body")
        if self.name:
            return label_for(kind, self.name)
        return tr("{kind} (feature {number})", kind=kind, number=self.feature_id)

    @property
    def kind(self) -> type[Body]:
        if self.kind_name not in KINDS:
            raise ValueError(
                tr(
                    "{body}: kind must be one of {kinds}, not '{given}'",
                    body=self.label,
                    kinds=", ".join(KINDS),
                    given=self.values.get("kind") or "",
                )
            )
        return KINDS[self.kind_name]

    @property
    def has_potential_field(self) -> bool:
        """Whether magnetic and gravity surveys take account of the row's body."""
        kind = self.kind
        return not kind.is_conductor or not all(
            _is_nothing(self.values.get(n)) for n in kind.strengths
        )

    def responds_in(self, is_em: bool) -> bool:
        """Whether the body is part of the model of an EM survey, or else of a potential field's."""
        return self.kind.is_conductor if is_em else self.has_potential_field

    @property
    def active(self) -> bool:
        return bool(self.value(ACTIVE))

    @property
    def is_locked(self) -> bool:
        return bool(self.value(LOCKED))

    @property
    def ground(self) -> float:
        return float(self.value(GROUND))

    @property
    def follows_ground(self) -> bool | None:
        """Whether the body's ground follows the survey's; None where the row does not say."""
        stored = self.values.get(FOLLOW_GROUND.name)
        return None if stored is None or is_blank(str(stored)) else self.value(FOLLOW_GROUND)

    def value(self, parameter: Parameter) -> Any:
        """The checked value, read from text if need be; the default if the cell is empty."""
        stored = self.values.get(parameter.name)
        try:
            if isinstance(stored, str):
                stored = self._read(stored, parameter)
            elif isinstance(stored, bool) and not parameter.is_switch:
                stored = float(stored)  # QGIS types a text column of only 0 and 1 as Boolean.
            return parameter.check(stored)
        except ValueError as error:
            raise ValueError(f"{self.label}: {error}") from None

    def body(self, east: float = 0.0, north: float = 0.0) -> Body:
        kind = self.kind
        values = {parameter.name: self.value(parameter) for parameter in own_parameters(kind)}
        if self._uses_clark_angles():
            values.update(zip(_ANGLES, from_clark(*map(self.value, _CLARK))))
        elevation = self.ground - self.value(DEPTH)
        self.value(LOCKED)
        if not math.isfinite(east + north + self.x + self.y):
            raise ValueError(
                tr(
                    "{body} has no position: it must be one point that lies within its CRS.",
                    body=self.label,
                )
            )
        try:
            return kind(east=east, north=north, elevation=elevation, name=self.name, **values)
        except ValueError as error:
            raise ValueError(f"{self.label}: {error.__context__ or error}") from None

    def typed_values(self) -> dict[str, Any]:
        """The cells in their columns' types, for a copy. What cannot be read is left out."""
        typed = {}
        columns = body_columns()
        for name, value in self.values.items():
            if columns.get(name) is str:
                typed[name] = None if value is None else str(value)
            elif name in columns and not is_blank(str(value)):
                with contextlib.suppress(ValueError):
                    typed[name] = self.value(
                        Parameter(name, "", "", False if columns[name] is bool else None)
                    )
        return typed

    def unused_columns(self) -> list[str]:
        """The filled parameter columns that mean nothing for this kind."""
        clark = _CLARK if self._uses_clark_angles() else ()
        used = {p.name for p in (GROUND, DEPTH, *own_parameters(self.kind), *clark)}
        types = _readable_columns()
        return [
            column
            for column, value in self.values.items()
            if column not in used and types[column] is float and not _is_nothing(value)
        ]

    def _uses_clark_angles(self) -> bool:
        """Whether Clark's angles, from an old report, stand in for a strike, dip and rake."""
        filled = {name for name, value in self.values.items() if not is_blank(str(value))}
        given = filled.intersection(angle.name for angle in _CLARK)
        return self.kind.has_clark_angles and bool(given) and filled.isdisjoint(_ANGLES)

    def _read(self, text: str, parameter: Parameter) -> object:
        if is_blank(text):
            return None
        if parameter.is_switch:
            switch = parse_switch(text)
            return text if switch is None else switch
        try:
            if parameter.is_outline:
                return parse_outline(text)
            return parse_number(text, self.decimal_mark)
        except ValueError as error:
            raise ValueError(f"{parameter.name} must be {parameter.allowed}, but {error}") from None


def name_in(cell: object) -> str:
    """A name as it was meant, from a cell of any type."""
    if isinstance(cell, bool) or (isinstance(cell, float) and cell.is_integer()):
        cell = int(cell)
    return "" if cell is None else unguarded(str(cell).strip())


def stored_values(body: Body, ground: float) -> dict[str, Any]:
    """The columns that hold a body's depth and its own parameters."""
    own = {
        parameter.name: getattr(body, parameter.name) for parameter in own_parameters(type(body))
    }
    if outline := body.outline_parameter():
        own[outline] = outline_text(own[outline])
    return {"ground": ground, "depth": ground - body.elevation} | own


def _is_nothing(value: object) -> bool:
    return not value or (isinstance(value, str) and (is_blank(value) or not value.strip(" 0.,")))


def find_columns(fields: QgsFields, progress: Progress | None = None) -> dict[str, int]:
    """Each known column's index, whatever its case and spacing or a shapefile's cut."""
    names = _readable_columns()
    known = {name[:_SHAPEFILE_NAME]: name for name in reversed(names)}
    known |= _SECOND_OF_SAME_CUT | {name: name for name in names}
    found: dict[str, int] = {}
    strangers = {}
    for index, written in enumerate(fields.names()):
        tidy = re.sub(r"[\s-]+", "_", written.strip("\ufeff \t\xa0").lower())
        if tidy not in known:
            strangers[written] = tidy
        elif known[tidy] in found:
            raise ValueError(
                tr(
                    "Columns '{first}' and '{second}' both give {name}. Remove one.",
                    first=fields.at(found[known[tidy]]).name(),
                    second=written,
                    name=known[tidy],
                )
            )
        else:
            found[known[tidy]] = index
    for written, tidy in strangers.items():
        meant = _probably_meant(tidy, [n for n in names if n not in (*found, *_NEVER_MEANT)])
        if meant and progress is not None:
            progress.warn(
                tr(
                    "Column '{column}' is not a parameter and is ignored. Did you mean '{meant}'?",
                    column=written,
                    meant=meant,
                )
            )
    return found


def _probably_meant(column: str, missing: list[str]) -> str | None:
    is_own = any(column in (name, name[:_SHAPEFILE_NAME]) for name in _OF_TARGET_LISTS)
    if is_own or column.startswith(("sd_", "lo_", "hi_")):
        return None
    without_unit = re.split(r"_*[(\[]|_(?:m|si|cgs|deg)$", column)[0]
    close = difflib.get_close_matches(without_unit, missing, n=1, cutoff=0.75)
    begun = [
        name
        for name in missing
        if len(column) >= 3 and name.removeprefix("clark_").startswith(column)
    ]
    return next(iter(close + begun), None)


def read_rows(table: Table, progress: Progress) -> list[BodyRow]:
    if QgsWkbTypes.geometryType(table.wkb_type) != QgsWkbTypes.GeometryType.PointGeometry:
        raise ValueError(
            tr(
                "The bodies must be a point layer, and '{layer}' is not. Open a CSV with "
                "Add Delimited Text Layer, and choose its X and Y fields and its CRS.",
                layer=table.name,
            )
        )
    columns = find_columns(table.fields, progress)
    if "kind" not in columns:
        raise ValueError(
            tr("'{layer}' is not a body layer: it has no column 'kind'.", layer=table.name)
        )
    if problem := lost_rows_message(table):
        raise ValueError(problem)
    stored = [
        (feature.id(), point_of(feature), {name: plain(feature[i]) for name, i in columns.items()})
        for feature in table.features(progress)
    ]
    if table.location is not None and table.location.path.suffix.lower() in MAPINFO_ENDINGS:
        _warn_of_zeros(table.name, [values for _, _, values in stored], progress)
    types = _readable_columns()
    mark = decimal_mark(
        value
        for _, _, values in stored
        for name, value in values.items()
        if isinstance(value, str) and types[name] is float
    )
    return [
        BodyRow(feature_id, x, y, values, mark)
        for feature_id, (x, y), values in stored
        # A spreadsheet's empty rows are no bodies.
        if math.isfinite(x) or not all(map(_is_nothing, values.values()))
    ]


def _warn_of_zeros(layer: str, rows: list[dict[str, Any]], progress: Progress) -> None:
    """Warns of zeros where an empty cell, which MapInfo stores as 0, would mean something else."""
    parameters = [ACTIVE, *(p for kind in KINDS.values() for p in own_parameters(kind))]
    doubtful = {p.name for p in parameters if p.default != 0 and not p.required}
    if zeros := sorted({name for values in rows for name in doubtful if values.get(name) == 0}):
        progress.warn(
            tr(
                "'{layer}' is a MapInfo table, which stores an empty cell as 0. Check that the "
                "zeros in {columns} are meant.",
                layer=layer,
                columns=", ".join(zeros),
            )
        )


def point_of(feature: QgsFeature) -> tuple[float, float]:
    points = list(feature.geometry().vertices())
    return (points[0].x(), points[0].y()) if len(points) == 1 else (math.nan, math.nan)
