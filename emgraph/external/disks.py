"""The door that every scratch block goes through.

Block i of a file lies on disk (first + i) mod D. Each disk's share is an Arrow IPC stream with one
record batch for each block. Every full block has the same header, so a block's place follows from
its number, and blocks move straight between the disk and NumPy's buffers.
"""

import os
from contextlib import suppress
from functools import cache, lru_cache

import numpy as np

from emgraph.errors import StorageError, UsageError
from emgraph.external.arrow import to_arrow
from emgraph.external.ledger import Ledger
from emgraph.external.model import ITEM_BYTES, Model
from emgraph.external.scratch import Scratch, scratch_errors

_BUFFERS_PER_CALL = 1024


@cache
def _stream_header() -> bytes:
    import pyarrow as pa

    return pa.schema([("item", pa.uint64())]).serialize().to_pybytes()


@lru_cache(maxsize=1024)
def _block_header(items: int) -> bytes:
    import pyarrow as pa

    batch = pa.RecordBatch.from_arrays([to_arrow(np.empty(items, np.uint64))], ["item"])
    message = batch.serialize()
    return message[: message.size - items * ITEM_BYTES].to_pybytes()


def _append(path: str, buffers: list[bytes | memoryview]) -> None:
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o600)
    try:
        for start in range(0, len(buffers), _BUFFERS_PER_CALL):
            group = buffers[start : start + _BUFFERS_PER_CALL]
            written = os.writev(descriptor, group)
            if written < sum(map(len, group)):
                rest = memoryview(b"".join(group))[written:]
                while rest:
                    rest = rest[os.write(descriptor, rest) :]
    finally:
        os.close(descriptor)


def _read(path: str, position: int, buffers: list[memoryview]) -> int:
    """Fill ``buffers`` from ``position`` on, and return the bytes read."""
    start = position
    descriptor = os.open(path, os.O_RDONLY)
    try:
        for first in range(0, len(buffers), _BUFFERS_PER_CALL):
            group = buffers[first : first + _BUFFERS_PER_CALL]
            wanted = sum(map(len, group))
            if os.preadv(descriptor, group, position) < wanted:
                raise OSError("it is shorter than it was written")
            position += wanted
    finally:
        os.close(descriptor)
    return position - start


class StripedFile:
    """Bytes on D disks. Only the last ``append`` may end inside a block.

    A forked child may read the file, but only the process that made it changes or deletes it.
    """

    def __init__(self, model: Model, ledger: Ledger, scratch: Scratch, first_disk: int) -> None:
        self._disks = model.D
        self._block = model.B * ITEM_BYTES
        self._ledger = ledger
        self._scratch = scratch
        self._first_disk = first_disk
        self._owner = os.getpid()
        self._paths: list[str] = []
        self._blocks = 0
        self._stored_bytes = 0

    def append(self, data: np.ndarray) -> None:
        if self._owner != os.getpid():
            raise UsageError("a run that was begun before a fork cannot be written to after it.")
        view, size = data.data, self._block
        blocks = -(-len(view) // size)
        nbytes = 0
        for turn in range(min(blocks, self._disks)):
            lane = (self._blocks + turn) % self._disks
            buffers: list[bytes | memoryview] = []
            if lane == len(self._paths):
                self._paths.append(self._scratch.new_path((self._first_disk + lane) % self._disks))
                buffers.append(_stream_header())
            for start in range(turn * size, len(view), self._disks * size):
                block = view[start : start + size]
                buffers += (_block_header(-(-len(block) // ITEM_BYTES)), block)
            buffers.append(bytes(-len(buffers[-1]) % ITEM_BYTES))
            with scratch_errors(os.path.dirname(self._paths[lane])):
                _append(self._paths[lane], buffers)
            nbytes += sum(map(len, buffers))
        self._ledger.record("write", self._first_disk + self._blocks, blocks, nbytes)
        self._blocks += blocks
        self._stored_bytes += nbytes
        self._scratch.grow(nbytes)

    def read_into(self, start: int, out: np.ndarray) -> None:
        """Fill the bytes ``out`` from byte ``start`` on. A block that is touched counts whole."""
        view, size = out.data, self._block
        first, stop = start // size, -(-(start + len(view)) // size)
        header = memoryview(bytearray(len(_block_header(size // ITEM_BYTES))))
        nbytes = 0
        for head in range(first, min(stop, first + self._disks)):
            buffers: list[memoryview] = []
            for block in range(head, stop, self._disks):
                offset = block * size - start
                buffers += (header, view[max(0, offset) : offset + size])
            row, lane = divmod(head, self._disks)
            position = len(_stream_header()) + row * (len(header) + size)
            if head * size < start:
                position += len(header) + start - head * size
                del buffers[0]
            try:
                nbytes += _read(self._paths[lane], position, buffers)
            except OSError as error:
                raise StorageError(
                    f"cannot read the scratch file {self._paths[lane]}: {error.strerror or error}."
                ) from error
        self._ledger.record("read", self._first_disk + first, stop - first, nbytes)

    def delete(self) -> None:
        for path in self._paths if self._owner == os.getpid() else ():
            with suppress(FileNotFoundError):
                os.unlink(path)
        self._scratch.grow(-self._stored_bytes)
        self._paths, self._stored_bytes = [], 0
