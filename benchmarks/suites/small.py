"""Where a peer wins: small graphs, start-up, and a graph that the peer already holds."""

import sys
import timeit
from collections.abc import Callable, Iterator
from typing import Any

import emgraph
from benchmarks import measuring
from benchmarks.bench import Bench, Table, require_equal

STARTING = """import sys, benchmarks.peers, igraph
print(len(igraph.Graph.Read_Ncol(sys.argv[1], directed=False).simplify().maximal_cliques()))"""


def _calls(job: str, ours: Callable[[], Any], theirs: Callable[[], Any]) -> list[object]:
    require_equal(job, ours(), theirs())
    times = [min(timeit.repeat(call, number=1, repeat=3)) for call in (ours, theirs)]
    return [job, *(f"{1000 * t:,.{2 if t < 0.01 else 0}f} ms" for t in times), _over(*times)]


def _over(ours: float, theirs: float) -> str:
    return f"{ours / theirs:,.{1 if ours < 10 * theirs else 0}f}×"


def _asked(source: Any, query: Callable[[emgraph.Graph], Any]) -> Callable[[], Any]:
    def call() -> Any:
        with emgraph.load(source) as graph:
            return query(graph)

    return call


def run(bench: Bench) -> Iterator[Table]:
    import igraph

    tiny = igraph.Graph.Famous("Zachary")
    path = bench.made("karate.txt", lambda to: tiny.write_edgelist(str(to)))
    commands = measuring.emgraph("cliques", path, "--count"), [sys.executable, "-c", STARTING, path]
    ours, theirs = bench.compare(*commands, repeats=9)
    require_equal("the karate club", ours.stdout, theirs.stdout)
    path = bench.generated("power-law", edges=bench.scaled(3e6))
    held = igraph.Graph.Read_Edgelist(str(path), False).simplify()
    rows = [
        [
            "karate club's cliques, as a process",
            ours.time,
            theirs.time,
            _over(ours.seconds, theirs.seconds),
        ],
        _calls(
            "the same, as a call",
            _asked(tiny, emgraph.Graph.count_cliques),
            lambda: len(tiny.maximal_cliques()),
        ),
        _calls(
            "core numbers of 3 M edges that igraph holds",
            _asked(held, lambda graph: graph.cores().degeneracy),
            lambda: max(held.coreness()),
        ),
        _calls(
            "their components",
            _asked(held, lambda graph: graph.count_components()),
            lambda: len(held.connected_components()),
        ),
    ]
    yield Table("small", ["job", "emgraph", "igraph", "÷ igraph"], rows)
