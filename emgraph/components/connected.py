"""Connected components of any number of vertices, in any budget.

While four bytes a vertex fit, one scan with union-find is enough. Otherwise the vertices are cut
into k ranges that do fit, which are contracted one after another, as in Sibeyn's algorithm. Each
connected set of a range is merged into a neighbour in a range that is still to come, which takes
over its other edges. The ranges come in a random order, so an edge is expected to be handed on
O(log k) times, whatever the diameter.
"""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from itertools import chain

import numpy as np

from emgraph.components import union_find_kernel as kernel
from emgraph.external import Machine, Run
from emgraph.external.budget import allocate, items_of
from emgraph.external.distribute import Partitioner, lookup
from emgraph.external.runs import adopt
from emgraph.external.streams import Cursor, sliced, started


def component_roots(machine: Machine, pairs: Iterable[np.ndarray], n: int) -> Run:
    """For each of the ids 0 … n − 1, the *root* of its component, as a run of uint32.

    Each chunk of ``pairs`` has whole pairs of uint32 ids, flat or in two columns. They may repeat,
    be loops, and come in any order. A root is a member of its component, and is its own root.
    Which member it is depends on the budget.

    Memory is taken when the first chunk has come, so the source must hold all of its own by then.
    """
    flat = started(np.ascontiguousarray(chunk).reshape(-1) for chunk in pairs)
    if machine.budget.affords(items_of(4 * n), beside=machine.chunk + machine.stripe):
        return _without_leftovers(*_contract_in_memory(machine, flat, range(n)))
    with ExitStack() as held:
        if 2 * machine.budget.granted > machine.model.M:  # Let the source end and free its memory.
            flat = started(held.enter_context(machine.store(flat, np.uint32)).scan(consume=True))
        most = 2 * machine.budget.share(1, beside=2 * machine.chunk + machine.stripe)
        shuffle = _RangeShuffle(n, -(-n // most))
        contracted = _contract(machine, map(shuffle.forth, flat), shuffle.ids, shuffle.span)
    with _without_leftovers(*contracted) as roots:
        return machine.store(shuffle.back(roots), np.uint32)


def _without_leftovers(roots: Run, left: Run) -> Run:
    """Just the roots. Once all vertices are contracted, no pair can be left over."""
    with left:
        assert not len(left)
    return roots


def _contract(
    machine: Machine, pairs: Iterable[np.ndarray], ids: range, span: int
) -> tuple[Run, Run]:
    """Remove the vertices ``ids``, ``span`` at a time from the highest. No pair has a higher end.

    Returns for each vertex its root or else a vertex below ``ids`` in its component, and the pairs
    that keep the vertices below ``ids`` connected as they were.
    """
    if len(ids) <= span:
        return _contract_in_memory(machine, pairs, ids)
    middle = (len(ids) // span + 1) // 2 * span
    low_ids, high_ids = ids[:middle], ids[middle:]
    with ExitStack() as held:
        low_pairs: Iterable[np.ndarray] = ()
        if len(high_ids) > span:  # A single range passes the others' pairs on as it scans its own.
            halves = [held.enter_context(half) for half in _split(machine, pairs, high_ids.start)]
            low_pairs, pairs = (half.scan(consume=True) for half in halves)
        high_parents, handed_on = map(held.enter_context, _contract(machine, pairs, high_ids, span))
        remaining = chain(low_pairs, handed_on.scan(consume=True))
        low_parents, left = _contract(machine, remaining, low_ids, span)
        with low_parents:
            return _joined(machine, low_parents, low_ids, high_parents), left


def _contract_in_memory(
    machine: Machine, pairs: Iterable[np.ndarray], ids: range
) -> tuple[Run, Run]:
    pairs = started(pairs)
    with (
        machine.budget.reserve(items_of(4 * len(ids)) + machine.chunk, "union-find"),
        machine.writer(np.uint32) as writer,
    ):
        forest = allocate(len(ids), np.uint32)
        kernel.plant(forest, ids.start, 1)

        def unite(own: np.ndarray) -> np.ndarray:
            return own[: kernel.unite(own, ids.start, forest)]

        parts = (part.copy() for chunk in pairs for part in sliced(chunk, 2 * machine.chunk))
        for left in machine.overlapped(unite, parts):
            writer.write(left)
            machine.advance(0)
        kernel.flatten(ids.start, forest)
        leftovers = writer.finish()
    return adopt(machine, forest), leftovers


def _split(machine: Machine, pairs: Iterable[np.ndarray], middle: int) -> list[Run]:
    """The pairs with both ends below ``middle``, and the others."""
    with closing(Partitioner(machine, 2, np.uint32)) as halves:
        for chunk in pairs:
            is_high = np.maximum(chunk[0::2], chunk[1::2]) >= middle
            halves.add(chunk, is_high.view(np.uint8).repeat(2))
            machine.advance(0)
        return halves.finish()


def _joined(machine: Machine, low: Run, low_ids: range, high: Run) -> Run:
    """The parents of both halves, where a parent in the low half is replaced by its own parent."""

    def is_low(parents: np.ndarray) -> np.ndarray:
        return (parents >= low_ids.start) & (parents < low_ids.stop)

    def replaced(found: Cursor) -> Iterator[np.ndarray]:
        for parents in map(np.copy, high.scan()):
            if count := int(np.count_nonzero(mask := is_low(parents))):
                parents[mask] = found.take(count)
            yield parents

    keys = (parents[is_low(parents)] - np.uint32(low_ids.start) for parents in high.scan())
    with lookup(machine, keys, low) as found, closing(Cursor(found.scan())) as cursor:
        return machine.store(chain(low.scan(), replaced(cursor)), np.uint32)


class _RangeShuffle:
    """Renames 0 … n − 1, so that their ``count`` ranges of ``span`` ids are in a random order."""

    def __init__(self, n: int, count: int) -> None:
        self._n, self.span = n, -(-n // count)
        self.ids = range(count * self.span)
        self._places = np.random.default_rng(0).permutation(count).astype(np.uint32)
        self._ranges = np.argsort(self._places).astype(np.uint32)

    def forth(self, ids: np.ndarray) -> np.ndarray:
        return self._moved(ids, self._places)

    def back(self, table: Run) -> Iterator[np.ndarray]:
        """Undo the renaming in a table of vertices: both in its order and in its values."""
        for first, place in zip(range(0, self._n, self.span), self._places.tolist(), strict=False):
            start = place * self.span
            for chunk in table.scan(start, start + min(self.span, self._n - first)):
                yield self._moved(chunk, self._ranges)

    def _moved(self, ids: np.ndarray, destinations: np.ndarray) -> np.ndarray:
        span = np.uint32(self.span)
        ranges = ids // span
        return ids + (destinations.take(ranges) - ranges) * span
