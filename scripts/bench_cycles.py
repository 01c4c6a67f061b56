"""Cycles: counts beside the clique count and beside four peers, threads, listings out of core,
witnesses beside the import, and proofs that there is no cycle.

Every time is that of a whole process, from reading the file to the answer.
"""

import argparse
import json
import os
import statistics
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv
from comparing import median, plain_copy, require_equal, run_peer, succeeded
from harness import (
    ROOT,
    Measurement,
    argument_parser,
    compare,
    describe_machine,
    emgraph,
    generated,
    markdown_table,
    measure,
    public_graph,
    require_disk,
    speed_up,
)

from emgraph.external.model import parse_size

NO_CYCLE = 1
ROWS_AT_A_TIME = 1 << 20
SLASHDOT = "soc-Slashdot0902.txt.gz"
PEERS = ("NetworKit", "DuckDB", "igraph", "Ladybug")
LEAST_SECONDS = 6
MOST_TIMES_OURS = 20

IGRAPH = """
import sys, igraph
graph = igraph.Graph.Read_Edgelist(sys.argv[1], directed=False).simplify()
print(len(graph.simple_cycles(min=5, max=5, max_results=1)))
"""


def bipartite_with_nine_cycle(folder: Path, edges: int, degree: int) -> Path:
    """Random edges between even and odd vertices, and a 9-cycle that shares vertex 0 with them."""
    path = folder / f"bipartite-and-9-cycle-edges={edges}-degree={degree}.txt"
    if path.exists():
        return path
    require_disk(folder, 18 * edges)
    side, random = max(1, edges // degree), np.random.default_rng(0)
    ring = np.array([0, *range(2 * side, 2 * side + 8)])
    schema = pa.schema([("u", pa.int64()), ("v", pa.int64())])
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter=" ")
    partial = path.with_suffix(".partial")
    with pyarrow.csv.CSVWriter(partial, schema, write_options=options) as writer:
        for start in range(0, edges, ROWS_AT_A_TIME):
            left, right = 2 * random.integers(side, size=(2, min(ROWS_AT_A_TIME, edges - start)))
            writer.write(pa.table([left, right + 1], schema=schema))
        writer.write(pa.table([ring, np.roll(ring, 1)], schema=schema))
    return partial.rename(path)


def in_random_order(graph: Path) -> Path:
    """The same rows, so that neighbours are no longer close in the file."""
    path = graph.with_suffix(".shuffled.txt")
    if path.exists():
        return path
    require_disk(graph.parent, graph.stat().st_size)
    rows = pyarrow.csv.read_csv(
        graph,
        pyarrow.csv.ReadOptions(column_names=["u", "v"]),
        pyarrow.csv.ParseOptions(delimiter=" "),
    )
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter=" ")
    partial = path.with_suffix(".partial")
    pyarrow.csv.write_csv(
        rows.take(np.random.default_rng(0).permutation(len(rows))), partial, options
    )
    return partial.rename(path)


def require(holds: bool, what: str, run: Measurement) -> None:
    if not holds:
        sys.exit(f"{what}: {run.status}, exit status {run.exit_code}\n{run.stdout}{run.stderr}")


def require_no_cycle(run: Measurement) -> None:
    proved = run.status == "ok" and run.exit_code == NO_CYCLE and not run.stdout
    require(proved, "expected a proof that there is no 5-cycle", run)


def reported(
    command: list[object], options: argparse.Namespace, repeats: int | None = None
) -> tuple[Measurement, Any]:
    """The median of emgraph's runs, and the report of the last."""
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder) / "report.json"
        command = [*command, "--report", report, "--quiet"]
        repeats = repeats or options.repeats
        runs = [measure(command, timeout=options.timeout) for _ in range(repeats)]
        return succeeded(median(runs)), json.loads(report.read_text())


def beside_cliques(options: argparse.Namespace) -> None:
    power_law = generated(options.data, "power-law", edges=options.power_law)
    short = {"triangles": ["--length", 3], "4-cycles": ["--length", 4]}
    cases = [("power-law", power_law, [], short)]
    cases.append((f"power-law, {options.memory}", power_law, ["--memory", options.memory], short))
    if slashdot := public_graph(SLASHDOT, options.graphs):
        long = {"5-cycles": ["--length", 5], "directed 5-cycles": ["--length", 5, "--directed"]}
        cases.append(("Slashdot", slashdot, [], long))
    rows, counts = [], {}
    for name, graph, budget, queries in cases:
        shared = [graph, "--count", *budget, "--quiet"]
        commands = {what: emgraph("cycles", *shared, *query) for what, query in queries.items()}
        commands["cliques"] = emgraph("cliques", *shared)
        runs = compare(commands, repeats=options.repeats, timeout=options.timeout)
        cliques = succeeded(runs.pop("cliques"))
        for what, run in runs.items():
            count = int(succeeded(run).stdout)
            require_equal(what, counts.setdefault(what, count), count)
            ratio = f"{run.seconds / cliques.seconds:.2f}×"
            rows.append([f"{what}: {name}", count, run.time, run.memory, cliques.time, ratio])
    header = ["count", "cycles", "time", "peak", "cliques", "÷ cliques"]
    print(f"\nBeside cliques --count\n\n{markdown_table(header, rows)}")


class Series(NamedTuple):
    """One graph and one job, count or list, at rising lengths."""

    name: str
    graph: Path
    directed: bool
    job: str
    lengths: range


def all_series(options: argparse.Namespace) -> Iterator[Series]:
    """The longer listings of these graphs would be tens of gigabytes or more."""

    def public(name: str) -> Path | None:
        path = public_graph(name, options.graphs)
        return path and plain_copy(path, options.data)

    small, large = (
        generated(options.data, "power-law", edges=edges)
        for edges in (options.small_power_law, options.power_law)
    )
    for name, graph, directed, longest_counted, longest_listed in (
        ("wiki-Vote", public("wiki-Vote.txt"), True, 6, 5),
        ("Slashdot", public(SLASHDOT), False, 6, 4),
        ("small power-law", small, False, 6, 4),
        ("power-law", large, False, 4, 3),
    ):
        if graph and name in (options.peer_graph or [name]):
            yield Series(name, graph, directed, "count", range(3, longest_counted + 1))
            yield Series(name, graph, directed, "list", range(3, longest_listed + 1))


def by_peer(tool: str, series: Series, c: int, timeout: float) -> tuple[Measurement, object]:
    """A peer that is stopped leaves its temporary files, so it gets a folder of its own."""
    kind = "directed" if series.directed else "undirected"
    script = [sys.executable, ROOT / "scripts" / "cycle_peers.py"]
    with tempfile.TemporaryDirectory() as folder:
        command = ["env", f"TMPDIR={folder}", *script, tool, series.job, c, kind, series.graph]
        return run_peer(command, timeout)


def beside_peers(options: argparse.Namespace) -> None:
    """A peer is stopped once it is known to be 20 times as slow, or slower than another peer.

    It is not run again at a longer length if it ran out of memory, or if the time at which it was
    stopped already shows as much. The fastest peer that ends is then timed afresh, in turn with
    emgraph, so that a drift in the machine's speed falls on both.
    """
    header = ["work", "cycles", "emgraph", *PEERS, "speed-up"]
    print(f"\nBeside the peers\n\n{markdown_table(header, [])}")
    for series in all_series(options):
        stopped: dict[str, Measurement] = {}
        for c in series.lengths:
            work = f"{series.job} {c}: {series.name}"
            if options.peer_work and f"{series.job} {c}" not in options.peer_work:
                continue
            job = ["--count"] if series.job == "count" else ["--all", "-o", os.devnull]
            query = ["--length", c, *job, *["--directed"] * series.directed]
            command = emgraph("cycles", series.graph, *query)
            ours, report = reported(command, options)
            count, needed = report["cycles"]["count"], MOST_TIMES_OURS * ours.seconds
            runs, cells, fastest = {}, dict.fromkeys(PEERS, "-"), None
            for tool in PEERS:
                if tool == "NetworKit" and (series.directed or series.job == "list" or c > 4):
                    continue
                if (last := stopped.get(tool)) and (
                    last.seconds >= needed or last.status != "timeout"
                ):
                    runs[tool], cells[tool] = last, f"({last.time})"
                    continue
                run, answer = by_peer(tool, series, c, max(LEAST_SECONDS, needed))
                if answer is not None:
                    require_equal(f"{work}, by {tool}", count, answer)
                if run.status != "ok":
                    stopped[tool] = run
                elif fastest is None or run.seconds < runs[fastest].seconds:
                    fastest, needed = tool, min(needed, run.seconds)
                runs[tool], cells[tool] = run, run.time
            if fastest is not None:
                turns = [
                    (reported(command, options, 1), by_peer(fastest, series, c, options.timeout))
                    for _ in range(options.repeats)
                ]
                ours, peer = (median([run for run, _ in own]) for own in zip(*turns, strict=True))
                runs, cells[fastest] = {fastest: peer}, peer.time
            row = [work, count, ours.time, *cells.values(), speed_up(ours, *runs.values())]
            print(markdown_table(header, [row]).splitlines()[-1], flush=True)


def searching(report: Any) -> float:
    return sum(phase["seconds"] for phase in report["phases"] if phase["name"] == "cycles: search")


def threads(options: argparse.Namespace) -> None:
    cases = [
        ("4-cycles: power-law", generated(options.data, "power-law", edges=options.power_law), 4)
    ]
    if slashdot := public_graph(SLASHDOT, options.graphs):
        cases.append(("6-cycles: Slashdot", slashdot, 6))
    rows = []
    for name, graph, c in cases:
        command = emgraph("cycles", graph, "--length", c, "--count", "--threads")
        turns = [
            [reported([*command, n], options, 1) for n in (1, 2)] for _ in range(options.repeats)
        ]
        sides = list(zip(*turns, strict=True))
        one, two = (median([run for run, _ in side]) for side in sides)
        require_equal(name, one.stdout, two.stdout)
        slow, fast = (statistics.median(searching(report) for _, report in side) for side in sides)
        rows.append([name, one.time, two.time, speed_up(two, one), f"{slow / fast:.1f}×"])
    header = ["count", "one thread", "two", "speed-up", "of the search alone"]
    print(f"\nThreads\n\n{markdown_table(header, rows)}")


def out_of_core(options: argparse.Namespace) -> None:
    power_law = generated(options.data, "power-law", edges=options.power_law)
    local = generated(options.data, "locally-random", vertices=options.power_law // 2, radius=4)
    shuffled, rows = in_random_order(local), []
    for name, graph, query in (
        ("triangles: power-law", power_law, ["--length", 3]),
        ("4-cycles: power-law", power_law, ["--length", 4, "--limit", 10 * options.power_law]),
        ("4-cycles: locally random", local, ["--length", 4]),
        ("5-cycles: locally random", local, ["--length", 5]),
        ("4-cycles: the same, shuffled", shuffled, ["--length", 4]),
        ("5-cycles: the same, shuffled", shuffled, ["--length", 5]),
    ):
        command = emgraph("cycles", graph, *query, "--all", "-o", os.devnull)
        roomy, expected = reported(command, options)
        cramped, report = reported([*command, "--memory", options.memory], options)
        count, ratio = report["cycles"]["count"], f"{cramped.seconds / roomy.seconds:.1f}×"
        require_equal(name, expected["cycles"]["count"], count)
        method = report["cycles"]["method"]
        rows.append([name, count, roomy.time, cramped.time, cramped.memory, method, ratio])
    header = ["listing", "cycles", "in memory", options.memory, "peak", "method", "ratio"]
    print(f"\nListings out of core\n\n{markdown_table(header, rows)}")


def witnesses(options: argparse.Namespace) -> None:
    graph = public_graph(SLASHDOT, options.graphs)
    if graph is None:
        return
    rows = []
    for c in range(3, 9):
        with tempfile.TemporaryDirectory() as folder:
            commands = {
                "import": emgraph("import", graph, "-o", Path(folder) / "store", "--quiet"),
                "undirected": emgraph("cycles", graph, "--length", c, "--quiet"),
                "directed": emgraph("cycles", graph, "--length", c, "--directed", "--quiet"),
            }
            runs = compare(commands, repeats=options.repeats, timeout=options.timeout)
        imported = runs.pop("import")
        require(imported.status == "ok", "expected a store", imported)
        row = [c, imported.time]
        for run in runs.values():
            require(len(set(run.stdout.split())) == c, f"expected a {c}-cycle", run)
            row += [run.time, f"{run.seconds / imported.seconds:.2f}×"]
        rows.append(row)
    header = ["length", "import", "witness", "÷ import", "directed witness", "÷ import"]
    print(f"\nOne cycle in {graph.name}\n\n{markdown_table(header, rows)}")


def proof(options: argparse.Namespace) -> None:
    rows = []
    for degree in options.degrees:
        graph = bipartite_with_nine_cycle(options.data, options.edges, degree)
        commands = {
            "emgraph": emgraph("cycles", graph, "--length", 5, "--quiet"),
            "igraph": [sys.executable, "-c", IGRAPH, graph],
        }
        runs = compare(
            commands, repeats=options.repeats, timeout=options.timeout, ok_codes=(0, NO_CYCLE)
        )
        ours, peer = runs["emgraph"], runs["igraph"]
        require_no_cycle(ours)
        require(peer.status != "ok" or peer.stdout.strip() == "0", "igraph disagrees", peer)
        rows.append([degree, ours.time, ours.memory, peer.time, peer.memory, speed_up(ours, peer)])
    header = ["mean degree", "emgraph", "peak", "igraph", "peak", "speed-up"]
    print(f"\nNo 5-cycle in {options.edges:,} bipartite edges and a 9-cycle\n")
    print(markdown_table(header, rows))


def budget(options: argparse.Namespace) -> None:
    rows, peak = [], 0
    for degree in options.degrees:
        graph = bipartite_with_nine_cycle(options.data, options.large_edges, degree)
        command = emgraph("cycles", graph, "--length", 5, "--memory", options.memory, "--quiet")
        run = measure(command, timeout=options.timeout, ok_codes=(NO_CYCLE,))
        require_no_cycle(run)
        rows.append([degree, run.time, run.memory])
        peak = max(peak, run.peak_rss)
    print(f"\nThe same at {options.large_edges:,} edges, with --memory {options.memory}\n")
    print(markdown_table(["mean degree", "time", "peak"], rows))
    if peak > parse_size(options.memory):
        sys.exit(f"the peak is over {options.memory}")


PARTS = {
    "cliques": beside_cliques,
    "peers": beside_peers,
    "threads": threads,
    "listing": out_of_core,
    "witness": witnesses,
    "proof": proof,
    "budget": budget,
}


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--only", choices=PARTS, action="append", help="run just this part")
    parser.add_argument("--power-law", type=int, default=10_000_000, help="edges of that graph")
    parser.add_argument("--small-power-law", type=int, default=300_000, help="and of the small one")
    parser.add_argument("--peer-graph", action="append", help="run the peers on just this graph")
    parser.add_argument("--peer-work", action="append", help='and on just this work: "list 4"')
    parser.add_argument("--edges", type=int, default=500_000, help="size of the proof's graph")
    parser.add_argument("--large-edges", type=int, default=20_000_000, help="size under the budget")
    parser.add_argument("--degrees", type=int, nargs="+", default=[5], help="mean degrees to try")
    parser.add_argument("--memory", default="256MB", help="the budget")
    options = parser.parse_args()
    print(describe_machine())
    for name, part in PARTS.items():
        if name in (options.only or PARTS):
            part(options)


if __name__ == "__main__":
    main()
