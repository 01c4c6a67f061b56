"""One cycle, as short as the query allows, checked against the edges."""

from collections.abc import Callable
from dataclasses import replace

from emgraph.cycles.query import CycleQuery
from emgraph.cycles.search import CycleSearch, CycleTally
from emgraph.edges.packing import edge_of
from emgraph.edges.simple_graph import EdgeSet
from emgraph.running.root_search import Tally


def shortest_cycle(search: CycleSearch, run: Callable[[CycleSearch], Tally]) -> list[int] | None:
    """Its ids in order, or None. Each length is ``run`` alone, as tasks end in any order."""
    edge_set = search.graph.edge_set
    for c in search.query.lengths:
        query = replace(search.query, length=c, limit=None)
        tally = run(CycleSearch(search.graph, query, "witness"))
        assert isinstance(tally, CycleTally)
        if tally.witness is not None:
            with edge_set.machine.phase("cycles: check"):
                check_witness(edge_set, query, tally.witness)
            return tally.witness
    return None


def check_witness(edge_set: EdgeSet, query: CycleQuery, cycle: list[int]) -> None:
    """Raise unless ``cycle`` is a simple cycle of the graph, as the query asks for it."""
    steps = list(zip(cycle, cycle[1:] + cycle[:1], strict=True))
    if not query.directed:
        steps = [(min(step), max(step)) for step in steps]
    missing = {edge_of(*step) for step in steps}
    for chunk in edge_set.arcs() if query.directed else edge_set.edges():
        missing = {edge for edge in missing if not (chunk == edge).any()}
        if not missing:
            break
    simple = len(set(cycle)) == len(cycle) and len(cycle) in query.lengths
    if missing or not simple or (query.seeds is not None and cycle[0] not in query.seeds):
        raise RuntimeError(f"a bug in emgraph: {cycle} (in ids) does not answer {query}.")
