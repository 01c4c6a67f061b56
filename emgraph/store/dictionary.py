"""Labels to dense ids, in any amount of memory.

Labels enter a hash table until it has used all the memory. After that we only look labels up in it,
and write each one that it lacks to one of several parts, chosen by its hash. Each part is then
numbered in the same way. A *route* records where each label went, so one last scan puts the ids
back in the order of the input. Frequent labels tend to come early, and so seldom reach the disk.
"""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from itertools import chain
from typing import Any

import numpy as np

from emgraph.errors import InputError
from emgraph.external import Machine, Run, RunWriter
from emgraph.external.distribute import Partitioner, gather, ways_for
from emgraph.external.model import ITEM_BYTES
from emgraph.external.streams import coalesced, sliced, started
from emgraph.external.strings import whole_strings
from emgraph.reading.pieces import MAX_VERTICES
from emgraph.store import integer_table_kernel as kernel
from emgraph.store.hash_table import HashTable

FIRST_SIGHT = np.uint32(kernel.FIRST_SIGHT)
ID_BITS = ~FIRST_SIGHT

_MOST_WAYS = 48


class Dictionary:
    """Numbers one stream of labels: uint64 integers, or text as terminated bytes."""

    def __init__(self, machine: Machine, text: bool) -> None:
        self._machine, self._text = machine, text
        self._dtype = np.dtype(np.uint8 if text else np.uint64)
        self._segments: list[Run] = []
        self.count = 0
        self.in_order = True
        """Whether the ids follow the labels' first occurrences."""

    def number(self, chunks: Iterable[np.ndarray], depth: int = 0) -> Run:
        """The id of each label, with FIRST_SIGHT set where it first occurs."""
        machine = self._machine
        chunks = started(chunks)
        with ExitStack() as held:
            ids = held.enter_context(machine.writer(np.uint32))
            ways = ways_for(machine, _MOST_WAYS, one_in=3)
            room = machine.budget.share(1, beside=(ways + 1) * machine.stripe)
            table = HashTable(machine, self._text, room, seed=depth, first=self.count)
            held.callback(table.close)
            rest = table.fill(chunks, ids.write)
            parts: list[Run] = []
            if rest is not None:
                self.in_order = False
                routes, parts = self._partition(table, chain([rest], chunks), ids, ways)
            self.count += table.count
            if self.count > MAX_VERTICES:
                raise InputError(f"the graph has more than {MAX_VERTICES:,} vertices, the limit.")
            known = ids.finish()
            self._segments.append(table.take_labels())
        if not parts:
            return known
        answers = [self.number(self._labels_in(part), depth + 1) for part in parts]
        return gather(machine, routes, [known, *answers])

    def labels(self) -> Run:
        """All the labels, by id."""
        if len(self._segments) == 1:
            return self._segments[0]
        scans = (segment.scan(consume=True) for segment in self._segments)
        return self._machine.store(chain.from_iterable(scans), self._dtype)

    def _labels_in(self, part: Run) -> Iterator[np.ndarray]:
        chunks = part.scan(consume=True)
        return whole_strings(chunks) if self._text else chunks

    def _partition(
        self, table: HashTable, chunks: Iterable[np.ndarray], ids: RunWriter, ways: int
    ) -> tuple[Run, list[Run]]:
        """Write the ids of the labels that the full table has, and send the others to parts.

        Returns the route of every label since the stream began, and the parts.
        """
        machine = self._machine

        def look_up(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray, Any]:
            known, chosen = table.look_up(labels, ways)
            # Subtracting one turns route 0, a known label, into 255, which the partitioner drops.
            return known, chosen, partitioner.grouped(labels, chosen - np.uint8(1))

        with (
            machine.writer(np.uint8) as routes,
            closing(Partitioner(machine, ways, self._dtype)) as partitioner,
        ):
            for zeros in sliced(np.broadcast_to(np.uint8(0), len(ids)), machine.chunk * ITEM_BYTES):
                routes.write(zeros)
            joined = coalesced(chunks, 2 * machine.chunk * ITEM_BYTES)
            for known, chosen, grouped in machine.overlapped(look_up, joined):
                ids.write(known)
                routes.write(chosen)
                partitioner.add_grouped(*grouped)
            return routes.finish(), partitioner.finish()
