"""A count of cliques under ``--where``, beside the same count on the file that is already filtered.

The rows are a power-law graph with scrambled ids and a score, of which the filter keeps half.
"""

import sys
from pathlib import Path

import duckdb
import harness
from comparing import require_equal, succeeded
from harness import emgraph

WHERE = "score >= 500"


def tables(data: Path, rows: int) -> tuple[Path, Path]:
    whole, half = (data / f"scored-{rows}-{name}.csv" for name in ("whole", "half"))
    if not half.exists():
        harness.require_disk(data, 90 * rows)
        edges = harness.generated(data, "power-law", ".parquet", edges=rows, scramble=True)
        scored = duckdb.read_parquet(str(edges)).project("*, hash(source, target) % 1000 AS score")
        scored.write_csv(str(whole))
        scored.filter(WHERE).write_csv(str(half.with_suffix(".partial")))
        half.with_suffix(".partial").rename(half)
    return whole, half


def main() -> None:
    parser = harness.argument_parser(__doc__)
    parser.add_argument("--rows", type=int, default=100_000_000)
    arguments = parser.parse_args()
    print(harness.describe_machine(), end="\n\n")
    whole, half = tables(arguments.data, arguments.rows)
    count = ("--count", "--memory", "256MB")
    commands = {
        f'`--where "{WHERE}"`': emgraph("cliques", whole, "--where", WHERE, *count),
        "the filtered file": emgraph("cliques", half, *count),
    }
    runs = harness.compare(commands, repeats=arguments.repeats, timeout=arguments.timeout)
    ours, plain = map(succeeded, runs.values())
    require_equal("the counts", ours.stdout, plain.stdout)
    rows = [
        [name, int(run.stdout), run.time, run.memory, f"{run.seconds / plain.seconds:.2f}×"]
        for name, run in runs.items()
    ]
    print(harness.markdown_table(["input", "cliques", "time", "peak memory", "ratio"], rows))
    if ours.peak_rss > 256e6:
        sys.exit("the filter left the budget")


if __name__ == "__main__":
    main()
