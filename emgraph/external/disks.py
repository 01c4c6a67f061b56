"""The D disks of a machine, each with a queue of requests and a thread that serves it.

Everything but the system calls happens on the caller's thread. A transfer is therefore counted when
it is issued, and the counts do not depend on when the disks get to it.
"""

import os
import sys
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any

from emgraph.errors import StorageError
from emgraph.external import block_io, host
from emgraph.external.block_io import PAGE, BlockRequest, Caching
from emgraph.external.model import ITEM_BYTES, Model
from emgraph.external.scratch import scratch_errors
from emgraph.external.thread_pool import Future, RequestQueue

_QUEUE_FROM_BYTES = 1 << 16
_PROMPT_SECONDS = 2e-4
_PROMPT_BYTES_PER_SECOND = 1e9
"""A request that is answered within this time and rate came from the page cache. Waking a thread
for such requests costs more than it saves."""

_LATE_IN_A_ROW = 3
_RETIMED_AFTER = 256
_DISCARD_SECONDS = 1.0


class _Disk:
    def __init__(self, caching: Caching) -> None:
        self.caching = caching
        self.queue = RequestQueue()
        self._late = [0, 0]
        """How many reads in a row, and how many writes, had to wait for a device."""
        self._until_retimed = [0, 0]

    def is_slow(self, writing: bool) -> bool:
        """Whether to queue the next request. A slow disk is timed again now and then."""
        if self._late[writing] < _LATE_IN_A_ROW:
            return self.caching != "cached"
        self._until_retimed[writing] -= 1
        return self._until_retimed[writing] >= 0 or self.caching != "cached"

    def serve_here(self, request: BlockRequest, writing: bool) -> int:
        """Serve a request on this thread and time it. A queue's thread would time the GIL too."""
        started = perf_counter()
        moved = self.serve(request, writing)
        prompt = _PROMPT_SECONDS + request.nbytes / _PROMPT_BYTES_PER_SECOND
        if perf_counter() - started > prompt or (moved and not writing):
            self._late[writing] += 1
            self._until_retimed[writing] = _RETIMED_AFTER
        else:
            self._late[writing] = 0
        return moved

    def serve(self, request: BlockRequest, writing: bool) -> int:
        try:
            return block_io.transfer(request, writing, self.caching)
        except OSError as error:
            if writing:
                with scratch_errors(os.path.dirname(request.path)):
                    raise
            cause = error.strerror or error
            raise StorageError(f"cannot read the scratch file {request.path}: {cause}.") from error


class Transfer:
    """Requests that were issued together, at most one to each disk."""

    def __init__(self, device_bytes: list[int], writing: bool) -> None:
        self._device_bytes, self._writing = device_bytes, writing
        self._process = 0
        self._pending: list[tuple[Future[int] | None, Callable[[], int]]] = []
        self._error: Exception | None = None

    def add(self, call: Callable[[], int], queue: RequestQueue | None) -> None:
        """Add a call to ``queue``. Without a queue, the thread that waits for it makes it."""
        self._process = os.getpid()
        future = None if queue is None else queue.submit(call, urgent=not self._writing)
        self._pending.append((future, call))

    @property
    def done(self) -> bool:
        return not self._pending or all(not future or future.done for future, _ in self._pending)

    def settle(self) -> None:
        """Wait until the disks have let go of the buffers. A failure is kept for ``wait``."""
        while self._pending:
            future, call = self._pending[-1]
            try:
                if future is None:
                    self._device_bytes[self._writing] += call()
                elif self._process == os.getpid():
                    self._device_bytes[self._writing] += future.result()
                elif not self._writing:  # A forked child has none of its parent's threads.
                    call()
            except Exception as error:
                self._error = error
            self._pending.pop()

    def wait(self) -> None:
        self.settle()
        if self._error is not None:
            raise self._error

    def discard(self) -> None:
        """Let an unwanted transfer finish. Finalizers call this, so it must never hang."""
        if self._process == os.getpid() and not sys.is_finalizing():
            for future, _ in self._pending:
                if future is not None:
                    future.wait(_DISCARD_SECONDS)
            if self.done:
                self.settle()


class Disks:
    """The D disks, dealt to the folders in turn. With ``direct_io`` they bypass the page cache."""

    def __init__(self, model: Model, folders: Sequence[Path], direct_io: bool) -> None:
        used = folders[: model.D]
        modes = [_uncached(folder, model) if direct_io else "cached" for folder in used]
        self._disks = [_Disk(modes[disk % len(modes)]) for disk in range(model.D)]
        self.aligned = "direct" in modes
        """Whether transfers must be whole, aligned pages."""
        self._scratch_bytes = [0, 0]
        self._process_bytes = block_io.device_bytes()

    def issue(self, requests: Sequence[BlockRequest], writing: bool, awaited: bool) -> Transfer:
        """Start the requests on all their disks at once.

        The caller's own thread serves what would gain nothing from another: a lone request that is
        ``awaited`` straight away, and small requests or a lone read that the page cache answers.
        """
        transfer, lone = Transfer(self._scratch_bytes, writing), len(requests) == 1
        for request in requests:
            disk = self._disks[request.disk]
            large = request.nbytes >= _QUEUE_FROM_BYTES and (writing or not lone)
            if not (lone and awaited) and (large or disk.is_slow(writing)):
                transfer.add(partial(disk.serve, request, writing), disk.queue)
            elif writing or awaited:
                self._scratch_bytes[writing] += disk.serve_here(request, writing)
            else:  # Read only when needed, so that the bytes are in the processor's cache.
                transfer.add(partial(disk.serve_here, request, writing), None)
        return transfer

    def device_report(self) -> dict[str, Any]:
        """The system's count of the bytes that the devices moved: in all, and for scratch."""
        now, before = block_io.device_bytes(), self._process_bytes
        return {
            "scratch": [disk.caching for disk in self._disks],
            "bytes_read": now[0] - before[0],
            "bytes_written": now[1] - before[1],
            "scratch_bytes_read": self._scratch_bytes[0],
            "scratch_bytes_written": self._scratch_bytes[1],
        }

    def after_fork(self) -> None:
        for disk in self._disks:
            disk.queue = RequestQueue()
        self._scratch_bytes, self._process_bytes = [0, 0], (0, 0)

    def close(self) -> None:
        for disk in self._disks:
            disk.queue.close()


def _uncached(folder: Path, model: Model) -> Caching:
    """How to keep a folder's scratch out of the page cache. Warns unless it is by direct I/O."""
    caching: Caching = "dropped"
    remedy = "Scratch pages are flushed and dropped after each transfer instead."
    if host.in_memory(folder):
        cause = "its file system is kept in memory"
        caching, remedy = "cached", "Name a folder on a disk with --tmp-dir."
    elif model.B * ITEM_BYTES % PAGE:
        cause = f"B={model.B} is not a multiple of {PAGE // ITEM_BYTES}"
    else:
        cause = "its file system does not offer it"
        with scratch_errors(folder):
            if block_io.offers_direct_io(folder):
                return "direct"
    warnings.warn(f"no direct I/O in {folder}: {cause}. {remedy}", RuntimeWarning, stacklevel=2)
    return caching
