"""The one object that hands out the M items of memory, and refuses to overdraw."""

import mmap
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from math import prod
from typing import NoReturn, Protocol

import numpy as np
from numpy.typing import DTypeLike

from emgraph.errors import BudgetError
from emgraph.external.host import return_free_memory
from emgraph.external.model import ITEM_BYTES, memory_for

_MAP_FROM_BYTES = 1 << 16
_RECLAIM_FROM_ITEMS = 1 << 19
_HUGE_PAGE_BYTES = 1 << 21
_VAST_BYTES = 1 << 26
_NO_RESERVE = getattr(mmap, "MAP_NORESERVE", 0x4000 if sys.platform == "linux" else 0)


def items_of(nbytes: int) -> int:
    """The items that hold ``nbytes``."""
    return -(-int(nbytes) // ITEM_BYTES)


def allocate(shape: int | tuple[int, ...], dtype: "DTypeLike") -> np.ndarray:
    """A zeroed array whose pages go back to the system the moment that it is dropped.

    ``malloc`` may keep freed memory, which the next phase's grant would then come on top of.
    Pages become resident only when they are touched.
    """
    count = prod(shape) if isinstance(shape, tuple) else int(shape)
    nbytes = count * np.dtype(dtype).itemsize
    if nbytes < _MAP_FROM_BYTES:
        return np.zeros(shape, dtype)
    # Huge pages speed up random access. Round up to whole ones if that wastes at most 1/16.
    if 16 * (waste := -nbytes % _HUGE_PAGE_BYTES) <= nbytes:
        nbytes += waste
    try:
        pages = mmap.mmap(-1, nbytes, flags=mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS | _NO_RESERVE)
    except OSError as error:
        raise MemoryError(f"the system refused {nbytes:,} bytes; lower --memory.") from error
    if nbytes >= _HUGE_PAGE_BYTES and hasattr(mmap, "MADV_HUGEPAGE"):
        with suppress(OSError):
            # A vast array is often barely used, and clearing one huge page takes milliseconds.
            pages.madvise(mmap.MADV_HUGEPAGE, _MAP_FROM_BYTES if nbytes >= _VAST_BYTES else 0)
    return np.frombuffer(pages, dtype, count).reshape(shape)


class Evictable(Protocol):
    def evict(self) -> None:
        """Move to disk, and call ``Budget.forget``."""


class Budget:
    """Shares M items of memory between operators and the runs that are kept in memory.

    An operator asks ``spare``, ``share`` or ``affords`` how much it may take, and then calls
    ``reserve``. It holds the resulting *grant* until it releases it. Runs may stay in whatever
    memory is not granted, and move to disk, oldest first, when a grant needs their room.

    Two amounts are left out of what operators are offered. The *headroom* is kept for queries that
    start while an iteration is unfinished. ``buffer_items`` are kept for reading ahead and writing
    behind; if a grant cannot do without them, ``on_squeeze`` is called to free them.
    """

    def __init__(
        self, items: int, modelled: bool, on_change: Callable[[int], None], buffer_items: int = 0
    ) -> None:
        self.buffer_items = buffer_items
        self.on_squeeze: Callable[[], None] = lambda: None
        self._buffering = False
        self.items = items
        self.modelled = modelled
        self._on_change = on_change
        self._granted = 0
        self._headroom = 0
        self.suspended = 0
        """How many unfinished queries hold grants while another one runs."""
        self._released = 0
        self._resident: dict[Evictable, int] = {}
        self._resident_items = 0

    @property
    def available(self) -> int:
        """The largest grant that would be given now."""
        return self.items - self._granted

    @property
    def held(self) -> int:
        return self._granted + self._resident_items

    @property
    def granted(self) -> int:
        return self._granted

    def spare(self, *, beside: int = 0) -> int:
        """The free items that one operator may take, if those that run with it need ``beside``."""
        return max(0, self._beside_buffers() - self._headroom - beside)

    def share(
        self, least: int, most: int = sys.maxsize, *, beside: int = 0, one_in: int = 1
    ) -> int:
        """How many items an operator should take, if it needs ``least`` and can use ``most``.

        It leaves ``beside`` items for the operators that run with it, and takes no more than
        1/``one_in`` of the free items. The answer is never below ``least``, even if that eats into
        the headroom or is not there at all; ``reserve`` then refuses it.
        """
        return min(most, max(least, min(self.spare(beside=beside), self.spare() // one_in)))

    def _beside_buffers(self) -> int:
        squeezed = self.available < self.buffer_items
        return self.available - (0 if squeezed else self.buffer_items)

    def claim_buffers(self) -> bool:
        """Whether ``buffer_items`` may be used, from now until ``on_squeeze`` is called."""
        if not self._buffering and 0 < self.buffer_items <= self.items - self.held:
            self._buffering = True
            self._report()
        return self._buffering

    def _report(self) -> None:
        self._on_change(self.held + self._buffering * self.buffer_items)

    def affords(self, items: int, *, beside: int = 0, one_in: int = 1) -> bool:
        """Whether an operator that can do without ``items`` may have all of them."""
        return self.share(0, items, beside=beside, one_in=one_in) == items

    def headroom_for_others(self, least: int) -> int:
        """The items that an iteration leaves for other queries: half, if it still has ``least``."""
        free = self._beside_buffers()
        return max(0, min(free // 2, free - least))

    @contextmanager
    def leaving(self, headroom: int) -> Iterator[None]:
        """Keep ``headroom`` out of the shares that are worked out inside the block."""
        before, self._headroom = self._headroom, headroom
        try:
            yield
        finally:
            self._headroom = before

    def reserve(self, items: int, purpose: str) -> "Grant":
        """Take ``items`` of memory, or raise BudgetError with the budget that would do."""
        grant = Grant(self, purpose)
        grant.resize(items)
        return grant

    def refuse(self, purpose: str, smallest: int) -> NoReturn:
        """Raise BudgetError: ``purpose`` needs an M of ``smallest``."""
        note = ""
        if self.suspended:
            # Each unfinished query takes half of a larger M too, and buffers grow with M.
            smallest = max(smallest, self.items) << self.suspended + 1
            note = "\nAn unfinished iteration holds part of the memory. Or finish that first."
        if self.modelled:
            advice = (
                f"M={smallest} would do."
                if note
                else f"The smallest M that would do is {smallest}."
            )
            raise BudgetError(f"M={self.items} is too small for {purpose}. {advice}{note}")
        raise BudgetError(
            f"the memory budget is too small for {purpose}. "
            f"--memory {memory_for(smallest) // 10**6}MB would do.{note}"
        )

    def keep(self, run: Evictable, items: int) -> bool:
        """Let ``run`` keep ``items`` more in memory if they are free, and return whether it may."""
        if self.held + items > self.items - self.buffer_items:
            return False
        self._reclaim()
        self._resident[run] = self._resident.get(run, 0) + items
        self._resident_items += items
        self._report()
        return True

    def forget(self, run: Evictable) -> None:
        self._resident_items -= self._resident.pop(run, 0)

    def clear(self) -> None:
        self._resident.clear()
        self._resident_items = 0

    def _reclaim(self) -> None:
        """Make the allocators return released memory to the system before it is granted again."""
        if self._released >= max(self.items // 16, _RECLAIM_FROM_ITEMS):
            self._released = 0
            return_free_memory()

    def _grant(self, items: int, purpose: str) -> None:
        if items > self.available:
            self.refuse(purpose, self._granted + items)
        if items > 0:
            self._reclaim()
        while items > 0 and self.held + items > self.items - self.buffer_items:
            if not self._resident:
                if self._buffering:
                    self.on_squeeze()
                    self._buffering = False
                break
            next(iter(self._resident)).evict()
        self._granted += items
        self._released -= min(0, items)
        self._report()


class Grant:
    """Memory that its holder may use until ``release``, or the end of a ``with`` block."""

    def __init__(self, budget: Budget, purpose: str) -> None:
        self._budget = budget
        self._purpose = purpose
        self.items = 0

    def resize(self, items: int) -> None:
        self._budget._grant(int(items) - self.items, self._purpose)
        self.items = int(items)

    def release(self) -> None:
        self.resize(0)

    def __enter__(self) -> "Grant":
        return self

    def __exit__(self, *error: object) -> None:
        self.release()
