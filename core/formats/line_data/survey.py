"""The base classes of line-data readers, which give columns and their values block by block."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ...ambient import AmbientField
from ..text import TextFile
from .columns import MOST_COLUMNS, Column, Values, counted
from .ground_grid import GroundGrid, ground_grid
from .hemispheres import SignedColumn, signed_columns
from .lettered import Cells, LetteredColumns

Rows = tuple[list[int], list[list[str]]]
"""A block of rows: their line numbers, and the cells of each."""

SAMPLE = 300  # rows from which a file's layout is detected


@dataclass(frozen=True)
class ReadOptions:
    """The user's options for reading an ambiguous file. None means to detect it from the file."""

    decimal: str | None = None
    dummies: Sequence[float] | None = None
    encoding: str | None = None
    skip_bad_rows: bool = False


class SurveyFile:
    """A file of line data, read block by block.

    `crs` is what the file says of its coordinates, in words or as a definition.
    """

    def __init__(self, options: ReadOptions) -> None:
        self.options = options
        self.columns: list[Column] = []
        self.crs = ""
        self.no_header = ""
        """Why the columns have no names, if they have none."""
        self.remarks: list[str] = []
        self.roles: dict[str, int] = {}
        """The index of each column whose meaning the format fixes: x, y, elevation, ground or a
        channel. `easting_tenth` is added beside an `easting` that looks ten times too large.
        """
        self.window_prefixes: dict[str, str] = {}
        """For EM data, the start of the names of each component's window columns."""
        self.ambient_field: AmbientField | None = None
        """The ambient field that the file states, with its declination from grid north."""
        self.ground_grid: GroundGrid | None = None
        """What computes the last two columns, if the file has only lines and stations."""

    @property
    def fraction_read(self) -> float:
        raise NotImplementedError

    def blocks(self) -> Iterator[list[Values]]:
        """Yields each block as a list of its columns' values, with NaN or None for a dummy."""
        raise NotImplementedError

    def _set_columns(self, columns: list[Column]) -> None:
        require_few_columns(len(columns))
        marks = {column.mark for column in columns} - {None}
        common = marks.pop() if len(marks) == 1 else None
        for column in columns:
            column.mark = self.options.decimal or column.mark or common
            if self.options.dummies is not None and not column.is_text:
                column.dummies = [*(column.dummies or ()), *self.options.dummies]
        self.columns = columns

    def notes(self) -> list[str]:
        """Messages about what was skipped, changed or set to NULL in the blocks read so far."""
        return [
            f"'{column.name}': {counted(count, 'dummy', 'dummies')} of {value} became NULL."
            for column in self.columns
            for value, count in column.blanked.items()
        ]

    def warnings(self) -> list[str]:
        warnings = list(self.remarks)
        for column in self.columns:
            if column.unreadable:
                warnings.append(
                    f"'{column.name}': {column.unreadable} values are not numbers and became NULL; "
                    f"the first is {column.first_unreadable}."
                )
            warnings += [
                f"'{column.name}': {count} values of {value} look like dummies, but lie among "
                "its other values and were kept. See DUMMIES."
                for value, count in column.kept.items()
                if count > 1
            ]
        return warnings


class TextSurveyFile(SurveyFile):
    """A file of line data whose rows are lines of text."""

    def __init__(self, text: TextFile, options: ReadOptions) -> None:
        super().__init__(options)
        self.text = text
        self._signed: dict[int, SignedColumn] = {}
        self._skipped: Counter[tuple[str, str]] = Counter()
        """Counts of the skipped lines, by the singular and plural description of their kind."""
        self._bad_count = 0
        self._bad_rows: list[int] = []

    @property
    def fraction_read(self) -> float:
        return self.text.fraction_read

    def _rows(self) -> Iterator[Rows]:
        raise NotImplementedError

    def _set_table(self, columns: list[Column], sample: Cells) -> None:
        """Sets the columns of a table whose coordinates may be written with compass letters."""
        if sample:
            lettered = LetteredColumns(columns, sample)
            signed = signed_columns(columns, sample, lettered)
            self._signed = {each.source.index: each for each in signed}
            self.ground_grid = ground_grid(columns, sample, lettered, list(self._signed))
            self.remarks += lettered.doubts
        if self.ground_grid is not None:
            columns = columns + self.ground_grid.columns
            if self.options.decimal:
                self.ground_grid.use_decimal_mark(self.options.decimal)
        self._set_columns(columns)

    def blocks(self) -> Iterator[list[Values]]:
        for lines, rows in self._rows():
            if not rows:
                continue
            cells = list(zip(*rows))
            block = [
                self._signed[index].read(cells, lines)
                if index in self._signed
                else column.read(own, lines)
                for index, (column, own) in enumerate(zip(self.columns, cells))
            ]
            yield [*block, *(self.ground_grid.read(cells, lines) if self.ground_grid else ())]

    def _bad_row(self, line: int, problem: str, advice: str = "") -> None:
        """Skips a malformed row if the options allow it, and otherwise raises ValueError.

        A truncated last row is always skipped. `advice` tells the user what to do if skipping such
        rows would lose the file's positions.
        """
        if not (self.options.skip_bad_rows or line == self.text.unfinished_line):
            raise ValueError(
                f"Cannot read '{self.text.path.name}'. {advice}."
                if advice
                else f"Line {line} of '{self.text.path.name}' {problem}. Correct it, or set "
                "SKIP_BAD_ROWS to leave out such rows"
            )
        if advice and not self._bad_count:
            self.remarks.append(f"The skipped rows may hold the positions. {advice}.")
        self._bad_count += 1
        if len(self._bad_rows) < 5:
            self._bad_rows.append(line)

    def notes(self) -> list[str]:
        notes = [f"Skipped {counted(count, *words)}." for words, count in self._skipped.items()]
        notes += [note for signed in self._signed.values() for note in signed.notes()]
        return notes + super().notes()

    def warnings(self) -> list[str]:
        warnings = super().warnings()
        if self._bad_rows:
            more = " …" if self._bad_count > len(self._bad_rows) else ""
            rows = counted(
                self._bad_count, "incomplete or malformed row", "incomplete or malformed rows"
            )
            warnings.append(f"Skipped {rows}: line {', '.join(map(str, self._bad_rows))}{more}.")
        if self.text.guessed_code_page:
            warnings.append("The file is not UTF-8, and was read as Windows-1252. See ENCODING.")
        warnings += [text for signed in self._signed.values() for text in signed.warnings()]
        return warnings + (self.ground_grid.warnings() if self.ground_grid else [])


def require_few_columns(count: int) -> None:
    if count > MOST_COLUMNS:
        raise ValueError(f"The file has {count:,} columns, and the limit is {MOST_COLUMNS:,}")
