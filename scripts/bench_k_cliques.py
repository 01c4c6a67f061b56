"""Cliques of exactly K vertices beside igraph, whose only way to count them is to list them."""

import sys
from itertools import combinations
from math import comb
from pathlib import Path

import harness
from comparing import plain_copy, require_equal, succeeded
from harness import emgraph

BESIDE_IGRAPH = [("wiki-Vote.txt", 5)]
ALONE = [("facebook_combined.txt.gz", 6, 7_830_937_838), ("facebook_combined.txt.gz", 8, None)]

IGRAPH = """
import gc, os, sys, igraph
gc.disable()
graph, k = igraph.Graph.Read_Edgelist(sys.argv[1], directed=False).simplify(), int(sys.argv[2])
print(len(graph.cliques(k, k)), flush=True)
os._exit(0)
"""


def complete_graph(data: Path, n: int) -> Path:
    path = data / f"K{n}.txt"
    path.write_text("".join(f"{u} {v}\n" for u, v in combinations(range(n), 2)))
    return path


def main() -> None:
    arguments = harness.argument_parser(__doc__).parse_args()
    data, rows = arguments.data, []
    harness.require_disk(data, 1e9)
    print(harness.describe_machine(), end="\n\n")
    output = data / "k-cliques.txt"

    def measured(path: Path, k: int, **others: harness.Command) -> dict[str, harness.Measurement]:
        commands = {"count": emgraph("k-cliques", path, "--size", k, "--count")}
        commands["vertex"] = emgraph("k-cliques", path, "--size", k, "--per-vertex")
        runs = harness.compare(
            commands | others, repeats=arguments.repeats, timeout=arguments.timeout
        )
        return {name: succeeded(run) for name, run in runs.items()}

    def add(name: str, k: int, runs: dict[str, harness.Measurement], *more: str) -> None:
        count = int(runs["count"].stdout)
        shown = count if count < 10**15 else f"{count:.2e}"
        rows.append([name, k, shown, runs["count"].time, runs["vertex"].time, *more])

    for name, k in BESIDE_IGRAPH:
        if source := harness.public_graph(name):
            path = plain_copy(source, data)
            listing = emgraph("k-cliques", path, "--size", k, "-o", output)
            runs = measured(path, k, list=listing, igraph=[sys.executable, "-c", IGRAPH, path, k])
            with output.open("rb") as lines:
                ours = [int(runs["count"].stdout), sum(1 for _ in lines)]
            require_equal(name, ours, [int(runs["igraph"].stdout)] * 2)
            output.unlink()
            ratios = (harness.speed_up(runs[job], runs["igraph"]) for job in ("count", "list"))
            add(name.split(".")[0], k, runs, runs["list"].time, runs["igraph"].time, *ratios)
    alone = [(harness.public_graph(name), k, count) for name, k, count in ALONE]
    for path, k, count in [*alone, (complete_graph(data, 200), 30, comb(200, 30))]:
        if path:
            runs = measured(path, k)
            if count is not None:
                require_equal(path.name, int(runs["count"].stdout), count)
            add(path.name.split(".")[0], k, runs, *[""] * 4)
    header = ["graph", "K", "cliques", "`--count`", "`--per-vertex`", "list", "igraph"]
    print(harness.markdown_table([*header, "count's speed", "list's speed"], rows))


if __name__ == "__main__":
    main()
