"""One job by igraph or NetworKit, as a process of its own: TOOL JOB FILE [OUTPUT].

FILE is a plain edge list, in which a loop stands for a lone vertex. The last line printed is the
answer, as JSON. The process ends without freeing anything.
"""

import gc
import json
import os
import subprocess
import sys
from typing import Any


def finish(answer: object) -> None:
    print(json.dumps(answer), flush=True)
    os._exit(0)


def core_summary(cores: Any) -> list[int]:
    return [int(max(cores)), int(sum(cores))]


def run_igraph(job: str, path: str, output: str = "") -> None:
    import igraph

    graph = igraph.Graph.Read_Edgelist(path, directed=False).simplify()
    if job == "cores":
        finish(core_summary(graph.coreness()))
    if job == "list":
        graph.maximal_cliques(file=output)
        finish(None)
    if job == "5-cliques":
        finish(len(graph.cliques(5, 5)))
    if job == "count-tuples":
        finish(len(graph.maximal_cliques()))
    # igraph's Python interface cannot count without listing, so the other core counts its lines.
    counter = subprocess.Popen(["wc", "-l"], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    graph.maximal_cliques(file=counter.stdin)
    finish(int(counter.communicate()[0]))


def networkit_graph(path: str, scrambled: bool) -> Any:
    """Dense ids go through NetworKit's own reader. Others are numbered by pandas first."""
    import networkit

    if not scrambled:
        graph = networkit.graphio.EdgeListReader(" ", 0).read(path)
        graph.removeSelfLoops()
        return graph

    import numpy as np
    import pandas
    import pyarrow as pa
    import pyarrow.csv as csv

    table = csv.read_csv(
        path,
        csv.ReadOptions(column_names=["u", "v"]),
        csv.ParseOptions(delimiter=" "),
        csv.ConvertOptions(column_types=dict.fromkeys("uv", pa.uint64())),
    )
    ends = np.concatenate([chunk.to_numpy() for column in table.columns for chunk in column.chunks])
    del table
    ends = pandas.factorize(ends)[0]
    sources, targets = ends.view(np.uint64).reshape(2, -1)
    graph = networkit.GraphFromCoo((sources, targets), n=int(ends.max()) + 1)
    graph.removeSelfLoops()
    graph.removeMultiEdges()
    return graph


def run_networkit(job: str, path: str, output: str = "") -> None:
    import networkit

    graph = networkit_graph(path, scrambled=job == "count-scrambled")
    if job == "cores":
        finish(core_summary(networkit.centrality.CoreDecomposition(graph).run().scores()))
    if job == "list":
        with open(output, "w") as file:
            line = lambda clique: file.write(" ".join(map(str, clique)) + "\n")  # noqa: E731
            networkit.clique.MaximalCliques(graph, callback=line).run()
        finish(None)
    if job in ("count-callback", "count-scrambled"):
        count = 0

        def add(clique: list[int]) -> None:
            nonlocal count
            count += 1

        networkit.clique.MaximalCliques(graph, callback=add).run()
        finish(count)
    # The cliques stay in C++. Fetching them would tell their number, but is no part of the search.
    networkit.clique.MaximalCliques(graph).run()
    finish(None)


if __name__ == "__main__":
    gc.disable()
    {"igraph": run_igraph, "networkit": run_networkit}[sys.argv[1]](*sys.argv[2:])
