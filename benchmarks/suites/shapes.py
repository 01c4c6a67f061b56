"""Awkward shapes under 256MB, each at a size and at ten times that size."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from benchmarks.bench import SMALL_BUDGET, Bench, Table, require_equal
from benchmarks.measuring import emgraph, ratio

SECONDS = 20
RINGS = "rings --length 2-6"
PAIR = "SELECT i % 2 AS source, 1 - i % 2 AS target, {time} AS time FROM range({n}) t(i)"
RANDOM = """SELECT i // 3 AS source, hash(i) % ({n} // 3) AS target, {time} AS time
    FROM range({n}) t(i)"""
DAYS = "DATE '2024-01-01' + (hash(i, 1) % 30)::INT"
WHEEL = """SELECT i + 1 AS source, if(spoke, 0, (i + 1) % ({n} // 2) + 1) AS target
    FROM range({n} // 2) t(i), (VALUES (true), (false)) s(spoke)"""
TWO_HUBS = "SELECT i % 2 AS source, i // 2 + 2 AS target FROM range({n}) t(i)"


class Shape(NamedTuple):
    """``expected`` gives the count for a number of rows, where a closed form is known."""

    name: str
    rows: float
    sql: str
    time: str
    query: str
    expected: Callable[[int], int] | None = None


SHAPES = (
    Shape("rings: one pair paying back and forth", 1e6, PAIR, "i", RINGS, lambda n: n * n // 4),
    Shape("the same at one time, with ties", 1e6, PAIR, "0", f"{RINGS} --allow-ties"),
    Shape("rings: random rows at one time, with ties", 5e5, RANDOM, "0", f"{RINGS} --allow-ties"),
    Shape("the same without ties", 4e6, RANDOM, "0", RINGS, lambda n: 0),
    Shape("rings: daily dates, with ties", 2e6, RANDOM, DAYS, f"{RINGS} --allow-ties --window 7d"),
    Shape("5-cycles of a wheel", 4e6, WHEEL, "", "cycles --length 5", lambda n: n // 2),
    Shape("cliques of a wheel", 4e6, WHEEL, "", "cliques", lambda n: n // 2),
    Shape(
        "4-cycles of two hubs", 4e6, TWO_HUBS, "", "cycles --length 4", lambda n: n * (n - 2) // 8
    ),
)


def _row(bench: Bench, number: int, shape: Shape) -> list[object]:
    tenth = 2 * bench.scaled(shape.rows / 20)
    commands, (command, *options) = [], shape.query.split()
    for n, budget in ((tenth, SMALL_BUDGET), (10 * tenth, SMALL_BUDGET), (10 * tenth, ())):
        sql = shape.sql.format(n=n, time=shape.time)
        path = bench.from_sql(f"shape-{number}-{n}.csv", sql, 30 * n)
        commands.append(emgraph(command, path, *options, "--count", *(budget or ["--memory=4GB"])))
    small, large, ample = bench.compare(*commands, timeout=SECONDS)
    if large.ok and ample.ok:
        require_equal(shape.name, large.stdout, ample.stdout)
    for run, n in ((small, tenth), (large, 10 * tenth)):
        if run.ok and shape.expected is not None:
            require_equal(shape.name, int(run.stdout), shape.expected(n))
    return [
        shape.name,
        10 * tenth,
        small.time,
        large.time,
        bench.peak_within(large),
        ratio(large, ample),
    ]


def run(bench: Bench) -> Iterator[Table]:
    header = ["count", "rows", "a tenth of them", "all", "peak memory", "÷ under 4GB"]
    yield Table("shapes", header, [_row(bench, *each) for each in enumerate(SHAPES)])
