"""Opens text files in whatever encoding and line ends they were saved with."""

from __future__ import annotations

import codecs
import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

LONGEST_LINE = 1_000_000  # characters
LARGEST_SETTINGS_FILE = 20_000_000  # bytes

_BLOCK = 1 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_AS_WINDOWS = "lodestone-windows-1252"


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_AS_WINDOWS, _as_windows)


def _encoding_of(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # Without a byte order mark, UTF-16 can be recognised by a zero in every other byte.
    even = start[::2].count(0)
    odd = start[1::2].count(0)
    if max(even, odd) > len(start) / 3 and min(even, odd) < len(start) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8-sig"


class TextFile:
    """Streams a file's lines. Without an `encoding`, invalid UTF-8 is read as Windows-1252."""

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        self.path = path
        try:
            self.size = path.stat().st_size
            with path.open("rb") as file:
                start = file.read(65536)
        except OSError as error:
            raise OSError(f"Cannot read '{path}': {error.strerror}") from None
        try:
            self._encoding = codecs.lookup(encoding or _encoding_of(start)).name
            "".encode(self._encoding)
        except LookupError:
            raise ValueError(f"{encoding!r} is not an encoding; try cp1250 or cp1251") from None
        self._errors = _AS_WINDOWS if self._encoding.startswith("utf-8") else "replace"
        self.guessed_code_page = self._errors == _AS_WINDOWS and not _is_utf8(start)
        self.fraction_read = 0.0
        self.unfinished_line = 0
        """The last line's number, once it has been read and found to lack its line end."""

    @contextmanager
    def _open(self) -> Iterator[io.TextIOWrapper]:
        with self.path.open(encoding=self._encoding, errors=self._errors) as file:
            yield file

    def blocks(self) -> Iterator[tuple[int, list[str]]]:
        """Yields about a megabyte of lines at a time, after the line number of the first."""
        number = 1
        rest = ""
        with self._open() as file:
            while text := file.read(_BLOCK):
                if "\0" in text.rstrip("\0"):
                    raise ValueError(f"'{self.path.name}' is not a text file")
                # Concatenated files have byte order marks inside, and DOS files end with Ctrl-Z.
                text = (rest + text).replace("\ufeff", "").replace("\x1a", "").rstrip("\0")
                *lines, rest = text.split("\n")
                if max(len(rest), len(lines[0]) if lines else 0) > LONGEST_LINE:
                    raise ValueError(
                        f"'{self.path.name}' has a line of over {LONGEST_LINE:,} characters, "
                        f"at or after line {number}"
                    )
                self.fraction_read = file.buffer.tell() / max(self.size, 1)
                yield number, lines
                number += len(lines)
        if rest:
            self.unfinished_line = number
            yield number, [rest]

    def lines(self) -> Iterator[tuple[int, str]]:
        for first, lines in self.blocks():
            yield from enumerate(lines, start=first)

    def whole(self) -> list[str]:
        """All the lines of a small file, such as one of settings. A large file is refused."""
        if self.size > LARGEST_SETTINGS_FILE:
            raise ValueError(
                f"'{self.path.name}' is over {LARGEST_SETTINGS_FILE:,} bytes, "
                "too large for a file of this kind"
            )
        return [line for _, lines in self.blocks() for line in lines]


def _is_utf8(start: bytes) -> bool:
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return False
    return True


def companion(path: Path, name: str) -> Path | None:
    """The file called `name` beside `path`, in any letter case, as Windows would find it."""
    exact = path.parent / name.replace("\\", "/")
    if exact.is_file():
        return exact
    siblings = sorted(exact.parent.iterdir()) if exact.parent.is_dir() else []
    return next((f for f in siblings if f.name.lower() == exact.name.lower() and f.is_file()), None)
