"""Parse edge lists with emgraph's reader and with DuckDB's read_csv, and compare their speeds.

Both run in this process on the same cached file and the same number of threads, and both add up
what they read, so that their answers can be compared. Start-up is left out.
"""

import os
import statistics
import time
from collections.abc import Callable
from pathlib import Path

import duckdb
import numpy as np
from harness import argument_parser, describe_machine, markdown_table, require_disk

from emgraph.external import Machine
from emgraph.reading.sources import open_source

# name: (SQL for the label that a hash h stands for, its type, separator, SQL for more columns)
KINDS = {
    "7-digit ids": ("h % 10000000", "BIGINT", " ", ""),
    "signed 64-bit ids": ("(h::HUGEINT - 9223372036854775808)::BIGINT", "BIGINT", "\t", ""),
    "unsigned 64-bit ids": ("h", "UBIGINT", "\t", ""),
    "ids and weights": ("h % 10000000", "BIGINT", ",", ", (i % 1000) / 8"),
    "text labels": ("'user' || h % 10000000", "VARCHAR", ",", ""),
}


def make_file(folder: Path, kind: str, rows: int) -> Path:
    label, _, separator, more = KINDS[kind]
    path = folder / f"parse-{kind.replace(' ', '-')}-{rows}.txt"
    require_disk(folder, 42 * rows)
    source, target = (label.replace("h", f"hash(2 * i + {side})", 1) for side in (0, 1))
    query = duckdb.sql(f"SELECT {source} AS u, {target} AS v {more} FROM range({rows}) t(i)")
    query.write_csv(str(path), sep=separator, header=False)
    return path


def with_emgraph(path: Path, threads: int) -> int:
    """The sum of the labels modulo 2^64, or for text the sum of their lengths."""
    total = 0
    with Machine(memory="1GB", threads=threads) as machine:
        for labels, *_ in open_source(path, machine).pieces:
            if labels.dtype == np.uint8:
                total += int(np.count_nonzero(labels != 0xFF))
            else:
                total += int(labels.view(np.uint64).sum())
    return total % 2**64


def with_duckdb(path: Path, threads: int, kind: str) -> int:
    _, type_name, separator, more = KINDS[kind]
    columns = {"u": type_name, "v": type_name} | ({"w": "DOUBLE"} if more else {})
    total = "sum(strlen(u)) + sum(strlen(v))" if type_name == "VARCHAR" else "sum(u) + sum(v)"
    with duckdb.connect(config={"threads": threads}) as connection:
        table = connection.read_csv(
            str(path), sep=separator, header=False, columns=columns, auto_detect=False
        )
        return table.aggregate(total).fetchall()[0][0] % 2**64


def timed(function: Callable[..., int], *arguments: object) -> tuple[float, int]:
    started = time.perf_counter()
    answer = function(*arguments)
    return time.perf_counter() - started, answer


def compare(path: Path, kind: str, threads: int, repeats: int) -> list[object]:
    runs = [
        (timed(with_emgraph, path, threads), timed(with_duckdb, path, threads, kind))
        for _ in range(repeats)
    ]
    if len({answer for pair in runs for _, answer in pair}) != 1:
        raise SystemExit(f"emgraph and DuckDB disagree on {path}")
    ours, theirs = (statistics.median(pair[side][0] for pair in runs) for side in (0, 1))
    size = path.stat().st_size / 1e6
    speeds = [f"{size / seconds:,.0f} MB/s" for seconds in (ours, theirs)]
    return [kind, f"{size:,.0f} MB", threads, *speeds, f"{theirs / ours:.1f}×"]


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--rows", type=int, default=20_000_000, help="rows in each file")
    arguments = parser.parse_args()
    rows = []
    for kind in KINDS:
        path = make_file(arguments.data, kind, arguments.rows)
        try:
            for threads in sorted({1, os.cpu_count() or 1}):
                rows.append(compare(path, kind, threads, arguments.repeats))
        finally:
            path.unlink()
    print(f"{describe_machine()}, DuckDB {duckdb.__version__}\n")
    print(markdown_table(["file", "size", "threads", "emgraph", "read_csv", "ratio"], rows))


if __name__ == "__main__":
    main()
