"""A clique search that survives a crash.

Cliques are appended to a file as they pass. At the end of each batch the file is synced, and then
``progress.json`` is replaced with the next root, the tally, and the file's length and checksum. A
later run cuts the file back to that length, replays it, and searches on from that root.
"""

import os
import shutil
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from pathlib import Path
from typing import BinaryIO

import numpy as np

from emgraph.cliques.query import Finished, Tally
from emgraph.external import Machine
from emgraph.formats.writing.atomic import storage_errors
from emgraph.queries.flat_rows import flatten, unflatten
from emgraph.rows import Rows
from emgraph.store.durable import read_json, write_json

Found = Generator[Rows | Finished, None, None]

_READ_BYTES = 1 << 19


class Checkpoints:
    def __init__(self, machine: Machine, folder: Path, tagged: bool) -> None:
        self._machine, self._folder, self._tagged = machine, folder, tagged

    def resume(self, search: Callable[[Finished], Found]) -> Found:
        """Yield what earlier runs found, and then what ``search`` finds after their last mark."""
        path = self._folder / "cliques.u32"
        with storage_errors(self._folder):
            self._folder.mkdir(exist_ok=True)
            path.touch()
        with path.open("r+b", buffering=0) as file:
            done, size, crc32 = self._recover(file)
            yield from unflatten(self._replay(file, size), self._tagged)
            yield done
            meter = self._machine.ledger.meter("write")
            with closing(search(done)) as found:
                for item in found:
                    with self._machine.ledger.phase("checkpoint"), storage_errors(self._folder):
                        if isinstance(item, Rows):
                            data = flatten(item).view(np.uint8).data
                            size, crc32 = size + len(data), zlib.crc32(data, crc32)
                            meter.add(len(data))
                            while data:
                                data = data[file.write(data) :]
                        else:
                            done = Finished(item.next_root, done.tally + item.tally)
                            self._commit(file, done, size, crc32)
                    yield item

    def discard(self) -> None:
        """Delete the cliques, once they are safe elsewhere."""
        (self._folder / "progress.json").unlink(missing_ok=True)
        shutil.rmtree(self._folder, ignore_errors=True)

    def _commit(self, file: BinaryIO, done: Finished, size: int, crc32: int) -> None:
        if size:
            os.fsync(file.fileno())
        progress = {"next_root": done.next_root, "tally": done.tally.to_json()}
        write_json(self._folder / "progress.json", progress | {"bytes": size, "crc32": crc32})

    def _recover(self, file: BinaryIO) -> tuple[Finished, int, int]:
        """The last mark, with the file's size and checksum there. Damage means starting over."""
        progress = read_json(self._folder / "progress.json")
        if progress is not None:
            crc32 = 0
            for chunk in self._replay(file, progress["bytes"]):
                crc32 = zlib.crc32(chunk.data, crc32)
            if (file.tell(), crc32) == (progress["bytes"], progress["crc32"]):
                file.truncate()
                done = Finished(progress["next_root"], Tally.from_json(progress["tally"]))
                return done, progress["bytes"], crc32
        file.truncate(0)
        return Finished(0, Tally()), 0, 0

    def _replay(self, file: BinaryIO, size: int) -> Iterator[np.ndarray]:
        file.seek(0)
        meter = self._machine.ledger.meter("read")
        while size:
            with self._machine.ledger.phase("checkpoint"):
                data = file.read(min(size, _READ_BYTES))
                meter.add(len(data))
            if not data:
                return
            size -= len(data)
            yield np.frombuffer(data, np.uint32, len(data) // 4)
