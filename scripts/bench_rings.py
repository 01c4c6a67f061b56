"""Rings: beside DuckDB and Ladybug on a public table, and on generated payments under 256MB."""

import gzip
import json
import sys
import tempfile
from argparse import Namespace
from pathlib import Path

import duckdb
import harness
from comparing import require_equal, succeeded
from harness import emgraph

WEEK, LONGEST = 7 * 86_400, 6
QUESTION = ("--length", f"2-{LONGEST}", "--window", "7d")
BUDGET = ("--memory", "256MB")
PARTS = ("peers", "scale", "window")


def peers(arguments: Namespace) -> None:
    source = harness.public_graph("sx-mathoverflow.txt.gz", arguments.graphs.parent / "timed")
    if source is None:
        return
    arguments.data.mkdir(parents=True, exist_ok=True)
    path = arguments.data / source.stem
    path.write_bytes(gzip.decompress(source.read_bytes()))
    commands = {
        "emgraph, counting": emgraph("rings", path, *QUESTION, "--histogram"),
        "emgraph, listing": emgraph("rings", path, *QUESTION, "-o", "/dev/null"),
    }
    runs = harness.compare(commands, repeats=arguments.repeats, timeout=arguments.timeout)
    ours, _ = map(succeeded, runs.values())
    counts, reached = ours.stdout.splitlines(), dict.fromkeys(runs, LONGEST)
    for tool in ("DuckDB", "Ladybug"):
        script = harness.ROOT / "scripts" / "ring_peers.py"
        command = [sys.executable, script, tool.lower(), path, WEEK, LONGEST]
        runs[tool] = run = harness.measure(command, timeout=arguments.peer_timeout)
        if run.status == "failed":
            print(f"{tool} failed:\n{run.stderr[-2000:]}", file=sys.stderr)
        theirs = run.stdout.splitlines()
        require_equal(tool, counts if run.status == "ok" else counts[: len(theirs)], theirs)
        reached[tool] = len(theirs) + 1
    header = ["tool", "lengths finished", "time", "peak memory", "time over emgraph's count"]
    rows = [
        [name, f"2–{reached[name]}", run.time, run.memory, harness.speed_up(ours, run)]
        for name, run in runs.items()
    ]
    print(harness.markdown_table(header, rows), end="\n\n")


def check_hops(hops: Path, planted: int) -> int:
    """Exit unless all of the table is rings, each once, and the planted ones are among them."""
    connection = duckdb.connect()
    connection.read_parquet(str(hops)).create_view("hops")
    connection.execute("""
        CREATE VIEW links AS SELECT *, lead(source) OVER ring AS next,
            first(source) OVER ring AS home, lag(time) OVER ring AS then_time,
            lag(amount) OVER ring AS then_amount
        FROM hops WINDOW ring AS (PARTITION BY ring ORDER BY hop);
        CREATE VIEW rings AS SELECT list(row ORDER BY hop) AS members, count(*) AS length,
            CASE WHEN min(planted) = max(planted) THEN min(planted) END AS mark,
            bool_and(target = coalesce(next, home) AND (hop = 1 OR time > then_time
                AND amount BETWEEN 0.9 * then_amount AND then_amount))
            AND count(DISTINCT source) = count(*)
            AND max(time) - min(time) <= INTERVAL 7 DAY AS sound
        FROM links GROUP BY ring
    """)
    total, sound, whole = connection.execute("""
        SELECT count(*), count(DISTINCT members) FILTER (sound),
            count(DISTINCT mark) FILTER (mark > 0 AND length = 2 + (mark - 1) % 5) FROM rings
    """).fetchall()[0]
    require_equal("distinct and sound rings", sound, total)
    require_equal("planted rings", whole, planted)
    return total


def history(arguments: Namespace, rows: int, days: int, accounts: int) -> list[object]:
    """The headline command beside an import of the same columns. Each runs once."""
    harness.require_disk(arguments.data, 200 * rows)
    shape = {"payments": rows, "days": days, "accounts": accounts}
    path = harness.generated(arguments.data, "payments", ".csv", **shape)
    with tempfile.TemporaryDirectory(dir=arguments.data) as folder:
        hops, report, store = (Path(folder, name) for name in ("hops.parquet", "run.json", "store"))
        reading = (path, "--time", "time", "--amount", "amount", "--keep", "planted", *BUDGET)
        asking = (*QUESTION, "--amount-ratio", "0.9,1", "-o", hops, "--report", report)
        command = emgraph("rings", *reading, *asking)
        ours = succeeded(harness.measure(command, timeout=arguments.timeout))
        found = check_hops(hops, rows // 1000)
        pruned = json.loads(report.read_text())["rings"]["pruned_windows"]
        cells = [f"{rows:,}", days, pruned, found, ours.time]
        cells += [f"{1e6 * ours.seconds / rows:.2f} µs", ours.memory]
        runs = [ours]
        if arguments.import_timeout:
            importing = emgraph("import", *reading, "-o", store)
            runs.append(other := harness.measure(importing, timeout=arguments.import_timeout))
            if other.status != "timeout":
                succeeded(other)
            bound = "under " * (other.status == "timeout")
            cells += [other.time, other.memory, f"{bound}{ours.seconds / other.seconds:.2f}×"]
    if any(run.peak_rss > 256e6 for run in runs):
        arguments.faults.append(f"{rows:,} rows left the budget")
    return cells if len(runs) > 1 else [*cells, "-", "-", "-"]


def main() -> None:
    parser = harness.argument_parser(__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--rows", type=int, nargs="+", default=[10_000_000, 100_000_000])
    parser.add_argument("--peer-timeout", type=float, default=60, help="seconds for each peer")
    parser.add_argument("--import-timeout", type=float, default=600, help="0 skips the imports")
    arguments = parser.parse_args(namespace=Namespace(faults=[]))
    print(harness.describe_machine(), end="\n\n", flush=True)
    if "peers" in arguments.parts:
        peers(arguments)
    shapes = [(rows, 365, rows // 10) for rows in arguments.rows if "scale" in arguments.parts]
    if "window" in arguments.parts:
        shapes.append((arguments.rows[0], 7, arguments.rows[0]))
    header = ["payments", "days", "pruned windows", "rings", "time", "a row", "peak memory"]
    header += ["import", "its peak", "time over import's"]
    if shapes:
        print(harness.markdown_table(header, []), flush=True)
    for shape in shapes:
        print(
            harness.markdown_table(header, [history(arguments, *shape)]).splitlines()[-1],
            flush=True,
        )
    sys.exit("; ".join(arguments.faults) or None)


if __name__ == "__main__":
    main()
