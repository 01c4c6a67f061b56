"""The door that every scratch block goes through.

Block i of a file lies on disk (first + i) mod D. Each disk's share is an Arrow IPC stream with one
record batch for each block. Every full block has the same header, so a block's place follows from
its number, and blocks move straight between the disk and NumPy's buffers. For direct I/O, each
header and the last block are padded to whole pages, which the format allows.
"""

import os
import struct
from collections import deque
from contextlib import suppress
from functools import cache, lru_cache

import numpy as np

from emgraph.errors import UsageError
from emgraph.external.arrow import to_arrow
from emgraph.external.block_io import PAGE, BlockRequest, Buffer, page_aligned
from emgraph.external.budget import allocate
from emgraph.external.buffering import BufferPool, PendingRead
from emgraph.external.disks import Disks, Transfer
from emgraph.external.ledger import Ledger
from emgraph.external.model import ITEM_BYTES, Model
from emgraph.external.scratch import Scratch, scratch_errors

_MAP_FROM_BYTES = 1 << 22
"""Smaller reads use the heap, which reuses its pages and so avoids page faults."""


def _padded(message: bytes, aligned: bool) -> Buffer:
    """An IPC message begins with a marker and the length of its metadata, padding included."""
    if not aligned:
        return message
    page = page_aligned(PAGE).data
    page[:] = (message[:4] + struct.pack("<i", PAGE - 8) + message[8:]).ljust(PAGE, b"\0")
    return page


@cache
def _stream_header(aligned: bool) -> Buffer:
    import pyarrow as pa

    return _padded(pa.schema([("item", pa.uint64())]).serialize().to_pybytes(), aligned)


@lru_cache(maxsize=128)
def _block_header(items: int, aligned: bool) -> Buffer:
    import pyarrow as pa

    batch = pa.RecordBatch.from_arrays([to_arrow(np.empty(items, np.uint64))], ["item"])
    message = batch.serialize()
    return _padded(message[: message.size - items * ITEM_BYTES].to_pybytes(), aligned)


@cache
def _bin_for_headers() -> memoryview:
    """A buffer that receives the block headers which reads pass over. It is never looked at."""
    return page_aligned(PAGE).data


class StripedFile:
    """Bytes on D disks: written from start to end, finished, and then read.

    A forked child may read the file, but only the process that made it changes or deletes it.
    """

    def __init__(
        self,
        model: Model,
        ledger: Ledger,
        scratch: Scratch,
        disks: Disks,
        pool: BufferPool,
        first_disk: int,
    ) -> None:
        self._lanes = model.D
        self._block = model.B * ITEM_BYTES
        self._ledger, self._scratch, self._disks, self._pool = ledger, scratch, disks, pool
        self._first_disk = first_disk
        self._owner = os.getpid()
        self._paths: list[str] = []
        self._sizes: list[int] = []
        self._blocks = 0
        self._tail: np.ndarray | None = None
        self._waiting = 0
        self._writes: deque[Transfer] = deque()

    def write(self, data: np.ndarray, lent: bool = False) -> None:
        """Send whole stripes to the disks, and keep the rest for the next call.

        ``lent`` data is written from where it lies, and must not change before ``wait``. A failure
        may be raised by a later call.
        """
        stripe, largest = self._lanes * self._block, self._pool.largest_write
        while (total := self._waiting + len(data)) >= stripe:
            size = min(total - total % stripe, largest)
            part, data = data[: size - self._waiting], data[size - self._waiting :]
            self._send(part, lent)
        if len(data):
            if self._tail is None:
                self._tail = allocate(stripe, np.uint8)
            self._tail[self._waiting : self._waiting + len(data)] = data
            self._waiting += len(data)

    def finish(self) -> None:
        if self._waiting:
            self._send(np.empty(0, np.uint8), lent=False)
        self._tail = None
        self.wait()

    def wait(self) -> None:
        """Return when all that was sent has been written."""
        while self._writes:
            self._writes[0].wait()
            self._writes.popleft()

    def _send(self, data: np.ndarray, lent: bool) -> None:
        """Write what is waiting and then ``data``, without waiting if there is room to."""
        if self._owner != os.getpid():
            raise UsageError("a run that was begun before a fork cannot be written to after it.")
        waiting, aligned = self._waiting, self._disks.aligned
        size = waiting + len(data)
        padded = size + -size % (PAGE if aligned else ITEM_BYTES)

        def begin(space: np.ndarray, awaited: bool = False) -> Transfer:
            if self._tail is not None:
                space[:waiting] = self._tail[:waiting]
            space[waiting:size], space[size:] = data, 0
            return self._append(space, size, awaited)

        in_place = padded == len(data) and not (aligned and data.ctypes.data % PAGE)
        if in_place and lent:
            transfer = self._append(data, size, awaited=False)
        elif (behind := self._pool.write_behind(padded, begin)) is not None:
            transfer = behind
        else:
            if in_place:
                transfer = self._append(data, size, awaited=True)
            else:
                transfer = begin(self._space(padded), awaited=True)
            transfer.wait()
        self._waiting = 0
        self._writes.append(transfer)
        while self._writes and self._writes[0].done:
            self._writes.popleft().wait()

    def _space(self, size: int) -> np.ndarray:
        mapped = size >= _MAP_FROM_BYTES
        if self._disks.aligned:
            return page_aligned(size, mapped)
        return allocate(size, np.uint8) if mapped else np.empty(size, np.uint8)

    def _append(self, data: np.ndarray, used: int, awaited: bool) -> Transfer:
        """Issue the blocks of ``data``, of which all but the first ``used`` bytes are padding."""
        view, size, aligned = data.data, self._block, self._disks.aligned
        blocks, requests = -(-used // size), []
        for turn in range(min(blocks, self._lanes)):
            lane = (self._blocks + turn) % self._lanes
            disk = (self._first_disk + lane) % self._lanes
            if lane == len(self._paths):
                self._create(disk)
            buffers = [] if self._sizes[lane] else [_stream_header(aligned)]
            for start in range(turn * size, used, self._lanes * size):
                items = -(-min(size, used - start) // ITEM_BYTES)
                buffers += (_block_header(items, aligned), view[start : start + size])
            nbytes = sum(map(len, buffers))
            requests.append(
                BlockRequest(disk, self._paths[lane], self._sizes[lane], buffers, nbytes)
            )
            self._sizes[lane] += nbytes
        nbytes = sum(request.nbytes for request in requests)
        self._ledger.record_scratch("write", self._first_disk + self._blocks, blocks, nbytes)
        self._blocks += blocks
        self._scratch.grow(nbytes)
        return self._disks.issue(requests, writing=True, awaited=awaited)

    def _create(self, disk: int) -> None:
        """Only this thread makes files, so a late write cannot bring back one that was deleted."""
        self._paths.append(path := self._scratch.new_path(disk))
        self._sizes.append(0)
        with scratch_errors(os.path.dirname(path)):
            os.close(os.open(path, os.O_WRONLY | os.O_CREAT, 0o600))

    def read(self, start: int, stop: int, gap: int, awaited: bool) -> PendingRead:
        """Begin to read bytes ``start`` to ``stop`` into a new array, after a ``gap``.

        A block that is touched counts whole.
        """
        unit = PAGE if self._disks.aligned else 1
        low, high = start - start % unit, stop + -stop % unit
        margin = gap + -gap % unit
        space = self._space(margin + high - low)
        out = space[margin + start - low - gap : margin + stop - low]
        return PendingRead(out, stop, self._read_into(low, space[margin:], awaited))

    def _read_into(self, start: int, out: np.ndarray, awaited: bool) -> Transfer:
        view, size, aligned = out.data, self._block, self._disks.aligned
        first, stop = start // size, -(-(start + len(view)) // size)
        header = _bin_for_headers()[: len(_block_header(size // ITEM_BYTES, aligned))]
        requests, total = [], 0
        for head in range(first, min(stop, first + self._lanes)):
            buffers: list[Buffer] = []
            for block in range(head, stop, self._lanes):
                offset = block * size - start
                buffers += (header, view[max(0, offset) : offset + size])
            row, lane = divmod(head, self._lanes)
            position = len(_stream_header(aligned)) + row * (len(header) + size)
            if head * size < start:
                position += len(header) + start - head * size
                del buffers[0]
            disk, nbytes = (self._first_disk + lane) % self._lanes, sum(map(len, buffers))
            requests.append(BlockRequest(disk, self._paths[lane], position, buffers, nbytes))
            total += nbytes
        self._ledger.record_scratch("read", self._first_disk + first, stop - first, total)
        return self._disks.issue(requests, writing=False, awaited=awaited)

    def delete(self) -> None:
        while self._writes:
            self._writes.popleft().discard()
        for path in self._paths if self._owner == os.getpid() else ():
            with suppress(FileNotFoundError):
                os.unlink(path)
        self._scratch.grow(-sum(self._sizes))
        self._paths, self._sizes, self._tail = [], [], None
