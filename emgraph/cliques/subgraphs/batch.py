"""Batches: ranges of roots whose subgraphs H(P,X) fit in memory together, and how they are cut.

A root has a *column* for each entry of its list, and a row of one bit per column for each of its
columns (later neighbours only; the search mirrors them) and for each earlier neighbour that is
adjacent to some column.
"""

from collections.abc import Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from emgraph.cliques.subgraphs.lists import Lists
from emgraph.external import Machine, Run
from emgraph.external.budget import allocate, items_of
from emgraph.running.root_search import Cut

Counts = TypeVar("Counts", int, np.ndarray)

BARREN = 2**32 - 1
"""In place of the offset of its rows, for a root that has none and is not searched."""

_MOST_BYTES = 2**32 - 16  # rows are addressed by 32-bit offsets
_OVERLAP_FROM = 1 << 14


def root_bytes(columns: Counts, x: Counts, crediting: bool) -> Counts:
    """What a root with so many columns and rows of X adds to a batch."""
    entries = 20 * columns + 32 if crediting else 4 * columns + 16
    return entries + (columns + x) * ((columns + 7) >> 3)


def workspace_items(columns: Counts, x: Counts, depth: Counts) -> Counts:
    """One thread's bit matrix, and its bit sets for cliques that take up to ``depth`` columns."""
    x_words = (columns + x + 63) >> 6
    return columns * x_words + (depth + 2) * (3 * ((columns + 63) >> 6) + x_words)


def thread_items(columns: Counts, x: Counts, depth: Counts, crediting: bool) -> Counts:
    """The workspace, with R, the histogram and the credits of one root."""
    return workspace_items(columns, x, depth) + 2 * (depth + crediting * columns)


class Room(NamedTuple):
    """How the free memory is divided between a batch and the windows that fill it."""

    capacity: int  # items for a batch and the workspace of one thread
    window: int  # entries in the largest window
    crediting: bool

    @classmethod
    def of(cls, lists: Lists, crediting: bool) -> "Room":
        budget = lists.machine.budget
        window, beside = cls._beside(lists, budget.items)
        least = lists.machine.stripe + lists.longest + 16  # to gather a hub
        cls.require(lists, least, f"cliques where a vertex has {lists.longest} later neighbours")
        return cls(budget.share(least, beside=beside), window, crediting)

    @classmethod
    def require(cls, lists: Lists, capacity: int, purpose: str, released: int = 0) -> None:
        """Unless so much capacity can be had, refuse and name the M that has it.

        ``released`` items of those that are granted now will be free by then.
        """
        budget = lists.machine.budget
        others, smallest = budget.granted - released, budget.items
        while smallest < (needed := others + capacity + cls._beside(lists, smallest)[1]):
            smallest = needed
        if smallest > budget.items:
            budget.refuse(purpose, smallest)

    @classmethod
    def _beside(cls, lists: Lists, M: int) -> tuple[int, int]:
        """The largest window, and the items kept for windows, scans and a writer."""
        chunk, stripe = lists.machine._chunk_for(M), lists.machine.stripe
        window = max(lists.longest + 1, stripe, M // 32 // chunk * chunk)
        window = min(window, len(lists.edges) + 1)
        return window, max(cls.window_items(window), 2 * chunk) + stripe

    @staticmethod
    def overlaps(window: int) -> bool:
        """Whether the next window is read while the threads work on this one."""
        return window >= _OVERLAP_FROM

    @classmethod
    def window_items(cls, window: int) -> int:
        """A window and its index, twice if they overlap."""
        return (window + window // 2 + 2) * (1 + cls.overlaps(window))


class Span(NamedTuple):
    """A batch as planned: roots up to ``stop``. A hub, too large for a batch, is a span alone.

    ``thread_items`` is 0 if all its roots are barren.
    """

    stop: int
    entries: int
    nbytes: int
    thread_items: int
    hub: int

    @property
    def items(self) -> int:
        """The batch, with its padding, and one thread's workspace."""
        return items_of(self.nbytes) + 2 + self.thread_items


def plan(lists: Lists, room: Room, start: int, stop: int) -> Run:
    """Cut the roots into the longest spans that fit, as a run of ``Span`` records."""
    with lists.machine.budget.reserve(lists.machine.chunk, "planning batches"):
        records = (np.array([span], np.int64) for span in _spans(lists, room, start, stop))
        return lists.machine.store(records, np.int64, len(Span._fields))


def _spans(lists: Lists, room: Room, start: int, stop: int) -> Iterator[Span]:
    empty = Span(start, 0, 0, 0, False)
    span, limit = empty, 8 * room.capacity - 16
    for first, later, earlier in lists.degrees(start, stop):
        earlier *= (later > 0) & lists.maximal
        sizes = root_bytes(later, earlier, room.crediting)
        needs = thread_items(later, earlier, np.minimum(later, lists.delta), room.crediting)
        if lists.barren is not None:
            barren = lists.barren(first, later)
            sizes -= barren * (later + earlier) * ((later + 7) >> 3)
            needs = np.where(barren, 0, np.maximum(needs, 1))
        at = 0
        while at < len(later):
            nbytes, need = span.nbytes + int(sizes[at:].sum()), int(needs[at:].max())
            end, need = len(later), max(need, span.thread_items)
            if nbytes + 8 * need > limit or nbytes > _MOST_BYTES:
                totals = span.nbytes + np.cumsum(sizes[at:])
                peaks = np.maximum(np.maximum.accumulate(needs[at:]), span.thread_items)
                end = at + int(np.argmax((totals + 8 * peaks > limit) | (totals > _MOST_BYTES)))
                nbytes, need = int(totals[end - at - 1]), int(peaks[end - at - 1])
            if end > at:
                span = Span(first + end, span.entries + int(later[at:end].sum()), nbytes, need, 0)
            elif span is empty:
                end += 1
                span = Span(first + end, int(later[at]), 0, 0, True)
            if end < len(later) or span.hub:
                yield span
                span = empty
            at = end
    if span is not empty:
        yield span


class Batch:
    """The arrays that the kernels work on, and their grant. Leaving a ``with`` block frees them.

    Root ``first + i`` has the columns ``labels[offsets[i]:offsets[i + 1]]`` and ``x_counts[i]``
    rows of X. Its R is ``prefix``, followed by the root itself if the batch is ``rooted``.
    ``credits`` has an entry (cliques, largest size) for each label and then for each R.

    A batch that is not rooted has one call: the piece ``origin`` of a hub or of the tail. A sample
    of roots is *scattered*: its roots are ``ranks``, and not a range.
    """

    portable = False  # tests set it, to run the code for processors without PEXT and AVX-512

    def __init__(self, machine: Machine, first: int, span: Span, depth: int, crediting: bool):
        roots = span.stop - first
        self._grant = machine.budget.reserve(span.items, "a batch of subgraphs")
        self.first, self.depth, self.thread_items = first, depth, span.thread_items
        self.prefix, self.rooted = np.empty(0, np.uint32), True
        self.origin = Cut(first)
        self.ranks: np.ndarray | None = None
        self.maximal, self.pruned = True, False
        self.offsets = allocate(roots + 1, np.uint32)
        self.labels = allocate(span.entries, np.uint32)
        self.row_starts = allocate(roots, np.uint32)
        self.x_counts = allocate(roots, np.uint32)
        self.spare = allocate(roots, np.uint32)  # a number per root, for the kernel that is running
        self.credits = allocate((crediting * (span.entries + roots), 2), np.uint64)
        row_bytes = span.nbytes - 16 * roots - self.labels.nbytes - self.credits.nbytes
        self.rows = allocate(row_bytes + 8, np.uint8)  # the last row is read as whole words

    @property
    def roots(self) -> int:
        return len(self.x_counts)

    def root_at(self, place: int) -> int:
        return self.first + place if self.rooted else self.origin.root

    def __enter__(self) -> "Batch":
        return self

    def __exit__(self, *error: object) -> None:
        del self.offsets, self.labels, self.row_starts, self.x_counts
        del self.spare, self.credits, self.rows
        self._grant.release()
