"""Filter, relabel and orient edges, and read adjacency lists in batches.

Each takes edges in any order unless it says otherwise, and costs O(sort(m)) I/Os at most.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing

import numpy as np

from emgraph.edges.packing import (
    edge_of,
    endpoints,
    flipped,
    from_endpoints,
    packed,
    sources,
    targets,
)
from emgraph.edges.simple_graph import sort_pairs
from emgraph.external import Machine, Run, merge_join, sort
from emgraph.external.distribute import looked_up, lookup
from emgraph.external.streams import Cursor, in_rows


def relabelled(machine: Machine, edges: Iterable[np.ndarray], names: Run) -> Iterator[np.ndarray]:
    """The same edges, in the same order, with each end v replaced by the uint32 ``names[v]``."""
    with lookup(machine, endpoints(edges), names) as renamed:
        yield from map(from_endpoints, in_rows(renamed.scan(), 2))


def relabelled_by_sort(edges: Run, renaming: Run) -> Run:
    """Goodrich and Pszona's Lemma 2: join one end with the survivors, sort, and join the other.

    ``renaming`` has an edge from each surviving vertex to its new name. Both runs, and the result,
    ascend by source. An edge that loses an end is dropped, and ``edges`` is deleted.
    """
    with edges:
        halfway = merge_join(edges, renaming, sources, sources)
        turned = sort(edges.machine, (packed(targets(old), targets(new)) for old, new in halfway))
    with turned:
        done = merge_join(turned, renaming, sources, sources)
        return edges.machine.store(packed(targets(new), targets(old)) for old, new in done)


def induced(
    machine: Machine,
    edges: Callable[[], Iterator[np.ndarray]],
    values: Run,
    stays: Callable[[np.ndarray], np.ndarray],
) -> Iterator[np.ndarray]:
    """Keep the ``edges()`` whose two ends v both satisfy ``stays(values[v])``, in their order."""
    with (
        lookup(machine, endpoints(edges()), values) as found,
        closing(Cursor(found.scan())) as cursor,
    ):
        for chunk in edges():
            if len(chunk):
                at_ends = stays(cursor.take(2 * len(chunk)))
                yield chunk[at_ends[0::2] & at_ends[1::2]]


def leaving(edges: Run, vertices: Run) -> Iterator[np.ndarray]:
    """The ascending ``edges`` whose source is among the ascending ``vertices``."""
    return (chunk for chunk, _ in merge_join(edges, vertices, sources, lambda chunk: chunk))


def oriented_by(machine: Machine, edges: Iterable[np.ndarray], ranks: Run) -> Run:
    """Each edge from its lower rank to its higher, ascending: the lists N⁺(v)."""
    with closing(looked_up(machine, endpoints(edges), ranks)) as ranked:
        return sort_pairs(machine, ranked, directed=False)


def both_ways(machine: Machine, edges: Iterable[np.ndarray]) -> Run:
    """Each edge as two arcs, ascending: the whole adjacency lists."""
    return sort(machine, (arcs for chunk in edges for arcs in (chunk, flipped(chunk))))


def list_start(edges: Run, vertex: int) -> int:
    """Where among ascending edges the lists of ``vertex`` and of later vertices begin."""
    if vertex == 0:
        return 0
    return bisect_left(range(len(edges)), edge_of(vertex), key=lambda i: edges.read(i, i + 1)[0])


def windows(edges: Run, size: int, start: int = 0, stop: int | None = None) -> Iterator[np.ndarray]:
    """Read ascending edges as whole lists, at most ``size`` at a time. Lists must be shorter.

    Each block is read once. The caller reserves ``size``.
    """
    stripe, stop = edges.machine.stripe, len(edges) if stop is None else stop
    step, rest = max(stripe, size - size % stripe - stripe), np.empty(0, np.uint64)
    for position in range(start - start % stripe, stop, step):
        rest = edges._read_after(rest, max(start, position), min(stop, position + step))
        while len(rest) > size:
            cut = _whole_lists(rest[: size + 1])
            yield rest[:cut]
            rest = rest[cut:]
        if cut := _whole_lists(rest) if position + step < stop else len(rest):
            yield rest[:cut]
        rest = rest[cut:].copy()


def _whole_lists(edges: np.ndarray) -> int:
    """How many edges precede the last list, which may be unfinished."""
    return int(np.searchsorted(edges, edge_of(int(edges[-1]) >> 32)))
