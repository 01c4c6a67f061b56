"""A work directory: what a run has finished, kept so that the same command can go on from there.

Under ``emgraph-work/`` lie ``input.json``, which says what was read and how; ``graph/``, the
import; ``order-KEY/``, an ordering; and ``NAME-KEY/``, a search in progress. A key is a hash of
all that the entry depends on, so a changed input or option never meets another's work.
"""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from emgraph.errors import UsageError, storage_errors
from emgraph.external.locks import stale_lock_advice, try_lock
from emgraph.store.durable import KEY_LENGTH, key_of, read_json, write_json

VERSION = 1


class WorkDir:
    """Holds the directory against other processes until ``close``."""

    def __init__(self, path: Path) -> None:
        self.root = path.absolute() / "emgraph-work"
        self.in_use: set[Path] = set()
        self._process = os.getpid()
        try:
            self.root.mkdir(parents=True, exist_ok=True)
            self._lock = try_lock(self.root)
        except OSError as error:
            raise UsageError(f"cannot use the work directory {path}: {error.strerror}.") from None
        if self._lock is None:
            raise UsageError(
                f"the work directory {path} is in use by another run. Wait for that run to end, or "
                f"name another directory.\n{stale_lock_advice(self.root)}"
            )
        self.state = read_json(self.root / "input.json") or {}
        if self.state.get("version", VERSION) > VERSION:
            self.close()
            raise UsageError(
                f"the work directory {path} belongs to a newer emgraph. Upgrade, or name another."
            )
        for leftover in self.root.glob(".*.emgraph-*"):
            shutil.rmtree(leftover, ignore_errors=True)

    @property
    def is_ours(self) -> bool:
        """False in a forked child, whose writes would mingle with its parent's and siblings'."""
        return self._process == os.getpid()

    @contextmanager
    def using(self, entry: Path) -> Iterator[None]:
        """Mark an entry as in use, so that a second copy of the same query does not write to it."""
        self.in_use.add(entry)
        try:
            yield
        finally:
            self.in_use.discard(entry)

    def holds(self, inputs: Any) -> bool:
        """Whether the work here was done on ``inputs``. None stands for inputs such as a pipe."""
        return inputs is not None and self.state.get("inputs") == key_of(inputs)

    def begin(self, inputs: Any, graph: str) -> bool:
        """Record that ``inputs`` gave the graph with the key ``graph``.

        Work on any other graph is deleted. Returns whether there was such work.
        """
        changed = self.state.get("graph") != graph
        with storage_errors(self.root):
            if changed:
                for entry in self.root.glob("*-" + "[0-9a-f]" * KEY_LENGTH):
                    shutil.rmtree(entry)
            replaced = changed and "graph" in self.state
            if changed or not self.holds(inputs):
                self.state = {"version": VERSION, "inputs": key_of(inputs), "graph": graph}
                write_json(self.root / "input.json", self.state)
        return replaced

    def entry(self, kind: str, *dependencies: Any) -> Path:
        return self.root / f"{kind}-{key_of(self.state['graph'], dependencies)}"

    def close(self) -> None:
        if self._lock is not None:
            self._lock.release()
            self._lock = None

    def __del__(self) -> None:
        if hasattr(self, "_lock"):
            self.close()
