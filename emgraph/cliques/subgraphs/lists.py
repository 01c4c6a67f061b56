"""The graph as the search sees it: each vertex's later neighbours, restricted and attributed.

Two options change the graph and not the search. ``containing`` keeps only the common neighbourhood
of the named vertices. Attribute a becomes vertex n + a, adjacent to its holders and never a root,
so that the row of u at root v also names the attributes that u and v share.
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain
from typing import NamedTuple

import numpy as np

from emgraph.cliques.query import CliqueQuery
from emgraph.edges.degrees import greatest, in_degrees, out_degrees
from emgraph.edges.operators import induced, leaving
from emgraph.edges.packing import ends, sources, targets
from emgraph.errors import UsageError
from emgraph.external import Machine, Run, sort
from emgraph.external.distribute import tally
from emgraph.external.streams import numbered, started
from emgraph.ordering import Oriented


class Lists(NamedTuple):
    """``edges`` holds the lists N⁺(u); ``later`` and ``earlier`` count neighbours by rank.

    ``barren(first, later)`` says which of the roots from ``first`` on are known to have no wanted
    clique. They get no rows, and are not searched.
    """

    machine: Machine
    vertex_count: int
    edges: Run
    later: Run
    earlier: Run
    delta: int  # the most later neighbours of any vertex
    longest: int  # the longest list, attributes included
    members: Run | None = None  # the vertices that take part, if not all do
    maximal: bool = True  # if not, the subgraphs have no rows of X
    barren: Callable[[int, np.ndarray], np.ndarray] | None = None

    def degrees(self, start: int, stop: int) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """Slices of ``later`` and ``earlier`` as int64, each after its first rank."""
        step = max(2 * self.machine.stripe, min(self.machine.chunk // 4, 1 << 15))
        step -= step % (2 * self.machine.stripe)
        while start < stop:
            end = min(stop, start - start % step + step)
            later, earlier = self.later.read(start, end), self.earlier.read(start, end)
            yield start, later.astype(np.int64), earlier.astype(np.int64)
            start = end


@contextmanager
def prepared(oriented: Oriented, query: CliqueQuery) -> Iterator[Lists]:
    """The lists whose maximal cliques are those that ``query`` asks about."""
    machine, n, delta = oriented.machine, oriented.vertex_count, oriented.delta
    lists = Lists(machine, n, oriented.edges, oriented.later, oriented.earlier, delta, delta)
    named = np.array(sorted(set(query.containing)), np.int64)
    if len(named) and not 0 <= named[0] <= named[-1] < n:
        raise UsageError(f"the ranks {query.containing} are not all below {n}.")
    with ExitStack() as runs:
        with machine.phase("subgraphs"):
            if len(named):
                lists = _around(lists, named.astype(np.uint32), runs)
            if query.attributes is not None:
                pairs = query.attributes.pairs
                if lists.members is not None:
                    pairs = runs.enter_context(_shared_pairs(pairs, lists.members, named))
                lists = _with_attributes(lists, pairs, runs)
        yield lists


def _around(lists: Lists, named: np.ndarray, runs: ExitStack) -> Lists:
    """The subgraph on ``named`` and their common neighbours; empty unless they are a clique."""
    machine, n, keep = lists.machine, lists.vertex_count, runs.enter_context

    def closed_neighbourhoods() -> Iterator[np.ndarray]:
        for edges in lists.edges.scan():
            u, v = ends(edges)
            yield np.concatenate([v[np.isin(u, named)], u[np.isin(v, named)]])
        yield named

    with tally(machine, closed_neighbourhoods(), n) as counts:
        adjacent = all(counts.read(v, v + 1)[0] == len(named) for v in named.tolist())
        wanted = len(named) if adjacent else len(named) + 1
        chosen = (at + np.flatnonzero(part == wanted) for at, part in numbered(counts.scan()))
        members = keep(machine.store((ranks.astype(np.uint32) for ranks in chosen), np.uint32))
        with machine.store(leaving(lists.edges, members)) as own:
            inside = induced(machine, own.scan, counts, lambda count: count == wanted)
            edges = keep(machine.store(started(inside)))
        later = keep(out_degrees(edges, n))
        with in_degrees(edges, n) as entering:
            # An outsider is given an earlier neighbour, so that it is not a clique by itself.
            marked = (
                part + (counts.read(at, at + len(part)) != wanted)
                for at, part in numbered(entering.scan())
            )
            earlier = keep(machine.store(marked, np.uint32))
    delta = greatest(later)
    return Lists(machine, n, edges, later, earlier, delta, delta, members)


def _shared_pairs(pairs: Run, members: Run, named: np.ndarray) -> Run:
    """The members' pairs whose attribute all of ``named`` hold. Any clique can then take them."""
    held = [np.empty(0, np.uint32)]
    for part in pairs.scan():
        if (mine := np.isin(sources(part), named)).any():
            held.append(targets(part[mine]))
    attributes, holders = np.unique(np.concatenate(held), return_counts=True)
    shared = attributes[holders == len(named)]
    parts = leaving(pairs, members)
    return pairs.machine.store(part[np.isin(targets(part), shared)] for part in parts)


def _with_attributes(lists: Lists, pairs: Run, runs: ExitStack) -> Lists:
    machine, n = lists.machine, lists.vertex_count
    entries = chain(lists.edges.scan(), (part + np.uint64(n) for part in pairs.scan()))
    edges = runs.enter_context(sort(machine, entries))
    later = runs.enter_context(out_degrees(edges, n))
    return lists._replace(edges=edges, later=later, longest=greatest(later))
