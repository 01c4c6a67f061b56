"""Cases and counts for each row, beside a bare count of the same rings."""

from collections.abc import Iterator
from pathlib import Path

import duckdb

from benchmarks.bench import SMALL_BUDGET, Bench, Table, require_equal, succeeded
from benchmarks.measuring import emgraph, ratio

WEEK = ("--length", "2-6", "--window", "7d")
FOLLOWING = (*WEEK, "--amount-ratio", "0.9,1")
_SCHEMES, _PARALLEL = 100, 20


def _one(query: str) -> object:
    return duckdb.sql(query).fetchall()[0][0]


def _beside_a_count(bench: Bench, name: str, path: Path, *options: object) -> list[list[object]]:
    rings = emgraph("rings", path, *options)
    cases, rows = bench.scratch / "cases.parquet", bench.scratch / "rows.parquet"
    forms = ["--count"], ["--cases", "-o", cases], ["--per-row", "-o", rows]
    count, *runs = map(succeeded, bench.compare(*([*rings, *form] for form in forms)))
    total = int(count.stdout)
    require_equal(
        f"the rings in the cases of {name}", _one(f"SELECT sum(rings) FROM '{cases}'"), total
    )
    require_equal(
        f"the rings that rows close in {name}", _one(f"SELECT sum(closes) FROM '{rows}'"), total
    )
    return [
        [f"`{form[0]}`, {name}", total, run.time, f"{ratio(run, count)} `--count`", run.memory]
        for form, run in zip(forms[1:], runs, strict=True)
    ]


def _same_token(bench: Bench) -> list[object]:
    rows, tokens = bench.scaled(10e6), bench.scaled(100_000)
    path = bench.generated("payments", ".parquet", payments=rows, tokens=tokens)
    count = emgraph("rings", path, *FOLLOWING, "--count")
    plain, same = map(succeeded, bench.compare(count, [*count, "--same", "token"]))
    job = f"`--count --same`, {tokens:,} tokens in {rows:,} rows"
    return [job, int(same.stdout), same.time, f"{ratio(same, plain)} without", same.memory]


def _long_history(bench: Bench) -> list[object]:
    """Every row of every planted scheme must be on a ring, and each scheme within one case."""
    rows, schemes = bench.scaled(100e6), bench.scaled(_SCHEMES)
    sizes = {"payments": rows, "rings": 0, "schemes": schemes, "parallel": _PARALLEL}
    path = bench.generated("payments", ".parquet", **sizes)
    bench.require_disk(100 * rows)
    cases = bench.scratch / "cases.parquet"
    run, report = bench.reported(
        "rings", path, *FOLLOWING, "--cases", "-o", cases, *SMALL_BUDGET, repeats=1, timeout=1200
    )
    found = f"""WITH schemes AS (
            SELECT planted, count(*) AS rows, list(DISTINCT source) AS members,
                min(time) AS first_time, max(time) AS last_time
            FROM '{path}' WHERE planted > 0 GROUP BY planted
        )
        SELECT count(DISTINCT planted) FROM schemes s JOIN '{cases}' c
        ON c.first_time <= s.first_time AND s.last_time <= c.last_time AND c.rows >= s.rows
        WHERE list_has_all(c.members, s.members) AND c.rings >= {_PARALLEL} ** len(s.members)"""
    require_equal("the planted schemes that are in a case", _one(found), schemes)
    job = f"`--cases`, {rows:,} rows under 256MB"
    beside = f"all {schemes} schemes found"
    return [job, report["rings"]["count"], run.time, beside, bench.peak_within(run)]


def run(bench: Bench) -> Iterator[Table]:
    rows = []
    if path := bench.public("timed/sx-mathoverflow.txt.gz"):
        rows += _beside_a_count(bench, "sx-mathoverflow, 7 days", path, *WEEK, "--time", 3)
    wallets = """SELECT i % 4 AS source, (i + 1) % 4 AS target, i AS time, 100 AS amount
        FROM range(1200) t(i)"""
    path = bench.from_sql("four-wallets.csv", wallets)
    rows += _beside_a_count(bench, "1,200 rows round four wallets", path, "--length", "2-6")
    rows += [_same_token(bench), _long_history(bench)]
    yield Table("cases", ["job", "rings", "time", "compared", "peak memory"], rows)
