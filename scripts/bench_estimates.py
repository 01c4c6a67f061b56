"""--estimate beside the true figures, and the time left that progress shows beside the true one."""

import csv
import time
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

import harness
import numpy as np

import emgraph
from emgraph.running.progress import WORK

FEWEST_CLIQUES = 10_000
LAST_SECONDS = 1.0
"""The line shows whole seconds, so a ratio means nothing after this."""


def true_bytes(graph: emgraph.Graph) -> int:
    """Each member of a clique is its label and one more character."""
    return sum((len(str(v).encode()) + 1) * count for v, count, _ in graph.clique_membership())


def estimates(arguments: Namespace) -> str:
    if (table := harness.public_graph("expected.tsv", arguments.graphs)) is None:
        return ""
    rows = []
    for known in csv.DictReader(table.read_text().splitlines(), delimiter="\t"):
        if (cliques := int(known["maximal_cliques"])) > FEWEST_CLIQUES:
            with emgraph.load(arguments.graphs / known["file"]) as graph:
                began = time.perf_counter()
                guess = graph.estimate_cliques()
                seconds, nbytes = time.perf_counter() - began, true_bytes(graph)
            off = [f"{guess['cliques'] / cliques:.2f}", f"{guess['bytes'] / nbytes:.2f}"]
            rows.append([known["file"], cliques, off[0], nbytes, off[1], f"{seconds:.2f} s"])
    header = ["file", "cliques", "estimate ÷ true", "bytes", "estimate ÷ true", "after the import"]
    return harness.markdown_table(header, rows)


def watched(path: Path, query: Callable[[emgraph.Graph], int], **options: str) -> list[object]:
    """The time left is that of the progress line: the rest of the work at the mean rate so far."""
    seen = []

    def note(name: str, done: int, total: int | None, unit: str) -> None:
        if unit == WORK and total:
            seen.append((time.perf_counter(), done / total))

    with emgraph.load(path, progress=note, **options) as graph:
        expected = graph.info()["expected"]
        began = time.perf_counter()
        cliques = query(graph)
        ended = time.perf_counter()
    times, shares = np.transpose(seen)
    judged = (times > began + (ended - began) / 5) & (times < ended - LAST_SECONDS)
    shown = (times - times[0])[judged] * (1 / shares[judged] - 1)
    ratios = shown / (ended - times[judged])
    predicted = expected["counting_seconds" if query is count else "seconds"]
    spread = f"{ratios.min():.2f} to {ratios.max():.2f}"
    return [cliques, f"{ended - began:.0f} s", f"{predicted} s", spread]


def count(graph: emgraph.Graph) -> int:
    return graph.count_cliques()


def listing(graph: emgraph.Graph) -> int:
    return graph.cliques().write("/dev/null")


def progress(arguments: Namespace) -> str:
    def made(kind: str, **parameters: int) -> Path:
        return harness.generated(arguments.data, kind, **parameters)

    runs = {
        f"count: R-MAT {arguments.scale}": (made("rmat", scale=arguments.scale), count, {}),
        "count: Moon–Moser 60": (made("moon-moser", vertices=60), count, {}),
        "list: Moon–Moser 51": (made("moon-moser", vertices=51), listing, {}),
        "count: power law, 30 M edges, 256MB": (
            made("power-law", edges=30_000_000),
            count,
            {"memory": "256MB"},
        ),
    }
    rows = [
        [name, *watched(path, query, **options)] for name, (path, query, options) in runs.items()
    ]
    header = ["search", "cliques", "time", "estimated", "time left, shown ÷ true"]
    return harness.markdown_table(header, rows)


def main() -> None:
    parts = {part.__name__: part for part in (estimates, progress)}
    parser = harness.argument_parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--scale", type=int, default=15, help="of the R-MAT graph")
    arguments = parser.parse_args()
    print(harness.describe_machine())
    for name in arguments.only:
        print(f"\n{parts[name](arguments)}", flush=True)


if __name__ == "__main__":
    main()
