"""Cycles: witnesses beside the import, a proof beside igraph, and a proof inside a small budget.

Every time is that of a whole process, from reading the file to the answer.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
from harness import (
    Measurement,
    argument_parser,
    compare,
    describe_machine,
    emgraph,
    markdown_table,
    measure,
    public_graph,
    require_disk,
    speed_up,
)

from emgraph.external.model import parse_size

PARTS = ("witness", "proof", "budget")
NO_CYCLE = 1
ROWS_AT_A_TIME = 1 << 20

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


def require(holds: bool, what: str, run: Measurement) -> None:
    if not holds:
        sys.exit(f"{what}: {run.status}, exit status {run.exit_code}\n{run.stdout}{run.stderr}")


def require_no_cycle(run: Measurement) -> None:
    proved = run.status == "ok" and run.exit_code == NO_CYCLE and not run.stdout
    require(proved, "expected a proof that there is no 5-cycle", run)


def witnesses(options: argparse.Namespace) -> None:
    graph = public_graph("soc-Slashdot0902.txt.gz", options.graphs)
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


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--only", choices=PARTS, action="append", help="run just this part")
    parser.add_argument("--edges", type=int, default=500_000, help="size of the proof's graph")
    parser.add_argument("--large-edges", type=int, default=20_000_000, help="size under the budget")
    parser.add_argument("--degrees", type=int, nargs="+", default=[5], help="mean degrees to try")
    parser.add_argument("--memory", default="256MB", help="the budget")
    options = parser.parse_args()
    print(describe_machine())
    for name, part in zip(PARTS, (witnesses, proof, budget), strict=True):
        if name in (options.only or PARTS):
            part(options)


if __name__ == "__main__":
    main()
