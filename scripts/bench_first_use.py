"""What a new user waits for: the first command, start-up, and graphs held by other libraries."""

import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from statistics import median
from time import perf_counter
from typing import Any

from harness import ROOT, argument_parser, compare, describe_machine, markdown_table, measure
from harness import emgraph as command

import emgraph

Row = tuple[str, str, str, str]


def first_run(keep: str | None) -> list[Row]:
    """The README's first command in a fresh clone, and then the install for its second."""
    with tempfile.TemporaryDirectory() as temporary:
        clone = keep or temporary
        subprocess.run(["git", "clone", "--quiet", ROOT, clone], check=True)
        plain = [
            "env",
            "-u",
            "PYTHONPATH",
            "-u",
            "PYTHONPYCACHEPREFIX",
            "-u",
            "EMGRAPH_BUILD_CACHE",
        ]
        steps = {
            "first command": ["emgraph", "cliques", f"{clone}/data/friends.txt", "--count"],
            "then the tests' packages": ["setup", "test"],
        }
        rows = []
        for name, (script, *arguments) in steps.items():
            run = measure([*plain, f"{clone}/scripts/{script}", *arguments])
            assert run.status == "ok" and run.stdout in ("22\n", ""), run.stderr
            rows.append((name, run.time, "", ""))
    return rows


def start_up() -> list[Row]:
    """A first round, which is not timed, leaves both sides' bytecode cached, as an install does."""
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    graph = ROOT / "data" / "friends.txt"
    commands = {
        "cliques": command("cliques", graph, "--count"),
        "k-cliques": command("k-cliques", graph, "--size", 4, "--count"),
        "cycles": command("cycles", graph, "--length", 4, "--all"),
        "numpy": [sys.executable, "-c", "import numpy"],
    }
    compare(commands, repeats=1)
    runs = compare(commands, repeats=21)
    assert all(run.status == "ok" for run in runs.values()) and runs["cliques"].stdout == "22\n"
    numpy = runs.pop("numpy").seconds
    return [
        _row(f"{name} of 75 edges, `import numpy`", run.seconds, numpy)
        for name, run in runs.items()
    ]


def held_by_igraph() -> list[Row]:
    import igraph
    import numpy as np

    from emgraph.generators import edge_chunks

    edges = np.concatenate(list(edge_chunks("power-law", edges=3_000_000)))
    theirs = igraph.Graph(edges=edges.tolist()).simplify()

    def ours() -> list[int]:
        with emgraph.load(theirs) as graph:
            table = graph.cores().to_arrow()
        return table["core"].to_numpy()[np.argsort(table["vertex"].to_numpy())].tolist()

    return [_in_turn("cores of 3 million edges held by igraph", ours, theirs.coreness, 5)]


def through_networkx() -> list[Row]:
    import networkx as nx

    def preferring_us(function: Callable[[], Any]) -> Callable[[], Any]:
        def call() -> Any:
            nx.config.backend_priority.algos = nx.config.backend_priority.generators = ["emgraph"]
            try:
                return function()
            finally:
                nx.config.backend_priority.algos = nx.config.backend_priority.generators = []

        return call

    warnings.filterwarnings("ignore", "Note: conversions")
    karate, large = nx.karate_club_graph(), nx.powerlaw_cluster_graph(20_000, 10, 0.3, seed=1)
    calls: dict[str, Callable[[], Any]] = {
        "`node_clique_number`, karate club, 100 times": lambda: [
            nx.node_clique_number(karate) for _ in range(100)
        ],
        "`simple_cycles` up to 6, karate club": lambda: len(list(nx.simple_cycles(karate, 6))),
        "`find_cliques`, 200,000 edges": lambda: len(list(nx.find_cliques(large))),
        "`triangles`, 200,000 edges": lambda: nx.triangles(large),
        "`k_core`, 200,000 edges": lambda: set(nx.k_core(large)),
    }
    return [_in_turn(name, preferring_us(call), call, 3) for name, call in calls.items()]


def _in_turn(name: str, ours: Callable[[], Any], theirs: Callable[[], Any], repeats: int) -> Row:
    seconds: dict[Any, list[float]] = {ours: [], theirs: []}
    for _ in range(repeats):
        answers = []
        for call, times in seconds.items():
            started = perf_counter()
            answers.append(call())
            times.append(perf_counter() - started)
        assert answers[0] == answers[1], name
    return _row(name, *map(median, seconds.values()))


def _row(name: str, ours: float, theirs: float) -> Row:
    return name, f"{ours:.3f} s", f"{theirs:.3f} s", f"{ours / theirs:.2f}"


def main() -> None:
    parts: dict[str, Any] = {
        part.__name__: part for part in (first_run, start_up, held_by_igraph, through_networkx)
    }
    parser = argument_parser(__doc__)
    parser.add_argument("--clone", help="make the fresh clone here, and keep it")
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    arguments = parser.parse_args()
    parts["first_run"] = partial(first_run, arguments.clone)
    rows = [row for name in arguments.only for row in parts[name]()]
    print(describe_machine())
    print(markdown_table(("job", "emgraph", "peer", "time over the peer's"), rows))


if __name__ == "__main__":
    main()
