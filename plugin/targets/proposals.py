"""The bodies that are proposed for a target, and how a list keeps them.

`fittargets` writes them as the rows of a body layer. The dock keeps them as JSON in the target's
own row, with a record of what they were fitted to.
"""

from __future__ import annotations

import dataclasses
import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from qgis.core import QgsCoordinateReferenceSystem

from ..compat import plain
from ..files.field_values import as_attribute
from ..files.read.table import Table
from ..messages import Progress
from ..model.fit_columns import is_fit_column
from ..model.kept_fit import anchored
from ..model.model_file import ModelSettings
from ..model.rows import SAMPLES, BodyRow, body_columns, read_rows
from ..survey.choices import SurveyChoices
from .target_fit import INTERPRET
from .target_rows import MODELS, PEAK, TARGET_ID, TargetRow

FERROUS_VOLUME = "ferrous_volume"
_VERSION = 1
_MEASURED = (FERROUS_VOLUME, PEAK)

FittedPoint = tuple[float, float, Mapping[str, Any]]
"""A fitted body's x and y, and its columns."""


@dataclass(frozen=True)
class Proposal:
    """The bodies fitted to a target but not yet in the model: their rows and further columns."""

    rows: list[BodyRow]
    crs: QgsCoordinateReferenceSystem
    columns: list[dict[str, Any]]
    kind: str
    """The name of the kind that was asked for, or `INTERPRET`."""
    measured: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    """The target's peak and its first body's ferrous volume, where the fit gave them."""


def outcome_of(
    points: Sequence[FittedPoint], name: str, crs: QgsCoordinateReferenceSystem, kind: str
) -> Proposal | str:
    """The proposal for the target of this name, from its fitted rows; or why there is none."""
    active = [point for point in points if point[2]["active"]]
    if not active:
        return str(points[0][2]["status"])
    rows, columns, known = [], [], body_columns()
    for number, (x, y, values) in enumerate(active, start=1):
        own = {column: value for column, value in values.items() if column in known}
        own = anchored(own, x, y, crs) | {"name": name if number == 1 else f"{name}.{number}"}
        rows.append(BodyRow(0, x, y, own))
        columns.append(_further_columns(rows[-1], values))
    return Proposal(rows, crs, columns, kind, {n: active[0][2].get(n) for n in _MEASURED})


def _further_columns(row: BodyRow, cells: Mapping[str, Any]) -> dict[str, Any]:
    spreads = {name: value for name, value in cells.items() if is_fit_column(name)}
    return spreads | {name: row.values.get(name) for name in (SAMPLES, "free")}


def cells_by_feature(table: Table) -> dict[int, dict[str, Any]]:
    """All attributes of each feature by their names, by the feature's id."""
    names = table.fields.names()
    return {
        feature.id(): dict(zip(names, map(plain, feature.attributes())))
        for feature in table.features(Progress())
    }


class ListedBodies(NamedTuple):
    """What a body layer, such as one from fittargets, holds when it serves as a list."""

    outcomes: dict[int, Proposal | str]
    """By the feature id of each target's first body. An inactive one has its status."""
    further: set[int]
    """The ids of the targets' further bodies, which are no targets of their own."""

    @classmethod
    def read(cls, table: Table) -> ListedBodies:
        names = table.fields.names()
        if not {"kind", "depth"} <= {name.strip().lower() for name in names}:
            return cls({}, set())
        is_interpreted = MODELS in names and TARGET_ID in names
        cells = cells_by_feature(table)
        by_target: dict[object, list[BodyRow]] = {}
        for row in read_rows(table, Progress()):
            shared = cells[row.feature_id][TARGET_ID] if is_interpreted else None
            key = ("own", row.feature_id) if shared is None else shared
            by_target.setdefault(key, []).append(row)

        outcomes: dict[int, Proposal | str] = {}
        for first, *others in by_target.values():
            own = cells[first.feature_id]
            if not first.active:
                outcomes[first.feature_id] = str(own.get("status") or "")
                continue
            rows = [first, *(row for row in others if row.active)]
            outcomes[first.feature_id] = Proposal(
                [dataclasses.replace(row, feature_id=0) for row in rows],
                table.crs,
                [_further_columns(row, cells[row.feature_id]) for row in rows],
                INTERPRET if is_interpreted else first.kind_name,
                {name: own.get(name) for name in _MEASURED},
            )
        further = {row.feature_id for _, *others in by_target.values() for row in others}
        return cls(outcomes, further)


class FitBasis(NamedTuple):
    """Digests of what a target was fitted to. Its fit is out of date once any of them changes."""

    setup: str
    readings: str
    neighbours: str
    """That of the model's bodies which were subtracted."""


def with_survey_basis(values: Mapping[str, Any], basis: FitBasis) -> dict[str, Any]:
    """A fitted body's columns, whose samples also say what survey they were fitted to.

    That goes with the body into the model, and stays there until it is fitted again.
    """
    if not values.get(SAMPLES):
        return dict(values)
    record = json.loads(values[SAMPLES]) | {"survey_basis": [basis.setup, basis.readings]}
    return {**values, SAMPLES: json.dumps(record, separators=(",", ":"))}


def is_of_other_survey(row: BodyRow, setup: str | None, readings: str | None) -> bool:
    """Whether a body says that it was fitted under other digests. None is one that is not known."""
    try:
        fitted = json.loads(row.values[SAMPLES])["survey_basis"]
        return any(now not in (None, then) for now, then in zip((setup, readings), fitted))
    except (ValueError, TypeError, LookupError):
        return False


def digest(parts: Iterable[bytes]) -> str:
    hashed = hashlib.sha256()
    for part in parts:
        hashed.update(part)
    return hashed.hexdigest()[:16]


def setup_digest(choices: SurveyChoices, settings: ModelSettings, fit: Mapping[str, Any]) -> str:
    """The digest of a survey's set-up, with the fit options that a list's fits use."""
    # Confirming a guess, or locking the regional as it was fitted, changes no result.
    locked = choices.locked_regional
    locked = None if locked is None or locked["as_fitted"] else locked
    choices = dataclasses.replace(choices, clearance_is_guess=False, locked_regional=locked)
    settings = dataclasses.replace(settings, field_is_guess=False)
    options = [bool(fit.get("plain")), fit.get("noise", "")]
    text = json.dumps([dataclasses.asdict(choices), settings.to_dict(), options], default=str)
    # A whole number may come back from a saved project as a float.
    return digest([json.dumps(json.loads(text, parse_int=float), sort_keys=True).encode()])


def stored_text(
    target: TargetRow, points: Sequence[FittedPoint], kind: str, basis: FitBasis
) -> str:
    """The text that keeps a target's fitted rows, which must be in the CRS of its list."""
    bodies = [
        [x, y, {name: as_attribute(value) for name, value in values.items()}]
        for x, y, values in points
    ]
    record = {"version": _VERSION, "kind": kind, "at": [target.x, target.y], "basis": basis}
    return json.dumps(record | {"bodies": bodies}, separators=(",", ":"))


class StoredFit(NamedTuple):
    """A fit that the dock has kept in a target's row."""

    outcome: Proposal | str
    kind: str
    basis: FitBasis | None
    """None if the target has been moved since."""

    @classmethod
    def of(cls, target: TargetRow, crs: QgsCoordinateReferenceSystem) -> StoredFit | None:
        """None if the row has none, or if its text is damaged or of a later release."""
        try:
            record = json.loads(target.stored_fit)
            if record["version"] != _VERSION:
                return None
            outcome = outcome_of(record["bodies"], target.name, crs, record["kind"])
            basis = FitBasis(*record["basis"]) if record["at"] == [target.x, target.y] else None
            return cls(outcome, record["kind"], basis)
        except (ValueError, TypeError, LookupError, AttributeError):
            return None
