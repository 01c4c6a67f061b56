"""Keeping the paths within the scratch disk: slices of the work, and refusals that come early."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from typing import TypeVar

import numpy as np

from emgraph.errors import StorageError
from emgraph.external import Machine

T = TypeVar("T")

SMALLEST_VOLUME = 1 << 16
SCANS_PER_SLICE = 8
COPIES = 4
"""The disk holds both halves, the level before, and a sort's second copy, all at once."""


def room(machine: Machine) -> int:
    """The items that the scratch disks and memory can take between them."""
    return machine.scratch_free() // 8 + machine.budget.spare()


def require_room(machine: Machine, items: float, what: str, advice: str = "") -> None:
    if items > room(machine):
        raise StorageError(
            f"{what} would need about {_size(8 * items)} of scratch space, and "
            f"{_size(machine.scratch_free())} is free. Name a larger disk with --tmp-dir{advice}."
        )


def _size(nbytes: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if nbytes < 999.5:
            return f"{nbytes:.3g} {unit}"
        nbytes /= 1000
    return f"{nbytes:.3g} PB"


class Overflow(Exception):
    """A slice has more paths than its quota."""


class Quota:
    """The most items that one collection of paths may take."""

    def __init__(self, items: float = np.inf, exact: bool = False) -> None:
        self.items = items
        self.exact = exact  # count on after an overflow, to learn what was needed
        self.peak = 0

    def watch(self, chunks: Generator[np.ndarray, None, None]) -> Iterator[np.ndarray]:
        items = 0
        with closing(chunks):
            for chunk in chunks:
                items += chunk.size
                self.peak = max(self.peak, items)
                if items <= self.items:
                    yield chunk
                elif not self.exact:
                    break
        if items > self.items:
            raise Overflow


def in_slices(
    machine: Machine,
    count: int,
    attempt: Callable[[int, int, Quota], T],
    scanned: int,
    copies: int = COPIES,
    size: int = 1,
) -> Iterator[tuple[int, T]]:
    """Yield ``stop - start`` and ``attempt(start, stop, quota)`` for slices of ``range(count)``.

    Every attempt scans ``scanned`` items whatever its size, so slices grow until their paths
    outweigh that. One that outgrows its quota is dropped and tried again smaller.
    """
    start = 0
    while start < count:
        size = min(size, count - start)
        limit = room(machine) // copies
        volume = min(limit, max(SCANS_PER_SLICE * scanned, SMALLEST_VOLUME))
        quota = Quota(volume) if size > 1 else Quota(limit, exact=True)
        try:
            result = attempt(start, start + size, quota)
        except Overflow:
            if size == 1:
                needed = max(copies * quota.peak, room(machine) + 1)
                require_room(machine, needed, "the paths from one vertex")
            size = max(1, size // 4)
            continue
        yield size, result
        start += size
        size = max(1, min(64 * size, size * volume // (2 * quota.peak + 1)))
