"""Building H(P,X) for every root of a batch (Goodrich and Pszona, Lemma 6).

A batch needs the list of each neighbour of its roots. It gets them from a scan of the whole graph,
or, when batches are so many that scans would cost more, from a run routed to it in advance.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from emgraph.cliques.query import CliqueQuery
from emgraph.cliques.subgraphs import rows_kernel
from emgraph.cliques.subgraphs.batch import BARREN, Batch, Room, Span, plan
from emgraph.cliques.subgraphs.lists import Lists, prepared
from emgraph.cliques.subgraphs.pruning import pruned
from emgraph.cliques.subgraphs.routing import routing_cost
from emgraph.cliques.subgraphs.thinning import LEAST_SCANS_LEFT, Stretch, thins
from emgraph.edges.operators import windows
from emgraph.edges.packing import edge_of, targets
from emgraph.external import Run
from emgraph.external.streams import numbered
from emgraph.external.thread_pool import Future
from emgraph.ordering import Oriented

_ROUTED_ITEM_COST = 4  # in scanned items: it is also cut out of its list and partitioned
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
        prepared(oriented, CliqueQuery()) as whole,
        pruned(whole, CliqueQuery(), range(whole.vertex_count)) as lists,
        lists.machine.phase("subgraphs"),
    ):
        with plan(lists, Room.of(lists, crediting=False), 0, lists.vertex_count) as records:
            batches, hubs, largest = len(records), 0, 0
            for spans in records.scan():
                hubs += int(spans[:, -1].sum())
                largest = max(largest, *(Span(*span).items for span in spans.tolist()))
            construction, moved, scratch = cheaper_construction(lists, records, 0)
        m, degrees = len(lists.edges), lists.later.items + lists.earlier.items
        budget = lists.machine.budget
        if batches <= 1 and not hubs and budget.affords((largest + m + 2 * degrees) * 8 // 7):
            return Forecast(batches, hubs, "scan", 0, 0)
        return Forecast(batches, hubs, construction, moved + m + 2 * degrees, scratch)


def cheaper_construction(lists: Lists, spans: Run, start: int) -> tuple[str, int, int]:
    """The construction that costs less, the items that it moves, and its scratch items."""
    m = len(lists.edges)
    # A model is judged by I/Os alone. Otherwise time counts, and a routed item takes longer.
    weight = 1 if lists.machine.budget.modelled else _ROUTED_ITEM_COST
    # A span of barren roots is not built, and so costs no scan.
    scans = sum(int(np.count_nonzero(records[:, -2:].any(axis=1))) for records in spans.scan())
    scans = len(spans) if lists.barren is None else scans
    if scans > 2 * weight and m:
        cost = routing_cost(lists, spans, start)
        if weight * cost.routed + cost.read < scans * m:
            return "sort", cost.routed + cost.read, cost.scratch
    return "scan", scans * m, m // 2 if scans > LEAST_SCANS_LEFT and thins(lists) else 0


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
    stream: Sequence[Stretch],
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
    total = sum(stretch.stop - stretch.start for stretch in stream)
    read = (window for run, *bounds in stream for window in windows(run, size, *bounds))
    with machine.budget.reserve(room.window_items(size), "reading lists"):
        indexes = [np.empty(size + 2, np.uint32) for _ in range(1 + room.overlaps(size))]
        try:
            for number, (at, window) in enumerate(numbered(read)):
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
                    advance(at / total)
        finally:
            for future in running:
                future.result()
