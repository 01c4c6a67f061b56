"""Building H(P,X) for every root of a batch (Goodrich and Pszona, Lemma 6).

A batch needs the list of each neighbour of its roots. It gets them from a scan of the whole graph,
or, when batches are so many that scans would cost more, from a run routed to it in advance.
"""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, closing
from itertools import pairwise
from math import ceil, log
from typing import NamedTuple

import numpy as np

from emgraph.cliques import rows_kernel
from emgraph.cliques.batch import BARREN, Batch, Room, Span, plan
from emgraph.cliques.clique_query import Query
from emgraph.cliques.lists import Lists, prepared
from emgraph.cliques.pruning import pruned
from emgraph.edges.operators import windows
from emgraph.edges.packing import edge_of, endpoints, packed, sources, targets
from emgraph.external import Machine, Run, merge_join, sort
from emgraph.external.budget import items_of
from emgraph.external.distribute import Partitioner, lookup, ways_for
from emgraph.external.streams import counting, numbered, started
from emgraph.external.thread_pool import Future
from emgraph.ordering import Oriented

_ROUTED_ITEM_COST = 4  # in scanned items: it is also sorted, joined and partitioned
_PROBES_PER_WINDOW = 1 << 27  # keeps a kernel call short on dense graphs


class Forecast(NamedTuple):
    """What the cost model expects of the subgraphs of a search. Sizes are in items."""

    batches: int
    hubs: int
    construction: str
    items_moved: int
    scratch_items: int


def forecast(oriented: Oriented) -> Forecast:
    """The plan of a plain count in the memory that is free now, without running it."""
    with (
        prepared(oriented, Query()) as whole,
        pruned(whole, Query(), range(whole.vertex_count)) as lists,
        lists.machine.phase("subgraphs"),
    ):
        with plan(lists, Room.of(lists, crediting=False), 0, lists.vertex_count) as records:
            batches, hubs, largest = len(records), 0, 0
            for spans in records.scan():
                hubs += int(spans[:, -1].sum())
                largest = max(largest, *(Span(*span).items for span in spans.tolist()))
        m, degrees = len(lists.edges), lists.later.items + lists.earlier.items
        budget = lists.machine.budget
        if batches <= 1 and not hubs and budget.affords((largest + m + 2 * degrees) * 8 // 7):
            return Forecast(batches, hubs, "scan", 0, 0)
        construction, moved, scratch = cheaper_construction(lists, batches)
        return Forecast(batches, hubs, construction, moved + m + 2 * degrees, scratch)


def cheaper_construction(lists: Lists, batches: int) -> tuple[str, int, int]:
    """The construction that costs less, the items that it moves, and its scratch items.

    Routing is overestimated where a vertex has several neighbours in one batch.
    """
    machine, m = lists.machine, len(lists.edges)
    # A model is judged by I/Os alone. Otherwise time counts, and a routed item takes longer.
    weight = 1 if machine.budget.modelled else _ROUTED_ITEM_COST
    ways = ways_for(machine, beside=machine.chunk)
    sort_passes = 1 + ceil(log(max(1, 8 * m / machine.budget.share(1)), ways))
    requesting = (2 + 4 * sort_passes + 9 * (batches > 2 * machine.chunk)) * m
    if weight * requesting < batches * m:
        routed = 0
        for _, later, earlier in lists.degrees(0, lists.vertex_count):
            routed += int(later @ np.minimum(later + earlier, batches))
        # Each level of the partition takes `ways` batches apart, and all but the last move pairs.
        levels = max(1, ceil(log(batches, ways)))
        deepest = 1.0 if levels == 1 else 1 - ways ** (levels - 1) / batches
        passes = levels - 1 + deepest
        moved = requesting + int(routed * (4 * passes - 2))
        scratch = 2 * m + int(routed * min(2, passes))
        if weight * moved < batches * m:
            return "sort", moved, scratch
    return "scan", batches * m, 0


def routed_lists(lists: Lists, spans: Run, start: int) -> Generator[Run, None, None]:
    """For each span in turn, a run of the lists that it needs; deleted when the next is taken.

    Sorts the (vertex, batch) requests, joins them with the lists, and sorts the result by batch.
    A list travels at most once for each neighbour of its vertex: O(sort(δm)) I/Os in all.
    """
    with _requests(lists, spans, start) as requests:
        joined = merge_join(requests, lists.edges, sources, sources)
        parcels = (np.column_stack([targets(asked), entries]) for asked, entries in joined)
        yield from _by_batch(lists.machine, parcels, 0, len(spans), requests)


def _requests(lists: Lists, spans: Run, start: int) -> Run:
    """An edge to each batch from each vertex that has a neighbour in it."""

    def asked() -> Iterator[np.ndarray]:
        for ends, batches in _batches_of_ends(lists, spans, start):
            ends, others = ends.reshape(-1, 2), batches.reshape(-1, 2)[:, ::-1]
            wanted = (others < len(spans)) & (ends < lists.vertex_count)
            if not lists.maximal:  # an earlier neighbour matters only as a root of the same batch
                wanted &= (ends > ends[:, ::-1]) | (others == others[:, ::-1])
            yield packed(ends[wanted], others[wanted])

    return sort(lists.machine, asked(), unique=True)


def _batches_of_ends(lists: Lists, spans: Run, start: int) -> Iterator[tuple[np.ndarray, ...]]:
    """Both ends of each edge, and their batches: a number past the last for a vertex in none."""
    machine, n = lists.machine, lists.vertex_count

    def numbers(ranks: np.ndarray, stops: np.ndarray, first: int) -> np.ndarray:
        found = first + np.searchsorted(stops, ranks, "right")
        return np.where(ranks < start, len(spans), found).astype(np.uint32)

    def table() -> Iterator[np.ndarray]:
        done = 0
        for at, records in numbered(spans.scan()):
            stops = records[:, 0]
            yield from (numbers(r, stops, at) for r in counting(done, stops[-1], machine.chunk))
            done = int(stops[-1])
        # One more entry stands for every attribute.
        yield from (np.full_like(r, len(spans)) for r in counting(done, n + 1, machine.chunk))

    if len(spans) <= 2 * machine.chunk:
        with machine.budget.reserve(items_of(4 * len(spans)), "routing lists"):
            stops = np.concatenate([records[:, 0].astype(np.uint32) for records in spans.scan()])
            for ends in endpoints(lists.edges.scan()):
                yield ends, numbers(ends, stops, 0)
        return
    keys = (np.minimum(ends, n) for ends in endpoints(lists.edges.scan()))
    with machine.store(table(), np.uint32) as by_rank:
        batches = lookup(machine, keys, by_rank)
    with batches, machine.budget.reserve(machine.chunk, "routing lists"):
        for at, ends in numbered(endpoints(lists.edges.scan())):
            yield ends, batches.read(at, at + len(ends))


def _groups(low: int, high: int, ways: int) -> list[int]:
    """Cut a range of batches into at most so many groups, so that few need the deepest level."""
    shallow = 1
    while shallow * ways * ways < high - low:
        shallow *= ways
    cuts = [high]
    while cuts[-1] > low:
        excess = cuts[-1] - low - shallow * (ways - len(cuts))
        cuts.append(max(low, cuts[-1] - min(max(excess, shallow), shallow * ways)))
    return cuts[::-1]


def _by_batch(
    machine: Machine, parcels: Iterable[np.ndarray], low: int, high: int, source: Run
) -> Iterator[Run]:
    """A stable distribution sort of (batch, entry) records, which are made from ``source``."""
    parcels = started(parcels)
    cuts = _groups(low, high, ways_for(machine, beside=machine.chunk))
    single = {part for part, (first, stop) in enumerate(pairwise(cuts)) if stop - first == 1}
    splitters = np.array(cuts[1:], np.uint64)
    with ExitStack() as held:
        with closing(Partitioner(machine, len(cuts) - 1, np.uint64, 2, single)) as partitioner:
            for chunk in parcels:
                routes = np.searchsorted(splitters, chunk[:, 0], "right").astype(np.uint8)
                partitioner.add(chunk, routes)
            source.delete()
            runs = [held.enter_context(run) for run in partitioner.finish()]
        for run, first, stop in zip(runs, cuts, cuts[1:], strict=False):
            if run.width:
                yield from _by_batch(machine, run.scan(), first, stop, run)
            else:
                with run:
                    yield run


def load(batch: Batch, lists: Lists, position: int) -> None:
    """Read the roots' own lists, which begin at ``position``, and lay out their rows."""
    for at, edges in numbered(lists.edges.scan(position, position + len(batch.labels))):
        batch.labels[at : at + len(edges)] = targets(edges)
    batch.maximal, row_bytes = lists.maximal, 0
    with lists.machine.budget.reserve(lists.machine.chunk, "reading degrees"):
        for first, later, earlier in lists.degrees(batch.first, batch.first + batch.roots):
            barren = None if lists.barren is None else lists.barren(first, later)
            earlier *= lists.maximal
            row_bytes = lay_out(batch, first - batch.first, row_bytes, later, earlier, barren)


def lay_out(
    batch: Batch,
    place: int,
    row_bytes: int,
    later: np.ndarray,
    earlier: np.ndarray,
    barren: np.ndarray | None = None,
) -> int:
    """Place some more roots, whose rows begin at ``row_bytes``. Returns where those end."""
    here = slice(place, place + len(later))
    batch.offsets[1:][here] = int(batch.offsets[place]) + np.cumsum(later)
    sizes = (later + earlier) * ((later + 7) >> 3)
    if barren is not None:
        sizes[barren] = 0
    ends = row_bytes + np.cumsum(sizes)
    batch.row_starts[here] = ends - sizes
    # Without columns there are no rows, and all that matters is whether X is empty.
    batch.x_counts[here] = (later == 0) & (earlier > 0)
    if barren is not None and barren.any():
        batch.row_starts[here][barren], batch.pruned = BARREN, True
    return int(ends[-1])


def fill(
    batch: Batch,
    lists: Lists,
    stream: Run,
    room: Room,
    advance: Callable[[float], None] | None = None,
) -> None:
    """Fill the batch's rows from ``stream``, which holds at least the lists that it needs.

    ``advance`` is told, again and again, what share of the stream has been read.
    """
    machine, stop = lists.machine, batch.first + batch.roots if batch.ranks is None else 0
    size = min(2 * machine.chunk, max(1 << 14, _PROBES_PER_WINDOW // (lists.longest + 1)))
    if stop < lists.vertex_count:  # each later window costs a pass over the roots
        size = max(size, batch.roots // 2)
    size = min(room.window, max(size, lists.longest + 1))
    shares = min(machine.threads, 64) if room.overlaps(size) else 1
    fillers = [rows_kernel.Filler(batch, share, shares) for share in range(shares)]
    running: list[Future[None]] = []
    with machine.budget.reserve(room.window_items(size), "reading lists"):
        indexes = [np.empty(size + 2, np.uint32) for _ in range(1 + room.overlaps(size))]
        try:
            for number, (at, window) in enumerate(numbered(windows(stream, size))):
                index = indexes[number % len(indexes)]
                shift = rows_kernel.index_lists(window, index) if window[-1] >= edge_of(stop) else 0
                while running:
                    running.pop().result()
                if room.overlaps(size):
                    running += [
                        machine.pool.submit(each.fill, window, index, shift) for each in fillers
                    ]
                else:
                    fillers[0].fill(window, index, shift)
                if advance is None:
                    machine.advance(0)
                else:
                    advance(at / len(stream))
        finally:
            for future in running:
                future.result()
