"""Work on one range of vertices at a time: cutting ranges, and bringing each one its records."""

from collections.abc import Generator, Iterable, Iterator
from contextlib import closing

import numpy as np

from emgraph.edges.packing import flipped, sources, targets
from emgraph.external import Machine, Run
from emgraph.external.budget import allocate, items_of
from emgraph.external.distribute import by_range
from emgraph.external.streams import numbered, sliced
from emgraph.ordering import peeling_kernel as kernel

_MOST_WORDS = 1 << 31


def cut_by_degree(degrees: Run, words: int, per_vertex: int) -> tuple[np.ndarray, np.ndarray]:
    """The longest ranges whose lists, and ``per_vertex`` more for each, take at most ``words``.

    Returns their boundaries, among the vertices and among the lists' entries. A vertex that
    exceeds ``words`` is a range alone.
    """
    cuts, done = [(0, 0)], 0
    for first, chunk in numbered(degrees.scan()):
        ends = done + np.cumsum(chunk, dtype=np.int64)
        weights = ends + per_vertex * np.arange(first + 1, first + 1 + len(chunk))
        while weights[-1] > (bound := cuts[-1][1] + per_vertex * cuts[-1][0] + words):
            taken = max(int(np.searchsorted(weights, bound, "right")), cuts[-1][0] + 1 - first)
            cuts.append((first + taken, int(ends[taken - 1]) if taken else done))
        done = int(ends[-1])
    if cuts[-1][0] < len(degrees):
        cuts.append((len(degrees), done))
    firsts, starts = np.array(cuts, np.int64).T.copy()
    return firsts, starts


def arcs_by_range(
    machine: Machine, edges: Iterable[np.ndarray], firsts: np.ndarray
) -> Generator[Iterable[np.ndarray], None, None]:
    """For each range, the arcs that leave it. An edge is two arcs."""
    arcs = (arcs for chunk in edges for arcs in (chunk, flipped(chunk)))
    return by_range(machine, arcs, sources, firsts)


def whole_lists(edges: Iterable[np.ndarray], degrees: Run) -> Run:
    """All the neighbours of each vertex in turn, as uint32. A list is in no order."""
    machine = degrees.machine
    with machine.writer(np.uint32) as writer:
        room = machine.budget.share(1, beside=machine.chunk)
        firsts, starts = cut_by_degree(degrees, min(2 * room, _MOST_WORDS), 1)
        with closing(arcs_by_range(machine, edges, firsts[:-1])) as ranges:
            for at, arcs in enumerate(ranges):
                first, stop = firsts[at : at + 2].tolist()
                entries = int(starts[at + 1] - starts[at])
                for chunk in _lists_of(arcs, degrees, first, stop, entries):
                    writer.write(chunk)
        return writer.finish()


def _lists_of(
    arcs: Iterable[np.ndarray], degrees: Run, first: int, stop: int, entries: int
) -> Iterator[np.ndarray]:
    if stop - first == 1:  # its list may be longer than the memory
        yield from map(targets, arcs)
        return
    machine = degrees.machine
    with machine.budget.reserve(items_of(4 * (stop - first + entries)), "adjacency lists"):
        ends, lists = allocate(stop - first, np.uint32), allocate(entries, np.uint32)
        for at, chunk in numbered(degrees.scan(first, stop)):
            ends[at : at + len(chunk)] = chunk
        np.cumsum(ends, out=ends)
        for _ in machine.overlapped(lambda chunk: kernel.place(chunk, first, ends, lists), arcs):
            machine.advance(0)
        # A view in the hands of the consumer would keep these lists alive beside the next.
        yield from map(np.copy, sliced(lists, 2 * machine.chunk))
