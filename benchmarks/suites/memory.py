"""Graphs larger than the budget, and the choice of sorter."""

import os
from collections.abc import Iterator
from math import isqrt
from pathlib import Path

import pyarrow.parquet as pq

from benchmarks.bench import SMALL_BUDGET, Bench, Table, require_equal, succeeded
from benchmarks.measuring import Measurement, emgraph, measure, ratio


def from_the_device(bench: Bench, path: Path, budget: str) -> tuple[Measurement, dict]:
    """Count the cliques from a cold input, with scratch kept out of the page cache."""
    with path.open("rb") as file:
        os.fsync(file.fileno())
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    options = "--memory", budget, "--direct-io", "--tmp-dir", bench.scratch
    run, report = bench.reported("cliques", path, "--count", *options, repeats=1, timeout=3600)
    device = report["device"]
    if device["scratch_bytes_read"] < 0.95 * device["ledger_scratch_bytes_read"]:
        bench.faults.append("the device did not serve the reads of scratch")
    return run, report


def _larger_than_memory(bench: Bench) -> Table:
    output, rows = bench.scratch / "output.parquet", []

    def add(job: str, run: Measurement, report: dict, budget: float = 256e6) -> None:
        scratch = f"{report['peak_scratch_bytes'] / 1e9:.1f} GB"
        rows.append([job, run.time, bench.peak_within(run, budget), scratch])

    def written(job: str, expected: int, *arguments: object) -> None:
        add(job, *bench.reported(*arguments, "-o", output, *SMALL_BUDGET, repeats=1))
        require_equal(job, pq.read_metadata(output).num_rows, expected)

    path = bench.generated("power-law", edges=bench.scaled(100e6), scramble=True)
    bench.require_disk(8e9 * bench.scale)
    cold, report = from_the_device(bench, path, "256MB")
    add("count the cliques of 100 M edges, from the device", cold, report)
    measure(["cksum", path])  # This brings the input into the page cache.
    ample, report = bench.reported("cliques", path, "--count", "--memory", "16GB", repeats=1)
    add("the same under 16GB, cached", ample, report, 16e9)
    require_equal("100 M edges", cold.stdout, ample.stdout)

    n = bench.scaled(2.5e6)
    ends = (f"printf('user-%09d@example.org', (2 * i + {end}) % {2 * n})" for end in "ab")
    chain = f"""SELECT {next(ends)} AS source, {next(ends)} AS target
        FROM range({n}) t(i), (VALUES (0, 1), (1, 2), (2, 0)) s(a, b) ORDER BY hash(i)"""
    path = bench.from_sql(f"triangles-{n}.csv", chain, 200 * n)
    written("list the cliques of 5 M text labels", n, "cliques", path)

    n = bench.scaled(5e6)
    hubs = f"""SELECT hub AS source, i + 2 AS target FROM range({n}) t(i), range(2) s(hub)
        UNION ALL SELECT 0, 1"""
    path = bench.from_sql(f"hubs-{n}.csv", hubs, 24 * n)
    written("list those of two hubs with 5 M common neighbours", n, "cliques", path)

    side = isqrt(bench.scaled(10e6))
    grid = f"""SELECT i AS source, i + step AS target
        FROM range({side**2}) t(i), (VALUES (1), ({side})) s(step)
        WHERE target < {side**2} AND (step > 1 OR target % {side} > 0) ORDER BY hash(i, step)"""
    path = bench.from_sql(f"grid-{side}.csv", grid, 40 * side**2)
    written("core numbers of a shuffled grid of 10 M vertices", side**2, "cores", path)
    require_equal("a grid's cores", pq.read_table(output)["core"].unique().to_pylist(), [2])
    return Table("memory", ["job", "time", "peak memory", "peak scratch"], rows)


def _sorters(bench: Bench) -> Table:
    path = bench.generated("power-law", edges=bench.scaled(10e6), scramble=True)
    sorters = ("auto", "radix", "duckdb")
    count = emgraph("cliques", path, "--count", *SMALL_BUDGET, "--sorter")
    runs = list(map(succeeded, bench.compare(*([*count, sorter] for sorter in sorters))))
    require_equal("the sorters' counts", len({run.stdout for run in runs}), 1)
    rows = [
        [f"`{sorter}`", run.time, bench.peak_within(run), ratio(run, runs[0])]
        for sorter, run in zip(sorters, runs, strict=True)
    ]
    return Table("sorters", ["sorter", "time", "peak memory", "÷ `auto`"], rows)


def run(bench: Bench) -> Iterator[Table]:
    yield _sorters(bench)
    yield _larger_than_memory(bench)
