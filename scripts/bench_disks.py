"""What more disks and fewer passes buy. The cases are overlap and passes.

overlap sorts the same keys on one, two and four simulated disks, each of which takes a fixed time
for a block and serves one request at a time. passes counts the I/Os of a clique search in scrambled
copies of email-Enron, under each way of building H(P,X).
"""

import gzip
import statistics
import sys
import threading
import time
from collections import defaultdict
from pathlib import Path
from unittest import mock

import harness
import numpy as np
from comparing import require_equal

import emgraph
from emgraph.external import Machine, Model, block_io, sort

KEYS, M, B = 1 << 22, 1 << 20, 4096
SECONDS_PER_BLOCK = 0.001
ENRON_CLIQUES = 226_859


def timed_sort(keys: np.ndarray, disks: int, folder: Path) -> tuple[float, int]:
    real, busy = block_io.transfer, defaultdict(threading.Lock)

    def delayed(request: block_io.BlockRequest, writing: bool, caching: block_io.Caching) -> int:
        with busy[request.disk]:
            time.sleep(SECONDS_PER_BLOCK * max(1, request.nbytes // (8 * B)))
            return real(request, writing, caching)

    with Machine(Model(M, B, disks), tmp_dir=folder) as machine:
        with mock.patch.object(block_io, "transfer", delayed):
            started = time.perf_counter()
            run = sort(machine, [keys])
            seconds, ios = time.perf_counter() - started, machine.io.parallel_ios
        if not np.array_equal(run.read(), np.arange(len(keys))):
            sys.exit(f"the sort on {disks} disks is wrong")
    return seconds, ios


def overlap(folder: Path, repeats: int) -> None:
    keys = np.random.default_rng(0).permutation(KEYS).astype(np.uint64)
    rounds = [{d: timed_sort(keys, d, folder) for d in (1, 2, 4)} for _ in range(repeats)]
    times = {d: statistics.median(runs[d][0] for runs in rounds) for d in rounds[0]}
    rows = [
        (disks, rounds[0][disks][1], f"{seconds:.2f} s", f"{times[1] / seconds:.2f}×")
        for disks, seconds in times.items()
    ]
    print(harness.markdown_table(["disks", "parallel I/Os", "time", "speed-up"], rows), end="\n\n")


def scrambled_copies(path: Path, copies: int, folder: Path) -> Path:
    with gzip.open(path) as file:
        edges = np.unique(np.sort(np.loadtxt(file, np.int64), axis=1), axis=0)
    n, random = int(edges.max()) + 1, np.random.default_rng(0)
    rows = random.permutation(n * copies)[np.concatenate([edges + i * n for i in range(copies)])]
    target = folder / f"enron-{copies}.txt"
    if not target.exists():
        np.savetxt(target.with_suffix(".part"), rows[random.permutation(len(rows))], "%d")
        target.with_suffix(".part").rename(target)
    return target


def passes(enron: Path, folder: Path) -> None:
    rows = []
    for copies in (4, 32):
        path = scrambled_copies(enron, copies, folder)
        with emgraph.load(path, model="M=131072,B=4096,D=1", tmp_dir=folder) as graph:
            row, spent = [copies], 0
            for construction in ("auto", "scan", "sort"):
                count = graph.count_cliques(construction=construction)
                require_equal(f"{copies} copies, {construction}", count, copies * ENRON_CLIQUES)
                report = graph.report()
                if construction == "auto":
                    row += [report["io"]["parallel_ios"], report["cliques"]["construction"]]
                [phase] = (phase for phase in report["phases"] if phase["name"] == "subgraphs")
                row.append(phase["io"]["parallel_ios"] - spent)
                spent += row[-1]
        rows.append(row)
    header = ["copies", "whole count", "chosen", "H(P,X)", "by `scan`", "by `sort`"]
    print(harness.markdown_table(header, rows))


def main() -> None:
    parser = harness.argument_parser(__doc__)
    parser.add_argument("cases", nargs="*", default=["overlap", "passes"], help="by default both")
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - {"overlap", "passes"}:
        parser.error(f"unknown cases: {', '.join(unknown)}")
    harness.require_disk(arguments.data, 2e9)
    print(harness.describe_machine(), end="\n\n")
    if "overlap" in arguments.cases:
        overlap(arguments.data, arguments.repeats)
    if "passes" in arguments.cases and (
        enron := harness.public_graph("email-Enron.txt.gz", arguments.graphs)
    ):
        passes(enron, arguments.data)


if __name__ == "__main__":
    main()
