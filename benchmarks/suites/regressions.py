"""This checkout beside the one that --baseline names, whose kernels are built in place."""

import compileall
import os
from collections.abc import Iterator

from benchmarks.bench import ROOT, SMALL_BUDGET, Bench, BenchmarkError, Table, require_equal
from benchmarks.measuring import emgraph, ratio


def run(bench: Bench) -> Iterator[Table]:
    if bench.baseline is None:
        raise BenchmarkError("name another checkout with --baseline, and run its scripts/setup.")
    roots, rows, null = (bench.baseline, ROOT), [], ("-o", os.devnull)
    for root in roots:  # An install compiles the bytecode too.
        compileall.compile_dir(root / "emgraph", quiet=1)
    graph = bench.generated("power-law", edges=bench.scaled(10e6))
    scrambled = bench.generated("power-law", edges=bench.scaled(10e6), scramble=True)
    dense = bench.generated("moon-moser", vertices=45)
    payments = bench.generated("payments", ".csv", payments=bench.scaled(2e6))
    rings = "rings", payments, "--length", "2-6", "--window", "7d", "--amount-ratio", "0.9,1"
    jobs = {
        "count cliques": ("cliques", graph, "--count"),
        "the same under 256MB": ("cliques", scrambled, "--count", *SMALL_BUDGET),
        "list cliques": ("cliques", graph, *null),
        "list dense cliques as JSON": ("cliques", dense, *null, "--output-format", "jsonl"),
        "cliques by vertex": ("cliques", graph, "--per-vertex", *null),
        "4-cliques by vertex": ("k-cliques", graph, "--size", 4, "--per-vertex", *null),
        "core numbers": ("cores", graph, *null),
        "edges as CSV": ("edges", graph, *null, "--output-format", "csv"),
        "count 4-cycles": ("cycles", graph, "--length", 4, "--count"),
        "triangles by vertex": ("cycles", graph, "--length", 3, "--per-vertex", *null),
        "count rings": (*rings, "--count"),
    }
    for job, arguments in jobs.items():
        before, now = bench.compare(*(["env", "-C", root, *emgraph(*arguments)] for root in roots))
        require_equal(job, before.stdout, now.stdout)
        rows.append([job, before.time, now.time, ratio(now, before)])
    yield Table("regressions", ["job", "baseline", "this checkout", "ratio"], rows)
