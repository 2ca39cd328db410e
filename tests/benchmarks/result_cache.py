"""Results kept on disk, under a hash of everything that decides them."""

import hashlib
import os
import pickle
from pathlib import Path


def _files(source):
    paths = [source] if source.is_file() else sorted(source.rglob("*"))
    return [path for path in paths if path.is_file() and "__pycache__" not in path.parts]


class ResultCache:
    """Results by name, valid while the `sources` (files or folders) and `context` are unchanged."""

    def __init__(self, folder, sources, context=""):
        self._sources = [Path(source) for source in sources]
        self._opened_state = self._state()
        digest = hashlib.sha256(context.encode())
        for source in self._sources:
            for path in _files(source):
                digest.update(str(path.relative_to(source.parent)).encode())
                digest.update(hashlib.sha256(path.read_bytes()).digest())
        self._folder = Path(folder) / digest.hexdigest()[:20]

    def _state(self):
        """The sources' files and their times of modification, which is cheaper than their hash."""
        return {path: path.stat().st_mtime_ns for each in self._sources for path in _files(each)}

    def _path(self, name):
        return self._folder / f"{hashlib.sha256(name.encode()).hexdigest()[:20]}.pickle"

    def __contains__(self, name):
        return self._path(name).exists()

    def get(self, name, compute):
        """The result stored under the name, or else that of `compute()`, which is then stored."""
        path = self._path(name)
        if path.exists():
            return pickle.loads(path.read_bytes())
        result = compute()
        # After an edit during the run, the result may come from either version of the source.
        if self._state() == self._opened_state:
            self._folder.mkdir(parents=True, exist_ok=True)
            # Renamed into place, so that an interrupted run leaves no partial result.
            partial = path.with_suffix(f".{os.getpid()}")
            partial.write_bytes(pickle.dumps(result))
            partial.replace(path)
        return result
