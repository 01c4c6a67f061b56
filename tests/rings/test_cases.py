"""Cases, counts for each row, --same and --tie-break are what the plain programs say they are."""

import random
from collections import Counter
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from functools import partial
from itertools import count, repeat
from math import comb

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from rings.random_rows import Crash, expected_of, parallel_rows, random_case, rings_of, table_of

import emgraph
from emgraph.rings import walking
from emgraph.rings.definition import Payment, plain_cases, plain_members, plain_row_counts
from emgraph.running.checkpoints import Checkpoint

pytestmark = pytest.mark.filterwarnings("ignore:.*(rings may be hidden|as bare numbers)")


def random_table(seed):
    """A table, its rows as the definition sees them, and the options with and without the new."""
    rows, lengths, plain = random_case(seed)
    rng, options = random.Random(-seed), dict(plain)
    columns = {
        "token": [rng.choice(["a"] * 6 + ["b"] * 3 + [None]) for _ in rows],
        "chain": [rng.choice([1] * 9 + [2]) for _ in rows],
        "log": [rng.choice([-1, 0, 9, 10]) for _ in rows],
    }
    table = pa.table(table_of(rows).to_pydict() | columns)
    values = table.to_pydict() | {"row": list(range(len(rows)))}
    same = rng.choice([[], [], [], ["token"], ["chain", "token"], ["amount"], ["chain", "time"]])
    breaker = rng.choice([None, None, None, "log", "row", "amount"])
    rows = [
        row._replace(
            same=tuple(values[name][at] for name in same),
            tie_break=values[breaker][at] if breaker else 0,
        )
        for at, row in enumerate(rows)
    ]
    options |= {"same": same or None, "tie_break": breaker}
    return table, rows, lengths, options, expected_of(rows, lengths, **plain)


def expected_lines(rows, rings):
    """The lines of the cases, and those of the rows without their kept columns."""
    counts, cases, lines = plain_row_counts(rings), [], []
    for number, case in enumerate(plain_cases(rows, rings), 1):
        own, members = [rows[p] for p in case], plain_members(rows, case)
        times, amount = [row.time for row in own], sum(row.amount for row in own)
        sizes = len(members), len(case), sum(ring[0] in case for ring in rings)
        cases.append((number, *sizes, amount, min(times), max(times), members[:10], *own[0].same))
        in_order = sorted(case, key=lambda p: (rows[p].time, rows[p].tie_break, p))
        lines += [(p + 1, number, *counts[p], *rows[p][:4]) for p in in_order]
    return cases, lines


def check(seed, resources):
    table, rows, lengths, options, rings = random_table(seed)
    cases, lines = expected_lines(rows, rings)
    keep = ["token", "chain", "log"] if seed % 2 else None
    with emgraph.load(table, time="time", keep=keep, **resources) as graph:
        assert list(graph.ring_cases(lengths, **options)) == cases, seed
        assert [line[:9] for line in graph.ring_rows(lengths, **options)] == lines, seed
        if seed % 3 == 0:
            assert rings_of(graph.rings(lengths, **options)) == rings, seed
            assert graph.ring_histogram(lengths, **options) == Counter(map(len, rings)), seed
            assert list(graph.ring_cases(lengths, limit=2, **options)) == cases[:2], seed
    return len(cases)


def test_random_rows(resources):
    assert sum(check(seed, resources) for seed in range(4 if "model" in resources else 25)) > 3


@pytest.mark.slow
def test_more_random_rows(resources):
    seeds = range(25, 40 if "model" in resources else 100)
    assert sum(check(seed, resources) for seed in seeds) > len(seeds)


@pytest.mark.slow
def test_after_a_crash(resources, tmp_path, monkeypatch):
    """The second run has other resources, and reads the rows from the work directory's store."""
    commit, resumed = Checkpoint.commit, 0

    def crashing(*arguments):
        if next(commits) == 1:
            raise Crash
        return commit(*arguments)

    monkeypatch.setattr(Checkpoint, "commit", crashing)
    monkeypatch.setattr(walking, "_ROOTS_A_PART", 3)
    for seed in range(300, 308):
        (table, rows, lengths, options, rings), commits = random_table(seed), count()
        pq.write_table(table, path := tmp_path / f"{seed}.parquet")
        load = partial(emgraph.load, path, time="time", work_dir=tmp_path / str(seed))
        with load(**resources) as graph, suppress(Crash):
            graph.ring_cases(lengths, **options).to_arrow()
        commits = repeat(0)
        with load(threads=2) as graph:
            assert list(graph.ring_cases(lengths, **options)) == expected_lines(rows, rings)[0], (
                seed
            )
            resumed += bool(rings and graph.report()["rings"].get("resumed_at_root"))
    assert resumed >= 2


@pytest.mark.parametrize(("length", "each"), [(2, 3000), (6, 2000), (16, 300)])
@pytest.mark.parametrize("tied", [False, True])
def test_counts_of_any_size_are_exact(length, each, tied):
    rows = [row._replace(time=row.time * (not tied)) for row in parallel_rows(length, each)]
    random.Random(1).shuffle(rows)
    with emgraph.load(table_of(rows), time="time") as graph:
        [case] = graph.ring_cases(length, allow_ties=tied)
        lines = graph.ring_rows(length, allow_ties=tied).to_arrow()
    assert (*case[:3], int(case[3]), case[4]) == (
        1,
        length,
        len(rows),
        each**length,
        100 * len(rows),
    )
    assert list(map(int, lines["rings"].to_pylist())) == [each ** (length - 1)] * len(rows)
    assert sum(map(int, lines["closes"].to_pylist())) == each**length


def test_a_row_in_the_middle_has_the_rings_of_those_before_and_after():
    rows = [Payment(t % 2, 1 - t % 2, t, 1) for t in range(2000)]
    with emgraph.load(table_of(rows), time="time") as graph:
        lines = graph.ring_rows(2).to_arrow()
        assert graph.count_rings(2, allow_ties=True) == 2 * comb(1000, 2) + 1000
    assert lines["rings"].to_pylist() == [1000] * 2000
    assert lines["closes"].to_pylist() == [(t + 1) // 2 for t in range(2000)]


@pytest.mark.parametrize(
    ("amounts", "total"),
    [
        (pa.array([2**62, 2**62, 2**62]), Decimal(3 * 2**62)),
        (pa.array([-(2**63) + 1, -5, 2]), Decimal(-(2**63) - 2)),
        (pa.array([0.1, 0.2, 0.3]), 0.6),
        (pa.array(["0.10", "0.2", "1e3"]), Decimal("1000.30")),
        (pa.array(["9" * 40, "1", "0"]), "1" + "0" * 40),
        (pa.array([None, 5, -7]), -2),
        (pa.array([None, None, None], pa.int64()), None),
    ],
)
def test_sums_are_exact(amounts, total):
    table = pa.table({"from": [1, 2, 3], "to": [2, 3, 1], "time": [1, 2, 3], "amount": amounts})
    with emgraph.load(table, time="time", amount="amount") as graph:
        [case] = graph.ring_cases(3)
    assert case[4] == total and type(case[4]) is type(total)


@pytest.mark.parametrize(
    "values",
    [
        pa.array([-1.5, -0.25, 1e300]),
        pa.array([1, 2**63, 2**64 - 1], pa.uint64()),
        pa.array([Decimal("-1.5"), Decimal("2"), Decimal("1e30")]),
        pa.array([-5, 0, 7], pa.timestamp("ms")),
        pa.array([-5, 0, 7], pa.date32()),
        pa.array(["transfer-0009", "transfer-0010", "transfer-0100"]),
    ],
    ids=lambda values: str(values.type),
)
def test_a_tie_break_of_any_type(values):
    table = pa.table({"from": [2, 3, 1], "to": [3, 1, 2], "time": [7] * 3})
    for order, rings in ([1, 2, 0], [[1, 2, 3]]), ([2, 1, 0], []):
        with emgraph.load(table.append_column("log", values.take(order)), time="time") as graph:
            assert list(graph.rings(3, window=0, tie_break="log")) == rings


@pytest.mark.parametrize(
    ("values", "message"), [([1, None], "row 2: .* has no value"), (["T9", "T10"], "one length")]
)
def test_a_tie_break_that_orders_nothing_is_refused(values, message):
    table = pa.table({"from": [1, 2], "to": [2, 1], "time": [7, 7], "log": values})
    with emgraph.load(table) as graph, pytest.raises(emgraph.InputError, match=message):
        graph.count_rings(2, tie_break="log")


def test_values_of_a_text_file_go_by_their_type(tmp_path):
    (path := tmp_path / "p.csv").write_text(
        "from,to,time,lot,log\na,b,1,1.0,9\nb,a,1,1,10\nc,d,1,,1\nd,c,1,,2\ne,f,1,2.5,1\nf,e,1,2,2\n"
    )
    with emgraph.load(path, time="time", keep="lot,log") as graph:
        graph.save(tmp_path / "store")
    for source in (path, tmp_path / "store"):
        with emgraph.load(source) as graph:
            assert list(graph.rings(2, same="lot", tie_break="log")) == [["a", "b"]]


def test_ranks_compare_exact_amounts():
    amounts = [Fraction(10**18 + extra, 100) for extra in (0, 0, 0, 1)]
    spelt = [f"{int(a * 100) // 100}.{int(a * 100) % 100:02}" for a in amounts]
    table = pa.table(
        {"from": [1, 2, 3, 4], "to": [2, 1, 4, 3], "time": [1, 2] * 2, "amount": spelt}
    )
    with emgraph.load(table) as graph:
        assert [case[7] for case in graph.ring_cases(2)] == [[3, 4], [1, 2]]


def test_a_column_of_nulls_agrees_nowhere():
    table = table_of(parallel_rows(2, 3)).append_column("token", pa.nulls(6, pa.string()))
    with emgraph.load(table, time="time") as graph:
        assert graph.count_rings(2) == 9
        assert graph.count_rings(2, same="token") == 0
        assert graph.estimate_rings(2, same="token")["rings"] == 0
        for method in (graph.rings, graph.ring_cases, graph.ring_rows):
            assert not len(method(2, same="token").to_arrow())
            assert not len(method(2, limit=0).to_arrow())
