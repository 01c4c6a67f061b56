"""Components beside PyArrow with SciPy, and of long thin graphs that outgrow the budget."""

from collections.abc import Callable, Iterator
from math import isqrt
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.bench import SMALL_BUDGET, Bench, Table, checked, peer, require_equal, succeeded
from benchmarks.measuring import emgraph, ratio, speed_up

Shape = Callable[[int], tuple[np.ndarray, np.ndarray]]
PATHS = 100


def random_pairs(n: int) -> tuple[np.ndarray, np.ndarray]:
    sources, targets = np.random.default_rng(1).integers(n, size=(2, 4 * n))
    return sources, targets


def cycle(n: int) -> tuple[np.ndarray, np.ndarray]:
    return np.arange(n), np.roll(np.arange(n), -1)


def paths(n: int) -> tuple[np.ndarray, np.ndarray]:
    return np.arange(n - PATHS), np.arange(PATHS, n)


def grid(n: int) -> tuple[np.ndarray, np.ndarray]:
    ids = np.arange(isqrt(n) ** 2, dtype=np.int32).reshape(isqrt(n), -1)
    return np.append(ids[:-1], ids[:, :-1]), np.append(ids[1:], ids[:, 1:])


def star(n: int) -> tuple[np.ndarray, np.ndarray]:
    return np.zeros(n - 1, np.int32), np.arange(1, n)


def shuffled(bench: Bench, shape: Shape, n: int, text: bool = False) -> Path:
    """The graph in Parquet, with its labels and its rows in a random order."""

    def write(path: Path) -> None:
        rng, ends = np.random.default_rng(2), shape(n)
        labels, order = pa.array(rng.permutation(n)), rng.permutation(len(ends[0]))
        if text:
            labels = pa.array(f"record-{label:08}" for label in labels.to_pylist())
        columns = [labels.take(ids[order]) for ids in ends]
        pq.write_table(pa.table(columns, ["source", "target"]), path)

    return bench.made(f"{shape.__name__}-{n}{'-text' * text}.parquet", write, 100 * n)


def _beside_scipy(bench: Bench) -> Table:
    n, output = bench.scaled(5e6), bench.scratch / "output.parquet"
    integers, text = (shuffled(bench, random_pairs, n, text) for text in (False, True))
    ring = shuffled(bench, cycle, bench.scaled(4e6))
    strong = "--strong", "--count", *SMALL_BUDGET
    cases = {
        (text, "weak"): {
            "count, 20 M pairs of 5 M text ids": ("--count",),
            "the same, every vertex written, under 256MB": ("-o", output, *SMALL_BUDGET),
        },
        (integers, "weak"): {"count, integer ids": ("--count",)},
        (integers, "strong"): {"`--strong`, the same arcs, under 256MB": strong},
        (ring, "strong"): {"`--strong`, a cycle of 4 M, under 256MB": strong},
    }
    rows = []
    for (path, connection), jobs in cases.items():
        ours = (emgraph("components", path, *options) for options in jobs.values())
        scipy, *runs = bench.compare(peer("components", connection, path), *ours)
        for (job, options), run in zip(jobs.items(), map(succeeded, runs), strict=True):
            names = None if "--count" in options else pq.read_table(output)["component"].unique()
            checked(job, int(run.stdout) if names is None else len(names), {"SciPy": scipy})
            peak = bench.peak_within(run) if "--memory" in options else run.memory
            rows.append([job, f"{run.time}, {peak}", scipy.cost, speed_up(run, scipy)])
    return Table("components", ["job", "emgraph", "PyArrow and SciPy, count", "speed-up"], rows)


def _scaling(bench: Bench) -> Table:
    rows = []
    for name, shape, count in (("100 paths", paths, PATHS), ("grid", grid, 1), ("star", star, 1)):
        inputs = [shuffled(bench, shape, bench.scaled(n)) for n in (3e6, 30e6)]
        commands = (emgraph("components", path, "--count", *SMALL_BUDGET) for path in inputs)
        small, large = map(succeeded, bench.compare(*commands))
        require_equal(name, {int(small.stdout), int(large.stdout)}, {count})
        rows.append([name, small.time, large.time, ratio(large, small), bench.peak_within(large)])
    header = ["shuffled, under 256MB", "3 M vertices", "30 M vertices", "ratio", "peak memory"]
    return Table("components-scaling", header, rows)


def run(bench: Bench) -> Iterator[Table]:
    yield _beside_scipy(bench)
    yield _scaling(bench)
