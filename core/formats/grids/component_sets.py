"""Recognises a set of grids, one for each component of a vector or tensor, by their names."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[0-9]+")
_SEPARATORS = " _-."


def is_component(word: str) -> bool:
    """Whether a word such as GNE, gD, Tzz or B_x names a component."""
    pattern = r"[gbt][ _-]?[xyzned]|([gbt][ _-]?)?([xyz]{2}|[ned]{2}|[neu]{2}|uv)"
    return bool(re.fullmatch(pattern, word.lower()))


def names_component(name: str) -> bool:
    return bool(_around_components(name))


def _around_components(name: str) -> list[tuple[str, str]]:
    """The text before and after each word of a name, or pair of words, that is a component."""
    words = [word.span() for word in _WORD.finditer(name)]
    spans = [span for span in words if is_component(name[slice(*span)])]
    for (start, first_end), (_, end) in zip(words, words[1:]):
        if first_end - start == 1 and is_component(name[start:end]):
            spans.insert(0, (start, end))
    return [(name[:start], name[end:]) for start, end in spans]


def _shared_surroundings(names: Sequence[str]) -> tuple[str, str] | None:
    """The text before and after the component, if the names differ in nothing else but case."""
    others = [
        {(before.lower(), after.lower()) for before, after in _around_components(name)}
        for name in names[1:]
    ]
    for before, after in _around_components(names[0]):
        if all((before.lower(), after.lower()) in each for each in others):
            return before, after
    return None


def named_companions(path: Path) -> list[Path]:
    """The files beside `path` whose names differ from its own only in their component."""
    if not names_component(path.stem):
        return []
    return [
        other
        for other in sorted(path.parent.iterdir(), key=lambda file: file.name.lower())
        if other.suffix.lower() == path.suffix.lower()
        and other.stem.lower() != path.stem.lower()
        and _shared_surroundings([path.stem, other.stem])
        and other.is_file()
    ]


def common_name(paths: Sequence[Path]) -> str:
    """A name for a set of files: what their names have in common, else their folder's name."""
    names = [path.stem for path in paths]
    if len(names) == 1:
        return names[0]
    if shared := _shared_surroundings(names):
        before, after = shared
        common = (before.rstrip(_SEPARATORS) + after).strip(_SEPARATORS)
    else:
        words = [re.split(r"[ _.-]+", name) for name in names]
        in_all = set.intersection(*({word.lower() for word in each} for each in words))
        common = "_".join(word for word in words[0] if word and word.lower() in in_all)
    return common or paths[0].absolute().parent.name or names[0]
