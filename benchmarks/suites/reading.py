"""Reading 10 M rows, beside DuckDB's reading, numbering and sorting of the same file."""

import json
from collections.abc import Iterator

from benchmarks.bench import Bench, Table, peer, require_equal, succeeded
from benchmarks.measuring import emgraph, ratio

RINGS = ("--length", "2-6", "--window", "7d", "--amount-ratio", "0.9,1", "--count")


def run(bench: Bench) -> Iterator[Table]:
    if (script := bench.public("baselines/duckdb_import.py")) is None:
        return
    n, rows, report = bench.scaled(10e6), [], bench.scratch / "report.json"
    source, target = (f"'0x' || sha1((hash(i, {end}) % {n // 5})::VARCHAR)" for end in (0, 1))
    wallets = f"""FROM (SELECT {source} AS source, {target} AS target FROM range({n}) t(i))
        WHERE source <> target"""
    for kind, suffix in (("CSV", ".csv"), ("Parquet", ".parquet")):
        payments = bench.generated("payments", suffix, payments=n)
        ids = bench.from_sql(f"wallets-{n}{suffix}", wallets, 90 * n)
        jobs = {
            "count the rings of payments": (["rings", payments, *RINGS], ["timed"], "rows"),
            "`import` 2 M hex ids": (["import", ids, "-o", bench.scratch / "store"], [], "edges"),
        }
        for job, (arguments, timed, counted) in jobs.items():
            theirs = peer("duckdb_baseline", script, arguments[1], *timed)
            runs = bench.compare(emgraph(*arguments, "--report", report), theirs)
            ours, duckdb = map(succeeded, runs)
            graph = json.loads(report.read_text())["graph"]
            require_equal(job, graph[counted], int(duckdb.stdout.split()[-1]))
            rows.append([f"{job}, {kind}", ours.cost, duckdb.cost, ratio(ours, duckdb)])
    yield Table("reading", ["job", "emgraph", "DuckDB", "÷ DuckDB"], sorted(rows))
