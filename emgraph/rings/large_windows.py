"""Rings in a window whose rows do not fit in memory.

Each row is marked with the hops (first, second, …) that it may be in a ring. A scan forwards in
time keeps the marks that a root can reach, and a scan backwards those that can get home. The rows
that keep a mark are the *candidates*. If they are still too many, the rows of one hop are split in
two, which splits the rings, and each part is pruned again. A hop with few rows is split,
since that takes most of the other hops' rows with it.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from emgraph.edges.packing import sources
from emgraph.external import Run
from emgraph.external.budget import allocate
from emgraph.external.model import ITEM_BYTES
from emgraph.rings.pruning_kernel import SAMPLE, TAG_BITS, Pruner
from emgraph.rings.rules import RingRules

_LEAST_TABLE_BYTES = 1 << 12
_TABLE_BYTES_A_ROW = 16
_LEAST_CHUNK_ROWS = 256


class HopCut(NamedTuple):
    """Only the rows whose source, or position, lies from ``low`` to ``high`` may be this hop."""

    hop: int = 0
    by_position: bool = False
    low: int = 0
    high: int = 2**62


@dataclass(frozen=True)
class RingPart:
    """Some of the rings. ``pins`` has for each hop the source that all its rows share, or -1.

    ``share`` is its part of the work, for the progress.
    """

    shortest: int
    pins: tuple[int, ...]
    share: float
    cut: HopCut = HopCut()


class Candidates(NamedTuple):
    """``read(start, stop)`` gives records in time order, whose numbers have become tags."""

    size: int
    read: Callable[[int, int], np.ndarray]

    @staticmethod
    def of(run: Run, forwards: bool = True) -> "Candidates":
        rows = Candidates(len(run), run.read)
        return rows if forwards else rows.reversed()

    def reversed(self) -> "Candidates":
        size, read = self
        return Candidates(size, lambda start, stop: read(size - stop, size - start)[::-1])


class LargeWindow:
    """``room()`` is how many rows fit in memory. All I/O is done inside ``waiting()``."""

    def __init__(
        self,
        table: Run,
        rules: RingRules,
        room: Callable[[], int],
        waiting: Callable[[], AbstractContextManager[None]],
    ) -> None:
        self._table, self._rules, self._room, self._waiting = table, rules, room, waiting
        self._machine = table.machine
        self._step = max(_LEAST_CHUNK_ROWS, self._machine.chunk // rules.shape.width)

    def parts(
        self, rows: range, roots: range, hop_starts: list[int]
    ) -> Iterator[tuple[Candidates, RingPart]]:
        """Sets of rows that fit in memory. Each ring of ``roots`` is in exactly one of them.

        No row before ``hop_starts[h]`` can be hop h.
        """
        rules = self._rules
        # With seeds, the rings are first split by the hop at which they first leave one.
        seed_hops = [None] if rules.seeds is None else list(range(rules.longest))
        for hop in seed_hops:
            shortest = max(rules.shortest, (hop or 0) + 1)
            part = RingPart(shortest, (-1,) * rules.longest, 1 / len(seed_hops))
            yield from self._parts(self._tagged(rows, roots, hop_starts, hop), part)

    def _tagged(
        self, rows: range, roots: range, hop_starts: list[int], seed_hop: int | None
    ) -> Candidates:
        shape, every_hop = self._rules.shape, 2**self._rules.longest - 1

        def read(start: int, stop: int) -> np.ndarray:
            first = rows.start + start
            records = self._table.read(first, rows.start + stop)
            records = records if records.flags.writeable else records.copy()
            hops = np.full(len(records), every_hop - 1, np.uint64)
            hops[max(0, roots.start - first) : max(0, roots.stop - first)] = every_hop
            for hop, hop_start in enumerate(hop_starts):
                hops[: max(0, hop_start - first)] &= np.uint64(every_hop - 2**hop)
            if seed_hop is not None:
                seeded = self._rules.are_seeds(sources(records[:, shape.edge]))
                choices = every_hop & -(2**seed_hop), every_hop - 2**seed_hop
                hops &= np.where(seeded, *map(np.uint64, choices))
            positions = np.arange(first, first + len(records), dtype=np.uint64)
            records[:, shape.number] = positions << np.uint64(TAG_BITS) | hops
            return records

        return Candidates(len(rows), read)

    def _parts(self, rows: Candidates, part: RingPart) -> Iterator[tuple[Candidates, RingPart]]:
        with ExitStack() as runs:
            while True:
                before = rows.size
                for forwards in (True, False):
                    run, pruner = self._prune(rows, part, forwards)
                    runs.close()
                    rows = Candidates.of(runs.enter_context(run), forwards)
                    if rows.size <= self._room():
                        yield rows, part
                        return
                census = np.asarray(pruner.census).tolist()
                pins = tuple(least if least == most else -1 for _, least, most in census)
                part = replace(part, pins=tuple(map(max, pins, part.pins)))
                if 2 * rows.size > before:
                    break
            for child in self._split(part, census, np.asarray(pruner.samples)):
                yield from self._parts(rows, child)

    def _split(self, part: RingPart, census: list[list[int]], samples: Any) -> list[RingPart]:
        """Split the earliest hop that has at most twice the rows of the smallest.

        An early hop is in more of the rings. A hop with so few rows that all such hops would fit
        together needs no splitting.
        """
        few, sizes = self._room() // len(census), [size for size, _, _ in census]
        smallest = min(size for size in sizes if size > few)
        hop = next(hop for hop, size in enumerate(sizes) if few < size <= 2 * smallest)
        size, least, most = census[hop]
        by_position = least == most
        keys = np.sort(samples[hop, : min(size, SAMPLE), int(by_position)])
        middle = int(keys[(len(keys) - 1) // 2])
        if by_position:
            ranges = [(0, middle), (middle + 1, 2**62)]
        elif middle == most or 4 * np.count_nonzero(keys == middle) > len(keys):
            ranges = [(least, middle - 1), (middle, middle), (middle + 1, most)]  # A hub.
        else:
            ranges = [(least, middle), (middle + 1, most)]
        cuts = [HopCut(hop, by_position, low, high) for low, high in ranges if low <= high]
        # The rings that end before this hop must be in only one part, so they stay in the first.
        return [
            RingPart(
                max(part.shortest, (hop + 1) * bool(at)), part.pins, part.share / len(cuts), cut
            )
            for at, cut in enumerate(cuts)
        ]

    def _prune(self, rows: Candidates, part: RingPart, forwards: bool) -> tuple[Run, Any]:
        machine = self._machine
        with self._waiting(), machine.writer(width=self._rules.shape.width) as writer:
            wanted = _TABLE_BYTES_A_ROW * rows.size // ITEM_BYTES
            items = machine.budget.share(0, wanted, beside=2 * machine.chunk)
            # Slots take 16 parts in 18 of the table, and the bits of homes the rest.
            slots = 1 << (max(_LEAST_TABLE_BYTES, items * ITEM_BYTES) * 4 // 9).bit_length() - 1
            with machine.budget.reserve(min(items, slots * 9 // 32), "pruning a window"):
                tables = allocate(slots, np.uint16), allocate(slots // 4, np.uint8)
                pruner = Pruner(self._rules, part, forwards, *tables)
                for kept in self._kept(rows if forwards else rows.reversed(), pruner):
                    writer.write(kept)
                    machine.advance(0)
                pruner.release()
            return writer.finish(), pruner

    def _kept(self, rows: Candidates, pruner: Pruner) -> Iterator[np.ndarray]:
        """Tied rows that fill several chunks are read again and again, until the pruner has learnt
        all that they can reach from each other.
        """

        def chunks_of(tie: range) -> Iterator[np.ndarray]:
            return (rows.read(at, min(tie.stop, at + self._step)) for at in tie[:: self._step])

        for are_ties, pieces in groupby(self._pieces(rows), lambda piece: type(piece) is range):
            if not are_ties:
                yield from self._machine.overlapped(pruner.prune, pieces)
                continue
            for tie in pieces:
                for _ in range(self._rules.longest - 1):
                    if not sum(map(pruner.learn, chunks_of(tie))):
                        break
                    self._machine.advance(0)
                yield from self._machine.overlapped(pruner.prune, chunks_of(tie))

    def _pieces(self, rows: Candidates) -> Iterator[Any]:
        """Chunks of records that divide no tied rows, and the range of each tie that is longer."""
        words, step, start = self._rules.order_words, self._step, 0

        def tied_with(records: np.ndarray, time: np.ndarray) -> np.ndarray:
            return (records[:, :words] == time).all(axis=1)

        while start < rows.size:
            stop = min(rows.size, start + step)
            records = rows.read(start, stop)
            if self._rules.ties and stop < rows.size:
                time = records[-1, :words]
                records = records[: int(tied_with(records, time).argmax())]
            if len(records):
                yield records
                start += len(records)
                continue
            while stop < rows.size:
                tied = tied_with(rows.read(stop, min(rows.size, stop + step)), time)
                stop += int(tied.sum())
                if not tied.all():
                    break
            yield range(start, stop)
            start = stop
