"""The system calls that move scratch blocks, through the page cache or past it."""

import errno
import fcntl
import os
import resource
import tempfile
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from emgraph.external.budget import allocate

PAGE = 4096
"""Direct transfers are aligned to this, in memory and in the file. It suits any sector size."""

Caching = Literal["cached", "direct", "dropped"]
"""Scratch pages stay in the page cache, never enter it, or are dropped after each transfer."""

Buffer = bytes | memoryview

_BUFFERS_PER_CALL = 1024
_O_DIRECT = getattr(os, "O_DIRECT", 0)
_THIS_THREAD = getattr(resource, "RUSAGE_THREAD", None)
_SECTOR = 512


class BlockRequest(NamedTuple):
    """One disk's share of a transfer: ``nbytes`` consecutive bytes of one file."""

    disk: int
    path: str
    position: int
    buffers: list[Buffer]
    nbytes: int


def page_aligned(size: int, mapped: bool = False) -> np.ndarray:
    """Uninitialised bytes that begin on a page. ``mapped`` takes them from the system directly."""
    space = allocate(size + PAGE, np.uint8) if mapped else np.empty(size + PAGE, np.uint8)
    start = -space.ctypes.data % PAGE
    return space[start : start + size]


def device_bytes() -> tuple[int, int]:
    """The bytes that the system has read from devices, and sent to them, for this process."""
    usage = resource.getrusage(resource.RUSAGE_SELF)
    return usage.ru_inblock * _SECTOR, usage.ru_oublock * _SECTOR


def transfer(request: BlockRequest, writing: bool, caching: Caching) -> int:
    """Move the buffers to or from an existing file. Return the bytes that its device moved."""
    _, path, position, buffers, nbytes = request
    before = _blocks_of_thread(writing)
    flags = os.O_WRONLY if writing else os.O_RDONLY
    descriptor = os.open(path, flags | _O_DIRECT if caching == "direct" else flags)
    try:
        if caching == "dropped":
            _forgo_cache(descriptor)
        call, rest = os.pwritev if writing else os.preadv, buffers
        while nbytes:
            if not (moved := call(descriptor, rest[:_BUFFERS_PER_CALL], position)):
                raise OSError("it is shorter than it was written")
            position, nbytes = position + moved, nbytes - moved
            rest = _after(rest, moved) if nbytes else rest
        if caching == "dropped" and hasattr(os, "posix_fadvise"):
            if writing:
                os.fdatasync(descriptor)  # Dirty pages cannot be dropped.
            os.posix_fadvise(descriptor, 0, 0, os.POSIX_FADV_DONTNEED)
    finally:
        os.close(descriptor)
    return (_blocks_of_thread(writing) - before) * _SECTOR


def _blocks_of_thread(writing: bool) -> int:
    if _THIS_THREAD is None:
        return 0
    usage = resource.getrusage(_THIS_THREAD)
    return usage.ru_oublock if writing else usage.ru_inblock


def _after(buffers: list[Buffer], moved: int) -> list[Buffer]:
    first = 0
    while moved >= len(buffers[first]):
        moved, first = moved - len(buffers[first]), first + 1
    return [buffers[first][moved:], *buffers[first + 1 :]]


def _forgo_cache(descriptor: int) -> None:
    """Stop the system from reading ahead, since those pages would be dropped unused."""
    if hasattr(os, "posix_fadvise"):
        os.posix_fadvise(descriptor, 0, 0, os.POSIX_FADV_RANDOM)
    elif no_cache := getattr(fcntl, "F_NOCACHE", 0):
        fcntl.fcntl(descriptor, no_cache, 1)


def offers_direct_io(folder: Path) -> bool:
    """Whether a page can be written in ``folder`` past the page cache."""
    page = page_aligned(PAGE)
    page[:] = 0
    with tempfile.NamedTemporaryFile(dir=folder, prefix=".emgraph-probe-") as probe:
        try:
            transfer(BlockRequest(0, probe.name, 0, [page.data], PAGE), True, "direct")
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.EOPNOTSUPP):
                raise
            return False
    return bool(_O_DIRECT)
