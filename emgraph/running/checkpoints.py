"""Finished work on a range of roots, kept so that it survives a crash.

A checkpoint is a folder. Results are appended to a file in it as they pass. To commit, the file is
synced, and then a receipt is replaced with the place reached, the tally, and the file's length and
checksum. A search on one machine commits to one checkpoint again and again; on a cluster, each task
commits once to its own.
"""

import os
import shutil
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from emgraph.errors import storage_errors
from emgraph.rows import Rows
from emgraph.running.root_search import Decisions, Finished, RootSearch, RunSearch
from emgraph.store.durable import read_json, write_json
from emgraph.store.flat_rows import flatten, unflatten

RECEIPT = "progress.json"
Receipt = dict[str, Any]

_READ_BYTES = 1 << 19


def rows_file(name: str) -> str:
    return f"{name}.u32"


def _sealed(crc32: int, path: Decisions) -> int:
    """The checksum includes the path, so that a release that knows no paths rejects the checkpoint.

    It would otherwise search that root from its beginning, and repeat results.
    """
    return zlib.crc32(np.array(path, "<i8").tobytes(), crc32)


class Checkpoint:
    """Its I/O is charged to ``phase``."""

    def __init__(self, search: RootSearch, folder: Path, phase: str = "checkpoint") -> None:
        self._search, self._folder, self._phase = search, folder, phase
        self._ledger, self._path = search.machine.ledger, folder / rows_file(search.name)
        self._meter = self._ledger.meter("write")
        self._file: BinaryIO | None = None
        self._size = self._crc32 = 0

    def recover(self) -> Finished | None:
        """The last commit, unless there is none or the results do not match its checksum."""
        receipt = read_json(self._folder / RECEIPT)
        if receipt is None or not self._path.is_file():
            return None
        size = crc32 = 0
        for data in self._blocks(receipt["bytes"]):
            size, crc32 = size + len(data), zlib.crc32(data, crc32)
        path = tuple(receipt.get("path", ()))
        if (size, _sealed(crc32, path)) != (receipt["bytes"], receipt["crc32"]):
            return None
        self._size, self._crc32 = size, crc32
        tally = self._search.tally_type.from_json(receipt["tally"])
        return Finished(receipt["next_root"], tally, path)

    def replay(self) -> Iterator[Rows]:
        """The results that ``recover`` vouched for."""
        flat = (np.frombuffer(data, np.uint32) for data in self._blocks(self._size))
        return unflatten(flat, tagged=self._search.layout.tag_type is not None)

    @contextmanager
    def appending(self) -> Iterator[None]:
        """Open the file for ``add``, and cut off whatever ``recover`` did not vouch for."""
        with storage_errors(self._folder):
            self._folder.mkdir(exist_ok=True)
            file = self._path.open("ab", buffering=0)
        with file:
            file.truncate(self._size)
            self._file = file
            yield

    def add(self, rows: Rows) -> None:
        assert self._file is not None
        with self._ledger.phase(self._phase), storage_errors(self._folder):
            data = flatten(rows).view(np.uint8).data
            self._size, self._crc32 = self._size + len(data), zlib.crc32(data, self._crc32)
            self._meter.add(len(data))
            while data:
                data = data[self._file.write(data) :]

    def commit(self, done: Finished, **more: Any) -> Receipt:
        """``done`` has the tally of all the results so far. ``more`` goes into the receipt."""
        receipt = {"next_root": done.next_root, "tally": done.tally.to_json()}
        receipt |= {"path": list(done.path)} if done.path else {}
        receipt |= {"bytes": self._size, "crc32": _sealed(self._crc32, done.path), **more}
        with self._ledger.phase(self._phase), storage_errors(self._folder):
            if self._file is not None and self._size:
                os.fsync(self._file.fileno())
            write_json(self._folder / RECEIPT, receipt)
        return receipt

    def discard(self) -> None:
        (self._folder / RECEIPT).unlink(missing_ok=True)
        shutil.rmtree(self._folder, ignore_errors=True)

    def _blocks(self, size: int) -> Iterator[bytes]:
        meter = self._ledger.meter("read")
        with self._path.open("rb") as file:
            while size:
                with self._ledger.phase(self._phase):
                    data = file.read(min(size, _READ_BYTES))
                    meter.add(len(data))
                if not data:
                    return
                size -= len(data)
                yield data


def settled_in(folder: Path, search: RootSearch, run: RunSearch) -> RootSearch:
    """The search, settled as an earlier run left it in ``folder``, or else now."""
    path = folder / "settled.json"
    if kept := read_json(path):
        return search.settled(kept["finding"])
    if (finding := search.settle(run)) is not None:
        write_json(path, {"finding": finding})
    return search.settled(finding)
