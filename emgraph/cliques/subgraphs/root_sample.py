"""Build batches for roots chosen from anywhere in the order. Each costs two scans of the lists."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from emgraph.cliques.subgraphs import construction
from emgraph.cliques.subgraphs.batch import Batch, Room, Span, root_bytes, thread_items
from emgraph.cliques.subgraphs.lists import Lists
from emgraph.cliques.subgraphs.thinning import Stretch
from emgraph.edges.packing import targets
from emgraph.external.streams import numbered

_MOST_BATCH_BYTES = 1 << 28


class Roots(NamedTuple):
    """Some roots by ascending rank, with their degrees and their lists' places among the edges."""

    ranks: np.ndarray
    later: np.ndarray
    earlier: np.ndarray
    positions: np.ndarray

    def pick(self, which: np.ndarray | slice) -> "Roots":
        return Roots(*(column[which] for column in self))


def sizes_in_a_batch(
    lists: Lists, later: np.ndarray, earlier: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each root's bytes, and the items that a thread needs for it."""
    depth = np.minimum(later, lists.delta)
    return root_bytes(later, earlier, False), thread_items(later, earlier, depth, False)


def batch_bytes(room: Room) -> int:
    """The most that a batch of chosen roots, with one thread's workspace, may take."""
    return min(8 * room.capacity - 16, _MOST_BATCH_BYTES)


def scattered_batches(
    lists: Lists, room: Room, roots: Roots
) -> Generator[tuple[slice, Batch], None, None]:
    """Batches of ``roots``, each of which must fit alone, and which of them each batch has."""
    sizes, needs = sizes_in_a_batch(lists, roots.later, roots.earlier)
    at = 0
    while at < len(sizes):
        totals, peaks = np.cumsum(sizes[at:]), np.maximum.accumulate(needs[at:])
        count = int(np.searchsorted(totals + 8 * peaks, batch_bytes(room), "right"))
        some = roots.pick(places := slice(at, at + count))
        span = Span(count, int(some.later.sum()), int(totals[count - 1]), int(peaks[count - 1]), 0)
        with Batch(lists.machine, 0, span, lists.delta, False) as batch:
            batch.ranks = some.ranks.astype(np.uint32)
            construction.lay_out(batch, 0, 0, some.later, some.earlier)
            _load_labels(batch, lists, some)
            construction.fill(batch, lists, [Stretch.whole(lists.edges)], room)
            yield places, batch
        at += count


def _load_labels(batch: Batch, lists: Lists, roots: Roots) -> None:
    starts, ends, filled = roots.positions, roots.positions + roots.later, 0
    for at, edges in numbered(lists.edges.scan(int(starts[0]), int(ends[-1]))):
        low = int(starts[0]) + at
        here = slice(np.searchsorted(ends, low, "right"), np.searchsorted(starts, low + len(edges)))
        first, last = (np.clip(place[here] - low, 0, len(edges)) for place in (starts, ends))
        counts = last - first
        places = np.arange(counts.sum()) + np.repeat(last - np.cumsum(counts), counts)
        batch.labels[filled : filled + len(places)] = targets(edges[places])
        filled += len(places)
