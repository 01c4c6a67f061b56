"""A job's record of the work that it has finished, kept in its locked work folder."""

import glob
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from emgraph._version import VERSION
from emgraph.errors import UsageError
from emgraph.external.locks import stale_lock_advice, try_lock
from emgraph.reading.bytes.patterns import pattern_of
from emgraph.store.durable import read_json, write_json


def stamps(paths: Iterable[str]) -> list[Any]:
    """The name, size and time of every file that the paths, folders or patterns stand for."""
    found: list[Any] = []
    for given in paths:
        matches = [given] if os.path.exists(given) else glob.glob(pattern_of(given), recursive=True)
        for match in map(Path, sorted(matches)):
            for file in sorted(match.rglob("*")) if match.is_dir() else [match]:
                if file.is_file():
                    status = file.stat()
                    found.append([os.path.realpath(file), status.st_size, status.st_mtime_ns])
                elif not file.is_dir():  # A pipe or a device is never the same twice.
                    found.append(os.urandom(8).hex())
    return found


class Journal:
    """Answers by key. One counts only while the files that were written with it are unchanged,
    and only for the version of emgraph that gave it.
    """

    def __init__(self, folder: Path) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            lock = try_lock(folder)
        except OSError as error:
            raise UsageError(f"cannot work in {folder}: {error.strerror}.") from None
        if lock is None:
            advice = stale_lock_advice(folder)
            raise UsageError(f"another process is using the work folder {folder}.\n{advice}")
        self._lock, self._path = lock, folder / "finished-steps.json"
        self._entries = (read_json(self._path) or {}).get(VERSION, {})

    def recall(self, key: str, outputs: list[str]) -> Any:
        """What was recorded under ``key``, or None if the work must be done again."""
        entry = self._entries.get(key)
        if isinstance(entry, dict) and entry.get("outputs") == stamps(outputs):
            return entry.get("answer")
        return None

    def record(self, key: str, outputs: list[str], answer: Any) -> None:
        self._entries[key] = {"outputs": stamps(outputs), "answer": answer}
        write_json(self._path, {VERSION: self._entries})

    def close(self) -> None:
        self._lock.release()
