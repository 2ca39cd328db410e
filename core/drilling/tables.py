"""Puts collar, survey and interval tables together, and names each row that is inconsistent."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..constants import Array, Indices, Mask
from ..data.drilled_hole import SHARPEST_TURN, turns_between
from ..formats.text_table import Columns
from .columns import column_for, metres_in, stated_metres
from .results import parse_result

_SUSPECT_TURN = 20.0  # degrees between survey stations
_SUSPECT_DIP = 25.0  # degrees: a usual dip below this was probably measured from the vertical
_ROUNDING = 0.011  # m
_MOST_ROWS_NAMED = 8
_MOST_VALUES, _MOST_CODES = 1000, 30  # of a column of text, and of one of numbers


class BodyRule(NamedTuple):
    """Which intervals are the body: those with any of some `values`, or from a `threshold` up.

    With None for the column, the table lists only intercepts, and a hole that it lacks was barren.
    With an empty one, the likeliest is taken.
    """

    column: str | None = ""
    values: Sequence[str] = ()
    threshold: float | None = None


class LoggedColumn(NamedTuple):
    """What a column of an interval table offers a rule."""

    values: list[str]
    """Its distinct values in capitals, unless they are numbers and too many to choose among."""
    is_numeric: bool


def loggable_columns(intervals: Columns) -> dict[str, LoggedColumn]:
    """The columns of an interval table that could say what the body is."""
    placing = {column_for(role, intervals.cells) for role in ("hole", "from", "to")} | {"fid"}
    columns = {}
    for name in (each for each in intervals.cells if each not in placing):
        some = Columns("", {name: list(dict.fromkeys(intervals.cells[name]))[:_MOST_VALUES]}, ())
        numbers = some.numbers(name)
        is_numeric = bool(np.isfinite(numbers).sum() > np.isinf(numbers).sum())
        is_listed = not is_numeric or len(numbers) <= _MOST_CODES
        values = sorted({text.upper() for text in some.texts(name)} - {""}) if is_listed else []
        if is_numeric:
            order = Columns("", {name: values}, ()).numbers(name).argsort(kind="stable")
            values = [values[index] for index in order]
        columns[name] = LoggedColumn(values, is_numeric)
    return columns


def likeliest_rule(columns: dict[str, LoggedColumn]) -> BodyRule:
    """The rule to start from, which marks nothing unless a lithology is itself called the body."""
    column = column_for("lithology", columns) or next(iter(columns), None)
    return BodyRule(column, ["BODY"] if column and "BODY" in columns[column].values else [])


class Run(NamedTuple):
    """Neighbouring intervals that are logged alike, in m along the hole."""

    first: float
    last: float
    label: str
    is_body: bool


@dataclass
class TabledHole:
    """One hole as its tables have it, in m. `row` is its index in the collar table."""

    name: str
    row: int
    elevation: float
    length: float
    survey: Array = field(default_factory=lambda: np.empty((0, 3)))
    """Rows of distance, azimuth and dip, which is positive downward."""
    has_true_azimuths: bool = False
    runs: list[Run] = field(default_factory=list)
    logged_to: float = 0.0
    """How far down its result is known. It is 0 for a hole that a fit must not use."""


def hole_key(name: str) -> str:
    """What identifies a hole, whether its name was kept as a number or in another letter case."""
    return name.lstrip("0") if name.isdecimal() else name.casefold()


def required_column(table: Columns, role: str, example: str) -> str:
    """The column that plays a role. Without one it raises a ValueError that lists the columns."""
    if (name := column_for(role, table.cells)) is None:
        names = ", ".join(table.cells)
        raise ValueError(
            f"'{table.title}' has no column such as {example}. Its columns are: {names}"
        )
    return name


class HoleTables:
    """Reads the holes of a collar table, and then their surveys and intervals.

    Lengths are in `metres` a unit, and azimuths are true if `true_azimuths`, unless a table says.
    """

    def __init__(self, collars: Columns, metres: float, true_azimuths: bool) -> None:
        self.problems = list(collars.problems)
        self._collars, self._true_azimuths = collars, true_azimuths
        self._metres = self._unit_of(collars) or metres
        self._by_key: dict[str, TabledHole] = {}
        self._doubted: set[str] = set()
        names = collars.texts(required_column(collars, "hole", "HoleID"))
        elevations, lengths = (self.lengths(collars, role) for role in ("z", "length"))
        for row, name in enumerate(names):
            if not name:
                self.note(collars, [row], "has no hole name, and is left out")
            elif hole_key(name) in self._by_key:
                self.note(collars, [row], f"is a second collar of {name}, and is left out")
            elif math.isinf(elevations[row]):
                self.note(collars, [row], f"has no number for {name}'s elevation, and is left out")
            else:
                if lengths[row] <= 0 or math.isinf(lengths[row]):
                    self.note(collars, [row], f"has a length for {name} that is not above 0")
                length = lengths[row] if 0 < lengths[row] < math.inf else math.nan
                self._by_key[hole_key(name)] = TabledHole(name, row, elevations[row], length)

    def note(self, table: Columns, rows: Sequence[int] | Indices, predicate: str) -> None:
        """Records a problem of some rows, by their index. The sentence's subject is one row."""
        numbers = [str(table.rows[row]) for row in rows[:_MOST_ROWS_NAMED]]
        if len(rows) == 1:
            self.problems.append(f"{table.title} row {numbers[0]} {predicate}.")
        elif len(rows):
            more = f" and {len(rows) - len(numbers)} more" if len(rows) > len(numbers) else ""
            self.problems.append(
                f"{table.title} rows {', '.join(numbers)}{more}: each {predicate}."
            )

    @staticmethod
    def _unit_of(table: Columns) -> float | None:
        """The metres in the unit that a column of the table states for all its rows."""
        column = column_for("unit", table.cells)
        units = {metres_in(text) for text in set(table.texts(column)) if text} if column else set()
        if len(units - {None}) > 1:
            raise ValueError(f"'{table.title}' mixes units of length. Convert it to one")
        return next(iter(units - {None}), None)

    def lengths(self, table: Columns, role: str) -> Array:
        """The column that plays a role, in m; NaN where it is blank or missing."""
        column = column_for(role, table.cells)
        return table.numbers(column) * (stated_metres(column) or self._metres)

    def rows_by_hole(self, table: Columns, order: Array) -> Iterator[tuple[TabledHole, Indices]]:
        """Each hole's rows in a table, sorted by some values. Rows of no hole are named."""
        self.problems += table.problems
        rows: dict[str, list[int]] = {}
        for row, name in enumerate(table.texts(required_column(table, "hole", "HoleID"))):
            rows.setdefault(name, []).append(row)
        merged: dict[str, list[int]] = {}
        for name, own in rows.items():
            if name and hole_key(name) in self._by_key:
                merged.setdefault(hole_key(name), []).extend(own)
            else:
                whose = f"refers to {name}, which has no collar" if name else "has no hole name"
                self.note(table, own, f"{whose}, and is left out")
        for key, own in merged.items():
            yield self._by_key[key], np.array(own)[np.argsort(order[own], kind="stable")]

    def _directions(self, table: Columns) -> tuple[Array, Array, bool]:
        """A table's azimuths and its dips as written, and whether the azimuths are true."""
        true, grid, plain = (
            column_for(role, table.cells) for role in ("true_azimuth", "grid_azimuth", "azimuth")
        )
        if not (true or grid or plain) and column_for("magnetic_azimuth", table.cells):
            raise ValueError(f"'{table.title}' has only magnetic azimuths. Give grid or true ones")
        is_true = bool(true) or (not grid and self._true_azimuths)
        dips = table.numbers(column_for("dip", table.cells))
        azimuths = table.numbers(true or grid or plain)
        azimuths[np.isnan(azimuths) & (np.abs(dips) == 90)] = 0.0
        usual = np.median(np.abs(dips[np.isfinite(dips)])) if np.isfinite(dips).any() else 90
        if usual < _SUSPECT_DIP:
            text = (
                f"has dips of about {usual:.0f}°. Check that they are measured from the "
                "horizontal."
            )
            self.problems.append(f"{table.title} {text}")
        return azimuths, dips, is_true

    def add_surveys(self, table: Columns | None) -> None:
        """Gives each hole its directions: the survey table's, or else its collar's."""
        if table is not None:
            required_column(table, "distance", "Depth")
            required_column(table, "dip", "Dip")
            distances = self.lengths(table, "distance")
            directions = self._directions(table)
            down = _sign_of_down(directions[1])
            for hole, rows in self.rows_by_hole(table, distances):
                self._survey(hole, table, rows, distances, directions, down)
        collars = self._collars
        directions = self._directions(collars)
        down, at_collar = _sign_of_down(directions[1]), np.zeros(len(collars))
        for hole in (each for each in self._by_key.values() if not each.survey.size):
            if not np.isnan(directions[1][hole.row]):
                self._survey(hole, collars, np.array([hole.row]), at_collar, directions, down)
            elif table is not None or not np.isnan(directions[1]).all():
                self.note(
                    collars,
                    [hole.row],
                    f"has no downhole survey of {hole.name}, so it is assumed to be vertical",
                )

    def _survey(
        self,
        hole: TabledHole,
        table: Columns,
        rows: Indices,
        distances: Array,
        directions: tuple[Array, Array, bool],
        down: float,
    ) -> None:
        azimuths, dips, hole.has_true_azimuths = directions
        for wanted, values, low, high in (
            ("depth of 0 or more", distances, 0, sys.float_info.max),
            ("dip within ±90°", dips, -90, 90),
            ("azimuth within ±360°", azimuths, -360, 360),
        ):
            is_valid = (values[rows] >= low) & (values[rows] <= high)
            self.note(table, rows[~is_valid], f"has no {wanted} for {hole.name}, and is left out")
            rows = rows[is_valid]
        if not rows.size:
            self._doubted.add(hole.name)
            return
        text = f"has a dip of the opposite sign to the rest. {hole.name} is assumed to go down"
        self.note(table, rows[dips[rows] * down < 0], text)
        self.note(
            table,
            rows[distances[rows] > hole.length + _ROUNDING],
            f"is below the end of {hole.name}",
        )
        turns = np.append(0.0, turns_between(azimuths[rows], np.abs(dips[rows])))
        self.note(
            table, rows[turns > _SUSPECT_TURN], f"turns {hole.name} by over {_SUSPECT_TURN:g}°"
        )
        if turns.max() > SHARPEST_TURN:
            self._doubted.add(hole.name)
            rows = rows[: (turns > SHARPEST_TURN).argmax()]
        hole.survey = np.column_stack([distances[rows], azimuths[rows], np.abs(dips[rows])])

    def add_intervals(self, table: Columns, rule: BodyRule) -> None:
        """Gives each hole its log, in which the rule marks the body."""
        for role, example in (("from", "From"), ("to", "To")):
            required_column(table, role, example)
        firsts, lasts = (self.lengths(table, role) for role in ("from", "to"))
        labels, is_body = self._classified(table, rule)
        for hole, rows in self.rows_by_hole(table, firsts):
            is_valid = (firsts[rows] >= 0) & (firsts[rows] < lasts[rows]) & np.isfinite(lasts[rows])
            text = (
                f"has a To depth that is not below its From depth in {hole.name}, and is left out"
            )
            self.note(table, rows[~is_valid], text)
            if is_body[rows[~is_valid]].any():
                self._doubted.add(hole.name)
            if not (rows := rows[is_valid]).size:
                continue
            reached = np.maximum.accumulate(lasts[rows])
            overlaps = firsts[rows[1:]] < reached[:-1] - _ROUNDING
            self.note(table, rows[1:][overlaps], f"overlaps an interval above it in {hole.name}")
            text = f"runs past the end of {hole.name}, which is lengthened to match"
            self.note(table, rows[lasts[rows] > hole.length + _ROUNDING], text)
            hole.logged_to = float(reached[-1])
            hole.length = float(np.fmax(hole.length, hole.logged_to))
            hole.runs = _runs(firsts[rows], lasts[rows], labels[rows], is_body[rows])
        is_unsaid = rule.column is not None and not rule.values and rule.threshold is None
        for hole in self._by_key.values() if rule.column is None or is_unsaid else ():
            hole.logged_to = 0.0 if is_unsaid else math.inf
        if is_unsaid:
            self.problems.insert(
                0,
                "These holes are not used in fits until you choose which intervals are the body.",
            )

    def _classified(self, table: Columns, rule: BodyRule) -> tuple[Array, Mask]:
        """Each interval's label, and whether it is the body."""
        if rule.column is None:
            return np.full(len(table), ""), np.ones(len(table), dtype=bool)
        column = next((n for n in table.cells if n.lower() == rule.column.lower()), None)
        if column is None:
            names = ", ".join(table.cells)
            raise ValueError(f"'{table.title}' has no column '{rule.column}'. It has: {names}")
        if rule.threshold is not None:
            values = table.numbers(column)
            text = f"has no number in {column}, and does not count as the body"
            self.note(table, np.flatnonzero(np.isinf(values)), text)
            return np.full(len(table), ""), np.isfinite(values) & (values >= rule.threshold)
        labels = np.array([text.upper() for text in table.texts(column)], dtype=str)
        wanted = [value.strip().upper() for value in rule.values]
        if wanted and not set(wanted) & set(labels.tolist()):
            # Every hole would count as barren, most likely for a slip of the pen.
            raise ValueError(f"No interval of '{table.title}' has {column} = {', '.join(wanted)}")
        return labels, np.isin(labels, wanted)

    def add_results(self) -> None:
        """Gives each hole the result in its collar's row, as a layer of planned holes has it."""
        if (column := column_for("result", self._collars.cells)) is None:
            return
        texts = self._collars.texts(column)
        for hole in self._by_key.values():
            try:
                intercepts = parse_result(texts[hole.row])
                if any(not 0 <= first < last for first, last in intercepts or ()):
                    raise ValueError("an intercept's To depth must be greater than its From depth")
            except ValueError as error:
                self.note(self._collars, [hole.row], f"has no result that can be used: {error}")
                continue
            if intercepts is not None:
                hole.runs = [Run(first, last, "", True) for first, last in sorted(intercepts)]
                hole.logged_to = math.inf

    def holes(self) -> list[TabledHole]:
        """The holes that have a length. One whose path or intercept is in doubt has no result."""
        holes = []
        for hole in self._by_key.values():
            deepest = max([0.0, *(run.last for run in hole.runs)])
            surveyed = hole.survey[:, 0].max(initial=0.0) if math.isnan(hole.length) else 0.0
            hole.length = float(np.nanmax([hole.length, deepest, surveyed]))
            hole.logged_to = min(hole.logged_to, hole.length)
            if not hole.length:
                self.note(
                    self._collars, [hole.row], f"gives {hole.name} no length, and is left out"
                )
                continue
            if hole.name in self._doubted and hole.logged_to:
                hole.logged_to = 0.0
                self.problems.append(
                    f"{hole.name} is not used in fits until its rows are corrected."
                )
            holes.append(hole)
        return holes


def _sign_of_down(dips: Array) -> float:
    """The sign that most of a table's dips have, since most holes go down."""
    return -1.0 if (dips < 0).sum() > (dips > 0).sum() else 1.0


def _runs(firsts: Array, lasts: Array, labels: Array, is_body: Mask) -> list[Run]:
    """A hole's intervals, in order, with neighbours that touch and are alike made one."""
    is_like_last = (labels[1:] == labels[:-1]) & (is_body[1:] == is_body[:-1])
    goes_on = is_like_last & (firsts[1:] <= lasts[:-1] + _ROUNDING)
    starts = np.flatnonzero(np.append(True, ~goes_on))
    columns = (firsts[starts], np.maximum.reduceat(lasts, starts), labels[starts], is_body[starts])
    return [Run(*each) for each in zip(*(column.tolist() for column in columns))]
