"""Find, list or count the simple cycles of an exact length. Vertices are ids throughout.

``oriented`` is called only if the ordering is needed. ``notes`` receives what the report should
say: the count, the method that settled it and, where it has them, its threshold and δ.
"""

from collections.abc import Callable, Generator
from contextlib import closing

import numpy as np

from emgraph.cycles.auto import Found, automatic
from emgraph.cycles.cycle_query import CycleQuery
from emgraph.cycles.links import Links
from emgraph.cycles.out_of_core import CycleSearch, by_halves, through_vertices
from emgraph.cycles.phases import in_phase
from emgraph.edges.packing import edge_of
from emgraph.edges.simple_graph import EdgeSet
from emgraph.errors import UsageError
from emgraph.ordering import Oriented
from emgraph.rows import Rows

MOST_IDS = 1 << 18


def find_cycle(
    edge_set: EdgeSet, query: CycleQuery, oriented: Callable[[], Oriented], notes: dict
) -> list[int] | None:
    """One cycle, in order and checked against the edges; None if there is none."""
    task = CycleSearch(query, oriented, edge_set.edge_count, notes, every=False, counting=False)
    with closing(_search(edge_set, task)) as chunks:
        first = next((rows for rows in chunks if not isinstance(rows, int) and len(rows)), None)
    notes["count"] = int(first is not None)
    if first is None:
        return None
    cycle = _from_through(first[:1], query)[0].tolist()
    with edge_set.machine.phase("cycles: check"):
        check_witness(edge_set, query, cycle)
    return cycle


def list_cycles(
    edge_set: EdgeSet, query: CycleQuery, oriented: Callable[[], Oriented], notes: dict
) -> Generator[Rows, None, None]:
    """Every cycle once, up to the limit. Closing the generator stops the work."""
    task = CycleSearch(query, oriented, edge_set.edge_count, notes, every=True, counting=False)
    c, listed = query.length, 0
    notes["count"] = 0
    with closing(_search(edge_set, task)) as chunks:
        for cycles in chunks:
            assert not isinstance(cycles, int)
            if query.limit is not None:
                cycles = cycles[: query.limit - listed]
            for start in range(0, len(cycles), MOST_IDS // c):
                ids = _from_through(cycles[start : start + MOST_IDS // c], query).flatten()
                notes["count"] += len(ids) // c
                yield Rows(np.arange(0, len(ids) + 1, c, dtype=np.int64), ids)
            listed += len(cycles)
            if listed == query.limit:
                return


def count_cycles(
    edge_set: EdgeSet, query: CycleQuery, oriented: Callable[[], Oriented], notes: dict
) -> int:
    """The number of cycles, or the limit if that is less."""
    task = CycleSearch(query, oriented, edge_set.edge_count, notes, every=True, counting=True)
    count = 0
    with closing(_search(edge_set, task)) as chunks:
        for cycles in chunks:
            count += cycles if isinstance(cycles, int) else len(cycles)
            if query.limit is not None and count >= query.limit:
                count = int(query.limit)
                break
    notes["count"] = count
    return count


def check_witness(edge_set: EdgeSet, query: CycleQuery, cycle: list[int]) -> None:
    """Raise unless ``cycle`` is a simple cycle of the graph, as the query asks for it."""
    steps = list(zip(cycle, cycle[1:] + cycle[:1], strict=True))
    if not query.directed:
        steps = [(min(step), max(step)) for step in steps]
    missing = {edge_of(*step) for step in steps}
    for chunk in edge_set.arcs() if query.directed else edge_set.edges():
        missing = {link for link in missing if not (chunk == link).any()}
        if not missing:
            break
    simple = len(set(cycle)) == len(cycle) == query.length
    if missing or not simple or query.through not in (None, *cycle):
        raise RuntimeError(f"a bug in emgraph: {cycle} (in ids) does not answer {query}.")


def _search(edge_set: EdgeSet, task: CycleSearch) -> Found:
    return in_phase(edge_set.machine, "cycles", _by_method(edge_set, task))


def _by_method(edge_set: EdgeSet, task: CycleSearch) -> Found:
    query, n = task.query, edge_set.vertex_count
    if query.through is not None and not 0 <= query.through < n:
        raise UsageError(f"the graph has no vertex with id {query.through}.")
    task.notes.update(length=query.length, directed=query.directed, method=query.method)
    if query.directed:
        links = Links(edge_set.machine, edge_set.arcs, edge_set.arc_count, n, directed=True)
    else:
        links = Links(edge_set.machine, edge_set.edges, edge_set.edge_count, n, directed=False)
    if not links.count or (task.every and query.limit == 0):
        return
    with links:
        if query.method == "auto":
            yield from automatic(links, task)
        elif query.through is not None:
            yield from through_vertices(links, task, np.array([query.through], np.uint32))
        else:
            yield from by_halves(links, task)


def _from_through(cycles: np.ndarray, query: CycleQuery) -> np.ndarray:
    """Cycles through a named vertex begin with it."""
    if query.through is None:
        return cycles
    first = (cycles == query.through).argmax(axis=1)
    return np.take_along_axis(cycles, (first[:, None] + np.arange(query.length)) % query.length, 1)
